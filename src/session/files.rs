//! Declarations of relations, and the files that they name.

use std::path::Path;
use std::sync::Arc;

use super::Site;
use crate::budget::Budget;
use crate::data::read::{self, Loaded, Options, Outline, Request, Servers, Wanted};
use crate::data::{Pool, Table, Type};
use crate::error::{Error, Problem, Result, Source, Span};
use crate::program::{Column, Relation, Typing};
use crate::syntax::ast::{self, Name, Statement, StatementKind};
use crate::syntax::{quote, spell_name};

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
    Ok(Source::new(
        path.display().to_string(),
        read::program_text(path)?,
        path.parent().unwrap_or(Path::new("")),
    ))
}

fn is_url(path: &str) -> bool {
    path.starts_with("postgres://") || path.starts_with("postgresql://")
}

/// Where a path written in a program leads.
pub fn resolve(path: &Name) -> std::path::PathBuf {
    if path.text == "-" || is_url(&path.text) {
        path.text.clone().into()
    } else {
        path.span.source.folder.join(&path.text)
    }
}

/// The statement that a data file named by itself stands for.
pub fn declaration(name: &str, path: &Path) -> Statement {
    let path = path.to_string_lossy();
    let source =
        Source::new("<data file>", format!("relation {} from {}.", spell_name(name), quote(&path)), "");
    let span = source.span(0..source.text.len());
    let at = |text: &str| Name { text: text.into(), span: span.clone() };
    let file = Some(ast::File { path: at(&path), options: Vec::new() });
    Statement { kind: StatementKind::Relation(ast::Relation { name: at(name), columns: None, file }), span }
}

/// One declaration for each relation. One that gives only columns is joined to one that gives only a file.
pub fn merge<'s>(
    declarations: impl Iterator<Item = &'s ast::Relation>,
    problems: &mut Vec<Problem>,
) -> Vec<ast::Relation> {
    let (mut merged, files): (Vec<ast::Relation>, Vec<_>) =
        declarations.cloned().partition(|relation| relation.columns.is_some());
    for relation in files {
        let known = merged.iter().map(|other| other.name.text.as_str());
        match crate::data::names::find(&relation.name.text, known).map(|at| &mut merged[at]) {
            Ok(other) if other.file.is_none() && relation.file.is_some() => other.file = relation.file,
            _ => merged.push(relation),
        }
    }
    let mut kept: Vec<ast::Relation> = Vec::new();
    for relation in merged {
        let Name { text, span } = &relation.name;
        match kept.iter().find(|other| other.name.text == *text) {
            Some(first) => problems.push(
                Problem::new("duplicate", format!("`{text}` is already declared at {}", first.name.span))
                    .at(span, "declared again")
                    .help("a relation has one declaration and at most one file"),
            ),
            None => kept.push(relation),
        }
    }
    kept
}

/// The columns that a declaration lists, if it does.
pub fn wanted(declaration: &ast::Relation) -> Result<Option<Vec<Wanted>>> {
    let Some(columns) = &declaration.columns else { return Ok(None) };
    let (mut wanted, mut problems) = (Vec::<Wanted>::new(), Vec::new());
    for ast::Column { name, kind } in columns {
        if wanted.iter().any(|other| other.name == name.text) {
            problems.push(
                Problem::new("duplicate", format!("column `{}` is declared twice", name.text))
                    .at(&name.span, "again"),
            );
        }
        let declared = kind.as_ref().and_then(|kind| {
            let found = [Type::Number, Type::Text, Type::Date]
                .into_iter()
                .find(|known| known.to_string() == kind.text);
            let unknown = || {
                Problem::new("type", format!("there is no type `{}`", kind.text)).at(&kind.span, "unknown")
            };
            problems
                .extend(found.is_none().then(|| unknown().help("the types are `number`, `text` and `date`")));
            found
        });
        wanted.push(Wanted { name: name.text.clone(), declared });
    }
    Error::unless_empty(problems)?;
    Ok(Some(wanted))
}

