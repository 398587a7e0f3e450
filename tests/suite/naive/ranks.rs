//! Which facts rank above which, and what a change costs.

use std::cmp::Ordering;

use certalog::Semantics;

use super::evaluate::Binding;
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

impl Criterion {
    /// The better fact is the lesser.
    fn compare(&self, one: &Fact, other: &Fact) -> Ordering {
        let value = |fact: &Fact| self.0.value(&Binding::from_iter(fact.1.iter().copied().enumerate()));
        match (&self.1, value(one), value(other)) {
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
        Program { by: Default::default(), over: Vec::new(), ..self.clone() }
    }

    fn is_over(&self, better: Relation, worse: Relation) -> bool {
        self.over.iter().any(|&(top, next)| top == better && (next == worse || self.is_over(next, worse)))
    }

    pub fn ranks_above(&self, one: &Fact, other: &Fact) -> bool {
        let criteria = self.by.get(&one.0).into_iter().flatten();
        let by = || criteria.map(|criterion| criterion.compare(one, other)).find(|order| order.is_ne());
        self.facts.contains(one)
            && self.facts.contains(other)
            && if one.0 == other.0 { by() == Some(Ordering::Less) } else { self.is_over(one.0, other.0) }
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
