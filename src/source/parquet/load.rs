//! Loading a Parquet file into a draft, with its columns and its row groups in parallel.
//!
//! Each thread takes a run of row groups, which gives one part of a column.

use rayon::prelude::*;

use super::column::{self, ColumnDecoder};
use super::file::{ParquetFile, RowGroup};
use super::filler::Filler;
use super::meaning::Meaning;
use super::schema;
use crate::error::Result;
use crate::source::Reading;
use crate::source::panics::contain;
use crate::source::pick::Pick;
use crate::source::typing::{Builder, ColumnPart, DraftColumn};

impl ParquetFile {
    /// Fills the builder's draft with the columns that it picks.
    pub fn load(&self, builder: &mut Builder) -> Result<()> {
        let reading = builder.reading;
        let meanings = contain(reading.shown, || schema::start(self, reading, builder))?.meanings;
        let groups = self.row_groups();
        let loader = ParquetLoader { file: self, meanings: &meanings, rows: row_count(&groups), reading };
        builder.draft.rows = loader.rows;

        let run_length = groups.len().div_ceil(rayon::current_num_threads()).max(1);
        let load_column = |column: &mut DraftColumn| {
            let runs = groups.par_chunks(run_length);
            let parts: Vec<Result<ColumnPart>> = runs.map(|run| loader.part(&column.pick, run)).collect();
            column.parts = parts.into_iter().collect::<Result<_>>()?;
            Ok(())
        };
        // All outcomes are collected first, so that the error does not depend on which thread fails sooner.
        let needed = builder.draft.columns.par_iter_mut().filter(|column| column.pick.is_split);
        let outcomes: Vec<Result<()>> = needed.map(load_column).collect();
        outcomes.into_iter().collect()
    }
}

fn row_count(groups: &[RowGroup]) -> usize {
    groups.iter().fold(0, |count, group| group.rows.saturating_add(count))
}

struct ParquetLoader<'a> {
    file: &'a ParquetFile,
    /// The meaning of each leaf.
    meanings: &'a [Meaning],
    /// How many rows the file has.
    rows: usize,
    reading: &'a Reading<'a>,
}

impl ParquetLoader<'_> {
    /// The part of one column that a run of row groups gives.
    fn part(&self, pick: &Pick, run: &[RowGroup]) -> Result<ColumnPart> {
        let Reading { shown, budget, .. } = *self.reading;
        // The first part makes room for the others, which are later appended to it.
        let first_row = run[0].first_row;
        let room = if first_row == 0 { self.rows } else { row_count(run) };
        let mut filler = Filler::new(pick, room, first_row, self.reading);
        contain(shown, || {
            for &group in run {
                let pages = self.file.open_group(group, shown)?;
                let mut decoder = ColumnDecoder::open(&*pages, pick.position, self.meanings, shown)?;
                for rows in column::batches(group) {
                    budget.check()?;
                    decoder.read(rows, &mut filler)?;
                }
            }
            Ok(())
        })?;
        Ok(filler.finish())
    }
}