pub fn options(relation: &Name, file: &ast::File) -> Result<Options> {
    let (mut options, mut problems) = (Options::default(), Vec::new());
    for (at, (name, setting)) in file.options.iter().enumerate() {
        let mut set = || {
            if file.options[..at].iter().any(|(earlier, _)| earlier.text == name.text) {
                return Err(Problem::new("option", format!("option `{}` is given twice", name.text)));
            }
            let not_a_count =
                |_| Problem::new("option", format!("{setting} is not a whole number of a usable size"));
            let setting = match setting.clone() {
                ast::Setting::Text(text) => read::Setting::Text(text),
                ast::Setting::Number(number) => read::Setting::Count(number.parse().map_err(not_a_count)?),
                ast::Setting::Flag(flag) => read::Setting::Flag(flag),
                ast::Setting::List(texts) => read::Setting::List(texts),
            };
            options.set(&name.text, &setting)
        };
        problems.extend(set().err().map(|problem| problem.at(&name.span, "this option")));
    }
    Error::unless_empty(problems)?;
    options.for_relation(&relation.text);
    Ok(options)
}

pub fn options_of(declaration: &ast::Relation) -> Result<Options> {
    declaration.file.as_ref().map_or(Ok(Options::default()), |file| options(&declaration.name, file))
}

/// Reads the files and tables of one change, as far as the site needs them here.
pub struct Reader<'a> {
    pub site: &'a Site,
    pub servers: Servers,
    pub pool: &'a Pool,
    pub budget: &'a Budget,
}

impl Reader<'_> {
    pub fn read(&mut self, declaration: &ast::Relation, file: &ast::File) -> Result<File> {
        let (path, columns, options) =
            (resolve(&file.path), wanted(declaration)?, options(&declaration.name, file)?);
        let url = Some(file.path.text.as_str()).filter(|text| is_url(text));
        // A URL may hold a password.
        let shown = url.map_or(path.display().to_string(), |_| format!("postgres:{}", declaration.name.text));
        let request = Request { path: &path, shown: &shown, columns: columns.as_deref(), options: &options };
        let placed = |error: Error| error.at(&file.path.span, "read here");
        let outline = self.outline(url, &request).map_err(placed)?;
        let loaded = match &outline {
            Some(outline) => outline.without_rows(),
            None => self.load(url, &request).map_err(placed)?,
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

    fn load(&mut self, url: Option<&str>, request: &Request) -> Result<Loaded> {
        let typed = request.columns.filter(|columns| columns.iter().all(|column| column.declared.is_some()));
        match (self.site, url, typed) {
            (_, Some(url), _) => self.servers.load(url, request, self.pool, self.budget),
            (Site::Elsewhere, _, Some(columns)) => {
                let columns = columns.iter().map(|column| (column.name.clone(), column.declared)).collect();
                Ok(Outline::assumed(request.shown, columns, request.options).without_rows())
            }
            (Site::Elsewhere, _, None) => {
                let loaded = read::load(request, self.pool, self.budget)?;
                Ok(Loaded { table: Table::empty(loaded.columns.len()), ..loaded })
            }
            _ => read::load(request, self.pool, self.budget),
        }
    }
}

impl File {
    /// Whether it was read for this very declaration.
    pub fn serves(&self, declaration: &ast::Relation) -> bool {
        let path = |declaration: &ast::Relation| declaration.file.as_ref().map(|file| resolve(&file.path));
        self.declaration == *declaration && path(&self.declaration) == path(declaration)
    }
}

/// The relation that a declaration makes, typed by what its file holds.
pub fn relation(declaration: &ast::Relation, file: Option<&File>) -> Result<Relation> {
    let (name, wanted) = (&declaration.name.text, wanted(declaration)?);
    let declared = |column: &Wanted| column.declared.map(|kind| Typing::declared(kind, name, &column.name));
    let columns = match (file, &wanted) {
        (None, None) => return Err(undescribed(&declaration.name.span).into()),
        (None, Some(wanted)) => wanted
            .iter()
            .map(|column| Column { name: column.name.clone(), typing: declared(column) })
            .collect(),
        (Some(file), _) => {
            let column = |(at, column): (usize, &read::LoadedColumn)| {
                let found =
                    || Some(Typing::found(column.kind?, name, &column.name, column.evidence.as_deref()));
                Column {
                    name: column.name.clone(),
                    typing: wanted.as_ref().and_then(|wanted| declared(&wanted[at])).or_else(found),
                }
            };
            file.loaded.columns.iter().enumerate().map(column).collect()
        }
    };
    Ok(Relation::new(name, columns))
}

fn undescribed(span: &Span) -> Problem {
    Problem::new("relation", "a relation needs its columns, or a file to take them from")
        .at(span, "neither")
        .help("write `relation R(a, b).` or `relation R from \"r.csv\".`")
}
