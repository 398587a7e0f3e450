//! The session as Python holds it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::findings::{Changes, Check, Repair, Repairs};
use super::objects::Classes;
use super::sheet::Sheet;
use super::table::Table;
use super::worker::Worker;
use super::{import, reports};
use crate::Semantics;
use crate::answer::Want;
use crate::budget::Limits;
use crate::cli::embedded;
use crate::error::{Error, Problem, Result, Source};
use crate::program::Query;
use crate::session::{self, Addition, Questions};

#[pyclass(frozen, module = "certalog._native")]
pub struct Session(Worker);

/// The rows, the verdict of a query that has none, and how much is undecided.
type Answer = (Table, Option<&'static str>, usize);

fn question(session: &session::Session, text: &str, is_sql: bool) -> Result<Query> {
    if is_sql { session.check_sql(&Source::new("<sql>", text, "")) } else { session.question(text) }
}

fn answer(session: &session::Session, query: &Query, possible: bool) -> Result<Answer> {
    let answer = session.answer(query, if possible { Want::Possible } else { Want::CertainAndCount })?;
    let table = Table(Sheet::of_answer(session, query, &answer));
    Ok((table, answer.verdict().map(embedded::word), answer.undecided()))
}

fn note_if_unconstrained(session: &session::Session, outcome: &str) {
    if session.program().constraints.is_empty() {
        session.note(format!("no constraint is loaded, so {outcome}; `suggest` finds some"));
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(
        threads: usize,
        max_rows: Option<usize>,
        max_cell: Option<usize>,
        max_unpacked: Option<u64>,
    ) -> Session {
        let (mut session, usual) = (session::Session::new(), Limits::default());
        session.budget.limits = Limits {
            derived_rows: max_rows.unwrap_or(usual.derived_rows),
            cell_bytes: max_cell.unwrap_or(usual.cell_bytes),
            unpacked_bytes: max_unpacked.unwrap_or(usual.unpacked_bytes),
        };
        Session(Worker::new(session, threads))
    }

    fn semantics(&self, py: Python) -> PyResult<&'static str> {
        self.0.run(py, |session| Ok(session.semantics().name()))
    }

    fn set_semantics(&self, py: Python, name: &str) -> PyResult<()> {
        let unknown = || {
            let problem = Problem::new("usage", format!("there is no semantics `{name}`"));
            Error::from(problem.near(name, Semantics::ALL.map(Semantics::name)))
        };
        let semantics = Semantics::ALL.into_iter().find(|it| it.name() == name).ok_or_else(unknown)?;
        self.0.run(py, move |session| {
            session.set_semantics(semantics);
            Ok(())
        })
    }

    /// One that is too long for a duration is none.
    fn set_timeout(&self, py: Python, seconds: Option<f64>) -> PyResult<()> {
        self.0.run(py, move |session| {
            session.set_timeout(seconds.and_then(|it| Duration::try_from_secs_f64(it).ok()));
            Ok(())
        })
    }

    fn add(
        &self,
        name: String,
        stream: &Bound<PyCapsule>,
        source: Option<String>,
        replaces: bool,
    ) -> PyResult<()> {
        let addition = Addition { relation: name, source, replaces };
        let (schema, batches) = import::batches(stream, &addition)?;
        self.0.run(stream.py(), move |session| session.add_frame(&addition, &schema, &batches))
    }

    fn load(&self, py: Python, text: String) -> PyResult<()> {
        self.0.run(py, move |session| session.load(&text))
    }

    fn load_file(&self, py: Python, path: PathBuf, name: Option<String>) -> PyResult<()> {
        self.0.run(py, move |session| match name {
            Some(name) => session.import(&path, Some(&name)),
            None => session.load_file(path),
        })
    }

    fn drop_constraint(&self, py: Python, which: String) -> PyResult<()> {
        self.0.run(py, move |session| session.drop_constraint(&which).map(drop))
    }

    /// The texts of the constraints, and then of the preferences.
    fn constraints(&self, py: Python) -> PyResult<Vec<String>> {
        self.0.run(py, |session| {
            let (constraints, preferences) =
                (&session.program().constraints, session.program().preferences.all());
            Ok(constraints
                .iter()
                .map(|it| &it.text)
                .chain(preferences.iter().map(|it| &it.text))
                .cloned()
                .collect())
        })
    }

    /// Each stored relation, with the name and the type of each column.
    #[expect(clippy::type_complexity)]
    fn schema(&self, py: Python) -> PyResult<Vec<(String, Vec<(String, Option<String>)>)>> {
        self.0.run(py, |session| {
            let typed = |it: &crate::program::Column| {
                (it.name.clone(), it.typing.as_ref().map(|it| it.kind.to_string()))
            };
            let stored = session.program().schema.relations.iter().filter(|it| !it.is_view);
            Ok(stored.map(|it| (it.name.clone(), it.columns.iter().map(typed).collect())).collect())
        })
    }

    fn ask(&self, py: Python, text: String, is_sql: bool, possible: bool) -> PyResult<Answer> {
        self.0.run(py, move |session| answer(session, &question(session, &text, is_sql)?, possible))
    }

    /// The answers to the loaded queries.
    fn ask_all(&self, py: Python, possible: bool) -> PyResult<Vec<Answer>> {
        self.0.run(py, move |session| {
            session
                .questions(&Questions::default())?
                .iter()
                .map(|query| answer(session, query, possible))
                .collect()
        })
    }

    fn explain(
        &self,
        py: Python,
        text: String,
        is_sql: bool,
        row: Vec<String>,
    ) -> PyResult<(String, String)> {
        self.0.run(py, move |session| {
            let row = Vec::from_iter(row.iter().map(String::as_str));
            Ok(embedded::explanation(&session.explain_query(&question(session, &text, is_sql)?, &row)?))
        })
    }

    fn check(&self, py: Python) -> PyResult<Check> {
        let (summary, keys, fork) = self.0.run(py, |session| {
            note_if_unconstrained(session, "nothing was checked");
            Ok((session.summary()?, session.keyed_rows()?, session.fork()))
        })?;
        Ok(Check { fork: self.0.sibling(fork), summary: Arc::new(summary), keys: Arc::new(keys) })
    }

    /// The constraints, the remarks, and both as statements.
    fn suggest(&self, py: Python) -> PyResult<(Table, Vec<String>, String)> {
        self.0.run(py, |session| {
            let found = session.suggest()?;
            Ok((Table(reports::suggestions(&found)), found.remarks.clone(), found.to_string()))
        })
    }

    fn repair(&self, py: Python, cells: bool, seed: Option<u64>) -> PyResult<Repair> {
        let (changes, fork) = self.0.run(py, move |session| {
            note_if_unconstrained(session, "there is nothing to mend");
            let changes = if cells {
                Changes::Cells(session.repair_cells()?)
            } else {
                Changes::Rows(session.repair(seed)?)
            };
            Ok((changes, session.fork()))
        })?;
        Ok(Repair { fork: self.0.sibling(fork), changes: Arc::new(changes) })
    }

    fn repairs(&self, py: Python) -> PyResult<Repairs> {
        let fork = self.0.sibling(self.0.run(py, |session| Ok(session.fork()))?);
        Ok(Repairs { fork, rest: Arc::new(Mutex::new(Some(Default::default()))) })
    }

    fn count_repairs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Classes::import(py)?.integer(&self.0.run(py, |session| session.count_repairs())?)
    }

    fn is_repair(&self, py: Python, candidate: PathBuf) -> PyResult<(String, String)> {
        self.0.run(py, |session| Ok(embedded::judgement(&session.is_repair(candidate)?)))
    }

    fn show(&self, py: Python, topic: String, fact: Option<String>) -> PyResult<String> {
        self.0.run(py, move |session| embedded::show(session.fork(), &topic, fact.as_deref()))
    }
}
