//! Why a closed query is true, false or unknown: repairs that differ on it, or cases that cover them all.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use super::decisive::decisive;
use super::lineage::{Form, Lineage};
use super::solve::Prover;
use super::{Context, Verdict};
use crate::conflict::{Instance, Node, Part, Place, Theory, Use};
use crate::datalog::Event;
use crate::error::Result;
use crate::program::Query;
use crate::repair::{Improvement, Oracle};

/// A split into more cases than this explains nothing, and is cut short.
const MOST_CASES: usize = 32;

/// Facts that are present, or absent, and that settle the query in any repair where they are so.
pub type Case = Vec<(Place, bool)>;

pub struct Reason {
    pub verdict: Verdict,
    /// Cases of which every repair is in one. For `unknown`, one where the query holds and one where it fails.
    pub cases: Vec<Case>,
    /// For `unknown`, the changes that a repair in each case makes to the relevant facts.
    pub changes: Vec<Vec<Place>>,
    /// False if there are more cases than are listed.
    pub is_complete: bool,
    /// The facts that some repair changes and that bear on all this, the nearest first.
    pub relevant: Vec<Place>,
    /// The improvements that set aside the repairs which would, without preferences, say otherwise.
    pub improvements: Vec<Improvement>,
}

pub fn explain(query: &Query, context: Context) -> Result<Reason> {
    let facts = &context.space.facts;
    let mut lineage = Lineage::traced(context.space);
    let event = context.evaluate(query, &mut lineage)?.as_event();
    // What bears on a fact shows only in the rules that the constraints state.
    let (space, components) = (context.space, context.space.unwinnowed_components());
    let stated = components.part(space.unwinnowed(), &components.holding_any(lineage.facts_of([event])));
    let part = space.part(&space.components().holding_any(stated.global(stated.theory.facts())));
    let mut prover = Prover::new(context, &lineage, &part)?;
    let mut example = |event: Event| -> Result<Option<(Instance, Vec<Event>)>> {
        let lit = prover.lit(event);
        if !prover.solve(&[lit])? {
            return Ok(None);
        }
        Ok(Some((prover.solver.instance(), witness(event, &mut prover)?)))
    };
    let (holds, fails) = (example(event)?, example(!event)?);

    let case = |witness: &[Event]| -> Case {
        let fact =
            |&leaf| if let Form::Fact(fact, sign) = lineage.form(leaf) { Some((fact, sign)) } else { None };
        let mut case: Case =
            witness.iter().filter_map(fact).map(|(fact, sign)| (lineage.place(fact), sign)).collect();
        case.sort_unstable();
        case
    };
    let around = |witnesses: &[Event]| nearest_first(&stated, lineage.facts_of(witnesses.iter().copied()));
    let places = |local: &[Node]| local.iter().map(|fact| facts.place(stated.nodes[fact.at()])).collect();

    if let (Some(holds), Some(fails)) = (&holds, &fails) {
        let relevant = around(&[&holds.1[..], &fails.1].concat());
        let changes = [holds, fails].map(|(instance, _)| {
            let is_changed = |fact: &Node| {
                instance[part.local(stated.nodes[fact.at()]).at()] != stated.theory.is_given(*fact)
            };
            places(&Vec::from_iter(relevant.iter().copied().filter(is_changed)))
        });
        let (verdict, cases) = (Verdict::Unknown, vec![case(&holds.1), case(&fails.1)]);
        let (changes, relevant, improvements) = (changes.into(), places(&relevant), Vec::new());
        return Ok(Reason { verdict, cases, changes, is_complete: true, relevant, improvements });
    }
    let (verdict, event) = if holds.is_some() { (Verdict::True, event) } else { (Verdict::False, !event) };
    let (witnesses, is_complete) = cover(event, &mut prover)?;
    let relevant = places(&around(&witnesses.concat()));
    let cases = witnesses.iter().map(|witness| case(witness)).collect();
    let improvements = decisive(event, &stated, &lineage, context)?;
    Ok(Reason { verdict, changes: Vec::new(), cases, is_complete, relevant, improvements })
}

