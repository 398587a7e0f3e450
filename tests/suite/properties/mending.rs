//! A repair of cells is consistent, each new value is forced, and no cell can have its value back alone.

use std::collections::{BTreeMap, BTreeSet};

use certalog::{DecidedBy, Edit, ErrorKind, Group, Session, Summary};
use fastrand::Rng;

use super::{Case, fact, for_cases, instance, value};
use crate::naive::{Constraint, Fact, Instance, Mended, Program, Relation, list, number};
use crate::random::{FAMILIES, Family};
use crate::trials::{assert_more_than, for_trials};

/// The families in which no constraint asks for a row, except by a foreign key.
const WITHOUT_TGDS: [Family; 6] = [
    Family::LoneGroups,
    Family::Groups,
    Family::RankedGroups,
    Family::Sweeps,
    Family::Denial,
    Family::References,
];

impl Mended {
    /// What these changes make of the given facts. `added` has the inserted facts and the derived ones.
    pub(super) fn of(
        program: &Program,
        edits: &[Edit],
        delete: &[certalog::Fact],
        added: [&[certalog::Fact]; 2],
    ) -> Mended {
        let deleted = instance(delete);
        assert!(deleted.is_subset(&program.facts));
        let mut facts =
            BTreeMap::from_iter(program.facts.difference(&deleted).map(|fact| (fact.clone(), fact.clone())));
        for edit in edits {
            let given = fact(edit.fact());
            let column = edit.column()[1..].parse::<usize>().unwrap();
            assert!(given.1[column] == value(&edit.from()) && edit.from() != edit.to(), "{edit:?}");
            facts.get_mut(&given).expect("an edited fact stays").1[column] = value(&edit.to());
        }
        let [insert, derive] = added.map(instance);
        assert!(program.counted(&insert) == insert && program.counted(&derive).is_empty(), "{added:?}");
        Mended { facts, inserted: &insert | &derive }
    }

    /// The instance in which one cell of one given fact has another value.
    fn with(&self, given: &Fact, column: usize, value: crate::naive::Value) -> Instance {
        let mut facts = self.facts.clone();
        facts.get_mut(given).unwrap().1[column] = value;
        facts.into_values().chain(self.inserted.clone()).collect()
    }

    /// If a cell has followed its parent to a new value, how many columns that foreign key has.
    fn followed(&self, program: &Program, given: &Fact, column: usize) -> Option<usize> {
        let refers = |child: &Fact, from: &[usize], parent: &Fact, to: &[usize]| {
            from.iter().zip(to).all(|(&from, &to)| child.1[from].is_some() && child.1[from] == parent.1[to])
        };
        let width = |constraint: &Constraint| {
            let Constraint::ForeignKey((child, from), (parent, to)) = constraint else { return None };
            let is_parent = |(was, now): (&Fact, &Fact)| {
                was.0 == *parent && refers(given, from, was, to) && refers(&self.facts[given], from, now, to)
            };
            let follows = *child == given.0 && from.contains(&column) && self.facts.iter().any(is_parent);
            follows.then_some(from.len())
        };
        program.constraints.iter().filter_map(width).max()
    }

    fn edits(&self) -> impl Iterator<Item = (&Fact, &Fact, usize)> {
        self.facts.iter().flat_map(|(given, now)| {
            (0..given.1.len()).filter(|&at| given.1[at] != now.1[at]).map(move |at| (given, now, at))
        })
    }
}

impl Case<'_> {
    /// Calls `check` with the repair of cells under each tuning, but only once for equal repairs.
    fn each_mended(&self, check: impl Fn(&Mended) + Sync) {
        let mut checked = Vec::new();
        self.sessions.each(|session| {
            let repair = session.repair_cells().unwrap_or_else(|error| panic!("{error}"));
            let mended =
                Mended::of(&self.program, &repair.edit, &repair.delete, [&repair.insert, &repair.derive]);
            assert!(instance(&repair.insert).is_disjoint(&instance(&repair.delete)));
            if !checked.contains(&mended) {
                check(&mended);
                checked.push(mended);
            }
        });
    }
}

