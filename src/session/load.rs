//! Adding statements and files to a session.

use std::path::{Path, PathBuf};

use super::Session;
use super::catalog::Parsed;
use super::dataset::{Dataset, Input};
use super::files::{self, Coverage, paths};
use crate::budget::Budget;
use crate::error::{Result, Source};
use crate::source;
use crate::syntax::ast::Statement;
use crate::tuning::Threshold;

impl Session {
    /// Adds statements. Their paths are relative to the current directory; queries among them are only checked.
    pub fn load(&mut self, statements: &str) -> Result<()> {
        self.load_all(&[Input::Text(Source::new("<text>", statements, ""))]).map(drop)
    }

    /// Adds a program file, or a data file as the relation named by its stem.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.load_all(&[Input::File(path.as_ref().into())]).map(drop)
    }

    /// Loads the inputs as one program, and gives the queries in it. Every file is read whole, so a bad one is
    /// reported at once.
    pub(crate) fn load_all(&mut self, inputs: &[Input]) -> Result<Vec<Statement>> {
        self.change(|dataset, budget| {
            dataset.read_everything(budget)?;
            let parsed = dataset.parse(inputs, budget)?;
            Ok(dataset.add(parsed, Coverage::Everything, budget)?.queries)
        })
    }

    /// Loads the inputs into an empty session. Large files are read only when a task needs them. Small ones
    /// are read at once, so that their faults show early.
    pub(crate) fn load_deferring(&mut self, inputs: &[Input]) -> Result<()> {
        self.change(|dataset, budget| {
            let parsed = dataset.parse(inputs, budget)?;
            if paths::bytes(&parsed.statements, budget) >= Threshold::DeferredBytes.get() as u64 {
                dataset.add_on_headings(parsed, budget)
            } else {
                dataset.add(parsed, Coverage::Everything, budget).map(drop)
            }
        })
    }

    /// Adds statements that the user has just typed, unless something is wrong with them.
    pub(crate) fn add_typed(&mut self, statements: Vec<Statement>) -> Result<()> {
        self.change(|dataset, budget| dataset.add_typed(Parsed::from(statements), budget))
    }

    /// Adds a data file as a relation, under the given name or that of its stem.
    pub(crate) fn import(&mut self, path: &Path, name: Option<&str>) -> Result<()> {
        let shown = PathBuf::from(crate::password::removed(&path.to_string_lossy()));
        let stem = || shown.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let name = name.map(String::from).or_else(|| source::relation_name(&shown)).unwrap_or_else(stem);
        let parsed = Parsed::from(vec![files::declaration(&name, path)]);
        self.change(|dataset, budget| {
            dataset.read_everything(budget)?;
            dataset.add(parsed, Coverage::Everything, budget).map(drop)
        })
    }
}

impl Dataset {
    /// Reads no more of a file that was put off than it takes to check the statements.
    fn add_typed(&mut self, parsed: Parsed, budget: &Budget) -> Result<()> {
        if parsed.has_import() {
            self.read_everything(budget)?;
        }
        let Some(extent) = self.catalog.extent() else {
            return self.add_choosing_semantics(parsed, Coverage::Everything, budget);
        };
        // A statement may turn out to be wrong only once the columns that it uses have been read.
        let mut before = self.clone();
        before.forget_derived();
        let outcome = match self.add_choosing_semantics(parsed.clone(), Coverage::Columns(&extent), budget) {
            Ok(()) => self.read_for_statements(budget),
            Err(error) if self.may_be_due_to_guessed_types(&error) => self
                .read_everything(budget)
                .and_then(|()| self.add_choosing_semantics(parsed, Coverage::Everything, budget)),
            Err(error) => Err(error),
        };
        if outcome.is_err() {
            *self = before;
        }
        outcome
    }

    /// A semantics that the user types is their latest choice, so it overrides even a flag.
    fn add_choosing_semantics(&mut self, parsed: Parsed, coverage: Coverage, budget: &Budget) -> Result<()> {
        if let Some(semantics) = self.add(parsed, coverage, budget)?.semantics {
            self.change_semantics(semantics);
        }
        Ok(())
    }
}
