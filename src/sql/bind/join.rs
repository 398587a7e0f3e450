//! Joins, inner and outer.

use sqlparser::ast::{self as sql, JoinConstraint, JoinOperator};

use super::Binder;
use super::scope::{self, Field, Scope};
use crate::error::Span;
use crate::program::Expr;
use crate::program::typer::Typed;
use crate::sql::Result;
use crate::sql::bound::{BoundTable, Join, JoinKind};
use crate::sql::refusal::unsupported;
use crate::syntax::ast::{Comparison, Name};
use crate::syntax::names::Closeness;

/// Two columns that `using` or `natural` makes one, by their positions among the fields of each side.
struct ColumnPair {
    left: usize,
    right: usize,
    span: Span,
}

impl Binder<'_> {
    /// Binds a join of the table so far, with its columns, and one more operand.
    pub fn join(
        &mut self,
        (left, mut ours): (BoundTable, Vec<Field>),
        join: &sql::Join,
        scope: &Scope,
        start: &Span,
    ) -> Result<(BoundTable, Vec<Field>)> {
        let sql::Join { relation, global, join_operator } = join;
        self.text.refuse_any(start, &[(*global, "global join")])?;
        let (kind, constraint) = self.join_kind(join_operator, start)?;
        let (right, mut theirs) = self.factor(relation, scope, start)?;
        let mut on = Vec::new();
        let pairs = match constraint {
            JoinConstraint::None => Vec::new(),
            JoinConstraint::On(condition) => {
                on.push(self.condition(condition, &scope.with_fields(&[&ours[..], &theirs].concat()))?);
                Vec::new()
            }
            JoinConstraint::Using(names) => {
                let pair = |name| {
                    let name = self.text.simple_name(name)?;
                    Ok(ColumnPair {
                        left: place(&name, &ours)?,
                        right: place(&name, &theirs)?,
                        span: name.span,
                    })
                };
                names.iter().map(pair).collect::<Result<_>>()?
            }
            JoinConstraint::Natural => common_columns(&ours, &theirs)?,
            JoinConstraint::UsingAlias(_, alias) => {
                return Err(unsupported("an alias for `using`", &self.text.span(alias.span)));
            }
        };

        on.extend(self.merge_columns(pairs, kind, &mut ours, &mut theirs)?);
        ours.append(&mut theirs);
        Ok((BoundTable::Join(Box::new(Join { kind, left, right, on })), ours))
    }

    /// Makes one column of each pair, and gives the conditions that the two are equal. The merged column
    /// stands in the place of the left one, and has the value of the side that the join does not pad with
    /// nulls.
    fn merge_columns(
        &mut self,
        pairs: Vec<ColumnPair>,
        kind: JoinKind,
        ours: &mut Vec<Field>,
        theirs: &mut [Field],
    ) -> Result<Vec<Expr>> {
        let mut equalities = Vec::new();
        let mut merged = Vec::new();
        for ColumnPair { left, right, span } in pairs {
            let (a, b) = (self.mention(&ours[left], &span)?, self.mention(&theirs[right], &span)?);
            equalities.push(self.typer.compare(a.clone(), Comparison::Equal, b.clone(), &span)?.expr);
            theirs[right].is_merged = true;
            let value: Typed = match kind {
                JoinKind::Inner | JoinKind::Left => continue,
                JoinKind::Right => b,
                JoinKind::Full => self.infix("coalesce", vec![a, b])?,
            };
            if !ours[left].is_merged {
                ours[left].is_merged = true;
                merged.push((left, Field::new(&ours[left].title, value)));
            }
        }
        merged.sort_by_key(|(at, _)| *at);
        for (at, field) in merged.into_iter().rev() {
            ours.insert(at, field);
        }
        Ok(equalities)
    }

    fn join_kind<'j>(
        &self,
        operator: &'j JoinOperator,
        start: &Span,
    ) -> Result<(JoinKind, &'j JoinConstraint)> {
        use JoinOperator::*;
        let refuse = |words| unsupported(&format!("`{words}`"), &self.text.keyword(words, start));
        match operator {
            Join(constraint) | Inner(constraint) | CrossJoin(constraint) => Ok((JoinKind::Inner, constraint)),
            Left(constraint) | LeftOuter(constraint) => Ok((JoinKind::Left, constraint)),
            Right(constraint) | RightOuter(constraint) => Ok((JoinKind::Right, constraint)),
            FullOuter(constraint) => Ok((JoinKind::Full, constraint)),
            Semi(_) | LeftSemi(_) | RightSemi(_) => Err(refuse("semi join").help("use `exists`")),
            Anti(_) | LeftAnti(_) | RightAnti(_) => Err(refuse("anti join").help("use `not exists`")),
            CrossApply | OuterApply => Err(refuse("apply")),
            AsOf { .. } => Err(refuse("asof join")),
            StraightJoin(_) => Err(refuse("straight_join")),
            ArrayJoin | LeftArrayJoin | InnerArrayJoin => Err(refuse("array join")),
        }
    }
}

/// The columns that a natural join is on. A column that has a close match takes no looser one as well.
fn common_columns(ours: &[Field], theirs: &[Field]) -> Result<Vec<ColumnPair>> {
    let mut pairs: Vec<ColumnPair> = Vec::new();
    for closeness in Closeness::ALL {
        let taken: Vec<usize> = pairs.iter().map(|pair| pair.left).collect();
        for (right, field) in theirs.iter().enumerate() {
            if field.is_merged || !field.is_named || pairs.iter().any(|pair| pair.right == right) {
                continue;
            }
            let is_match = |left: &usize| {
                !ours[*left].is_merged
                    && !taken.contains(left)
                    && ours[*left].is_called(&field.title, closeness)
            };
            let matches = (0..ours.len()).filter(is_match).collect();
            let name = Name { text: field.title.clone(), span: field.value.span.clone() };
            if let Some(left) = scope::only(&name, matches, |left| ours[left].full_name())? {
                pairs.push(ColumnPair { left, right, span: name.span });
            }
        }
    }
    Ok(pairs)
}

/// Where the column of this name is among `fields`.
fn place(name: &Name, fields: &[Field]) -> Result<usize> {
    let found = scope::field(name, &[scope::visible(fields)])?;
    let place = found.and_then(|found| fields.iter().position(|field| std::ptr::eq(field, found)));
    place.ok_or_else(|| scope::unknown(name, scope::visible(fields)))
}
