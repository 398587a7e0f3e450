//! Why `suggest` withholds a rule that the rows nearly keep, in words.

use super::dataset::WholeDatabase;
use crate::clean::suggest::{Doubt, Proposal};
use crate::syntax::{list, quote_name};
use crate::table::Value;

impl WholeDatabase {
    /// A clause that can follow `since`.
    pub(super) fn reason(&self, proposal: &Proposal, doubt: &Doubt) -> String {
        let left = match proposal {
            Proposal::Fd { relation, left, .. } => {
                let columns = &self.program().schema[*relation].columns;
                list(left.iter().map(|&at| quote_name(&columns[at].name)), ", ")
            }
            _ => String::new(),
        };
        let shown = |values: &[Value]| list(values.iter().map(|&value| self.shown(value)), ", ");
        match doubt {
            Doubt::Placeholder(placeholder) => self.describe_placeholder(placeholder),
            Doubt::NoMajority(values) => {
                format!("the rows with {left} {} agree on nothing, and would lose that value", shown(values))
            }
            Doubt::Recurring { rows, odd, usual } => format!(
                "the exceptions are too alike to be errors: {rows} have {} for {}",
                self.shown(*odd),
                self.shown(*usual)
            ),
            Doubt::Crowded { rows } => {
                format!("{rows} of the exceptions crowd into a few groups, as errors would not")
            }
            Doubt::Copy => format!(
                "the column mostly repeats {left}, and may be there for the rows in which it does not"
            ),
            Doubt::Misplaced => {
                format!(
                    "most of those rows differ in other columns too: they are other things, or have the wrong {left}"
                )
            }
            Doubt::CloseVotes => {
                "most of those rows lose narrowly, and are no near spellings of the winner".into()
            }
            Doubt::Unsupported => {
                "those are ordinary values, and nothing else shows the column to be dirty".into()
            }
            Doubt::DifferentThings => {
                "the rows that share a key look like different things, and would be merged".into()
            }
            Doubt::MissingParents { values } => {
                format!(
                    "it looks as if {values} parents are not listed, and the references to them would be lost"
                )
            }
        }
    }
}
