//! Events as truth tables. Each small component is a variable, whose values are its repairs.

use foldhash::{HashMap, HashSet};

use crate::answer::Context;
use crate::answer::lineage::{Form, Lineage};
use crate::conflict::Node;
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::listed;
use crate::table::Number;
use crate::tuning::Threshold;

/// Filling one table may look at this many times as many parts of formulas as a table may have cells.
const STEPS_PER_CELL: usize = 256;

pub struct Variables {
    /// For each, its values: the facts that are asked about and that a repair has, in ascending order.
    domains: Vec<Vec<Vec<Node>>>,
    of_fact: HashMap<Node, usize>,
}

/// A cell for each choice of values in its scope. The first variable turns fastest.
pub struct Table<T> {
    pub scope: Vec<usize>,
    pub cells: Vec<T>,
}

impl<T> Table<T> {
    pub fn get(&self, values: &[usize], sizes: &[usize]) -> &T {
        &self.cells[self.scope.iter().rev().fold(0, |at, &variable| at * sizes[variable] + values[variable])]
    }
}

/// How many cells a table over these variables has, unless too many.
pub fn cells<'s>(scope: impl IntoIterator<Item = &'s usize>, sizes: &[usize]) -> Option<usize> {
    let most = Threshold::TableCells.get();
    scope
        .into_iter()
        .try_fold(1, |cells: usize, &variable| cells.checked_mul(sizes[variable]).filter(|&it| it <= most))
}

/// Sets the values of the scope to those of a cell.
pub fn assign(scope: &[usize], mut cell: usize, sizes: &[usize], values: &mut [usize]) {
    for &variable in scope {
        (values[variable], cell) = (cell % sizes[variable], cell / sizes[variable]);
    }
}

impl Variables {
    /// `None` if some component of the events has too many repairs.
    pub fn of(
        events: impl Iterator<Item = Event>,
        lineage: &Lineage,
        context: Context,
    ) -> Result<Option<Variables>> {
        let (space, components) = (context.space, context.space.components());
        let mut facts =
            Vec::from_iter(lineage.facts_of(events).into_iter().map(|fact| (components.holding(fact), fact)));
        facts.sort_unstable();
        facts.dedup();
        let mut variables = Variables { domains: Vec::new(), of_fact: HashMap::default() };
        for run in facts.chunk_by(|a, b| a.0 == b.0) {
            let asked = |has: &[Node]| {
                let mut has = Vec::from_iter(
                    has.iter().copied().filter(|&fact| run.binary_search(&(run[0].0, fact)).is_ok()),
                );
                has.sort_unstable();
                has
            };
            let mut domain = match components.lone_group(space.lone_groups(), run[0].0) {
                Some(group) => Vec::from_iter(
                    space.theory.classes(group).iter().map(|class| asked(space.theory.spread(class))),
                ),
                None => match listed(space, run[0].0, context.budget)? {
                    Some(repairs) => repairs.iter().map(|repair| asked(repair)).collect(),
                    None => return Ok(None),
                },
            };
            domain.sort_unstable();
            domain.dedup();
            variables.of_fact.extend(run.iter().map(|&(_, fact)| (fact, variables.domains.len())));
            variables.domains.push(domain);
        }
        Ok(Some(variables))
    }

    pub fn sizes(&self) -> Vec<usize> {
        self.domains.iter().map(Vec::len).collect()
    }

    /// `None` if it is too wide, too long or recursive. `values` is scratch space.
    pub fn table(
        &self,
        event: Event,
        lineage: &Lineage,
        sizes: &[usize],
        values: &mut [usize],
    ) -> Option<Table<bool>> {
        let (mut pending, mut seen, mut steps) = (vec![event.positive()], HashSet::default(), 0);
        let (mut scope, mut formulas, mut len) = (Vec::new(), Vec::new(), 1);
        while let Some(event) = pending.pop() {
            match lineage.form(event) {
                Form::Fact(fact, _) if !scope.contains(&self.of_fact[&fact]) => {
                    scope.push(self.of_fact[&fact]);
                    len = cells(&scope, sizes)?;
                }
                Form::Fact(..) | Form::Constant(_) => {}
                _ if lineage.is_recursive(event) => return None,
                _ if seen.insert(event) => {
                    formulas.push(event);
                    pending.extend(lineage.parts(event).map(Event::positive));
                }
                _ => {}
            }
            steps += 1;
            (steps * len <= STEPS_PER_CELL * Threshold::TableCells.get()).then_some(())?;
        }
        // Without a recursion, a part comes before what uses it.
        formulas.sort_unstable();
        let mut truths = vec![false; formulas.len()];
        let cell = |cell: usize| {
            assign(&scope, cell, sizes, values);
            let happens = |truths: &[bool], event: Event| match lineage.form(event) {
                Form::Constant(truth) => truth,
                Form::Fact(fact, sign) => {
                    let variable = self.of_fact[&fact];
                    self.domains[variable][values[variable]].binary_search(&fact).is_ok() == sign
                }
                _ => {
                    truths[formulas.partition_point(|&other| other < event.positive())] != event.is_negated()
                }
            };
            for (at, &formula) in formulas.iter().enumerate() {
                truths[at] = match lineage.form(formula) {
                    Form::All(parts) => parts.iter().all(|part| happens(&truths, part)),
                    Form::Any(parts) => parts.iter().any(|part| happens(&truths, part)),
                    Form::Exceeds(inequality, _) => {
                        let terms =
                            lineage.summands(inequality).iter().filter(|term| happens(&truths, term.event));
                        inequality.accepts(&terms.fold(Number::from(0), |sum, term| sum.add(&term.amount)))
                    }
                    _ => false,
                };
            }
            happens(&truths, event)
        };
        let cells = (0..len).map(cell).collect();
        Some(Table { scope, cells })
    }
}
