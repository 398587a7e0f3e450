//! Inputs that are loaded for some queries alone. Columns may be left unread and rows left with an engine,
//! so a batch keeps its session to itself, and answers those queries and no others.

mod remote;

use super::files::{Reader, spark};
use super::{Answer, Input, Questions, Session, Site};
use crate::answer::Want;
use crate::error::Result;
use crate::program::Query;
use crate::remote::Cluster;
use crate::source::Servers;

pub struct Batch {
    session: Session,
    site: Site,
    servers: Servers,
    cluster: Cluster,
    queries: Vec<Query>,
}

impl Batch {
    /// It takes its settings from `like`, and leaves its notes and statistics there.
    pub fn load(like: &Session, inputs: &[Input], questions: &Questions, site: Site) -> Result<Batch> {
        let (parsed, mut session, budget) = (like.parse(inputs)?, sibling(like), like.budget());
        if site == Site::Local {
            session.defer();
            session.add_first(parsed)?;
            let queries = session.read_for(|session| session.questions(questions))?;
            session.stats.count("columns left unread", session.unread_columns());
            session.freeze();
            return Ok(Batch {
                queries,
                session,
                site,
                servers: Servers::default(),
                cluster: Cluster::default(),
            });
        }
        let mut reader = Reader { site: &site, ..Reader::new(&like.pool, &budget) };
        if let Site::Spark(options) = &site {
            reader.cluster = Cluster::new(options, spark::uses_catalog(&parsed.0));
        }
        session.add_with(parsed, &mut reader)?;
        let Reader { servers, cluster, .. } = reader;
        let servers = if site == Site::Postgres { servers } else { Servers::default() };
        Ok(Batch { queries: session.questions(questions)?, session, site, servers, cluster })
    }

    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    /// The answer to each query in turn. An engine does its part of all of them at the first.
    pub fn answers(&self, want: Want) -> impl Iterator<Item = Result<Answer>> {
        let mut residues = None;
        self.queries.iter().map(move |query| {
            let residues = residues.get_or_insert_with(|| self.delegate(want).map(Vec::into_iter));
            match residues.as_mut().map_err(|error| error.clone())?.next() {
                Some(residue) => self.settle(query, residue, want),
                None => self.session.answer(query, want),
            }
        })
    }
}

/// An empty session that shares the pool, the settings, the notes and the statistics of another.
fn sibling(other: &Session) -> Session {
    let (pool, budget, stats, notes) =
        (other.pool.clone(), other.budget(), other.stats.clone(), other.notes.clone());
    let Session { semantics, is_semantics_set, .. } = *other;
    Session { pool, semantics, is_semantics_set, budget, stats, notes, ..Session::default() }
}