/// The left sides that determine a column.
fn determinants(program: &Program, relation: Relation, column: usize) -> impl Iterator<Item = &Vec<usize>> {
    program.constraints.iter().filter_map(move |constraint| match constraint {
        Constraint::Key(of, left) if *of == relation => Some(left),
        Constraint::Fd(of, left, right) if *of == relation && right.contains(&column) => Some(left),
        _ => None,
    })
}

fn agree(a: &Fact, b: &Fact, columns: &[usize]) -> bool {
    a.0 == b.0 && columns.iter().all(|&at| a.1[at].is_some() && a.1[at] == b.1[at])
}

pub(super) fn verify_consistent_and_minimal(case: &mut Case) {
    if case.repairs.is_empty() {
        return;
    }
    let program = &case.program;
    case.each_mended(|mended| {
        assert!(program.is_consistent(&mended.instance()), "{:?}", mended.instance());
        for (given, _, column) in mended.edits() {
            assert!(!program.has_policy(given), "{given} may not be edited");
            // Half of the old reference with half of the new one may happen to be another parent's.
            if mended.followed(program, given, column).is_some_and(|width| width > 1) {
                continue;
            }
            let undone = mended.with(given, column, given.1[column]);
            assert!(given.1[column].is_none() || !program.is_consistent(&undone), "{given}, column {column}");
        }
        let changes = &mended.instance() ^ &program.facts;
        assert!(
            changes.iter().all(|fact| !program.has_policy(fact) || program.may_change(fact)),
            "{changes:?}"
        );
    });
}

#[test]
fn the_result_is_consistent_and_no_edit_can_be_undone_alone() {
    for_cases(&FAMILIES, 20, verify_consistent_and_minimal);
}

#[test]
fn a_new_value_is_null_or_comes_from_a_cell_that_stays_or_from_the_parent() {
    for_cases(&WITHOUT_TGDS, 30, |case| {
        if case.repairs.is_empty() {
            return;
        }
        case.each_mended(|mended| {
            for (given, now, column) in mended.edits().filter(|(_, now, column)| now.1[*column].is_some()) {
                let follows = |given: &Fact| mended.followed(&case.program, given, column).is_some();
                if follows(given) {
                    continue;
                }
                let has_it = |(was, is): (&Fact, &Fact)| {
                    was.0 == now.0
                        && is.1[column] == now.1[column]
                        && (was.1[column] == is.1[column] || follows(was))
                };
                assert!(mended.facts.iter().any(has_it), "{given}, column {column}");
                assert!(
                    !case.program.is_consistent(&mended.with(given, column, fresh(case, now.1[column]))),
                    "{given}"
                );
            }
        });
    });
}

/// A value of the program's type other than `unlike`.
fn fresh(case: &Case, unlike: crate::naive::Value) -> crate::naive::Value {
    case.program.kind.values().into_iter().find(|value| value.is_some() && *value != unlike).unwrap()
}

#[test]
fn a_null_that_an_fd_determines_is_filled_unless_that_breaks_something() {
    for_cases(&[Family::LoneGroups, Family::Groups, Family::RankedGroups], 50, |case| {
        if case.repairs.is_empty() {
            return;
        }
        let program = &case.program;
        case.each_mended(|mended| {
            let mut editable = program.facts.iter().filter(|fact| !program.has_policy(fact));
            assert!(editable.all(|fact| mended.facts.contains_key(fact)), "keys and FDs delete no such row");
            for (given, now) in mended.facts.iter().filter(|(given, _)| !program.has_policy(given)) {
                for column in (0..now.1.len()).filter(|&at| now.1[at].is_none()) {
                    let lefts = Vec::from_iter(determinants(program, now.0, column));
                    let peers = mended
                        .facts
                        .values()
                        .filter(|other| lefts.iter().any(|left| agree(now, other, left)));
                    for value in peers.map(|peer| peer.1[column]).filter(Option::is_some) {
                        assert!(
                            !program.is_consistent(&mended.with(given, column, value)),
                            "{given}, column {column}"
                        );
                    }
                }
            }
        });
    });
}

#[test]
fn consistent_facts_only_have_their_nulls_filled() {
    for_cases(&WITHOUT_TGDS, 20, |case| {
        let Some(repair) = case.repairs.first() else { return };
        case.program.facts = repair.clone();
        case.program.repeats.clear();
        case.load();
        case.each_mended(|mended| {
            assert!(mended.edits().all(|(given, _, column)| given.1[column].is_none()))
        });
    });
}

