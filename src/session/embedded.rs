//! What a host language needs of a session: results that outlast its changes, and how to give values back.

use super::Session;
use crate::error::{Result, Source};
use crate::program::{Formula, Kind, Output, Query, RelId, Term, Var};
use crate::source::Storage;
use crate::syntax::ast::Name;

impl Session {
    /// A session that stays as this one now is, and shares its rows.
    pub(crate) fn fork(&self) -> Session {
        Session {
            pool: self.pool.clone(),
            catalog: self.catalog.clone(),
            semantics: self.semantics,
            timeout: self.timeout,
            budget: self.budget.clone(),
            notes: self.notes.clone(),
            inputs: self.inputs.clone(),
            store: self.store().clone().into(),
            ..Session::default()
        }
    }

    pub(crate) fn relation_named(&self, name: &str) -> Result<RelId> {
        let span = Source::new("<name>", name, "").span(0..name.len());
        Ok(self.program().schema.stored(&Name { text: name.into(), span })?)
    }

    pub(crate) fn storage(&self, relation: RelId, column: usize) -> Option<&Storage> {
        self.catalog.files[relation.0].as_ref()?.loaded.columns[column].storage.as_ref()
    }

    /// The relation and the column that an output of a query is read from, if it is not computed.
    pub(crate) fn origin(&self, query: &Query, output: &Output) -> Option<(RelId, usize)> {
        if let &Output::Plain(var) = output { self.column_of(query, var) } else { None }
    }

    /// Whether an output is computed from floats and from no decimals, so that it is expected as floats too.
    pub(crate) fn is_of_floats(&self, query: &Query, output: &Output) -> bool {
        let (mut vars, mut next) = (output.vars(), 0);
        while let Some(&var) = vars.get(next) {
            for operand in operands(&query.body, var) {
                vars.extend((!vars.contains(&operand)).then_some(operand));
            }
            next += 1;
        }
        let columns = vars.into_iter().filter_map(|var| self.column_of(query, var));
        let read = Vec::from_iter(columns.filter_map(|(relation, column)| self.storage(relation, column)));
        read.contains(&&Storage::Float) && !read.iter().any(|it| matches!(it, Storage::Decimal { .. }))
    }

    fn column_of(&self, query: &Query, var: Var) -> Option<(RelId, usize)> {
        let mut first = None;
        query.body.each_atom(false, &mut |atom, _| {
            let width = self.program().schema[atom.relation].columns.len();
            let column = atom.terms.iter().take(width).position(|&term| term == Term::Var(var));
            first = first.or(column.map(|column| (atom.relation, column)));
        });
        first
    }
}

/// The variables that an equality or an aggregate computes `var` from.
fn operands(formula: &Formula, var: Var) -> Vec<Var> {
    match &formula.kind {
        Kind::Atom(_) | Kind::Not(_) => Vec::new(),
        Kind::Test(_) => {
            formula.definitions().filter(|(own, _)| *own == var).flat_map(|(_, it)| it.vars()).collect()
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
