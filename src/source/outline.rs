//! Where a table is and how its cells are to be read, found without reading its rows.
//! An engine that reads the table itself goes by this.

use std::path::PathBuf;
use std::sync::Arc;

use super::lines::in_file;
use super::options::{Added, refuse_any};
use super::pick::Pick;
use super::{Mark, Options, Reading};
use crate::error::{Problem, Result};
use crate::table::Type;

#[derive(Clone, Debug)]
pub struct Outline {
    /// Its name in messages.
    pub shown: String,
    pub location: Location,
    pub columns: Vec<OutlinedColumn>,
    pub trims: bool,
    /// The cells that are null, besides the empty one.
    pub null: Vec<String>,
    /// `None` where `1.234` could be read either way, so that only integers are safe.
    pub mark: Option<Mark>,
    /// What the user should hear about the table.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum Location {
    /// The parts of a qualified name.
    Table(Vec<String>),
    Parquet(PathBuf),
    Delimited {
        path: PathBuf,
        delimiter: char,
        has_header: bool,
        width: usize,
    },
}

#[derive(Clone, Debug)]
pub struct OutlinedColumn {
    /// What the program calls it, and what the table does.
    pub name: String,
    pub heading: String,
    pub position: usize,
    pub native: Native,
    pub kind: Option<Type>,
    /// Whether its own type is Boolean, so that as text it is `true` or `false`.
    pub spells_truths: bool,
}

/// How a column is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Native {
    Integer,
    Decimal,
    /// Any decimal of up to this many digits survives being stored in it.
    Float(usize),
    /// A day or a time without a zone.
    Date,
    Instant,
    /// Text, or anything else that is read by its printed form.
    Text,
    /// A PostgreSQL type whose cast to text may differ from its printed form.
    Printed,
    /// Nobody has looked: it is taken to be of the column's type.
    Assumed,
}

impl Native {
    pub fn kind(self) -> Type {
        match self {
            Native::Integer | Native::Decimal | Native::Float(_) => Type::Number,
            Native::Date | Native::Instant => Type::Date,
            Native::Text | Native::Printed | Native::Assumed => Type::Text,
        }
    }
}

impl Outline {
    pub fn new(location: Location, columns: Vec<OutlinedColumn>, shown: &str, options: &Options) -> Self {
        let Options { keep_spaces, null, decimal, .. } = options;
        let has_semicolons = matches!(location, Location::Delimited { delimiter: ';', .. });
        let mark = decimal.or((!has_semicolons).then_some(Mark::Point));
        let (shown, null) = (shown.into(), null.clone());
        Outline { shown, location, columns, trims: !keep_spaces, null, mark, notes: Vec::new() }
    }

    /// A table that holds these columns under their own names and types.
    pub fn assumed(table: &str, columns: Vec<(String, Option<Type>)>, options: &Options) -> Outline {
        let column = |(position, (name, kind)): (usize, (String, _))| {
            let heading = name.clone();
            OutlinedColumn { heading, name, position, native: Native::Assumed, kind, spells_truths: false }
        };
        let table = options.table.as_deref().unwrap_or(table);
        let columns = columns.into_iter().enumerate().map(column).collect();
        Outline::new(Location::Table(vec![table.into()]), columns, table, options)
    }

    /// Fails if one table that is only assumed cannot stand for files that are read with these options.
    pub fn admit_assuming(shown: &str, all: &[Arc<Options>]) -> Result<(), Problem> {
        if let Some((added, name)) = all.iter().find_map(|options| options.added.first()) {
            let problem = refusal(shown, format!("a table has no {0}s for the option `{0}`", added.option()));
            return Err(problem.help(format!("give the table a real column `{name}`, and declare that")));
        }
        let differ = |are_equal: fn(&Options, &Options) -> bool| {
            all.windows(2).any(|pair| !are_equal(&pair[0], &pair[1]))
        };
        let misfits = [
            ("table", differ(|a, b| a.table == b.table)),
            ("null", differ(|a, b| a.null == b.null)),
            ("trim", differ(|a, b| a.keep_spaces == b.keep_spaces)),
            ("decimal", differ(|a, b| a.decimal == b.decimal)),
        ];
        refuse_any(&misfits, |name| {
            refusal(shown, format!("one table stands for files that differ in `{name}`"))
        })
    }
}

impl OutlinedColumn {
    pub(super) fn new(pick: Pick, headings: &[String], native: Native) -> OutlinedColumn {
        let Pick { name, position, declared, .. } = pick;
        let kind = declared.or(Some(native.kind()));
        OutlinedColumn {
            name,
            heading: headings[position].clone(),
            position,
            native,
            kind,
            spells_truths: false,
        }
    }
}

pub(super) fn refusal(shown: &str, why: impl std::fmt::Display) -> Problem {
    Problem { code: "engine", ..in_file(shown, format!("the engine cannot read it exactly: {why}")) }
}

pub(super) fn untyped(column: &str, reading: &Reading) -> Problem {
    let text = reading.options.declaring(column, Type::Text);
    refusal(reading.shown, format!("the type of the column `{column}` depends on all its cells"))
        .help(format!("declare the type of each column that the relation keeps, as in {text}"))
}

/// Fails on the options that SQL cannot follow.
pub(super) fn admit_options(options: &Options, location: &Location, shown: &str) -> Result<(), Problem> {
    let misfits = [
        ("line", options.adds(Added::Line).is_some()),
        ("file", options.adds(Added::File).is_some()),
        ("date_format", options.date_format.is_some()),
        ("encoding", options.encoding.is_some_and(|encoding| encoding != encoding_rs::UTF_8)),
        ("decimal", options.decimal == Some(Mark::Comma) && !matches!(location, Location::Delimited { .. })),
    ];
    refuse_any(&misfits, |name| refusal(shown, format!("it needs the option `{name}`")))
}
