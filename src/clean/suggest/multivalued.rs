//! The search for MVDs with up to two columns on the left.
//!
//! The right side grows from a *seed* of one or two columns, by the columns that the seed determines within a
//! group. A candidate that passes on the anchors is measured on all the rows, by the vote of `check --summary`.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::anchors::Anchors;
use super::columns::ColumnSet;
use super::cover::{self, Arrow, Join};
use super::finding::{Example, Finding, Proposal, weakness};
use super::profile::{ColumnProfile, Profile, is_few};
use crate::budget::Budget;
use crate::cells::Partition;
use crate::clean::lines::LineVote;
use crate::error::Result;
use crate::table::{Lists, NONE, Rows, Table, Value};

/// Only this many columns, from the left, are tried on the left side and as seeds.
const TRIED_COLUMNS: usize = 16;
/// Pairs of columns are many, so they are tried on the left, and as seeds, only up to this [`Anchors::size`].
const SIZE_FOR_PAIRED_LEFTS: usize = 4096;
const SIZE_FOR_PAIRED_SEEDS: usize = 512;
/// The most candidates that are measured on all the rows.
const MOST_TRIALS: usize = 12;
/// An MVD must predict this many rows, for their presence to mean something.
const LEAST_TESTED: usize = 12;
/// This many strays with one rare value are too many alike to be errors.
const LEAST_SYSTEMATIC: usize = 3;
/// An MVD is left out if it calls for this many more absent rows than the table has rows.
const MOST_EXCESS: usize = 1_000_000;

/// The right sides that pass on the anchors, for one left side.
struct Candidates {
    left: ColumnSet,
    /// The left side, and the columns that it seems to determine. Those may be on either side.
    fixed: ColumnSet,
    rights: Vec<ColumnSet>,
}

/// No finding follows from the earlier ones together with the keys and FDs in `arrows` and the JDs in `stated`,
/// each of which is given by its parts.
pub fn find(
    profile: &Profile,
    weights: &[u32],
    arrows: &[Arrow],
    stated: &[Vec<Vec<usize>>],
    budget: &Budget,
) -> Result<Vec<Finding>> {
    if !may_have_grids(profile) {
        return Ok(Vec::new());
    }
    let table = profile.table.gather(&Rows::Range(0..profile.facts));
    let all = ColumnSet::from_iter(0..table.columns.len());
    let mut known = Vec::from_iter(arrows.iter().map(|arrow| Join::of_arrow(arrow, all)));
    known.extend(stated.iter().map(|parts| Join::of_parts(parts)));

    let mut findings = Vec::new();
    let mut trials = 0;
    for Candidates { left, fixed, rights } in screen(profile, &table, budget)? {
        let mut measured = Vec::new();
        for right in rights {
            if trials < MOST_TRIALS && !cover::implies_mvd(&known, fixed, right, all) {
                trials += 1;
                measured.extend(
                    measure(profile, &table, weights, [left, right], budget)?.map(|own| (right, own)),
                );
            }
        }
        // Several candidates may be one MVD, but for where they put a column that seldom differs.
        measured.sort_by_key(|(right, finding)| (finding.exceptions, *right));
        for (right, finding) in measured {
            if !cover::implies_mvd(&known, fixed, right, all) {
                known.push(Join::of_mvd(left, right, all));
                findings.push(finding);
            }
        }
    }
    Ok(findings)
}

/// A grid repeats each value of each column. Rows that are drawn at random can fill a grid too, but only by
/// repeating each other.
fn may_have_grids(profile: &Profile) -> bool {
    profile.columns.len() <= ColumnSet::CAPACITY
        && profile.facts > LEAST_TESTED
        && !profile.columns.iter().any(ColumnProfile::is_nearly_unique)
        && is_few(profile.table.len - profile.facts, profile.table.len)
}

