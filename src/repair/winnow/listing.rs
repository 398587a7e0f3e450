//! Small components whose conflicts are pairs: their repairs are listed, and selected by the definitions.
//!
//! Sets of facts of which none holds another are exactly the repairs of one denial rule, which says that
//! what is kept lies inside one of them. That rule, or a lone group, takes the place of the component's.

use rayon::prelude::*;

use super::residue::{Fate, Residue};
use crate::budget::Budget;
use crate::conflict::{Components, Node, Origin, Rank, Theory, Use};
use crate::error::Result;
use crate::repair::Selection;
use crate::tuning::{Shortcut, Threshold};

/// A set of units. A *unit* is facts that are in the same gates and nothing else, and so stay or go together.
type Units = u64;

struct Listed {
    /// Each fact, and its unit.
    facts: Vec<(Node, Units)>,
    repairs: Vec<Units>,
}

pub fn rewrite(
    residue: &mut Residue,
    is_ranked: &[bool],
    selection: Selection,
    budget: &Budget,
) -> Result<()> {
    if selection.forbids(Shortcut::Listing) {
        return Ok(());
    }
    if !residue.has_conflicts() || (is_ranked.is_empty() && !selection.is_by_cost()) {
        return Ok(());
    }
    let (theory, components) = (&residue.theory, Components::of(&residue.theory));
    let list = |component: usize| {
        let first = components.nodes(component)[0];
        let is_wanted = selection.is_by_cost() || is_ranked[first.at()];
        (residue.is_open(first) && is_wanted && budget.check().is_ok()).then_some(())?;
        Graph::of(theory, &components, component)?.select(theory, selection)
    };
    let listed: Vec<Listed> = (0..components.len()).into_par_iter().filter_map(list).collect();
    budget.check()?;
    if listed.is_empty() || !selection.allows(Shortcut::Listing) {
        return Ok(());
    }

    let mut values = vec![None; theory.fact_count()];
    for listed in &listed {
        for &(fact, unit) in &listed.facts {
            values[fact.at()] = Some(false);
            residue.fates[fact.at()] = match unit {
                _ if unit & listed.contested() != 0 => Fate::Contested,
                _ if unit & listed.repairs[0] != 0 => Fate::Kept,
                _ => Fate::Lost,
            };
        }
    }
    residue.assume(values);
    let mut clauses = std::mem::take(&mut residue.theory).clauses;
    for listed in listed.iter().filter(|listed| listed.repairs.len() > 1) {
        let (contested, are_apart) = (listed.contested(), listed.are_apart());
        let gate = |&repair: &Units| {
            let units = contested & if are_apart { repair } else { !repair };
            let facts = listed.facts.iter().filter(|(_, unit)| unit & units != 0).map(|(fact, _)| *fact);
            clauses.gate(Vec::from_iter(facts).into_iter())
        };
        match Vec::from_iter(listed.repairs.iter().map(gate)) {
            classes if are_apart => clauses.group(&classes, Origin::DERIVED),
            outsides => clauses.rule(&outsides, &[], Origin::DERIVED),
        }
    }
    residue.theory = clauses.into();
    Ok(())
}

impl Listed {
    fn contested(&self) -> Units {
        self.repairs.iter().fold(0, |contested, repair| contested | (repair ^ self.repairs[0]))
    }

    /// Whether no contested unit is in two repairs.
    fn are_apart(&self) -> bool {
        let contested = self.contested();
        self.repairs.iter().map(|repair| (repair & contested).count_ones()).sum::<u32>()
            == contested.count_ones()
    }
}

/// The conflict graph of a component's units.
struct Graph {
    facts: Vec<(Node, Units)>,
    rivals: Vec<Units>,
    /// Those that are consistent by themselves.
    sound: Units,
}

fn each(mut units: Units) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (units != 0).then(|| units.trailing_zeros() as usize);
        units &= units.wrapping_sub(1);
        first
    })
}

