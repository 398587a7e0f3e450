//! Datalog with comparisons, planned at run time and evaluated semi-naively on datafrog.
//!
//! Null is an ordinary constant here, and a row keeps its number for good. Nothing here knows of repairs.

mod filter;
mod fixpoint;
mod frame;
mod groups;
mod index;
mod join;
mod plan;
mod print;
mod sweep;

pub use filter::Filter;
pub use fixpoint::{Engine, Found};
pub use frame::Frame;
pub use groups::{Clash, Clashes};
pub use join::{Keyed, join};
pub use sweep::{Side, Stairs, Sweep};

use crate::program::{Formula, Term, Var};
use crate::table::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PredId(pub usize);

pub struct Predicate {
    pub name: String,
    /// The rows that it starts with.
    pub given: Table,
    pub repeats: Repeats,
}

/// Whether the rules of a predicate may derive one row twice, and so what it takes to keep it a set.
#[derive(Clone, Copy, PartialEq)]
pub enum Repeats {
    Never,
    Rows,
    /// Its one column holds row numbers, which are checked off in a list.
    Numbers,
}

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
    pub fn new(pred: PredId, terms: impl IntoIterator<Item = Term>) -> Literal {
        Literal { pred, terms: terms.into_iter().collect(), row: None, is_given: false }
    }

    pub fn at(self, row: Var) -> Literal {
        Literal { row: Some(row), ..self }
    }

    pub fn given(self) -> Literal {
        Literal { is_given: true, ..self }
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.terms.iter().filter_map(|term| term.var()).chain(self.row)
    }
}

/// `head :- body, conditions, not absent`.
#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Literal,
    pub body: Vec<Literal>,
    pub conditions: Vec<Formula>,
    /// Only given rows are negated, so rules stay monotone.
    pub absent: Option<Literal>,
    pub names: std::sync::Arc<[String]>,
}

/// A self-join whose pairs are too many to list. It derives the rows that are in some pair,
/// and keeps a short description of the pairs.
pub enum Operator {
    Clash(Clash),
    Sweep(Sweep),
}

#[derive(Default)]
pub struct Program {
    pub predicates: Vec<Predicate>,
    pub rules: Vec<Rule>,
    pub operators: Vec<Operator>,
}

impl Program {
    pub fn predicate(&mut self, name: String, given: Table, repeats: Repeats) -> PredId {
        self.predicates.push(Predicate { name, given, repeats });
        PredId(self.predicates.len() - 1)
    }
}
