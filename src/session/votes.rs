//! The votes that an explanation names, as the library hands them out.

use std::sync::Arc;

use super::answers::Value;
use super::facts::{Fact, Snapshot};
use crate::cells::{DecidedCells, OpenCells};
use crate::conflict::Place;
use crate::program::RelId;
use crate::syntax::quote_name;
use crate::table::{self, Pool};

/// How the given rows that share the left side of a key or an FD have voted on its right side.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DecidingVote {
    /// The constraint's name or, if it has none, its text.
    pub constraint: Arc<str>,
    /// The `file:line` of the constraint.
    pub source: Arc<str>,
    /// The columns or expressions on the left, each with the value that the rows share.
    pub left: Vec<(String, Value)>,
    /// The column that is voted on. There are several if a preference lists them together.
    pub columns: Vec<String>,
    /// Each winner has a value for each of those. Several winners are a tie, and each repair takes one of them.
    pub winners: Vec<Vec<Value>>,
    /// How many rows have the winner, or any one of the winners.
    pub rows_for: usize,
    /// How many rows have another value than that one. Nulls do not vote.
    pub rows_against: usize,
    /// The given facts that have a winner.
    pub winning: Vec<Fact>,
    /// The given facts that have a value which lost.
    pub losing: Vec<Fact>,
    /// The text and the `file:line` of the `prefer` statement, if a value with as many rows has lost by its rank.
    pub preference: Option<(Arc<str>, Arc<str>)>,
    /// The cells of the explanation that it decides, and that some repair changes.
    pub cells: Vec<DecidedCell>,
    /// The columns of both sides.
    pub(crate) shown: Vec<usize>,
}

/// A cell of a given row, and what a vote makes of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DecidedCell {
    /// The row as it was given.
    pub fact: Fact,
    /// The name of the column.
    pub column: String,
    /// The value that was given.
    pub from: Value,
    /// The values that the cheapest edits give it.
    pub to: Vec<Value>,
}

impl DecidingVote {
    pub(super) fn of(
        DecidedCells { vote, cells }: &DecidedCells,
        relation: RelId,
        open: &OpenCells,
        snapshot: &Arc<Snapshot>,
        pool: &Pool,
    ) -> DecidingVote {
        let program = &snapshot.program;
        let votes = &open.edited.votes;
        let dependency = &votes.dependencies.all[vote.dependency as usize];
        let left_terms = votes.dependencies.left_of(vote.dependency as usize);
        let constraint = &program.constraints[dependency.constraint];
        let columns = &program.schema[relation].columns;
        let code = |term: usize, row: u32| votes.terms.columns[term][row as usize];
        let value = |code: table::Value| Value::from(pool.get(code));
        let fact = |row: usize| snapshot.fact(Place { relation, row });

        let members = votes.members(*vote);
        let quoted: Vec<String> = columns.iter().map(|column| quote_name(&column.name)).collect();
        let name = |term: usize| match votes.dependencies.computed(term) {
            Some(expr) => expr.format(&quoted, pool),
            None => columns[term].name.clone(),
        };
        let right_side = |row: u32| Vec::from_iter(dependency.right.iter().map(|&at| code(at, row)));
        let winners: Vec<Vec<table::Value>> =
            votes.winners(*vote).iter().map(|&row| right_side(row)).collect();
        let is_winner = foldhash::HashSet::from_iter(&winners);
        let mut winning = Vec::new();
        let mut losing = Vec::new();
        for &row in members {
            let side = right_side(row);
            if is_winner.contains(&side) {
                winning.push(fact(row as usize));
            } else if !side.iter().all(|code| code.is_null()) {
                losing.push(fact(row as usize));
            }
        }

        let mut changed = Vec::new();
        let mut to = Vec::new();
        for &(row, column) in cells {
            let from = code(column, row as u32);
            open.possible_values(row, column, &mut to);
            if to != [from] {
                let to = to.iter().copied().map(value).collect();
                changed.push(DecidedCell { fact: fact(row), column: name(column), from: value(from), to });
            }
        }

        let margin = votes.margin(*vote);
        let preference =
            program.preferences.for_column(relation, dependency.right[0]).filter(|_| margin.is_by_rank);
        let left_columns =
            left_terms.iter().flat_map(|&term| votes.dependencies.expr(term).vars()).map(|var| var.0);
        let mut shown: Vec<usize> = left_columns.chain(dependency.right.iter().copied()).collect();
        shown
            .extend(preference.iter().flat_map(|own| own.criteria()).flat_map(|criterion| criterion.reads()));
        shown.sort_unstable();
        shown.dedup();
        DecidingVote {
            constraint: constraint.caption().into(),
            source: constraint.span.to_string().into(),
            left: left_terms.iter().map(|&term| (name(term), value(code(term, members[0])))).collect(),
            columns: dependency.right.iter().map(|&column| name(column)).collect(),
            winners: winners.iter().map(|side| side.iter().copied().map(value).collect()).collect(),
            rows_for: margin.rows_for as usize,
            rows_against: margin.rows_against as usize,
            winning,
            losing,
            preference: preference.map(|own| (own.text.as_str().into(), own.span.to_string().into())),
            cells: changed,
            shown,
        }
    }
}
