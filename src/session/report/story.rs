//! An explanation for people. It fits a screen: a long one keeps what is nearest to the query, and a wide row
//! shows only the columns that matter.

use std::io;

use super::answer::verdict_name;
use super::facts::Detail;
use super::out::{Out, Style};
use super::printable;
use crate::hint::Hint;
use crate::session::ChangeList;
use crate::{Explanation, Fact, Literal, RangeEnd, Repair, Verdict};

/// An explanation with more facts than this is cut.
const MOST_FACTS: usize = 18;
/// A relation with more columns than this shows only some.
pub const MOST_COLUMNS: usize = 6;
/// How many cases, improvements and violations a long explanation keeps.
const FEW: usize = 2;
/// How many votes it keeps.
const FEW_VOTES: usize = 4;
/// How many updates any explanation shows, and how many cells of each.
const FEW_UPDATES: usize = 4;

pub fn end_name(end: &RangeEnd) -> &'static str {
    if end.is_low { "lowest" } else { "highest" }
}

fn is_long(Explanation { cases, repairs, violations, improvements, ends, votes, .. }: &Explanation) -> bool {
    let cases = cases.iter().chain(ends.iter().map(|end| &end.case)).map(Vec::len);
    let changes = repairs.iter().map(|repair| repair.delete.len() + repair.insert.len());
    let conflicts = violations.iter().flat_map(|violation| &violation.sides).map(Vec::len);
    let ranked = improvements.iter().map(|improvement| 1 + improvement.worse.len());
    let voting = votes.iter().map(|vote| vote.winning.len() + vote.losing.len() + vote.cells.len());
    cases.chain(changes).chain(conflicts).chain(ranked).chain(voting).sum::<usize>() > MOST_FACTS
}

/// The columns to show of each wide relation: those that the query reads or, if it reads none, the first few.
fn focus(asked: &[Vec<bool>]) -> Vec<Option<Vec<usize>>> {
    let columns = |own: &Vec<bool>| {
        let is_shown = |&at: &usize| if own.contains(&true) { own[at] } else { at < FEW };
        Vec::from_iter((0..own.len()).filter(is_shown))
    };
    asked.iter().map(|own| (own.len() > MOST_COLUMNS && own.contains(&false)).then(|| columns(own))).collect()
}

impl Out {
    pub fn story(&mut self, explanation: &Explanation) -> io::Result<()> {
        let Explanation { verdict, cases, violations, improvements, ends, votes, updates, .. } = explanation;
        let is_long = is_long(explanation);
        let usual = Detail::whole(self.width());
        let most = if is_long { FEW } else { usize::MAX };
        let detail = if is_long { Detail { sides: FEW, facts: 1, changes: FEW + 1, ..usual } } else { usual };
        let detail = &Detail { columns: focus(&explanation.asked), ..detail };
        let gloss = match verdict {
            Verdict::True => "it holds in every repair",
            Verdict::False => "it holds in no repair",
            _ => "it holds in some repairs and fails in others",
        };
        let verdict = self.paint(Style::Bold, verdict_name(*verdict));
        self.raw(&format!("{verdict}: {gloss}."))?;
        self.cases(explanation, most, detail)?;
        self.ends(ends, detail)?;
        if !votes.is_empty() {
            self.raw("\nThe rows have voted on these cells")?;
            self.votes(votes, if is_long { FEW_VOTES } else { usize::MAX }, detail)?;
        }
        if !improvements.is_empty() {
            self.raw("\nWithout preferences, some repair would say otherwise. What decides is")?;
        }
        for improvement in improvements.iter().take(most) {
            self.improvement(improvement, detail)?;
        }
        self.more(improvements.len().saturating_sub(most))?;
        if !violations.is_empty() {
            let what = if cases.len() > 1 || !ends.is_empty() { "must choose" } else { "change these facts" };
            self.raw(&format!("\nRepairs {what} because of"))?;
            self.violations(&violations[..violations.len().min(most)], "  ", detail)?;
            self.more(violations.len().saturating_sub(most))?;
        }
        if !updates.is_empty() {
            self.raw("\nBefore any of that, the rows were changed by")?;
            self.updates(updates, FEW_UPDATES)?;
        }
        let is_long =
            is_long || updates.len() > FEW_UPDATES || updates.iter().any(|own| own.cells.len() > FEW_UPDATES);
        let rest =
            if is_long { format!(" {}.", (self.wording)(&Hint::SeeAllReasons)) } else { String::new() };
        self.raw(&format!("\nSo it is {verdict}.{rest}"))
    }

