//! The answer to a query, in each format.

use std::io;

use super::args::{Format, Ranges};
use super::counted;
use super::json::{Json, Object, sequence};
use super::out::Out;
use super::table::{Entry, Look, entry, words};
use crate::program::function::Computed;
use crate::program::function::numbers::{at_places, nearest, power_of_ten};
use crate::program::{Output, Query};
use crate::session::Cell;
use crate::table::Datum;
use crate::{Answer, Verdict};

pub fn word(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::True => "true",
        Verdict::False => "false",
        Verdict::Unknown => "unknown",
        Verdict::Undecided => "undecided",
    }
}

/// A fraction without a decimal spelling is hard to read in a table, so there it is rounded, and marked.
pub fn rounded(datum: &Datum) -> Entry {
    const DIGITS: i64 = 6;
    let Datum::Number(number) = datum else { return entry(datum) };
    let is_enough = |places: &i64| {
        power_of_ten(places - DIGITS + 1).is_some_and(|unit| number.abs().mul(&unit) >= 1.into())
    };
    let places = (2..40).find(is_enough).filter(|_| number.decimal().is_none());
    places
        .and_then(|places| at_places(number, places, nearest))
        .map_or_else(|| entry(datum), |near| (format!("≈{near}"), Look::Right))
}

pub fn shown(cell: Cell) -> Entry {
    match cell {
        Cell::Plain(datum) => entry(&datum),
        Cell::Range(low, high) if low == high => rounded(&low),
        Cell::Range(low, high) => (format!("[{}, {}]", rounded(&low).0, rounded(&high).0), Look::Right),
        Cell::Within(low, high) => {
            (format!("within [{}, {}]", rounded(&low).0, rounded(&high).0), Look::Right)
        }
    }
}

/// With `--ranges split`, a range is two cells. An outer bound is never a plain one, so it cannot pass for an end.
fn split<'a>(cell: Cell<'a>, is_range: bool, cells: &mut Vec<Computed<'a>>) {
    let bound = |sign, datum: Datum| {
        Computed::Text(if datum == Datum::Null { "unknown".into() } else { format!("{sign} {datum}") })
    };
    match cell {
        Cell::Plain(datum) => cells.extend(vec![Computed::Datum(datum); 1 + usize::from(is_range)]),
        Cell::Range(low, high) => cells.extend([low, high].map(Computed::Datum)),
        Cell::Within(low, high) => cells.extend([bound(">=", low), bound("<=", high)]),
    }
}

impl Out {
    fn verdict(&mut self, verdict: Verdict) -> io::Result<()> {
        self.single("answer", word(verdict))
    }

    /// For each column of a query, whether it is written as two.
    fn splits(&self, query: &Query) -> Vec<bool> {
        let is_asked = self.ranges == Ranges::Split && self.format != Format::Table;
        query.outputs.iter().map(|output| is_asked && matches!(output, Output::Range(_))).collect()
    }

    fn titles(&self, query: &Query) -> Vec<String> {
        let titles = |(title, is_split): (&String, bool)| match is_split {
            true => vec![format!("{title}_low"), format!("{title}_high")],
            false => vec![title.clone()],
        };
        query.columns.iter().zip(self.splits(query)).flat_map(titles).collect()
    }

    /// For a query that was stopped before its candidates were known.
    pub fn undecided(&mut self, query: &Query) -> io::Result<()> {
        let titles = self.titles(query);
        let (titles, no_rows) = (Vec::from_iter(titles.iter().map(String::as_str)), Vec::<bool>::new());
        match self.format {
            Format::Json if !titles.is_empty() => {
                self.bytes(&Object(&[("columns", &titles), ("rows", &no_rows), ("undecided", &"all")]).line())
            }
            Format::Csv if !titles.is_empty() => self.record(&titles),
            _ => self.verdict(Verdict::Undecided),
        }
    }

    pub fn answer(&mut self, query: &Query, answer: &Answer) -> io::Result<()> {
        if let Some(verdict) = answer.verdict() {
            return self.verdict(verdict);
        }
        let (len, flags) = (answer.listing.len, answer.listing.certain.as_ref());
        let (titles, splits) = (self.titles(query), self.splits(query));
        let titles = Vec::from_iter(titles.iter().map(String::as_str).chain(flags.map(|_| "certain")));
        let is_split = splits.contains(&true);
        let halves = |row: usize| {
            let mut cells = Vec::new();
            answer.cells(row).zip(&splits).for_each(|(cell, &is_range)| split(cell, is_range, &mut cells));
            cells.extend(flags.map(|flags| Computed::Datum(Datum::Boolean(flags[row]))));
            cells
        };
        let flag = |row: usize| flags.map(|flags| if flags[row] { "true" } else { "false" });
        match self.format {
            Format::Table => {
                let entries = |row| answer.cells(row).map(shown).chain(flag(row).map(words)).collect();
                self.table(&titles, len, entries, &footer(answer))
            }
            Format::Csv => {
                self.record(&titles)?;
                self.many(len, |line, row, formulas| {
                    if is_split {
                        return formulas.record(line, halves(row).iter().map(Computed::datum));
                    }
                    let flag = flag(row).map(|flag| Cell::Plain(Datum::Text(flag)));
                    for (at, cell) in answer.cells(row).chain(flag).enumerate() {
                        line.extend((at > 0).then_some(b','));
                        match cell {
                            Cell::Plain(datum) => formulas.cell(line, &datum),
                            Cell::Range(low, high) => {
                                formulas.cell(line, &Datum::Text(&format!("[{low}, {high}]")))
                            }
                            Cell::Within(low, high) => {
                                formulas.cell(line, &Datum::Text(&format!("within [{low}, {high}]")))
                            }
                        }
                    }
                    line.push(b'\n');
                })
            }
            Format::Json => {
                let mut start = b"{\"columns\": ".to_vec();
                titles.write(&mut start);
                self.bytes(&[&start[..], b", \"rows\": ["].concat())?;
                self.many(len, |text, row, _| {
                    text.extend_from_slice(if row > 0 { b", " } else { b"" });
                    if is_split {
                        return sequence(text, *b"[]", halves(row), |cell, text| cell.datum().write(text));
                    }
                    let cells = answer.cells(row).map(Ok).chain(flag(row).map(Err));
                    sequence(text, *b"[]", cells, |cell, text| match cell {
                        Ok(cell) => cell.write(text),
                        Err(flag) => text.extend_from_slice(flag.as_bytes()),
                    });
                })?;
                match answer.undecided() {
                    0 => self.raw("]}"),
                    count => self.raw(&format!("], \"undecided\": {count}}}")),
                }
            }
        }
    }
}

pub fn footer(answer: &Answer) -> String {
    let listing = &answer.listing;
    let mut parts = vec![match &listing.certain {
        Some(flags) => {
            let certain = flags.iter().filter(|flag| **flag).count();
            format!("{}, {certain} certain", counted(listing.len, "possible answer"))
        }
        None => counted(listing.len, "certain answer"),
    }];
    parts.extend(
        listing.only_possible.filter(|&count| count > 0).map(|count| format!("{count} more only possible")),
    );
    parts.extend(listing.limit_in_doubt.map(|_| "the limit in doubt".into()));
    parts.extend((listing.undecided > 0).then(|| format!("{} undecided", listing.undecided)));
    parts.extend((listing.bounded > 0).then(|| format!("{} with only outer bounds", listing.bounded)));
    parts.join(", ")
}
