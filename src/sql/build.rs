//! Short ways to write formulas. Each fails only where nesting would be too deep.

use super::Result;
use super::text::cover;
use super::variables::mention;
use crate::error::Span;
use crate::syntax::ast::{Atom, Comparison, Formula, FormulaKind, Name, Term, TermKind};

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

/// For a formula without quantifiers, whose `not` is three-valued as SQL's is.
pub fn signed(test: Formula, wanted: bool) -> Result<Formula> {
    let span = test.span.clone();
    if wanted { Ok(test) } else { Formula::new(FormulaKind::Not(Box::new(test)), span) }
}

/// A Boolean function as a test.
pub fn infix(function: &str, terms: Vec<Term>) -> Result<Formula> {
    let span = cover(&terms[0].span, &terms[terms.len() - 1].span);
    Formula::new(FormulaKind::Infix(Atom::of(function, terms, &span)), span)
}

pub fn quoted(text: &str, span: &Span) -> Result<Term> {
    Term::new(TermKind::Text(text.into()), span.clone())
}

pub fn integer(value: impl ToString, span: &Span) -> Result<Term> {
    Term::new(TermKind::Number(value.to_string()), span.clone())
}

pub fn negative(term: Term) -> Result<Term> {
    let span = term.span.clone();
    Term::new(TermKind::Negative(Box::new(term)), span)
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

pub fn nulls<'n>(variables: impl IntoIterator<Item = &'n Name>) -> Result<Vec<Formula>> {
    variables.into_iter().map(|variable| define_as(variable, TermKind::Null)).collect()
}
