//! Expressions and conditions over aggregates, for one row.

use std::rc::Rc;

use foldhash::HashMap;

use super::algebra::Amount::{Known, Varying};
use super::algebra::{Algebra, Amount, Cases, sure};
use super::fraction::Rounding;
use super::gather::{Gathered, Term};
use super::linear::admit_values;
use crate::datalog::{Annotation, Event, Frame};
use crate::error::Result;
use crate::program::function::{Computed, Function, numbers};
use crate::program::{Call, Expr, Formula, Kind, Test, Var, check_lengths, intern};
use crate::syntax::ast::{Comparison, Operator};
use crate::table::{Datum, Number, Type, Value};

pub struct Symbolic<'s, 'a> {
    pub algebra: &'s mut Algebra<'a>,
    gathered: &'s [Gathered],
    frame: &'s Frame,
    pub row: usize,
    /// The sides of tests, by their address and the values of their variables. Many rows share one subquery.
    sides: HashMap<(*const Expr, Vec<Value>), Rc<Cases>>,
}

impl<'s, 'a> Symbolic<'s, 'a> {
    pub fn new(algebra: &'s mut Algebra<'a>, gathered: &'s [Gathered], frame: &'s Frame) -> Self {
        Symbolic { algebra, gathered, frame, row: 0, sides: HashMap::default() }
    }

