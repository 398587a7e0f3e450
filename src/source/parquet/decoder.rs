//! The cells of one column of a row group, whatever its type, a batch at a time.

use parquet::basic::Repetition;
use parquet::errors::ParquetError;
use parquet::file::reader::RowGroupReader;
use parquet::schema::types::Type as Field;

use super::assembly::Node;
use super::leaf::{Cells, Leaf, ends_early};
use super::meaning::Meaning;
use crate::error::Problem;
use crate::source::lines::in_file;

pub const BATCH_ROWS: usize = 4096;

pub enum Decoder {
    Flat(Leaf),
    /// A list, a map or a struct becomes its printed text.
    Nested(Node, Vec<Leaf>),
}

impl Decoder {
    /// `meanings` are those of all the leaves of the file.
    pub fn open(
        group: &dyn RowGroupReader,
        position: usize,
        meanings: &[Meaning],
    ) -> Result<Decoder, ParquetError> {
        let schema = group.metadata().schema_descr();
        let field = &schema.root_schema().get_fields()[position];
        let open = |leaf| {
            Ok(Leaf {
                reader: Box::new(group.get_column_reader(leaf)?),
                column: schema.column(leaf),
                meaning: meanings[leaf],
            })
        };
        let leaves = (0..schema.num_columns()).filter(|&leaf| schema.get_column_root_idx(leaf) == position);
        let mut leaves: Vec<Leaf> = leaves.map(open).collect::<Result<_, ParquetError>>()?;
        Ok(match leaves.pop_if(|_| is_flat(field)) {
            Some(leaf) => Decoder::Flat(leaf),
            None => Decoder::Nested(Node::of(field), leaves),
        })
    }

    /// Exactly `count` cells.
    pub fn next(&mut self, count: usize) -> Result<Cells, ParquetError> {
        let cells = match self {
            Decoder::Flat(leaf) => leaf.next(count)?.into_flat(),
            Decoder::Nested(root, leaves) => root.cells(leaves, count)?,
        };
        if cells.len() == count { Ok(cells) } else { Err(ends_early()) }
    }
}

pub fn is_flat(field: &Field) -> bool {
    field.is_primitive() && field.get_basic_info().repetition() != Repetition::REPEATED
}

pub fn unreadable(shown: &str, error: &ParquetError) -> Problem {
    in_file(shown, format!("it cannot be read as Parquet: {error}"))
}

pub fn unreadable_column(shown: &str, name: &str, error: &ParquetError) -> Problem {
    in_file(shown, format!("the column `{}` cannot be read as Parquet: {error}", name.escape_debug()))
}
