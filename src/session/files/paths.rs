//! Where the paths of a declaration lead, and the options that each is read with.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::budget::Budget;
use crate::error::{Error, Problem, Result, Span};
use crate::source::{self, Options, Sources, WantedColumn};
use crate::syntax::ast::{self, Name};
use crate::syntax::list;

/// The name of the [`crate::error::Source`] of the declaration that is made up for a relation of frames.
pub const FRAME: &str = "<frame>";

pub fn is_frame(path: &Name) -> bool {
    path.span.source.name == FRAME
}

pub fn is_url(path: &Name) -> bool {
    !is_frame(path) && (path.text.starts_with("postgres://") || path.text.starts_with("postgresql://"))
}

/// The file systems that only Spark reaches.
const SCHEMES: [&str; 14] = [
    "hdfs", "viewfs", "webhdfs", "s3a", "s3", "s3n", "gs", "abfs", "abfss", "wasb", "wasbs", "oss", "ofs",
    "dbfs",
];

/// If a path names a table in Spark's catalog, the name after `spark:`, which may be empty.
pub fn catalog_table(path: &Name) -> Option<&str> {
    Some(path.text.strip_prefix("spark:")?.trim_start_matches('/'))
}

pub fn is_on_cluster(path: &Name) -> bool {
    catalog_table(path).is_some()
        || path.text.split_once(":/").is_some_and(|(scheme, _)| SCHEMES.contains(&scheme))
}

/// The path, without any `file://`. As in Hadoop, the rest has no escapes.
pub fn on_disk(path: &Name) -> &str {
    let rest =
        ["file://localhost", "file://", "file:"].into_iter().find_map(|start| path.text.strip_prefix(start));
    rest.filter(|rest| rest.starts_with('/')).unwrap_or(&path.text)
}

/// Whether a path names something other than a place on disk.
pub fn is_off_disk(path: &Name) -> bool {
    path.text == "-" || is_frame(path) || is_url(path) || is_on_cluster(path)
}

/// Where a path written in a program leads, if no option `folder` applies.
pub fn resolve(path: &Name) -> PathBuf {
    if is_off_disk(path) { path.text.clone().into() } else { base(path).join(on_disk(path)) }
}

pub fn base(path: &Name) -> &Path {
    &path.span.source.folder
}

/// The paths of a declaration, in messages.
pub fn shown(declaration: &ast::Relation) -> String {
    // A URL may hold a password.
    let shown = |path| {
        if is_url(path) {
            format!("postgres:{}", declaration.name.text)
        } else {
            resolve(path).display().to_string()
        }
    };
    list(declaration.paths().map(shown), ", ")
}

/// The stretch of a declaration from its first path to its last.
pub fn span(declaration: &ast::Relation) -> Span {
    let whole = |first: Span, last: Span| Span { range: first.range.start..last.range.end, ..first };
    declaration.paths().map(|path| path.span.clone()).reduce(whole).unwrap_or(declaration.name.span.clone())
}

/// The URL of a relation that is a server's table.
pub fn url(declaration: &ast::Relation) -> Result<Option<&str>> {
    let Some(url) = declaration.paths().find(|path| is_url(path)) else { return Ok(None) };
    if declaration.paths().count() > 1 {
        let problem = Problem::new("relation", "a server's table cannot be one of several sources");
        return Err(problem
            .at(&url.span, "not a file")
            .help("export it, or give it a relation of its own")
            .into());
    }
    Ok(Some(&url.text))
}

