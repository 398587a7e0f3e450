//! Reviews: an option's statements settle its conflict, settling them all leaves no doubt, and no swing is too small.

use std::collections::{BTreeMap, BTreeSet};

use certalog::{Conflict, Resolution, Session, Verdict};
use num_rational::Rational64;
use num_traits::Signed;

use super::{Case, cell_repairs, check_case, derived, instance, value};
use crate::naive::{Datum, Instance, Query, Value};
use crate::random::FAMILIES;
use crate::trials::{Knob, assert_more_than, for_trials, for_trials_also_moving};

/// Small programs have tangles only if no component may be taken whole.
const TANGLES: &[&[Knob]] = &[&["options"]];
const ALL: Option<usize> = Some(usize::MAX);
/// The naive evaluator repairs the program anew for each option of this many conflicts.
const CONFLICTS_TRIED: usize = 2;

/// For each group, the least and the greatest value of a count or a sum. It is zero where the group is absent.
type Ranges = BTreeMap<Vec<Value>, [Rational64; 2]>;

fn number(value: Value) -> Rational64 {
    match value {
        Some(Datum::Number(number)) => number,
        other => panic!("{other:?} is no number"),
    }
}

fn ranges(query: &Query, repairs: &[Instance]) -> Ranges {
    let totals = |repair: &Instance| -> BTreeMap<Vec<Value>, Rational64> {
        let rows = query.answers(std::slice::from_ref(repair)).into_keys();
        rows.map(|mut row| {
            let [total, _] = row.pop().unwrap();
            (row.iter().map(|cell| cell[0]).collect(), number(total))
        })
        .collect()
    };
    let all: Vec<_> = repairs.iter().map(totals).collect();
    let range = |group: &Vec<Value>| {
        let values = all.iter().map(|totals| totals.get(group).copied().unwrap_or_default());
        (group.clone(), [values.clone().min().unwrap(), values.max().unwrap()])
    };
    all.iter().flat_map(BTreeMap::keys).map(range).collect()
}

/// How far the ends of the ranges are apart, added up over some groups.
fn distance(one: &Ranges, other: &Ranges, groups: &Ranges) -> Rational64 {
    let apart = |group: &Vec<Value>| {
        let [a, b] = [one, other].map(|ranges| ranges.get(group).copied().unwrap_or_default());
        (a[0] - b[0]).abs().max((a[1] - b[1]).abs())
    };
    groups.keys().map(apart).sum()
}

fn swing(conflict: &Conflict) -> Rational64 {
    conflict.swing.as_ref().map_or(0.into(), |swing| number(value(swing)))
}

fn decide(session: &mut Session, option: &Resolution) {
    let text = option.statements.join("\n");
    session.take_notes();
    session.load(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let notes = session.take_notes();
    assert!(
        !text.is_empty() && !notes.iter().any(|note| note.contains("matches no row")),
        "{text}\n{notes:?}"
    );
}

fn has_doubt(session: &Session, query: &str) -> bool {
    let answer = session.possible(query).unwrap();
    let is_wide = |cell: &certalog::Value| matches!(cell, certalog::Value::Range(ends) if ends[0] != ends[1]);
    answer.verdict() == Some(Verdict::Unknown)
        || answer.rows().enumerate().any(|(at, row)| !answer.is_certain(at) || row.iter().any(is_wide))
}

impl Case<'_> {
    /// The repairs of the rows that an option says it leaves, by the definition.
    fn repairs_after(&self, option: &Resolution) -> Vec<Instance> {
        let deleted = instance(&option.deleted);
        let mut program = self.program.clone();
        program.facts = &(&program.facts - &deleted) | &instance(&option.inserted);
        program.repairs()
    }

    /// A query with one count or sum.
    fn total_query(&mut self) -> Query {
        loop {
            let mut query = self.random.aggregate_query();
            query.aggregates.truncate(1);
            if ["count", "sum"].contains(&query.aggregates[0].0) {
                return query;
            }
        }
    }
}

