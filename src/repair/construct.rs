//! Building one repair: the paper's Algorithms 1 and 2, and a solver for the components that they do not
//! cover.
//!
//! Each method gives a repair whatever choices it makes, and each repair comes out for some choices.

use fastrand::Rng;
use foldhash::HashMap;
use rayon::prelude::*;

use super::priority::priority;
use super::sat::Lit;
use super::{Oracle, Selection, Solver, Space};
use crate::budget::Budget;
use crate::conflict::{Closure, Components, Instance, Node, NodeStatus, Part, Propagator, Theory};
use crate::error::Result;
use crate::tuning::{Shortcut, Threshold};

/// A repair starts from Ascent's closure if the database has this many rows for each unit of
/// [`Closure::cost`]. That keeps the closure under 15% of the time of loading, grounding and repairing.
const ROWS_PER_CLOSURE_COST: usize = 40;

pub fn construct(space: &Space, seed: Option<u64>, budget: &Budget) -> Result<Instance> {
    construct_keeping(space, &[], seed, budget)
}

/// A repair that keeps the `favoured` facts before the others. If there are any, the space must have no ranks.
pub fn construct_keeping(
    space: &Space,
    favoured: &[Node],
    seed: Option<u64>,
    budget: &Budget,
) -> Result<Instance> {
    let rules = RulesToRepair { space, keeps_by_rank: seed.is_none() && !space.selection.is_by_cost() };
    let theory = rules.theory();
    let mut rng = seed.map(Rng::with_seed);
    let mut order = match &mut rng {
        Some(rng) => {
            let mut facts: Vec<Node> = theory.facts().collect();
            rng.shuffle(&mut facts);
            facts
        }
        None => priority(theory),
    };
    if !favoured.is_empty() {
        let mut is_favoured = vec![false; theory.fact_count()];
        for &fact in favoured {
            is_favoured[space.representative(fact).at()] = true;
        }
        order.sort_by_key(|fact| !is_favoured[fact.at()]);
    }
    // The solver leaves facts unchanged in this order, and a derived fact is left out only if that costs nothing.
    if theory.has_derived() {
        order.sort_by_key(|&fact| theory.is_derived(fact));
    }
    let for_solver = rules.take_facts_for_solver(&mut order);
    order.retain(|&fact| theory.is_given(fact));

    let state = match &mut rng {
        // Any fact that asks for an insertion may be discarded by choice, so this has no closure to start
        // from.
        Some(rng) if theory.has_heads() => with_banned_sets(theory, &order, || rng.bool(), budget)?,
        _ => {
            let rows = space.facts.given_rows.iter().sum();
            greedily(closure_of_harmless_facts(theory, &order, rows), &order, budget)?
        }
    };
    let mut instance: Instance = theory.facts().map(|fact| state.is_present(fact)).collect();

    let solve = |(component, order): (usize, &Vec<Node>)| {
        by_solver(
            &rules.components().part(theory, &[component]),
            rules.selection_of(component),
            order,
            budget,
        )
    };
    let unsolved = for_solver.par_iter().enumerate().filter(|(_, order)| !order.is_empty());
    for (fact, is_present) in unsolved.map(solve).collect::<Result<Vec<_>>>()?.into_iter().flatten() {
        instance[fact.at()] = is_present;
    }
    space.unmerge(&mut instance);
    Ok(instance)
}

/// The ground rules that a repair is built from, and the selection that is left to apply to them.
struct RulesToRepair<'s> {
    space: &'s Space,
    /// Keeping facts in order of rank gives a preferred repair of the rules as they were stated, with nothing
    /// left to select. It does not give every preferred repair, nor a cheapest one.
    keeps_by_rank: bool,
}