/// The options of each `with` of a declaration. The columns that any of them adds are added to all.
pub fn options(declaration: &ast::Relation) -> Result<Vec<Arc<Options>>> {
    let mut all = Vec::new();
    let mut whole = Options::default();
    let mut problems = Vec::new();
    for ast::Files { options: settings, paths } in &declaration.files {
        let mut options = Options::default();
        for (at, (name, setting)) in settings.iter().enumerate() {
            let mut set = || {
                if settings[..at].iter().any(|(earlier, _)| earlier.text == name.text) {
                    return Err(Problem::new("option", format!("option `{}` is given twice", name.text)));
                }
                options.set(&name.text, &value(setting)?)?;
                if problems.is_empty() { whole.add_columns_of(&options) } else { Ok(()) }
            };
            if let Err(problem) = set() {
                problems.push(problem.at(&name.span, "this option"));
            }
        }
        for table in paths.iter().filter_map(catalog_table).filter(|table| !table.is_empty()) {
            options.set("table", &source::Setting::Text(table.into()))?;
        }
        options.for_relation(&declaration.name.text, declaration.is_open);
        all.push(options);
    }
    Error::unless_empty(problems)?;
    Ok(all.into_iter().map(|options| Arc::new(options.with_columns_of(&whole))).collect())
}

fn value(setting: &ast::Setting) -> Result<source::Setting, Problem> {
    let not_a_count = |_| Problem::new("option", format!("{setting} is not a whole number of a usable size"));
    Ok(match setting.clone() {
        ast::Setting::Text(text) => source::Setting::Text(text),
        ast::Setting::Number(number) => source::Setting::Count(number.parse().map_err(not_a_count)?),
        ast::Setting::Flag(flag) => source::Setting::Flag(flag),
        ast::Setting::List(texts) => source::Setting::List(texts),
        ast::Setting::Pairs(pairs) => source::Setting::Pairs(pairs),
    })
}

/// One path of a declaration.
pub struct DeclaredPath<'a> {
    /// The folder that the path starts from.
    pub base: PathBuf,
    pub path: &'a Name,
    pub options: &'a Arc<Options>,
}

pub fn each<'a>(
    declaration: &'a ast::Relation,
    options: &'a [Arc<Options>],
) -> impl Iterator<Item = DeclaredPath<'a>> {
    declaration.files.iter().zip(options).flat_map(|(files, options)| {
        files.paths.iter().map(move |path| DeclaredPath {
            base: base(path).join(options.folder()),
            path,
            options,
        })
    })
}

/// The files that the paths now stand for.
pub fn sources(
    declaration: &ast::Relation,
    columns: Option<Vec<WantedColumn>>,
    options: &[Arc<Options>],
    budget: &Budget,
) -> Result<Sources> {
    let mut sources = Sources::new(columns);
    for DeclaredPath { base, path, options } in each(declaration, options) {
        if is_on_cluster(path) {
            let help = "ask with `query --engine spark`; for `show sql`, declare each column with its type";
            return Err(Problem::new("file", format!("only Spark can read {}", path.text))
                .at(&path.span, "here")
                .help(help)
                .into());
        }
        sources
            .add(&base, on_disk(path), options, budget)
            .map_err(|error| error.at(&path.span, "read here"))?;
    }
    Ok(sources)
}

/// Whether all the files of a declaration can be opened twice, as a pipe cannot. A glob or a folder never
/// stands for a pipe.
pub fn can_be_read_twice(declaration: &ast::Relation) -> bool {
    let is_on_disk = |path: PathBuf| path.metadata().map_or(true, |found| found.is_file() || found.is_dir());
    options(declaration).is_ok_and(|options| {
        each(declaration, &options)
            .all(|DeclaredPath { base, path, .. }| !is_off_disk(path) && is_on_disk(base.join(on_disk(path))))
    })
}

/// Whether all the files that a statement reads can be opened twice.
pub fn can_be_read_again(statement: &ast::Statement) -> bool {
    if let ast::StatementKind::Relation(declaration) = &statement.kind {
        can_be_read_twice(declaration)
    } else {
        true
    }
}

/// The size of the files that the statements name, as far as they can be found.
pub fn bytes(statements: &[ast::Statement], budget: &Budget) -> u64 {
    let of = |statement: &ast::Statement| {
        let ast::StatementKind::Relation(declaration) = &statement.kind else { return None };
        Some(sources(declaration, None, &options(declaration).ok()?, budget).ok()?.bytes())
    };
    statements.iter().filter_map(of).sum()
}
