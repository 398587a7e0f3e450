//! The files that declarations name, and the relations that they make.

pub mod paths;
pub mod spark;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::declarations::{DATA_FILE, wanted};
use super::truths;
use crate::budget::Budget;
use crate::error::{Problem, Result, Source, Span};
use crate::program::{Column, Relation, Typing};
use crate::remote::Cluster;
use crate::source::frame::{self, Frame};
use crate::source::{self, Loaded, Need, Needs, Options, Outline, Request, Servers, Wanted};
use crate::syntax::ast::{self, Name, Statement, StatementKind};
use crate::syntax::{quote, spell_name};
use crate::table::{self, Pool, Table, Type};

/// The data files, the frames or the server's table that a relation has been read from.
pub struct File {
    /// The declaration that it was read for.
    pub declaration: ast::Relation,
    pub shown: String,
    pub loaded: Loaded,
    pub frames: Vec<Arc<Frame>>,
    /// What was asked of it, unless everything was.
    extent: Option<Option<Needs>>,
    /// The columns that are read with the type of those that they refer to, whatever their cells.
    pub referring: Vec<(String, Type)>,
    /// Set if its rows were left for an engine.
    pub outline: Option<Outline>,
    /// For each column, whether it is known to hold nothing but the texts `true` and `false`, and nulls.
    spells_truths: Vec<bool>,
}

pub fn source(path: &Path) -> Result<Arc<Source>> {
    let folder = path.parent().unwrap_or(Path::new(""));
    Ok(Source::new(path.display().to_string(), source::program_text(path)?, folder))
}

/// The statement that a data file named by itself stands for.
pub fn declaration(name: &str, path: &Path) -> Statement {
    let path = path.to_string_lossy();
    implied(
        &Source::new(DATA_FILE, format!("relation {} from {}.", spell_name(name), quote(&path)), ""),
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

/// Where queries are answered, which decides what is loaded.
#[derive(PartialEq)]
pub enum Site {
    Local,
    /// The tables of the server stay there.
    Postgres,
    /// Delimited and Parquet files and the tables of its catalog are left to Spark, which is started with these options.
    Spark(Vec<String>),
    /// Nowhere: the user takes the SQL away, so only names and types matter.
    Elsewhere,
}

/// What to read, by the name of the relation. Of one that is not listed, only the names of the columns are.
pub type Extent = BTreeMap<String, Needs>;

/// Whether a declaration leaves it to a file to name some columns.
pub fn is_open(declaration: &ast::Relation) -> bool {
    !declaration.files.is_empty() && (declaration.is_open || declaration.columns.is_none())
}

/// Reads the files and tables of one change, as far as the site needs them here.
pub struct Reader<'a> {
    pub site: &'a Site,
    /// Without one, it reads everything.
    pub extent: Option<&'a Extent>,
    /// An engine must see the snapshot that its tables were outlined in.
    pub servers: Servers,
    pub cluster: Cluster,
    pub pool: &'a Pool,
    pub budget: &'a Budget,
}

impl<'a> Reader<'a> {
    /// One that reads everything.
    pub fn new(pool: &'a Pool, budget: &'a Budget) -> Reader<'a> {
        Reader {
            site: &Site::Local,
            extent: None,
            servers: Servers::default(),
            cluster: Cluster::default(),
            pool,
            budget,
        }
    }

    /// Announces a declaration that is going to be read, since a server's tables are locked together.
    pub fn expect(&mut self, declaration: &ast::Relation) {
        if let Ok(Some(url)) = paths::url(declaration)
            && let Ok(mut options) = paths::options(declaration)
        {
            self.servers.expect(url, options.swap_remove(0));
        }
    }

    /// With any `frames`, it reads those in place of the paths.
    pub fn read(
        &mut self,
        declaration: &ast::Relation,
        frames: &[Arc<Frame>],
        referring: Vec<(String, Type)>,
    ) -> Result<File> {
        let (columns, mut options) = (wanted(declaration)?, paths::options(declaration)?);
        options.iter_mut().for_each(|options| Arc::make_mut(options).referring.clone_from(&referring));
        let shown = paths::shown(declaration);
        let found = match paths::url(declaration)? {
            Some(url) => {
                let (path, columns) = (Path::new(url), columns.as_deref());
                self.table(url, &Request { path, shown: &shown, columns, options: &options[0] })
            }
            None if frames.is_empty() => self.files(declaration, columns, &options, &shown),
            None => Ok((frame::load(frames, columns.as_deref(), &options[0], self.pool, self.budget)?, None)),
        };
        let (mut loaded, outline) =
            found.map_err(|error| error.at(&paths::span(declaration), "read here"))?;
        let of_cells = |(column, cells): (&source::LoadedColumn, &table::Column)| {
            column.need == Need::Nothing || truths::are_spelt(cells.iter().copied(), self.pool)
        };
        let spells_truths = match &outline {
            Some(outline) => outline.columns.iter().map(|column| column.spells_truths).collect(),
            None => loaded.columns.iter().zip(&loaded.table.columns).map(of_cells).collect(),
        };
        if *self.site == Site::Elsewhere {
            loaded.table = Table::empty(loaded.columns.len());
        }
        let extent = self.needs(declaration).map(|needs| needs.cloned());
        Ok(File {
            declaration: declaration.clone(),
            extent,
            shown,
            loaded,
            frames: frames.to_vec(),
            referring,
            outline,
            spells_truths,
        })
    }

    fn needs(&self, declaration: &ast::Relation) -> Option<Option<&Needs>> {
        self.extent
            .filter(|_| paths::can_be_read_twice(declaration))
            .map(|extent| extent.get(&declaration.name.text))
    }

    fn table(&mut self, url: &str, request: &Request) -> Result<(Loaded, Option<Outline>)> {
        if !matches!(self.site, Site::Postgres | Site::Elsewhere) {
            return Ok((self.servers.load(url, request, self.pool, self.budget)?, None));
        }
        let outline = self.servers.outline(url, request, self.budget)?;
        Ok((outline.without_rows(), Some(outline)))
    }

    fn files(
        &self,
        declaration: &ast::Relation,
        columns: Option<Vec<Wanted>>,
        options: &[Arc<Options>],
        shown: &str,
    ) -> Result<(Loaded, Option<Outline>)> {
        if *self.site == Site::Elsewhere {
            Outline::admit_assuming(shown, options)?;
            let typed = |column: &Wanted| Some((column.name.clone(), Some(column.declared?)));
            let closed = columns.as_ref().filter(|_| !is_open(declaration));
            if let Some(columns) = closed.and_then(|columns| columns.iter().map(typed).collect()) {
                return Ok((Outline::assumed(shown, columns, &options[0]).without_rows(), None));
            }
        }
        if let Site::Spark(_) = self.site {
            let declared = spark::Declared { declaration, columns, options, shown };
            return spark::read(declared, &self.cluster, self.pool, self.budget);
        }
        let mut sources = paths::sources(declaration, columns, options, self.budget)?;
        match self.needs(declaration) {
            Some(None) => return Ok((source::headings(&sources, self.budget)?, None)),
            Some(Some(needs)) => sources.narrow(needs),
            None => {}
        }
        Ok((source::load(&sources, self.pool, self.budget)?, None))
    }
}

