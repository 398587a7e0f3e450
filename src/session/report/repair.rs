//! A repair, of rows or of cells, in each format.

use std::io::{self, Write};
use std::ops::Range;

use super::facts::{Detail, PlacedFact, fact_cells, fact_line};
use super::json::{Json, Object, file_line};
use super::out::{Format, Out, titles};
use super::table::cut_apart;
use super::{counted, fair_share, printable};
use crate::clean::DecidedBy;
use crate::session::{
    AnyRepair, CellRepair, Change, ChangeKind, ChangeList, Edit, Fact, Merge, Repair, ResultTable,
};
use crate::syntax::{list, quote_name};

/// Changes of one kind to one relation, cut to the first few.
pub struct Run {
    /// Their positions in the list of changes.
    pub shown: Range<usize>,
    /// How many more there are.
    pub hidden: usize,
}

/// How many changes of each kind a repair makes, as in `3 edits, 1 merged row`.
pub fn change_counts(repair: &AnyRepair) -> String {
    match repair {
        AnyRepair::Rows(repair) => counts_of_rows(repair),
        AnyRepair::Cells(CellRepair { edit, merge, delete, insert, derive }) => {
            let mut counts = vec![counted(edit.len(), "edit")];
            if !merge.is_empty() {
                counts.push(counted(merge.len(), "merged row"));
            }
            if !delete.is_empty() {
                counts.push(counted(delete.len(), "deletion"));
            }
            if !insert.is_empty() {
                counts.push(counted_insertions(insert));
            }
            counts.join(", ") + &counted_derived(derive)
        }
    }
}

fn counts_of_rows(Repair { delete, insert, derive, .. }: &Repair) -> String {
    format!("{}, {}", counted(delete.len(), "deletion"), counted_insertions(insert))
        + &counted_derived(derive)
}

/// What follows the counts of the changes, as in `; 12 derived facts`.
fn counted_derived(facts: &[Fact]) -> String {
    if facts.is_empty() { String::new() } else { format!("; {}", counted(facts.len(), "derived fact")) }
}

/// As in `2 insertions into Menu`, or `9 insertions (8 into Gene, 1 into Wrong)`.
fn counted_insertions(facts: &[Fact]) -> String {
    let total = counted(facts.len(), "insertion");
    let name = |relation: &str| printable(&quote_name(relation));
    match &by_relation(facts)[..] {
        [] => total,
        [(relation, _)] => format!("{total} into {}", name(relation)),
        counts => {
            let counts = counts.iter().map(|(relation, count)| format!("{count} into {}", name(relation)));
            format!("{total} ({})", list(counts, ", "))
        }
    }
}

/// Each relation with its number of facts. The facts of one relation must be together, as they are in a repair.
pub fn by_relation(facts: &[Fact]) -> Vec<(&str, usize)> {
    let runs = facts.chunk_by(|a, b| a.place.relation == b.place.relation);
    runs.map(|run| (run[0].relation(), run.len())).collect()
}

/// Cuts some sections of a list to about `most` changes. Each relation has a share of each section, so that a
/// thousand changes to one cannot hide the only change to another.
pub fn starts_of_runs(changes: &ChangeList, sections: &[Range<usize>], most: usize) -> Vec<Run> {
    if sections.iter().map(Range::len).sum::<usize>() <= most {
        return sections.iter().map(|section| Run { shown: section.clone(), hidden: 0 }).collect();
    }
    let relation = |at: usize| changes.get(at).fact.place.relation;
    let mut runs: Vec<Range<usize>> = Vec::new();
    for section in sections {
        for at in section.clone() {
            match runs.last_mut() {
                Some(run) if at > section.start && relation(at) == relation(at - 1) => run.end += 1,
                _ => runs.push(at..at + 1),
            }
        }
    }
    let share = fair_share(&Vec::from_iter(runs.iter().map(Range::len)), most);
    let cut = |run: Range<usize>| {
        let end = run.end.min(run.start + share);
        Run { shown: run.start..end, hidden: run.end - end }
    };
    runs.into_iter().map(cut).collect()
}

impl Json for Edit {
    fn write(&self, out: &mut Vec<u8>) {
        let [from, to] = &self.data();
        Object(&[
            ("at", &file_line(self.source())),
            ("column", &self.column()),
            ("from", from),
            ("to", to),
            ("donor", &self.donor().map(file_line)),
            ("votes_for", &self.votes().map(|votes| votes.0)),
            ("votes_against", &self.votes().map(|votes| votes.1)),
            ("decided_by", &self.decided_by().name()),
        ])
        .write(out)
    }
}

impl Json for Merge {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[("at", &file_line(self.source())), ("into", &file_line(self.target()))]).write(out)
    }
}

impl Out {
    /// Writes a repair by itself, or the one with this number, from 1, in a list of repairs.
    pub fn repair(&mut self, repair: &AnyRepair, number: Option<usize>) -> io::Result<()> {
        let CellRepair { edit, merge, delete, insert, derive } = match repair {
            AnyRepair::Rows(repair) => return self.repair_of_rows(repair, number),
            AnyRepair::Cells(repair) => repair,
        };
        match self.format {
            Format::Json => {
                self.member("{", "edit", edit)?;
                self.member(", ", "merge", merge)?;
                self.member(", ", "delete", delete)?;
                self.member(", ", "insert", insert)?;
                if !derive.is_empty() {
                    self.member(", ", "derive", derive)?;
                }
                self.raw("}")
            }
            Format::Csv => {
                let changes = repair.changes_by_fact();
                let table = ResultTable::of_changes(&changes);
                match number {
                    Some(number) => self.numbered_table(&table, number),
                    None => self.records(&table),
                }
            }
            Format::Table => {
                let title = number.map_or("Repair".into(), |number| format!("Repair {number}"));
                self.heading(number.unwrap_or(1) - 1, &format!("{title}: {}", change_counts(repair)))?;
                self.changes(&repair.changes_by_fact(), &self.detail())
            }
        }
    }

