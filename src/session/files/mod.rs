//! The files that declarations name, and the relations that they make.

pub mod paths;
pub mod spark;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::booleans;
use super::declarations::{DATA_FILE, wanted};
use crate::budget::Budget;
use crate::error::{Problem, Result, Source, Span};
use crate::program::{Relation, SchemaColumn, Typing};
use crate::remote::Cluster;
use crate::source::frame::{self, DataFrame};
use crate::source::{self, Loaded, Need, Needs, Options, Outline, Request, Servers, WantedColumn};
use crate::syntax::ast::{self, Name, Statement, StatementKind};
use crate::syntax::{quote, quote_name};
use crate::table::{self, Pool, Table, Type};

/// The data files, the frames or the server's table that a relation has been read from.
pub struct File {
    /// The declaration that the file was read for.
    pub declaration: ast::Relation,
    /// The paths as messages name them.
    pub shown: String,
    pub loaded: Loaded,
    pub frames: Vec<Arc<DataFrame>>,
    portion: Portion,
    /// The columns that are read with the type of those that they refer to, whatever their cells.
    pub referring: Vec<(String, Type)>,
    /// The table in an engine, if the rows were left there.
    pub outline: Option<Outline>,
    /// For each column, whether it is known to hold nothing but nulls and the texts `true` and `false`.
    has_only_booleans: Vec<bool>,
}

/// How much of a file has been read.
#[derive(PartialEq)]
enum Portion {
    Everything,
    /// The names of the columns, and no rows.
    Headings,
    /// Every row, with only these columns.
    Columns(Needs),
    /// The names and the types of the columns, and no rows.
    NamesAndTypes,
}

/// Reads the text of a program file.
pub fn source(path: &Path) -> Result<Arc<Source>> {
    let folder = path.parent().unwrap_or(Path::new(""));
    Ok(Source::new(path.display().to_string(), source::program_text(path)?, folder))
}

/// The statement that a data file named by itself stands for.
pub fn declaration(name: &str, path: &Path) -> Statement {
    let path = path.to_string_lossy();
    implied(
        &Source::new(DATA_FILE, format!("relation {} from {}.", quote_name(name), quote(&path)), ""),
        name,
        &path,
    )
}

/// A declaration with one path that nobody wrote, and for which all of `source` stands.
pub fn implied(source: &Arc<Source>, name: &str, path: &str) -> Statement {
    let span = source.span(0..source.text.len());
    let at = |text: &str| Name { text: text.into(), span: span.clone() };
    let files = vec![ast::Files { paths: vec![at(path)], options: Vec::new() }];
    let relation = ast::Relation { name: at(name), columns: None, is_open: false, files };
    Statement { kind: StatementKind::Relation(relation), span }
}

/// How much of the data a reader brings here.
#[derive(Clone, Copy)]
pub enum Coverage<'a> {
    Everything,
    /// Only these columns. A source that cannot be read twice, such as a pipe, is still read whole.
    Columns(&'a Extent),
    /// Everything but the rows of a PostgreSQL server's tables.
    LeftToPostgres,
    /// Everything but the rows that Spark can read itself. Spark is started with these options.
    LeftToSpark(&'a [String]),
    /// No rows at all.
    NamesAndTypes,
}

/// The columns to read, by the name of the relation. Only the headings are read of a relation that is not
/// listed.
pub type Extent = BTreeMap<String, Needs>;

/// A declaration of files or of a table, with its columns and its options checked.
struct Declared<'a> {
    declaration: &'a ast::Relation,
    columns: Option<Vec<WantedColumn>>,
    /// One for each `with`.
    options: &'a [Arc<Options>],
    shown: &'a str,
}

impl Declared<'_> {
    /// The outline, if the declaration names every column with its type. No file need be opened then.
    fn assumed_outline(&self) -> Option<Outline> {
        if self.declaration.is_open {
            return None;
        }
        let typed = |column: &WantedColumn| Some((column.name.clone(), Some(column.declared?)));
        let columns = self.columns.as_ref()?.iter().map(typed).collect::<Option<_>>()?;
        Some(Outline::assumed(self.shown, columns, &self.options[0]))
    }
}

/// What reading a declaration gives.
enum Found {
    Rows(Loaded),
    /// The rows stay with an engine.
    Outline(Outline),
}

/// Reads the files and the tables of one change to a catalog.
pub struct Reader<'a> {
    coverage: Coverage<'a>,
    /// An engine must see the snapshot that its tables were outlined in.
    pub servers: Servers,
    pub cluster: Cluster,
    pub pool: &'a Pool,
    pub budget: &'a Budget,
}

