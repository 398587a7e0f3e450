//! Opening a file of any format: as delimited text, or by pouring its rows into a sink.
//!
//! Loading and copying both come through here, so they see the same rows.

use std::path::Path;

use super::encoding::{self, Decoded};
use super::input::{self, Backing, Format};
#[cfg(any(feature = "parquet", feature = "sqlite", feature = "xlsx"))]
use super::panics::contain;
use super::records::Sink;
use super::unpack::{Unpacked, unpack};
use super::{Reading, json};
use crate::error::Result;

pub(super) struct Opened {
    /// The text of a delimited file, which is left for the caller to split.
    pub delimited: Option<Decoded>,
    pub format: Format,
    pub fingerprint: u64,
}

impl Opened {
    pub fn of(format: Format, fingerprint: u64) -> Opened {
        Opened { delimited: None, format, fingerprint }
    }
}

/// `name` hints at the format.
pub(super) fn open(backing: &Backing, name: &Path, reading: &Reading, sink: &mut dyn Sink) -> Result<Opened> {
    let Reading { shown, options, budget, .. } = *reading;
    // In a union, an option may be meant for another of the files.
    let suit = |format| if reading.is_part { Ok(()) } else { options.suit(&[format], shown) };
    #[cfg(feature = "sqlite")]
    if let Some(path) = backing.database() {
        suit(Format::Sqlite)?;
        let fingerprint = contain(shown, || super::sqlite::pour(path, reading, sink))?;
        return Ok(Opened::of(Format::Sqlite, fingerprint));
    }
    let (bytes, fingerprint) = backing.read(shown, budget)?;
    let Unpacked { bytes, member } = unpack(bytes, reading)?;
    member.iter().for_each(|member| sink.table(&member.to_string_lossy()));
    input::refuse_foreign(&bytes, shown)?;
    let name = member.as_deref().unwrap_or(name);
    let format = if reading.stored.is_some() { Format::Delimited } else { Format::of(&bytes, name) };
    suit(format)?;
    let mut opened = Opened::of(format, fingerprint);
    match format {
        Format::Delimited | Format::Tabs | Format::Facts | Format::Json => {
            let mut decoded = encoding::decode(bytes, options.encoding, shown)?;
            sink.note("encoding", decoded.note.take());
            if format == Format::Json {
                json::pour(decoded.text(), name, reading, sink)?;
            } else {
                opened.delimited = Some(decoded);
            }
        }
        #[cfg(feature = "parquet")]
        Format::Parquet => contain(shown, || super::parquet::pour(bytes, reading, sink))?,
        #[cfg(feature = "sqlite")]
        Format::Sqlite => {
            opened.fingerprint = contain(shown, || super::sqlite::pour_bytes(&bytes, reading, sink))?
        }
        #[cfg(feature = "xlsx")]
        Format::Workbook => contain(shown, || super::workbook::pour(&bytes, reading, sink))?,
        #[cfg(not(all(feature = "parquet", feature = "sqlite", feature = "xlsx")))]
        _ => {
            let feature = format!("{format:?}").to_lowercase().replace("workbook", "xlsx");
            let problem = super::lines::in_file(shown, format!("this build cannot read {feature} files"));
            return Err(problem
                .help(format!("build it with `--features {feature}`, or convert the file to CSV"))
                .into());
        }
    }
    Ok(opened)
}
