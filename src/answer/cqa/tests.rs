//! The paper's algorithm as the oracle of the search, on random programs of the tractable class.

use fastrand::Rng;

use super::{PaperAlgorithm, Patience, Search};
use crate::Session;
use crate::answer::lineage::{Lineage, present};
use crate::budget::Budget;
use crate::conflict::{Database, Node};
use crate::datalog::{Annotation, Event};
use crate::program::ComplexityClass;
use crate::repair::{Semantics, Space};
use crate::table::Pool;
use crate::table::{Table, Value};

const RELATIONS: &str = "relation R(a: number, b: number, c: number). relation P(a: number, b: number). \
                         relation Q(a: number). relation T(a: number, b: number). trusted T.";

const DENIALS: &[&str] = &[
    "R(x, y, _), P(y, x) -> false.",
    "P(x, y), Q(y), x != y -> false.",
    "P(x, y), P(u, v), x < u, y > v -> false.",
    "Q(x), Q(y), Q(z), x < y, y < z -> false.",
    "R(x, x, x) -> false.",
    "R(x, y, z), R(u, y, v), x < u, z < v -> false.",
    "T(x, y), P(x, y), Q(x) -> false.",
];
const FDS: &[&str] = &["fd R: a -> b.", "fd R: b, c -> a.", "key R(a, c).", "fd P: a -> b.", "key P(b)."];
/// Each leads from `T` or `R` towards `Q`, so any choice of them is acyclic.
const TGDS: &[&str] = &[
    "R(x, y, _) -> P(x, y).",
    "R(x, _, z), R(_, z, x) -> P(z, x).",
    "P(x, _) -> Q(x).",
    "P(x, y), P(y, x) -> Q(y).",
    "R(_, y, z), P(y, z) -> Q(z).",
    "T(x, x) -> Q(x).",
];
const JDS: &[&str] = &["jd R: [a, b], [a, c].", "jd R: [a, b], [b, c], [a, c].", "jd P: [a], [b]."];

/// The most rows of `R`, `P`, `Q` and `T`.
const MOST_ROWS: [usize; 4] = [6, 4, 2, 1];

/// Enough for nearly every event, and few enough to keep the test quick.
const STEPS: usize = 30_000;

/// One to three constraints from the first list, or just one JD, and up to one from each of the other lists.
fn random_constraints(rng: &mut Rng, kinds: &[&[&str]]) -> String {
    let mut chosen = kinds[0].to_vec();
    rng.shuffle(&mut chosen);
    chosen.truncate(if kinds[0] == JDS { 1 } else { rng.usize(1..=3) });
    for kind in &kinds[1..] {
        if rng.u8(..4) > 0 {
            chosen.push(kind[rng.usize(..kind.len())]);
        }
    }
    chosen.join(" ")
}

fn random_table(rng: &mut Rng, width: usize, most_rows: usize) -> Table {
    let mut table = Table::empty(width);
    for _ in 0..most_rows {
        let row: Vec<Value> = (0..width)
            .map(|column| Value::small(rng.i64(0..if column == 0 && width > 1 { 2 } else { 3 })).unwrap())
            .collect();
        if table.find(&row).is_none() {
            table.push(row);
        }
    }
    table
}

/// A conjunction of two or three parts, most of them literals and the others disjunctions of two.
fn random_event(rng: &mut Rng, facts: usize, lineage: &mut Lineage) -> Event {
    let literal = |rng: &mut Rng| {
        let fact = present(Node(rng.u32(..facts as u32)));
        if rng.u8(..5) < 2 { fact } else { !fact }
    };
    let mut parts = Vec::new();
    for _ in 0..rng.usize(2..=3) {
        let part =
            if rng.u8(..4) == 0 { lineage.any(&mut vec![literal(rng), literal(rng)]) } else { literal(rng) };
        parts.push(part);
    }
    lineage.all(parts)
}

fn compare(seed: u64, kinds: &[&[&str]]) {
    let mut rng = Rng::with_seed(seed);
    let budget = Budget::default();
    let mut possible = 0;
    let mut impossible = 0;
    for _ in 0..100 {
        let constraints = random_constraints(&mut rng, kinds);
        let mut session = Session::new();
        session.load(&format!("{RELATIONS} {constraints}")).unwrap();
        let program = &*session.program();
        let pool = Pool::default();
        assert!(program.dependencies.class <= ComplexityClass::Acyclic, "{constraints}");
        let relations = program.schema.relations.iter().zip(MOST_ROWS);
        let tables: Vec<Table> =
            relations.map(|(relation, rows)| random_table(&mut rng, relation.columns.len(), rows)).collect();
        let semantics = if rng.u8(..4) == 0 { Semantics::Subset } else { Semantics::Symmetric };
        // The trusted row may leave no repair.
        let Ok(space) = Space::of(Database { program, tables: &tables, pool: &pool }, semantics, &budget)
        else {
            continue;
        };
        let theory = &space.theory;
        if theory.fact_count() == 0 {
            continue;
        }

        let mut lineage = Lineage::new(&space);
        let events: Vec<Event> =
            (0..8).map(|_| random_event(&mut rng, theory.fact_count(), &mut lineage)).collect();
        let mut search = Search::new(theory, None, &lineage, &budget);
        search.start_batch();
        for event in events {
            let part = space.part(&space.components().holding_any(lineage.facts_of([event])));
            let Ok(expected) = PaperAlgorithm::new(&part, STEPS, &budget).is_possible(event, &lineage) else {
                continue;
            };
            let found = search.is_possible(event, Patience::Long);
            assert_eq!(found, Some(expected), "{event:?} under {semantics:?} with {constraints}\n{tables:?}");
            if expected {
                possible += 1;
            } else {
                impossible += 1;
            }
        }
    }
    assert!(possible >= 100 && impossible >= 100, "{possible} possible and {impossible} impossible");
}

#[test]
fn the_search_agrees_under_denial_constraints() {
    compare(1, &[DENIALS, DENIALS]);
}

#[test]
fn the_search_agrees_under_fds() {
    compare(2, &[FDS, DENIALS]);
}

#[test]
fn the_search_agrees_under_acyclic_tgds() {
    compare(3, &[TGDS, FDS, DENIALS]);
}

#[test]
fn the_search_agrees_under_jds() {
    compare(4, &[JDS, TGDS, FDS, DENIALS]);
}

/// The statistics of one query. Those of the crates are left unchecked, since other tests add to them.
fn stats_of(program: &str, query: &str) -> String {
    let mut session = Session::new();
    session.load(program).unwrap();
    session.query(query).unwrap();
    session.stats().take().to_string()
}

#[test]
fn a_small_ground_query_is_decided_by_the_papers_algorithm() {
    let stats = stats_of(include_str!("../../../examples/paper/supports.cqa"), "Q(1) | not R(1, 1, 1)");
    assert!(stats.contains(" 2  lineages decided by the paper's algorithm"), "{stats}");
    assert!(!stats.contains("by supports and blocks"), "{stats}");
}

#[test]
fn too_many_combinations_go_to_the_search() {
    let facts: String = (0..30).map(|at| format!("P(0, {at}). P(1, {at}). ")).collect();
    let program = format!("relation P(a, b). key P(a). key P(b). {facts}");
    let stats = stats_of(&program, "not P(0, 0), not P(0, 1), not P(1, 2), not P(1, 3)");
    assert!(stats.contains(" 2  lineages decided by supports and blocks"), "{stats}");
    assert!(!stats.contains("by the paper's algorithm"), "{stats}");
}
