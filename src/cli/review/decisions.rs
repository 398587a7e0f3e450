//! The file of decisions. It only grows at its end, and what has been appended is on the disk.
//!
//! The file is opened anew for each change, since an editor may have replaced it in the meantime.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::save::{folder_of, unwritten};
use crate::error::{Problem, Source};

pub struct Decisions {
    path: PathBuf,
}

/// What one choice has added to the file.
pub struct Appended(String);

/// Refuses a path that every command would read as a table, and not as statements.
pub fn refuse_data_file(path: &Path) -> Result<(), Problem> {
    if crate::source::relation_name(path).is_none() {
        return Ok(());
    }
    let message = format!("{} would be read as data, so it cannot hold decisions", path.display());
    Err(Problem::new("usage", message).help("name a program file, such as decisions.cqa"))
}

impl Decisions {
    /// Makes the file if there is none, and fails at once if it could not take a decision.
    pub fn open(path: &Path) -> Result<Decisions, Problem> {
        let decisions = Decisions { path: path.into() };
        decisions.contents()?;
        // The name of a new file is on the disk only once its folder is. Not every system can sync one.
        _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
        Ok(decisions)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Statements as a source that places them where they would be appended.
    pub fn placed(&self, statements: &[String]) -> Result<Arc<Source>, Problem> {
        let (_, text) = self.contents()?;
        Ok(Source::excerpt(&self.path.to_string_lossy(), lines(statements), text.lines().count()))
    }

    /// Appends statements on lines of their own. If that fails, the file is as it was.
    pub fn append(&self, statements: &[String]) -> Result<Appended, Problem> {
        let (mut file, text) = self.contents()?;
        // A last line without a line break may be a comment, which would swallow the first statement.
        let line_break = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
        let added = format!("{line_break}{}", lines(statements));
        if let Err(error) = file.write_all(added.as_bytes()).and_then(|()| file.sync_all()) {
            _ = file.set_len(text.len() as u64);
            return Err(unwritten(&self.path, &error));
        }
        Ok(Appended(added))
    }

    /// Takes out what was appended last, provided that the file still ends in it.
    pub fn take_back(&self, Appended(added): &Appended) -> Result<(), Problem> {
        let (file, text) = self.contents()?;
        let Some(before) = text.strip_suffix(added) else {
            let message =
                format!("{} has been edited, and no longer ends in that decision", self.path.display());
            return Err(
                Problem::new("write", message).help("stop, take the decision out by hand, and start again")
            );
        };
        let cut = file.set_len(before.len() as u64).and_then(|()| file.sync_all());
        cut.map_err(|error| unwritten(&self.path, &error))
    }

    /// The file, open for writing at its end, and its text.
    fn contents(&self) -> Result<(File, String), Problem> {
        let read = || {
            let mut options = OpenOptions::new();
            let mut file = options.read(true).write(true).create(true).truncate(false).open(&self.path)?;
            if !file.metadata()?.is_file() {
                return Err(io::Error::other("it is not a regular file"));
            }
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes)?;
            // A program may be compressed or in UTF-16, and then text in UTF-8 would spoil it.
            match String::from_utf8(bytes) {
                Ok(text) if !text.contains('\0') => Ok((file, text)),
                _ => Err(io::Error::other("it is not plain text in UTF-8")),
            }
        };
        read().map_err(|error| unwritten(&self.path, &error))
    }
}

fn lines(statements: &[String]) -> String {
    statements.iter().flat_map(|statement| [statement, "\n"]).collect()
}
