//! The rows of a Parquet file as cells, for a copy. Only one batch of rows is in memory at a time.

use super::column::{self, ColumnDecoder};
use super::file::{ParquetFile, RowGroup};
use super::leaf::Receiver;
use super::schema::{self, NeededColumns};
use crate::error::Result;
use crate::source::Reading;
use crate::source::panics::contain;
use crate::source::records::{RawCell, Sink};

impl Receiver for Vec<RawCell<'static>> {
    fn push(&mut self, cell: RawCell) -> Result<()> {
        Vec::push(self, cell.into_owned());
        Ok(())
    }
}

/// A column that the sink needs, with its cells in the current batch.
struct BatchedColumn<'a> {
    position: usize,
    decoder: ColumnDecoder<'a, Vec<RawCell<'static>>>,
    cells: Vec<RawCell<'static>>,
}

impl ParquetFile {
    /// Gives the sink the headings and then every row.
    pub fn feed(&self, reading: &Reading, sink: &mut dyn Sink) -> Result<()> {
        contain(reading.shown, || {
            let needed = schema::start(self, reading, sink)?;
            for group in self.row_groups() {
                self.feed_group(group, &needed, reading.shown, sink)?;
            }
            Ok(())
        })
    }

    fn feed_group(
        &self,
        group: RowGroup,
        needed: &NeededColumns,
        shown: &str,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let pages = self.open_group(group, shown)?;
        let mut columns = Vec::new();
        for (position, &is_needed) in needed.is_needed.iter().enumerate() {
            if is_needed {
                let decoder = ColumnDecoder::open(&*pages, position, &needed.meanings, shown)?;
                columns.push(BatchedColumn { position, decoder, cells: Vec::new() });
            }
        }
        let mut row = vec![RawCell::Null; needed.is_needed.len()];
        let mut line = group.first_row;
        for rows in column::batches(group) {
            for column in &mut columns {
                column.cells.clear();
                column.decoder.read(rows, &mut column.cells)?;
            }
            for at in 0..rows {
                for column in &mut columns {
                    row[column.position] = std::mem::take(&mut column.cells[at]);
                }
                line += 1;
                sink.row(line, &row)?;
            }
        }
        Ok(())
    }
}
