//! Whether some cell repair has exactly the facts of a consistent candidate, and why none has.
//!
//! That is so if one repair meets these *demands*:
//!
//! - Each given row of an edited relation is deleted, or its version is a fact of the candidate.
//! - Each fact of the candidate in such a relation is the version of a row that stays, or is inserted.
//! - It inserts nothing else there, and agrees with the candidate on the other relations.

use super::Space;
use super::demands::{Condition, clashing, some_repair_meets};
use crate::budget::Budget;
use crate::cells::{CellRepairs, EditedRelation, Matches, OptionId};
use crate::conflict::{Node, Place};
use crate::error::Result;
use crate::program::RelId;
use crate::table::{Lists, Lookup, NONE, Rows, Table};

pub enum CellFlaw {
    /// No repair deletes these given rows, and the candidate has none of their versions.
    LacksRows(Vec<Place>),
    /// These rows of the candidate are no versions, and no repair inserts them.
    InventsFacts(Vec<Place>),
    /// No one way to settle the ties gives these rows of the candidate.
    MixesTies(Vec<Place>),
    /// It deletes, inserts or derives more than a repair does.
    NotMinimal,
}

/// What a demand is about.
#[derive(Clone, Copy)]
enum Subject {
    /// A given row, and the first row of the candidate that it may become, if there is any.
    Given(Place, Option<usize>),
    /// A row of the candidate.
    Fact(Place),
    Other,
}

#[derive(Default)]
struct Demands {
    conditions: Vec<Condition>,
    subjects: Vec<Subject>,
}

/// One edited relation beside its table in the candidate.
struct Comparison<'a> {
    relation: RelId,
    cells: &'a CellRepairs,
    matches: Matches<'a>,
    /// For each given row, the facts of which a repair has one unless it deletes the row.
    kept_by: Lists<Node>,
}

/// The flaw of a consistent candidate, or `None` if it is a repair. `others` has the facts of the relations that are not
/// edited, each with whether the candidate has it. It is `None` if the candidate changes more there than those.
pub fn cell_flaw(
    space: &Space,
    cells: &CellRepairs,
    candidate: &[Table],
    others: Option<Vec<(Node, bool)>>,
    budget: &Budget,
) -> Result<Option<CellFlaw>> {
    let mut demands = Demands::default();
    for (id, (edited, table)) in cells.edits.relations.iter().zip(candidate).enumerate() {
        if let Some(edited) = edited {
            Comparison::of(RelId(id), edited, table, cells, budget)?.add_demands(table, space, &mut demands);
        }
    }
    let agrees = match others {
        Some(facts) => Condition::all(facts.into_iter().map(|(fact, has)| Condition::Fact(fact, has))),
        None => Condition::Constant(false),
    };
    demands.add(agrees, Subject::Other);
    if some_repair_meets(space, &demands.conditions, budget)? {
        return Ok(None);
    }
    Ok(Some(demands.flaw_in_cells(space, cells, budget)?.unwrap_or(CellFlaw::NotMinimal)))
}

