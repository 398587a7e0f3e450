//! The variables of a translation. No two have one name, so a formula can move without capturing any.

use foldhash::HashMap;

use super::Result;
use crate::error::Span;
use crate::program::function::{Parameter, Signature};
use crate::syntax::ast::{Atom, Name, Term, TermKind};
use crate::table::Type;

struct Variable {
    kind: Option<Type>,
    /// How many came before it.
    number: usize,
}

#[derive(Default)]
pub struct Variables(HashMap<String, Variable>);

impl Variables {
    /// A new variable, named after its column because type errors quote it.
    pub fn fresh(&mut self, column: &str, kind: Option<Type>, span: &Span) -> Name {
        let (mut text, number) = (column.to_string(), self.len());
        while self.0.contains_key(&text) {
            text = format!("{text}_{number}");
        }
        self.0.insert(text.clone(), Variable { kind, number });
        Name { text, span: span.clone() }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn number(&self, name: &str) -> usize {
        self.0[name].number
    }

    /// The type that a term has by itself. Without one, it can only be null.
    pub fn type_of(&self, term: &Term) -> Option<Type> {
        match &term.kind {
            TermKind::Variable(name) | TermKind::Aggregate(name) => self.0[name].kind,
            TermKind::Any | TermKind::Star | TermKind::Null => None,
            TermKind::Text(_) => Some(Type::Text),
            TermKind::Date(_) => Some(Type::Date),
            TermKind::Boolean(_) | TermKind::Condition(_) => Some(Type::Boolean),
            TermKind::Number(_) | TermKind::Negative(_) | TermKind::Arithmetic(..) => Some(Type::Number),
            TermKind::Subquery(_, term) => self.type_of(term),
            TermKind::Call(call) => self.result(call),
        }
    }

    fn result(&self, call: &Atom) -> Option<Type> {
        let Some(signature) = Signature::named(&call.relation.text) else {
            return Some(if call.relation.text == "date" { Type::Date } else { Type::Number });
        };
        let Parameter::Of(kind) = signature.result else {
            let is_same = |at: &usize| signature.parameter(*at, call.arguments.len()) == Parameter::Same;
            return self.common((0..call.arguments.len()).filter(is_same).map(|at| &call.arguments[at].term));
        };
        Some(kind)
    }

    /// The type of terms that share one. Text may stand for a date or a Boolean.
    pub fn common<'t>(&self, terms: impl Iterator<Item = &'t Term>) -> Option<Type> {
        terms.filter_map(|term| self.type_of(term)).min_by_key(|&kind| kind == Type::Text)
    }
}

/// A use of the variable at `span`.
pub fn mention(variable: &Name, span: &Span) -> Result<Term> {
    Term::new(TermKind::Variable(variable.text.clone()), span.clone())
}

pub fn is_variable(term: &Term) -> bool {
    matches!(term.kind, TermKind::Variable(_))
}

/// Whether it or a term inside it passes the test.
pub fn has(term: &Term, mut test: impl FnMut(&TermKind) -> bool) -> bool {
    let mut found = false;
    term.clone().visit(&mut |part| found |= test(&part.kind));
    found
}

pub fn is_constant(term: &Term) -> bool {
    !has(term, |kind| matches!(kind, TermKind::Variable(_) | TermKind::Aggregate(_) | TermKind::Subquery(..)))
}
