//! Screening MVDs on *anchors*: a few random rows, each compared with all the others.
//!
//! Under an MVD each group is a grid. The rows that differ from an anchor only on one side, times those that differ
//! only on the other side, are then as many as the rows of its group.

use fastrand::Rng;
use foldhash::HashMap;
use rayon::prelude::*;

use super::columns::ColumnSet;
use crate::table::{Table, Value};

const ANCHORS: usize = 16;
/// An anchor is given up if rows differ from it in more sets of columns than this, which is unlike a grid.
const MOST_DIFFERENCES: usize = 2048;
/// A column goes with a seed if agreeing on the seed makes it differ this many times less often.
const GAIN: f64 = 3.0;
/// A column is as good as constant in a group if at most this share of the rows differ in it.
const NEARLY_CONSTANT: f64 = 0.1;

pub struct Anchors {
    width: usize,
    /// For each anchor, how the rows differ from it. The anchor itself is among them.
    differences: Vec<Vec<Difference>>,
}

/// Rows that differ from an anchor in exactly these columns.
#[derive(Clone, Copy)]
struct Difference {
    columns: ColumnSet,
    rows: usize,
}

impl Anchors {
    /// The table must have a row. No anchor has a null.
    pub fn of(table: &Table) -> Anchors {
        let mut rng = Rng::with_seed(0);
        let drawn = (0..8 * ANCHORS).map(|_| rng.usize(..table.len));
        let anchors = Vec::from_iter(drawn.filter(|&row| !table.row(row).any(Value::is_null)).take(ANCHORS));
        let differences = anchors.par_iter().filter_map(|&anchor| differences(table, anchor)).collect();
        Anchors { width: table.columns.len(), differences }
    }

    /// The same anchors, each with only the rows that agree with it on `columns`.
    pub fn within(&self, columns: ColumnSet) -> Anchors {
        let agreeing =
            |all: &Vec<Difference>| all.iter().copied().filter(|own| !own.columns.meets(columns)).collect();
        Anchors { width: self.width, differences: self.differences.iter().map(agreeing).collect() }
    }

    /// For each column, the share of the other rows that differ in it, on average over the anchors that have
    /// other rows. It is `None` if less than a third of the anchors do.
    pub fn discord(&self) -> Option<Discord> {
        let mut shares = vec![0.0; self.width];
        let mut anchors = 0;
        for differences in &self.differences {
            let others = count_rows(differences, |columns| !columns.is_empty());
            anchors += usize::from(others > 0);
            for difference in differences {
                for column in difference.columns.iter() {
                    shares[column] += difference.rows as f64 / others as f64;
                }
            }
        }
        self.is_enough(anchors).then(|| Discord(shares.iter().map(|sum| sum / anchors as f64).collect()))
    }

    /// How many sets of columns the rows differ in, summed over the anchors. Every question takes a pass over them.
    pub fn size(&self) -> usize {
        self.differences.iter().map(Vec::len).sum()
    }

    /// Whether the rows around the anchors look like grids, with `side` along one edge. A group that is a single
    /// line is evidence neither way.
    pub fn are_grids(&self, side: ColumnSet) -> bool {
        let mut grids = 0;
        let mut misfits = 0;
        for differences in &self.differences {
            let along = count_rows(differences, |columns| side.includes(columns));
            let across = count_rows(differences, |columns| !side.meets(columns));
            let all = count_rows(differences, |_| true);
            if along == all || across == all {
                continue;
            }
            if 4 * (along * across).abs_diff(all) <= all {
                grids += 1;
            } else {
                misfits += 1;
            }
        }
        self.is_enough(grids) && grids >= misfits
    }

    fn is_enough(&self, anchors: usize) -> bool {
        anchors > 0 && 3 * anchors >= self.differences.len()
    }
}

/// For each column, how often it differs between an anchor and another row of its group.
pub struct Discord(Vec<f64>);

impl Discord {
    pub fn constants(&self) -> ColumnSet {
        (0..self.0.len()).filter(|&column| self.0[column] <= NEARLY_CONSTANT).collect()
    }

    /// The columns that differ far less often than they do in the `coarser` groups.
    pub fn settled_since(&self, coarser: &Discord) -> ColumnSet {
        (0..self.0.len()).filter(|&column| self.0[column] * GAIN < coarser.0[column]).collect()
    }
}

fn differences(table: &Table, anchor: usize) -> Option<Vec<Difference>> {
    let own = Vec::from_iter(table.row(anchor));
    let mut counts: HashMap<ColumnSet, usize> = HashMap::default();
    for row in 0..table.len {
        let differs = table.row(row).zip(&own).map(|(value, &own)| value != own);
        *counts.entry(ColumnSet::of_flags(differs)).or_default() += 1;
        if counts.len() > MOST_DIFFERENCES {
            return None;
        }
    }
    let mut differences =
        Vec::from_iter(counts.into_iter().map(|(columns, rows)| Difference { columns, rows }));
    // Sums of shares must not depend on the order of a hash table.
    differences.sort_unstable_by_key(|difference| difference.columns);
    Some(differences)
}

fn count_rows(differences: &[Difference], test: impl Fn(ColumnSet) -> bool) -> usize {
    differences.iter().filter(|difference| test(difference.columns)).map(|difference| difference.rows).sum()
}
