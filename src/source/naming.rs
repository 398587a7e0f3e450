//! What the columns of one file are called: its headings and those of its folders, after the option `rename`.

use foldhash::HashSet;
use unicode_normalization::UnicodeNormalization;

use super::lines::in_file;
use super::{Options, Reading};
use crate::error::{Error, Problem, Result};
use crate::syntax::names;

pub(super) struct Names {
    /// The headings, some of which may be empty or equal.
    pub headings: Vec<String>,
    /// For each heading, a name that no other column has.
    pub unique: Vec<String>,
    /// For each name after those of the file, its partition.
    pub partitions: Vec<usize>,
    pub shadowed: Vec<Shadowed>,
    /// The numbers of the pairs of `rename` that apply.
    renamed: Vec<usize>,
    /// The names before `rename`, if it is given.
    before: Vec<String>,
}

/// A column of the file that a folder names too.
#[derive(Clone, Copy)]
pub(super) struct Shadowed {
    pub position: usize,
    pub partition: usize,
}

/// A pair of the option `rename`, and the column that it names.
#[derive(Clone, Copy)]
struct Renaming {
    pair: usize,
    position: usize,
}

impl Names {
    pub fn of(headings: &[String], reading: &Reading) -> Result<Names> {
        let Reading { options, shown, .. } = *reading;
        let mut headings: Vec<String> = headings.iter().map(|heading| tidy(heading)).collect();
        let mut renamed = Vec::new();
        let mut unique = unique_names(&headings);
        let mut before = Vec::new();
        if !options.rename.is_empty() {
            renamed = rename(&mut headings, &unique, reading)?;
            before = std::mem::replace(&mut unique, unique_names(&headings));
            before.extend(reading.partitions.iter().map(|partition| partition.heading.clone()));
        }
        let mut partitions = Vec::new();
        let mut shadowed = Vec::new();
        for (number, partition) in reading.partitions.iter().enumerate() {
            let heading = tidy(&partition.heading);
            let pair = options.renaming(&heading);
            let name = pair.map_or(heading, |pair| options.rename[pair].1.clone());
            renamed.extend(pair);
            match unique.iter().position(|other| names::are_alike(other, &name)) {
                Some(position) => shadowed.push(Shadowed { position, partition: number }),
                None => {
                    headings.push(name.clone());
                    unique.push(name);
                    partitions.push(number);
                }
            }
        }
        let names = Names { headings, unique, partitions, shadowed, renamed, before };
        if !reading.is_part {
            refuse_unused_renames(options, &[&names], &format!("{shown}: there is no column"))?;
        }
        Ok(names)
    }

    /// The partition that gives the column in this place, if the file does not.
    pub fn partition(&self, position: usize) -> Option<usize> {
        Some(self.partitions[position.checked_sub(self.unique.len() - self.partitions.len())?])
    }
}

/// Whether `name` is what pandas calls an index without a name. As a column, such an index makes equal rows differ.
pub(super) fn is_index(name: &str) -> bool {
    let level = name.strip_prefix("__index_level_").and_then(|rest| rest.strip_suffix("__"));
    level.is_some_and(|level| level.parse::<usize>().is_ok())
}

/// A note if one of the columns that are read is an index of pandas that the program has not asked for.
pub(super) fn index_note<'a>(mut read: impl Iterator<Item = &'a str>, reading: &Reading) -> Option<String> {
    let is_declared =
        |name: &str| reading.columns.unwrap_or_default().iter().any(|column| column.name == name);
    if reading.stored.is_some() {
        return None;
    }
    let name = read.find(|name| is_index(name) && !is_declared(name))?;
    let what = format!(
        "`{name}` is the index that pandas wrote, and as a column it makes equal rows differ; \
         declare the other columns without `...`, or write the file with `index=False`"
    );
    Some(in_file(reading.shown, what).message)
}

/// Applies the option `rename`, and returns the numbers of its pairs that name a heading. The pairs apply all at
/// once, so that two headings can change places.
fn rename(headings: &mut [String], unique: &[String], reading: &Reading) -> Result<Vec<usize>> {
    let pairs = &reading.options.rename;
    let mut found = Vec::new();
    for (pair, (from, _)) in pairs.iter().enumerate() {
        match names::find(from, unique.iter().map(String::as_str)) {
            Ok(position) => found.push(Renaming { pair, position }),
            Err(matches) if matches.is_empty() => {}
            Err(matches) => {
                let what =
                    format!("`rename` could mean `{}` or `{}`", unique[matches[0]], unique[matches[1]]);
                let help = format!("spell `{from}` as the file does");
                return Err(in_file(reading.shown, what).help(help).into());
            }
        }
    }
    // Two spellings of one heading may be listed for the sake of different files. The exact one applies.
    found.sort_by_key(|&Renaming { pair, position }| (position, pairs[pair].0 != unique[position]));
    let applied: Vec<Renaming> =
        found.chunk_by(|a, b| a.position == b.position).map(|rivals| rivals[0]).collect();
    for &Renaming { pair, position } in &applied {
        headings[position].clone_from(&pairs[pair].1);
    }
    for &Renaming { pair, position } in &applied {
        let (from, to) = &pairs[pair];
        let clashes = |other: &usize| *other != position && names::are_alike(&headings[*other], to);
        if let Some(other) = (0..headings.len()).find(clashes) {
            let what = format!("`rename` calls `{from}` `{to}`, and so is the column `{}`", unique[other]);
            return Err(in_file(reading.shown, what)
                .help("rename that one too, or choose another name")
                .into());
        }
    }
    Ok(found.into_iter().map(|renaming| renaming.pair).collect())
}

/// Fails if `rename` names a heading that none of the files under its `with` has. `no_column` starts the message.
pub(super) fn refuse_unused_renames(options: &Options, files: &[&Names], no_column: &str) -> Result<()> {
    let mut problems = Vec::new();
    for (pair, (from, _)) in options.rename.iter().enumerate() {
        if files.iter().all(|names| !names.renamed.contains(&pair)) {
            let problem = Problem::new("option", format!("{no_column} `{from}` for `rename`"));
            let problem = near(problem, from, files.iter().flat_map(|names| &names.before));
            let order = r#"the file's heading comes first, as in `rename = ["Town" -> "city"]`"#;
            problems.push(or_advise(problem, order));
        }
    }
    Error::unless_empty(problems)
}

/// Adds advice to the hint that [`near`] gave a problem, unless that hint is a guess at the name that was meant.
pub(super) fn or_advise(problem: Problem, advice: &str) -> Problem {
    match problem.help.as_ref().map(ToString::to_string) {
        Some(guess) if guess.ends_with('?') => problem,
        Some(choices) => problem.help(format!("{choices}; {advice}")),
        None => problem.help(advice),
    }
}

/// Hints at the nearest of some headings, which may repeat and hold anything.
pub(super) fn near<'a>(problem: Problem, name: &str, known: impl Iterator<Item = &'a String>) -> Problem {
    let mut seen = HashSet::default();
    let mut printable: Vec<String> = Vec::new();
    for heading in known {
        if seen.insert(heading) {
            printable.push(heading.chars().take(60).flat_map(char::escape_debug).collect());
        }
    }
    problem.near(name, printable.iter().map(String::as_str))
}

/// A heading trimmed and in NFC.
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
