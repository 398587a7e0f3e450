//! Listing, counting, building and judging repairs, also after the facts have changed.

use std::collections::BTreeSet;
use std::path::Path;

use certalog::{ErrorKind, Judgement, Session};

use super::constructions::Broken;
use super::{Case, LARGEST_HULL, for_cases, for_repairable, instance};
use crate::naive::{Datum, Fact, Instance, Program, Value, list, statements};
use crate::random::{FAMILIES, Family, Generator};

impl Case<'_> {
    pub(super) fn verify_repairs(&self) {
        self.sessions.each(|session| {
            if self.repairs.is_empty() {
                return assert_eq!(failures(session), [Some(ErrorKind::NoRepair); 4]);
            }
            let mut listed: Vec<_> = session.repairs().map(|repair| self.apply(&repair.unwrap())).collect();
            listed.sort();
            assert_eq!(listed, self.repairs);
            assert_eq!(session.count_repairs().unwrap(), self.repairs.len().to_string());
        });
    }

    pub(super) fn verify_judgement(&self, candidate: &Instance) {
        self.each_judgement(candidate, |judgement| self.verify_reason(candidate, judgement));
    }

    /// Calls `check` with the judgement under each tuning, but only once for equal judgements.
    pub(super) fn each_judgement(&self, candidate: &Instance, check: impl Fn(&Judgement)) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, statements(candidate)).unwrap();
        let mut checked = BTreeSet::new();
        self.sessions.each(|session| {
            let judgement = session.is_repair(&file).unwrap();
            if checked.insert(format!("{judgement:?}")) {
                check(&judgement);
            }
        });
    }

    fn verify_reason(&self, candidate: &Instance, judgement: &Judgement) {
        let program = &self.program;
        let changes = candidate ^ &program.facts;
        let context = format!("{candidate:?}: {judgement:?}");
        assert_eq!(matches!(judgement, Judgement::Repair), self.repairs.contains(candidate), "{context}");
        match judgement {
            Judgement::Repair => {}
            Judgement::Inconsistent(violations) => {
                Broken::of(program, candidate).verify_violations(violations)
            }
            Judgement::Forbidden(shown) => {
                let forbidden = changes.into_iter().filter(|fact| !program.may_change(fact));
                assert_eq!(&self.apply(shown) ^ &program.facts, forbidden.collect(), "{context}");
            }
            Judgement::InventsParents(shown) => {
                let invented = instance(&shown.insert);
                assert!(shown.delete.is_empty() && invented.is_subset(&changes), "{context}");
                assert!(self.repairs.iter().all(|repair| repair.is_disjoint(&invented)), "{context}");
                assert!(!program.is_consistent(&(candidate - &invented)), "{context}");
            }
            Judgement::NotMinimal(shown) => {
                let better = self.apply(shown);
                let fewer = &better ^ &program.facts;
                assert!(program.is_consistent(&better), "{context}");
                let cost = |changes: &Instance| changes.iter().map(|fact| program.cost(fact)).sum::<usize>();
                let [counted_fewer, counted] = [&fewer, &changes].map(|changes| program.counted(changes));
                let derives_less = counted_fewer == counted && fewer.is_subset(&changes) && fewer != changes;
                assert!(cost(&fewer) < cost(&changes) || derives_less, "{context}");
                assert!(fewer.iter().all(|fact| program.may_change(fact)), "{context}");
                assert!(program.is_by_cost() || counted_fewer.is_subset(&counted), "{context}");
            }
            Judgement::NotPreferred(improvement) => {
                assert!(self.is_improved(candidate, improvement), "{context}");
            }
            _ => panic!("an unknown judgement of {context}"),
        }
    }
}

/// The kind of error, if any, from each command that needs a repair.
pub(super) fn failures(session: &Session) -> [Option<ErrorKind>; 4] {
    let errors = [
        session.count_repairs().err(),
        session.repair(None).err(),
        session.repairs().next().and_then(Result::err),
        session.query("true").err(),
    ];
    errors.map(|error| Some(error?.kind()))
}

#[test]
fn the_naive_search_finds_what_trying_every_subset_does() {
    for_cases(&FAMILIES, 5, |case| {
        if case.hull.len() <= 14 {
            assert_eq!(case.repairs, case.program.repairs_among_all_subsets());
        }
    });
}

#[test]
fn each_repair_is_listed_and_counted_once() {
    for_cases(&FAMILIES, 20, |case| case.verify_repairs());
}

pub(super) fn verify_what_is_built(case: &mut Case) {
    case.sessions.each(|session| {
        for seed in (0..8).map(Some).chain([None]) {
            let built = case.apply(&session.repair(seed).unwrap());
            assert!(case.repairs.contains(&built), "seed {seed:?} gives {built:?}");
        }
    });
}

#[test]
fn what_is_built_is_a_repair() {
    for_repairable(10, verify_what_is_built);
}

#[test]
fn every_repair_of_a_small_instance_has_a_seed() {
    for_repairable(10, |case| {
        if case.hull.len() > 12 {
            return;
        }
        case.sessions.each(|session| {
            let mut missing: BTreeSet<_> = case.repairs.iter().collect();
            for seed in 0..20_000 {
                missing.remove(&case.apply(&session.repair(Some(seed)).unwrap()));
                if missing.is_empty() {
                    return;
                }
            }
            panic!("no seed gives {missing:?}");
        });
    });
}

