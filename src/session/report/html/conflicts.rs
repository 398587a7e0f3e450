//! The violations that a report includes, each with as many of its rows as there is room for.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::changes::ChangeMarks;
use super::rows::{
    Dictionary, Excerpts, FIRST_ROWS, FIRST_SIDES, MOST_CELLS, MOST_CONFLICTS, MarkedColumns, Row, Side,
    cells_of,
};
use crate::clean::DecidedBy;
use crate::conflict::Place;
use crate::program::RelId;
use crate::session::report::fair_share;
use crate::session::{Fact, Summary, Suspect, Violation};

/// How many cells a report may hold beyond the first rows of its conflicts, which share them evenly.
const MOST_FURTHER_CELLS: usize = 300_000;

#[derive(Serialize)]
pub struct IncludedConflicts<'a> {
    /// How many there are, counting those that are not included.
    total: usize,
    items: Vec<Conflict<'a>>,
    /// How many rows the included conflicts leave out, and how many of those are suspect or changed.
    more_rows: usize,
    more_suspects: usize,
}

#[derive(Serialize)]
struct Conflict<'a> {
    rule: usize,
    /// By relation.
    columns: BTreeMap<usize, MarkedColumns>,
    /// The largest side comes first.
    sides: Vec<Side>,
    more_sides: usize,
    missing: &'a [String],
    derived: &'a [String],
}

/// The claim of a row to be included, the strongest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    /// It is among the first rows of one of the largest sides.
    First,
    /// It is the conflict's first suspect or changed row from some file.
    FirstOfFile,
    SuspectOrChanged,
    Involved,
}

struct Candidate<'a> {
    fact: &'a Fact,
    side: usize,
    claim: Claim,
}

/// The rows of a violation, by their claims.
struct Candidates<'a> {
    violation: &'a Violation,
    columns: BTreeMap<usize, MarkedColumns>,
    /// How many rows each side has, the largest first.
    sizes: Vec<usize>,
    rows: Vec<Candidate<'a>>,
    /// How many cells the widest row has.
    width: usize,
    /// How many of the rows are included.
    included: usize,
}

/// What is known of the rows beyond their cells.
struct Marks<'a> {
    suspects: HashMap<Place, Vec<&'a Suspect>>,
    changes: &'a ChangeMarks<'a>,
}

pub fn included<'a>(
    summary: &Summary,
    violations: &'a [Violation],
    changes: &ChangeMarks,
    dictionary: &mut Dictionary,
) -> IncludedConflicts<'a> {
    let mut marks = Marks { suspects: HashMap::default(), changes };
    for suspect in &summary.suspects {
        marks.suspects.entry(suspect.fact().place).or_default().push(suspect);
    }
    let mut chosen = with_first_rows(violations, &marks);
    let room = include_further_rows(&mut chosen, Claim::SuspectOrChanged, MOST_FURTHER_CELLS);
    include_further_rows(&mut chosen, Claim::Involved, room);
    chosen.sort_by_key(|own| {
        (Reverse(summary.constraints[own.violation.number].suspect_rows), own.violation.number)
    });

    let left_out = |claim| chosen.iter().map(|own| own.left_out(claim)).sum();
    IncludedConflicts {
        total: summary.violations(),
        more_rows: left_out(Claim::Involved),
        more_suspects: left_out(Claim::SuspectOrChanged),
        items: chosen.into_iter().map(|own| own.into_conflict(&marks, dictionary)).collect(),
    }
}

/// The violations whose first rows fit. The rules take turns, so that each has its share when the cells run out.
fn with_first_rows<'a>(violations: &'a [Violation], marks: &Marks) -> Vec<Candidates<'a>> {
    let by_rule = Vec::from_iter(violations.chunk_by(|a, b| a.number == b.number));
    let most = fair_share(&Vec::from_iter(by_rule.iter().map(|own| own.len())), MOST_CONFLICTS);
    let mut chosen = Vec::new();
    let mut cells = 0;
    for violation in (0..most).flat_map(|turn| by_rule.iter().filter_map(move |own| own.get(turn))) {
        let candidates = Candidates::of(violation, marks);
        cells += candidates.included * candidates.width;
        chosen.push(candidates);
        if cells > MOST_CELLS {
            break;
        }
    }
    chosen
}

/// Shares out `room` cells among the rows with at least this claim, and gives how many are left.
fn include_further_rows(chosen: &mut [Candidates], claim: Claim, mut room: usize) -> usize {
    let share = fair_share(&Vec::from_iter(chosen.iter().map(|own| own.left_out(claim) * own.width)), room);
    for own in chosen {
        let rows = own.left_out(claim).min(share.min(room) / own.width);
        own.included += rows;
        room -= rows * own.width;
    }
    room
}

