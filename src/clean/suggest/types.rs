//! Columns that were read as text, though most of their cells are numbers or dates.

use foldhash::HashSet;

use super::profile::{ColumnProfile, Profile};
use crate::conflict::Place;
use crate::source::{MISSING, Resemblance, likeness};
use crate::table::{Datum, Type};

/// How many cells are looked at before all are.
const PROBES: usize = 100;
/// With more different units, the cells are addresses or the like.
const MOST_UNITS: usize = 12;

pub struct NearType {
    /// A cell that is not of the type as it stands.
    pub place: Place,
    pub column: usize,
    pub kind: Type,
    /// How many cells have a value.
    pub filled: usize,
    /// How many cells are of the type.
    pub fitting: usize,
    pub oddity: Oddity,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Oddity {
    /// A few cells are something else.
    Strays,
    /// The numbers have units, such as `12 oz` or `$5`.
    Units,
    /// The dates are not in ISO 8601.
    Format,
}

/// The cells of a column that look alike in type.
#[derive(Clone, Copy, Default)]
struct CellCount {
    cells: usize,
    first_row: Option<u32>,
}

/// The cells of a column of text, by what they look like.
#[derive(Default)]
struct Census {
    numbers: CellCount,
    /// Numbers with a unit.
    amounts: CellCount,
    dates: CellCount,
    others: CellCount,
}

pub fn near(profile: &Profile) -> Vec<NearType> {
    let is_undeclared = |at: usize| {
        profile.relation.columns[at].typing.as_ref().is_some_and(|typing| typing.undeclared.is_some())
    };
    (0..profile.columns.len()).filter(|&at| is_undeclared(at)).filter_map(|at| examine(profile, at)).collect()
}

fn examine(profile: &Profile, column: usize) -> Option<NearType> {
    if !is_promising(profile, column) {
        return None;
    }
    let Census { numbers, amounts, dates, others } = census(profile, column)?;
    let filled = numbers.cells + amounts.cells + dates.cells + others.cells;
    let is_most = |cells: usize| 5 * cells >= 4 * filled;
    // The first cell of the `odd` ones serves as the example.
    let near_type = |kind: Type, fitting: usize, oddity: Oddity, odd: &[CellCount]| {
        let row = odd.iter().filter_map(|count| count.first_row).min()?;
        let place = Place { relation: profile.id, row: row as usize };
        Some(NearType { place, column, kind, filled, fitting, oddity })
    };
    if dates.cells == filled {
        near_type(Type::Date, filled, Oddity::Format, &[dates])
    } else if is_most(dates.cells) {
        near_type(Type::Date, dates.cells, Oddity::Strays, &[others, numbers, amounts])
    } else if is_most(numbers.cells) {
        near_type(Type::Number, numbers.cells, Oddity::Strays, &[others, amounts, dates])
    } else if is_most(numbers.cells + amounts.cells) {
        near_type(Type::Number, numbers.cells + amounts.cells, Oddity::Units, &[amounts])
    } else {
        None
    }
}

/// The text in a cell, unless it is a word for a missing value.
fn text<'a>(profile: &Profile<'a>, column: usize, row: u32) -> Option<&'a str> {
    match profile.pool.get(profile.table.columns[column][row as usize]) {
        Datum::Text(text) if !MISSING.contains(&text) => Some(text),
        _ => None,
    }
}

/// Whether most cells in a sample of a column look like something other than text.
fn is_promising(profile: &Profile, column: usize) -> bool {
    let ColumnProfile { partition, filled, .. } = &profile.columns[column];
    let rows = partition.members.items().iter().step_by(filled / PROBES + 1);
    let probes: Vec<_> = rows.filter_map(|&row| text(profile, column, row)).map(likeness).collect();
    2 * probes.iter().filter(|&probe| *probe != Resemblance::Text).count() > probes.len()
}

/// Counts all the cells of a column. Gives `None` if it has codes with leading zeros, which are text on
/// purpose.
fn census(profile: &Profile, column: usize) -> Option<Census> {
    let mut census = Census::default();
    let mut units = HashSet::default();
    for rows in profile.columns[column].partition.members.iter() {
        let Some(&row) = rows.first() else { continue };
        let Some(text) = text(profile, column, row) else { continue };
        let count = match likeness(text) {
            Resemblance::Padded => return None,
            Resemblance::Number => &mut census.numbers,
            Resemblance::Amount(unit) if units.len() < MOST_UNITS || units.contains(&unit) => {
                units.insert(unit);
                &mut census.amounts
            }
            Resemblance::Date => &mut census.dates,
            Resemblance::Amount(_) | Resemblance::Text => &mut census.others,
        };
        count.cells += rows.len();
        count.first_row = Some(count.first_row.map_or(row, |first| first.min(row)));
    }
    Some(census)
}
