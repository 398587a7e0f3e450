//! Joins, inner and outer.

use sqlparser::ast::{self as sql, JoinConstraint, JoinOperator};

use super::build::{compare, define};
use super::rows::Rows;
use super::scope::{self, Field, Scope};
use super::variables::mention;
use super::{Result, Translator, unsupported};
use crate::error::Span;
use crate::syntax::ast::{Comparison, Name, Term};

/// The sides whose rows stay without a match.
#[derive(Clone, Copy, PartialEq)]
enum Kept {
    Neither,
    Left,
    Right,
    Both,
}

impl Translator<'_> {
    /// `size_before` is the size of the translation before `left`.
    pub fn join(
        &mut self,
        left: Rows,
        size_before: usize,
        join: &sql::Join,
        scope: &Scope,
        start: &Span,
    ) -> Result<Rows> {
        use JoinOperator::*;
        let sql::Join { relation, global, join_operator } = join;
        self.text.refuse_any(start, &[(*global, "global join")])?;
        let refuse = |words| unsupported(&format!("`{words}`"), &self.text.keyword(words, start));
        let (constraint, kept) = match join_operator {
            Join(constraint) | Inner(constraint) | CrossJoin(constraint) => (constraint, Kept::Neither),
            Left(constraint) | LeftOuter(constraint) => (constraint, Kept::Left),
            Right(constraint) | RightOuter(constraint) => (constraint, Kept::Right),
            FullOuter(constraint) => (constraint, Kept::Both),
            Semi(_) | LeftSemi(_) | RightSemi(_) => return Err(refuse("semi join").help("use `exists`")),
            Anti(_) | LeftAnti(_) | RightAnti(_) => return Err(refuse("anti join").help("use `not exists`")),
            CrossApply | OuterApply => return Err(refuse("apply")),
            AsOf { .. } => return Err(refuse("asof join")),
            StraightJoin(_) => return Err(refuse("straight_join")),
            ArrayJoin | LeftArrayJoin | InnerArrayJoin => return Err(refuse("array join")),
        };
        let (size_between, mut right) = (self.size, self.factor(relation, scope, start)?);
        let (fields, mut on) = ([&left.fields[..], &right.fields].concat(), Vec::new());
        let names = match constraint {
            JoinConstraint::None => Vec::new(),
            JoinConstraint::On(condition) => {
                on.push(self.condition(condition, true, &scope.with_fields(&fields))?);
                Vec::new()
            }
            JoinConstraint::Using(names) => {
                names.iter().map(|name| self.text.simple_name(name)).collect::<Result<_>>()?
            }
            JoinConstraint::Natural => common_names(&left, &right)?,
            JoinConstraint::UsingAlias(_, alias) => {
                return Err(unsupported("an alias for `using`", &self.text.span(alias.span)));
            }
        };
        let pairs = names.iter().map(|name| Ok([column(name, &left)?, column(name, &right)?]));
        let pairs: Vec<[Field; 2]> = pairs.collect::<Result<_>>()?;
        for (name, [a, b]) in names.iter().zip(&pairs) {
            on.push(compare(
                mention(&a.variable, &name.span)?,
                Comparison::Equal,
                mention(&b.variable, &name.span)?,
            )?);
        }
        // What is padded with nulls is there twice, and the right side of a full join three times.
        let (of_left, of_right) = (size_between - size_before, self.size - size_between);
        self.grow([0, of_right, of_left, 2 * of_right + of_left][kept as usize], start)?;
        let rows = match kept {
            Kept::Neither => {
                right.parts.extend(on);
                left.product(right, start)?
            }
            Kept::Left => left.left_join(right, on, start)?,
            Kept::Right => right.left_join(left, on, start)?,
            Kept::Both => left.full_join(right, on, &mut self.variables, start)?,
        };
        pairs.iter().try_fold(Rows { fields, ..rows }, |rows, pair| self.merge(rows, pair, kept))
    }

    /// Makes two columns of `using` one, in the place of the left, with the value that is not padding.
    fn merge(&mut self, mut rows: Rows, pair @ [left, right]: &[Field; 2], kept: Kept) -> Result<Rows> {
        let is = |field: &Field, other: &Field| {
            field.name == other.name && field.variable == other.variable && field.table == other.table
        };
        rows.fields.iter_mut().for_each(|field| field.is_merged |= is(field, right));
        let variable = match kept {
            Kept::Neither | Kept::Left => return Ok(rows),
            Kept::Right => right.variable.clone(),
            Kept::Both => {
                let span = &left.variable.span;
                let sides = pair.iter().map(|field| mention(&field.variable, span)).collect::<Result<_>>()?;
                let either = Term::call("coalesce", sides, span)?;
                let variable = self.variables.fresh(&left.name, self.variables.type_of(&either), span);
                rows.parts.push(define(&variable, either)?);
                rows.derived.push_mut(variable).clone()
            }
        };
        if let Some(at) = rows.fields.iter().position(|field| is(field, left) && !field.is_merged) {
            rows.fields[at].is_merged = true;
            rows.fields.insert(at, Field::new(&left.name, variable));
        }
        Ok(rows)
    }
}

/// The columns that a natural join is on.
fn common_names(left: &Rows, right: &Rows) -> Result<Vec<Name>> {
    let (ours, mut names) = (scope::visible(&left.fields), Vec::new());
    for field in scope::visible(&right.fields) {
        let name = Name { text: field.name.clone(), span: field.variable.span.clone() };
        names.extend(scope::find(&name, &ours)?.map(|_| name));
    }
    Ok(names)
}

fn column(name: &Name, rows: &Rows) -> Result<Field> {
    let fields = scope::visible(&rows.fields);
    scope::find(name, &fields)?.cloned().ok_or_else(|| scope::unknown(name, fields))
}
