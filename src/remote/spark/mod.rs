//! Spark as an engine. One `spark-sql` first tells what its tables and files hold, and then runs the job.

mod describe;
mod infer;
mod process;

use std::sync::{Mutex, PoisonError};

use self::process::{Process, Visit};
use super::Job;
use super::script::{Role, Step};
use crate::budget::Budget;
use crate::error::Result;

/// Spark is started by the first thing that is asked of it.
#[derive(Default)]
pub struct Cluster {
    /// They are passed to `spark-sql` as they are.
    options: Vec<String>,
    /// Spark starts sooner without one.
    uses_catalog: bool,
    process: Mutex<Option<Process>>,
}

type Rows = Vec<Vec<Option<String>>>;

impl Cluster {
    pub fn new(options: &[String], uses_catalog: bool) -> Cluster {
        Cluster { options: options.to_vec(), uses_catalog, process: Mutex::default() }
    }

    /// It ends Spark, which would otherwise hold on to the cluster while the rest is decided here.
    pub fn run(&self, job: &mut Job, budget: &Budget) -> Result<()> {
        let (statements, select) = (statements(job), job.select());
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
        let mut process = slot.take().map_or_else(|| Process::start(&self.options, self.uses_catalog), Ok)?;
        process.ask(statements, select, budget, visit).inspect(|_| *slot = Some(process))
    }

    /// The few rows of a query. The inner error is the reason that Spark gives.
    fn try_rows(&self, statements: &[String], select: &str, budget: &Budget) -> Result<Result<Rows, String>> {
        let mut rows = Rows::new();
        let outcome = self.ask(statements, select, budget, &mut |row| {
            rows.push(row.iter().map(|cell| cell.map(String::from)).collect());
            Ok(())
        })?;
        Ok(outcome.map(|()| rows))
    }

    fn rows(&self, statements: &[String], select: &str, shown: &str, budget: &Budget) -> Result<Rows> {
        let unreadable = |cause| super::refusal(format!("Spark cannot read {shown}: {cause}"));
        Ok(self.try_rows(statements, select, budget)?.map_err(unreadable)?)
    }
}

/// Spark would compute a step again for each use. Reading a relation in full also checks all its cells,
/// and tells the planner its size.
fn statements(job: &Job) -> Vec<String> {
    let (steps, select) = (job.steps(), job.select());
    let uses = |name: &str| {
        let words =
            steps.iter().map(|step| &step.sql).chain([&select]).flat_map(|sql| sql.split([' ', '\n', ')']));
        words.filter(|word| *word == name).count()
    };
    let step = |Step { name, sql, role }: &Step| match role {
        Role::File => format!("CREATE TEMPORARY VIEW {name} {sql}"),
        Role::Derived if uses(name) < 2 => format!("CREATE TEMPORARY VIEW {name} AS {sql}"),
        Role::Rows | Role::Derived => format!("CACHE TABLE {name} AS {sql}"),
    };
    steps.iter().map(step).collect()
}
