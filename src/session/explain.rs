//! Explanations in the user's terms: facts with their places, and constraints by name.

use foldhash::HashMap;

use super::dataset::WholeDatabase;
use super::questions::Question;
use super::{Fact, Improvement, Repair, Session, Value, Violation};
use crate::answer::{self, Verdict, Want};
use crate::budget::Budget;
use crate::conflict::Place;
use crate::error::Result;
use crate::program::{Criterion, Needed};

/// A fact that is present, or one that is absent.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Literal {
    /// The fact.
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
    /// For `Unknown`, a repair in each case, cut to the changes that are connected to its facts.
    pub repairs: Vec<Repair>,
    /// The violations that are connected to the facts of the cases, the nearest first.
    pub violations: Vec<Violation>,
    /// For `True` and `False`, what sets aside the repairs that would say otherwise without preferences.
    /// Empty if the verdict needs no preference.
    pub improvements: Vec<Improvement>,
    /// For a row, both ends of each range that has a value.
    pub ends: Vec<RangeEnd>,
    /// By relation and column, whether the query or a deciding preference reads the column.
    pub(crate) asked: Vec<Vec<bool>>,
    distances: HashMap<Place, usize>,
}

impl Explanation {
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
        let snapshot = &analysis.snapshot;
        let explain =
            |context: answer::Context| self.stats.time("explain", || answer::explain(query, row, context));
        let reason = self.in_context(query, Want::Possible, budget, explain)?;

        let distances: HashMap<Place, usize> = reason.relevant.into_iter().zip(0..).collect();
        let violations = self.violations_near(&distances, budget)?;
        let literal = |(place, present)| Literal { fact: snapshot.fact(place), present };
        let range_end = |end: answer::End| RangeEnd {
            column: query.columns[end.column].clone(),
            is_low: end.is_low,
            value: Value::from(self.pool.get(end.value)),
            case: end.case.into_iter().map(literal).collect(),
        };
        let mut asked = Needed::columns_read(self.program(), query);
        if !reason.improvements.is_empty() {
            self.mark_ranking_columns(&mut asked);
        }
        Ok(Explanation {
            verdict: reason.verdict,
            cases: reason.cases.into_iter().map(|case| case.into_iter().map(literal).collect()).collect(),
            complete: reason.is_complete,
            repairs: reason.changes.into_iter().map(|changes| snapshot.repair(changes)).collect(),
            violations,
            improvements: reason
                .improvements
                .into_iter()
                .map(|found| self.improvement(analysis, found))
                .collect(),
            ends: reason.ends.into_iter().map(range_end).collect(),
            asked,
            distances,
        })
    }

    /// The violations that involve the facts of `distances`, the nearest first.
    fn violations_near(&self, distances: &HashMap<Place, usize>, budget: &Budget) -> Result<Vec<Violation>> {
        if distances.is_empty() {
            return Ok(Vec::new());
        }
        // A violation of trusted facts alone bears on the other facts only through those that it asks for.
        let snapshot = &self.analysis(budget)?.snapshot;
        let mut of_insertable: HashMap<String, usize> = HashMap::default();
        for (&place, &distance) in distances {
            let fact = snapshot.fact(place);
            if fact.source().is_none() {
                of_insertable.insert(fact.to_string(), distance);
            }
        }
        let distance = |violation: &Violation| {
            let of_sides = violation.sides.iter().flatten().filter_map(|fact| distances.get(&fact.place));
            let of_missing =
                violation.missing.iter().chain(&violation.derived).filter_map(|fact| of_insertable.get(fact));
            of_sides.min().or_else(|| of_missing.min()).copied()
        };
        let mut violations = self.violations_behind_changes(budget)?;
        violations.retain(|violation| distance(violation).is_some());
        violations.sort_by_cached_key(distance);
        Ok(violations)
    }

    /// The violations that make repairs differ. That a conclusion is missing is none, unless it is one of
    /// several to choose from. What breaks a constraint once it is drawn is one.
    fn violations_behind_changes(&self, budget: &Budget) -> Result<Vec<Violation>> {
        let mut violations = self.violations(self.store(), budget)?.violations;
        if self.program().schema.stored_ids().any(|id| self.program().schema[id].is_derived()) {
            violations.retain(|violation| violation.asks_for_derived && violation.missing.len() > 1);
            violations.extend(self.violations_once_derived(budget)?.violations);
        }
        Ok(violations)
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
