//! The test that a join applies to each pair of rows before it keeps them.

use super::Frame;
use crate::budget::{Budget, Poll};
use crate::error::Result;
use crate::program::{Expr, Formula, Kind, Term, Test, Var};
use crate::syntax::ast::Comparison;
use crate::table::{Pool, Rows, Table, Value};

/// The result of a join: the row of each side, for each pair.
pub struct RowPairs {
    pub lefts: Rows,
    pub rights: Rows,
}

/// Which terms of a literal the filter has to check.
#[derive(Clone, Copy, PartialEq)]
pub enum TermChecks {
    /// The row was found by its number, so nothing is known of its cells.
    All,
    /// The join has matched the constants, and the variables of the left side.
    RepeatedVariables,
}

#[derive(Clone, Copy, PartialEq)]
enum JoinSide {
    Left,
    Right,
}

/// A column of one side of the join.
#[derive(Clone, Copy)]
struct JoinColumn<'a> {
    side: JoinSide,
    cells: &'a [Value],
}

/// A test whose variables have been resolved to columns. The commonest tests need no interpreting.
enum Check<'a> {
    /// The two cells have the same code, so null equals null.
    Same(JoinColumn<'a>, JoinColumn<'a>),
    Is(JoinColumn<'a>, Value),
    Compare(JoinColumn<'a>, Comparison, JoinColumn<'a>),
    Holds(&'a Formula),
}

pub struct Filter<'a> {
    columns: Vec<(Var, JoinColumn<'a>)>,
    checks: Vec<Check<'a>>,
    pool: &'a Pool,
    pub budget: &'a Budget,
    poll: Poll<'a>,
}

impl<'a> Filter<'a> {
    /// The filter that every pair passes.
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
        for (side, frame) in [JoinSide::Left, JoinSide::Right].into_iter().zip(sides) {
            filter
                .columns
                .extend(frame.vars.iter().map(|&var| (var, JoinColumn { side, cells: frame.column(var) })));
        }
        for condition in conditions {
            filter.checks.push(match condition.kind {
                Kind::Test(Test::Compare(Expr::Var(a), comparison, Expr::Var(b))) => {
                    Check::Compare(filter.column(a), comparison, filter.column(b))
                }
                _ => Check::Holds(condition),
            });
        }
        filter
    }

    /// Also requires the right row, which is a row of `table`, to match `terms`.
    pub fn matching(mut self, table: &'a Table, terms: &[Term], checks: TermChecks) -> Filter<'a> {
        for (at, term) in terms.iter().enumerate() {
            let column = JoinColumn { side: JoinSide::Right, cells: &table.columns[at] };
            match *term {
                Term::Const(value) if checks == TermChecks::All => self.checks.push(Check::Is(column, value)),
                Term::Var(var) => {
                    let bound = self.column(var);
                    let is_checked = match bound.side {
                        JoinSide::Left => checks == TermChecks::All,
                        JoinSide::Right => terms[..at].contains(term),
                    };
                    if is_checked {
                        self.checks.push(Check::Same(bound, column));
                    }
                }
                _ => {}
            }
        }
        self
    }

    #[inline]
    fn column(&self, var: Var) -> JoinColumn<'a> {
        self.columns.iter().find(|(other, _)| *other == var).expect("one of the sides binds the variable").1
    }

    pub fn is_empty(&self) -> bool {
        self.checks.is_empty()
    }

    /// Fails if the work was stopped, since the filter then rejected pairs without testing them.
    pub fn finish(&self) -> Result<()> {
        self.poll.finish()
    }

    /// The pairs that pass, where each of `len` left rows has at most one right row.
    pub fn pairs(&self, len: usize, right: impl Fn(usize) -> Option<u32> + Sync) -> Result<RowPairs> {
        let lefts =
            Rows::all(len).retain(|left| right(left).is_some_and(|right| self.passes(left, right as usize)));
        let rights = Rows::Listed(lefts.map(|left| right(left).unwrap_or_default()));
        self.finish()?;
        Ok(RowPairs { lefts, rights })
    }

    #[inline]
    pub fn passes(&self, left: usize, right: usize) -> bool {
        let read =
            |column: JoinColumn| column.cells[if column.side == JoinSide::Left { left } else { right }];
        self.checks.iter().all(|check| match *check {
            Check::Same(a, b) => read(a) == read(b),
            Check::Is(column, value) => read(column) == value,
            Check::Compare(a, comparison, b) => {
                let [a, b] = [read(a), read(b)];
                let order = || if comparison.orders() { self.pool.compare(a, b) } else { a.cmp(&b) };
                !a.is_null() && !b.is_null() && comparison.accepts(order())
            }
            Check::Holds(condition) => {
                self.poll.goes_on(left + 2 * right)
                    && condition.holds(&|var| read(self.column(var)), self.pool)
            }
        })
    }
}
