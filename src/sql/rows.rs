//! Relational algebra on formulas. Each operation is written so that the evaluator joins on equal
//! values, and never has to filter a product.

use super::Result;
use super::build::{all, any, define, define_as, exists, is_null, none, nulls, truth};
use super::scope::Field;
use super::variables::{Variables, mention};
use crate::error::{Problem, Span};
use crate::syntax::ast::{Formula, Name, Term, TermKind};
use crate::table::Type;

/// The evaluator weighs every pair of tables at every step of a join.
const MOST_JOINED: usize = 64;

/// A table: one row for each binding of `variables` that makes all of `parts` true.
#[derive(Clone, Default)]
pub struct Rows {
    pub parts: Vec<Formula>,
    /// Those of the fields, and any others that tell equal rows apart, as an aggregate must.
    pub variables: Vec<Name>,
    pub fields: Vec<Field>,
    /// How many tables are joined in it.
    pub tables: usize,
}

impl Rows {
    /// Whether some row meets `conditions` or, if `wanted` is not set, none does.
    pub fn has(mut self, conditions: Vec<Formula>, wanted: bool, span: &Span) -> Result<Formula> {
        self.parts.extend(conditions);
        (if wanted { exists } else { none })(self.variables, self.parts, span)
    }

    /// Makes `columns` the fields. Equal rows stay apart.
    pub fn project(mut self, columns: Vec<(String, Term)>, variables: &mut Variables) -> Result<Rows> {
        self.fields.clear();
        for (name, term) in columns {
            let is_it = |own: &&Name| matches!(&term.kind, TermKind::Variable(used) if *used == own.text);
            let variable = match self.variables.iter().find(is_it) {
                Some(own) => Name { text: own.text.clone(), span: term.span },
                None => {
                    let variable = variables.fresh(&name, variables.type_of(&term), &term.span);
                    self.parts.push(define(&variable, term)?);
                    self.variables.push(variable.clone());
                    variable
                }
            };
            self.fields.push(Field::new(&name, variable));
        }
        Ok(self)
    }

    pub fn distinct(self, span: &Span) -> Result<Rows> {
        let is_shown = |variable: &Name| self.fields.iter().any(|field| field.variable == *variable);
        let (variables, hidden) = self.variables.into_iter().partition(is_shown);
        Ok(Rows { parts: vec![exists(hidden, self.parts, span)?], variables, ..self })
    }

    pub fn product(mut self, other: Rows, span: &Span) -> Result<Rows> {
        self.parts.extend(other.parts);
        self.variables.extend(other.variables);
        self.fields.extend(other.fields);
        self.tables += other.tables;
        if self.tables > MOST_JOINED {
            let message = format!("this joins more than the limit of {MOST_JOINED} tables");
            return Err(Problem::new("limit", message).at(span, "too many"));
        }
        Ok(self)
    }

    /// Each row with each of its matches in `other`, or with nulls if it has none.
    pub fn left_join(self, mut other: Rows, on: Vec<Formula>, span: &Span) -> Result<Rows> {
        other.parts.extend(on);
        let mut unmatched = nulls(&other.variables)?;
        unmatched.push(other.clone().has(Vec::new(), false, span)?);
        other.parts = vec![any(vec![all(other.parts, span)?, all(unmatched, span)?], span)?];
        self.product(other, span)?.apart(span)
    }

    /// The same rows, evaluated before they meet others. Conjunctions are merged, and a later join
    /// could then bind the right side of a left join first, which takes a product. A disjunction is
    /// evaluated as a whole, even if its other branch is false.
    fn apart(self, span: &Span) -> Result<Rows> {
        let mut never = nulls(&self.variables)?;
        never.push(truth(false, span)?);
        Ok(Rows { parts: vec![any(vec![all(self.parts, span)?, all(never, span)?], span)?], ..self })
    }

    /// The branches must be equally wide. The first names the columns.
    pub fn union(mut branches: Vec<Rows>, variables: &mut Variables, span: &Span) -> Result<Rows> {
        if branches.len() == 1 {
            return Ok(branches.remove(0));
        }
        let columns = branches.iter().map(Rows::columns).collect::<Result<Vec<_>>>()?;
        let mut union = Rows { tables: 1, ..Rows::default() };
        for (at, field) in branches[0].fields.iter().enumerate() {
            let kind = columns.iter().find_map(|terms| variables.type_of(&terms[at]));
            let variable = variables.fresh(&field.name, kind, &field.variable.span);
            union.fields.push(Field::new(&field.name, variable.clone()));
            union.variables.push(variable);
        }
        let branches = branches.into_iter().zip(columns).map(|(branch, terms)| {
            let outputs = union.variables.iter().zip(terms).map(|(variable, term)| define(variable, term));
            branch.has(outputs.collect::<Result<_>>()?, true, span)
        });
        union.parts = vec![any(branches.collect::<Result<_>>()?, span)?];
        Ok(union)
    }

    /// The distinct rows that `other` has too (`intersect`) or, if `wanted` is not set, lacks (`except`).
    pub fn shared_with(
        mut self,
        other: Rows,
        wanted: bool,
        variables: &mut Variables,
        span: &Span,
    ) -> Result<Rows> {
        let mut their_keys = Vec::new();
        for (ours, theirs) in self.columns()?.iter().zip(&other.columns()?) {
            let has_values = [ours, theirs].iter().all(|term| variables.type_of(term).is_some());
            let flag = variables.fresh("is_null", Some(Type::Number), span);
            let value = has_values.then(|| variables.fresh("value", variables.type_of(ours), span));
            let key = Key { flag, value };
            self.parts.push(key.of(ours, variables)?);
            their_keys.push(key.of(theirs, variables)?);
            self.variables.extend(key.value.into_iter().chain([key.flag]));
        }
        // A negation is evaluated by itself, so with two of them each side computes its own keys.
        let is_absent = other.has(their_keys, false, span)?;
        self.parts.push(if wanted { none(Vec::new(), vec![is_absent], span)? } else { is_absent });
        self.distinct(span)
    }

    pub fn columns(&self) -> Result<Vec<Term>> {
        self.fields.iter().map(|field| mention(&field.variable, &field.variable.span)).collect()
    }
}

/// A cell as values that are never null, so that a join on them takes two nulls as equal.
struct Key {
    flag: Name,
    /// There is none if one side holds only nulls.
    value: Option<Name>,
}

impl Key {
    fn of(&self, cell: &Term, variables: &Variables) -> Result<Formula> {
        let flag = |digit: &str| define_as(&self.flag, TermKind::Number(digit.into()));
        let mut present = vec![is_null(cell, false)?, flag("0")?];
        let mut absent = vec![is_null(cell, true)?, flag("1")?];
        if let Some(value) = &self.value {
            let filler = match variables.type_of(cell) {
                Some(Type::Number) => TermKind::Number("0".into()),
                _ => TermKind::Text("2000-01-01".into()), // It passes for text and for a date.
            };
            present.push(define(value, cell.clone())?);
            absent.push(define(value, Term::new(filler, cell.span.clone())?)?);
        }
        any(vec![all(present, &cell.span)?, all(absent, &cell.span)?], &cell.span)
    }
}
