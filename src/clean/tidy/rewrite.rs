//! The one update without `where` that a column of text can have, while the steps build it up.
//!
//! Each step wraps the term so far in a call, and sees the cells as the steps before it leave them.

use std::borrow::Cow;

use regex::Regex;

use super::update::{Dirt, Update, so_many};
use super::values::ColumnValues;
use crate::clean::shown::shown_text;
use crate::source::{Resemblance, likeness};
use crate::syntax::quote;
use crate::table::{Date, Type};

/// The cells have a form if this share of them do. The others are left as they are.
pub const MOST_CELLS: f64 = 0.8;
/// How many rows a step looks at before it looks at all.
const PROBES: usize = 200;

pub struct Rewrite<'a> {
    column: &'a ColumnValues<'a>,
    may_retype: bool,
    /// The distinct cells that are not null. Steps may make two of them equal.
    cells: Vec<Cell<'a>>,
    /// How many rows have been made null.
    blanked_rows: usize,
    steps: Vec<Step>,
    /// The step that comes after the cast to numbers.
    last_step: Option<Step>,
    dirt: Vec<Dirt>,
    reasons: Vec<String>,
}

/// A function from the term before a step to the term after it.
type Step = Box<dyn Fn(&str) -> String>;

pub struct Cell<'a> {
    pub text: Cow<'a, str>,
    pub rows: usize,
}

impl Cell<'_> {
    pub fn is_changed(&self) -> bool {
        matches!(self.text, Cow::Owned(_))
    }
}

impl<'a> Rewrite<'a> {
    pub fn of(column: &'a ColumnValues<'a>, may_retype: bool) -> Rewrite<'a> {
        let cell = |(entry, text): (usize, &'a str)| Cell { text: text.into(), rows: column.counts[entry] };
        let cells = column.texts().map(cell).collect();
        Rewrite {
            column,
            may_retype,
            cells,
            blanked_rows: 0,
            steps: Vec::new(),
            last_step: None,
            dirt: Vec::new(),
            reasons: Vec::new(),
        }
    }

    pub fn cells(&self) -> &[Cell<'a>] {
        &self.cells
    }

    /// How many rows have a value that passes a test.
    pub fn rows_with(&self, test: impl Fn(&str) -> bool) -> usize {
        self.cells.iter().filter(|cell| test(&cell.text)).map(|cell| cell.rows).sum()
    }

    /// The share of the rows with a value that so many rows are.
    pub fn share(&self, rows: usize) -> f64 {
        rows as f64 / self.rows_with(|_| true).max(1) as f64
    }

    /// Whether most cells pass a test. A sample comes first, so a column of other things costs next to nothing.
    pub fn is_mostly(&self, test: impl Fn(&str) -> bool) -> bool {
        let all_rows = self.rows_with(|_| true);
        let stride = all_rows / PROBES + 1;
        let mut passed_probes = 0;
        let mut rows = 0;
        for cell in &self.cells {
            let probes = (rows + cell.rows) / stride - rows / stride;
            rows += cell.rows;
            if probes > 0 && test(&cell.text) {
                passed_probes += probes;
            }
        }
        2 * passed_probes >= all_rows / stride && self.share(self.rows_with(test)) >= MOST_CELLS
    }

    /// Whether most cells are numbers or dates. In another file they may all be, and the column is then not text.
    pub fn is_of_figures(&self) -> bool {
        self.is_mostly(|text| likeness(text) == Resemblance::Number || Date::parse(text).is_some())
    }

    pub fn has_only(&self, dirt: Dirt) -> bool {
        self.dirt.iter().all(|&own| own == dirt)
    }

    /// Adds a step that makes some texts null.
    pub fn blank(&mut self, texts: Vec<String>, reason: String) {
        let is_blanked = |text: &str| texts.iter().any(|own| own == text);
        self.blanked_rows += self.rows_with(is_blanked);
        self.cells.retain(|cell| !is_blanked(&cell.text));
        self.dirt.push(Dirt::Markers);
        self.reasons.push(reason);
        self.steps.push(Box::new(move |term| {
            texts.iter().fold(term.into(), |term, text| format!("nullif({term}, {})", quote(text)))
        }));
    }

