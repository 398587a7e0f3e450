//! The files of one relation, from the paths, globs and folders that name them. No table is among them twice.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::input::{self, Format};
use super::lines::in_file;
use super::notes::Notes;
use super::options::Added;
use super::partition::{self, Partition};
use super::walk::{self, has_wildcard, is_plural};
use super::{Needs, Options, Reading, Request, Setting, Wanted};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::hint::Hint;
use crate::syntax::names;

/// One file of a relation.
#[derive(Clone, Debug)]
pub(super) struct Member {
    pub path: PathBuf,
    /// Its name in messages.
    pub shown: String,
    /// What the option `file` calls it.
    pub label: String,
    pub partitions: Vec<Partition>,
    /// One for each `with`.
    pub options: Arc<Options>,
    /// The number of the path that named it. The files of one glob or folder are siblings.
    pub pattern: usize,
    /// The same whichever way the file is reached.
    pub real: PathBuf,
}

/// A file, and which of its tables is asked for.
#[derive(PartialEq, Eq, Hash)]
struct Asked {
    real: PathBuf,
    member: Option<String>,
    sheet: Option<Setting>,
    table: Option<String>,
}

#[derive(Default)]
pub struct Sources {
    pub(super) members: Vec<Member>,
    /// `None` takes every column.
    pub(super) columns: Option<Vec<Wanted>>,
    pub(super) notes: Notes,
    needs: Option<Needs>,
    known: HashMap<Asked, usize>,
}

impl Sources {
    pub fn new(columns: Option<Vec<Wanted>>) -> Sources {
        Sources { columns, ..Sources::default() }
    }

    pub(super) fn of(request: &Request) -> Sources {
        let (path, options) = (request.path.to_owned(), Arc::new(request.options.clone()));
        let (shown, label, real) = (request.shown.into(), request.shown.into(), path.clone());
        let member = Member { path, shown, label, partitions: Vec::new(), options, pattern: 0, real };
        Sources { members: vec![member], ..Sources::new(request.columns.map(<[Wanted]>::to_vec)) }
    }

    /// Adds what one path of a declaration stands for. `-` is standard input.
    pub fn add(&mut self, base: &Path, written: &str, options: &Arc<Options>, budget: &Budget) -> Result<()> {
        let (base, written) = (if written == "-" { Path::new("") } else { base }, Path::new(written));
        // The folder of the program is no pattern, whatever it is called.
        let whole = base.join(written);
        let is_plural = is_plural(&whole) && (whole.exists() || has_wildcard(&written.to_string_lossy()));
        let files = if is_plural { self.list(base, written, budget)? } else { vec![written.to_owned()] };
        let pattern = self.members.last().map_or(0, |last| last.pattern + 1);
        for file in files {
            let path = base.join(&file);
            let (shown, real) = (path.display().to_string(), path.canonicalize().unwrap_or(path.clone()));
            let (member, sheet, table) =
                (options.member.clone(), options.sheet.clone(), options.table.clone());
            let first = *self
                .known
                .entry(Asked { real: real.clone(), member, sheet, table })
                .or_insert(self.members.len());
            if let Some(first) = self.members.get(first) {
                self.notes.add("twice", twice(&shown, &first.shown));
                continue;
            }
            let partitions = if is_plural { partition::of(&file, written, &shown)? } else { Vec::new() };
            let (label, options) = (label(&file), Arc::clone(options));
            self.members.push(Member { path, shown, label, partitions, options, pattern, real });
        }
        Ok(())
    }

    fn list(&mut self, base: &Path, written: &Path, budget: &Budget) -> Result<Vec<PathBuf>> {
        let (whole, is_repair) = (base.join(written), super::write::holds_repair);
        let shown = whole.display();
        if is_repair(&whole) {
            let problem = in_file(&shown.to_string(), "it is the folder of a repair, not one table");
            return Err(problem.help(Hint::JudgeFolder).into());
        }
        let listing = walk::list(base, written, is_repair, budget)?;
        let skipped = |(path, reason): &(PathBuf, &str)| {
            format!("{} is not read, since {reason}; name it to have it read", base.join(path).display())
        };
        if listing.files.is_empty() {
            let what = if whole.is_dir() { "there is no data file in the folder" } else { "no file matches" };
            let help = listing.skipped.first().map(skipped);
            return Err(Problem {
                help: help.map(Hint::from),
                ..Problem::new("file", format!("{what} {shown}"))
            }
            .into());
        }
        listing.skipped.iter().for_each(|file| self.notes.add(file.1, skipped(file)));
        Ok(listing.files)
    }

