//! Which facts rank above which, and what a change costs.

use std::cmp::Ordering;

use certalog::Semantics;

use super::{Fact, Program, Relation, Term, Value};

/// The variables of its term are the numbers of columns.
#[derive(Clone)]
pub struct Criterion(pub Term, pub Ranking);

#[derive(Clone)]
pub enum Ranking {
    Ascending,
    Descending,
    Listed(Vec<Value>),
}

/// `prefer R(a, b) by …`, which ranks rows only in the votes on those columns.
#[derive(Clone)]
pub struct ColumnPreference {
    pub relation: Relation,
    pub columns: Vec<usize>,
    pub criteria: Vec<Criterion>,
}

/// The better fact is the lesser. Each criterion breaks the ties of those before it.
pub(super) fn compare(criteria: &[Criterion], one: &Fact, other: &Fact) -> Ordering {
    criteria.iter().map(|criterion| criterion.compare(one, other)).fold(Ordering::Equal, Ordering::then)
}

impl Criterion {
    /// The better fact is the lesser.
    fn compare(&self, one: &Fact, other: &Fact) -> Ordering {
        match (&self.1, one.value_of(&self.0), other.value_of(&self.0)) {
            (Ranking::Listed(listed), a, b) => {
                let place = |value| listed.iter().position(|&other| other == value).unwrap_or(listed.len());
                place(a).cmp(&place(b))
            }
            (Ranking::Ascending, Some(a), Some(b)) => a.cmp(&b),
            (Ranking::Descending, Some(a), Some(b)) => b.cmp(&a),
            (_, a, b) => a.is_none().cmp(&b.is_none()),
        }
    }
}

impl Program {
    pub fn has_preferences(&self) -> bool {
        !self.by.is_empty() || !self.over.is_empty()
    }

    pub fn without_preferences(&self) -> Program {
        Program { by: Default::default(), by_columns: Vec::new(), over: Vec::new(), ..self.clone() }
    }

    fn is_over(&self, better: Relation, worse: Relation) -> bool {
        self.over.iter().any(|&(top, next)| top == better && (next == worse || self.is_over(next, worse)))
    }

    fn criteria_of_rows(&self, relation: Relation) -> &[Criterion] {
        self.by.get(&relation).map_or(&[], Vec::as_slice)
    }

    pub(super) fn preference_for(&self, relation: Relation, column: usize) -> Option<&ColumnPreference> {
        self.by_columns.iter().find(|own| own.relation == relation && own.columns.contains(&column))
    }

    /// What ranks the rows in a vote on the column.
    pub(super) fn criteria_for(&self, relation: Relation, column: usize) -> &[Criterion] {
        self.preference_for(relation, column).map_or(self.criteria_of_rows(relation), |own| &own.criteria)
    }

    pub fn ranks_above(&self, one: &Fact, other: &Fact) -> bool {
        let is_better = || compare(self.criteria_of_rows(one.0), one, other).is_lt();
        self.facts.contains(one)
            && self.facts.contains(other)
            && if one.0 == other.0 { is_better() } else { self.is_over(one.0, other.0) }
    }

    pub fn is_by_cost(&self) -> bool {
        matches!(self.semantics, Semantics::Cardinality | Semantics::Majority)
    }

    pub fn cost(&self, fact: &Fact) -> usize {
        if self.is_derived(fact) {
            return 0;
        }
        let counts_rows = self.semantics == Semantics::Majority && self.facts.contains(fact);
        1 + self.repeats.iter().filter(|&repeat| counts_rows && repeat == fact).count()
    }
}
