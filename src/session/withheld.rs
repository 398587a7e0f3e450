//! Rules that the rows nearly keep, but whose exceptions look true. They are printed as comments, with the reason.

use std::fmt;

use super::dataset::WholeDatabase;
use super::suggest::Suggestion;
use crate::clean::suggest::{Doubt, Proposal};
use crate::syntax::{list, quote_name};
use crate::table::Value;

/// A rule that is not suggested, since mending its exceptions would likely destroy true values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Withheld {
    /// The rule, with its evidence.
    pub rule: Suggestion,
    /// Why it is left out, as a sentence.
    pub reason: String,
}

/// It displays as comments. Without the mark of the last one, the rule holds.
impl fmt::Display for Withheld {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // A name may hold a line break, which would end a comment.
        for text in [&self.rule.evidence, &self.reason] {
            writeln!(f, "% {}", text.replace(['\n', '\r'], " "))?;
        }
        writeln!(f, "% {}", self.rule.text.replace('\n', "\n% "))
    }
}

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
