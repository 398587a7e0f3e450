//! Answers and repairs under `semantics cells`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

use certalog::{ErrorKind, Repair, Session};

use super::{Case, answers, fact};
use crate::naive::{Fact, Instance, Mended, Program, Value};
use crate::random::Family::{self, *};
use crate::random::Generator;
use crate::trials::{Trial, assert_more_than, for_trials, for_trials_also_moving};

/// Those with only keys, FDs and foreign keys come up more often, since cells are edited mostly under those.
pub(super) const FAMILIES: [Family; 20] = [
    LoneGroups,
    LoneGroups,
    Groups,
    Groups,
    RankedGroups,
    RankedGroups,
    Sweeps,
    Denial,
    Acyclic,
    Joins,
    Cyclic,
    Disjunctive,
    ForeignKeys,
    References,
    References,
    GroundCyclic,
    GroundDisjunctive,
    Views,
    Closures,
    Grids,
];

pub(super) const MOST_REPAIRS: usize = 24;
pub(super) const LARGEST_HULL: usize = 20;

/// A property of a case, which is also given the cell repairs of which the case has only the facts.
type Property = fn(&mut Case, &[Mended]);

/// Programs that are too large are drawn again, and so are most of those that leave no choice.
fn draw(family: Family, random: &mut Generator) -> (Program, Vec<Mended>) {
    loop {
        let program = random.cell_program(family);
        let Some(repairs) = program.cell_repairs(MOST_REPAIRS, LARGEST_HULL) else { continue };
        if repairs.len() <= MOST_REPAIRS && (repairs.len() > 1 || random.one_in(4)) {
            return (program, repairs);
        }
    }
}

/// Checks `property` on the program of one trial, or else that Certalog too finds no repair.
pub(super) fn check(trial: &Trial, property: impl FnOnce(&mut Case, &[Mended])) {
    let family = FAMILIES[trial.number % FAMILIES.len()];
    let mut random = Generator::new(trial.seed);
    let (program, mended) = draw(family, &mut random);
    let repairs = Vec::from_iter(mended.iter().map(Mended::instance));
    let hull: Instance = repairs.iter().flatten().chain(&program.facts).cloned().collect();
    let case = Case {
        trial,
        random,
        program,
        hull: Vec::from_iter(hull),
        repairs,
        plain_repairs: OnceLock::new(),
        sessions: trial.sessions(|_| {}),
    };
    case.check(family, |case| {
        if mended.is_empty() { case.sessions.each(verify_no_answer) } else { property(case, &mended) }
    });
}

fn for_cases(count: usize, property: Property) {
    for_trials(count * FAMILIES.len(), |trial| check(trial, property));
}

/// A dearer choice of versions might have a repair, and Certalog may call it a limit that it tries none.
fn verify_no_answer(session: &Session) {
    for kind in super::repairs::failures(session) {
        assert!(matches!(kind, Some(ErrorKind::NoRepair | ErrorKind::Limit)), "{kind:?}");
    }
}

/// What the changes lead to. They must name each row that they edit or merge.
pub(super) fn mended(program: &Program, repair: &Repair) -> Mended {
    let mended = Mended::of(program, &repair.edit, &repair.delete, [&repair.insert, &repair.derive]);
    let mut edits = 0;
    for row in program.rows() {
        let Some(version) = mended.facts.get(row) else { continue };
        edits += row.1.iter().zip(&version.1).filter(|(was, now)| was != now).count();
    }
    assert_eq!(repair.edit.len(), edits, "{repair:?}");

    let merged = Vec::from_iter(repair.merge.iter().map(|merge| &mended.facts[&fact(merge.fact())]));
    for version in mended.facts.values() {
        let expected =
            if program.is_identified(version) { program.rows_behind(version, &mended) - 1 } else { 0 };
        assert_eq!(merged.iter().filter(|&&own| own == version).count(), expected, "{version} in {repair:?}");
    }
    mended
}

