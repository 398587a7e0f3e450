//! Columns that were read as text, though most of their cells are numbers or dates.

use foldhash::HashSet;

use super::profile::{ColumnProfile, Profile};
use crate::conflict::Place;
use crate::source::{Likeness, MISSING, likeness};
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
    /// How many cells have a value, and how many of those are of the type.
    pub filled: usize,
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

pub fn near(profile: &Profile) -> Vec<NearType> {
    let is_undeclared =
        |at: usize| profile.relation.columns[at].typing.as_ref().is_some_and(|it| it.undeclared.is_some());
    (0..profile.columns.len()).filter(|&at| is_undeclared(at)).filter_map(|at| examine(profile, at)).collect()
}

fn examine(profile: &Profile, at: usize) -> Option<NearType> {
    let column @ ColumnProfile { partition, .. } = &profile.columns[at];
    let text = |row: u32| match profile.pool.get(profile.table.columns[at][row as usize]) {
        Datum::Text(text) => Some(text).filter(|text| !MISSING.contains(text)),
        _ => None,
    };
    let probes =
        partition.members.items().iter().step_by(column.filled / PROBES + 1).filter_map(|&row| text(row));
    let probes = Vec::from_iter(probes.map(likeness));
    if 2 * probes.iter().filter(|it| **it != Likeness::Text).count() <= probes.len() {
        return None;
    }
    // For each likeness, how many cells have it and the first row that does.
    let ([mut numbers, mut amounts, mut dates, mut others], mut units) =
        ([(0, u32::MAX); 4], HashSet::default());
    for (rows, text) in partition.members.iter().filter_map(|rows| Some((rows, text(*rows.first()?)?))) {
        let tally = match likeness(text) {
            // Codes with leading zeros are text on purpose.
            Likeness::Padded => return None,
            Likeness::Number => &mut numbers,
            Likeness::Amount(unit) if units.len() < MOST_UNITS || units.contains(&unit) => {
                units.insert(unit);
                &mut amounts
            }
            Likeness::Date => &mut dates,
            Likeness::Amount(_) | Likeness::Text => &mut others,
        };
        *tally = (tally.0 + rows.len(), tally.1.min(rows[0]));
    }
    let filled = numbers.0 + amounts.0 + dates.0 + others.0;
    let is_most = |cells: usize| 5 * cells >= 4 * filled;
    let (kind, fitting, oddity, row) = match () {
        _ if dates.0 == filled => (Type::Date, filled, Oddity::Format, dates.1),
        _ if is_most(dates.0) => {
            (Type::Date, dates.0, Oddity::Strays, others.1.min(numbers.1).min(amounts.1))
        }
        _ if is_most(numbers.0) => {
            (Type::Number, numbers.0, Oddity::Strays, others.1.min(amounts.1).min(dates.1))
        }
        _ if is_most(numbers.0 + amounts.0) => {
            (Type::Number, numbers.0 + amounts.0, Oddity::Units, amounts.1)
        }
        _ => return None,
    };
    let place = Place { relation: profile.id, row: row as usize };
    (row != u32::MAX).then_some(NearType { place, column: at, kind, filled, fitting, oddity })
}
