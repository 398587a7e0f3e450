//! Explanations in the user's terms: facts with their places, and constraints by name.

use foldhash::HashMap;

use super::{Analysis, Fact, Improvement, Repair, Session, Value, Violation};
use crate::answer::{self, Verdict};
use crate::conflict::Place;
use crate::error::{Result, Source};
use crate::program::{Criterion, Needed, Query};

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
    /// By relation and column, whether the query reads it, or a preference that decides.
    pub(crate) asked: Vec<Vec<bool>>,
    distances: HashMap<Place, usize>,
}

impl Explanation {
    /// Lower for a fact that is nearer to the cases.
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
        self.explain_query(&self.question(query)?, row)
    }

    /// As [`Session::explain_row`], for one SQL `select`.
    pub fn explain_sql(&self, text: &str, row: &[&str]) -> Result<Explanation> {
        self.explain_query(&self.check_sql(&Source::new("<sql>", text, ""))?, row)
    }

    pub(crate) fn explain_query(&self, query: &Query, row: &[&str]) -> Result<Explanation> {
        self.note_remarks(&query.remarks);
        let budget = self.budget();
        let (context, analysis @ Analysis { snapshot, .. }) =
            (self.context(&budget)?, self.analysis(&budget)?);
        let reason = self.stats.time("explain", || answer::explain(query, row, context))?;

        let distances: HashMap<Place, usize> = reason.relevant.into_iter().zip(0..).collect();
        // A violation of trusted facts alone bears on the others only through what it asks for.
        let inserted = distances.iter().map(|(&place, &distance)| (snapshot.fact(place), distance));
        let inserted = inserted.filter(|(fact, _)| fact.source().is_none());
        let asked: HashMap<String, usize> =
            inserted.map(|(fact, distance)| (fact.to_string(), distance)).collect();
        let distance = |violation: &Violation| {
            let sides = violation.sides.iter().flatten().filter_map(|fact| distances.get(&fact.place));
            sides.min().or_else(|| violation.missing.iter().filter_map(|fact| asked.get(fact)).min()).copied()
        };
        let mut violations =
            if distances.is_empty() { Vec::new() } else { self.violations(self.store(), &budget)?.1 };
        violations.retain(|violation| distance(violation).is_some());
        violations.sort_by_cached_key(distance);

        let literal = |(place, present)| Literal { fact: snapshot.fact(place), present };
        let cases = reason.cases.into_iter().map(|case| case.into_iter().map(literal).collect()).collect();
        let repairs = reason.changes.into_iter().map(|changes| snapshot.repair(changes)).collect();
        let improvements = reason.improvements.into_iter().map(|it| self.improvement(analysis, it)).collect();
        let end = |end: answer::End| RangeEnd {
            column: query.columns[end.column].clone(),
            is_low: end.is_low,
            value: Value::from(self.pool.get(end.value)),
            case: end.case.into_iter().map(literal).collect(),
        };
        let ends = reason.ends.into_iter().map(end).collect();
        let (verdict, complete) = (reason.verdict, reason.is_complete);
        let (program, is_ranked) = (self.program(), !Vec::is_empty(&improvements));
        let mut asked = Needed::columns_read(program, query);
        for (id, (_, criteria)) in
            program.schema.ids().filter_map(|id| Some((id, program.preferences.by(id)?)))
        {
            criteria.iter().flat_map(Criterion::reads).for_each(|column| asked[id.0][column] |= is_ranked);
        }
        Ok(Explanation {
            verdict,
            cases,
            complete,
            repairs,
            violations,
            improvements,
            ends,
            asked,
            distances,
        })
    }
}
