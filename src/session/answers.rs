//! Asking queries, and their answers.

use std::fmt;
use std::sync::Arc;

use super::Session;
use super::catalog::query_name;
use crate::answer::{self, Cells, Context, Listing, Verdict, Want};
use crate::error::{Error, Problem, Result, Source};
use crate::hint::Hint;
use crate::program::Query;
use crate::syntax::ast::Statement;
use crate::syntax::parse_question;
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
    verdict: Option<Verdict>,
    pub(crate) listing: Listing,
}

/// A cell as the printers take it.
pub(crate) enum Cell<'a> {
    Plain(Datum<'a>),
    Range(Datum<'a>, Datum<'a>),
    /// Outer bounds.
    Within(Datum<'a>, Datum<'a>),
}

impl Answer {
    pub(crate) fn of_verdict(verdict: Verdict, pool: &Arc<Pool>) -> Answer {
        let listing = Listing { undecided: usize::from(verdict == Verdict::Undecided), ..Listing::default() };
        Answer { pool: Arc::clone(pool), columns: Vec::new(), verdict: Some(verdict), listing }
    }

    pub(crate) fn of_rows(columns: Vec<String>, listing: Listing, pool: &Arc<Pool>) -> Answer {
        Answer { pool: Arc::clone(pool), columns, verdict: None, listing }
    }

    /// The verdict on a query without output variables. Such a query has no rows.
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
            Cell::Plain(datum) => Value::from(datum),
            Cell::Range(low, high) => Value::Range(Box::new([low, high].map(Value::from))),
            Cell::Within(low, high) => Value::Within(Box::new([low, high].map(Value::from))),
        };
        (0..self.listing.len).map(move |row| self.cells(row).map(value).collect())
    }

    /// Whether the row with this index is an answer in every repair.
    pub fn is_certain(&self, row: usize) -> bool {
        row < self.listing.len && self.listing.certain.as_ref().is_none_or(|certain| certain[row])
    }

    /// How many candidates were left out, unsettled, because the work was stopped, and how many rows have
    /// bounds in place of a range. Zero means complete.
    pub fn undecided(&self) -> usize {
        self.listing.undecided + self.listing.bounded
    }

    #[inline]
    pub(crate) fn cells(&self, row: usize) -> impl Iterator<Item = Cell<'_>> {
        self.listing.cells.iter().map(move |cells| match cells {
            Cells::Plain(column) => Cell::Plain(self.pool.get(column[row])),
            Cells::Range(ends) => match (self.pool.get(ends[row].low), self.pool.get(ends[row].high)) {
                (low, high) if !ends[row].is_exact => Cell::Within(low, high),
                (Datum::Null, _) => Cell::Plain(Datum::Null),
                (low, high) => Cell::Range(low, high),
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

/// What is asked: formulas or the names of loaded queries, and then SQL. If nothing, the loaded queries.
#[derive(Default)]
pub(crate) struct Questions<'a> {
    pub formulas: &'a [String],
    pub sql: &'a [String],
}

impl Session {
    /// The certain answers to a formula, a `query` statement, or the loaded query of this name.
    pub fn query(&self, query: &str) -> Result<Answer> {
        self.answer(&self.question(query)?, Want::Certain)
    }

    /// As [`Session::query`], but with all the answers that hold in some repair.
    pub fn possible(&self, query: &str) -> Result<Answer> {
        self.answer(&self.question(query)?, Want::Possible)
    }

    /// The certain answers to one SQL `select`. It fails in a build without the Cargo feature `sql`.
    pub fn sql(&self, text: &str) -> Result<Answer> {
        self.answer(&self.check_sql(&Source::new("<sql>", text, ""))?, Want::Certain)
    }

    /// Fails with the problems of all of them.
    pub(crate) fn questions(&self, questions: &Questions) -> Result<Vec<Query>> {
        let mut checked: Vec<Result<Query>> =
            questions.formulas.iter().map(|text| self.question(text)).collect();
        checked.extend(questions.sql.iter().map(|text| self.check_sql(&Source::new("<sql>", text, ""))));
        if checked.is_empty() {
            checked.extend(self.queries().iter().map(|statement| self.check_query(statement)));
        }
        if checked.is_empty() {
            let problem = Problem::new("usage", "there is no query to answer");
            return Err(problem.help(Hint::GiveQuery).into());
        }
        let errors = checked.iter().filter_map(|query| query.as_ref().err());
        Error::unless_empty(errors.flat_map(|error| error.problems.clone()).collect())?;
        checked.into_iter().collect()
    }

    pub(crate) fn question(&self, text: &str) -> Result<Query> {
        match self.queries().iter().rfind(|query| query_name(query) == Some(text.trim())) {
            Some(named) => self.check_query(named),
            None => self.check_query(&parse_question(&Source::new("<query>", text, ""))?),
        }
    }

    pub(crate) fn check_query(&self, statement: &Statement) -> Result<Query> {
        self.program().query(statement, &self.pool)
    }

    pub(crate) fn check_sql(&self, source: &Arc<Source>) -> Result<Query> {
        crate::sql::check(self.program(), source, &self.pool)
    }

    pub(crate) fn answer(&self, query: &Query, want: Want) -> Result<Answer> {
        let budget = self.budget();
        self.note_near_types(query);
        self.answer_in(self.context(&budget)?, query, want).inspect(|_| self.note_merged_rows(query))
    }

    pub(super) fn answer_in(&self, context: Context, query: &Query, want: Want) -> Result<Answer> {
        self.note_remarks(&query.remarks);
        let answer = match query.outputs[..] {
            [] => answer::verdict(query, context).map(|verdict| Answer::of_verdict(verdict, &self.pool)),
            _ => answer::list(query, want, context)
                .inspect(|listing| self.note_listing(listing))
                .map(|listing| Answer::of_rows(query.columns.clone(), listing, &self.pool)),
        };
        answer.map_err(|error| error.at(&query.span, "in this query"))
    }
}
