//! The facts of each relation as a set, and the rows that represent each of them.
//!
//! A *row* is a record of a file, or a fact as it is written in a program. Equal rows are one *fact*: the first
//! gives the fact its place, and the others are its *duplicates*.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::catalog::{Catalog, CheckedFact};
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

/// Where the facts of one relation come from. Its rows are numbered through those of its files, and then through
/// the facts that are written in programs.
struct Provenance {
    file: Option<Arc<File>>,
    /// The places of the written facts.
    spans: Vec<Span>,
    fact_count: usize,
    /// The rows that are duplicates, or have been retracted or deleted, in ascending order.
    skipped: Vec<u32>,
    duplicates: Vec<StoredRow>,
}

/// One row, and the fact that it represents.
#[derive(Clone, Copy)]
pub struct StoredRow {
    pub number: u32,
    pub fact: u32,
    /// Whether the row is a duplicate, and a key says that it is the same thing as the earlier row.
    pub is_repeat: bool,
}

impl Store {
    pub fn of(catalog: &Catalog, pool: &Pool) -> Store {
        let rows = catalog.files.iter().map(|file| Some(file.as_ref()?.loaded.table.clone())).collect();
        Store::of_rows(rows, catalog, pool)
    }

    /// Builds the store without copying any rows. The catalog's files are left without theirs, unless another
    /// catalog shares them.
    pub fn take(catalog: &mut Catalog, pool: &Pool) -> Store {
        let take = |file: &mut Arc<File>| match Arc::get_mut(file) {
            Some(File { loaded: Loaded { table, .. }, .. }) => {
                Table { columns: std::mem::take(&mut table.columns), ..*table }
            }
            None => file.loaded.table.clone(),
        };
        Store::of_rows(catalog.files.iter_mut().map(|file| file.as_mut().map(take)).collect(), catalog, pool)
    }

    /// `rows` has the rows of each relation's file.
    fn of_rows(rows: Vec<Option<Table>>, catalog: &Catalog, pool: &Pool) -> Store {
        let mut written = vec![Vec::new(); catalog.files.len()];
        for checked in &catalog.facts {
            written[checked.fact.relation.0].push(checked);
        }
        let ids: Vec<RelId> = catalog.program.schema.ids().collect();
        let merged =
            ids.par_iter().zip(rows).map(|(&id, rows)| merge_relation(id, rows, &written[id.0], catalog));
        let (tables, mut provenance): (Vec<_>, Vec<_>) = merged.unzip();
        // This is not parallel, since a key may hold a cast, and the note on casts names the first that fails.
        let mut weights = Vec::new();
        for id in ids {
            weights.push(weigh(&tables[id.0], &mut provenance[id.0].duplicates, id, &catalog.program, pool));
        }
        Store { tables, weights, provenance }
    }

    /// A store of tables that have no files and no places, such as those of a candidate repair.
    pub fn bare(tables: Vec<Table>) -> Store {
        Store { tables, weights: Vec::new(), provenance: Vec::new() }
    }

    pub fn file(&self, relation: RelId) -> Option<&File> {
        self.provenance[relation.0].file.as_deref()
    }

    /// How many rows a relation's file has, counting those that were retracted.
    pub fn rows_in_file(&self, relation: RelId) -> usize {
        self.file(relation).map_or(0, |file| file.loaded.table.len)
    }

    /// One more than the highest number of a row.
    pub fn row_numbers(&self, relation: RelId) -> usize {
        self.provenance[relation.0].fact_count + self.provenance[relation.0].skipped.len()
    }

    /// For each relation, how many rows represent each of its facts.
    pub fn rows_per_fact(&self) -> Vec<Vec<u32>> {
        let count = |provenance: &Provenance| {
            let mut rows = vec![1; provenance.fact_count];
            for duplicate in &provenance.duplicates {
                rows[duplicate.fact as usize] += 1;
            }
            rows
        };
        self.provenance.iter().map(count).collect()
    }

