//! The variables of a translation. No two have one name, so a formula can move without capturing any.

use foldhash::HashMap;

use super::Result;
use crate::error::Span;
use crate::syntax::ast::{Name, Term, TermKind};
use crate::table::Type;

#[derive(Default)]
pub struct Variables {
    types: HashMap<String, Option<Type>>,
}

impl Variables {
    /// A new variable, named after its column because type errors quote it.
    pub fn fresh(&mut self, column: &str, kind: Option<Type>, span: &Span) -> Name {
        let mut text = column.to_string();
        while self.types.contains_key(&text) {
            text = format!("{text}_{}", self.types.len());
        }
        self.types.insert(text.clone(), kind);
        Name { text, span: span.clone() }
    }

    /// The type that a term has by itself. Without one, it can only be null.
    pub fn type_of(&self, term: &Term) -> Option<Type> {
        match &term.kind {
            TermKind::Variable(name) => self.types[name],
            TermKind::Any | TermKind::Null => None,
            TermKind::Text(_) => Some(Type::Text),
            TermKind::Date(_) => Some(Type::Date),
            TermKind::Number(_) | TermKind::Negative(_) | TermKind::Arithmetic(..) => Some(Type::Number),
        }
    }
}

/// A use of the variable at `span`.
pub fn mention(variable: &Name, span: &Span) -> Result<Term> {
    Term::new(TermKind::Variable(variable.text.clone()), span.clone())
}

pub fn is_variable(term: &Term) -> bool {
    matches!(term.kind, TermKind::Variable(_))
}

pub fn is_constant(term: &Term) -> bool {
    match &term.kind {
        TermKind::Negative(part) => is_constant(part),
        TermKind::Arithmetic(a, _, b) => is_constant(a) && is_constant(b),
        _ => !is_variable(term),
    }
}
