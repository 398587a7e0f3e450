//! Getting a file's bytes, from disk or a pipe, and telling their format.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::blocks::Blocks;
use super::lines::in_file;
use super::packing::{self, Packing};
use crate::budget::Budget;
use crate::error::{Error, Problem, Result};
use crate::tuning::Threshold;

/// How much of a file is examined for its header and delimiter, where its rows are not read.
const SAMPLE_BYTES: u64 = 1 << 20;
const SQLITE_MAGIC: &[u8; 16] = b"SQLite format 3\0";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FileFormat {
    Delimited,
    /// Delimited text, by tabs if in doubt.
    Tabs,
    /// Soufflé's format: tabs, no header and no quoting.
    Facts,
    Json,
    Parquet,
    Sqlite,
    Workbook,
}

/// A format that people take for data, and that no reader here takes.
struct ForeignFormat {
    /// The bytes that such a file has at `offset`.
    magic: &'static [u8],
    offset: usize,
    what: &'static str,
}

const FOREIGN: [ForeignFormat; 9] = [
    ForeignFormat { magic: b"%PDF-", offset: 0, what: "a PDF document" },
    ForeignFormat { magic: b"Obj\x01", offset: 0, what: "an Avro file" },
    ForeignFormat { magic: b"ARROW1\0", offset: 0, what: "an Arrow file" },
    ForeignFormat { magic: b"7z\xBC\xAF", offset: 0, what: "a 7z archive" },
    ForeignFormat { magic: b"Rar!\x1A", offset: 0, what: "a RAR archive" },
    ForeignFormat { magic: b"\x04\x22\x4D\x18", offset: 0, what: "compressed with LZ4" },
    ForeignFormat { magic: b"DUCK\x40\0", offset: 8, what: "a DuckDB database" },
    ForeignFormat { magic: b"ustar\0", offset: 257, what: "a tar archive" },
    ForeignFormat { magic: b"ustar  \0", offset: 257, what: "a tar archive" },
];

pub(super) fn refuse_foreign(bytes: &[u8], shown: &str) -> Result<(), Problem> {
    for ForeignFormat { magic, offset, what } in FOREIGN {
        if bytes.get(offset..).is_some_and(|rest| rest.starts_with(magic)) {
            let problem = in_file(shown, format!("it is {what}, which cannot be read"));
            return Err(problem.help("unpack it, or save it as CSV or Parquet"));
        }
    }
    Ok(())
}

