//! The violations that a report includes, each as a few of its rows.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::changes::ChangeMarks;
use super::shown;
use crate::conflict::Place;
use crate::program::RelId;
use crate::session::report::fair_share;
use crate::session::{Fact, Summary, Violation};
use crate::table::Value;

/// How many conflicts and cells one report may hold. The rules share both evenly.
const MOST_CONFLICTS: usize = 10_000;
const MOST_CELLS: usize = 600_000;
/// How many sides of a conflict are included, and how many rows of each.
const MOST_SIDES: usize = 12;
const MOST_ROWS: usize = 3;

#[derive(Default, Serialize)]
pub struct IncludedConflicts<'a> {
    /// For each rule, how many conflicts it has, counting those that are not included.
    totals: Vec<usize>,
    items: Vec<Conflict<'a>>,
    /// The texts of the cells, each once.
    words: Vec<Option<String>>,
    /// The name and the columns of each relation, by its number.
    relations: BTreeMap<usize, (&'a str, Vec<&'a str>)>,
}

#[derive(Serialize)]
struct Conflict<'a> {
    rule: usize,
    /// By relation.
    columns: BTreeMap<usize, MarkedColumns>,
    /// The largest side comes first.
    sides: Vec<Side<'a>>,
    more_sides: usize,
    missing: &'a [String],
    derived: &'a [String],
}

#[derive(Serialize)]
struct MarkedColumns {
    linking: Vec<usize>,
    differing: Vec<usize>,
}

#[derive(Serialize)]
struct Side<'a> {
    relation: usize,
    rows: Vec<IncludedRow<'a>>,
    more: usize,
}

#[derive(Serialize)]
struct IncludedRow<'a> {
    at: Option<(&'a str, usize)>,
    /// Each cell as a position in `words`. The new values in `edits` are such positions too.
    cells: Vec<usize>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    edits: BTreeMap<usize, usize>,
    /// The suspect columns, where null is the whole row.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    suspect: Vec<Option<usize>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    deleted: bool,
}

struct ConflictsBuilder<'a, 'c> {
    included: IncludedConflicts<'a>,
    /// The position in `words` of each value that is there.
    numbers: HashMap<Value, usize>,
    suspects: HashSet<(Place, Option<usize>)>,
    changes: &'c ChangeMarks<'c>,
}

pub fn included<'a>(
    summary: &Summary,
    violations: &'a [Violation],
    changes: &ChangeMarks,
) -> IncludedConflicts<'a> {
    let totals = Vec::from_iter(summary.constraints.iter().map(|rule| rule.violations));
    let most = fair_share(&totals, MOST_CONFLICTS);
    let suspects = summary.suspects.iter().map(|cell| (cell.fact().place, cell.column)).collect();
    let included = IncludedConflicts { totals, ..IncludedConflicts::default() };
    let mut builder = ConflictsBuilder { included, numbers: HashMap::default(), suspects, changes };
    let by_rule = Vec::from_iter(violations.chunk_by(|a, b| a.number == b.number));
    let mut cells = 0;
    // The rules take turns, so that each has its share when the cells run out.
    for violation in (0..most).flat_map(|turn| by_rule.iter().filter_map(move |own| own.get(turn))) {
        let conflict = builder.conflict(violation);
        cells += conflict.sides.iter().flat_map(|side| &side.rows).map(|row| row.cells.len()).sum::<usize>();
        builder.included.items.push(conflict);
        if cells > MOST_CELLS {
            break;
        }
    }
    builder
        .included
        .items
        .sort_by_key(|item| (std::cmp::Reverse(summary.constraints[item.rule].suspect_rows), item.rule));
    builder.included
}

impl<'a> ConflictsBuilder<'a, '_> {
    fn conflict(&mut self, violation: &'a Violation) -> Conflict<'a> {
        let mut all_sides: Vec<&Vec<Fact>> = violation.sides.iter().filter(|side| !side.is_empty()).collect();
        all_sides.sort_by_key(|side| std::cmp::Reverse(side.len()));
        let mut columns = BTreeMap::new();
        let mut sides = Vec::new();
        for &facts in all_sides.iter().take(MOST_SIDES) {
            let first = &facts[0];
            let id @ RelId(relation) = first.place.relation;
            let names =
                || (first.relation(), (0..first.codes().count()).map(|at| first.column(at)).collect());
            self.included.relations.entry(relation).or_insert_with(names);
            columns.entry(relation).or_insert_with(|| MarkedColumns {
                linking: violation.linking(id),
                differing: violation.disputed(id),
            });
            let rows: Vec<IncludedRow> = facts.iter().take(MOST_ROWS).map(|fact| self.row(fact)).collect();
            sides.push(Side { relation, more: facts.len() - rows.len(), rows });
        }
        let more_sides = all_sides.len() - sides.len();
        let Violation { number, missing, derived, .. } = violation;
        Conflict { rule: *number, columns, sides, more_sides, missing, derived }
    }

    fn row(&mut self, fact: &'a Fact) -> IncludedRow<'a> {
        let mut word = |code: Value| {
            *self.numbers.entry(code).or_insert_with(|| {
                self.included.words.push(shown(&fact.pool().get(code)));
                self.included.words.len() - 1
            })
        };
        let cells = Vec::from_iter(fact.codes().map(&mut word));
        let edits = (0..cells.len())
            .filter_map(|at| Some((at, word(self.changes.edited.get(&(fact.place, at))?.codes()[1]))));
        let columns = (0..cells.len()).map(Some).chain([None]);
        IncludedRow {
            at: fact.source(),
            edits: edits.collect(),
            suspect: columns.filter(|&column| self.suspects.contains(&(fact.place, column))).collect(),
            deleted: self.changes.deleted.contains(&fact.place),
            cells,
        }
    }
}
