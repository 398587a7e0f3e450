//! Writing a program to a file, and which files no output may replace.

use std::io::{self, Write};
use std::path::Path;

use crate::error::Problem;
use crate::session::WholeDatabase;

/// Refuses a path that is one of the data files, since no output may replace the data that it comes from.
pub fn check_target(database: &WholeDatabase, path: &Path) -> Result<(), Problem> {
    if !database.has_data_in(path) {
        return Ok(());
    }
    Err(Problem::new("write", format!("{} is a data file of this session", path.display()))
        .help("choose another name"))
}

/// Refuses a path for results that is a data file or a program. Only a program may replace a program, since
/// it restates the one that was loaded.
pub fn check_results_target(database: &WholeDatabase, path: &Path) -> Result<(), Problem> {
    if database.has_program_in(path) {
        let message = format!("{} is a program of this session", path.display());
        return Err(Problem::new("write", message).help("choose another name"));
    }
    check_target(database, path)
}

/// Writes the text that `program` makes for the folder that it will be in. The file is written beside its
/// place and then moved there, so a failure leaves the old file whole.
pub fn write(path: &Path, program: impl FnOnce(&Path) -> String) -> Result<(), Problem> {
    let folder = folder_of(path);
    let write = || {
        let staged = tempfile::Builder::new()
            .prefix(".certalog-")
            .make_in(folder, |path| std::fs::File::create_new(path))?;
        staged.as_file().write_all(program(folder).as_bytes())?;
        staged.as_file().sync_all()?;
        staged.persist(path).map_err(|error| error.error)
    };
    write().map(drop).map_err(|error| unwritten(path, &error))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

pub fn unwritten(path: &Path, error: &io::Error) -> Problem {
    Problem::new("write", format!("cannot write {}: {error}", path.display()))
}
