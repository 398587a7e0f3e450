//! Groups over the same facts, as an FD with several columns on the right makes, are one group. Two facts
//! conflict if any of those parts them, so its classes are the facts that all of them put together.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::residue::Residue;
use crate::conflict::{Clauses, Node, Origin, Theory};
use crate::repair::Selection;
use crate::table::Lists;
use crate::tuning::Shortcut;

/// Merges the groups that have the same facts, and says whether there were any.
pub fn groups(residue: &mut Residue, selection: Selection) -> bool {
    if selection.forbids(Shortcut::MergedGroups) {
        return false;
    }
    let theory = &residue.theory;
    let origins = &theory.clauses.group_origins;
    if origins.iter().all(|origin| origin.form == origins[0].form) {
        return false;
    }
    let alike = groups_by_facts(theory);
    if alike.len() == origins.len() || !selection.allows(Shortcut::MergedGroups) {
        return false;
    }
    let mut clauses =
        Clauses { groups: Lists::default(), group_origins: Vec::new(), ..theory.clauses.clone() };
    for groups in alike {
        if let [only] = groups[..] {
            clauses.group(theory.classes(only), origins[only as usize]);
        } else {
            let classes = common_classes(theory, &groups);
            let classes: Vec<Node> = classes.map(|facts| clauses.gate(facts.into_iter())).collect();
            clauses.group(&classes, Origin::WINNOWED);
        }
    }
    residue.theory = clauses.into();
    residue.simplify();
    true
}

/// For each set of facts that some group has, all the groups that have it, in the order of the first.
fn groups_by_facts(theory: &Theory) -> Vec<Vec<u32>> {
    let mut numbers = HashMap::default();
    let mut alike: Vec<Vec<u32>> = Vec::new();
    for group in theory.groups() {
        let mut facts: Vec<Node> = theory.group_facts(group).collect();
        facts.sort_unstable();
        let at = *numbers.entry(facts).or_insert(alike.len());
        if at == alike.len() {
            alike.push(Vec::new());
        }
        alike[at].push(group);
    }
    alike
}

/// The sets of facts that share a class in each of the groups.
fn common_classes(theory: &Theory, groups: &[u32]) -> impl Iterator<Item = Vec<Node>> {
    let mut classes_of_fact = BTreeMap::<Node, Vec<Node>>::new();
    for class in groups.iter().flat_map(|&group| theory.classes(group)) {
        for &fact in theory.members_or_self(class) {
            classes_of_fact.entry(fact).or_default().push(*class);
        }
    }
    let mut facts_by_classes = BTreeMap::<Vec<Node>, Vec<Node>>::new();
    for (fact, classes) in classes_of_fact {
        facts_by_classes.entry(classes).or_default().push(fact);
    }
    facts_by_classes.into_values()
}