/// Whether the first bytes of a file are those of a binary format of data, whatever its name.
pub(super) fn announces_data(path: &Path) -> bool {
    let is_data = |sample: Sample| {
        // A program may be gzipped, and then says so by its name.
        let is_program = path.to_string_lossy().contains(".cqa");
        sample.format(Path::new("")).is_binary() || (sample.is_packed() && !is_program)
    };
    path.is_file() && Sample::of(path).is_ok_and(is_data)
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A path without a last `.gz` or the like.
fn unpacked_path(path: &Path) -> PathBuf {
    if packing::EXTENSIONS.contains(&&*extension(path)) { path.with_extension("") } else { path.to_owned() }
}

/// The name of a file without its extension, and without a last `.gz` or the like after that.
pub(super) fn stem(path: &Path) -> String {
    unpacked_path(path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

impl FileFormat {
    /// The format that a file's extension stands for, seen through a last `.gz` or the like.
    pub fn of_name(path: &Path) -> Option<FileFormat> {
        match extension(&unpacked_path(path)).as_str() {
            "csv" | "psv" | "txt" | "dat" => Some(FileFormat::Delimited),
            "tsv" | "tab" => Some(FileFormat::Tabs),
            "facts" => Some(FileFormat::Facts),
            "json" | "jsonl" | "ndjson" => Some(FileFormat::Json),
            "parquet" | "pq" => Some(FileFormat::Parquet),
            "sqlite" | "sqlite3" | "db" | "db3" => Some(FileFormat::Sqlite),
            "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" => Some(FileFormat::Workbook),
            _ => None,
        }
    }

    pub fn is_delimited(self) -> bool {
        matches!(self, FileFormat::Delimited | FileFormat::Tabs | FileFormat::Facts)
    }

    fn is_binary(self) -> bool {
        matches!(self, FileFormat::Parquet | FileFormat::Sqlite | FileFormat::Workbook)
    }

    /// The format that the bytes announce, or else the one that the name does.
    pub fn of(bytes: &[u8], path: &Path) -> FileFormat {
        let is_json = || {
            let mut marks = bytes.iter().filter(|byte| byte.is_ascii_graphic());
            matches!((marks.next(), marks.next()), (Some(b'{'), Some(b'"')) | (Some(b'['), Some(b'{' | b'[')))
        };
        match FileFormat::of_name(path) {
            _ if bytes.starts_with(SQLITE_MAGIC) => FileFormat::Sqlite,
            _ if bytes.starts_with(b"PAR1") && bytes.ends_with(b"PAR1") => FileFormat::Parquet,
            _ if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") => {
                FileFormat::Workbook
            }
            // Many a web application saves tabs under the name of a workbook.
            Some(FileFormat::Workbook) if !bytes.trim_ascii_start().starts_with(b"<") && is_text(bytes) => {
                FileFormat::Tabs
            }
            Some(named) => named,
            None if is_json() => FileFormat::Json,
            None => FileFormat::Delimited,
        }
    }
}

fn is_text(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(512)];
    start.starts_with(b"\xFF\xFE") || (start.contains(&b'\n') && !start.contains(&0))
}

/// Where the bytes of a file can be had again.
#[derive(Clone, Debug)]
pub(super) enum Backing {
    /// A file on disk, by its absolute path.
    Disk(PathBuf),
    /// A pipe cannot be read twice, so a long one is copied to a nameless temporary file.
    Spooled(Arc<Mutex<File>>),
    /// The bytes of a short pipe.
    Held(Arc<[u8]>),
}

/// All the bytes of a file.
pub(super) struct FileBytes {
    pub bytes: Vec<u8>,
    /// A hash that tells whether a file on disk has changed. It is 0 for a pipe.
    pub fingerprint: u64,
}

impl Backing {
    pub fn open(path: &Path, shown: &str, budget: &Budget) -> Result<Backing> {
        let failed = |error| unreadable(shown, &error);
        let bytes = if path == Path::new("-") {
            drain(io::stdin().lock(), shown, budget)?
        } else if path.metadata().map_err(failed)?.is_file() {
            return Ok(Backing::Disk(std::path::absolute(path).map_err(failed)?));
        } else {
            drain(File::open(path).map_err(failed)?, shown, budget)?
        };
        if bytes.len() > Threshold::BlockBytes.get()
            && let Ok(mut file) = tempfile::tempfile()
            && file.write_all(&bytes).is_ok()
        {
            return Ok(Backing::Spooled(Arc::new(Mutex::new(file))));
        }
        Ok(Backing::Held(bytes.into()))
    }

    /// The size in bytes, or 0 if that is not known.
    pub fn size(&self) -> u64 {
        self.path().and_then(|path| path.metadata().ok()).map_or(0, |file| file.len())
    }

    pub fn path(&self) -> Option<&Path> {
        if let Backing::Disk(path) = self { Some(path) } else { None }
    }

    /// The path of a SQLite database on disk, which is queried in place rather than read whole.
    #[cfg(feature = "sqlite")]
    pub fn database(&self) -> Option<&Path> {
        let path = self.path()?;
        let mut start = [0; SQLITE_MAGIC.len()];
        File::open(path).and_then(|mut file| file.read_exact(&mut start)).ok()?;
        (start == *SQLITE_MAGIC).then_some(path)
    }

    pub fn read(&self, shown: &str, budget: &Budget) -> Result<FileBytes> {
        let failed = |error| unreadable(shown, &error);
        let (bytes, fingerprint) = match self {
            Backing::Disk(path) => Blocks::of(path).and_then(|blocks| blocks.whole()).map_err(failed)?,
            Backing::Held(bytes) => (bytes.to_vec(), 0),
            Backing::Spooled(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.rewind().map_err(failed)?;
                (drain(&*file, shown, budget)?, 0)
            }
        };
        Ok(FileBytes { bytes, fingerprint })
    }
}

/// The start of a file.
pub(super) struct Sample {
    bytes: Vec<u8>,
    pub is_zipped: bool,
}

impl Sample {
    /// Reads the start of a file. As in Spark, the extension says whether the file is gzipped.
    pub fn of(path: &Path) -> io::Result<Sample> {
        let mut bytes = Vec::with_capacity(SAMPLE_BYTES as usize);
        if path.extension().is_some_and(|extension| extension == "gz") {
            let unzipped = flate2::read::MultiGzDecoder::new(File::open(path)?);
            if unzipped.take(SAMPLE_BYTES).read_to_end(&mut bytes).is_ok() {
                return Ok(Sample { bytes, is_zipped: true });
            }
            bytes.clear();
        }
        File::open(path)?.take(SAMPLE_BYTES).read_to_end(&mut bytes)?;
        Ok(Sample { bytes, is_zipped: false })
    }

    /// Whether the bytes have yet to be unpacked.
    pub fn is_packed(&self) -> bool {
        Packing::of(&self.bytes).is_some()
    }

    /// Whether the file may go on after the sample.
    pub fn is_cut(&self) -> bool {
        self.bytes.len() as u64 == SAMPLE_BYTES
    }

    pub fn format(&self, path: &Path) -> FileFormat {
        if self.bytes.starts_with(b"PAR1") { FileFormat::Parquet } else { FileFormat::of(&self.bytes, path) }
    }

    /// How many bytes of byte-order marks the file starts with.
    pub fn marks(&self) -> usize {
        self.bytes.chunks(3).take_while(|&mark| mark == "\u{FEFF}".as_bytes()).count() * 3
    }

    /// The whole lines after the byte-order marks, if they are text in UTF-8.
    pub fn text(&self) -> Option<&str> {
        let last_line_end = if self.is_cut() { memchr::memrchr2(b'\n', b'\r', &self.bytes) } else { None };
        let end = last_line_end.unwrap_or(self.bytes.len());
        let text = str::from_utf8(&self.bytes[self.marks()..end]).ok()?;
        if text.contains('\0') || self.is_packed() { None } else { Some(text) }
    }
}

/// Reads to the end, a block at a time so that the budget can stop it.
fn drain(mut reader: impl Read, shown: &str, budget: &Budget) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let size = Threshold::BlockBytes.at_least_one();
    loop {
        budget.check()?;
        match reader.by_ref().take(size as u64).read_to_end(&mut bytes) {
            Ok(read) if read == size => {}
            Ok(_) => return Ok(bytes),
            Err(error) => return Err(unreadable(shown, &error)),
        }
    }
}

pub(super) fn unreadable(shown: &str, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Problem::new("file", format!("there is no file {shown}")),
        io::ErrorKind::IsADirectory => in_file(shown, "it is a folder, not a file"),
        _ => Problem::new("file", format!("cannot read {shown}: {error}")),
    }
    .into()
}
