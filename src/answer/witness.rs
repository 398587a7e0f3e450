//! A *witness* of an event: a few facts or versions, present or absent in one repair, that make the event happen there.

use foldhash::{HashMap, HashSet};

use super::lineage::{Form, present};
use super::solve::Prover;
use crate::conflict::{Derivations, Node, Part};
use crate::datalog::Event;
use crate::error::Result;

/// The cost of relying on a fact that some repair changes. A fact that is in every repair costs 1.
const DOUBTFUL_COST: f64 = 1000.0;

/// Costs stop growing here, while adding 1 still changes them.
const HIGHEST_COST: f64 = 1e15;

/// A cheap witness of an event that happens in the repair that the prover found last. `stated` has the rules of
/// the prover's facts, as the constraints state them.
pub fn witness(event: Event, stated: &Part, prover: &mut Prover) -> Result<Vec<Event>> {
    let grounds = grounds_below(event, prover);
    let cheapest_part = cheapest_parts(&grounds, prover)?;
    let mut pending = vec![event];
    let mut seen = HashSet::default();
    let mut leaves = Vec::new();
    while let Some(event) = pending.pop() {
        if !seen.insert(event) {
            continue;
        }
        match prover.lineage.form(event) {
            Form::Constant(_) => {}
            Form::Fact(..) => leaves.push(event),
            _ if prover.lineage.version(event).is_some() => leaves.push(event),
            Form::Any(_) => pending.push(cheapest_part[&event]),
            Form::All(_) | Form::Exceeds(..) | Form::Sum(_) => pending.extend(&grounds[&event]),
        }
    }
    let premises = premises_of_derived(&leaves, stated, prover);
    leaves.extend(premises.into_iter().filter(|premise| !seen.contains(premise)));
    Ok(leaves)
}

/// The facts in one derivation of each derived fact among the leaves. A conclusion explains nothing by itself.
fn premises_of_derived(leaves: &[Event], stated: &Part, prover: &mut Prover) -> Vec<Event> {
    let theory = &stated.theory;
    let mut derived = Vec::new();
    for &leaf in leaves {
        if let Form::Fact(fact, true) = prover.lineage.form(leaf)
            && fact < prover.first_constant
            && theory.is_derived(stated.local(fact))
        {
            derived.push(stated.local(fact));
        }
    }
    if derived.is_empty() {
        return Vec::new();
    }
    // A derived fact that a repair may choose among several heads has no premises that settle it.
    let is_chosen =
        |fact: Node| theory.rules_with_head(fact).iter().any(|&rule| theory.heads(rule).len() > 1);
    let mut is_start = |fact: Node| {
        (!theory.is_derived(fact) || is_chosen(fact)) && prover.happens(present(stated.nodes[fact.at()]))
    };
    let start: Vec<bool> = theory.facts().map(&mut is_start).collect();
    let facts = Derivations::from(theory, |fact| start[fact.at()]).leading_to(derived.into_iter());
    stated.global(facts).into_iter().map(present).collect()
}

/// The grounds of each formula that happens, and that the event may rest on.
fn grounds_below(event: Event, prover: &mut Prover) -> HashMap<Event, Vec<Event>> {
    let mut found: HashMap<Event, Vec<Event>> = HashMap::default();
    let mut pending = vec![event];
    while let Some(event) = pending.pop() {
        if prover.lineage.number(event).is_some() && prover.happens(event) && !found.contains_key(&event) {
            let grounds = grounds(event, prover);
            pending.extend(&grounds);
            found.insert(event, grounds);
        }
    }
    found
}

/// The parts that a formula may rest on. An inequality rests on all the terms that push the sum its way.
fn grounds(event: Event, prover: &mut Prover) -> Vec<Event> {
    let lineage = prover.lineage;
    let Form::Exceeds(inequality, holds) = lineage.form(event) else { return lineage.parts(event).collect() };
    let terms = lineage.summands(inequality).iter();
    let helping =
        terms.map(|term| if term.amount.sign().is_gt() == holds { term.event } else { !term.event });
    helping.filter(|&part| prover.happens(part)).chain([Event::TRUE]).collect()
}

/// For each disjunction, its part that is cheapest to show. Costs are lowered in rounds until none changes.
/// A formula costs more than the parts that it rests on, so the cheapest derivations are well founded.
fn cheapest_parts(
    grounds: &HashMap<Event, Vec<Event>>,
    prover: &mut Prover,
) -> Result<HashMap<Event, Event>> {
    let mut formulas: Vec<Event> = grounds.keys().copied().collect();
    formulas.sort_unstable();
    let mut costs: HashMap<Event, f64> = HashMap::default();
    let mut cheapest_part = HashMap::default();
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        prover.budget.check()?;
        for &formula in &formulas {
            let is_disjunction = matches!(prover.lineage.form(formula), Form::Any(_));
            let parts = grounds[&formula].iter().map(|&part| (cost(part, &costs, prover), part));
            let best = if is_disjunction {
                parts.min_by(|a, b| a.0.total_cmp(&b.0))
            } else {
                parts.reduce(|(total, first), (cost, _)| (add_costs(total, cost), first))
            };
            if let Some((cost_of_parts, part)) = best
                && cost_of_parts + 1.0 < costs.get(&formula).copied().unwrap_or(f64::INFINITY)
            {
                costs.insert(formula, cost_of_parts + 1.0);
                cheapest_part.insert(formula, part);
                has_changed = true;
            }
        }
    }
    Ok(cheapest_part)
}

/// The least cost of showing an event, as far as `known` has found. It is infinite if the event does not
/// happen.
fn cost(event: Event, known: &HashMap<Event, f64>, prover: &mut Prover) -> f64 {
    let lineage = prover.lineage;
    if !prover.happens(event) {
        return f64::INFINITY;
    }
    match lineage.form(event) {
        Form::Fact(fact, _) if fact < prover.first_constant => DOUBTFUL_COST,
        Form::Fact(..) | Form::Constant(_) => 1.0,
        // The absence of a recursive row needs no well-founded derivation.
        _ if event.is_negated() && lineage.is_recursive(event) => DOUBTFUL_COST,
        _ => known.get(&event).copied().unwrap_or(f64::INFINITY),
    }
}

fn add_costs(a: f64, b: f64) -> f64 {
    if a.is_finite() && b.is_finite() { (a + b).min(HIGHEST_COST) } else { f64::INFINITY }
}
