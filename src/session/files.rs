//! The files that declarations name, and the relations that they make.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::declarations::wanted;
use crate::budget::Budget;
use crate::error::{Error, Problem, Result, Source, Span};
use crate::program::{Column, Relation, Typing};
use crate::source::{self, Loaded, Needs, Options, Outline, Request, Servers, Wanted};
use crate::syntax::ast::{self, Name, Statement, StatementKind};
use crate::syntax::{quote, spell_name};
use crate::table::{Pool, Table};

/// A data file or a server's table that has been read.
pub struct File {
    /// The declaration that it was read for.
    pub declaration: ast::Relation,
    pub shown: String,
    pub loaded: Loaded,
    /// Set if its rows were left for an engine.
    pub outline: Option<Outline>,
}

pub fn source(path: &Path) -> Result<Arc<Source>> {
    let folder = path.parent().unwrap_or(Path::new(""));
    Ok(Source::new(path.display().to_string(), source::program_text(path)?, folder))
}

fn is_url(path: &str) -> bool {
    path.starts_with("postgres://") || path.starts_with("postgresql://")
}

/// Where a path written in a program leads.
pub fn resolve(path: &Name) -> std::path::PathBuf {
    let is_no_path = path.text == "-" || is_url(&path.text);
    if is_no_path { path.text.clone().into() } else { path.span.source.folder.join(&path.text) }
}

/// The statement that a data file named by itself stands for.
pub fn declaration(name: &str, path: &Path) -> Statement {
    let path = path.to_string_lossy();
    let source =
        Source::new("<data file>", format!("relation {} from {}.", spell_name(name), quote(&path)), "");
    let span = source.span(0..source.text.len());
    let at = |text: &str| Name { text: text.into(), span: span.clone() };
    let file = Some(ast::File { path: at(&path), options: Vec::new() });
    let relation = ast::Relation { name: at(name), columns: None, is_open: false, file };
    Statement { kind: StatementKind::Relation(relation), span }
}

fn options(declaration: &ast::Relation, file: &ast::File) -> Result<Options> {
    let (mut options, mut problems) = (Options::default(), Vec::new());
    for (at, (name, setting)) in file.options.iter().enumerate() {
        let mut set = || {
            if file.options[..at].iter().any(|(earlier, _)| earlier.text == name.text) {
                return Err(Problem::new("option", format!("option `{}` is given twice", name.text)));
            }
            let not_a_count =
                |_| Problem::new("option", format!("{setting} is not a whole number of a usable size"));
            let setting = match setting.clone() {
                ast::Setting::Text(text) => source::Setting::Text(text),
                ast::Setting::Number(number) => source::Setting::Count(number.parse().map_err(not_a_count)?),
                ast::Setting::Flag(flag) => source::Setting::Flag(flag),
                ast::Setting::List(texts) => source::Setting::List(texts),
            };
            options.set(&name.text, &setting)
        };
        problems.extend(set().err().map(|problem| problem.at(&name.span, "this option")));
    }
    Error::unless_empty(problems)?;
    options.for_relation(&declaration.name.text, declaration.is_open);
    Ok(options)
}

pub fn options_of(declaration: &ast::Relation) -> Result<Options> {
    declaration.file.as_ref().map_or(Ok(Options::default()), |file| options(declaration, file))
}

/// Where queries are answered, which decides what is loaded.
#[derive(PartialEq)]
pub enum Site {
    Local,
    /// The tables of the server stay there.
    Postgres,
    /// Delimited and Parquet files are left to Spark, which is started with these options.
    Spark(Vec<String>),
    /// Nowhere: the user takes the SQL away, so only names and types matter.
    Elsewhere,
}

/// How far to read the columns that no declaration names.
pub enum Extent {
    Whole,
    /// Their names only.
    Headings,
    /// By the name of the relation.
    Needed(BTreeMap<String, Needs>),
}

/// Whether a declaration leaves it to a file to name some columns.
pub fn is_open(declaration: &ast::Relation) -> bool {
    declaration.file.is_some() && (declaration.is_open || declaration.columns.is_none())
}

