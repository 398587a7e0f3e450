//! Taking changes back.

use super::Session;
use super::catalog::Checkpoint;
use super::dataset::Dataset;
use crate::budget::Budget;
use crate::error::Result;
use crate::repair::Semantics;

#[derive(Default)]
pub struct History {
    /// The state before each change, the earliest first.
    states: Vec<State>,
    /// The semantics that the session was started with, which outlasts a reset.
    initial_semantics: Option<Semantics>,
}

/// What it takes to put a dataset back as it was.
pub struct State {
    catalog: Checkpoint,
    semantics: Semantics,
    is_semantics_set: bool,
}

impl State {
    pub fn of(dataset: &Dataset) -> State {
        State {
            catalog: dataset.catalog.checkpoint(),
            semantics: dataset.semantics,
            is_semantics_set: dataset.is_semantics_set,
        }
    }
}

impl History {
    /// Keeps the state `before` a call, if the call has changed anything.
    pub fn record(&mut self, before: State, now: &Dataset) {
        if before.catalog.revision != now.catalog.revision || before.semantics != now.semantics {
            self.states.push(before);
        }
    }
}

impl Session {
    /// Takes back the last call that changed the session, and says whether there was one. It reads no file.
    pub fn undo(&mut self) -> Result<bool> {
        let Some(last) = self.change_count().checked_sub(1) else { return Ok(false) };
        self.undo_to(last)?;
        Ok(true)
    }

    /// Removes all that has been loaded, and any choice of semantics. [`Session::undo`] brings it back.
    pub fn reset(&mut self) {
        let initial = self.history.initial_semantics;
        self.change(|dataset, _| {
            dataset.catalog.clear();
            dataset.is_semantics_set = initial.is_some();
            dataset.change_semantics(initial.unwrap_or_default());
            dataset.forget_derived();
        });
    }

    /// Makes the session as it is now the start, which nothing can undo.
    pub(crate) fn start_history(&mut self) {
        let dataset = self.dataset();
        let initial_semantics = dataset.is_semantics_set.then_some(dataset.semantics);
        self.history = History { states: Vec::new(), initial_semantics };
    }

    /// How many changes can be taken back.
    pub(crate) fn change_count(&self) -> usize {
        self.history.states.len()
    }

    /// Takes back all but the first `count` changes. It has no time limit, since it also clears up after work that
    /// was stopped.
    pub(crate) fn undo_to(&mut self, count: usize) -> Result<()> {
        let Some(state) = self.history.states.get(count) else { return Ok(()) };
        let State { semantics, is_semantics_set, .. } = *state;
        let catalog = {
            let dataset = self.dataset();
            dataset.catalog.at(&state.catalog, &dataset.pool, &Budget::default())?
        };
        self.history.states.truncate(count);
        let dataset = self.dataset_mut();
        dataset.catalog = catalog;
        dataset.is_semantics_set = is_semantics_set;
        dataset.change_semantics(semantics);
        dataset.forget_derived();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::Session;

    #[test]
    fn the_states_share_the_cells_that_have_not_changed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("t.csv");
        std::fs::write(&path, "id,zip\n1,7\n1,8\n").unwrap();
        let ids = |session: &Session| {
            Arc::clone(&session.dataset().catalog.files[0].as_ref().unwrap().loaded.table.columns[0])
        };
        let mut session = Session::new();
        session.load_file(&path).unwrap();
        let first = ids(&session);
        session.load("key t(id). t(2, 9).").unwrap();
        session.retract("t(2, 9)").unwrap();
        session.load("relation t(zip: text, ...).").unwrap();
        session.load_file(&path).unwrap();
        assert!(Arc::ptr_eq(&first, &ids(&session)));
        session.undo_to(1).unwrap();
        assert!(Arc::ptr_eq(&first, &ids(&session)));
    }
}