impl<'a> Candidates<'a> {
    fn of(violation: &'a Violation, marks: &Marks) -> Candidates<'a> {
        let mut sides = Vec::from_iter(violation.sides.iter().filter(|side| !side.is_empty()));
        sides.sort_by_key(|side| Reverse(side.len()));
        let mut columns = BTreeMap::new();
        let mut files = HashSet::default();
        let mut rows = Vec::new();
        for (side, facts) in sides.iter().enumerate() {
            let id @ RelId(relation) = facts[0].place.relation;
            let marked =
                || MarkedColumns { linking: violation.linking(id), differing: violation.disputed(id) };
            let differing = &columns.entry(relation).or_insert_with(marked).differing;
            for (at, fact) in facts.iter().enumerate() {
                let is_marked = marks.is_suspect_or_changed(fact.place, differing);
                let is_first_of_file = is_marked && files.insert(fact.source().map(|(file, _)| file));
                let claim = if side < FIRST_SIDES && at < FIRST_ROWS {
                    Claim::First
                } else if is_first_of_file {
                    Claim::FirstOfFile
                } else if is_marked {
                    Claim::SuspectOrChanged
                } else {
                    Claim::Involved
                };
                rows.push(Candidate { fact, side, claim });
            }
        }
        rows.sort_by_key(|row| row.claim);
        Candidates {
            violation,
            columns,
            sizes: sides.iter().map(|side| side.len()).collect(),
            width: sides.iter().map(|side| side[0].codes().count()).max().unwrap_or(0).max(1),
            included: rows.partition_point(|row| row.claim == Claim::First),
            rows,
        }
    }

    /// How many rows with at least this claim are not included.
    fn left_out(&self, claim: Claim) -> usize {
        self.rows[self.included..].partition_point(|row| row.claim <= claim)
    }

    fn into_conflict(mut self, marks: &Marks, dictionary: &mut Dictionary) -> Conflict<'a> {
        self.rows.truncate(self.included);
        self.rows.sort_by_key(|row| (row.side, row.fact.place));
        let facts = || self.rows.iter().map(|row| row.fact);
        let new_cells = facts().flat_map(|fact| {
            marks.changes.edits(fact.place).iter().map(move |edit| (fact, edit.column, edit.codes()[1]))
        });
        let excerpts = Excerpts::of(facts().flat_map(cells_of).chain(new_cells));
        let mut sides = Vec::new();
        for own in self.rows.chunk_by(|a, b| a.side == b.side) {
            sides.push(Side {
                relation: own[0].fact.place.relation.0,
                rows: own.iter().map(|row| marks.row(row.fact, &excerpts, dictionary)).collect(),
                more: self.sizes[own[0].side] - own.len(),
            });
        }
        let more_sides = self.sizes.len() - sides.len();
        let Violation { number, missing, derived, .. } = self.violation;
        Conflict { rule: *number, columns: self.columns, sides, more_sides, missing, derived }
    }
}

impl Marks<'_> {
    fn suspects(&self, place: Place) -> &[&Suspect] {
        self.suspects.get(&place).map_or(&[], Vec::as_slice)
    }

    /// Whether the row is so as a whole, or in one of these columns.
    fn is_suspect_or_changed(&self, place: Place, columns: &[usize]) -> bool {
        self.suspects(place).iter().any(|cell| cell.column.is_none_or(|column| columns.contains(&column)))
            || self.changes.edits(place).iter().any(|edit| columns.contains(&edit.column))
            || self.changes.deleted.contains(&place)
    }

    fn row(&self, fact: &Fact, excerpts: &Excerpts, dictionary: &mut Dictionary) -> Row {
        let mut row = dictionary.row(fact, excerpts);
        row.deleted = self.changes.deleted.contains(&fact.place);
        for edit in self.changes.edits(fact.place) {
            row.edits.insert(edit.column, dictionary.cell((fact, edit.column, edit.codes()[1]), excerpts));
            if edit.decided_by() == DecidedBy::Tie {
                row.ties.insert(edit.column);
            }
        }
        let mut files = HashSet::default();
        for cell in self.suspects(fact.place) {
            if !row.suspect.contains(&cell.column) {
                row.suspect.push(cell.column);
            }
            if Some(cell.source()) != fact.source() && files.insert(cell.source().0) {
                row.repeats.push(dictionary.source(cell.source()));
            }
        }
        row
    }
}
