//! What is left of a theory once some facts are known to be in every selected repair, or in none.

use super::propagation::{KnownValues, reduce, ruled_out};
use crate::conflict::{Clauses, Components, Node, Origin, Propagator, Rank, Theory};
use crate::table::Lists;

/// In which of the selected repairs a fact is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    /// Not known yet.
    Open,
    /// In all of them.
    Kept,
    /// In none of them.
    Lost,
    /// In some and not in others. All the repairs of its component are selected.
    Contested,
    /// In exactly those that have another fact, which stands for it in the rules.
    Merged,
}

impl Fate {
    /// Whether the fact is present, if that is the same in all.
    #[inline]
    pub fn value(self) -> Option<bool> {
        match self {
            Fate::Kept => Some(true),
            Fate::Lost => Some(false),
            Fate::Open | Fate::Contested | Fate::Merged => None,
        }
    }
}

/// After [`Residue::simplify`], no rule or group has a fact that is kept or lost.
pub struct Residue {
    pub theory: Theory,
    pub fates: Vec<Fate>,
}

impl Residue {
    pub fn of(clauses: Clauses) -> Residue {
        Residue { fates: vec![Fate::Open; clauses.given.len()], theory: clauses.into() }
    }

    pub fn is_open(&self, fact: Node) -> bool {
        self.fates[fact.at()] == Fate::Open
    }

    /// Whether any rule or group is left.
    pub fn has_conflicts(&self) -> bool {
        !self.theory.clauses.origins.is_empty() || self.theory.clauses.groups.len() > 0
    }

    /// Gives the facts of these classes their fates, and simplifies.
    pub fn decide(&mut self, fates: Vec<(Node, Fate)>) {
        for (class, fate) in &fates {
            for fact in self.theory.members_or_self(class) {
                self.fates[fact.at()] = *fate;
            }
        }
        self.simplify();
    }

    /// Keeps these facts, and all that the full TGDs derive from them or from nothing. It says whether there
    /// were any.
    pub fn keep_closure(&mut self, facts: impl IntoIterator<Item = Node>) -> bool {
        let mut closure = Propagator::new(&self.theory);
        for fact in facts {
            closure.add(fact, 0).expect("every repair has the fact");
        }
        let kept = self.theory.facts().filter(|&fact| closure.is_present(fact));
        let kept: Vec<(Node, Fate)> = kept.map(|fact| (fact, Fate::Kept)).collect();
        let has_any = !kept.is_empty();
        self.decide(kept);
        has_any
    }

    /// Loses the facts that those kept rule out, and takes all the settled ones out of the rules.
    pub fn simplify(&mut self) {
        let is_ruled_out = ruled_out(&self.theory, &KnownValues::of(&self.theory, self.settled()));
        for (fate, is_ruled_out) in self.fates.iter_mut().zip(is_ruled_out) {
            // An insertion that is kept heads no rule any more.
            if is_ruled_out && *fate != Fate::Kept {
                *fate = Fate::Lost;
            }
        }
        self.assume(self.settled());
    }

    /// For each fact, whether it is present, if that is the same in all the selected repairs.
    fn settled(&self) -> Vec<Option<bool>> {
        self.fates.iter().map(|fate| fate.value()).collect()
    }

    /// Leaves the rules and groups that can still be broken if facts have these values.
    pub fn assume(&mut self, facts: Vec<Option<bool>>) {
        let clauses = reduce(&self.theory, &KnownValues::of(&self.theory, facts));
        let Clauses { derived, mut ranks, costs, .. } = std::mem::take(&mut self.theory.clauses);
        for (rank, &fate) in ranks.of_fact.iter_mut().zip(&self.fates) {
            if fate != Fate::Open {
                *rank = Rank::NONE;
            }
        }
        self.theory = Clauses { derived, ranks, costs, ..clauses }.into();
    }

    /// Takes the ranks from the components where none is above another. It gives, for each fact,
    /// whether its component still has them, or nothing if none has.
    pub fn forget_idle_ranks(&mut self) -> Vec<bool> {
        let theory = &self.theory;
        let mut is_ranked = Vec::new();
        if self.has_conflicts() && theory.has_ranks() {
            let components = Components::of(theory);
            for component in 0..components.len() {
                let facts = components.facts(theory, component);
                let ranks = facts.iter().map(|&fact| theory.rank(fact));
                if facts.len() > 1 && theory.clauses.ranks.tell_apart(ranks) {
                    is_ranked.resize(theory.fact_count(), false);
                    for fact in facts {
                        is_ranked[fact.at()] = true;
                    }
                }
            }
        }
        let ranks = &mut self.theory.clauses.ranks.of_fact;
        ranks.truncate(is_ranked.len());
        for (rank, &is_ranked) in ranks.iter_mut().zip(&is_ranked) {
            if !is_ranked {
                *rank = Rank::NONE;
            }
        }
        is_ranked
    }

    /// Sorts classes and their facts by rank. A search takes them in order, and the best need the fewest defenders.
    fn put_best_first(&mut self) {
        let theory = &self.theory;
        // A gate has no rank, and so stays behind the facts.
        let gates = sort_each(&theory.clauses.gates, |&member| theory.rank(member));
        let best_rank =
            |class: &Node| theory.members_or_self(class).iter().map(|&fact| theory.rank(fact)).min();
        let groups = sort_each(&theory.clauses.groups, best_rank);
        self.theory = Clauses { gates, groups, ..std::mem::take(&mut self.theory).clauses }.into();
    }

    /// The theory that is left, with a rule for each change that is settled, and the fate of each fact.
    pub fn finish(mut self) -> (Theory, Vec<Fate>) {
        if self.theory.has_ranks() {
            self.put_best_first();
        }
        let mut clauses = self.theory.clauses;
        for (fact, &fate) in self.fates.iter().enumerate() {
            let node = [Node(fact as u32)];
            match (fate, clauses.given[fact]) {
                (Fate::Lost, true) => clauses.rule(&node, &[], Origin::WINNOWED),
                (Fate::Kept, false) => clauses.rule(&[], &node, Origin::WINNOWED),
                _ => {}
            }
        }
        (clauses.into(), self.fates)
    }
}

fn sort_each<K: Ord>(lists: &Lists<Node>, key: impl Fn(&Node) -> K) -> Lists<Node> {
    let mut sorted = Lists::default();
    for list in lists.iter() {
        let mut nodes = list.to_vec();
        nodes.sort_by_cached_key(&key);
        sorted.push(nodes);
    }
    sorted
}