    fn cases(&mut self, explanation: &Explanation, most: usize, detail: &Detail) -> io::Result<()> {
        let Explanation { cases, complete, repairs, .. } = explanation;
        for (at, case) in cases.iter().enumerate().take(most) {
            self.raw("")?;
            self.raw(&match (repairs.get(at), cases.len()) {
                (Some(_), _) => format!("It {} in a repair that has", ["holds", "fails"][at]),
                (None, 1) if case.is_empty() => "No fact that a repair could have makes it otherwise.".into(),
                (None, 1) => "Every repair has".into(),
                (None, count) if at == 0 && *complete => {
                    format!("Every repair is in one of {count} cases. It has")
                }
                (None, count) if at == 0 => format!("There are more cases than these {count}. A repair has"),
                (None, _) => "or it has".into(),
            })?;
            self.case(case, detail)?;
            if let Some(Repair { delete, insert, .. }) =
                repairs.get(at).filter(|repair| repair.delete.len() + repair.insert.len() > 0)
            {
                self.raw("and makes these changes")?;
                self.nearest_changes(delete, insert, explanation, detail)?;
            }
        }
        match cases.len().saturating_sub(most) {
            0 => Ok(()),
            hidden => self.styled(Style::Dim, &format!("or it is in one of the {hidden} other cases")),
        }
    }

    /// A long explanation keeps the nearest deletion from each relation, and the nearest insertion into each.
    fn nearest_changes(
        &mut self,
        delete: &[Fact],
        insert: &[Fact],
        explanation: &Explanation,
        detail: &Detail,
    ) -> io::Result<()> {
        if !is_long(explanation) {
            return self.changes(&ChangeList::of_facts(delete, insert), detail);
        }
        let [delete, insert] = [delete, insert].map(|facts| {
            let mut facts = facts.to_vec();
            facts.sort_by_key(|fact| (fact.place.relation, explanation.distance(fact)));
            facts
        });
        self.changes(&ChangeList::of_facts(&delete, &insert), &Detail { changes: 1, ..detail.clone() })
    }

    /// A case that is cut keeps its insertions first, since the data does not show them. Derived facts come
    /// last, after those that they follow from.
    fn case(&mut self, case: &[Literal], detail: &Detail) -> io::Result<()> {
        let mut case = Vec::from_iter(case);
        if case.len() > detail.changes {
            case.sort_by_key(|literal| !(literal.present && literal.fact.source().is_none()));
        }
        case.sort_by_key(|literal| literal.present && literal.fact.is_derived());
        let mark = |literal: &Literal| if literal.present { "  " } else { "  no " };
        self.facts(case.len(), detail, |at| (mark(case[at]), &case[at].fact))
    }

    fn ends(&mut self, ends: &[RangeEnd], detail: &Detail) -> io::Result<()> {
        for end in ends {
            let column = self.paint(Style::Bold, &printable(&end.column));
            let value = printable(&end.value.to_string());
            let is_fixed =
                ends.iter().filter(|other| other.column == end.column).all(|other| other.value == end.value);
            match (is_fixed, end.is_low) {
                (true, true) => {
                    self.raw(&format!("\n{column} is {value} in every repair that gives it a value."))?
                }
                (true, false) => {}
                _ => {
                    self.raw(&format!(
                        "\n{column} is at its {}, {value}, in a repair that has",
                        end_name(end)
                    ))?;
                    self.case(&end.case, detail)?;
                }
            }
        }
        Ok(())
    }
}
