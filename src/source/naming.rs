//! What the columns of one file are called: its headings and those of its folders, after the option `rename`.

use foldhash::HashSet;
use unicode_normalization::UnicodeNormalization;

use super::lines::in_file;
use super::{Options, Reading};
use crate::error::{Error, Problem, Result};
use crate::syntax::names;

pub(super) struct Names {
    /// Some may be empty or equal.
    pub headings: Vec<String>,
    pub unique: Vec<String>,
    /// For each name after those of the file, its partition.
    pub partitions: Vec<usize>,
    /// The place of each column of the file that a folder names too, and that partition.
    pub shadowed: Vec<(usize, usize)>,
    /// The numbers of the pairs of `rename` that apply.
    renamed: Vec<usize>,
    /// The names before `rename`, if it is given.
    before: Vec<String>,
}

impl Names {
    pub fn of(headings: &[String], reading: &Reading) -> Result<Names> {
        let Reading { options, shown, .. } = *reading;
        let (mut headings, mut renamed) = (Vec::from_iter(headings.iter().map(|it| tidy(it))), Vec::new());
        let mut unique = unique_names(&headings);
        let mut before = Vec::new();
        if !options.rename.is_empty() {
            renamed = rename(&mut headings, &unique, reading)?;
            before = std::mem::replace(&mut unique, unique_names(&headings));
            before.extend(reading.partitions.iter().map(|partition| partition.heading.clone()));
        }
        let (mut partitions, mut shadowed) = (Vec::new(), Vec::new());
        for (number, partition) in reading.partitions.iter().enumerate() {
            let heading = tidy(&partition.heading);
            let pair = options.renaming(&heading);
            let name = pair.map_or(heading, |pair| options.rename[pair].1.clone());
            renamed.extend(pair);
            match unique.iter().position(|other| names::are_alike(other, &name)) {
                Some(at) => shadowed.push((at, number)),
                None => {
                    headings.push(name.clone());
                    unique.push(name);
                    partitions.push(number);
                }
            }
        }
        let names = Names { headings, unique, partitions, shadowed, renamed, before };
        if !reading.is_part {
            all_renamed(options, &[&names], &format!("{shown}: there is no column"))?;
        }
        Ok(names)
    }

    /// The partition that gives the column in this place, if the file does not.
    pub fn partition(&self, position: usize) -> Option<usize> {
        Some(self.partitions[position.checked_sub(self.unique.len() - self.partitions.len())?])
    }
}

/// Whether it is what pandas calls an index without a name. As a column, that makes equal rows differ.
pub(super) fn is_index(name: &str) -> bool {
    let level = name.strip_prefix("__index_level_").and_then(|rest| rest.strip_suffix("__"));
    level.is_some_and(|level| level.parse::<usize>().is_ok())
}

/// A note if one of the columns that are read is such an index, and the program has not asked for it.
pub(super) fn index_note<'a>(mut read: impl Iterator<Item = &'a str>, reading: &Reading) -> Option<String> {
    let is_declared =
        |name: &str| reading.columns.unwrap_or_default().iter().any(|column| column.name == name);
    let name = read.find(|name| is_index(name) && !is_declared(name)).filter(|_| reading.stored.is_none())?;
    let what = format!(
        "`{name}` is the index that pandas wrote, and as a column it makes equal rows differ; \
         declare the other columns without `...`, or write the file with `index=False`"
    );
    Some(in_file(reading.shown, what).message)
}

/// All at once, so that two headings can change places.
fn rename(headings: &mut [String], unique: &[String], reading: &Reading) -> Result<Vec<usize>> {
    let (pairs, mut found) = (&reading.options.rename, Vec::new());
    for (pair, (from, _)) in pairs.iter().enumerate() {
        match names::find(from, unique.iter().map(String::as_str)) {
            Ok(at) => found.push((pair, at)),
            Err(none) if none.is_empty() => {}
            Err(several) => {
                let what =
                    format!("`rename` could mean `{}` or `{}`", unique[several[0]], unique[several[1]]);
                return Err(in_file(reading.shown, what)
                    .help(format!("spell `{from}` as the file does"))
                    .into());
            }
        }
    }
    // Two spellings of one heading may be listed for the sake of different files.
    found.sort_by_key(|&(pair, at)| (at, pairs[pair].0 != unique[at]));
    let applied = Vec::from_iter(found.chunk_by(|a, b| a.1 == b.1).map(|rivals| rivals[0]));
    applied.iter().for_each(|&(pair, at)| headings[at].clone_from(&pairs[pair].1));
    for &(pair, at) in &applied {
        let (from, to) = &pairs[pair];
        let clashes = |other: &usize| *other != at && names::are_alike(&headings[*other], to);
        if let Some(other) = (0..headings.len()).find(clashes) {
            let what = format!("`rename` calls `{from}` `{to}`, and so is the column `{}`", unique[other]);
            return Err(in_file(reading.shown, what)
                .help("rename that one too, or choose another name")
                .into());
        }
    }
    Ok(found.into_iter().map(|(pair, _)| pair).collect())
}

/// Fails if `rename` names a heading that none of the files under its `with` has.
pub(super) fn all_renamed(options: &Options, files: &[&Names], no_column: &str) -> Result<()> {
    let is_unused = |(pair, _): &(usize, _)| files.iter().all(|names| !names.renamed.contains(pair));
    let problem = |(_, (from, _)): (usize, &(String, String))| {
        let problem = Problem::new("option", format!("{no_column} `{from}` for `rename`"));
        let problem = near(problem, from, files.iter().flat_map(|names| &names.before));
        let order = r#"the file's heading comes first, as in `rename = ["Town" -> "city"]`"#;
        let hint = problem.help.as_ref().map(ToString::to_string).map_or(order.to_owned(), |hint| match hint
            .ends_with('?')
        {
            true => hint,
            false => format!("{hint}; {order}"),
        });
        problem.help(hint)
    };
    Error::unless_empty(options.rename.iter().enumerate().filter(is_unused).map(problem).collect())
}

/// Hints at the nearest of some headings, which may repeat and hold anything.
pub(super) fn near<'a>(problem: Problem, name: &str, known: impl Iterator<Item = &'a String>) -> Problem {
    let mut seen = HashSet::default();
    let printable = |name: &String| name.chars().take(60).flat_map(char::escape_debug).collect();
    let known: Vec<String> = known.filter(|name| seen.insert(*name)).map(printable).collect();
    problem.near(name, known.iter().map(String::as_str))
}

pub(super) fn tidy(heading: &str) -> String {
    heading.trim().nfc().collect()
}

/// Names an empty heading `column3`, and the second of two equal ones `name_2`.
pub fn unique_names(headings: &[String]) -> Vec<String> {
    let written: HashSet<&String> = headings.iter().collect();
    let mut seen = foldhash::HashMap::<&str, usize>::default();
    let mut names = Vec::new();
    for (at, heading) in headings.iter().enumerate() {
        let count = *seen.entry(heading).and_modify(|count| *count += 1).or_insert(1);
        let mut name = match (heading.as_str(), count) {
            ("", _) => format!("column{}", at + 1),
            (_, 1) => heading.clone(),
            _ => format!("{heading}_{count}"),
        };
        while name != *heading && written.contains(&name) {
            name.push('_');
        }
        names.push(name);
    }
    names
}
