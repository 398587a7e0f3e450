//! Whether a repair is preferred: the search for Pareto improvements.
//!
//! A deleted fact improves a repair if it is consistent with all the kept facts that do not rank below it,
//! without any new insertion but of derived facts. Facts are tried from the best level down, so that those kept only grow.

use super::encode::Encoding;
use super::split::split;
use crate::budget::Budget;
use crate::conflict::{Instance, Node, NodeStatus, Part, Propagator, Rank, Theory};
use crate::error::Result;

/// Facts to flip in a repair, after which it is consistent and has a better fact.
#[derive(Clone)]
pub struct Improvement {
    pub better: Node,
    /// The changes that are undone, the deletion of the better fact among them.
    pub undone: Vec<Node>,
    /// The derived facts that it needs, and that the repair lacks.
    pub derived: Vec<Node>,
    /// The facts that are deleted for it. All rank below it.
    pub worse: Vec<Node>,
}

impl Improvement {
    /// Renames an improvement that was found in a part to one of the whole theory.
    pub fn within(self, part: &Part) -> Improvement {
        let better = part.nodes[self.better.at()];
        Improvement {
            better,
            undone: part.global(self.undone),
            derived: part.global(self.derived),
            worse: part.global(self.worse),
        }
    }
}

/// Up to `most` improvements of a repair. With a choice of heads, it needs an encoding of the theory.
pub fn improvements(
    theory: &Theory,
    mut encoding: Option<&mut Encoding>,
    repair: &Instance,
    most: usize,
    budget: &Budget,
) -> Result<Vec<Improvement>> {
    let ranks = &theory.clauses.ranks;
    let mut given: Vec<Node> = theory.facts().filter(|&fact| theory.is_given(fact)).collect();
    given.sort_by_key(|&fact| theory.rank(fact));
    let mut kept_best_first: Vec<Node> = given.iter().copied().filter(|fact| repair[fact.at()]).collect();
    kept_best_first.sort_by_key(|&fact| ranks.place(theory.rank(fact)));

    let mut found = Vec::new();
    for relation in given.chunk_by(|&a, &b| theory.rank(a).relation == theory.rank(b).relation) {
        let top = theory.rank(relation[0]);
        let bottom = theory.rank(relation[relation.len() - 1]);
        let outranks_anything = top != bottom || !ranks.below(top.relation).is_empty();
        if !outranks_anything || relation.iter().all(|fact| repair[fact.at()]) {
            continue;
        }
        let mut state = respected_by_all(theory, repair, top);
        for level in relation.chunk_by(|&a, &b| theory.rank(a) == theory.rank(b)) {
            budget.check()?;
            let (kept, mut deleted): (Vec<Node>, Vec<Node>) =
                level.iter().partition(|fact| repair[fact.at()]);
            for fact in kept {
                state.add(fact, 0).expect("the repair is consistent");
            }
            deleted.retain(|&fact| state.can_add(fact));
            if deleted.is_empty() {
                continue;
            }
            if let Some(encoding) = &mut encoding {
                found.extend(by_solver(theory, encoding, repair, &deleted)?);
            } else {
                for &fact in deleted.iter().take(most - found.len()) {
                    budget.check()?;
                    found.extend(greedily(theory, &mut state, repair, fact, &kept_best_first));
                }
            }
            if found.len() >= most {
                found.truncate(most);
                return Ok(found);
            }
        }
    }
    Ok(found)
}

/// What all the facts of a relation, whose best rank is `top`, must respect: no new insertion, and the kept
/// facts of the other relations that are not below it.
fn respected_by_all<'t>(theory: &'t Theory, repair: &Instance, top: Rank) -> Propagator<'t> {
    let mut state = Propagator::new(theory);
    for fact in theory.facts() {
        let rank = theory.rank(fact);
        let is_apart = rank.relation != top.relation && !theory.clauses.ranks.is_above(top, rank);
        let outcome = match (repair[fact.at()], theory.is_given(fact)) {
            (true, true) if is_apart => state.add(fact, 0),
            (false, false) if !theory.is_derived(fact) => state.exclude(fact, NodeStatus::Absent, 0),
            _ => Ok(()),
        };
        outcome.expect("the repair is consistent");
    }
    state
}

/// Adds a fact that fits, and then as many of the `kept` ones as still do. The state stays as it was.
fn greedily(
    theory: &Theory,
    state: &mut Propagator,
    repair: &Instance,
    better: Node,
    kept: &[Node],
) -> Vec<Improvement> {
    let start = state.mark();
    for &fact in [better].iter().chain(kept) {
        let mark = state.mark();
        if state.add(fact, 0).is_err() {
            state.undo(mark);
        }
    }
    let found = leading_to(theory, repair, |fact| state.is_present(fact), &[better]);
    state.undo(start);
    found
}

/// Asks the solver to bring back any of some deleted facts, which have one rank.
fn by_solver(
    theory: &Theory,
    encoding: &mut Encoding,
    repair: &Instance,
    deleted: &[Node],
) -> Result<Vec<Improvement>> {
    let Encoding { sat, nodes, unchanged, .. } = encoding;
    let rank = theory.rank(deleted[0]);
    let must_stay = |&fact: &Node| {
        repair[fact.at()] == theory.is_given(fact)
            && !theory.is_derived(fact)
            && !theory.clauses.ranks.is_above(rank, theory.rank(fact))
    };
    let mut assumptions: Vec<_> = theory.facts().filter(must_stay).map(|fact| unchanged[fact.at()]).collect();
    assumptions.push(sat.or(deleted.iter().map(|fact| unchanged[fact.at()])));
    if !sat.solve(&assumptions)? {
        return Ok(Vec::new());
    }
    Ok(leading_to(theory, repair, |fact| sat.value(nodes[fact.at()]), deleted))
}

/// Splits the changes from the repair to another consistent instance into independent sets. Those that bring
/// back one of the `better` facts are improvements.
fn leading_to(
    theory: &Theory,
    repair: &Instance,
    is_present: impl Fn(Node) -> bool,
    better: &[Node],
) -> Vec<Improvement> {
    let flipped = theory.facts().filter(|&fact| is_present(fact) != repair[fact.at()]);
    let improvement = |facts: Vec<Node>| {
        let better = facts.iter().copied().find(|fact| better.binary_search(fact).is_ok())?;
        let (undone, new): (Vec<Node>, Vec<Node>) =
            facts.into_iter().partition(|&fact| repair[fact.at()] != theory.is_given(fact));
        let (worse, derived) = new.into_iter().partition(|&fact| theory.is_given(fact));
        Some(Improvement { better, undone, derived, worse })
    };
    split(theory, flipped.collect()).into_iter().filter_map(improvement).collect()
}
