//! Explanations in the user's terms: facts with their places, and constraints by name.

use std::sync::Arc;

use foldhash::HashMap;

use super::dataset::WholeDatabase;
use super::explain_cells::{ExplainedRows, PlacedViolation};
use super::facts::Snapshot;
use super::questions::Question;
use super::{AppliedUpdate, DecidingVote, Fact, Improvement, Repair, Session, Value, Violation};
use crate::answer::{self, Leaf, Reason, Verdict, Want};
use crate::budget::Budget;
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{Criterion, Needed};

/// A fact that is present, or one that is absent.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Literal {
    /// The fact. Under [`Semantics::Cells`](crate::Semantics::Cells) it may be a [version](Fact::version_of) of a row.
    pub fact: Fact,
    /// Whether it is present.
    pub present: bool,
}

/// One end of the range of an aggregate, and what reaches it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RangeEnd {
    /// The name of its column.
    pub column: String,
    /// Whether it is the lowest value, or else the highest.
    pub is_low: bool,
    /// The value.
    pub value: Value,
    /// Facts in doubt. Some repair agrees with them all, and each such repair gives the value.
    pub case: Vec<Literal>,
}

/// Why a query without output variables, or a row of an answer, is true, false or unknown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// What is explained.
    pub verdict: Verdict,
    /// Each case settles the query in the repairs where all its literals hold.
    /// For `True` and `False`, every repair is in some case. For `Unknown` there are two: one that
    /// makes the query hold, and one that makes it fail.
    pub cases: Vec<Vec<Literal>>,
    /// False if the split needs too many cases, and only some are listed.
    pub complete: bool,
    /// For `Unknown`, a repair in each case, cut to the deletions and insertions that are connected to its facts.
    pub repairs: Vec<Repair>,
    /// The violations that are connected to the facts of the cases, the nearest first.
    pub violations: Vec<Violation>,
    /// For `True` and `False`, what sets aside the repairs that would say otherwise without preferences.
    /// Empty if the verdict needs no preference.
    pub improvements: Vec<Improvement>,
    /// For a row, both ends of each range that has a value.
    pub ends: Vec<RangeEnd>,
    /// Under [`Semantics::Cells`](crate::Semantics::Cells), the votes that decide the cells that the query reads, in the
    /// rows of the cases and in those that an aggregate counts or has lost. Ties come first.
    pub votes: Vec<DecidingVote>,
    /// The `update` and `delete` statements that have changed a fact above, and then the others that have changed what
    /// the query reads.
    pub updates: Vec<AppliedUpdate>,
    /// By relation and column, whether the query or a deciding preference reads the column.
    pub(crate) asked: Vec<Vec<bool>>,
    distances: HashMap<Place, usize>,
}

/// The facts of a reason, as places in one snapshot.
struct Evidence {
    snapshot: Arc<Snapshot>,
    /// The cases, and then those of the ends.
    cases: Vec<Vec<(Place, bool)>>,
    changes: Vec<Vec<Place>>,
    violations: Vec<Violation>,
    votes: Vec<DecidingVote>,
    distances: HashMap<Place, usize>,
}

/// How far some facts are from those of the cases, counted through the conflicts.
struct Distances {
    of_places: HashMap<Place, usize>,
    /// Those that may be inserted, by their text.
    of_insertable: HashMap<String, usize>,
}

impl Explanation {
    /// The facts of its cases, its violations, its improvements and its votes.
    fn facts(&self) -> Vec<&Fact> {
        let literals = self.cases.iter().chain(self.ends.iter().map(|end| &end.case)).flatten();
        let mut facts: Vec<&Fact> = literals.map(|literal| &literal.fact).collect();
        facts.extend(self.violations.iter().flat_map(|violation| &violation.sides).flatten());
        facts.extend(self.improvements.iter().flat_map(|own| own.worse.iter().chain([&own.better])));
        facts.extend(self.votes.iter().flat_map(|vote| vote.winning.iter().chain(&vote.losing)));
        facts
    }

    /// How far a fact is from the facts of the cases, counted through the conflicts.
    pub(crate) fn distance(&self, fact: &Fact) -> usize {
        self.distances.get(&fact.place).copied().unwrap_or(usize::MAX)
    }
}

impl Session {
    /// Explains the verdict on a query without output variables.
    pub fn explain(&self, query: &str) -> Result<Explanation> {
        self.explain_row(query, &[])
    }

    /// Explains the row of an answer whose cells, leaving out the ranges, display as these.
    pub fn explain_row(&self, query: &str, row: &[&str]) -> Result<Explanation> {
        self.with_all_rows(|database, budget| database.explain(&Question::Text(query.into()), row, budget))
    }

    /// As [`Session::explain_row`], for one SQL `select`.
    pub fn explain_sql(&self, text: &str, row: &[&str]) -> Result<Explanation> {
        self.with_all_rows(|database, budget| database.explain(&Question::sql(text), row, budget))
    }
}