    fn repair_of_rows(&mut self, repair: &Repair, number: Option<usize>) -> io::Result<()> {
        let changes = ChangeList::of_rows(repair);
        match self.format {
            Format::Json => self.bytes(&Object(&repair.members()).line()),
            Format::Csv => self.numbered_records(&changes, number.unwrap_or(1)),
            Format::Table => {
                let title = number.map_or("Repair".into(), |number| format!("Repair {number}"));
                self.heading(number.unwrap_or(1) - 1, &format!("{title}: {}", counts_of_rows(repair)))?;
                self.changes(&changes, &self.detail())
            }
        }
    }

    /// Writes changes as CSV, each after the number of its repair. A repair without changes has one record.
    fn numbered_records(&mut self, changes: &ChangeList, number: usize) -> io::Result<()> {
        if number == 1 {
            self.record(&["repair", "change", "fact", "file", "line"])?;
        }
        if changes.len() == 0 {
            return self.raw(&format!("{number},none,,,"));
        }
        let number = number.to_string();
        self.many(changes.len(), |text, at, formulas| {
            let Change { kind, fact, source, .. } = changes.get(at);
            for part in [&number, ",", kind.name(), ","] {
                text.extend_from_slice(part.as_bytes());
            }
            fact_cells(text, PlacedFact { fact, source }, formulas);
        })
    }

    /// The same for the changes of a repair of cells.
    fn numbered_table(&mut self, table: &ResultTable, number: usize) -> io::Result<()> {
        if number == 1 {
            self.record(&[&["repair"], &titles(table)[..]].concat())?;
        }
        if table.len == 0 {
            return self.raw(&format!("{number},none{}", ",".repeat(table.headings.len() - 1)));
        }
        let number = format!("{number},");
        self.many(table.len, |text, at, formulas| {
            text.extend_from_slice(number.as_bytes());
            table.visit(at, |cells| formulas.record(text, cells.iter().cloned()))
        })
    }

    /// Writes a line for each change. The edits, the merges and the rest are each cut to the same length.
    pub(super) fn changes(&mut self, changes: &ChangeList, detail: &Detail) -> io::Result<()> {
        let [edits, merges, deletions, insertions, derived] = changes.sections();
        for sections in [&[edits][..], &[merges], &[deletions, insertions], &[derived]] {
            for Run { shown, hidden } in starts_of_runs(changes, sections, detail.changes) {
                self.many(shown.len(), |text, at, _| {
                    change_line(text, changes.get(shown.start + at), detail)
                })?;
                self.more(hidden)?;
            }
        }
        Ok(())
    }
}

/// What an edit rests on, as in `from staff.csv:2, 1 vote to 1, a tie`.
pub fn grounds(edit: &Edit) -> Option<String> {
    let donor = edit.donor().map(|donor| format!("from {}", file_line(donor)));
    let parts = Vec::from_iter(donor.into_iter().chain(grounds_without_donor(edit)));
    (!parts.is_empty()).then(|| parts.join(", "))
}

/// The votes for an edit, and what has decided it if they have not.
pub fn grounds_without_donor(edit: &Edit) -> Vec<String> {
    let votes = edit.votes().map(|(rows_for, against)| format!("{} to {against}", counted(rows_for, "vote")));
    let decider = match edit.decided_by() {
        DecidedBy::Votes => None,
        DecidedBy::Prefer => Some("by prefer"),
        DecidedBy::Constraint => votes.is_some().then_some("by a constraint"),
        DecidedBy::Context => Some("by context"),
        DecidedBy::Tie => Some("a tie"),
    };
    votes.into_iter().chain(decider.map(String::from)).collect()
}

fn change_line(text: &mut Vec<u8>, change: Change, detail: &Detail) {
    let Change { kind, fact, source, edit, target, .. } = change;
    let line = match (edit, source, target) {
        (Some(edit), ..) => {
            let room = detail.width.map_or(usize::MAX, |width| (width / 3).max(12));
            let [from, to] = edit.data().map(|datum| datum.to_string());
            let [from, to] = [cut_apart(&from, &to, room), cut_apart(&to, &from, room)];
            let grounds = grounds(edit).map_or(String::new(), |grounds| format!("  ({grounds})"));
            format!("  edit   {}: {from} → {to}  {}{grounds}", edit.column(), file_line(edit.source()))
        }
        (None, Some(source), Some(target)) => {
            format!("  merge  {} into {}", file_line(source), file_line(target))
        }
        _ => {
            let mark = match kind {
                ChangeKind::Insert => "  insert ",
                ChangeKind::Derive => "  derive ",
                _ => "  delete ",
            };
            return fact_line(text, mark, PlacedFact { fact, source }, detail, None);
        }
    };
    _ = writeln!(text, "{}", printable(&line));
}