impl<'s> RulesToRepair<'s> {
    fn theory(&self) -> &'s Theory {
        if self.keeps_by_rank { self.space.unwinnowed() } else { &self.space.theory }
    }

    fn components(&self) -> &'s Components {
        if self.keeps_by_rank { self.space.unwinnowed_components() } else { self.space.components() }
    }

    fn selection_of(&self, component: usize) -> Selection {
        let space = self.space;
        if self.keeps_by_rank { space.selection.without_preferences() } else { space.selection_of(component) }
    }

    fn selection_of_all(&self) -> Selection {
        let space = self.space;
        if self.keeps_by_rank { space.selection.without_preferences() } else { space.selection_of_all() }
    }

    /// Takes the facts that need the solver out of `order`, and gives them by component, in the same order.
    fn take_facts_for_solver(&self, order: &mut Vec<Node>) -> Vec<Vec<Node>> {
        let theory = self.theory();
        if theory.is_horn() && self.selection_of_all().allows(Shortcut::Horn) {
            return Vec::new();
        }
        let components = self.components();
        let needs_solver: Vec<bool> = (0..components.len())
            .map(|at| !(components.is_horn(theory, at) && self.selection_of(at).allows(Shortcut::Horn)))
            .collect();
        let mut for_solver = vec![Vec::new(); components.len()];
        for fact in order.extract_if(.., |fact| needs_solver[components.holding(*fact)]) {
            for_solver[components.holding(fact)].push(fact);
        }
        for_solver
    }
}

/// The instance J that [`greedily`] starts from: T_F* of the *harmless* facts of `order`, as Ascent computes
/// it.
///
/// A fact is harmless if no chain of rules leads from it to a denial rule or a group. It is kept wherever it
/// stands in the order, and has no say in whether another fact is kept, so the repair is the same as from
/// nothing.
///
/// In two cases Ascent is not run, and the start is only what the trusted facts force:
///
/// - No harmless fact can be inserted, so there is nothing to derive. That is so under denial constraints
///   alone, under `subset`, and on the `chain` workload, where every fact leads to the violation.
/// - The insertions are many for the size of the database. Ascent takes 0.2 to 0.7 µs for a tuple, far more
///   than the propagator. It would take a fifth of the run on one long chain of insertions, and half of it
///   where every row asks for one. On the workloads `jd`, `cyclic` and `tgds`, this function takes 3% to 9%.
fn closure_of_harmless_facts<'t>(theory: &'t Theory, order: &[Node], rows: usize) -> Propagator<'t> {
    let mut state = Propagator::new(theory);
    if theory.facts().all(|fact| theory.is_given(fact)) {
        return state;
    }
    let is_harmful = theory.harmful_nodes([]);
    let inserts_harmless_fact =
        |rule| matches!(*theory.heads(rule), [head] if theory.is_insertable(head) && !is_harmful[head.at()]);
    let rules: Vec<_> = theory.rules().filter(|&rule| inserts_harmless_fact(rule)).collect();
    let highest_cost = Threshold::SmallClosure.get().max(rows / ROWS_PER_CLOSURE_COST);
    if rules.is_empty() || rules.len() > highest_cost {
        return state;
    }
    let mut start: Instance = theory.facts().map(|fact| state.is_present(fact)).collect();
    for fact in order {
        start[fact.at()] |= !is_harmful[fact.at()];
    }
    let closure = Closure::under(theory, rules.into_iter(), start);
    if closure.cost() <= highest_cost {
        state.assume_closed(&closure.compute());
    }
    state
}

/// The paper's Algorithm 1, for denial constraints: keep each fact that does not break them.
/// With full TGDs it is Algorithm 2 with `b` always false, where no set is ever banned.
fn greedily<'t>(mut state: Propagator<'t>, order: &[Node], budget: &Budget) -> Result<Propagator<'t>> {
    for facts in order.chunks(1024) {
        budget.check()?;
        for &fact in facts {
            state.try_add(fact);
        }
    }
    Ok(state)
}

