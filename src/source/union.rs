//! Which columns of several files are one column of their relation: those of one name, in the order first seen.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::lines::{empty_file, excerpt, in_file};
use super::naming::{self, Names};
use super::pick::Pick;
use super::sources::{Member, Sources};
use super::{Options, WantedColumn, header};
use crate::error::{Error, Problem, Result};
use crate::syntax::{list, names};

/// Up to this many sets of files get a note each, about the columns that they lack.
const MOST_NOTES: usize = 10;

/// Up to this many columns are named in one note.
const MOST_NAMES: usize = 20;

/// Numbers the names of columns, so that alike names in different files get the same number.
#[derive(Default)]
pub(super) struct NameMatcher {
    /// The first spelling of each name that has been seen.
    pub names: Vec<String>,
    by_key: HashMap<String, Vec<usize>>,
}

/// The outcome of matching the names of one file.
pub(super) struct Matched<'a> {
    /// The number of each name.
    pub numbers: Vec<usize>,
    doubt: Option<DoubtfulName<'a>>,
}

/// A name that could be either of two known names, or is one of two that could be the same known name.
struct DoubtfulName<'a> {
    name: &'a str,
    /// The number of a known name that it resembles.
    resembled: usize,
}

impl NameMatcher {
    /// Numbers the names of one file. A doubtful name gets a new number, and the first such name is reported.
    pub fn number<'a>(&mut self, names: &[&'a str]) -> Matched<'a> {
        let keys: Vec<String> = names.iter().map(|name| names::key(name)).collect();
        let alike = |at: usize| self.by_key.get(&keys[at]).into_iter().flatten().copied();
        let exact = |at: usize| alike(at).find(|&known| self.names[known] == names[at]);
        let mut found: Vec<Option<usize>> = (0..names.len()).map(exact).collect();
        let taken: HashSet<usize> = found.iter().flatten().copied().collect();
        let inexact: Vec<usize> = (0..names.len()).filter(|&at| found[at].is_none()).collect();
        let mut rivals = HashMap::<&str, usize>::default();
        for &at in &inexact {
            *rivals.entry(&keys[at]).or_default() += 1;
        }
        let mut doubt = None;
        for at in inexact {
            let free: Vec<usize> = alike(at).filter(|known| !taken.contains(known)).collect();
            match free[..] {
                [only] if rivals[&*keys[at]] == 1 => found[at] = Some(only),
                [resembled, ..] if doubt.is_none() => {
                    doubt = Some(DoubtfulName { name: names[at], resembled })
                }
                _ => {}
            }
        }
        let mut numbers = Vec::new();
        for ((number, name), key) in found.into_iter().zip(names).zip(keys) {
            numbers.push(match number {
                Some(known) => known,
                None => self.add(name, key),
            });
        }
        Matched { numbers, doubt }
    }

    fn add(&mut self, name: &str, key: String) -> usize {
        let number = self.names.len();
        self.by_key.entry(key).or_default().push(number);
        self.names.push(name.into());
        number
    }
}

/// A file whose columns have been picked.
pub(super) struct PickedFile<'a> {
    pub member: &'a Member,
    pub names: &'a Names,
    pub picks: Vec<&'a Pick>,
}

/// Where a column is found: the number of a file, and that of one of its picks.
#[derive(Clone, Copy)]
pub(super) struct Occurrence {
    pub file: usize,
    pub pick: usize,
}

/// For each column of the relation, its occurrences in the order of the files. The first gives the column its name.
pub(super) fn columns(files: &[PickedFile], sources: &Sources) -> Result<Vec<Vec<Occurrence>>> {
    if !sources.is_union() {
        return Ok((0..files[0].picks.len()).map(|pick| vec![Occurrence { file: 0, pick }]).collect());
    }
    for group in files.chunk_by(|a, b| Arc::ptr_eq(&a.member.options, &b.member.options)) {
        let names: Vec<&Names> = group.iter().map(|file| file.names).collect();
        naming::refuse_unused_renames(&group[0].member.options, &names, &no_column(group))?;
    }
    let wanted = sources.columns.as_deref().unwrap_or_default();
    let mut columns = match_picks(files, wanted)?;
    refuse_missing(wanted, &columns, files)?;
    if columns.is_empty() {
        return Err(empty_file(&files[0].member.shown).into());
    }
    for occurrences in &mut columns {
        occurrences.sort_by_key(|occurrence| occurrence.file);
    }
    Ok(columns)
}

