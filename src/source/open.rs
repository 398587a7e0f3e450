//! Opening a file of any format. Loading and copying both come through here, so they see the same rows.

use std::path::Path;

use super::encoding::{self, Decoded};
use super::input::{self, Backing, FileFormat};
#[cfg(any(feature = "sqlite", feature = "xlsx"))]
use super::panics::contain;
#[cfg(feature = "parquet")]
use super::parquet::ParquetFile;
use super::records::Sink;
use super::unpack::{Unpacked, unpack};
use super::{Reading, json};
use crate::error::Result;

pub(super) struct Opened {
    pub unread: Unread,
    pub format: FileFormat,
    pub fingerprint: u64,
}

/// What is left for the caller to read. Delimited text and Parquet are loaded in parallel, and so not by row.
pub(super) enum Unread {
    /// The rows have been fed into the sink.
    Nothing,
    Delimited(Decoded),
    #[cfg(feature = "parquet")]
    Parquet(Box<ParquetFile>),
}

/// Unpacks a file and finds its format, at which `name` hints. Most formats feed their rows into the sink at once.
pub(super) fn open(backing: &Backing, name: &Path, reading: &Reading, sink: &mut dyn Sink) -> Result<Opened> {
    let Reading { shown, options, budget, .. } = *reading;
    #[cfg(feature = "sqlite")]
    if let Some(path) = backing.database() {
        reading.admit_format(FileFormat::Sqlite)?;
        let fingerprint = contain(shown, || super::sqlite::feed(path, reading, sink))?;
        return Ok(Opened { unread: Unread::Nothing, format: FileFormat::Sqlite, fingerprint });
    }
    let content = backing.read(shown, budget)?;
    let Unpacked { bytes, member } = unpack(content.bytes, reading)?;
    if let Some(member) = &member {
        sink.table(&member.to_string_lossy());
    }
    input::refuse_foreign(&bytes, shown)?;
    let name = member.as_deref().unwrap_or(name);
    let format = if reading.stored.is_some() { FileFormat::Delimited } else { FileFormat::of(&bytes, name) };
    reading.admit_format(format)?;
    let mut opened = Opened { unread: Unread::Nothing, format, fingerprint: content.fingerprint };
    match format {
        FileFormat::Delimited | FileFormat::Tabs | FileFormat::Facts | FileFormat::Json => {
            let mut decoded = encoding::decode(bytes, options.encoding, shown)?;
            sink.note("encoding", decoded.note.take());
            if format == FileFormat::Json {
                json::feed(decoded.text(), name, reading, sink)?;
            } else {
                opened.unread = Unread::Delimited(decoded);
            }
        }
        #[cfg(feature = "parquet")]
        FileFormat::Parquet => {
            opened.unread = Unread::Parquet(Box::new(ParquetFile::in_memory(bytes, shown)?))
        }
        #[cfg(feature = "sqlite")]
        FileFormat::Sqlite => {
            opened.fingerprint = contain(shown, || super::sqlite::feed_bytes(&bytes, reading, sink))?
        }
        #[cfg(feature = "xlsx")]
        FileFormat::Workbook => contain(shown, || super::workbook::feed(&bytes, reading, sink))?,
        #[cfg(not(all(feature = "parquet", feature = "sqlite", feature = "xlsx")))]
        _ => {
            let feature = format!("{format:?}").to_lowercase().replace("workbook", "xlsx");
            let problem = super::lines::in_file(shown, format!("this build cannot read {feature} files"));
            let help = format!("build it with `--features {feature}`, or convert the file to CSV");
            return Err(problem.help(help).into());
        }
    }
    Ok(opened)
}
