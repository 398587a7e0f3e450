//! Limits on what a query unfolds to. `with`, `not in`, `between` and outer joins copy their parts, so a
//! short text could otherwise grow exponentially.

use super::Result;
use crate::error::{Problem, Span};

const MOST_TABLES: usize = 2_000;
const MOST_TERMS: usize = 1_000_000;

/// What one stage has built so far.
#[derive(Default)]
pub struct Size {
    pub tables: usize,
    terms: usize,
}

impl Size {
    pub fn add_tables(&mut self, count: usize, span: &Span) -> Result<()> {
        self.tables += count;
        if self.tables <= MOST_TABLES {
            return Ok(());
        }
        let message =
            format!("this query unfolds to more than the limit of {MOST_TABLES} tables and selects");
        Err(Problem::new("limit", message).at(span, "too many").help("make a part of it a `view`"))
    }

    /// Counts terms that are copies, and so are not bounded by the length of the text.
    pub fn add_terms(&mut self, count: usize, span: &Span) -> Result<()> {
        self.terms += count;
        if self.terms <= MOST_TERMS {
            return Ok(());
        }
        let message = format!("this query unfolds to more than the limit of {MOST_TERMS} terms");
        Err(Problem::new("limit", message).at(span, "too many"))
    }
}