/// Reads the files and tables of one change, as far as the site needs them here.
pub struct Reader<'a> {
    pub site: &'a Site,
    pub extent: Extent,
    /// An engine must see the snapshot that its tables were outlined in.
    pub servers: Servers,
    pub pool: &'a Pool,
    pub budget: &'a Budget,
}

impl<'a> Reader<'a> {
    /// One that reads everything.
    pub fn new(pool: &'a Pool, budget: &'a Budget) -> Reader<'a> {
        Reader { site: &Site::Local, extent: Extent::Whole, servers: Servers::default(), pool, budget }
    }

    pub fn read(&mut self, declaration: &ast::Relation, file: &ast::File) -> Result<File> {
        let (path, columns, mut options) =
            (resolve(&file.path), wanted(declaration)?, options(declaration, file)?);
        if let Extent::Needed(needs) = &self.extent {
            options.for_needs(needs.get(&declaration.name.text).cloned());
        }
        let url = Some(file.path.text.as_str()).filter(|text| is_url(text));
        // A URL may hold a password.
        let shown = url.map_or(path.display().to_string(), |_| format!("postgres:{}", declaration.name.text));
        let request = Request { path: &path, shown: &shown, columns: columns.as_deref(), options: &options };
        let placed = |error: Error| error.at(&file.path.span, "read here");
        let outline = self.outline(url, &request).map_err(placed)?;
        let loaded = match &outline {
            Some(outline) => outline.without_rows(),
            None if is_open(declaration) && matches!(self.extent, Extent::Headings) => {
                source::headings(&request, self.budget).map_err(placed)?
            }
            None => self.load(url, &request, is_open(declaration)).map_err(placed)?,
        };
        Ok(File { declaration: declaration.clone(), shown, loaded, outline })
    }

    fn outline(&mut self, url: Option<&str>, request: &Request) -> Result<Option<Outline>> {
        match (self.site, url) {
            (Site::Postgres | Site::Elsewhere, Some(url)) => {
                self.servers.outline(url, request, self.budget).map(Some)
            }
            (Site::Spark(_), None) => Outline::of_file(request, self.budget),
            _ => Ok(None),
        }
    }

    fn load(&mut self, url: Option<&str>, request: &Request, is_open: bool) -> Result<Loaded> {
        if *self.site == Site::Elsewhere {
            Outline::admit_assuming(request.shown, request.options)?;
        }
        let typed = request
            .columns
            .filter(|columns| !is_open && columns.iter().all(|column| column.declared.is_some()));
        match (self.site, url, typed) {
            (_, Some(url), _) => self.servers.load(url, request, self.pool, self.budget),
            (Site::Elsewhere, _, Some(columns)) => {
                let columns = columns.iter().map(|column| (column.name.clone(), column.declared)).collect();
                Ok(Outline::assumed(request.shown, columns, request.options).without_rows())
            }
            (Site::Elsewhere, _, None) => {
                let loaded = source::load(request, self.pool, self.budget)?;
                Ok(Loaded { table: Table::empty(loaded.columns.len()), ..loaded })
            }
            _ => source::load(request, self.pool, self.budget),
        }
    }
}

impl File {
    /// Whether it was read for this very declaration.
    pub fn serves(&self, declaration: &ast::Relation) -> bool {
        let path = |declaration: &ast::Relation| declaration.file.as_ref().map(|file| resolve(&file.path));
        self.declaration == *declaration && path(&self.declaration) == path(declaration)
    }

    /// Whether one statement named both files, whatever has been declared since.
    pub fn has_source_of(&self, other: &File) -> bool {
        let place = |file: &File| {
            let span = &file.declaration.file.as_ref()?.path.span;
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
                let found =
                    || Some(Typing::found(column.kind?, name, &column.name, column.evidence.as_deref()));
                let typing = by_name.get(&*column.name).copied().and_then(declared).or_else(found);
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
