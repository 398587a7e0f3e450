//! Tests of whole loads, and what they share: a file made of given bytes, and a table as text.

mod cells;
mod chunks;
mod formats;
mod frames;
mod packed;
mod shapes;
mod text;
mod unions;
mod values;

use tempfile::TempDir;

use super::*;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Pool, Table, Type};

/// A file in a folder of its own, and how it is to be read.
pub struct Sample {
    pub folder: TempDir,
    pub name: String,
    pub columns: Option<Vec<WantedColumn>>,
    pub options: Options,
    pub budget: Budget,
}

pub fn csv(bytes: impl AsRef<[u8]>) -> Sample {
    file("t.csv", bytes)
}

pub fn file(name: &str, bytes: impl AsRef<[u8]>) -> Sample {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    Sample {
        folder,
        name: name.into(),
        columns: None,
        options: Options::default(),
        budget: Budget::default(),
    }
}

impl Sample {
    /// Takes columns such as `id:number name`.
    pub fn declare(mut self, columns: &str) -> Sample {
        let wanted = |column: &str| {
            let (name, kind) = column.split_once(':').unwrap_or((column, ""));
            let declared = [Type::Number, Type::Text, Type::Date].into_iter().find(|t| t.to_string() == kind);
            WantedColumn { name: name.into(), declared }
        };
        self.columns = Some(columns.split(' ').map(wanted).collect());
        self
    }

    pub fn with(mut self, option: &str, value: &str) -> Sample {
        let flag = value.parse().map(Setting::Flag);
        let setting = flag.or(value.parse().map(Setting::Count)).unwrap_or(Setting::Text(value.into()));
        self.options.set(option, &setting).unwrap();
        self
    }

    pub fn load(&self, pool: &Pool) -> Result<Loaded> {
        let path = &self.folder.path().join(&self.name);
        let columns = self.columns.as_deref();
        load(
            &Sources::of(&Request { path, shown: &self.name, columns, options: &self.options }),
            pool,
            &self.budget,
        )
    }

    /// The header and the rows, as in `a:number b:text | 1 "x" | 2 null`.
    #[track_caller]
    pub fn table(&self) -> String {
        let pool = Pool::default();
        let loaded = self.load(&pool).unwrap();
        let heading = |LoadedColumn { name, kind, .. }: &LoadedColumn| match kind {
            Some(kind) => format!("{name}:{kind}"),
            None => name.clone(),
        };
        let header = loaded.columns.iter().map(heading).collect::<Vec<_>>().join(" ");
        [vec![header], rows(&loaded.table, &pool)].concat().join(" | ")
    }

    #[track_caller]
    pub fn loaded(&self) -> Loaded {
        self.load(&Pool::default()).unwrap()
    }

    /// Checks that some note has each of `parts`.
    #[track_caller]
    pub fn noted(&self, parts: &[&str]) -> &Sample {
        let notes = self.loaded().notes;
        assert!(notes.iter().any(|note| parts.iter().all(|part| note.contains(part))), "{notes:?}");
        self
    }

    /// Checks that loading fails with a message that has each of `parts`.
    #[track_caller]
    pub fn refused(&self, parts: &[&str]) -> crate::error::ErrorKind {
        let error = self.load(&Pool::default()).err().expect("the file was accepted");
        assert!(parts.iter().all(|part| error.to_string().contains(part)), "{error}");
        error.kind()
    }
}

pub fn rows(table: &Table, pool: &Pool) -> Vec<String> {
    let cells =
        |row: usize| table.columns.iter().map(|column| pool.get(column[row]).to_string()).collect::<Vec<_>>();
    (0..table.len).map(|row| cells(row).join(" ")).collect()
}

/// `bytes` after a few random edits.
pub fn mutate(bytes: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..5) {
        let at = rng.usize(..=bytes.len());
        let end = (at + rng.usize(..4)).min(bytes.len());
        let telling = b"\"\",;\t|\r\n .-/0e9{}[]:\\\0\xFF\xC3";
        match rng.u8(..10) {
            0 => bytes.truncate(at),
            1 => bytes.extend_from_within(..at),
            2..5 => bytes[at..end].fill(rng.u8(..)),
            _ => drop(bytes.splice(at..end, [telling[rng.usize(..telling.len())]])),
        }
    }
    bytes
}
