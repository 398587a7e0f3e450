//! The rows that give no certain answer, because the query shows a cell of theirs that a free tie decides.
//!
//! A tie is *free* if it decides one column and nothing else, and gives all its rows the same value. Take a query that
//! reads a relation through one atom, unnegated, and any answer. A repair can settle each free tie in a shown column
//! for a value that this answer lacks, and that only takes witnesses away. So the certain answers are the same without
//! those rows, whose versions may be far too many to list.

use crate::cells::{CellRepairs, Choices, EditedRelation, OpenValue, OptionId};
use crate::conflict::Use;
use crate::program::{Formula, Kind, Program, Query, RelId};
use crate::repair::Space;
use crate::table::Value;
use crate::tuning::Threshold;

/// What an option does, over all the open cells.
#[derive(Clone, Copy, PartialEq)]
enum OptionEffect {
    Nothing,
    /// It gives this value to cells of this column, and to no others.
    Sets(usize, Value),
    Several,
}

/// For each given row, whether it can be left out of the search for the query's certain answers. It is empty if none
/// can, or if listing all the versions is cheap, since that also tells how many answers are possible.
pub fn never_certain(
    id: RelId,
    edited: &EditedRelation,
    query: &Query,
    program: &Program,
    space: &Space,
    cells: &CellRepairs,
) -> Vec<bool> {
    let shown = shown_columns(id, query, program);
    if shown.iter().all(|&column| edited.open[column].is_empty())
        || extra_versions(edited, &shown) <= Threshold::ExtraVersions.get()
    {
        return Vec::new();
    }
    let choices = &cells.edits.choices;
    let effects = effects(edited, choices);
    let theory = space.unwinnowed();
    let is_free = |options: &[OptionId]| {
        let is_alone = |&option: &OptionId| {
            let fact = cells.nodes.of_option(option);
            matches!(theory.uses(fact), [Use::Group(_)]) && theory.rules_with_head(fact).is_empty()
        };
        let OptionEffect::Sets(column, value) = effects[options[0].at()] else { return false };
        let is_another_value = |option: &OptionId| matches!(effects[option.at()], OptionEffect::Sets(own, other) if own == column && other != value);
        options.iter().all(is_alone) && options[1..].iter().all(is_another_value)
    };
    let is_free: Vec<bool> = choices.options().iter().map(is_free).collect();
    let mut is_never_certain = vec![false; edited.settled.len];
    for OpenValue { row, option, .. } in shown.iter().flat_map(|&column| &edited.open[column]) {
        is_never_certain[*row as usize] |= is_free[choices.choice_of(*option)];
    }
    is_never_certain
}

/// The columns whose cells are outputs of the query. There are none unless it reads the relation through just one
/// atom, which is one of its conjuncts.
fn shown_columns(id: RelId, query: &Query, program: &Program) -> Vec<usize> {
    let mut atom_count = 0;
    for body in program.bodies(query) {
        body.each_atom(false, &mut |atom, _| atom_count += usize::from(atom.relation == id));
    }
    // Whether the first rows in some order are in doubt depends on the possible ones.
    if atom_count != 1 || query.has_ranges() || query.cuts_its_order() {
        return Vec::new();
    }
    let outputs = query.plain_vars();
    let mut shown = Vec::new();
    for Formula { kind, .. } in query.body.clone().opened() {
        if let Kind::Atom(atom) = kind
            && atom.relation == id
        {
            let is_shown =
                |&column: &usize| atom.terms[column].var().is_some_and(|var| outputs.contains(&var));
            shown.extend((0..program.schema[id].columns.len()).filter(is_shown));
        }
    }
    shown
}

/// At most how many versions the rows have in some columns, beyond one each.
fn extra_versions(edited: &EditedRelation, columns: &[usize]) -> usize {
    let mut versions = vec![1_usize; edited.settled.len];
    for &column in columns {
        for values in edited.open[column].chunk_by(|a, b| a.row == b.row) {
            let count = &mut versions[values[0].row as usize];
            *count = count.saturating_mul(values.len());
        }
    }
    versions.into_iter().fold(0, |total, count| total.saturating_add(count - 1))
}

fn effects(edited: &EditedRelation, choices: &Choices) -> Vec<OptionEffect> {
    let mut effects = vec![OptionEffect::Nothing; choices.option_count()];
    for (column, open) in edited.open.iter().enumerate() {
        for &OpenValue { value, option, .. } in open {
            let sets = OptionEffect::Sets(column, value);
            let effect = &mut effects[option.at()];
            *effect =
                if [OptionEffect::Nothing, sets].contains(effect) { sets } else { OptionEffect::Several };
        }
    }
    effects
}
