//! Preferences and semantics in the user's terms: which are stated, what they decide, and when they would help.

use std::sync::Arc;

use super::{Analysis, Fact, Session};
use crate::answer::Doubt;
use crate::error::Problem;
use crate::program::{Basis, Criterion, Expr, Preference, RelId};
use crate::repair::{self, Semantics};
use crate::syntax::ast::{Name, Ranking, Statement, StatementKind};
use crate::syntax::list;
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

/// Takes the `semantics` statements out, and gives what they agree on.
pub(super) fn stated_semantics(
    statements: &mut Vec<Statement>,
    problems: &mut Vec<Problem>,
) -> Option<Semantics> {
    let mut first: Option<(Semantics, Name)> = None;
    for statement in
        statements.extract_if(.., |statement| matches!(statement.kind, StatementKind::Semantics(_)))
    {
        let StatementKind::Semantics(name) = statement.kind else { continue };
        match (Semantics::ALL.into_iter().find(|known| known.name() == name.text), &first) {
            (None, _) => {
                let known = Semantics::ALL.map(Semantics::name);
                let problem = Problem::new("semantics", format!("there is no semantics `{}`", name.text));
                let help = format!("the semantics are {}", list(known, ", "));
                problems.push(problem.at(&name.span, "unknown").help(help).near(&name.text, known));
            }
            (Some(semantics), None) => first = Some((semantics, name)),
            (Some(semantics), Some((other, earlier))) if semantics != *other => {
                let message = format!("the semantics is already `{}`, at {}", earlier.text, earlier.span);
                problems.push(
                    Problem::new("duplicate", message).at(&name.span, "another").help("keep one of them"),
                );
            }
            _ => {}
        }
    }
    first.map(|(semantics, _)| semantics)
}

impl Session {
    pub(super) fn improvement(&self, analysis: &Analysis, found: repair::Improvement) -> Improvement {
        let fact = |node| analysis.snapshot.fact(analysis.space.facts.place(node));
        let (better, worse) = (fact(found.better), Vec::from_iter(found.worse.into_iter().map(fact)));
        let (preferences, own) = (&self.program().preferences, better.place.relation);
        let mut stating: Vec<&Preference> = Vec::new();
        for facts in worse.chunk_by(|a, b| a.place.relation == b.place.relation) {
            let chain = match facts[0].place.relation {
                other if other == own => {
                    Vec::from_iter(preferences.by(own).map(|(preference, _)| preference))
                }
                other => preferences.chain(own, other),
            };
            let is_new = |link: &&Preference| !stating.iter().any(|&known| std::ptr::eq(known, *link));
            stating.extend(Vec::from_iter(chain.into_iter().filter(is_new)));
        }
        let spelt = stating.iter().map(|it| (it.text.as_str().into(), it.span.to_string().into()));
        Improvement { better, worse, preferences: spelt.collect() }
    }

    /// Says which of the values that a preference lists are in no row. A misspelt one would rank nothing.
    pub(super) fn note_unmatched_values(&self) {
        for preference in self.program().preferences.all() {
            let Basis::By(criteria) = &preference.basis else { continue };
            for note in criteria.iter().filter_map(|criterion| self.unmatched(preference.relation, criterion))
            {
                self.note(format!("{}: {note}", preference.span));
            }
        }
    }

    fn unmatched(&self, relation: RelId, criterion: &Criterion) -> Option<String> {
        let (Expr::Var(var), Ranking::Listed(listed)) = (&criterion.expr, &criterion.ranking) else {
            return None;
        };
        let (of, at) = (&self.program().schema[relation], criterion.columns[var.0]);
        let column = &self.store().tables[relation.0].columns[at];
        let missing = Vec::from_iter(listed.iter().filter(|value| !column.contains(value)));
        let spell = |value: &Value| self.pool.get(*value).to_string();
        let other = column.iter().find(|value| !value.is_null() && !listed.contains(value));
        let hint =
            other.map_or(String::new(), |value| format!("; one that is not listed is {}", spell(value)));
        let (values, name, column) =
            (list(missing.iter().copied().map(spell), " or "), &of.name, &of.columns[at].name);
        (!missing.is_empty()).then(|| format!("no row has the preferred {values} in `{name}.{column}`{hint}"))
    }

    /// Says that most possible answers are in doubt, and what could settle more of them.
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
