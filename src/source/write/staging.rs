//! Builds a folder beside its destination and then renames it, so that it appears whole or not at all.
//!
//! Only an empty folder is ever replaced, or one that holds nothing but what its manifest lists.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::manifest::Manifest;
use crate::error::{Error, Problem, Result};
use crate::hint::Hint;

const BUFFER: usize = 256 << 10;

pub(super) struct Staging<'a> {
    /// The destination as the user named it, for messages.
    shown: &'a Path,
    target: PathBuf,
    force: bool,
    /// Holds the folder `new` while that is written, and the replaced folder as `old`. Dropping it removes both.
    scratch: TempDir,
}

impl<'a> Staging<'a> {
    pub fn begin(folder: &'a Path, force: bool, inputs: &[&Path]) -> Result<Staging<'a>> {
        let failed = |error| unwritable(folder, &error);
        let target = folder.canonicalize().or_else(|_| std::path::absolute(folder)).map_err(failed)?;
        if let Some(input) = inputs.iter().find(|input| lies_in(input, &target)) {
            let message = format!("writing {} would replace the input {}", folder.display(), input.display());
            return Err(Problem::new("write", message).help("choose another folder").into());
        }
        check_destination(&target, force, folder)?;
        let parent = target.parent().ok_or_else(|| failed(io::ErrorKind::InvalidInput.into()))?;
        fs::create_dir_all(parent).map_err(failed)?;
        let scratch = tempfile::Builder::new().prefix(".certalog-").tempdir_in(parent).map_err(failed)?;
        fs::create_dir(scratch.path().join("new")).map_err(failed)?;
        Ok(Staging { shown: folder, target, force, scratch })
    }

    /// Creates a file, has `fill` write it, and waits until it is on the disk.
    pub fn file<T>(&self, name: &str, fill: impl FnOnce(&mut StagedFile) -> Result<T>) -> Result<T> {
        let failed = |error| unwritable(self.shown, &error);
        let file = File::create_new(self.scratch.path().join("new").join(name)).map_err(failed)?;
        let mut staged = StagedFile { file, buffer: Vec::new(), shown: self.shown };
        let filled = fill(&mut staged)?;
        staged.flush()?;
        staged.file.sync_all().map_err(failed)?;
        Ok(filled)
    }

    pub fn commit(mut self) -> Result<()> {
        let failed = |error| unwritable(self.shown, &error);
        let [new, old] = ["new", "old"].map(|name| self.scratch.path().join(name));
        // Something may have been put at the destination while the files were written.
        let replaces = check_destination(&self.target, self.force, self.shown)?;
        if replaces {
            fs::rename(&self.target, &old).map_err(failed)?;
        }
        if let Err(error) = fs::rename(new, &self.target) {
            // If the old folder cannot be put back either, it must not be removed with the scratch folder.
            if replaces && fs::rename(&old, &self.target).is_err() {
                self.scratch.disable_cleanup(true);
            }
            return Err(failed(error));
        }
        Ok(())
    }
}

pub(super) struct StagedFile<'a> {
    file: File,
    buffer: Vec<u8>,
    shown: &'a Path,
}

impl StagedFile<'_> {
    #[inline]
    pub fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        write(&mut self.buffer);
        if self.buffer.len() < BUFFER { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_all(&self.buffer).map_err(|error| unwritable(self.shown, &error))?;
        self.buffer.clear();
        Ok(())
    }
}

/// Whether a file, or the link that names it, is `target` or inside it.
fn lies_in(input: &Path, target: &Path) -> bool {
    let input = std::path::absolute(input).unwrap_or_else(|_| input.to_owned());
    input.ancestors().take(2).any(|path| path.canonicalize().is_ok_and(|real| real.starts_with(target)))
}

/// Fails unless the destination is free or may be replaced. Returns whether a folder is there.
fn check_destination(target: &Path, force: bool, shown: &Path) -> Result<bool> {
    let failed = |error| unwritable(shown, &error);
    let refusal = |what: &str, help: Hint| -> Result<bool> {
        Err(Problem::new("write", format!("{} {what}", shown.display())).help(help).into())
    };
    match target.symlink_metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(false),
        Err(error) => return Err(failed(error)),
        Ok(found) if !found.is_dir() => {
            return refusal("exists and is not a folder", "choose another name".into());
        }
        Ok(_) => {}
    }
    let manifest = Manifest::read(target).ok();
    for entry in fs::read_dir(target).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if !manifest.as_ref().is_some_and(|manifest| manifest.lists(&name)) || entry.path().is_dir() {
            let what = format!("already exists and holds {name:?}, which no repair wrote");
            return refusal(&what, Hint::ChooseAnotherFolder);
        }
    }
    if force { Ok(true) } else { refusal("already exists", Hint::ForceFolder) }
}

fn unwritable(folder: &Path, error: &io::Error) -> Error {
    Problem::new("write", format!("cannot write {}: {error}", folder.display())).into()
}
