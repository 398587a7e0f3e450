//! Keys. Many columns are unique by accident, so a key also needs a reason: its name, its place, fewer
//! repeats than chance would give, or repeats that look like one thing entered twice.

use rayon::prelude::*;

use super::cover::{self, Arrow};
use super::finding::{Example, Finding, Proposal, weakness};
use super::fit::is_near;
use super::profile::{ColumnProfile, PAIRED_COLUMNS, Profile, is_few, pairs};
use crate::budget::Budget;
use crate::cells::Partition;
use crate::clean::placeholder::{Placeholder, outlying_size};
use crate::conflict::Place;
use crate::error::Result;
use crate::table::{Datum, Type};

/// Chance must give this many pairs of equal keys, for their absence to mean something.
const LEAST_EXPECTED: f64 = 6.0;
/// Chance must give this many times as many pairs of equal keys as there are.
const LIFT: f64 = 10.0;
/// Only this many columns, from the left, are tried in keys of three.
const TRIPLED_COLUMNS: usize = 24;
/// The most composite keys of one size that are measured on all the rows.
const MOST_TRIALS: usize = 12;
/// How many of the rows that repeat a key are compared with the first.
const MOST_COMPARED: usize = 1000;

/// A composite key that a sample does not rule out.
struct KeyCandidate {
    columns: Vec<usize>,
    has_sampled_repeats: bool,
}

/// The best single column, the others that are named as identifiers, and the best composite key.
pub fn find(profile: &Profile, budget: &Budget) -> Result<Vec<Finding>> {
    let mut singles = Vec::from_iter((0..profile.columns.len()).filter(|&at| may_be_key(profile, at)));
    singles.sort_by_key(|&at| !profile.columns[at].is_named_id);
    let mut keys = Vec::new();
    for at in singles {
        let column @ ColumnProfile { partition, is_named_id, .. } = &profile.columns[at];
        let key = measure(profile, &[at], partition);
        let is_sound = || key.exceptions == 0 || profile.are_repeats_alike(&[at], partition);
        let is_key = if keys.is_empty() {
            *is_named_id
                || is_counter(column, profile)
                || (!column.is_prose && (at == 0 || is_code(column, profile)) && is_sound())
        } else {
            *is_named_id && is_sound()
        };
        if is_key {
            keys.push(key);
        }
    }
    keys.extend(composite(profile, 2, PAIRED_COLUMNS, budget)?);
    if keys.is_empty() {
        keys.extend(composite(profile, 3, TRIPLED_COLUMNS, budget)?);
    }
    Ok(keys)
}

pub fn may_be_key(profile: &Profile, at: usize) -> bool {
    may_identify(profile, at) && profile.columns[at].is_nearly_unique()
}

fn may_identify(profile: &Profile, at: usize) -> bool {
    let column = &profile.columns[at];
    let rows = profile.table.len;
    column.distinct > 1 && !column.is_measure && is_few(rows - column.filled, rows)
}

/// Whether a column has integers that lie too close together to differ by chance.
fn is_counter(column: &ColumnProfile, profile: &Profile) -> bool {
    let Some(range) = column.integer_range(profile.pool) else { return false };
    let span = i128::from(*range.end()) - i128::from(*range.start()) + 1;
    beats_chance(column.pairs, (column.filled as f64).powi(2) / 2.0 / span as f64)
}

/// Whether a column is text without spaces, judging by its first values.
fn is_code(column: &ColumnProfile, profile: &Profile) -> bool {
    let has_space = |value: &_| matches!(profile.pool.get(*value), Datum::Text(text) if text.contains(' '));
    column.kind == Some(Type::Text) && !column.partition.keys.columns[0].iter().take(256).any(has_space)
}

fn beats_chance(pairs: f64, expected: f64) -> bool {
    expected >= LEAST_EXPECTED && pairs * LIFT <= expected
}