impl WholeDatabase {
    pub fn explain(&self, question: &Question, row: &[&str], budget: &Budget) -> Result<Explanation> {
        let query = &self.check_question(question)?;
        self.note_remarks(&query.remarks);
        let analysis = self.analysis(budget)?;
        let explain =
            |context: answer::Context| self.stats.time("explain", || answer::explain(query, row, context));
        let reason = self.in_context(query, Want::Possible, budget, explain)?;
        let mut asked = Needed::columns_read(self.program(), query);
        if !reason.improvements.is_empty() {
            self.mark_ranking_columns(&mut asked);
        }
        let Evidence { snapshot, cases, changes, violations, votes, distances } = match &analysis.space.cells
        {
            Some(cells) => self.evidence_of_cells(
                &reason,
                ExplainedRows::new(self, &analysis.space, cells),
                &asked,
                budget,
            )?,
            None => self.evidence_of_rows(&reason, &analysis.snapshot, budget)?,
        };

        let literal = |(place, present)| Literal { fact: snapshot.fact(place), present };
        let mut cases: Vec<Vec<Literal>> =
            cases.into_iter().map(|case| case.into_iter().map(literal).collect()).collect();
        let range_end = |(end, case): (&answer::End, _)| RangeEnd {
            column: query.columns[end.column].clone(),
            is_low: end.is_low,
            value: Value::from(self.pool.get(end.value)),
            case,
        };
        let ends = reason.ends.iter().zip(cases.split_off(reason.cases.len())).map(range_end).collect();
        let mut explanation = Explanation {
            verdict: reason.verdict,
            cases,
            complete: reason.is_complete,
            repairs: changes.into_iter().map(|changes| snapshot.repair(changes)).collect(),
            violations,
            improvements: reason
                .improvements
                .into_iter()
                .map(|found| self.improvement(analysis, found))
                .collect(),
            ends,
            votes,
            updates: Vec::new(),
            asked,
            distances,
        };
        let needed = Needed::of(self.program(), std::slice::from_ref(query), self.omissions()).columns;
        let shown = explanation.facts();
        explanation.updates = self.applied_updates(&shown, &explanation.asked, |id| needed[id.0].is_some());
        Ok(explanation)
    }

    fn evidence_of_rows(
        &self,
        reason: &Reason,
        snapshot: &Arc<Snapshot>,
        budget: &Budget,
    ) -> Result<Evidence> {
        let distances = Distances::of(&reason.relevant, snapshot);
        let mut violations = Vec::new();
        if !reason.relevant.is_empty() {
            violations = self.violations_behind_changes(self.program(), self.store(), budget)?;
        }
        let distance =
            |own: &Violation| distances.of_violation(own, own.sides.iter().flatten().map(|fact| fact.place));
        violations.retain(|violation| distance(violation).is_some());
        violations.sort_by_cached_key(distance);
        let place = |leaf: &Leaf| match leaf {
            Leaf::Row(place) => *place,
            Leaf::Version(_) => unreachable!("a repair of rows has no versions"),
        };
        Ok(Evidence {
            snapshot: Arc::clone(snapshot),
            cases: placed_cases(reason, place),
            changes: reason.changes.clone(),
            violations,
            votes: Vec::new(),
            distances: distances.of_places,
        })
    }

    fn evidence_of_cells(
        &self,
        reason: &Reason,
        mut rows: ExplainedRows,
        asked: &[Vec<bool>],
        budget: &Budget,
    ) -> Result<Evidence> {
        let mut in_cases = Vec::new();
        let cases = placed_cases(reason, |leaf| {
            if let Leaf::Version(version) = leaf {
                in_cases.extend(&version.given);
            }
            rows.place_of_leaf(leaf)
        });
        let changes = reason.changes.iter().map(|changed| rows.changes(changed)).collect();
        let near = rows.places_of_facts(&reason.relevant);
        let distances = Distances::of(&near, &rows.snapshot());
        let mut found = Vec::new();
        if !near.is_empty() {
            found =
                rows.violations(|own, given| distances.of_violation(own, given.iter().copied()), budget)?;
        }

        let snapshot = rows.snapshot();
        let mut violations = Vec::new();
        for PlacedViolation { mut violation, sides } in found {
            violation.sides = sides.into_iter().map(|side| snapshot.facts(side)).collect();
            violations.push(violation);
        }
        let votes = rows.votes([&in_cases, &reason.behind, &near], asked, &snapshot);
        Ok(Evidence { snapshot, cases, changes, violations, votes, distances: distances.of_places })
    }

    /// Marks, by relation, the columns that the preferences rank rows by.
    fn mark_ranking_columns(&self, is_read: &mut [Vec<bool>]) {
        for id in self.program().schema.ids() {
            let Some((_, criteria)) = self.program().preferences.by(id) else { continue };
            for column in criteria.iter().flat_map(Criterion::reads) {
                is_read[id.0][column] = true;
            }
        }
    }
}

/// The cases of a reason and then those of its ends, with a place for each leaf.
fn placed_cases(reason: &Reason, mut place: impl FnMut(&Leaf) -> Place) -> Vec<Vec<(Place, bool)>> {
    let cases = reason.cases.iter().chain(reason.ends.iter().map(|end| &end.case));
    cases.map(|case| case.iter().map(|(leaf, is_present)| (place(leaf), *is_present)).collect()).collect()
}

impl Distances {
    /// `places` has the nearest first.
    fn of(places: &[Place], snapshot: &Arc<Snapshot>) -> Distances {
        let mut of_insertable = HashMap::default();
        for (distance, &place) in places.iter().enumerate() {
            let fact = snapshot.fact(place);
            if fact.source().is_none() {
                of_insertable.insert(fact.to_string(), distance);
            }
        }
        Distances { of_places: places.iter().copied().zip(0..).collect(), of_insertable }
    }

    /// `rows` are the given rows of its sides. A violation of trusted facts alone bears on the other facts only through
    /// those that it asks for.
    fn of_violation(&self, violation: &Violation, rows: impl Iterator<Item = Place>) -> Option<usize> {
        let of_sides = rows.filter_map(|place| self.of_places.get(&place));
        let missing = violation.missing.iter().chain(&violation.derived);
        of_sides.min().or_else(|| missing.filter_map(|fact| self.of_insertable.get(fact)).min()).copied()
    }
}
