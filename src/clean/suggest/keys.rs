//! Keys. Many columns are unique by accident, so a key also needs a reason: its name, its place, fewer repeats
//! than chance would give, or repeats that look like one thing entered twice.

use rayon::prelude::*;

use super::finding::{Example, Finding, Proposal, weakness};
use super::profile::{ColumnProfile, PAIRED_COLUMNS, Profile, is_few, pairs};
use crate::budget::Budget;
use crate::clean::partition::Partition;
use crate::clean::placeholder::{Placeholder, outlying_size};
use crate::conflict::Place;
use crate::error::Result;
use crate::table::{Datum, Type};

/// Chance must give this many pairs of equal keys, for their absence to mean something.
const LEAST_EXPECTED: f64 = 6.0;
/// A key may have one in this many of the pairs that chance would give.
const LIFT: f64 = 10.0;
/// How many columns may be part of a composite key, from the left, and how many such keys are tried on all rows.
const MOST_PARTS: [usize; 2] = [PAIRED_COLUMNS, 24];
const MOST_TRIALS: usize = 12;

/// The best single column, the others that are named as identifiers, and the best composite key.
pub fn find(profile: &Profile, budget: &Budget) -> Result<Vec<Finding>> {
    let mut singles = Vec::from_iter((0..profile.columns.len()).filter(|&at| may_be_key(profile, at)));
    singles.sort_by_key(|&at| !profile.columns[at].is_named_id);
    let mut keys = Vec::new();
    for at in singles {
        let column @ ColumnProfile { partition, is_named_id, .. } = &profile.columns[at];
        let key = measure(profile, &[at], partition);
        let is_sound = || key.exceptions == 0 || profile.are_repeats_alike(&[at], partition);
        let is_key = match keys.is_empty() {
            true if *is_named_id || is_counter(column, profile) => true,
            true => !column.is_prose && (at == 0 || is_code(column, profile)) && is_sound(),
            false => *is_named_id && is_sound(),
        };
        keys.extend(is_key.then_some(key));
    }
    for size in [2, 3] {
        if size == 2 || keys.is_empty() {
            keys.extend(composite(profile, size, budget)?);
        }
    }
    Ok(keys)
}

pub fn may_be_key(profile: &Profile, at: usize) -> bool {
    may_identify(profile, at) && profile.columns[at].is_nearly_unique()
}

fn may_identify(profile: &Profile, at: usize) -> bool {
    let (column, rows) = (&profile.columns[at], profile.table.len);
    column.distinct > 1 && !column.is_measure && is_few(rows - column.filled, rows)
}

/// Whether it has integers that lie too close together to differ by chance.
fn is_counter(column: &ColumnProfile, profile: &Profile) -> bool {
    let range = column.integers(profile.pool).map(i128::from).fold(None, |range, it| match range {
        Some((low, high)) => Some((it.min(low), it.max(high))),
        None => Some((it, it)),
    });
    range.is_some_and(|(low, high)| {
        beats_chance(column.pairs, (column.filled as f64).powi(2) / 2.0 / (high - low + 1) as f64)
    })
}

fn is_code(column: &ColumnProfile, profile: &Profile) -> bool {
    let has_space = |value: &_| matches!(profile.pool.get(*value), Datum::Text(text) if text.contains(' '));
    column.kind == Some(Type::Text) && !column.partition.keys.columns[0].iter().take(256).any(has_space)
}

fn beats_chance(pairs: f64, expected: f64) -> bool {
    expected >= LEAST_EXPECTED && pairs * LIFT <= expected
}

/// The key of this many columns that has fewest exceptions, and then lies furthest to the left.
fn composite(profile: &Profile, size: usize, budget: &Budget) -> Result<Option<Finding>> {
    let is_part = |&at: &usize| may_identify(profile, at) && !may_be_key(profile, at);
    let parts = Vec::from_iter((0..profile.columns.len()).take(MOST_PARTS[size - 2]).filter(is_part));
    let mut candidates = vec![Vec::new()];
    for _ in 0..size {
        let longer = |key: Vec<usize>| {
            let later = parts.iter().filter(|at| key.last() < Some(at));
            Vec::from_iter(later.map(|&at| [&key[..], &[at]].concat()))
        };
        candidates = candidates.into_iter().flat_map(longer).collect();
    }
    // Among many candidates, some have no repeats by luck.
    let luck = 1.5 * (candidates.len() as f64).ln();
    let screen = |key: Vec<usize>| Some((budget.check().ok().and_then(|()| screened(profile, &key))?, key));
    let mut candidates: Vec<_> = candidates.into_par_iter().filter_map(screen).collect();
    candidates.sort_by_key(|(is_flawed, key)| (*is_flawed, key.iter().sum::<usize>()));

    let mut best: Option<Finding> = None;
    for (_, key) in candidates.iter().take(MOST_TRIALS) {
        budget.check()?;
        let partition = Partition::of(&profile.table.project(key));
        let found = measure(profile, key, &partition);
        let holds = is_few(found.rows - found.groups, found.rows)
            && beats_chance(pairs(&partition), expected(profile, key) - luck);
        if holds && best.as_ref().is_none_or(|best| found.exceptions < best.exceptions) {
            best = Some(found);
        }
        if best.as_ref().is_some_and(|best| best.exceptions == 0) {
            break;
        }
    }
    budget.check().map(|()| best)
}

