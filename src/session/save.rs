//! The session as a program that restores it.

use std::fmt::Write;
use std::path::Path;

use super::{Session, files};
use crate::conflict::Place;
use crate::password;
use crate::program::{Column, RelId};
use crate::syntax::ast::{self, StatementKind};
use crate::syntax::{list, spell_name};

impl Session {
    /// A program to be kept in `folder`. It names the data files, and has a fact for each other row.
    pub(crate) fn to_program(&self, folder: &Path) -> String {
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
        let parts = [program, rest, facts, named];
        list(parts.iter().filter(|part| !part.is_empty()), "\n")
    }

    /// Whether the session has read this file as data.
    pub(crate) fn has_data_in(&self, path: &Path) -> bool {
        let data =
            self.catalog.files.iter().flatten().filter_map(|file| file.loaded.original.as_ref()?.path());
        path.canonicalize()
            .is_ok_and(|path| data.filter_map(|other| other.canonicalize().ok()).any(|other| other == path))
    }

    /// The declaration that reads a relation's file again, unless that would not give its facts.
    fn file_declaration(&self, id: RelId, folder: &Path) -> Option<ast::Relation> {
        let mut declaration = self.store().file(id)?.declaration.clone();
        let path = &mut declaration.file.as_mut()?.path;
        if !self.catalog.retracted[id.0].is_empty() || path.text == "-" {
            return None;
        }
        if let Ok(whole) = files::resolve(path).canonicalize() {
            let folder = folder.canonicalize().ok();
            let near = folder.and_then(|folder| whole.strip_prefix(folder).ok().map(Path::to_owned));
            path.text = near.unwrap_or(whole).to_string_lossy().into();
        }
        Some(declaration)
    }
}

/// Text that was not declared stays so, since declaring it would allow it to be ordered.
fn column(column: &Column) -> String {
    match column.typing.as_ref().filter(|typing| !typing.provisional && typing.undeclared.is_none()) {
        Some(typing) => format!("{}: {}", spell_name(&column.name), typing.kind),
        None => spell_name(&column.name),
    }
}
