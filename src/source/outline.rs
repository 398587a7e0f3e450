//! Where a table is and how its cells are to be read, found without reading its rows.
//! An engine that reads the table itself goes by this.

use std::path::PathBuf;
use std::sync::Arc;

use super::lines::in_file;
use super::naming::{self, Names};
use super::options::{AddedColumn, Escape, Quote, refuse_any};
use super::pick::{self, Pick};
use super::{DecimalMark, Options, Reading, Request};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::table::Type;

#[derive(Clone, Debug)]
pub struct Outline {
    /// The table's name in messages.
    pub shown: String,
    pub location: Location,
    pub columns: Vec<OutlinedColumn>,
    /// Whether the spaces around a cell are taken off.
    pub trims: bool,
    /// The cells that are null, besides the empty one.
    pub null: Vec<String>,
    /// The decimal mark. It is `None` where `1.234` could be read either way, so that only integers are safe.
    pub mark: Option<DecimalMark>,
    /// What the user should hear about the table.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum Location {
    /// A table of a catalog, by the parts of its qualified name.
    Table(Vec<String>),
    Parquet(Vec<Address>),
    Delimited {
        files: Vec<Address>,
        delimiter: char,
        has_header: bool,
        width: usize,
        /// The header as it is written, if a row that equals it is skipped.
        repeatable: Option<String>,
        /// Whether the local reader would skip a footer.
        drops_footers: bool,
    },
}

/// Where Spark finds some files.
#[derive(Clone, Debug)]
pub enum Address {
    /// One file, at the same path on every machine.
    File(PathBuf),
    /// A file, a folder or a glob, and a glob for the names in it that hold data, unless all do.
    Url { url: String, filter: Option<String> },
}

#[derive(Clone, Debug)]
pub struct OutlinedColumn {
    /// What the program calls the column.
    pub name: String,
    /// What the table calls the column.
    pub heading: String,
    pub position: usize,
    pub native: Native,
    /// For text in files, `None` until the engine has looked at the cells, and if there are none.
    pub kind: Option<Type>,
    /// Whether a folder `heading=…` gives the column.
    pub is_partition: bool,
    /// Whether the table has the column as Boolean, so that as text a cell is `true` or `false`.
    pub holds_booleans: bool,
}