impl File {
    /// Whether it was read for this very declaration, and as far as the reader would.
    pub fn serves(&self, declaration: &ast::Relation, reader: &Reader) -> bool {
        self.declaration == *declaration
            && self.extent.as_ref().is_none_or(|extent| reader.needs(declaration) == Some(extent.as_ref()))
            && self.declaration.paths().map(paths::resolve).eq(declaration.paths().map(paths::resolve))
    }

    pub fn has_frames(&self, frames: &[Arc<Frame>]) -> bool {
        self.frames.iter().map(Arc::as_ptr).eq(frames.iter().map(Arc::as_ptr))
    }

    /// Whether its rows are surely those of `other`, in the same order.
    pub fn has_rows_of(&self, other: &File) -> bool {
        let is_in_memory = !self.frames.is_empty() && self.has_frames(&other.frames);
        std::ptr::eq(self, other) || is_in_memory || self.loaded.has_rows_of(&other.loaded)
    }

    /// Whether a column spells truths in all the rows but the `retracted` ones, which ascend.
    pub fn spells_truths_without(&self, column: usize, retracted: &[u32], pool: &Pool) -> bool {
        let cells = self.loaded.table.columns[column].iter().zip(0..);
        let standing = cells.filter(|(_, row)| retracted.binary_search(row).is_err()).map(|(&cell, _)| cell);
        self.spells_truths[column] || (!retracted.is_empty() && truths::are_spelt(standing, pool))
    }

    /// Whether one statement named the files of both, whatever has been declared since.
    pub fn has_source_of(&self, other: &File) -> bool {
        let place = |file: &File| {
            let span = &file.declaration.paths().next()?.span;
            Some((Arc::as_ptr(&span.source), span.range.start))
        };
        place(self) == place(other)
    }
}

/// The relation that a declaration makes, typed by what its file holds.
pub fn relation(declaration: &ast::Relation, file: Option<&File>) -> Result<Relation> {
    let (name, wanted) = (&declaration.name.text, wanted(declaration)?);
    let declared = |column: &Wanted| column.declared.map(|kind| Typing::declared(kind, name, &column.name));
    let columns = match (file, &wanted) {
        (None, None) => return Err(undescribed(&declaration.name.span).into()),
        (None, Some(wanted)) => {
            wanted.iter().map(|it| Column { name: it.name.clone(), typing: declared(it) }).collect()
        }
        (Some(file), _) => {
            let by_name: HashMap<&str, &Wanted> =
                wanted.iter().flatten().map(|column| (&*column.name, column)).collect();
            let column = |column: &source::LoadedColumn| {
                let found = || match column.kind? {
                    kind if column.is_typed => {
                        Some(Typing::new(kind, format!("`{name}.{}` is {kind} in its frame", column.name)))
                    }
                    kind => Some(Typing::found(kind, name, &column.name, column.evidence.as_deref())),
                };
                let typing = by_name.get(&*column.name).copied().and_then(declared).or_else(found);
                let typing = typing.map(|typing| Typing { offset: column.offset.clone(), ..typing });
                Column { name: column.name.clone(), typing }
            };
            file.loaded.columns.iter().map(column).collect()
        }
    };
    Ok(Relation::new(name, columns))
}

fn undescribed(span: &Span) -> Problem {
    Problem::new("relation", "a relation needs its columns, or a file to take them from")
        .at(span, "neither")
        .help("write `relation R(a, b).` or `relation R from \"r.csv\".`")
}