/// The key of `size` columns, among the first `width`, that has the fewest exceptions and then lies furthest
/// to the left.
fn composite(profile: &Profile, size: usize, width: usize, budget: &Budget) -> Result<Option<Finding>> {
    let is_part = |&at: &usize| may_identify(profile, at) && !may_be_key(profile, at);
    let parts: Vec<usize> = (0..profile.columns.len()).take(width).filter(is_part).collect();
    let combinations = combinations(&parts, size);
    // Among many candidates, some have no repeats by luck.
    let luck = 1.5 * (combinations.len() as f64).ln();
    // A spent budget only cuts the screening short. It is reported below.
    let screen = |columns| if budget.check().is_ok() { screen(profile, columns) } else { None };
    let mut candidates: Vec<KeyCandidate> = combinations.into_par_iter().filter_map(screen).collect();
    candidates.sort_by_key(|key| (key.has_sampled_repeats, key.columns.iter().sum::<usize>()));

    let mut best: Option<Finding> = None;
    for KeyCandidate { columns: key, .. } in candidates.iter().take(MOST_TRIALS) {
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
    budget.check()?;
    Ok(best)
}

/// Every set of `size` of these sorted columns, in lexicographic order.
fn combinations(columns: &[usize], size: usize) -> Vec<Vec<usize>> {
    let mut sets: Vec<Vec<usize>> = vec![Vec::new()];
    for _ in 0..size {
        let mut longer = Vec::new();
        for set in &sets {
            for &column in columns.iter().filter(|&column| set.last() < Some(column)) {
                longer.push([&set[..], &[column]].concat());
            }
        }
        sets = longer;
    }
    sets
}

/// How many pairs of rows would agree on all these columns if they were independent.
fn expected(profile: &Profile, columns: &[usize]) -> f64 {
    profile.columns[columns[0]].pairs
        * columns[1..].iter().map(|&at| profile.columns[at].chance()).product::<f64>()
}

/// The columns as a candidate key, unless chance would make them unique or a sample has too many repeats.
fn screen(profile: &Profile, columns: Vec<usize>) -> Option<KeyCandidate> {
    let expected_pairs = expected(profile, &columns);
    if expected_pairs < LEAST_EXPECTED {
        return None;
    }
    let (finest, sample) = profile.sample(&columns);
    let rows = sample.members.items().len();
    let groups = sample.members.occupied();
    let sampled_share = rows as f64 / (finest.filled - finest.distinct) as f64;
    let most_pairs = 2.0 + 3.0 * expected_pairs * sampled_share.min(1.0) / LIFT;
    let passes = 5 * (rows - groups) <= rows && pairs(&sample) <= most_pairs;
    passes.then_some(KeyCandidate { columns, has_sampled_repeats: rows > groups })
}

/// Whether the rows that share a key mostly do so because the FDs from its parts find one of them in the
/// wrong place. They are then different things, and merging them would lose one.
pub fn is_mistaken(key: &Finding, fds: &[Finding], profile: &Profile) -> bool {
    let Proposal::Key { columns, .. } = &key.proposal else { return false };
    if key.exceptions == 0 {
        return false;
    }
    let is_from_part = |fd: &&Finding| match &fd.proposal {
        Proposal::Fd { left, .. } => left.iter().all(|at| columns.contains(at)),
        _ => false,
    };
    let is_misplaced =
        |row: &u32| fds.iter().filter(is_from_part).any(|fd| fd.misplaced.binary_search(row).is_ok());
    let partition = Partition::of(&profile.table.project(columns));
    let shared = partition.members.iter().filter(|rows| rows.len() > 1);
    2 * shared.clone().filter(|rows| rows.iter().any(is_misplaced)).count() > shared.count()
}

/// Whether most rows that repeat a key look like another thing than the first row with it. One thing that is entered
/// twice has the same or nearly the same values in half of its columns, and twice as often as chance would give. The
/// columns that the `fds` determine from a part of the key show nothing, since they agree for different things too.
pub fn would_merge_different_things(profile: &Profile, key: &[usize], fds: &[Arrow]) -> bool {
    let follows_from_part = |at: usize| {
        let without = |left_out: &usize| key.iter().copied().filter(|own| own != left_out).collect();
        key.iter().any(|own| cover::implies(fds.iter(), &Arrow { left: without(own), right: Some(at) }))
    };
    let is_telling =
        |&at: &usize| !key.contains(&at) && profile.columns[at].chance() < 0.5 && !follows_from_part(at);
    let telling = Vec::from_iter((0..profile.columns.len()).filter(is_telling));
    let are_alike = |first: u32, later: u32| {
        let (mut compared, mut agreed, mut by_chance) = (0, 0, 0.0);
        for column in telling.iter().map(|&at| &profile.columns[at]) {
            let (Some(a), Some(b)) = (column.id(first), column.id(later)) else { continue };
            let [one, other] = [a, b].map(|id| profile.pool.get(column.value(id)));
            let is_typo = column.kind == Some(Type::Text) && is_near(&other, &one);
            compared += 1;
            agreed += usize::from(a == b || is_typo);
            by_chance += column.frequency(a) as f64 / column.filled as f64;
        }
        2 * agreed >= compared && agreed as f64 >= (2.0 * by_chance).min(compared as f64)
    };
    let partition = Partition::of(&profile.table.project(key));
    let repeats = partition.members.iter().flat_map(|rows| rows.iter().skip(1).map(|&row| (rows[0], row)));
    let rivals = repeats.filter(|&(_, row)| (row as usize) < profile.facts).take(MOST_COMPARED);
    let verdicts = Vec::from_iter(rivals.map(|(first, later)| are_alike(first, later)));
    !profile.has_overlap && 2 * verdicts.iter().filter(|&&is_alike| !is_alike).count() > verdicts.len()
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

/// The finding for a key, given its groups. A row that only repeats a fact breaks no key, and is no
/// exception.
pub fn measure(profile: &Profile, key: &[usize], partition: &Partition) -> Finding {
    let rivals = |rows: &[u32]| rows.iter().skip(1).filter(|&&row| (row as usize) < profile.facts).count();
    let groups = partition.members.iter().filter(|rows| !rows.is_empty());
    let rows = partition.members.items().len();
    let exceptions = groups.clone().map(rivals).sum();
    Finding {
        example: groups
            .clone()
            .find(|rows| rivals(rows) > 0)
            .map(|rows| Example::Values(profile.values(key, rows[0]))),
        groups: groups.count(),
        rows,
        exceptions,
        ..Finding::of(Proposal::Key { relation: profile.id, columns: key.into() }, weakness(exceptions, rows))
    }
}
