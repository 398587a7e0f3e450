//! Which columns of a file become those of the relation, and under what names.

use foldhash::HashSet;
use unicode_normalization::UnicodeNormalization;

use super::lines::{excerpt, in_file, on_line};
use super::{Need, Notation, Reading, Stored, StoredColumn, Wanted};
use crate::error::{Error, Problem, Result};
use crate::syntax::names;
use crate::table::Type;

/// A column of the file that is to be loaded.
#[derive(Clone, Debug)]
pub(super) struct Pick {
    pub position: usize,
    pub name: String,
    pub declared: Option<Type>,
    /// Known before the cells are read only for a file that we wrote.
    pub notation: Option<Notation>,
    /// Such a column is dropped if it is also empty, as when each line ends in a delimiter.
    pub unnamed: bool,
    pub need: Need,
    /// Whether its cells are looked at. One that is not needed may still tell how to read the others.
    pub is_split: bool,
}

impl Pick {
    pub fn new(position: usize, name: &str, declared: Option<Type>) -> Pick {
        let (name, need) = (name.to_owned(), Need::Values);
        Pick { position, name, declared, notation: None, unnamed: false, need, is_split: true }
    }
}

/// Where the wanted columns are in a file without a header: in order, except that beside `...` a name
/// such as `column3` keeps its place.
fn positions(reading: &Reading) -> Vec<usize> {
    let own = |column: &Wanted| {
        let number = column.name.strip_prefix("column")?.parse::<u16>().ok()?;
        usize::from(number).checked_sub(1).filter(|_| reading.options.is_open)
    };
    let wanted = reading.columns.unwrap_or_default();
    let taken: HashSet<usize> = wanted.iter().filter_map(own).collect();
    let mut free = (0..).filter(|at| !taken.contains(at));
    wanted.iter().filter_map(|column| own(column).or_else(|| free.next())).collect()
}

/// The headings of a file without a header: the wanted names in their places, and numbered ones.
pub(super) fn by_position(width: usize, reading: &Reading) -> Result<Vec<String>> {
    let (positions, least) = (positions(reading), least_width(reading));
    if width > 0 && width < least {
        return Err(too_narrow(width, reading).into());
    }
    let mut headings: Vec<String> = (1..=width.max(least)).map(|number| format!("column{number}")).collect();
    for (column, at) in reading.columns.unwrap_or_default().iter().zip(positions) {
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

/// The columns of the relation: the wanted ones in their own order, or all in the file's.
pub(super) fn columns(headings: &[String], reading: &Reading) -> Result<Vec<Pick>> {
    let headings: Vec<String> = headings.iter().map(|heading| tidy(heading)).collect();
    if let Some(stored) = reading.stored {
        return as_stored(stored, &headings, reading.shown);
    }
    let (unique, options) = (unique_names(&headings), reading.options);
    let mut picks = wanted(&headings, &unique, reading)?;
    if reading.columns.is_none() || options.is_open {
        let taken: HashSet<usize> = picks.iter().map(|pick| pick.position).collect();
        for (at, name) in unique.iter().enumerate().filter(|(at, _)| !taken.contains(at)) {
            // Only its cells tell whether a column without a name is one at all.
            let unnamed = headings[at].is_empty() && headings.len() > 1;
            let needs = options.needs.as_ref().filter(|_| !unnamed);
            let need = needs.map_or(Need::Values, |needs| needs.get(name).copied().unwrap_or(Need::Nothing));
            // The first column shows a row of totals.
            let is_split = need > Need::Nothing || at == 0 || reading.splits_all;
            picks.push(Pick { unnamed, need, is_split, ..Pick::new(at, name, None) });
        }
        picks.sort_by_key(|pick| pick.position);
    }
    match picks.iter().find(|pick| options.line.as_ref() == Some(&pick.name)) {
        Some(pick) => Err(line_is_taken(&pick.name, reading.shown).into()),
        None => Ok(picks),
    }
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

fn line_is_taken(name: &str, shown: &str) -> Problem {
    in_file(shown, format!("the option `line` adds the column `{name}`, and the relation has one already"))
        .help("give the new column another name, and do not declare it")
}

fn wanted(headings: &[String], unique: &[String], reading: &Reading) -> Result<Vec<Pick>> {
    let (mut picks, mut problems) = (Vec::<Pick>::new(), Vec::new());
    for (Wanted { name, declared }, at) in reading.columns.unwrap_or_default().iter().zip(positions(reading))
    {
        let found = match names::find(name, headings.iter().map(String::as_str)) {
            _ if reading.options.line.as_ref() == Some(name) => {
                return Err(line_is_taken(name, reading.shown).into());
            }
            _ if !reading.has_header => Ok(at),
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
            Err(found) => problems.push(not_found(name, &found, unique, reading.shown)),
        }
    }
    Error::unless_empty(problems).map(|()| picks)
}

fn tidy(heading: &str) -> String {
    heading.trim().nfc().collect()
}

fn not_found(name: &str, found: &[usize], known: &[String], shown: &str) -> Problem {
    let by_position = "`with (header = false)` takes columns by position";
    if let [first, second, ..] = found {
        let what = format!("columns {} and {} are both named `{name}`", first + 1, second + 1);
        return in_file(shown, what).help(format!("rename one, or add `skip = 1`: {by_position}"));
    }
    let printable: Vec<String> =
        known.iter().map(|name| name.chars().take(60).flat_map(char::escape_debug).collect()).collect();
    let problem = in_file(shown, format!("there is no column `{name}`"));
    let mut problem = problem.near(name, printable.iter().map(String::as_str));
    problem.help = Some(match problem.help {
        Some(hint) if hint.ends_with('?') => hint,
        Some(choices) => format!("{choices}; {by_position}"),
        None => by_position.to_owned(),
    });
    problem
}

/// Names an empty heading `column3`, and the second of two equal ones `name_2`.
fn unique_names(headings: &[String]) -> Vec<String> {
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
