//! Listing repairs, a component at a time.

use super::space::Listed;
use super::{Oracle, Selection, Solver, Space, construct};
use crate::budget::Budget;
use crate::conflict::{Instance, Node, Part, Theory};
use crate::error::Result;
use crate::tuning::Threshold;

/// Finds each repair of a theory once, as its set of changes.
pub(super) struct Finder<'t>(Solver<'t>);

impl<'t> Finder<'t> {
    pub fn new(theory: &'t Theory, selection: Selection, budget: &'t Budget) -> Result<Finder<'t>> {
        Solver::for_keeping(theory, selection, budget).map(Finder)
    }

    /// No other repair makes all the changes of this one.
    fn rule_out(&mut self, changes: &[Node]) {
        let unchanged = Vec::from_iter(changes.iter().map(|&fact| self.0.unchanged(fact)));
        self.0.sat().require(unchanged);
    }

    pub fn next(&mut self) -> Result<Option<Vec<Node>>> {
        let changes = self.0.solve(&[])?.then(|| self.0.changes());
        changes.iter().for_each(|changes| self.rule_out(changes));
        Ok(changes)
    }
}

/// The repairs of a small component, each as the facts that it has, unless there are too many.
pub(super) fn listed(space: &Space, component: usize, budget: &Budget) -> Result<Option<Listed>> {
    let most = Threshold::ComponentRepairs.get();
    if space.components().nodes(component).len() > 16 * most {
        return Ok(None);
    }
    if let Some(known) = space.listed().get(&component) {
        return Ok(known.clone());
    }
    let part = space.part(&[component]);
    let (mut finder, mut repairs) =
        (Finder::new(&part.theory, space.selection_of(component), budget)?, Vec::new());
    while repairs.len() <= most
        && let Some(changes) = finder.next()?
    {
        repairs.push(
            part.global(
                part.theory
                    .facts()
                    .filter(|&fact| part.theory.is_given(fact) != changes.binary_search(&fact).is_ok()),
            ),
        );
    }
    let repairs = (repairs.len() <= most).then(|| repairs.into());
    Ok(space.listed().entry(component).or_insert(repairs).clone())
}

/// One component as a digit of an odometer.
struct Digit {
    part: Part,
    selection: Selection,
    found: Vec<Vec<Node>>,
    has_all: bool,
    shown: usize,
}

impl Digit {
    /// Finds up to as many repairs again as it has, so that the solvers that it starts are few.
    fn find_more(&mut self, budget: &Budget) -> Result<()> {
        let mut finder = Finder::new(&self.part.theory, self.selection, budget)?;
        self.found.iter().for_each(|changes| finder.rule_out(changes));
        for _ in 0..self.found.len().max(4) {
            let next = finder.next()?;
            self.has_all = next.is_none();
            let Some(changes) = next else { break };
            self.found.push(changes);
        }
        Ok(())
    }
}

/// Every repair once, starting with the default one. A component is not looked at until it must turn.
#[derive(Default)]
pub struct Repairs {
    current: Option<Instance>,
    components: Vec<usize>,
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
        if self.digits.is_empty() {
            self.components = space.unsettled_components().collect();
        }
        for (at, &component) in self.components.iter().enumerate() {
            if at == self.digits.len() {
                let (part, selection) = (space.part(&[component]), space.selection_of(component));
                let found = vec![part.theory.changes(&part.restrict(instance)).collect()];
                self.digits.push(Digit { part, selection, found, has_all: false, shown: 0 });
            }
            let digit = &mut self.digits[at];
            if digit.shown + 1 == digit.found.len() && !digit.has_all {
                digit.find_more(budget)?;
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
