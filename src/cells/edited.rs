//! All the cheapest ways to edit the cells of a database.

use super::block::{Block, Links};
use super::choices::{Choices, OptionId};
use super::clusters::BlockSearch;
use super::dependencies::Dependencies;
use super::plan::{FilledCell, Plan};
use super::tally::{Voters, Weights};
use super::votes::Votes;
use crate::budget::Budget;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::RelId;
use crate::table::{Column, Pool, Table, Value};

pub struct CellEdits {
    pub choices: Choices,
    /// It is `None` for a relation whose rows vote on nothing.
    pub relations: Vec<Option<EditedRelation>>,
}

pub struct EditedRelation {
    pub votes: Votes,
    /// The given rows, with the edits that every repair makes. An open cell has its given value.
    pub settled: Table,
    /// For each column, the values of its *open* cells, which differ between repairs. Those of one cell are next to
    /// each other, and each repair takes the option of exactly one of them.
    pub open: Vec<Vec<OpenValue>>,
    /// The rows that a bounded search has given up on. Their versions may disagree with those of other rows.
    pub tangled: Vec<u32>,
}

/// The value that a cell has in the repairs that take an option.
#[derive(Clone, Copy)]
pub struct OpenValue {
    pub row: u32,
    pub value: Value,
    pub option: OptionId,
}

/// The parts of an [`EditedRelation`] that grow as its blocks are solved.
struct EditBuilder<'a> {
    settled: Table,
    open: Vec<Vec<OpenValue>>,
    choices: &'a mut Choices,
}

impl CellEdits {
    pub fn of(database: Database, weights: &Weights, budget: &Budget) -> Result<CellEdits> {
        let mut choices = Choices::default();
        let mut relations = Vec::new();
        for id in database.program.schema.ids() {
            relations.push(EditedRelation::of(database, id, weights, &mut choices, budget)?);
        }
        Ok(CellEdits { choices, relations })
    }
}

impl EditedRelation {
    fn of(
        database: Database,
        id: RelId,
        weights: &Weights,
        choices: &mut Choices,
        budget: &Budget,
    ) -> Result<Option<EditedRelation>> {
        let dependencies = Dependencies::of(database.program, id);
        if dependencies.all.is_empty() {
            return Ok(None);
        }
        let Database { tables, pool, .. } = database;
        let table = &tables[id.0];
        let voters = Voters::of(database, id, weights, budget)?;
        let votes = Votes::of(dependencies, table, &voters, pool, budget)?;
        EditedRelation::of_votes(votes, None, choices, pool, budget).map(Some)
    }

    /// `most_ways` [bounds the search](BlockSearch::most_ways).
    pub fn of_votes(
        votes: Votes,
        most_ways: Option<usize>,
        choices: &mut Choices,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<EditedRelation> {
        let table = votes.terms.project(&Vec::from_iter(0..votes.dependencies.width));
        let mut tangled = Vec::new();
        let links = Links::of(&votes.dependencies);
        let open = vec![Vec::new(); table.columns.len()];
        let mut builder = EditBuilder { settled: table, open, choices };
        for block in &Block::all(&votes.dependencies, &links) {
            budget.check()?;
            if block.has_lone_votes(&votes.dependencies) {
                for &dependency in &block.dependencies {
                    builder.add_lone_votes(&votes, dependency);
                }
                continue;
            }
            let constraint = votes.dependencies.all[block.dependencies[0]].constraint;
            let search = BlockSearch { votes: &votes, links: &links, block, most_ways, pool, budget };
            for plan in search.plans(&mut tangled)? {
                builder.add_plan(&plan, constraint);
            }
        }
        let EditBuilder { settled, open, .. } = builder;
        Ok(EditedRelation { votes, settled, open, tangled })
    }

    /// The values of open cells that are not the given ones, each after its column.
    pub fn open_edits(&self) -> impl Iterator<Item = (usize, OpenValue)> + Clone {
        let columns = self.open.iter().enumerate();
        let values = columns.flat_map(|(column, open)| open.iter().map(move |&own| (column, own)));
        values.filter(|(column, open)| open.value != self.settled.columns[*column][open.row as usize])
    }

    /// The version of each given row, in the repair that takes the options for which `is_taken` holds.
    pub fn versions(&self, is_taken: impl Fn(OptionId) -> bool) -> Table {
        let mut table = self.settled.clone();
        for (column, open) in table.columns.iter_mut().zip(&self.open) {
            for OpenValue { row, value, .. } in open.iter().filter(|open| is_taken(open.option)) {
                set(column, *row, *value);
            }
        }
        table
    }
}

impl EditBuilder<'_> {
    /// A lone vote needs no search: all its rows take its winner, and a tie is a choice.
    fn add_lone_votes(&mut self, votes: &Votes, number: usize) {
        let dependency = &votes.dependencies.all[number];
        let column = dependency.right[0];
        let given = &votes.terms.columns[column];
        for vote in votes.shared(number) {
            let winners = votes.winners(vote);
            if let [winner] = *winners {
                for &row in votes.members(vote) {
                    set(&mut self.settled.columns[column], row, given[winner as usize]);
                }
            } else if !winners.is_empty() {
                let choice = self.choices.add_choice(None, dependency.constraint);
                let first = self.choices.option_count() as u32;
                for _ in winners {
                    self.choices.add_option(choice, |_, _| ());
                }
                for &row in votes.members(vote) {
                    let options = winners.iter().zip((first..).map(OptionId));
                    let open = options.map(|(&winner, option)| OpenValue {
                        row,
                        value: given[winner as usize],
                        option,
                    });
                    self.open[column].extend(open);
                }
            }
        }
    }

    fn add_plan(&mut self, plan: &Plan, constraint: usize) {
        for cell in &plan.cells {
            set(&mut self.settled.columns[cell.column as usize], cell.row, cell.value);
        }
        let mut cells = Vec::new();
        add_forks(plan, None, constraint, self.choices, &mut cells);
        cells.sort_unstable();
        for values in cells.chunk_by(|(a, _), (b, _)| (a.column, a.row) == (b.column, b.row)) {
            let (FilledCell { column, row, value }, _) = values[0];
            if values.iter().all(|(cell, _)| cell.value == value) {
                set(&mut self.settled.columns[column as usize], row, value);
            } else {
                let open = values.iter().map(|&(cell, option)| OpenValue { row, value: cell.value, option });
                self.open[column as usize].extend(open);
            }
        }
    }
}

/// Makes a choice of each fork of a plan, and lists the cells of the options.
fn add_forks(
    plan: &Plan,
    parent: Option<OptionId>,
    constraint: usize,
    choices: &mut Choices,
    cells: &mut Vec<(FilledCell, OptionId)>,
) {
    for fork in &plan.forks {
        let choice = choices.add_choice(parent, constraint);
        for plan in &fork.options {
            choices.add_option(choice, |choices, option| {
                cells.extend(plan.cells.iter().map(|&cell| (cell, option)));
                add_forks(plan, Some(option), constraint, choices, cells);
            });
        }
    }
}

/// A column is copied only once a cell of it changes.
#[inline]
fn set(column: &mut Column, row: u32, value: Value) {
    if column[row as usize] != value {
        Column::make_mut(column)[row as usize] = value;
    }
}
