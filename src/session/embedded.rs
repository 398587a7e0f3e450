//! What a host language needs of a session: results that outlast its changes, and how to give values back.

use super::Session;
use crate::error::{Result, Source};
use crate::program::{Output, Query, RelId, Term};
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
        let (&Output::Plain(var), mut origin) = (output, None) else { return None };
        query.body.each_atom(false, &mut |atom, _| {
            let width = self.program().schema[atom.relation].columns.len();
            let column = atom.terms.iter().take(width).position(|&term| term == Term::Var(var));
            origin = origin.or(column.map(|column| (atom.relation, column)));
        });
        origin
    }
}
