//! Words that stand for a missing value.

use super::claims::Claims;
use super::rewrite::{MOST_CELLS, Rewrite};
use super::update::{Dirt, Update, conditional, is_one_of, so_many};
use super::values::ColumnValues;
use crate::clean::placeholder::is_placeholder_word;
use crate::clean::shown::shown_text;
use crate::syntax::{list, quote};

/// The words, in any case, that name nothing in any column. Others do: `NA` is Namibia, `None` is an answer,
/// and `unknown` may be a category.
const ALWAYS: [&str; 9] = ["n/a", "#n/a", "n.a.", "<na>", "null", "(null)", "<null>", "\\n", "?"];
/// The most markers of one column. A column with more is made of marks.
const MOST_MARKERS: usize = 12;

/// Makes the markers null as a step of a rewrite.
pub fn blank(rewrite: &mut Rewrite) {
    let found = find(rewrite.cells().iter().map(|cell| (&*cell.text, cell.rows)));
    if !found.is_empty() {
        let reason = reason(&found);
        rewrite.blank(found.iter().map(|&(text, _)| text.into()).collect(), reason);
    }
}

/// Makes the markers null by an update with `where`.
pub fn correct(column: &ColumnValues, claims: &mut Claims) -> Option<Update> {
    let found = find(column.texts().map(|(entry, text)| (text, column.counts[entry])));
    if found.is_empty() || !claims.is_open(column) {
        return None;
    }
    let marked = column.texts().filter(|(_, text)| found.iter().any(|(marker, _)| marker == text));
    claims.claim(column, marked.map(|(entry, _)| entry));
    let ColumnValues { relation_name, name, .. } = column;
    let condition = is_one_of(name, found.iter().map(|(text, _)| quote(text)));
    Some(Update {
        relation: column.relation,
        columns: vec![column.at],
        dirt: vec![Dirt::Markers],
        statements: vec![conditional(relation_name, &format!("{name} = null"), &[condition])],
        rows: found.iter().map(|(_, rows)| rows).sum(),
        evidence: format!("{}: {}.", column.title(), reason(&found)),
    })
}

/// The markers among some texts, each with its rows. Among figures, any placeholder is one.
fn find<'t>(cells: impl Iterator<Item = (&'t str, usize)>) -> Vec<(&'t str, usize)> {
    let mut placeholders = Vec::new();
    let mut other_rows = 0;
    let mut figure_rows = 0;
    for (text, rows) in cells {
        if starts_as_figure(text) {
            figure_rows += rows;
        } else if is_always_marker(text) || is_placeholder_word(text) {
            placeholders.push((text, rows));
        } else {
            other_rows += rows;
        }
    }
    let is_among_figures = figure_rows as f64 > MOST_CELLS * (figure_rows + other_rows) as f64;
    placeholders.retain(|(text, _)| is_among_figures || is_always_marker(text));
    placeholders.sort_unstable();
    if placeholders.len() > MOST_MARKERS { Vec::new() } else { placeholders }
}

fn is_always_marker(text: &str) -> bool {
    // `Null` is a surname, and `Nan` a first name.
    text == "NaN" || (text != "Null" && ALWAYS.iter().any(|marker| text.eq_ignore_ascii_case(marker)))
}

/// Whether a text starts as a number, an amount, a date or a time does.
fn starts_as_figure(text: &str) -> bool {
    text.chars().find(|c| c.is_alphanumeric()).is_some_and(|first| first.is_ascii_digit())
}

fn reason(markers: &[(&str, usize)]) -> String {
    let cells = so_many(markers.iter().map(|(_, rows)| rows).sum(), "cell has", "cells have");
    format!("{cells} {} for a missing value", list(markers.iter().map(|(text, _)| shown_text(text)), " or "))
}
