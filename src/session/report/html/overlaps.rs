//! The cells that several conflicts of a review could set. A program that gives one of them two values does not load,
//! so the page must refuse the second.

use foldhash::HashMap;

use crate::conflict::Place;
use crate::session::{Blank, Conflict, Fact, Resolution};

/// A column of a given row.
type CellPlace = (Place, usize);

/// A number for each such cell.
pub struct SharedCells(HashMap<CellPlace, usize>);

impl SharedCells {
    pub fn of(conflicts: &[Conflict]) -> SharedCells {
        let mut first_setter = HashMap::default();
        let mut shared = HashMap::default();
        for (number, conflict) in conflicts.iter().enumerate() {
            let edits = conflict.options.iter().flat_map(|option| &option.edits);
            let typed = conflict.blanks.iter().flat_map(|blank| cells_of_blank(conflict, blank));
            for cell in edits.map(|edit| (edit.fact.place, edit.column)).chain(typed) {
                if *first_setter.entry(cell).or_insert(number) != number {
                    let next = shared.len();
                    shared.entry(cell).or_insert(next);
                }
            }
        }
        SharedCells(shared)
    }

    /// The shared cells that an option sets, each with its new value as a constant of the language.
    pub fn set_by_option(&self, option: &Resolution) -> Vec<(usize, String)> {
        let edits = option.edits.iter();
        edits
            .filter_map(|edit| {
                let number = self.0.get(&(edit.fact.place, edit.column))?;
                Some((*number, edit.fact.pool().get(edit.to).to_string()))
            })
            .collect()
    }

    /// The shared cells that a typed value goes into.
    pub fn set_by_blank(&self, conflict: &Conflict, blank: &Blank) -> Vec<usize> {
        cells_of_blank(conflict, blank).filter_map(|cell| self.0.get(&cell).copied()).collect()
    }
}

/// A blank is for all the given rows of its conflict, and any option keeps, deletes or edits each of those.
fn cells_of_blank<'a>(conflict: &'a Conflict, blank: &'a Blank) -> impl Iterator<Item = CellPlace> {
    let facts = conflict.options.first().into_iter().flat_map(|option| {
        option.kept.iter().chain(&option.deleted).chain(option.edits.iter().map(|edit| &edit.fact))
    });
    let column = |fact: &Fact| (0..fact.codes().count()).find(|&at| fact.column(at) == blank.column);
    facts.filter_map(move |fact| Some((fact.place, column(fact)?)))
}
