//! Notes on rows that an FD deletes, and on what would surprise under `semantics cells`.

use super::dataset::Dataset;
use super::report::counted;
use crate::cells::{CellGrounding, CellRepairs, EditedRelation, is_voted_on};
use crate::conflict::{Node, Origin, Place, Theory};
use crate::program::{Basis, Constraint, ConstraintForm, Grouped, Program, Query, RelId};
use crate::repair::Space;
use crate::syntax::{abridged, quote_name};

impl Dataset {
    /// Under a semantics of rows, notes an aggregate over a relation that loses rows to an FD. It says whether it did.
    pub(super) fn note_rows_lost_to_fd(&self, query: &Query, space: &Space) -> bool {
        let program = self.program();
        if space.cells.is_some() {
            return false;
        }
        let aggregated = program.aggregated_relations(query);
        let is_wanted = |number: usize, fd: &Grouped| {
            fd.right.is_some() && aggregated.contains(&fd.relation) && is_voted_on(fd, number, program)
        };
        let Some((constraint, relation)) = first_broken(program, space.unwinnowed(), is_wanted) else {
            return false;
        };
        self.note(format!(
            "a repair deletes the rows of {} that lose under `{}`, so this aggregate leaves them out; if the mistakes \
             are in cells, `semantics cells.` mends those and keeps the rows",
            quote_name(&program.schema[relation].name),
            abridged(constraint.caption(), 60)
        ));
        true
    }

    /// Notes what cell repairs do otherwise than the program suggests.
    pub(super) fn note_cell_repairs(&self, space: &Space) {
        let Some(cells) = &space.cells else { return };
        let others = CellGrounding::other_constraints(self.program());
        self.note_idle_ranks(space, cells, &others);
        self.note_computed_right_side(space, &others);
        for (id, edited) in self.program().schema.ids().zip(&cells.edits.relations) {
            if let Some(edited) = edited {
                self.note_cells_lost_to_key(id, edited);
            }
        }
    }

    fn note_idle_ranks(&self, space: &Space, cells: &CellRepairs, others: &Program) {
        let has_conflicts = |id: RelId| {
            let is_at_stake = match cells.edits.relations[id.0] {
                Some(_) => !cells.nodes.deletable[id.0].is_empty(),
                None => space.facts.range(id).any(|fact| space.unwinnowed().is_given(Node(fact as u32))),
            };
            // The parent of a foreign key is in its rules, and is never deleted for them.
            let may_delete = |(_, form): (usize, &ConstraintForm)| match form {
                ConstraintForm::Grouped(grouped) => grouped.relation == id,
                ConstraintForm::Rule(rule) => rule.body.iter().any(|atom| atom.relation == id),
            };
            is_at_stake && others.forms().any(may_delete)
        };
        let mut noted = Vec::new();
        for preference in self.program().preferences.all() {
            let consequence = match preference.basis {
                Basis::Over(_) => "and a vote is within one relation, so this one decides nothing".into(),
                _ if !noted.contains(&preference.relation) && has_conflicts(preference.relation) => {
                    noted.push(preference.relation);
                    let name = quote_name(&others.schema[preference.relation].name);
                    format!("and have no say in which rows of {name} the other constraints delete")
                }
                _ => continue,
            };
            self.note(format!(
                "{}: under `semantics cells`, ranks decide only votes, {consequence}",
                preference.span
            ));
        }
    }

    fn note_computed_right_side(&self, space: &Space, others: &Program) {
        let is_computed = |_, fd: &Grouped| {
            fd.right.is_some_and(|right| fd.computed.contains_key(&right))
                && others.schema[fd.relation].is_editable()
        };
        if let Some((constraint, _)) = first_broken(others, space.unwinnowed(), is_computed) {
            self.note(format!(
                "{}: `{}` has an expression on its right, which names no value for a cell, so a repair deletes the rows \
                 that break it; to have them mended, put the column itself there",
                constraint.span,
                abridged(constraint.caption(), 60)
            ));
        }
    }

    /// A cell must win the vote of its row's key too. Where that row is alone, no other value can.
    fn note_cells_lost_to_key(&self, relation: RelId, edited: &EditedRelation) {
        let found = edited.rows_held_by_key();
        let Some(first) = found.first() else { return };
        let constraints = &self.program().constraints;
        let [key, fd] = [first.key, first.fd].map(|number| abridged(constraints[number].caption(), 60));
        let Some((file, line)) = self.store().source(Place { relation, row: first.row }) else { return };
        let place =
            if found.len() > 1 { format!("{file}:{line} is the first") } else { format!("{file}:{line}") };
        self.note(format!(
            "cells become null in {} of {} ({place}), since `{key}` votes for the row's own value, and so `{fd}` cannot \
             mend it; to have them mended, drop the key, or use `repair --cells`",
            counted(found.len(), "row"),
            quote_name(&self.program().schema[relation].name),
        ));
    }
}

/// The first of the wanted keys and FDs to which every repair loses some given row, with its relation. Rows
/// that all have one key are lost to that instead. `is_wanted` gets
/// the number of the constraint. The theory must have been ground from this program.
fn first_broken<'p>(
    program: &'p Program,
    theory: &Theory,
    is_wanted: impl Fn(usize, &Grouped) -> bool,
) -> Option<(&'p Constraint, RelId)> {
    let wanted = |(number, form): (usize, &ConstraintForm)| match form {
        ConstraintForm::Grouped(grouped) if is_wanted(number, grouped) => {
            Some((&program.constraints[number], grouped.relation))
        }
        _ => None,
    };
    let by_form: Vec<_> = program.forms().map(wanted).collect();
    if by_form.iter().all(Option::is_none) {
        return None;
    }
    // A version that needs an option is absent from some repairs at no loss.
    let has_choices =
        theory.clauses.origins.last().is_some_and(|origin| origin.form == Origin::WINNOWED.form);
    let needs_option = |fact: Node| {
        has_choices
            && theory.rules_with_body(fact).any(|rule| theory.origin(rule).form == Origin::WINNOWED.form)
    };
    let has_given_row = |class: &&Node| {
        theory.members_or_self(class).iter().any(|&fact| theory.is_given(fact) && !needs_option(fact))
    };
    let is_key = |(_, form): (usize, &ConstraintForm)| matches!(form, ConstraintForm::Grouped(own) if own.right.is_none());
    let is_key: Vec<bool> = program.forms().map(is_key).collect();
    let key_group = |fact: Node| {
        let mut groups = theory.memberships(fact).map(|(group, _)| group);
        groups.find(|&group| {
            is_key.get(theory.clauses.group_origins[group as usize].form as usize) == Some(&true)
        })
    };
    let has_one_key = |group: u32| {
        let mut keys = theory.group_facts(group).map(key_group);
        is_key.contains(&true)
            && keys.next().flatten().is_some_and(|first| keys.all(|own| own == Some(first)))
    };
    theory.groups().zip(&theory.clauses.group_origins).find_map(|(group, origin)| {
        let found = (*by_form.get(origin.form as usize)?)?;
        let loses_a_row = theory.classes(group).iter().filter(has_given_row).nth(1).is_some();
        (loses_a_row && !has_one_key(group)).then_some(found)
    })
}
