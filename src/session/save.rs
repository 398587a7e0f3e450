//! The session as a program that restores it.

use std::fmt::Write;
use std::path::Path;

use super::catalog::query_name;
use super::dataset::WholeDatabase;
use super::files::paths;
use crate::password;
use crate::program::{Fact, RelId, SchemaColumn};
use crate::repair::Semantics;
use crate::source::Original;
use crate::syntax::ast::{self, StatementKind};
use crate::syntax::{list, quote_name};
use crate::table::Table;
use crate::update::UpdatedRows;

impl WholeDatabase {
    /// A program that restores the session. It names the data files, and has a fact for each other row.
    /// Its paths hold from `folder` or, without one, from anywhere.
    pub fn to_program(&self, folder: Option<&Path>) -> String {
        let schema = self.program().schema_as_loaded();
        let mut declarations = String::new();
        let mut facts = String::new();
        for id in self.stored_relations() {
            let mut first_written_row = 0;
            if let Some(declaration) = self.file_declaration(id, folder) {
                _ = writeln!(declarations, "{}.", password::removed(&declaration.to_string()));
                first_written_row = self.store().rows_in_file(id);
            } else {
                let columns = list(schema[id].columns.iter().map(column_declaration), ", ");
                _ = writeln!(declarations, "relation {}({columns}).", quote_name(&schema[id].name));
            }
            let (table, rows) = self.rows_as_loaded(id, first_written_row);
            for row in rows {
                let fact = Fact { relation: id, values: table.row(row).collect() };
                _ = writeln!(facts, "{}.", fact.format(&schema, &self.pool));
            }
        }

        let line = |statement: &ast::Statement| format!("{statement}\n");
        let is_declaration =
            |statement: &ast::Statement| matches!(statement.kind, StatementKind::Relation(_));
        let rules = self.catalog.statements.iter().filter(|own| !is_declaration(own)).map(line).collect();
        let queries =
            self.catalog.queries.iter().filter(|query| query_name(query).is_some()).map(line).collect();
        let mut semantics = String::new();
        if self.semantics != Semantics::default() {
            semantics = format!("semantics {}.\n", self.semantics.name());
        }
        let parts = [declarations, rules, semantics, facts, queries];
        list(parts.iter().filter(|part| !part.is_empty()), "\n")
    }

    /// The rows of a relation from the number `first` on, as they are before any update, and a table that has them.
    fn rows_as_loaded(&self, id: RelId, first: usize) -> (&Table, Vec<usize>) {
        if let Some(UpdatedRows { loaded, .. }) = self.updated_rows(id) {
            return (
                &loaded.table,
                (first..loaded.table.len).filter(|&row| !loaded.is_retracted(row)).collect(),
            );
        }
        let mut rows: Vec<_> = self.store().rows(id).filter(|row| row.number as usize >= first).collect();
        rows.sort_unstable_by_key(|row| row.number);
        (&self.store().tables[id.0], rows.iter().map(|row| row.fact as usize).collect())
    }

    /// Whether the session has read this file as data.
    pub(crate) fn has_data_in(&self, path: &Path) -> bool {
        let originals = self.catalog.files.iter().flatten().filter_map(|file| file.loaded.original.as_ref());
        is_among(path, originals.flat_map(Original::paths))
    }

    /// Whether the session has read statements from this file.
    pub(crate) fn has_program_in(&self, path: &Path) -> bool {
        is_among(path, self.program_files.iter().map(AsRef::as_ref))
    }

    /// The declaration that reads a relation's files again, unless that would not give its facts.
    fn file_declaration(&self, id: RelId, folder: Option<&Path>) -> Option<ast::Relation> {
        let mut declaration = self.store().file(id)?.declaration.clone();
        if !self.catalog.retracted[id.0].is_empty()
            || declaration.paths().any(|path| path.text == "-" || paths::is_frame(path))
        {
            return None;
        }
        let has =
            |files: &ast::Files, option: &str| files.options.iter().any(|(name, _)| name.text == option);
        match &mut declaration.files[..] {
            // Nothing depends on how the path of a lone file is written, unless it is a value.
            [files]
                if !has(files, "file")
                    && !has(files, "folder")
                    && let [path] = &files.paths[..]
                    && (paths::is_url(path) || paths::resolve(path).is_file()) =>
            {
                files.paths[0].text = seen_from(folder, &paths::resolve(path)).unwrap_or(path.text.clone());
            }
            all => {
                for files in all {
                    rebase(files, folder);
                }
            }
        }
        Some(declaration)
    }
}

/// Whether a path leads to the same file as one of some others.
fn is_among<'a>(path: &Path, others: impl Iterator<Item = &'a Path>) -> bool {
    let Ok(path) = path.canonicalize() else { return false };
    others.filter_map(|other| other.canonicalize().ok()).any(|other| other == path)
}

/// Makes some paths hold from `folder`, by setting their option `folder`. The paths themselves stay as they
/// are written, since the columns of `file` and of partitions come from them.
pub(super) fn rebase(files: &mut ast::Files, folder: Option<&Path>) {
    let ast::Files { paths, options } = files;
    let old = options.iter().position(|(name, _)| name.text == "folder");
    let mut start = paths::base(&paths[0]).join(".");
    if let Some((_, ast::Setting::Text(old))) = old.map(|at| &options[at]) {
        start.push(old);
    }
    let Some(new) = seen_from(folder, &start) else { return };
    match old {
        Some(at) => options[at].1 = ast::Setting::Text(if new.is_empty() { ".".into() } else { new }),
        None if new.is_empty() || paths.iter().all(|path| Path::new(paths::on_disk(path)).is_absolute()) => {}
        None => options.push((
            ast::Name { text: "folder".into(), span: paths[0].span.clone() },
            ast::Setting::Text(new),
        )),
    }
}

/// A path that exists, as a program in `folder` names it.
fn seen_from(folder: Option<&Path>, path: &Path) -> Option<String> {
    let whole = path.canonicalize().ok()?;
    let near = folder
        .and_then(|folder| folder.canonicalize().ok())
        .and_then(|folder| whole.strip_prefix(folder).ok().map(Path::to_owned));
    Some(near.unwrap_or(whole).to_string_lossy().into())
}

/// A column with its type. Undeclared text stays undeclared, since declaring it would allow it to be ordered.
fn column_declaration(column: &SchemaColumn) -> String {
    match column.typing.as_ref().filter(|typing| !typing.provisional && typing.undeclared.is_none()) {
        Some(typing) => format!("{}: {}", quote_name(&column.name), typing.kind),
        None => quote_name(&column.name),
    }
}
