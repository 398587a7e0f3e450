//! Whether trusted relations leave any repair, and if not, which of their facts clash and under which
//! constraints.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::encode::Encoding;
use super::sat::{Lit, Sat};
use crate::budget::Budget;
use crate::conflict::{
    Clauses, Components, Database, Facts, Grounding, Node, Origin, Reach, Relations, Theory,
};
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::program::{ConstraintForm, Shape};
use crate::syntax::ast::Policy;
use crate::syntax::list;

/// How many of the facts that clash are named.
const SHOWN_FACTS: usize = 20;

/// The ground rules of one constraint that have heads, or else its other rules and its groups.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RuleSet {
    has_heads: bool,
    constraint: u32,
}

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
    // A solver goes back over all its decisions after a conflict, so it must not have many components at once.
    let lacks_repair = |component: usize| {
        let part = components.part(theory, &[component]);
        match Encoding::new(&part.theory, budget).sat.solve(&[]) {
            Ok(true) => None,
            outcome => Some(outcome),
        }
    };
    components.holding_any(demanded).into_par_iter().find_map_first(lacks_repair).unwrap_or(Ok(true))
}

/// The error that names a minimal set of trusted facts that no repair can keep, and the constraint that they
/// break.
pub(super) fn name(database: Database, reach: Reach, budget: &Budget) -> Result<Error> {
    let as_if_untrusted = Reach { deletable: Relations::All, ..reach };
    let Grounding { facts, theory, .. } = Grounding::of(database, as_if_untrusted, budget)?;
    let components = Components::of(&theory);
    let must_stay =
        |fact: Node| theory.is_given(fact) && database.program.schema[facts.place(fact).relation].is_sound();
    for component in 0..components.len() {
        let part = components.part(&theory, &[component]);
        let mut encoding = Encoding::new(&part.theory, budget);
        let trusted = part.theory.facts().filter(|fact| must_stay(part.nodes[fact.at()]));
        let kept: Vec<Lit> = trusted.clone().map(|fact| encoding.unchanged[fact.at()]).collect();
        if !encoding.sat.solve(&kept)? {
            let core = shrink(&mut encoding.sat)?;
            let clashing: Vec<Node> =
                trusted.filter(|fact| core.contains(&encoding.unchanged[fact.at()])).collect();
            let needed = needed_rules(&clashing, &part.theory, budget)?;
            return Ok(no_repair(&part.global(clashing), &needed, &facts, database));
        }
    }
    unreachable!("without a clash of trusted facts there is a repair")
}

/// A minimal choice of rules under which the facts clash. Those without heads come first, and there is at least one
/// such, since having every fact satisfies the others.
fn needed_rules(clashing: &[Node], theory: &Theory, budget: &Budget) -> Result<Vec<RuleSet>> {
    let stated = theory.rules().filter(|&rule| theory.origin(rule).shape != Shape::View);
    let of_rules = stated.map(|rule| RuleSet::of(theory.origin(rule), theory.heads(rule)));
    let of_groups = theory.clauses.group_origins.iter().map(|&origin| RuleSet::of(origin, &[]));
    let mut needed = Vec::from_iter(BTreeSet::from_iter(of_rules.chain(of_groups)));
    // Rules with heads are dropped first, so a constraint that the facts break by themselves is preferred.
    for at in (0..needed.len()).rev() {
        let dropped = needed.remove(at);
        let mut encoding = Encoding::new(&with_only(&needed, theory), budget);
        let kept: Vec<Lit> = clashing.iter().map(|fact| encoding.unchanged[fact.at()]).collect();
        if encoding.sat.solve(&kept)? {
            needed.insert(at, dropped);
        }
    }
    Ok(needed)
}

impl RuleSet {
    fn of(origin: Origin, heads: &[Node]) -> RuleSet {
        RuleSet { has_heads: !heads.is_empty(), constraint: origin.constraint }
    }
}

/// The theory with the same nodes, and only the rules of views and the rules and groups of `sets`.
fn with_only(sets: &[RuleSet], theory: &Theory) -> Theory {
    let Clauses { given, gates, group_origins, .. } = &theory.clauses;
    let mut clauses = Clauses { given: given.clone(), gates: gates.clone(), ..Clauses::default() };
    for rule in theory.rules() {
        let origin = theory.origin(rule);
        if origin.shape == Shape::View || sets.contains(&RuleSet::of(origin, theory.heads(rule))) {
            clauses.rule(theory.body(rule), theory.heads(rule), origin);
        }
    }
    for (group, &origin) in theory.groups().zip(group_origins) {
        if sets.contains(&RuleSet::of(origin, &[])) {
            clauses.group(theory.classes(group), origin);
        }
    }
    clauses.into()
}

/// The error points at the first of the `needed` rules, which no insertion can satisfy.
fn no_repair(clashing: &[Node], needed: &[RuleSet], facts: &Facts, database: Database) -> Error {
    let program = database.program;
    let shown = clashing.iter().take(SHOWN_FACTS);
    let shown = list(shown.map(|&fact| facts.fact(fact).format(&program.schema, database.pool)), ", ");
    let mut message = match clashing {
        [] => "there is no repair, since the rows that break this constraint follow from no fact".into(),
        _ if clashing.iter().all(|&fact| program.schema[facts.place(fact).relation].is_trusted()) => {
            format!("there is no repair that keeps the trusted {shown}")
        }
        _ => format!("there is no repair that keeps the sound {shown}"),
    };
    if clashing.len() > SHOWN_FACTS {
        message += &format!(" and {} more", clashing.len() - SHOWN_FACTS);
    }
    let span = |constraint: u32| &program.constraints[constraint as usize].span;
    let broken = needed[0].constraint;
    let others: BTreeSet<u32> =
        needed.iter().map(|set| set.constraint).filter(|&own| own != broken).collect();
    let mut help = String::from("mend the data, or trust less");
    for form in &program.constraints[broken as usize].forms {
        let ConstraintForm::Rule(rule) = form else { continue };
        let mut asked_for = rule.heads.iter().map(|head| &program.schema[head.relation]);
        if let Some(complete) = asked_for.find(|relation| relation.policy == Some(Policy::Complete)) {
            help = format!("`{}` is complete, so no repair inserts into it; {help}", complete.name);
            break;
        }
    }
    if !others.is_empty() {
        let noun = if others.len() == 1 { "constraint" } else { "constraints" };
        let places = list(others.into_iter().map(span), ", ");
        help = format!("satisfying the {noun} at {places} breaks this one; {help}");
    }
    Error::new(ErrorKind::NoRepair, Problem::new("no_repair", message).at(span(broken), "broken").help(help))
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
