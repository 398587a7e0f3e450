//! A query, and the views that it reads, as Datalog over the facts that may exist.

use std::sync::{Arc, OnceLock};

use super::decided::Want;
use super::versions::{Presences, VersionRows};
use crate::budget::Budget;
use crate::conflict::Database;
use crate::datalog::{self, FormulaCompiler, Literal, PredId, RelationPredicates, RowStorage, Weighting};
use crate::error::Result;
use crate::program::{Program, Query, RelId};
use crate::repair::Space;
use crate::syntax::quote_name;
use crate::table::{Column, RowSet, Rows, Table, Value};

/// The facts that may exist, as queries read them.
#[derive(Clone)]
pub struct PossibleFacts {
    tables: Vec<Table>,
    /// For each relation, how many rows each given fact counts as in SQL, unless all count as one.
    weights: Vec<Option<Column>>,
    /// For each relation, a hash set of its rows. It is built when first needed, and kept between queries.
    sets: Vec<Arc<OnceLock<RowSet>>>,
    /// For each relation whose rows are versions, when they are present. Such rows may be equal.
    presences: Vec<Option<Arc<Presences>>>,
    /// How many given rows have no versions here, since they give no certain answer. They may give possible ones.
    pub(super) left_out: usize,
}

impl PossibleFacts {
    pub fn of(tables: &[Table], weights: &[Option<Column>]) -> PossibleFacts {
        let sets = tables.iter().map(|_| Arc::default()).collect();
        let mut weights = weights.to_vec();
        weights.resize(tables.len(), None);
        PossibleFacts {
            sets,
            weights,
            tables: tables.to_vec(),
            presences: vec![None; tables.len()],
            left_out: 0,
        }
    }

    /// The facts that one query reads. They differ from these only if the repairs edit cells.
    pub fn for_query(
        &self,
        query: &Query,
        want: Want,
        database: Database,
        space: &Space,
        budget: &Budget,
    ) -> Result<PossibleFacts> {
        let mut facts = self.clone();
        for id in database.program.schema.ids() {
            if let Some(VersionRows { table, weights, presences, left_out }) =
                VersionRows::of(id, query, want, database, space, budget)?
            {
                facts.left_out += left_out;
                facts.tables[id.0] = table;
                facts.weights[id.0] = weights;
                facts.presences[id.0] = Some(Arc::new(presences));
            }
        }
        Ok(facts)
    }

    /// Each relation whose rows are versions, with their number and their presences.
    pub(super) fn versions(&self) -> impl Iterator<Item = (RelId, usize, &Presences)> {
        let relations = self.presences.iter().zip(&self.tables).enumerate();
        relations.filter_map(|(id, (presences, table))| Some((RelId(id), table.len, presences.as_deref()?)))
    }

    pub fn set(&self, relation: RelId) -> &RowSet {
        self.sets[relation.0].get_or_init(|| RowSet::of(&self.tables[relation.0]))
    }

    fn weighting(&self, relation: RelId) -> Weighting {
        match (&self.presences[relation.0], &self.weights[relation.0]) {
            (Some(_), weights) => Weighting::Copies(weights.clone()),
            (None, Some(_)) => Weighting::Weighted,
            (None, None) => Weighting::Plain,
        }
    }

    /// The column of a relation's weights. An inserted fact counts as one row.
    fn weights(&self, relation: RelId) -> Column {
        // Nothing reads the weights of a relation that has none, so any column of the right length will do.
        if self.weights[relation.0].is_none()
            && let Some(first) = self.tables[relation.0].columns.first()
        {
            return first.clone();
        }
        let mut weights = self.weights[relation.0].clone().unwrap_or_default();
        if weights.len() < self.tables[relation.0].len {
            Column::make_mut(&mut weights).resize(self.tables[relation.0].len, Value::ONE);
        }
        weights
    }
}

/// The rules, and the literal that holds the distinct bindings of the query's free variables once they have
/// run.
pub fn compile(query: &Query, program: &Program, tables: &PossibleFacts) -> (datalog::Program, Literal) {
    let mut datalog = with_relations(query, program, tables);
    let name = query.name.as_deref().map_or("answer".into(), quote_name);
    let width = query.body.free.len();
    let answer =
        Literal::over(datalog.predicate(name, Table::empty(width), RowStorage::Set), &query.body.free);

    let weightings = program.schema.ids().map(|id| tables.weighting(id)).collect();
    let mut compiler = FormulaCompiler::new(program, RelationPredicates { first: PredId(0), weightings });
    compiler.define(&mut datalog, &answer, &query.body, &query.names);
    (datalog, answer)
}

/// A Datalog program with a predicate for each relation, and no rules yet.
fn with_relations(query: &Query, program: &Program, tables: &PossibleFacts) -> datalog::Program {
    let mut datalog = datalog::Program { scans_all: true, ..Default::default() };
    for (id, relation) in program.schema.ids().zip(&program.schema.relations) {
        // Grounding may have found the rows of a view already. They are derived again, with their lineages.
        let rows =
            if relation.is_view { Table::empty(relation.columns.len()) } else { tables.tables[id.0].clone() };
        let pred = datalog.predicate(quote_name(&relation.name), rows, RowStorage::Set);
        datalog.predicates[pred.0].given_set = (!relation.is_view).then(|| Arc::clone(&tables.sets[id.0]));
    }
    for (id, len, _) in tables.versions() {
        let predicate = &mut datalog.predicates[id.0];
        predicate.given.columns.push(Column::new(Rows::all(len).map(|row| Value(row as u32))));
        predicate.given_set = None;
    }
    // An atom with more terms than its relation has columns reads the weights too.
    query.body.each_atom(false, &mut |atom, _| {
        let table = &mut datalog.predicates[atom.relation.0].given;
        if atom.terms.len() > table.columns.len() {
            table.columns.push(tables.weights(atom.relation));
        }
    });
    datalog
}
