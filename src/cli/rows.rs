//! The answer to a query, in each format.

use std::io;

use super::args::Format;
use super::counted;
use super::json::{Json, Object, sequence};
use super::out::Out;
use super::table::{Look, entry, words};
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

fn range(low: &Datum, high: &Datum) -> String {
    format!("[{}, {}]", entry(low).0, entry(high).0)
}

impl Out {
    fn verdict(&mut self, verdict: Verdict) -> io::Result<()> {
        self.single("answer", word(verdict))
    }

    /// For a query with these columns that was stopped before its candidates were known.
    pub fn undecided(&mut self, columns: &[String]) -> io::Result<()> {
        let (titles, no_rows): (Vec<&str>, Vec<bool>) =
            (columns.iter().map(String::as_str).collect(), Vec::new());
        match self.format {
            Format::Json if !titles.is_empty() => {
                self.bytes(&Object(&[("columns", &titles), ("rows", &no_rows), ("undecided", &"all")]).line())
            }
            Format::Csv if !titles.is_empty() => self.record(&titles),
            _ => self.verdict(Verdict::Undecided),
        }
    }

    pub fn answer(&mut self, answer: &Answer) -> io::Result<()> {
        if let Some(verdict) = answer.verdict() {
            return self.verdict(verdict);
        }
        let (len, flags) = (answer.listing.len, answer.listing.certain.as_ref());
        let titles: Vec<&str> =
            answer.columns().iter().map(String::as_str).chain(flags.map(|_| "certain")).collect();
        let flag = |row: usize| flags.map(|flags| if flags[row] { "true" } else { "false" });
        match self.format {
            Format::Table => {
                let shown = |cell| match cell {
                    Cell::Plain(datum) => entry(&datum),
                    Cell::Range(low, high) => (range(&low, &high), Look::Right),
                };
                let entries = |row| answer.cells(row).map(shown).chain(flag(row).map(words)).collect();
                self.table(&titles, len, entries, &footer(answer))
            }
            Format::Csv => {
                self.record(&titles)?;
                self.many(len, |line, row, formulas| {
                    let flag = flag(row).map(|flag| Cell::Plain(Datum::Text(flag)));
                    for (at, cell) in answer.cells(row).chain(flag).enumerate() {
                        line.extend((at > 0).then_some(b','));
                        match cell {
                            Cell::Plain(datum) => formulas.cell(line, &datum),
                            Cell::Range(low, high) => {
                                formulas.cell(line, &Datum::Text(&format!("[{low}, {high}]")))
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

fn footer(answer: &Answer) -> String {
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
    parts.extend((listing.undecided > 0).then(|| format!("{} undecided", listing.undecided)));
    parts.join(", ")
}
