//! Whether trusted relations leave any repair, and if not, which of their facts clash.

use super::Semantics;
use super::encode::Encoding;
use super::sat::{Lit, Sat};
use crate::budget::Budget;
use crate::conflict::{Components, Database, Grounding, Node, Reach, Relations, Theory};
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::syntax::list;

/// Deleting everything satisfies every rule that has a body, so only the others can stand in the way.
pub(super) fn has_repair(theory: &Theory, budget: &Budget) -> Result<bool> {
    let demands = theory.rules().filter(|&rule| theory.body(rule).is_empty());
    let Some(heads) = demands.map(|rule| theory.heads(rule).first().copied()).collect::<Option<Vec<Node>>>()
    else {
        return Ok(false);
    };
    if heads.is_empty() {
        return Ok(true);
    }
    let components = Components::of(theory);
    for demanded in components.holding_any(heads).chunks(256) {
        if !Encoding::new(&components.part(theory, demanded).theory, budget).sat.solve(&[])? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The error that names a minimal set of trusted facts that no repair can keep.
pub(super) fn name(database: Database, semantics: Semantics, budget: &Budget) -> Result<Error> {
    let as_if_untrusted = Reach { deletable: Relations::All, ..semantics.reach() };
    let (program, Grounding { facts, theory, .. }) =
        (database.program, Grounding::of(database, as_if_untrusted, budget)?);
    let components = Components::of(&theory);
    let is_trusted = |fact: Node| program.schema[facts.place(fact).relation].trusted;
    for component in 0..components.len() {
        let part = components.part(&theory, &[component]);
        let mut encoding = Encoding::new(&part.theory, budget);
        let trusted = part.theory.facts().filter(|fact| is_trusted(part.nodes[fact.at()]));
        let kept: Vec<Lit> = trusted.clone().map(|fact| encoding.unchanged[fact.at()]).collect();
        if encoding.sat.solve(&kept)? {
            continue;
        }
        let core = shrink(&mut encoding.sat)?;
        let clashing = part.global(trusted.filter(|fact| core.contains(&encoding.unchanged[fact.at()])));
        let origins = part.theory.clauses.origins.iter().chain(&part.theory.clauses.group_origins);
        let involved: std::collections::BTreeSet<u32> = origins.map(|origin| origin.constraint).collect();
        let involved: Vec<_> = involved.into_iter().map(|at| &program.constraints[at as usize]).collect();
        let spelt =
            clashing.iter().take(20).map(|&fact| facts.fact(fact).spell(&program.schema, database.pool));
        let more =
            if clashing.len() > 20 { format!(" and {} more", clashing.len() - 20) } else { String::new() };
        let message = format!("there is no repair that keeps the trusted {}{more}", list(spelt, ", "));
        let places = list(involved.iter().map(|constraint| &constraint.span), ", ");
        let help = format!("the constraints involved are at {places}; mend the data, or trust less");
        let problem = Problem::new("no_repair", message).at(&involved[0].span, "").help(help);
        return Ok(Error::new(ErrorKind::NoRepair, problem));
    }
    unreachable!("without a clash of trusted facts there is a repair")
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