#[test]
fn it_fails_only_where_trusted_facts_leave_no_repair() {
    for_cases(&FAMILIES, 10, |case| {
        case.sessions.each(|session| {
            if let Err(error) = session.repair_cells() {
                assert!(error.kind() == ErrorKind::NoRepair && case.repairs.is_empty(), "{error}");
            }
        });
    });
}

#[test]
fn the_summary_counts_the_rows_of_the_violations() {
    for_cases(&FAMILIES, 10, |case| {
        let program = &case.program;
        let rows = |facts: &Instance| {
            facts.len() + program.repeats.iter().filter(|fact| facts.contains(fact)).count()
        };
        let violations =
            program.constraints.iter().flat_map(|constraint| constraint.violations(&program.facts));
        let involved: Instance = violations.flatten().collect();
        let is_denial = |constraint: &&Constraint| {
            constraint.ground(&program.facts).iter().all(|rule| rule.heads.is_empty())
        };
        let denials: Vec<&Constraint> = program.constraints.iter().filter(is_denial).collect();
        case.sessions.each(|session| {
            let summary = session.summary().unwrap();
            assert_eq!(summary.involved_rows, rows(&involved));
            assert_eq!(summary.violations(), session.check().unwrap().len());
            let suspects: Instance = summary.suspects.iter().map(|suspect| fact(suspect.fact())).collect();
            assert!(suspects.is_subset(&involved) && summary.suspect_rows == rows(&suspects));
            // Without the suspects, only a constraint that asks for rows can be broken.
            let rest = &program.facts - &suspects;
            let mut broken = denials.iter().flat_map(|denial| denial.violations(&rest)).flatten();
            assert!(broken.all(|fact| !program.may_change(&fact)));
        });
    });
}

#[test]
fn a_jd_holds_without_its_suspects_and_with_its_missing_rows() {
    for_trials(150, |trial| {
        let mut rng = Rng::with_seed(trial.seed);
        let relation = Relation { name: 'R', arity: 4 };
        let part = |rng: &mut Rng| Vec::from_iter((0..4).filter(|_| rng.bool()));
        let mut parts = Vec::from_iter((0..rng.usize(2..4)).map(|_| part(&mut rng)));
        let count = parts.len();
        for column in 0..4 {
            if !parts.iter().any(|part| part.contains(&column)) {
                parts[rng.usize(..count)].push(column);
            }
        }
        parts.retain(|part| !part.is_empty());
        let rows = rng.usize(1..40);
        let mut cell = |values: usize| if rng.usize(..25) == 0 { None } else { number(rng.usize(..values)) };
        let program = Program {
            relations: vec![relation],
            constraints: vec![Constraint::Jd(relation, parts)],
            facts: (0..rows).map(|_| Fact(relation, [2, 2, 3, 3].map(&mut cell).into())).collect(),
            ..Program::default()
        };
        trial.load(&program.to_string()).each(|session| verify_strays(&program, &session.summary().unwrap()));
    });
}

/// The program has one JD.
fn verify_strays(program: &Program, summary: &Summary) {
    let suspects: Instance = summary.suspects.iter().map(|suspect| fact(suspect.fact())).collect();
    let jd = &summary.constraints[0];
    let missing = instance(&jd.missing);
    assert!(missing.is_disjoint(&program.facts) && missing.len() == summary.missing_rows, "{program}");
    let rest = &program.facts - &suspects;
    let called_for = Instance::from_iter(program.ground(&rest).into_iter().flat_map(|rule| rule.heads));
    assert_eq!(&called_for - &rest, missing, "{program}");
    assert!(program.is_consistent(&(&rest | &missing)), "{program}");

    let is_minority = |group: &Group| group.spread.as_ref().map(|own| 2 * own.present <= own.possible);
    assert!(jd.worst.iter().all(|group| is_minority(group) == Some(true)), "{program}");
    assert!(jd.worst_gaps.iter().all(|group| is_minority(group) == Some(false)), "{program}");
}

