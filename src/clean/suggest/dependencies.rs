//! The search for FDs with one or two columns on the left.
//!
//! A candidate is first screened on *probes*, which are sampled pairs of rows that agree on its left side. If
//! it passes, it is measured on all the rows.

use std::borrow::Cow;

use fastrand::Rng;
use foldhash::HashMap;
use rayon::prelude::*;

use super::cover::{self, Arrow};
use super::exceptions::{self, Candidate};
use super::finding::{Example, Finding, Proposal, weakness};
use super::fit::Fit;
use super::profile::{ColumnProfile, PAIRED_COLUMNS, Profile, is_few};
use crate::budget::Budget;
use crate::cells::Partition;
use crate::error::Result;
use crate::table::{Lists, Rows};

/// How many probes screen a candidate.
const PROBES: usize = 2048;
/// Screening stops after this many probes if nearly all of them disagree.
const FIRST_PROBES: usize = 64;
/// The greatest share of probes that may disagree, if the FD is to hold and if it is to hold loosely. With a quarter
/// of wrong cells on each side, 68% do.
const MOST_DISCORD: f64 = 0.45;
const MOST_LOOSE_DISCORD: f64 = 0.75;
/// Only the so many columns that best determine a column may do so loosely. Such FDs are costly to judge, and in a
/// very dirty table there may be one for every pair of columns.
const LOOSE_LEFTS: usize = 2;
/// A second column on the left must cut the disagreement that either column has alone by this factor.
const GAIN: f64 = 3.0;
/// A left side of two columns is crowded if this many of its groups would coincide when drawn at random.
const LEAST_COLLISIONS: f64 = 100.0;

/// What is known of the FDs with one column on the left. Both tables are by left and then right column.
struct Singles {
    /// The share of the probes that disagree.
    discord: Vec<Vec<f64>>,
    holds: Vec<Vec<bool>>,
}

/// FDs that hold, each with its measure on all the rows.
type Fits = Vec<Candidate>;

/// What the probes say of the FDs that have one given column on the left.
struct FromColumn {
    /// For each column on the right, the share of the probes that disagree.
    discord: Vec<f64>,
    /// The columns on the right that are worth a pass over all the rows.
    promising: Vec<usize>,
}

struct FdSearch<'a> {
    profile: &'a Profile<'a>,
    /// An FD needs this much surprise, which chance would hardly give to any of the candidates.
    least_surprise: f64,
    budget: &'a Budget,
}

/// Gives one finding for each left side. No FD in them follows from the others together with the `known`
/// ones. Then it gives one finding for each right column whose exceptions look true, with its doubt.
pub fn find(profile: &Profile, known: &[Arrow], budget: &Budget) -> Result<Vec<Finding>> {
    let width = profile.columns.len();
    let search = FdSearch { profile, least_surprise: 2.0 * (width as f64).ln() + 3.0, budget };
    let may_be_left =
        |column: &ColumnProfile| column.distinct > 1 && !column.is_nearly_unique() && !column.is_measure;
    let lefts: Vec<usize> = (0..width).filter(|&at| may_be_left(&profile.columns[at])).collect();

    let (singles, mut found) = search.all_singles(&lefts)?;
    let mut known_so_far = known.to_vec();
    known_so_far.extend(found.iter().map(|own| own.arrow.clone()));
    found.extend(search.all_pairs(&lefts, &singles, &known_so_far)?);

    // Of columns that determine each other, the first identifier becomes the hub that the others lead to.
    let rank = |at: usize| (!profile.columns[at].is_named_id, at);
    found.sort_by_cached_key(|own| {
        let left: Vec<_> = own.arrow.left.iter().map(|&at| rank(at)).collect();
        (left.len(), left, rank(own.right()))
    });
    exceptions::judge(&mut found, profile, &|left, right| singles.holds[left][right]);
    budget.check()?;
    let misplaced: HashMap<Vec<usize>, Vec<u32>> = (found.chunk_by(|a, b| a.arrow.left == b.arrow.left))
        .map(|same_left| (same_left[0].arrow.left.clone(), misplaced_rows(same_left)))
        .collect();
    let (mut sound, mut doubted): (Fits, Fits) = found.into_iter().partition(|own| own.doubt.is_none());
    cover::minimise(&mut sound, |own| &own.arrow, known);
    // An FD that many rows break is not worth a comment.
    doubted.retain(|own| own.fit.holds());
    let adopted = Vec::from_iter(known.iter().chain(sound.iter().map(|own| &own.arrow)).cloned());
    cover::minimise(&mut doubted, |own| &own.arrow, &adopted);

    let mut findings = Vec::new();
    for same_left in sound.chunk_by_mut(|a, b| a.arrow.left == b.arrow.left).chain(doubted.chunks_mut(1)) {
        budget.check()?;
        same_left.sort_by_key(Candidate::right);
        let left = &same_left[0].arrow.left;
        findings.push(Finding {
            misplaced: misplaced[left].clone(),
            ..finding(profile, same_left, &search.groups(left))
        });
    }
    Ok(findings)
}

