//! Facts, violations and repairs, in each format.

use std::io::{self, Write};
use std::sync::Arc;

use super::args::Format;
use super::json::Object;
use super::out::{Out, Style};
use super::table::cut;
use super::{counted, printable};
use crate::source::write::Formulas;
use crate::syntax::is_control;
use crate::table::Datum;
use crate::{Fact, Repair, Violation};

/// How much of a text is shown, where only some columns are.
const NAMED_WIDTH: usize = 40;

/// How much of a list of facts people are shown.
#[derive(Clone)]
pub struct Detail {
    /// The columns of the terminal.
    pub width: Option<usize>,
    /// The most violations of a constraint, sides of a violation, facts of a side, and facts in any other list.
    pub violations: usize,
    pub sides: usize,
    pub facts: usize,
    pub changes: usize,
    /// By relation, the only columns to show. In a violation, those that cause it take their place.
    pub columns: Vec<Option<Vec<usize>>>,
}

impl Detail {
    pub fn whole(width: Option<usize>) -> Detail {
        let all = usize::MAX;
        Detail { width, violations: all, sides: all, facts: all, changes: all, columns: Vec::new() }
    }
}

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
    Detail { width, columns, .. }: &Detail,
    violation: Option<&Violation>,
) {
    let start = text.len();
    text.extend_from_slice(mark.as_bytes());
    let columns = columns.get(fact.place.relation.0).and_then(Option::as_ref);
    match columns {
        Some(asked) => {
            let columns = violation.map_or(asked.clone(), |it| it.decisive(fact.place.relation, asked));
            text.extend(fact.by_name(columns, NAMED_WIDTH).bytes())
        }
        None => fact.spell(text),
    }
    let end = text.len();
    if let Some((file, line)) = source {
        ["  ", file, ":", itoa::Buffer::new().format(line)]
            .iter()
            .for_each(|part| text.extend_from_slice(part.as_bytes()));
    }
    let is_plain = || text[end..].iter().all(|byte| (b' '..=b'~').contains(byte));
    if width.is_some() || !is_plain() || columns.is_some() || fact.relation().contains(is_control) {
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
    /// A terminal is shown the start of each list, and any other place all of it.
    pub fn detail(&self) -> Detail {
        match self.width() {
            None => Detail::whole(None),
            width => Detail { violations: 5, sides: 6, facts: 3, changes: 20, ..Detail::whole(width) },
        }
    }

    pub fn facts<'f>(
        &mut self,
        count: usize,
        detail: &Detail,
        fact: impl Fn(usize) -> (&'f str, &'f Fact) + Sync,
    ) -> io::Result<()> {
        let shown = count.min(detail.changes);
        self.many(shown, |text, at, _| fact_line(text, fact(at).0, placed(fact(at).1), detail, None))?;
        self.more(count - shown)
    }

    pub fn more(&mut self, hidden: usize) -> io::Result<()> {
        if hidden == 0 { Ok(()) } else { self.styled(Style::Dim, &format!("  … and {hidden} more")) }
    }

    /// Under each constraint its violations. `•` starts one, and `×` each further side of it.
    pub fn violations(&mut self, violations: &[Violation], indent: &str, detail: &Detail) -> io::Result<()> {
        let most = detail.facts;
        let marks = ["  • ", "  × ", "    "].map(|mark| format!("{indent}{mark}"));
        for broken in violations.chunk_by(|a, b| Arc::ptr_eq(&a.source, &b.source)) {
            let title = self.paint(Style::Bold, &printable(broken[0].caption()));
            let (source, count) = (printable(&broken[0].source), counted(broken.len(), "violation"));
            self.raw(&format!("{indent}{title}  {source}: {count}"))?;
            let shown = broken.len().min(detail.violations);
            self.many(shown, |text, at, _| {
                let Violation { sides, missing, .. } = &broken[at];
                for (side, facts) in sides.iter().enumerate().take(detail.sides) {
                    for (turn, fact) in facts.iter().enumerate().take(most) {
                        let mark = &marks[if turn > 0 { 2 } else { side.min(1) }];
                        fact_line(text, mark, placed(fact), detail, Some(&broken[at]));
                    }
                    if facts.len() > most {
                        _ = writeln!(text, "{}… and {} more on this side", marks[2], facts.len() - most);
                    }
                }
                if sides.len() > detail.sides {
                    _ = writeln!(text, "{}… and {} more", marks[1], sides.len() - detail.sides);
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
                self.changes(&repair.delete, &repair.insert, &self.detail())
            }
        }
    }

    pub fn changes(&mut self, delete: &[Fact], insert: &[Fact], detail: &Detail) -> io::Result<()> {
        let marked = |at: usize| {
            delete.get(at).map_or_else(|| ("  insert ", &insert[at - delete.len()]), |it| ("  delete ", it))
        };
        self.facts(delete.len() + insert.len(), detail, marked)
    }
}

/// Counting through the deletions, then the insertions.
fn change(repair: &Repair, at: usize) -> &Fact {
    repair.delete.get(at).unwrap_or_else(|| &repair.insert[at - repair.delete.len()])
}
