//! The session as Python holds it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use clap::ValueEnum;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::findings::{Check, Repair, Repairs, Review};
use super::import;
use super::objects::Classes;
use super::sheet::Sheet;
use super::table::Table;
use super::wording::{TextAndJson, in_python, text_and_json};
use super::worker::{KeptDatabase, Worker};
use crate::Semantics;
use crate::answer::Want;
use crate::budget::{Budget, Limits};
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::hint::Notice;
use crate::program::{Relation, SchemaColumn};
use crate::session::report::{GRAPH_DEPTH, Topic, TopicResult, page, verdict_name};
use crate::session::{
    self, Addition, Answer, AnswerQueries, AnyRepair, OnClash, ProgramOf, Question, ResultTable, Site,
    WholeDatabase,
};

#[pyclass(frozen, module = "certalog._native")]
pub struct Session(Arc<Worker<session::Session>>);

/// An answer as Python takes it: the rows, the verdict of a query that has none, how much is undecided, and why
/// a share was too hard to count, if one was.
type AnswerTuple = (Table, Option<&'static str>, usize, Option<String>);

/// A relation as Python takes it: its name, and the name and the type of each column.
type RelationTuple = (String, Vec<(String, Option<String>)>);

impl Session {
    /// Makes one call that works on all the rows.
    fn with_all_rows<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&WholeDatabase, &Budget) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.0.run(py, |session| session.with_all_rows(work))
    }

    /// Makes a result that keeps a database. `work` gives both, and this adds a worker for the database.
    fn with_kept_database<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&WholeDatabase, &Budget) -> Result<(T, WholeDatabase)> + Send + 'static,
    ) -> PyResult<(T, Arc<Worker<KeptDatabase>>)> {
        let (result, kept) = self.0.run(py, |session| {
            let (result, database) = session.with_all_rows(work)?;
            Ok((result, KeptDatabase { database, settings: session.settings.clone() }))
        })?;
        Ok((result, self.0.for_result(kept)))
    }

    /// Answers the questions or, if there are none, the loaded queries. Each answer has the time of one call.
    fn answers(&self, py: Python, questions: Vec<Question>, want: Want) -> PyResult<Vec<AnswerTuple>> {
        self.0.run(py, move |session| {
            let task = AnswerQueries { questions: &questions, want };
            let database = session
                .settings
                .call(|budget| session.open(ProgramOf::Session, task, &Site::Local, budget))?;
            let mut cursor = database.answers();
            let mut answers = Vec::new();
            while let Some((query, answer)) = session.settings.call(|budget| cursor.next(budget)) {
                let answer = answer?;
                database.note_wide_range(&answer, in_python);
                let table = Table(Sheet::of_answer(database.origins(), query, &answer));
                answers.push((
                    table,
                    answer.verdict().map(verdict_name),
                    answer.undecided(),
                    too_hard(&answer),
                ));
            }
            Ok(answers)
        })
    }
}

fn want(possible: bool, shares: bool) -> Want {
    match (possible, shares) {
        (_, true) => Want::Shares,
        (true, false) => Want::Possible,
        (false, false) => Want::CertainAndCount,
    }
}

/// Why some share of an answer was too hard to count, with the advice on that.
fn too_hard(answer: &Answer) -> Option<String> {
    let cause = answer.listing.uncounted.cause.as_ref().filter(|cause| cause.kind() == ErrorKind::Limit)?;
    let Problem { message, help, .. } = &cause.problems[0];
    Some(help.as_ref().map_or(message.clone(), |help| format!("{message} ({})", in_python(help))))
}

fn question(text: String, is_sql: bool) -> Question {
    if is_sql { Question::sql(&text) } else { Question::Text(text) }
}

fn note_if_unconstrained(database: &WholeDatabase, notice: Notice) {
    if database.program().constraints.is_empty() {
        database.note(notice.worded(in_python));
    }
}

