//! Reading files only as far as the questions so far need them.
//!
//! The program is first resolved on the headings alone, which tells what it needs. It is then resolved on what
//! was read, until it needs no more than that. A file that has to give more is read again, and what it gave is kept.

use super::catalog::Parsed;
use super::files::{Extent, Reader, paths};
use super::{Input, Session};
use crate::error::{ErrorKind, Result};
use crate::program::{Grouped, Leeway, Needed, Query, RelId};
use crate::repair::Selection;
use crate::source::Need;
use crate::syntax::ast::{Statement, StatementKind};
use crate::table::Value;
use crate::tuning::{Shortcut, Threshold};

impl Session {
    /// As [`Session::load_all`] on an empty session, but large files wait for [`Session::read_for`] or
    /// [`Session::read_all`]. Small ones are read at once, so that their faults show early.
    pub(crate) fn load_deferring(&mut self, inputs: &[Input]) -> Result<()> {
        let parsed = self.parse(inputs)?;
        if paths::bytes(&parsed.0, &self.budget()) >= Threshold::DeferredBytes.get() as u64 {
            self.defer();
        }
        self.add_first(parsed)?;
        self.remember(inputs);
        Ok(())
    }

    pub(super) fn defer(&mut self) {
        self.extent = Shortcut::NeededColumns.is_on().then(Extent::new);
    }

    /// Adds statements to an empty session. It takes all the columns to say what is wrong with them.
    pub(super) fn add_first(&mut self, parsed: Parsed) -> Result<()> {
        let may_retry =
            self.extent.is_some() && parsed.0.iter().all(|it| paths::can_be_read_again(it) && !is_import(it));
        if may_retry && parsed.1.is_empty() {
            match self.add_parsed(parsed.clone()) {
                Err(error) if error.kind() == ErrorKind::Input => {}
                added => return added.map(drop),
            }
        }
        self.extent = None;
        self.add_parsed(parsed).map(drop)
    }

    /// Reads what the queries need that `check` gives, and gives them as they are then.
    pub(crate) fn read_for(&mut self, check: impl Fn(&Session) -> Result<Vec<Query>>) -> Result<Vec<Query>> {
        loop {
            let queries = match check(self) {
                // What is wrong may depend on the types of the columns, but a name does not.
                Err(error) if self.extent.is_some() && error.kind() == ErrorKind::Input => {
                    let is_final = |code: &str| code.starts_with("unknown_") || code == "syntax";
                    if self.knows_all_types() || error.problems.iter().all(|problem| is_final(problem.code)) {
                        return Err(error);
                    }
                    return self.read_all().and_then(|()| check(self));
                }
                checked => checked?,
            };
            if !self.read_more(|session| Needed::of(session.program(), &queries, session.leeway()))? {
                return Ok(queries);
            }
        }
    }

    fn knows_all_types(&self) -> bool {
        let of_files = self
            .program()
            .schema
            .relations
            .iter()
            .zip(&self.catalog.files)
            .filter(|(_, file)| file.is_some());
        let mut columns = of_files.flat_map(|(relation, _)| &relation.columns);
        columns.all(|column| column.typing.as_ref().is_some_and(|typing| !typing.provisional))
    }

    /// Reads what it takes to check the types of all the statements.
    pub(super) fn read_for_statements(&mut self) -> Result<()> {
        while self.read_more(|session| Needed::by_statements(session.program(), session.leeway()))? {}
        Ok(())
    }

    pub(crate) fn read_all(&mut self) -> Result<()> {
        if self.extent.is_some() { self.read_as_far_as(None) } else { Ok(()) }
    }

    pub(super) fn leeway(&self) -> Leeway {
        let selection =
            Selection { semantics: self.semantics, has_preferences: !self.program().preferences.is_empty() };
        let has_foreign_keys = self.program().forms().any(|(_, form)| form.is_foreign_key());
        let skips_children = has_foreign_keys && selection.allows(Shortcut::NeededRelations);
        Leeway { merges: selection.allows(Shortcut::MergedFacts), skips_children }
    }

    /// Says whether there was anything more to read.
    fn read_more(&mut self, needed: impl Fn(&Session) -> Needed) -> Result<bool> {
        let Some(mut extent) = self.extent.clone() else { return Ok(false) };
        let mut needed = needed(self);
        // A fact is checked against the types of all its columns.
        self.catalog.facts.iter().for_each(|(fact, _)| needed.whole(fact.relation, Need::Values));
        for relation in std::mem::take(&mut needed.counted) {
            if self.may_lack_keys(relation) {
                needed.whole(relation, Need::Equality);
            }
        }
        let relations = self.program().schema.relations.iter().zip(&self.catalog.files).zip(needed.columns);
        for (relation, needs) in
            relations.filter_map(|((it, file), needs)| file.as_ref().and(needs).map(|needs| (it, needs)))
        {
            let known = extent.entry(relation.name.clone()).or_default();
            for (column, need) in relation.columns.iter().zip(needs).filter(|(_, need)| *need > Need::Nothing)
            {
                known.entry(column.name.clone()).and_modify(|most| *most = need.max(*most)).or_insert(need);
            }
        }
        if self.extent.as_ref() == Some(&extent) {
            Ok(false)
        } else {
            self.read_as_far_as(Some(extent)).map(|()| true)
        }
    }

    /// Whether some rows may have no key. A key that has not been read yet is given the benefit of the doubt.
    fn may_lack_keys(&self, relation: RelId) -> bool {
        let Some(file) = &self.catalog.files[relation.0] else { return false };
        let is_total = |key: &Grouped| {
            let has_null = |&at: &usize| {
                file.loaded.columns[at].need > Need::Nothing
                    && file.loaded.table.columns[at].contains(&Value::NULL)
            };
            key.computed.is_empty() && !key.left.iter().any(has_null)
        };
        !self.program().keys(relation).any(|(_, key)| is_total(key))
    }

    fn read_as_far_as(&mut self, extent: Option<Extent>) -> Result<()> {
        let (pool, budget) = (self.pool.clone(), self.budget());
        let mut reader = Reader { extent: extent.as_ref(), ..Reader::new(&pool, &budget) };
        let notes = self.stats.time("load", || self.catalog.read_on(Vec::new(), &mut reader))?;
        self.extent = extent;
        notes.into_iter().for_each(|note| self.note_once(note));
        self.forget();
        self.note_lost_spellings();
        Ok(())
    }

    pub(super) fn unread_columns(&self) -> usize {
        let columns = self.catalog.files.iter().flatten().flat_map(|file| &file.loaded.columns);
        columns.filter(|column| column.need == Need::Nothing).count()
    }
}

/// How the constants of imported constraints are read depends on the types of the columns.
pub(super) fn is_import(statement: &Statement) -> bool {
    matches!(statement.kind, StatementKind::Import(..))
}
