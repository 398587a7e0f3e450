//! The predicates that a relation gets when a rule first needs them.

use std::sync::Arc;

use super::{ConstraintCompiler, Database};
use crate::datalog::{FormulaCompiler, Literal, PredId, RelationPredicates, RowStorage};
use crate::program::{Formula, Program, RelId, Var};
use crate::syntax::quote_name;
use crate::table::Rows;

/// `R(x, y, …)`, with a variable for each column.
pub(super) struct WholeRelation {
    pub literal: Literal,
    /// A further variable, for the number of the row.
    pub row: Var,
    pub names: Arc<[String]>,
}

impl WholeRelation {
    pub fn of(id: RelId, program: &Program) -> WholeRelation {
        let columns = &program.schema[id].columns;
        let vars: Vec<Var> = (0..columns.len()).map(Var).collect();
        let names = columns.iter().map(|column| quote_name(&column.name)).chain(["row".into()]).collect();
        WholeRelation { literal: Literal::over(PredId(id.0), &vars), row: Var(columns.len()), names }
    }
}

impl ConstraintCompiler<'_> {
    pub(super) fn whole(&self, id: RelId) -> WholeRelation {
        WholeRelation::of(id, self.database.program)
    }

    /// A new predicate `R.suffix`, on the same variables as [`ConstraintCompiler::whole`].
    pub(super) fn predicate_like(&mut self, id: RelId, suffix: &str, storage: RowStorage) -> Literal {
        let relation = &self.database.program.schema[id];
        let vars: Vec<Var> = (0..relation.columns.len()).map(Var).collect();
        self.predicate(format!("{}.{suffix}", quote_name(&relation.name)), &vars, storage)
    }

    /// `R.new`, if facts may be inserted into `R`.
    pub(super) fn insertable(&mut self, id: RelId) -> Option<PredId> {
        if self.compiled.reach.may_insert(&self.database.program.schema[id]) && self.new[id.0].is_none() {
            // R(x) :- R.new(x).
            let WholeRelation { literal, names, .. } = self.whole(id);
            let new = self.predicate_like(id, "new", RowStorage::Set);
            self.new[id.0] = Some(new.pred);
            self.add(literal, vec![new], &names);
        }
        self.new[id.0]
    }

    /// `R.del`, if a repair may have to do without rows of `R`.
    pub(super) fn deletable(&mut self, id: RelId) -> Option<PredId> {
        let is_closed = self.is_closed(id);
        let may_delete = self.compiled.reach.may_delete(&self.database.program.schema[id]);
        if (is_closed || may_delete) && self.del[id.0].is_none() {
            // R.del(x) :- R.hit(row), given R(x)@row, not R.kept(x).
            let WholeRelation { literal, row, names } = self.whole(id);
            let del = self.predicate_like(id, "del", RowStorage::Unique);
            self.del[id.0] = Some(del.pred);
            let hit = Literal::over(self.compiled.hit[id.0], &[row]);
            let rows = if is_closed { literal.at(row) } else { literal.at(row).given() };
            let kept = self.kept(id);
            self.add(del, vec![hit, rows], &names).negated.extend(kept);
        }
        self.del[id.0]
    }

    /// `R.kept`, if some rows of `R` are constants.
    fn kept(&mut self, id: RelId) -> Option<Literal> {
        let count = self.compiled.constant_rows[id.0];
        if count == 0 {
            return None;
        }
        let kept = self.predicate_like(id, "kept", RowStorage::Unique);
        self.compiled.program.predicates[kept.pred.0].given =
            self.database.tables[id.0].gather(&Rows::all(count));
        Some(kept.given())
    }

    pub(super) fn is_closed(&self, id: RelId) -> bool {
        self.compiled.reach.is_closed(&self.database.program.schema[id])
    }

    /// The literal to negate for a formula over trusted relations. It reads copies `R.given` of the relations,
    /// to which no constraint adds.
    pub(super) fn negated(&mut self, owner: RelId, formula: &Formula, names: &[String]) -> Literal {
        let Database { program, tables, .. } = self.database;
        let datalog = &mut self.compiled.program;
        let compiler = self.negations.get_or_insert_with(|| {
            let first = PredId(datalog.predicates.len());
            for (relation, table) in program.schema.relations.iter().zip(tables) {
                datalog.predicate(
                    format!("{}.given", quote_name(&relation.name)),
                    table.clone(),
                    RowStorage::Set,
                );
            }
            FormulaCompiler::new(program, RelationPredicates { first, weightings: Vec::new() })
        });
        compiler.negated(datalog, PredId(owner.0), formula, names)
    }
}
