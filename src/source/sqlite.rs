//! One table or view of a SQLite database, which is opened only for reading.

use std::fs::File;
use std::hash::{BuildHasher, Hash, Hasher};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use foldhash::quality::FixedState;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};

use super::Reading;
use super::input::unreadable;
use super::lines::{in_file, on_line};
use super::records::{self, RawCell, Sink};
use crate::error::Result;
use crate::syntax::enclose;

/// What the header of a database in WAL mode has for the version of its format.
const WAL_VERSION: u8 = 2;

const TABLES: &str = r"select name from sqlite_master
    where type in ('table', 'view') and name not like 'sqlite\_%' escape '\' order by name";

/// Sends the rows to `sink`, and returns their fingerprint. A fingerprint of the file would miss the changes that
/// lie in its journal.
///
/// To read a database in WAL mode, SQLite makes a log and an index beside it, which only a writer removes. So
/// the database is opened as usual only if both are there already.
pub(super) fn feed(path: &Path, reading: &Reading, sink: &mut dyn Sink) -> Result<u64> {
    let failed = |error| unreadable(reading.shown, &error);
    let path = path.canonicalize().map_err(failed)?;
    let mut header = Vec::new();
    File::open(&path).and_then(|file| file.take(20).read_to_end(&mut header)).map_err(failed)?;
    let [log, index] = ["-wal", "-shm"].map(|suffix| with_suffix(&path, suffix));
    if header.get(19) != Some(&WAL_VERSION) || (log.exists() && index.exists()) {
        return feed_opened(&uri(&path), reading, sink);
    }
    // No lock keeps a writer away now, so the files' sizes and times are compared before and after.
    let state = || {
        [&path, &log]
            .map(|file| file.metadata().map(|metadata| (metadata.len(), metadata.modified().ok())).ok())
    };
    let before = state();
    let fed = if log.exists() {
        let folder = tempfile::tempdir().map_err(failed)?;
        let copy = folder.path().join("copy");
        std::fs::copy(&path, &copy).and(std::fs::copy(&log, with_suffix(&copy, "-wal"))).map_err(failed)?;
        feed_opened(&uri(&copy), reading, sink)
    } else {
        feed_opened(&(uri(&path) + "?immutable=1"), reading, sink)
    };
    if state() != before {
        return Err(in_file(reading.shown, "it was written to while it was read")
            .help("load it again")
            .into());
    }
    fed
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn uri(path: &Path) -> String {
    format!("file:{}", percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC))
}

fn feed_opened(uri: &str, reading: &Reading, sink: &mut dyn Sink) -> Result<u64> {
    let failed = |error: rusqlite::Error| in_file(reading.shown, format!("SQLite cannot read it: {error}"));
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let mut database = Connection::open_with_flags(uri, flags).map_err(failed)?;
    // A view may compute for ever before its first row.
    let budget = reading.budget.clone();
    database.progress_handler(10_000, Some(move || budget.check().is_err())).map_err(failed)?;
    let failed = |error| reading.budget.check().err().unwrap_or_else(|| failed(error).into());

    let mut tables = database.prepare(TABLES).map_err(failed)?;
    let tables: Vec<String> =
        tables.query_map([], |row| row.get(0)).and_then(Iterator::collect).map_err(failed)?;
    let table = &tables[records::choose(&tables, reading.options.table.as_deref(), "table", reading)?];
    sink.table(table);
    let mut select = database.prepare(&format!("select * from {}", enclose(table, '"'))).map_err(failed)?;
    let headings: Vec<String> = select.column_names().map(str::to_owned).collect();
    let mut fingerprint = FixedState::default().build_hasher();
    headings.hash(&mut fingerprint);
    let needed = sink.start(headings)?;

    let mut rows = select.raw_query();
    let mut number = 0;
    while let Some(row) = rows.next().map_err(failed)? {
        number += 1;
        let cell = |column| -> Result<RawCell> {
            Ok(match row.get_ref(column).map_err(failed)? {
                ValueRef::Null => RawCell::Null,
                ValueRef::Integer(integer) => RawCell::Integer(integer),
                ValueRef::Real(real) => RawCell::float(real),
                ValueRef::Text(text) => {
                    RawCell::Plain(str::from_utf8(text).map(Into::into).map_err(|_| {
                        on_line(
                            reading.shown,
                            number,
                            format!("the text in column {} is not UTF-8", column + 1),
                        )
                    })?)
                }
                ValueRef::Blob(bytes) => RawCell::binary(bytes),
            })
        };
        let cells =
            (0..needed.len()).map(|column| if needed[column] { cell(column) } else { Ok(RawCell::Null) });
        let cells: Vec<RawCell> = cells.collect::<Result<_>>()?;
        sink.row(number, &cells)?;
        for column in 0..needed.len() {
            hash_value(row.get_ref(column).map_err(failed)?, &mut fingerprint);
        }
    }
    Ok(fingerprint.finish())
}

/// The leading number keeps values of different types apart.
#[inline]
fn hash_value(value: ValueRef, fingerprint: &mut impl Hasher) {
    match value {
        ValueRef::Null => fingerprint.write_u8(0),
        ValueRef::Integer(integer) => (1, integer).hash(fingerprint),
        ValueRef::Real(real) => (2, real.to_bits()).hash(fingerprint),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => (3, bytes).hash(fingerprint),
    }
}

/// Sends to `sink` the rows of a database that came through a pipe or was compressed, and returns their fingerprint.
pub(super) fn feed_bytes(bytes: &[u8], reading: &Reading, sink: &mut dyn Sink) -> Result<u64> {
    let failed = |error| unreadable(reading.shown, &error);
    let mut file = tempfile::NamedTempFile::new().map_err(failed)?;
    file.write_all(bytes).map_err(failed)?;
    feed(file.path(), reading, sink)
}