impl FdSearch<'_> {
    /// Tries each of `lefts` by itself. Returns what is learnt, and the FDs that chance does not explain.
    fn all_singles(&self, lefts: &[usize]) -> Result<(Singles, Fits)> {
        let width = self.profile.columns.len();
        let mut singles =
            Singles { discord: vec![vec![1.0; width]; width], holds: vec![vec![false; width]; width] };
        let screened = lefts.par_iter().map(|&left| self.screen(left)).collect::<Result<Vec<_>>>()?;
        let best_lefts = |right: usize| {
            let mut best = Vec::from_iter(0..lefts.len());
            best.retain(|&at| screened[at].promising.binary_search(&right).is_ok());
            best.sort_by(|&a, &b| screened[a].discord[right].total_cmp(&screened[b].discord[right]));
            Vec::from_iter(best.into_iter().take(LOOSE_LEFTS).map(|at| lefts[at]))
        };
        let best_lefts = Vec::from_iter((0..width).map(best_lefts));
        let measure = |(&left, own): (&usize, &FromColumn)| {
            let may_be_loose = |right: usize| best_lefts[right].contains(&left);
            let mut rights = own.promising.clone();
            rights.retain(|&right| own.discord[right] <= MOST_DISCORD || may_be_loose(right));
            self.fits(&[left], &rights, may_be_loose)
        };
        let measured = lefts.par_iter().zip(&screened).map(measure).collect::<Result<Vec<_>>>()?;
        let mut found = Vec::new();
        for ((&left, FromColumn { discord, .. }), fits) in lefts.iter().zip(screened).zip(measured) {
            singles.discord[left] = discord;
            singles.holds[left][left] = true;
            for own in &fits {
                singles.holds[left][own.right()] = true;
            }
            found.extend(fits);
        }
        let significant = found.into_par_iter().filter(|own| self.is_significant(own, &singles)).collect();
        Ok((singles, significant))
    }

    /// Tries each pair of `lefts` in which neither column determines the other.
    fn all_pairs(&self, lefts: &[usize], singles: &Singles, known: &[Arrow]) -> Result<Fits> {
        let mut pairs = Vec::new();
        for &a in lefts {
            for &b in lefts {
                if a < b && b < PAIRED_COLUMNS && !singles.holds[a][b] && !singles.holds[b][a] {
                    pairs.push([a, b]);
                }
            }
        }
        let fits =
            pairs.par_iter().map(|&pair| self.pair(pair, singles, known)).collect::<Result<Vec<_>>>()?;
        Ok(fits.into_iter().flatten().collect())
    }

    fn screen(&self, left: usize) -> Result<FromColumn> {
        self.budget.check()?;
        let columns = &self.profile.columns;
        let probes = self.probes(&[left]);
        let discord: Vec<f64> = columns.iter().map(|right| discord(&probes, right)).collect();
        let is_candidate = |&at: &usize| at != left && is_promising(discord[at], &probes, &columns[at]);
        Ok(FromColumn { promising: (0..columns.len()).filter(is_candidate).collect(), discord })
    }

    fn pair(&self, left: [usize; 2], singles: &Singles, known: &[Arrow]) -> Result<Fits> {
        self.budget.check()?;
        let columns = &self.profile.columns;
        let probes = self.probes(&left);
        let is_candidate = |&at: &usize| {
            let alone = left.iter().map(|&one| singles.discord[one][at]).fold(1.0, f64::min);
            let discord = if left.iter().any(|&one| singles.holds[one][at]) {
                1.0
            } else {
                discord(&probes, &columns[at])
            };
            (discord * GAIN < alone && is_promising(discord, &probes, &columns[at]))
                && !cover::implies(known.iter(), &Arrow { left: left.into(), right: Some(at) })
        };
        let rights: Vec<usize> = (0..columns.len()).filter(is_candidate).collect();
        let mut fits = self.fits(&left, &rights, |_| true)?;
        // Two columns with many values tell nearly any two things apart, and then determine all that is said
        // of those things. So the pair counts only if its groups are crowded.
        let chance = columns[left[0]].chance() * columns[left[1]].chance();
        let is_crowded =
            |groups: f64| groups * groups / 2.0 * chance >= (groups / 10.0).min(LEAST_COLLISIONS);
        fits.retain(|own| is_crowded(own.fit.groups as f64) && self.is_significant(own, singles));
        Ok(fits)
    }

    /// Random pairs of rows that agree on the left side. There are none if the left side is nearly unique.
    fn probes(&self, left: &[usize]) -> Vec<[u32; 2]> {
        let (finest, sample) = self.profile.sample(left);
        let row = |at: u32| finest.sample.get(at as usize) as u32;
        let neighbours = sample.members.iter().flat_map(|rows| rows.windows(2));
        let mut probes = Vec::from_iter(neighbours.map(|pair| [row(pair[0]), row(pair[1])]));
        if 25 * probes.len() < finest.sample.len() {
            return Vec::new();
        }
        Rng::with_seed(0).shuffle(&mut probes);
        probes.truncate(PROBES);
        probes
    }

    fn groups(&self, left: &[usize]) -> Cow<'_, Lists<u32>> {
        match left {
            [only] => Cow::Borrowed(&self.profile.columns[*only].partition.members),
            _ => Cow::Owned(Partition::of(&self.profile.table.project(left)).members),
        }
    }

    /// The FDs from `left` to any of `rights` that hold when measured on all the rows, or that only dirt may break.
    fn fits(&self, left: &[usize], rights: &[usize], may_be_loose: impl Fn(usize) -> bool) -> Result<Fits> {
        let mut groups = None;
        let mut fits = Vec::new();
        for &at in rights {
            self.budget.check()?;
            let groups = groups.get_or_insert_with(|| self.groups(left));
            let column = &self.profile.columns[at];
            let fit = Fit::of(groups.iter(), column, self.profile.pool);
            if fit.holds() || (may_be_loose(at) && exceptions::may_be_dirt(&fit, column.mended)) {
                fits.push(Candidate {
                    arrow: Arrow { left: left.into(), right: Some(at) },
                    fit,
                    doubt: None,
                });
            }
        }
        Ok(fits)
    }

    /// Whether chance does not explain an FD. The rows of one customer agree on all that is said of
    /// customers, so where a finer column determines both sides, each of its groups is only one witness.
    fn is_significant(&self, own: &Candidate, singles: &Singles) -> bool {
        let Candidate { arrow, fit, .. } = own;
        let columns = &self.profile.columns;
        let target = own.right();
        let least = self.least_surprise * if arrow.left.len() > 1 { 1.5 } else { 1.0 };
        let is_finer = |&at: &usize| {
            let is_equivalent = matches!(arrow.left[..], [only] if singles.holds[only][at]);
            !is_equivalent && arrow.left.iter().chain([&target]).all(|&column| singles.holds[at][column])
        };
        fit.beats_chance(&columns[target])
            && fit.surprise >= least
            && (0..columns.len()).filter(is_finer).all(|finer| self.surprise_per_group(own, finer) >= least)
    }

    /// The surprise of an FD when only one row is counted from each group of a finer column.
    fn surprise_per_group(&self, own: &Candidate, finer: usize) -> f64 {
        let Profile { columns, table, pool, .. } = self.profile;
        let groups = &columns[finer].partition.members;
        // A value that has one row where the others have many is more likely a typo than a witness.
        let single_rows = groups.iter().filter(|rows| rows.len() == 1).count();
        let least_rows = if is_few(single_rows, columns[finer].filled) { 2 } else { 1 };
        let witnesses: Vec<u32> =
            groups.iter().filter(|rows| rows.len() >= least_rows).map(|rows| rows[0]).collect();
        let by_left = Partition::of(&table.project(&own.arrow.left).gather(&Rows::Listed(witnesses.clone())));
        let by_left = by_left.members.map(|&at| witnesses[at as usize]);
        Fit::of(by_left.iter(), &columns[own.right()], pool).surprise
    }
}

