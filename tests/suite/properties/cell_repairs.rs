//! Answers and repairs under `semantics cells`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

use certalog::{ErrorKind, Repair, Session};

use super::{Case, LARGEST_HULL, answers, fact};
use crate::naive::{Fact, Instance, Mended, Program};
use crate::random::Family::{self, *};
use crate::random::Generator;
use crate::trials::{Trial, assert_more_than, for_trials};

/// Those with only keys and FDs come up more often, since the votes have the most shapes.
const FAMILIES: [Family; 16] = [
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
    GroundDisjunctive,
    Views,
];

const MOST_REPAIRS: usize = 24;

/// A property of a case, which is also given the cell repairs of which the case has only the facts.
type Property = fn(&mut Case, &[Mended]);

/// Programs that are too large are drawn again, and so are most of those that leave no choice.
fn draw(family: Family, random: &mut Generator) -> (Program, Vec<Mended>) {
    loop {
        let program = random.cell_program(family);
        let Some(repairs) = program.cell_repairs(MOST_REPAIRS, LARGEST_HULL / 2) else { continue };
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
fn mended(program: &Program, repair: &Repair) -> Mended {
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

/// The things that make a case worth checking, and whether this one has each.
fn features(program: &Program, repairs: &[Mended]) -> [(&'static str, bool); 10] {
    let has_edit = |is_meant: fn(bool, bool) -> bool| {
        let rows = repairs.iter().flat_map(|repair| &repair.facts);
        let mut cells = rows.flat_map(|(given, version)| given.1.iter().zip(&version.1));
        cells.any(|(was, now)| was != now && is_meant(was.is_some(), now.is_some()))
    };
    let edits = |repair: &Mended| repair.facts.iter().any(|(given, version)| given != version);
    let beside_edits =
        |has: &dyn Fn(&Mended) -> bool| repairs.iter().any(|repair| edits(repair) && has(repair));
    let versions =
        |given: &Fact| BTreeSet::from_iter(repairs.iter().filter_map(|own| own.facts.get(given))).len();
    let distinct_versions = |repair: &Mended| BTreeSet::from_iter(repair.facts.values()).len();
    let differs = |other: Program| other.cell_repairs(MOST_REPAIRS, LARGEST_HULL).as_deref() != Some(repairs);
    let without_lists = Program { by_columns: Vec::new(), ..program.clone() };
    let without_ranks = Program { by: BTreeMap::new(), ..program.clone() };
    [
        ("have a tie", program.facts.iter().any(|given| versions(given) > 1)),
        ("replace a value", has_edit(|was, now| was && now)),
        ("empty a cell", has_edit(|_, now| !now)),
        ("fill a null", has_edit(|was, _| !was)),
        ("make rows equal", beside_edits(&|repair| distinct_versions(repair) < repair.facts.len())),
        ("edit and delete", beside_edits(&|repair| repair.facts.len() < program.facts.len())),
        ("edit and insert", beside_edits(&|repair| !repair.inserted.is_empty())),
        (
            "have repairs with the same facts",
            BTreeSet::from_iter(repairs.iter().map(Mended::instance)).len() < repairs.len(),
        ),
        ("depend on a list of columns", !program.by_columns.is_empty() && differs(without_lists)),
        ("depend on the ranks of rows", !program.by.is_empty() && differs(without_ranks)),
    ]
}

#[test]
fn repairs_are_counted_listed_and_built() {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for_trials(8 * FAMILIES.len(), |trial| {
        check(trial, |case, repairs| {
            verify_repairs(case, repairs);
            for (feature, is_present) in features(&case.program, repairs) {
                *counts.entry(feature).or_default() += usize::from(is_present);
            }
        })
    });
    for (feature, count) in counts {
        assert_more_than(4, count, &format!("programs {feature}"));
    }
}

#[test]
fn first_order_queries() {
    for_cases(3, |case, _| case.verify_several(|random| random.query(3)));
}

#[test]
fn aggregates() {
    for_cases(3, |case, _| case.verify_several(Generator::aggregate_query));
}

#[test]
fn recursive_views() {
    for_cases(1, |case, _| answers::verify_recursive_views(case));
}

#[cfg(feature = "sql")]
#[test]
fn sql_counts_a_fact_as_the_rows_behind_it() {
    for_cases(3, super::selects::verify_counts_and_sums);
}
