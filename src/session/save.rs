//! The session as a program that restores it.

use std::fmt::Write;
use std::path::Path;

use super::Session;
use super::files::paths;
use crate::conflict::Place;
use crate::password;
use crate::program::{Column, RelId};
use crate::repair::Semantics;
use crate::source::Original;
use crate::syntax::ast::{self, StatementKind};
use crate::syntax::{list, spell_name};

impl Session {
    /// A program to be kept in `folder`, or anywhere without one. It names the data files, and has a fact for
    /// each other row.
    pub(crate) fn to_program(&self, folder: Option<&Path>) -> String {
        let (schema, store) = (&self.program().schema, self.store());
        let snapshot = self.snapshot(store.tables.clone());
        let (mut program, mut facts) = (String::new(), String::new());
        for id in schema.ids().filter(|&id| !schema[id].is_view) {
            let declaration = self.file_declaration(id, folder);
            let first = if declaration.is_some() { store.rows_in_file(id) } else { 0 };
            let mut rows = Vec::from_iter(store.rows(id).filter(|row| row.number as usize >= first));
            rows.sort_unstable_by_key(|row| row.number);
            rows.iter().for_each(|row| {
                _ = writeln!(facts, "{}.", snapshot.fact(Place { relation: id, row: row.fact as usize }))
            });
            let own = || {
                let columns = list(schema[id].columns.iter().map(column), ", ");
                format!("relation {}({columns})", spell_name(&schema[id].name))
            };
            let shown = |declaration: ast::Relation| password::removed(&declaration.to_string());
            _ = writeln!(program, "{}.", declaration.map_or_else(own, shown));
        }
        let rest = self.catalog.statements.iter().filter(|s| !matches!(s.kind, StatementKind::Relation(_)));
        let named = self.queries().iter().filter(|query| super::catalog::query_name(query).is_some());
        let (rest, named) =
            (rest.map(|s| format!("{s}\n")).collect(), named.map(|s| format!("{s}\n")).collect());
        let semantics = Some(self.semantics).filter(|&semantics| semantics != Semantics::default());
        let semantics = semantics.map(|semantics| format!("semantics {}.\n", semantics.name()));
        let parts = [program, rest, semantics.unwrap_or_default(), facts, named];
        list(parts.iter().filter(|part| !part.is_empty()), "\n")
    }

    /// Whether the session has read this file as data.
    pub(crate) fn has_data_in(&self, path: &Path) -> bool {
        let data = self
            .catalog
            .files
            .iter()
            .flatten()
            .filter_map(|file| file.loaded.original.as_ref())
            .flat_map(Original::paths);
        is_among(path, data)
    }

    /// Whether the session has read statements from this file.
    pub(crate) fn has_program_in(&self, path: &Path) -> bool {
        is_among(path, self.inputs.iter().map(AsRef::as_ref))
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
            // Nothing depends on how the path of a lone file is spelt, unless it is a value.
            [files]
                if !has(files, "file")
                    && !has(files, "folder")
                    && let [path] = &files.paths[..]
                    && (paths::is_url(path) || paths::resolve(path).is_file()) =>
            {
                files.paths[0].text = seen_from(folder, &paths::resolve(path)).unwrap_or(path.text.clone());
            }
            all => all.iter_mut().for_each(|files| rebase(files, folder)),
        }
        Some(declaration)
    }
}

/// Whether a path leads to the same file as one of some others.
fn is_among<'a>(path: &Path, others: impl Iterator<Item = &'a Path>) -> bool {
    let Ok(path) = path.canonicalize() else { return false };
    others.filter_map(|other| other.canonicalize().ok()).any(|other| other == path)
}

/// Leaves the paths as they are written, since the columns of `file` and of partitions come from them, and sets
/// the option `folder` to where they start.
fn rebase(files: &mut ast::Files, folder: Option<&Path>) {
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
pub(super) fn seen_from(folder: Option<&Path>, path: &Path) -> Option<String> {
    let whole = path.canonicalize().ok()?;
    let near = folder
        .and_then(|it| it.canonicalize().ok())
        .and_then(|folder| whole.strip_prefix(folder).ok().map(Path::to_owned));
    Some(near.unwrap_or(whole).to_string_lossy().into())
}

/// Text that was not declared stays so, since declaring it would allow it to be ordered.
fn column(column: &Column) -> String {
    match column.typing.as_ref().filter(|typing| !typing.provisional && typing.undeclared.is_none()) {
        Some(typing) => format!("{}: {}", spell_name(&column.name), typing.kind),
        None => spell_name(&column.name),
    }
}
