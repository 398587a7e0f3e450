//! Searching among the repairs for one with some property: SAT, refined until its model is selected.
//!
//! A repair is a consistent instance in which no set of changes can be undone, and it is preferred if none
//! can be even by giving up worse facts. That is one clause for each set. Those for single changes go in at
//! the start, and the others when a model needs them. Undoing may flip derived facts either way.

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
        // Without preferences, a model of the least cost can only derive more than it needs to.
        let checks_models = selection.has_preferences || theory.has_derived() || !selection.is_by_cost();
        Solver::build(theory, selection, checks_models, budget)
    }

    /// A solver that is valid as long as it is only asked to leave facts unchanged. Its models are then minimal,
    /// though one may have made a change so as to derive less.
    pub fn for_keeping(theory: &'t Theory, selection: Selection, budget: &'t Budget) -> Result<Solver<'t>> {
        let checks_models = selection.has_preferences || (selection.has_derived && !selection.is_by_cost());
        Solver::build(theory, selection, checks_models, budget)
    }

    /// A solver that is valid if it is asked about each fact in turn, the derived ones last, and leaves it
    /// unchanged wherever it can.
    pub fn for_keeping_in_order(
        theory: &'t Theory,
        selection: Selection,
        budget: &'t Budget,
    ) -> Result<Solver<'t>> {
        Solver::build(theory, selection, selection.has_preferences, budget)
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
            checker: None,
            has_preferences,
            ladders: Ladders::default(),
            rejoined: BTreeSet::new(),
        };
        // The least cost is that among the preferred repairs. Without preferences, it is that among all models.
        if has_preferences {
            solver.check_models()?;
        }
        if selection.is_by_cost() {
            solver.require_least_cost()?;
        }
        if checks_models && !has_preferences {
            solver.check_models()?;
        }
        Ok(solver)
    }

    fn check_models(&mut self) -> Result<()> {
        self.checker = Some(Checker::new(self.theory, self.budget));
        self.forbid_undoing_single_changes()
    }

    /// A clause that would be long is left for when a model needs it.
    fn forbid_undoing_single_changes(&mut self) -> Result<()> {
        let theory = self.theory;
        for fact in theory.facts() {
            if fact.0 % 1024 == 1023 {
                self.budget.check()?;
            }
            let as_given = (fact, theory.is_given(fact));
            let Some(undone) = Undone::of(theory, [as_given], Threshold::EagerLinks.get()) else {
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

    /// Requires that giving facts these values breaks a rule, unless that undoes nothing. It undoes the
    /// changes among them or, if all of them are derived, those derivations.
    fn forbid_setting(&mut self, values: &[(Node, bool)]) {
        let theory = self.theory;
        let undone = Undone::of(theory, values.iter().copied(), usize::MAX).expect("it has no limit");
        let has_changes = values.iter().any(|&(fact, _)| !theory.is_derived(fact));
        let facts =
            values.iter().map(|&(fact, _)| fact).filter(|&fact| !has_changes || !theory.is_derived(fact));
        let unchanged: Vec<Lit> = facts.map(|fact| self.unchanged(fact)).collect();
        self.forbid(&undone, None, &unchanged);
    }

    /// Learns that a model is no repair, since these of its facts can be flipped.
    fn forbid_flipping(&mut self, facts: &[Node], model: &Instance) {
        self.forbid_setting(&Vec::from_iter(facts.iter().map(|&fact| (fact, !model[fact.at()]))));
        if let Some(&first) = facts.iter().find(|&&fact| !self.theory.is_derived(fact))
            && self.theory.is_given(first)
            && self.rejoined.insert(first)
        {
            forbid_rejoining(self.theory, &mut self.encoding, first);
        }
    }

    /// Another model could escape the clause for each set by choosing other derived facts. This clause sets all
    /// of those as the better instance has them, and undoes all the changes that it does not make. It gives the
    /// literals which say that those are not made.
    fn forbid_more_changes_than(&mut self, better: &Instance) -> Vec<Lit> {
        let theory = self.theory;
        let is_unchanged =
            |fact: Node| !theory.is_derived(fact) && better[fact.at()] == theory.is_given(fact);
        let set = theory.facts().filter(|&fact| theory.is_derived(fact) || is_unchanged(fact));
        self.forbid_setting(&Vec::from_iter(set.map(|fact| (fact, better[fact.at()]))));
        theory.facts().filter(|&fact| is_unchanged(fact)).map(|fact| self.unchanged(fact)).collect()
    }

    /// Finds a model in which the assumptions hold, and if possible the `hint` too. A hint that fails is dropped.
    fn find_model(&mut self, assumptions: &[Lit], hint: &mut Vec<Lit>) -> Result<bool> {
        if !hint.is_empty() && self.sat().solve(&[assumptions, hint].concat())? {
            return Ok(true);
        }
        hint.clear();
        self.sat().solve(assumptions)
    }

    fn forbid_improving(
        &mut self,
        Improvement { better, undone, derived, worse }: &Improvement,
        excuse: Lit,
    ) {
        let theory = self.theory;
        // The worse facts that head no rule are covered by the rank, whichever of them a model has.
        let heads = worse.iter().filter(|&&fact| !theory.rules_with_head(fact).is_empty());
        let values = (undone.iter().map(|&fact| (fact, theory.is_given(fact))))
            .chain(derived.iter().map(|&fact| (fact, true)))
            .chain(heads.map(|&fact| (fact, false)));
        let undone = Undone::of(theory, values, usize::MAX).expect("it has no limit");
        self.forbid(&undone, Some(theory.rank(*better)), &[excuse]);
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
        // The changes that the last better instance did without. It is nearer to a repair than most models are.
        let mut hint = Vec::new();
        while self.find_model(assumptions, &mut hint)? {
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
            let undoes_changes = undoable.iter().flatten().any(|&fact| !self.theory.is_derived(fact));
            if self.theory.has_derived() && undoes_changes {
                let mut better = instance.clone();
                for fact in undoable.iter().flatten() {
                    better[fact.at()] ^= true;
                }
                hint = self.forbid_more_changes_than(&better);
            }
            for facts in &undoable {
                self.forbid_flipping(facts, &instance);
            }
            for improvement in &improvements {
                self.forbid_improving(improvement, self.unchanged(improvement.better));
            }
        }
        Ok(false)
    }
}
