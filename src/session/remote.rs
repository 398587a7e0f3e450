//! Relations that stay where they are, and queries that an engine answers there.

use std::sync::Arc;

use super::files::{self, File};
use super::{Answer, Session};
use crate::answer::{Context, Tables, Want};
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{Query, RelId};
use crate::remote::{self, Dialect, Job, Residue, Spread};
use crate::repair::Space;
use crate::source::{Options, Outline};

/// Where a session's queries are answered, which decides what it loads.
#[derive(Clone, Default, PartialEq)]
pub enum Site {
    #[default]
    Local,
    /// The tables of the server stay there.
    Postgres,
    /// Delimited and Parquet files are left to Spark, which is started with these options.
    Spark(Vec<String>),
    /// Nowhere: the user takes the SQL away, so only names and types matter.
    Elsewhere,
}

impl Session {
    /// Must come before anything is loaded. Unless the site is local, only this file's methods may be
    /// asked, since the session lacks rows.
    pub(crate) fn set_site(&mut self, site: Site) {
        self.catalog.site = site;
    }

    /// Has the engine do its part of all the queries, and gives a residue for each.
    /// Without an engine there are none.
    pub(crate) fn delegate(&self, queries: &[Query], want: Want) -> Result<Vec<Residue>> {
        let dialect = match self.catalog.site {
            Site::Postgres => Dialect::Postgres,
            Site::Spark(_) => Dialect::Spark,
            Site::Local | Site::Elsewhere => return Ok(Vec::new()),
        };
        let outline = |file: &Option<Arc<File>>| file.as_ref()?.outline.clone();
        let (outlines, budget) = (Vec::from_iter(self.catalog.files.iter().map(outline)), self.budget());
        let spread = Spread { database: self.database(), outlines: &outlines };
        let mut job = Job::plan(spread, dialect, queries, want, self.semantics)?;
        self.stats.time("engine", || match &self.catalog.site {
            Site::Spark(options) => remote::spark::run(&mut job, options, &budget),
            _ => self.catalog.servers.run(&job.statement(), &budget, |row| job.receive(row, &budget)),
        })?;
        Ok(job.finish())
    }

    /// Decides what the engine has left.
    pub(crate) fn settle(&self, query: &Query, residue: Residue, want: Want) -> Result<Answer> {
        residue.sizes().into_iter().for_each(|(what, count)| self.stats.count(what, count));
        let (reduced, budget) = (residue.reduce(self.program(), query), &self.budget());
        let database = Database { program: &reduced.program, tables: &reduced.tables, pool: &self.pool };
        let space = &self.stats.time("ground", || Space::of(database, self.semantics, budget))?;
        let context = Context {
            database,
            space,
            tables: &Tables::of(&space.facts.tables, &[]),
            budget,
            stats: &self.stats,
        };
        self.answer_in(context, &reduced.query, want)
    }

    /// One statement for the certain answers, over a table for each relation that is not just its facts.
    pub(crate) fn to_sql(&self, query: &Query, dialect: Dialect) -> Result<String> {
        let outlines = self.program().schema.ids().map(|id| self.table_of(id)).collect::<Result<Vec<_>>>()?;
        remote::statement(Spread { database: self.database(), outlines: &outlines }, dialect, query)
    }

    fn table_of(&self, id: RelId) -> Result<Option<Outline>> {
        let options = match self.catalog.files[id.0].as_deref() {
            Some(File { outline: Some(outline), .. }) => return Ok(Some(outline.clone())),
            Some(File { declaration, .. }) => files::options_of(declaration)?,
            None if self.store().tables[id.0].len > 0 => return Ok(None),
            None => Options::default(),
        };
        let relation = &self.program().schema[id];
        let columns =
            relation.columns.iter().map(|c| (c.name.clone(), c.typing.as_ref().map(|typing| typing.kind)));
        Ok(Some(Outline::assumed(&relation.name, columns.collect(), &options)))
    }
}
