//! What a repair changes, as the report lists it and as it marks the rows of the conflicts.

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::{CELL_LENGTH, shown};
use crate::conflict::Place;
use crate::session::report::repair::{grounds, starts_of_runs};
use crate::session::{AnyRepair, Change, ChangeList, Edit};
use crate::syntax::abridged;

const MOST_CHANGES: usize = 20_000;

/// The cells and the rows that a repair changes. A check has none.
#[derive(Default)]
pub struct ChangeMarks<'a> {
    /// By fact and column.
    pub edited: HashMap<(Place, usize), &'a Edit>,
    pub deleted: HashSet<Place>,
}

/// The changes that the report includes: the first of each kind in each relation.
#[derive(Serialize)]
pub struct IncludedChanges<'a> {
    total: usize,
    items: Vec<IncludedChange<'a>>,
}

#[derive(Serialize)]
struct IncludedChange<'a> {
    kind: &'static str,
    at: Option<(&'a str, usize)>,
    column: Option<&'a str>,
    from: Option<String>,
    to: Option<String>,
    rule: Option<usize>,
    grounds: Option<String>,
}

impl<'a> ChangeMarks<'a> {
    pub fn of(repair: &'a AnyRepair) -> ChangeMarks<'a> {
        ChangeMarks {
            edited: repair.edits().iter().map(|edit| ((edit.fact().place, edit.column), edit)).collect(),
            deleted: repair.deletions().iter().map(|fact| fact.place).collect(),
        }
    }
}

pub fn included<'a>(changes: &'a ChangeList) -> IncludedChanges<'a> {
    let runs = starts_of_runs(changes, &changes.sections(), MOST_CHANGES);
    let positions = runs.into_iter().flat_map(|run| run.shown);
    IncludedChanges { total: changes.len(), items: positions.map(|at| item(changes.get(at))).collect() }
}

fn item(change: Change) -> IncludedChange {
    let fact = || Some(abridged(&change.fact.to_string(), CELL_LENGTH));
    let [from, to] = match (change.edit, change.target) {
        (Some(edit), _) => edit.data().map(|datum| shown(&datum)),
        (None, Some((file, line))) => [None, Some(format!("into {file}:{line}"))],
        _ if change.kind.adds_a_fact() => [None, fact()],
        _ => [fact(), None],
    };
    let column = change.edit.map(Edit::column);
    let grounds = change.edit.and_then(grounds);
    IncludedChange {
        kind: change.kind.name(),
        at: change.source,
        column,
        from,
        to,
        rule: change.constraint,
        grounds,
    }
}
