//! The answer to a query, and working it out on the rows of a dataset.

use std::fmt;
use std::sync::Arc;

use super::dataset::Dataset;
use crate::answer::{self, AnswerColumn, Cells, Context, Listing, Verdict, Want};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Query;
use crate::table::{Datum, Pool};

/// A cell of an answer or a fact. It displays without quotes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Value {
    /// No value.
    Null,
    /// An exact number in its shortest decimal spelling, or as a fraction such as `1/3` if it has none.
    Number(String),
    /// Text, in Unicode NFC.
    Text(String),
    /// A day, and a time in UTC unless it is midnight, in ISO 8601.
    Date(String),
    /// `true` or `false`.
    Boolean(bool),
    /// The lowest and the highest value of an aggregate over the repairs.
    Range(Box<[Value; 2]>),
    /// What is proved of a range when the work was stopped: it lies within these. A null one is unknown.
    Within(Box<[Value; 2]>),
}

impl Value {
    pub(crate) fn from(datum: Datum) -> Value {
        match datum {
            Datum::Null => Value::Null,
            Datum::Number(number) => Value::Number(number.to_string()),
            Datum::Text(text) => Value::Text(text.into()),
            Datum::Date(date) => Value::Date(date.to_string()),
            Datum::Boolean(truth) => Value::Boolean(truth),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Null => f.pad("null"),
            Value::Number(text) | Value::Text(text) | Value::Date(text) => f.pad(text),
            Value::Boolean(truth) => f.pad(&truth.to_string()),
            Value::Within(ends) => f.pad(&format!("within [{}, {}]", ends[0], ends[1])),
            Value::Range(ends) => f.pad(&format!("[{}, {}]", ends[0], ends[1])),
        }
    }
}

/// What a query gives: a verdict if it has no output variables, and otherwise sorted rows.
pub struct Answer {
    pool: Arc<Pool>,
    columns: Vec<String>,
    /// What each of the columns is.
    pub(crate) kinds: Vec<AnswerColumn>,
    verdict: Option<Verdict>,
    pub(crate) listing: Listing,
    /// Whether a note has said why it is in doubt.
    pub(super) is_doubt_noted: bool,
}

/// A cell as the printers take it.
pub(crate) enum PrintedCell<'a> {
    Plain(Datum<'a>),
    Range(Datum<'a>, Datum<'a>),
    /// Bounds that a range lies within, where the work was stopped before its ends were found.
    Within(Datum<'a>, Datum<'a>),
}

impl Answer {
    pub(super) fn new(
        query: &Query,
        want: Want,
        verdict: Option<Verdict>,
        listing: Listing,
        pool: &Arc<Pool>,
    ) -> Answer {
        let kinds = AnswerColumn::all(query, want);
        let columns = kinds.iter().map(|kind| kind.title(query)).collect();
        Answer { pool: Arc::clone(pool), columns, kinds, verdict, listing, is_doubt_noted: false }
    }

    /// The verdict on a query without output variables. Such a query has no rows, but for one with its share if that
    /// was asked for.
    pub fn verdict(&self) -> Option<Verdict> {
        self.verdict
    }

    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The rows that have been proved to be answers.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Vec<Value>> + '_ {
        let value = |cell| match cell {
            PrintedCell::Plain(datum) => Value::from(datum),
            PrintedCell::Range(low, high) => Value::Range(Box::new([low, high].map(Value::from))),
            PrintedCell::Within(low, high) => Value::Within(Box::new([low, high].map(Value::from))),
        };
        (0..self.listing.len).map(move |row| self.cells(row).map(value).collect())
    }

    /// Whether the row with this index is an answer in every repair.
    pub fn is_certain(&self, row: usize) -> bool {
        row < self.listing.len
            && self.verdict.is_none_or(|verdict| verdict == Verdict::True)
            && self.listing.certain.as_ref().is_none_or(|certain| certain[row])
    }

    /// How many candidates were left out, unsettled, because the work was stopped, and how many rows have
    /// bounds in place of a range, and how many have the text `undecided` in place of a share or a mean. Zero means
    /// complete.
    pub fn undecided(&self) -> usize {
        self.listing.undecided + self.listing.bounded + self.listing.uncounted.rows
    }

    /// For each row, whether it is certain, if the answer ends in a column that says so.
    pub(crate) fn certain_column(&self) -> Option<&[bool]> {
        self.listing.certain.as_deref().filter(|_| self.kinds.last() != Some(&AnswerColumn::Share))
    }

    #[inline]
    pub(crate) fn cells(&self, row: usize) -> impl Iterator<Item = PrintedCell<'_>> {
        self.listing.cells.iter().map(move |cells| match cells {
            Cells::Plain(column) => PrintedCell::Plain(self.pool.get(column[row])),
            Cells::Range(ends) => match (self.pool.get(ends[row].low), self.pool.get(ends[row].high)) {
                (low, high) if !ends[row].is_exact => PrintedCell::Within(low, high),
                (Datum::Null, _) => PrintedCell::Plain(Datum::Null),
                (low, high) => PrintedCell::Range(low, high),
            },
        })
    }
}

impl fmt::Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.verdict {
            Some(verdict) => verdict.fmt(f),
            None => f.debug_list().entries(self.rows()).finish(),
        }
    }
}

impl Dataset {
    /// The dataset must have all the rows and the columns that the query can depend on.
    pub(super) fn answer(&self, query: &Query, want: Want, budget: &Budget) -> Result<Answer> {
        self.note_near_types(query);
        self.in_context(query, want, budget, |context| {
            let is_cause_noted = self.note_rows_lost_to_fd(query, context.space);
            let answer = self.answer_with_notes(context, query, want, is_cause_noted)?;
            self.note_merged_rows(query, context.tables);
            Ok(answer)
        })
    }

    /// Answers a query on the rows of `context`, which an engine may have sent.
    pub(super) fn answer_in(&self, context: Context, query: &Query, want: Want) -> Result<Answer> {
        self.answer_with_notes(context, query, want, false)
    }

    /// Doubt gets no note of its own if one has named its cause.
    fn answer_with_notes(
        &self,
        context: Context,
        query: &Query,
        want: Want,
        mut is_cause_noted: bool,
    ) -> Result<Answer> {
        self.note_remarks(&query.remarks);
        let in_query = |error: crate::Error| error.at(&query.span, "in this query");
        if query.outputs.is_empty() {
            let (verdict, listing) = answer::verdict(query, want, context).map_err(in_query)?;
            if verdict == Verdict::Unknown {
                self.note_underived(query, context);
            }
            return Ok(Answer::new(query, want, Some(verdict), listing, &self.pool));
        }
        let listing = answer::list(query, want, context).map_err(in_query)?;
        // Where conclusions count as changes, ranks and majorities only hide the cause.
        is_cause_noted |= listing.has_doubt && self.note_underived(query, context);
        if let Some(doubt) = listing.doubt.filter(|_| !is_cause_noted) {
            self.note_doubt(doubt);
        }
        self.note_listing(&listing);
        if want == Want::Shares && listing.has_doubt && query.window != (0..usize::MAX) {
            self.note("each share is that of the row before `limit` and `offset` cut the list".into());
        }
        let is_doubt_noted = is_cause_noted || listing.doubt.is_some();
        Ok(Answer { is_doubt_noted, ..Answer::new(query, want, None, listing, &self.pool) })
    }
}