fn topic_named(name: &str) -> Result<Topic, Problem> {
    Topic::from_str(name, true).map_err(|_| {
        let known: Vec<_> = Topic::value_variants().iter().filter_map(Topic::to_possible_value).collect();
        Problem::new("usage", format!("there is no topic `{name}`"))
            .near(name, known.iter().map(|own| own.get_name()))
    })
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
        let mut session = session::Session::new();
        let usual = Limits::default();
        session.settings.budget.limits = Limits {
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
        let semantics = Semantics::ALL.into_iter().find(|known| known.name() == name).ok_or_else(unknown)?;
        self.0.run(py, move |session| {
            session.set_semantics(semantics);
            Ok(())
        })
    }

    /// A timeout that is too long for a duration counts as no timeout.
    fn set_timeout(&self, py: Python, seconds: Option<f64>) -> PyResult<()> {
        self.0.run(py, move |session| {
            session.set_timeout(seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()));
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
        let help = "pass `replace=True`, or to keep several give each its own `source=`";
        let on_clash = if replaces { OnClash::Replace } else { OnClash::Refuse(Some(help.into())) };
        let addition = Addition { relation: name, source, on_clash };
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

    fn drop_statement(&self, py: Python, which: String) -> PyResult<()> {
        self.0.run(py, move |session| session.drop_statement(&which))
    }

    fn undo(&self, py: Python) -> PyResult<bool> {
        self.0.run(py, session::Session::undo)
    }

    fn reset(&self, py: Python) -> PyResult<()> {
        self.0.run(py, |session| {
            session.reset();
            Ok(())
        })
    }

    fn start_history(&self, py: Python) -> PyResult<()> {
        self.0.run(py, |session| {
            session.start_history();
            Ok(())
        })
    }

    /// The texts of the constraints, then of the preferences, and then of the updates.
    fn constraints(&self, py: Python) -> PyResult<Vec<String>> {
        self.0.run(py, |session| {
            let program = session.program();
            let constraints = program.constraints.iter().map(|constraint| constraint.text.clone());
            let preferences = program.preferences.all().iter().map(|preference| preference.text.clone());
            let updates = program.updates.all().map(|update| update.text.clone());
            Ok(constraints.chain(preferences).chain(updates).collect())
        })
    }

    /// The relations that are no views.
    fn schema(&self, py: Python) -> PyResult<Vec<RelationTuple>> {
        self.with_all_rows(py, |database, _| {
            let typed = |column: &SchemaColumn| {
                (column.name.clone(), column.typing.as_ref().map(|typing| typing.kind.to_string()))
            };
            let signature =
                |relation: &Relation| (relation.name.clone(), relation.columns.iter().map(typed).collect());
            Ok(database.stored_relations().map(|id| signature(&database.program().schema[id])).collect())
        })
    }

    fn ask(
        &self,
        py: Python,
        text: String,
        is_sql: bool,
        possible: bool,
        shares: bool,
    ) -> PyResult<AnswerTuple> {
        Ok(self.answers(py, vec![question(text, is_sql)], want(possible, shares))?.remove(0))
    }

    /// The answers to the loaded queries.
    fn ask_all(&self, py: Python, possible: bool, shares: bool) -> PyResult<Vec<AnswerTuple>> {
        self.answers(py, Vec::new(), want(possible, shares))
    }

    fn explain(&self, py: Python, text: String, is_sql: bool, row: Vec<String>) -> PyResult<TextAndJson> {
        self.with_all_rows(py, move |database, budget| {
            let row: Vec<&str> = row.iter().map(String::as_str).collect();
            let explanation = database.explain(&question(text, is_sql), &row, budget)?;
            Ok(text_and_json(|out| out.explanation(&explanation)))
        })
    }

    /// Without a text it reviews all the conflicts.
    fn review(
        &self,
        py: Python,
        text: Option<String>,
        is_sql: bool,
        limit: Option<usize>,
    ) -> PyResult<Review> {
        self.0.run(py, move |session| {
            let question = text.map(|text| question(text, is_sql));
            let review = session.review_question(question.as_ref(), limit)?;
            if review.program.constraints.is_empty() {
                session.note(Notice::NothingToReview.worded(in_python));
            }
            Ok(Review(review))
        })
    }

    fn check(&self, py: Python) -> PyResult<Check> {
        let ((summary, keys), worker) = self.with_kept_database(py, |database, budget| {
            note_if_unconstrained(database, Notice::NothingChecked);
            let findings = (database.summary(budget)?, database.keyed_rows(budget)?);
            Ok((findings, database.without_analysis()))
        })?;
        Ok(Check { worker, summary: Arc::new(summary), keys: Arc::new(keys) })
    }

    /// The constraints, the updates, the withheld rules, the remarks, and all of them as statements.
    fn suggest(&self, py: Python) -> PyResult<(Table, Table, Table, Vec<String>, String)> {
        self.with_all_rows(py, |database, budget| {
            let found = database.suggest(budget)?;
            let table = Table(Sheet::of_result(&ResultTable::of_suggestions(&found), budget)?);
            let updates = Table(Sheet::of_result(&ResultTable::of_suggested_updates(&found), budget)?);
            let withheld = Table(Sheet::of_result(&ResultTable::of_withheld(&found), budget)?);
            Ok((table, updates, withheld, found.remarks.clone(), found.to_string()))
        })
    }

    fn repair(&self, py: Python, cells: bool, seed: Option<u64>) -> PyResult<Repair> {
        let (repair, worker) = self.with_kept_database(py, move |database, budget| {
            note_if_unconstrained(database, Notice::NothingToMend);
            let repair = if cells {
                AnyRepair::Cells(database.repair_cells(budget)?)
            } else {
                database.repair(seed, budget)?
            };
            Ok((repair, database.without_analysis()))
        })?;
        Ok(Repair { worker, repair: Arc::new(repair) })
    }

    /// The list shares its analysis with the session, so the constraints are ground only once for both.
    fn repairs(&self, py: Python) -> PyResult<Repairs> {
        let (cursor, worker) =
            self.with_kept_database(py, |database, _| Ok((database.repairs(), database.clone())))?;
        Ok(Repairs { worker, cursor: Arc::new(Mutex::new(cursor)) })
    }

    fn count_repairs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Classes::import(py)?.integer(&self.with_all_rows(py, WholeDatabase::count_repairs)?)
    }

    fn is_repair(&self, py: Python, candidate: PathBuf) -> PyResult<TextAndJson> {
        self.with_all_rows(py, move |database, budget| {
            let judgement = database.judge(&candidate, budget)?;
            Ok(text_and_json(|out| out.judgement(&judgement)))
        })
    }

    fn show(&self, py: Python, topic: String, fact: Option<String>) -> PyResult<String> {
        self.with_all_rows(py, move |database, budget| {
            let result =
                TopicResult::of(database, topic_named(&topic)?, fact.as_deref(), GRAPH_DEPTH, budget)?;
            Ok(page::whole_text(in_python, |out| out.topic(&result)))
        })
    }
}
