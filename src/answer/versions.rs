//! The rows that a query reads of a relation whose cells are edited: the versions of its given rows, and those that
//! may be inserted.
//!
//! Only the columns that the query needs are multiplied out, and the others are null. So rows may be equal, and still
//! count apart in SQL. Those that have one key are merged.

use super::decided::Want;
use super::ties::never_certain;
use crate::budget::Budget;
use crate::cells::{CellRepairs, EditedRelation, PossibleRows};
use crate::conflict::{Database, Node};
use crate::error::Result;
use crate::program::{Grouped, Needed, Program, Query, RelId};
use crate::repair::Space;
use crate::source::Need;
use crate::table::{Column, Grouping, Lists, NONE, Rows, Table, Value};

pub struct VersionRows {
    pub table: Table,
    /// How many rows each counts as in SQL, unless all count as one.
    pub weights: Option<Column>,
    pub origins: Origins,
    /// The ways in which the rows come to be present. A row that has none here is in every repair.
    pub presences: Presences,
    /// How many given rows were left out, since they give no certain answer.
    pub left_out: usize,
}

/// Each entry says that a row is present if all of some facts of the theory are, and one of some others, if there are
/// any. The entries of a row are next to each other.
#[derive(Default)]
pub struct Presences {
    pub rows: Vec<u32>,
    pub all_of: Lists<Node>,
    pub any_of: Lists<Node>,
}

/// Which given rows the rows of a table are versions of.
pub struct Origins {
    /// For each column, whether the table has its values.
    pub is_wanted: Vec<bool>,
    /// For each version before any were merged, its given row.
    sources: Rows,
    /// For each of those, the first that it was merged with. It is empty if none were.
    firsts: Vec<u32>,
    /// Those that are left, and so are the rows of the table.
    kept: Rows,
}

impl Origins {
    /// The given rows that a key makes one with an earlier row in some repair, in ascending order.
    pub fn merged_rows(&self) -> Vec<usize> {
        let mut rows = Vec::new();
        for (source, &first) in self.sources.iter().zip(&self.firsts) {
            let other = self.sources.get(first as usize);
            if other != source {
                rows.push(other.max(source));
            }
        }
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// For each row of the table, its given rows.
    pub fn sources_by_row(&self) -> Lists<u32> {
        let mut places = vec![NONE; self.firsts.len().max(self.kept.len())];
        for (place, row) in self.kept.iter().enumerate() {
            places[row] = place as u32;
        }
        let place_of =
            |row: usize| places[self.firsts.get(row).map_or(row, |&first| first as usize)] as usize;
        let pairs = self.sources.iter().enumerate().map(|(row, source)| (place_of(row), source as u32));
        Lists::from_pairs(self.kept.len(), pairs)
    }
}

/// The versions of a relation and its insertions, before any are merged.
struct UnmergedRows<'a> {
    possible: PossibleRows,
    /// The facts of the rows that may be inserted, which come after the versions.
    inserted: Vec<Node>,
    /// For each given row, the facts of which a repair has one unless it deletes the row.
    kept_by: Lists<Node>,
    cells: &'a CellRepairs,
}

impl VersionRows {
    /// It is `None` if the relation is not edited, or the query does not read it.
    pub fn of(
        id: RelId,
        query: &Query,
        want: Want,
        database: Database,
        space: &Space,
        budget: &Budget,
    ) -> Result<Option<VersionRows>> {
        let Database { program, pool, .. } = database;
        let Some(cells) = &space.cells else { return Ok(None) };
        let Some(edited) = &cells.edits.relations[id.0] else { return Ok(None) };
        let Some(is_wanted) = wanted_columns(id, query, edited, program) else { return Ok(None) };
        let is_left_out = if want.lists_possible() {
            Vec::new()
        } else {
            never_certain(id, edited, query, program, space, cells)
        };
        let left_out = is_left_out.iter().filter(|&&is_left_out| is_left_out).count();
        let is_skipped = |row: usize| is_left_out.get(row) == Some(&true);
        let possible = PossibleRows::of(
            edited,
            &program.schema[id],
            &is_wanted,
            is_skipped,
            &cells.edits.choices,
            budget,
        )?;

        let mut table = possible.table.clone();
        let facts = space.facts.range(id).map(|fact| Node(fact as u32));
        let inserted: Vec<Node> = facts.filter(|&fact| space.theory.is_insertable(fact)).collect();
        for &fact in &inserted {
            let values = space.facts.fact(fact).values.into_iter().zip(&is_wanted);
            table.push(values.map(|(value, &is_wanted)| if is_wanted { value } else { Value::NULL }));
        }
        let deletable = cells.nodes.deletable[id.0].iter().map(|&(row, fact)| (row as usize, fact));
        let kept_by = Lists::from_pairs(edited.settled.len, deletable);
        let unmerged = UnmergedRows { possible, inserted, kept_by, cells };

        let keys: Vec<&Grouped> = program.keys(id).map(|(_, key)| key).collect();
        let has_key = Rows::all(table.len).map(|row| keys.iter().any(|key| !key.exempts(&table, row, pool)));
        let weight = |row: usize| match unmerged.source(row) {
            Some(source) if !has_key[row] => edited.votes.weights[source],
            _ => 1,
        };
        let firsts = first_with_same_key(&table, &is_wanted, &has_key);
        let kept =
            Rows::all(table.len).retain(|row| firsts.get(row).is_none_or(|&first| first as usize == row));
        let is_weighted = kept.iter().any(|row| weight(row) != 1);
        // Small integers are their own codes, and reach past any number of rows that can be loaded.
        let weights = is_weighted.then(|| Column::new(kept.map(|row| Value(Value::ONE.0 + weight(row) - 1))));
        let presences = unmerged.presences(&firsts, &kept);
        let table = gather_wanted(&table, &kept, &is_wanted);
        let origins = Origins { is_wanted, sources: unmerged.possible.sources, firsts, kept };
        Ok(Some(VersionRows { table, weights, origins, presences, left_out }))
    }
}

