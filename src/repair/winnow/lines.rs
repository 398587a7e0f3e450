//! The grid of a JD. Each gate of its ground rules is a *line*, and each rule asks for the cell where some
//! lines cross.
//!
//! A line is *full* if all its cells are given, and no other constraint has them in a body. Take a cell whose
//! other lines are present in a repair. Bringing it back makes only full lines present, and all that those then
//! ask for can come back too. So the repair has the cell, and the rules need not wait for a full line.
//!
//! Where full lines cross, the cells are then in every repair. Along one other line they come and go
//! together, and one of them can stand for all.

use super::residue::{Fate, Residue};
use crate::conflict::{Clauses, Node, Rank, RuleId, Theory, Use};
use crate::program::Shape;
use crate::repair::Selection;
use crate::table::Lists;
use crate::tuning::Shortcut;

/// The clauses without the full lines in their bodies, or `None` if there are none.
pub fn drop_full(theory: &Theory, selection: Selection) -> Option<Clauses> {
    let has_jd = theory.clauses.origins.iter().any(|origin| origin.shape == Shape::JoinDependency);
    if !has_jd || selection.forbids(Shortcut::FullLines) {
        return None;
    }
    let mut is_full = vec![false; theory.node_count()];
    for gate in theory.gates() {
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

/// Takes all but the first of the cells that come and go together out of the rules. That one then costs as much as
/// they all did. It gives, for each fact, the one that stands for it.
pub fn merge_cells(residue: &mut Residue) -> Vec<Node> {
    let theory = &residue.theory;
    let mut representatives: Vec<Node> = theory.facts().collect();
    let mut costs: Vec<u32> = theory.facts().map(|fact| theory.cost(fact) as u32).collect();
    for line in theory.gates() {
        let mut cells = theory.members(line).iter().copied().filter(|&cell| is_tied_to(cell, line, theory));
        let Some(first) = cells.next() else { continue };
        for cell in cells {
            representatives[cell.at()] = first;
            costs[first.at()] += costs[cell.at()];
            residue.fates[cell.at()] = Fate::Merged;
        }
    }

    let stays = |node: &Node| residue.fates.get(node.at()) != Some(&Fate::Merged);
    let mut clauses = Clauses {
        gates: Lists::default(),
        bodies: Lists::default(),
        heads: Lists::default(),
        origins: Vec::new(),
        costs,
        ..theory.clauses.clone()
    };
    for members in theory.clauses.gates.iter() {
        clauses.gates.push(members.iter().copied().filter(stays));
    }
    for rule in theory.rules().filter(|&rule| theory.heads(rule).iter().all(stays)) {
        clauses.rule(theory.body(rule), theory.heads(rule), theory.origin(rule));
    }
    residue.theory = clauses.into();
    representatives
}

/// Whether all that is said of a member of a line is that the line asks for it.
fn is_tied_to(cell: Node, line: Node, theory: &Theory) -> bool {
    theory.is_given(cell)
        && theory.rank(cell) == Rank::NONE
        && theory.uses(cell).len() == 1
        && matches!(*theory.rules_with_head(cell), [rule] if theory.body(rule) == [line] && theory.heads(rule) == [cell])
}
