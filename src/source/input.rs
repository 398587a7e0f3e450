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
pub(super) enum Format {
    Delimited,
    /// Delimited, and by tabs if in doubt.
    Tabs,
    /// Soufflé's: tabs, no header and no quoting.
    Facts,
    Json,
    Parquet,
    Sqlite,
    Workbook,
}

/// How the files start that people take for data, and that no reader here takes.
const FOREIGN: [(usize, &[u8], &str); 9] = [
    (0, b"%PDF-", "a PDF document"),
    (0, b"Obj\x01", "an Avro file"),
    (0, b"ARROW1\0", "an Arrow file"),
    (0, b"7z\xBC\xAF", "a 7z archive"),
    (0, b"Rar!\x1A", "a RAR archive"),
    (0, b"\x04\x22\x4D\x18", "compressed with LZ4"),
    (8, b"DUCK\x40\0", "a DuckDB database"),
    (257, b"ustar\0", "a tar archive"),
    (257, b"ustar  \0", "a tar archive"),
];

pub(super) fn refuse_foreign(bytes: &[u8], shown: &str) -> Result<(), Problem> {
    let is_it = |(at, magic, _): &(usize, &[u8], _)| bytes.get(*at..).is_some_and(|it| it.starts_with(magic));
    FOREIGN.into_iter().find(is_it).map_or(Ok(()), |(.., what)| {
        Err(in_file(shown, format!("it is {what}, which cannot be read"))
            .help("unpack it, or save it as CSV or Parquet"))
    })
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

impl Format {
    /// The stem of a file's name and the format of its extension, both seen through a last `.gz` or the like.
    pub fn of_name(path: &Path) -> (String, Option<Format>) {
        let extension = |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let path = if packing::EXTENSIONS.contains(&&*extension(path)) {
            path.with_extension("")
        } else {
            path.to_owned()
        };
        let format = match extension(&path).as_str() {
            "csv" | "psv" | "txt" | "dat" => Some(Format::Delimited),
            "tsv" | "tab" => Some(Format::Tabs),
            "facts" => Some(Format::Facts),
            "json" | "jsonl" | "ndjson" => Some(Format::Json),
            "parquet" | "pq" => Some(Format::Parquet),
            "sqlite" | "sqlite3" | "db" | "db3" => Some(Format::Sqlite),
            "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" => Some(Format::Workbook),
            _ => None,
        };
        (path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), format)
    }

    pub fn is_delimited(self) -> bool {
        matches!(self, Format::Delimited | Format::Tabs | Format::Facts)
    }

    fn is_binary(self) -> bool {
        matches!(self, Format::Parquet | Format::Sqlite | Format::Workbook)
    }

    /// What the bytes announce, or else what the name does.
    pub fn of(bytes: &[u8], path: &Path) -> Format {
        let is_json = || {
            let mut marks = bytes.iter().filter(|byte| byte.is_ascii_graphic());
            matches!((marks.next(), marks.next()), (Some(b'{'), Some(b'"')) | (Some(b'['), Some(b'{' | b'[')))
        };
        match Format::of_name(path).1 {
            _ if bytes.starts_with(SQLITE_MAGIC) => Format::Sqlite,
            _ if bytes.starts_with(b"PAR1") && bytes.ends_with(b"PAR1") => Format::Parquet,
            _ if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") => {
                Format::Workbook
            }
            // Many a web application saves tabs under the name of a workbook.
            Some(Format::Workbook) if !bytes.trim_ascii_start().starts_with(b"<") && is_text(bytes) => {
                Format::Tabs
            }
            Some(named) => named,
            None if is_json() => Format::Json,
            None => Format::Delimited,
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
    /// An absolute path.
    Disk(PathBuf),
    /// A pipe cannot be read twice, so a long one is copied to a nameless temporary file.
    Spooled(Arc<Mutex<File>>),
    Held(Arc<[u8]>),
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
        let spool = || tempfile::tempfile().and_then(|mut file| file.write_all(&bytes).map(|()| file)).ok();
        Ok(match (bytes.len() > Threshold::BlockBytes.get()).then(spool).flatten() {
            Some(file) => Backing::Spooled(Arc::new(Mutex::new(file))),
            None => Backing::Held(bytes.into()),
        })
    }

    /// In bytes, or 0 if that is not known.
    pub fn size(&self) -> u64 {
        self.path().and_then(|path| path.metadata().ok()).map_or(0, |file| file.len())
    }

    pub fn path(&self) -> Option<&Path> {
        if let Backing::Disk(path) = self { Some(path) } else { None }
    }

    /// The path of a SQLite database on disk, which is queried in place rather than read whole.
    #[cfg(feature = "sqlite")]
    pub fn database(&self) -> Option<&Path> {
        let (path, mut start) = (self.path()?, [0; SQLITE_MAGIC.len()]);
        File::open(path).and_then(|mut file| file.read_exact(&mut start)).ok()?;
        (start == *SQLITE_MAGIC).then_some(path)
    }

    /// The bytes, and a fingerprint that tells whether they have changed.
    pub fn read(&self, shown: &str, budget: &Budget) -> Result<(Vec<u8>, u64)> {
        let failed = |error| unreadable(shown, &error);
        Ok(match self {
            Backing::Disk(path) => Blocks::of(path).and_then(|blocks| blocks.whole()).map_err(failed)?,
            Backing::Held(bytes) => (bytes.to_vec(), 0),
            Backing::Spooled(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.rewind().map_err(failed)?;
                (drain(&*file, shown, budget)?, 0)
            }
        })
    }
}

