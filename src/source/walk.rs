//! The files that a folder or a glob stands for, in the order of their paths.
//!
//! A name that exists is never a pattern. Whatever might hold data and is left out is reported.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};

use super::input::{Format, unreadable};
use super::lines::in_file;
use super::packing;
use crate::budget::Budget;
use crate::error::{Problem, Result};

/// The extensions of part files that no reader here takes. Leaving one out would make every total wrong.
pub(super) const FOREIGN: [&str; 7] = ["orc", "avro", "arrow", "feather", "lz4", "snappy", "deflate"];

/// What marks a folder whose files hold rows that no longer count, with the kind of its table. Hudi marks each of
/// its partitions too, whatever they are called.
const VERSIONED: [(&str, &str); 4] = [
    ("_delta_log", "Delta"),
    (".hoodie", "Hudi"),
    (".hoodie_partition_metadata", "Hudi"),
    (".hoodie_partition_metadata.parquet", "Hudi"),
];

const HIDDEN: &str = "a name that starts with `_` or `.` is taken for no part of the table";
const UNKNOWN: &str = "its name is not that of a data file";
const REPAIR: &str = "`repair --out` wrote it";

#[derive(Default)]
pub(super) struct Found {
    /// Each starts as the path that was written does.
    pub files: Vec<PathBuf>,
    /// With the reason.
    pub skipped: Vec<(PathBuf, &'static str)>,
}

pub(super) fn has_wildcard(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

/// Whether a path stands for the files in it or those that match it, rather than for itself.
pub(super) fn is_plural(path: &Path) -> bool {
    let text = path.to_string_lossy();
    let is_glob = || has_wildcard(&text) && !text.contains("://") && path.symlink_metadata().is_err();
    text != "-" && (path.is_dir() || is_glob())
}

/// `written` is relative to `base`. `is_repair` knows the folders that hold a copy of their input.
pub(super) fn list(
    base: &Path,
    written: &Path,
    is_repair: fn(&Path) -> bool,
    budget: &Budget,
) -> Result<Found> {
    let steps: Vec<String> = written.iter().map(|step| step.to_string_lossy().into()).collect();
    let mut walk =
        Walk { base, is_repair, budget, listing: Found::default(), above: Vec::new(), skips: None };
    walk.follow(Path::new(""), &steps)?;
    let mut listing = walk.listing;
    listing.files.sort();
    listing.files.dedup();
    listing.skipped.sort();
    listing.skipped.dedup();
    Ok(listing)
}

struct Walk<'a> {
    base: &'a Path,
    is_repair: fn(&Path) -> bool,
    budget: &'a Budget,
    listing: Found,
    /// The real paths of the folders that are being descended, so that a link back up ends there.
    above: Vec<PathBuf>,
    /// Inside a folder that is left out, why it is.
    skips: Option<&'static str>,
}

impl Walk<'_> {
    fn real(&self, path: &Path) -> PathBuf {
        Some(self.base.join(path)).filter(|real| !real.as_os_str().is_empty()).unwrap_or(".".into())
    }

    fn shown(&self, path: &Path) -> String {
        self.real(path).display().to_string()
    }

    fn follow(&mut self, at: &Path, steps: &[String]) -> Result<()> {
        let Some((step, rest)) = steps.split_first() else { return self.take(at) };
        if self.real(&at.join(step)).symlink_metadata().is_ok() {
            return self.follow(&at.join(step), rest);
        } else if !has_wildcard(step) || !self.real(at).is_dir() {
            return Ok(());
        } else if step == "**" && rest.is_empty() {
            return self.take(at);
        } else if step == "**" {
            self.follow(at, rest)?;
            return self.descend(at, |walk, path, is_folder| {
                if is_folder { walk.enter(path, |walk| walk.follow(path, steps)) } else { Ok(()) }
            });
        }
        let pattern = Pattern::new(step).map_err(|error| {
            Problem::new("file", format!("`{step}` is neither a name here nor a glob: {}", error.msg))
                .help("a glob has `*`, `?`, `[…]`, and `**` between slashes; `[[]` matches a bracket")
        })?;
        if step == "*" && rest.is_empty() {
            self.refuse_versioned(at)?;
        }
        for (path, is_folder) in self.entries(at)? {
            let name = name_of(&path);
            let is_asked_for = step.starts_with(['_', '.']);
            match (is_folder, rest) {
                _ if !pattern.matches_with(&name, MatchOptions::new()) => {}
                (true, _) if is_asked_for => self.follow(&path, rest)?,
                (true, _) => self.enter(&path, |walk| walk.follow(&path, rest))?,
                (false, []) if step == "*" => self.sift(&path)?,
                (false, []) if name.starts_with('.') && !is_asked_for => self.sift(&path)?,
                (false, []) => self.keep(&path),
                (false, _) => {}
            }
        }
        Ok(())
    }

