//! Keys and FDs, over columns and over what is computed from the columns of one row.

use std::collections::BTreeMap;

use super::lower::Lowering;
use super::{Expr, RelId, Var};
use crate::error::{Checked, Problem};
use crate::syntax::ast::{self, Name, TermKind};
use crate::table::{Pool, Table};

/// A key or an FD: rows that agree on `left`, with no null there, must agree on `right`.
#[derive(Clone, Debug, PartialEq)]
pub struct Grouped {
    pub relation: RelId,
    pub left: Vec<usize>,
    /// For an FD, its one column on the right, whose nulls are skipped. For a key it is `None`: any
    /// difference counts.
    pub right: Option<usize>,
    /// The columns that are computed, numbered after the stored ones. In their expressions `Var(n)` is the
    /// stored column `n`.
    pub computed: BTreeMap<usize, Expr>,
}

impl Grouped {
    /// A key on stored columns.
    pub fn key(relation: RelId, left: Vec<usize>) -> Grouped {
        Grouped { relation, left, right: None, computed: BTreeMap::new() }
    }

    /// The key on `left` if `right` is empty, and else one FD for each term of `right`.
    pub(super) fn check(
        lowering: &mut Lowering,
        relation: &Name,
        left: &[ast::Term],
        right: &[ast::Term],
    ) -> Checked<Vec<Grouped>> {
        let mut key = Grouped::key(lowering.schema.stored(relation)?, Vec::new());
        key.left = left.iter().map(|term| key.column(lowering, term)).collect::<Checked<_>>()?;
        if right.is_empty() {
            return Ok(vec![key]);
        }
        let dependency = |term| {
            let mut dependency = key.clone();
            dependency.right = Some(dependency.column(lowering, term)?);
            Ok(dependency)
        };
        right.iter().map(dependency).collect()
    }

    /// The column that a term names, or a new one that computes it.
    fn column(&mut self, lowering: &mut Lowering, term: &ast::Term) -> Checked<usize> {
        let relation = &lowering.schema[self.relation];
        if let TermKind::Variable(name) = &term.kind {
            return relation.column(&Name { text: name.clone(), span: term.span.clone() });
        }
        let known = lowering.variables.len();
        let expr = lowering.term(term)?.expr;
        if expr.vars().is_empty() {
            return Err(Problem::new("constraint", "this names no column, so it is the same in every row")
                .at(&term.span, "a constant")
                .help("a column's name is a bare word, or in backquotes"));
        }
        let columns = lowering.bind_to_columns(self.relation, known)?;
        let column = relation.columns.len() + self.computed.len();
        self.computed.insert(column, expr.renamed(&|var| Var(columns[var.0])));
        Ok(column)
    }

    /// The expression for a stored or a computed column, over the stored columns.
    pub fn term(&self, column: usize) -> Expr {
        self.computed.get(&column).cloned().unwrap_or(Expr::Var(Var(column)))
    }

    /// The stored columns that `columns` are, or are computed from.
    pub fn reads<'a>(&self, columns: impl IntoIterator<Item = &'a usize>) -> Vec<usize> {
        columns.into_iter().flat_map(|&column| self.term(column).vars()).map(|var| var.0).collect()
    }

    /// Whether a row has a null on the left, which exempts it from the constraint.
    pub fn exempts(&self, table: &Table, row: usize, pool: &Pool) -> bool {
        self.left.iter().any(|column| match self.computed.get(column) {
            Some(expr) => expr.compute(&|var| table.columns[var.0][row], pool).is_null(),
            None => table.columns[*column][row].is_null(),
        })
    }
}