    pub fn gathered(&self, handle: Var) -> &'s Gathered {
        Gathered::behind(self.frame.column(handle)[self.row], self.gathered)
    }

    pub fn fixed<'h>(&'h self, handles: &'h [Var]) -> Option<impl Fn(Var) -> Value + 'h> {
        fixed(self.gathered, self.frame, self.row, handles)
    }

    pub fn event(&mut self, condition: &Formula) -> Result<Event> {
        Ok(match &condition.kind {
            Kind::Test(Test::Compare(a, how, b)) => {
                let (a, b) = (self.side(a)?, self.side(b)?);
                self.comparison(&a, *how, &b)?
            }
            // Some row with a value is a much simpler event than some value that no row betters.
            Kind::Test(Test::IsNull(Expr::Aggregate(handle), wanted))
                if let Gathered::Extreme(_, terms) = self.gathered(*handle) =>
            {
                let exists = self.algebra.lineage.any(&mut terms.iter().map(|&(event, _)| event).collect());
                if *wanted { !exists } else { exists }
            }
            Kind::Test(Test::IsNull(expr, wanted)) => {
                let cases = self.side(expr)?;
                Event(self.algebra.exists(&cases).0 ^ u32::from(*wanted))
            }
            Kind::And(parts) | Kind::Or(parts) => {
                let mut events = parts.iter().map(|part| self.event(part)).collect::<Result<_>>()?;
                let lineage = &mut self.algebra.lineage;
                if matches!(condition.kind, Kind::Or(_)) {
                    lineage.any(&mut events)
                } else {
                    lineage.all(events)
                }
            }
            _ => unreachable!("not a condition"),
        })
    }

    fn side(&mut self, expr: &Expr) -> Result<Rc<Cases>> {
        let key = (
            std::ptr::from_ref(expr),
            Vec::from_iter(expr.vars().into_iter().map(|var| self.frame.column(var)[self.row])),
        );
        if let Some(cases) = self.sides.get(&key) {
            return Ok(Rc::clone(cases));
        }
        let cases = Rc::new(self.cases(expr)?);
        self.sides.extend(expr.has_aggregates().then(|| (key, Rc::clone(&cases))));
        Ok(cases)
    }

    fn comparison(&mut self, a: &Cases, how: Comparison, b: &Cases) -> Result<Event> {
        let holding =
            self.pairs(a, b, |algebra, a, b| Ok(vec![(algebra.compare(a, how, b)?, Known(Value::ONE))]))?;
        Ok(self.algebra.exists(&holding))
    }

    fn pairs(
        &mut self,
        a: &Cases,
        b: &Cases,
        then: impl Fn(&mut Algebra, &Amount, &Amount) -> Result<Cases>,
    ) -> Result<Cases> {
        self.algebra.each(a, |algebra, a| algebra.each(b, |algebra, b| then(algebra, a, b)))
    }

    pub fn cases(&mut self, expr: &Expr) -> Result<Cases> {
        let (handles, pool) = (expr.handles(), self.algebra.context.database.pool);
        if let Some(binding) = self.fixed(&handles) {
            return Ok(sure(expr.value(&binding, pool)?));
        }
        match expr {
            Expr::Aggregate(handle) => self.algebra.cases(self.gathered(*handle)),
            Expr::Arithmetic(a, operator, b) => {
                let (a, b) = (self.cases(a)?, self.cases(b)?);
                self.pairs(&a, &b, |algebra, a, b| algebra.arithmetic(a, *operator, b))
            }
            Expr::Call(call) => self.call(call),
            Expr::Var(_) | Expr::Const(_) => unreachable!("it is fixed"),
        }
    }

    /// The functions that pass a sum through, or only bend it, do not ask for its values.
    fn call(&mut self, call: &Call) -> Result<Cases> {
        let arguments: Vec<Cases> =
            call.arguments.iter().map(|argument| self.cases(argument)).collect::<Result<_>>()?;
        let first = &arguments[0];
        let pool = self.algebra.context.database.pool;
        let [no, yes] = [false, true].map(|truth| Known(pool.intern(&Datum::Boolean(truth))));
        let cases = match call.function {
            Function::Compare(how) => self.pairs(first, &arguments[1], |algebra, a, b| {
                let holds = algebra.compare(a, how, b)?;
                Ok(vec![(holds, yes.clone()), (!holds, no.clone())])
            })?,
            Function::IsNull => {
                let exists = self.algebra.exists(first);
                vec![(!exists, yes), (exists, no)]
            }
            Function::If => {
                let mut choices = Vec::new();
                for pair in arguments.chunks(2) {
                    choices.push(match pair {
                        [condition, value] => (
                            self.comparison(condition, Comparison::Equal, &vec![(Event::TRUE, yes.clone())])?,
                            value,
                        ),
                        last => (Event::TRUE, &last[0]),
                    });
                }
                self.first_of(choices)
            }
            Function::Coalesce => {
                let choices = arguments.iter().map(|cases| (self.algebra.exists(cases), cases)).collect();
                self.first_of(choices)
            }
            Function::NullIf => {
                let is_equal = self.comparison(first, Comparison::Equal, &arguments[1])?;
                self.algebra.within(!is_equal, first.clone())
            }
            Function::Least | Function::Greatest => {
                arguments[1..].iter().try_fold(first.clone(), |best, next| {
                    let how =
                        if call.function == Function::Least { Comparison::Less } else { Comparison::Greater };
                    let choices = vec![
                        (self.comparison(next, how, &best)?, next),
                        (self.algebra.exists(&best), &best),
                        (Event::TRUE, next),
                    ];
                    Result::<Cases>::Ok(self.first_of(choices))
                })?
            }
            Function::Abs => self.algebra.each(first, |algebra, amount| {
                let zero = algebra.known(0.into())?;
                let (is_negative, negated) = (
                    algebra.compare(amount, Comparison::Less, &zero)?,
                    algebra.arithmetic(&zero, Operator::Subtract, amount)?,
                );
                Ok([algebra.within(is_negative, negated), vec![(!is_negative, amount.clone())]].concat())
            })?,
            Function::Cast(Type::Number) if first.iter().any(|(_, amount)| matches!(amount, Varying(_))) => {
                first.clone()
            }
            Function::Round | Function::Trunc | Function::Floor | Function::Ceil => {
                let none = vec![(Event::TRUE, self.algebra.known(0.into())?)];
                let places = self.values(arguments.get(1).unwrap_or(&none))?;
                let places = Vec::from_iter(
                    places.into_iter().filter(|it| !it.1.is_null()).map(|(event, it)| (event, Known(it))),
                );
                self.pairs(first, &places, |algebra, amount, places| {
                    round(algebra, call.function, amount, places)
                })?
            }
            _ => self.value_by_value(call, &arguments)?,
        };
        Ok(self.algebra.within(Event::TRUE, cases))
    }

    /// The value of the first choice whose event happens.
    fn first_of(&mut self, choices: Vec<(Event, &Cases)>) -> Cases {
        let (mut cases, mut none_before) = (Vec::new(), Event::TRUE);
        for (event, value) in choices {
            let chosen = self.algebra.lineage.and(none_before, event);
            cases.extend(self.algebra.within(chosen, value.clone()));
            none_before = self.algebra.lineage.and(none_before, !event);
        }
        cases
    }

    fn value_by_value(&mut self, call: &Call, arguments: &[Cases]) -> Result<Cases> {
        if matches!(call.function, Function::And | Function::Or) && arguments.len() > 2 {
            let mut pair = |a: Cases, b: &Cases| self.value_by_value(call, &[a, b.clone()]);
            return arguments[1..].iter().try_fold(arguments[0].clone(), &mut pair);
        }
        let values: Vec<Vec<Term>> =
            arguments.iter().map(|cases| self.values(cases)).collect::<Result<_>>()?;
        let (context, count) =
            (self.algebra.context, values.iter().fold(1, |count: usize, it| count.saturating_mul(it.len())));
        admit_values(count, context.budget)?;
        let (pool, mut results) = (context.database.pool, Vec::new());
        for mut choice in 0..count {
            let mut pick = |terms: &Vec<Term>| {
                let at = choice % terms.len();
                choice /= terms.len();
                terms[at]
            };
            let (events, chosen): (Vec<Event>, Vec<Value>) = values.iter().map(&mut pick).unzip();
            let result = call.function.apply(
                &call.prepared,
                chosen.len(),
                &|at| Computed::Datum(pool.get(chosen[at])),
                pool,
            );
            if !result.is_null() {
                results.push((self.algebra.lineage.all(events), intern(&result.datum(), pool)?));
            }
        }
        check_lengths(pool)?;
        Ok(self.algebra.by_value(results).into_iter().map(|(event, value)| (event, Known(value))).collect())
    }

    /// Each value that it may have, null too, with its event.
    pub fn values(&mut self, cases: &Cases) -> Result<Vec<Term>> {
        let (mut pending, mut terms) = (cases.clone(), vec![(!self.algebra.exists(cases), Value::NULL)]);
        while let Some((event, amount)) = pending.pop() {
            match amount {
                Known(value) => terms.push((event, value)),
                Varying(fraction) => {
                    let simpler = self.algebra.simpler(&fraction)?;
                    pending.extend(self.algebra.within(event, simpler));
                    admit_values(terms.len() + pending.len(), self.algebra.context.budget)?;
                }
            }
        }
        terms.retain(|(event, _)| *event != Event::FALSE);
        Ok(self.algebra.by_value(terms))
    }
}

