//! `group by`: from the rows of a `select` to its groups.

use sqlparser::ast::{self as sql, Expr, GroupByExpr};

use super::aggregate::Calls;
use super::build::define;
use super::rows::Rows;
use super::scope::{Item, Scope, titled};
use super::shape::whole_number;
use super::variables::{is_constant, mention};
use super::{Result, Translator, unsupported};
use crate::error::{Problem, Span};
use crate::syntax::ast::{Aggregate, AggregateCall, Formula, FormulaKind, Name, Term, TermKind};

/// What is computed from each group.
pub struct OfGroups<'t> {
    pub terms: Vec<&'t mut Term>,
    pub having: Option<Formula>,
    pub calls: Vec<AggregateCall>,
    /// Whether there is one group even if there are no rows.
    pub is_total: bool,
}

impl Translator<'_> {
    pub fn keys(
        &mut self,
        by: &GroupByExpr,
        items: &[Item],
        calls: &Calls,
        scope: &Scope,
        start: &Span,
    ) -> Result<Vec<Term>> {
        let keys = match by {
            GroupByExpr::All(modifiers) | GroupByExpr::Expressions(_, modifiers)
                if let Some(modifier) = modifiers.first() =>
            {
                let is_sets = matches!(modifier, sql::GroupByWithModifier::GroupingSets(_));
                let name = if is_sets { "grouping sets".into() } else { modifier.to_string().to_lowercase() };
                return Err(unsupported(&format!("`{name}`"), &self.text.keyword("group", start)));
            }
            GroupByExpr::All(_) => {
                let terms = items.iter().map(|item| &item.term);
                return Ok(terms.filter(|term| !calls.is_in(term) && !is_constant(term)).cloned().collect());
            }
            GroupByExpr::Expressions(keys, _) => keys,
        };
        let key = |key: &Expr| {
            // Here, unlike in `order by`, a column of a table comes before an alias of the same name.
            let is_column =
                matches!(key, Expr::Identifier(name) if scope.lookup(&self.text.name(name))?.is_some());
            match if is_column { None } else { self.item_named(key, items)? } {
                None => self.term(key, scope),
                Some(at) if !calls.is_in(&items[at].term) => self.copy(&items[at].term),
                Some(_) => Err(Problem::new("aggregate", "an aggregate cannot be a key of `group by`")
                    .at(&self.text.around(key), "here")),
            }
        };
        keys.iter().map(key).collect()
    }

    /// The item that `key` means, if it is a position or a title.
    pub fn item_named(&self, key: &Expr, items: &[Item]) -> Result<Option<usize>> {
        match (whole_number(key), key) {
            (Some(position), _) if (1..=items.len()).contains(&position) => Ok(Some(position - 1)),
            (Some(_), _) => Err(Problem::new("unknown_column", format!("there is no column {key}"))
                .at(&self.text.around(key), format!("the positions are 1 to {}", items.len()))),
            (None, Expr::Identifier(name)) => titled(&self.text.name(name), items),
            (None, _) => Ok(None),
        }
    }

    /// A row for each group, told apart by its keys, and the handles of its aggregates.
    ///
    /// The terms are rewritten to speak of the group. A column that is no key must have one value there,
    /// which only the rows can show: a `key` says nothing of those where it is null.
    pub fn group(
        &mut self,
        rows: Rows,
        keys: Vec<Term>,
        of: OfGroups,
        start: &Span,
    ) -> Result<(Rows, Vec<Name>)> {
        let OfGroups { mut terms, mut having, mut calls, is_total } = of;
        let mut rows =
            rows.project(keys.iter().map(|key| ("key".into(), key.clone())).collect(), &mut self.variables)?;
        let mut names = Vec::from_iter(rows.fields.iter().map(|field| field.variable.clone()));
        let (mut bare, mut failure) = (Vec::<(Term, Name)>::new(), Ok(()));
        let mut regroup = |term: &mut Term| {
            let is_own = |name: &String| {
                rows.own().any(|own| own.text == *name) && names.iter().all(|key| key.text != *name)
            };
            let variable = match &term.kind {
                _ if let Some(at) = keys.iter().position(|key| key == term && !is_constant(key)) => {
                    &names[at]
                }
                _ if let Some(at) = bare.iter().position(|(column, _)| column == term) => &bare[at].1,
                TermKind::Variable(name) if is_own(name) => {
                    let variable = self.variables.fresh(name, self.variables.type_of(term), &term.span);
                    &bare.push_mut((term.clone(), variable)).1
                }
                _ => return,
            };
            match mention(variable, &term.span) {
                Ok(mentioned) => *term = mentioned,
                Err(problem) => failure = Err(problem),
            }
        };
        terms.iter_mut().for_each(|term| term.visit(&mut regroup));
        having.iter_mut().for_each(|having| having.visit(&mut regroup));
        failure?;

        let mut after = Vec::new();
        for (column, variable) in &bare {
            after.push(define(
                variable,
                self.handle(&mut calls, Aggregate::Bare, false, Some(column.clone()), &column.span)?,
            )?);
        }
        let handles = Vec::from_iter(calls.iter().map(|call| call.handle.clone()));
        if calls.is_empty() && !is_total {
            rows = rows.distinct(start)?;
        } else {
            names.sort_by_key(|name| self.variables.number(&name.text));
            names.dedup();
            let groups = Box::new(rows.aggregated(names.clone(), calls, is_total, start)?);
            let (parts, derived) = (
                vec![Formula::new(FormulaKind::Groups(groups), start.clone())?],
                bare.into_iter().map(|it| it.1),
            );
            rows = Rows { parts, variables: names, derived: derived.collect(), tables: 1, ..Rows::default() };
        }
        rows.parts.extend(after.into_iter().chain(having));
        Ok((rows, handles))
    }
}
