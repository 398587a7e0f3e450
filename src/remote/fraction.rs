//! Arithmetic in SQL that never divides: a quotient stays a numerator and a denominator.

use crate::syntax::ast::Operator;

/// A number in SQL.
#[derive(Clone)]
pub struct Decimal {
    pub sql: String,
    /// The most decimal places that the number has, in an engine with bounded decimals.
    pub places: usize,
}

/// A fraction is null if either of its parts is.
pub struct SqlFraction {
    pub numerator: Decimal,
    /// `None` stands for 1. A denominator is never zero.
    pub denominator: Option<Decimal>,
}

impl Decimal {
    /// The sum, the difference or the product of two numbers.
    fn apply(&self, operator: Operator, other: &Decimal) -> Decimal {
        let is_product = operator == Operator::Multiply;
        let places = if is_product { self.places + other.places } else { self.places.max(other.places) };
        Decimal { sql: format!("({} {operator} {})", self.sql, other.sql), places }
    }

    fn times_denominator(&self, fraction: &SqlFraction) -> Decimal {
        match &fraction.denominator {
            Some(denominator) => self.apply(Operator::Multiply, denominator),
            None => self.clone(),
        }
    }
}

impl SqlFraction {
    pub fn whole(numerator: Decimal) -> SqlFraction {
        SqlFraction { numerator, denominator: None }
    }

    /// The numerator, and the denominator if there is one.
    pub fn parts(&self) -> impl Iterator<Item = &Decimal> {
        [&self.numerator].into_iter().chain(&self.denominator)
    }

    pub fn apply(&self, operator: Operator, other: &SqlFraction) -> SqlFraction {
        match operator {
            Operator::Add | Operator::Subtract => {
                let left = self.numerator.times_denominator(other);
                let right = other.numerator.times_denominator(self);
                SqlFraction {
                    numerator: left.apply(operator, &right),
                    denominator: self.common_denominator(other),
                }
            }
            Operator::Multiply => SqlFraction {
                numerator: self.numerator.apply(operator, &other.numerator),
                denominator: self.common_denominator(other),
            },
            Operator::Divide => {
                let Decimal { sql, places } = &other.numerator;
                let divisor = Decimal { sql: format!("nullif({sql}, 0)"), places: *places };
                SqlFraction {
                    numerator: self.numerator.times_denominator(other),
                    denominator: Some(divisor.times_denominator(self)),
                }
            }
        }
    }

    fn common_denominator(&self, other: &SqlFraction) -> Option<Decimal> {
        match &self.denominator {
            Some(denominator) => Some(denominator.times_denominator(other)),
            None => other.denominator.clone(),
        }
    }
}