#[test]
fn without_a_seed_ninety_nine_rows_beat_one() {
    for constraints in [
        "fd R: c0 -> c1.",
        "R(k, a, _), R(k, b, _), a + b = 3 -> false.",
        "R(k, a, _), R(k, b, _), a < b -> false.",
        "R(k, v, _) -> S(k, v). key S(c0).",
        "R(k, v, _) -> S(k, v) | T(k, v). R(k, a, _), S(k, b) -> a = b. R(k, a, _), T(k, b) -> a = b.",
    ] {
        for odd in [0, 50, 99] {
            let rows = (0..100).map(|row| format!("R(0, {}, {row})", if row == odd { 1 } else { 2 }));
            let schema = "relation R(c0, c1, c2). relation S(c0, c1). relation T(c0, c1).";
            let mut session = Session::new();
            session.load(&format!("{schema} {constraints} {}", statements(rows))).unwrap();
            let deleted = session.repair(None).unwrap().delete;
            assert_eq!(format!("{deleted:?}"), format!("[R(0, 1, {odd})]"), "{constraints}");
        }
    }
}

pub(super) fn verify_candidates(case: &mut Case) {
    for flips in [0, 1, 1, 2] {
        let flip =
            |random: &mut Generator| if random.one_in(5) { random.fact() } else { random.pick(&case.hull) };
        let flipped = case.random.several(flips..=flips, flip);
        let candidate = &case.random.pick(&case.repairs) ^ &flipped.into_iter().collect();
        case.verify_judgement(&candidate);
    }
    // A repair of other facts is consistent, and so only minimality can be against it.
    let mut other = case.program.clone();
    // Other trusted facts would give the views other rows, and might make the hull too large for them.
    let is_trusted = |fact: &Fact| other.trusted.contains(&fact.0) && !other.constraint_views.is_empty();
    let is_drawn =
        |fact: &&Fact| if is_trusted(fact) { other.facts.contains(fact) } else { !case.random.one_in(3) };
    other.facts = case.hull.iter().filter(is_drawn).cloned().collect();
    for candidate in other.repairs().iter().take(3) {
        case.verify_judgement(candidate);
    }
}

#[test]
fn candidates_are_judged_with_a_true_reason() {
    for_repairable(7, verify_candidates);
}

/// The repairs of more facts are consistent, and often only through a parent that was not given.
#[test]
fn candidates_that_invent_parents_are_judged_with_a_true_reason() {
    for_cases(&[Family::ForeignKeys], 30, |case| {
        let mut other = case.program.clone();
        other.facts.extend(case.random.several(2..=5, Generator::fact));
        if !case.repairs.is_empty()
            && let Some(ground) = other.ground_within(LARGEST_HULL)
        {
            for candidate in ground.repairs(&other).iter().take(3) {
                case.verify_judgement(candidate);
            }
        }
    });
}

/// Writes the program as `main.cqa`, with its facts in a CSV file for each relation. A fact of nulls alone
/// would be an empty line there, so it stays in the program.
fn write_with_files(program: &Program, folder: &Path) {
    let mut bare = program.clone();
    bare.facts.clear();
    let mut text = bare.to_string();
    for relation in &program.relations {
        let rows = program.facts.iter().filter(|fact| fact.0 == *relation);
        let (filed, inline): (Vec<_>, Vec<_>) = rows.partition(|fact| fact.1.iter().any(Option::is_some));
        let header = list((0..relation.arity).map(|column| format!("c{column}")), ",");
        let cell = |value: &Value| value.map(Datum::cell).unwrap_or_default();
        let lines = filed.iter().map(|fact| list(fact.1.iter().map(cell), ",") + "\n");
        let file = folder.join(format!("{relation}.csv"));
        std::fs::write(file, header + "\n" + &String::from_iter(lines)).unwrap();
        let end = format!("{})", program.kind);
        text = text.replacen(&format!("{end}."), &format!("{end} from \"{relation}.csv\"."), 1)
            + &statements(inline);
    }
    std::fs::write(folder.join("main.cqa"), text).unwrap();
}

pub(super) fn verify_changing_facts(case: &mut Case) {
    let folder = tempfile::tempdir().unwrap();
    case.program.repeats.clear();
    write_with_files(&case.program, folder.path());
    case.sessions = case.trial.sessions(|session| {
        session.set_semantics(case.program.semantics);
        session.load_file(folder.path().join("main.cqa")).unwrap();
    });
    // Reading a file again would now fail.
    folder.close().unwrap();
    // Loading one of these again does nothing, but a row of a data file is no statement, and gets a repeat.
    let mut written = case.program.facts.clone();
    written.retain(|fact| fact.1.iter().all(Option::is_none));

    for _ in 0..5 {
        let fact = if case.random.one_in(3) { case.random.fact() } else { case.random.pick(&case.hull) };
        if case.random.one_in(2) {
            case.program.repeats.retain(|repeat| *repeat != fact);
            written.remove(&fact);
            let was_there = case.program.facts.remove(&fact);
            case.sessions
                .each_mut(|session| assert_eq!(session.retract(&fact.to_string()).unwrap(), was_there));
        } else {
            case.sessions.each_mut(|session| session.load(&format!("{fact}.")).unwrap());
            if written.insert(fact.clone()) {
                case.program.repeats.extend(case.program.facts.replace(fact));
            }
        }
        if let Some(ground) = case.program.ground_within(LARGEST_HULL) {
            case.repairs = ground.repairs(&case.program);
            case.verify_repairs();
            let query = case.random.query(2);
            if !case.repairs.is_empty() {
                case.verify_answers(&query);
            }
        }
    }
}

#[test]
fn a_session_whose_facts_change_is_as_good_as_a_fresh_one() {
    for_cases(&FAMILIES, 3, verify_changing_facts);
}
