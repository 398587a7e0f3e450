//! Spark as an engine. One `spark-sql` first tells what its tables and files hold, and then runs the job.

mod describe;
mod infer;
mod process;

use std::sync::{Mutex, PoisonError};

use self::process::{Process, Visit};
use super::Job;
use super::step::{Role, SqlStep};
use crate::budget::Budget;
use crate::error::Result;

/// A connection to Spark, which starts at the first request.
#[derive(Default)]
pub struct Cluster {
    /// Arguments that are passed to `spark-sql` as they are.
    options: Vec<String>,
    /// Whether any relation is in Spark's catalog. Spark starts sooner without a catalog.
    uses_catalog: bool,
    process: Mutex<Option<Process>>,
}

type TextRows = Vec<Vec<Option<String>>>;

impl Cluster {
    pub fn new(options: &[String], uses_catalog: bool) -> Cluster {
        Cluster { options: options.to_vec(), uses_catalog, process: Mutex::default() }
    }

    /// Runs the job and then ends Spark, which would otherwise hold on to the cluster while the rest is
    /// decided here.
    pub fn run(&self, job: &mut Job, budget: &Budget) -> Result<()> {
        let statements = statements(job);
        let select = job.select();
        let outcome = self.ask(&statements, &select, budget, &mut |row| job.receive(row, budget));
        *self.process.lock().unwrap_or_else(PoisonError::into_inner) = None;
        outcome?.map_err(|cause| process::failed(&cause))
    }

    fn ask(
        &self,
        statements: &[String],
        select: &str,
        budget: &Budget,
        visit: Visit,
    ) -> Result<Result<(), String>> {
        let mut slot = self.process.lock().unwrap_or_else(PoisonError::into_inner);
        let mut process = match slot.take() {
            Some(process) => process,
            None => Process::start(&self.options, self.uses_catalog)?,
        };
        // An outer error drops the process, and so ends it.
        let outcome = process.ask(statements, select, budget, visit)?;
        *slot = Some(process);
        Ok(outcome)
    }

    /// The few rows of a query. The inner error is the reason that Spark gives.
    fn try_rows(
        &self,
        statements: &[String],
        select: &str,
        budget: &Budget,
    ) -> Result<Result<TextRows, String>> {
        let mut rows = TextRows::new();
        let outcome = self.ask(statements, select, budget, &mut |row| {
            rows.push(row.iter().map(|cell| cell.map(String::from)).collect());
            Ok(())
        })?;
        Ok(outcome.map(|()| rows))
    }

    fn rows(&self, statements: &[String], select: &str, shown: &str, budget: &Budget) -> Result<TextRows> {
        let unreadable = |cause| super::refusal(format!("Spark cannot read {shown}: {cause}"));
        Ok(self.try_rows(statements, select, budget)?.map_err(unreadable)?)
    }
}

/// One statement for each step. A step that is used twice is cached, or Spark would compute it again. So are
/// the rows of a relation: reading them in full checks all their cells, and tells the planner their number.
fn statements(job: &Job) -> Vec<String> {
    let steps = job.steps();
    let select = job.select();
    let uses = |name: &str| {
        let words =
            steps.iter().map(|step| &step.sql).chain([&select]).flat_map(|sql| sql.split([' ', '\n', ')']));
        words.filter(|word| *word == name).count()
    };
    let step = |SqlStep { name, sql, role }: &SqlStep| match role {
        Role::File => format!("CREATE TEMPORARY VIEW {name} {sql}"),
        Role::Derived if uses(name) < 2 => format!("CREATE TEMPORARY VIEW {name} AS {sql}"),
        Role::Rows | Role::Derived => format!("CACHE TABLE {name} AS {sql}"),
    };
    steps.iter().map(step).collect()
}
