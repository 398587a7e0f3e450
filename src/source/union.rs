//! Which columns of several files are one column of their relation: those of one name, in the order first seen.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Wanted;
use super::lines::{empty_file, excerpt, in_file};
use super::naming::{self, Names};
use super::pick::Pick;
use super::sources::{Member, Sources};
use crate::error::{Error, Problem, Result};
use crate::syntax::{list, names};

/// So many sets of files get a note each, about the columns that they lack.
const MOST_NOTES: usize = 10;

/// The names that have been seen, each with a number.
#[derive(Default)]
pub(super) struct Matcher {
    pub names: Vec<String>,
    by_key: HashMap<String, Vec<usize>>,
}

impl Matcher {
    /// The number of each name of one file. A name that could be either of two, or one of two that could be
    /// the same, gets a new number, and the first such is given with a name that it resembles.
    pub fn place<'a>(&mut self, names: &[&'a str]) -> (Vec<usize>, Option<(&'a str, usize)>) {
        let keys = Vec::from_iter(names.iter().map(|name| names::key(name)));
        let alike = |at: usize| self.by_key.get(&keys[at]).into_iter().flatten().copied();
        let exact = |at: usize| alike(at).find(|&known| self.names[known] == names[at]);
        let mut places = Vec::from_iter((0..names.len()).map(exact));
        let taken: HashSet<usize> = places.iter().flatten().copied().collect();
        let open = Vec::from_iter((0..names.len()).filter(|&at| places[at].is_none()));
        let (mut rivals, mut doubt) = (HashMap::<&str, usize>::default(), None);
        open.iter().for_each(|&at| *rivals.entry(&keys[at]).or_default() += 1);
        for at in open {
            match Vec::from_iter(alike(at).filter(|known| !taken.contains(known)))[..] {
                [] => {}
                [only] if rivals[&*keys[at]] == 1 => places[at] = Some(only),
                [first, ..] => doubt = doubt.or(Some((names[at], first))),
            }
        }
        let mut add = |name: &str, key: String| {
            self.by_key.entry(key).or_default().push(self.names.len());
            self.names.push(name.into());
            self.names.len() - 1
        };
        let places = places.into_iter().zip(names).zip(keys);
        (places.map(|((place, name), key)| place.unwrap_or_else(|| add(name, key))).collect(), doubt)
    }
}

/// A file whose columns are known.
pub(super) struct Headed<'a> {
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

/// For each column of the relation, its occurrences in order. It is called as the first of them is.
pub(super) fn columns(files: &[Headed], sources: &Sources) -> Result<Vec<Vec<Occurrence>>> {
    let first = files[0].member;
    if !sources.is_union() {
        return Ok((0..files[0].picks.len()).map(|pick| vec![Occurrence { file: 0, pick }]).collect());
    }
    for group in files.chunk_by(|a, b| Arc::ptr_eq(&a.member.options, &b.member.options)) {
        let names = Vec::from_iter(group.iter().map(|file| file.names));
        naming::all_renamed(&group[0].member.options, &names, &no_column(group))?;
    }
    let (mut matcher, mut columns) = (Matcher::default(), Vec::<Vec<Occurrence>>::new());
    let wanted = sources.columns.as_deref().unwrap_or_default();
    if !first.options.is_open {
        matcher.place(&Vec::from_iter(wanted.iter().map(|column| &*column.name)));
    }
    // The columns of folders come last, as in Spark.
    for of_folders in [false, true] {
        for (number, file) in files.iter().enumerate() {
            let is_due = |at: &usize| file.picks[*at].partition.is_some() == of_folders;
            let picks = Vec::from_iter((0..file.picks.len()).filter(is_due));
            let (places, doubt) =
                matcher.place(&Vec::from_iter(picks.iter().map(|&at| &*file.picks[at].name)));
            if let Some((name, other)) = doubt {
                return Err(ambiguous(name, &matcher.names[other], &file.member.shown).into());
            }
            super::header::admit(matcher.names.len(), &file.member.shown)?;
            columns.resize(matcher.names.len(), Vec::new());
            for (pick, place) in picks.into_iter().zip(places) {
                columns[place].push(Occurrence { file: number, pick });
            }
        }
    }
    let name = |column: &Vec<Occurrence>| Some(&*files[column.first()?.file].picks[column[0].pick].name);
    let found: HashSet<&str> = columns.iter().filter_map(name).collect();
    let missing = |Wanted { name, .. }: &Wanted| {
        let problem = Problem::new("data", format!("{} `{name}`", no_column(files)));
        naming::near(problem, name, files.iter().flat_map(|file| &file.names.unique))
    };
    Error::unless_empty(
        wanted.iter().filter(|column| !found.contains(&*column.name)).map(missing).collect(),
    )?;
    columns.iter_mut().for_each(|column| column.sort_by_key(|occurrence| occurrence.file));
    if columns.is_empty() { Err(empty_file(&first.shown).into()) } else { Ok(columns) }
}