    /// If a relation comes from several files, a number for the file of each of its facts.
    pub fn file_numbers(&self, relation: RelId) -> Option<Column> {
        if !self.file(relation)?.loaded.places.has_several_files() {
            return None;
        }
        let fact_count = self.tables[relation.0].len;
        let mut numbers = Vec::with_capacity(fact_count);
        let mut current_file = "";
        let mut number = 0;
        for row in self.rows(relation).take(fact_count) {
            let (file, _) = self.source_of_row(relation, row.number as usize);
            if file != current_file {
                current_file = file;
                number += 1;
            }
            numbers.push(Value(number));
        }
        Some(Column::new(numbers))
    }

    /// For each fact, the numbers of the rows that represent it, in order.
    pub fn rows_by_fact(&self, relation: RelId) -> Lists<u32> {
        let rows = self.rows(relation).map(|row| (row.fact as usize, row.number));
        Lists::from_pairs(self.tables[relation.0].len, rows)
    }

    /// The first row of each fact, and then the duplicates.
    pub fn rows(&self, relation: RelId) -> impl Iterator<Item = StoredRow> + Clone {
        let skipped = &self.provenance[relation.0].skipped;
        let firsts = stretches(skipped, self.row_numbers(relation)).flatten().zip(0..);
        let firsts = firsts.map(|(number, fact)| StoredRow { number: number as u32, fact, is_repeat: false });
        firsts.chain(self.duplicates(relation).iter().copied())
    }

    /// The rows that equal an earlier one, in order.
    pub fn duplicates(&self, relation: RelId) -> &[StoredRow] {
        &self.provenance[relation.0].duplicates
    }

    /// The file and the line of a fact's first row. An inserted fact has none.
    pub fn source(&self, place: Place) -> Option<(&str, usize)> {
        Some(self.source_of_row(place.relation, self.first_row(place)?))
    }

    /// The number of a fact's first row. An inserted fact has none.
    pub fn first_row(&self, Place { relation, row: fact }: Place) -> Option<usize> {
        let origin = self.provenance.get(relation.0).filter(|origin| fact < origin.fact_count)?;
        // A skipped row comes before the fact if no more facts than its number come before that row.
        let mut before = 0;
        let mut after = origin.skipped.len();
        while before < after {
            let middle = before.midpoint(after);
            if origin.skipped[middle] as usize - middle <= fact {
                before = middle + 1
            } else {
                after = middle
            }
        }
        Some(fact + before)
    }

    pub fn source_of_row(&self, relation: RelId, row: usize) -> (&str, usize) {
        let rows_in_file = self.rows_in_file(relation);
        if let Some(file) = self.file(relation)
            && row < rows_in_file
        {
            return file.loaded.places.of_row(row);
        }
        let span = &self.provenance[relation.0].spans[row - rows_in_file];
        (&span.source.name, span.line())
    }
}

/// Makes a set of the rows of a relation's file and its `written` facts, as the updates leave them.
fn merge_relation(
    id: RelId,
    file_rows: Option<Table>,
    written: &[&CheckedFact],
    catalog: &Catalog,
) -> (Table, Provenance) {
    let file = catalog.files[id.0].clone();
    let width = catalog.program.schema[id].columns.len();
    let updated = catalog.updated[id.0].as_deref();
    let (mut table, absent) = match updated {
        Some(updated) => (updated.table.clone(), updated.absent_rows()),
        None => {
            let mut table = file_rows.unwrap_or_else(|| Table::empty(width));
            for checked in written {
                table.push(checked.fact.values.iter().copied());
            }
            (table, catalog.retracted[id.0].clone())
        }
    };
    let is_read = |column: usize| match updated {
        Some(updated) => updated.is_read[column],
        None => file.as_ref().is_none_or(|file| file.loaded.columns[column].need > Need::Nothing),
    };
    let read: Vec<usize> = (0..width).filter(|&column| is_read(column)).collect();
    let key = catalog.program.keys(id).map(|(_, key)| key.reads(&key.left)).next();
    let key = key.as_ref().unwrap_or(&read);

    let duplicates = find_duplicates(&table.project(&read), &table.project(key), &absent);
    let mut skipped: Vec<u32> = duplicates.iter().map(|row| row.number).chain(absent).collect();
    skipped.sort();
    remove_rows(&mut table, &skipped, is_read);

    let spans = written.iter().map(|checked| checked.span.clone()).collect();
    let fact_count = table.len;
    (table, Provenance { file, spans, fact_count, skipped, duplicates })
}