/// The statements make just the changes that the option shows, and the conflict does not come up again.
pub(super) fn verify_options(case: &mut Case) {
    if !case.is_small() {
        return;
    }
    let mut sessions = std::mem::replace(&mut case.sessions, case.trial.sessions(|_| {}));
    sessions.each_mut(|session| {
        let review = session.review(None, None).unwrap();
        assert_eq!((review.conflicts.is_empty(), review.more), (case.repairs.len() == 1, 0));
        for conflict in review.conflicts.iter().take(CONFLICTS_TRIED) {
            assert!(!conflict.options.is_empty(), "{conflict:?}");
            for option in &conflict.options {
                let expected = case.repairs_after(option);
                decide(session, option);
                let counted = session.count_repairs().unwrap_or_else(|error| panic!("{option:?}\n{error}"));
                assert_eq!(counted, expected.len().to_string(), "{option:?}");
                let given = &(&case.program.facts - &instance(&option.deleted)) | &instance(&option.inserted);
                let repair = session.repair(None).unwrap();
                let added = &instance(&repair.insert) | &instance(&repair.derive);
                assert!(expected.contains(&(&(&given - &instance(&repair.delete)) | &added)), "{option:?}");

                let statements = |conflict: &Conflict| {
                    BTreeSet::from_iter(conflict.options.iter().map(|option| option.statements.clone()))
                };
                let later = session.review(None, None).unwrap().conflicts;
                assert!(later.iter().all(|own| statements(own) != statements(conflict)), "{option:?}");
                session.undo().unwrap();
            }
        }
    });
}

/// With so few repairs and rows each conflict is a whole component, and its options share out the repairs.
fn verify_whole_conflicts(case: &mut Case) -> bool {
    if !case.is_small() || case.repairs.len() > 8 || case.hull.len() > 12 {
        return false;
    }
    let mut session = Session::new();
    session.set_semantics(case.program.semantics);
    session.load(&case.program.to_string()).unwrap();
    let conflicts = session.review(None, None).unwrap().conflicts;
    for conflict in &conflicts {
        let mut shared_out: Vec<Instance> =
            conflict.options.iter().flat_map(|option| case.repairs_after(option)).collect();
        shared_out.sort();
        assert_eq!(shared_out, case.repairs, "{conflict:?}");
    }
    for conflict in &conflicts {
        decide(&mut session, &case.random.pick(&conflict.options));
    }
    assert_eq!(session.count_repairs().unwrap(), "1", "{conflicts:?}");
    !conflicts.is_empty()
}

/// Settles the first conflict in some way, again and again. The review is empty exactly when no doubt is left.
fn verify_settling(case: &mut Case) {
    const MOST_ROUNDS: usize = 60;
    if !case.is_small() {
        return;
    }
    if case.random.one_in(4) {
        case.add_views();
    }
    let query = if case.random.one_in(2) { case.random.aggregate_query() } else { case.random.query(2) };
    let text = query.to_string();
    let random = &mut case.random;
    case.sessions.each_mut(|session| {
        let mut chosen = Vec::new();
        for asked in [Some(text.as_str()), None] {
            loop {
                let review = session
                    .review(asked, Some(1))
                    .unwrap_or_else(|error| panic!("{text}\n{chosen:?}\n{error}"));
                let is_open = asked
                    .map_or_else(|| session.count_repairs().unwrap() != "1", |text| has_doubt(session, text));
                if !is_open {
                    assert!(asked.is_none() || review.conflicts.is_empty(), "{text}\n{chosen:?}");
                    break;
                }
                // A fact that was added in an earlier round may have been outvoted or deleted since.
                let is_blocked = |own: &Conflict| own.options.is_empty() && !own.obstacles.is_empty();
                if !chosen.is_empty() && review.conflicts.iter().any(is_blocked) {
                    return;
                }
                let options = review.conflicts.first().map_or(&[][..], |conflict| &conflict.options);
                assert!(
                    !options.is_empty() && chosen.len() < MOST_ROUNDS,
                    "{asked:?}\n{chosen:?}\n{:?}",
                    review.conflicts
                );
                let option = random.pick(options);
                chosen.push(option.statements.clone());
                decide(session, &option);
            }
        }
    });
}

