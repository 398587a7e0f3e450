//! Sums, differences and products of decimal columns, on machine words. It is exact or it gives up.

use rayon::prelude::*;

use crate::datalog::Frame;
use crate::program::Expr;
use crate::syntax::ast::Operator;
use crate::table::{Datum, Number, Pool, Value};
use crate::tuning::{Shortcut, Threshold};

const NULL: i64 = i64::MIN;

/// The value of an expression in each row, in units of one decimal place.
pub struct FixedPoint {
    /// Only one if it is the same in all.
    units: Vec<i64>,
    pub places: u8,
}

/// An expression, with the places that its value is held to.
struct Step<'a> {
    places: u8,
    source: Source<'a>,
}

enum Source<'a> {
    Column(&'a [Value]),
    Constant(i64),
    Arithmetic(Box<[Step<'a>; 2]>, Operator),
}

impl FixedPoint {
    pub fn of(expr: &Expr, frame: &Frame, pool: &Pool) -> Option<FixedPoint> {
        let step = Step::of(expr, frame, pool).filter(|_| Shortcut::FixedPoint.is_on())?;
        let mut units = vec![0; if let Source::Constant(_) = step.source { 1 } else { frame.len() }];
        let size = Threshold::ScanTask.at_least_one().div_ceil(4);
        units
            .par_chunks_mut(size)
            .enumerate()
            .try_for_each(|(at, units)| step.run(at * size, units, pool))?;
        Some(FixedPoint { units, places: step.places })
    }

    #[inline]
    pub fn units(&self, row: usize) -> Option<i64> {
        Some(self.units[row.min(self.units.len() - 1)]).filter(|&units| units != NULL)
    }
}

fn decimal(value: Value, pool: &Pool) -> Option<(i64, u8)> {
    match pool.get(value) {
        Datum::Number(number) => number.as_decimal().filter(|&(units, _)| units != NULL),
        Datum::Null => Some((NULL, 0)),
        _ => None,
    }
}

impl<'a> Step<'a> {
    fn of(expr: &Expr, frame: &'a Frame, pool: &Pool) -> Option<Step<'a>> {
        let (source, places) = match expr {
            Expr::Const(value) => {
                decimal(*value, pool).map(|(units, places)| (Source::Constant(units), places))?
            }
            Expr::Var(var) => {
                let places = |cells: &[Value]| match cells.iter().map(|value| value.0).max().map(Value) {
                    Some(last) if last.as_hundredths().is_some() => {
                        Some(if last.as_small().is_some() { 0 } else { 2 })
                    }
                    _ => cells.iter().try_fold(0, |most: u8, &value| Some(most.max(decimal(value, pool)?.1))),
                };
                let (column, size) = (frame.column(*var), Threshold::ScanTask.at_least_one());
                (
                    Source::Column(column),
                    column.par_chunks(size).map(places).try_reduce(|| 0, |a, b| Some(a.max(b)))?,
                )
            }
            Expr::Arithmetic(a, operator, b) if *operator != Operator::Divide => {
                let [a, b] = [Step::of(a, frame, pool)?, Step::of(b, frame, pool)?];
                let places = if *operator == Operator::Multiply {
                    a.places + b.places
                } else {
                    a.places.max(b.places)
                };
                (Source::Arithmetic(Box::new([a, b]), *operator), places)
            }
            _ => return None,
        };
        (places <= Number::MOST_PLACES).then_some(Step { places, source })
    }

    /// Fills in the rows from `first` on. `None` is for an overflow.
    fn run(&self, first: usize, units: &mut [i64], pool: &Pool) -> Option<()> {
        let power = |places: u8| 10i64.pow((self.places - places).into());
        match &self.source {
            Source::Constant(constant) => units.fill(*constant),
            Source::Column(column) => {
                for (units, &value) in units.iter_mut().zip(&column[first..]) {
                    *units = match (self.places, value.as_small(), value.as_hundredths()) {
                        (0, Some(integer), _) => integer,
                        (2, _, Some(hundredths)) => hundredths,
                        _ => decimal(value, pool).and_then(|(own, places)| {
                            lift(own, 0, |own, _| own.checked_mul(power(places)))
                        })?,
                    };
                }
            }
            Source::Arithmetic(operands, operator) => {
                let ([a, b], mut others) = (&**operands, vec![0; units.len()]);
                a.run(first, units, pool).and_then(|()| b.run(first, &mut others, pool))?;
                let (ours, theirs) =
                    (power(a.places), power(b.places) * if *operator == Operator::Subtract { -1 } else { 1 });
                for (units, other) in units.iter_mut().zip(others) {
                    *units = lift(*units, other, |a, b| match operator {
                        Operator::Multiply => a.checked_mul(b),
                        _ => a.checked_mul(ours)?.checked_add(b.checked_mul(theirs)?),
                    })?;
                }
            }
        }
        Some(())
    }
}

/// Null spreads, and a result that would pass for it is an overflow.
#[inline(always)]
fn lift(a: i64, b: i64, operation: impl Fn(i64, i64) -> Option<i64>) -> Option<i64> {
    if a == NULL || b == NULL { Some(NULL) } else { operation(a, b).filter(|&units| units != NULL) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::Var;
    use crate::table::Table;

    fn expr(rng: &mut fastrand::Rng, values: &[Value], depth: u8) -> Expr {
        match rng.u8(..2 + depth) {
            0 => Expr::Var(Var(rng.usize(..2))),
            1 => Expr::Const(values[rng.usize(..values.len())]),
            _ => {
                let operator = [Operator::Add, Operator::Subtract, Operator::Multiply][rng.usize(..3)];
                Expr::Arithmetic(
                    expr(rng, values, depth - 1).into(),
                    operator,
                    expr(rng, values, depth - 1).into(),
                )
            }
        }
    }

    #[test]
    fn it_agrees_with_exact_arithmetic_or_gives_up() {
        let (mut rng, pool, mut outcomes) = (fastrand::Rng::with_seed(1), Pool::default(), [0, 0]);
        let numbers = "0 -7 0.5 12.34 -0.001 3000000000 1e-9 -4611686018427387904 2 9223372036854775807 1e30";
        let numbers =
            numbers.split(' ').map(|text| pool.intern(&Datum::Number(Number::parse(text).unwrap())));
        let all = Vec::from_iter(numbers.chain([Value::NULL]));
        for _ in 0..5000 {
            let (values, mut table) = (rng.choose_multiple(all.iter().copied(), 3), Table::empty(2));
            (0..4).for_each(|_| table.push([(); 2].map(|()| values[rng.usize(..3)])));
            let (expr, frame) = (expr(&mut rng, &values, 3), Frame::of_columns(table));
            let fixed = FixedPoint::of(&expr, &frame, &pool);
            outcomes[usize::from(fixed.is_some())] += 1;
            for (fixed, row) in fixed.iter().flat_map(|fixed| (0..4).map(move |row| (fixed, row))) {
                let found =
                    fixed.units(row).map(|units| Datum::Number(Number::scaled(units.into(), fixed.places)));
                assert_eq!(
                    found.unwrap_or(Datum::Null),
                    expr.compute(&|var| frame.column(var)[row], &pool).datum()
                );
            }
        }
        assert!(outcomes.iter().all(|&count| count > 1000), "{outcomes:?}");
    }
}