/// The start of a file.
pub(super) struct Sample {
    bytes: Vec<u8>,
    pub is_zipped: bool,
}

impl Sample {
    /// As for Spark, it is the extension that says whether the file is zipped.
    pub fn of(path: &Path) -> io::Result<Sample> {
        let (file, mut bytes) = (File::open(path)?, Vec::with_capacity(SAMPLE_BYTES as usize));
        let unzips = |bytes: &mut Vec<u8>| {
            flate2::read::MultiGzDecoder::new(File::open(path)?).take(SAMPLE_BYTES).read_to_end(bytes)
        };
        let is_zipped =
            path.extension().is_some_and(|extension| extension == "gz") && unzips(&mut bytes).is_ok();
        if !is_zipped {
            bytes.clear();
            file.take(SAMPLE_BYTES).read_to_end(&mut bytes)?;
        }
        Ok(Sample { bytes, is_zipped })
    }

    /// Whether the bytes have yet to be unpacked.
    pub fn is_packed(&self) -> bool {
        Packing::of(&self.bytes).is_some()
    }

    pub fn is_cut(&self) -> bool {
        self.bytes.len() as u64 == SAMPLE_BYTES
    }

    pub fn format(&self, path: &Path) -> Format {
        if self.bytes.starts_with(b"PAR1") { Format::Parquet } else { Format::of(&self.bytes, path) }
    }

    /// How many bytes of byte-order marks it starts with.
    pub fn marks(&self) -> usize {
        self.bytes.chunks(3).take_while(|&mark| mark == "\u{FEFF}".as_bytes()).count() * 3
    }

    /// Its whole lines after those, if they are UTF-8.
    pub fn text(&self) -> Option<&str> {
        let last_line_end = memchr::memrchr2(b'\n', b'\r', &self.bytes).filter(|_| self.is_cut());
        let text =
            str::from_utf8(&self.bytes[self.marks()..last_line_end.unwrap_or(self.bytes.len())]).ok()?;
        (!text.contains('\0') && !self.is_packed()).then_some(text)
    }
}

fn drain(mut reader: impl Read, shown: &str, budget: &Budget) -> Result<Vec<u8>> {
    let (mut bytes, size) = (Vec::new(), Threshold::BlockBytes.at_least_one());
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
