//! A review: the conflicts that are open, the weightiest first, each with the statements that would settle it.

mod ask;
mod changes;
mod naming;
mod outvoted;
mod present;
mod statements;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Answer, Fact, Value};
pub(crate) use crate::answer::review::Narrowing;
use crate::program::{Program, Query, RelId};
use crate::table::{Date, Datum, Number, Type, parse_boolean};

/// The conflicts that an answer depends on or, without a query, all that are open.
#[non_exhaustive]
pub struct Review {
    /// The weightiest first.
    pub conflicts: Vec<Conflict>,
    /// How many more there are.
    pub more: usize,
    /// How many of all the conflicts, listed or not, are votes that have a winner.
    pub(crate) won_votes: usize,
    pub(crate) question: Option<ReviewedQuery>,
    pub(crate) program: Arc<Program>,
}

/// The query that a review is about.
pub(crate) struct ReviewedQuery {
    pub query: Query,
    /// Its possible answers, as they stand.
    pub answer: Answer,
    /// The column that the swings are of: the first count or sum that some conflict moves.
    pub swing_column: Option<usize>,
    /// That column in the rows that the listed conflicts move, the widest first. Only so many are included.
    pub totals: Vec<Total>,
    /// The [weights](Conflict::weight) of all the conflicts, listed or not, added up.
    pub weight: Number,
    /// Whether the weights add up to exactly the widths of the ranges. If not, a share of the doubt is only a guide.
    pub is_weight_exact: bool,
}

/// The count or the sum in one row of an answer. Where the row is absent or null, it counts as zero.
pub(crate) struct Total {
    /// The row's cells that are no aggregates.
    pub cells: Vec<Value>,
    pub low: Number,
    pub high: Number,
    /// False if the range only lies within these.
    pub is_exact: bool,
}

/// One question to settle.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conflict {
    /// How far it can move the query's count or sum, added up over the groups. There is none without such a column.
    pub swing: Option<Value>,
    /// Whether the swing is exact. It is an upper bound if other conflicts bear on the same rows.
    pub is_exact: bool,
    /// How many doubtful rows and ranges depend on it.
    pub answers: usize,
    /// The ways to settle it. The one that most rows support comes first.
    pub options: Vec<Resolution>,
    /// How many options are not listed, in a very large group.
    pub(crate) more_options: usize,
    /// For each option that no statement can bring about, and that is therefore left out, the reason as a sentence.
    pub obstacles: Vec<String>,
    /// The numbers of the constraints that give rise to it, in ascending order.
    pub(crate) constraints: Vec<usize>,
    /// For each relation that the options have rows of, the columns to show.
    pub(crate) columns: BTreeMap<RelId, ShownColumns>,
    /// The cells for which a person may type a value that no option has.
    pub(crate) blanks: Vec<Blank>,
    /// Whether a vote has settled it already, for the first option. Choosing that one confirms its edits.
    pub(crate) is_outvoted: bool,
    /// Whether settling it may lead to repairs that there are not now, and so to an answer outside today's. That is so in
    /// a tangle, whose options have no narrowings, and where an edit changes other votes, which the narrowings ignore.
    pub(crate) makes_new_repairs: bool,
    /// Its part of the doubt: its swing, or else its answers, or without a query one.
    pub(crate) weight: Number,
    /// A text that is the same in a later review, for as long as the conflict's own rows are.
    pub(crate) identity: String,
}

/// The columns of one relation that show what a conflict is about.
#[derive(Clone, Debug, Default)]
pub(crate) struct ShownColumns {
    /// Those that bring its rows together, as a key does.
    pub linking: Vec<usize>,
    /// Those in which its options differ.
    pub differing: Vec<usize>,
}

/// One way to settle a conflict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resolution {
    /// What to add to the program, each with its dot. They name rows by their values.
    pub statements: Vec<String>,
    /// The given rows that win: those that another option would delete or edit, and this one leaves as they are.
    pub kept: Vec<Fact>,
    /// The given rows that it deletes.
    pub deleted: Vec<Fact>,
    /// The facts that it adds.
    pub inserted: Vec<Fact>,
    /// The cells that it changes.
    pub(crate) edits: Vec<NewCell>,
    /// How many rows the `kept` facts are, counting equal ones.
    pub(crate) rows: usize,
    /// What choosing it does to the [totals](ReviewedQuery::totals).
    pub(crate) narrowings: Vec<Narrowing>,
}

/// A cell of a given row, and the value that an option gives it.
#[derive(Clone, Debug)]
pub(crate) struct NewCell {
    pub fact: Fact,
    pub column: usize,
    /// A code of the fact's pool.
    pub to: crate::table::Value,
}

/// A column in which the rows of a conflict differ, and the statements that give them all one new value there.
#[derive(Clone, Debug)]
pub(crate) struct Blank {
    pub column: String,
    pub kind: Type,
    /// Each statement as the text before the value, and the text after it. The value goes between as a constant
    /// of the language.
    pub statements: Vec<(String, String)>,
    /// Whether that settles the conflict. If not, the rows differ elsewhere too, and the statements of any one
    /// option may be added to these.
    pub settles: bool,
}

impl Blank {
    /// The statements for a value as a person types it: text as it is, and nothing for null. The error says why it
    /// does not fit the column.
    pub fn filled(&self, typed: &str) -> Result<Vec<String>, String> {
        let word = typed.trim();
        let datum = match self.kind {
            _ if typed.is_empty() => Some(Datum::Null),
            Type::Text => Some(Datum::Text(typed)),
            Type::Number => Number::parse(word).ok().map(Datum::Number),
            Type::Date => Date::parse(word).map(Datum::Date),
            Type::Boolean => parse_boolean(word).map(Datum::Boolean),
        };
        let example = match self.kind {
            Type::Number => "a number, such as 1234.5",
            Type::Date => "a date, such as 2025-06-30",
            Type::Boolean | Type::Text => "true or false",
        };
        let datum = datum.ok_or_else(|| format!("`{}` takes {example}", self.column))?;
        Ok(self.statements.iter().map(|(before, after)| format!("{before}{datum}{after}")).collect())
    }
}