impl Graph {
    fn of(theory: &Theory, components: &Components, component: usize) -> Option<Graph> {
        let (nodes, rules) = (components.nodes(component), components.rules(component));
        rules
            .iter()
            .all(|&rule| theory.heads(rule).is_empty() && theory.body(rule).len() <= 2)
            .then_some(())?;
        let (mut units, mut sets) = (Vec::<&[Use]>::new(), Vec::<Units>::new());
        let set =
            |sets: &[Units], node: &Node| sets[nodes.binary_search(node).expect("it is in the component")];
        for &fact in components.facts(theory, component) {
            let uses = theory.is_given(fact).then(|| theory.uses(fact))?;
            let may_share = uses.iter().all(|used| matches!(used, Use::Gate(_)));
            let unit = units.iter().position(|&other| may_share && other == uses).unwrap_or(units.len());
            units.extend((unit == units.len()).then_some(uses));
            sets.push(Units::checked_shl(1, unit as u32)?);
        }
        let facts = nodes.iter().copied().zip(sets.clone()).collect();
        for &gate in &nodes[sets.len()..] {
            sets.push(theory.members(gate).iter().fold(0, |all, member| all | set(&sets, member)));
        }

        let mut graph =
            Graph { facts, rivals: vec![0; units.len()], sound: Units::MAX >> (64 - units.len()) };
        for &group in components.groups(component) {
            let classes = theory.classes(group).iter().map(|class| set(&sets, class));
            classes.fold(0, |earlier, class| graph.oppose(earlier, class));
        }
        for body in rules.iter().map(|&rule| theory.body(rule)) {
            graph.oppose(set(&sets, body.first()?), set(&sets, body.last()?));
        }
        Some(graph)
    }

    /// Makes each of these the rival of each of those, and gives them all.
    fn oppose(&mut self, these: Units, those: Units) -> Units {
        each(these).for_each(|unit| self.rivals[unit] |= those);
        each(those).for_each(|unit| self.rivals[unit] |= these);
        self.sound &= !(these & those);
        these | those
    }

    fn select(self, theory: &Theory, selection: Selection) -> Option<Listed> {
        let mut repairs = Vec::new();
        self.extend([0, self.sound, 0], &mut repairs, &mut Threshold::ListingSteps.get())?;

        let (mut ranks, mut weights) = ([Rank::NONE; 64], [0; 64]);
        for &(fact, unit) in &self.facts {
            let unit = unit.trailing_zeros() as usize;
            (ranks[unit], weights[unit]) =
                (ranks[unit].min(theory.rank(fact)), weights[unit] + theory.cost(fact));
        }
        // In a preferred repair, each deleted unit has a kept rival that does not rank below it.
        let is_held_off = |unit: usize, repair: Units| {
            each(self.rivals[unit] & repair)
                .any(|rival| !theory.clauses.ranks.is_above(ranks[unit], ranks[rival]))
        };
        repairs.retain(|&repair| each(self.sound & !repair).all(|unit| is_held_off(unit, repair)));
        if selection.is_by_cost() {
            let weight = |&repair: &Units| each(repair).map(|unit| weights[unit]).sum::<u64>();
            let most = repairs.iter().map(weight).max();
            repairs.retain(|repair| Some(weight(repair)) == most);
        }
        let listed = Listed { facts: self.facts, repairs };
        (listed.are_apart() || listed.repairs.len() <= Threshold::ListedRepairs.get()).then_some(listed)
    }

    /// Bron and Kerbosch's listing of the maximal independent sets, with a pivot. It fails when out of steps.
    fn extend(
        &self,
        [kept, mut open, mut tried]: [Units; 3],
        found: &mut Vec<Units>,
        steps: &mut usize,
    ) -> Option<()> {
        *steps = steps.checked_sub(1)?;
        let near = |unit: usize| self.rivals[unit] | 1 << unit;
        let Some(choices) =
            each(open | tried).map(|pivot| open & near(pivot)).min_by_key(|it| it.count_ones())
        else {
            found.push(kept);
            return Some(());
        };
        for unit in each(choices) {
            self.extend([kept | 1 << unit, open & !near(unit), tried & !near(unit)], found, steps)?;
            (open, tried) = (open & !(1 << unit), tried | 1 << unit);
        }
        Some(())
    }
}