/// The row of each exception to some FDs, sorted.
fn exception_rows(fds: &[Candidate]) -> Vec<u32> {
    let exceptions = fds.iter().flat_map(|own| own.fit.exceptions.iter().chain(&own.fit.scattered));
    let mut rows: Vec<u32> = exceptions.map(|exception| exception.row).collect();
    rows.sort_unstable();
    rows
}

/// The rows that are exceptions to several FDs with one left side, sorted.
fn misplaced_rows(same_left: &[Candidate]) -> Vec<u32> {
    exception_rows(same_left).chunk_by(|a, b| a == b).filter(|run| run.len() > 1).map(|run| run[0]).collect()
}

/// Joins FDs that have one left side, whose groups are `groups`, into one finding.
pub fn finding(profile: &Profile, same_left: &[Candidate], groups: &Lists<u32>) -> Finding {
    let mut rows = exception_rows(same_left);
    let weakness = weakness(rows.len(), same_left.iter().map(|own| own.fit.tested).sum());
    rows.dedup();
    let example = same_left.iter().find_map(|own| {
        let column = own.right();
        let first = own.fit.exceptions.first().or(own.fit.scattered.first())?;
        let [odd, usual] = [first.odd, first.usual].map(|id| profile.columns[column].value(id));
        Some(Example::Cell { column, odd, usual })
    });
    let left = same_left[0].arrow.left.clone();
    let right = same_left.iter().map(Candidate::right).collect();
    Finding {
        rows: groups.items().len(),
        groups: groups.occupied(),
        exceptions: rows.len(),
        example,
        doubt: same_left[0].doubt.clone(),
        ..Finding::of(Proposal::Fd { relation: profile.id, left, right }, weakness)
    }
}

/// The share of the probes that disagree on a column. Probes with a null do not count. With none left, it is
/// 1.
fn discord(probes: &[[u32; 2]], right: &ColumnProfile) -> f64 {
    let mut differing = 0;
    let mut compared = 0;
    for (a, b) in probes.iter().filter_map(|&[a, b]| right.id(a).zip(right.id(b))) {
        differing += usize::from(a != b);
        compared += 1;
        if compared == FIRST_PROBES && 8 * differing > 7 * compared {
            break;
        }
    }
    if compared == 0 { 1.0 } else { differing as f64 / compared as f64 }
}

/// Whether an FD is worth a pass over all the rows. An exception may disagree with both its neighbours.
fn is_promising(discord: f64, probes: &[[u32; 2]], right: &ColumnProfile) -> bool {
    let by_chance = 1.0 - right.chance();
    let is_too_rare_to_tell = by_chance * (probes.len() as f64) < 20.0;
    right.distinct > 1
        && discord <= MOST_LOOSE_DISCORD
        && (discord <= 0.8 * by_chance || (is_too_rare_to_tell && by_chance > 0.002))
}
