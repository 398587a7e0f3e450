//! Files, databases and frames as tables, and tables as files again.
//!
//! Each format gives its cells to `typing`, and `load` drives both stages. Nothing is guessed: a file with
//! two readings is refused.

mod added;
#[cfg(feature = "arrow")]
mod arrow;
mod blocks;
mod codes;
mod delimited;
mod encoding;
mod footer;
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub mod frame;
mod grid;
mod header;
mod headings;
mod input;
mod json;
mod lines;
mod listing;
mod load;
mod loaded;
mod naming;
mod nested;
mod notation;
mod notes;
mod open;
mod options;
mod original;
#[cfg_attr(not(all(feature = "parquet", feature = "postgres")), allow(dead_code))]
mod outline;
mod packing;
mod panics;
#[cfg(feature = "parquet")]
mod parquet;
mod partition;
mod pick;
#[cfg_attr(not(feature = "postgres"), path = "postgres/absent.rs")]
mod postgres;
#[cfg_attr(not(all(feature = "parquet", feature = "postgres")), allow(dead_code))]
mod records;
mod replay;
mod request;
mod sample;
mod settings;
mod sources;
mod split;
#[cfg(feature = "sqlite")]
mod sqlite;
mod storage;
mod stored;
#[cfg(test)]
pub(super) mod tests;
mod titles;
mod typing;
mod union;
mod unpack;
mod walk;
#[cfg(feature = "xlsx")]
mod workbook;
pub mod write;

pub use codes::{ComparedColumn, Spelling};
pub use encoding::program_text;
pub use footer::USUAL as USUAL_FOOTERS;
pub use headings::headings;
pub use listing::{FileListing, ListedFile};
pub use load::load;
pub use loaded::{Loaded, LoadedColumn};
#[cfg(feature = "python")]
pub use naming::unique_names;
pub use notation::dates::USUAL as USUAL_DATE_FORMATS;
pub use notation::{DecimalMark, MISSING, MISSING_IF_DECLARED, Notation, Resemblance, likeness};
pub use options::{Need, Needs, Options, Setting};
pub use original::Original;
pub use outline::{Address, Location, Native, Outline, OutlinedColumn};
pub use panics::hush_contained_panics;
pub use postgres::Servers;
pub use replay::CopiedRecord;
use request::Reading;
pub use request::{Request, WantedColumn};
pub use settings::delimiter;
pub use sources::{Sources, relation_name};
pub use storage::Storage;
pub use stored::{Stored, StoredColumn};
