//! Preferences in the user's terms: what they decide, and when they would help.

use std::sync::Arc;

use super::dataset::{Analysis, Dataset};
use super::facts::Fact;
use crate::answer::Doubt;
use crate::error::{Problem, Result};
use crate::program::{Criterion, Expr, Preference, RelId};
use crate::repair;
use crate::syntax::ast::Ranking;
use crate::table::Value;

/// Why a repair is not preferred: it deletes a fact that it could keep by giving up only worse ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Improvement {
    /// The fact that it deletes.
    pub better: Fact,
    /// The facts that it would give up. Each ranks below the better one.
    pub worse: Vec<Fact>,
    /// The text and the `file:line` of each `prefer` statement that says so.
    pub preferences: Vec<(Arc<str>, Arc<str>)>,
}

impl Dataset {
    /// An improvement with its facts, and with the `prefer` statements that rank them.
    pub(super) fn improvement(&self, analysis: &Analysis, found: repair::Improvement) -> Improvement {
        let fact = |node| analysis.snapshot.fact(analysis.space.facts.place(node));
        let better = fact(found.better);
        let worse: Vec<Fact> = found.worse.into_iter().map(fact).collect();
        let preferences = &self.program().preferences;
        let mut deciding: Vec<&Preference> = Vec::new();
        for facts in worse.chunk_by(|a, b| a.place.relation == b.place.relation) {
            let relation = facts[0].place.relation;
            let chain = if relation == better.place.relation {
                Vec::from_iter(preferences.by(relation).map(|(preference, _)| preference))
            } else {
                preferences.chain(better.place.relation, relation)
            };
            for preference in chain {
                if !deciding.iter().any(|&known| std::ptr::eq(known, preference)) {
                    deciding.push(preference);
                }
            }
        }
        let text_and_place = |own: &Preference| (own.text.as_str().into(), own.span.to_string().into());
        Improvement { better, worse, preferences: deciding.into_iter().map(text_and_place).collect() }
    }

    /// A repair of rows keeps or deletes a row whole, so it cannot follow a preference for some columns.
    pub(super) fn refuse_column_preferences(&self) -> Result<()> {
        let mut all = self.program().preferences.all().iter();
        let Some(preference) = all.find(|preference| !preference.columns().is_empty()) else { return Ok(()) };
        let semantics = self.semantics.name();
        let message =
            format!("a preference for columns needs cell repairs, and the semantics is `{semantics}`");
        let help = "state `semantics cells.`, or leave out the columns to rank whole rows";
        Err(Problem::new("preference", message).at(&preference.span, "lists columns").help(help).into())
    }

    /// Notes which of the values that a preference lists are in no row. A misspelt one would rank nothing.
    pub(super) fn note_unmatched_values(&self) {
        for preference in self.program().preferences.all() {
            let criteria = preference.criteria().iter();
            for note in criteria.filter_map(|criterion| self.unmatched(preference.relation, criterion)) {
                self.note(format!("{}: {note}", preference.span));
            }
        }
    }

    fn unmatched(&self, relation: RelId, criterion: &Criterion) -> Option<String> {
        let (Expr::Var(var), Ranking::Listed(listed)) = (&criterion.expr, &criterion.ranking) else {
            return None;
        };
        let at = criterion.columns[var.0];
        let cells = &self.store().tables[relation.0].columns[at];
        let text = |value: &Value| self.pool.get(*value).to_string();
        let missing: Vec<String> = listed.iter().filter(|value| !cells.contains(value)).map(text).collect();
        if missing.is_empty() {
            return None;
        }
        let relation = &self.program().schema[relation];
        let column = format!("{}.{}", relation.name, relation.columns[at].name);
        let mut note = format!("no row has the preferred {} in `{column}`", missing.join(" or "));
        if let Some(other) = cells.iter().find(|value| !value.is_null() && !listed.contains(value)) {
            note += &format!("; one that is not listed is {}", text(other));
        }
        Some(note)
    }

    /// Notes that most possible answers are in doubt, and what could settle more of them.
    pub(super) fn note_doubt(&self, Doubt { certain, only_possible, is_exact }: Doubt) {
        let counts =
            format!("{}{only_possible}, with {certain} certain", if is_exact { "" } else { "at least " });
        let ways = match (self.program().preferences.is_empty(), self.semantics.counts_rows()) {
            (true, false) => {
                "rank the rows with `prefer`, or let the most rows win with `semantics majority.`"
            }
            (true, true) => "rank the rows with `prefer`; `majority` cannot break a tie",
            (false, false) => "break the ties with more in `prefer`, or with `semantics majority.`",
            (false, true) => "break the ties with more in `prefer`; `majority` has done what it can",
        };
        self.note(format!("most possible answers are in doubt ({counts}); {ways}"));
    }
}