/// The naive evaluator has no functions, so here `check` is the judge. It shares no code with the chase.
#[test]
fn constraints_on_expressions_and_on_nulls_are_mended_too() {
    const CONSTRAINTS: [&str; 16] = [
        "key T(lower(m)).",
        "key T(c, lower(m)).",
        "key T(coalesce(m, c)).",
        "fd T: lower(m) -> m.",
        "fd T: concat(m, c) -> m, n.",
        "fd T: m -> upper(c).",
        "fd T: c -> n.",
        "fd T: -> c, n.",
        "key T(concat(m, c)).",
        "fd T: n -> m.",
        "not null T(c).",
        "T(m: x, n: 1), x is null -> false.",
        "T(c: x, n: y), (x is null | y > 2) -> false.",
        "T(m: x, n: a), T(c: y, n: b), lower(x) = lower(y), a < b -> false.",
        "T(m: x, n: a), T(m: x, n: b), coalesce(a, 0) + 1 < b -> false.",
        "foreign key T(c) -> T(m).",
    ];
    let literal = |value: certalog::Value| match value {
        certalog::Value::Text(text) => format!("{text:?}"),
        other => other.to_string(),
    };
    for_trials(300, |trial| {
        let mut rng = fastrand::Rng::with_seed(trial.seed);
        let rules = list((0..rng.usize(1..4)).map(|_| rng.choice(CONSTRAINTS).unwrap()), "\n");
        let program_of = |rows: &BTreeMap<usize, [String; 3]>| {
            let facts = rows.values().map(|row| format!("T({}).", row.join(", ")));
            format!("{}\nrelation T(m: text, c: text, n: number).\n{rules}", list(facts, "\n"))
        };
        let words = ["\"a\"", "\"A\"", "\"b\"", "\"B\"", "null"];
        let numbers = ["1", "2", "3", "null"];
        let mut row = || [&words[..], &words, &numbers].map(|all| rng.choice(all).unwrap().to_string());
        let given = BTreeMap::from_iter((1..7).map(|line| (line, row())));
        let program = program_of(&given);

        // Most tunings give the same rows, which need to be judged only once.
        let mut judged = BTreeMap::new();
        let mut is_consistent = |rows: &BTreeMap<usize, [String; 3]>| {
            *judged.entry(program_of(rows)).or_insert_with_key(|program| {
                let mut session = Session::new();
                session.load(program).unwrap();
                session.check().unwrap().is_empty()
            })
        };
        trial.load(&program).each(|session| {
            let repair = session.repair_cells().unwrap();
            let literals = |fact: &certalog::Fact| fact.values().into_iter().map(literal).collect();
            let deleted: Vec<Vec<String>> = repair.delete.iter().map(literals).collect();
            let mut rows = given.clone();
            rows.retain(|_, row| !deleted.contains(&row.to_vec()));
            let cell = |edit: &Edit| (edit.source().1, "mcn".find(edit.column()).unwrap());
            for edit in &repair.edit {
                let (line, column) = cell(edit);
                rows.get_mut(&line).unwrap()[column] = literal(edit.to());
            }
            assert!(is_consistent(&rows), "{program}\n{repair:?}");
            for (line, column) in
                repair.edit.iter().filter(|edit| edit.from() != certalog::Value::Null).map(cell)
            {
                let mut undone = rows.clone();
                undone.get_mut(&line).unwrap()[column] = given[&line][column].clone();
                assert!(!is_consistent(&undone), "{program}\nline {line}, column {column}\n{repair:?}");
            }
        });
    });
}

/// A few keys, FDs and preferences on `T`, and some rows for it, each written as a fact.
fn random_table(rng: &mut Rng) -> (String, Vec<String>) {
    const DEPENDENCIES: [&str; 12] = [
        "key T(a).",
        "key T(a, b).",
        "key T(n).",
        "key T(lower(b)).",
        "fd T: a -> b.",
        "fd T: a -> c, d.",
        "fd T: b -> a.",
        "fd T: b -> c.",
        "fd T: c -> d.",
        "fd T: b -> d.",
        "fd T: a, c -> d.",
        "fd T: lower(d) -> c.",
    ];
    const PREFERENCES: [&str; 5] =
        ["", "", "prefer T by n asc.", "prefer T by d desc.", "prefer T(c, d) by n desc."];
    let dependencies = list((0..rng.usize(1..5)).map(|_| rng.choice(DEPENDENCIES).unwrap()), " ");
    let rules = format!("relation T(a: text, b: text, c: text, d: text, n: number). {dependencies}");
    let words = ["\"x\"", "\"x\"", "\"x\"", "\"y\"", "\"y\"", "\"Y\"", "\"z\"", "null"];
    let row = |n| format!("T({}, {n}).", list((0..4).map(|_| rng.choice(words).unwrap()), ", "));
    let rows = (0..8).map(row).collect();
    (format!("{rules} {}", rng.choice(PREFERENCES).unwrap()), rows)
}