/// The paper's Algorithm 2, for full TGDs. `discard` is its choice `b`.
fn with_banned_sets<'t>(
    theory: &'t Theory,
    order: &[Node],
    mut discard: impl FnMut() -> bool,
    budget: &Budget,
) -> Result<Propagator<'t>> {
    let mut state = Propagator::new(theory);
    let mut banned = BannedSets::default();
    for &fact in order {
        budget.check()?;
        let mark = state.mark();
        if !state.try_add(fact) {
            // (*) The consequences of the fact break a constraint.
            continue;
        }
        let is_change = |&node: &Node| theory.is_insertable(node) && !theory.is_derived(node);
        let inserted: Vec<Node> = state.since(mark).filter(is_change).collect();
        if banned.is_any_completed(&inserted, &state) {
            // (***) They complete a banned set, which then stands against this fact too.
            state.undo(mark);
        } else if !inserted.is_empty() && discard() {
            // (**) The fact is discarded by choice, and what it would insert must never all be present.
            state.undo(mark);
            match inserted[..] {
                [only] => state.exclude(only, NodeStatus::Absent, 0).expect("the insertion was just undone"),
                _ => banned.watch(inserted[0], inserted),
            }
        }
    }
    Ok(state)
}

/// The paper's `Banned`. Each set is filed under one of its facts that is absent, and is looked at only when
/// that fact is inserted.
#[derive(Default)]
struct BannedSets {
    by_watched_fact: HashMap<Node, Vec<Vec<Node>>>,
}

impl BannedSets {
    fn watch(&mut self, fact: Node, set: Vec<Node>) {
        self.by_watched_fact.entry(fact).or_default().push(set);
    }

    /// Whether the facts that have just been inserted complete a set. If so, the caller must undo them.
    fn is_any_completed(&mut self, inserted: &[Node], state: &Propagator) -> bool {
        for &fact in inserted {
            while let Some(set) = self.by_watched_fact.get_mut(&fact).and_then(Vec::pop) {
                match set.iter().rev().copied().find(|&other| !state.is_present(other)) {
                    Some(absent) => self.watch(absent, set),
                    None => {
                        self.watch(fact, set);
                        return true;
                    }
                }
            }
        }
        false
    }
}

/// Repairs one component, leaving its facts unchanged in `order` for as long as that can be done.
/// It gives each fact of the component, and whether the repair has it.
fn by_solver(
    part: &Part,
    selection: Selection,
    order: &[Node],
    budget: &Budget,
) -> Result<Vec<(Node, bool)>> {
    let mut solver = Solver::for_keeping_in_order(&part.theory, selection, budget)?;
    // A failed call costs the length of a batch, and a successful one the size of the component.
    let batch_size = 8 * order.len().isqrt();
    let mut undecided = order;
    while !undecided.is_empty() {
        let batch: Vec<Lit> =
            undecided.iter().take(batch_size).map(|&fact| solver.unchanged(part.local(fact))).collect();
        undecided = &undecided[require_in_order(&mut solver, &batch)?..];
    }
    Ok(part.nodes.iter().copied().zip(solver.instance()).collect())
}

