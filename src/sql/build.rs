//! Short ways to write formulas. Each fails only where nesting would be too deep.

use super::Result;
use super::text::cover;
use super::variables::mention;
use crate::error::Span;
use crate::syntax::ast::{Comparison, Formula, FormulaKind, Name, Term, TermKind};

pub fn truth(value: bool, span: &Span) -> Result<Formula> {
    Formula::new(FormulaKind::Truth(value), span.clone())
}

pub fn all(parts: Vec<Formula>, span: &Span) -> Result<Formula> {
    Formula::new(FormulaKind::And(parts), span.clone())
}

pub fn any(parts: Vec<Formula>, span: &Span) -> Result<Formula> {
    Formula::new(FormulaKind::Or(parts), span.clone())
}

pub fn exists(variables: Vec<Name>, parts: Vec<Formula>, span: &Span) -> Result<Formula> {
    Formula::new(FormulaKind::Exists(variables, Box::new(all(parts, span)?)), span.clone())
}

/// True wherever [`exists`] is not, since a quantifier is never unknown.
pub fn none(variables: Vec<Name>, parts: Vec<Formula>, span: &Span) -> Result<Formula> {
    Formula::new(FormulaKind::Not(Box::new(exists(variables, parts, span)?)), span.clone())
}

pub fn compare(a: Term, comparison: Comparison, b: Term) -> Result<Formula> {
    let span = cover(&a.span, &b.span);
    Formula::new(FormulaKind::Compare(a, comparison, b), span)
}

pub fn is_null(term: &Term, wanted: bool) -> Result<Formula> {
    Formula::new(FormulaKind::IsNull(term.clone(), wanted), term.span.clone())
}

/// Gives a variable that nothing else binds the value of `term`, which may be null.
pub fn define(variable: &Name, term: Term) -> Result<Formula> {
    compare(mention(variable, &term.span)?, Comparison::Equal, term)
}

pub fn define_as(variable: &Name, literal: TermKind) -> Result<Formula> {
    define(variable, Term::new(literal, variable.span.clone())?)
}

pub fn nulls(variables: &[Name]) -> Result<Vec<Formula>> {
    variables.iter().map(|variable| define_as(variable, TermKind::Null)).collect()
}
