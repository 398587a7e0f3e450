//! Values that have slid into the cell before their own, as in a city `Lyon FR` beside an empty country.

use foldhash::HashMap;

use super::claims::Claims;
use super::update::{Dirt, Update, conditional, is_one_of, so_many};
use super::values::{ColumnValues, RelationValues};
use crate::budget::Budget;
use crate::error::Result;
use crate::syntax::quote;

/// The fewest rows that show a slide.
const LEAST_ROWS: usize = 3;
/// The share of the empty cells that must have their value next to them.
const LEAST_SHARE: f64 = 0.2;
/// How many times likelier such an ending must be beside an empty cell than beside a filled one.
const CONTRAST: f64 = 20.0;
/// If the empty cell's column has at most so many words, the statement lists them all, for the sake of later files.
const MOST_LISTED: usize = 100;

pub fn correct(relation: &RelationValues, claims: &mut Claims, budget: &Budget) -> Result<Vec<Update>> {
    let mut updates = Vec::new();
    for (long, empty) in relation.columns.iter().zip(relation.columns.iter().skip(1)) {
        budget.check()?;
        if long.is_text() && empty.is_text() {
            updates.extend(between(long, empty, relation.weights, claims));
        }
    }
    Ok(updates)
}

/// Moves the last word of `long` to `empty`.
fn between(
    long: &ColumnValues,
    empty: &ColumnValues,
    weights: &[u32],
    claims: &mut Claims,
) -> Option<Update> {
    let null =
        empty.null_entry().filter(|&null| empty.counts[null] >= LEAST_ROWS && claims.is_free(empty, null))?;
    let is_word = |&(entry, text): &(usize, &str)| {
        empty.counts[entry] > 1 && !text.is_empty() && !text.contains(' ') && claims.is_free(empty, entry)
    };
    let words: HashMap<&str, usize> =
        empty.texts().filter(is_word).map(|(entry, text)| (text, entry)).collect();
    // For each entry of `long`, the entry of `empty` that it ends in.
    let mut endings = vec![None; long.values.len()];
    for (entry, text) in long.texts() {
        endings[entry] = text.rsplit_once(' ').and_then(|(_, last)| words.get(last).copied());
    }

    let mut slid = Vec::new();
    let mut rows_beside_values = 0;
    for fact in (0..weights.len()).filter(|&fact| endings[long.entry(fact)].is_some()) {
        if empty.entry(fact) == null {
            slid.push(fact);
        } else {
            rows_beside_values += weights[fact] as usize;
        }
    }
    let rows: usize = slid.iter().map(|&fact| weights[fact] as usize).sum();
    let share = rows as f64 / empty.counts[null] as f64;
    let usual_share = (rows_beside_values + 1) as f64 / (empty.rows - empty.counts[null] + 1) as f64;
    if rows < LEAST_ROWS || share < LEAST_SHARE || share < CONTRAST * usual_share {
        return None;
    }

    let mut listed: Vec<usize> = if words.len() <= MOST_LISTED {
        words.into_values().collect()
    } else {
        slid.iter().filter_map(|&fact| endings[long.entry(fact)]).collect()
    };
    listed.sort_unstable();
    listed.dedup();
    let is_listed = |entry: &usize| endings[*entry].is_some_and(|word| listed.binary_search(&word).is_ok());
    let changed = Vec::from_iter((0..endings.len()).filter(is_listed));
    if !changed.iter().all(|&entry| claims.is_free(long, entry)) {
        return None;
    }
    claims.claim(long, changed);
    claims.claim(empty, [null]);

    let mut listed = Vec::from_iter(listed.iter().filter_map(|&entry| empty.text(entry)));
    listed.sort_unstable();
    let (relation, from, to) = (&long.relation_name, &long.name, &empty.name);
    let last_word = format!(r#"split_part({from}, " ", -1)"#);
    let assignments = format!(r#"{from} = regexp_replace({from}, ",? +[^ ]+$", ""), {to} = {last_word}"#);
    let is_slid = format!(r#"{to} is null, contains({from}, " ")"#);
    let statement =
        conditional(relation, &assignments, &[is_slid, is_one_of(&last_word, listed.into_iter().map(quote))]);
    Some(Update {
        relation: long.relation,
        columns: vec![long.at, empty.at],
        dirt: vec![Dirt::Slides],
        statements: vec![statement],
        rows,
        evidence: format!(
            "{}: {} in a value of {to} where {to} is empty, such as {}.",
            long.title(),
            so_many(rows, "cell ends", "cells end"),
            long.shown(long.entry(slid[0]))
        ),
    })
}