/// How a column is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Native {
    Integer,
    Decimal,
    /// A float in which any decimal of up to this many digits survives being stored.
    Float(usize),
    /// A day or a time without a zone.
    Date,
    Instant,
    /// Text, or anything else that is read by its printed form.
    Text,
    /// A PostgreSQL type whose cast to text may differ from its printed form.
    Printed,
    /// The table has not been looked at, and is taken to store the column as its declared type.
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
        let mark = decimal.or((!has_semicolons).then_some(DecimalMark::Point));
        let null = null.clone();
        Outline { shown: shown.into(), location, columns, trims: !keep_spaces, null, mark, notes: Vec::new() }
    }

    /// A table that holds these columns under their own names and types.
    pub fn assumed(table: &str, columns: Vec<(String, Option<Type>)>, options: &Options) -> Outline {
        let column = |(position, (name, kind)): (usize, (String, _))| {
            OutlinedColumn::new(Pick::new(position, &name, kind), &name, Native::Assumed).typed(kind)
        };
        let name = options.table.as_deref().map_or(vec![table.into()], qualified);
        let columns = columns.into_iter().enumerate().map(column).collect();
        Outline::new(Location::Table(name), columns, options.table.as_deref().unwrap_or(table), options)
    }

    /// A table of Spark's catalog, or Parquet files, with these headings and types.
    pub(super) fn of_schema(
        location: Location,
        schema: &[(String, Option<Native>)],
        reading: &Reading,
    ) -> Result<Outline> {
        let Reading { shown, options, .. } = *reading;
        let is_table = matches!(location, Location::Table(_));
        let headings: Vec<String> = schema.iter().map(|(heading, _)| heading.clone()).collect();
        let mut columns = columns(&headings, reading)?;
        for column in columns.iter_mut().filter(|column| !column.is_partition) {
            let refused = |why: &str| refusal(shown, format!("the column `{}` {why}", column.name));
            let (_, native) = schema[column.position];
            let native = native.ok_or_else(|| {
                refused("has a type that Spark reads differently").help(
                    "leave it out of the declaration, or store it as a string, an integer, a decimal, a float, \
                     a date or a timestamp of microseconds",
                )
            })?;
            // Spark and the local reader print such values differently: `1.0` and `1`.
            let spelling_matters =
                column.kind.is_some_and(|kind| kind != native.kind()) || !options.null.is_empty();
            if spelling_matters && matches!(native, Native::Decimal | Native::Float(_) | Native::Instant) {
                let why = format!("can only be read as a {}, without the option `null`", native.kind());
                return Err(refused(&why).into());
            }
            // A string of a table is text, while that of a file has the type that its spelling shows.
            if column.kind.is_none() && (is_table || native != Native::Text) {
                column.kind = Some(native.kind());
            }
            column.native = native;
        }
        admit_options(options, &location, shown)?;
        let note = naming::index_note(columns.iter().map(|column| &*column.name), reading);
        Ok(Outline { notes: note.into_iter().collect(), ..Outline::new(location, columns, shown, options) })
    }

    /// The parts of the name of a relation's table in Spark's catalog.
    pub fn catalog_name(options: &Options) -> Vec<String> {
        options.table.as_deref().map_or(Vec::from_iter(options.relation.clone()), qualified)
    }

    /// A table of Spark's catalog with these headings and types.
    pub fn of_catalog(
        schema: &[(String, Option<Native>)],
        request: &Request,
        budget: &Budget,
    ) -> Result<Outline> {
        request.options.suit_table(request.shown, "a table of Spark")?;
        let location = Location::Table(Outline::catalog_name(request.options));
        Outline::of_schema(location, schema, &Reading::of(request, budget))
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
    pub(super) fn new(pick: Pick, heading: &str, native: Native) -> OutlinedColumn {
        let Pick { name, position, declared, partition, .. } = pick;
        OutlinedColumn {
            name,
            heading: heading.into(),
            position,
            native,
            kind: declared.or(Some(native.kind())),
            is_partition: partition.is_some(),
            holds_booleans: false,
        }
    }

    fn typed(self, kind: Option<Type>) -> OutlinedColumn {
        OutlinedColumn { kind, ..self }
    }
}

/// The parts of a table's name, of which `schema.name` has two.
fn qualified(table: &str) -> Vec<String> {
    let parts: Vec<String> = table.split('.').map(String::from).collect();
    if parts.iter().any(String::is_empty) { vec![table.into()] } else { parts }
}

/// The columns that the program wants of files with these headings and of their folders, all as text.
pub(super) fn columns(headings: &[String], reading: &Reading) -> Result<Vec<OutlinedColumn>> {
    let column = |pick: Pick| {
        let heading = match pick.partition {
            Some(at) => &reading.partitions[at].heading,
            None => headings.get(pick.position).ok_or_else(|| pick::too_narrow(headings.len(), reading))?,
        };
        let declared = pick.declared;
        Ok(OutlinedColumn::new(pick, heading, Native::Text).typed(declared))
    };
    pick::all(&Names::of(headings, reading)?, reading)?.into_iter().map(column).collect()
}

pub(super) fn refusal(shown: &str, why: impl std::fmt::Display) -> Problem {
    Problem { code: "engine", ..in_file(shown, format!("the engine cannot read it exactly: {why}")) }
}

/// Fails on the options that SQL cannot follow.
pub(super) fn admit_options(options: &Options, location: &Location, shown: &str) -> Result<(), Problem> {
    let misfits = [
        ("line", options.adds(AddedColumn::Line).is_some()),
        ("file", options.adds(AddedColumn::File).is_some()),
        ("quote", options.quote.is_some_and(|quote| quote != Quote::Double)),
        ("escape", options.escape == Some(Escape::Backslash)),
        ("header", options.header > Some(1)),
        ("pad", options.pad),
        ("date_format", options.date_format.is_some()),
        ("encoding", options.encoding.is_some_and(|encoding| encoding != encoding_rs::UTF_8)),
        (
            "decimal",
            options.decimal == Some(DecimalMark::Comma) && !matches!(location, Location::Delimited { .. }),
        ),
    ];
    refuse_any(&misfits, |name| refusal(shown, format!("it needs the option `{name}`")))
}
