//! Violations, repairs, judgements and explanations, in each format.

use std::io::{self, Write};
use std::sync::Arc;

use super::args::Format;
use super::json::{Json, Object, place};
use super::out::{Formulas, Out, Style};
use super::rows::word;
use super::table::cut;
use super::{counted, printable};
use crate::syntax::is_control;
use crate::table::Datum;
use crate::{Explanation, Fact, Judgement, Literal, Repair, Verdict, Violation};

/// How much a terminal is shown: violations of a constraint, facts of a side, and changes of a repair.
pub const MOST_VIOLATIONS: usize = 5;
const MOST_FACTS: usize = 3;
const MOST_CHANGES: usize = 20;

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
    fn facts<'f>(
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

    fn changes(&mut self, repair: &Repair) -> io::Result<()> {
        let mark = |at: usize| if at < repair.delete.len() { "  delete " } else { "  insert " };
        self.facts(repair.delete.len() + repair.insert.len(), MOST_CHANGES, |at| {
            (mark(at), change(repair, at))
        })
    }

    pub fn judgement(&mut self, judgement: &Judgement) -> io::Result<()> {
        let (reason, key, evidence): (_, _, &dyn Json) = match judgement {
            Judgement::Repair if self.format == Format::Json => {
                return self.bytes(&Object(&[("repair", &true)]).line());
            }
            Judgement::Repair if self.format == Format::Csv => return self.raw("repair,reason\ntrue,"),
            Judgement::Repair => return self.raw("It is a repair."),
            Judgement::Inconsistent(violations) => ("it breaks the constraints", "violations", violations),
            Judgement::Forbidden(changes) => {
                ("it makes changes that no repair may make", "forbidden", changes)
            }
            Judgement::InventsParents(changes) => (
                "it invents a parent where a foreign key is restored only by deleting children",
                "forbidden",
                changes,
            ),
            Judgement::NotMinimal(changes) => ("a smaller set of changes is enough", "smaller", changes),
        };
        match self.format {
            Format::Json => {
                return self
                    .bytes(&Object(&[("repair", &false), ("reason", &reason), (key, evidence)]).line());
            }
            Format::Csv => return self.raw(&format!("repair,reason\nfalse,{reason}")),
            Format::Table => self.raw(&format!("It is not a repair: {reason}."))?,
        }
        match judgement {
            Judgement::Inconsistent(violations) => self.violations(violations, ""),
            Judgement::NotMinimal(changes) if changes.delete.is_empty() && changes.insert.is_empty() => {
                self.raw("  no change is needed")
            }
            Judgement::Forbidden(changes)
            | Judgement::InventsParents(changes)
            | Judgement::NotMinimal(changes) => self.changes(changes),
            Judgement::Repair => Ok(()),
        }
    }

    pub fn explanation(&mut self, explanation: &Explanation) -> io::Result<()> {
        let Explanation { verdict, cases, complete, repairs, violations } = explanation;
        match self.format {
            Format::Table => self.story(explanation),
            Format::Json => {
                let keys: [(_, &dyn Json); _] = [
                    ("answer", &word(*verdict)),
                    ("cases", cases),
                    ("complete", complete),
                    ("repairs", repairs),
                    ("violations", violations),
                ];
                self.bytes(&Object(&keys).line())
            }
            Format::Csv => {
                self.record(&["answer", "case", "role", "fact", "at"])?;
                for (at, case) in cases.iter().enumerate() {
                    let role = |is_present| if is_present { "present" } else { "absent" };
                    let mut facts: Vec<_> =
                        case.iter().map(|it| (role(it.present), Some(&it.fact))).collect();
                    let changes = repairs.get(at).map(|it| [("delete", &it.delete), ("insert", &it.insert)]);
                    for (role, changed) in changes.into_iter().flatten() {
                        facts.extend(changed.iter().map(|fact| (role, Some(fact))));
                    }
                    facts.extend(facts.is_empty().then_some(("", None)));
                    for (role, fact) in facts {
                        let [spelt, place] =
                            [fact.map(Fact::to_string), fact.and_then(place)].map(Option::unwrap_or_default);
                        self.record(&[word(*verdict), &(at + 1).to_string(), role, &spelt, &place])?;
                    }
                }
                Ok(())
            }
        }
    }

    fn story(&mut self, explanation: &Explanation) -> io::Result<()> {
        let Explanation { verdict, cases, complete, repairs, violations } = explanation;
        let gloss = match verdict {
            Verdict::True => "it holds in every repair",
            Verdict::False => "it holds in no repair",
            _ => "it holds in some repairs and fails in others",
        };
        self.raw(&format!("{}: {gloss}.", self.paint(Style::Bold, word(*verdict))))?;
        for (at, case) in cases.iter().enumerate() {
            self.raw("")?;
            self.raw(&match (repairs.get(at), cases.len()) {
                (Some(_), _) => format!("It {} in a repair that has", ["holds", "fails"][at]),
                (None, 1) if case.is_empty() => "No fact that a repair could have makes it otherwise.".into(),
                (None, 1) => "Every repair has".into(),
                (None, _) if at == 0 && *complete => {
                    format!("Every repair is in one of {} cases. It has", cases.len())
                }
                (None, _) if at == 0 => {
                    format!("There are more cases than these {}. A repair has", cases.len())
                }
                (None, _) => "or it has".into(),
            })?;
            let mark = |literal: &Literal| if literal.present { "  " } else { "  no " };
            self.facts(case.len(), MOST_CHANGES / 2, |at| (mark(&case[at]), &case[at].fact))?;
            if let Some(repair) =
                repairs.get(at).filter(|repair| !repair.delete.is_empty() || !repair.insert.is_empty())
            {
                self.raw("and makes these changes")?;
                self.changes(repair)?;
            }
        }
        if violations.is_empty() {
            return Ok(());
        }
        let what = if cases.len() > 1 { "must choose" } else { "change these facts" };
        self.raw(&format!("\nRepairs {what} because of"))?;
        let shown = self.room(violations.len(), MOST_VIOLATIONS);
        self.violations(&violations[..shown], "  ")?;
        self.more(violations.len() - shown)
    }
}

/// Counting through the deletions, then the insertions.
fn change(repair: &Repair, at: usize) -> &Fact {
    repair.delete.get(at).unwrap_or_else(|| &repair.insert[at - repair.delete.len()])
}