    /// Leaves unread what is not needed. Comes after the last file.
    pub fn narrow(&mut self, needs: &Needs) {
        let mut by_key = Needs::new();
        for (name, &need) in needs {
            by_key.entry(names::key(name)).and_modify(|most| *most = need.max(*most)).or_insert(need);
        }
        // Only whole rows show whether `line` has told them apart.
        self.needs = (!self.may_repeat_lines()).then(|| if self.is_union() { by_key } else { needs.clone() });
    }

    /// Whether the relation is more than the columns of one file.
    pub(super) fn is_union(&self) -> bool {
        !matches!(&self.members[..], [only] if only.partitions.is_empty())
    }

    /// Whether the option `line` may fail to tell two rows apart.
    pub(super) fn may_repeat_lines(&self) -> bool {
        let adds = |added| self.members.iter().any(|member| member.options.adds(added).is_some());
        let labels = || foldhash::HashSet::from_iter(self.members.iter().map(|member| &member.label)).len();
        self.members.len() > 1 && adds(Added::Line) && (!adds(Added::File) || labels() < self.members.len())
    }

    pub fn bytes(&self) -> u64 {
        self.members.iter().filter_map(|member| member.path.metadata().ok()).map(|file| file.len()).sum()
    }

    /// The notes on the files that it leaves out.
    pub fn notes(&self) -> Vec<String> {
        self.notes.clone().into_lines()
    }

    /// The request for its file, unless it is a union.
    pub fn only(&self) -> Option<Request<'_>> {
        self.members
            .first()
            .filter(|_| !self.is_union())
            .map(|member| member.request(self.columns.as_deref()))
    }

    pub(super) fn reading<'a>(&'a self, member: &'a Member, budget: &'a Budget) -> Reading<'a> {
        Reading {
            needs: self.needs.as_ref(),
            ..member.reading(self.columns.as_deref(), self.is_union(), budget)
        }
    }
}

impl Member {
    fn request<'a>(&'a self, columns: Option<&'a [Wanted]>) -> Request<'a> {
        Request { path: &self.path, shown: &self.shown, columns, options: &self.options }
    }

    pub fn reading<'a>(
        &'a self,
        columns: Option<&'a [Wanted]>,
        is_part: bool,
        budget: &'a Budget,
    ) -> Reading<'a> {
        Reading { partitions: &self.partitions, is_part, ..Reading::of(&self.request(columns), budget) }
    }
}

pub(super) fn twice(shown: &str, first: &str) -> String {
    let what =
        if shown == first { "is named twice".to_owned() } else { format!("is the same file as {first}") };
    format!("{shown} {what}, and is read once, with the options that come first")
}

/// A path as a program would write it.
fn label(path: &Path) -> String {
    let steps: PathBuf = path.components().filter(|step| *step != Component::CurDir).collect();
    steps.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/").nfc().collect()
}

/// The relation that a path given on the command line becomes, or `None` if it is a program. A glob is named
/// by what its files start with, or else like a folder: by the last that is no partition.
pub fn relation_name(path: &Path) -> Option<String> {
    if path == Path::new("-") {
        return Some("stdin".to_owned());
    }
    let (stem, format) = Format::of_name(path);
    if !is_plural(path) {
        return (format.is_some() || input::announces_data(path)).then(|| stem.nfc().collect());
    } else if path.extension().is_some_and(|extension| extension == "cqa") {
        return None;
    }
    let whole = path.canonicalize().ok().filter(|_| path.file_name().is_none());
    let whole = whole.or_else(|| std::path::absolute(path).ok()).unwrap_or(path.into());
    let name = |step: &Path| {
        let (name, (stem, format)) = (step.file_name()?.to_string_lossy(), Format::of_name(step));
        let stem = if format.is_some() { &stem } else { &*name };
        let start = match step.exists() {
            true => stem,
            false => stem.split(['*', '?', '[']).next()?.trim_end_matches(|c: char| !c.is_alphabetic()),
        };
        let says_nothing = start.is_empty() || (start == "part" && !step.exists());
        (!says_nothing && partition::split(&name).is_none()).then(|| start.nfc().collect())
    };
    whole.ancestors().find_map(name).or_else(|| Some("data".into()))
}
