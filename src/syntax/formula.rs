//! The syntax trees of formulas and terms. None is much deeper than [`MOST_DEPTH`], so later passes may
//! recurse.

use super::operator::{Aggregate, Comparison, Operator};
use crate::error::{Problem, Span};

pub const MOST_DEPTH: usize = 200;

/// A name or a path, and the place where it was written.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A relation or, in a term, a function, with its arguments.
#[derive(Clone, Debug, PartialEq)]
pub struct Atom {
    pub relation: Name,
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Argument {
    pub column: Option<Name>,
    pub term: Term,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    pub kind: FormulaKind,
    pub span: Span,
    depth: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FormulaKind {
    Truth(bool),
    /// A relation or, if there is none of that name, a Boolean function.
    Atom(Atom),
    Compare(Term, Comparison, Term),
    /// `is null` if the flag is set, else `is not null`.
    IsNull(Term, bool),
    /// A Boolean value as a condition.
    Holds(Term),
    /// `in`, `like` or `ilike` written between its operands. A relation of that name does not hide this form.
    Infix(Atom),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<Formula>, Box<Formula>),
    Exists(Vec<Name>, Box<Formula>),
    Forall(Vec<Name>, Box<Formula>),
}

impl Formula {
    pub fn new(kind: FormulaKind, span: Span) -> Result<Formula, Problem> {
        use FormulaKind::*;
        let below = match &kind {
            Truth(_) => 0,
            Atom(atom) | Infix(atom) => atom.terms().map(Term::nesting).max().unwrap_or(0),
            Compare(a, _, b) => a.nesting().max(b.nesting()),
            IsNull(term, _) | Holds(term) => term.nesting(),
            Not(part) | Exists(_, part) | Forall(_, part) => part.depth,
            And(parts) | Or(parts) => parts.iter().map(|part| part.depth).max().unwrap_or(0),
            Implies(a, b) => a.depth.max(b.depth),
        };
        Ok(Formula { depth: deeper(below, &span)?, kind, span })
    }

    fn has_aggregate(&self) -> bool {
        use FormulaKind::*;
        match &self.kind {
            Truth(_) => false,
            Atom(call) | Infix(call) => call.has_aggregate(),
            Compare(a, _, b) => a.has_aggregate() || b.has_aggregate(),
            IsNull(term, _) | Holds(term) => term.has_aggregate(),
            Not(part) | Exists(_, part) | Forall(_, part) => part.has_aggregate(),
            And(parts) | Or(parts) => parts.iter().any(Formula::has_aggregate),
            Implies(a, b) => a.has_aggregate() || b.has_aggregate(),
        }
    }

    /// The formula as a term, for the parser reads whatever stands in parentheses as a formula.
    /// [`Term::into_formula`] is the inverse.
    pub fn into_term(self) -> Result<Term, Problem> {
        let span = self.span.clone();
        match self.kind {
            FormulaKind::Holds(term) => Ok(term),
            FormulaKind::Truth(truth) => Term::new(TermKind::Boolean(truth), span),
            FormulaKind::Atom(atom) => Term::new(TermKind::Call(atom), span),
            _ => Ok(Term {
                depth: self.depth,
                has_formula: true,
                kind: TermKind::Condition(self.into()),
                span,
            }),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub kind: TermKind,
    pub span: Span,
    depth: usize,
    has_formula: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TermKind {
    Variable(String),
    Any,
    /// The argument of `count(*)`.
    Star,
    Null,
    Number(String),
    Text(String),
    Boolean(bool),
    Negative(Box<Term>),
    Arithmetic(Box<Term>, Operator, Box<Term>),
    /// A scalar function or, in a head, an aggregate.
    Call(Atom),
    /// A formula as a Boolean value.
    Condition(Box<Formula>),
}

impl Term {
    pub fn new(kind: TermKind, span: Span) -> Result<Term, Problem> {
        let mut below = 0;
        let mut has_formula = false;
        let mut include = |part: &Term| {
            below = below.max(part.depth);
            has_formula |= part.has_formula;
        };
        match &kind {
            TermKind::Negative(part) => include(part),
            TermKind::Arithmetic(a, _, b) => {
                include(a);
                include(b);
            }
            TermKind::Call(call) => {
                for argument in call.terms() {
                    include(argument);
                }
            }
            TermKind::Condition(formula) => {
                below = formula.depth;
                has_formula = true;
            }
            _ => {}
        }
        Ok(Term { depth: deeper(below, &span)?, has_formula, kind, span })
    }

    pub fn call(function: &str, arguments: Vec<Term>, span: &Span) -> Result<Term, Problem> {
        Term::new(TermKind::Call(Atom::of(function, arguments, span)), span.clone())
    }

    pub fn into_formula(self) -> Result<Formula, Problem> {
        let span = self.span.clone();
        match self.kind {
            TermKind::Condition(formula) => Ok(*formula),
            TermKind::Boolean(truth) => Formula::new(FormulaKind::Truth(truth), span),
            TermKind::Call(atom) => Formula::new(FormulaKind::Atom(atom), span),
            _ => Formula::new(FormulaKind::Holds(self), span),
        }
    }

    pub fn has_aggregate(&self) -> bool {
        match &self.kind {
            TermKind::Negative(part) => part.has_aggregate(),
            TermKind::Arithmetic(a, _, b) => a.has_aggregate() || b.has_aggregate(),
            TermKind::Call(call) => call.has_aggregate(),
            TermKind::Condition(formula) => formula.has_aggregate(),
            _ => false,
        }
    }

    /// What the term adds to the depth of a formula around it. A term without formulas has a limit of its
    /// own.
    fn nesting(&self) -> usize {
        if self.has_formula { self.depth } else { 0 }
    }
}

impl Atom {
    pub fn of(name: &str, arguments: Vec<Term>, span: &Span) -> Atom {
        let arguments = arguments.into_iter().map(|term| Argument { column: None, term }).collect();
        Atom { relation: Name { text: name.into(), span: span.clone() }, arguments }
    }

    pub fn terms(&self) -> impl ExactSizeIterator<Item = &Term> + Clone {
        self.arguments.iter().map(|argument| &argument.term)
    }

    fn has_aggregate(&self) -> bool {
        Aggregate::named(&self.relation.text).is_some() || self.terms().any(Term::has_aggregate)
    }
}

/// `depth + 1`, or an error if that is past the limit.
pub fn deeper(depth: usize, span: &Span) -> Result<usize, Problem> {
    if depth < MOST_DEPTH {
        return Ok(depth + 1);
    }
    Err(Problem::new("limit", format!("nesting is deeper than the limit of {MOST_DEPTH} levels"))
        .at(span, "too deep")
        .help("a list joined by `,` or by `|` is one level, however long it is"))
}
