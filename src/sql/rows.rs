//! Relational algebra on formulas. Each operation is written so that the evaluator joins on equal
//! values, and never has to filter a product.

use super::Result;
use super::build::{all, any, define, define_as, exists, integer, is_null, none, nulls, truth};
use super::scope::Field;
use super::variables::{Variables, mention};
use crate::error::{Problem, Span};
use crate::syntax::ast::{AggregateCall, Aggregation, Formula, Name, Term, TermKind};
use crate::table::Type;

/// The evaluator weighs every pair of tables at every step of a join.
const MOST_JOINED: usize = 64;

/// A table: one row for each binding of `variables` that makes all of `parts` true.
#[derive(Clone, Default)]
pub struct Rows {
    pub parts: Vec<Formula>,
    /// Those that tell rows apart, equal ones too, as an aggregate must.
    pub variables: Vec<Name>,
    /// Its other variables, which those determine in each repair.
    pub derived: Vec<Name>,
    pub fields: Vec<Field>,
    /// How many tables are joined in it.
    pub tables: usize,
}

impl Rows {
    pub fn own(&self) -> impl Iterator<Item = &Name> + Clone {
        self.variables.iter().chain(&self.derived)
    }

    /// Whether some row meets `conditions` or, if `wanted` is not set, none does.
    pub fn has(mut self, conditions: Vec<Formula>, wanted: bool, span: &Span) -> Result<Formula> {
        self.parts.extend(conditions);
        (if wanted { exists } else { none })([self.variables, self.derived].concat(), self.parts, span)
    }

    pub fn aggregated(
        self,
        keys: Vec<Name>,
        calls: Vec<AggregateCall>,
        is_total: bool,
        span: &Span,
    ) -> Result<Aggregation> {
        let [counted, derived] = [self.variables, self.derived]
            .map(|own| own.into_iter().filter(|it| !keys.contains(it)).collect());
        Ok(Aggregation { body: all(self.parts, span)?, counted, derived, keys, calls, is_total })
    }

    /// Makes `columns` the fields. Equal rows stay apart.
    pub fn project(mut self, columns: Vec<(String, Term)>, variables: &mut Variables) -> Result<Rows> {
        self.fields.clear();
        for (name, term) in columns {
            let is_it = |own: &&Name| matches!(&term.kind, TermKind::Variable(used) if *used == own.text);
            let own = self.own().find(is_it).map(|own| own.text.clone());
            let variable = match own {
                Some(text) => Name { text, span: term.span },
                None => {
                    let variable = variables.fresh(&name, variables.type_of(&term), &term.span);
                    self.parts.push(define(&variable, term)?);
                    self.derived.push(variable.clone());
                    variable
                }
            };
            self.fields.push(Field::new(&name, variable));
        }
        Ok(self)
    }

    pub fn distinct(self, span: &Span) -> Result<Rows> {
        let is_shown = |variable: &Name| self.fields.iter().any(|field| field.variable == *variable);
        let (variables, hidden) = self.own().cloned().partition(is_shown);
        Ok(Rows { parts: vec![exists(hidden, self.parts, span)?], variables, derived: Vec::new(), ..self })
    }

    pub fn product(mut self, other: Rows, span: &Span) -> Result<Rows> {
        self.parts.extend(other.parts);
        self.variables.extend(other.variables);
        self.derived.extend(other.derived);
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
        let mut unmatched = nulls(other.own())?;
        unmatched.push(other.clone().has(Vec::new(), false, span)?);
        other.parts = vec![any(vec![all(other.parts, span)?, all(unmatched, span)?], span)?];
        self.product(other, span)?.apart(span)
    }

    /// The left join, and the rows of `other` that have no match.
    pub fn full_join(
        self,
        other: Rows,
        on: Vec<Formula>,
        variables: &mut Variables,
        span: &Span,
    ) -> Result<Rows> {
        let side = variables.fresh("side", Some(Type::Number), span);
        let mut unmatched = [other.parts.clone(), nulls(self.own())?].concat();
        unmatched.extend([self.clone().has(on.clone(), false, span)?, define(&side, integer(1, span)?)?]);
        let mut rows = self.left_join(other, on, span)?;
        rows.parts.push(define(&side, integer(0, span)?)?);
        rows.parts = vec![any(vec![all(rows.parts, span)?, all(unmatched, span)?], span)?];
        rows.variables.push(side);
        Ok(rows)
    }

    /// The same rows, evaluated before they meet others. Conjunctions are merged, and a later join
    /// could then bind the right side of a left join first, which takes a product. A disjunction is
    /// evaluated as a whole, even if its other branch is false.
    fn apart(self, span: &Span) -> Result<Rows> {
        let mut never = nulls(self.own())?;
        never.push(truth(false, span)?);
        Ok(Rows { parts: vec![any(vec![all(self.parts, span)?, all(never, span)?], span)?], ..self })
    }

    /// The branches must be equally wide. The first names the columns.
    /// With `keeps_all`, each row keeps its variables and the number of its branch, to tell it apart.
    pub fn union(
        mut branches: Vec<Rows>,
        keeps_all: bool,
        variables: &mut Variables,
        span: &Span,
    ) -> Result<Rows> {
        if branches.len() == 1 {
            return Ok(branches.remove(0));
        }
        let columns = branches.iter().map(Rows::columns).collect::<Result<Vec<_>>>()?;
        let mut union = Rows { tables: 1, ..Rows::default() };
        for (at, field) in branches[0].fields.iter().enumerate() {
            let kind = variables.common(columns.iter().map(|terms| &terms[at]));
            let variable = variables.fresh(&field.name, kind, &field.variable.span);
            union.fields.push(Field::new(&field.name, variable.clone()));
            (if keeps_all { &mut union.derived } else { &mut union.variables }).push(variable);
        }
        let number = keeps_all.then(|| variables.fresh("branch", Some(Type::Number), span));
        let kept = Vec::from_iter(
            branches
                .iter_mut()
                .map(|branch| if keeps_all { std::mem::take(&mut branch.variables) } else { Vec::new() }),
        );
        let mut parts = Vec::new();
        for (at, (branch, terms)) in branches.into_iter().zip(columns).enumerate() {
            let outputs = union.fields.iter().zip(terms).map(|(field, term)| define(&field.variable, term));
            let mut conditions: Vec<Formula> = outputs.collect::<Result<_>>()?;
            conditions.extend(nulls(kept[..at].iter().chain(&kept[at + 1..]).flatten())?);
            conditions.extend(number.as_ref().map(|number| define(number, integer(at, span)?)).transpose()?);
            parts.push(branch.has(conditions, true, span)?);
        }
        union.variables.extend(kept.into_iter().flatten().chain(number));
        Ok(Rows { parts: vec![any(parts, span)?], ..union })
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
                Some(Type::Boolean) => TermKind::Boolean(false),
                _ => TermKind::Text("2000-01-01".into()), // It passes for text and for a date.
            };
            present.push(define(value, cell.clone())?);
            absent.push(define(value, Term::new(filler, cell.span.clone())?)?);
        }
        any(vec![all(present, &cell.span)?, all(absent, &cell.span)?], &cell.span)
    }
}