impl<'a> Comparison<'a> {
    fn of(
        relation: RelId,
        edited: &'a EditedRelation,
        table: &'a Table,
        cells: &'a CellRepairs,
        budget: &Budget,
    ) -> Result<Comparison<'a>> {
        let deletable = cells.nodes.deletable[relation.0].iter().map(|&(row, fact)| (row as usize, fact));
        let kept_by = Lists::from_pairs(edited.settled.len, deletable);
        Ok(Comparison { relation, cells, matches: Matches::of(edited, table, budget)?, kept_by })
    }

    fn add_demands(&self, table: &Table, space: &Space, demands: &mut Demands) {
        let place = |row: usize| Place { relation: self.relation, row };
        // A fact needs no demand of its own if a row that must stay can become no other.
        let mut is_implied = vec![false; table.len];
        for (given, rows) in self.matches.rows.iter().enumerate() {
            if let ([only], []) = (rows, &self.kept_by[given]) {
                is_implied[*only as usize] = true;
            }
            let ways = rows.iter().map(|&row| self.becomes(given, row as usize));
            let subject = Subject::Given(place(given), rows.first().map(|&row| row as usize));
            demands.add(Condition::any(ways.chain([self.is_deleted(given)])), subject);
        }

        let insertions = self.insertions(table, space, demands);
        let pairs = self.matches.rows.iter().zip(0..);
        let pairs = pairs.flat_map(|(rows, given)| rows.iter().map(move |&row| (row as usize, given)));
        let sources: Lists<u32> = Lists::from_pairs(table.len, pairs);
        for row in (0..table.len).filter(|&row| !is_implied[row]) {
            let stays_as = |given: usize| Condition::all([self.becomes(given, row), self.is_kept(given)]);
            let ways = sources[row].iter().map(|&given| stays_as(given as usize));
            let inserted = insertions[row].map(|fact| Condition::Fact(fact, true));
            demands.add(Condition::any(ways.chain(inserted)), Subject::Fact(place(row)));
        }
    }

    /// For each row of the candidate, the fact that inserts it. It demands that no other is inserted.
    fn insertions(&self, table: &Table, space: &Space, demands: &mut Demands) -> Vec<Option<Node>> {
        let mut insertions = vec![None; table.len];
        let possible = &space.facts.tables[self.relation.0];
        let rows = Rows::Range(space.facts.given_rows[self.relation.0]..possible.len);
        if rows.len() == 0 {
            return insertions;
        }
        for (row, found) in rows.iter().zip(Lookup::of(table, rows.len()).find(&possible.gather(&rows))) {
            let Some(fact) = space.facts.node(self.relation, row) else { continue };
            if found == NONE {
                demands.add(Condition::Fact(fact, false), Subject::Other);
            } else {
                insertions[found as usize] = Some(fact);
            }
        }
        insertions
    }

    /// That the version of a given row is a row of the candidate, which it must match.
    fn becomes(&self, given: usize, row: usize) -> Condition {
        let is_taken = |option: OptionId| Condition::Fact(self.cells.nodes.of_option(option), true);
        let cells = self.matches.options(given, row);
        Condition::all(cells.map(|options| Condition::any(options.into_iter().map(is_taken))))
    }

    fn is_kept(&self, given: usize) -> Condition {
        match &self.kept_by[given] {
            [] => Condition::Constant(true),
            facts => Condition::any(facts.iter().map(|&fact| Condition::Fact(fact, true))),
        }
    }

    fn is_deleted(&self, given: usize) -> Condition {
        match &self.kept_by[given] {
            [] => Condition::Constant(false),
            facts => Condition::all(facts.iter().map(|&fact| Condition::Fact(fact, false))),
        }
    }
}

impl Demands {
    fn add(&mut self, condition: Condition, subject: Subject) {
        if !matches!(condition, Condition::Constant(true)) {
            self.conditions.push(condition);
            self.subjects.push(subject);
        }
    }

    /// A flaw that would remain if deletions and insertions cost nothing.
    fn flaw_in_cells(&self, space: &Space, cells: &CellRepairs, budget: &Budget) -> Result<Option<CellFlaw>> {
        let mut lacking = Vec::new();
        let mut invented = Vec::new();
        for (condition, subject) in self.conditions.iter().zip(&self.subjects) {
            match (condition, *subject) {
                (Condition::Constant(false), Subject::Given(place, _)) => lacking.push(place),
                (Condition::Constant(false), Subject::Fact(place)) => invented.push(place),
                _ => {}
            }
        }
        if !lacking.is_empty() {
            return Ok(Some(CellFlaw::LacksRows(lacking)));
        }
        if !invented.is_empty() {
            return Ok(Some(CellFlaw::InventsFacts(invented)));
        }

        let only_options = |fact: Node, is_present: bool| match cells.nodes.option(fact) {
            Some(_) => Condition::Fact(fact, is_present),
            None => Condition::Constant(true),
        };
        let on_options =
            self.conditions.iter().zip(&self.subjects).map(|(condition, subject)| match subject {
                Subject::Other => Condition::Constant(true),
                _ => condition.replacing(&only_options),
            });
        let clash: Vec<Subject> =
            clashing(space, on_options, budget)?.iter().map(|&at| self.subjects[at]).collect();
        Ok(match clash[..] {
            [] => None,
            [Subject::Given(place, _)] => Some(CellFlaw::LacksRows(vec![place])),
            [Subject::Fact(place)] => Some(CellFlaw::InventsFacts(vec![place])),
            _ => {
                let mut places: Vec<Place> =
                    clash.into_iter().filter_map(Subject::row_of_candidate).collect();
                places.sort_unstable();
                places.dedup();
                Some(CellFlaw::MixesTies(places))
            }
        })
    }
}

impl Subject {
    fn row_of_candidate(self) -> Option<Place> {
        match self {
            Subject::Given(place, row) => Some(Place { row: row?, ..place }),
            Subject::Fact(place) => Some(place),
            Subject::Other => None,
        }
    }
}