#[test]
fn the_order_of_the_rows_changes_nothing_but_in_a_tie() {
    let mut without_ties = 0;
    for_trials(300, |trial| {
        let mut rng = Rng::with_seed(trial.seed);
        let (rules, mut rows) = random_table(&mut rng);
        let program = format!("{}\n{rules}", rows.join("\n"));
        // Each edit, and whether any settles a tie.
        let outcome = |program: &str| {
            let mut session = Session::new();
            session.load(program).unwrap();
            let edits = session.repair_cells().unwrap().edit;
            let describe = |edit: &Edit| format!("{} {} {}", edit.fact(), edit.column(), edit.to());
            let has_tie = edits.iter().any(|edit| edit.decided_by() == DecidedBy::Tie);
            (BTreeSet::from_iter(edits.iter().map(describe)), has_tie)
        };
        let (edits, has_tie) = outcome(&program);
        if has_tie {
            return;
        }
        without_ties += usize::from(!edits.is_empty());
        for _ in 0..3 {
            rng.shuffle(&mut rows);
            let shuffled = format!("{}\n{rules}", rows.join("\n"));
            assert_eq!(outcome(&shuffled).0, edits, "{program}\n\n{shuffled}");
        }
    });
    assert_more_than(100, without_ties, "repairs have edits and no tie");
}

#[test]
fn level_votes_that_are_weighed_against_each_other_count_as_ties() {
    let program = r#"relation T(a, b, c, d: text, n).
        fd T: b -> c. fd T: a -> b. fd T: lower(d) -> c. prefer T by d desc.
        T("x", "y", "x", "x", 0). T("y", "y", "x", "x", 1). T("y", "x", "x", "x", 2). T("x", "x", "z", "y", 3).
        T(null, "Y", "y", "x", 4). T(null, "Y", "y", "z", 5). T("x", "y", "y", "y", 6). T("x", "z", "x", "Y", 7)."#;
    let mut session = Session::new();
    session.load(program).unwrap();
    assert!(session.repair_cells().unwrap().edit.iter().any(|edit| edit.decided_by() == DecidedBy::Tie));
}

#[test]
fn a_value_that_another_edit_brings_names_the_donor_of_that_edit() {
    let mut session = certalog::Session::new();
    let rows = "T(1, 1, \"x\").\nT(2, 1, null).\nT(2, 2, null).\nT(3, 2, null).";
    session.load(&format!("{rows} relation T(a, b, c). fd T: a -> c. fd T: b -> c.")).unwrap();
    let edits = session.repair_cells().unwrap().edit;
    assert_eq!(Vec::from_iter(edits.iter().map(|edit| edit.donor())), [Some(("<text>", 1)); 3]);
}

#[test]
fn a_new_value_names_a_row_that_was_given_with_it() {
    for_trials(150, |trial| {
        let (rules, rows) = random_table(&mut Rng::with_seed(trial.seed));
        let program = format!("{}\n{rules} semantics cells.", rows.join("\n"));
        trial.load(&program).each(|session| {
            let edits = [session.repair_cells().unwrap().edit, session.repair(None).unwrap().edit].concat();
            for edit in edits.iter().filter(|edit| edit.to() != certalog::Value::Null) {
                let (_, line) = edit.donor().unwrap_or_else(|| panic!("{program}\n{edit:?}"));
                let cell =
                    rows[line - 1][2..].split([',', ')']).nth("abcdn".find(edit.column()).unwrap()).unwrap();
                assert_eq!(cell.trim_matches([' ', '"']), edit.to().to_string(), "{program}\n{edit:?}");
                assert!(edit.votes().is_some_and(|(rows_for, _)| rows_for > 0), "{program}\n{edit:?}");
            }
        });
    });
}
