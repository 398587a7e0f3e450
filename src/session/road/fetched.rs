//! Fetching whole tables from PostgreSQL, for the queries that have no rewriting.
//!
//! To find the rows in doubt, the server sorts and joins a table several times over, and lists the matches
//! of each denial constraint. Sending the table is one scan. So the search for them pays only where the
//! tables are too large to hold here.

use crate::answer::{Context, PossibleFacts, Want};
use crate::budget::Budget;
use crate::conflict::Database;
use crate::error::{ErrorKind, Result};
use crate::program::{Needed, Query, RelId};
use crate::repair::Space;
use crate::session::answers::Answer;
use crate::session::dataset::Dataset;
use crate::session::files::{File, paths};
use crate::source::{Need, Outline, Servers};
use crate::table::{Column, Grouping, Table, Value};
use crate::tuning::{Shortcut, Threshold};

/// A database with the same answers as the whole one, for the queries that it was fetched for.
pub struct Fetched {
    tables: Vec<Table>,
    space: Space,
}

/// The columns of one of the server's tables that the answers can depend on.
struct Projection<'a> {
    relation: RelId,
    file: &'a File,
    /// The positions of the columns in the relation.
    columns: Vec<usize>,
    /// The outline of the table, cut to those columns.
    outline: Outline,
}

impl Fetched {
    /// Gives `None` if the tables are to stay with the engine. `is_read` says which tables the engine would read,
    /// and only those are fetched.
    pub fn of(
        dataset: &Dataset,
        servers: &Servers,
        queries: &[Query],
        is_read: impl Fn(RelId) -> bool,
        budget: &Budget,
    ) -> Result<Option<Fetched>> {
        let mut projections = projections(dataset, queries);
        projections.retain(|projection| is_read(projection.relation));
        if !dataset.stats.time("engine", || is_worth_fetching(servers, &projections, budget))? {
            return Ok(None);
        }
        let mut tables = dataset.store().tables.clone();
        for projection in &projections {
            let table = &mut tables[projection.relation.0];
            *table = dataset.stats.time("engine", || projection.fetch(dataset, servers, table, budget))?;
        }
        let database = Database { tables: &tables, ..dataset.database() };
        let space = match dataset.stats.time("ground", || Space::of(database, dataset.semantics, budget)) {
            // The conflicts may be too many among all the rows, and not among those in doubt.
            Err(error) if error.kind() == ErrorKind::Limit => return Ok(None),
            space => space?,
        };
        dataset.stats.count("tables fetched whole", projections.len());
        Ok(Some(Fetched { tables, space }))
    }

    pub fn answer(&self, dataset: &Dataset, query: &Query, want: Want, budget: &Budget) -> Result<Answer> {
        let space = &self.space;
        let database = Database { tables: &self.tables, ..dataset.database() };
        let tables = &PossibleFacts::of(&space.facts.tables, &[]);
        dataset.answer_in(Context { database, space, tables, budget, stats: &dataset.stats }, query, want)
    }
}

fn projections<'a>(dataset: &'a Dataset, queries: &[Query]) -> Vec<Projection<'a>> {
    let program = dataset.program();
    let needs = Needed::of(program, queries, dataset.omissions()).columns;
    let may_narrow = Shortcut::NeededColumns.is_on();
    let projection = |relation: RelId| {
        let file = dataset.catalog.files[relation.0].as_deref()?;
        let needs = needs[relation.0].as_ref()?;
        let mut outline = file.outline.clone()?;
        let mut columns: Vec<usize> =
            (0..needs.len()).filter(|&at| !may_narrow || needs[at] > Need::Nothing).collect();
        // Even if no column is needed, it may matter whether the table has any row.
        if columns.is_empty() && !needs.is_empty() {
            columns.push(0);
        }
        outline.columns = columns.iter().map(|&at| outline.columns[at].clone()).collect();
        Some(Projection { relation, file, columns, outline })
    };
    program.schema.ids().filter_map(projection).collect()
}

/// Whether the projections fit in memory, and some table is large enough for the method to matter.
fn is_worth_fetching(servers: &Servers, projections: &[Projection], budget: &Budget) -> Result<bool> {
    let mut bytes_left = Threshold::FetchedBytes.get();
    let mut most_rows = 0;
    for Projection { outline, .. } in projections {
        let size = servers.measure(outline, budget.limits.derived_rows, bytes_left, budget)?;
        let Some((rows, bytes)) = size else { return Ok(false) };
        bytes_left -= bytes;
        most_rows = most_rows.max(rows);
    }
    Ok(most_rows > Threshold::TinyTable.get())
}

impl Projection<'_> {
    /// The server's rows and the `held` ones as one set, with nulls in the columns that are not fetched.
    fn fetch(&self, dataset: &Dataset, servers: &Servers, held: &Table, budget: &Budget) -> Result<Table> {
        let options = paths::options(&self.file.declaration)?;
        let mut loaded = servers.fetch(&self.outline, &options[0], &dataset.pool, budget)?;
        for note in loaded.notes {
            dataset.note(note);
        }
        dataset.stats.count("rows fetched from the engine", loaded.table.len);
        loaded.table.append(held.project(&self.columns));
        let Table { columns: fetched, len } = Grouping::distinct(&loaded.table);
        let mut columns = vec![Column::new(vec![Value::NULL; len]); held.columns.len()];
        for (&at, column) in self.columns.iter().zip(fetched) {
            columns[at] = column;
        }
        Ok(Table { columns, len })
    }
}
