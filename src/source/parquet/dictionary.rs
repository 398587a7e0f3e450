//! The pages of a flat column that refer to its dictionary, decoded as indices into that dictionary.
//!
//! The crate would copy a value out of the dictionary for each row. But indices are stored alike for every type, so
//! its reader of integers, given a dictionary that counts from zero, decodes the indices themselves.

use std::iter::Peekable;
use std::sync::{Arc, Mutex, PoisonError};

use parquet::basic::{Encoding, Type as Physical};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{DataType, Int32Type};
use parquet::errors::ParquetError;
use parquet::schema::types::{ColumnDescriptor, Type as Field, TypePtr};

use super::codes::PaddedCode;

type Result<T> = std::result::Result<T, ParquetError>;

/// The pages of a column that no reader has taken yet.
type UnreadPages = Arc<Mutex<Peekable<Box<dyn PageReader>>>>;

pub struct Dictionary<V> {
    pub values: Vec<V>,
    /// The code of each value that a load has met in a row.
    pub codes: Vec<Option<PaddedCode>>,
}

/// The first rows of a column, which are indices into its dictionary.
pub struct IndexedRows<V> {
    pub dictionary: Dictionary<V>,
    pub indices: ColumnReaderImpl<Int32Type>,
}

/// The readers of one leaf in one row group. A writer starts with a dictionary and may give it up, so the
/// `indexed` rows come first, and `values` may be read only when those have run out.
pub struct Readers<T: DataType> {
    pub indexed: Option<IndexedRows<T::T>>,
    pub values: ColumnReaderImpl<T>,
}

impl<T: DataType> Readers<T> {
    pub fn of_flat(pages: Box<dyn PageReader>, column: &ColumnDescriptor) -> Result<Readers<T>> {
        let mut pages = pages.peekable();
        let dictionary_page = pages.next_if(|page| page.as_ref().is_ok_and(Page::is_dictionary_page));
        let dictionary_page = dictionary_page.transpose()?;
        let unread = Arc::new(Mutex::new(pages));
        let indexed = match &dictionary_page {
            Some(page) => Some(indexed_rows::<T>(page, &unread, column)?),
            None => None,
        };
        let pages = Pages { next: dictionary_page, then: Later::All(unread) };
        Ok(Readers { indexed, values: pages.reader(column.self_type_ptr(), column.max_def_level(), column) })
    }
}

fn indexed_rows<T: DataType>(
    dictionary_page: &Page,
    unread: &UnreadPages,
    column: &ColumnDescriptor,
) -> Result<IndexedRows<T::T>> {
    let values = dictionary_values::<T>(dictionary_page, column)?;
    let counting: Vec<u8> = (0..values.len() as i32).flat_map(i32::to_le_bytes).collect();
    let counting_page = Page::DictionaryPage {
        buf: counting.into(),
        num_values: values.len() as u32,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    };
    let integers = Arc::new(Field::primitive_type_builder(column.name(), Physical::INT32).build()?);
    let pages = Pages { next: Some(counting_page), then: Later::Indices(Arc::clone(unread)) };
    Ok(IndexedRows {
        dictionary: Dictionary { codes: vec![None; values.len()], values },
        indices: pages.reader(integers, column.max_def_level(), column),
    })
}

/// A dictionary is encoded as a plain page of a column without nulls, and is decoded as one.
fn dictionary_values<T: DataType>(dictionary_page: &Page, column: &ColumnDescriptor) -> Result<Vec<T::T>> {
    let plain_page = Page::DataPage {
        buf: dictionary_page.buffer().clone(),
        num_values: dictionary_page.num_values(),
        encoding: Encoding::PLAIN,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    let pages = Pages { next: Some(plain_page), then: Later::Nothing };
    let mut reader = pages.reader::<T>(column.self_type_ptr(), 0, column);
    let mut values = Vec::new();
    // A damaged file may claim any number of values, so room is made a batch at a time.
    loop {
        let (count, ..) = reader.read_records(1 << 12, None, None, &mut values)?;
        if count == 0 {
            return Ok(values);
        }
    }
}

/// The pages that one of the crate's readers is given, of a column that does not repeat.
struct Pages {
    next: Option<Page>,
    then: Later,
}

/// Which of the column's own pages follow the page in hand.
enum Later {
    Nothing,
    /// The pages before the first that does not refer to the dictionary.
    Indices(UnreadPages),
    All(UnreadPages),
}

impl Pages {
    fn reader<T: DataType>(
        self,
        field: TypePtr,
        definition_level: i16,
        column: &ColumnDescriptor,
    ) -> ColumnReaderImpl<T> {
        let descriptor = ColumnDescriptor::new(field, definition_level, 0, column.path().clone());
        ColumnReaderImpl::new(Arc::new(descriptor), Box::new(self))
    }
}

fn refers_to_dictionary(page: &Page) -> bool {
    matches!(page.encoding(), Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY)
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        if let Some(page) = self.next.take() {
            return Some(Ok(page));
        }
        match &self.then {
            Later::Nothing => None,
            Later::Indices(unread) => {
                let mut unread = unread.lock().unwrap_or_else(PoisonError::into_inner);
                unread.next_if(|page| page.as_ref().is_ok_and(refers_to_dictionary))
            }
            Later::All(unread) => unread.lock().unwrap_or_else(PoisonError::into_inner).next(),
        }
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.next = self.get_next_page()?;
        Ok(self.next.as_ref().map(|page| {
            let count = Some(page.num_values() as usize);
            PageMetadata { num_rows: count, num_levels: count, is_dict: page.is_dictionary_page() }
        }))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}
