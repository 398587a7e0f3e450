//! Whether exceptions lie as errors do.
//!
//! Errors strike rows one by one, so they fall on the groups in proportion to their sizes, and a wrong value is as
//! likely in one group as in the next. True exceptions have a cause, and so they cluster: in a few groups, or as
//! one value that keeps taking the place of another.

use std::hash::Hash;

use foldhash::HashMap;

use super::fit::{Exception, Fit};

/// A cluster needs this much surprise. It is that of an event with a chance of one in twenty.
const LEAST_SURPRISE: f64 = 3.0;

pub struct Clusters {
    /// How many of the exceptions are in a cluster.
    pub rows: usize,
    /// Among how many groups of equal size errors would fall as they do among these. With few, no cluster can show.
    pub breadth: f64,
}

impl Clusters {
    /// The clusters among some of the exceptions of a fit.
    pub fn of(exceptions: &[Exception], fit: &Fit) -> Clusters {
        let by_odd = counts(exceptions.iter().map(|own| own.odd));
        let by_group = counts(exceptions.iter().map(|own| own.group));
        let by_group_and_odd = counts(exceptions.iter().map(|own| (own.group, own.odd)));
        let by_usual_and_odd = counts(exceptions.iter().map(|own| (own.usual, own.odd)));

        // A value can be an exception only in the rows of the groups where it does not win.
        let open_rows = |value: u32| (fit.shared - fit.won[value as usize] as usize).max(1) as f64;
        let rate = |value: u32| by_odd.get(&value).map_or(0.0, |&rows| rows as f64 / open_rows(value));
        let total_rate: f64 = exceptions.iter().map(|own| 1.0 / open_rows(own.odd)).sum();
        let due_share = |group: usize| {
            let vote = &fit.votes[group];
            f64::from(vote.rows) * (total_rate - rate(vote.usual)) / exceptions.len() as f64
        };

        let is_clustered = |&&Exception { group, odd, usual, .. }: &&Exception| {
            let share_of = |rows: u32| f64::from(rows) / open_rows(odd);
            let group_rows = fit.votes[group as usize].rows;
            is_cluster(by_group[&group], exceptions.len(), due_share(group as usize))
                || is_cluster(by_group_and_odd[&(group, odd)], by_odd[&odd], share_of(group_rows))
                || is_cluster(
                    by_usual_and_odd[&(usual, odd)],
                    by_odd[&odd],
                    share_of(fit.won[usual as usize]),
                )
        };
        Clusters {
            rows: exceptions.iter().filter(is_clustered).count(),
            breadth: 1.0 / (0..fit.votes.len()).map(|group| due_share(group).powi(2)).sum::<f64>(),
        }
    }
}

pub fn counts<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> HashMap<K, usize> {
    let mut counts = HashMap::default();
    for key in keys {
        *counts.entry(key).or_default() += 1;
    }
    counts
}

/// Whether chance would hardly put `inside` of `all` exceptions in a place that is due `share` of them, by the
/// Chernoff bound. The first one only picks the place, and so does not count.
pub fn is_cluster(inside: usize, all: usize, share: f64) -> bool {
    let others = (all - 1) as f64;
    let others_inside = (inside - 1) as f64;
    if others_inside <= others * share.max(0.0) {
        return false;
    }
    let surprise = |count: f64, due: f64| if count > 0.0 { count * (count / due).ln() } else { 0.0 };
    surprise(others_inside, others * share) + surprise(others - others_inside, others * (1.0 - share))
        >= LEAST_SURPRISE
}
