//! Dates in a rarer format than the rest of their column.

use std::cmp::Reverse;

use jiff::civil::Date;
use regex::Regex;

use super::rewrite::{MOST_CELLS, Rewrite};
use super::update::Dirt;
use crate::source::{Resemblance, USUAL_DATE_FORMATS, likeness};
use crate::syntax::{list, quote};

/// What each code of a format matches.
const CODES: [(&str, &str); 5] = [
    ("%Y", "[0-9]{4}"),
    ("%m", "[0-9]{1,2}"),
    ("%d", "[0-9]{1,2}"),
    ("%b", "[A-Za-z]{3}"),
    ("%B", "(?:May|[A-Za-z]{4,9})"),
];

/// A format, with the cells of a column that look like it.
struct Format {
    codes: &'static str,
    pattern: String,
    regex: Regex,
    /// How many rows look like it, and how many of those it reads.
    alike: usize,
    read: usize,
}

pub fn unify(rewrite: &mut Rewrite) {
    let is_day = |text: &str| !text.contains(':') && likeness(text) == Resemblance::Date;
    if !rewrite.is_mostly(is_day) {
        return;
    }
    let mut formats = formats(rewrite);
    if formats.len() < 2 || rewrite.share(formats.iter().map(|format| format.read).sum()) < MOST_CELLS {
        return;
    }
    let main = formats.remove(0);
    let written = as_written(rewrite, main.codes);
    // A date that its format cannot read would become null.
    formats.retain(|format| format.read == format.alike);
    // `5 May 2024` is in both formats that name the month, and is no reason to list the other.
    formats.retain(|format| {
        rewrite.rows_with(|text| format.regex.is_match(text) && !is_written_as(text, &written)) > 0
    });
    let branches = Vec::from_iter(formats.iter().map(|format| (quote(&format.pattern), quote(format.codes))));
    let new_format = quote(&written);
    let change = |text: &str| {
        let format = formats.iter().find(|format| format.regex.is_match(text))?;
        Some(Date::strptime(format.codes, text).ok()?.strftime(&written).to_string())
    };
    rewrite.add_step(Dirt::Notation, "a date in a rarer format", change, move |term| {
        let branch = |(pattern, codes): &(String, String)| {
            format!("regexp_full_match({term}, {pattern}), strftime(strptime({term}, {codes}), {new_format})")
        };
        format!("if(\n    {},\n    {term})", list(branches.iter().map(branch), ",\n    "))
    });
}

/// The formats that the column has, the commonest first. Those in which the cells leave the order of day and
/// month open are left out.
fn formats(rewrite: &Rewrite) -> Vec<Format> {
    let is_tried = |codes: &&str| !codes.starts_with("%a") && !codes.starts_with("%A") && *codes != "%Y%m%d";
    let all = Vec::from_iter(USUAL_DATE_FORMATS.into_iter().filter(is_tried).map(|codes| {
        let escaped = codes.replace('.', r"\.");
        let pattern = CODES.iter().fold(escaped, |pattern, (code, matched)| pattern.replace(code, matched));
        let regex = Regex::new(&format!("^{pattern}$")).expect("the pattern is valid");
        let alike = rewrite.rows_with(|text| regex.is_match(text));
        let read = rewrite.rows_with(|text| regex.is_match(text) && Date::strptime(codes, text).is_ok());
        Format { codes, pattern, regex, alike, read }
    }));
    let rivals = |own: &Format| {
        all.iter().filter(|other| other.pattern == own.pattern && other.read >= own.read).count()
    };
    let is_settled = Vec::from_iter(all.iter().map(|own| own.read > 0 && rivals(own) == 1));
    let settled =
        all.into_iter().zip(is_settled).filter_map(|(format, is_settled)| is_settled.then_some(format));
    let mut formats = Vec::from_iter(settled);
    formats.sort_by_key(|format| Reverse(format.read));
    formats
}

/// The format with or without leading zeros, whichever gives more of the cells as they are.
fn as_written(rewrite: &Rewrite, codes: &str) -> String {
    let unpadded = codes.replace("%d", "%-d").replace("%m", "%-m");
    let rows = |codes: &str| rewrite.rows_with(|text| is_written_as(text, codes));
    if rows(&unpadded) > rows(codes) { unpadded } else { codes.into() }
}

fn is_written_as(text: &str, codes: &str) -> bool {
    Date::strptime(codes, text).is_ok_and(|date| date.strftime(codes).to_string() == text)
}
