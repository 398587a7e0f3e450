//! Sums, differences and products of decimal columns, on machine words. It is exact or it gives up.

use rayon::prelude::*;

use crate::datalog::Frame;
use crate::program::Expr;
use crate::syntax::ast::Operator;
use crate::table::{Datum, Number, Pool, Value};
use crate::tuning::{Shortcut, Threshold};

const NULL: i64 = i64::MIN;

/// The value of an expression in each row, as a multiple of ten to the minus `places`.
pub struct FixedPoint {
    /// One for each row, or only one if the expression is a constant.
    units: Vec<i64>,
    pub places: u8,
}

/// An expression, with the decimal places that its value is held to.
struct Scaled<'a> {
    places: u8,
    operand: FixedOperand<'a>,
}

enum FixedOperand<'a> {
    Column(&'a [Value]),
    Constant(i64),
    Arithmetic(Box<[Scaled<'a>; 2]>, Operator),
}

impl FixedPoint {
    /// `None` if the expression has anything but decimals and those operators, or if some row overflows.
    pub fn of(expr: &Expr, frame: &Frame, pool: &Pool) -> Option<FixedPoint> {
        if Shortcut::FixedPoint.is_off() {
            return None;
        }
        let scaled = Scaled::of(expr, frame, pool)?;
        let len = if let FixedOperand::Constant(_) = scaled.operand { 1 } else { frame.len() };
        let mut units = vec![0; len];
        let size = Threshold::ScanTask.at_least_one().div_ceil(4);
        let chunks = units.par_chunks_mut(size).enumerate();
        chunks.try_for_each(|(at, units)| scaled.fill(at * size, units, pool))?;
        Shortcut::FixedPoint.is_on().then_some(FixedPoint { units, places: scaled.places })
    }

    /// `None` for null.
    #[inline]
    pub fn units(&self, row: usize) -> Option<i64> {
        let units = self.units[row.min(self.units.len() - 1)];
        (units != NULL).then_some(units)
    }
}

/// The units and the places of a decimal or of null.
fn decimal(value: Value, pool: &Pool) -> Option<(i64, u8)> {
    match pool.get(value) {
        Datum::Number(number) => number.as_decimal().filter(|&(units, _)| units != NULL),
        Datum::Null => Some((NULL, 0)),
        _ => None,
    }
}

/// Enough decimal places for all the cells. `None` if one is no decimal.
fn places_for(cells: &[Value], pool: &Pool) -> Option<u8> {
    // Small integers have the lowest codes, and hundredths the next, so the highest code often tells.
    if let Some(highest) = cells.iter().map(|value| value.0).max().map(Value)
        && highest.as_hundredths().is_some()
    {
        return Some(if highest.as_small().is_some() { 0 } else { 2 });
    }
    let mut most = 0;
    for &value in cells {
        let (_, places) = decimal(value, pool)?;
        most = most.max(places);
    }
    Some(most)
}

impl<'a> Scaled<'a> {
    fn of(expr: &Expr, frame: &'a Frame, pool: &Pool) -> Option<Scaled<'a>> {
        let scaled = match expr {
            Expr::Const(value) => {
                let (units, places) = decimal(*value, pool)?;
                Scaled { places, operand: FixedOperand::Constant(units) }
            }
            Expr::Var(var) => {
                let column = frame.column(*var);
                let chunks = column.par_chunks(Threshold::ScanTask.at_least_one());
                let places =
                    chunks.map(|cells| places_for(cells, pool)).try_reduce(|| 0, |a, b| Some(a.max(b)))?;
                Scaled { places, operand: FixedOperand::Column(column) }
            }
            Expr::Arithmetic(a, operator, b) if *operator != Operator::Divide => {
                let a = Scaled::of(a, frame, pool)?;
                let b = Scaled::of(b, frame, pool)?;
                let places = match operator {
                    Operator::Multiply => a.places + b.places,
                    _ => a.places.max(b.places),
                };
                Scaled { places, operand: FixedOperand::Arithmetic(Box::new([a, b]), *operator) }
            }
            _ => return None,
        };
        (scaled.places <= Number::MOST_PLACES).then_some(scaled)
    }

    /// Fills in the rows from `first` on. `None` is for an overflow.
    fn fill(&self, first: usize, units: &mut [i64], pool: &Pool) -> Option<()> {
        let factor_from = |places: u8| 10i64.pow((self.places - places).into());
        match &self.operand {
            FixedOperand::Constant(constant) => units.fill(*constant),
            FixedOperand::Column(column) => {
                for (units, &value) in units.iter_mut().zip(&column[first..]) {
                    *units = match (self.places, value.as_small(), value.as_hundredths()) {
                        (0, Some(integer), _) => integer,
                        (2, _, Some(hundredths)) => hundredths,
                        _ => {
                            let (own, places) = decimal(value, pool)?;
                            unless_null(own, factor_from(places), i64::checked_mul)?
                        }
                    };
                }
            }
            FixedOperand::Arithmetic(operands, operator) => {
                let [a, b] = &**operands;
                let mut others = vec![0; units.len()];
                a.fill(first, units, pool)?;
                b.fill(first, &mut others, pool)?;
                let sign = if *operator == Operator::Subtract { -1 } else { 1 };
                let a_factor = factor_from(a.places);
                let b_factor = factor_from(b.places) * sign;
                for (units, other) in units.iter_mut().zip(others) {
                    *units = unless_null(*units, other, |a, b| match operator {
                        Operator::Multiply => a.checked_mul(b),
                        _ => a.checked_mul(a_factor)?.checked_add(b.checked_mul(b_factor)?),
                    })?;
                }
            }
        }
        Some(())
    }
}

/// Applies an operation, through which null spreads. A result that would pass for null is an overflow.
#[inline(always)]
fn unless_null(a: i64, b: i64, operation: impl Fn(i64, i64) -> Option<i64>) -> Option<i64> {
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
            let values = rng.choose_multiple(all.iter().copied(), 3);
            let mut table = Table::empty(2);
            for _ in 0..4 {
                table.push([values[rng.usize(..3)], values[rng.usize(..3)]]);
            }
            let expr = expr(&mut rng, &values, 3);
            let frame = Frame::of_columns(table);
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