/// The start of a sentence that ends in a name.
fn no_column(files: &[Headed]) -> String {
    match files {
        [only] => format!("{}: there is no column", only.member.shown),
        _ => format!("none of {} has a column", several(files.iter().map(|file| &*file.member.shown))),
    }
}

fn ambiguous(name: &str, other: &str, shown: &str) -> Problem {
    let (name, other) = (name.escape_debug(), other.escape_debug());
    in_file(
        shown,
        format!("`{name}` may or may not be the column `{other}`, as a third name is like them both"),
    )
    .help("say which it is with the option `rename`")
}

pub(super) fn several<'a>(mut files: impl ExactSizeIterator<Item = &'a str>) -> String {
    match files.len() {
        ..=3 => list(files, ", "),
        count => format!("{count} files ({} is the first)", files.next().unwrap_or_default()),
    }
}

/// Says which files lack which columns. It takes the files that have rows, with their numbers, and each column
/// with the numbers of the files that have it.
pub(super) fn lacks(files: &[(usize, &str)], columns: &[(&str, Vec<usize>)]) -> Vec<String> {
    let mut sets: Vec<(Vec<usize>, Vec<&str>)> = Vec::new();
    let mut others = Vec::new();
    for (name, having) in columns {
        let lacks = |at: &usize| having.binary_search(&files[*at].0).is_err();
        let lacking = Vec::from_iter((0..files.len()).filter(lacks));
        match sets.iter().position(|(set, _)| *set == lacking) {
            _ if lacking.is_empty() => {}
            Some(at) => sets[at].1.push(name),
            None if sets.len() < MOST_NOTES => sets.push((lacking, vec![name])),
            None => others.push(*name),
        }
    }
    let spell = |names: &[&str]| {
        let more = names.len().checked_sub(20).filter(|&more| more > 0).map(|more| format!("{more} more"));
        list(names.iter().take(20).map(|name| format!("`{}`", name.escape_debug())).chain(more), ", ")
    };
    let note = |(at, (lacking, names)): (usize, &(Vec<usize>, Vec<&str>))| {
        let (has, its) = if lacking.len() == 1 { ("has", "its") } else { ("have", "their") };
        let (column, is) = if names.len() == 1 { ("column", "is") } else { ("columns", "are") };
        let shown = several(lacking.iter().map(|&at| files[at].1));
        // A heading that was renamed between two exports is lacking on both sides.
        let hint = (at > 0 && at + 1 == sets.len()).then(|| {
            format!(r#"; if it is another by a new name, add `rename = [{} -> "…"]`"#, excerpt(names[0]))
        });
        let hint = hint.unwrap_or_default();
        format!("{shown} {has} no {column} {}, which {is} null in {its} rows{hint}", spell(names))
    };
    let rest = (!others.is_empty()).then(|| format!("some files also lack {}", spell(&others)));
    sets.iter().enumerate().map(note).chain(rest).collect()
}
