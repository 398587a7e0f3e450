//! Relations in which several sources report on the same things, and often disagree.
//!
//! A key then consists of the source and the *subject*, and the subject determines what is reported, however many rows
//! break that. Whom to believe is found by a weighted vote. A source weighs more the more often it has sided with the
//! winner, and sources that copy each other share their weight, since a copy is no further evidence.

use std::cmp::Reverse;

use super::clusters::{counts, is_cluster};
use super::cover::{self, Arrow};
use super::dependencies;
use super::exceptions::Candidate;
use super::finding::{Example, Finding, Proposal, weakness};
use super::fit::Fit;
use super::names;
use super::profile::{ColumnProfile, Profile};
use crate::budget::Budget;
use crate::cells::Partition;
use crate::error::Result;
use crate::table::{Lists, Type};

/// Two sources have no majority between them. More than the most are not compared in pairs.
const SOURCES: std::ops::RangeInclusive<usize> = 3..=256;
/// How many subjects are sampled to find the reported columns, and to compare the sources.
const SUBJECTS: usize = 1024;
/// If a column is not named as the source, it needs a null for every so many disagreements. Shops that differ on
/// a price are all right, but they leave no gaps that the others fill.
const DISAGREEMENTS_PER_NULL: usize = 4;
/// A source copies another if that one makes this share of its reports too, and this share of those are equal.
const COPIED_SHARE: f64 = 0.8;
const EQUAL_SHARE: f64 = 0.98;
/// A source needs this many reports to be ranked, or to be seen to copy.
const LEAST_REPORTS: usize = 20;
/// The votes are held so many times, each time with the weights that the sources have earned in the last.
const ROUNDS: usize = 5;
/// How many different false values a wrong report is taken to choose from.
const FALSE_VALUES: f64 = 10.0;

/// The FDs from the subject of one of the `known` keys to what its sources report. Then, if `may_rank`, a preference
/// among the sources, where that does better than a count of rows.
pub fn find(profile: &Profile, known: &[Arrow], may_rank: bool, budget: &Budget) -> Result<Vec<Finding>> {
    for key in known.iter().filter(|arrow| arrow.right.is_none() && arrow.left.len() > 1) {
        for &source in &key.left {
            let column = &profile.columns[source];
            if column.kind != Some(Type::Text) || !SOURCES.contains(&column.distinct) {
                continue;
            }
            let subject = Vec::from_iter(key.left.iter().copied().filter(|&at| at != source));
            let groups = Partition::of(&profile.table.project(&subject)).members;
            let mut reported = reported(profile, &subject, source, &groups, budget)?;
            if !are_disputed(&reported, profile, source) {
                continue;
            }
            let ranking = if may_rank { ranking(profile, source, &groups, &reported, budget)? } else { None };
            reported.retain(|own| !cover::implies(known.iter(), &own.arrow));
            let dependency = (!reported.is_empty()).then(|| Finding {
                source: Some(source),
                ..dependencies::finding(profile, &reported, &groups)
            });
            return Ok(dependency.into_iter().chain(ranking).collect());
        }
    }
    Ok(Vec::new())
}

fn sampled(groups: &Lists<u32>) -> impl Iterator<Item = &[u32]> {
    groups.iter().step_by(groups.len() / SUBJECTS + 1)
}

/// The FDs from the subject to the columns on which its sources agree far more often than chance would.
fn reported(
    profile: &Profile,
    subject: &[usize],
    source: usize,
    groups: &Lists<u32>,
    budget: &Budget,
) -> Result<Vec<Candidate>> {
    let mut reported = Vec::new();
    for (at, column) in profile.columns.iter().enumerate() {
        budget.check()?;
        if at == source
            || subject.contains(&at)
            || !Fit::of(sampled(groups), column, profile.pool).is_consensus()
        {
            continue;
        }
        let fit = Fit::of(groups.iter(), column, profile.pool);
        if fit.is_consensus() {
            reported.push(Candidate {
                arrow: Arrow { left: subject.into(), right: Some(at) },
                fit,
                doubt: None,
            });
        }
    }
    Ok(reported)
}

/// Whether the rows disagree as sources do. Either the column's name says so, or some sources disagree far more
/// often than others and there are gaps to fill.
fn are_disputed(reported: &[Candidate], profile: &Profile, source: usize) -> bool {
    let exceptions = Vec::from_iter(reported.iter().flat_map(|own| &own.fit.exceptions));
    if names::is_source(&profile.relation.columns[source].name) {
        return !exceptions.is_empty();
    }
    let sources = &profile.columns[source];
    let by_source = counts(exceptions.iter().filter_map(|own| sources.id(own.row)));
    let is_erratic = |&(&id, &rows): &(&u32, &usize)| {
        is_cluster(rows, exceptions.len(), sources.frequency(id) as f64 / sources.filled as f64)
    };
    let of_erratic: usize = by_source.iter().filter(is_erratic).map(|(_, rows)| rows).sum();
    let nulls: usize =
        reported.iter().filter(|own| !own.fit.exceptions.is_empty()).map(|own| own.fit.nulls).sum();
    2 * of_erratic > exceptions.len() && exceptions.len() <= DISAGREEMENTS_PER_NULL * nulls
}

/// What a source says of one cell of one subject. Both are numbers among the values of their columns.
#[derive(Clone, Copy)]
struct Report {
    source: usize,
    value: u32,
}

/// How often the reports of a source agree with the winners, or with those of another source.
#[derive(Clone, Copy, Default)]
struct Record {
    reports: usize,
    agreed: usize,
}

impl Record {
    fn weakness(self) -> f64 {
        weakness(self.reports - self.agreed, self.reports)
    }

