//! Listing all repairs, as an odometer with one digit for each component.

use super::finder::Finder;
use super::{Selection, Space, construct};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Part};
use crate::error::Result;

/// Gives every repair once, starting with the default one. A component is not looked at until it must turn.
#[derive(Default)]
pub struct Repairs {
    current: Option<Instance>,
    components: Vec<usize>,
    /// The digits of the first of those components.
    digits: Vec<Digit>,
}

/// One component, and those of its repairs that have been found.
struct Digit {
    part: Part,
    selection: Selection,
    /// Each repair as the facts that it changes.
    found: Vec<Vec<Node>>,
    has_found_all: bool,
    /// The one that the current instance has.
    shown: usize,
}

impl Repairs {
    /// Not to be called again after it has given `None`.
    pub fn next(&mut self, space: &Space, budget: &Budget) -> Result<Option<&Instance>> {
        budget.check()?;
        let Some(instance) = &mut self.current else {
            self.current = Some(construct(space, None, budget)?);
            return Ok(self.current.as_ref());
        };
        if self.digits.is_empty() {
            self.components = space.unsettled_components().collect();
        }
        for (at, &component) in self.components.iter().enumerate() {
            if at == self.digits.len() {
                self.digits.push(Digit::new(space, component, instance));
            }
            let digit = &mut self.digits[at];
            digit.turn(instance, budget)?;
            if digit.shown > 0 {
                space.unmerge(instance);
                return Ok(self.current.as_ref());
            }
        }
        Ok(None)
    }
}

impl Digit {
    /// Its first repair is the one that `instance` has.
    fn new(space: &Space, component: usize, instance: &Instance) -> Digit {
        let part = space.part(&[component]);
        let first = part.theory.changes(&part.restrict(instance)).collect();
        let selection = space.selection_of(component);
        Digit { part, selection, found: vec![first], has_found_all: false, shown: 0 }
    }

    /// Gives `instance` the next repair of the component. After the last comes the first again.
    fn turn(&mut self, instance: &mut Instance, budget: &Budget) -> Result<()> {
        if self.shown + 1 == self.found.len() && !self.has_found_all {
            self.find_more(budget)?;
        }
        let next = (self.shown + 1) % self.found.len();
        for fact in self.found[self.shown].iter().chain(&self.found[next]) {
            instance[self.part.nodes[fact.at()].at()] ^= true;
        }
        self.shown = next;
        Ok(())
    }

    /// Finds up to as many repairs again as it has, so that it starts few solvers.
    fn find_more(&mut self, budget: &Budget) -> Result<()> {
        let mut finder = Finder::new(&self.part.theory, self.selection, budget)?;
        for changes in &self.found {
            finder.rule_out(changes);
        }
        for _ in 0..self.found.len().max(4) {
            let Some(changes) = finder.next()? else {
                self.has_found_all = true;
                break;
            };
            self.found.push(changes);
        }
        Ok(())
    }
}
