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

impl Violations {
    pub fn of(database: Database, budget: &Budget) -> Result<Violations> {
        let Grounding { facts, theory, demands, .. } = Grounding::of(database, Reach::VIOLATIONS, budget)?;
        let mut by_constraint = vec![Vec::new(); database.program.constraints.len()];
        for (origin, group) in theory.clauses.group_origins.iter().zip(0..) {
            by_constraint[origin.constraint as usize].push(Violation::Group(group));
        }
        theory.rules().for_each(|rule| {
            by_constraint[theory.origin(rule).constraint as usize].push(Violation::Rule(rule))
        });
        let mut violations = Violations { facts, theory, demands, by_constraint: Vec::new() };
        for found in &mut by_constraint {
            *found = violations.each_once(found, budget)?;
        }
        violations.by_constraint = by_constraint;
        Ok(violations)
    }

    /// In the order of their first facts. A symmetric constraint finds each violation from both ends, and an
    /// FD once for each column that differs.
    fn each_once(&self, found: &[Violation], budget: &Budget) -> Result<Vec<Violation>> {
        let mut placed =
            Vec::from_iter(found.iter().map(|&violation| (self.sides(violation).flatten().min(), violation)));
        placed.sort_by_key(|&(first, _)| first);
        let mut kept = Vec::with_capacity(found.len());
        for run in placed.chunk_by(|a, b| a.0 == b.0) {
            if let [(_, only)] = run {
                kept.push(*only);
                continue;
            }
            budget.check()?;
            let mut seen = foldhash::HashSet::default();
            let is_new = |&violation: &Violation| {
                let sides: BTreeSet<BTreeSet<Place>> = self.sides(violation).map(Iterator::collect).collect();
                let is_pairwise = matches!(violation, Violation::Group(_)) || sides.len() == 2;
                seen.insert((sides, is_pairwise, BTreeSet::from_iter(self.missing(violation))))
            };
            kept.extend(run.iter().map(|&(_, violation)| violation).filter(is_new));
        }
        Ok(kept)
    }

    /// How many given facts are in some violation.
    pub fn rows(&self) -> usize {
        self.theory.fact_count()
    }

    /// A step of a staircase gives only its own rows, so that each is listed without all the earlier ones.
    pub fn sides(&self, violation: Violation) -> impl Iterator<Item = impl Iterator<Item = Place>> {
        let theory = &self.theory;
        let nodes = match violation {
            Violation::Group(group) => theory.classes(group),
            Violation::Rule(rule) => theory.body(rule),
        };
        nodes.iter().map(move |node| {
            let facts = theory.spread(node).iter().filter(move |&&member| theory.is_fact(member));
            facts.map(move |&fact| self.facts.place(fact))
        })
    }

    /// The facts, one of which would mend it. `None` stands for any value.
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
