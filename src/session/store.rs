//! The facts of each relation as a set, and the rows that spell each of them.

use std::sync::Arc;

use rayon::prelude::*;

use super::catalog::Catalog;
use super::files::File;
use crate::conflict::Place;
use crate::error::Span;
use crate::program::{Program, RelId};
use crate::source::Need;
use crate::table::{Column, Grouping, Pool, Rows, Table, Value};

pub struct Store {
    pub tables: Vec<Table>,
    /// For each relation, how many rows each fact counts as in SQL, unless all count as one.
    pub weights: Vec<Option<Column>>,
    provenance: Vec<Provenance>,
}

/// A relation's rows are numbered through those of its files, and then the facts written in programs.
struct Provenance {
    file: Option<Arc<File>>,
    spans: Vec<Span>,
    /// The first row of each fact.
    firsts: Rows,
    further: Vec<Row>,
}

/// One row, and the fact that it spells.
#[derive(Clone, Copy)]
pub struct Row {
    pub number: u32,
    pub fact: u32,
    /// Whether an earlier row spells the fact too, and a key says that the two are one thing.
    pub is_repeat: bool,
}

impl Store {
    pub fn of(catalog: &Catalog, pool: &Pool) -> Store {
        let mut written = vec![Vec::new(); catalog.files.len()];
        catalog.facts.iter().for_each(|placed| written[placed.0.relation.0].push(placed));
        let relation = |id: RelId| {
            let (file, width) = (catalog.files[id.0].clone(), catalog.program.schema[id].columns.len());
            let mut rows =
                file.as_ref().map_or_else(|| Table::empty(width), |file| file.loaded.table.clone());
            written[id.0].iter().for_each(|(fact, _)| rows.push(fact.values.iter().copied()));
            let spans = written[id.0].iter().map(|(_, span)| span.clone()).collect();
            let is_read =
                |&at: &usize| file.as_ref().is_none_or(|file| file.loaded.columns[at].need > Need::Nothing);
            let read: Vec<usize> = (0..width).filter(is_read).collect();
            let key = catalog.program.keys(id).map(|(_, key)| key.reads(&key.left)).next();
            let key = rows.project(key.as_ref().unwrap_or(&read));
            let (firsts, further) = merge(&rows.project(&read), &key, &catalog.retracted[id.0]);

            let nulls = std::cell::LazyCell::new(|| Column::new(vec![Value::NULL; firsts.len()]));
            let column = |at: usize| match is_read(&at) || firsts.len() == rows.len {
                true => firsts.gather(&rows.columns[at]),
                false => Column::clone(&nulls),
            };
            let table = Table { columns: (0..width).map(column).collect(), len: firsts.len() };
            (table, Provenance { file, spans, firsts, further })
        };
        let ids = Vec::from_iter(catalog.program.schema.ids());
        let (tables, mut provenance): (Vec<_>, Vec<_>) = ids.par_iter().copied().map(relation).unzip();
        // In turn, since a key may hold a cast, and the note on those names the first that fails.
        let weights =
            |id: RelId| weigh(&tables[id.0], &mut provenance[id.0].further, id, &catalog.program, pool);
        let weights = ids.into_iter().map(weights).collect();
        Store { tables, weights, provenance }
    }

    /// Tables that come from nowhere.
    pub fn bare(tables: Vec<Table>) -> Store {
        Store { tables, weights: Vec::new(), provenance: Vec::new() }
    }

    pub fn file(&self, relation: RelId) -> Option<&File> {
        self.provenance[relation.0].file.as_deref()
    }

    /// How many of a relation's rows are those of its file, with any that were retracted.
    pub fn rows_in_file(&self, relation: RelId) -> usize {
        self.file(relation).map_or(0, |file| file.loaded.table.len)
    }

    /// The first row of each fact, and then the further ones.
    pub fn rows(&self, relation: RelId) -> impl Iterator<Item = Row> + Clone {
        let firsts = self.provenance[relation.0].firsts.iter().zip(0..);
        let firsts = firsts.map(|(number, fact)| Row { number: number as u32, fact, is_repeat: false });
        firsts.chain(self.further(relation).iter().copied())
    }

    /// The rows that spell a fact after its first, in order.
    pub fn further(&self, relation: RelId) -> &[Row] {
        &self.provenance[relation.0].further
    }

    /// The file and the line of a fact's first row, unless it is an inserted one.
    pub fn source(&self, Place { relation, row: fact }: Place) -> Option<(&str, usize)> {
        let origin = self.provenance.get(relation.0).filter(|origin| fact < origin.firsts.len())?;
        Some(self.source_of_row(relation, origin.firsts.get(fact)))
    }

    pub fn source_of_row(&self, relation: RelId, row: usize) -> (&str, usize) {
        match (self.file(relation), self.rows_in_file(relation)) {
            (Some(file), in_file) if row < in_file => file.loaded.places.of_row(row),
            (_, in_file) => {
                let span = &self.provenance[relation.0].spans[row - in_file];
                (&span.source.name, span.line())
            }
        }
    }
}

/// The first of each set of equal rows and the others, without the `retracted` ones, which ascend.
/// `key` has some of the columns, which tell most rows apart.
fn merge(table: &Table, key: &Table, retracted: &[u32]) -> (Rows, Vec<Row>) {
    let mut rows = Rows::all(table.len);
    if !retracted.is_empty() {
        rows = rows.retain(|row| retracted.binary_search(&(row as u32)).is_err());
    }
    let Some(Grouping { ids, firsts }) =
        Grouping::of_suspects(&table.gather(&rows), &key.gather(&rows).suspects())
    else {
        return (rows, Vec::new());
    };
    let further = Rows::all(ids.len()).retain(|at| firsts[ids[at] as usize] as usize != at);
    let further = further.map(|at| Row { number: rows.get(at) as u32, fact: ids[at], is_repeat: false });
    (Rows::Listed(firsts.into_iter().map(|at| rows.get(at as usize) as u32).collect()), further)
}

/// Marks the repeats among the further rows, and counts the others toward their facts.
fn weigh(
    facts: &Table,
    further: &mut [Row],
    relation: RelId,
    program: &Program,
    pool: &Pool,
) -> Option<Column> {
    further.first()?;
    let (keys, mut weights) = (Vec::from_iter(program.keys(relation)), Vec::new());
    for row in further {
        row.is_repeat = keys.iter().any(|(_, key)| !key.exempts(facts, row.fact as usize, pool));
        if !row.is_repeat {
            weights.resize(facts.len, Value::ONE);
            // Small integers are their own codes, and reach past any number of rows that can be loaded.
            weights[row.fact as usize].0 += 1;
        }
    }
    (!weights.is_empty()).then(|| Column::new(weights))
}
