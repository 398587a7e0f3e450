//! Building one repair: the paper's two algorithms, and a solver for what they do not cover.
//! Each is sound for any choices, and each repair comes out for some.

use fastrand::Rng;
use foldhash::HashMap;
use rayon::prelude::*;

use super::priority::priority;
use super::sat::Lit;
use super::{Oracle, Selection, Solver, Space};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Part, Propagator, Status, Theory};
use crate::error::Result;
use crate::tuning::Shortcut;

pub fn construct(space: &Space, seed: Option<u64>, budget: &Budget) -> Result<Instance> {
    // Keeping facts in order of rank gives a preferred repair, though not each of them, nor a cheapest.
    let by_rank =
        (seed.is_none() && !space.selection.is_by_cost()).then(|| space.selection.without_preferences());
    let theory = if by_rank.is_some() { space.unwinnowed() } else { &space.theory };
    let components = || if by_rank.is_some() { space.unwinnowed_components() } else { space.components() };
    let selection = |component: usize| by_rank.unwrap_or_else(|| space.selection_of(component));
    let mut rng = seed.map(Rng::with_seed);
    let mut order = if seed.is_some() { theory.facts().collect() } else { priority(theory) };
    rng.iter_mut().for_each(|rng| rng.shuffle(&mut order));

    let mut for_solver: Vec<Vec<Node>> = Vec::new();
    if !(theory.is_horn() && by_rank.unwrap_or_else(|| space.selection_of_all()).allows(Shortcut::Horn)) {
        let components = components();
        let is_easy: Vec<bool> = (0..components.len())
            .map(|at| components.is_horn(theory, at) && selection(at).allows(Shortcut::Horn))
            .collect();
        for_solver.resize(components.len(), Vec::new());
        for fact in order.extract_if(.., |fact| !is_easy[components.holding(*fact)]) {
            for_solver[components.holding(fact)].push(fact);
        }
    }
    order.retain(|&fact| theory.is_given(fact));
    let state = match &mut rng {
        Some(rng) if !theory.clauses.heads.items().is_empty() => {
            with_banned_sets(theory, &order, || rng.bool(), budget)?
        }
        _ => greedily(theory, &order, budget)?,
    };
    let mut instance: Instance = theory.facts().map(|fact| state.is_present(fact)).collect();
    let solved = for_solver.par_iter().enumerate().filter(|(_, order)| !order.is_empty());
    let solved =
        solved.map(|(at, order)| by_solver(&components().part(theory, &[at]), selection(at), order, budget));
    for (fact, is_present) in solved.collect::<Result<Vec<_>>>()?.into_iter().flatten() {
        instance[fact.at()] = is_present;
    }
    Ok(instance)
}

/// The paper's Algorithm 1, for denial constraints: keep each fact that does not break them.
/// With full TGDs it is Algorithm 2 with `b` always false, where no set is ever banned.
fn greedily<'t>(theory: &'t Theory, order: &[Node], budget: &Budget) -> Result<Propagator<'t>> {
    let mut state = Propagator::new(theory);
    for facts in order.chunks(1024) {
        budget.check()?;
        facts.iter().for_each(|&fact| _ = state.try_add(fact));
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
    let (mut state, mut banned) = (Propagator::new(theory), Banned::default());
    for &fact in order {
        budget.check()?;
        let mark = state.mark();
        // (*) Its consequences break a constraint.
        if !state.try_add(fact) {
            continue;
        }
        let inserted: Vec<Node> =
            state.since(mark).filter(|&node| theory.is_fact(node) && !theory.is_given(node)).collect();
        // (***) They complete a banned set, which then stands against this fact too.
        if banned.is_completed(&inserted, &state) {
            state.undo(mark);
        // (**) It is discarded by choice, and what it would insert must never all be there.
        } else if !inserted.is_empty() && discard() {
            state.undo(mark);
            match inserted[..] {
                [only] => state.exclude(only, Status::Absent, 0).expect("it was just undone"),
                _ => banned.watching.entry(inserted[0]).or_default().push(inserted),
            }
        }
    }
    Ok(state)
}

/// Banned sets, each filed under a fact of it that is absent.
#[derive(Default)]
struct Banned {
    watching: HashMap<Node, Vec<Vec<Node>>>,
}

impl Banned {
    fn is_completed(&mut self, inserted: &[Node], state: &Propagator) -> bool {
        for fact in inserted {
            while let Some(set) = self.watching.get_mut(fact).and_then(Vec::pop) {
                let absent = set.iter().rev().copied().find(|&other| !state.is_present(other));
                self.watching.entry(absent.unwrap_or(*fact)).or_default().push(set);
                if absent.is_none() {
                    return true;
                }
            }
        }
        false
    }
}

/// Repairs one component, leaving its facts unchanged in `order` for as long as that can be done.
fn by_solver(
    part: &Part,
    selection: Selection,
    order: &[Node],
    budget: &Budget,
) -> Result<Vec<(Node, bool)>> {
    let mut solver = Solver::for_keeping(&part.theory, selection, budget)?;
    // A failure costs the length of a batch, and a success the size of the component.
    for batch in order.chunks(8 * order.len().isqrt()) {
        let mut assumptions: Vec<Lit> =
            batch.iter().map(|&fact| solver.unchanged(part.local(fact))).collect();
        while !solver.solve(&assumptions)? {
            let core = solver.sat().core();
            assumptions
                .remove(assumptions.iter().rposition(|lit| core.contains(lit)).expect("there is a repair"));
        }
        assumptions.into_iter().for_each(|lit| solver.sat().require([lit]));
    }
    Ok(part.nodes.iter().copied().zip(solver.instance()).collect())
}
