//! Searching among the repairs for one with some property: SAT, refined until its model is selected.
//!
//! A repair is a consistent instance in which no set of changes can be undone, and it is preferred if none
//! can be even by giving up worse facts. That is one clause for each set. Those for single changes go in at
//! the start, and the others when a model needs them.

use std::collections::BTreeSet;

use num_bigint::BigInt;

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

/// A SAT solver whose models are the selected repairs of a theory.
pub struct Solver<'t> {
    theory: &'t Theory,
    budget: &'t Budget,
    encoding: Encoding,
    /// Absent where every model is a repair.
    checker: Option<Checker<'t>>,
    has_preferences: bool,
    ladders: Ladders,
    /// The facts for which the clause of [`forbid_rejoining`] has been added.
    rejoined: BTreeSet<Node>,
}

impl<'t> Solver<'t> {
    /// A solver that is valid under any assumptions.
    pub fn new(theory: &'t Theory, selection: Selection, budget: &'t Budget) -> Result<Solver<'t>> {
        // Without preferences, a model of the least cost needs no check.
        let checks_models = selection.has_preferences || !selection.is_by_cost();
        Solver::build(theory, selection, checks_models, budget)
    }

    /// A solver that is valid as long as it is only asked to leave facts unchanged, which keeps its models minimal.
    pub fn for_keeping(theory: &'t Theory, selection: Selection, budget: &'t Budget) -> Result<Solver<'t>> {
        let checks_models = selection.has_preferences;
        Solver::build(theory, selection, checks_models, budget)
    }

    fn build(
        theory: &'t Theory,
        selection: Selection,
        checks_models: bool,
        budget: &'t Budget,
    ) -> Result<Solver<'t>> {
        let has_preferences = selection.has_preferences;
        let mut solver = Solver {
            theory,
            budget,
            encoding: if has_preferences {
                near_preferred(theory, budget)
            } else {
                Encoding::new(theory, budget)
            },
            checker: checks_models.then(|| Checker::new(theory, budget)),
            has_preferences,
            ladders: Ladders::default(),
            rejoined: BTreeSet::new(),
        };
        if checks_models {
            solver.forbid_undoing_single_changes()?;
        }
        if selection.is_by_cost() {
            solver.require_least_cost()?;
        }
        Ok(solver)
    }

    /// A clause that would be long is left for when a model needs it.
    fn forbid_undoing_single_changes(&mut self) -> Result<()> {
        let theory = self.theory;
        for fact in theory.facts() {
            if fact.0 % 1024 == 1023 {
                self.budget.check()?;
            }
            let Some(undone) = Undone::of(theory, &[fact], &[], Threshold::EagerLinks.get()) else {
                continue;
            };
            let rank = theory.rank(fact);
            let uses_rank = self.has_preferences && rank != Rank::NONE && !undone.meets_stairs(theory);
            self.forbid(&undone, uses_rank.then_some(rank), &[self.unchanged(fact)]);
        }
        Ok(())
    }

    fn require_least_cost(&mut self) -> Result<()> {
        let costs = costs(self.theory, &mut self.encoding);
        for lit in minimise(self, costs, &mut BigInt::default())?.unwrap_or_default() {
            self.sat().require([lit]);
        }
        Ok(())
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

    /// The facts that the repair last found changes.
    pub fn changes(&self) -> Vec<Node> {
        self.encoding.changes()
    }

    /// For a solver that ignores preferences: some improvements of the repair last found. Each has a
    /// literal that, if assumed, rules out the repairs that it improves.
    pub fn improvements(&mut self) -> Result<Vec<(Lit, Improvement)>> {
        let mut checker = Checker::new(self.theory, self.budget);
        let found = checker.improvements(&self.instance(), Threshold::Improvements.at_least_one())?;
        let mut guarded = Vec::new();
        for improvement in found {
            let guard = self.sat().free();
            let excuse = self.encoding.sat.or([!guard, self.unchanged(improvement.better)]);
            self.forbid_improving(&improvement, excuse);
            guarded.push((guard, improvement));
        }
        Ok(guarded)
    }

    /// Requires that undoing breaks a rule, unless all the `excuses` hold. With a rank, it must break one even
    /// if the facts below that rank give way.
    fn forbid(&mut self, undone: &Undone, above: Option<Rank>, excuses: &[Lit]) {
        let above = above.map(|rank| (rank, &mut self.ladders));
        let breaks = undone.breaks(self.theory, &mut self.encoding, above);
        for &excuse in excuses {
            self.encoding.sat.require(breaks.iter().copied().chain([excuse]));
        }
    }

    fn forbid_undoing(&mut self, facts: &[Node]) {
        let undone = Undone::of(self.theory, facts, &[], usize::MAX).expect("it has no limit");
        let unchanged: Vec<Lit> = facts.iter().map(|&fact| self.unchanged(fact)).collect();
        self.forbid(&undone, None, &unchanged);
        if self.theory.is_given(facts[0]) && self.rejoined.insert(facts[0]) {
            forbid_rejoining(self.theory, &mut self.encoding, facts[0]);
        }
    }

    fn forbid_improving(&mut self, Improvement { better, undone, worse }: &Improvement, excuse: Lit) {
        // The worse facts that head no rule are covered by the rank, whichever of them a model has.
        let heads: Vec<Node> =
            worse.iter().copied().filter(|&fact| !self.theory.rules_with_head(fact).is_empty()).collect();
        let undone = Undone::of(self.theory, undone, &heads, usize::MAX).expect("it has no limit");
        self.forbid(&undone, Some(self.theory.rank(*better)), &[excuse]);
    }
}

/// An encoding whose solver starts from a preferred repair. Keeping whatever fits, in the solver's own order,
/// would keep outranked facts and take each back in turn.
fn near_preferred(theory: &Theory, budget: &Budget) -> Encoding {
    let mut kept = Propagator::new(theory);
    for fact in priority(theory) {
        if theory.is_given(fact) {
            kept.try_add(fact);
        }
    }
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
            let undoable = checker.undoable(&instance)?;
            let mut improvements = Vec::new();
            if undoable.is_empty() && self.has_preferences {
                improvements = checker.improvements(&instance, Threshold::Improvements.at_least_one())?;
            }
            if undoable.is_empty() && improvements.is_empty() {
                return Ok(true);
            }
            for facts in &undoable {
                self.forbid_undoing(facts);
            }
            for improvement in &improvements {
                self.forbid_improving(improvement, self.unchanged(improvement.better));
            }
        }
        Ok(false)
    }
}
