//! Why a closed query, or a row, is true, false or unknown: repairs that differ on it, or cases that cover them all.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::aggregate::Evaluator;
use super::decisive::decisive;
use super::lineage::{Form, Lineage};
use super::row::{Reached, Row};
use super::solve::Prover;
use super::witness::witness;
use super::{Context, Verdict};
use crate::conflict::{Instance, Node, Part, Place, Theory, Use};
use crate::datalog::Event;
use crate::error::Result;
use crate::program::Query;
use crate::repair::{Improvement, Oracle};
use crate::table::Value;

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
    pub ends: Vec<End>,
}

/// One end of a range of the row, and a case that reaches it.
pub struct End {
    pub column: usize,
    pub is_low: bool,
    pub value: Value,
    pub case: Case,
}

/// `cells` spells the plain outputs of the row.
pub fn explain(query: &Query, cells: &[&str], context: Context) -> Result<Reason> {
    let facts = &context.space.facts;
    // An aggregate rests on all its rows, so only those in doubt are shown.
    let aggregates =
        context.database.program.bodies(query).iter().any(|body| !body.aggregations().is_empty());
    let lineage = if aggregates { Lineage::new(context.space) } else { Lineage::traced(context.space) };
    let mut evaluator = Evaluator::new(lineage, context);
    let Row { event, ends: reached } = Row::find(query, cells, &mut evaluator, context)?;
    let (lineage, events) = (&*evaluator.lineage(), reached.iter().map(|end| end.event).chain([event]));
    // What bears on a fact shows only in the rules that the constraints state.
    let (space, components) = (context.space, context.space.unwinnowed_components());
    let stated = components.part(space.unwinnowed(), &components.holding_any(lineage.facts_of(events)));
    let part = space.part(&space.components().holding_any(stated.global(stated.theory.facts())));
    let mut prover = Prover::new(context, lineage, &part)?;
    let mut example = |event: Event| -> Result<Option<(Instance, Vec<Event>)>> {
        let lit = prover.lit(event);
        if !prover.solve(&[lit])? {
            return Ok(None);
        }
        Ok(Some((prover.solver.instance(), witness(event, &mut prover)?)))
    };
    let (holds, fails) = (example(event)?, example(!event)?);
    let reaching = reached
        .iter()
        .map(|end| Ok(example(end.event)?.map(|(_, witness)| telling(witness, lineage)).unwrap_or_default()));
    let reaching: Vec<Vec<Event>> = reaching.collect::<Result<_>>()?;

    let case = |witness: &[Event]| -> Case {
        let fact =
            |&leaf| if let Form::Fact(fact, sign) = lineage.form(leaf) { Some((fact, sign)) } else { None };
        let mut case: Case =
            witness.iter().filter_map(fact).map(|(fact, sign)| (lineage.place(fact), sign)).collect();
        case.sort_unstable();
        case
    };
    let end = |(&Reached { column, is_low, value, .. }, witness): (_, &Vec<Event>)| End {
        column,
        is_low,
        value,
        case: case(witness),
    };
    let ends = reached.iter().zip(&reaching).map(end).collect();
    let around = |witnesses: &[Event]| {
        nearest_first(&stated, lineage.facts_of(reaching.iter().flatten().chain(witnesses).copied()))
    };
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
        return Ok(Reason { verdict, cases, changes, is_complete: true, relevant, improvements, ends });
    }
    let (verdict, event) = if holds.is_some() { (Verdict::True, event) } else { (Verdict::False, !event) };
    let (witnesses, is_complete) = cover(event, &mut prover)?;
    let relevant = places(&around(&witnesses.concat()));
    let cases = witnesses.iter().map(|witness| case(witness)).collect();
    let improvements = decisive(event, &stated, lineage, context)?;
    Ok(Reason { verdict, changes: Vec::new(), cases, is_complete, relevant, improvements, ends })
}

/// A witness without the facts whose absence follows from a rival that it has.
fn telling(mut witness: Vec<Event>, lineage: &Lineage) -> Vec<Event> {
    let group = |event: Event| lineage.lone_class(event).map(|(group, _)| group);
    let taken = HashSet::from_iter(witness.iter().filter_map(|&event| group(event)));
    witness.retain(|&event| group(!event).is_none_or(|group| !taken.contains(&group)));
    witness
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
