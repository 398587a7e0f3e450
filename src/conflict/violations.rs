//! The rules that the given facts break, in the user's terms.

use std::collections::BTreeSet;

use super::ground::Demands;
use super::{Database, Facts, Grounding, Place, Reach, RuleId, Theory};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::{RelId, Term};
use crate::table::Value;

pub struct Violations {
    pub facts: Facts,
    theory: Theory,
    demands: Vec<Demands>,
    /// For each constraint, its violations.
    pub by_constraint: Vec<Vec<Violation>>,
}

#[derive(Clone, Copy)]
pub enum Violation {
    /// Any two rows from different sides break a key or an FD.
    Group(u32),
    /// Any choice of a row from each side breaks the constraint.
    Rule(RuleId),
}

/// Two violations are the same to the user if they agree on this.
#[derive(PartialEq, Eq, Hash)]
struct ViolationIdentity {
    sides: BTreeSet<BTreeSet<Place>>,
    /// Whether two rows from different sides are enough to break the constraint.
    is_pairwise: bool,
    missing: BTreeSet<(RelId, Vec<Option<Value>>)>,
}

impl Violations {
    pub fn of(database: Database, budget: &Budget) -> Result<Violations> {
        let Grounding { facts, theory, demands, .. } = Grounding::of(database, Reach::VIOLATIONS, budget)?;
        let mut by_constraint = vec![Vec::new(); database.program.constraints.len()];
        for (origin, group) in theory.clauses.group_origins.iter().zip(0..) {
            by_constraint[origin.constraint as usize].push(Violation::Group(group));
        }
        for rule in theory.rules() {
            by_constraint[theory.origin(rule).constraint as usize].push(Violation::Rule(rule));
        }
        let mut violations = Violations { facts, theory, demands, by_constraint: Vec::new() };
        for found in &mut by_constraint {
            *found = violations.sorted_and_distinct(found, budget)?;
        }
        violations.by_constraint = by_constraint;
        Ok(violations)
    }

    /// Sorts violations by their first facts, and drops the repeated ones. A symmetric constraint finds each
    /// violation from both ends, and an FD finds it once for each column that differs.
    fn sorted_and_distinct(&self, found: &[Violation], budget: &Budget) -> Result<Vec<Violation>> {
        let mut by_first_fact: Vec<(Option<Place>, Violation)> =
            found.iter().map(|&violation| (self.sides(violation).flatten().min(), violation)).collect();
        by_first_fact.sort_by_key(|&(first, _)| first);
        let mut kept = Vec::with_capacity(found.len());
        for run in by_first_fact.chunk_by(|a, b| a.0 == b.0) {
            if let [(_, only)] = run {
                kept.push(*only);
                continue;
            }
            budget.check()?;
            let mut seen = foldhash::HashSet::default();
            for &(_, violation) in run {
                if seen.insert(self.identity(violation)) {
                    kept.push(violation);
                }
            }
        }
        Ok(kept)
    }

    fn identity(&self, violation: Violation) -> ViolationIdentity {
        let sides: BTreeSet<BTreeSet<Place>> = self.sides(violation).map(Iterator::collect).collect();
        let is_pairwise = matches!(violation, Violation::Group(_)) || sides.len() == 2;
        ViolationIdentity { sides, is_pairwise, missing: self.missing(violation).into_iter().collect() }
    }

    /// How many given facts are in some violation.
    pub fn rows(&self) -> usize {
        self.theory.fact_count()
    }

    /// The rows on each side of a violation. A step of a staircase gives only its own rows, and not those of
    /// all the earlier steps.
    pub fn sides(&self, violation: Violation) -> impl Iterator<Item = impl Iterator<Item = Place>> {
        let theory = &self.theory;
        let nodes = match violation {
            Violation::Group(group) => theory.classes(group),
            Violation::Rule(rule) => theory.body(rule),
        };
        nodes.iter().map(move |node| {
            let facts = theory.members_or_self(node).iter().filter(move |&&member| theory.is_fact(member));
            facts.map(move |&fact| self.facts.place(fact))
        })
    }

    /// The facts of which any one would mend the violation. A cell that is `None` may have any value.
    pub fn missing(&self, violation: Violation) -> Vec<(RelId, Vec<Option<Value>>)> {
        let Violation::Rule(RuleId(rule)) = violation else { return Vec::new() };
        let row_in = |demands: &Demands| {
            (rule as usize).checked_sub(demands.first_rule).filter(|&row| row < demands.bindings.len())
        };
        let Some((demands, row)) = self.demands.iter().find_map(|demands| Some((demands, row_in(demands)?)))
        else {
            return Vec::new();
        };
        let value = |term: &Term| match *term {
            Term::Var(var) => Some(demands.bindings.column(var)[row]),
            Term::Const(value) => Some(value),
            Term::Any => None,
        };
        demands.heads.iter().map(|head| (head.relation, head.terms.iter().map(value).collect())).collect()
    }
}