/// The left sides with larger groups come first, since an MVD on them may imply the others.
fn screen(profile: &Profile, table: &Table, budget: &Budget) -> Result<Vec<Candidates>> {
    let anchors = Anchors::of(table);
    let varying = (0..table.columns.len()).take(TRIED_COLUMNS).filter(|&at| profile.columns[at].distinct > 1);
    let mut columns = Vec::from_iter(varying);
    let single_seeds = singles(&columns);
    let all_seeds = [single_seeds.clone(), pairs(&columns)].concat();
    columns.retain(|&at| !profile.columns[at].is_measure);
    columns.sort_by_key(|&at| Reverse(profile.columns[at].pairs as u64));
    let mut lefts = [vec![ColumnSet::default()], singles(&columns)].concat();
    if anchors.size() <= SIZE_FOR_PAIRED_LEFTS {
        lefts.extend(pairs(&columns));
    }
    let of_left = |&left: &ColumnSet| {
        budget.check()?;
        let groups = anchors.within(left);
        let seeds = if groups.size() <= SIZE_FOR_PAIRED_SEEDS { &all_seeds } else { &single_seeds };
        Ok(candidates(left, seeds, &groups))
    };
    Ok(lefts.par_iter().map(of_left).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

fn singles(columns: &[usize]) -> Vec<ColumnSet> {
    columns.iter().map(|&column| ColumnSet::from_iter([column])).collect()
}

fn pairs(columns: &[usize]) -> Vec<ColumnSet> {
    let mut pairs = Vec::new();
    for (at, &first) in columns.iter().enumerate() {
        pairs.extend(columns[at + 1..].iter().map(|&second| ColumnSet::from_iter([first, second])));
    }
    pairs
}

fn candidates(left: ColumnSet, seeds: &[ColumnSet], groups: &Anchors) -> Option<Candidates> {
    let in_groups = groups.discord()?;
    let fixed = in_groups.constants();
    let mut rights = Vec::new();
    for &seed in seeds.iter().filter(|seed| !seed.meets(fixed)) {
        let Some(in_lines) = groups.within(seed).discord() else { continue };
        let settled = in_lines.settled_since(&in_groups);
        // A column that seldom differs may belong to the seed, or may only have a typo elsewhere in the group.
        for right in [settled.without(fixed), settled] {
            if !rights.contains(&right) && groups.are_grids(right) {
                rights.push(right);
            }
        }
    }
    Some(Candidates { left, fixed, rights })
}

/// The finding for `left ->> right`, if it nearly holds, and predicts enough of the rows to be more than an FD.
fn measure(
    profile: &Profile,
    table: &Table,
    weights: &[u32],
    [left, right]: [ColumnSet; 2],
    budget: &Budget,
) -> Result<Option<Finding>> {
    budget.check()?;
    let all = ColumnSet::from_iter(0..table.columns.len());
    let parts = [left.with(right), all.without(right)].map(|part| Vec::from_iter(part.iter()));
    let left = Vec::from_iter(left.iter());
    let grids = Grids::of(table, &left, &parts);
    let Some(absent) = grids.absent_rows(table, &parts[0]) else { return Ok(None) };
    let vote = LineVote::of(table, &absent, &parts, budget)?;

    let mut is_sound = Rows::all(table.len).map(|row| !table.row(row).any(Value::is_null));
    let rows = (0..table.len).filter(|&row| is_sound[row]).map(|row| weights[row] as usize).sum();
    let strays = Vec::from_iter(vote.strays.iter().flat_map(|line| &line.rows).copied());
    for &row in &strays {
        is_sound[row as usize] = false;
    }
    let missing = vote.missing.len;
    let exceptions = missing + strays.iter().map(|&row| weights[row as usize] as usize).sum::<usize>();
    let tested = grids.predicted(&is_sound, missing);
    let is_tested = tested >= LEAST_TESTED && 5 * tested >= table.len;
    if !is_tested || !is_few(exceptions, tested) || are_systematic(&strays, profile) {
        return Ok(None);
    }
    let example = vote.strays.first().or(vote.gaps.first()).map(|line| Example::Line {
        columns: line.part.clone(),
        values: profile.values(&line.part, line.rows[0]),
        present: line.present,
        possible: line.possible(),
    });
    let proposal = Proposal::Mvd { relation: profile.id, left, right: right.iter().collect() };
    Ok(Some(Finding {
        rows,
        groups: grids.groups.members.occupied(),
        exceptions,
        missing,
        example,
        ..Finding::of(proposal, weakness(exceptions, tested))
    }))
}

/// Whether the strays are most of the rows with some rare value of a nearly constant column. The MVD then holds only
/// because that column says so little.
fn are_systematic(strays: &[u32], profile: &Profile) -> bool {
    profile.columns.iter().filter(|column| column.chance() > 0.5).any(|column| {
        let mut ids = Vec::from_iter(strays.iter().filter_map(|&row| column.id(row)));
        ids.sort_unstable();
        let mut alike = ids.chunk_by(|a, b| a == b);
        alike.any(|run| run.len() >= LEAST_SYSTEMATIC && 2 * run.len() >= column.frequency(run[0]))
    })
}

/// The groups of an MVD, and their lines along each of its two parts.
struct Grids {
    groups: Partition,
    lines: [Partition; 2],
}

impl Grids {
    fn of(table: &Table, left: &[usize], parts: &[Vec<usize>; 2]) -> Grids {
        let partition = |columns: &[usize]| Partition::of(&table.project(columns));
        Grids { groups: partition(left), lines: parts.each_ref().map(|part| partition(part)) }
    }

    /// For each group, the first row of each of its lines along one part.
    fn firsts(&self, part: usize) -> Lists<u32> {
        let firsts = self.lines[part].members.iter().filter_map(|rows| rows.first().copied());
        Lists::from_pairs(
            self.groups.members.len(),
            firsts.map(|row| (self.groups.ids[row as usize] as usize, row)),
        )
    }

    /// The rows that the MVD calls for and the table lacks, unless they are too many.
    fn absent_rows(&self, table: &Table, first_part: &[usize]) -> Option<Table> {
        let [down, across] = [0, 1].map(|part| self.firsts(part));
        let cells: usize =
            down.iter().zip(across.iter()).map(|(down, across)| down.len() * across.len()).sum();
        if cells > 2 * table.len + MOST_EXCESS {
            return None;
        }
        let [of_first, of_second] = &self.lines;
        // For each line of the second part, the first row of the last line that was seen to cross it.
        let mut crossed_by = vec![NONE; of_second.members.len()];
        let mut from_first = Vec::new();
        let mut from_second = Vec::new();
        for (down, across) in down.iter().zip(across.iter()) {
            for &first in down {
                for &row in of_first.members(of_first.ids[first as usize]) {
                    if let Some(crossing) = crossed_by.get_mut(of_second.ids[row as usize] as usize) {
                        *crossing = first;
                    }
                }
                for &second in across {
                    if crossed_by[of_second.ids[second as usize] as usize] != first {
                        from_first.push(first);
                        from_second.push(second);
                    }
                }
            }
        }
        let mut absent = table.gather(&Rows::Listed(from_second));
        let from_first = Rows::Listed(from_first);
        for &column in first_part {
            absent.columns[column] = from_first.gather(&table.columns[column]);
        }
        Some(absent)
    }

    /// How many of the sound and the missing rows follow from the others. They fill the grids, and one line along
    /// each edge of a grid gives all the rest.
    fn predicted(&self, is_sound: &[bool], missing: usize) -> usize {
        let has_sound_row = |rows: &&[u32]| rows.iter().any(|&row| is_sound[row as usize]);
        let count = |partition: &Partition| partition.members.iter().filter(has_sound_row).count();
        let cells = is_sound.iter().filter(|&&is_sound| is_sound).count() + missing;
        cells + count(&self.groups) - self.lines.iter().map(count).sum::<usize>()
    }
}
