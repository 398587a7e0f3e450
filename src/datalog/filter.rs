//! The test that a join applies to each pair of rows before it keeps them.

use super::Frame;
use crate::budget::{Budget, Poll};
use crate::error::Result;
use crate::program::{Expr, Formula, Kind, Term, Test, Var};
use crate::syntax::ast::Comparison;
use crate::table::{Pool, Rows, Table, Value};

/// A column of the left side (0) or the right (1).
type Cells<'a> = (usize, &'a [Value]);

/// Variables are resolved to columns once, and the commonest tests need no interpreting.
enum Check<'a> {
    /// Equal codes, where null equals null.
    Same(Cells<'a>, Cells<'a>),
    Is(Cells<'a>, Value),
    Compare(Cells<'a>, Comparison, Cells<'a>),
    Holds(&'a Formula),
}

pub struct Filter<'a> {
    columns: Vec<(Var, Cells<'a>)>,
    checks: Vec<Check<'a>>,
    pool: &'a Pool,
    pub budget: &'a Budget,
    poll: Poll<'a>,
}

impl<'a> Filter<'a> {
    pub fn none(pool: &'a Pool, budget: &'a Budget) -> Filter<'a> {
        Filter { columns: Vec::new(), checks: Vec::new(), pool, budget, poll: budget.poll() }
    }

    /// A variable that both sides bind is read from the left.
    pub fn new(
        sides: [&'a Frame; 2],
        conditions: &[&'a Formula],
        pool: &'a Pool,
        budget: &'a Budget,
    ) -> Self {
        let mut filter = Filter::none(pool, budget);
        for (side, frame) in sides.into_iter().enumerate() {
            filter.columns.extend(frame.vars.iter().map(|&var| (var, (side, &frame.column(var)[..]))));
        }
        for condition in conditions {
            filter.checks.push(match condition.kind {
                Kind::Test(Test::Compare(Expr::Var(a), comparison, Expr::Var(b))) => {
                    Check::Compare(filter.cells(a), comparison, filter.cells(b))
                }
                _ => Check::Holds(condition),
            });
        }
        filter
    }

    /// Also requires the right row, of `table`, to match `terms`. Unless `wholly`, the join has seen to
    /// the constants and to the variables of the left side.
    pub fn matching(mut self, table: &'a Table, terms: &[Term], wholly: bool) -> Filter<'a> {
        for (at, term) in terms.iter().enumerate() {
            let own = (1, &table.columns[at][..]);
            self.checks.extend(match *term {
                Term::Const(value) if wholly => Some(Check::Is(own, value)),
                Term::Var(var) => {
                    let is_left = self.cells(var).0 == 0;
                    (if is_left { wholly } else { terms[..at].contains(term) })
                        .then(|| Check::Same(self.cells(var), own))
                }
                _ => None,
            });
        }
        self
    }

    #[inline]
    fn cells(&self, var: Var) -> Cells<'a> {
        self.columns.iter().find(|(other, _)| *other == var).expect("one of the sides binds it").1
    }

    pub fn is_empty(&self) -> bool {
        self.checks.is_empty()
    }

    /// Fails if the work was stopped, after which it let no pair pass.
    pub fn finish(&self) -> Result<()> {
        self.poll.finish()
    }

    /// The pairs that pass, where each of `len` left rows has at most one right row.
    pub fn pairs(&self, len: usize, right: impl Fn(usize) -> Option<u32> + Sync) -> Result<[Rows; 2]> {
        let lefts =
            Rows::all(len).retain(|left| right(left).is_some_and(|right| self.passes(left, right as usize)));
        let rights = Rows::Listed(lefts.map(|left| right(left).unwrap_or_default()));
        self.finish().map(|()| [lefts, rights])
    }

    #[inline]
    pub fn passes(&self, left: usize, right: usize) -> bool {
        let read = |(side, column): Cells| column[if side == 0 { left } else { right }];
        self.checks.iter().all(|check| match *check {
            Check::Same(a, b) => read(a) == read(b),
            Check::Is(cells, value) => read(cells) == value,
            Check::Compare(a, comparison, b) => {
                let (a, b) = (read(a), read(b));
                let order = || if comparison.orders() { self.pool.compare(a, b) } else { a.cmp(&b) };
                !a.is_null() && !b.is_null() && comparison.accepts(order())
            }
            Check::Holds(condition) => {
                self.poll.goes_on(left + 2 * right)
                    && condition.holds(&|var| read(self.cells(var)), self.pool)
            }
        })
    }
}
