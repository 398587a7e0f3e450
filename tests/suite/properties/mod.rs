//! Certalog against the naive evaluator. This file runs a property on every family of programs.

mod answers;
mod cells;
mod columns;
mod computed;
mod constructions;
mod foreign_keys;
mod ground_queries;
mod identities;
mod mending;
#[cfg(feature = "parquet")]
mod parquet;
mod preferences;
mod repairs;

use std::panic::{AssertUnwindSafe, catch_unwind};

use certalog::Session;
use num_rational::Rational64;

use crate::naive::{Datum, Fact, Instance, Program, Relation, Value};
use crate::random::{Dice, FAMILIES, Family, seeds};

const LARGEST_HULL: usize = 40;
const MOST_REPAIRS: usize = 120;

/// A random program, what the definitions make of it, and a session that has loaded it.
struct Case {
    dice: Dice,
    program: Program,
    hull: Vec<Fact>,
    repairs: Vec<Instance>,
    session: Session,
}

impl Case {
    /// Programs that are too large are drawn again, and so are most of those that leave no choice
    /// even without their preferences.
    fn draw(family: Family, seed: u64) -> Case {
        let mut dice = Dice::new(seed * FAMILIES.len() as u64 + family as u64);
        loop {
            let program = dice.program(family);
            let hull = Vec::from_iter(program.hull());
            if hull.len() > LARGEST_HULL {
                continue;
            }
            let repairs = program.repairs();
            let has_choice = || repairs.len() > 1 || program.without_preferences().repairs().len() > 1;
            if repairs.len() <= MOST_REPAIRS && (has_choice() || dice.one_in(6)) {
                return Case { dice, program, hull, repairs, session: Session::new() };
            }
        }
    }

    fn load(&mut self) {
        self.session = Session::new();
        self.session.set_semantics(self.program.semantics);
        self.session.load(&self.program.to_string()).unwrap_or_else(|error| panic!("{error}"));
    }

    /// The database that these changes lead to.
    fn apply(&self, changes: &certalog::Repair) -> Instance {
        let (delete, insert) = (instance(&changes.delete), instance(&changes.insert));
        assert!(
            delete.is_subset(&self.program.facts) && insert.is_disjoint(&self.program.facts),
            "{changes:?}"
        );
        &(&self.program.facts - &delete) | &insert
    }
}

/// Runs `property` on `count` programs of each family. Of the first few that fail, it shows the shortest.
fn for_cases(families: &[Family], count: u64, property: impl Fn(&mut Case)) {
    let failure = |(family, seed)| {
        let mut case = Case::draw(family, seed);
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            case.load();
            property(&mut case);
        }));
        let reason = outcome.err()?.downcast::<String>().unwrap_or_default();
        Some(format!("{family:?}, seed {seed}, {:?}\n{}\n{reason}", case.program.semantics, case.program))
    };
    let salt = salt();
    let cases =
        seeds(count).flat_map(|seed| families.iter().map(move |&family| (family, seed * 10_000 + salt)));
    if let Some(shortest) = cases.filter_map(failure).take(5).min_by_key(String::len) {
        panic!("the shortest failure: {shortest}");
    }
    crate::tuned::report("");
}

/// Each test has programs of its own, which depend only on its name and the tuning.
fn salt() -> u64 {
    let setting = std::env::var(certalog::tuning::VARIABLE).unwrap_or_default();
    std::thread::current().name().unwrap_or_default().bytes().chain(setting.bytes()).map(u64::from).sum()
}

/// As [`for_cases`], on the programs of all families that have a repair.
fn for_repairable(count: u64, property: impl Fn(&mut Case)) {
    for_cases(&FAMILIES, count, |case| {
        if !case.repairs.is_empty() {
            property(case);
        }
    });
}

/// As [`for_repairable`], where the naive evaluator can afford to run joins in every repair.
fn for_small(count: u64, property: impl Fn(&mut Case)) {
    for_repairable(count, |case| {
        if case.hull.len() <= 16 && case.repairs.len() <= 30 {
            property(case);
        }
    });
}

fn value(value: &certalog::Value) -> Value {
    let text = match value {
        certalog::Value::Null => return None,
        certalog::Value::Number(text) => text,
        quoted => return Some(Datum::quoted(&quoted.to_string())),
    };
    Some(Datum::Number(match text.split_once('.') {
        Some((whole, part)) => {
            Rational64::new(format!("{whole}{part}").parse().unwrap(), 10_i64.pow(part.len() as u32))
        }
        None => text.parse().unwrap(),
    }))
}

fn fact(fact: &certalog::Fact) -> Fact {
    let values: Vec<Value> = fact.values().iter().map(value).collect();
    Fact(Relation { name: fact.relation().parse().unwrap(), arity: values.len() }, values)
}

fn instance(facts: &[certalog::Fact]) -> Instance {
    let instance: Instance = facts.iter().map(fact).collect();
    assert_eq!(instance.len(), facts.len(), "a fact is listed twice in {facts:?}");
    instance
}
