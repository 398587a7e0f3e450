//! The pages of a column that refer to a dictionary, read as their places in it.
//!
//! Those places are stored alike for every type. So the crate's reader of integers, given a dictionary that counts
//! from zero, decodes them without ever copying a value.

use std::sync::Arc;

use parquet::basic::{Encoding, Type as Physical};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{DataType, Int32Type};
use parquet::errors::ParquetError;
use parquet::schema::types::{ColumnDescriptor, Type as Field, TypePtr};

type Result<T> = std::result::Result<T, ParquetError>;

/// A column of one row group. A writer starts with a dictionary, and may give it up.
pub struct Chunk<T: DataType> {
    pub dictionary: Vec<T::T>,
    pub places: ColumnReaderImpl<Int32Type>,
    /// The rows after those.
    pub rest: ColumnReaderImpl<T>,
}

impl<T: DataType> Chunk<T> {
    pub fn of(pages: Box<dyn PageReader>, column: &ColumnDescriptor) -> Result<Chunk<T>> {
        let (mut pages, mut dictionary, mut referring) =
            (pages.collect::<Result<Vec<_>>>()?, Vec::new(), Vec::new());
        let describe =
            |field: TypePtr, level| Arc::new(ColumnDescriptor::new(field, level, 0, column.path().clone()));
        if let Some(Page::DictionaryPage { buf, num_values, .. }) = pages.first().cloned() {
            let (encoding, rle) = (Encoding::PLAIN, Encoding::RLE);
            let page = Page::DataPage {
                buf,
                num_values,
                encoding,
                def_level_encoding: rle,
                rep_level_encoding: rle,
                statistics: None,
            };
            let mut values = reader::<T>(describe(column.self_type_ptr(), 0), vec![page]);
            // A damaged file may claim any number.
            while values.read_records(1 << 12, None, None, &mut dictionary)?.0 > 0 {}

            let buf = Vec::from_iter((0..dictionary.len() as i32).flat_map(i32::to_le_bytes)).into();
            referring.push(Page::DictionaryPage {
                buf,
                num_values: dictionary.len() as u32,
                encoding,
                is_sorted: false,
            });
            let refers = |page: &&Page| {
                matches!(page.encoding(), Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY)
            };
            let count = pages[1..].iter().take_while(refers).count();
            referring.extend(pages.drain(1..=count));
            if pages.len() == 1 {
                pages.clear();
            }
        }
        let integers = Arc::new(Field::primitive_type_builder(column.name(), Physical::INT32).build()?);
        let [places, rest] =
            [integers, column.self_type_ptr()].map(|field| describe(field, column.max_def_level()));
        Ok(Chunk { dictionary, places: reader(places, referring), rest: reader(rest, pages) })
    }
}

fn reader<T: DataType>(column: Arc<ColumnDescriptor>, pages: Vec<Page>) -> ColumnReaderImpl<T> {
    ColumnReaderImpl::new(column, Box::new(Held(pages.into_iter())))
}

/// Pages in memory, of a column that does not repeat.
struct Held(std::vec::IntoIter<Page>);

impl Iterator for Held {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.0.next().map(Ok)
    }
}

impl PageReader for Held {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        Ok(self.0.next())
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        Ok(self.0.as_slice().first().map(|page| {
            let count = Some(page.num_values() as usize);
            PageMetadata { num_rows: count, num_levels: count, is_dict: page.is_dictionary_page() }
        }))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}
