//! One column of one row group, flat or nested, decoded a batch of rows at a time.

use parquet::errors::ParquetError;
use parquet::file::reader::RowGroupReader;

use super::assembly::NestedField;
use super::file::RowGroup;
use super::leaf::{self, Leaf, ReadFailure, Receiver};
use super::meaning::Meaning;
use super::schema::is_flat;
use crate::error::{Error, Result};
use crate::source::lines::in_file;

const BATCH_ROWS: usize = 4096;

/// The number of rows in each batch of a row group.
pub fn batches(group: RowGroup) -> impl Iterator<Item = usize> {
    (0..group.rows).step_by(BATCH_ROWS).map(move |start| BATCH_ROWS.min(group.rows - start))
}

pub struct ColumnDecoder<'a, R> {
    /// The names of the file and of the column, for messages.
    shown: &'a str,
    name: &'a str,
    /// A flat column has exactly one.
    leaves: Vec<Box<dyn Leaf<R>>>,
    /// The field of a list, a map or a struct, whose cells are its values as printed text.
    nested: Option<NestedField>,
}

impl<'a, R: Receiver> ColumnDecoder<'a, R> {
    /// Opens the column at `position`. There is one of the `meanings` for each leaf of the file.
    pub fn open(
        group: &'a dyn RowGroupReader,
        position: usize,
        meanings: &[Meaning],
        shown: &'a str,
    ) -> Result<ColumnDecoder<'a, R>> {
        let schema = group.metadata().schema_descr();
        let field = &schema.root_schema().get_fields()[position];
        let name = field.name();
        let mut leaves = Vec::new();
        for (number, &meaning) in meanings.iter().enumerate() {
            if schema.get_column_root_idx(number) == position {
                let leaf = leaf::open(group, number, meaning);
                leaves.push(leaf.map_err(|error| unreadable(shown, name, &error))?);
            }
        }
        let nested = if is_flat(field) { None } else { Some(NestedField::of(field)) };
        Ok(ColumnDecoder { shown, name, leaves, nested })
    }

    /// Gives the receiver exactly `rows` more rows.
    pub fn read(&mut self, rows: usize, receiver: &mut R) -> Result<()> {
        let outcome = match &self.nested {
            Some(field) => field.read(&mut self.leaves, rows, receiver),
            None => self.leaves[0].read_flat(rows, receiver),
        };
        outcome.map_err(|failure| match failure {
            ReadFailure::Damaged(error) => unreadable(self.shown, self.name, &error),
            ReadFailure::Refused(error) => error,
        })
    }
}

fn unreadable(shown: &str, name: &str, error: &ParquetError) -> Error {
    in_file(shown, format!("the column `{}` cannot be read as Parquet: {error}", name.escape_debug())).into()
}
