//! A component as a constraint network: variables, and tables over a few of them that must hold. Its
//! solutions are its repairs, one for one, so elimination can count and optimise them without listing them.

mod encode;
mod formulas;

use foldhash::{HashMap, HashSet};

use super::Selection;
use super::eliminate::{Elimination, Tables};
use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::Result;
use crate::table::{Connections, Lists};
use crate::tuning::Shortcut;
use formulas::{Formula, Formulas};

/// Its variables fall into *clusters* that share no constraint, and are often far smaller than the component.
pub struct Network {
    sizes: Vec<usize>,
    tables: Tables,
    /// For each fact, that it is present.
    facts: Vec<Formula>,
    /// For each variable.
    cluster: Vec<u32>,
    /// For each cluster.
    constraints: Lists<Formula>,
}

/// Variables, and some tables over them.
#[derive(Default)]
pub struct Excerpt {
    pub sizes: Vec<usize>,
    /// Each solution of these is part of some repair, and each repair has one.
    pub constraints: Tables,
    /// For each fact that was asked about, in which solutions it is present.
    pub facts: Tables,
}

impl Network {
    /// `None` if there are insertions, cycles, ranks or costs, or the rules are too dense.
    pub fn of(theory: &Theory, selection: Selection, budget: &Budget) -> Result<Option<Network>> {
        let poll = budget.poll();
        let encoded = selection.allows(Shortcut::Networks).then(|| encode::encode(theory, &poll));
        poll.finish()?;
        let Some((Formulas { sizes, tables, mut required, .. }, facts)) = encoded.flatten() else {
            return Ok(None);
        };
        required.sort_unstable();
        required.dedup();
        // Only a theory without any repair requires what is false, and that belongs to no cluster.
        if required.first() == Some(&Formula::FALSE) {
            return Ok(None);
        }
        let mut sets = Connections::new(sizes.len());
        required.iter().for_each(|formula| sets.connect(tables.scopes[formula.0].iter().copied()));
        let clusters = sets.into_grouping();
        let placed =
            required.iter().map(|&formula| (clusters.ids[tables.scopes[formula.0][0]] as usize, formula));
        let constraints = Lists::deal(clusters.len(), placed);
        Ok(Some(Network { sizes, tables, facts, cluster: clusters.ids, constraints }))
    }

    /// That of all its constraints, unless a message would have more than `most` cells.
    pub fn elimination(&self, most: usize, budget: &Budget) -> Result<Option<Elimination>> {
        let mut tables = Tables::default();
        self.constraints.items().iter().for_each(|&formula| self.copy(formula, &mut tables, |same| same));
        Elimination::of(self.sizes.clone(), tables, most, budget)
    }

    /// Adds some facts to an excerpt, with the clusters that they depend on.
    pub fn quote(
        &self,
        facts: impl Iterator<Item = Node>,
        Excerpt { sizes, constraints, facts: quoted }: &mut Excerpt,
    ) {
        let (mut numbers, mut seen) = (HashMap::default(), HashSet::default());
        let mut rename = |variable: usize| {
            *numbers.entry(variable).or_insert_with(|| {
                sizes.push(self.sizes[variable]);
                sizes.len() - 1
            })
        };
        for formula in facts.map(|fact| self.facts[fact.at()]) {
            self.copy(formula, quoted, &mut rename);
            let clusters =
                self.tables.scopes[formula.0].iter().map(|&variable| self.cluster[variable] as usize);
            for &constraint in clusters.filter(|&it| seen.insert(it)).flat_map(|it| &self.constraints[it]) {
                self.copy(constraint, constraints, &mut rename);
            }
        }
    }

    fn copy(&self, Formula(at): Formula, into: &mut Tables, rename: impl FnMut(usize) -> usize) {
        into.push(self.tables.scopes[at].iter().copied().map(rename), self.tables.cells[at].iter().copied());
    }
}
