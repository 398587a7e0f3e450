//! Where the values of a result come from, so that a host language can give them back in the types that they had.

use std::sync::Arc;

use super::dataset::Dataset;
use crate::error::{Result, Source};
use crate::program::{Formula, Kind, Output, Program, Query, RelId, Term, Var};
use crate::source::Storage;
use crate::syntax::ast::Name;
use crate::table::Pool;

/// What is known of the columns of a dataset. It gives no access to the rows.
#[derive(Clone, Copy)]
pub struct Origins<'a>(&'a Dataset);

/// One column of a relation.
#[derive(Clone, Copy)]
pub struct RelationColumn {
    pub relation: RelId,
    pub column: usize,
}

impl Dataset {
    pub fn origins(&self) -> Origins<'_> {
        Origins(self)
    }
}

impl Origins<'_> {
    pub fn program(&self) -> &Program {
        self.0.program()
    }

    pub fn pool(&self) -> &Arc<Pool> {
        &self.0.pool
    }

    pub fn relation_named(&self, name: &str) -> Result<RelId> {
        let span = Source::new("<name>", name, "").span(0..name.len());
        Ok(self.program().schema.stored(&Name { text: name.into(), span })?)
    }

    /// How a column was stored in its frame or its file.
    pub fn storage(&self, RelationColumn { relation, column }: RelationColumn) -> Option<&Storage> {
        if self.program().updates.computes(relation, column) {
            return None;
        }
        self.0.catalog.files[relation.0].as_ref()?.loaded.columns[column].storage.as_ref()
    }

    /// The column that an output of a query is read from, if it is not computed.
    pub fn origin(&self, query: &Query, output: &Output) -> Option<RelationColumn> {
        if let &Output::Plain(var) = output { self.column_of(query, var) } else { None }
    }

    /// Whether an output is computed from floats and from no decimals, so that it is expected as floats too.
    pub fn is_of_floats(&self, query: &Query, output: &Output) -> bool {
        let mut vars = output.vars();
        let mut next = 0;
        while let Some(&var) = vars.get(next) {
            for operand in operands(&query.body, var) {
                if !vars.contains(&operand) {
                    vars.push(operand);
                }
            }
            next += 1;
        }
        let columns = vars.into_iter().filter_map(|var| self.column_of(query, var));
        let storages: Vec<&Storage> = columns.filter_map(|column| self.storage(column)).collect();
        storages.contains(&&Storage::Float)
            && !storages.iter().any(|storage| matches!(storage, Storage::Decimal { .. }))
    }

    /// The first column in which a variable of a query occurs.
    fn column_of(&self, query: &Query, var: Var) -> Option<RelationColumn> {
        let mut first = None;
        query.body.each_atom(false, &mut |atom, _| {
            let width = self.program().schema[atom.relation].columns.len();
            let column = atom.terms.iter().take(width).position(|&term| term == Term::Var(var));
            first = first.or(column.map(|column| RelationColumn { relation: atom.relation, column }));
        });
        first
    }
}

/// The variables that an equality or an aggregate computes `var` from.
fn operands(formula: &Formula, var: Var) -> Vec<Var> {
    match &formula.kind {
        Kind::Atom(_) | Kind::Not(_) => Vec::new(),
        Kind::Test(_) => {
            formula.definitions().filter(|(own, _)| *own == var).flat_map(|(_, expr)| expr.vars()).collect()
        }
        Kind::Exists(part) => operands(part, var),
        Kind::Derived(table) => operands(&table.body, var),
        Kind::And(parts) | Kind::Or(parts) => parts.iter().flat_map(|part| operands(part, var)).collect(),
        Kind::Groups(groups) => {
            let calls = groups.calls.iter().filter(|call| call.handle == var);
            calls.filter_map(|call| call.argument).chain(operands(&groups.body, var)).collect()
        }
    }
}
