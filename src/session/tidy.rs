//! Updates that the data suggests, and the database that they would leave.
//!
//! What they do is found by loading their statements into a copy of the dataset, so it has one definition.

use std::fmt;
use std::sync::Arc;

use super::dataset::{Input, WholeDatabase};
use super::files::Coverage;
use crate::budget::Budget;
use crate::clean::tidy::{self, Freedom, Update};
use crate::error::{Error, ErrorKind, Result, Source};
use crate::program::{RelId, columns_in};
use crate::syntax::list;
use crate::table::{Datum, Value};

/// The comment above the updates that are not general.
const OF_ONE_FILE: &str =
    "% ---- For this file only: these updates list the slips that it happens to have. ----";
const END_OF_ONE_FILE: &str = "% ---- End of the updates for this file only. ----";

/// The statements that tidy one kind of dirt in a column, or in a pair of columns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SuggestedUpdate {
    /// One or more `update` statements, each with its dot.
    pub statements: Vec<String>,
    /// How many rows the relation has.
    pub rows: usize,
    /// How many of them the statements change.
    pub changed: usize,
    /// Whether it is meant for later files too. Otherwise it lists the misspellings or the swaps of this one.
    pub general: bool,
    /// Why the cells are taken for dirt, as a sentence with an example.
    pub evidence: String,
}

/// It displays as its statements, under its evidence.
impl fmt::Display for SuggestedUpdate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "% {}\n{}", self.evidence, list(&self.statements, "\n"))
    }
}

/// The updates as paragraphs of a program. Those that are not general are set apart.
pub(super) fn paragraphs(updates: &[SuggestedUpdate]) -> Vec<String> {
    let those =
        |general: bool| updates.iter().filter(move |own| own.general == general).map(ToString::to_string);
    let mut paragraphs = Vec::from_iter(those(true));
    if updates.iter().any(|own| !own.general) {
        paragraphs.push(format!("{OF_ONE_FILE}\n"));
        paragraphs.extend(those(false));
        paragraphs.push(format!("{END_OF_ONE_FILE}\n"));
    }
    paragraphs
}

pub(super) struct Tidied {
    /// The database with the updates loaded.
    pub database: WholeDatabase,
    /// The general ones come first.
    pub updates: Vec<Update>,
    /// Why there are no updates, if the program refuses them.
    pub remark: Option<String>,
}

impl Tidied {
    pub fn suggested_updates(&self) -> Vec<SuggestedUpdate> {
        let suggested = |update: &Update| SuggestedUpdate {
            statements: update.statements.clone(),
            rows: self.database.store().rows(update.relation).count(),
            changed: update.rows,
            general: update.is_general(),
            evidence: update.evidence.clone(),
        };
        self.updates.iter().map(suggested).collect()
    }
}

impl WholeDatabase {
    /// The program may compare a column with text, and so refuse its new type. Then all types stay as they are.
    pub(super) fn tidied(&self, budget: &Budget) -> Result<Tidied> {
        let is_refusal = |error: &Error| error.kind() == ErrorKind::Input;
        let outcome = match self.tidied_up_to(Freedom::Retype, budget) {
            Err(error) if is_refusal(&error) => self.tidied_up_to(Freedom::Rewrite, budget),
            outcome => outcome,
        };
        match outcome {
            Err(error) if is_refusal(&error) => {
                let remark = Some(format!("No update is suggested, since they would not load: {error}"));
                Ok(Tidied { database: self.clone(), updates: Vec::new(), remark })
            }
            outcome => outcome,
        }
    }

    fn tidied_up_to(&self, most: Freedom, budget: &Budget) -> Result<Tidied> {
        let freedoms = Vec::from_iter(self.program().schema.ids().map(|id| self.freedoms(id, most)));
        let weights = self.store().rows_per_fact();
        let mut updates =
            self.stats.time("tidy", || tidy::rewrites(self.database(), &weights, &freedoms, budget))?;
        updates.extend(self.updates_of_notation(&freedoms));
        let rewritten = self.with_updates(&updates, budget)?;

        let weights = rewritten.store().rows_per_fact();
        let corrections = self
            .stats
            .time("tidy", || tidy::corrections(rewritten.database(), &weights, &freedoms, budget))?;
        let database = rewritten.with_updates(&corrections, budget)?;
        updates.extend(corrections);
        updates.sort_by_key(|update| (!update.is_general(), update.relation, update.columns[0]));
        Ok(Tidied { database, updates, remark: None })
    }

    /// How far each column of a relation may be tidied, so that the program's own updates keep their meaning and
    /// meet no other in a cell.
    fn freedoms(&self, id: RelId, most: Freedom) -> Vec<Freedom> {
        let relation = &self.program().schema[id];
        if relation.is_view || !relation.is_editable() {
            return vec![Freedom::Nothing; relation.columns.len()];
        }
        let mut freedoms = Vec::new();
        for column in &relation.columns {
            let is_undeclared = column.typing.as_ref().is_some_and(|typing| typing.undeclared.is_some());
            freedoms.push(if is_undeclared { most } else { Freedom::Rewrite });
        }
        let mut limit = |column: usize, freedom: Freedom| freedoms[column] = freedoms[column].min(freedom);
        for update in self.program().updates.of(id).iter().flat_map(|updates| &updates.statements) {
            let Some(condition) = &update.condition else {
                for assignment in &update.assignments {
                    limit(assignment.column, Freedom::Correct);
                }
                continue;
            };
            for assignment in &update.assignments {
                limit(assignment.column, Freedom::Nothing);
            }
            let values = update.assignments.iter().map(|assignment| &assignment.value);
            for column in values.chain([condition]).flat_map(columns_in) {
                limit(column, Freedom::Correct);
            }
        }
        freedoms
    }

    /// The updates for the columns that were read as numbers in spite of their notation, which only their files show.
    fn updates_of_notation(&self, freedoms: &[Vec<Freedom>]) -> Vec<Update> {
        let mut updates = Vec::new();
        for id in self.stored_relations() {
            let Some(file) = self.store().file(id) else { continue };
            for (at, column) in file.loaded.columns.iter().enumerate() {
                // A foreign key may have kept text among the numbers, which the cast would lose.
                let is_text = |&value: &Value| matches!(self.pool.get(value), Datum::Text(_));
                if freedoms[id.0][at] >= Freedom::Rewrite
                    && let Some(update) = tidy::written_plainly(id, &self.program().schema[id], at, column)
                    && !file.loaded.table.columns[at].iter().any(is_text)
                {
                    updates.push(update);
                }
            }
        }
        updates
    }

    fn with_updates(&self, updates: &[Update], budget: &Budget) -> Result<WholeDatabase> {
        if updates.is_empty() {
            return Ok(self.clone());
        }
        let statements = list(updates.iter().flat_map(|update| &update.statements), "\n");
        let mut dataset = self.silent_copy();
        let parsed = dataset.parse(&[Input::Text(Source::new("<suggested>", statements, ""))], budget)?;
        dataset.add(parsed, Coverage::Everything, budget)?;
        Ok(WholeDatabase::of(Arc::new(dataset)).expect("updates take no column away"))
    }
}
