//! The syntax trees of statements.

pub use super::formula::*;
pub use super::operator::*;
use crate::error::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StatementKind {
    Relation(Relation),
    Policy(Policy, Vec<Name>),
    Preference(Preference),
    Update(Update),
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

/// What a repair may do to a relation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    /// Nothing: the relation is sound and complete.
    Trusted,
    /// No repair deletes from it.
    Sound,
    /// No repair inserts into it.
    Complete,
    /// It is sound, and what is inserted into it is no change.
    Derived,
}

impl Policy {
    pub fn keyword(self) -> &'static str {
        match self {
            Policy::Trusted => "trusted",
            Policy::Sound => "sound",
            Policy::Complete => "complete",
            Policy::Derived => "derived",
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
    pub options: SettingList,
}

pub type SettingList = Vec<(Name, Setting)>;

impl Files {
    /// Groups paths, each with the `with` that follows it if any. A `with` covers the paths since the last
    /// one.
    pub fn grouped(listed: Vec<(Name, Option<SettingList>)>) -> Vec<Files> {
        let files = |run: &[(Name, Option<SettingList>)]| Files {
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
    /// The variables in the terms of a key or an FD are columns.
    Key(Name, Vec<Term>),
    Fd(Name, Vec<Term>, Vec<Term>),
    NotNull(Name, Vec<Name>),
    Mvd(Name, Vec<Name>, Vec<Name>),
    Jd(Name, Vec<Vec<Name>>),
    ForeignKey {
        child: (Name, Vec<Name>),
        parent: (Name, Vec<Name>),
    },
    Formula(Formula),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Preference {
    /// `prefer R by …`, or with columns `prefer R(a, b) by …`.
    By { relation: Name, columns: Vec<Name>, criteria: Vec<Criterion> },
    /// `prefer Better over Worse`.
    Over(Name, Name),
}

impl Preference {
    /// The relation that is named first.
    pub fn relation(&self) -> &Name {
        let (Preference::By { relation, .. } | Preference::Over(relation, _)) = self;
        relation
    }
}

/// One criterion of `prefer R by …`. The variables of its term are columns of `R`.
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

/// An `update` or a `delete`. The variables of its terms and of its condition are columns of the relation.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    pub relation: Name,
    /// Each column with its new value. A `delete` has none.
    pub assignments: Vec<(Name, Term)>,
    pub condition: Option<Formula>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Head {
    pub name: Name,
    pub outputs: Vec<Term>,
}