fn match_picks(files: &[PickedFile], wanted: &[WantedColumn]) -> Result<Vec<Vec<Occurrence>>> {
    let mut matcher = NameMatcher::default();
    if !files[0].member.options.is_open {
        // The declaration gives the order of the columns.
        let names: Vec<&str> = wanted.iter().map(|column| &*column.name).collect();
        matcher.number(&names);
    }
    let mut columns: Vec<Vec<Occurrence>> = Vec::new();
    // The columns of folders come last, as in Spark.
    for of_folders in [false, true] {
        for (file, PickedFile { member, picks, .. }) in files.iter().enumerate() {
            let due: Vec<usize> =
                (0..picks.len()).filter(|&at| picks[at].partition.is_some() == of_folders).collect();
            let names: Vec<&str> = due.iter().map(|&at| &*picks[at].name).collect();
            let Matched { numbers, doubt } = matcher.number(&names);
            if let Some(DoubtfulName { name, resembled }) = doubt {
                return Err(ambiguous(name, &matcher.names[resembled], member).into());
            }
            header::admit(matcher.names.len(), &member.shown)?;
            columns.resize(matcher.names.len(), Vec::new());
            for (pick, number) in due.into_iter().zip(numbers) {
                columns[number].push(Occurrence { file, pick });
            }
        }
    }
    Ok(columns)
}

/// Fails on the wanted columns that no file has.
fn refuse_missing(wanted: &[WantedColumn], columns: &[Vec<Occurrence>], files: &[PickedFile]) -> Result<()> {
    let firsts = columns.iter().filter_map(|occurrences| occurrences.first());
    let found: HashSet<&str> = firsts.map(|first| &*files[first.file].picks[first.pick].name).collect();
    let missing = |WantedColumn { name, .. }: &WantedColumn| {
        let problem = Problem::new("data", format!("{} `{name}`", no_column(files)));
        naming::near(problem, name, files.iter().flat_map(|file| &file.names.unique))
    };
    Error::unless_empty(wanted.iter().filter(|column| !found.contains(&*column.name)).map(missing).collect())
}

/// The start of a sentence that ends in the name of a missing column.
fn no_column(files: &[PickedFile]) -> String {
    match files {
        [only] => format!("{}: there is no column", only.member.shown),
        _ => format!("none of {} has a column", list_files(files.iter().map(|file| &*file.member.shown))),
    }
}

fn ambiguous(name: &str, other: &str, member: &Member) -> Problem {
    let name = name.escape_debug();
    let other = other.escape_debug();
    let what = format!("`{name}` may or may not be the column `{other}`, as a third name is like them both");
    let problem = in_file(&member.shown, what);
    if member.options.can_be_given() {
        problem.help("say which it is with the option `rename`")
    } else {
        problem
    }
}

fn list_files<'a>(mut files: impl ExactSizeIterator<Item = &'a str>) -> String {
    match files.len() {
        ..=3 => list(files, ", "),
        count => format!("{count} files ({} is the first)", files.next().unwrap_or_default()),
    }
}

fn list_columns(names: &[&str]) -> String {
    let listed = list(names.iter().take(MOST_NAMES).map(|name| format!("`{}`", name.escape_debug())), ", ");
    if names.len() > MOST_NAMES { format!("{listed}, {} more", names.len() - MOST_NAMES) } else { listed }
}

/// Which files lack which columns, gathered for the notes of a load.
#[derive(Default)]
pub(super) struct Lacks<'a> {
    sets: Vec<LackingFiles<'a>>,
    /// The lacking columns for which there is no room among the sets.
    other_columns: Vec<&'a str>,
}

/// Some files, and the columns that exactly those files lack.
struct LackingFiles<'a> {
    /// The number of each file, and its name in messages.
    files: Vec<(usize, &'a str)>,
    columns: Vec<&'a str>,
}

impl<'a> Lacks<'a> {
    /// Records that these files, each given by its number and its name, lack a column.
    pub fn add(&mut self, column: &'a str, files: Vec<(usize, &'a str)>) {
        if files.is_empty() {
            return;
        }
        if let Some(set) = self.sets.iter_mut().find(|set| set.files == files) {
            set.columns.push(column);
        } else if self.sets.len() < MOST_NOTES {
            self.sets.push(LackingFiles { files, columns: vec![column] });
        } else {
            self.other_columns.push(column);
        }
    }

    pub fn notes(&self, options: &Options) -> Vec<String> {
        let mut notes: Vec<String> = self.sets.iter().map(LackingFiles::note).collect();
        // A heading that was renamed between two exports is lacking on both sides.
        if let [_, .., last] = &self.sets[..]
            && options.can_be_given()
        {
            let name = excerpt(last.columns[0]);
            notes[self.sets.len() - 1] +=
                &format!(r#"; if it is another by a new name, add `rename = [{name} -> "…"]`"#);
        }
        if !self.other_columns.is_empty() {
            notes.push(format!("some files also lack {}", list_columns(&self.other_columns)));
        }
        notes
    }
}

impl LackingFiles<'_> {
    fn note(&self) -> String {
        let (has, its) = if self.files.len() == 1 { ("has", "its") } else { ("have", "their") };
        let (column, is) = if self.columns.len() == 1 { ("column", "is") } else { ("columns", "are") };
        let files = list_files(self.files.iter().map(|&(_, shown)| shown));
        format!("{files} {has} no {column} {}, which {is} null in {its} rows", list_columns(&self.columns))
    }
}