/// Witnesses of an event that always happens, until every repair has one. It says whether it got that far.
fn cover(event: Event, prover: &mut Prover) -> Result<(Vec<Vec<Event>>, bool)> {
    let (mut witnesses, mut missed) = (Vec::new(), Vec::new());
    while prover.solve(&missed)? {
        if witnesses.len() == MOST_CASES {
            return Ok((witnesses, false));
        }
        let found = witness(event, prover)?;
        let lits: Vec<_> = found.iter().map(|&leaf| prover.lit(leaf)).collect();
        missed.push(!prover.sat().and(lits));
        witnesses.push(found);
    }
    for at in (0..witnesses.len()).rev() {
        let others = [&missed[..at], &missed[at + 1..]].concat();
        if !prover.solve(&others)? {
            witnesses.remove(at);
            missed = others;
        }
    }
    Ok((witnesses, true))
}

/// Few facts of the repair last found that make the event happen, with those beyond doubt preferred.
fn witness(event: Event, prover: &mut Prover) -> Result<Vec<Event>> {
    const DOUBTFUL: f64 = 1000.0;
    let Prover { budget, lineage, first_constant, .. } = *prover;
    let (mut pending, mut seen, mut formulas) = (vec![event], HashSet::default(), Vec::new());
    while let Some(event) = pending.pop() {
        if lineage.number(event).is_some() && prover.happens(event) && seen.insert(event) {
            formulas.push(event);
            pending.extend(lineage.parts(event));
        }
    }
    formulas.sort_unstable();

    // A formula costs more than the part it relies on, so the cheapest derivations are well founded.
    // That a recursive row is missing needs no foundation.
    let mut costs: HashMap<Event, f64> = HashMap::default();
    let mut cost = |costs: &HashMap<Event, f64>, event: Event| match lineage.form(event) {
        _ if !prover.happens(event) => f64::INFINITY,
        Form::Fact(fact, _) if fact < first_constant => DOUBTFUL,
        Form::Fact(..) | Form::Constant(_) => 1.0,
        _ if event.is_negated() && lineage.is_recursive(event) => DOUBTFUL,
        _ => costs.get(&event).copied().unwrap_or(f64::INFINITY),
    };
    let mut chosen: HashMap<Event, Event> = HashMap::default();
    let mut is_settled = false;
    while !std::mem::replace(&mut is_settled, true) {
        budget.check()?;
        for &formula in &formulas {
            let parts = lineage.parts(formula).map(|part| (cost(&costs, part), part));
            let best = match lineage.form(formula) {
                Form::Any(_) => parts.min_by(|a, b| a.0.total_cmp(&b.0)),
                _ => parts.reduce(|a, b| {
                    (if a.0.max(b.0).is_finite() { (a.0 + b.0).min(1e15) } else { f64::INFINITY }, a.1)
                }),
            };
            if let Some((below, part)) =
                best.filter(|best| best.0 + 1.0 < costs.get(&formula).copied().unwrap_or(f64::INFINITY))
            {
                costs.insert(formula, below + 1.0);
                chosen.insert(formula, part);
                is_settled = false;
            }
        }
    }

    let (mut pending, mut leaves) = (vec![event], Vec::new());
    seen.clear();
    while let Some(event) = pending.pop() {
        match lineage.form(event) {
            _ if !seen.insert(event) => {}
            Form::Constant(_) => {}
            Form::Fact(..) => leaves.push(event),
            Form::All(parts) => pending.extend(parts.iter()),
            Form::Any(_) => pending.push(chosen[&event]),
        }
    }
    Ok(leaves)
}

/// The facts of a part that are connected to `sources`, breadth first.
fn nearest_first(part: &Part, sources: Vec<Node>) -> Vec<Node> {
    let theory: &Theory = &part.theory;
    let (mut is_seen, mut used_groups) = (vec![false; theory.node_count()], HashSet::default());
    let (mut queue, mut order): (VecDeque<Node>, _) =
        (sources.into_iter().map(|fact| part.local(fact)).collect(), Vec::new());
    while let Some(node) = queue.pop_front() {
        if std::mem::replace(&mut is_seen[node.at()], true) {
            continue;
        }
        let makers = if theory.is_fact(node) { theory.makers(node) } else { &[] };
        order.extend(theory.is_fact(node).then_some(node));
        queue.extend(theory.spread(&node));
        for used in theory.uses(node).iter().copied().chain(makers.iter().copied().map(Use::Body)) {
            match used {
                Use::Gate(gate) => queue.push_back(gate),
                Use::Body(rule) => queue.extend(theory.body(rule).iter().chain(theory.heads(rule))),
                Use::Group(group) if used_groups.insert(group) => queue.extend(theory.classes(group)),
                Use::Group(_) => {}
            }
        }
    }
    order
}