    /// A file that the whole pattern matches, or all the data under such a folder.
    fn take(&mut self, at: &Path) -> Result<()> {
        if !self.real(at).is_dir() {
            self.keep(at);
            return Ok(());
        }
        self.refuse_versioned(at)?;
        self.descend(
            at,
            |walk, path, is_folder| {
                if is_folder { walk.enter(path, |walk| walk.take(path)) } else { walk.sift(path) }
            },
        )
    }

    /// Fails on a Delta or Hudi table, and on a partition of one.
    fn refuse_versioned(&self, folder: &Path) -> Result<(), Problem> {
        if self.skips.is_some() {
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

    fn descend(&mut self, at: &Path, visit: impl Fn(&mut Self, &Path, bool) -> Result<()>) -> Result<()> {
        let real = self.real(at).canonicalize().map_err(|error| unreadable(&self.shown(at), &error))?;
        if self.above.contains(&real) {
            return Ok(());
        }
        self.above.push(real);
        self.entries(at)?.iter().try_for_each(|(path, is_folder)| visit(self, path, *is_folder))?;
        self.above.pop();
        Ok(())
    }

    /// Visits a folder that nobody named. One that is left out is searched all the same, for the note.
    fn enter(&mut self, folder: &Path, visit: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let (name, before) = (name_of(folder), self.skips);
        // Spark writes a column `_id` as `_id=1`.
        let is_hidden = name.starts_with('.') || (name.starts_with('_') && !name.contains('='));
        let is_repair = || (self.is_repair)(&self.real(folder));
        self.skips = before.or(is_hidden.then_some(HIDDEN)).or_else(|| is_repair().then_some(REPAIR));
        let visited = visit(self);
        self.skips = before;
        visited
    }

    /// Judges by its name a file that nothing but its place speaks for.
    fn sift(&mut self, path: &Path) -> Result<()> {
        let (name, (_, format)) = (name_of(path), Format::of_name(path));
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
            Some(extension) if FOREIGN.contains(&extension) && self.skips.is_none() => {
                let problem = in_file(&self.shown(path), format!("`.{extension}` files cannot be read"));
                return Err(problem.help("convert it, or name the other files with a glob").into());
            }
            // Excel's lock, beside a workbook that is open.
            _ if name.starts_with("~$") => Some(UNKNOWN),
            _ if format.is_some() => None,
            // Hive writes `000000_0`, and Hadoop `part-00000`.
            None if name.contains(|c: char| c.is_ascii_digit()) => None,
            _ if self.skips.is_some() => return Ok(()),
            _ => Some(UNKNOWN),
        };
        match reason {
            Some(reason) => self.listing.skipped.push((path.into(), reason)),
            None => self.keep(path),
        }
        Ok(())
    }

    fn keep(&mut self, path: &Path) {
        // Opening a pipe may wait for ever. A broken link is kept, and fails to open.
        let is_special = self.real(path).metadata().is_ok_and(|found| !found.is_file());
        match self.skips.or(is_special.then_some("it is not a regular file")) {
            Some(reason) => self.listing.skipped.push((path.into(), reason)),
            None => self.listing.files.push(path.into()),
        }
    }

    /// What is in a folder, in order, and whether each is one too.
    fn entries(&self, at: &Path) -> Result<Vec<(PathBuf, bool)>> {
        self.budget.check()?;
        let entry = |entry: std::io::Result<std::fs::DirEntry>| {
            entry.map(|entry| (at.join(entry.file_name()), entry.path().is_dir()))
        };
        let mut entries: Vec<_> = match self.real(at).read_dir().and_then(|all| all.map(entry).collect()) {
            Ok(entries) => entries,
            Err(_) if self.skips.is_some() => Vec::new(),
            Err(error) => return Err(unreadable(&self.shown(at), &error)),
        };
        entries.sort();
        Ok(entries)
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}
