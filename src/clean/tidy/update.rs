//! An update that the cells suggest, and the pieces from which its statements and its evidence are written.

use std::fmt::Display;

use crate::program::RelId;

/// A longer statement with `where` is broken into lines.
const LINE_WIDTH: usize = 110;

#[derive(Clone, Copy, PartialEq)]
pub enum Dirt {
    /// Words for a missing value.
    Markers,
    /// One number, date or code in several notations.
    Notation,
    /// Marks that are no part of the value.
    Debris,
    /// Values that have slid into the cell before their own.
    Slides,
    Swaps,
    Misspellings,
}

/// One or more statements that rest on one piece of evidence.
pub struct Update {
    pub relation: RelId,
    /// The columns that the statements assign.
    pub columns: Vec<usize>,
    pub dirt: Vec<Dirt>,
    /// Each with its dot.
    pub statements: Vec<String>,
    /// How many rows they change.
    pub rows: usize,
    pub evidence: String,
}

impl Update {
    /// Whether it is meant for other files of the same kind too. The others list the slips of one file.
    pub fn is_general(&self) -> bool {
        !self.dirt.iter().any(|dirt| matches!(dirt, Dirt::Swaps | Dirt::Misspellings))
    }
}

/// An update with `where`. If it is too long for a line, each of its conditions gets one.
pub fn conditional(relation: &str, assignments: &str, conditions: &[String]) -> String {
    let line = format!("update {relation} set {assignments} where {}.", conditions.join(", "));
    if line.chars().count() <= LINE_WIDTH && !line.contains('\n') {
        return line;
    }
    format!("update {relation} set {assignments}\n    where {}.", conditions.join(",\n    "))
}

/// The condition that a term has one of some constants.
pub fn is_one_of(term: &str, constants: impl IntoIterator<Item = impl Display>) -> String {
    let constants = Vec::from_iter(constants.into_iter().map(|constant| constant.to_string()));
    if let [only] = &constants[..] {
        return format!("{term} = {only}");
    }
    let mut listed = String::new();
    let mut width = format!("    where {term} in (").len();
    for constant in constants {
        if !listed.is_empty() && width + constant.len() > LINE_WIDTH {
            listed.push_str(",\n        ");
            width = "        ".len();
        } else if !listed.is_empty() {
            listed.push_str(", ");
        }
        width += constant.len() + ", ".len();
        listed.push_str(&constant);
    }
    format!("{term} in ({listed})")
}

/// A regular expression that matches just this text. A hyphen needs no escape outside brackets.
pub fn literally(text: &str) -> String {
    regex::escape(text).replace(r"\-", "-")
}

/// A count with the words that follow it, such as `1 cell has` or `2 cells have`.
pub fn so_many(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
