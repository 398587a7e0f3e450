//! Judgements and explanations, in each format.

use std::io;

use super::args::Format;
use super::json::{Json, Object, place};
use super::out::{Out, Style};
use super::printable;
use super::report::{MOST_CHANGES, MOST_FACTS, MOST_VIOLATIONS};
use super::rows::word;
use crate::{Explanation, Fact, Improvement, Judgement, Literal, RangeEnd, Verdict};

fn which(end: &RangeEnd) -> &'static str {
    if end.is_low { "lowest" } else { "highest" }
}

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
        match judgement {
            Judgement::Inconsistent(violations) => self.violations(violations, ""),
            Judgement::NotMinimal(changes) if changes.delete.is_empty() && changes.insert.is_empty() => {
                self.raw("  no change is needed")
            }
            Judgement::Forbidden(changes)
            | Judgement::InventsParents(changes)
            | Judgement::NotMinimal(changes) => self.changes(changes),
            Judgement::NotPreferred(improvement) => self.improvement(improvement),
            Judgement::Repair => Ok(()),
        }
    }

    fn improvement(&mut self, Improvement { better, worse, preferences }: &Improvement) -> io::Result<()> {
        for (text, source) in preferences {
            self.raw(&format!("  {}  {}", self.paint(Style::Bold, &printable(text)), printable(source)))?;
        }
        self.facts(1 + worse.len(), 1 + MOST_FACTS, |at| match at {
            0 => ("    puts  ", better),
            1 => ("    above ", &worse[0]),
            _ => ("    and   ", &worse[at - 1]),
        })
    }

    pub fn explanation(&mut self, explanation: &Explanation) -> io::Result<()> {
        let Explanation { verdict, cases, complete, repairs, violations, improvements, ends } = explanation;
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

    fn case(&mut self, case: &[Literal]) -> io::Result<()> {
        let mark = |literal: &Literal| if literal.present { "  " } else { "  no " };
        self.facts(case.len(), MOST_CHANGES / 2, |at| (mark(&case[at]), &case[at].fact))
    }

    fn story(&mut self, explanation: &Explanation) -> io::Result<()> {
        let Explanation { verdict, cases, complete, repairs, violations, improvements, ends } = explanation;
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
            self.case(case)?;
            if let Some(repair) =
                repairs.get(at).filter(|repair| !repair.delete.is_empty() || !repair.insert.is_empty())
            {
                self.raw("and makes these changes")?;
                self.changes(repair)?;
            }
        }
        for end in ends {
            let (column, value) =
                (self.paint(Style::Bold, &printable(&end.column)), printable(&end.value.to_string()));
            let is_fixed =
                ends.iter().filter(|other| other.column == end.column).all(|other| other.value == end.value);
            match (is_fixed, end.is_low) {
                (true, true) => {
                    self.raw(&format!("\n{column} is {value} in every repair that gives it a value."))?
                }
                (true, false) => {}
                _ => {
                    self.raw(&format!("\n{column} is at its {}, {value}, in a repair that has", which(end)))?;
                    self.case(&end.case)?;
                }
            }
        }
        if !improvements.is_empty() {
            self.raw("\nWithout preferences, some repair would say otherwise. What decides is")?;
        }
        let shown = self.room(improvements.len(), MOST_VIOLATIONS);
        improvements[..shown].iter().try_for_each(|improvement| self.improvement(improvement))?;
        self.more(improvements.len() - shown)?;
        if !violations.is_empty() {
            let what = if cases.len() > 1 || !ends.is_empty() { "must choose" } else { "change these facts" };
            self.raw(&format!("\nRepairs {what} because of"))?;
            let shown = self.room(violations.len(), MOST_VIOLATIONS);
            self.violations(&violations[..shown], "  ")?;
            self.more(violations.len() - shown)?;
        }
        Ok(())
    }
}
