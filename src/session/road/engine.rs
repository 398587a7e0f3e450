//! Reducing in an engine: it does the bulk of each query where the rows are, and the rest is decided here.

use std::sync::Arc;

use super::fetched::Fetched;
use crate::answer::{Context, PossibleFacts, Want};
use crate::budget::Budget;
use crate::conflict::Database;
use crate::error::{ErrorKind, Result};
use crate::program::Query;
use crate::remote::{Cluster, Dialect, EngineResidue, Job, Spread};
use crate::repair::Space;
use crate::session::answers::Answer;
use crate::session::dataset::Dataset;
use crate::source::{Outline, Servers};

/// The connection on which a dataset's tables were outlined. Queries must run on it to see the same snapshot.
pub enum Connection {
    Postgres(Servers),
    Spark(Cluster),
}

/// What the engine leaves to be done for one query.
pub enum Remainder {
    /// Deciding the candidates that depend on rows in doubt.
    Residue(EngineResidue),
    /// The whole query, on fetched tables that it shares with other queries.
    Whole(Arc<Fetched>),
}

/// An engine, for the length of one call.
pub struct Engine<'a> {
    dataset: &'a Dataset,
    connection: &'a Connection,
    /// For each relation, its table in the engine.
    outlines: Vec<Option<Outline>>,
    want: Want,
    budget: &'a Budget,
}

impl<'a> Engine<'a> {
    pub fn new(
        dataset: &'a Dataset,
        connection: &'a Connection,
        want: Want,
        budget: &'a Budget,
    ) -> Engine<'a> {
        let outlines = dataset.catalog.files.iter().map(|file| file.as_ref()?.outline.clone()).collect();
        Engine { dataset, connection, outlines, want, budget }
    }

    /// Has the engine do its part of all the queries, and gives a remainder for each.
    pub fn delegate(&self, queries: &[Query]) -> Result<Vec<Remainder>> {
        // All the queries are planned first, so that what is refused does not depend on the size of the tables.
        let job = self.plan(queries)?;
        let mut rewritten = Vec::new();
        let mut others = Vec::new();
        for (number, query) in queries.iter().enumerate() {
            if job.is_rewritten(number) { rewritten.push(query.clone()) } else { others.push(query.clone()) }
        }
        let Some(fetched) = self.fetch_for(&others)?.map(Arc::new) else {
            return Ok(self.run(job)?.into_iter().map(Remainder::Residue).collect());
        };

        let residues = if rewritten.is_empty() { Vec::new() } else { self.run(self.plan(&rewritten)?)? };
        let mut residues = residues.into_iter();
        let mut remainders = Vec::new();
        for number in 0..queries.len() {
            if job.is_rewritten(number)
                && let Some(residue) = residues.next()
            {
                remainders.push(Remainder::Residue(residue));
            } else {
                remainders.push(Remainder::Whole(Arc::clone(&fetched)));
            }
        }
        Ok(remainders)
    }

    /// Answers a query from what the engine has left of it.
    pub fn settle(&self, query: &Query, remainder: Remainder) -> Result<Answer> {
        match remainder {
            Remainder::Residue(residue) => self.decide(query, residue),
            Remainder::Whole(fetched) => match fetched.answer(self.dataset, query, self.want, self.budget) {
                // A join may be too large on all the rows, and not on those in doubt.
                Err(error) if error.kind() == ErrorKind::Limit => {
                    let mut residues = self.run(self.plan(std::slice::from_ref(query))?)?;
                    self.decide(query, residues.pop().ok_or(error)?)
                }
                answer => answer,
            },
        }
    }

    fn plan(&self, queries: &[Query]) -> Result<Job<'_>> {
        let dialect = match self.connection {
            Connection::Postgres(_) => Dialect::Postgres,
            Connection::Spark(_) => Dialect::Spark,
        };
        let spread = Spread { database: self.dataset.database(), outlines: &self.outlines };
        Job::plan(spread, dialect, queries, self.want, self.dataset.semantics)
    }

    fn run(&self, mut job: Job) -> Result<Vec<EngineResidue>> {
        let budget = self.budget;
        self.dataset.stats.time("engine", || match self.connection {
            Connection::Postgres(servers) => {
                servers.run(&job.statement(), budget, |row| job.receive(row, budget))
            }
            Connection::Spark(cluster) => cluster.run(&mut job, budget),
        })?;
        Ok(job.finish())
    }

    /// Fetches the tables of queries that have no rewriting, if those queries are better answered here.
    fn fetch_for(&self, queries: &[Query]) -> Result<Option<Fetched>> {
        let Connection::Postgres(servers) = self.connection else { return Ok(None) };
        if queries.is_empty() {
            return Ok(None);
        }
        let job = self.plan(queries)?;
        Fetched::of(self.dataset, servers, queries, |relation| job.reads(relation), self.budget)
    }

    fn decide(&self, query: &Query, residue: EngineResidue) -> Result<Answer> {
        let Engine { dataset, budget, .. } = *self;
        for (what, count) in residue.sizes() {
            dataset.stats.count(what, count);
        }
        if let Some(doubt) = residue.doubt(&dataset.pool) {
            dataset.note_doubt(doubt);
        }
        let reduced = residue.reduce(dataset.program(), query);
        let database = Database { program: &reduced.program, tables: &reduced.tables, pool: &dataset.pool };
        let space = &dataset.stats.time("ground", || Space::of(database, dataset.semantics, budget))?;
        let tables = &PossibleFacts::of(&space.facts.tables, &[]);
        let context = Context { database, space, tables, budget, stats: &dataset.stats };
        dataset.answer_in(context, &reduced.query, self.want)
    }
}
