//! Reading only some columns: which ones a program needs, and when the headings are not enough.
//!
//! Each file remembers how much of it has been read. A file that has to give more is read again, for the old
//! columns and the new ones together, so what has been read only grows.

use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::program::{Grouped, Needed, Omissions, Query, RelId};
use crate::repair::Selection;
use crate::session::catalog::Parsed;
use crate::session::dataset::Dataset;
use crate::session::files::{Coverage, Extent, Reader, paths};
use crate::source::Need;
use crate::table::Value;
use crate::tuning::Shortcut;

/// What the columns are read for, beside the answers to some queries.
#[derive(Clone, Copy)]
pub enum Reading {
    Answers,
    Shares,
    /// Showing and naming the rows of their conflicts.
    WholeRows,
}

impl Dataset {
    /// Adds statements to an empty dataset, and reads only the headings of their files.
    ///
    /// It takes all the columns to say what is wrong with a program. So after an error everything is read, and
    /// a program that could not be read a second time is read whole from the start.
    pub(in crate::session) fn add_on_headings(&mut self, parsed: Parsed, budget: &Budget) -> Result<()> {
        let can_try_headings = parsed.problems.is_empty()
            && !parsed.has_import()
            && parsed.statements.iter().all(paths::can_be_read_again);
        if can_try_headings && Shortcut::NeededColumns.is_on() {
            match self.add(parsed.clone(), Coverage::Columns(&Extent::new()), budget) {
                Err(error) if error.kind() == ErrorKind::Input => {}
                outcome => return outcome.map(drop),
            }
        }
        self.add(parsed, Coverage::Everything, budget).map(drop)
    }

    /// Reads the columns that it takes to check the types of all the statements.
    pub(in crate::session) fn read_for_statements(&mut self, budget: &Budget) -> Result<()> {
        while let Some(extent) = self.wider_extent(|| Needed::by_statements(self.program(), self.omissions()))
        {
            self.read_columns(&extent, budget)?;
        }
        Ok(())
    }

    pub(super) fn read_columns(&mut self, extent: &Extent, budget: &Budget) -> Result<()> {
        let pool = self.pool.clone();
        match self.read_again(&mut Reader::new(Coverage::Columns(extent), &pool, budget)) {
            Err(error) if self.may_be_due_to_guessed_types(&error) => self.read_everything(budget),
            outcome => outcome,
        }
    }

    /// Whether an error in the program might go away once every column has its type. The updates are checked a stage
    /// at a time, so the second may meet a type that the first has guessed for a column that is not read.
    pub(in crate::session) fn may_be_due_to_guessed_types(&self, error: &Error) -> bool {
        self.catalog.is_read_in_part()
            && !self.program().updates.is_empty()
            && error.problems.iter().any(|problem| problem.code == "type")
    }

    /// Whether an error in a query might go away, or be worded better, once every column has its type.
    /// An unknown name or a slip in the syntax does not depend on types.
    pub(super) fn may_be_due_to_unread_columns(&self, error: &Error) -> bool {
        let is_final = |code: &str| code.starts_with("unknown_") || code == "syntax";
        error.kind() == ErrorKind::Input
            && self.catalog.is_read_in_part()
            && !self.knows_all_types()
            && !error.problems.iter().all(|problem| is_final(problem.code))
    }

    fn knows_all_types(&self) -> bool {
        let schema = &self.program().schema;
        let from_files = schema.ids().filter(|id| self.catalog.files[id.0].is_some());
        let mut columns = from_files.flat_map(|id| &schema[id].columns);
        columns.all(|column| column.typing.as_ref().is_some_and(|typing| !typing.provisional))
    }

    /// What the semantics allows to be left unread.
    pub(in crate::session) fn omissions(&self) -> Omissions {
        let selection =
            Selection { has_preferences: !self.program().preferences.is_empty(), ..self.semantics.into() };
        let has_foreign_keys = self.program().forms().any(|(_, form)| form.is_foreign_key());
        let skips_children = has_foreign_keys && selection.allows(Shortcut::NeededRelations);
        Omissions { merges: selection.allows(Shortcut::MergedFacts), skips_children, merges_rivals: true }
    }

    pub(super) fn needed(&self, queries: &[Query], reading: Reading) -> Needed<'_> {
        let omissions = match reading {
            Reading::Shares => self.omissions().for_shares(),
            Reading::Answers | Reading::WholeRows => self.omissions(),
        };
        let mut needed = Needed::of(self.program(), queries, omissions);
        if let Reading::WholeRows = reading {
            // The rows that were read for an earlier query may be in those conflicts too.
            let read_so_far = self.catalog.extent().unwrap_or_default();
            let schema = &self.program().schema;
            for id in schema.stored_ids() {
                if needed.has(id) || read_so_far.contains_key(&schema[id].name) {
                    needed.whole(id, Need::Values);
                }
            }
        }
        needed
    }

    /// What has been read together with what is `needed`, or `None` if all of that has been read.
    pub(super) fn wider_extent<'a>(&'a self, needed: impl FnOnce() -> Needed<'a>) -> Option<Extent> {
        let read_so_far = self.catalog.extent()?;
        let mut needed = needed();
        for relation in std::mem::take(&mut needed.counted) {
            if self.may_lack_keys(relation) {
                needed.whole(relation, Need::Equality);
            }
        }

        let mut needed = needed.into_loaded();
        // A fact is checked against the types of all its columns.
        for written in &self.catalog.facts {
            needed[written.fact.relation.0] = Some(vec![Need::Values; written.fact.values.len()]);
        }

        let mut extent = read_so_far.clone();
        for (id, needs) in self.program().schema.ids().zip(needed) {
            let is_read_in_part =
                self.catalog.files[id.0].as_ref().is_some_and(|file| file.is_read_in_part());
            let Some(needs) = needs else { continue };
            if !is_read_in_part {
                continue;
            }
            let relation = &self.program().schema[id];
            let of_relation = extent.entry(relation.name.clone()).or_default();
            for (column, need) in relation.columns.iter().zip(needs) {
                if need > Need::Nothing {
                    let most = of_relation.entry(column.name.clone()).or_insert(need);
                    *most = need.max(*most);
                }
            }
        }
        (extent != read_so_far).then_some(extent)
    }

    /// Whether some rows of a relation may have no key. A key that has not been read yet counts as having no
    /// nulls, since this is asked again once it has been read.
    fn may_lack_keys(&self, relation: RelId) -> bool {
        if self.catalog.files[relation.0].is_none() {
            return false;
        }
        let has_null = |&column: &usize| {
            self.catalog.cells_of_file(relation, column).is_some_and(|cells| cells.contains(&Value::NULL))
        };
        let covers_all_rows = |key: &Grouped| key.computed.is_empty() && !key.left.iter().any(has_null);
        !self.program().keys(relation).any(|(_, key)| covers_all_rows(key))
    }

    pub(super) fn unread_columns(&self) -> usize {
        let columns = self.catalog.files.iter().flatten().flat_map(|file| &file.loaded.columns);
        columns.filter(|column| column.need == Need::Nothing).count()
    }
}