/// Goes through the literals, and requires each that can hold together with those required before it. It may
/// stop early, and gives the number of literals that it has decided, which is at least one.
fn require_in_order(solver: &mut Solver, batch: &[Lit]) -> Result<usize> {
    let mut assumptions = batch.to_vec();
    // For each literal that was dropped, the earlier ones that it cannot hold with.
    let mut rivals_of_dropped: HashMap<Lit, Vec<Lit>> = HashMap::default();
    while !solver.solve(&assumptions)? {
        let mut core = solver.sat().core();
        let last_in_core = assumptions.iter().rposition(|lit| core.contains(lit));
        let dropped = assumptions.remove(last_in_core.expect("there is a repair"));
        core.retain(|&lit| lit != dropped);
        rivals_of_dropped.insert(dropped, core);
    }
    for (at, &lit) in batch.iter().enumerate() {
        match rivals_of_dropped.get(&lit) {
            None => solver.sat().require([lit]),
            // A rival has been dropped too, so this literal may hold after all.
            Some(rivals) if rivals.iter().any(|rival| rivals_of_dropped.contains_key(rival)) => {
                return Ok(at);
            }
            Some(_) => {}
        }
    }
    Ok(batch.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::conflict::{Clauses, Origin};
    use crate::repair::Semantics;

    /// Twelve facts, three gates, eight full TGDs, a denial rule and a group.
    fn random_theory(rng: &mut Rng) -> Theory {
        let given = (0..12).map(|_| rng.u8(..3) > 0).collect();
        let mut clauses = Clauses { given, ..Clauses::default() };
        for gate in 12..15 {
            clauses.gate([0; 2].map(|_| Node(rng.u32(..gate))).into_iter());
        }
        for _ in 0..8 {
            let body: Vec<Node> = (0..rng.usize(1..3)).map(|_| Node(rng.u32(..15))).collect();
            clauses.rule(&body, &[Node(rng.u32(..12))], Origin::WINNOWED);
        }
        clauses.rule(&[Node(rng.u32(..3)), Node(rng.u32(3..15))], &[], Origin::WINNOWED);
        clauses.group(&[Node(0), Node(1)], Origin::WINNOWED);
        Theory::from(clauses)
    }

    #[test]
    fn starting_from_the_closure_gives_the_same_repair_as_starting_from_nothing() {
        let mut rng = Rng::with_seed(7);
        let budget = Budget::default();
        let mut starts_with_insertions = 0;
        for _ in 0..1000 {
            let theory = random_theory(&mut rng);
            let mut order: Vec<Node> = theory.facts().filter(|&fact| theory.is_given(fact)).collect();
            rng.shuffle(&mut order);
            let start = closure_of_harmless_facts(&theory, &order, 0);
            if theory.facts().any(|fact| theory.is_insertable(fact) && start.is_present(fact)) {
                starts_with_insertions += 1;
            }
            let [from_closure, from_nothing] = [start, Propagator::new(&theory)].map(|start| -> Instance {
                let state = greedily(start, &order, &budget).unwrap();
                theory.facts().map(|fact| state.is_present(fact)).collect()
            });
            assert_eq!(from_closure, from_nothing);
        }
        assert!(starts_with_insertions > 100, "{starts_with_insertions}");
    }

    /// Eight given facts. Half of the rules are a choice of two heads and the rest deny a pair, so that it often
    /// takes a search to show that a fact is in no repair.
    fn random_theory_with_choices(rng: &mut Rng) -> Theory {
        let mut clauses = Clauses { given: vec![true; 8], ..Clauses::default() };
        let mut facts: Vec<Node> = (0..8).map(Node).collect();
        for _ in 0..10 {
            rng.shuffle(&mut facts);
            clauses.rule(&facts[..1], &facts[1..3], Origin::WINNOWED);
            rng.shuffle(&mut facts);
            clauses.rule(&facts[..2], &[], Origin::WINNOWED);
        }
        Theory::from(clauses)
    }

    /// A repair that is built by rank is preferred only if no fact is given up for a later one.
    #[test]
    fn the_solver_keeps_the_first_facts_that_can_be_kept() {
        let mut rng = Rng::with_seed(8);
        let selection = Selection::from(Semantics::Symmetric);
        for _ in 0..1000 {
            let theory = random_theory_with_choices(&mut rng);
            let mut order: Vec<Node> = theory.facts().collect();
            rng.shuffle(&mut order);

            // A set of facts has a bit for each.
            let has = |set: u32, fact: &Node| set >> fact.0 & 1 == 1;
            let is_consistent = |&set: &u32| {
                theory.rules().all(|rule| {
                    !theory.body(rule).iter().all(|fact| has(set, fact))
                        || theory.heads(rule).iter().any(|fact| has(set, fact))
                })
            };
            let in_order = |&set: &u32| order.iter().map(|fact| has(set, fact)).collect::<Vec<bool>>();
            let best = (0..256).filter(is_consistent).max_by_key(in_order).unwrap();

            let components = Components::of(&theory);
            let part = components.part(&theory, &Vec::from_iter(0..components.len()));
            for (fact, is_kept) in by_solver(&part, selection, &order, &Budget::default()).unwrap() {
                assert_eq!(is_kept, has(best, &fact));
            }
        }
    }
}