impl<'a> Reader<'a> {
    pub fn new(coverage: Coverage<'a>, pool: &'a Pool, budget: &'a Budget) -> Reader<'a> {
        Reader { coverage, servers: Servers::default(), cluster: Cluster::default(), pool, budget }
    }

    /// Announces a declaration that is going to be read, since a server's tables are locked together.
    pub fn expect(&mut self, declaration: &ast::Relation) {
        if let Ok(Some(url)) = paths::url(declaration)
            && let Ok(mut options) = paths::options(declaration)
        {
            self.servers.expect(url, options.swap_remove(0));
        }
    }

    /// Reads the paths of a declaration or, if there are any, the `frames` in their place.
    pub fn read(
        &mut self,
        declaration: &ast::Relation,
        frames: &[Arc<DataFrame>],
        referring: Vec<(String, Type)>,
    ) -> Result<File> {
        let columns = wanted(declaration)?;
        let mut options = paths::options(declaration)?;
        for options in &mut options {
            Arc::make_mut(options).referring.clone_from(&referring);
        }
        let shown = paths::shown(declaration);
        let portion = self.portion(declaration);
        let declared = Declared { declaration, columns, options: &options, shown: &shown };
        let found = match paths::url(declaration)? {
            Some(url) => self.read_table(url, &declared),
            None if frames.is_empty() => self.read_files(declared, &portion),
            None => {
                let columns = declared.columns.as_deref();
                Ok(Found::Rows(frame::load(frames, columns, &options[0], self.pool, self.budget)?))
            }
        };

        let (mut loaded, outline) =
            match found.map_err(|error| error.at(&paths::span(declaration), "read here"))? {
                Found::Rows(loaded) => (loaded, None),
                Found::Outline(outline) => (outline.without_rows(), Some(outline)),
            };
        let of_cells = |(column, cells): (&source::LoadedColumn, &table::Column)| {
            column.need == Need::Nothing || booleans::are_all_booleans(cells.iter().copied(), self.pool)
        };
        let has_only_booleans = match &outline {
            Some(outline) => outline.columns.iter().map(|column| column.holds_booleans).collect(),
            None => loaded.columns.iter().zip(&loaded.table.columns).map(of_cells).collect(),
        };
        if portion == Portion::NamesAndTypes {
            loaded.table = Table::empty(loaded.columns.len());
        }
        Ok(File {
            declaration: declaration.clone(),
            portion,
            shown,
            loaded,
            frames: frames.to_vec(),
            referring,
            outline,
            has_only_booleans,
        })
    }

    /// How much this reader would read of a declaration's files.
    fn portion(&self, declaration: &ast::Relation) -> Portion {
        match self.coverage {
            Coverage::Columns(extent) if paths::can_be_read_twice(declaration) => {
                extent.get(&declaration.name.text).cloned().map_or(Portion::Headings, Portion::Columns)
            }
            Coverage::NamesAndTypes => Portion::NamesAndTypes,
            _ => Portion::Everything,
        }
    }

    fn read_table(&mut self, url: &str, declared: &Declared) -> Result<Found> {
        let Declared { columns, options, shown, .. } = declared;
        let request =
            Request { path: Path::new(url), shown, columns: columns.as_deref(), options: &options[0] };
        if matches!(self.coverage, Coverage::LeftToPostgres | Coverage::NamesAndTypes) {
            Ok(Found::Outline(self.servers.outline(url, &request, self.budget)?))
        } else {
            Ok(Found::Rows(self.servers.load(url, &request, self.pool, self.budget)?))
        }
    }

    fn read_files(&self, declared: Declared, portion: &Portion) -> Result<Found> {
        if let Coverage::LeftToSpark(_) = self.coverage {
            return spark::read(declared, &self.cluster, self.pool, self.budget);
        }
        if *portion == Portion::NamesAndTypes {
            Outline::admit_assuming(declared.shown, declared.options)?;
            if let Some(outline) = declared.assumed_outline() {
                return Ok(Found::Rows(outline.without_rows()));
            }
        }
        let mut sources =
            paths::sources(declared.declaration, declared.columns, declared.options, self.budget)?;
        match portion {
            Portion::Headings => return Ok(Found::Rows(source::headings(&sources, self.budget)?)),
            Portion::Columns(needs) => sources.narrow(needs),
            Portion::Everything | Portion::NamesAndTypes => {}
        }
        Ok(Found::Rows(source::load(&sources, self.pool, self.budget)?))
    }
}

impl File {
    /// Whether the file was read for this very declaration, and gave all that the reader wants of it.
    pub fn serves(&self, declaration: &ast::Relation, reader: &Reader) -> bool {
        let is_enough = || match (&self.portion, reader.coverage) {
            // SQL reads the table itself, so its rows must not be written into the statement too.
            (_, Coverage::NamesAndTypes) => false,
            (Portion::Everything, _) => true,
            (portion, _) => *portion == reader.portion(declaration),
        };
        // A declaration that is loaded again has its files read again, if they can be.
        let is_stale = || {
            place_of_paths(&self.declaration) != place_of_paths(declaration)
                && (paths::can_be_read_twice(declaration) || declaration.paths().any(paths::is_url))
        };
        self.declaration == *declaration
            && !is_stale()
            && is_enough()
            && self.declaration.paths().map(paths::resolve).eq(declaration.paths().map(paths::resolve))
    }