/// How many pairs of rows would agree on all these columns if they were independent.
fn expected(profile: &Profile, columns: &[usize]) -> f64 {
    profile.columns[columns[0]].pairs
        * columns[1..].iter().map(|&at| profile.columns[at].chance()).product::<f64>()
}

/// If a sample does not rule the key out, whether it has exceptions there.
fn screened(profile: &Profile, key: &[usize]) -> Option<bool> {
    let overall = Some(expected(profile, key)).filter(|&pairs| pairs >= LEAST_EXPECTED)?;
    let (finest, sample) = profile.sample(key);
    let (rows, groups) = (sample.members.items().len(), sample.members.occupied());
    let share = rows as f64 / (finest.filled - finest.distinct) as f64;
    (5 * (rows - groups) <= rows && pairs(&sample) <= 2.0 + 3.0 * overall * share.min(1.0) / LIFT)
        .then_some(rows > groups)
}

/// Whether the rows that share a key mostly do so because the FDs from its parts find one of them in the wrong
/// place. They are then different things, and merging them would lose one.
pub fn is_mistaken(key: &Finding, fds: &[Finding], profile: &Profile) -> bool {
    let (Proposal::Key { columns, .. }, 1..) = (&key.proposal, key.exceptions) else { return false };
    let is_from_part = |fd: &&Finding| matches!(&fd.proposal, Proposal::Fd { left, .. } if left.iter().all(|at| columns.contains(at)));
    let is_stranger =
        |row: &u32| fds.iter().filter(is_from_part).any(|fd| fd.strangers.binary_search(row).is_ok());
    let partition = Partition::of(&profile.table.project(columns));
    let shared = partition.members.iter().filter(|rows| rows.len() > 1);
    2 * shared.clone().filter(|rows| rows.iter().any(is_stranger)).count() > shared.count()
}

/// A value of a one-column key that far more rows share than any other, though they do not look alike.
pub fn outlier(profile: &Profile, key: &[usize]) -> Option<Placeholder> {
    let &[column] = key else { return None };
    let groups = &profile.columns[column].partition.members;
    let facts = |rows: &[u32]| rows.iter().filter(|&&row| (row as usize) < profile.facts).count();
    let least = outlying_size(groups.iter().map(facts))?;
    let is_outlier = |rows: &&[u32]| facts(rows) >= least && !profile.are_alike(key, rows.windows(2));
    let outliers = Vec::from_iter(groups.iter().filter(is_outlier));
    let first = outliers.first()?;
    Some(Placeholder {
        place: Place { relation: profile.id, row: first[0] as usize },
        rows: first.len(),
        column,
        values: outliers.iter().map(|rows| profile.table.columns[column][rows[0] as usize]).collect(),
    })
}

/// A row that only repeats a fact breaks no key, and is no exception.
pub fn measure(profile: &Profile, key: &[usize], partition: &Partition) -> Finding {
    let rivals = |rows: &[u32]| rows.iter().skip(1).filter(|&&row| (row as usize) < profile.facts).count();
    let (groups, rows) =
        (partition.members.iter().filter(|rows| !rows.is_empty()), partition.members.items().len());
    let exceptions = groups.clone().map(rivals).sum();
    Finding {
        proposal: Proposal::Key { relation: profile.id, columns: key.into() },
        example: groups
            .clone()
            .find(|rows| rivals(rows) > 0)
            .map(|rows| Example::Values(profile.values(key, rows[0]))),
        groups: groups.count(),
        strangers: Vec::new(),
        weakness: weakness(exceptions, rows),
        rows,
        exceptions,
    }
}
