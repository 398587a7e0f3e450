//! Certalog against the naive evaluator. This file runs a property on every family of programs.

mod answers;
mod cell_candidates;
mod cell_repairs;
mod cells;
mod closures;
mod columns;
mod computed;
mod constructions;
mod derived;
mod foreign_keys;
mod grids;
mod ground_queries;
mod identities;
mod mending;
#[cfg(feature = "parquet")]
mod parquet;
mod preferences;
#[cfg(feature = "parquet")]
mod reach;
mod repairs;
mod reviews;
#[cfg(feature = "sql")]
mod selects;
mod shares;
mod updates;

use std::sync::OnceLock;

use num_rational::Rational64;

use crate::naive::{Datum, Fact, Instance, Program, Relation, Value};
use crate::random::{FAMILIES, Family, Generator};
use crate::trials::{Sessions, Trial, for_trials, with_context};

const LARGEST_HULL: usize = 40;
const MOST_REPAIRS: usize = 120;

/// A random program, what the definitions make of it, and a session for each tuning that has loaded it.
struct Case<'t> {
    trial: &'t Trial,
    random: Generator,
    program: Program,
    hull: Vec<Fact>,
    repairs: Vec<Instance>,
    /// The repairs without ranks and costs, which few properties ask for.
    plain_repairs: OnceLock<Vec<Instance>>,
    sessions: Sessions<'t>,
}

impl<'t> Case<'t> {
    /// Programs that are too large are drawn again, and so are most of those that leave no choice
    /// even without their preferences.
    fn draw(trial: &'t Trial, family: Family, mut random: Generator) -> Case<'t> {
        loop {
            let program = random.program(family);
            let Some(ground) = program.ground_within(LARGEST_HULL) else { continue };
            let repairs = ground.repairs(&program);
            let has_choice = || {
                let unranked = || ground.repairs(&program.without_preferences());
                repairs.len() > 1 || (program.has_preferences() && unranked().len() > 1)
            };
            if repairs.len() <= MOST_REPAIRS && (has_choice() || random.one_in(6)) {
                let sessions = trial.sessions(|_| {});
                return Case {
                    trial,
                    random,
                    program,
                    hull: ground.hull,
                    repairs,
                    plain_repairs: OnceLock::new(),
                    sessions,
                };
            }
        }
    }

    /// Loads the program and checks `property`. A failure shows the program.
    fn check(mut self, family: Family, property: impl FnOnce(&mut Case)) {
        let drawn = self.program.clone();
        with_context(
            || format!("{family:?}, {:?}\n{drawn}", drawn.semantics),
            || {
                self.load();
                property(&mut self);
            },
        );
    }

    /// Starts new sessions, which load the program as it is now.
    fn load(&mut self) {
        let text = self.program.to_string();
        self.sessions = self.trial.sessions(|session| {
            session.set_semantics(self.program.semantics);
            session.load(&text).unwrap_or_else(|error| panic!("{error}"));
        });
    }

    /// Whether the program has a repair, and the naive evaluator can afford to run joins in every one.
    fn is_small(&self) -> bool {
        self.hull.len() <= 16 && (1..=30).contains(&self.repairs.len())
    }

    /// The database that these changes lead to.
    fn apply(&self, changes: &certalog::Repair) -> Instance {
        let delete = instance(&changes.delete);
        let [insert, derive] = [&changes.insert, &changes.derive].map(|facts| instance(facts));
        assert!(
            self.program.counted(&insert) == insert && self.program.counted(&derive).is_empty(),
            "{changes:?}"
        );
        let insert = &insert | &derive;
        assert!(
            delete.is_subset(&self.program.facts) && insert.is_disjoint(&self.program.facts),
            "{changes:?}"
        );
        self.program.facts.difference(&delete).cloned().chain(insert).collect()
    }
}

/// Checks `property` on the program of one trial. The families take turns.
fn check_case(trial: &Trial, families: &[Family], property: impl FnOnce(&mut Case)) {
    check_case_of(Generator::new(trial.seed), trial, families, property);
}

fn check_case_of(random: Generator, trial: &Trial, families: &[Family], property: impl FnOnce(&mut Case)) {
    let family = families[trial.number % families.len()];
    Case::draw(trial, family, random).check(family, property);
}

/// Checks `property` on `count` programs of each family.
fn for_cases(families: &[Family], count: usize, property: impl Fn(&mut Case)) {
    for_trials(count * families.len(), |trial| check_case(trial, families, &property));
}

/// Draws `count` programs of every family, and checks `property` on those that have a repair.
fn for_repairable(count: usize, property: impl Fn(&mut Case)) {
    for_cases(&FAMILIES, count, |case| {
        if !case.repairs.is_empty() {
            property(case);
        }
    });
}

/// Draws `count` programs of every family, and checks `property` on those that are [`Case::is_small`].
fn for_small(count: usize, property: impl Fn(&mut Case)) {
    for_cases(&FAMILIES, count, |case| {
        if case.is_small() {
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
