//! Relations that stay where they are, and queries that an engine answers there.

use std::sync::Arc;

use super::Batch;
use crate::answer::{Context, Tables, Want};
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{Query, RelId};
use crate::remote::{self, Dialect, Job, Residue, Spread};
use crate::repair::Space;
use crate::session::files::{File, paths};
use crate::session::{Answer, Site};
use crate::source::Outline;

impl Batch {
    /// Has the engine do its part of all the queries, and gives a residue for each.
    /// Without an engine there are none.
    pub(super) fn delegate(&self, want: Want) -> Result<Vec<Residue>> {
        let dialect = match self.site {
            Site::Postgres => Dialect::Postgres,
            Site::Spark(_) => Dialect::Spark,
            Site::Local | Site::Elsewhere => return Ok(Vec::new()),
        };
        let outline = |file: &Option<Arc<File>>| file.as_ref()?.outline.clone();
        let (outlines, budget) =
            (Vec::from_iter(self.session.catalog.files.iter().map(outline)), self.session.budget());
        let spread = Spread { database: self.session.database(), outlines: &outlines };
        let mut job = Job::plan(spread, dialect, &self.queries, want, self.session.semantics)?;
        self.session.stats.time("engine", || match &self.site {
            Site::Spark(options) => remote::spark::run(&mut job, options, &budget),
            _ => self.servers.run(&job.statement(), &budget, |row| job.receive(row, &budget)),
        })?;
        Ok(job.finish())
    }

    /// Decides what the engine has left.
    pub(super) fn settle(&self, query: &Query, residue: Residue, want: Want) -> Result<Answer> {
        residue.sizes().into_iter().for_each(|(what, count)| self.session.stats.count(what, count));
        residue.doubt(&self.session.pool).into_iter().for_each(|doubt| self.session.note_doubt(doubt));
        let (reduced, budget) = (residue.reduce(self.session.program(), query), &self.session.budget());
        let database =
            Database { program: &reduced.program, tables: &reduced.tables, pool: &self.session.pool };
        let space =
            &self.session.stats.time("ground", || Space::of(database, self.session.semantics, budget))?;
        let tables = &Tables::of(&space.facts.tables, &[]);
        let context = Context { database, space, tables, budget, stats: &self.session.stats };
        self.session.answer_in(context, &reduced.query, want)
    }

    /// A statement for each query, over a table for each relation that is not just its facts.
    pub fn to_sql(&self, dialect: Dialect) -> Result<Vec<String>> {
        let outlines =
            self.session.program().schema.ids().map(|id| self.table_of(id)).collect::<Result<Vec<_>>>()?;
        let spread = Spread { database: self.session.database(), outlines: &outlines };
        self.queries
            .iter()
            .map(|query| remote::statement(spread, dialect, query, self.session.semantics))
            .collect()
    }

    fn table_of(&self, id: RelId) -> Result<Option<Outline>> {
        let options = match self.session.catalog.files[id.0].as_deref() {
            Some(File { outline: Some(outline), .. }) => return Ok(Some(outline.clone())),
            Some(File { declaration, .. }) => paths::options(declaration)?.swap_remove(0),
            None if self.session.store().tables[id.0].len > 0 => return Ok(None),
            None => Arc::default(),
        };
        let relation = &self.session.program().schema[id];
        let columns =
            relation.columns.iter().map(|c| (c.name.clone(), c.typing.as_ref().map(|typing| typing.kind)));
        Ok(Some(Outline::assumed(&relation.name, columns.collect(), &options)))
    }
}
