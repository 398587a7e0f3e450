//! A column as it is stored: its values, and the levels that say where they belong.

use std::sync::Arc;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

use super::meaning::{Meaning, half, legacy_instant};
use crate::source::records::Cell;

pub type Cells = Vec<Cell<'static>>;

pub fn ends_early() -> ParquetError {
    ParquetError::EOF("a column ends early".into())
}

/// A column of values as it is stored.
pub struct Leaf {
    pub reader: Box<ColumnReader>,
    pub column: Arc<ColumnDescriptor>,
    pub meaning: Meaning,
}

/// Some rows of a leaf. It has no levels of a kind if nothing above it can be null, or can repeat.
pub struct Entries {
    pub definitions: Vec<i16>,
    pub repetitions: Vec<i16>,
    /// Those that are not null.
    pub values: std::vec::IntoIter<Cell<'static>>,
    /// How many levels have been read.
    pub at: usize,
}

impl Leaf {
    pub fn next(&mut self, count: usize) -> Result<Entries, ParquetError> {
        let (column, meaning) = (&self.column, self.meaning);
        match &mut *self.reader {
            ColumnReader::BoolColumnReader(reader) => batch(reader, count, |&truth| Cell::boolean(truth)),
            ColumnReader::Int32ColumnReader(reader) => {
                batch(reader, count, |&bits| meaning.integer(meaning.widen(bits)))
            }
            ColumnReader::Int64ColumnReader(reader) => batch(reader, count, |&bits| meaning.integer(bits)),
            ColumnReader::Int96ColumnReader(reader) => batch(reader, count, legacy_instant),
            ColumnReader::FloatColumnReader(reader) => batch(reader, count, |&float| Cell::float(float)),
            ColumnReader::DoubleColumnReader(reader) => batch(reader, count, |&float| Cell::float(float)),
            ColumnReader::ByteArrayColumnReader(reader) => {
                batch(reader, count, |bytes| meaning.bytes(bytes.data()).into_owned())
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => batch(reader, count, |bytes| {
                half(column, bytes).unwrap_or_else(|| meaning.bytes(bytes.data()).into_owned())
            }),
        }
    }
}

fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    count: usize,
    cell: impl Fn(&T::T) -> Cell<'static>,
) -> Result<Entries, ParquetError> {
    let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
    reader.read_records(count, Some(&mut definitions), Some(&mut repetitions), &mut values)?;
    let values = Vec::from_iter(values.iter().map(cell)).into_iter();
    Ok(Entries { definitions, repetitions, values, at: 0 })
}

impl Entries {
    pub fn into_flat(self) -> Cells {
        let Entries { definitions, mut values, .. } = self;
        if definitions.is_empty() {
            return values.collect();
        }
        let cell = |&level| (level > 0).then(|| values.next()).flatten().unwrap_or_default();
        definitions.iter().map(cell).collect()
    }
}
