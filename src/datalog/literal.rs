//! Predicates, and their uses in rules.

use crate::program::{Atom, Term, Var};

/// The number of a predicate. The relations of a program come first, under their own numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PredId(pub usize);

#[derive(Clone, Debug)]
pub struct Literal {
    pub pred: PredId,
    pub terms: Vec<Term>,
    /// A variable for the number of the matching row.
    pub row: Option<Var>,
    /// Whether only the rows that the predicate starts with count.
    pub is_given: bool,
}

impl Literal {
    pub fn of(atom: &Atom) -> Literal {
        Literal { terms: atom.terms.clone(), ..Literal::over(PredId(atom.relation.0), &[]) }
    }

    pub fn over(pred: PredId, vars: &[Var]) -> Literal {
        Literal { pred, terms: vars.iter().copied().map(Term::Var).collect(), row: None, is_given: false }
    }

    /// The same literal, with a variable for the number of the matching row.
    pub fn at(self, row: Var) -> Literal {
        Literal { row: Some(row), ..self }
    }

    /// The same literal, over the given rows only.
    pub fn given(self) -> Literal {
        Literal { is_given: true, ..self }
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.terms.iter().filter_map(|term| term.var()).chain(self.row)
    }

    pub(super) fn is_ground(&self) -> bool {
        self.vars().next().is_none()
    }

    pub fn has(&self, var: Var) -> bool {
        self.row == Some(var) || self.terms.contains(&Term::Var(var))
    }
}
