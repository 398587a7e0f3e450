//! Groups over the same facts, as an FD with several columns on the right makes, are one group. Two facts
//! conflict if any of those parts them, so its classes are the facts that all of them put together.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::residue::Residue;
use crate::conflict::{Node, Origin, Theory};
use crate::repair::Selection;
use crate::table::Lists;
use crate::tuning::Shortcut;

/// Merges them, and says whether there were any.
pub fn groups(residue: &mut Residue, selection: Selection) -> bool {
    if selection.forbids(Shortcut::MergedGroups) {
        return false;
    }
    let theory = &residue.theory;
    let origins = &theory.clauses.group_origins;
    if origins.iter().all(|origin| origin.form == origins[0].form) {
        return false;
    }
    let (mut numbers, mut alike) = (HashMap::default(), Vec::<Vec<u32>>::new());
    for (classes, group) in theory.clauses.groups.iter().zip(0..) {
        let mut facts = Vec::from_iter(classes.iter().flat_map(|class| theory.spread(class)).copied());
        facts.sort_unstable();
        let at = *numbers.entry(facts).or_insert(alike.len());
        alike.resize(alike.len().max(at + 1), Vec::new());
        alike[at].push(group);
    }
    if alike.len() == origins.len() || !selection.allows(Shortcut::MergedGroups) {
        return false;
    }
    let mut clauses = theory.clauses.clone();
    (clauses.groups, clauses.group_origins) = (Lists::default(), Vec::new());
    for groups in alike {
        match groups[..] {
            [only] => clauses.group(theory.classes(only), origins[only as usize]),
            _ => {
                let classes = product(theory, &groups).map(|facts| clauses.gate(facts.into_iter()));
                let classes = Vec::from_iter(classes);
                clauses.group(&classes, Origin::DERIVED)
            }
        }
    }
    residue.theory = clauses.into();
    residue.simplify();
    true
}

fn product(theory: &Theory, groups: &[u32]) -> impl Iterator<Item = Vec<Node>> {
    let mut homes = BTreeMap::<Node, Vec<Node>>::new();
    for class in groups.iter().flat_map(|&group| theory.classes(group)) {
        theory.spread(class).iter().for_each(|&fact| homes.entry(fact).or_default().push(*class));
    }
    let mut classes = BTreeMap::<Vec<Node>, Vec<Node>>::new();
    homes.into_iter().for_each(|(fact, home)| classes.entry(home).or_default().push(fact));
    classes.into_values()
}
