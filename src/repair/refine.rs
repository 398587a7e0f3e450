//! Searching among the repairs for one with some property: SAT, refined until its model is selected.
//!
//! A repair is a consistent instance in which no set of changes can be undone, and it is preferred if none
//! can be even by giving up worse facts. That is one clause for each set. Those for single changes go in at
//! the start, and the others when a model needs them.

use std::collections::BTreeSet;

use super::check::Checker;
use super::costs::costs;
use super::encode::Encoding;
use super::optimise::{Oracle, minimise};
use super::outrank::Ladders;
use super::priority::priority;
use super::rejoin::forbid_rejoining;
use super::sat::{Lit, Sat};
use super::undo::Undone;
use super::{Improvement, Selection};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Propagator, Rank, Theory};
use crate::error::Result;
use crate::tuning::Threshold;

pub struct Solver<'t> {
    theory: &'t Theory,
    budget: &'t Budget,
    encoding: Encoding,
    /// Absent where every model is a repair.
    checker: Option<Checker<'t>>,
    has_preferences: bool,
    ladders: Ladders,
    /// The facts whose clause through their JD is in.
    rejoined: BTreeSet<Node>,
}

impl<'t> Solver<'t> {
    /// One that may be asked anything. Without preferences, a model of the least cost needs no check.
    pub fn new(theory: &'t Theory, selection: Selection, budget: &'t Budget) -> Result<Solver<'t>> {
        Solver::build(theory, selection, selection.has_preferences || !selection.is_by_cost(), budget)
    }

    /// One that is only asked to leave facts unchanged, which keeps its models minimal.
    pub fn for_keeping(theory: &'t Theory, selection: Selection, budget: &'t Budget) -> Result<Solver<'t>> {
        Solver::build(theory, selection, selection.has_preferences, budget)
    }

    fn build(
        theory: &'t Theory,
        selection: Selection,
        checks: bool,
        budget: &'t Budget,
    ) -> Result<Solver<'t>> {
        let encoding = if selection.has_preferences {
            near_preferred(theory, budget)
        } else {
            Encoding::new(theory, budget)
        };
        let checker = checks.then(|| Checker::new(theory, budget));
        let (has_preferences, (ladders, rejoined)) = (selection.has_preferences, Default::default());
        let mut solver = Solver { theory, budget, encoding, checker, has_preferences, ladders, rejoined };
        for fact in theory.facts().filter(|_| checks) {
            if fact.0 % 1024 == 1023 {
                budget.check()?;
            }
            let Some(undone) = Undone::of(theory, &[fact], &[], Threshold::EagerLinks.get()) else {
                continue;
            };
            let rank = Some(theory.rank(fact)).filter(|&rank| has_preferences && rank != Rank::NONE);
            solver.forbid(&undone, rank.filter(|_| !undone.meets_stairs(theory)), &[solver.unchanged(fact)]);
        }
        if selection.is_by_cost() {
            let costs = costs(theory, &mut solver.encoding);
            let cheapest =
                minimise(&mut solver, &[], costs)?.into_iter().flat_map(|optimum| optimum.assumptions);
            cheapest.for_each(|lit| solver.sat().require([lit]));
        }
        Ok(solver)
    }

    pub fn present(&self, fact: Node) -> Lit {
        self.encoding.nodes[fact.at()]
    }

    pub fn unchanged(&self, fact: Node) -> Lit {
        self.encoding.unchanged[fact.at()]
    }

    /// The repair last found.
    pub fn instance(&self) -> Instance {
        self.encoding.instance()
    }

    /// The facts that it changes.
    pub fn changes(&self) -> Vec<Node> {
        self.encoding.changes()
    }

    /// For a solver that ignores preferences: some improvements of the repair last found. Each has a
    /// literal that, if assumed, rules out the repairs that it improves.
    pub fn improvements(&mut self) -> Result<Vec<(Lit, Improvement)>> {
        let mut checker = Checker::new(self.theory, self.budget);
        let found = checker.improvements(&self.instance(), Threshold::Improvements.at_least_one())?;
        let guard = |improvement: Improvement| {
            let guard = self.sat().free();
            let excuse = self.encoding.sat.or([!guard, self.encoding.unchanged[improvement.better.at()]]);
            self.forbid_improving(&improvement, excuse);
            (guard, improvement)
        };
        Ok(found.into_iter().map(guard).collect())
    }

    /// Requires that undoing breaks a rule, unless all the `excuses` hold.
    fn forbid(&mut self, undone: &Undone, above: Option<Rank>, excuses: &[Lit]) {
        let breaks =
            undone.breaks(self.theory, &mut self.encoding, above.map(|rank| (rank, &mut self.ladders)));
        excuses.iter().for_each(|&excuse| self.encoding.sat.require(breaks.iter().copied().chain([excuse])));
    }

    fn forbid_undoing(&mut self, facts: &[Node]) {
        let undone = Undone::of(self.theory, facts, &[], usize::MAX).expect("it has no limit");
        self.forbid(&undone, None, &Vec::from_iter(facts.iter().map(|&fact| self.unchanged(fact))));
        if self.theory.is_given(facts[0]) && self.rejoined.insert(facts[0]) {
            forbid_rejoining(self.theory, &mut self.encoding, facts[0]);
        }
    }

    fn forbid_improving(&mut self, Improvement { better, undone, worse }: &Improvement, excuse: Lit) {
        // The worse facts that head no rule are covered by the rank, whichever of them a model has.
        let heads =
            Vec::from_iter(worse.iter().copied().filter(|&fact| !self.theory.makers(fact).is_empty()));
        let undone = Undone::of(self.theory, undone, &heads, usize::MAX).expect("it has no limit");
        self.forbid(&undone, Some(self.theory.rank(*better)), &[excuse]);
    }
}

/// Keeping whatever fits, in the solver's own order, would keep outranked facts and take each back in turn.
fn near_preferred(theory: &Theory, budget: &Budget) -> Encoding {
    let mut kept = Propagator::new(theory);
    priority(theory)
        .into_iter()
        .filter(|&fact| theory.is_given(fact))
        .for_each(|fact| _ = kept.try_add(fact));
    Encoding::near(theory, |fact| kept.is_present(fact), budget)
}

impl Oracle for Solver<'_> {
    fn sat(&mut self) -> &mut Sat {
        &mut self.encoding.sat
    }

    /// Whether some repair satisfies the assumptions.
    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool> {
        while self.encoding.sat.solve(assumptions)? {
            let Some(checker) = &mut self.checker else { return Ok(true) };
            let instance = self.encoding.instance();
            let sets = checker.undoable(&instance)?;
            let improvements = match sets.is_empty() && self.has_preferences {
                true => checker.improvements(&instance, Threshold::Improvements.at_least_one())?,
                false => Vec::new(),
            };
            if sets.is_empty() && improvements.is_empty() {
                return Ok(true);
            }
            sets.iter().for_each(|facts| self.forbid_undoing(facts));
            improvements.iter().for_each(|found| self.forbid_improving(found, self.unchanged(found.better)));
        }
        Ok(false)
    }
}
