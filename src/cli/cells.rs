//! A repair of cells, in each format.

use std::io::{self, Write};

use super::args::Format;
use super::json::{Json, Object, file_line};
use super::out::Out;
use super::table::cut_apart;
use super::{counted, printable};
use crate::session::{CellRepair, Edit, Fact, Merge};
use crate::syntax::list;
use crate::table::Datum;

/// `3 edits, 1 merged row`.
pub fn summary(CellRepair { edit, merge, delete, insert }: &CellRepair) -> String {
    let others = [(merge.len(), "merged row"), (delete.len(), "deletion"), (insert.len(), "insertion")];
    let counts = [(edit.len(), "edit")].into_iter().chain(others.into_iter().filter(|(count, _)| *count > 0));
    list(counts.map(|(count, noun)| counted(count, noun)), ", ")
}

impl Json for Edit {
    fn write(&self, out: &mut Vec<u8>) {
        let [from, to] = &self.data();
        Object(&[("at", &file_line(self.source())), ("column", &self.column()), ("from", from), ("to", to)])
            .write(out)
    }
}

impl Json for Merge {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[("at", &file_line(self.source())), ("into", &file_line(self.target()))]).write(out)
    }
}

impl Out {
    pub fn cell_repair(&mut self, repair: &CellRepair) -> io::Result<()> {
        let CellRepair { edit, merge, delete, insert } = repair;
        match self.format {
            Format::Json => {
                self.member("{", "edit", edit)?;
                self.member(", ", "merge", merge)?;
                self.member(", ", "delete", delete)?;
                self.member(", ", "insert", insert)?;
                self.raw("}")
            }
            Format::Csv => self.cell_records(repair),
            Format::Table => {
                self.heading(0, &format!("Repair: {}", summary(repair)))?;
                let detail = self.detail();
                let shown = edit.len().min(detail.changes);
                self.many(shown, |text, at, _| {
                    let room = detail.width.map_or(usize::MAX, |width| (width / 3).max(12));
                    let [from, to] = edit[at].data().map(|datum| datum.to_string());
                    let [from, to] = [cut_apart(&from, &to, room), cut_apart(&to, &from, room)];
                    let line = format!(
                        "  edit   {}: {from} → {to}  {}",
                        edit[at].column(),
                        file_line(edit[at].source())
                    );
                    _ = writeln!(text, "{}", printable(&line));
                })?;
                self.more(edit.len() - shown)?;
                let shown = merge.len().min(detail.changes);
                self.many(shown, |text, at, _| {
                    let line = format!(
                        "  merge  {} into {}",
                        file_line(merge[at].source()),
                        file_line(merge[at].target())
                    );
                    _ = writeln!(text, "{}", printable(&line));
                })?;
                self.more(merge.len() - shown)?;
                self.changes(delete, insert, &detail)
            }
        }
    }

    fn cell_records(&mut self, CellRepair { edit, merge, delete, insert }: &CellRepair) -> io::Result<()> {
        use Datum::{Null, Text};
        fn start<'a>(kind: &'a str, fact: &'a Fact, source: Option<(&'a str, usize)>) -> [Datum<'a>; 4] {
            let [file, line] =
                source.map_or([Null, Null], |(file, line)| [Text(file), Datum::Number((line as i64).into())]);
            [Text(kind), Text(fact.relation()), file, line]
        }
        self.record(&["change", "relation", "file", "line", "column", "from", "to", "constraint"])?;
        self.many(edit.len(), |text, at, formulas| {
            let (it, [from, to]) = (&edit[at], edit[at].data());
            let rest = [Text(it.column()), from, to, Text(it.constraint())];
            formulas.record(text, start("edit", it.fact(), Some(it.source())).into_iter().chain(rest));
        })?;
        self.many(merge.len(), |text, at, formulas| {
            let (it, target) = (&merge[at], file_line(merge[at].target()));
            let rest = [Null, Null, Text(&target), Text(it.constraint())];
            formulas.record(text, start("merge", it.fact(), Some(it.source())).into_iter().chain(rest));
        })?;
        for (kind, facts) in [("delete", delete), ("insert", insert)] {
            self.many(facts.len(), |text, at, formulas| {
                let (fact, spelt) = (&facts[at], facts[at].to_string());
                let rest = if kind == "delete" {
                    [Null, Text(&spelt), Null, Null]
                } else {
                    [Null, Null, Text(&spelt), Null]
                };
                formulas.record(text, start(kind, fact, fact.source()).into_iter().chain(rest));
            })?;
        }
        Ok(())
    }
}
