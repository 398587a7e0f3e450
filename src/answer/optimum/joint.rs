//! Subproblems whose events are formulas over one or more components, which must be solved together.

use super::goal::{Bound, Events, Goal, Method};
use super::maxsat::{self, MaxSatOutcome};
use super::plan::EliminationPlan;
use crate::answer::Context;
use crate::answer::lineage::{Lineage, Summand};
use crate::datalog::Event;
use crate::error::{ErrorKind, Result};
use crate::table::Number;

pub struct JointSubproblem {
    /// The places of its events among those of the optimisation.
    pub events: Vec<usize>,
    approach: Approach,
}

enum Approach {
    Eliminate(Box<EliminationPlan>),
    AskSolver,
    /// The method that it needs is not allowed.
    OnlyBound,
}

impl JointSubproblem {
    /// Takes the cheapest method that the models of its components allow, up to `dearest`.
    pub fn new(
        events: Vec<usize>,
        all: &Events,
        dearest: Method,
        lineage: &Lineage,
        context: Context,
    ) -> Self {
        let mut approach = if dearest == Method::Solver { Approach::AskSolver } else { Approach::OnlyBound };
        if dearest != Method::LoneGroups {
            let own: Vec<Event> = events.iter().map(|&event| all.list[event]).collect();
            // Only the time can make it fail, and the solver then stops too.
            if let Ok(Some(plan)) = EliminationPlan::of(&own, lineage, context) {
                approach = Approach::Eliminate(Box::new(plan));
            }
        }
        JointSubproblem { events, approach }
    }

    pub fn is_eliminated(&self) -> bool {
        matches!(self.approach, Approach::Eliminate(_))
    }

    /// Sets `happens` for its events. `None` if no repair meets the goal.
    pub fn solve(
        &self,
        goal: Goal,
        happens: &mut [bool],
        lineage: &Lineage,
        context: Context,
    ) -> Result<Option<Bound>> {
        if goal.needs_alternative && self.alternatives(goal).next().is_none() {
            return Ok(None);
        }
        let outcome = match &self.approach {
            Approach::Eliminate(plan) => self.eliminate(plan, goal, context),
            Approach::AskSolver => self.ask_solver(goal, lineage, context),
            Approach::OnlyBound => Ok(MaxSatOutcome::Unfinished { excess: 0.into() }),
        };
        let excess = match outcome {
            Ok(MaxSatOutcome::Impossible) => return Ok(None),
            Ok(MaxSatOutcome::Least(found)) => {
                for (&event, found) in self.events.iter().zip(found) {
                    happens[event] = found;
                }
                let sum = goal.sum(self.events.iter().copied(), happens);
                return Ok(Some(Bound { sum, is_exact: true }));
            }
            Ok(MaxSatOutcome::Unfinished { excess }) => excess,
            Err(error) if error.kind() == ErrorKind::Stopped => 0.into(),
            Err(error) => return Err(error),
        };
        // At best, just the events with negative weights happen.
        for &event in &self.events {
            happens[event] = goal.weights.get(event).is_some_and(|weight| weight.sign().is_lt());
        }
        let sum = goal.sum(self.events.iter().copied(), happens).add(&excess);
        Ok(Some(Bound { sum, is_exact: false }))
    }

    /// The places of its alternatives among its own events.
    fn alternatives(&self, goal: Goal) -> impl Iterator<Item = usize> {
        (0..self.events.len()).filter(move |&at| goal.events.is_alternative(self.events[at]))
    }

    /// If an alternative is needed, it requires each in turn.
    fn eliminate(&self, plan: &EliminationPlan, goal: Goal, context: Context) -> Result<MaxSatOutcome> {
        let weight = |at: usize| goal.weights.get(self.events[at]);
        let is_required = |at: usize| goal.events.is_required(self.events[at]);
        if !goal.needs_alternative {
            let found = plan.least(weight, is_required, context.budget)?;
            return Ok(found.map_or(MaxSatOutcome::Impossible, MaxSatOutcome::Least));
        }
        let mut best: Option<(Number, Vec<bool>)> = None;
        for alternative in self.alternatives(goal) {
            let is_required = |at: usize| at == alternative || is_required(at);
            let Some(found) = plan.least(weight, is_required, context.budget)? else { continue };
            let weights = (0..found.len()).filter(|&at| found[at]).filter_map(weight);
            let sum = weights.fold(Number::from(0), |sum, weight| sum.add(weight));
            if best.as_ref().is_none_or(|(least, _)| sum < *least) {
                best = Some((sum, found));
            }
        }
        Ok(best.map_or(MaxSatOutcome::Impossible, |(_, found)| MaxSatOutcome::Least(found)))
    }

    fn ask_solver(&self, goal: Goal, lineage: &Lineage, context: Context) -> Result<MaxSatOutcome> {
        let mut terms = Vec::new();
        let mut clauses = Vec::new();
        for &at in &self.events {
            let event = goal.events.list[at];
            terms.push(Summand { event, amount: goal.weights.get(at).cloned().unwrap_or(0.into()) });
            if goal.events.is_required(at) {
                clauses.push(vec![event]);
            }
        }
        if goal.needs_alternative {
            clauses.push(self.alternatives(goal).map(|at| terms[at].event).collect());
        }
        maxsat::solve(&terms, &clauses, lineage, context)
    }
}
