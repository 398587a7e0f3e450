//! Whether trusted relations leave any repair, and if not, which of their facts clash.

use std::collections::BTreeSet;

use super::Semantics;
use super::encode::Encoding;
use super::sat::{Lit, Sat};
use crate::budget::Budget;
use crate::conflict::{Components, Database, Facts, Grounding, Node, Reach, Relations, Theory};
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::syntax::list;

/// How many of the facts that clash are named.
const SHOWN_FACTS: usize = 20;

/// Deleting everything satisfies every rule that has a body, so only the others can stand in the way.
pub(super) fn has_repair(theory: &Theory, budget: &Budget) -> Result<bool> {
    let mut demanded = Vec::new();
    for rule in theory.rules().filter(|&rule| theory.body(rule).is_empty()) {
        let Some(&head) = theory.heads(rule).first() else { return Ok(false) };
        demanded.push(head);
    }
    if demanded.is_empty() {
        return Ok(true);
    }
    let components = Components::of(theory);
    for batch in components.holding_any(demanded).chunks(256) {
        if !Encoding::new(&components.part(theory, batch).theory, budget).sat.solve(&[])? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The error that names a minimal set of trusted facts that no repair can keep.
pub(super) fn name(database: Database, semantics: Semantics, budget: &Budget) -> Result<Error> {
    let as_if_untrusted = Reach { deletable: Relations::All, ..semantics.reach() };
    let Grounding { facts, theory, .. } = Grounding::of(database, as_if_untrusted, budget)?;
    let components = Components::of(&theory);
    let is_trusted = |fact: Node| database.program.schema[facts.place(fact).relation].is_sound();
    for component in 0..components.len() {
        let part = components.part(&theory, &[component]);
        let mut encoding = Encoding::new(&part.theory, budget);
        let trusted = part.theory.facts().filter(|fact| is_trusted(part.nodes[fact.at()]));
        let kept: Vec<Lit> = trusted.clone().map(|fact| encoding.unchanged[fact.at()]).collect();
        if !encoding.sat.solve(&kept)? {
            let core = shrink(&mut encoding.sat)?;
            let clashing = part.global(trusted.filter(|fact| core.contains(&encoding.unchanged[fact.at()])));
            return Ok(no_repair(&clashing, &part.theory, &facts, database));
        }
    }
    unreachable!("without a clash of trusted facts there is a repair")
}

/// `component` has the rules under which the facts clash.
fn no_repair(clashing: &[Node], component: &Theory, facts: &Facts, database: Database) -> Error {
    let program = database.program;
    let shown = clashing.iter().take(SHOWN_FACTS);
    let shown = list(shown.map(|&fact| facts.fact(fact).format(&program.schema, database.pool)), ", ");
    let mut message = format!("there is no repair that keeps the trusted {shown}");
    if clashing.len() > SHOWN_FACTS {
        message += &format!(" and {} more", clashing.len() - SHOWN_FACTS);
    }
    let origins = component.clauses.origins.iter().chain(&component.clauses.group_origins);
    let constraints: BTreeSet<u32> = origins.map(|origin| origin.constraint).collect();
    let places: Vec<_> = constraints.into_iter().map(|at| &program.constraints[at as usize].span).collect();
    let help =
        format!("the constraints involved are at {}; mend the data, or trust less", list(&places, ", "));
    Error::new(ErrorKind::NoRepair, Problem::new("no_repair", message).at(places[0], "").help(help))
}

/// The solver's last core, less what it does not need among its last few hundred literals.
fn shrink(sat: &mut Sat) -> Result<Vec<Lit>> {
    let mut core = sat.core();
    for at in (0..core.len()).rev().take(200) {
        let dropped = core.remove(at);
        if sat.solve(&core)? {
            core.insert(at, dropped);
        }
    }
    Ok(core)
}
