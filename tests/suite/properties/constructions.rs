//! Violations, and the paper's hull, closure, supports and blocks.

use std::collections::BTreeSet;

use certalog::{Semantics, Session, Violation};

use super::{Case, fact, for_cases, instance};
use crate::naive::{Constraint, Fact, Formula, Instance, Program};
use crate::random::{FAMILIES, Family};
use crate::run::Folder;

/// The sets of facts that break each constraint of a program in one database, by the naive evaluator.
pub struct Broken<'p> {
    program: &'p Program,
    /// The facts that are in no violation of a view, though it may need them or their absence.
    trusted: Instance,
    by_constraint: Vec<BTreeSet<Instance>>,
}

impl<'p> Broken<'p> {
    pub fn of(program: &'p Program, facts: &Instance) -> Broken<'p> {
        let with_views = program.with_constraint_views(facts);
        let violations = |constraint: &Constraint| constraint.violations(&with_views).into_iter().collect();
        let trusted = facts.iter().filter(|fact| program.trusted.contains(&fact.0)).cloned().collect();
        Broken { program, trusted, by_constraint: program.constraints.iter().map(violations).collect() }
    }

    /// The rows that are said to be derived must follow from the sides, and be in the body of a ground rule.
    fn verify_derived_violation(&self, violation: &Violation, constraint: &Constraint) {
        let is_stored = |fact: &Fact| self.program.relations.contains(&fact.0);
        let sides = violation.sides.iter().flatten().map(fact).filter(is_stored);
        let concluded = self.program.with_conclusions(&sides.chain(self.trusted.clone()).collect());
        // The values are printed in another way here, so only the relations are compared.
        let has_derived_rows = |body: Instance| {
            violation.derived.iter().all(|row| body.iter().any(|fact| row.starts_with(fact.0.name)))
        };
        let mut bodies = constraint.ground(&concluded).into_iter().map(|rule| rule.body);
        assert!(bodies.any(has_derived_rows), "{violation:?}");
    }

    /// Each choice of facts that the violation stands for must break the constraint that it names.
    pub fn verify_violation(&self, violation: &Violation) {
        let number: usize = violation.constraint[1..].parse().unwrap();
        if !violation.derived.is_empty() {
            return self.verify_derived_violation(violation, &self.program.constraints[number]);
        }
        let sides: Vec<Instance> = violation.sides.iter().map(|side| instance(side)).collect();
        let clash = |sides: &[&Instance]| {
            let choices = one_fact_of_each(sides);
            !choices.is_empty() && choices.iter().all(|choice| self.by_constraint[number].contains(choice))
        };
        let clash_in_pairs =
            sides.len() > 1 && (0..sides.len()).all(|b| (0..b).all(|a| clash(&[&sides[a], &sides[b]])));
        let is_real = match self.program.constraints[number] {
            Constraint::Key(..) | Constraint::Fd(..) => clash_in_pairs,
            // An FD may also be written as a rule.
            _ => clash_in_pairs || clash(&Vec::from_iter(&sides)),
        };
        assert!(is_real, "{violation:?}");
        let asks_for_rows = match &self.program.constraints[number] {
            Constraint::Key(..)
            | Constraint::Fd(..)
            | Constraint::FdAsDenial(..)
            | Constraint::Computed(_)
            | Constraint::NotNull(..) => false,
            Constraint::Mvd(..) | Constraint::Jd(..) | Constraint::ForeignKey(..) => true,
            Constraint::Rule(_, heads) => {
                let has_atom =
                    |choice: &Vec<Formula>| choice.iter().any(|head| matches!(head, Formula::Atom(_)));
                !heads.is_empty() && heads.iter().all(has_atom)
            }
        };
        assert!(!asks_for_rows || !violation.missing.is_empty(), "it names no missing fact: {violation:?}");
    }

    /// The violations must be real, and name for each constraint all the facts that break it.
    pub fn verify_violations(&self, violations: &[Violation]) {
        for violation in violations {
            self.verify_violation(violation);
        }
        let content = |violation: &Violation| {
            let sides = BTreeSet::from_iter(violation.sides.iter().map(|side| instance(side)));
            (violation.constraint.clone(), sides, BTreeSet::from_iter(violation.missing.clone()))
        };
        let pairs = || violations.iter().filter(|violation| violation.sides.len() == 2);
        assert_eq!(BTreeSet::from_iter(pairs().map(content)).len(), pairs().count(), "one is listed twice");
        for (at, broken) in self.by_constraint.iter().enumerate() {
            let named = violations.iter().filter(|violation| *violation.constraint == format!("k{at}"));
            let found: Instance =
                named.flat_map(|violation| violation.sides.iter().flatten()).map(fact).collect();
            let wanted: Instance = broken.iter().flatten().cloned().collect();
            if wanted.iter().all(|fact| self.program.relations.contains(&fact.0)) {
                assert_eq!(found, wanted, "in k{at}");
            } else {
                // The rows of a view are shown by the facts of one derivation.
                assert!(!found.is_empty(), "in k{at}");
            }
        }
    }
}

/// All the ways to choose one fact from each side.
fn one_fact_of_each(sides: &[&Instance]) -> Vec<Instance> {
    let mut choices = vec![Instance::new()];
    for side in sides {
        let extended =
            choices.iter().flat_map(|choice| side.iter().map(move |fact| choice | &[fact.clone()].into()));
        choices = extended.collect();
    }
    choices
}

#[test]
fn violations() {
    for_cases(&FAMILIES, 15, |case| {
        let broken = Broken::of(&case.program, &case.program.facts);
        case.sessions.each(|session| broken.verify_violations(&session.check().unwrap()));
    });
}

#[test]
fn hull() {
    for_cases(&FAMILIES, 10, |case| {
        let hull: Instance = case.hull.iter().cloned().collect();
        let heads: Instance = case.program.ground(&hull).into_iter().flat_map(|rule| rule.heads).collect();
        // The paper has no foreign keys, and so says nothing of their negations.
        let has_foreign_keys = case
            .program
            .constraints
            .iter()
            .any(|constraint| matches!(constraint, Constraint::ForeignKey(..)));
        case.sessions.each(|session| {
            let found = session.hull().unwrap();
            assert_eq!(instance(&found.facts), hull);
            if !has_foreign_keys {
                assert_eq!(instance(&found.negated), heads);
            }
        });
    });
}

/// Without a choice of heads, the hull is the closure.
#[test]
fn closure() {
    use Family::*;
    for_cases(&[Acyclic, Joins, Cyclic, GroundCyclic], 4, |case| {
        let folder = Folder::with_program(case.program.to_string());
        case.trial.each_run(|run| {
            let shown = folder.tuned(&run.entries, "show closure main.cqa", "").ends(0);
            let facts = shown.lines().filter(|line| *line != "none").map(|fact| format!("{fact}.\n"));
            let mut session = Session::new();
            session.load(&String::from_iter(facts)).unwrap();
            assert_eq!(Vec::from_iter(instance(&session.hull().unwrap().facts)), case.hull);
        });
    });
}

/// The paper's two propositions.
fn verify_supports_and_blocks(case: &mut Case) {
    case.program = case.program.without_preferences();
    case.program.semantics = Semantics::Symmetric;
    let Program { trusted, sound, complete, derived, .. } = &mut case.program;
    for relations in [trusted, sound, complete, derived] {
        relations.clear();
    }
    case.load();
    let repairs = case.program.repairs();
    case.sessions.each(|session| {
        for subject in &case.hull {
            let text = subject.to_string();
            let supports: Vec<Instance> =
                session.supports(&text).unwrap().iter().map(|facts| instance(facts)).collect();
            let blocks = session.blocks(&text).unwrap();
            let sides: Vec<[Instance; 2]> = blocks
                .iter()
                .map(|block| [instance(&block.present), instance(block.absent.as_slice())])
                .collect();
            for repair in &repairs {
                let keeps =
                    |facts: &Instance| facts.is_subset(repair) && facts.is_subset(&case.program.facts);
                let is_blocked =
                    sides.iter().any(|[present, absent]| keeps(present) && absent.is_disjoint(repair));
                let has = repair.contains(subject);
                assert_eq!(supports.iter().any(keeps), has, "{subject} in {repair:?}: {supports:?}");
                assert_eq!(is_blocked, !has, "{subject} in {repair:?}: {blocks:?}");
            }
        }
    });
}

#[test]
fn a_repair_has_a_fact_by_a_support_and_lacks_it_by_a_block() {
    use Family::*;
    for_cases(&[Groups, Sweeps, Denial, Acyclic, Joins, GroundAcyclic], 10, verify_supports_and_blocks);
}