    /// Adds a step that replaces every match of a regular expression. In `new`, `\1` is the first group.
    pub fn replace(&mut self, dirt: Dirt, pattern: &str, new: &str, fault: &str) {
        // A pattern is made of cells, so it may be too large.
        let Ok(regex) = Regex::new(pattern) else { return };
        let mut pieces = new.split('\\').map(|piece| piece.replace('$', "$$"));
        let mut expansion = pieces.next().unwrap_or_default();
        for piece in pieces {
            let (group, rest) = piece.split_at(1);
            expansion += &format!("${{{group}}}{rest}");
        }
        let options = if pattern.starts_with('^') || pattern.ends_with('$') { "" } else { r#", "g""# };
        let arguments = format!("{}, {}{options}", quote(pattern), quote(new));
        let change = |text: &str| match regex.replace_all(text, &expansion) {
            Cow::Owned(new) => Some(new),
            Cow::Borrowed(_) => None,
        };
        self.add_step(dirt, fault, change, move |term| format!("regexp_replace({term}, {arguments})"));
    }

    /// Adds a step, unless it changes no cell. `change` must do to a cell what the term from `wrap` does. `fault`
    /// is what the changed cells have, such as `a doubled apostrophe`.
    pub fn add_step(
        &mut self,
        dirt: Dirt,
        fault: &str,
        change: impl Fn(&str) -> Option<String>,
        wrap: impl Fn(&str) -> String + 'static,
    ) {
        let mut rows = 0;
        let mut example = String::new();
        let mut example_rows = 0;
        for cell in &mut self.cells {
            let Some(new) = change(&cell.text).filter(|new| *new != cell.text) else { continue };
            rows += cell.rows;
            if cell.rows > example_rows {
                example = format!("{} for {}", shown_text(&cell.text), shown_text(&new));
                example_rows = cell.rows;
            }
            cell.text = new.into();
        }
        if rows > 0 {
            self.dirt.push(dirt);
            self.reasons
                .push(format!("{} {fault}, such as {example}", so_many(rows, "cell has", "cells have")));
            self.steps.push(Box::new(wrap));
        }
    }

    /// Adds a last step that works on numbers, if the column becomes one of numbers.
    pub fn add_step_on_numbers(
        &mut self,
        fault: &str,
        change: impl Fn(&str) -> Option<String>,
        wrap: impl Fn(&str) -> String + 'static,
    ) {
        if self.new_type() == Some(Type::Number) {
            let steps_on_text = self.steps.len();
            self.add_step(Dirt::Notation, fault, change, wrap);
            self.last_step = self.steps.drain(steps_on_text..).next();
        }
    }

    /// The update, if any step has found something.
    pub fn finish(mut self) -> Option<Update> {
        if self.steps.is_empty() {
            return None;
        }
        let ColumnValues { relation_name, name, .. } = self.column;
        let input = if self.is_of_figures() { format!("text({name})") } else { name.clone() };
        let mut term = self.steps.iter().fold(input, |term, step| step(&term));
        if let Some(kind) = self.new_type() {
            // Unlike `date`, this cast keeps any time that a later file has.
            let cast = if kind == Type::Date { "timestamp" } else { "number" };
            term = format!("{cast}({term})");
            self.reasons.push(format!("the column is then one of {kind}s"));
        }
        if let Some(step) = &self.last_step {
            term = step(&term);
        }
        let changed = self.cells.iter().filter(|cell| cell.is_changed());
        Some(Update {
            relation: self.column.relation,
            columns: vec![self.column.at],
            statements: vec![format!("update {relation_name} set {name} = {term}.")],
            rows: self.blanked_rows + changed.map(|cell| cell.rows).sum::<usize>(),
            evidence: format!("{}: {}.", self.column.title(), self.reasons.join("; ")),
            dirt: self.dirt,
        })
    }

    /// The type that every cell has, if nothing is lost by it.
    fn new_type(&self) -> Option<Type> {
        let texts = || self.cells.iter().map(|cell| &*cell.text);
        let is_day = |text: &str| text.len() == "2024-03-25".len() && Date::parse(text).is_some();
        let are_numbers =
            || texts().all(is_plain_number) && !may_group_by_points(texts()) && !are_codes(texts());
        if self.cells.is_empty() || !self.may_retype {
            None
        } else if self.last_step.is_some() || are_numbers() {
            Some(Type::Number)
        } else {
            texts().all(is_day).then_some(Type::Date)
        }
    }
}

/// Whether a text is a decimal such as `-12.5`. With a leading zero or a plus sign, it is a code.
fn is_plain_number(text: &str) -> bool {
    /// More digits than any amount has.
    const MOST_DIGITS: usize = 40;
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    is_digits(whole)
        && is_digits(fraction)
        && (whole == "0" || !whole.starts_with('0'))
        && text.len() <= MOST_DIGITS
}

/// Whether some numbers are all of one length, as postcodes are. In a later file, one may start with a zero.
fn are_codes<'t>(mut numbers: impl Iterator<Item = &'t str> + Clone) -> bool {
    /// Years are shorter.
    const LEAST_DIGITS: usize = 5;
    let length = numbers.clone().next().map_or(0, str::len);
    length >= LEAST_DIGITS && numbers.all(|text| text.len() == length && !text.contains(['.', '-']))
}

/// Whether some numbers have a point, and each of them could mean thousands by it, as `1.250` may.
fn may_group_by_points<'t>(numbers: impl Iterator<Item = &'t str>) -> bool {
    let mut pointed = numbers.filter_map(|text| text.trim_start_matches('-').split_once('.')).peekable();
    pointed.peek().is_some()
        && pointed.all(|(whole, rest)| whole != "0" && whole.len() <= 3 && rest.len() == 3)
}
