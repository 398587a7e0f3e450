//! The answer to a query, in each format.

use std::io;

use super::counted;
use super::json::{Json, Object, sequence};
use super::out::{Format, Out, Ranges};
use super::table::ShownCell;
use crate::answer::{AnswerColumn, Want};
use crate::program::Query;
use crate::program::function::Computed;
use crate::program::function::numbers::{at_places, nearest, power_of_ten};
use crate::session::PrintedCell;
use crate::table::{Datum, Number};
use crate::{Answer, Verdict};

pub fn verdict_name(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::True => "true",
        Verdict::False => "false",
        Verdict::Unknown => "unknown",
        Verdict::Undecided => "undecided",
    }
}

/// A rounded number shows this many digits.
const DIGITS: i64 = 6;

/// A fraction without a finite decimal is hard to read in a table, so there it is rounded, and marked.
pub fn rounded(datum: &Datum) -> ShownCell {
    match datum {
        Datum::Number(number) if number.decimal().is_none() => {
            near(number).unwrap_or_else(|| ShownCell::of(datum))
        }
        _ => ShownCell::of(datum),
    }
}

/// `None` if the number is too close to zero.
fn near(number: &Number) -> Option<ShownCell> {
    let shows_enough_digits = |places: &i64| {
        power_of_ten(places - DIGITS + 1).is_some_and(|unit| number.abs().mul(&unit) >= 1.into())
    };
    let near = at_places(number, (2..40).find(shows_enough_digits)?, nearest)?;
    Some(ShownCell::right(if near == *number { near.to_string() } else { format!("≈{near}") }))
}

/// A mean may have a decimal of any length, so a long one is rounded too.
pub fn rounded_mean(datum: &Datum) -> ShownCell {
    match datum {
        Datum::Number(number) if number.as_decimal().is_none_or(|(_, places)| i64::from(places) > DIGITS) => {
            near(number).unwrap_or_else(|| ShownCell::right("≈0".into()))
        }
        _ => ShownCell::of(datum),
    }
}

/// So is a share, but never to 0 or 1, which say that a row is impossible or certain.
pub fn rounded_share(datum: &Datum) -> ShownCell {
    let least = Number::scaled(1, DIGITS as u8);
    let most = Number::from(1).sub(&least);
    match datum {
        Datum::Number(share) if share.as_integer().is_some() => ShownCell::of(datum),
        Datum::Number(share) if *share < least => ShownCell::right(format!("<{least}")),
        Datum::Number(share) if *share > most => ShownCell::right(format!(">{most}")),
        _ => rounded_mean(datum),
    }
}

fn shown_row(answer: &Answer, row: usize) -> Vec<ShownCell> {
    let shown_cell = |(column, cell)| match (answer.kinds.get(column), cell) {
        (Some(AnswerColumn::Mean(_)), PrintedCell::Plain(mean)) => rounded_mean(&mean),
        (Some(AnswerColumn::Share), PrintedCell::Plain(share)) => rounded_share(&share),
        (_, cell) => shown(cell),
    };
    cells(answer, row).enumerate().map(shown_cell).collect()
}

pub(super) fn shown(cell: PrintedCell) -> ShownCell {
    let pair = |low, high| format!("[{}, {}]", rounded(low).text, rounded(high).text);
    match &cell {
        PrintedCell::Plain(datum) => ShownCell::of(datum),
        PrintedCell::Range(low, high) if low == high => rounded(low),
        PrintedCell::Range(low, high) => ShownCell::right(pair(low, high)),
        PrintedCell::Within(low, high) => ShownCell::right(format!("within {}", pair(low, high))),
    }
}

/// The cells of a row and then, in a list of possible answers, whether the row is certain.
#[inline]
fn cells(answer: &Answer, row: usize) -> impl Iterator<Item = PrintedCell<'_>> {
    let certain = answer.certain_column().map(|flags| PrintedCell::Plain(Datum::Boolean(flags[row])));
    answer.cells(row).chain(certain)
}

/// The cells of a row under `--ranges split`, where each column that `is_split` is two.
/// An outer bound is written as text, so that it cannot pass for an end of the range.
fn split_cells<'a>(answer: &'a Answer, row: usize, is_split: &[bool]) -> Vec<Computed<'a>> {
    let bound = |sign, datum: Datum| {
        Computed::Text(if datum == Datum::Null { "unknown".into() } else { format!("{sign} {datum}") })
    };
    let mut split = Vec::new();
    for (column, cell) in cells(answer, row).enumerate() {
        match cell {
            PrintedCell::Plain(datum) if is_split.get(column) == Some(&true) => {
                split.extend([datum.clone(), datum].map(Computed::Datum))
            }
            PrintedCell::Plain(datum) => split.push(Computed::Datum(datum)),
            PrintedCell::Range(low, high) => split.extend([low, high].map(Computed::Datum)),
            PrintedCell::Within(low, high) => split.extend([bound(">=", low), bound("<=", high)]),
        }
    }
    split
}

impl Out {
    fn verdict(&mut self, verdict: Verdict, share: Option<Datum>) -> io::Result<()> {
        let name = verdict_name(verdict);
        let Some(share) = share else { return self.single("answer", name) };
        match self.format {
            Format::Table => self.line(&format!("{name}, share {}", rounded_share(&share).text)),
            Format::Csv => {
                self.record(&["answer", "share"])?;
                self.many(1, |line, _, formulas| formulas.record(line, [Datum::Text(name), share.clone()]))
            }
            Format::Json => self.bytes(&Object(&[("answer", &name), ("share", &share)]).line()),
        }
    }

