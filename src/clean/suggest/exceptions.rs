//! Whether the exceptions to an FD are dirt, or true.
//!
//! Mending fills nulls and corrects typos, which is mostly right. It also overwrites the *strays*, whose values are
//! unlike the winner's, and that needs evidence: surer dirt in the column, or strays that lie as errors do and
//! that a clear majority or a second FD outvotes. An FD is doubted without that evidence.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::clusters::{Clusters, counts};
use super::cover::Arrow;
use super::finding::Doubt;
use super::fit::{Exception, Fit};
use super::profile::Profile;

/// The strays look true if more than one in so many of a column's wrong cells is in a cluster. Chance puts about one
/// in twenty there.
const CLUSTERED: usize = 4;
/// A cell of surer dirt vouches for so many strays. Dirt that has one kind of error mostly has the others too.
const VOUCHED: usize = 4;
/// Strays that lie evenly in fewer groups than this may do so by chance.
const LEAST_BREADTH: f64 = 5.0;
/// A vote is clear if the winner has this many times the rows of the stray's value.
const CLEAR_MAJORITY: u32 = 3;
/// A share of the strays that leaves room for a few of another kind.
const NEARLY_ALL: f64 = 0.75;
/// Columns with fewer values, such as two flags, are often equal with neither being a copy of the other.
const LEAST_COPIED_VALUES: usize = 10;
/// How many strays are looked up in the other FDs.
const PROBES: usize = 512;

/// An FD with one column on the right, and its measure on all the rows.
pub struct Candidate {
    pub arrow: Arrow,
    pub fit: Fit,
    pub doubt: Option<Doubt>,
}

impl Candidate {
    pub fn right(&self) -> usize {
        self.arrow.right.expect("the arrow is an FD")
    }
}

/// Whether an FD that has too many exceptions to [hold](Fit::holds) may still be true, in a very dirty column.
pub fn may_be_dirt(fit: &Fit, mended: usize) -> bool {
    if !fit.holds_loosely() {
        return false;
    }
    let strays = Vec::from_iter(fit.strays().copied());
    let typos = fit.exceptions.len() - strays.len() + mended;
    (strays.len() <= typos || !are_mostly_close(&strays))
        && CLUSTERED * Clusters::of(&strays, fit).rows <= strays.len() + typos
}

/// Gives each candidate its doubt, if there is one. `determines` says whether one column nearly determines another.
pub fn judge(
    candidates: &mut [Candidate],
    profile: &Profile,
    determines: &(dyn Fn(usize, usize) -> bool + Sync),
) {
    // In the second round, the FDs that are beyond doubt explain some exceptions of the others.
    for is_first in [true, false] {
        let jury = Jury { candidates, profile, determines, is_first };
        let doubt = |own: &Candidate| if is_first || own.doubt.is_some() { jury.doubt(own) } else { None };
        let doubts: Vec<Option<Doubt>> = candidates.par_iter().map(doubt).collect();
        for (candidate, doubt) in candidates.iter_mut().zip(doubts) {
            candidate.doubt = doubt;
        }
    }
}

struct Jury<'a> {
    candidates: &'a [Candidate],
    profile: &'a Profile<'a>,
    determines: &'a (dyn Fn(usize, usize) -> bool + Sync),
    /// Whether no candidate has been judged yet.
    is_first: bool,
}

