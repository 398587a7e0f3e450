//! What `check` has found, in each format.

use std::io;

use super::facts::{PlacedFact, fact_cells, fact_line, placed};
use super::json::{Json, Object, file_line};
use super::out::{Format, Out, Style};
use super::{counted, printable};
use crate::Violation;
use crate::session::result_table::count;
use crate::session::{KeyedRow, RemarkableRows, ViolationList};
use crate::table::Datum;

impl KeyedRow {
    fn placed(&self) -> PlacedFact<'_> {
        PlacedFact { fact: &self.fact, source: Some(self.source()) }
    }
}

impl RemarkableRows {
    /// The last line of a check: `total`, and then how many repeats and null keys there are.
    pub(super) fn last_line(&self, mut total: String) -> String {
        for (rows, noun) in [(&self.repeats, "repeat"), (&self.null_keys, "null key")] {
            if !rows.is_empty() {
                total += &format!("; {}", counted(rows.len(), noun));
            }
        }
        total + "."
    }
}

impl Json for KeyedRow {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[
            ("constraint", &self.key().title()),
            ("fact", &self.fact),
            ("at", &file_line(self.source())),
        ])
        .write(out);
    }
}

impl Out {
    pub fn check(
        &mut self,
        ViolationList { facts, violations }: &ViolationList,
        keys: &RemarkableRows,
    ) -> io::Result<()> {
        let RemarkableRows { repeats, null_keys } = keys;
        match self.format {
            Format::Json => {
                self.bytes(
                    format!("{{\"consistent\": {}, \"rows\": {facts}, ", violations.is_empty()).as_bytes(),
                )?;
                self.bytes(
                    format!("\"repeats\": {}, \"null_keys\": {}", repeats.len(), null_keys.len()).as_bytes(),
                )?;
                self.member(", ", "violations", violations)?;
                self.member(", ", "repeated_rows", repeats)?;
                self.member(", ", "null_key_rows", null_keys)?;
                self.raw("}")
            }
            Format::Csv => {
                self.violation_records(violations)?;
                self.keyed_records(repeats, "repeat")?;
                self.keyed_records(null_keys, "null key")
            }
            Format::Table => {
                self.violations(violations, "", &self.detail())?;
                self.keyed_rows(repeats, "repeating an earlier one")?;
                self.keyed_rows(null_keys, "with a null in the key")?;
                let total = match violations.len() {
                    0 => "No violations".into(),
                    count => format!("{} in {}", counted(*facts, "fact"), counted(count, "violation")),
                };
                self.raw(&keys.last_line(total))
            }
        }
    }

    fn violation_records(&mut self, violations: &[Violation]) -> io::Result<()> {
        self.record(&["violation", "constraint", "side", "fact", "file", "line"])?;
        self.many(violations.len(), |text, at, formulas| {
            let violation = &violations[at];
            // The first two cells are the same in all the records of a violation.
            let mut start = Vec::new();
            formulas.record(&mut start, [count(at + 1), Datum::Text(violation.label()), Datum::Null]);
            start.pop();
            for (side, facts) in violation.sides.iter().enumerate() {
                for fact in facts {
                    text.extend_from_slice(&start);
                    count(side + 1).format(text);
                    text.push(b',');
                    fact_cells(text, placed(fact), formulas);
                }
            }
            for (role, facts) in [("derived", &violation.derived), ("missing", &violation.missing)] {
                for fact in facts {
                    text.extend_from_slice(&start);
                    formulas.record(text, [Datum::Text(role), Datum::Text(fact), Datum::Null, Datum::Null]);
                }
            }
        })
    }

    /// Writes repeats or null keys as CSV. They are no violations, and so have no number.
    fn keyed_records(&mut self, rows: &[KeyedRow], side: &str) -> io::Result<()> {
        for rows in rows.chunk_by(|a, b| a.key_number == b.key_number) {
            let key = rows[0].key();
            let mut start = Vec::new();
            let label = key.name.clone().unwrap_or_else(|| key.span.to_string());
            self.formulas
                .record(&mut start, [Datum::Null, Datum::Text(&label), Datum::Text(side), Datum::Null]);
            start.pop();
            self.many(rows.len(), |text, at, formulas| {
                text.extend_from_slice(&start);
                fact_cells(text, rows[at].placed(), formulas);
            })?;
        }
        Ok(())
    }

    fn keyed_rows(&mut self, rows: &[KeyedRow], which: &str) -> io::Result<()> {
        for rows in rows.chunk_by(|a, b| a.key_number == b.key_number) {
            let key = rows[0].key();
            let title = self.paint(Style::Bold, &printable(key.title()));
            let place = printable(&key.span.to_string());
            self.raw(&format!("{title}  {place}: {} {which}", counted(rows.len(), "row")))?;
            let detail = self.detail();
            let shown = rows.len().min(detail.violations);
            self.many(shown, |text, at, _| fact_line(text, "  • ", rows[at].placed(), &detail, None))?;
            self.more(rows.len() - shown)?;
        }
        Ok(())
    }
}
