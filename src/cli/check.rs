//! What `check` has found, in each format.

use std::io;

use super::args::Format;
use super::json::{Json, Object, file_line};
use super::out::{Out, Style};
use super::report::{Placed, fact_cells, fact_line, placed};
use super::{counted, printable};
use crate::Violation;
use crate::session::{KeyedRow, KeyedRows, Listing};
use crate::table::Datum;

impl KeyedRow {
    fn placed(&self) -> Placed<'_> {
        (&self.fact, Some(self.fact.source_of_row(self.row)))
    }
}

impl KeyedRows {
    /// The last line of a check: `total`, and then how many of these there are.
    pub fn after(&self, total: String) -> String {
        let others = [(self.repeats.len(), "repeat"), (self.null_keys.len(), "null key")];
        let others = others.into_iter().filter(|(count, _)| *count > 0);
        others.fold(total, |all, (count, noun)| all + "; " + &counted(count, noun)) + "."
    }
}

impl Json for KeyedRow {
    fn write(&self, out: &mut Vec<u8>) {
        let (title, at) =
            (self.fact.constraint(self.key).title(), file_line(self.fact.source_of_row(self.row)));
        Object(&[("constraint", &title), ("fact", &self.fact), ("at", &at)]).write(out);
    }
}

impl Out {
    pub fn check(&mut self, Listing { facts, violations }: &Listing, keys: &KeyedRows) -> io::Result<()> {
        let KeyedRows { repeats, null_keys } = keys;
        match self.format {
            Format::Json => {
                let (is_consistent, counts) = (violations.is_empty(), [repeats.len(), null_keys.len()]);
                self.bytes(format!("{{\"consistent\": {is_consistent}, \"rows\": {facts}, ").as_bytes())?;
                self.bytes(format!("\"repeats\": {}, \"null_keys\": {}", counts[0], counts[1]).as_bytes())?;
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
                self.raw(&keys.after(total))
            }
        }
    }

    fn violation_records(&mut self, violations: &[Violation]) -> io::Result<()> {
        self.record(&["violation", "constraint", "side", "fact", "file", "line"])?;
        self.many(violations.len(), |text, at, formulas| {
            let (violation, number) =
                (&violations[at], |number: usize| Datum::Number((number as i64).into()));
            let mut start = Vec::new();
            formulas.record(&mut start, [number(at + 1), Datum::Text(violation.label()), Datum::Null]);
            start.pop();
            for (side, facts) in violation.sides.iter().enumerate() {
                for fact in facts {
                    text.extend_from_slice(&start);
                    number(side + 1).spell(text);
                    text.push(b',');
                    fact_cells(text, placed(fact), formulas);
                }
            }
            for fact in &violation.missing {
                text.extend_from_slice(&start);
                formulas.record(text, [Datum::Text("missing"), Datum::Text(fact), Datum::Null, Datum::Null]);
            }
        })
    }

    /// These are no violations, and so have no number.
    fn keyed_records(&mut self, rows: &[KeyedRow], side: &str) -> io::Result<()> {
        for rows in rows.chunk_by(|a, b| a.key == b.key) {
            let (key, mut start) = (rows[0].fact.constraint(rows[0].key), Vec::new());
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
        for rows in rows.chunk_by(|a, b| a.key == b.key) {
            let key = rows[0].fact.constraint(rows[0].key);
            let (title, place) =
                (self.paint(Style::Bold, &printable(key.title())), printable(&key.span.to_string()));
            self.raw(&format!("{title}  {place}: {} {which}", counted(rows.len(), "row")))?;
            let detail = self.detail();
            let shown = rows.len().min(detail.violations);
            self.many(shown, |text, at, _| fact_line(text, "  • ", rows[at].placed(), &detail, None))?;
            self.more(rows.len() - shown)?;
        }
        Ok(())
    }
}
