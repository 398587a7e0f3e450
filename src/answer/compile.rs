//! A query, and the views that it reads, as Datalog over the facts that may exist.

use std::sync::{Arc, OnceLock};

use crate::datalog::{self, FormulaCompiler, Literal, PredId, RelationPredicates, RowStorage};
use crate::program::{Program, Query, RelId};
use crate::syntax::quote_name;
use crate::table::{Column, RowSet, Table, Value};

/// The facts that may exist, as queries read them.
pub struct PossibleFacts {
    tables: Vec<Table>,
    /// For each relation, how many rows each given fact counts as in SQL, unless all count as one.
    weights: Vec<Option<Column>>,
    /// For each relation, a hash set of its rows. It is built when first needed, and kept between queries.
    sets: Vec<Arc<OnceLock<RowSet>>>,
}

impl PossibleFacts {
    pub fn of(tables: &[Table], weights: &[Option<Column>]) -> PossibleFacts {
        let sets = tables.iter().map(|_| Arc::default()).collect();
        PossibleFacts { sets, weights: weights.to_vec(), tables: tables.to_vec() }
    }

    pub fn set(&self, relation: RelId) -> &RowSet {
        self.sets[relation.0].get_or_init(|| RowSet::of(&self.tables[relation.0]))
    }

    fn is_weighted(&self, relation: RelId) -> bool {
        self.weights.get(relation.0).is_some_and(Option::is_some)
    }

    /// The column of a relation's weights. An inserted fact counts as one row.
    fn weights(&self, relation: RelId) -> Column {
        // Nothing reads the weights of a relation that has none, so any column of the right length will do.
        if !self.is_weighted(relation)
            && let Some(first) = self.tables[relation.0].columns.first()
        {
            return first.clone();
        }
        let mut weights = self.weights.get(relation.0).cloned().flatten().unwrap_or_default();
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

    let weighted = program.schema.ids().map(|id| tables.is_weighted(id)).collect();
    let mut compiler = FormulaCompiler::new(program, RelationPredicates { first: PredId(0), weighted });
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
    // An atom with more terms than its relation has columns reads the weights too.
    query.body.each_atom(false, &mut |atom, _| {
        let table = &mut datalog.predicates[atom.relation.0].given;
        if atom.terms.len() > table.columns.len() {
            table.columns.push(tables.weights(atom.relation));
        }
    });
    datalog
}
