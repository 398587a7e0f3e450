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

/// A bystander in one group.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GroupMember {
    class: Node,
    fact: Node,
}

struct Bystanders<'t> {
    theory: &'t Theory,
    /// The bystanders of each group, in order of their classes.
    groups: Lists<GroupMember>,
}

/// For each group, the most weight that bystanders lose if its other facts hold off none of them any more.
pub fn stakes(theory: &Theory, is_bystander: &[bool], budget: &Budget) -> Result<Vec<u64>> {
    let mut groups = Lists::default();
    for classes in theory.clauses.groups.iter() {
        let mut members = Vec::new();
        for &class in classes {
            let facts = theory.members_or_self(&class).iter().filter(|fact| is_bystander[fact.at()]);
            members.extend(facts.map(|&fact| GroupMember { class, fact }));
        }
        members.sort_unstable();
        groups.push(members);
    }
    let bystanders = Bystanders { theory, groups };
    let everything =
        theory.facts().filter(|fact| is_bystander[fact.at()]).map(|fact| theory.cost(fact)).sum();
    let mut stakes = Vec::new();
    for members in bystanders.groups.iter() {
        budget.check()?;
        stakes.push(if members.is_empty() { 0 } else { bystanders.loss(members).unwrap_or(everything) });
    }
    Ok(stakes)
}

impl Bystanders<'_> {
    /// The bystanders in the other classes of each group of a fact.
    fn opponents(&self, fact: Node) -> impl Iterator<Item = Node> + '_ {
        self.theory.memberships(fact).flat_map(|(group, own_class)| {
            let members = &self.groups[group as usize];
            let before = &members[..members.partition_point(|member| member.class < own_class)];
            let after = &members[members.partition_point(|member| member.class <= own_class)..];
            before.iter().chain(after).map(|member| member.fact)
        })
    }

    /// The weight of all that may go if these members come in. `None` if it takes too long to find.
    fn loss(&self, members: &[GroupMember]) -> Option<u64> {
        let rank = |fact| self.theory.rank(fact);
        let mut attackers: Vec<Node> = members.iter().map(|member| member.fact).collect();
        let mut freed = HashSet::default();
        let mut lost = HashSet::default();
        let mut steps_left = Threshold::StakeSteps.get() * (1 + members.len() / 16);
        while let Some(attacker) = attackers.pop() {
            for victim in self.opponents(attacker) {
                steps_left = steps_left.checked_sub(1)?;
                if rank(attacker) < rank(victim) && lost.insert(victim) {
                    for other in self.opponents(victim) {
                        steps_left = steps_left.checked_sub(1)?;
                        if rank(victim) <= rank(other) && freed.insert(other) {
                            attackers.push(other);
                        }
                    }
                }
            }
        }
        Some(lost.into_iter().map(|fact| self.theory.cost(fact)).sum())
    }
}
