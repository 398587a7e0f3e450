//! The files that a folder or a glob stands for, in the order of their paths.
//!
//! A name that exists is never a pattern. Whatever might hold data and is left out is reported.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};

use super::input::{FileFormat, unreadable};
use super::lines::in_file;
use super::packing;
use crate::budget::Budget;
use crate::error::{Problem, Result};

/// The extensions of part files that no reader here takes. Leaving one out would make every total wrong.
pub(super) const FOREIGN: [&str; 7] = ["orc", "avro", "arrow", "feather", "lz4", "snappy", "deflate"];

/// The names that mark a folder whose files hold rows that no longer count, each with the kind of its table.
/// Hudi marks each of its partitions too, whatever they are called.
const VERSIONED: [(&str, &str); 4] = [
    ("_delta_log", "Delta"),
    (".hoodie", "Hudi"),
    (".hoodie_partition_metadata", "Hudi"),
    (".hoodie_partition_metadata.parquet", "Hudi"),
];

// The reasons for which a file is left out.
const HIDDEN: &str = "a name that starts with `_` or `.` is taken for no part of the table";
const UNKNOWN: &str = "its name is not that of a data file";
const REPAIR: &str = "`repair --out` wrote it";

#[derive(Default)]
pub(super) struct FoundFiles {
    /// The paths, each of which starts as the path that was written does.
    pub files: Vec<PathBuf>,
    pub skipped: Vec<SkippedFile>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SkippedFile {
    pub path: PathBuf,
    pub reason: &'static str,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FolderEntry {
    path: PathBuf,
    is_folder: bool,
}

pub(super) fn has_wildcard(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

/// Whether a path stands for the files in it or those that match it, rather than for itself.
pub(super) fn is_folder_or_glob(path: &Path) -> bool {
    let text = path.to_string_lossy();
    let is_glob = || has_wildcard(&text) && !text.contains("://") && path.symlink_metadata().is_err();
    text != "-" && (path.is_dir() || is_glob())
}

/// Lists the files of `written`, which is relative to `base`. `is_repair` knows the folders that hold a copy of
/// their input.
pub(super) fn list(
    base: &Path,
    written: &Path,
    is_repair: fn(&Path) -> bool,
    budget: &Budget,
) -> Result<FoundFiles> {
    let steps: Vec<String> = written.iter().map(|step| step.to_string_lossy().into()).collect();
    let found = FoundFiles::default();
    let mut walk = FolderWalk { base, is_repair, budget, found, above: Vec::new(), skip_reason: None };
    walk.follow(Path::new(""), &steps)?;
    let mut found = walk.found;
    found.files.sort();
    found.files.dedup();
    found.skipped.sort();
    found.skipped.dedup();
    Ok(found)
}

/// The state of a search for files. Its paths are relative to `base`.
struct FolderWalk<'a> {
    base: &'a Path,
    is_repair: fn(&Path) -> bool,
    budget: &'a Budget,
    found: FoundFiles,
    /// The canonical paths of the folders that are being descended, so that a link back up ends there.
    above: Vec<PathBuf>,
    /// Inside a folder that is left out, the reason for that.
    skip_reason: Option<&'static str>,
}

impl FolderWalk<'_> {
    /// The path by which the system finds a file of the walk.
    fn real(&self, path: &Path) -> PathBuf {
        let real = self.base.join(path);
        if real.as_os_str().is_empty() { ".".into() } else { real }
    }

    fn shown(&self, path: &Path) -> String {
        self.real(path).display().to_string()
    }

    /// Takes the files under `at` that match the remaining steps of the pattern.
    fn follow(&mut self, at: &Path, steps: &[String]) -> Result<()> {
        let Some((step, rest)) = steps.split_first() else { return self.take(at) };
        if self.real(&at.join(step)).symlink_metadata().is_ok() {
            return self.follow(&at.join(step), rest);
        }
        if !has_wildcard(step) || !self.real(at).is_dir() {
            return Ok(());
        }
        if step != "**" {
            return self.follow_wildcard(at, step, rest);
        }
        if rest.is_empty() {
            return self.take(at);
        }
        self.follow(at, rest)?;
        self.descend(
            at,
            |walk, FolderEntry { path, is_folder }| {
                if *is_folder { walk.enter(path, |walk| walk.follow(path, steps)) } else { Ok(()) }
            },
        )
    }

    /// Follows each entry of a folder whose name matches `step`.
    fn follow_wildcard(&mut self, at: &Path, step: &str, rest: &[String]) -> Result<()> {
        let pattern = Pattern::new(step).map_err(|error| {
            Problem::new("file", format!("`{step}` is neither a name here nor a glob: {}", error.msg))
                .help("a glob has `*`, `?`, `[…]`, and `**` between slashes; `[[]` matches a bracket")
        })?;
        if step == "*" && rest.is_empty() {
            self.refuse_versioned(at)?;
        }
        let asks_for_hidden = step.starts_with(['_', '.']);
        for FolderEntry { path, is_folder } in self.entries(at)? {
            let name = name_of(&path);
            if !pattern.matches_with(&name, MatchOptions::new()) || (!is_folder && !rest.is_empty()) {
                continue;
            }
            if is_folder && asks_for_hidden {
                self.follow(&path, rest)?;
            } else if is_folder {
                self.enter(&path, |walk| walk.follow(&path, rest))?;
            } else if step == "*" || (name.starts_with('.') && !asks_for_hidden) {
                self.keep_if_data(&path)?;
            } else {
                self.keep(&path);
            }
        }
        Ok(())
    }

