//! Facts, violations and repairs, in each format.

use std::io::{self, Write};
use std::sync::Arc;

use super::args::Format;
use super::json::Object;
use super::out::{Formulas, Out, Style};
use super::table::cut;
use super::{counted, printable};
use crate::syntax::is_control;
use crate::table::Datum;
use crate::{Fact, Repair, Violation};

/// How much a terminal is shown: violations of a constraint, facts of a side, and changes of a repair.
pub const MOST_VIOLATIONS: usize = 5;
pub const MOST_FACTS: usize = 3;
pub const MOST_CHANGES: usize = 20;

/// A fact, and the file and line of a row that spells it.
pub type Placed<'f> = (&'f Fact, Option<(&'f str, usize)>);

pub fn placed(fact: &Fact) -> Placed<'_> {
    (fact, fact.source())
}

pub fn summary(repair: &Repair) -> String {
    format!("{}, {}", counted(repair.delete.len(), "deletion"), counted(repair.insert.len(), "insertion"))
}

/// `mark`, the fact and its place, as one line. A fact that does not fit is cut to what matters in `violation`.
pub fn fact_line(
    text: &mut Vec<u8>,
    mark: &str,
    (fact, source): Placed,
    width: Option<usize>,
    violation: Option<&Violation>,
) {
    let start = text.len();
    text.extend_from_slice(mark.as_bytes());
    fact.spell(text);
    let end = text.len();
    if let Some((file, line)) = source {
        ["  ", file, ":", itoa::Buffer::new().format(line)]
            .iter()
            .for_each(|part| text.extend_from_slice(part.as_bytes()));
    }
    let is_plain = || text[end..].iter().all(|byte| (b' '..=b'~').contains(byte));
    if width.is_some() || !is_plain() || fact.relation().contains(is_control) {
        let [place, whole] =
            [end, start].map(|from| printable(&String::from_utf8_lossy(&text.split_off(from))));
        let room = width.map_or(usize::MAX, |width| width.saturating_sub(place.len() + 1).max(30));
        let brief = violation
            .filter(|_| cut(&whole, room) != whole)
            .map(|violation| printable(&violation.in_brief(fact)));
        text.extend((cut(&brief.map_or(whole, |brief| format!("{mark}{brief}")), room) + &place).bytes());
    }
    text.push(b'\n');
}

/// The last three cells of a CSV record: a fact, its file and its line. A fact never starts as a formula does.
pub fn fact_cells(text: &mut Vec<u8>, (fact, source): Placed, formulas: &Formulas) {
    text.push(b'"');
    let start = text.len();
    fact.spell(text);
    if text[start..].contains(&b'"') {
        for piece in text.split_off(start).split_inclusive(|&byte| byte == b'"') {
            text.extend_from_slice(piece);
            text.extend(piece.ends_with(b"\"").then_some(b'"'));
        }
    }
    text.extend_from_slice(b"\",");
    let place = |(file, line): (_, usize)| [Datum::Text(file), Datum::Number((line as i64).into())];
    formulas.record(text, source.map_or([Datum::Null, Datum::Null], place));
}

impl Out {
    pub fn facts<'f>(
        &mut self,
        count: usize,
        most: usize,
        fact: impl Fn(usize) -> (&'f str, &'f Fact) + Sync,
    ) -> io::Result<()> {
        let (shown, width) = (self.room(count, most), self.width());
        self.many(shown, |text, at, _| fact_line(text, fact(at).0, placed(fact(at).1), width, None))?;
        self.more(count - shown)
    }

    pub fn more(&mut self, hidden: usize) -> io::Result<()> {
        if hidden == 0 { Ok(()) } else { self.styled(Style::Dim, &format!("  … and {hidden} more")) }
    }

    /// Under each constraint its violations. `•` starts one, and `×` each further side of it.
    pub fn violations(&mut self, violations: &[Violation], indent: &str) -> io::Result<()> {
        let (width, most) = (self.width(), self.room(usize::MAX, MOST_FACTS));
        let marks = ["  • ", "  × ", "    "].map(|mark| format!("{indent}{mark}"));
        for broken in violations.chunk_by(|a, b| Arc::ptr_eq(&a.source, &b.source)) {
            let title = self.paint(Style::Bold, &printable(&broken[0].constraint));
            let (source, count) = (printable(&broken[0].source), counted(broken.len(), "violation"));
            self.raw(&format!("{indent}{title}  {source}: {count}"))?;
            let shown = self.room(broken.len(), MOST_VIOLATIONS);
            self.many(shown, |text, at, _| {
                let Violation { sides, missing, .. } = &broken[at];
                for (side, facts) in sides.iter().enumerate().take(most.saturating_mul(2)) {
                    for (turn, fact) in facts.iter().enumerate().take(most) {
                        let mark = &marks[if turn > 0 { 2 } else { side.min(1) }];
                        fact_line(text, mark, placed(fact), width, Some(&broken[at]));
                    }
                    if facts.len() > most {
                        _ = writeln!(text, "{}… and {} more on this side", marks[2], facts.len() - most);
                    }
                }
                if sides.len() > most.saturating_mul(2) {
                    _ = writeln!(text, "{}… and {} more", marks[1], sides.len() - 2 * most);
                }
                if !missing.is_empty() {
                    _ = writeln!(text, "{}needs {}", marks[2], printable(&missing.join(" or ")));
                }
            })?;
            self.more(broken.len() - shown)?;
        }
        Ok(())
    }

    /// A repair by itself, or the one with this number in a list.
    pub fn repair(&mut self, repair: &Repair, number: Option<usize>) -> io::Result<()> {
        match self.format {
            Format::Json => {
                self.bytes(&Object(&[("delete", &repair.delete), ("insert", &repair.insert)]).line())
            }
            Format::Csv => {
                if number.is_none_or(|number| number == 1) {
                    self.record(&["repair", "change", "fact", "file", "line"])?;
                }
                let starts =
                    ["delete,", "insert,", "none,,,"].map(|kind| format!("{},{kind}", number.unwrap_or(1)));
                match repair.delete.len() + repair.insert.len() {
                    0 => self.raw(&starts[2]),
                    count => self.many(count, |text, at, formulas| {
                        text.extend_from_slice(starts[usize::from(at >= repair.delete.len())].as_bytes());
                        fact_cells(text, placed(change(repair, at)), formulas);
                    }),
                }
            }
            Format::Table => {
                let title = number.map_or("Repair".into(), |number| format!("Repair {number}"));
                let at = number.map_or(0, |number| number - 1);
                self.heading(at, &format!("{title}: {}", summary(repair)))?;
                self.changes(repair)
            }
        }
    }

    pub fn changes(&mut self, repair: &Repair) -> io::Result<()> {
        self.deletions_and_insertions(&repair.delete, &repair.insert)
    }

    pub fn deletions_and_insertions(&mut self, delete: &[Fact], insert: &[Fact]) -> io::Result<()> {
        let marked = |at: usize| {
            delete.get(at).map_or_else(|| ("  insert ", &insert[at - delete.len()]), |it| ("  delete ", it))
        };
        self.facts(delete.len() + insert.len(), MOST_CHANGES, marked)
    }
}

/// Counting through the deletions, then the insertions.
fn change(repair: &Repair, at: usize) -> &Fact {
    repair.delete.get(at).unwrap_or_else(|| &repair.insert[at - repair.delete.len()])
}
