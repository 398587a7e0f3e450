//! Judgements and explanations, in each format.

use std::io;

use super::args::Format;
use super::json::{Json, Object, place};
use super::out::{Out, Style};
use super::printable;
use super::report::Detail;
use super::rows::word;
use super::story::which;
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
            Judgement::NotMinimal(changes) if changes.delete.is_empty() && changes.insert.is_empty() => {
                self.raw("  no change is needed")
            }
            Judgement::Forbidden(changes)
            | Judgement::InventsParents(changes)
            | Judgement::NotMinimal(changes) => self.changes(&changes.delete, &changes.insert, detail),
            Judgement::NotPreferred(improvement) => self.improvement(improvement, detail),
            Judgement::Repair => Ok(()),
        }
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
        let Explanation { verdict, cases, complete, repairs, violations, improvements, ends, .. } =
            explanation;
        match self.format {
            Format::Table => self.story(explanation),
            Format::Json => {
                let keys: [(_, &dyn Json); _] = [
                    ("answer", &word(*verdict)),
                    ("cases", cases),
                    ("complete", complete),
                    ("repairs", repairs),
                    ("violations", violations),
                    ("improvements", improvements),
                    ("ends", ends),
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
                for end in ends {
                    let case = format!("{} {} {}", end.column, which(end), end.value);
                    self.record(&[word(*verdict), &case, "end", "", ""])?;
                    for Literal { fact, present } in &end.case {
                        let role = if *present { "present" } else { "absent" };
                        self.record(&[
                            word(*verdict),
                            &case,
                            role,
                            &fact.to_string(),
                            &place(fact).unwrap_or_default(),
                        ])?;
                    }
                }
                for Improvement { better, worse, preferences } in improvements {
                    for (text, source) in preferences {
                        self.record(&[word(*verdict), "", "preference", text, source])?;
                    }
                    for (role, fact) in
                        [("better", better)].into_iter().chain(worse.iter().map(|it| ("worse", it)))
                    {
                        self.record(&[
                            word(*verdict),
                            "",
                            role,
                            &fact.to_string(),
                            &place(fact).unwrap_or_default(),
                        ])?;
                    }
                }
                Ok(())
            }
        }
    }
}
