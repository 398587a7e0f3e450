//! Tables of PostgreSQL that come back whole, for the queries that have no rewriting.
//!
//! To find the rows in doubt, the server sorts and joins a table several times over, and lists the matches
//! of each denial constraint. Sending the table is one scan. So the search for them pays only where the
//! tables are too large to hold here.

use crate::answer::{Context, Tables, Want};
use crate::conflict::Database;
use crate::error::{ErrorKind, Result};
use crate::program::{Needed, Query, RelId};
use crate::repair::Space;
use crate::session::batch::Batch;
use crate::session::files::{File, paths};
use crate::session::{Answer, Session};
use crate::source::{Need, Outline};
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
    /// Their places in the relation.
    columns: Vec<usize>,
    /// It has only those.
    outline: Outline,
}

impl Fetched {
    /// Gives `None` if the tables are to stay with the engine. Only those that it would read are fetched.
    pub fn of(batch: &Batch, queries: &[Query], is_read: impl Fn(RelId) -> bool) -> Result<Option<Fetched>> {
        let (session, budget) = (&batch.session, &batch.session.budget());
        let mut projections = projections(session, queries);
        projections.retain(|projection| is_read(projection.relation));
        if !session.stats.time("engine", || is_worth_fetching(batch, &projections))? {
            return Ok(None);
        }
        let mut tables = session.store().tables.clone();
        for projection in &projections {
            let table = &mut tables[projection.relation.0];
            *table = session.stats.time("engine", || projection.fetch(batch, table))?;
        }
        let database = Database { tables: &tables, ..session.database() };
        let space = match session.stats.time("ground", || Space::of(database, session.semantics, budget)) {
            // The conflicts may be too many among all the rows, and not among those in doubt.
            Err(error) if error.kind() == ErrorKind::Limit => return Ok(None),
            space => space?,
        };
        session.stats.count("tables fetched whole", projections.len());
        Ok(Some(Fetched { tables, space }))
    }

    pub fn answer(&self, session: &Session, query: &Query, want: Want) -> Result<Answer> {
        let (space, budget) = (&self.space, &session.budget());
        let database = Database { tables: &self.tables, ..session.database() };
        let tables = &Tables::of(&space.facts.tables, &[]);
        session.answer_in(Context { database, space, tables, budget, stats: &session.stats }, query, want)
    }
}

fn projections<'a>(session: &'a Session, queries: &[Query]) -> Vec<Projection<'a>> {
    let program = session.program();
    let needs = Needed::of(program, queries, session.leeway()).columns;
    let may_narrow = Shortcut::NeededColumns.is_on();
    let projection = |relation: RelId| {
        let (file, needs) = (session.catalog.files[relation.0].as_deref()?, needs[relation.0].as_ref()?);
        let mut outline = file.outline.clone()?;
        let mut columns =
            Vec::from_iter((0..needs.len()).filter(|&at| !may_narrow || needs[at] > Need::Nothing));
        // Whether it has any row may still matter.
        columns.extend((columns.is_empty() && !needs.is_empty()).then_some(0));
        outline.columns = columns.iter().map(|&at| outline.columns[at].clone()).collect();
        Some(Projection { relation, file, columns, outline })
    };
    program.schema.ids().filter_map(projection).collect()
}

/// Whether they fit, and some table is large enough for the method to matter.
fn is_worth_fetching(batch: &Batch, projections: &[Projection]) -> Result<bool> {
    let budget = &batch.session.budget();
    let (mut room, mut longest) = (Threshold::FetchedBytes.get(), 0);
    for Projection { outline, .. } in projections {
        let size = batch.servers.measure(outline, budget.limits.derived_rows, room, budget)?;
        let Some((rows, bytes)) = size else { return Ok(false) };
        (room, longest) = (room - bytes, longest.max(rows));
    }
    Ok(longest > Threshold::TinyTable.get())
}

impl Projection<'_> {
    /// The table's rows and the `held` ones as a set, with nulls in the other columns.
    fn fetch(&self, batch: &Batch, held: &Table) -> Result<Table> {
        let (session, options) = (&batch.session, paths::options(&self.file.declaration)?);
        let mut loaded = batch.servers.fetch(&self.outline, &options[0], &session.pool, &session.budget())?;
        loaded.notes.into_iter().for_each(|note| session.note(note));
        session.stats.count("rows fetched from the engine", loaded.table.len);
        loaded.table.append(held.project(&self.columns));
        let Table { columns: fetched, len } = Grouping::distinct(&loaded.table);
        let mut columns = vec![Column::new(vec![Value::NULL; len]); held.columns.len()];
        self.columns.iter().zip(fetched).for_each(|(&at, column)| columns[at] = column);
        Ok(Table { columns, len })
    }
}