/// The values of the variables in a row, if no aggregate among them depends on the repair.
pub fn fixed<'h>(
    gathered: &'h [Gathered],
    frame: &'h Frame,
    row: usize,
    handles: &'h [Var],
) -> Option<impl Fn(Var) -> Value + 'h> {
    let value = move |var: Var| match frame.column(var)[row] {
        cell if !handles.contains(&var) => Some(cell),
        handle if let Gathered::Fixed(value) = Gathered::behind(handle, gathered) => Some(*value),
        _ => None,
    };
    handles
        .iter()
        .all(|&handle| value(handle).is_some())
        .then_some(move |var| value(var).unwrap_or(Value::NULL))
}

fn round(algebra: &mut Algebra, function: Function, amount: &Amount, places: &Amount) -> Result<Cases> {
    let Some(unit) = algebra.number(places).and_then(|places| numbers::power_of_ten(numbers::whole(&places)))
    else {
        return Ok(Vec::new());
    };
    if let Varying(it) = amount
        && it.rounding.is_some()
    {
        let cases = algebra.simpler(it)?;
        return algebra.each(&cases, |algebra, amount| round(algebra, function, amount, places));
    }
    let round: fn(&Number) -> Number = match function {
        Function::Round => numbers::nearest,
        Function::Trunc => numbers::toward_zero,
        Function::Ceil => numbers::ceil,
        _ => Number::floor,
    };
    let rounding =
        Rounding { round, scale: Number::from(1).div(&unit).expect("a power is not zero"), shift: 0.into() };
    let scaled = algebra.arithmetic(amount, Operator::Multiply, &algebra.known(unit)?)?;
    algebra
        .each(&scaled, |algebra, amount| Ok(vec![(Event::TRUE, algebra.rounded(amount, rounding.clone())?)]))
}
