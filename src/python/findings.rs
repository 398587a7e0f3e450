//! Checks and repairs. Each keeps a fork of its session, so what is asked of it later is about the same rows.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;

use super::reports;
use super::sheet::Sheet;
use super::table::Table;
use super::worker::Worker;
use crate::cli::counted;
use crate::cli::embedded::{self, Subject};
use crate::session::{self, CellRepair, KeyedRows, Plan, Session, Summary};
use crate::source::write::Formulas;

#[pyclass(frozen, module = "certalog._native")]
pub struct Check {
    pub(super) fork: Worker,
    pub(super) summary: Arc<Summary>,
    pub(super) keys: Arc<KeyedRows>,
}

#[pymethods]
impl Check {
    /// For people, and as JSON.
    fn texts(&self) -> (String, String) {
        embedded::summary(&self.summary, &self.keys)
    }

    fn constraints(&self) -> Table {
        Table(reports::constraints(&self.summary))
    }

    fn suspects(&self, py: Python) -> Table {
        py.detach(|| Table(reports::suspects(&self.summary)))
    }

    fn repeats(&self, py: Python) -> Table {
        py.detach(|| Table(reports::keyed_rows(&self.keys.repeats)))
    }

    fn null_keys(&self, py: Python) -> Table {
        py.detach(|| Table(reports::keyed_rows(&self.keys.null_keys)))
    }

    fn violations(&self, py: Python) -> PyResult<Table> {
        self.fork.run(py, |session| reports::violations(&session.check()?, &session.budget()).map(Table))
    }

    fn html(&self, py: Python) -> PyResult<String> {
        let (summary, keys) = (Arc::clone(&self.summary), Arc::clone(&self.keys));
        self.fork.run(py, move |it| {
            Ok(embedded::page(it.program(), &summary, &it.check()?, Subject::Check(&keys)))
        })
    }
}

pub enum Changes {
    Rows(session::Repair),
    Cells(CellRepair),
}

impl Changes {
    fn plan(&self) -> Plan<'_> {
        match self {
            Changes::Rows(repair) => repair.into(),
            Changes::Cells(repair) => repair.into(),
        }
    }

    /// A repair of cells has its repeats among its merges.
    fn note_repeats(&self, repeats: usize, session: &Session) {
        if repeats > 0 {
            let rows = counted(repeats, "row");
            session.note(format!(
                "left out {rows} with the key and values of an earlier one; see `repeat` in the changes"
            ));
        }
    }
}

#[pyclass(frozen, module = "certalog._native")]
pub struct Repair {
    pub(super) fork: Worker,
    pub(super) changes: Arc<Changes>,
}

#[pymethods]
impl Repair {
    fn text(&self) -> String {
        match &*self.changes {
            Changes::Rows(repair) => embedded::repair(repair),
            Changes::Cells(repair) => embedded::cell_repair(repair),
        }
    }

    fn table(&self, py: Python, name: String) -> PyResult<Table> {
        let changes = Arc::clone(&self.changes);
        self.fork.run(py, move |session| {
            let relation = session.relation_named(&name)?;
            let (rows, repeats) = session.repaired(relation, changes.plan());
            changes.note_repeats(repeats, session);
            Ok(Table(Sheet::of_relation(session, relation, rows)))
        })
    }

    fn changes(&self, py: Python) -> PyResult<Table> {
        let changes = Arc::clone(&self.changes);
        self.fork.run(py, move |session| {
            session.with_changes(changes.plan(), |all| {
                reports::changes(all, &session.pool, &session.budget()).map(Table)
            })
        })
    }

    fn write(&self, py: Python, folder: PathBuf, force: bool, escape_formulas: bool) -> PyResult<()> {
        let changes = Arc::clone(&self.changes);
        self.fork.run(py, move |session| {
            let mut formulas = Formulas::new(escape_formulas);
            let repeats = session.write_folder(changes.plan(), &folder, force, &formulas)?;
            changes.note_repeats(repeats, session);
            if formulas.take_seen() {
                session.note(format!(
                    "a spreadsheet would run some of the text in {} as a formula; `escape_formulas=True` prevents that",
                    folder.display()
                ));
            }
            Ok(())
        })
    }

    fn html(&self, py: Python) -> PyResult<String> {
        let changes = Arc::clone(&self.changes);
        self.fork.run(py, move |session| {
            let subject = match &*changes {
                Changes::Rows(repair) => Subject::Rows(repair),
                Changes::Cells(repair) => Subject::Cells(repair),
            };
            Ok(embedded::page(session.program(), &session.summary()?, &session.check()?, subject))
        })
    }
}

#[pyclass(frozen, module = "certalog._native")]
pub struct Repairs {
    pub(super) fork: Worker,
    pub(super) rest: Arc<Mutex<Option<crate::repair::Repairs>>>,
}

#[pymethods]
impl Repairs {
    fn next(&self, py: Python) -> PyResult<Option<Repair>> {
        let rest = Arc::clone(&self.rest);
        let next = self.fork.run(py, move |session| {
            let mut rest = rest.lock().unwrap_or_else(PoisonError::into_inner);
            session.next_repair(&mut rest, &session.budget()).transpose()
        })?;
        Ok(next.map(|repair| Repair { fork: self.fork.clone(), changes: Arc::new(Changes::Rows(repair)) }))
    }
}
