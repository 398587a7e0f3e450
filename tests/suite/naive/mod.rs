//! Repairs and answers straight from their definitions. It shares no code with the crate, and has
//! its own model of programs, in which all the values of one program have one type.

mod cells;
mod dependency;
mod derived;
mod evaluate;
mod print;
mod ranks;
mod repairs;
#[cfg(feature = "sql")]
mod select;
mod value;
mod versions;

use std::collections::{BTreeMap, BTreeSet};

pub use cells::Mended;
use certalog::Semantics;
pub use dependency::Dependency;
pub use evaluate::{Answers, Row};
pub use print::{list, statements};
pub use ranks::{ColumnPreference, Criterion, Ranking};
#[cfg(feature = "sql")]
pub use select::Select;
pub use value::{Datum, Type, Value, number};

pub type Var = usize;
pub type Instance = BTreeSet<Fact>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Relation {
    pub name: char,
    pub arity: usize,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact(pub Relation, pub Vec<Value>);

#[derive(Clone, PartialEq)]
pub enum Term {
    Var(Var),
    Const(Value),
    Any,
    Arithmetic(Box<Term>, char, Box<Term>),
    Call(&'static str, Vec<Term>),
}

#[derive(Clone)]
pub struct Atom(pub Relation, pub Vec<Term>);

/// Conjuncts are kept in an order in which each needs only the variables that earlier ones bind.
#[derive(Clone)]
pub enum Formula {
    Atom(Atom),
    Compare(Term, &'static str, Term),
    IsNull(Term),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Exists(Vec<Var>, Box<Formula>),
    /// `forall variables: guard -> claim`.
    Forall(Vec<Var>, Box<Formula>, Box<Formula>),
}

#[derive(Clone)]
pub enum Constraint {
    Key(Relation, Vec<usize>),
    Fd(Relation, Vec<usize>, Vec<usize>),
    /// An FD that is written as a denial constraint on two rows.
    FdAsDenial(Relation, Vec<usize>, Vec<usize>),
    /// A key or an FD over expressions.
    Computed(Dependency),
    NotNull(Relation, Vec<usize>),
    Mvd(Relation, Vec<usize>, Vec<usize>),
    Jd(Relation, Vec<Vec<usize>>),
    ForeignKey((Relation, Vec<usize>), (Relation, Vec<usize>)),
    /// A body, and a head that is a conjunction of disjunctions of atoms and conditions.
    Rule(Vec<Formula>, Vec<Vec<Formula>>),
}

#[derive(Clone)]
pub struct View {
    pub head: Atom,
    pub body: Formula,
}

#[derive(Clone)]
pub struct Query {
    pub outputs: Vec<Var>,
    /// Functions and their arguments; `count` may have none.
    pub aggregates: Vec<(&'static str, Option<Var>)>,
    pub body: Vec<Formula>,
}

#[derive(Clone, Default)]
pub struct Program {
    pub kind: Type,
    pub relations: Vec<Relation>,
    pub trusted: Vec<Relation>,
    pub sound: Vec<Relation>,
    pub complete: Vec<Relation>,
    pub derived: Vec<Relation>,
    pub constraints: Vec<Constraint>,
    /// The rules of the views that constraints may read. They negate only trusted relations.
    pub constraint_views: Vec<View>,
    /// The rules of views, by stratum.
    pub strata: Vec<Vec<View>>,
    pub facts: Instance,
    /// Further rows that repeat some of the facts.
    pub repeats: Vec<Fact>,
    pub by: BTreeMap<Relation, Vec<Criterion>>,
    pub by_columns: Vec<ColumnPreference>,
    /// The better relation, and the worse.
    pub over: Vec<(Relation, Relation)>,
    pub semantics: Semantics,
}

impl Program {
    /// The given rows, in which a fact comes again for each of its repeats.
    pub fn rows(&self) -> impl Iterator<Item = &Fact> {
        self.facts.iter().chain(self.repeats.iter().filter(|fact| self.facts.contains(fact)))
    }
}

impl Term {
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Term::Var(var) => vec![*var],
            Term::Const(_) | Term::Any => Vec::new(),
            Term::Arithmetic(a, _, b) => [a.vars(), b.vars()].concat(),
            Term::Call(_, arguments) => arguments.iter().flat_map(Term::vars).collect(),
        }
    }
}

impl Atom {
    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.1.iter().filter_map(|term| if let Term::Var(var) = term { Some(*var) } else { None })
    }
}

impl Formula {
    pub fn negated(self) -> Formula {
        Formula::Not(Box::new(self))
    }
}

impl From<&Fact> for Formula {
    fn from(Fact(relation, values): &Fact) -> Formula {
        Formula::Atom(Atom(*relation, values.iter().copied().map(Term::Const).collect()))
    }
}
