//! The vote under a JD or an MVD: which rows are strays, and which are missing.
//!
//! A *line* is the rows that agree on one part of the JD, such as those of one item in one chain. Some of them are
//! present, and the JD calls for the others. If at most half are present, they are strays. Without them the
//! line calls for nothing, and the lines that cross it are shorter. The absent rows that are left are missing.
//!
//! The table without its strays, and with the missing rows, satisfies the JD.

use std::cmp::Reverse;

use crate::budget::Budget;
use crate::cells::Partition;
use crate::error::Result;
use crate::table::{NONE, Rows, Table};

pub struct LineVote {
    /// The lines whose rows are strays, the emptiest first. No row is in two of them.
    pub strays: Vec<CountedLine>,
    /// Lines that between them lack all the missing rows. The one that lacks the most comes first.
    pub gaps: Vec<CountedLine>,
    pub missing: Table,
}

/// A line, without the rows that it shares with emptier lines of strays.
pub struct CountedLine {
    /// The columns that its rows agree on.
    pub part: Vec<usize>,
    /// Its rows in the table. There is at least one.
    pub rows: Vec<u32>,
    /// How many of those have no null.
    pub present: usize,
    /// The rows that it lacks, by their numbers among the absent rows.
    pub lacking: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Line {
    part: usize,
    number: u32,
}

/// How many rows of a line are present and absent, among those that are not ruled out.
#[derive(Clone, Copy, Default)]
struct Count {
    present: u32,
    absent: u32,
}

/// The rows of the table and then the absent rows, numbered together.
struct Lines<'a> {
    parts: &'a [Vec<usize>],
    first_absent: u32,
    /// For each part, its lines.
    partitions: Vec<Partition>,
    /// By part and line.
    counts: Vec<Vec<Count>>,
    /// For each row, whether it is in a line of strays.
    is_ruled_out: Vec<bool>,
}

impl LineVote {
    /// `absent` has the rows that the JD calls for and the table lacks, each once.
    pub fn of(table: &Table, absent: &Table, parts: &[Vec<usize>], budget: &Budget) -> Result<LineVote> {
        let mut lines = Lines::of(table, absent, parts);
        let strays = lines.rule_out_strays(budget)?;
        let missing = Rows::all(absent.len).retain(|row| !lines.is_ruled_out[table.len + row]);
        Ok(LineVote { strays, gaps: lines.gaps(), missing: absent.gather(&missing) })
    }
}

impl CountedLine {
    /// How many rows it would have if it lacked none.
    pub fn possible(&self) -> usize {
        self.present + self.lacking.len()
    }
}

impl Count {
    fn is_stray(self) -> bool {
        self.absent > 0 && self.present <= self.absent
    }

    fn share(self) -> f64 {
        f64::from(self.present) / f64::from(self.present + self.absent)
    }
}

impl<'a> Lines<'a> {
    fn of(table: &Table, absent: &Table, parts: &'a [Vec<usize>]) -> Lines<'a> {
        let mut all = table.clone();
        all.append(absent.clone());
        let partitions = Vec::from_iter(parts.iter().map(|part| Partition::of(&all.project(part))));
        let mut lines = Lines {
            parts,
            first_absent: table.len as u32,
            counts: partitions.iter().map(|own| vec![Count::default(); own.members.len()]).collect(),
            partitions,
            is_ruled_out: vec![false; all.len],
        };
        for row in 0..all.len as u32 {
            lines.recount(row, |count| count + 1);
        }
        lines
    }

    /// Changes the count of each line that has this row. A row with a null makes the JD call for others, but is
    /// never called for, so it is not counted.
    fn recount(&mut self, row: u32, change: impl Fn(u32) -> u32) {
        if self.partitions.iter().any(|partition| partition.ids[row as usize] == NONE) {
            return;
        }
        for (partition, counts) in self.partitions.iter().zip(&mut self.counts) {
            let Count { present, absent } = &mut counts[partition.ids[row as usize] as usize];
            let count = if row < self.first_absent { present } else { absent };
            *count = change(*count);
        }
    }

    fn count(&self, line: Line) -> Count {
        self.counts[line.part][line.number as usize]
    }

    /// The lines whose count passes a test. Those of the last part come first, so that in a tie
    /// `chain ->> shop` speaks of an item and its shops.
    fn matching(&self, test: impl Fn(Count) -> bool) -> Vec<Line> {
        let of_part =
            |part: usize| (0..self.counts[part].len() as u32).map(move |number| Line { part, number });
        (0..self.parts.len()).rev().flat_map(of_part).filter(|&line| test(self.count(line))).collect()
    }

    fn counted(&self, line: Line) -> CountedLine {
        let members = self.partitions[line.part].members(line.number).iter().copied();
        let (rows, absent): (Vec<u32>, Vec<u32>) =
            members.filter(|&row| !self.is_ruled_out[row as usize]).partition(|&row| row < self.first_absent);
        CountedLine {
            part: self.parts[line.part].clone(),
            rows,
            present: self.count(line).present as usize,
            lacking: absent.iter().map(|row| row - self.first_absent).collect(),
        }
    }

    /// The emptiest lines go first, since many strays can make a sound line look empty.
    fn rule_out_strays(&mut self, budget: &Budget) -> Result<Vec<CountedLine>> {
        let mut strays = Vec::new();
        loop {
            budget.check()?;
            let mut candidates = self.matching(Count::is_stray);
            if candidates.is_empty() {
                return Ok(strays);
            }
            candidates.sort_by(|&a, &b| self.count(a).share().total_cmp(&self.count(b).share()));
            for line in candidates {
                if !self.count(line).is_stray() {
                    continue;
                }
                let stray = self.counted(line);
                let first_absent = self.first_absent;
                for row in
                    stray.rows.iter().copied().chain(stray.lacking.iter().map(|row| row + first_absent))
                {
                    self.is_ruled_out[row as usize] = true;
                    self.recount(row, |count| count - 1);
                }
                if !stray.rows.is_empty() {
                    strays.push(stray);
                }
            }
        }
    }

    /// A shop that lacks many items is one gap, and so is an item that many shops lack.
    fn gaps(&self) -> Vec<CountedLine> {
        let mut candidates = self.matching(|count| count.absent > 0);
        candidates.sort_by_key(|&line| (Reverse(self.count(line).absent), self.count(line).present));
        let mut is_covered = vec![false; self.is_ruled_out.len() - self.first_absent as usize];
        let mut gaps = Vec::new();
        for line in candidates {
            let gap = self.counted(line);
            if gap.lacking.iter().all(|&row| is_covered[row as usize]) {
                continue;
            }
            for &row in &gap.lacking {
                is_covered[row as usize] = true;
            }
            gaps.push(gap);
        }
        gaps
    }
}
