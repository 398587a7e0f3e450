//! Numbers in several notations: thousands separators, a decimal comma among points, the noise of floating point.

use std::sync::LazyLock;

use regex::Regex;

use super::rewrite::{Cell, Rewrite};
use super::update::{Dirt, Update, so_many};
use crate::clean::shown::shown_text;
use crate::program::{RelId, Relation};
use crate::source::LoadedColumn;
use crate::syntax::quote_name;
use crate::table::Number;

/// Binary floating point is exact to about 15 digits, so rounding to this many places removes only its noise.
const PLACES: usize = 12;

static GROUPED: LazyLock<Regex> = LazyLock::new(|| whole(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?"));
static DECIMAL_COMMA: LazyLock<Regex> = LazyLock::new(|| whole("[0-9]+,[0-9]+"));
/// A number such as `0.30000000000000004`.
static NOISY: LazyLock<Regex> = LazyLock::new(|| whole(r"[0-9]{1,3}\.[0-9]{0,8}(0{7}|9{7})[0-9]+"));

fn whole(unsigned: &str) -> Regex {
    Regex::new(&format!("^-?{unsigned}$")).expect("the pattern is valid")
}

/// Writes the numbers in a column of text in one way.
pub fn unify(rewrite: &mut Rewrite) {
    let is_number = |text: &str| text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',' | b'-'));
    if !rewrite.is_mostly(is_number) {
        return;
    }
    let grouped = rewrite.rows_with(|text| GROUPED.is_match(text));
    let commas = rewrite.rows_with(|text| DECIMAL_COMMA.is_match(text) && !GROUPED.is_match(text));
    let points = rewrite.rows_with(|text| text.contains('.') && !text.contains(','));
    // If every cell were like `1,250`, the comma could be a decimal mark.
    let is_settled = rewrite.rows_with(|text| is_number(text) && !DECIMAL_COMMA.is_match(text)) > 0;
    if grouped > 0 && commas == 0 && is_settled {
        rewrite.replace(Dirt::Notation, r"\b,([0-9]{3})\b", r"\1", "a thousands separator");
    } else if grouped == 0 && commas > 0 && commas < points {
        rewrite.replace(Dirt::Notation, "^(-?[0-9]+),([0-9]+)$", r"\1.\2", "a decimal comma among points");
    }
    round_noise(rewrite);
}

/// Noise is removed only if it came with the notation that has been rewritten. Otherwise it is how the column is
/// written.
fn round_noise(rewrite: &mut Rewrite) {
    let is_long = |text: &str| text.split_once('.').is_some_and(|(_, fraction)| fraction.len() > PLACES);
    let cells = rewrite.cells();
    let is_new_noise = |cell: &Cell| cell.is_changed() && NOISY.is_match(&cell.text);
    if cells.iter().all(Cell::is_changed)
        || !cells.iter().filter(|cell| is_long(&cell.text)).all(is_new_noise)
    {
        return;
    }
    let round = |text: &str| {
        let float: f64 = Some(text).filter(|text| is_long(text))?.parse().ok()?;
        Some(Number::parse(&format!("{float:.PLACES$}")).ok()?.to_string())
    };
    rewrite
        .add_step_on_numbers("the noise of floating point", round, |term| format!("round({term}, {PLACES})"));
}

/// The update that has a column of numbers written plainly, if its file has thousands separators or words for null
/// in it. Those are read as they are meant, so the update changes no value.
pub fn written_plainly(
    id: RelId,
    relation: &Relation,
    column: usize,
    loaded: &LoadedColumn,
) -> Option<Update> {
    let mut rows = 0;
    let mut faults = Vec::new();
    if let Some((count, example)) = loaded.grouped_numbers() {
        rows += count;
        faults.push(format!(
            "{} written like {}",
            so_many(count, "number is", "numbers are"),
            shown_text(example)
        ));
    }
    if let Some((count, example)) = loaded.markers_among_numbers() {
        rows += count;
        faults.push(format!(
            "{} a word for null, such as {}",
            so_many(count, "cell has", "cells have"),
            shown_text(example)
        ));
    }
    let [relation, name] = [&relation.name, &relation.columns[column].name].map(|name| quote_name(name));
    (rows > 0).then(|| Update {
        relation: id,
        columns: vec![column],
        dirt: vec![Dirt::Notation],
        statements: vec![format!("update {relation} set {name} = number({name}).")],
        rows,
        evidence: format!("{relation}.{name}: {}; a repair then writes plain numbers.", faults.join("; ")),
    })
}