impl Jury<'_> {
    fn doubt(&self, own: &Candidate) -> Option<Doubt> {
        let fit = &own.fit;
        let column = &self.profile.columns[own.right()];
        if let Some(first) = fit.scattered.first() {
            return Some(Doubt::NoMajority(self.profile.values(&own.arrow.left, first.row)));
        }
        let strays = self.unexplained_strays(own);
        if strays.is_empty() {
            return None;
        }
        let typos = fit.exceptions.len() - fit.strays().count() + column.mended;
        let clusters = Clusters::of(&strays, fit);
        if CLUSTERED * clusters.rows > strays.len() + typos {
            let pairs = counts(strays.iter().map(|stray| (stray.odd, stray.usual)));
            let ((odd, usual), rows) = pairs.into_iter().min_by_key(|&(pair, rows)| (Reverse(rows), pair))?;
            return Some(match rows {
                1 => Doubt::Crowded { rows: clusters.rows },
                _ => Doubt::Recurring { rows, odd: column.value(odd), usual: column.value(usual) },
            });
        }
        if strays.len() <= VOUCHED * typos {
            return None;
        }
        if self.is_copy(own) {
            return Some(Doubt::Copy);
        }
        // In a column of two values, an error and a true exception have the same value, so there is less to see.
        let is_binary = fit.won.iter().filter(|&&rows| rows > 0).count() <= 2;
        let has_nulls = !is_binary && strays.len() <= VOUCHED * fit.nulls;
        if fit.holds() && has_nulls {
            return None;
        }
        let siblings = Vec::from_iter(self.others(own).filter(|other| other.arrow.left == own.arrow.left));
        let differs_elsewhere =
            |stray: &Exception| siblings.iter().any(|other| other.fit.winner_over(stray.row).is_some());
        if share(&strays, differs_elsewhere) > NEARLY_ALL {
            return Some(Doubt::Misplaced);
        }
        if are_mostly_close(&strays) && (is_binary || !self.are_confirmed(own, &strays)) {
            return Some(Doubt::CloseVotes);
        }
        let is_supported = if fit.holds() {
            let are_unheard_of = share(&strays, |stray| fit.won[stray.odd as usize] == 0) > 0.5;
            are_unheard_of || (clusters.breadth >= LEAST_BREADTH && !(is_binary && siblings.is_empty()))
        } else {
            // So much dirt would hardly keep to one column.
            let has_dirty_sibling = siblings.iter().any(|other| !other.fit.exceptions.is_empty());
            has_nulls || (clusters.breadth >= LEAST_BREADTH && !is_binary && has_dirty_sibling)
        };
        (!is_supported).then_some(Doubt::Unsupported)
    }

    fn others<'s>(&'s self, own: &'s Candidate) -> impl Iterator<Item = &'s Candidate> {
        self.candidates.iter().filter(|other| other.arrow != own.arrow)
    }

    /// The strays, but for those whose left side an FD beyond doubt corrects. They are in the wrong group.
    fn unexplained_strays(&self, own: &Candidate) -> Vec<Exception> {
        // The reverse FD would explain any exception, so it counts only where further columns blame the left side.
        let is_left_wrong = matches!(own.doubt, Some(Doubt::Misplaced));
        let corrects_left = |other: &&Candidate| {
            !self.is_first
                && other.doubt.is_none()
                && own.arrow.left.contains(&other.right())
                && (is_left_wrong || !other.arrow.left.contains(&own.right()))
        };
        let correcting = Vec::from_iter(self.others(own).filter(corrects_left));
        let is_explained = |row: u32| correcting.iter().any(|other| other.fit.winner_over(row).is_some());
        own.fit.strays().filter(|stray| !is_explained(stray.row)).copied().collect()
    }

    /// Whether the right side mostly has the very value of the left side, as a shipping address has that of the
    /// billing address. Such a column exists for the rows in which it differs.
    fn is_copy(&self, own: &Candidate) -> bool {
        let [left] = own.arrow.left[..] else { return false };
        let (left, right) = (&self.profile.columns[left], &self.profile.columns[own.right()]);
        let wins_in_own_group =
            |stray: &Exception| left.id(stray.row).map(|id| left.value(id)) == Some(right.value(stray.usual));
        right.distinct >= LEAST_COPIED_VALUES && share(&own.fit.exceptions, wins_in_own_group) > NEARLY_ALL
    }

    /// Whether an FD with an unrelated left side gives most of the strays the same new value.
    fn are_confirmed(&self, own: &Candidate, strays: &[Exception]) -> bool {
        let is_related = |a: usize, b: usize| a == b || (self.determines)(a, b) || (self.determines)(b, a);
        let is_witness = |other: &&Candidate| {
            other.right() == own.right()
                && other.fit.holds()
                && !other.arrow.left.iter().any(|&a| own.arrow.left.iter().any(|&b| is_related(a, b)))
        };
        let witnesses = Vec::from_iter(self.others(own).filter(is_witness));
        let is_confirmed = |stray: &Exception| {
            witnesses.iter().any(|other| other.fit.winner_over(stray.row) == Some(stray.usual))
        };
        share(strays, is_confirmed) > NEARLY_ALL
    }
}

/// Whether most of the strays lose their votes only narrowly, so that the winner might as well be the wrong one.
fn are_mostly_close(strays: &[Exception]) -> bool {
    2 * strays.iter().filter(|own| own.usual_rows < CLEAR_MAJORITY * own.odd_rows).count() > strays.len()
}

/// The share of a sample of the strays that pass a test.
fn share(strays: &[Exception], test: impl Fn(&Exception) -> bool) -> f64 {
    let probes = strays.iter().step_by(strays.len() / PROBES + 1);
    probes.clone().filter(|stray| test(stray)).count() as f64 / probes.count() as f64
}
