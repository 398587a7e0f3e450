//! Checks, reviews and repairs. Each keeps its rows, so what is asked of it later is about the same rows.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;

use super::sheet::Sheet;
use super::table::Table;
use super::wording::{TextAndJson, in_python, text_and_json};
use super::worker::{KeptDatabase, Worker};
use crate::budget::Budget;
use crate::hint::Notice;
use crate::program::RelId;
use crate::session::report::html::{self, Subject};
use crate::session::report::page;
use crate::session::{self, AnyRepair, RemarkableRows, RepairCursor, ResultTable, Summary, WholeDatabase};
use crate::source::write::FormulaEscaper;

#[pyclass(frozen, module = "certalog._native")]
pub struct Check {
    pub(super) worker: Arc<Worker<KeptDatabase>>,
    pub(super) summary: Arc<Summary>,
    pub(super) keys: Arc<RemarkableRows>,
}

#[pymethods]
impl Check {
    fn texts(&self) -> TextAndJson {
        text_and_json(|out| out.summary(&self.summary, &self.keys))
    }

    fn constraints(&self, py: Python) -> PyResult<Table> {
        without_gil(py, ResultTable::of_constraints(&self.summary))
    }

    fn suspects(&self, py: Python) -> PyResult<Table> {
        without_gil(py, ResultTable::of_suspects(&self.summary))
    }

    fn repeats(&self, py: Python) -> PyResult<Table> {
        without_gil(py, ResultTable::of_keyed_rows(&self.keys.repeats))
    }

    fn null_keys(&self, py: Python) -> PyResult<Table> {
        without_gil(py, ResultTable::of_keyed_rows(&self.keys.null_keys))
    }

    fn violations(&self, py: Python) -> PyResult<Table> {
        self.worker.call(py, |database, budget| {
            let violations = database.check(budget)?.violations;
            Sheet::of_result(&ResultTable::of_violations(&violations), budget).map(Table)
        })
    }

    fn html(&self, py: Python) -> PyResult<String> {
        let summary = Arc::clone(&self.summary);
        let keys = Arc::clone(&self.keys);
        self.worker.call(py, move |database, budget| {
            let violations = database.check(budget)?.violations;
            Ok(html::page(database, &summary, &violations, Subject::Check(&keys)))
        })
    }
}

#[pyclass(frozen, module = "certalog._native")]
pub struct Review(pub(super) session::Review);

#[pymethods]
impl Review {
    fn texts(&self, py: Python) -> TextAndJson {
        py.detach(|| text_and_json(|out| out.review(&self.0)))
    }

    fn options(&self, py: Python) -> PyResult<Table> {
        let mut table = without_gil(py, ResultTable::of_review(&self.0))?;
        if self.0.more > 0 {
            table.0.footer += &format!(", and {} more", self.0.more);
        }
        Ok(table)
    }

    fn more(&self) -> usize {
        self.0.more
    }

    fn html(&self, py: Python) -> String {
        py.detach(|| html::review_page(&self.0, None))
    }
}

/// Makes a table of findings that have been worked out already, and so needs no call and no time limit.
fn without_gil(py: Python, result: ResultTable) -> PyResult<Table> {
    let result = &result;
    Ok(Table(py.detach(|| Sheet::of_result(result, &Budget::default()))?))
}

#[pyclass(frozen, module = "certalog._native")]
pub struct Repair {
    pub(super) worker: Arc<Worker<KeptDatabase>>,
    pub(super) repair: Arc<AnyRepair>,
}

#[pymethods]
impl Repair {
    fn text(&self) -> String {
        page::text(in_python, |out| out.repair(&self.repair, None))
    }

    fn table(&self, py: Python, name: String) -> PyResult<Table> {
        let repair = Arc::clone(&self.repair);
        self.worker.call(py, move |database, _| {
            let relation = database.origins().relation_named(&name)?;
            note_repeats(database, [relation], &repair);
            Ok(Table(Sheet::of_relation(
                database.origins(),
                relation,
                database.repaired_table(relation, &repair),
            )))
        })
    }

    fn changes(&self, py: Python) -> PyResult<Table> {
        let repair = Arc::clone(&self.repair);
        self.worker.call(py, move |database, budget| {
            let changes = database.changes_by_row(&repair);
            let updates = database.update_list();
            let table = match *repair {
                _ if !database.program().updates.is_empty() => {
                    ResultTable::of_updates_and_changes(&updates, &changes)
                }
                AnyRepair::Rows(_) => ResultTable::of_changes_to_rows(&changes),
                AnyRepair::Cells(_) => ResultTable::of_changes(&changes),
            };
            Sheet::of_result(&table, budget).map(Table)
        })
    }

    fn write(&self, py: Python, folder: PathBuf, force: bool, escape_formulas: bool) -> PyResult<()> {
        let repair = Arc::clone(&self.repair);
        self.worker.call(py, move |database, budget| {
            let mut formulas = FormulaEscaper::new(escape_formulas);
            database.write_folder(&repair, &folder, force, &formulas, budget)?;
            note_repeats(database, database.stored_relations(), &repair);
            if formulas.take_seen() {
                database.note(Notice::FormulasInFolder(&folder).worded(in_python));
            }
            Ok(())
        })
    }

    fn html(&self, py: Python) -> PyResult<String> {
        let repair = Arc::clone(&self.repair);
        self.worker.call(py, move |database, budget| {
            let summary = database.summary(budget)?;
            let violations = database.check(budget)?.violations;
            Ok(html::page(database, &summary, &violations, Subject::Repair(&repair)))
        })
    }
}

fn note_repeats(database: &WholeDatabase, relations: impl IntoIterator<Item = RelId>, repair: &AnyRepair) {
    let repeats = database.left_out_repeats(relations, repair);
    if repeats > 0 {
        database.note(Notice::LeftOutRepeats(repeats).worded(in_python));
    }
}

#[pyclass(frozen, module = "certalog._native")]
pub struct Repairs {
    pub(super) worker: Arc<Worker<KeptDatabase>>,
    pub(super) cursor: Arc<Mutex<RepairCursor>>,
}

#[pymethods]
impl Repairs {
    fn next(&self, py: Python) -> PyResult<Option<Repair>> {
        let cursor = Arc::clone(&self.cursor);
        let next = self.worker.call(py, move |_, budget| {
            cursor.lock().unwrap_or_else(PoisonError::into_inner).next(budget).transpose()
        })?;
        Ok(next.map(|repair| Repair { worker: Arc::clone(&self.worker), repair: Arc::new(repair) }))
    }
}
