//! The distinct values of each column, and how many rows have each. Every step works on these, and not on rows.

use rayon::prelude::*;

use crate::budget::Budget;
use crate::clean::shown::shown;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::RelId;
use crate::syntax::quote_name;
use crate::table::{Datum, Grouping, Pool, Type, Value};

/// A value is common in its column if at least this many rows have it. Fewer may share a slip by chance.
pub const COMMON_ROWS: usize = 5;
/// A value is rare in its column if at most this many rows have it.
pub const RARE_ROWS: usize = 2;

pub struct RelationValues<'a> {
    pub id: RelId,
    pub columns: Vec<ColumnValues<'a>>,
    /// How many rows represent each fact.
    pub weights: &'a [u32],
}

/// An *entry* is the number of a distinct value, null included.
pub struct ColumnValues<'a> {
    pub relation: RelId,
    pub at: usize,
    /// The names of the relation and of the column, as a statement writes them.
    pub relation_name: String,
    pub name: String,
    pub kind: Option<Type>,
    /// The entry of each fact.
    pub entries: Vec<u32>,
    /// The value of each entry.
    pub values: Vec<Value>,
    /// How many rows have each entry.
    pub counts: Vec<usize>,
    /// How many rows the relation has.
    pub rows: usize,
    pool: &'a Pool,
}

impl<'a> RelationValues<'a> {
    pub fn of(database: Database<'a>, id: RelId, weights: &'a [u32], budget: &Budget) -> Result<Self> {
        let column = |at| budget.check().map(|()| ColumnValues::of(database, id, at, weights));
        let width = database.program.schema[id].columns.len();
        let columns = (0..width).into_par_iter().map(column).collect::<Result<_>>()?;
        Ok(RelationValues { id, columns, weights })
    }
}

impl<'a> ColumnValues<'a> {
    pub fn of(database: Database<'a>, id: RelId, at: usize, weights: &[u32]) -> ColumnValues<'a> {
        let relation = &database.program.schema[id];
        let table = &database.tables[id.0];
        let Grouping { ids: entries, firsts } = Grouping::of(&table.project(&[at]));
        let mut counts = vec![0; firsts.len()];
        for (&entry, &weight) in entries.iter().zip(weights) {
            counts[entry as usize] += weight as usize;
        }
        ColumnValues {
            relation: id,
            at,
            relation_name: quote_name(&relation.name),
            name: quote_name(&relation.columns[at].name),
            kind: relation.columns[at].typing.as_ref().map(|typing| typing.kind),
            entries,
            values: firsts.iter().map(|&fact| table.columns[at][fact as usize]).collect(),
            rows: counts.iter().sum(),
            counts,
            pool: database.pool,
        }
    }

    pub fn is_text(&self) -> bool {
        self.kind == Some(Type::Text)
    }

    pub fn entry(&self, fact: usize) -> usize {
        self.entries[fact] as usize
    }

    pub fn null_entry(&self) -> Option<usize> {
        self.values.iter().position(|value| value.is_null())
    }

    /// It displays as a constant.
    pub fn datum(&self, entry: usize) -> Datum<'a> {
        self.pool.get(self.values[entry])
    }

    pub fn text(&self, entry: usize) -> Option<&'a str> {
        if let Datum::Text(text) = self.datum(entry) { Some(text) } else { None }
    }

    /// Each entry with its text, if the column is one of text.
    pub fn texts(&self) -> impl Iterator<Item = (usize, &'a str)> + Clone {
        let entries = if self.is_text() { self.values.len() } else { 0 };
        (0..entries).filter_map(|entry| Some((entry, self.text(entry)?)))
    }

    /// A value as the evidence shows it.
    pub fn shown(&self, entry: usize) -> String {
        shown(&self.datum(entry))
    }

    /// The column with its relation, as the evidence names it.
    pub fn title(&self) -> String {
        format!("{}.{}", self.relation_name, self.name)
    }
}
