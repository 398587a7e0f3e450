//! What would settle a problem. Advice that names a flag or a command is a value, so that each front end can
//! word it in its own terms.

use std::fmt;
use std::path::Path;

/// Advice on a problem. It displays in the terms of the command line.
#[derive(Clone, Debug, PartialEq)]
pub enum Hint {
    /// Advice that reads the same in every front end.
    Text(String),
    /// A limit was passed. `first` is what to try before raising it.
    RaiseLimit { limit: Limit, first: &'static str },
    /// A foreign key's parent may gain rows, which only the semantics `subset` rules out.
    UseSubset,
    /// The folder holds an earlier repair.
    ForceFolder,
    /// The folder holds other files, which nothing replaces.
    ChooseAnotherFolder,
    /// The folder of a repair was given where a table belongs.
    JudgeFolder,
    /// There is no query to answer.
    GiveQuery,
    /// An explanation needs one row of the answer.
    NameRow,
    /// Supports and blocks need a fact.
    NameFact,
    /// Nothing has the name, the number or the text that was given to drop.
    NameConstraint,
    /// No constraint is loaded, so a check has nothing to do.
    FindConstraints,
    /// The list of changes names the repeats that a repair has left out.
    SeeRepeats,
    /// Some text would be run by a spreadsheet.
    EscapeFormulas,
    /// An explanation has been cut short.
    SeeAllReasons,
    /// A range is wide.
    Review,
    /// A review has more conflicts than it lists.
    ListMoreConflicts,
}

/// How a front end words a hint.
pub type Wording = fn(&Hint) -> String;

/// A limit that the user can raise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    Rows,
    Cell,
    Unpacked,
}

impl<T: Into<String>> From<T> for Hint {
    fn from(text: T) -> Hint {
        Hint::Text(crate::password::masked(text.into()))
    }
}

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = match self {
            Hint::Text(text) => text,
            Hint::RaiseLimit { limit, first } => {
                let flag = match limit {
                    Limit::Rows => "--max-rows",
                    Limit::Cell => "--max-cell",
                    Limit::Unpacked => "--max-unpacked",
                };
                return write!(f, "{first}, or raise the limit with {flag}");
            }
            Hint::UseSubset => {
                "a foreign key is restored only by deleting children; use --semantics subset, or declare the parent `complete`"
            }
            Hint::ForceFolder => "replace it with --force, or choose another folder",
            Hint::ChooseAnotherFolder => {
                "choose another folder; even --force replaces only an earlier repair"
            }
            Hint::JudgeFolder => "name one of its files, or give it to `is-repair --candidate`",
            Hint::GiveQuery => "give one with -q, or write `?- formula.` in a program",
            Hint::NameRow => {
                "name a row by its cells that are no aggregates, as in `--row 'red, 3'` or `.explain row red, 3`"
            }
            Hint::NameFact => "name it, as in --fact 'R(1, \"a\")'",
            Hint::NameConstraint => "give its name, its text, or its number in .constraints",
            Hint::FindConstraints => "`suggest` finds some, or state one, as in `key R(id).`",
            Hint::SeeRepeats => "see `repeat` in changes.csv",
            Hint::EscapeFormulas => "--escape-formulas prevents that",
            Hint::SeeAllReasons => "The JSON format has all of the reasons",
            Hint::Review => {
                "`review` with this query lists the conflicts that matter most, and helps to settle them"
            }
            Hint::ListMoreConflicts => "--limit lists more",
        };
        f.write_str(text)
    }
}

/// A note that a front end adds to a result. Only its advice differs between the front ends.
pub enum Notice<'a> {
    NothingChecked,
    NothingToMend,
    NothingToReview,
    /// The column with this name has a wide range.
    WideRange(&'a str),
    /// A review leaves out this many conflicts.
    MoreConflicts(usize),
    /// A repair has left out this many repeats.
    LeftOutRepeats(usize),
    /// The updates have changed some cells and deleted some rows, which `changes.csv` lists if it has been written.
    Updated {
        cells: usize,
        deleted: usize,
        is_listed: bool,
    },
    FormulasInFolder(&'a Path),
    FormulasInOutput,
}

impl Notice<'_> {
    pub fn worded(&self, wording: Wording) -> String {
        let (finding, advice) = match self {
            Notice::NothingChecked => {
                ("no constraint is loaded, so nothing was checked".into(), Hint::FindConstraints)
            }
            Notice::NothingToMend => {
                ("no constraint is loaded, so there is nothing to mend".into(), "`suggest` finds some".into())
            }
            Notice::NothingToReview => {
                ("no constraint is loaded, so there are no conflicts".into(), Hint::FindConstraints)
            }
            Notice::WideRange(column) => (format!("`{column}` has a wide range"), Hint::Review),
            Notice::MoreConflicts(1) => ("there is 1 more conflict".into(), Hint::ListMoreConflicts),
            Notice::MoreConflicts(count) => {
                (format!("there are {count} more conflicts"), Hint::ListMoreConflicts)
            }
            Notice::LeftOutRepeats(count) => {
                let rows = if *count == 1 { "row" } else { "rows" };
                (
                    format!("left out {count} {rows} with the key and values of an earlier one"),
                    Hint::SeeRepeats,
                )
            }
            Notice::Updated { cells, deleted, is_listed } => {
                let plural = |count: &usize| if *count == 1 { "" } else { "s" };
                let changed = format!("changed {cells} cell{}", plural(cells));
                let removed = format!("deleted {deleted} row{}", plural(deleted));
                let done = match (cells, deleted) {
                    (_, 0) => changed,
                    (0, _) => removed,
                    _ => format!("{changed} and {removed}"),
                };
                let advice = if *is_listed { "changes.csv lists that too" } else { "--out lists that too" };
                (format!("before the repair, the updates {done}"), advice.into())
            }
            Notice::FormulasInFolder(folder) => {
                let finding =
                    format!("a spreadsheet would run some of the text in {} as a formula", folder.display());
                (finding, Hint::EscapeFormulas)
            }
            Notice::FormulasInOutput => {
                ("a spreadsheet would run some of this text as a formula".into(), Hint::EscapeFormulas)
            }
        };
        format!("{finding}; {}", wording(&advice))
    }
}