/// Exact swings add up to the widths of the ranges, and bounds to no less. It says whether there were any.
fn verify_sum_of_swings(case: &mut Case, query: &Query) -> bool {
    let width: Rational64 = ranges(query, &case.repairs).values().map(|[low, high]| high - low).sum();
    case.sessions.each(|session| {
        let conflicts = session.review(Some(&query.to_string()), ALL).unwrap().conflicts;
        let swings: Vec<Rational64> = conflicts.iter().map(swing).collect();
        let total: Rational64 = swings.iter().sum();
        let are_exact = conflicts.iter().all(|conflict| conflict.is_exact);
        assert!(if are_exact { total == width } else { total >= width }, "{query}\n{width}\n{conflicts:?}");
        assert!(swings.is_sorted_by(|a, b| a >= b), "{query}\n{swings:?}");
    });
    width != 0.into()
}

/// No two options leave ranges that are further apart than the swing.
///
/// A swing is about the totals that vary today. An option in a tangle may also make new repairs. The bound by a conflict's
/// rivals holds with those, and the bound by its whole tangle holds without them.
fn verify_swings(case: &mut Case) -> bool {
    if !case.is_small() {
        return false;
    }
    if case.random.one_in(4) {
        case.add_views();
    }
    let query = case.total_query();
    let mut varying = ranges(&query, &case.repairs);
    varying.retain(|_, [low, high]| low != high);
    let has_swings = verify_sum_of_swings(case, &query);
    case.sessions.each(|session| {
        let conflicts = session.review(Some(&query.to_string()), Some(CONFLICTS_TRIED)).unwrap().conflicts;
        for conflict in &conflicts {
            let after = |option: &Resolution| {
                Vec::from_iter(
                    case.repairs_after(option).iter().map(|repair| case.program.with_views(repair)),
                )
            };
            let mut left: Vec<Vec<Instance>> = conflict.options.iter().map(after).collect();
            let is_bounded = |left: &[Vec<Instance>]| {
                let all = Vec::from_iter(left.iter().map(|repairs| ranges(&query, repairs)));
                all.iter()
                    .all(|one| all.iter().all(|other| distance(one, other, &varying) <= swing(conflict)))
            };
            if is_bounded(&left) {
                continue;
            }
            for repairs in &mut left {
                repairs.retain(|repair| case.repairs.contains(repair));
            }
            left.retain(|repairs| !repairs.is_empty());
            assert!(is_bounded(&left), "{query}\n{conflict:?}");
        }
    });
    has_swings
}

#[test]
fn an_option_settles_its_conflict() {
    for_trials_also_moving(TANGLES, 3 * FAMILIES.len(), |trial| check_case(trial, &FAMILIES, verify_options));
    for_trials_also_moving(TANGLES, 16, |trial| derived::check_with_policies(trial, verify_options));
}

#[test]
fn the_options_of_a_small_component_are_its_repairs() {
    let mut checked = 0;
    for_trials(6 * FAMILIES.len(), |trial| {
        check_case(trial, &FAMILIES, |case| checked += usize::from(verify_whole_conflicts(case)));
        derived::check_with_policies(trial, |case| checked += usize::from(verify_whole_conflicts(case)));
    });
    assert_more_than(50, checked, "programs with whole conflicts");
}

#[test]
fn settling_all_conflicts_leaves_no_doubt() {
    for_trials_also_moving(TANGLES, 4 * FAMILIES.len(), |trial| {
        check_case(trial, &FAMILIES, verify_settling);
        derived::check_with_policies(trial, verify_settling);
    });
}

#[test]
fn settling_all_ties_of_cells_leaves_no_doubt() {
    for_trials_also_moving(TANGLES, 6 * cell_repairs::FAMILIES.len(), |trial| {
        cell_repairs::check(trial, |case, _| verify_settling(case));
    });
}

#[test]
fn no_swing_is_too_small() {
    let mut with_swings = 0;
    for_trials_also_moving(TANGLES, 6 * FAMILIES.len(), |trial| {
        check_case(trial, &FAMILIES, |case| with_swings += usize::from(verify_swings(case)));
    });
    assert_more_than(20, with_swings, "queries with a swing");
}

#[test]
fn swings_of_cells_cover_the_width() {
    let mut with_swings = 0;
    for_trials_also_moving(TANGLES, 6 * cell_repairs::FAMILIES.len(), |trial| {
        cell_repairs::check(trial, |case, _| {
            if case.is_small() {
                let query = case.total_query();
                with_swings += usize::from(verify_sum_of_swings(case, &query));
            }
        });
    });
    assert_more_than(10, with_swings, "queries with a swing");
}
