//! Which relations are left to Spark, and how it is told where they are.

use std::path::Path;

use super::{Declared, Found, paths};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::remote::{self, Cluster, MOST_VALUES};
use crate::source::{self, Outline, Request};
use crate::syntax::ast::{self, Statement, StatementKind};
use crate::table::Pool;

/// Several local files of up to this size in all may have few enough rows to be sent along.
const FEW_BYTES: u64 = 64 << 20;

/// Whether some declaration names a table in Spark's catalog.
pub fn uses_catalog(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        StatementKind::Relation(declaration) => {
            declaration.paths().any(|path| paths::catalog_table(path).is_some())
        }
        _ => false,
    })
}

/// Outlines a relation that Spark is to read. Otherwise it reads the rows, which are then sent along with the job.
pub(super) fn read(declared: Declared, cluster: &Cluster, pool: &Pool, budget: &Budget) -> Result<Found> {
    let is_remote = |path: &ast::Name| paths::is_on_cluster(path) || paths::on_disk(path) != path.text;
    let mut found = if declared.declaration.paths().any(is_remote) {
        Found::Outline(declared.outlined_by_spark(cluster, budget)?)
    } else {
        read_local(&declared, cluster, pool, budget)?
    };
    if let Found::Outline(outline) = &mut found {
        cluster.infer(outline, budget)?;
    }
    Ok(found)
}

fn read_local(declared: &Declared, cluster: &Cluster, pool: &Pool, budget: &Budget) -> Result<Found> {
    let sources = paths::sources(declared.declaration, declared.columns.clone(), declared.options, budget)?;
    if let Some(only_file) = sources.only() {
        let Some(mut outline) = Outline::of_file(&only_file, budget)? else {
            return Ok(Found::Rows(source::load(&sources, pool, budget)?));
        };
        outline.notes.extend(sources.notes());
        return Ok(Found::Outline(outline));
    }
    // The local reader takes files that differ from each other, and needs no shared disk.
    if sources.bytes() <= FEW_BYTES {
        let loaded = source::load(&sources, pool, budget)?;
        if loaded.table.len <= MOST_VALUES {
            return Ok(Found::Rows(loaded));
        }
    }
    Ok(Found::Outline(declared.outlined_by_spark(cluster, budget)?))
}

impl Declared<'_> {
    fn outlined_by_spark(&self, cluster: &Cluster, budget: &Budget) -> Result<Outline> {
        let Declared { declaration, columns, options, shown } = self;
        let refused = |why: &str| Err(Problem::new("engine", format!("{shown}: {why}")).into());
        let [own] = &options[..] else { return refused("Spark reads a relation's files under one `with`") };
        let request = Request { path: Path::new(""), shown, columns: columns.as_deref(), options: own };
        if declaration.paths().any(|path| paths::catalog_table(path).is_some()) {
            if declaration.paths().count() > 1 {
                return refused("a table of Spark cannot be one of several sources");
            }
            return cluster.outline_table(&request, budget);
        }
        let urls: Vec<String> =
            paths::each(declaration, options).map(|own| url(&own.base, own.path)).collect();
        cluster.outline_files(&urls, &request, budget)
    }
}

/// The URL by which Spark finds a path. The program's folder, and any path that exists, are escaped so that Spark
/// does not take them for patterns.
fn url(base: &Path, path: &ast::Name) -> String {
    let written = paths::on_disk(path);
    let whole = base.join(written);
    let absolute = |path: &Path| {
        let path = std::path::absolute(path.join(".")).unwrap_or(path.into());
        remote::escaped(path.to_string_lossy().trim_end_matches('/'))
    };
    if paths::is_on_cluster(path) {
        path.text.clone()
    } else if whole.exists() {
        format!("file:{}", absolute(&whole))
    } else if written.starts_with('/') {
        format!("file:{written}")
    } else {
        format!("file:{}/{written}", absolute(base))
    }
}
