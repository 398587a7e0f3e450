//! The rules of the new theory: those of the other constraints over its facts, and those of the choices.

use super::nodes::CellNodes;
use crate::cells::choices::{Choices, OptionId};
use crate::conflict::{Clauses, Node, Origin, Theory};
use crate::program::Shape;
use crate::table::Lists;

/// Copies the rules and the groups of a theory. A fact of it is true if any of its `successors` is. `is_no_grid` marks
/// the forms that are JDs over versions, whose rules lose the shape that some shortcuts rely on.
pub fn add_old_rules(clauses: &mut Clauses, old: &Theory, successors: &Lists<Node>, is_no_grid: &[bool]) {
    let mut gates: Vec<Node> = Vec::new();
    let expand = |nodes: &[Node], gates: &[Node]| {
        let mut new = Vec::with_capacity(nodes.len());
        for &node in nodes {
            match node.at().checked_sub(old.fact_count()) {
                Some(gate) => new.push(gates[gate]),
                None => new.extend(&successors[node.at()]),
            }
        }
        new
    };
    for gate in old.gates() {
        let members = expand(old.members(gate), &gates);
        gates.push(clauses.gate(members.into_iter()));
    }
    // A class of a group has a gate of its own. The bodies of rules share theirs.
    for (group, &origin) in old.groups().zip(&old.clauses.group_origins) {
        let classes =
            old.classes(group).iter().map(|&class| clauses.gate(expand(&[class], &gates).into_iter()));
        let classes: Vec<Node> = classes.collect();
        clauses.group(&classes, origin);
    }
    let mut in_bodies: Vec<Option<Node>> = vec![None; old.node_count()];
    for rule in old.rules() {
        let mut body = Vec::new();
        for &node in old.body(rule) {
            let new_gate = || clauses.gate(expand(&[node], &gates).into_iter());
            body.push(*in_bodies[node.at()].get_or_insert_with(new_gate));
        }
        body.sort_unstable();
        let mut origin = old.origin(rule);
        if is_no_grid[origin.form as usize] {
            origin.shape = Shape::Plain;
        }
        clauses.rule(&body, &expand(old.heads(rule), &gates), origin);
    }
}

/// Adds a group for each choice. Where versions need options, rules say so, and say that a choice must be made.
pub fn add_choices(
    clauses: &mut Clauses,
    choices: &Choices,
    options: &Lists<OptionId>,
    needs: &[(Node, OptionId)],
    nodes: &CellNodes,
) {
    let origin = |choice: usize| Origin { constraint: choices.constraint(choice), ..Origin::WINNOWED };
    let mut is_needed = vec![false; choices.len()];
    for &(version, option) in needs {
        clauses.rule(&[version], &[nodes.of_option(option)], origin(choices.choice_of(option)));
        is_needed[choices.top_of(option)] = true;
    }
    let mut classes = Vec::new();
    for (choice, options) in options.iter().enumerate() {
        classes.clear();
        for &option in options {
            classes.push(clauses.gate(choices.subtree(option).map(|own| nodes.of_option(OptionId(own)))));
        }
        clauses.group(&classes, origin(choice));

        let parent = choices.parent(choice);
        is_needed[choice] |= parent.is_some_and(|parent| is_needed[choices.choice_of(parent)]);
        if is_needed[choice] {
            let heads: Vec<Node> = options.iter().map(|&option| nodes.of_option(option)).collect();
            clauses.rule(parent.map(|parent| nodes.of_option(parent)).as_slice(), &heads, origin(choice));
        }
    }
}

/// A positive cost for each option, such that the options of any selection add up to the same.
pub fn option_costs(choices: &Choices, options: &Lists<OptionId>) -> Vec<u32> {
    // For each option, what the choices directly under it add up to.
    let mut below = vec![0; choices.option_count()];
    let mut costs = vec![0; choices.option_count()];
    for choice in (0..choices.len()).rev() {
        let total = 1 + options[choice].iter().map(|option| below[option.at()]).max().unwrap_or(0);
        for option in &options[choice] {
            costs[option.at()] = total - below[option.at()];
        }
        if let Some(parent) = choices.parent(choice) {
            below[parent.at()] += total;
        }
    }
    costs
}
