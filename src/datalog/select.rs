//! Selects the rows of a frame, a condition at a time. The commonest tests get loops of their own.

use std::cmp::Ordering;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::Frame;
use crate::budget::{Budget, Poll};
use crate::error::Result;
use crate::program::{Expr, Formula, Kind, Test, Var};
use crate::syntax::ast::Comparison;
use crate::table::{Pool, Rows, Value};
use crate::tuning::Threshold;

impl Frame {
    /// The rows among `rows` in which all the conditions are true.
    pub fn filter<'f>(
        &self,
        conditions: impl IntoIterator<Item = &'f Formula>,
        mut rows: Rows,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Rows> {
        let poll = budget.poll();
        for condition in conditions {
            rows = self.select(condition, rows, pool, &poll);
        }
        poll.finish()?;
        Ok(rows)
    }

    fn select(&self, condition: &Formula, rows: Rows, pool: &Pool, poll: &Poll) -> Rows {
        match &condition.kind {
            &Kind::Test(Test::IsNull(Expr::Var(var), false)) => rows.without_nulls(self.column(var)),
            &Kind::Test(Test::Compare(Expr::Var(var), comparison, Expr::Const(constant)))
                if !constant.is_null() =>
            {
                let column = &self.column(var)[..];
                let passes = comparer(comparison, pool);
                match comparison {
                    Comparison::Equal => rows.retain(move |row| column[row] == constant),
                    _ => rows.retain(move |row| passes(column[row], constant)),
                }
            }
            &Kind::Test(Test::Compare(Expr::Var(left), comparison, Expr::Var(right))) => {
                let left = &self.column(left)[..];
                let right = &self.column(right)[..];
                let passes = comparer(comparison, pool);
                rows.retain(move |row| passes(left[row], right[row]))
            }
            Kind::And(parts) => parts.iter().fold(rows, |rows, part| self.select(part, rows, pool, poll)),
            Kind::Or(parts) if let Some((var, values)) = as_list_of_values(parts) => {
                let column = &self.column(var)[..];
                // Unlike `any`, this has no branch on a cell.
                rows.retain(|row| values.iter().fold(false, |any, &value| any | (column[row] == value)))
            }
            Kind::Or(parts) if parts.len() <= Threshold::Branches.get() && rows.len() > self.len() / 64 => {
                let mut holds = vec![false; self.len()];
                for part in parts {
                    for row in self.select(part, rows.clone(), pool, poll).iter() {
                        holds[row] = true;
                    }
                }
                rows.retain(|row| holds[row])
            }
            _ if let [var] = condition.free[..]
                && rows.len() > Threshold::ScanTask.get() =>
            {
                let column = self.column(var);
                let cache = VerdictCache::default();
                let holds = |row: usize| poll.goes_on(row) && condition.holds(&|_| column[row], pool);
                rows.retain(|row| cache.get_or_compute(column[row], || holds(row)))
            }
            _ => rows.retain(|row| poll.goes_on(row) && condition.holds(&|var| self.column(var)[row], pool)),
        }
    }
}

/// Whether a condition on one column holds, for some of the first values that it meets. Most columns of text
/// have few values. A slot is zero, or holds a value, a bit that marks it as taken, and the verdict.
struct VerdictCache(Vec<AtomicU64>);

impl Default for VerdictCache {
    fn default() -> VerdictCache {
        VerdictCache((0..4096).map(|_| AtomicU64::new(0)).collect())
    }
}

impl VerdictCache {
    #[inline]
    fn get_or_compute(&self, value: Value, holds: impl FnOnce() -> bool) -> bool {
        let slot = &self.0[value.0 as usize % self.0.len()];
        let key = u64::from(value.0) << 2 | 2;
        let known = slot.load(Relaxed);
        if known & !1 == key {
            return known & 1 == 1;
        }
        let holds = holds();
        if known == 0 {
            slot.store(key | u64::from(holds), Relaxed);
        }
        holds
    }
}

/// The variable and the constants of a disjunction of the form `x = a | x = b | …`.
fn as_list_of_values(parts: &[Formula]) -> Option<(Var, Vec<Value>)> {
    let var = *parts.first()?.free.first()?;
    let value = |part: &Formula| match part.kind {
        Kind::Test(Test::Compare(Expr::Var(compared), Comparison::Equal, Expr::Const(constant)))
            if compared == var && !constant.is_null() =>
        {
            Some(constant)
        }
        _ => None,
    };
    Some((var, parts.iter().map(value).collect::<Option<_>>()?))
}

/// A function that says whether two values pass a comparison. It has no branch on their order.
#[inline]
fn comparer(comparison: Comparison, pool: &Pool) -> impl Fn(Value, Value) -> bool {
    let accepted =
        [Ordering::Less, Ordering::Equal, Ordering::Greater].map(|order| comparison.accepts(order));
    let needs_order = comparison.orders();
    move |a, b| {
        let order = if a.is_own() && b.is_own() {
            a.place().cmp(&b.place())
        } else if a.is_null() || b.is_null() {
            return false;
        } else if needs_order {
            pool.compare(a, b)
        } else {
            a.cmp(&b)
        };
        accepted[(order as i8 + 1) as usize]
    }
}
