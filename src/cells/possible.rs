//! The versions that the rows of a relation may have, cut to some columns.
//!
//! Only the open cells in those columns are multiplied out.

use super::choices::{Choices, OptionId};
use super::edited::{EditedRelation, OpenValue};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::program::Relation;
use crate::table::{Column, Lists, Rows, Table, Value};

/// The most versions of one row. A limit on all of them would be reached only after much time and memory.
pub const MOST_VERSIONS: usize = 1 << 16;

pub struct PossibleRows {
    /// First come the rows that have one version. The columns that were not asked for are null.
    pub table: Table,
    /// For each of its rows, the given row that it is a version of.
    pub sources: Rows,
    /// For each of the later rows, the options that a repair takes exactly if the given row has this version.
    conditions: Lists<OptionId>,
}

/// The open cells of one column, by row.
struct OpenColumn {
    column: usize,
    values: Lists<OpenValue>,
}

/// Lists the versions of one row at a time.
struct Expansion<'a> {
    choices: &'a Choices,
    /// The open cells of the row, each with its place among the open columns.
    cells: Vec<(usize, &'a [OpenValue])>,
    /// For each open column, its value in the version at hand.
    version: Vec<Value>,
    taken: Vec<OptionId>,
    /// For each open column, its value in each version so far.
    found: Vec<Vec<Value>>,
    conditions: Lists<OptionId>,
    /// The number of versions at which to give up on the row.
    most: usize,
}

impl PossibleRows {
    /// `is_wanted` has an entry for each column. The given rows for which `is_skipped` holds get no version if
    /// they have several.
    pub fn of(
        edited: &EditedRelation,
        relation: &Relation,
        is_wanted: &[bool],
        is_skipped: impl Fn(usize) -> bool,
        choices: &Choices,
        budget: &Budget,
    ) -> Result<PossibleRows> {
        let len = edited.settled.len;
        let mut is_open = vec![false; len];
        let mut open_columns = Vec::new();
        for (column, open) in
            edited.open.iter().enumerate().filter(|(at, own)| is_wanted[*at] && !own.is_empty())
        {
            for value in open {
                is_open[value.row as usize] = true;
            }
            let values = Lists::from_pairs(len, open.iter().map(|&value| (value.row as usize, value)));
            open_columns.push(OpenColumn { column, values });
        }

        let mut sources = Rows::all(len).retain(|row| !is_open[row]);
        let settled_count = sources.len();
        let mut expansion = Expansion::new(choices, open_columns.len());
        if settled_count < len {
            let mut rows: Vec<u32> = sources.iter().map(|row| row as u32).collect();
            for (turn, row) in (0..len).filter(|&row| is_open[row] && !is_skipped(row)).enumerate() {
                if !expansion.add_row(row, &open_columns, &edited.settled) {
                    let names = expansion.cells.iter().map(|&(at, _)| open_columns[at].column);
                    return Err(too_many_versions(relation, names));
                }
                rows.resize(settled_count + expansion.conditions.len(), row as u32);
                if turn % 64 == 0 {
                    budget.admit(rows.len(), &format!("the table of the versions of `{}`", relation.name))?;
                }
            }
            sources = Rows::Listed(rows);
        }

        let nulls =
            Column::new(vec![Value::NULL; if is_wanted.contains(&false) { sources.len() } else { 0 }]);
        let cut = |(column, &is_wanted)| if is_wanted { sources.gather(column) } else { nulls.clone() };
        let mut columns: Vec<Column> = edited.settled.columns.iter().zip(is_wanted).map(cut).collect();
        for (open, values) in open_columns.iter().zip(&expansion.found) {
            Column::make_mut(&mut columns[open.column])[settled_count..].copy_from_slice(values);
        }
        Ok(PossibleRows {
            table: Table { columns, len: sources.len() },
            sources,
            conditions: expansion.conditions,
        })
    }

    /// How many rows of the table are the only version of their given row.
    pub fn settled_count(&self) -> usize {
        self.table.len - self.conditions.len()
    }

    /// The options that a repair takes exactly if it has a row of the table as a version.
    #[inline]
    pub fn condition(&self, row: usize) -> &[OptionId] {
        row.checked_sub(self.settled_count()).map_or(&[], |at| &self.conditions[at])
    }
}

impl<'a> Expansion<'a> {
    fn new(choices: &'a Choices, column_count: usize) -> Expansion<'a> {
        Expansion {
            choices,
            cells: Vec::new(),
            version: vec![Value::NULL; column_count],
            taken: Vec::new(),
            found: vec![Vec::new(); column_count],
            conditions: Lists::default(),
            most: 0,
        }
    }

    /// Lists the versions of a row. It gives `false` if they are too many.
    fn add_row(&mut self, row: usize, columns: &'a [OpenColumn], settled: &Table) -> bool {
        self.cells.clear();
        for (at, OpenColumn { column, values }) in columns.iter().enumerate() {
            self.version[at] = settled.columns[*column][row];
            if !values[row].is_empty() {
                self.cells.push((at, &values[row]));
            }
        }
        self.most = self.conditions.len() + MOST_VERSIONS;
        !self.has_too_many_choices() && self.extend(0)
    }

    /// Each choice at the top that the row depends on doubles its versions at least. Counting those is far quicker
    /// than listing the versions of a wide row up to the limit.
    fn has_too_many_choices(&self) -> bool {
        let most = MOST_VERSIONS.ilog2() as usize;
        if self.cells.len() <= most {
            return false;
        }
        let mut tops: Vec<usize> =
            self.cells.iter().map(|(_, values)| self.choices.top_of(values[0].option)).collect();
        tops.sort_unstable();
        tops.dedup();
        tops.len() > most
    }

    /// Lists the versions that agree with the first `done` cells.
    fn extend(&mut self, done: usize) -> bool {
        let choices = self.choices;
        let Some(&(at, values)) = self.cells.get(done) else {
            for (found, &value) in self.found.iter_mut().zip(&self.version) {
                found.push(value);
            }
            // An option goes without saying if one that is under it is taken.
            let taken = &self.taken;
            let is_implied = |own: OptionId| {
                taken.iter().any(|other| *other != own && choices.subtree(own).contains(&other.0))
            };
            self.conditions.push(taken.iter().copied().filter(|&option| !is_implied(option)));
            return self.conditions.len() <= self.most;
        };
        let before = self.taken.len();
        for &OpenValue { value, option, .. } in values {
            if self.taken.iter().any(|&other| choices.exclude_each_other(option, other)) {
                continue;
            }
            self.version[at] = value;
            if !self.taken.contains(&option) {
                self.taken.push(option);
            }
            let is_within_limit = self.extend(done + 1);
            self.taken.truncate(before);
            if !is_within_limit {
                return false;
            }
        }
        true
    }
}

fn too_many_versions(relation: &Relation, open_columns: impl ExactSizeIterator<Item = usize>) -> Error {
    let count = open_columns.len();
    let names = open_columns.take(3).map(|at| format!("`{}`", relation.columns[at].name));
    let message = format!(
        "a row of `{}` has over {MOST_VERSIONS} versions, since {count} of its cells are in doubt, such as {}",
        relation.name,
        crate::syntax::list(names, ", ")
    );
    let help = "use fewer of its columns at once, or break the ties with `prefer`";
    Error::new(ErrorKind::Limit, Problem::new("limit", message).help(help))
}
