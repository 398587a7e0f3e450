//! FDs with one or two columns on the left.

use std::borrow::Cow;

use fastrand::Rng;
use rayon::prelude::*;

use super::cover::{self, Arrow};
use super::finding::{Example, Finding, Proposal, weakness};
use super::fit::Fit;
use super::profile::{ColumnProfile, PAIRED_COLUMNS, Profile, is_few};
use crate::budget::Budget;
use crate::clean::partition::Partition;
use crate::error::Result;
use crate::table::{Lists, Rows};

/// How many pairs of rows screen a candidate, and after how many it is plain that most disagree.
const PROBES: usize = 2048;
const FIRST_PROBES: usize = 64;
/// A second column on the left must leave one in this many of the disagreements that either has alone.
const GAIN: f64 = 3.0;
/// How many of the groups of two columns would coincide if they were drawn at random, at the least.
const LEAST_COLLISIONS: f64 = 100.0;

/// What the columns say of each other, one at a time. Both are by left and then right column.
struct Singles {
    /// The share of sampled pairs that disagree.
    discord: Vec<Vec<f64>>,
    holds: Vec<Vec<bool>>,
}

/// FDs that hold, with how well.
type Fits = Vec<(Arrow, Fit)>;

struct Search<'a> {
    profile: &'a Profile<'a>,
    /// The surprise that chance would hardly give to any of the candidates.
    least_surprise: f64,
    budget: &'a Budget,
}

/// One finding for each left side. None follows from the others and those that are `known`.
pub fn find(profile: &Profile, known: &[Arrow], budget: &Budget) -> Result<Vec<Finding>> {
    let width = profile.columns.len();
    let search = Search { profile, least_surprise: 2.0 * (width as f64).ln() + 3.0, budget };
    let is_left = |it: &ColumnProfile| it.distinct > 1 && !it.is_nearly_unique() && !it.is_measure;
    let lefts = Vec::from_iter((0..width).filter(|&at| is_left(&profile.columns[at])));

    let mut singles =
        Singles { discord: vec![vec![1.0; width]; width], holds: vec![vec![false; width]; width] };
    let each = lefts.par_iter().map(|&left| search.single(left)).collect::<Result<Vec<_>>>()?;
    let mut found = Vec::new();
    for (&left, (discord, fits)) in lefts.iter().zip(each) {
        singles.discord[left] = discord;
        singles.holds[left][left] = true;
        fits.iter().for_each(|(arrow, _)| singles.holds[left][right(arrow)] = true);
        found.extend(fits);
    }
    found = found.into_par_iter().filter(|(arrow, fit)| search.is_telling(arrow, fit, &singles)).collect();

    let pairs = lefts
        .iter()
        .flat_map(|&a| lefts.iter().filter(move |&&b| a < b && b < PAIRED_COLUMNS).map(move |&b| [a, b]));
    let pairs = Vec::from_iter(pairs.filter(|&[a, b]| !singles.holds[a][b] && !singles.holds[b][a]));
    let known_so_far =
        Vec::from_iter(known.iter().cloned().chain(found.iter().map(|(arrow, _)| arrow.clone())));
    let each = pairs.par_iter().map(|pair| search.pair(*pair, &singles, &known_so_far));
    found.extend(each.collect::<Result<Vec<_>>>()?.into_iter().flatten());

    // Of columns that determine each other, the first identifier becomes the hub that the others lead to.
    let place = |at: usize| (!profile.columns[at].is_named_id, at);
    found.sort_by_cached_key(|(it, _)| {
        (it.left.len(), Vec::from_iter(it.left.iter().map(|&at| place(at))), place(right(it)))
    });
    cover::minimise(&mut found, known);
    Ok(found.chunk_by_mut(|a, b| a.0.left == b.0.left).map(|same| search.finding(same)).collect())
}

fn right(arrow: &Arrow) -> usize {
    arrow.right.expect("it is an FD")
}

