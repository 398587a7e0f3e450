//! Syntax trees. No tree is deeper than [`MOST_DEPTH`], so every later pass may recurse.

use crate::error::{Problem, Span};

pub const MOST_DEPTH: usize = 200;

/// A name, or a path, where it was written.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StatementKind {
    Relation(Relation),
    Trusted(Name),
    Preference(Preference),
    Semantics(Name),
    /// `constraints R from "file"`.
    Import(Name, Name),
    Constraint(Option<Name>, Dependency),
    Fact(Atom),
    Query(Option<Head>, Formula),
    View(Head, Formula),
}

impl StatementKind {
    /// A statement without a keyword of its own is a fact if it is one atom.
    pub fn unnamed(dependency: Dependency) -> StatementKind {
        match dependency {
            Dependency::Formula(Formula { kind: FormulaKind::Atom(atom), .. }) => StatementKind::Fact(atom),
            other => StatementKind::Constraint(None, other),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Relation {
    pub name: Name,
    pub columns: Option<Vec<Column>>,
    /// Whether the list ends in `...`, which keeps the columns that it does not name.
    pub is_open: bool,
    pub files: Vec<Files>,
}

impl Relation {
    pub fn paths(&self) -> impl Iterator<Item = &Name> + Clone {
        self.files.iter().flat_map(|files| &files.paths)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: Name,
    pub kind: Option<Name>,
}

/// The paths that one `with` applies to.
#[derive(Clone, Debug, PartialEq)]
pub struct Files {
    pub paths: Vec<Name>,
    pub options: Settings,
}

pub type Settings = Vec<(Name, Setting)>;

impl Files {
    /// From each path and the `with` that follows it.
    pub fn grouped(listed: Vec<(Name, Option<Settings>)>) -> Vec<Files> {
        let files = |run: &[(Name, Option<Settings>)]| Files {
            paths: run.iter().map(|(path, _)| path.clone()).collect(),
            options: run.iter().find_map(|(_, options)| options.clone()).unwrap_or_default(),
        };
        listed.split_inclusive(|(_, options)| options.is_some()).map(files).collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Text(String),
    Number(String),
    Flag(bool),
    List(Vec<String>),
    Pairs(Vec<(String, String)>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Dependency {
    Key(Name, Vec<Name>),
    Fd(Name, Vec<Name>, Vec<Name>),
    Mvd(Name, Vec<Name>, Vec<Name>),
    Jd(Name, Vec<Vec<Name>>),
    ForeignKey { child: (Name, Vec<Name>), parent: (Name, Vec<Name>) },
    Formula(Formula),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Preference {
    By(Name, Vec<Criterion>),
    /// The better relation, and the worse.
    Over(Name, Name),
}

/// The variables of its term are columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Criterion {
    pub term: Term,
    pub ranking: Ranking<Term>,
}

/// Which values of a criterion come first.
#[derive(Clone, Debug, PartialEq)]
pub enum Ranking<T> {
    Ascending,
    Descending,
    Listed(Vec<T>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Head {
    pub name: Name,
    pub outputs: Vec<Output>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Term(Term),
    /// A function and its argument, or `*`.
    Aggregate(Name, Option<Term>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Atom {
    pub relation: Name,
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    pub column: Option<Name>,
    pub term: Term,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    pub kind: FormulaKind,
    pub span: Span,
    depth: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FormulaKind {
    Truth(bool),
    Atom(Atom),
    Compare(Term, Comparison, Term),
    /// `is null` if the flag is set, else `is not null`.
    IsNull(Term, bool),
    /// SQL's `like`, with its pattern and escape character. Only SQL can spell it.
    #[cfg_attr(not(feature = "sql"), allow(dead_code))]
    Like(Term, String, Option<char>),
    /// An atom, and a variable for the number of rows that its fact counts as. Only SQL can spell it.
    #[cfg_attr(not(feature = "sql"), allow(dead_code))]
    Weighted(Atom, Name),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<Formula>, Box<Formula>),
    Exists(Vec<Name>, Box<Formula>),
    Forall(Vec<Name>, Box<Formula>),
}

impl Formula {
    pub fn new(kind: FormulaKind, span: Span) -> Result<Formula, Problem> {
        use FormulaKind::*;
        let below = match &kind {
            Truth(_) | Atom(_) | Compare(..) | IsNull(..) | Like(..) | Weighted(..) => 0,
            Not(part) | Exists(_, part) | Forall(_, part) => part.depth,
            And(parts) | Or(parts) => parts.iter().map(|part| part.depth).max().unwrap_or(0),
            Implies(a, b) => a.depth.max(b.depth),
        };
        Ok(Formula { depth: deeper(below, &span)?, kind, span })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub kind: TermKind,
    pub span: Span,
    depth: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TermKind {
    Variable(String),
    Any,
    Null,
    Number(String),
    Text(String),
    /// SQL's `date '…'`, which is a date whatever it stands beside. Only SQL can spell it.
    #[cfg_attr(not(feature = "sql"), allow(dead_code))]
    Date(String),
    Negative(Box<Term>),
    Arithmetic(Box<Term>, Operator, Box<Term>),
}

impl Term {
    pub fn new(kind: TermKind, span: Span) -> Result<Term, Problem> {
        let below = match &kind {
            TermKind::Negative(part) => part.depth,
            TermKind::Arithmetic(a, _, b) => a.depth.max(b.depth),
            _ => 0,
        };
        Ok(Term { depth: deeper(below, &span)?, kind, span })
    }
}

/// One level more than `depth`, or the refusal of nesting that deep.
pub fn deeper(depth: usize, span: &Span) -> Result<usize, Problem> {
    if depth < MOST_DEPTH {
        return Ok(depth + 1);
    }
    Err(Problem::new("limit", format!("nesting is deeper than the limit of {MOST_DEPTH} levels"))
        .at(span, "too deep")
        .help("a list joined by `,` or by `|` is one level, however long it is"))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    #[inline]
    pub fn accepts(self, order: std::cmp::Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::Unequal => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::AtMost => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::AtLeast => order.is_ge(),
        }
    }

    pub fn orders(self) -> bool {
        !matches!(self, Comparison::Equal | Comparison::Unequal)
    }

    /// The comparison that is true where this one is false.
    pub fn negated(self) -> Comparison {
        match self {
            Comparison::Equal => Comparison::Unequal,
            Comparison::Unequal => Comparison::Equal,
            Comparison::Less => Comparison::AtLeast,
            Comparison::AtMost => Comparison::Greater,
            Comparison::Greater => Comparison::AtMost,
            Comparison::AtLeast => Comparison::Less,
        }
    }

    /// The same comparison with its sides exchanged.
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::AtMost => Comparison::AtLeast,
            Comparison::Greater => Comparison::Less,
            Comparison::AtLeast => Comparison::AtMost,
            symmetric => symmetric,
        }
    }
}