    /// The logarithm of how much likelier the source is to report the true value than any one false value.
    fn weight(self) -> f64 {
        (FALSE_VALUES * (1.0 - self.weakness()) / self.weakness()).ln().max(0.0)
    }
}

/// The outcome of the votes under some weights.
struct Standing {
    winners: Vec<Option<u32>>,
    /// For each source.
    records: Vec<Record>,
    overall: Record,
}

impl Standing {
    fn of(votes: &[Vec<Report>], weights: &[f64]) -> Standing {
        let winners = Vec::from_iter(votes.iter().map(|reports| winner(reports, |own| weights[own])));
        let mut records = vec![Record::default(); weights.len()];
        let mut overall = Record::default();
        for (reports, winner) in votes.iter().zip(&winners).filter(|(_, winner)| winner.is_some()) {
            for report in reports {
                for record in [&mut records[report.source], &mut overall] {
                    record.reports += 1;
                    record.agreed += usize::from(Some(report.value) == *winner);
                }
            }
        }
        Standing { winners, records, overall }
    }
}

/// A preference for the sources that agree with the weighted vote more often than sources do on the whole. There is
/// none unless it gives the winners of that vote more often than a count of rows does.
fn ranking(
    profile: &Profile,
    source: usize,
    groups: &Lists<u32>,
    reported: &[Candidate],
    budget: &Budget,
) -> Result<Option<Finding>> {
    let sources = &profile.columns[source];
    let mut votes: Vec<Vec<Report>> = Vec::new();
    for column in reported.iter().map(|own| &profile.columns[own.right()]) {
        let report = |&row: &u32| Some(Report { source: sources.id(row)? as usize, value: column.id(row)? });
        votes.extend(sampled(groups).map(|rows| Vec::from_iter(rows.iter().filter_map(report))));
    }
    votes.retain(|reports| reports.iter().any(|report| report.value != reports[0].value));
    let independence = independence(&votes, sources, budget)?;
    let mut standing = Standing::of(&votes, &independence);
    for _ in 1..ROUNDS {
        budget.check()?;
        let weight = |(record, share): (&Record, &f64)| share * record.weight();
        standing =
            Standing::of(&votes, &Vec::from_iter(standing.records.iter().zip(&independence).map(weight)));
    }
    let Standing { winners, records, overall } = standing;
    let mut best = Vec::from_iter(0..records.len());
    best.retain(|&own| records[own].reports >= LEAST_REPORTS && records[own].weakness() < overall.weakness());
    best.sort_by(|&a, &b| records[a].weakness().total_cmp(&records[b].weakness()));

    let rank = |report: &Report| best.iter().position(|&own| own == report.source);
    let mut gain = 0;
    for (reports, weighted) in votes.iter().zip(&winners).filter(|(_, winner)| winner.is_some()) {
        let counted = winner(reports, |_| 1.0);
        let ranked = reports.iter().filter_map(|report| Some((rank(report)?, report.value))).min();
        let preferred = ranked.map(|(_, value)| value).or(counted);
        gain += i64::from(preferred == *weighted) - i64::from(counted == *weighted);
    }
    let Some(&first) = best.first().filter(|_| gain > 0) else { return Ok(None) };
    let order = Vec::from_iter(best.iter().map(|&own| sources.value(own as u32)));
    let percent = |record: Record| 100 * record.agreed / record.reports;
    Ok(Some(Finding {
        example: Some(Example::Agreement {
            best: percent(records[first]),
            overall: percent(overall),
            copiers: independence.iter().filter(|&&share| share < 1.0).count(),
        }),
        rows: sources.filled,
        groups: sources.distinct,
        // It breaks nothing, and comes after the rules whose votes it decides.
        ..Finding::of(Proposal::Prefer { relation: profile.id, column: source, order }, 1.0)
    }))
}

/// For each source, one over the number of sources that it may have copied, itself included.
fn independence(votes: &[Vec<Report>], sources: &ColumnProfile, budget: &Budget) -> Result<Vec<f64>> {
    let count = sources.partition.keys.len;
    // For each pair of sources, how the reports of the first compare with those of the second.
    let mut pairs = vec![vec![Record::default(); count]; count];
    for reports in votes {
        budget.check()?;
        for one in reports.iter().take(count) {
            for other in reports.iter().take(count) {
                let record = &mut pairs[one.source][other.source];
                record.reports += 1;
                record.agreed += usize::from(one.value == other.value);
            }
        }
    }
    let weight = |(own, records): (usize, &Vec<Record>)| {
        let is_copied = |record: &&Record| {
            record.reports >= LEAST_REPORTS
                && record.reports as f64 >= COPIED_SHARE * records[own].reports as f64
                && record.agreed as f64 >= EQUAL_SHARE * record.reports as f64
        };
        1.0 / records.iter().filter(is_copied).count().max(1) as f64
    };
    Ok(pairs.iter().enumerate().map(weight).collect())
}

/// The value with the most weight, unless another has as much.
fn winner(reports: &[Report], weight: impl Fn(usize) -> f64) -> Option<u32> {
    /// Weights are added in whole parts, so that equal sums are equal.
    const PARTS: f64 = 720_720.0;
    let mut sorted = reports.to_vec();
    sorted.sort_unstable_by_key(|report| report.value);
    let total =
        |same: &[Report]| same.iter().map(|own| (weight(own.source) * PARTS).round() as u64).sum::<u64>();
    let mut totals =
        Vec::from_iter(sorted.chunk_by(|a, b| a.value == b.value).map(|same| (total(same), same[0].value)));
    totals.sort_unstable_by_key(|&(total, _)| Reverse(total));
    match totals[..] {
        [(first, _), (second, _), ..] if first == second => None,
        _ => totals.first().map(|&(_, value)| value),
    }
}
