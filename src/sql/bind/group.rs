//! The keys of `group by`.

use sqlparser::ast::{self as sql, Expr, GroupByExpr};

use super::scope::{Field, Scope};
use super::shape::whole_number;
use super::{Binder, SelectAggregates};
use crate::error::{Problem, Span};
use crate::program;
use crate::sql::Result;
use crate::sql::refusal::unsupported;

impl Binder<'_> {
    /// Binds the keys of a `group by`. `items` is the select list, whose aliases `scope` must have.
    pub fn keys(
        &mut self,
        by: &GroupByExpr,
        items: &[Field],
        calls: &SelectAggregates,
        scope: &Scope,
        start: &Span,
    ) -> Result<Vec<program::Expr>> {
        let keys = match by {
            GroupByExpr::All(modifiers) | GroupByExpr::Expressions(_, modifiers)
                if let Some(modifier) = modifiers.first() =>
            {
                let is_sets = matches!(modifier, sql::GroupByWithModifier::GroupingSets(_));
                let name = if is_sets { "grouping sets".into() } else { modifier.to_string().to_lowercase() };
                return Err(unsupported(&format!("`{name}`"), &self.text.keyword("group", start)));
            }
            GroupByExpr::All(_) => {
                let is_key = |expr: &&program::Expr| {
                    let columns = expr.vars();
                    !columns.is_empty() && !columns.into_iter().any(|column| calls.has(column))
                };
                return Ok(items.iter().map(|item| &item.value.expr).filter(is_key).cloned().collect());
            }
            GroupByExpr::Expressions(keys, _) => keys,
        };
        let mut bound = Vec::new();
        for key in keys {
            let first_mention = self.mentions.len();
            let value = match self.position(key, items.len())? {
                Some(at) => self.mention(&items[at], start)?,
                None => self.term(key, scope)?,
            };
            if self.mentions[first_mention..].iter().any(|mention| calls.has(mention.column)) {
                let problem = Problem::new("aggregate", "an aggregate cannot be a key of `group by`");
                return Err(problem.at(&self.text.around(key), "here"));
            }
            bound.push(value.expr);
        }
        Ok(bound)
    }

    /// If `key` is a number, the index of the item that it means in a select list of `items` items.
    pub fn position(&self, key: &Expr, items: usize) -> Result<Option<usize>> {
        match whole_number(key) {
            None => Ok(None),
            Some(position) if (1..=items).contains(&position) => Ok(Some(position - 1)),
            Some(_) => Err(Problem::new("unknown_column", format!("there is no column {key}"))
                .at(&self.text.around(key), format!("the positions are 1 to {items}"))),
        }
    }
}
