//! What a repair and the updates before it change, as the report lists it and as it marks the rows of the conflicts.

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::deletions::{Cause, Reason};
use super::excerpt::{CELL_LENGTH, Excerpt};
use super::rows::{Dictionary, Source, Word, plain};
use crate::clean::DecidedBy;
use crate::conflict::Place;
use crate::session::report::repair::{grounds_without_donor, starts_of_runs};
use crate::session::{AnyRepair, Change, ChangeKind, ChangeList, Edit, UpdateList};
use crate::syntax::abridged;
use crate::table::Datum;

/// How many changes of a repair a report lists, and how many of the updates.
const MOST_CHANGES: usize = 20_000;

/// The cells and the rows that a repair changes. A check has none.
#[derive(Default)]
pub struct ChangeMarks<'a> {
    edited: HashMap<Place, Vec<&'a Edit>>,
    pub deleted: HashSet<Place>,
}

#[derive(Serialize)]
pub struct IncludedChanges<'a> {
    total: usize,
    items: Vec<IncludedChange<'a>>,
}

#[derive(Default, Serialize)]
struct IncludedChange<'a> {
    kind: &'static str,
    at: Option<Source>,
    /// The column of a changed cell, or else the relation of the row.
    name: &'a str,
    /// The old and the new value of a cell.
    #[serde(skip_serializing_if = "Option::is_none")]
    edit: Option<[Word; 2]>,
    /// The first cells of a row that is changed as a whole.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cells: Vec<Word>,
    rule: Option<usize>,
    /// What it rests on, in words that `other` ends.
    why: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    other: Option<Source>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_tie: bool,
}

impl<'a> ChangeMarks<'a> {
    pub fn of(repair: &'a AnyRepair) -> ChangeMarks<'a> {
        let mut edited: HashMap<Place, Vec<&Edit>> = HashMap::default();
        for edit in repair.edits() {
            edited.entry(edit.fact().place).or_default().push(edit);
        }
        ChangeMarks { edited, deleted: repair.deletions().iter().map(|fact| fact.place).collect() }
    }

    pub fn edits(&self, place: Place) -> &[&'a Edit] {
        self.edited.get(&place).map_or(&[], Vec::as_slice)
    }
}

/// The first changes of each kind in each relation.
pub fn of_repair<'a>(
    changes: &'a ChangeList,
    causes: &HashMap<Place, Cause>,
    dictionary: &mut Dictionary,
) -> IncludedChanges<'a> {
    let runs = starts_of_runs(changes, &changes.sections(), MOST_CHANGES);
    let positions = runs.into_iter().flat_map(|run| run.shown);
    let items = positions.map(|at| item(changes.get(at), causes, dictionary)).collect();
    IncludedChanges { total: changes.len(), items }
}

/// The first changes that `update` and `delete` statements make.
pub fn of_updates<'a>(updates: &'a UpdateList, dictionary: &mut Dictionary) -> IncludedChanges<'a> {
    let datum = |code| updates.pool().get(code);
    let mut items = Vec::new();
    for change in (0..updates.len().min(MOST_CHANGES)).map(|at| updates.get(at)) {
        items.push(IncludedChange {
            kind: change.kind,
            at: change.place.map(|source| dictionary.source(source)),
            name: change.edit.map_or(change.relation, |(column, _)| column),
            edit: change.edit.map(|(_, codes)| old_and_new(codes.map(datum), dictionary)),
            cells: first_cells(change.values.into_iter().flatten().map(datum), dictionary),
            why: format!("the statement at {}", change.statement),
            ..IncludedChange::default()
        });
    }
    IncludedChanges { total: updates.len(), items }
}

fn item<'a>(
    change: Change<'a>,
    causes: &HashMap<Place, Cause>,
    dictionary: &mut Dictionary,
) -> IncludedChange<'a> {
    let mut item = IncludedChange {
        kind: change.kind.name(),
        at: change.source.map(|source| dictionary.source(source)),
        name: change.edit.map_or(change.fact.relation(), Edit::column),
        rule: change.constraint,
        ..IncludedChange::default()
    };
    if let Some(edit) = change.edit {
        item.edit = Some(old_and_new(edit.data(), dictionary));
        item.is_tie = edit.decided_by() == DecidedBy::Tie;
        item.other = edit.donor().map(|donor| dictionary.source(donor));
        let mut parts = grounds_without_donor(edit);
        parts.extend(item.other.map(|_| "from".into()));
        item.why = parts.join(", ");
        return item;
    }
    item.cells = first_cells(change.fact.data(), dictionary);
    let (why, other) = if change.kind == ChangeKind::Delete {
        let cause = causes.get(&change.fact.place);
        item.rule = cause.map(|cause| cause.rule);
        match cause.map(|cause| cause.reason) {
            Some(Reason::Rival(rival)) => ("conflicts with", rival.source()),
            Some(Reason::Parent(parent)) => ("refers to the deleted row", parent.source()),
            Some(Reason::Alone) => ("breaks the rule by itself", None),
            Some(Reason::Missing) => ("needs a row that is missing", None),
            Some(Reason::Involved) => ("conflicts with other deleted rows", None),
            None => ("follows from other changes", None),
        }
    } else {
        (if change.target.is_some() { "the same record as" } else { "" }, change.target)
    };
    IncludedChange { why: why.into(), other: other.map(|source| dictionary.source(source)), ..item }
}

fn old_and_new(data: [Datum; 2], dictionary: &mut Dictionary) -> [Word; 2] {
    let texts = data.map(|datum| plain(&datum));
    let excerpt = Excerpt::of(texts.iter().flatten().map(String::as_str).collect());
    texts.map(|text| dictionary.word(text.map(|text| excerpt.cut(&text))))
}

/// The cells of a row, until they are as long together as one cell may be. An ellipsis stands for the rest.
fn first_cells<'d>(data: impl Iterator<Item = Datum<'d>>, dictionary: &mut Dictionary) -> Vec<Word> {
    let mut cells = Vec::new();
    let mut length = 0;
    for datum in data {
        if length > CELL_LENGTH {
            cells.push(dictionary.word(Some("…".into())));
            break;
        }
        let text = plain(&datum).map(|text| abridged(&text, CELL_LENGTH));
        length += text.as_ref().map_or(0, |text| text.chars().count()) + ", ".len();
        cells.push(dictionary.word(text));
    }
    cells
}