impl Search<'_> {
    /// How far each column disagrees in the groups of one, and the FDs from it that hold.
    fn single(&self, left: usize) -> Result<(Vec<f64>, Fits)> {
        let (probes, columns) = (self.probes(&[left]), &self.profile.columns);
        let discord = Vec::from_iter(columns.iter().map(|right| discord(&probes, right)));
        let rights =
            (0..columns.len()).filter(|&at| at != left && is_promising(discord[at], &probes, &columns[at]));
        let fits = self.fits(&[left], &Vec::from_iter(rights))?;
        Ok((discord, fits))
    }

    fn pair(&self, left: [usize; 2], singles: &Singles, known: &[Arrow]) -> Result<Fits> {
        self.budget.check()?;
        let (probes, columns) = (self.probes(&left), &self.profile.columns);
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
        let mut fits = self.fits(&left, &Vec::from_iter((0..columns.len()).filter(is_candidate)))?;
        // Two columns with many values tell nearly any things apart, and then determine all that is said of them.
        let chance = columns[left[0]].chance() * columns[left[1]].chance();
        let is_crowded =
            |groups: f64| groups * groups / 2.0 * chance >= (groups / 10.0).min(LEAST_COLLISIONS);
        fits.retain(|(arrow, fit)| is_crowded(fit.groups as f64) && self.is_telling(arrow, fit, singles));
        Ok(fits)
    }

    /// Pairs of rows that agree on the left, at random. There are none if the left is nearly unique.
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

    /// Those of some FDs that hold on all the rows.
    fn fits(&self, left: &[usize], rights: &[usize]) -> Result<Fits> {
        let (mut groups, mut fits) = (None, Vec::new());
        for &at in rights {
            self.budget.check()?;
            let groups = groups.get_or_insert_with(|| self.groups(left));
            let fit = Fit::of(groups.iter(), &self.profile.columns[at], self.profile.pool);
            fits.extend(fit.holds().then(|| (Arrow { left: left.into(), right: Some(at) }, fit)));
        }
        Ok(fits)
    }

    /// Whether chance does not explain an FD. The rows of one customer agree on all that is said of customers,
    /// so where a finer column determines both sides, each of its groups is only one witness.
    fn is_telling(&self, arrow: &Arrow, fit: &Fit, singles: &Singles) -> bool {
        let (Profile { columns, table, pool, .. }, target) = (self.profile, right(arrow));
        let least = self.least_surprise * if arrow.left.len() > 1 { 1.5 } else { 1.0 };
        let is_finer = |&at: &usize| {
            let is_equivalent = matches!(arrow.left[..], [only] if singles.holds[only][at]);
            !is_equivalent && arrow.left.iter().chain([&target]).all(|&it| singles.holds[at][it])
        };
        let survives = |at: usize| {
            let groups = &columns[at].partition.members;
            // A value that has one row where the others have many is more likely a typo than a witness.
            let has_strays = is_few(groups.iter().filter(|rows| rows.len() == 1).count(), columns[at].filled);
            let witnesses =
                Vec::from_iter(groups.iter().filter(|it| it.len() > usize::from(has_strays)).map(|it| it[0]));
            let among = Partition::of(&table.project(&arrow.left).gather(&Rows::Listed(witnesses.clone())));
            let among = among.members.map(|&at| witnesses[at as usize]);
            Fit::of(among.iter(), &columns[target], pool).surprise >= least
        };
        fit.beats_chance(&columns[target])
            && fit.surprise >= least
            && (0..columns.len()).filter(is_finer).all(survives)
    }

    /// The FDs must have one left side.
    fn finding(&self, same: &mut [(Arrow, Fit)]) -> Finding {
        same.sort_by_key(|(arrow, _)| arrow.right);
        let (left, groups) = (&same[0].0.left, self.groups(&same[0].0.left));
        let mut rows = Vec::from_iter(
            same.iter().flat_map(|(_, fit)| fit.exceptions.iter().chain(&fit.scattered)).map(|it| it.row),
        );
        let weakness = weakness(rows.len(), same.iter().map(|(_, fit)| fit.tested).sum());
        rows.sort_unstable();
        let strangers =
            rows.chunk_by(|a, b| a == b).filter(|same| same.len() > 1).map(|same| same[0]).collect();
        rows.dedup();
        let example = same.iter().find_map(|(arrow, fit)| {
            let (column, first) = (right(arrow), fit.exceptions.first().or(fit.scattered.first())?);
            let [odd, usual] = [first.odd, first.usual].map(|id| self.profile.columns[column].value(id));
            Some(Example::Cell { column, odd, usual })
        });
        let right = same.iter().map(|(arrow, _)| right(arrow)).collect();
        Finding {
            proposal: Proposal::Fd { relation: self.profile.id, left: left.clone(), right },
            rows: groups.items().len(),
            groups: groups.occupied(),
            exceptions: rows.len(),
            strangers,
            example,
            weakness,
        }
    }
}

/// The share of the pairs with two values that disagree, or 1 if there are none.
fn discord(probes: &[[u32; 2]], right: &ColumnProfile) -> f64 {
    let (mut differing, mut compared) = (0, 0);
    for (a, b) in probes.iter().filter_map(|&[a, b]| right.id(a).zip(right.id(b))) {
        (differing, compared) = (differing + usize::from(a != b), compared + 1);
        if compared == FIRST_PROBES && 4 * differing > 3 * compared {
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
        && discord <= 0.45
        && (discord <= 0.8 * by_chance || (is_too_rare_to_tell && by_chance > 0.002))
}
