//! Violations, and the paper's hull, closure, supports and blocks.

use std::collections::BTreeSet;

use certalog::{Block, Semantics, Session, Violation};

use super::{fact, for_cases, instance};
use crate::naive::{Constraint, Instance, Program};
use crate::random::{FAMILIES, Family};
use crate::run::Folder;

/// Each choice of facts that the violation stands for must break the constraint that it names.
pub fn verify_violation(program: &Program, facts: &Instance, violation: &Violation) {
    let constraint = &program.constraints[violation.constraint[1..].parse::<usize>().unwrap()];
    let sides: Vec<Instance> = violation.sides.iter().map(|side| instance(side)).collect();
    let broken = constraint.violations(facts);
    let clash = |sides: &[&Instance]| {
        let choices = sides.iter().fold(vec![Instance::new()], |choices, side| {
            choices
                .iter()
                .flat_map(|choice| side.iter().map(move |fact| choice | &[fact.clone()].into()))
                .collect()
        });
        !choices.is_empty() && choices.iter().all(|choice| broken.contains(choice))
    };
    let clash_in_pairs =
        sides.len() > 1 && (0..sides.len()).all(|b| (0..b).all(|a| clash(&[&sides[a], &sides[b]])));
    let is_real = match constraint {
        Constraint::Key(..) | Constraint::Fd(..) => clash_in_pairs,
        // An FD may also be spelled as a rule.
        _ => clash_in_pairs || clash(&Vec::from_iter(&sides)),
    };
    assert!(is_real, "{violation:?}");
}

/// The violations must be real, and name for each constraint all the facts that break it.
pub fn verify_violations(program: &Program, facts: &Instance, violations: &[Violation]) {
    violations.iter().for_each(|violation| verify_violation(program, facts, violation));
    let content = |violation: &Violation| {
        let sides = BTreeSet::from_iter(violation.sides.iter().map(|side| instance(side)));
        (violation.constraint.clone(), sides, BTreeSet::from_iter(violation.missing.clone()))
    };
    let pairs = || violations.iter().filter(|violation| violation.sides.len() == 2);
    assert_eq!(BTreeSet::from_iter(pairs().map(content)).len(), pairs().count(), "one is listed twice");
    for (at, constraint) in program.constraints.iter().enumerate() {
        let named = violations.iter().filter(|violation| *violation.constraint == format!("k{at}"));
        let found: Instance =
            named.flat_map(|violation| violation.sides.iter().flatten()).map(fact).collect();
        assert_eq!(found, constraint.violations(facts).into_iter().flatten().collect(), "in k{at}");
    }
}

#[test]
fn violations() {
    for_cases(&FAMILIES, 30, |case| {
        verify_violations(&case.program, &case.program.facts, &case.session.check().unwrap());
    });
}

#[test]
fn hull() {
    for_cases(&FAMILIES, 20, |case| {
        let (found, hull) = (case.session.hull().unwrap(), case.program.hull());
        assert_eq!(instance(&found.facts), hull);
        // The paper has no foreign keys, and so says nothing of their negations.
        if !case.program.constraints.iter().any(|constraint| matches!(constraint, Constraint::ForeignKey(..)))
        {
            let heads: Instance = case.program.ground(&hull).flat_map(|rule| rule.heads).collect();
            assert_eq!(instance(&found.negated), heads);
        }
    });
}

/// Without a choice of heads, the hull is the closure.
#[test]
fn closure() {
    use Family::*;
    for_cases(&[Acyclic, Joins, Cyclic, GroundCyclic], 8, |case| {
        let shown = Folder::with_program(case.program.to_string()).run("show closure main.cqa").ends(0);
        let facts = shown.lines().filter(|line| *line != "none").map(|fact| format!("{fact}.\n"));
        let mut session = Session::new();
        session.load(&String::from_iter(facts)).unwrap();
        assert_eq!(instance(&session.hull().unwrap().facts), case.program.hull());
    });
}

/// The paper's two propositions.
#[test]
fn a_repair_has_a_fact_by_a_support_and_lacks_it_by_a_block() {
    use Family::*;
    for_cases(&[Groups, Sweeps, Denial, Acyclic, Joins, GroundAcyclic], 20, |case| {
        case.program = case.program.without_preferences();
        (case.program.semantics, case.program.trusted) = (Semantics::Symmetric, Vec::new());
        case.load();
        let repairs = case.program.repairs();
        for subject in &case.hull {
            let text = subject.to_string();
            let (supports, blocks) =
                (case.session.supports(&text).unwrap(), case.session.blocks(&text).unwrap());
            for repair in &repairs {
                let has_all = |facts: &Vec<_>| instance(facts).is_subset(&(repair & &case.program.facts));
                let agrees = |block: &Block| {
                    has_all(&block.present)
                        && block.absent.iter().all(|absent| !repair.contains(&fact(absent)))
                };
                let has = repair.contains(subject);
                assert_eq!(supports.iter().any(has_all), has, "{subject} in {repair:?}: {supports:?}");
                assert_eq!(blocks.iter().any(agrees), !has, "{subject} in {repair:?}: {blocks:?}");
            }
        }
    });
}
