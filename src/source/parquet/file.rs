//! A Parquet file whose footer has been read. Its pages are read only when a column is decoded.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::properties::ReaderProperties;
use parquet::file::reader::{ChunkReader, RowGroupReader};
use parquet::file::serialized_reader::SerializedRowGroupReader;

use crate::error::{Problem, Result};
use crate::source::Reading;
use crate::source::input::{self, FileFormat};
use crate::source::lines::in_file;
use crate::source::panics::contain;

/// The first and the last bytes of every Parquet file.
const MAGIC: [u8; 4] = *b"PAR1";

pub struct ParquetFile {
    origin: FileOrigin,
    pub(super) footer: ParquetMetaData,
}

enum FileOrigin {
    Disk(PathBuf),
    /// The bytes of a pipe, or of a file that has been unpacked or read whole.
    Memory(Bytes),
}

/// A row group that has rows.
#[derive(Clone, Copy)]
pub(super) struct RowGroup {
    pub number: usize,
    /// How many rows the groups before this one have.
    pub first_row: usize,
    pub rows: usize,
}

impl ParquetFile {
    /// Opens the file at `path` if its first and last bytes are those of Parquet.
    pub fn recognise(path: &Path, reading: &Reading) -> Result<Option<ParquetFile>> {
        if !has_magic(path).unwrap_or(false) {
            return Ok(None);
        }
        reading.admit_format(FileFormat::Parquet)?;
        ParquetFile::on_disk(path, reading.shown).map(Some)
    }

    pub(super) fn on_disk(path: &Path, shown: &str) -> Result<ParquetFile> {
        let file = File::open(path).map_err(|error| input::unreadable(shown, &error))?;
        Ok(ParquetFile { footer: read_footer(&file, shown)?, origin: FileOrigin::Disk(path.into()) })
    }

    pub fn in_memory(bytes: Vec<u8>, shown: &str) -> Result<ParquetFile> {
        let bytes = Bytes::from(bytes);
        Ok(ParquetFile { footer: read_footer(&bytes, shown)?, origin: FileOrigin::Memory(bytes) })
    }

    pub fn headings(&self) -> Vec<String> {
        let fields = self.footer.file_metadata().schema().get_fields();
        fields.iter().map(|field| field.name().to_owned()).collect()
    }

    /// The row groups that have rows. A damaged file may claim any number of rows, so the counts saturate.
    pub(super) fn row_groups(&self) -> Vec<RowGroup> {
        let mut groups = Vec::new();
        let mut first_row: usize = 0;
        for (number, group) in self.footer.row_groups().iter().enumerate() {
            if group.num_rows() > 0 {
                let rows = usize::try_from(group.num_rows()).unwrap_or(usize::MAX);
                groups.push(RowGroup { number, first_row, rows });
                first_row = first_row.saturating_add(rows);
            }
        }
        groups
    }

    /// A reader of the pages of one row group. Each has its own handle of a file on disk, since reading moves
    /// the handle's position.
    pub(super) fn open_group(&self, group: RowGroup, shown: &str) -> Result<Box<dyn RowGroupReader + '_>> {
        let reader = match &self.origin {
            FileOrigin::Disk(path) => {
                let file = File::open(path).map_err(|error| input::unreadable(shown, &error))?;
                self.group_reader(file, group)
            }
            FileOrigin::Memory(bytes) => self.group_reader(bytes.clone(), group),
        };
        Ok(reader.map_err(|error| unreadable(shown, &error))?)
    }

    fn group_reader(
        &self,
        bytes: impl ChunkReader + 'static,
        group: RowGroup,
    ) -> Result<Box<dyn RowGroupReader + '_>, ParquetError> {
        let metadata = self.footer.row_group(group.number);
        let page_index = self.footer.page_index_for_row_group(group.number);
        let properties = Arc::new(ReaderProperties::builder().build());
        Ok(Box::new(SerializedRowGroupReader::new(Arc::new(bytes), metadata, page_index, properties)?))
    }
}

fn has_magic(path: &Path) -> io::Result<bool> {
    let mut file = File::open(path)?;
    let mut first = [0; MAGIC.len()];
    let mut last = [0; MAGIC.len()];
    file.read_exact(&mut first)?;
    file.seek(SeekFrom::End(-(MAGIC.len() as i64)))?;
    file.read_exact(&mut last)?;
    Ok(first == MAGIC && last == MAGIC)
}

fn read_footer(bytes: &impl ChunkReader, shown: &str) -> Result<ParquetMetaData> {
    contain(shown, || {
        ParquetMetaDataReader::new().parse_and_finish(bytes).map_err(|error| unreadable(shown, &error).into())
    })
}

pub(super) fn unreadable(shown: &str, error: &ParquetError) -> Problem {
    in_file(shown, format!("it cannot be read as Parquet: {error}"))
}
