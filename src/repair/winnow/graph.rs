//! The conflict graph of a small component whose conflicts are pairs. Its repairs are the maximal independent sets.

use crate::conflict::{Components, Node, Theory, Use};

/// A set of units, with a bit for each. A *unit* is facts that are in the same gates and nothing else, and so
/// stay or go together.
pub type Units = u64;

pub struct ConflictGraph {
    /// Each fact, and its unit.
    pub facts: Vec<(Node, Units)>,
    /// For each unit, those that it conflicts with.
    pub rivals: Vec<Units>,
    /// The units that are consistent by themselves.
    pub consistent: Units,
}

/// The number of each unit in a set.
pub fn each(mut units: Units) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (units != 0).then(|| units.trailing_zeros() as usize);
        units &= units.wrapping_sub(1);
        first
    })
}

/// A branch of the listing of independent sets.
struct ListingBranch {
    kept: Units,
    /// The units that may still be added.
    open: Units,
    /// The units that could be added, but whose sets an earlier branch has listed.
    tried: Units,
}

impl ConflictGraph {
    /// `None` if the component has insertions, conflicts that are no pairs, or too many units.
    pub fn of(theory: &Theory, components: &Components, component: usize) -> Option<ConflictGraph> {
        let rules = components.rules(component);
        if !rules.iter().all(|&rule| theory.heads(rule).is_empty() && theory.body(rule).len() <= 2) {
            return None;
        }
        let nodes = components.nodes(component);
        let facts = components.facts(theory, component);
        // For each node, the units under it.
        let mut under = units_of(facts, theory)?;
        let unit_count = Units::BITS - under.iter().max()?.leading_zeros();
        let mut graph = ConflictGraph {
            facts: facts.iter().copied().zip(under.iter().copied()).collect(),
            rivals: vec![0; unit_count as usize],
            consistent: Units::MAX >> (Units::BITS - unit_count),
        };
        let place = |node: &Node| nodes.binary_search(node).expect("it is in the component");
        for &gate in &nodes[facts.len()..] {
            under.push(theory.members(gate).iter().fold(0, |all, member| all | under[place(member)]));
        }

        for &group in components.groups(component) {
            let mut earlier = 0;
            for class in theory.classes(group) {
                let own = under[place(class)];
                graph.oppose(earlier, own);
                earlier |= own;
            }
        }
        for &rule in rules {
            let body = theory.body(rule);
            graph.oppose(under[place(body.first()?)], under[place(body.last()?)]);
        }
        Some(graph)
    }

    /// Makes each of these units the rival of each of those.
    fn oppose(&mut self, these: Units, those: Units) {
        for unit in each(these) {
            self.rivals[unit] |= those;
        }
        for unit in each(those) {
            self.rivals[unit] |= these;
        }
        self.consistent &= !(these & those);
    }

    /// `None` if listing them takes more steps.
    pub fn maximal_independent_sets(&self, mut steps: usize) -> Option<Vec<Units>> {
        let mut found = Vec::new();
        self.extend(ListingBranch { kept: 0, open: self.consistent, tried: 0 }, &mut found, &mut steps)?;
        Some(found)
    }

    /// Bron and Kerbosch's algorithm, with a pivot.
    fn extend(&self, branch: ListingBranch, found: &mut Vec<Units>, steps_left: &mut usize) -> Option<()> {
        *steps_left = steps_left.checked_sub(1)?;
        let ListingBranch { kept, mut open, mut tried } = branch;
        let with_rivals = |unit: usize| self.rivals[unit] | 1 << unit;
        let by_pivot = each(open | tried).map(|pivot| open & with_rivals(pivot));
        let Some(choices) = by_pivot.min_by_key(|choices| choices.count_ones()) else {
            found.push(kept);
            return Some(());
        };
        for unit in each(choices) {
            let compatible = !with_rivals(unit);
            let branch =
                ListingBranch { kept: kept | 1 << unit, open: open & compatible, tried: tried & compatible };
            self.extend(branch, found, steps_left)?;
            open &= !(1 << unit);
            tried |= 1 << unit;
        }
        Some(())
    }
}

/// The unit of each fact. `None` if one is not given, or the units are too many.
fn units_of(facts: &[Node], theory: &Theory) -> Option<Vec<Units>> {
    let mut uses_of_unit: Vec<&[Use]> = Vec::new();
    let mut units = Vec::new();
    for &fact in facts {
        if !theory.is_given(fact) {
            return None;
        }
        let uses = theory.uses(fact);
        let is_only_in_gates = uses.iter().all(|used| matches!(used, Use::Gate(_)));
        let shared = uses_of_unit.iter().position(|&other| is_only_in_gates && other == uses);
        let unit = shared.unwrap_or(uses_of_unit.len());
        if shared.is_none() {
            uses_of_unit.push(uses);
        }
        units.push(Units::checked_shl(1, unit as u32)?);
    }
    Some(units)
}
