//! The files of one relation, from the paths, globs and folders that name them. No table is among them twice.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::input::{self, FileFormat};
use super::lines::in_file;
use super::notes::Notes;
use super::options::AddedColumn;
use super::partition::{self, PartitionCell};
use super::walk::{self, SkippedFile, has_wildcard, is_folder_or_glob};
use super::{Needs, Options, Reading, Request, Setting, WantedColumn};
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::hint::Hint;
use crate::syntax::names;

/// One file of a relation.
#[derive(Clone, Debug)]
pub(super) struct Member {
    pub path: PathBuf,
    /// The file's name in messages.
    pub shown: String,
    /// What the option `file` calls the file.
    pub label: String,
    pub partitions: Vec<PartitionCell>,
    /// The options, which the files under one `with` share.
    pub options: Arc<Options>,
    /// The number of the path that named the file. The files of one glob or folder are siblings.
    pub pattern: usize,
    /// The canonical path, which is the same whichever way the file is reached.
    pub real: PathBuf,
}

/// A file, and which of its tables is asked for.
#[derive(PartialEq, Eq, Hash)]
struct TableKey {
    real: PathBuf,
    member: Option<String>,
    sheet: Option<Setting>,
    table: Option<String>,
}

#[derive(Default)]
pub struct Sources {
    pub(super) members: Vec<Member>,
    /// `None` takes every column.
    pub(super) columns: Option<Vec<WantedColumn>>,
    pub(super) notes: Notes,
    needs: Option<Needs>,
    /// The number of the member that reads each table.
    known: HashMap<TableKey, usize>,
}

impl Sources {
    pub fn new(columns: Option<Vec<WantedColumn>>) -> Sources {
        Sources { columns, ..Sources::default() }
    }

    pub(super) fn of(request: &Request) -> Sources {
        let mut sources = Sources::new(request.columns.map(<[WantedColumn]>::to_vec));
        sources.add_request(request);
        sources
    }

    /// Adds the file or frame of a request, without looking at the disk.
    pub(super) fn add_request(&mut self, request: &Request) {
        self.members.push(Member {
            path: request.path.into(),
            shown: request.shown.into(),
            label: request.shown.into(),
            partitions: Vec::new(),
            options: Arc::new(request.options.clone()),
            pattern: self.next_pattern(),
            real: request.path.into(),
        });
    }

    fn next_pattern(&self) -> usize {
        self.members.last().map_or(0, |last| last.pattern + 1)
    }

    /// Adds what one path of a declaration stands for. `-` is standard input.
    pub fn add(&mut self, base: &Path, written: &str, options: &Arc<Options>, budget: &Budget) -> Result<()> {
        let base = if written == "-" { Path::new("") } else { base };
        let written = Path::new(written);
        // The folder of the program is no pattern, whatever it is called.
        let whole = base.join(written);
        let is_many =
            is_folder_or_glob(&whole) && (whole.exists() || has_wildcard(&written.to_string_lossy()));
        let files = if is_many { self.list(base, written, budget)? } else { vec![written.to_owned()] };
        let pattern = self.next_pattern();
        for file in files {
            let path = base.join(&file);
            let shown = path.display().to_string();
            let real = path.canonicalize().unwrap_or(path.clone());
            let key = TableKey {
                real: real.clone(),
                member: options.member.clone(),
                sheet: options.sheet.clone(),
                table: options.table.clone(),
            };
            if let Some(&first) = self.known.get(&key) {
                self.notes.add("twice", twice(&shown, &self.members[first].shown));
                continue;
            }
            let partitions = if is_many { partition::of(&file, written, &shown)? } else { Vec::new() };
            let options = Arc::clone(options);
            self.known.insert(key, self.members.len());
            self.members.push(Member {
                path,
                shown,
                label: label(&file),
                partitions,
                options,
                pattern,
                real,
            });
        }
        Ok(())
    }

