//! A bound on the swing of a conflict in a tangle of keys and FDs.
//!
//! Take the conflict's facts out of a repair. Only they and their rivals can then come back, so one of its ways has a
//! repair that differs from this one in no other fact. The terms with those facts bound the swing.

use foldhash::HashMap;

use super::conflict::OpenConflict;
use crate::conflict::{Node, Theory};
use crate::table::Number;

/// For each fact, the sizes of the terms that depend on it, added up. The same for each class and each group.
pub struct Stakes<'t> {
    theory: &'t Theory,
    of_facts: HashMap<Node, Number>,
    of_classes: HashMap<(u32, Node), Number>,
    of_groups: HashMap<u32, Number>,
}

impl<'t> Stakes<'t> {
    pub fn of(theory: &'t Theory, terms: impl Iterator<Item = (Node, Number)>) -> Stakes<'t> {
        let mut stakes = Stakes {
            theory,
            of_facts: HashMap::default(),
            of_classes: HashMap::default(),
            of_groups: HashMap::default(),
        };
        for (fact, size) in terms {
            add_to(&mut stakes.of_facts, fact, &size);
        }
        for (&fact, size) in &stakes.of_facts {
            for (group, class) in theory.memberships(fact) {
                add_to(&mut stakes.of_classes, (group, class), size);
                add_to(&mut stakes.of_groups, group, size);
            }
        }
        stakes
    }

    /// What is at stake in the conflict's own facts.
    pub fn own(&self, conflict: &OpenConflict) -> Number {
        self.sum(conflict.facts.iter().copied())
    }

    /// What is at stake in those and in their rivals. A rival under several constraints counts several times.
    pub fn with_rivals(&self, conflict: &OpenConflict) -> Number {
        let in_groups =
            |&fact: &Node| self.theory.memberships(fact).map(move |(group, class)| (group, class, fact));
        let mut memberships: Vec<(u32, Node, Node)> = conflict.facts.iter().flat_map(in_groups).collect();
        memberships.sort_unstable();
        let mut total = self.own(conflict);
        for inside in memberships.chunk_by(|a, b| a.0 == b.0) {
            let (group, class, _) = inside[0];
            let Some(of_group) = self.of_groups.get(&group) else { continue };
            let no_rivals = if inside.iter().all(|&(_, own, _)| own == class) {
                self.of_classes.get(&(group, class)).cloned().unwrap_or(0.into())
            } else {
                self.sum(inside.iter().map(|&(_, _, fact)| fact))
            };
            total = total.add(&of_group.sub(&no_rivals));
        }
        total
    }

    fn sum(&self, facts: impl Iterator<Item = Node>) -> Number {
        facts.filter_map(|fact| self.of_facts.get(&fact)).fold(0.into(), |sum: Number, size| sum.add(size))
    }
}

pub fn add_to<K: Eq + std::hash::Hash>(sums: &mut HashMap<K, Number>, key: K, amount: &Number) {
    sums.entry(key).and_modify(|sum| *sum = sum.add(amount)).or_insert_with(|| amount.clone());
}
