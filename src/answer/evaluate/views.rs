//! Views, a stratum at a time. Recursive ones run semi-naively; each of their rows gets an event whose
//! derivations may lead back to it.

use super::{Evaluator, Round};
use crate::answer::lineage::Event;
use crate::datalog::Frame;
use crate::error::Result;
use crate::program::{Atom, Formula, RelId, Var, ViewRule};
use crate::table::{RowSet, Table};
use crate::tuning::Shortcut;

impl Evaluator<'_, '_> {
    /// Evaluates the views that `formula` reads, and those that they read.
    pub(super) fn prepare_views(&mut self, formula: &Formula) -> Result<()> {
        let program = self.context.database.program;
        let (schema, dependencies) = (&program.schema, &program.dependencies);
        let mut read = Vec::new();
        formula.each_atom(false, &mut |atom, _| {
            read.extend(schema[atom.relation].is_view.then_some(atom.relation))
        });
        for stratum in dependencies.strata(&read).into_iter().filter(|stratum| schema[stratum[0]].is_view) {
            let rules: Vec<&ViewRule> =
                program.views.iter().filter(|rule| stratum.contains(&rule.view)).collect();
            if dependencies.is_recursive(stratum[0]) {
                self.recurse(stratum, &rules)?
            } else {
                self.unite(stratum[0], &rules)?
            }
        }
        Ok(())
    }

    /// The rows that one rule derives, and their events.
    fn derive(&mut self, rule: &ViewRule) -> Result<super::Annotated> {
        let found = self
            .bindings(&rule.body, None, &rule.body.free)
            .map_err(|error| error.at(&rule.span, "in this view"))?;
        let frame = Frame {
            vars: (0..rule.outputs.len()).map(Var).collect(),
            table: found.frame.columns(&rule.outputs),
        };
        Ok(super::Annotated::new(frame, found.events))
    }

    fn unite(&mut self, view: RelId, rules: &[&ViewRule]) -> Result<()> {
        let mut union = self.derive(rules[0])?;
        for rule in &rules[1..] {
            union.append(self.derive(rule)?);
            union = union.merged(self.lineage);
        }
        self.views.insert(view, (union.frame.table, union.events.to_vec()));
        Ok(())
    }

    fn recurse(&mut self, stratum: Vec<RelId>, rules: &[&ViewRule]) -> Result<()> {
        let (mut sets, first) = (foldhash::HashMap::default(), self.lineage.len());
        // Each atom of a growing view, with its rule and how many rows it has seen.
        let mut atoms: Vec<(&ViewRule, *const Atom, RelId, usize)> = Vec::new();
        for &rule in rules {
            self.views.insert(rule.view, (Table::empty(rule.outputs.len()), Vec::new()));
            rule.body.each_atom(false, &mut |atom, _| {
                atoms.extend(stratum.contains(&atom.relation).then_some((
                    rule,
                    std::ptr::from_ref(atom),
                    atom.relation,
                    0,
                )));
            });
        }
        self.round = Some(Round { growing: stratum, ..Round::default() });
        for rule in rules {
            self.grow(rule, sets.entry(rule.view).or_default())?;
        }
        while atoms.iter().any(|(_, _, read, seen)| *seen < self.views[read].0.len) {
            for (rule, atom, read, seen) in &mut atoms {
                let fresh = *seen..self.views[read].0.len;
                *seen = fresh.end;
                if let Some(round) = self.round.as_mut().filter(|_| !fresh.is_empty()) {
                    round.delta = Some((*atom, fresh));
                    self.grow(rule, sets.entry(rule.view).or_default())?;
                }
            }
        }
        self.round = None;
        if Shortcut::ShortChains.is_on() {
            self.lineage.shorten(first, self.views.values_mut().flat_map(|(_, events)| events));
        }
        Ok(())
    }

    fn grow(&mut self, rule: &ViewRule, set: &mut RowSet) -> Result<()> {
        let found = self.derive(rule)?;
        let (table, events) = self.views.get_mut(&rule.view).expect("the stratum has been started");
        self.context
            .budget
            .admit(table.len + found.len(), "a recursive view")
            .map_err(|error| error.at(&rule.span, "in this view"))?;
        for (row, &derivation) in found.events.iter().enumerate() {
            match set.find(table, found.frame.table.row(row)) {
                Some(known) => self.lineage.derive(events[known], derivation),
                None => {
                    table.push(found.frame.table.row(row));
                    events.push(if derivation == Event::TRUE {
                        derivation
                    } else {
                        self.lineage.recursive(derivation)
                    });
                    set.catch_up(table);
                }
            }
        }
        Ok(())
    }
}
