//! Cell repairs: a version for each given row, and then the fewest changes of whole rows.

use std::collections::BTreeMap;

use certalog::Semantics;

use super::versions::versions;
use super::{Dependency, Fact, Instance, Program, Relation};

/// The search for the versions of one relation gives up after this many steps.
const MOST_STEPS: usize = 3000;

/// A version for each of some given facts.
type Assignment = BTreeMap<Fact, Fact>;

/// What each given fact that stays has become, and the facts that are inserted or derived.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mended {
    pub facts: Assignment,
    pub inserted: Instance,
}

impl Mended {
    pub fn instance(&self) -> Instance {
        self.facts.values().chain(&self.inserted).cloned().collect()
    }
}

/// Numbers of cells. The fields are compared in their order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    emptied_in_keys: usize,
    emptied: usize,
    changed: usize,
    nulls: usize,
}

impl Cost {
    fn of(version: &Fact, given: &Fact, key_columns: &[usize]) -> Cost {
        let mut cost = Cost::default();
        for (column, (now, was)) in version.1.iter().zip(&given.1).enumerate() {
            let is_emptied = was.is_some() && now.is_none();
            cost.emptied_in_keys += usize::from(is_emptied && key_columns.contains(&column));
            cost.emptied += usize::from(is_emptied);
            cost.changed += usize::from(was.is_some() && now != was);
            cost.nulls += usize::from(now.is_none());
        }
        cost
    }

    fn plus(self, other: Cost) -> Cost {
        Cost {
            emptied_in_keys: self.emptied_in_keys + other.emptied_in_keys,
            emptied: self.emptied + other.emptied,
            changed: self.changed + other.changed,
            nulls: self.nulls + other.nulls,
        }
    }
}

/// A given fact, and its versions with what they cost for all its rows, the cheapest first.
struct Choice {
    given: Fact,
    versions: Vec<(Cost, Fact)>,
}

/// The search for the cheapest assignments of one relation under which its voting dependencies hold.
struct Search {
    dependencies: Vec<Dependency>,
    steps: usize,
    least: Option<Cost>,
    cheapest: Vec<Assignment>,
}

impl Search {
    fn extend(&mut self, chosen: &mut Assignment, spent: Cost, open: &[Choice]) {
        self.steps += 1;
        let at_least = open.iter().map(|choice| choice.versions[0].0).fold(spent, Cost::plus);
        if self.steps > MOST_STEPS || self.least.is_some_and(|least| at_least > least) {
            return;
        }
        let Some((choice, rest)) = open.split_first() else {
            if self.least.replace(spent) != Some(spent) {
                self.cheapest.clear();
            }
            return self.cheapest.push(chosen.clone());
        };
        for (cost, version) in &choice.versions {
            let clashes = |other| self.dependencies.iter().any(|own| own.is_broken_by(version, other));
            if !chosen.values().any(clashes) {
                chosen.insert(choice.given.clone(), version.clone());
                self.extend(chosen, spent.plus(*cost), rest);
                chosen.remove(&choice.given);
            }
        }
    }
}

impl Program {
    /// All cell repairs, sorted. Two are equal if they differ only in the versions of deleted rows.
    ///
    /// It gives up if the search is long, if more than `most_assignments` are cheapest, or if the hull of one has
    /// more than `most_facts`.
    /// It finds none if no cheapest assignment can be made consistent, even where a dearer one could.
    pub fn cell_repairs(&self, most_assignments: usize, most_facts: usize) -> Option<Vec<Mended>> {
        let mut assignments = vec![Assignment::new()];
        for &relation in &self.relations {
            let own = self.cheapest_assignments(relation)?;
            if assignments.len() * own.len() > most_assignments {
                return None;
            }
            let joined =
                |one: &Assignment, other: &Assignment| one.clone().into_iter().chain(other.clone()).collect();
            assignments =
                assignments.iter().flat_map(|one| own.iter().map(|other| joined(one, other))).collect();
        }

        let mut by_cost: BTreeMap<usize, Vec<Mended>> = BTreeMap::new();
        for assignment in assignments {
            let edited = self.edited(&assignment);
            for repair in edited.ground_within(most_facts)?.repairs(&edited) {
                let cost = (&repair ^ &edited.facts).iter().map(|fact| edited.cost(fact)).sum();
                let mut facts = assignment.clone();
                facts.retain(|_, version| repair.contains(version));
                by_cost.entry(cost).or_default().push(Mended { facts, inserted: &repair - &edited.facts });
            }
        }
        let mut repairs = by_cost.into_values().next().unwrap_or_default();
        repairs.sort();
        Some(repairs)
    }

    fn cheapest_assignments(&self, relation: Relation) -> Option<Vec<Assignment>> {
        let facts = self.facts.iter().filter(|fact| fact.0 == relation);
        let dependencies = self.voting_dependencies(relation);
        if dependencies.is_empty() {
            return Some(vec![facts.map(|fact| (fact.clone(), fact.clone())).collect()]);
        }
        let votes = self.votes(relation);
        let key_columns = Vec::from_iter(self.keys(relation).iter().flat_map(Dependency::left_columns));
        let choice = |given: &Fact| {
            let priced = |version: Fact| {
                let cost = Cost::of(&version, given, &key_columns);
                let rows = self.rows().filter(|&row| row == given);
                (rows.fold(Cost::default(), |sum, _| sum.plus(cost)), version)
            };
            let mut versions = Vec::from_iter(versions(given, &votes).into_iter().map(priced));
            versions.sort();
            Choice { given: given.clone(), versions }
        };
        let mut search = Search { dependencies, steps: 0, least: None, cheapest: Vec::new() };
        search.extend(&mut Assignment::new(), Cost::default(), &Vec::from_iter(facts.map(choice)));
        (search.steps <= MOST_STEPS).then_some(search.cheapest)
    }

    /// The program whose rows are the versions, and whose repairs change the fewest of those rows.
    fn edited(&self, assignment: &Assignment) -> Program {
        let mut edited = self.without_preferences();
        edited.semantics = Semantics::Majority;
        edited.facts.clear();
        edited.repeats.clear();
        for row in self.rows() {
            edited.repeats.extend(edited.facts.replace(assignment[row].clone()));
        }
        edited
    }

    /// Whether a key makes all the rows that equal this fact one thing.
    pub fn is_identified(&self, fact: &Fact) -> bool {
        self.keys(fact.0).iter().any(|key| key.left_of(fact).is_some())
    }

    /// The number of given rows that have become this fact.
    pub fn rows_behind(&self, fact: &Fact, repair: &Mended) -> usize {
        self.rows().filter(|row| repair.facts.get(row) == Some(fact)).count()
    }
}