    /// The files of a folder or a glob. Those that are left out get a note.
    fn list(&mut self, base: &Path, written: &Path, budget: &Budget) -> Result<Vec<PathBuf>> {
        let is_repair = super::write::holds_repair;
        let whole = base.join(written);
        let shown = whole.display();
        if is_repair(&whole) {
            let problem = in_file(&shown.to_string(), "it is the folder of a repair, not one table");
            return Err(problem.help(Hint::JudgeFolder).into());
        }
        let found = walk::list(base, written, is_repair, budget)?;
        let note = |SkippedFile { path, reason }: &SkippedFile| {
            format!("{} is not read, since {reason}; name it to have it read", base.join(path).display())
        };
        if found.files.is_empty() {
            let what = if whole.is_dir() { "there is no data file in the folder" } else { "no file matches" };
            let mut problem = Problem::new("file", format!("{what} {shown}"));
            if let Some(skipped) = found.skipped.first() {
                problem = problem.help(note(skipped));
            }
            return Err(problem.into());
        }
        for skipped in &found.skipped {
            self.notes.add(skipped.reason, note(skipped));
        }
        Ok(found.files)
    }

    /// Makes a load leave unread what is not needed. It must be called after the last file is added.
    pub fn narrow(&mut self, needs: &Needs) {
        if self.may_repeat_lines() {
            // Only whole rows show whether `line` has told them apart.
            self.needs = None;
        } else if self.is_union() {
            let mut by_key = Needs::new();
            for (name, &need) in needs {
                let most = by_key.entry(names::key(name)).or_insert(need);
                *most = need.max(*most);
            }
            self.needs = Some(by_key);
        } else {
            self.needs = Some(needs.clone());
        }
    }

    /// Whether the relation is more than the columns of one file.
    pub(super) fn is_union(&self) -> bool {
        !matches!(&self.members[..], [only] if only.partitions.is_empty())
    }

    /// Whether the option `line` may fail to tell two rows apart.
    pub(super) fn may_repeat_lines(&self) -> bool {
        let adds = |added| self.members.iter().any(|member| member.options.adds(added).is_some());
        let labels = || foldhash::HashSet::from_iter(self.members.iter().map(|member| &member.label)).len();
        self.members.len() > 1
            && adds(AddedColumn::Line)
            && (!adds(AddedColumn::File) || labels() < self.members.len())
    }

    pub fn bytes(&self) -> u64 {
        self.members.iter().filter_map(|member| member.path.metadata().ok()).map(|file| file.len()).sum()
    }

    /// The notes on the files that are left out.
    pub fn notes(&self) -> Vec<String> {
        self.notes.clone().into_lines()
    }

    /// The request for the relation's one file, unless the relation is a union.
    pub fn only(&self) -> Option<Request<'_>> {
        if self.is_union() { None } else { Some(self.members[0].request(self.columns.as_deref())) }
    }

    pub(super) fn reading<'a>(&'a self, member: &'a Member, budget: &'a Budget) -> Reading<'a> {
        Reading {
            needs: self.needs.as_ref(),
            ..member.reading(self.columns.as_deref(), self.is_union(), budget)
        }
    }
}

impl Member {
    fn request<'a>(&'a self, columns: Option<&'a [WantedColumn]>) -> Request<'a> {
        Request { path: &self.path, shown: &self.shown, columns, options: &self.options }
    }

    pub fn reading<'a>(
        &'a self,
        columns: Option<&'a [WantedColumn]>,
        is_part: bool,
        budget: &'a Budget,
    ) -> Reading<'a> {
        Reading { partitions: &self.partitions, is_part, ..Reading::of(&self.request(columns), budget) }
    }
}

/// The note on a file that is the same as an earlier one, which is shown as `first`.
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
    if !is_folder_or_glob(path) {
        let is_data = FileFormat::of_name(path).is_some() || input::announces_data(path);
        return is_data.then(|| input::stem(path).nfc().collect());
    }
    if path.extension().is_some_and(|extension| extension == "cqa") {
        return None;
    }
    // A path such as `..` has a name only once it is resolved.
    let resolved = if path.file_name().is_none() { path.canonicalize().ok() } else { None };
    let whole = resolved.or_else(|| std::path::absolute(path).ok()).unwrap_or(path.into());
    Some(whole.ancestors().find_map(name_of_last_step).unwrap_or_else(|| "data".into()))
}

/// The name that the last step of a folder's path or of a glob gives a relation, unless that step says nothing.
fn name_of_last_step(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy();
    let stem = if FileFormat::of_name(path).is_some() { input::stem(path) } else { name.to_string() };
    let mut start = &*stem;
    if !path.exists() {
        start = stem.split(['*', '?', '[']).next()?.trim_end_matches(|c: char| !c.is_alphabetic());
        if start == "part" {
            return None;
        }
    }
    if start.is_empty() || partition::split(&name).is_some() {
        return None;
    }
    Some(start.nfc().collect())
}
