//! Which columns of a file become those of the relation, and under what names.

use foldhash::HashSet;

use super::lines::{excerpt, in_file, on_line};
use super::naming::{self, Names, tidy};
use super::{Need, Notation, Reading, Stored, StoredColumn, WantedColumn};
use crate::error::{Error, Problem, Result};
use crate::syntax::names;
use crate::table::Type;

/// A column of the file that is to be loaded.
#[derive(Clone, Debug)]
pub(super) struct Pick {
    pub position: usize,
    /// The number of the partition, if a folder gives the column. Its position is then after the file's columns.
    pub partition: Option<usize>,
    pub name: String,
    pub declared: Option<Type>,
    /// The notation, which is known before the cells are read only for a file that we wrote.
    pub notation: Option<Notation>,
    /// Whether the heading is empty. Such a column is dropped if it has no values either, as when each line ends in
    /// a delimiter.
    pub unnamed: bool,
    /// Whether a cell that is not of the declared type stays text.
    pub keeps_misfits: bool,
    pub need: Need,
    /// Whether the cells are looked at. A column that is not needed may still tell how to read the others.
    pub is_split: bool,
}

impl Pick {
    pub fn new(position: usize, name: &str, declared: Option<Type>) -> Pick {
        Pick {
            position,
            partition: None,
            name: name.to_owned(),
            declared,
            notation: None,
            unnamed: false,
            keeps_misfits: false,
            need: Need::Values,
            is_split: true,
        }
    }
}

/// Where the sought columns are in a file without a header: in order, except that beside `...` a name
/// such as `column3` keeps its place.
fn positions(reading: &Reading) -> Vec<usize> {
    let own_position = |column: &WantedColumn| {
        if !reading.options.is_open {
            return None;
        }
        let number = column.name.strip_prefix("column")?.parse::<u16>().ok()?;
        usize::from(number).checked_sub(1)
    };
    let taken: HashSet<usize> = reading.sought().filter_map(own_position).collect();
    let mut free = (0..).filter(|at| !taken.contains(at));
    let mut positions = Vec::new();
    for column in reading.sought() {
        positions.extend(own_position(column).or_else(|| free.next()));
    }
    positions
}

/// The headings of a file without a header: the wanted names in their places, and numbered ones.
pub(super) fn by_position(width: usize, reading: &Reading) -> Result<Vec<String>> {
    let positions = positions(reading);
    let least = least_width(reading);
    if width > 0 && width < least {
        return Err(too_narrow(width, reading).into());
    }
    let mut headings: Vec<String> = (1..=width.max(least)).map(|number| format!("column{number}")).collect();
    for (column, at) in reading.sought().zip(positions) {
        headings[at].clone_from(&column.name);
    }
    Ok(headings)
}

fn least_width(reading: &Reading) -> usize {
    positions(reading).into_iter().max().map_or(0, |last| last + 1)
}

pub(super) fn too_narrow(width: usize, reading: &Reading) -> Problem {
    let declared = least_width(reading);
    in_file(reading.shown, format!("{declared} columns are declared, but the file has {width}"))
        .help("check the declaration and the option `delimiter`")
}

/// The columns that the file gives its relation: the wanted ones in their own order, or all in the file's.
pub(super) fn columns(headings: &[String], reading: &Reading) -> Result<Vec<Pick>> {
    if let Some(stored) = reading.stored {
        let headings: Vec<String> = headings.iter().map(|heading| tidy(heading)).collect();
        return as_stored(stored, &headings, reading.shown);
    }
    of_file(&Names::of(headings, reading)?, reading)
}

/// The columns that the file itself gives, without those of its folders.
pub(super) fn of_file(names: &Names, reading: &Reading) -> Result<Vec<Pick>> {
    let mut picks = all(names, reading)?;
    picks.retain(|pick| pick.partition.is_none());
    Ok(picks)
}

/// For each column of a file, whether a fault in it matters. A sink may need a column just for advice on the others.
#[cfg(any(feature = "parquet", feature = "xlsx"))]
pub(super) fn used(needed: &[bool], picks: &[Pick]) -> Vec<bool> {
    let mut used = needed.to_vec();
    for pick in picks.iter().filter(|pick| pick.need == Need::Nothing) {
        used[pick.position] = false;
    }
    used
}

/// The columns that the file's folders give.
pub(super) fn of_folders(names: &Names, reading: &Reading) -> Result<Vec<Pick>> {
    let mut picks = if names.partitions.is_empty() { Vec::new() } else { all(names, reading)? };
    picks.retain(|pick| pick.partition.is_some());
    Ok(picks)
}

