//! Judgements and explanations, in each format.

use std::io;

use super::answer::verdict_name;
use super::facts::{Detail, fact_line, placed};
use super::json::{Json, Object, place};
use super::out::{Format, Out, Style};
use super::printable;
use super::story::end_name;
use super::updates::cell_change;
use super::votes::outcome;
use crate::session::ChangeList;
use crate::{Explanation, Fact, Improvement, Judgement, Literal};

impl Out {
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
            Judgement::NotPreferred(improvement) => {
                ("it deletes a fact that ranks above all that stands in its way", "improvement", improvement)
            }
            Judgement::LacksRows(rows) => {
                ("it has none of the cheapest versions of a row that every repair keeps", "lacking", rows)
            }
            Judgement::InventsFacts(facts) => {
                ("it has a fact that no row can become and no repair inserts", "invented", facts)
            }
            Judgement::MixesTies(facts) => ("it settles tied votes in two ways", "mixed", facts),
        };
        match self.format {
            Format::Json => {
                return self
                    .bytes(&Object(&[("repair", &false), ("reason", &reason), (key, evidence)]).line());
            }
            Format::Csv => return self.raw(&format!("repair,reason\nfalse,{reason}")),
            Format::Table => self.raw(&format!("It is not a repair: {reason}."))?,
        }
        let detail = &self.detail();
        match judgement {
            Judgement::Inconsistent(violations) => self.violations(violations, "", detail),
            Judgement::NotMinimal(changes)
                if changes.delete.is_empty() && changes.insert.is_empty() && changes.edit.is_empty() =>
            {
                self.raw("  no change is needed")
            }
            Judgement::Forbidden(changes)
            | Judgement::InventsParents(changes)
            | Judgement::NotMinimal(changes) => self.changes(&ChangeList::of_rows(changes), detail),
            Judgement::NotPreferred(improvement) => self.improvement(improvement, detail),
            Judgement::LacksRows(rows) => self.lacking_rows(rows, detail),
            Judgement::InventsFacts(facts) | Judgement::MixesTies(facts) => {
                self.facts(facts.len(), detail, |at| ("  ", &facts[at]))
            }
            Judgement::Repair => Ok(()),
        }
    }

    /// Writes each given row and, if that differs from it, its version.
    fn lacking_rows(&mut self, rows: &[(Fact, Fact)], detail: &Detail) -> io::Result<()> {
        let shown = rows.len().min(detail.changes);
        self.many(shown, |text, at, _| {
            let (given, version) = &rows[at];
            fact_line(text, "  ", placed(given), detail, None);
            if !given.codes().eq(version.codes()) {
                fact_line(text, "    may become ", placed(version), detail, None);
            }
        })?;
        self.more(rows.len() - shown)
    }

    pub fn improvement(
        &mut self,
        Improvement { better, worse, preferences }: &Improvement,
        detail: &Detail,
    ) -> io::Result<()> {
        for (text, source) in preferences {
            self.raw(&format!("  {}  {}", self.paint(Style::Bold, &printable(text)), printable(source)))?;
        }
        self.facts(
            1 + worse.len(),
            &Detail { changes: detail.facts.saturating_add(1), ..detail.clone() },
            |at| match at {
                0 => ("    puts  ", better),
                1 => ("    above ", &worse[0]),
                _ => ("    and   ", &worse[at - 1]),
            },
        )
    }

    pub fn explanation(&mut self, explanation: &Explanation) -> io::Result<()> {
        let Explanation {
            verdict,
            cases,
            complete,
            repairs,
            violations,
            improvements,
            ends,
            votes,
            updates,
            ..
        } = explanation;
        match self.format {
            Format::Table => self.story(explanation),
            Format::Csv => self.explanation_as_csv(explanation),
            Format::Json => {
                let answer = verdict_name(*verdict);
                let mut keys: Vec<(_, &dyn Json)> = vec![
                    ("answer", &answer),
                    ("cases", cases),
                    ("complete", complete),
                    ("repairs", repairs),
                    ("violations", violations),
                    ("improvements", improvements),
                    ("ends", ends),
                ];
                if !votes.is_empty() {
                    keys.push(("votes", votes));
                }
                if !updates.is_empty() {
                    keys.push(("updates", updates));
                }
                self.bytes(&Object(&keys).line())
            }
        }
    }

    fn explanation_as_csv(&mut self, explanation: &Explanation) -> io::Result<()> {
        let answer = verdict_name(explanation.verdict);
        self.record(&["answer", "case", "role", "fact", "at"])?;
        for (at, case) in explanation.cases.iter().enumerate() {
            let number = &(at + 1).to_string();
            let repair = explanation.repairs.get(at);
            let changes = repair.map_or(ChangeList::of_facts(&[], &[]), ChangeList::of_rows);
            self.literal_records(answer, number, case)?;
            for change in (0..changes.len()).map(|at| changes.get(at)) {
                self.fact_record(answer, number, change.kind.name(), change.fact)?;
            }
            if case.is_empty() && changes.len() == 0 {
                self.record(&[answer, number, "", "", ""])?;
            }
        }
        for end in &explanation.ends {
            let case = format!("{} {} {}", end.column, end_name(end), end.value);
            self.record(&[answer, &case, "end", "", ""])?;
            self.literal_records(answer, &case, &end.case)?;
        }
        for Improvement { better, worse, preferences } in &explanation.improvements {
            for (text, source) in preferences {
                self.record(&[answer, "", "preference", text, source])?;
            }
            self.fact_record(answer, "", "better", better)?;
            for fact in worse {
                self.fact_record(answer, "", "worse", fact)?;
            }
        }
        for vote in &explanation.votes {
            self.record(&[answer, "", "vote", &outcome(vote, usize::MAX), &vote.source])?;
            if let Some((text, source)) = &vote.preference {
                self.record(&[answer, "", "preference", text, source])?;
            }
            for (role, facts) in [("winning", &vote.winning), ("losing", &vote.losing)] {
                for fact in facts {
                    self.fact_record(answer, "", role, fact)?;
                }
            }
        }
        for update in &explanation.updates {
            self.record(&[answer, "", "update", &update.statement, &update.source])?;
            for cell in &update.cells {
                self.record(&[answer, "", "updated", &cell_change(cell), &cell.source])?;
            }
        }
        Ok(())
    }

    fn literal_records(&mut self, answer: &str, case: &str, literals: &[Literal]) -> io::Result<()> {
        for Literal { fact, present } in literals {
            self.fact_record(answer, case, if *present { "present" } else { "absent" }, fact)?;
        }
        Ok(())
    }

    fn fact_record(&mut self, answer: &str, case: &str, role: &str, fact: &Fact) -> io::Result<()> {
        self.record(&[answer, case, role, &fact.to_string(), &place(fact).unwrap_or_default()])
    }
}