/// The rows that equal an earlier one, in ascending order. The `absent` rows, which ascend, do not count.
/// `key` has some columns of the table that tell most rows apart, so that few rows need be compared whole.
fn find_duplicates(table: &Table, key: &Table, absent: &[u32]) -> Vec<StoredRow> {
    let suspects = key.suspects().retain(|row| absent.binary_search(&(row as u32)).is_err());
    let Some(grouping) = Grouping::of_repeats(&table.gather(&suspects)) else { return Vec::new() };
    let mut fact_of_group = Vec::with_capacity(grouping.len());
    let mut duplicates = Vec::new();
    for (number, &group) in suspects.iter().map(|row| row as u32).zip(&grouping.ids) {
        if let Some(&fact) = fact_of_group.get(group as usize) {
            duplicates.push(StoredRow { number, fact, is_repeat: false });
        } else {
            let skipped_before = duplicates.len() + absent.partition_point(|&row| row < number);
            fact_of_group.push(number - skipped_before as u32);
        }
    }
    duplicates
}

/// Removes the `skipped` rows, which ascend. The columns that were not read share one column of nulls, which is
/// taken out of them first so that it can be shortened in place.
fn remove_rows(table: &mut Table, skipped: &[u32], is_read: impl Fn(usize) -> bool + Sync) {
    table.len -= skipped.len();
    let unread: Vec<usize> = (0..table.columns.len()).filter(|&column| !is_read(column)).collect();
    let mut nulls = None;
    for &column in &unread {
        nulls.get_or_insert(std::mem::take(&mut table.columns[column]));
    }
    let read = table.columns.par_iter_mut().enumerate().filter(|(column, _)| is_read(*column));
    read.map(|(_, cells)| cells).chain(&mut nulls).for_each(|cells| remove_cells(cells, skipped));
    for &column in &unread {
        table.columns[column] = nulls.clone().unwrap_or_default();
    }
}

/// The runs of rows that lie between the skipped ones.
fn stretches(skipped: &[u32], len: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let starts = [0].into_iter().chain(skipped.iter().map(|&row| row as usize + 1));
    starts.zip(skipped.iter().map(|&row| row as usize).chain([len])).map(|(start, end)| start..end)
}

fn remove_cells(column: &mut Column, skipped: &[u32]) {
    let Some(&first) = skipped.first() else { return };
    let cells = Arc::make_mut(column);
    let mut len = first as usize;
    for stretch in stretches(skipped, cells.len()).skip(1) {
        cells.copy_within(stretch.clone(), len);
        len += stretch.len();
    }
    cells.truncate(len);
}

/// Marks the repeats among the duplicates. The other duplicates count toward the weights of their facts, which it
/// gives unless all are one.
fn weigh(
    facts: &Table,
    duplicates: &mut [StoredRow],
    relation: RelId,
    program: &Program,
    pool: &Pool,
) -> Option<Column> {
    if duplicates.is_empty() {
        return None;
    }
    let keys: Vec<_> = program.keys(relation).collect();
    let mut weights = Vec::new();
    for row in duplicates {
        row.is_repeat = keys.iter().any(|(_, key)| !key.exempts(facts, row.fact as usize, pool));
        if !row.is_repeat {
            weights.resize(facts.len, Value::ONE);
            // Small integers are their own codes, and reach past any number of rows that can be loaded.
            weights[row.fact as usize].0 += 1;
        }
    }
    (!weights.is_empty()).then(|| Column::new(weights))
}
