//! What a crown may cost its *bystanders*, the facts that are neither in it nor against it.
//!
//! A rival that goes may have held off a bystander. That one then comes in, and the opponents that it outranks
//! go. They may have held off others, of their own rank or worse, and so on down the ranks.

use foldhash::HashSet;

use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::Result;
use crate::table::Lists;
use crate::tuning::Threshold;

struct Bystanders<'t> {
    theory: &'t Theory,
    /// For each group, its classes in order, each with its bystanders.
    groups: Lists<(Node, Node)>,
}

/// For each group, the most weight that bystanders lose if its other facts hold off none of them any more.
pub fn stakes(theory: &Theory, is_bystander: &[bool], budget: &Budget) -> Result<Vec<u64>> {
    let mut groups = Lists::default();
    for classes in theory.clauses.groups.iter() {
        let members =
            classes.iter().flat_map(|class| theory.spread(class).iter().map(|&fact| (*class, fact)));
        let mut members = Vec::from_iter(members.filter(|(_, fact)| is_bystander[fact.at()]));
        members.sort_unstable();
        groups.push(members);
    }
    let bystanders = Bystanders { theory, groups };
    let all = theory.facts().filter(|fact| is_bystander[fact.at()]).map(|fact| theory.cost(fact)).sum();
    let stake = |members: &[(Node, Node)]| {
        budget.check()?;
        Ok(if members.is_empty() { 0 } else { bystanders.loss(members).unwrap_or(all) })
    };
    bystanders.groups.iter().map(stake).collect()
}

impl Bystanders<'_> {
    fn opponents(&self, fact: Node) -> impl Iterator<Item = Node> + '_ {
        self.theory.homes(fact).flat_map(|(group, own)| {
            let members = &self.groups[group as usize];
            let before = &members[..members.partition_point(|&(class, _)| class < own)];
            let after = &members[members.partition_point(|&(class, _)| class <= own)..];
            before.iter().chain(after).map(|&(_, fact)| fact)
        })
    }

    /// The weight of all that may go if these come in, unless it takes too long to find.
    fn loss(&self, members: &[(Node, Node)]) -> Option<u64> {
        let rank = |fact| self.theory.rank(fact);
        let mut stack = Vec::from_iter(members.iter().map(|&(_, fact)| fact));
        let (mut freed, mut lost) = (HashSet::default(), HashSet::default());
        let mut steps = 0..Threshold::StakeSteps.get() * (1 + members.len() / 16);
        while let Some(attacker) = stack.pop() {
            for victim in self.opponents(attacker) {
                steps.next()?;
                if rank(attacker) < rank(victim) && lost.insert(victim) {
                    for other in self.opponents(victim) {
                        steps.next()?;
                        stack.extend((rank(victim) <= rank(other) && freed.insert(other)).then_some(other));
                    }
                }
            }
        }
        Some(lost.into_iter().map(|fact| self.theory.cost(fact)).sum())
    }
}
