//! Which columns of a file become those of the relation, and under what names.

use foldhash::HashSet;

use super::lines::{excerpt, in_file, on_line};
use super::naming::{self, Names, tidy};
use super::{Need, Notation, Reading, Stored, StoredColumn, Wanted};
use crate::error::{Error, Problem, Result};
use crate::syntax::names;
use crate::table::Type;

/// A column of the file that is to be loaded.
#[derive(Clone, Debug)]
pub(super) struct Pick {
    pub position: usize,
    /// Set if a folder gives the column, whose place is then after those of the file.
    pub partition: Option<usize>,
    pub name: String,
    pub declared: Option<Type>,
    /// Known before the cells are read only for a file that we wrote.
    pub notation: Option<Notation>,
    /// Such a column is dropped if it is also empty, as when each line ends in a delimiter.
    pub unnamed: bool,
    /// Whether a cell that is not of the declared type stays text.
    pub keeps_misfits: bool,
    pub need: Need,
    /// Whether its cells are looked at. One that is not needed may still tell how to read the others.
    pub is_split: bool,
}

impl Pick {
    pub fn new(position: usize, name: &str, declared: Option<Type>) -> Pick {
        let (name, need) = (name.to_owned(), Need::Values);
        Pick {
            position,
            partition: None,
            name,
            declared,
            notation: None,
            unnamed: false,
            keeps_misfits: false,
            need,
            is_split: true,
        }
    }
}

/// Where the sought columns are in a file without a header: in order, except that beside `...` a name
/// such as `column3` keeps its place.
fn positions(reading: &Reading) -> Vec<usize> {
    let own = |column: &Wanted| {
        let number = column.name.strip_prefix("column")?.parse::<u16>().ok()?;
        usize::from(number).checked_sub(1).filter(|_| reading.options.is_open)
    };
    let taken: HashSet<usize> = reading.sought().filter_map(own).collect();
    let mut free = (0..).filter(|at| !taken.contains(at));
    reading.sought().filter_map(|column| own(column).or_else(|| free.next())).collect()
}

/// The headings of a file without a header: the wanted names in their places, and numbered ones.
pub(super) fn by_position(width: usize, reading: &Reading) -> Result<Vec<String>> {
    let (positions, least) = (positions(reading), least_width(reading));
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
        return as_stored(stored, &Vec::from_iter(headings.iter().map(|it| tidy(it))), reading.shown);
    }
    let mut picks = all(&Names::of(headings, reading)?, reading)?;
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

/// The columns that its folders give.
pub(super) fn of_folders(names: &Names, reading: &Reading) -> Result<Vec<Pick>> {
    let mut picks = if names.partitions.is_empty() { Vec::new() } else { all(names, reading)? };
    picks.retain(|pick| pick.partition.is_some());
    Ok(picks)
}

/// Those of the file and of its folders.
pub(super) fn all(names: &Names, reading: &Reading) -> Result<Vec<Pick>> {
    let (Names { headings, unique, .. }, mut picks) = (names, wanted(names, reading)?);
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
        not_added(&pick.name, reading)?;
        if let Some(&(_, kind)) =
            reading.options.referring.iter().find(|(name, _)| names::are_alike(name, &pick.name))
        {
            (pick.declared, pick.keeps_misfits) = (Some(kind), true);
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
    let pick = |StoredColumn { name, position, heading, notation }: &StoredColumn| {
        if headings.get(*position).is_none_or(|found| *found != tidy(heading))
            || std::mem::replace(&mut taken[*position], true)
        {
            let what = format!("the manifest expects {} as column {}", excerpt(heading), position + 1);
            return Err(on_line(shown, 1, what).help("leave the header as it was written").into());
        }
        let declared = notation.as_ref().map(Notation::kind);
        Ok(Pick { notation: notation.clone(), ..Pick::new(*position, name, declared) })
    };
    stored.columns.iter().map(pick).collect()
}

fn not_added(name: &str, reading: &Reading) -> Result<(), Problem> {
    reading.options.added.iter().find(|(_, added)| added == name).map_or(Ok(()), |(added, _)| {
        let what = format!(
            "the option `{}` adds the column `{name}`, and the relation has one already",
            added.option()
        );
        Err(in_file(reading.shown, what).help("give the new column another name, and do not declare it"))
    })
}

/// A part of a union may lack some.
fn wanted(Names { headings, unique, .. }: &Names, reading: &Reading) -> Result<Vec<Pick>> {
    let (mut picks, mut problems, mut positions) =
        (Vec::<Pick>::new(), Vec::new(), positions(reading).into_iter());
    for column @ Wanted { name, declared } in reading.columns.unwrap_or_default() {
        not_added(name, reading)?;
        let by_position = !reading.has_header && !reading.is_partition(column);
        let found = match names::find(name, headings.iter().map(String::as_str)) {
            _ if by_position && let Some(at) = positions.next() => Ok(at),
            Err(none) if none.is_empty() => names::find(name, unique.iter().map(String::as_str)),
            found => found,
        };
        match found {
            Ok(position) => match picks.iter().find(|pick| pick.position == position) {
                Some(other) => problems.push(in_file(
                    reading.shown,
                    format!("`{}` and `{name}` name the same column", other.name),
                )),
                None => picks.push(Pick::new(position, name, *declared)),
            },
            Err(none) if none.is_empty() && reading.is_part => {}
            Err(found) => problems.push(not_found(name, &found, unique, reading.shown)),
        }
    }
    Error::unless_empty(problems).map(|()| picks)
}

/// The refusal of a part that would give only rows of nulls.
pub(super) fn has_none(names: &Names, reading: &Reading) -> Problem {
    let first = reading.sought().next().map_or("", |column| &column.name);
    let problem = not_found(first, &[], &names.unique, reading.shown);
    Problem { message: format!("{}, nor any other that is declared", problem.message), ..problem }
}

fn not_found(name: &str, found: &[usize], known: &[String], shown: &str) -> Problem {
    let by_position = "`with (header = false)` takes columns by position";
    if let [first, second, ..] = found {
        let what = format!("columns {} and {} are both named `{name}`", first + 1, second + 1);
        return in_file(shown, what).help(format!("rename one, or add `skip = 1`: {by_position}"));
    }
    let problem = naming::near(in_file(shown, format!("there is no column `{name}`")), name, known.iter());
    let hint = match problem.help.as_ref().map(ToString::to_string) {
        Some(hint) if hint.ends_with('?') => hint,
        Some(choices) => format!("{choices}; {by_position}"),
        None => by_position.to_owned(),
    };
    problem.help(hint)
}
