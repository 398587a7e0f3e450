//! The grid of a JD. Each gate of its ground rules is a *line*, and each rule asks for the cell where some
//! lines cross.
//!
//! A line is *full* if all its cells are given, and no other constraint has them in a body. Take a cell whose
//! other lines are present in a repair. Bringing it back makes only full lines present, and all that those then
//! ask for can come back too. So the repair has the cell, and the rules need not wait for a full line.
//!
//! Where full lines cross, the cells are then in every repair. Along one other line they come and go together.

use crate::conflict::{Clauses, Node, RuleId, Theory, Use};
use crate::program::Shape;
use crate::repair::Selection;
use crate::table::Lists;
use crate::tuning::{Shortcut, Threshold};

/// The clauses without the full lines in their bodies, or `None` if no such line is long.
pub fn drop_full(theory: &Theory, selection: Selection) -> Option<Clauses> {
    let has_jd = theory.clauses.origins.iter().any(|origin| origin.shape == Shape::JoinDependency);
    if !has_jd || selection.forbids(Shortcut::FullLines) {
        return None;
    }
    let least_length = Threshold::LongLine.get();
    let mut is_full = vec![false; theory.node_count()];
    for gate in theory.gates().filter(|&gate| theory.members(gate).len() >= least_length) {
        is_full[gate.at()] = is_full_line(gate, theory);
    }
    if !is_full.contains(&true) || !selection.allows(Shortcut::FullLines) {
        return None;
    }
    let mut bodies = Lists::default();
    for body in theory.clauses.bodies.iter() {
        bodies.push(body.iter().copied().filter(|node| !is_full[node.at()]));
    }
    Some(Clauses { bodies, ..theory.clauses.clone() })
}

fn is_full_line(gate: Node, theory: &Theory) -> bool {
    let has_free_cell = |rule: RuleId| match *theory.heads(rule) {
        [cell] => {
            theory.is_given(cell) && theory.uses(cell).iter().all(|&used| is_line_of(rule, used, theory))
        }
        _ => false,
    };
    let is_rule_of_jd = |rule: RuleId| theory.origin(rule).shape == Shape::JoinDependency;
    let mut rules = theory.rules_with_body(gate).peekable();
    rules.peek().is_some() && rules.all(|rule| is_rule_of_jd(rule) && has_free_cell(rule))
}

/// Whether a cell's use is one of the lines that cross in the rule which asks for it.
fn is_line_of(rule: RuleId, used: Use, theory: &Theory) -> bool {
    matches!(used, Use::Gate(line) if theory.body(rule).contains(&line))
}

/// For each fact, the first one that comes and goes with it: both are members of a gate that asks for them by
/// itself.
pub fn representatives(theory: &Theory) -> Vec<Node> {
    let mut representatives: Vec<Node> = theory.facts().collect();
    for line in theory.gates() {
        let mut first = None;
        for rule in theory.rules_with_body(line) {
            if let ([_], &[cell]) = (theory.body(rule), theory.heads(rule))
                && theory.uses(cell).contains(&Use::Gate(line))
            {
                representatives[cell.at()] = *first.get_or_insert(cell);
            }
        }
    }
    representatives
}
