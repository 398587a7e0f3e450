//! Small components whose conflicts are pairs: their repairs are listed, and selected by the definitions.
//!
//! Sets of facts of which none holds another are exactly the repairs of one denial rule, which says that
//! what is kept lies inside one of them. That rule, or a lone group, takes the place of the component's.

use rayon::prelude::*;

use super::graph::{ConflictGraph, Units, each};
use super::residue::{Fate, Residue};
use crate::budget::Budget;
use crate::conflict::{Clauses, Components, Node, Origin, Rank, Theory};
use crate::error::Result;
use crate::repair::Selection;
use crate::tuning::{Shortcut, Threshold};

/// The selected repairs of one component.
struct SelectedRepairs {
    /// Each fact, and its unit.
    facts: Vec<(Node, Units)>,
    repairs: Vec<Units>,
}

/// Replaces the rules of each such component. `is_ranked` is from [`Residue::forget_idle_ranks`].
pub fn rewrite(
    residue: &mut Residue,
    is_ranked: &[bool],
    selection: Selection,
    budget: &Budget,
) -> Result<()> {
    let has_selecting_to_do = residue.has_conflicts() && (selection.is_by_cost() || !is_ranked.is_empty());
    if !has_selecting_to_do || selection.forbids(Shortcut::Listing) {
        return Ok(());
    }
    let theory = &residue.theory;
    let components = Components::of(theory);
    let select = |component: usize| {
        let first = components.nodes(component)[0];
        let is_wanted = residue.is_open(first) && (selection.is_by_cost() || is_ranked[first.at()]);
        if !is_wanted || budget.check().is_err() {
            return None;
        }
        SelectedRepairs::of(ConflictGraph::of(theory, &components, component)?, theory, selection)
    };
    let all: Vec<SelectedRepairs> = (0..components.len()).into_par_iter().filter_map(select).collect();
    budget.check()?;
    if all.is_empty() || !selection.allows(Shortcut::Listing) {
        return Ok(());
    }

    // Assuming that their facts are absent takes the old rules away.
    let mut values = vec![None; theory.fact_count()];
    for selected in &all {
        for &(fact, unit) in &selected.facts {
            values[fact.at()] = Some(false);
            residue.fates[fact.at()] = selected.fate(unit);
        }
    }
    residue.assume(values);
    let mut clauses = std::mem::take(&mut residue.theory).clauses;
    for selected in all.iter().filter(|selected| selected.repairs.len() > 1) {
        selected.add_rule(&mut clauses);
    }
    residue.theory = clauses.into();
    Ok(())
}

impl SelectedRepairs {
    /// `None` if the repairs take too long to list, or their rule would be long.
    fn of(graph: ConflictGraph, theory: &Theory, selection: Selection) -> Option<SelectedRepairs> {
        let mut repairs = graph.maximal_independent_sets(Threshold::ListingSteps.get())?;
        let mut ranks = [Rank::NONE; Units::BITS as usize];
        let mut weights = [0; Units::BITS as usize];
        for &(fact, unit) in &graph.facts {
            let unit = unit.trailing_zeros() as usize;
            ranks[unit] = ranks[unit].min(theory.rank(fact));
            weights[unit] += theory.cost(fact);
        }
        // In a preferred repair, each deleted unit has a kept rival that does not rank below it.
        let is_held_off = |unit: usize, repair: Units| {
            each(graph.rivals[unit] & repair)
                .any(|rival| !theory.clauses.ranks.is_above(ranks[unit], ranks[rival]))
        };
        repairs.retain(|&repair| each(graph.consistent & !repair).all(|unit| is_held_off(unit, repair)));
        if selection.is_by_cost() {
            let weight = |&repair: &Units| each(repair).map(|unit| weights[unit]).sum::<u64>();
            let most = repairs.iter().map(weight).max();
            repairs.retain(|repair| Some(weight(repair)) == most);
        }
        let selected = SelectedRepairs { facts: graph.facts, repairs };
        (selected.are_disjoint() || selected.repairs.len() <= Threshold::ListedRepairs.get())
            .then_some(selected)
    }

    /// The units that are in some of the repairs and not in others.
    fn contested(&self) -> Units {
        self.repairs.iter().fold(0, |contested, repair| contested | (repair ^ self.repairs[0]))
    }

    /// Whether no contested unit is in two repairs.
    fn are_disjoint(&self) -> bool {
        let contested = self.contested();
        let occurrences: u32 = self.repairs.iter().map(|repair| (repair & contested).count_ones()).sum();
        occurrences == contested.count_ones()
    }

    fn fate(&self, unit: Units) -> Fate {
        if unit & self.contested() != 0 {
            Fate::Contested
        } else if unit & self.repairs[0] != 0 {
            Fate::Kept
        } else {
            Fate::Lost
        }
    }

    /// Adds the group or the denial rule whose repairs these are.
    fn add_rule(&self, clauses: &mut Clauses) {
        let contested = self.contested();
        let mut gate = |units: Units| {
            let facts = self.facts.iter().filter(|(_, unit)| unit & units & contested != 0);
            let facts: Vec<Node> = facts.map(|&(fact, _)| fact).collect();
            clauses.gate(facts.into_iter())
        };
        if self.are_disjoint() {
            let classes: Vec<Node> = self.repairs.iter().map(|&repair| gate(repair)).collect();
            clauses.group(&classes, Origin::DERIVED);
        } else {
            let outsides: Vec<Node> = self.repairs.iter().map(|&repair| gate(!repair)).collect();
            clauses.rule(&outsides, &[], Origin::DERIVED);
        }
    }
}
