//! Expressions and conditions over aggregates, for one row.

use std::rc::Rc;

use foldhash::HashMap;

use super::algebra::Amount::{Known, Varying};
use super::algebra::{Algebra, Amount, Cases, always, constant_cases};
use super::extremes::ValueTerm;
use super::gather::Gathered;
use super::linear::admit_values;
use super::rounding::Rounding;
use crate::datalog::{Annotation, Event, Frame};
use crate::error::Result;
use crate::program::function::{Computed, Function, numbers};
use crate::program::{Call, Expr, Formula, Kind, Test, Var, check_lengths, intern};
use crate::syntax::ast::{Comparison, Operator};
use crate::table::{Datum, Number, Type, Value};

/// Evaluates expressions for one row of a frame at a time, to cases that depend on the repair.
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

    /// The values of the variables in this row, if no aggregate among `handles` depends on the repair.
    pub fn constant_binding<'h>(&'h self, handles: &'h [Var]) -> Option<impl Fn(Var) -> Value + 'h> {
        constant_binding(self.gathered, self.frame, self.row, handles)
    }

    /// The event that the condition holds.
    pub fn event(&mut self, condition: &Formula) -> Result<Event> {
        Ok(match &condition.kind {
            Kind::Test(Test::Compare(a, how, b)) => {
                let a = self.side(a)?;
                let b = self.side(b)?;
                self.comparison(&a, *how, &b)?
            }
            // Some row with a value is a much simpler event than some value that no row betters.
            Kind::Test(Test::IsNull(Expr::Aggregate(handle), wants_null))
                if let Gathered::Extreme(_, terms) = self.gathered(*handle) =>
            {
                let exists = self.algebra.lineage.any(&mut terms.iter().map(|term| term.event).collect());
                if *wants_null { !exists } else { exists }
            }
            Kind::Test(Test::IsNull(expr, wants_null)) => {
                let cases = self.side(expr)?;
                let exists = self.algebra.exists(&cases);
                if *wants_null { !exists } else { exists }
            }
            Kind::And(parts) => {
                let events = self.events(parts)?;
                self.algebra.lineage.all(events)
            }
            Kind::Or(parts) => {
                let mut events = self.events(parts)?;
                self.algebra.lineage.any(&mut events)
            }
            _ => unreachable!("not a condition"),
        })
    }

    fn events(&mut self, conditions: &[Formula]) -> Result<Vec<Event>> {
        conditions.iter().map(|condition| self.event(condition)).collect()
    }

    /// The cases of one side of a test.
    fn side(&mut self, expr: &Expr) -> Result<Rc<Cases>> {
        let values = expr.vars().into_iter().map(|var| self.frame.column(var)[self.row]).collect();
        let key = (std::ptr::from_ref(expr), values);
        if let Some(cases) = self.sides.get(&key) {
            return Ok(Rc::clone(cases));
        }
        let cases = Rc::new(self.cases(expr)?);
        if expr.has_aggregates() {
            self.sides.insert(key, Rc::clone(&cases));
        }
        Ok(cases)
    }

    /// The event that neither side is null and the comparison is true.
    fn comparison(&mut self, a: &Cases, how: Comparison, b: &Cases) -> Result<Event> {
        let holding = self
            .in_each_pair(a, b, |algebra, a, b| Ok(vec![(algebra.compare(a, how, b)?, Known(Value::ONE))]))?;
        Ok(self.algebra.exists(&holding))
    }

    /// What `then` makes of each pair of cases, within both.
    fn in_each_pair(
        &mut self,
        a: &Cases,
        b: &Cases,
        then: impl Fn(&mut Algebra, &Amount, &Amount) -> Result<Cases>,
    ) -> Result<Cases> {
        self.algebra.in_each_case(a, |algebra, a| algebra.in_each_case(b, |algebra, b| then(algebra, a, b)))
    }

    pub fn cases(&mut self, expr: &Expr) -> Result<Cases> {
        let handles = expr.handles();
        if let Some(binding) = self.constant_binding(&handles) {
            return Ok(constant_cases(expr.value(&binding, self.algebra.context.database.pool)?));
        }
        match expr {
            Expr::Aggregate(handle) => self.algebra.cases(self.gathered(*handle)),
            Expr::Arithmetic(a, operator, b) => {
                let a = self.cases(a)?;
                let b = self.cases(b)?;
                self.in_each_pair(&a, &b, |algebra, a, b| algebra.arithmetic(a, *operator, b))
            }
            Expr::Call(call) => self.call(call),
            Expr::Var(_) | Expr::Const(_) => unreachable!("it does not vary"),
        }
    }

    /// A function that passes a sum through, or only chooses or rounds, does not ask for the sum's values.
    fn call(&mut self, call: &Call) -> Result<Cases> {
        let arguments: Vec<Cases> =
            call.arguments.iter().map(|argument| self.cases(argument)).collect::<Result<_>>()?;
        let first = &arguments[0];
        let pool = self.algebra.context.database.pool;
        let [no, yes] = [false, true].map(|truth| Known(pool.intern(&Datum::Boolean(truth))));
        let cases = match call.function {
            Function::Compare(how) => self.in_each_pair(first, &arguments[1], |algebra, a, b| {
                let holds = algebra.compare(a, how, b)?;
                Ok(vec![(holds, yes.clone()), (!holds, no.clone())])
            })?,
            Function::IsNull => {
                let exists = self.algebra.exists(first);
                vec![(!exists, yes), (exists, no)]
            }
            Function::If => self.conditional(&arguments, &always(yes))?,
            Function::Coalesce => {
                let choices = arguments.iter().map(|cases| (self.algebra.exists(cases), cases)).collect();
                self.first_of(choices)
            }
            Function::NullIf => {
                let is_equal = self.comparison(first, Comparison::Equal, &arguments[1])?;
                self.algebra.within(!is_equal, first.clone())
            }
            Function::Least => self.best_of(&arguments, Comparison::Less)?,
            Function::Greatest => self.best_of(&arguments, Comparison::Greater)?,
            Function::Abs => self.algebra.in_each_case(first, absolute)?,
            Function::Cast(Type::Number) if first.iter().any(|(_, amount)| matches!(amount, Varying(_))) => {
                first.clone()
            }
            Function::Round | Function::Trunc | Function::Floor | Function::Ceil => {
                let no_places = always(self.algebra.known(0.into())?);
                let mut places = self.values(arguments.get(1).unwrap_or(&no_places))?;
                places.retain(|term| !term.value.is_null());
                self.in_each_pair(first, &known_cases(places), |algebra, amount, places| {
                    round(algebra, call.function, amount, places)
                })?
            }
            _ => self.value_by_value(call, &arguments)?,
        };
        Ok(self.algebra.within(Event::TRUE, cases))
    }

    /// The arguments are pairs of a condition and a value, and perhaps a last value for when none is true.
    fn conditional(&mut self, arguments: &[Cases], truth: &Cases) -> Result<Cases> {
        let mut choices = Vec::new();
        for pair in arguments.chunks(2) {
            choices.push(match pair {
                [condition, value] => (self.comparison(condition, Comparison::Equal, truth)?, value),
                last => (Event::TRUE, &last[0]),
            });
        }
        Ok(self.first_of(choices))
    }

    /// The least or the greatest of the arguments that are not null.
    fn best_of(&mut self, arguments: &[Cases], is_better: Comparison) -> Result<Cases> {
        let mut best = arguments[0].clone();
        for next in &arguments[1..] {
            let next_is_better = self.comparison(next, is_better, &best)?;
            let best_exists = self.algebra.exists(&best);
            best = self.first_of(vec![(next_is_better, next), (best_exists, &best), (Event::TRUE, next)]);
        }
        Ok(best)
    }

    /// The value of the first choice whose event happens.
    fn first_of(&mut self, choices: Vec<(Event, &Cases)>) -> Cases {
        let mut cases = Vec::new();
        let mut none_before = Event::TRUE;
        for (event, value) in choices {
            let chosen = self.algebra.lineage.and(none_before, event);
            cases.extend(self.algebra.within(chosen, value.clone()));
            none_before = self.algebra.lineage.and(none_before, !event);
        }
        cases
    }

    /// Applies a function to every combination of the values of its arguments.
    fn value_by_value(&mut self, call: &Call, arguments: &[Cases]) -> Result<Cases> {
        // Taken two at a time, a long conjunction has few combinations.
        if matches!(call.function, Function::And | Function::Or) && arguments.len() > 2 {
            let mut so_far = arguments[0].clone();
            for next in &arguments[1..] {
                so_far = self.value_by_value(call, &[so_far, next.clone()])?;
            }
            return Ok(so_far);
        }
        let values: Vec<Vec<ValueTerm>> =
            arguments.iter().map(|cases| self.values(cases)).collect::<Result<_>>()?;
        let combinations = values.iter().fold(1, |count: usize, terms| count.saturating_mul(terms.len()));
        admit_values(combinations, self.algebra.context.budget)?;
        let pool = self.algebra.context.database.pool;
        let mut results = Vec::new();
        for combination in 0..combinations {
            let (events, chosen) = nth_combination(&values, combination);
            let argument = |at: usize| Computed::Datum(pool.get(chosen[at]));
            let result = call.function.apply(&call.prepared, chosen.len(), &argument, pool);
            if !result.is_null() {
                let event = self.algebra.lineage.all(events);
                results.push(ValueTerm { event, value: intern(&result.datum(), pool)? });
            }
        }
        check_lengths(pool)?;
        Ok(known_cases(self.algebra.by_value(results)))
    }

    /// Each value that the cases may give, null too, with its event.
    pub fn values(&mut self, cases: &Cases) -> Result<Vec<ValueTerm>> {
        let mut pending = cases.clone();
        let mut terms = vec![ValueTerm { event: !self.algebra.exists(cases), value: Value::NULL }];
        while let Some((event, amount)) = pending.pop() {
            match amount {
                Known(value) => terms.push(ValueTerm { event, value }),
                Varying(fraction) => {
                    let simpler = self.algebra.simpler(&fraction)?;
                    pending.extend(self.algebra.within(event, simpler));
                    admit_values(terms.len() + pending.len(), self.algebra.context.budget)?;
                }
            }
        }
        terms.retain(|term| term.event != Event::FALSE);
        Ok(self.algebra.by_value(terms))
    }
}

