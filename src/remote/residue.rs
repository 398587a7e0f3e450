//! What comes back for one query, and the local problem that it makes.
//!
//! The rows that come back may witness other answers too, but are not enough to decide those. So the query is
//! asked only of the open candidates, and the settled answers are added to it as relations of their own.

use std::collections::BTreeSet;

use crate::answer::Doubt;
use crate::program::{
    Atom, Constraint, ConstraintForm, Expr, Formula, Grouped, Program, Query, RelId, Relation, Schema,
    SchemaColumn, Term, Test,
};
use crate::table::{Pool, Table, Value};

/// One of the tables of an [`EngineResidue`].
#[derive(Clone, Copy)]
pub enum ResidueTable {
    /// Answers in every repair.
    Sure,
    /// Answers in some repairs and not in others.
    OnlyPossible,
    /// The number of possible answers, where only the sure ones come back.
    Count,
    /// Candidates that the local solver must decide.
    Open,
    /// The rows of a relation that the open candidates depend on.
    Rows(RelId),
}

pub struct EngineResidue {
    sure: Table,
    only_possible: Table,
    count: Table,
    open: Table,
    rows: Vec<Table>,
}

/// A program, its rows, and a query that has the same answers there as the original has on all the data.
pub struct Reduced {
    pub program: Program,
    pub tables: Vec<Table>,
    pub query: Query,
}

impl EngineResidue {
    pub(super) fn new(schema: &Schema, outputs: usize) -> EngineResidue {
        let rows = schema.relations.iter().map(|relation| Table::empty(relation.columns.len())).collect();
        let [sure, only_possible, open] = [outputs; 3].map(Table::empty);
        EngineResidue { sure, only_possible, count: Table::empty(1), open, rows }
    }

    pub(super) fn table_mut(&mut self, table: ResidueTable) -> &mut Table {
        match table {
            ResidueTable::Sure => &mut self.sure,
            ResidueTable::OnlyPossible => &mut self.only_possible,
            ResidueTable::Count => &mut self.count,
            ResidueTable::Open => &mut self.open,
            ResidueTable::Rows(relation) => &mut self.rows[relation.0],
        }
    }

    /// What `--stats` reports of the residue.
    pub fn sizes(&self) -> [(&'static str, usize); 3] {
        [
            ("answers settled by the engine", self.sure.len + self.only_possible.len),
            ("candidates left open by the engine", self.open.len),
            ("rows fetched from the engine", self.rows.iter().map(|table| table.len).sum()),
        ]
    }

    /// The counts for the note that most answers are in doubt, if the engine has counted the possible answers
    /// and that is so.
    pub fn doubt(&self, pool: &Pool) -> Option<Doubt> {
        let possible: usize = pool.get(*self.count.columns[0].first()?).to_string().parse().ok()?;
        let certain = self.sure.len;
        Doubt::of(certain, possible.saturating_sub(certain), true)
    }

    pub fn reduce(self, program: &Program, query: &Query) -> Reduced {
        let EngineResidue { sure, only_possible, open, rows, .. } = self;
        let mut reduced = Reduced { program: program.clone(), tables: rows, query: query.clone() };
        let vars = query.plain_vars();
        let terms: Vec<Term> =
            if vars.is_empty() { vec![Term::Any] } else { vars.into_iter().map(Term::Var).collect() };
        let atom = |relation, terms: &[Term]| Formula::atom(Atom { relation, terms: terms.to_vec() });

        let mut parts = vec![atom(reduced.add(sure), &terms)];
        if only_possible.len > 0 {
            parts.push(Formula::and(vec![
                atom(reduced.add(only_possible), &terms),
                reduced.add_uncertain_fact(),
            ]));
        }
        // A join drops nulls, so each pattern of them is matched by itself.
        let patterns: BTreeSet<Vec<bool>> =
            (0..open.len).map(|row| open.row(row).map(Value::is_null).collect()).collect();
        let open = reduced.add(open);
        for pattern in patterns {
            let mut conjuncts = vec![query.body.clone()];
            let mut terms = terms.clone();
            for (term, _) in terms.iter_mut().zip(pattern).filter(|&(_, is_null)| is_null) {
                if let Some(var) = term.var() {
                    conjuncts.push(Formula::test(Test::IsNull(Expr::Var(var), true)));
                }
                *term = Term::Const(Value::NULL);
            }
            conjuncts.push(atom(open, &terms));
            parts.push(Formula::and(conjuncts));
        }
        reduced.query.body = Formula::or(parts);
        reduced
    }
}

impl Reduced {
    fn add(&mut self, table: Table) -> RelId {
        let columns = vec![SchemaColumn { name: String::new(), typing: None }; table.columns.len()];
        self.tables.push(table);
        self.program.schema.add(Relation::new("", columns))
    }

    /// Adds two facts with one key, and returns one of them. Under every semantics it is in some repairs and
    /// not in others.
    fn add_uncertain_fact(&mut self) -> Formula {
        let fact = [Value(0), Value(0)];
        let rival = [Value(0), Value(1)];
        let mut table = Table::empty(2);
        table.push(fact);
        table.push(rival);
        let relation = self.add(table);
        let forms = vec![ConstraintForm::Grouped(Grouped::key(relation, vec![0]))];
        let span = self.query.span.clone();
        self.program.constraints.push(Constraint {
            name: None,
            text: String::new(),
            span,
            forms,
            as_fd: None,
            sentence: None,
        });
        Formula::atom(Atom { relation, terms: fact.map(Term::Const).into() })
    }
}
