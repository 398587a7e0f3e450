//! Takes one option of each choice that the cheapest cell repairs leave open. The first of these decides:
//!
//! 1. Which cells an option empties. It is best to empty one that an FD can fill again.
//! 2. Values that are at least twice as common in their columns, since a typo is rare.
//! 3. Leaving the earliest row as it is. A choice that is left to this is a *tie*.
//!
//! Commonness does not add up over the cells, and how choices are nested depends on the order of the rows. So a choice
//! that is left to step 2, above another that is left to it, counts as a tie too.

use foldhash::HashMap;
use rayon::prelude::*;

use super::grid::CellSet;
use crate::cells::{Choices, Correction, EditedRelation, OpenValue, OptionId};
use crate::clean::identity::identifying_columns;
use crate::program::{Program, RelId};
use crate::table::{Lists, Pool, Value};

/// How much more common than another the values of an option are if they are twice as common.
const DOUBLING: u64 = 1 << 20;

pub struct TieBreak {
    /// For each option, whether another has beaten it, or one that it is under.
    is_beaten: Vec<bool>,
    /// For each choice.
    is_tie: Vec<bool>,
}

/// The value that an option gives to one cell.
#[derive(Clone, Copy)]
struct Outcome {
    row: u32,
    column: u32,
    is_change: bool,
    /// How much speaks against emptying the cell, if the option does.
    harm: u32,
    /// How many given rows have the value in this column. It is 0 for null.
    frequency: u32,
}

/// What speaks for an option, together with the best options under it.
struct Merit {
    harm: u32,
    /// The sum, over the columns, of the logarithm of the least frequency.
    commonness: u64,
    changed_rows: Vec<u32>,
}

impl TieBreak {
    pub fn of(
        choices: &Choices,
        relations: &[(RelId, &EditedRelation)],
        program: &Program,
        pool: &Pool,
    ) -> TieBreak {
        let mut all = Vec::new();
        for &(id, edited) in relations {
            let identifying = identifying_columns(program, id);
            for column in (0..edited.open.len()).filter(|&column| !edited.open[column].is_empty()) {
                let is_needed = identifying.contains(&column) || program.is_required(id, column);
                all.extend(outcomes(edited, column, is_needed, pool));
            }
        }
        let outcomes = Lists::from_pairs(choices.option_count(), all.into_iter());

        let mut is_beaten = vec![false; choices.option_count()];
        let mut is_tie = vec![false; choices.len()];
        let mut is_contested = vec![false; choices.len()];
        let options = choices.options();
        for choice in (0..choices.len()).rev() {
            let merit = |&option: &OptionId| {
                let standing = choices.subtree(option).filter(|&own| !is_beaten[own as usize]);
                Merit::of(standing.flat_map(|own| &outcomes[own as usize]))
            };
            let merits: Vec<Merit> = options[choice].iter().map(merit).collect();
            let best;
            (best, is_tie[choice]) = best_of(&merits);
            let is_harmless = |&at: &usize| merits[at].harm == merits[best].harm;
            let rivals = Vec::from_iter((0..merits.len()).filter(is_harmless).map(|at| options[choice][at]));
            if rivals.len() > 1 {
                let mut below = rivals.iter().flat_map(|&option| choices.subtree(option));
                is_tie[choice] |= below.any(|own| is_contested[choices.choice_of(OptionId(own))]);
                is_contested[choice] = true;
            }
            for &option in options[choice].iter().filter(|&&option| option != options[choice][best]) {
                let subtree = choices.subtree(option);
                is_beaten[subtree.start as usize..subtree.end as usize].fill(true);
            }
        }
        TieBreak { is_beaten, is_tie }
    }

    pub fn takes(&self, option: OptionId) -> bool {
        !self.is_beaten[option.at()]
    }

    /// Whether an option belongs to a tie, or lies under one.
    pub fn is_tied(&self, option: OptionId, choices: &Choices) -> bool {
        choices.path(option).any(|own| self.is_tie[choices.choice_of(own)])
    }
}

/// Adds the cells that get their values from an option for which `is_marked` holds.
pub fn mark_open_cells(edited: &EditedRelation, is_marked: impl Fn(OptionId) -> bool, cells: &mut CellSet) {
    for (column, open) in edited.open.iter().enumerate() {
        for value in open.iter().filter(|value| is_marked(value.option)) {
            cells.insert(value.row, column);
        }
    }
}

/// The outcomes in one column, each with the number of its option.
fn outcomes(edited: &EditedRelation, column: usize, is_needed: bool, pool: &Pool) -> Vec<(usize, Outcome)> {
    let votes = &edited.votes;
    let given = &votes.terms.columns[column];
    let mut frequencies: HashMap<Value, u32> =
        edited.open[column].iter().map(|open| (open.value, 0)).collect();
    for (value, weight) in given.iter().zip(&votes.weights).filter(|(value, _)| !value.is_null()) {
        if let Some(frequency) = frequencies.get_mut(value) {
            *frequency += weight;
        }
    }
    let harm_of_emptying = |row: u32| match votes.correction(row as usize, column, pool) {
        Correction::Fits => 0,
        _ if is_needed => 3,
        Correction::None => 1,
        Correction::Clashes => 2,
    };
    let outcome = |&OpenValue { row, value, option }: &OpenValue| {
        let is_change = value != given[row as usize];
        let harm = if is_change && value.is_null() { harm_of_emptying(row) } else { 0 };
        (option.at(), Outcome { row, column: column as u32, is_change, harm, frequency: frequencies[&value] })
    };
    edited.open[column].par_iter().map(outcome).collect()
}

impl Merit {
    fn of<'a>(outcomes: impl Iterator<Item = &'a Outcome>) -> Merit {
        let mut merit = Merit { harm: 0, commonness: 0, changed_rows: Vec::new() };
        let mut frequencies = Vec::new();
        for outcome in outcomes {
            merit.harm += outcome.harm;
            if outcome.is_change {
                merit.changed_rows.push(outcome.row);
            }
            if outcome.frequency > 0 {
                frequencies.push((outcome.column, outcome.frequency));
            }
        }
        merit.changed_rows.sort_unstable();
        frequencies.sort_unstable();
        for of_column in frequencies.chunk_by(|a, b| a.0 == b.0) {
            merit.commonness += (f64::from(of_column[0].1).log2() * DOUBLING as f64).round() as u64;
        }
        merit
    }
}

/// The position of the best merit, and whether it is a tie.
fn best_of(merits: &[Merit]) -> (usize, bool) {
    let mut leaders: Vec<usize> = (0..merits.len()).collect();
    let least_harm = merits.iter().map(|merit| merit.harm).min().unwrap_or(0);
    leaders.retain(|&at| merits[at].harm == least_harm);
    let most_common = leaders.iter().map(|&at| merits[at].commonness).max().unwrap_or(0);
    leaders.retain(|&at| merits[at].commonness + DOUBLING > most_common);
    let best = leaders.iter().rev().max_by_key(|&&at| (&merits[at].changed_rows, merits[at].commonness));
    (*best.expect("a choice has options"), leaders.len() > 1)
}
