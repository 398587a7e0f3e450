//! Relations that stay where they are, and queries that an engine answers there.

mod fetched;

use std::sync::Arc;

use super::Batch;
use crate::answer::{Context, Tables, Want};
use crate::conflict::Database;
use crate::error::{ErrorKind, Result};
use crate::program::{Query, RelId};
use crate::remote::{self, Dialect, Job, Residue, Spread};
use crate::repair::Space;
use crate::session::files::{File, paths};
use crate::session::{Answer, Site};
use crate::source::Outline;
use fetched::Fetched;

/// What the engine leaves to be done for one query.
pub(super) enum Remainder {
    Residue(Residue),
    /// Everything, on tables that it shares with other queries.
    Whole(Arc<Fetched>),
}

impl Batch {
    /// Has the engine do its part of all the queries, and gives a remainder for each.
    /// Without an engine there are none.
    pub(super) fn delegate(&self, want: Want) -> Result<Vec<Remainder>> {
        if matches!(self.site, Site::Local | Site::Elsewhere) {
            return Ok(Vec::new());
        }
        let outlines = self.outlines();
        // It comes first, so that what is refused does not depend on the size of the tables.
        let job = self.plan(&outlines, &self.queries, want)?;
        let those = |is_rewritten: bool| {
            let numbers = (0..self.queries.len()).filter(|&at| job.is_rewritten(at) == is_rewritten);
            Vec::from_iter(numbers.map(|at| self.queries[at].clone()))
        };
        let Some(fetched) = self.fetch_for(&outlines, &those(false), want)?.map(Arc::new) else {
            return Ok(self.run(job)?.into_iter().map(Remainder::Residue).collect());
        };
        let mut residues = match &those(true)[..] {
            [] => Vec::new().into_iter(),
            rewritten => self.run(self.plan(&outlines, rewritten, want)?)?.into_iter(),
        };
        let remainder = |at| match job.is_rewritten(at).then(|| residues.next()).flatten() {
            Some(residue) => Remainder::Residue(residue),
            None => Remainder::Whole(fetched.clone()),
        };
        Ok((0..self.queries.len()).map(remainder).collect())
    }

    fn outlines(&self) -> Vec<Option<Outline>> {
        self.session.catalog.files.iter().map(|file| file.as_ref()?.outline.clone()).collect()
    }

    fn plan<'a>(&'a self, outlines: &'a [Option<Outline>], queries: &[Query], want: Want) -> Result<Job<'a>> {
        let dialect = if self.site == Site::Postgres { Dialect::Postgres } else { Dialect::Spark };
        let spread = Spread { database: self.session.database(), outlines };
        Job::plan(spread, dialect, queries, want, self.session.semantics)
    }

    fn run(&self, mut job: Job) -> Result<Vec<Residue>> {
        let budget = self.session.budget();
        self.session.stats.time("engine", || match &self.site {
            Site::Spark(_) => self.cluster.run(&mut job, &budget),
            _ => self.servers.run(&job.statement(), &budget, |row| job.receive(row, &budget)),
        })?;
        Ok(job.finish())
    }

    /// The tables of queries that have no rewriting, if they are better answered here.
    fn fetch_for(
        &self,
        outlines: &[Option<Outline>],
        queries: &[Query],
        want: Want,
    ) -> Result<Option<Fetched>> {
        if self.site != Site::Postgres || queries.is_empty() {
            return Ok(None);
        }
        let job = self.plan(outlines, queries, want)?;
        Fetched::of(self, queries, |relation| job.reads(relation))
    }

    /// Decides what the engine has left.
    pub(super) fn settle(&self, query: &Query, remainder: Remainder, want: Want) -> Result<Answer> {
        match remainder {
            Remainder::Residue(residue) => self.decide(query, residue, want),
            Remainder::Whole(fetched) => match fetched.answer(&self.session, query, want) {
                // A join may be too large on all the rows, and not on those in doubt.
                Err(error) if error.kind() == ErrorKind::Limit => {
                    let outlines = self.outlines();
                    let mut residues =
                        self.run(self.plan(&outlines, std::slice::from_ref(query), want)?)?;
                    self.decide(query, residues.pop().ok_or(error)?, want)
                }
                answer => answer,
            },
        }
    }

    fn decide(&self, query: &Query, residue: Residue, want: Want) -> Result<Answer> {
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
