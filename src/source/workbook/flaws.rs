//! Cells whose stored value is not the one that their writer meant. They matter only in the columns that are used.

use crate::error::Problem;
use crate::source::lines::{excerpt, on_line};

pub struct CellFlaw {
    pub line: usize,
    pub column: usize,
    pub kind: FlawKind,
}

pub enum FlawKind {
    /// A formula that has no value.
    Unsaved(String),
    /// A formula with the value that writers put in place of a result, in a workbook that has yet to be calculated.
    Uncalculated(String),
    /// A date before the workbook's first day, as the time that it would be read as. Writers disagree about
    /// such a date: XlsxWriter stores 4 March 1850 as -18199, and openpyxl as -18198.
    Early(String),
    /// A time without a day, in a column of dates. Writers store the days around the first one like that.
    Dayless(String),
}

impl CellFlaw {
    /// Whether the flaw stops a load. Only a time without a day may be just what it seems.
    pub fn is_fatal(&self) -> bool {
        !matches!(self.kind, FlawKind::Dayless(_))
    }

    pub fn problem(&self, counts_from_1904: bool, shown: &str) -> Problem {
        let year = if counts_from_1904 { 1904 } else { 1900 };
        let problem = |what: String| on_line(shown, self.line, what);
        match &self.kind {
            FlawKind::Unsaved(formula) => problem(format!("the formula {} has no saved value", excerpt(formula)))
                .help("open the workbook and save it again"),
            FlawKind::Uncalculated(formula) => {
                problem(format!("the formula {} has not been calculated", excerpt(formula))).help(
                    "its writer leaves that to a spreadsheet; open the workbook, recalculate it and save it again",
                )
            }
            FlawKind::Early(time) => {
                let what = format!("a date before {year} cannot be read, since writers count such days differently");
                problem(what).help(format!(
                    "store it as text, such as 1850-03-04, or use `null = [{}]` if it means no value",
                    excerpt(time)
                ))
            }
            FlawKind::Dayless(time) => problem(format!(
                "a cell among dates has no day, and is read as the time {time}; \
                 if it is a date up to {year}-01-01, store it as text"
            )),
        }
    }
}