/// The columns that the query needs and those of the keys, which say which rows are one. It is `None` if the query
/// does not read the relation.
fn wanted_columns(id: RelId, query: &Query, edited: &EditedRelation, program: &Program) -> Option<Vec<bool>> {
    let needed = Needed::by_queries(program, std::slice::from_ref(query));
    let mut is_wanted: Vec<bool> =
        needed.columns[id.0].as_ref()?.iter().map(|&need| need > Need::Nothing).collect();
    for (is_wanted, is_in_key) in is_wanted.iter_mut().zip(&edited.votes.dependencies.is_in_key) {
        *is_wanted |= is_in_key;
    }
    // The language counts facts, and only all the columns tell apart those that lack a key.
    let may_be_null = |&column: &usize| {
        edited.settled.columns[column].contains(&Value::NULL)
            || edited.open[column].iter().any(|open| open.value.is_null())
    };
    let covers_all_rows = |key: &Grouped| key.computed.is_empty() && !key.left.iter().any(may_be_null);
    if needed.counted.contains(&id)
        && (program.asks_for_rows(id) || !program.keys(id).any(|(_, key)| covers_all_rows(key)))
    {
        is_wanted.fill(true);
    }
    Some(is_wanted)
}

/// For each row, the first that has a key and is equal to it, or else itself. It is empty if each is itself.
fn first_with_same_key(table: &Table, is_wanted: &[bool], has_key: &[bool]) -> Vec<u32> {
    if !has_key.contains(&true) {
        return Vec::new();
    }
    let wanted: Vec<usize> = (0..is_wanted.len()).filter(|&column| is_wanted[column]).collect();
    let Some(Grouping { ids, firsts }) = Grouping::of_repeats(&table.project(&wanted)) else {
        return Vec::new();
    };
    Rows::all(table.len).map(|row| if has_key[row] { firsts[ids[row] as usize] } else { row as u32 })
}

/// Some rows of a table. The columns that are not wanted share their nulls.
fn gather_wanted(table: &Table, rows: &Rows, is_wanted: &[bool]) -> Table {
    let mut nulls = None;
    let mut columns = Vec::new();
    for (column, &is_wanted) in table.columns.iter().zip(is_wanted) {
        let gather = || rows.gather(column);
        columns.push(if is_wanted { gather() } else { nulls.get_or_insert_with(gather).clone() });
    }
    Table { columns, len: rows.len() }
}

impl UnmergedRows<'_> {
    fn len(&self) -> usize {
        self.possible.table.len + self.inserted.len()
    }

    /// The given row that a row is a version of.
    fn source(&self, row: usize) -> Option<usize> {
        (row < self.possible.table.len).then(|| self.possible.sources.get(row))
    }

    fn is_in_every_repair(&self, row: usize) -> bool {
        row < self.possible.settled_count() && self.kept_by[self.possible.sources.get(row)].is_empty()
    }

    /// The presences of the `kept` rows, each of which stands for the rows that have it as their first.
    fn presences(&self, firsts: &[u32], kept: &Rows) -> Presences {
        let mut places = vec![NONE; self.len()];
        for (place, row) in kept.iter().enumerate() {
            places[row] = place as u32;
        }
        let place_of = |row: usize| places[firsts.get(row).map_or(row, |&first| first as usize)];
        let mut is_sure = vec![false; kept.len()];
        for row in (0..self.len()).filter(|&row| self.is_in_every_repair(row)) {
            is_sure[place_of(row) as usize] = true;
        }
        let doubtful = (0..self.len()).filter(|&row| !is_sure[place_of(row) as usize]);
        let mut doubtful: Vec<(u32, u32)> = doubtful.map(|row| (place_of(row), row as u32)).collect();
        crate::table::sort::by_key(&mut doubtful);

        let mut presences = Presences::default();
        for (place, row) in doubtful {
            let row = row as usize;
            presences.rows.push(place);
            match self.source(row) {
                Some(source) => {
                    let options = self.possible.condition(row).iter();
                    presences.all_of.push(options.map(|&option| self.cells.nodes.of_option(option)));
                    presences.any_of.push(self.kept_by[source].iter().copied());
                }
                None => {
                    presences.all_of.push([self.inserted[row - self.possible.table.len]]);
                    presences.any_of.push([]);
                }
            }
        }
        presences
    }
}