/// The columns that the file and its folders give.
pub(super) fn all(names: &Names, reading: &Reading) -> Result<Vec<Pick>> {
    let Names { headings, unique, .. } = names;
    let mut picks = wanted(names, reading)?;
    if reading.columns.is_none() || reading.options.is_open {
        let taken: HashSet<usize> = picks.iter().map(|pick| pick.position).collect();
        for (at, name) in unique.iter().enumerate().filter(|(at, _)| !taken.contains(at)) {
            // Only its cells tell whether a column without a name is one at all.
            let unnamed = headings[at].is_empty() && headings.len() > 1;
            picks.push(Pick { unnamed, ..Pick::new(at, name, None) });
        }
        picks.sort_by_key(|pick| pick.position);
    }
    for (at, pick) in picks.iter_mut().enumerate() {
        refuse_added_name(&pick.name, reading)?;
        if let Some(&(_, kind)) =
            reading.options.referring.iter().find(|(name, _)| names::are_alike(name, &pick.name))
        {
            pick.declared = Some(kind);
            pick.keeps_misfits = true;
        }
        pick.need = match reading.need(&pick.name) {
            Need::Equality if pick.declared.is_some() => Need::Values,
            _ if pick.unnamed => Need::Values,
            need => need,
        };
        // The first column shows a row of totals.
        pick.is_split = pick.need > Need::Nothing || at == 0 || reading.splits_all;
        pick.partition = names.partition(pick.position);
    }
    Ok(picks)
}

/// The columns of a file that we wrote, which must be where its manifest says.
fn as_stored(stored: &Stored, headings: &[String], shown: &str) -> Result<Vec<Pick>> {
    let mut taken = vec![false; headings.len()];
    let mut picks = Vec::new();
    for &StoredColumn { ref name, position, ref heading, ref notation } in &stored.columns {
        if headings.get(position) != Some(&tidy(heading)) || taken[position] {
            let what = format!("the manifest expects {} as column {}", excerpt(heading), position + 1);
            return Err(on_line(shown, 1, what).help("leave the header as it was written").into());
        }
        taken[position] = true;
        let declared = notation.as_ref().map(Notation::kind);
        picks.push(Pick { notation: notation.clone(), ..Pick::new(position, name, declared) });
    }
    Ok(picks)
}

/// Fails if the option `file` or `line` adds a column of this name.
fn refuse_added_name(name: &str, reading: &Reading) -> Result<(), Problem> {
    let Some((added, _)) = reading.options.added.iter().find(|(_, added)| added == name) else {
        return Ok(());
    };
    let option = added.option();
    let what = format!("the option `{option}` adds the column `{name}`, and the relation has one already");
    Err(in_file(reading.shown, what).help("give the new column another name, and do not declare it"))
}

/// The declared columns, in their order. A file of a union may lack some of them.
fn wanted(Names { headings, unique, .. }: &Names, reading: &Reading) -> Result<Vec<Pick>> {
    let mut picks: Vec<Pick> = Vec::new();
    let mut problems = Vec::new();
    let mut positions = positions(reading).into_iter();
    for column @ WantedColumn { name, declared } in reading.columns.unwrap_or_default() {
        refuse_added_name(name, reading)?;
        let by_position = !reading.has_header && !reading.is_partition(column);
        let found = if by_position && let Some(position) = positions.next() {
            Ok(position)
        } else {
            match names::find(name, headings.iter().map(String::as_str)) {
                Err(matches) if matches.is_empty() => names::find(name, unique.iter().map(String::as_str)),
                found => found,
            }
        };
        match found {
            Ok(position) => match picks.iter().find(|pick| pick.position == position) {
                Some(other) => {
                    let what = format!("`{}` and `{name}` name the same column", other.name);
                    problems.push(in_file(reading.shown, what));
                }
                None => picks.push(Pick::new(position, name, *declared)),
            },
            Err(matches) => match matches[..] {
                [first, second, ..] => problems.push(named_twice(name, first, second, reading)),
                [] if reading.is_part => {}
                _ => problems.push(not_found(name, unique, reading)),
            },
        }
    }
    Error::unless_empty(problems)?;
    Ok(picks)
}

/// The refusal of a file of a union that would give only rows of nulls.
pub(super) fn has_none(names: &Names, reading: &Reading) -> Problem {
    let first = reading.sought().next().map_or("", |column| &column.name);
    let problem = not_found(first, &names.unique, reading);
    Problem { message: format!("{}, nor any other that is declared", problem.message), ..problem }
}

const BY_POSITION: &str = "`with (header = false)` takes columns by position";

fn named_twice(name: &str, first: usize, second: usize, reading: &Reading) -> Problem {
    let what = format!("columns {} and {} are both named `{name}`", first + 1, second + 1);
    let problem = in_file(reading.shown, what);
    if !reading.options.can_be_given() {
        return problem;
    }
    problem.help(format!("rename one, or add `skip = 1`: {BY_POSITION}"))
}

fn not_found(name: &str, known: &[String], reading: &Reading) -> Problem {
    let problem = in_file(reading.shown, format!("there is no column `{name}`"));
    let problem = naming::near(problem, name, known.iter());
    if reading.options.can_be_given() { naming::or_advise(problem, BY_POSITION) } else { problem }
}
