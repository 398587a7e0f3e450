//! Loading for some queries only: the columns that their answers cannot depend on are left unread.
//!
//! The program is first resolved on the headings alone, which tells what it needs. It is then resolved
//! on what was read, and stands only if it needs no more than that. The size of a file plays no part.

use std::collections::BTreeMap;

use super::{Batch, sibling};
use crate::error::{ErrorKind, Result};
use crate::program::{Needed, Query};
use crate::repair::Selection;
use crate::session::catalog::Catalog;
use crate::session::files::{self, Extent, Reader, paths};
use crate::session::{Questions, Session, Site};
use crate::source::{Need, Needs, Servers};
use crate::syntax::ast::{Statement, StatementKind};
use crate::tuning::Shortcut;

/// Gives `None` if that takes all the columns, as it does to say what is wrong with the program.
pub fn load(like: &Session, statements: &[Statement], questions: &Questions) -> Result<Option<Batch>> {
    if !may_narrow(statements) {
        return Ok(None);
    }
    let mut session = sibling(like);
    let queries = session.load_needed(statements, questions)?;
    if queries.is_none() {
        session.take_notes();
    }
    Ok(queries.map(|queries| Batch { session, site: Site::Local, servers: Servers::default(), queries }))
}

impl Session {
    fn load_needed(&mut self, statements: &[Statement], questions: &Questions) -> Result<Option<Vec<Query>>> {
        let headings = self.load_as_far_as(Extent::Headings, statements);
        let needs = match headings.and_then(|()| self.questions(questions)) {
            Ok(queries) => self.needs(&queries),
            Err(error) if error.kind() == ErrorKind::Input => return Ok(None),
            Err(error) => return Err(error),
        };
        self.load_as_far_as(Extent::Needed(needs), statements)?;
        let queries = self.questions(questions)?;
        let needs = self.needs(&queries);
        let mut unread = 0;
        for file in self.catalog.files.iter().flatten() {
            let needs = &needs[&file.declaration.name.text];
            if file.loaded.columns.iter().any(|column| column.need < needs[&column.name]) {
                return Ok(None);
            }
            unread += file.loaded.columns.iter().filter(|column| column.need == Need::Nothing).count();
        }
        self.stats.count("columns left unread", unread);
        Ok(Some(queries))
    }

    /// Starts afresh, but for the files that were read whole.
    fn load_as_far_as(&mut self, extent: Extent, statements: &[Statement]) -> Result<()> {
        let (pool, budget) = (self.pool.clone(), self.budget());
        self.catalog = Catalog::on(std::mem::take(&mut self.catalog.files));
        let mut reader = Reader { extent, ..Reader::new(&pool, &budget) };
        self.add_with((statements.to_vec(), Vec::new()), &mut reader).map(drop)
    }

    fn needs(&self, queries: &[Query]) -> BTreeMap<String, Needs> {
        let has_preferences = !self.program().preferences.is_empty();
        let may_merge =
            Selection { semantics: self.semantics, has_preferences }.allows(Shortcut::MergedFacts);
        let mut needed = Needed::of(self.program(), queries, may_merge);
        // A fact is checked against the types of all its columns.
        self.catalog.facts.iter().for_each(|(fact, _)| needed.whole(fact.relation, Need::Values));
        let relations = self.program().schema.relations.iter().zip(needed.0);
        let by_name = relations.map(|(relation, needs)| {
            let columns = relation.columns.iter().map(|column| column.name.clone());
            (relation.name.clone(), columns.zip(needs).collect())
        });
        by_name.collect()
    }
}

/// Whether some file names its own columns, and all can be opened twice, as a pipe cannot.
fn may_narrow(statements: &[Statement]) -> bool {
    let declarations = statements.iter().filter_map(|statement| match &statement.kind {
        StatementKind::Relation(declaration) => Some(declaration),
        _ => None,
    });
    declarations.clone().any(files::is_open)
        && declarations.clone().all(paths::can_be_read_twice)
        && Shortcut::NeededColumns.is_on()
}
