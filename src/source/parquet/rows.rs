//! Pouring the rows of a Parquet file into a sink.

use parquet::file::reader::{FileReader, SerializedFileReader};

use super::decoder::{BATCH_ROWS, Decoder, unreadable, unreadable_column};
use super::leaf::Cells;
use super::schema::{self, Schema};
use crate::error::Result;
use crate::source::Reading;
use crate::source::records::{Cell, Sink};

pub fn pour(bytes: Vec<u8>, reading: &Reading, sink: &mut dyn Sink) -> Result<()> {
    let failed = |error| unreadable(reading.shown, &error);
    let file = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(failed)?;
    let fields = file.metadata().file_metadata().schema().get_fields();
    let Schema { needed, meanings } = schema::start(file.metadata().file_metadata(), reading, sink)?;
    let (mut row, mut number) = (vec![Cell::Null; needed.len()], 0);
    for group in 0..file.num_row_groups() {
        let group = file.get_row_group(group).map_err(failed)?;
        let open = |position| Ok((position, Decoder::open(&*group, position, &meanings)?));
        let decoders = (0..needed.len()).filter(|&position| needed[position]).map(open);
        let mut decoders: Vec<_> = decoders.collect::<Result<_, _>>().map_err(failed)?;
        let rows = usize::try_from(group.metadata().num_rows()).unwrap_or(0);
        for start in (0..rows).step_by(BATCH_ROWS) {
            let count = BATCH_ROWS.min(rows - start);
            let batches = decoders.iter_mut().map(|(position, decoder)| {
                let unreadable = |error| unreadable_column(reading.shown, fields[*position].name(), &error);
                Ok((*position, decoder.next(count).map_err(unreadable)?))
            });
            let mut batches: Vec<(usize, Cells)> = batches.collect::<Result<_>>()?;
            for at in 0..count {
                batches
                    .iter_mut()
                    .for_each(|(position, cells)| row[*position] = std::mem::take(&mut cells[at]));
                number += 1;
                sink.row(number, &row)?;
            }
        }
    }
    Ok(())
}
