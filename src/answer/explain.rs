//! Why a closed query, or a row, is true, false or unknown: repairs that differ on it, or cases that cover
//! them all.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::aggregate::Evaluator;
use super::alternatives::find_repair_with;
use super::behind::rows_behind;
use super::decisive::decisive;
use super::lineage::{Form, Lineage};
use super::named::{Leaf, NamedVersions};
use super::row::ExplainedRow;
use super::solve::Prover;
use super::sparing::sparing;
use super::witness::witness;
use super::{Context, Verdict};
use crate::conflict::{Instance, Node, Part, Place, Use};
use crate::datalog::Event;
use crate::error::Result;
use crate::program::Query;
use crate::repair::{Improvement, Oracle};
use crate::table::Value;

/// A split into more cases than this explains nothing, and is cut short.
const MOST_CASES: usize = 32;

/// Facts that are present, or absent, and that settle the query in any repair where they are so.
pub type Case = Vec<(Leaf, bool)>;

pub struct Reason {
    pub verdict: Verdict,
    /// Cases that together cover all repairs. For `unknown`, a case where the query holds and one where it
    /// fails.
    pub cases: Vec<Case>,
    /// For `unknown`, the changes that a repair in each case makes to the relevant facts.
    pub changes: Vec<Vec<Place>>,
    /// False if there are more cases than are listed.
    pub is_complete: bool,
    /// The facts that some repair changes and that are connected to the cases, the nearest first.
    pub relevant: Vec<Place>,
    /// The improvements that set aside the repairs which would, without preferences, say otherwise.
    pub improvements: Vec<Improvement>,
    pub ends: Vec<End>,
    /// If the repairs edit cells, the given rows that the aggregates of the row count, or would without the edits.
    pub behind: Vec<Place>,
}

/// One end of a range of the row, and a case that reaches it.
pub struct End {
    pub column: usize,
    pub is_low: bool,
    pub value: Value,
    pub case: Case,
}

/// Facts and negated facts that make an event happen.
type Witness = Vec<Event>;

/// A repair in which an event happens.
struct ExampleRepair {
    repair: Instance,
    witness: Witness,
}

/// Witnesses of an event that happens in every repair.
struct Cover {
    witnesses: Vec<Witness>,
    /// Whether every repair has one of the witnesses.
    is_complete: bool,
}

/// `cells` has the text of the row's plain outputs.
pub fn explain(query: &Query, cells: &[&str], context: Context) -> Result<Reason> {
    let space = context.space;
    // An aggregate rests on all its rows, so only the rows in doubt are shown.
    let has_aggregates =
        context.database.program.bodies(query).iter().any(|body| !body.aggregations().is_empty());
    let versions = &NamedVersions::of(context);
    let context = Context { tables: &versions.tables, ..context };
    let lineage = if has_aggregates {
        versions.naming(Lineage::new(space), |event| event > Event::TRUE)
    } else {
        versions.naming(Lineage::traced(space), |_| true)
    };
    let mut evaluator = Evaluator::new(lineage, context);
    let row = ExplainedRow::find(query, cells, &mut evaluator, context)?;
    let lineage = &*evaluator.lineage();
    let behind = if has_aggregates && !versions.is_empty() {
        rows_behind(query, cells, versions, context)?
    } else {
        Vec::new()
    };
    let case = |witness: &[Event]| case(witness, lineage, versions);

    // What bears on a fact shows only in the rules as the constraints state them, and not in the winnowed
    // ones.
    let components = space.unwinnowed_components();
    let facts = lineage.facts_of(row.ends.iter().map(|end| end.event).chain([row.event]));
    let stated = components.part(space.unwinnowed(), &components.holding_any(facts));
    let winnowed = space.part(&space.components().holding_any(stated.global(stated.theory.facts())));
    let mut prover = Prover::new(context, lineage, &winnowed)?;
    let holding = example(row.event, &stated, &mut prover)?;
    let failing = example(!row.event, &stated, &mut prover)?;

    let mut ends = Vec::new();
    let mut witnesses_of_ends = Vec::new();
    for end in &row.ends {
        let witness =
            example(end.event, &stated, &mut prover)?.map(|example| example.witness).unwrap_or_default();
        let witness = without_implied_absences(witness, lineage, versions);
        ends.push(End { column: end.column, is_low: end.is_low, value: end.value, case: case(&witness) });
        witnesses_of_ends.extend(witness);
    }
    let facts_around = |witnesses: &[Event]| {
        nearest_first(&stated, lineage.facts_of(witnesses_of_ends.iter().chain(witnesses).copied()))
    };
    let place = |&fact: &Node| space.facts.place(stated.nodes[fact.at()]);

    if let (Some(holding), Some(failing)) = (&holding, &failing) {
        let relevant = facts_around(&[&holding.witness[..], &failing.witness].concat());
        let mut changes = Vec::new();
        for example in [holding, failing] {
            let repair = sparing(&example.repair, &example.witness, &winnowed, &mut prover)?;
            let is_changed = |fact: &&Node| {
                repair[prover.local(stated.nodes[fact.at()]).at()] != stated.theory.is_given(**fact)
            };
            changes.push(relevant.iter().filter(is_changed).map(place).collect());
        }
        return Ok(Reason {
            verdict: Verdict::Unknown,
            cases: vec![case(&holding.witness), case(&failing.witness)],
            changes,
            is_complete: true,
            relevant: relevant.iter().map(place).collect(),
            improvements: Vec::new(),
            ends,
            behind,
        });
    }
    let (verdict, certain_event) =
        if holding.is_some() { (Verdict::True, row.event) } else { (Verdict::False, !row.event) };
    let Cover { witnesses, is_complete } = cover(certain_event, &stated, &mut prover)?;
    Ok(Reason {
        verdict,
        cases: witnesses.iter().map(|witness| case(witness)).collect(),
        changes: Vec::new(),
        is_complete,
        relevant: facts_around(&witnesses.concat()).iter().map(place).collect(),
        improvements: decisive(certain_event, &stated, lineage, context)?,
        ends,
        behind,
    })
}

