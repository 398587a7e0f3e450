//! Rows and cells as the scripts of every page take them.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use serde::Serialize;

use super::excerpt::{Excerpt, START_LENGTH};
use crate::program::RelId;
use crate::session::Fact;
use crate::table::{Datum, Value};

/// How many conflicts one page may hold, and how many cells in their first rows. More would make it slow to open.
pub const MOST_CONFLICTS: usize = 10_000;
pub const MOST_CELLS: usize = 600_000;
/// How many sides of a conflict are always included, and how many rows of each.
pub const FIRST_SIDES: usize = 12;
pub const FIRST_ROWS: usize = 3;

/// A position among the words of the [`Dictionary`].
pub type Word = usize;
/// A file and a line.
pub type Source = (Word, usize);

/// The texts and the relations that a page refers to, each once.
#[derive(Default, Serialize)]
pub struct Dictionary {
    /// Null has no text.
    words: Vec<Option<String>>,
    /// The name and the columns of each relation, by its number.
    relations: BTreeMap<usize, (String, Vec<String>)>,
    #[serde(skip)]
    positions: HashMap<Option<String>, Word>,
}

/// The columns of one relation that show what a conflict is about.
#[derive(Serialize)]
pub struct MarkedColumns {
    pub linking: Vec<usize>,
    pub differing: Vec<usize>,
}

/// Rows that agree on what a conflict is about.
#[derive(Serialize)]
pub struct Side {
    pub relation: usize,
    pub rows: Vec<Row>,
    /// How many rows are not included.
    pub more: usize,
}

#[derive(Default, Serialize)]
pub struct Row {
    pub at: Option<Source>,
    /// For a suspect row, the first row that repeats it in each file.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub repeats: Vec<Source>,
    pub cells: Vec<Word>,
    /// The new values, by column.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub edits: BTreeMap<usize, Word>,
    /// The edited columns in which another value would do as well.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub ties: BTreeSet<usize>,
    /// The suspect columns, where null is the whole row.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub suspect: Vec<Option<usize>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub deleted: bool,
}

/// A value in a column of a fact's relation. It is a code of that fact's pool.
pub type Cell<'a> = (&'a Fact, usize, Value);

pub fn cells_of(fact: &Fact) -> impl Iterator<Item = Cell<'_>> {
    fact.codes().enumerate().map(move |(column, code)| (fact, column, code))
}

/// How the long texts of one conflict are cut, by relation and column.
pub struct Excerpts(HashMap<(RelId, usize), Excerpt>);

impl Excerpts {
    pub fn of<'a>(cells: impl Iterator<Item = Cell<'a>>) -> Excerpts {
        let mut texts: HashMap<(RelId, usize), Vec<&str>> = HashMap::default();
        for (fact, column, code) in cells {
            if let Datum::Text(text) = fact.pool().get(code)
                && text.len() > START_LENGTH
            {
                texts.entry((fact.place.relation, column)).or_default().push(text);
            }
        }
        Excerpts(texts.into_iter().map(|(column, texts)| (column, Excerpt::of(texts))).collect())
    }
}

/// A value as plain text, without quotes or escapes. The scripts make visible what cannot be seen.
pub fn plain(datum: &Datum) -> Option<String> {
    match datum {
        Datum::Null => None,
        Datum::Text(text) => Some(text.to_string()),
        Datum::Date(date) => Some(date.to_string()),
        Datum::Number(_) | Datum::Boolean(_) => Some(datum.to_string()),
    }
}

impl Dictionary {
    pub fn word(&mut self, text: Option<String>) -> Word {
        *self.positions.entry(text).or_insert_with_key(|text| {
            self.words.push(text.clone());
            self.words.len() - 1
        })
    }

    pub fn source(&mut self, (file, line): (&str, usize)) -> Source {
        (self.word(Some(file.into())), line)
    }

    pub fn cell(&mut self, (fact, column, code): Cell, excerpts: &Excerpts) -> Word {
        let text = plain(&fact.pool().get(code));
        match excerpts.0.get(&(fact.place.relation, column)) {
            Some(excerpt) => self.word(text.map(|text| excerpt.cut(&text))),
            None => self.word(text),
        }
    }

    /// The row of a fact, without any marks.
    pub fn row(&mut self, fact: &Fact, excerpts: &Excerpts) -> Row {
        self.relations.entry(fact.place.relation.0).or_insert_with(|| {
            (
                fact.relation().into(),
                cells_of(fact).map(|(_, column, _)| fact.column(column).into()).collect(),
            )
        });
        Row {
            at: fact.source().map(|source| self.source(source)),
            cells: cells_of(fact).map(|cell| self.cell(cell, excerpts)).collect(),
            ..Row::default()
        }
    }
}
