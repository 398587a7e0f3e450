//! Keys and FDs in one form, whichever way they are written.

use super::evaluate::Binding;
use super::{Constraint, Fact, Relation, Term, Value};

/// A key, or an FD with one term on its right. The variables of its terms are the numbers of columns.
#[derive(Clone)]
pub struct Dependency {
    pub relation: Relation,
    pub left: Vec<Term>,
    /// A key has none.
    pub right: Option<Term>,
}

impl Fact {
    /// The value of a term whose variables are the numbers of columns.
    pub fn value_of(&self, term: &Term) -> Value {
        match term {
            Term::Var(column) => self.1[*column],
            _ => term.value(&Binding::from_iter(self.1.iter().copied().enumerate())),
        }
    }
}

impl Dependency {
    pub fn is_key(&self) -> bool {
        self.right.is_none()
    }

    /// The values of the left side, unless one is null, which exempts the row.
    pub fn left_of(&self, row: &Fact) -> Option<Vec<Value>> {
        let values = Vec::from_iter(self.left.iter().map(|term| row.value_of(term)));
        (!values.contains(&None)).then_some(values)
    }

    /// The columns that the left side reads.
    pub fn left_columns(&self) -> Vec<usize> {
        self.left.iter().flat_map(Term::vars).collect()
    }

    pub fn is_broken_by(&self, one: &Fact, other: &Fact) -> bool {
        let differ = match &self.right {
            None => one != other,
            Some(right) => one.value_of(right).zip(other.value_of(right)).is_some_and(|(a, b)| a != b),
        };
        differ && self.left_of(one).is_some_and(|left| self.left_of(other) == Some(left))
    }
}

impl Constraint {
    /// The keys and FDs that the constraint states.
    pub fn dependencies(&self) -> Vec<Dependency> {
        let plain = |relation: Relation, left: &[usize], right: Option<usize>| Dependency {
            relation,
            left: left.iter().copied().map(Term::Var).collect(),
            right: right.map(Term::Var),
        };
        match self {
            Constraint::Key(relation, left) => vec![plain(*relation, left, None)],
            Constraint::Fd(relation, left, right) | Constraint::FdAsDenial(relation, left, right) => {
                right.iter().map(|&column| plain(*relation, left, Some(column))).collect()
            }
            Constraint::Computed(dependency) => vec![dependency.clone()],
            _ => Vec::new(),
        }
    }
}