pub(super) fn verify_repairs(case: &mut Case, repairs: &[Mended]) {
    let program = &case.program;
    case.sessions.each(|session| {
        assert_eq!(session.count_repairs().unwrap(), repairs.len().to_string(), "{repairs:#?}");
        let mut listed = Vec::from_iter(session.repairs().map(|repair| mended(program, &repair.unwrap())));
        listed.sort();
        assert_eq!(listed, repairs);
        for seed in (0..3).map(Some).chain([None]) {
            let built = mended(program, &session.repair(seed).unwrap());
            assert!(repairs.contains(&built), "seed {seed:?} gives {built:?}");
        }
    });
    case.verify_each_fact();
}

/// Whether some repair changes a cell in this way, given its old and its new value.
fn has_edit(repairs: &[Mended], is_meant: fn(Value, Value) -> bool) -> bool {
    let rows = repairs.iter().flat_map(|repair| &repair.facts);
    let mut cells = rows.flat_map(|(given, version)| given.1.iter().zip(&version.1));
    cells.any(|(&was, &now)| was != now && is_meant(was, now))
}

fn distinct<T: Ord>(items: impl Iterator<Item = T>) -> usize {
    BTreeSet::from_iter(items).len()
}

/// The things that make a case worth checking, and whether this one has each.
fn features(program: &Program, repairs: &[Mended]) -> [(&'static str, bool); 10] {
    let is_tied = |given: &Fact| distinct(repairs.iter().filter_map(|repair| repair.facts.get(given))) > 1;
    let editing = || repairs.iter().filter(|repair| repair.facts.iter().any(|(was, now)| was != now));
    let differs = |other: Program| other.cell_repairs(MOST_REPAIRS, LARGEST_HULL).as_deref() != Some(repairs);
    let without_lists = Program { by_columns: Vec::new(), ..program.clone() };
    let without_ranks = Program { by: BTreeMap::new(), ..program.clone() };
    [
        ("have a tie", program.facts.iter().any(is_tied)),
        ("replace a value", has_edit(repairs, |was, now| was.is_some() && now.is_some())),
        ("empty a cell", has_edit(repairs, |_, now| now.is_none())),
        ("fill a null", has_edit(repairs, |was, _| was.is_none())),
        ("make rows equal", editing().any(|repair| distinct(repair.facts.values()) < repair.facts.len())),
        ("edit and delete", editing().any(|repair| repair.facts.len() < program.facts.len())),
        ("edit and insert", editing().any(|repair| !repair.inserted.is_empty())),
        ("have repairs with the same facts", distinct(repairs.iter().map(Mended::instance)) < repairs.len()),
        ("depend on a list of columns", !program.by_columns.is_empty() && differs(without_lists)),
        ("depend on the ranks of rows", !program.by.is_empty() && differs(without_ranks)),
    ]
}

#[test]
fn repairs_are_counted_listed_and_built() {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for_trials(5 * FAMILIES.len(), |trial| {
        check(trial, |case, repairs| {
            verify_repairs(case, repairs);
            for (feature, is_present) in features(&case.program, repairs) {
                *counts.entry(feature).or_default() += usize::from(is_present);
            }
        })
    });
    for (feature, count) in counts {
        assert_more_than(3, count, &format!("programs {feature}"));
    }
}

#[test]
fn first_order_queries() {
    // Small cases never have so many versions that the rows which cannot be certain are left out.
    for_trials_also_moving(&[&["extra-versions"]], 2 * FAMILIES.len(), |trial| {
        check(trial, |case, _| case.verify_several(|random| random.query(3)));
    });
}

#[test]
fn aggregates() {
    for_cases(2, |case, _| case.verify_several(Generator::aggregate_query));
}

#[test]
fn recursive_views() {
    for_cases(1, |case, _| answers::verify_recursive_views(case));
}

#[cfg(feature = "sql")]
#[test]
fn sql_counts_a_fact_as_the_rows_behind_it() {
    for_cases(1, super::selects::verify_counts_and_sums);
}