    /// Takes a file that the whole pattern matches, or all the data under such a folder.
    fn take(&mut self, at: &Path) -> Result<()> {
        if !self.real(at).is_dir() {
            self.keep(at);
            return Ok(());
        }
        self.refuse_versioned(at)?;
        self.descend(at, |walk, FolderEntry { path, is_folder }| {
            if *is_folder { walk.enter(path, |walk| walk.take(path)) } else { walk.keep_if_data(path) }
        })
    }

    /// Fails on a Delta or Hudi table, and on a partition of one.
    fn refuse_versioned(&self, folder: &Path) -> Result<(), Problem> {
        if self.skip_reason.is_some() {
            return Ok(());
        }
        for (above, table) in self.real(folder).ancestors().enumerate() {
            if let Some((_, kind)) = VERSIONED.iter().find(|(mark, _)| table.join(mark).exists()) {
                let relation = if above == 0 { "is" } else { "is a part of" };
                let what = format!("it {relation} a {kind} table, whose files may hold deleted rows");
                return Err(in_file(&self.shown(folder), what)
                    .help("export the table, or read all its files with a glob such as `**/*.parquet`"));
            }
            if !name_of(table).contains('=') {
                break;
            }
        }
        Ok(())
    }

    /// Visits each entry of a folder, unless the walk is inside that folder already.
    fn descend(&mut self, at: &Path, visit: impl Fn(&mut Self, &FolderEntry) -> Result<()>) -> Result<()> {
        let real = self.real(at).canonicalize().map_err(|error| unreadable(&self.shown(at), &error))?;
        if self.above.contains(&real) {
            return Ok(());
        }
        self.above.push(real);
        for entry in self.entries(at)? {
            visit(self, &entry)?;
        }
        self.above.pop();
        Ok(())
    }

    /// Visits a folder that the pattern does not name. A folder that is left out is searched all the same,
    /// for the note.
    fn enter(&mut self, folder: &Path, visit: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let name = name_of(folder);
        let before = self.skip_reason;
        // Spark writes a column `_id` as `_id=1`.
        let is_hidden = name.starts_with('.') || (name.starts_with('_') && !name.contains('='));
        if before.is_none() {
            if is_hidden {
                self.skip_reason = Some(HIDDEN);
            } else if (self.is_repair)(&self.real(folder)) {
                self.skip_reason = Some(REPAIR);
            }
        }
        let visited = visit(self);
        self.skip_reason = before;
        visited
    }

    /// Keeps a file that the pattern does not single out, if its name is that of a data file.
    fn keep_if_data(&mut self, path: &Path) -> Result<()> {
        let name = name_of(path);
        let format = FileFormat::of_name(path);
        // A zip archive may hold anything, so only its name can speak for it.
        let is_compression = |last: &str| last != "zip" && packing::EXTENSIONS.contains(&last);
        let inner =
            name.rsplit_once('.').filter(|(_, last)| is_compression(last)).map_or(&*name, |(inner, _)| inner);
        let extension = inner.rsplit_once('.').map(|(_, last)| last.to_lowercase());
        let reason = match extension.as_deref() {
            _ if name.starts_with("._") => return Ok(()),
            _ if name.starts_with(['_', '.']) && format.is_none() => return Ok(()),
            _ if name.starts_with(['_', '.']) => Some(HIDDEN),
            Some("crc" | "cqa") => return Ok(()),
            Some(extension) if FOREIGN.contains(&extension) && self.skip_reason.is_none() => {
                let problem = in_file(&self.shown(path), format!("`.{extension}` files cannot be read"));
                return Err(problem.help("convert it, or name the other files with a glob").into());
            }
            // Excel's lock, beside a workbook that is open.
            _ if name.starts_with("~$") => Some(UNKNOWN),
            _ if format.is_some() => None,
            // Hive writes `000000_0`, and Hadoop `part-00000`.
            None if name.contains(|c: char| c.is_ascii_digit()) => None,
            _ if self.skip_reason.is_some() => return Ok(()),
            _ => Some(UNKNOWN),
        };
        match reason {
            Some(reason) => self.found.skipped.push(SkippedFile { path: path.into(), reason }),
            None => self.keep(path),
        }
        Ok(())
    }

    fn keep(&mut self, path: &Path) {
        // Opening a pipe may wait for ever. A broken link is kept, and fails to open.
        let is_special = self.real(path).metadata().is_ok_and(|found| !found.is_file());
        match self.skip_reason.or(is_special.then_some("it is not a regular file")) {
            Some(reason) => self.found.skipped.push(SkippedFile { path: path.into(), reason }),
            None => self.found.files.push(path.into()),
        }
    }

    /// The entries of a folder, in the order of their names.
    fn entries(&self, at: &Path) -> Result<Vec<FolderEntry>> {
        self.budget.check()?;
        let entry = |entry: std::io::Result<std::fs::DirEntry>| {
            entry.map(|entry| FolderEntry {
                path: at.join(entry.file_name()),
                is_folder: entry.path().is_dir(),
            })
        };
        let mut entries: Vec<_> = match self.real(at).read_dir().and_then(|all| all.map(entry).collect()) {
            Ok(entries) => entries,
            Err(_) if self.skip_reason.is_some() => Vec::new(),
            Err(error) => return Err(unreadable(&self.shown(at), &error)),
        };
        entries.sort();
        Ok(entries)
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}