    /// Whether every row and every column is here.
    pub fn has_everything(&self) -> bool {
        self.portion == Portion::Everything && self.outline.is_none()
    }

    /// Whether every row is here, though perhaps with only some columns.
    pub fn has_all_rows(&self) -> bool {
        self.has_everything() || self.columns_read().is_some()
    }

    /// Whether the reading of some columns has been put off.
    pub fn is_read_in_part(&self) -> bool {
        matches!(self.portion, Portion::Headings | Portion::Columns(_))
    }

    /// The columns that have been read, if the rows were read with only some.
    pub fn columns_read(&self) -> Option<&Needs> {
        if let Portion::Columns(needs) = &self.portion { Some(needs) } else { None }
    }

    /// Whether the file was given as an input, and so no program declares it.
    pub fn is_named_by_itself(&self) -> bool {
        self.declaration.paths().any(|path| path.span.source.name == DATA_FILE)
    }

    pub fn has_frames(&self, frames: &[Arc<DataFrame>]) -> bool {
        self.frames.iter().map(Arc::as_ptr).eq(frames.iter().map(Arc::as_ptr))
    }

    /// Whether the file surely has the rows of `other`, in the same order.
    pub fn has_rows_of(&self, other: &File) -> bool {
        let is_in_memory = !self.frames.is_empty() && self.has_frames(&other.frames);
        std::ptr::eq(self, other) || is_in_memory || self.loaded.has_rows_of(&other.loaded)
    }

    /// Whether a column has only truth values in all the rows but the `retracted` ones, which must ascend.
    pub fn has_only_booleans_without(&self, column: usize, retracted: &[u32], pool: &Pool) -> bool {
        let cells = self.loaded.table.columns[column].iter().zip(0..);
        let standing = cells.filter(|(_, row)| retracted.binary_search(row).is_err()).map(|(&cell, _)| cell);
        self.has_only_booleans[column]
            || (!retracted.is_empty() && booleans::are_all_booleans(standing, pool))
    }

    /// Whether the same statement named the paths of both files, whatever has been declared since.
    pub fn has_source_of(&self, other: &File) -> bool {
        place_of_paths(&self.declaration) == place_of_paths(&other.declaration)
    }

    /// Takes the columns of an earlier reading in place of its own equal ones, so that keeping both costs little.
    pub fn share_cells_with(&mut self, earlier: &File) {
        for (own, earlier) in self.loaded.table.columns.iter_mut().zip(&earlier.loaded.table.columns) {
            if own == earlier {
                *own = Arc::clone(earlier);
            }
        }
    }
}

/// What tells the statement that names some paths from any other, even an equal one.
fn place_of_paths(declaration: &ast::Relation) -> Option<(*const Source, usize)> {
    let span = &declaration.paths().next()?.span;
    Some((Arc::as_ptr(&span.source), span.range.start))
}

/// The relation that a declaration makes, typed by what its file holds.
pub fn relation(declaration: &ast::Relation, file: Option<&File>) -> Result<Relation> {
    let name = &declaration.name.text;
    let wanted = wanted(declaration)?;
    let declared_typing =
        |column: &WantedColumn| column.declared.map(|kind| Typing::declared(kind, name, &column.name));
    let Some(file) = file else {
        let wanted = wanted.ok_or_else(|| undescribed(&declaration.name.span))?;
        let column = |column: &WantedColumn| SchemaColumn {
            name: column.name.clone(),
            typing: declared_typing(column),
        };
        return Ok(Relation::new(name, wanted.iter().map(column).collect()));
    };
    let by_name: HashMap<&str, &WantedColumn> =
        wanted.iter().flatten().map(|column| (&*column.name, column)).collect();
    let column = |column: &source::LoadedColumn| {
        let declared = by_name.get(&*column.name).copied().and_then(declared_typing);
        let typing = declared.or_else(|| found_typing(name, column));
        let typing = typing.map(|typing| Typing { offset: column.offset.clone(), ..typing });
        SchemaColumn { name: column.name.clone(), typing }
    };
    Ok(Relation::new(name, file.loaded.columns.iter().map(column).collect()))
}

/// The type that a column's frame gives it, or else the one that its cells suggest.
fn found_typing(relation: &str, column: &source::LoadedColumn) -> Option<Typing> {
    let kind = column.kind?;
    Some(if column.is_typed {
        Typing::new(kind, format!("`{relation}.{}` is {kind} in its frame", column.name))
    } else {
        Typing::found(kind, relation, &column.name, column.evidence.as_deref())
    })
}

fn undescribed(span: &Span) -> Problem {
    Problem::new("relation", "a relation needs its columns, or a file to take them from")
        .at(span, "neither")
        .help("write `relation R(a, b).` or `relation R from \"r.csv\".`")
}
