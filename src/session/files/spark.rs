//! Which relations are left to Spark, and how it is told where they are.

use std::path::Path;
use std::sync::Arc;

use super::paths;
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::remote::{self, Cluster, MOST_VALUES};
use crate::source::{self, Loaded, Options, Outline, Request, Wanted};
use crate::syntax::ast::{self, Statement, StatementKind};
use crate::table::Pool;

/// Several local files of up to this size in all may have few enough rows to be sent along.
const FEW_BYTES: u64 = 64 << 20;

pub fn uses_catalog(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        StatementKind::Relation(declaration) => {
            declaration.paths().any(|path| paths::catalog_table(path).is_some())
        }
        _ => false,
    })
}

pub struct Declared<'a> {
    pub declaration: &'a ast::Relation,
    pub columns: Option<Vec<Wanted>>,
    pub options: &'a [Arc<Options>],
    pub shown: &'a str,
}

/// The relation's outline and no rows, or else its rows, which are then sent along.
pub fn read(
    declared: Declared,
    cluster: &Cluster,
    pool: &Pool,
    budget: &Budget,
) -> Result<(Loaded, Option<Outline>)> {
    let Declared { declaration, columns, options, .. } = &declared;
    let is_remote = |path: &ast::Name| paths::is_on_cluster(path) || paths::on_disk(path) != path.text;
    let mut outline = if declaration.paths().any(is_remote) {
        declared.described(cluster, budget)?
    } else {
        let sources = paths::sources(declaration, columns.clone(), options, budget)?;
        let load = || source::load(&sources, pool, budget).map(|loaded| (loaded, None));
        match sources.only().map(|request| Outline::of_file(&request, budget)).transpose()? {
            Some(Some(outline)) => {
                Outline { notes: [outline.notes.clone(), sources.notes()].concat(), ..outline }
            }
            Some(None) => return load(),
            // The local reader takes files that differ from each other, and needs no shared disk.
            None if sources.bytes() <= FEW_BYTES => match load() {
                Ok((loaded, _)) if loaded.table.len > MOST_VALUES => declared.described(cluster, budget)?,
                few => return few,
            },
            None => declared.described(cluster, budget)?,
        }
    };
    cluster.infer(&mut outline, budget)?;
    Ok((outline.without_rows(), Some(outline)))
}

impl Declared<'_> {
    fn described(&self, cluster: &Cluster, budget: &Budget) -> Result<Outline> {
        let Declared { declaration, columns, options, shown } = self;
        let refused = |why: &str| Err(Problem::new("engine", format!("{shown}: {why}")).into());
        let [own] = &options[..] else { return refused("Spark reads a relation's files under one `with`") };
        let request = Request { path: Path::new(""), shown, columns: columns.as_deref(), options: own };
        match declaration.paths().filter_map(paths::catalog_table).count() {
            0 => {}
            _ if declaration.paths().count() > 1 => {
                return refused("a table of Spark cannot be one of several sources");
            }
            _ => return cluster.outline_table(&request, budget),
        }
        let urls = paths::each(declaration, options).map(|(base, path, _)| url(&base, path));
        cluster.outline_files(&Vec::from_iter(urls), &request, budget)
    }
}

/// Neither the program's folder nor a name that exists is a pattern.
fn url(base: &Path, path: &ast::Name) -> String {
    let (written, whole) = (paths::on_disk(path), base.join(paths::on_disk(path)));
    let absolute = |path: &Path| {
        let path = std::path::absolute(path.join(".")).unwrap_or(path.into());
        remote::escaped(path.to_string_lossy().trim_end_matches('/'))
    };
    match () {
        _ if paths::is_on_cluster(path) => path.text.clone(),
        _ if whole.exists() => format!("file:{}", absolute(&whole)),
        _ if written.starts_with('/') => format!("file:{written}"),
        _ => format!("file:{}/{written}", absolute(base)),
    }
}
