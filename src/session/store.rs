//! The facts of each relation as a set, and the rows that spell each of them.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::catalog::Catalog;
use super::files::File;
use crate::conflict::Place;
use crate::error::Span;
use crate::program::{Program, RelId};
use crate::source::{Loaded, Need};
use crate::table::{Column, Grouping, Lists, Pool, Table, Value};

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
    facts: usize,
    /// The rows that are not the first of a fact, in ascending order.
    skipped: Vec<u32>,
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
        let rows = catalog.files.iter().map(|file| Some(file.as_ref()?.loaded.table.clone())).collect();
        Store::of_rows(rows, catalog, pool)
    }

    /// As [`Store::of`], without copying any rows. The catalog's files are left without theirs.
    pub fn take(catalog: &mut Catalog, pool: &Pool) -> Store {
        let take = |file: &mut Arc<File>| match Arc::get_mut(file) {
            Some(File { loaded: Loaded { table, .. }, .. }) => {
                Table { columns: std::mem::take(&mut table.columns), ..*table }
            }
            None => file.loaded.table.clone(),
        };
        Store::of_rows(catalog.files.iter_mut().map(|file| file.as_mut().map(take)).collect(), catalog, pool)
    }

    fn of_rows(rows: Vec<Option<Table>>, catalog: &Catalog, pool: &Pool) -> Store {
        let mut written = vec![Vec::new(); catalog.files.len()];
        catalog.facts.iter().for_each(|placed| written[placed.0.relation.0].push(placed));
        let relation = |(id, rows): (RelId, Option<Table>)| {
            let (file, width) = (catalog.files[id.0].clone(), catalog.program.schema[id].columns.len());
            let mut rows = rows.unwrap_or_else(|| Table::empty(width));
            written[id.0].iter().for_each(|(fact, _)| rows.push(fact.values.iter().copied()));
            let spans = written[id.0].iter().map(|(_, span)| span.clone()).collect();
            let is_read =
                |&at: &usize| file.as_ref().is_none_or(|file| file.loaded.columns[at].need > Need::Nothing);
            let read: Vec<usize> = (0..width).filter(is_read).collect();
            let key = catalog.program.keys(id).map(|(_, key)| key.reads(&key.left)).next();
            let key = key.as_ref().unwrap_or(&read);
            let (skipped, further) =
                merge(&rows.project(&read), &rows.project(key), &catalog.retracted[id.0]);

            // The columns that were not read are one column of nulls.
            let (mut table, mut nulls) = (Table { len: rows.len - skipped.len(), ..rows }, None);
            for at in (0..width).filter(|at| !is_read(at)) {
                nulls.get_or_insert(std::mem::take(&mut table.columns[at]));
            }
            let columns = table.columns.par_iter_mut().enumerate().filter(|(at, _)| is_read(at));
            columns.map(|(_, column)| column).chain(&mut nulls).for_each(|column| skip(column, &skipped));
            for at in (0..width).filter(|at| !is_read(at)) {
                table.columns[at] = nulls.clone().unwrap_or_default();
            }
            let facts = table.len;
            (table, Provenance { file, spans, facts, skipped, further })
        };
        let ids = Vec::from_iter(catalog.program.schema.ids());
        let (tables, mut provenance): (Vec<_>, Vec<_>) =
            ids.par_iter().copied().zip(rows).map(relation).unzip();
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

    /// One more than the highest number of a row.
    pub fn row_numbers(&self, relation: RelId) -> usize {
        self.provenance[relation.0].facts + self.provenance[relation.0].skipped.len()
    }

    /// For each relation, how many rows spell each of its facts.
    pub fn rows_per_fact(&self) -> Vec<Vec<u32>> {
        let count = |Provenance { facts, further, .. }: &Provenance| {
            let mut rows = vec![1; *facts];
            further.iter().for_each(|row| rows[row.fact as usize] += 1);
            rows
        };
        self.provenance.iter().map(count).collect()
    }

    /// If a relation comes from several files, a number for the file of each of its facts.
    pub fn file_numbers(&self, relation: RelId) -> Option<Column> {
        self.file(relation).filter(|file| file.loaded.places.has_several_files())?;
        let firsts = self.rows(relation).take(self.tables[relation.0].len);
        let (mut last, mut number) = ("", 0);
        let numbered = firsts.map(|row| {
            let (file, _) = self.source_of_row(relation, row.number as usize);
            number += u32::from(std::mem::replace(&mut last, file) != file);
            Value(number)
        });
        Some(Column::new(numbered.collect()))
    }

    /// The numbers of the rows that spell each fact, in order.
    pub fn spellings(&self, relation: RelId) -> Lists<u32> {
        let rows = self.rows(relation).map(|row| (row.fact as usize, row.number));
        Lists::deal(self.tables[relation.0].len, rows)
    }

    /// The first row of each fact, and then the further ones.
    pub fn rows(&self, relation: RelId) -> impl Iterator<Item = Row> + Clone {
        let Provenance { facts, skipped, .. } = &self.provenance[relation.0];
        let firsts = stretches(skipped, facts + skipped.len()).flatten().zip(0..);
        let firsts = firsts.map(|(number, fact)| Row { number: number as u32, fact, is_repeat: false });
        firsts.chain(self.further(relation).iter().copied())
    }

    /// The rows that spell a fact after its first, in order.
    pub fn further(&self, relation: RelId) -> &[Row] {
        &self.provenance[relation.0].further
    }

    /// The file and the line of a fact's first row, unless it is an inserted one.
    pub fn source(&self, Place { relation, row: fact }: Place) -> Option<(&str, usize)> {
        let origin = self.provenance.get(relation.0).filter(|origin| fact < origin.facts)?;
        // A skipped row comes before the fact if no more facts than its number come before that row.
        let (mut before, mut after) = (0, origin.skipped.len());
        while before < after {
            let middle = before.midpoint(after);
            if origin.skipped[middle] as usize - middle <= fact {
                before = middle + 1
            } else {
                after = middle
            }
        }
        Some(self.source_of_row(relation, fact + before))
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

/// The rows that are `retracted` or equal an earlier one, and then the latter with their facts. All ascend.
/// `key` has some of the columns, which tell most rows apart.
fn merge(table: &Table, key: &Table, retracted: &[u32]) -> (Vec<u32>, Vec<Row>) {
    let suspects = key.suspects().retain(|row| retracted.binary_search(&(row as u32)).is_err());
    let Some(grouping) = Grouping::of_repeats(&table.gather(&suspects)) else {
        return (retracted.into(), Vec::new());
    };
    let (mut facts, mut further) = (Vec::with_capacity(grouping.len()), Vec::new());
    for (number, &group) in suspects.iter().map(|row| row as u32).zip(&grouping.ids) {
        match facts.get(group as usize) {
            Some(&fact) => further.push(Row { number, fact, is_repeat: false }),
            None => {
                facts.push(number - (further.len() + retracted.partition_point(|&row| row < number)) as u32)
            }
        }
    }
    let mut skipped = Vec::from_iter(further.iter().map(|row| row.number).chain(retracted.iter().copied()));
    skipped.sort();
    (skipped, further)
}

/// The rows between those that are skipped.
fn stretches(skipped: &[u32], len: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let starts = [0].into_iter().chain(skipped.iter().map(|&row| row as usize + 1));
    starts.zip(skipped.iter().map(|&row| row as usize).chain([len])).map(|(start, end)| start..end)
}

fn skip(column: &mut Column, skipped: &[u32]) {
    let Some(&first) = skipped.first() else { return };
    let (cells, mut len) = (Arc::make_mut(column), first as usize);
    for stretch in stretches(skipped, cells.len()).skip(1) {
        cells.copy_within(stretch.clone(), len);
        len += stretch.len();
    }
    cells.truncate(len);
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