/// The values of the variables in a row, if no aggregate among `handles` depends on the repair.
pub fn constant_binding<'h>(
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
    if handles.iter().any(|&handle| value(handle).is_none()) {
        return None;
    }
    Some(move |var| value(var).unwrap_or(Value::NULL))
}

fn known_cases(terms: Vec<ValueTerm>) -> Cases {
    terms.into_iter().map(|term| (term.event, Known(term.value))).collect()
}

/// One term from each list, as their events and their values. The first list turns fastest.
fn nth_combination(lists: &[Vec<ValueTerm>], mut number: usize) -> (Vec<Event>, Vec<Value>) {
    let mut events = Vec::with_capacity(lists.len());
    let mut values = Vec::with_capacity(lists.len());
    for terms in lists {
        let ValueTerm { event, value } = terms[number % terms.len()];
        number /= terms.len();
        events.push(event);
        values.push(value);
    }
    (events, values)
}

fn absolute(algebra: &mut Algebra, amount: &Amount) -> Result<Cases> {
    let zero = algebra.known(0.into())?;
    let is_negative = algebra.compare(amount, Comparison::Less, &zero)?;
    let negated = algebra.arithmetic(&zero, Operator::Subtract, amount)?;
    let mut cases = algebra.within(is_negative, negated);
    cases.push((!is_negative, amount.clone()));
    Ok(cases)
}

/// `round`, `trunc`, `floor` or `ceil` to some decimal places.
fn round(algebra: &mut Algebra, function: Function, amount: &Amount, places: &Amount) -> Result<Cases> {
    let Some(unit) = algebra.number(places).and_then(|places| numbers::power_of_ten(numbers::whole(&places)))
    else {
        return Ok(Vec::new());
    };
    if let Varying(fraction) = amount
        && fraction.rounding.is_some()
    {
        let cases = algebra.simpler(fraction)?;
        return algebra.in_each_case(&cases, |algebra, amount| round(algebra, function, amount, places));
    }
    let round: fn(&Number) -> Number = match function {
        Function::Round => numbers::nearest,
        Function::Trunc => numbers::toward_zero,
        Function::Ceil => numbers::ceil,
        _ => Number::floor,
    };
    let scale = Number::from(1).div(&unit).expect("a power is not zero");
    let rounding = Rounding { round, scale, shift: 0.into() };
    let scaled = algebra.arithmetic(amount, Operator::Multiply, &algebra.known(unit)?)?;
    algebra.in_each_case(&scaled, |algebra, amount| algebra.rounded(amount, rounding.clone()).map(always))
}
