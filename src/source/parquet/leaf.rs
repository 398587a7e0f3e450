//! One leaf of the schema in one row group: its values, and the levels that say where they belong.

use parquet::basic::Type as Physical;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type, Int64Type,
    Int96Type,
};
use parquet::errors::ParquetError;
use parquet::file::reader::RowGroupReader;

use super::dictionary::{Dictionary, IndexedRows, Readers};
use super::meaning::Meaning;
use super::stored::StoredValue;
use crate::error::Error;
use crate::source::records::RawCell;

/// Why a column was not read to its end.
pub enum ReadFailure {
    Damaged(ParquetError),
    /// The receiver did not accept a cell.
    Refused(Error),
}

impl From<ParquetError> for ReadFailure {
    fn from(error: ParquetError) -> ReadFailure {
        ReadFailure::Damaged(error)
    }
}

impl From<Error> for ReadFailure {
    fn from(error: Error) -> ReadFailure {
        ReadFailure::Refused(error)
    }
}

pub fn ends_early() -> ParquetError {
    ParquetError::EOF("a column ends early".into())
}

/// Takes the rows of a column in order. A receiver that has a quicker way than through cells overrides the last two
/// methods, and must end up as if it had not.
pub trait Receiver {
    fn push(&mut self, cell: RawCell) -> Result<(), Error>;

    fn push_values<V: StoredValue>(&mut self, values: &[V], meaning: Meaning) -> Result<(), Error> {
        for value in values {
            self.push(value.cell(meaning))?;
        }
        Ok(())
    }

    fn push_indexed<V: StoredValue>(
        &mut self,
        indices: &[i32],
        dictionary: &mut Dictionary<V>,
        meaning: Meaning,
    ) -> Result<(), Error> {
        for &index in indices {
            self.push(dictionary.values[index as usize].cell(meaning))?;
        }
        Ok(())
    }
}

/// A leaf of any physical type.
pub trait Leaf<R> {
    /// Gives the receiver the next `rows` rows of a leaf that is a whole column.
    fn read_flat(&mut self, rows: usize, receiver: &mut R) -> Result<(), ReadFailure>;

    /// The next `rows` rows of a leaf that is a part of a list, a map or a struct.
    fn read_nested(&mut self, rows: usize) -> Result<NestedBatch, ParquetError>;
}

/// Some rows of a nested leaf. The levels of a kind are empty if no field above can be null, or can repeat.
pub struct NestedBatch {
    pub definitions: Vec<i16>,
    pub repetitions: Vec<i16>,
    /// The values that are not null.
    pub values: std::vec::IntoIter<RawCell<'static>>,
    /// How many levels have been consumed.
    pub at: usize,
}

/// Opens the leaf with this number among all those of the file.
pub fn open<R: Receiver>(
    group: &dyn RowGroupReader,
    number: usize,
    meaning: Meaning,
) -> Result<Box<dyn Leaf<R>>, ParquetError> {
    let open = match group.metadata().column(number).column_descr().physical_type() {
        Physical::BOOLEAN => open_as::<BoolType, R>,
        Physical::INT32 => open_as::<Int32Type, R>,
        Physical::INT64 => open_as::<Int64Type, R>,
        Physical::INT96 => open_as::<Int96Type, R>,
        Physical::FLOAT => open_as::<FloatType, R>,
        Physical::DOUBLE => open_as::<DoubleType, R>,
        Physical::BYTE_ARRAY => open_as::<ByteArrayType, R>,
        Physical::FIXED_LEN_BYTE_ARRAY => open_as::<FixedLenByteArrayType, R>,
    };
    open(group, number, meaning)
}

fn open_as<T: DataType<T: StoredValue>, R: Receiver>(
    group: &dyn RowGroupReader,
    number: usize,
    meaning: Meaning,
) -> Result<Box<dyn Leaf<R>>, ParquetError> {
    let schema = group.metadata().schema_descr();
    let column = schema.column(number);
    let pages = group.get_column_page_reader(number)?;
    let readers = if super::schema::is_flat(schema.get_column_root(number)) {
        Readers::<T>::of_flat(pages, &column)?
    } else {
        Readers { indexed: None, values: ColumnReaderImpl::new(column, pages) }
    };
    Ok(Box::new(TypedLeaf { readers, meaning, indices: FlatBatch::new(), values: FlatBatch::new() }))
}

struct TypedLeaf<T: DataType> {
    readers: Readers<T>,
    meaning: Meaning,
    indices: FlatBatch<Int32Type>,
    values: FlatBatch<T>,
}

impl<T: DataType<T: StoredValue>, R: Receiver> Leaf<R> for TypedLeaf<T> {
    fn read_flat(&mut self, mut rows: usize, receiver: &mut R) -> Result<(), ReadFailure> {
        let meaning = self.meaning;
        while rows > 0
            && let Some(IndexedRows { dictionary, indices }) = &mut self.readers.indexed
        {
            let count = self.indices.read(indices, rows, receiver, |receiver, indices| {
                receiver.push_indexed(indices, dictionary, meaning)
            })?;
            if count == 0 {
                self.readers.indexed = None;
            }
            rows -= count;
        }
        while rows > 0 {
            let count = self.values.read(&mut self.readers.values, rows, receiver, |receiver, values| {
                receiver.push_values(values, meaning)
            })?;
            if count == 0 {
                return Err(ends_early().into());
            }
            rows -= count;
        }
        Ok(())
    }

    fn read_nested(&mut self, rows: usize) -> Result<NestedBatch, ParquetError> {
        let mut definitions = Vec::new();
        let mut repetitions = Vec::new();
        let mut values = Vec::new();
        self.readers.values.read_records(
            rows,
            Some(&mut definitions),
            Some(&mut repetitions),
            &mut values,
        )?;
        let cells: Vec<RawCell> = values.iter().map(|value| value.cell(self.meaning).into_owned()).collect();
        Ok(NestedBatch { definitions, repetitions, values: cells.into_iter(), at: 0 })
    }
}

/// The buffers into which the rows of a flat column are decoded.
struct FlatBatch<T: DataType> {
    /// For each row, 0 if it is null. It is empty if the column cannot hold nulls.
    definitions: Vec<i16>,
    values: Vec<T::T>,
}

impl<T: DataType> FlatBatch<T> {
    fn new() -> FlatBatch<T> {
        FlatBatch { definitions: Vec::new(), values: Vec::new() }
    }

    /// Decodes up to `most` rows, and returns their number. The nulls go to the receiver, and each run of values
    /// between them to `push_run`.
    fn read<R: Receiver>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        most: usize,
        receiver: &mut R,
        mut push_run: impl FnMut(&mut R, &[T::T]) -> Result<(), Error>,
    ) -> Result<usize, ReadFailure> {
        self.definitions.clear();
        self.values.clear();
        let (rows, ..) = reader.read_records(most, Some(&mut self.definitions), None, &mut self.values)?;
        if rows == self.values.len() {
            push_run(receiver, &self.values)?;
            return Ok(rows);
        }
        let mut rest = &self.values[..];
        for run in self.definitions.chunk_by(|a, b| a == b) {
            if run[0] == 0 {
                for _ in run {
                    receiver.push(RawCell::Null)?;
                }
            } else {
                push_run(receiver, rest.split_off(..run.len()).ok_or_else(ends_early)?)?;
            }
        }
        Ok(rows)
    }
}
