//! Selecting the rows of a frame, a condition at a time. The commonest tests get loops of their own.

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
    /// Those of `rows` where all the conditions are true.
    pub fn filter<'f>(
        &self,
        conditions: impl IntoIterator<Item = &'f Formula>,
        rows: Rows,
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Rows> {
        let poll = budget.poll();
        let rows =
            conditions.into_iter().fold(rows, |rows, condition| self.select(condition, rows, pool, &poll));
        poll.finish().map(|()| rows)
    }

    fn select(&self, condition: &Formula, rows: Rows, pool: &Pool, poll: &Poll) -> Rows {
        match &condition.kind {
            &Kind::Test(Test::IsNull(Expr::Var(var), false)) => rows.without_nulls(self.column(var)),
            &Kind::Test(Test::Compare(Expr::Var(var), how, Expr::Const(other))) if !other.is_null() => {
                let (column, passes) = (&self.column(var)[..], test(how, pool));
                match how {
                    Comparison::Equal => rows.retain(move |row| column[row] == other),
                    _ => rows.retain(move |row| passes(column[row], other)),
                }
            }
            &Kind::Test(Test::Compare(Expr::Var(a), how, Expr::Var(b))) => {
                let (a, b, passes) = (&self.column(a)[..], &self.column(b)[..], test(how, pool));
                rows.retain(move |row| passes(a[row], b[row]))
            }
            Kind::And(parts) => parts.iter().fold(rows, |rows, part| self.select(part, rows, pool, poll)),
            Kind::Or(parts) if let Some((var, values)) = choice(parts) => {
                let column = &self.column(var)[..];
                rows.retain(|row| values.iter().fold(false, |any, &value| any | (column[row] == value)))
            }
            Kind::Or(parts) if parts.len() <= Threshold::Branches.get() && rows.len() > self.len() / 64 => {
                let mut holds = vec![false; self.len()];
                for part in parts {
                    self.select(part, rows.clone(), pool, poll).iter().for_each(|row| holds[row] = true);
                }
                rows.retain(|row| holds[row])
            }
            _ if let [var] = condition.free[..]
                && rows.len() > Threshold::ScanTask.get() =>
            {
                let (column, known) = (self.column(var), Verdicts::default());
                let holds = |row: usize| poll.goes_on(row) && condition.holds(&|_| column[row], pool);
                rows.retain(|row| known.of(column[row], || holds(row)))
            }
            _ => rows.retain(|row| poll.goes_on(row) && condition.holds(&|var| self.column(var)[row], pool)),
        }
    }
}

/// What a condition gives for some of the first values that it meets. Most columns of text have few.
struct Verdicts(Vec<AtomicU64>);

impl Default for Verdicts {
    fn default() -> Verdicts {
        Verdicts((0..4096).map(|_| AtomicU64::new(0)).collect())
    }
}

impl Verdicts {
    #[inline]
    fn of(&self, value: Value, holds: impl FnOnce() -> bool) -> bool {
        // A slot has the value, a mark that it is taken, and the verdict.
        let (slot, key) = (&self.0[value.0 as usize % self.0.len()], u64::from(value.0) << 2 | 2);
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

/// The variable and the constants of `x = a | x = b | …`.
fn choice(parts: &[Formula]) -> Option<(Var, Vec<Value>)> {
    let var = *parts.first()?.free.first()?;
    let value = |part: &Formula| match part.kind {
        Kind::Test(Test::Compare(Expr::Var(own), Comparison::Equal, Expr::Const(it)))
            if own == var && !it.is_null() =>
        {
            Some(it)
        }
        _ => None,
    };
    Some((var, parts.iter().map(value).collect::<Option<_>>()?))
}

/// Whether a comparison of two values is true. It has no branch on their order.
#[inline]
fn test(how: Comparison, pool: &Pool) -> impl Fn(Value, Value) -> bool {
    let accepted = [Ordering::Less, Ordering::Equal, Ordering::Greater].map(|order| how.accepts(order));
    let orders = how.orders();
    move |a, b| {
        let order = match a.is_own() && b.is_own() {
            true => a.place().cmp(&b.place()),
            false if a.is_null() || b.is_null() => return false,
            false if orders => pool.compare(a, b),
            false => a.cmp(&b),
        };
        accepted[(order as i8 + 1) as usize]
    }
}
