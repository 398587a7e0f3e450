//! Lists of facts and of violations, which several kinds of result contain.

use std::io::{self, Write};
use std::sync::Arc;

use super::out::{Out, Style};
use super::table::cut;
use super::{counted, printable};
use crate::session::result_table::place;
use crate::source::write::FormulaEscaper;
use crate::syntax::is_control;
use crate::{Fact, Violation};

/// How many characters of a text are shown in a fact that shows only some columns.
const NAMED_WIDTH: usize = 40;

/// How much of a list of facts people are shown.
#[derive(Clone)]
pub struct Detail {
    /// The columns of the terminal.
    pub width: Option<usize>,
    /// The most violations that are shown of one constraint.
    pub violations: usize,
    /// The most sides that are shown of one violation.
    pub sides: usize,
    /// The most facts that are shown of one side.
    pub facts: usize,
    /// The most entries that are shown of any other list.
    pub changes: usize,
    /// By relation, the only columns to show. A violation shows the columns that cause it in their place.
    pub columns: Vec<Option<Vec<usize>>>,
}

impl Detail {
    pub fn whole(width: Option<usize>) -> Detail {
        let all = usize::MAX;
        Detail { width, violations: all, sides: all, facts: all, changes: all, columns: Vec::new() }
    }
}

/// A fact, and the file and the line of a row that represents it.
#[derive(Clone, Copy)]
pub struct PlacedFact<'f> {
    pub fact: &'f Fact,
    pub source: Option<(&'f str, usize)>,
}

/// A fact with the place of its first row.
pub fn placed(fact: &Fact) -> PlacedFact<'_> {
    PlacedFact { fact, source: fact.source() }
}

/// Appends `mark`, a fact and its place as one line. A fact that does not fit is cut to what matters in `violation`.
pub fn fact_line(
    text: &mut Vec<u8>,
    mark: &str,
    PlacedFact { fact, source }: PlacedFact,
    Detail { width, columns, .. }: &Detail,
    violation: Option<&Violation>,
) {
    let line_start = text.len();
    text.extend_from_slice(mark.as_bytes());
    let columns = columns.get(fact.place.relation.0).and_then(Option::as_ref);
    match columns {
        Some(asked) => {
            let columns = violation.map_or(asked.clone(), |own| own.decisive(fact.place.relation, asked));
            text.extend(fact.by_name(columns, NAMED_WIDTH).bytes())
        }
        None => fact.write_to(text),
    }
    let place_start = text.len();
    if let Some((file, line)) = source {
        for part in ["  ", file, ":", itoa::Buffer::new().format(line)] {
            text.extend_from_slice(part.as_bytes());
        }
    }

    // Most lines of a long list need neither cutting nor escaping, and stay as they have been written.
    let is_place_ascii = || text[place_start..].iter().all(|byte| (b' '..=b'~').contains(byte));
    if width.is_some() || !is_place_ascii() || columns.is_some() || fact.relation().contains(is_control) {
        let place = printable(&String::from_utf8_lossy(&text.split_off(place_start)));
        let mut marked_fact = printable(&String::from_utf8_lossy(&text.split_off(line_start)));
        let room = width.map_or(usize::MAX, |width| width.saturating_sub(place.len() + 1).max(30));
        if let Some(violation) = violation
            && cut(&marked_fact, room) != marked_fact
        {
            marked_fact = format!("{mark}{}", printable(&violation.in_brief(fact)));
        }
        text.extend((cut(&marked_fact, room) + &place).bytes());
    }
    text.push(b'\n');
}

/// Appends the last three cells of a CSV record: a fact, its file and its line. A fact never starts as a formula
/// does, so it is only quoted.
pub fn fact_cells(text: &mut Vec<u8>, PlacedFact { fact, source }: PlacedFact, formulas: &FormulaEscaper) {
    text.push(b'"');
    let start = text.len();
    fact.write_to(text);
    if text[start..].contains(&b'"') {
        for piece in text.split_off(start).split_inclusive(|&byte| byte == b'"') {
            text.extend_from_slice(piece);
            if piece.ends_with(b"\"") {
                text.push(b'"');
            }
        }
    }
    text.extend_from_slice(b"\",");
    formulas.record(text, place(source));
}

impl Out {
    /// A terminal is shown the start of each list, and any other place all of it.
    pub fn detail(&self) -> Detail {
        match self.width() {
            None => Detail::whole(None),
            width => Detail { violations: 5, sides: 6, facts: 3, changes: 20, ..Detail::whole(width) },
        }
    }

    /// Writes a line for each of `count` facts. `fact` gives the one with some number, and the mark before it.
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

    /// Says how many entries of a list were not shown, if any.
    pub fn more(&mut self, hidden: usize) -> io::Result<()> {
        if hidden == 0 { Ok(()) } else { self.styled(Style::Dim, &format!("  … and {hidden} more")) }
    }

    /// Writes each constraint, and under it its violations.
    pub fn violations(&mut self, violations: &[Violation], indent: &str, detail: &Detail) -> io::Result<()> {
        let marks = LinePrefixes {
            violation: format!("{indent}  • "),
            side: format!("{indent}  × "),
            other: format!("{indent}    "),
        };
        for broken in violations.chunk_by(|a, b| Arc::ptr_eq(&a.source, &b.source)) {
            let title = self.paint(Style::Bold, &printable(broken[0].caption()));
            let source = printable(&broken[0].source);
            self.raw(&format!("{indent}{title}  {source}: {}", counted(broken.len(), "violation")))?;
            let shown = broken.len().min(detail.violations);
            self.many(shown, |text, at, _| violation_lines(text, &broken[at], &marks, detail))?;
            self.more(broken.len() - shown)?;
        }
        Ok(())
    }
}

/// What the lines of a violation start with.
struct LinePrefixes {
    /// The first line of the violation.
    violation: String,
    /// The first line of each further side.
    side: String,
    other: String,
}

fn violation_lines(text: &mut Vec<u8>, violation: &Violation, marks: &LinePrefixes, detail: &Detail) {
    let Violation { sides, missing, derived, .. } = violation;
    for (side, facts) in sides.iter().enumerate().take(detail.sides) {
        for (turn, fact) in facts.iter().enumerate().take(detail.facts) {
            let mark = match (side, turn) {
                (0, 0) => &marks.violation,
                (_, 0) => &marks.side,
                _ => &marks.other,
            };
            fact_line(text, mark, placed(fact), detail, Some(violation));
        }
        if facts.len() > detail.facts {
            _ = writeln!(text, "{}… and {} more on this side", marks.other, facts.len() - detail.facts);
        }
    }
    if sides.len() > detail.sides {
        _ = writeln!(text, "{}… and {} more", marks.side, sides.len() - detail.sides);
    }
    if !derived.is_empty() {
        _ = writeln!(text, "{}gives {}", marks.other, printable(&derived.join(" and ")));
    }
    if !missing.is_empty() {
        _ = writeln!(text, "{}needs {}", marks.other, printable(&missing.join(" or ")));
    }
}
