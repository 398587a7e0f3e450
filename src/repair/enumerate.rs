//! Listing and counting repairs, a component at a time.

use std::collections::BTreeMap;

use foldhash::HashMap;
use num_bigint::BigUint;
use rayon::prelude::*;

use super::encode::Encoding;
use super::{Semantics, Space, construct};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Part, Theory};
use crate::error::Result;

/// Finds each repair of a theory once, as its set of changes.
struct Finder(Encoding);

impl Finder {
    fn new(theory: &Theory, semantics: Semantics, budget: &Budget) -> Result<Finder> {
        Encoding::of_repairs(theory, semantics, budget).map(Finder)
    }

    /// No other repair makes all the changes of this one.
    fn rule_out(&mut self, changes: &[Node]) {
        self.0.sat.require(changes.iter().map(|fact| self.0.unchanged[fact.at()]));
    }

    fn next(&mut self) -> Result<Option<Vec<Node>>> {
        let changes = self.0.sat.solve(&[])?.then(|| self.0.changes());
        changes.iter().for_each(|changes| self.rule_out(changes));
        Ok(changes)
    }
}

/// One component as a digit of an odometer.
struct Digit {
    part: Part,
    /// Dropped once it has found them all.
    finder: Option<Finder>,
    found: Vec<Vec<Node>>,
    shown: usize,
}

/// Every repair once, starting with the default one. A component is not looked at until it must turn.
#[derive(Default)]
pub struct Repairs {
    current: Option<Instance>,
    digits: Vec<Digit>,
}

impl Repairs {
    /// Not to be called again after it has given `None`.
    pub fn next(&mut self, space: &Space, budget: &Budget) -> Result<Option<&Instance>> {
        budget.check()?;
        let Some(instance) = &mut self.current else {
            self.current = Some(construct(space, None, budget)?);
            return Ok(self.current.as_ref());
        };
        for component in 0..space.components().len() {
            if component == self.digits.len() {
                let part = space.part(&[component]);
                let local: Instance =
                    part.theory.facts().map(|fact| instance[part.nodes[fact.at()].at()]).collect();
                let first: Vec<Node> = part.theory.changes(&local).collect();
                let mut finder = Finder::new(&part.theory, space.semantics, budget)?;
                finder.rule_out(&first);
                self.digits.push(Digit { part, finder: Some(finder), found: vec![first], shown: 0 });
            }
            let digit = &mut self.digits[component];
            if let Some(finder) = &mut digit.finder {
                match finder.next()? {
                    Some(changes) => digit.found.push(changes),
                    None => digit.finder = None,
                }
            }
            let next = (digit.shown + 1) % digit.found.len();
            for fact in digit.found[digit.shown].iter().chain(&digit.found[next]) {
                instance[digit.part.nodes[fact.at()].at()] ^= true;
            }
            digit.shown = next;
            if next > 0 {
                return Ok(self.current.as_ref());
            }
        }
        Ok(None)
    }
}

/// The product over the components. A lone group has one repair for each class, and components
/// that look alike are listed once.
pub fn count(space: &Space, budget: &Budget) -> Result<BigUint> {
    let mut powers: BTreeMap<u64, u32> = BTreeMap::new();
    let mut shapes = HashMap::default();
    for component in 0..space.components().len() {
        budget.check()?;
        match space.components().lone_group(space.lone_groups(), component) {
            Some(group) => *powers.entry(space.theory.classes(group).len() as u64).or_default() += 1,
            None => *shapes.entry(space.part(&[component]).theory.clauses).or_insert(0) += 1,
        }
    }
    let listed = Vec::from_iter(shapes).into_par_iter().map(|(clauses, times)| {
        let (mut finder, mut found) = (Finder::new(&clauses.into(), space.semantics, budget)?, 0);
        while finder.next()?.is_some() {
            found += 1;
        }
        Ok((found, times))
    });
    for (found, times) in listed.collect::<Result<Vec<_>>>()? {
        *powers.entry(found).or_default() += times;
    }
    Ok(powers.into_iter().map(|(base, times)| BigUint::from(base).pow(times)).product())
}