/// `None` if the event happens in no repair.
fn example(event: Event, stated: &Part, prover: &mut Prover) -> Result<Option<ExampleRepair>> {
    if !find_repair_with(event, prover)? {
        return Ok(None);
    }
    Ok(Some(ExampleRepair { repair: prover.solver.instance(), witness: witness(event, stated, prover)? }))
}

fn case(witness: &[Event], lineage: &Lineage, versions: &NamedVersions) -> Case {
    let mut case = Case::new();
    for &leaf in witness {
        if let Form::Fact(fact, is_present) = lineage.form(leaf) {
            case.push((Leaf::Row(lineage.place(fact)), is_present));
        } else if let Some(place) = lineage.version(leaf) {
            case.push((Leaf::Version(versions.version(place)), !leaf.is_negated()));
        }
    }
    case.sort_unstable();
    case
}

/// Drops the absence of each fact that has a rival in the witness, since it goes without saying. The versions of a row are
/// rivals too.
fn without_implied_absences(mut witness: Witness, lineage: &Lineage, versions: &NamedVersions) -> Witness {
    let group = |event: Event| lineage.class_of(event).map(|class| class.group);
    let occupied: HashSet<u32> = witness.iter().filter_map(|&event| group(event)).collect();
    witness.retain(|&event| group(!event).is_none_or(|group| !occupied.contains(&group)));

    let only_source = |event: Event| {
        let mut sources = versions.sources(lineage.version(event)?);
        sources.next().filter(|_| sources.next().is_none())
    };
    let present = witness.iter().filter(|event| !event.is_negated());
    let with_version: HashSet<Place> = present.filter_map(|&event| only_source(event)).collect();
    witness.retain(|&event| {
        !event.is_negated() || only_source(event).is_none_or(|row| !with_version.contains(&row))
    });
    witness
}

/// Adds the witness of a repair that has none so far, until no such repair is left. Then it drops each
/// witness that the others make needless.
fn cover(event: Event, stated: &Part, prover: &mut Prover) -> Result<Cover> {
    let mut witnesses = Vec::new();
    // For each witness, the literal that says that a repair does not have it.
    let mut lacks = Vec::new();
    while prover.solve(&lacks)? {
        if witnesses.len() == MOST_CASES {
            return Ok(Cover { witnesses, is_complete: false });
        }
        let found = witness(event, stated, prover)?;
        let lits: Vec<_> = found.iter().map(|&leaf| prover.lit(leaf)).collect();
        lacks.push(!prover.sat().and(lits));
        witnesses.push(found);
    }
    for at in (0..witnesses.len()).rev() {
        let lacks_others = [&lacks[..at], &lacks[at + 1..]].concat();
        if !prover.solve(&lacks_others)? {
            witnesses.remove(at);
            lacks = lacks_others;
        }
    }
    Ok(Cover { witnesses, is_complete: true })
}

/// The facts of a part that are connected to `sources`, breadth first. The sources are nodes of the whole
/// theory, and the results are nodes of the part.
fn nearest_first(part: &Part, sources: Vec<Node>) -> Vec<Node> {
    let theory = &part.theory;
    let mut is_seen = vec![false; theory.node_count()];
    let mut seen_groups = HashSet::default();
    let mut queue: VecDeque<Node> = sources.into_iter().map(|fact| part.local(fact)).collect();
    let mut order = Vec::new();
    while let Some(node) = queue.pop_front() {
        if is_seen[node.at()] {
            continue;
        }
        is_seen[node.at()] = true;
        let mut as_head = &[][..];
        if theory.is_fact(node) {
            order.push(node);
            as_head = theory.rules_with_head(node);
        } else {
            queue.extend(theory.members(node));
        }
        for used in theory.uses(node).iter().copied().chain(as_head.iter().copied().map(Use::Body)) {
            match used {
                Use::Gate(gate) => queue.push_back(gate),
                Use::Body(rule) => queue.extend(theory.body(rule).iter().chain(theory.heads(rule))),
                Use::Group(group) => {
                    if seen_groups.insert(group) {
                        queue.extend(theory.classes(group));
                    }
                }
            }
        }
    }
    order
}