    /// For each column of an answer, whether it is written as two.
    fn splits(&self, query: &Query, columns: &[AnswerColumn]) -> Vec<bool> {
        let is_asked = self.ranges == Ranges::Split && self.format != Format::Table;
        columns.iter().map(|column| is_asked && column.is_range(query)).collect()
    }

    fn titles(&self, query: &Query, columns: &[AnswerColumn]) -> Vec<String> {
        let mut titles = Vec::new();
        for (column, is_split) in columns.iter().zip(self.splits(query, columns)) {
            let title = column.title(query);
            if is_split {
                titles.extend([format!("{title}_low"), format!("{title}_high")]);
            } else {
                titles.push(title);
            }
        }
        titles
    }

    /// Writes the result of a query that was stopped before its candidates were known.
    pub fn undecided(&mut self, query: &Query, want: Want) -> io::Result<()> {
        let titles = self.titles(query, &AnswerColumn::all(query, want));
        let titles: Vec<&str> = titles.iter().map(String::as_str).collect();
        let no_rows: Vec<bool> = Vec::new();
        let has_outputs = !query.outputs.is_empty();
        match self.format {
            Format::Json if has_outputs => {
                self.bytes(&Object(&[("columns", &titles), ("rows", &no_rows), ("undecided", &"all")]).line())
            }
            Format::Csv if has_outputs => self.record(&titles),
            _ => {
                let share = Datum::Text(verdict_name(Verdict::Undecided));
                self.verdict(Verdict::Undecided, (want == Want::Shares).then_some(share))
            }
        }
    }

    pub fn answer(&mut self, query: &Query, answer: &Answer) -> io::Result<()> {
        if let Some(verdict) = answer.verdict() {
            let share = match answer.cells(0).next() {
                Some(PrintedCell::Plain(share)) => Some(share),
                _ => None,
            };
            return self.verdict(verdict, share);
        }
        let titles = self.titles(query, &answer.kinds);
        let mut titles: Vec<&str> = titles.iter().map(String::as_str).collect();
        if answer.certain_column().is_some() {
            titles.push("certain");
        }
        match self.format {
            Format::Table => {
                self.table(&titles, answer.listing.len, |row| shown_row(answer, row), &footer(answer))
            }
            Format::Csv => self.answer_as_csv(&titles, answer, &self.splits(query, &answer.kinds)),
            Format::Json => self.answer_as_json(&titles, answer, &self.splits(query, &answer.kinds)),
        }
    }

    fn answer_as_csv(&mut self, titles: &[&str], answer: &Answer, is_split: &[bool]) -> io::Result<()> {
        self.record(titles)?;
        let has_split = is_split.contains(&true);
        self.many(answer.listing.len, |line, row, formulas| {
            if has_split {
                return formulas.record(line, split_cells(answer, row, is_split).iter().map(Computed::datum));
            }
            for (at, cell) in cells(answer, row).enumerate() {
                if at > 0 {
                    line.push(b',');
                }
                match cell {
                    PrintedCell::Plain(datum) => formulas.cell(line, &datum),
                    PrintedCell::Range(low, high) => {
                        formulas.cell(line, &Datum::Text(&format!("[{low}, {high}]")))
                    }
                    PrintedCell::Within(low, high) => {
                        formulas.cell(line, &Datum::Text(&format!("within [{low}, {high}]")))
                    }
                }
            }
            line.push(b'\n');
        })
    }

    fn answer_as_json(&mut self, titles: &[&str], answer: &Answer, is_split: &[bool]) -> io::Result<()> {
        let mut start = b"{\"columns\": ".to_vec();
        titles.to_vec().write(&mut start);
        start.extend_from_slice(b", \"rows\": [");
        self.bytes(&start)?;
        let has_split = is_split.contains(&true);
        self.many(answer.listing.len, |text, row, _| {
            text.extend_from_slice(if row > 0 { b", " } else { b"" });
            if has_split {
                sequence(text, *b"[]", split_cells(answer, row, is_split), |cell, text| {
                    cell.datum().write(text)
                });
            } else {
                sequence(text, *b"[]", cells(answer, row), |cell, text| cell.write(text));
            }
        })?;
        match answer.undecided() {
            0 => self.raw("]}"),
            count => self.raw(&format!("], \"undecided\": {count}}}")),
        }
    }
}

/// The line under the table of an answer.
pub fn footer(answer: &Answer) -> String {
    let listing = &answer.listing;
    let mut parts = vec![match &listing.certain {
        Some(flags) => {
            let certain = flags.iter().filter(|flag| **flag).count();
            format!("{}, {certain} certain", counted(listing.len, "possible answer"))
        }
        None => counted(listing.len, "certain answer"),
    }];
    if let Some(count @ 1..) = listing.only_possible {
        parts.push(format!("{count} more only possible"));
    }
    if listing.limit_in_doubt.is_some() {
        parts.push("the limit in doubt".into());
    }
    if listing.undecided > 0 {
        parts.push(format!("{} undecided", listing.undecided));
    }
    if listing.bounded > 0 {
        parts.push(format!("{} with only outer bounds", listing.bounded));
    }
    if listing.uncounted.rows > 0 {
        parts.push(format!("{} not fully counted", listing.uncounted.rows));
    }
    parts.join(", ")
}
