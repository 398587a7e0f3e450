//! From the rows of each group to its aggregate.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::addends::{Addends, Total};
use super::algebra::Amount::Known;
use super::algebra::{Algebra, Cases, always, constant_cases};
use super::extremes::{ValueTerm, contenders};
use super::linear::Linear;
use crate::answer::decide::{Decider, Effort};
use crate::datalog::{Annotation, Bindings, Event, Frame, Groups};
use crate::error::{Problem, Result};
use crate::program::{AggregateCall, Expr, Var, intern};
use crate::syntax::ast::Aggregate;
use crate::table::{Datum, Lists, Number, Table, Value};
use crate::tuning::Shortcut;

/// The aggregate of one group, which a handle stands for.
pub enum Gathered {
    /// The same in every repair that has the group.
    Fixed(Value),
    Sum(Box<Linear>),
    Average(Box<Average>),
    /// The values that `min` or `max` may be, from the best, each with the event that a row has it.
    Extreme(Aggregate, Box<[ValueTerm]>),
    /// Values of which no repair has two.
    Only(Box<[ValueTerm]>),
}

pub struct Average {
    sum: Linear,
    count: Linear,
}

impl Gathered {
    /// What a handle stands for. It is null where an outer join or a union has padded the row.
    pub fn behind(handle: Value, all: &[Gathered]) -> &Gathered {
        if handle.is_null() { &Gathered::Fixed(Value::NULL) } else { &all[handle.0 as usize] }
    }
}

/// A count, a sum or an average. A constant that is not its own code waits to be interned.
enum Totalled {
    Ready(Gathered),
    ToIntern(Number),
}

impl Algebra<'_> {
    /// The aggregate of each group. `members` has the rows of each.
    pub fn gather(
        &mut self,
        call: &AggregateCall,
        groups: &Groups,
        rows: &Bindings,
        members: &Lists<u32>,
    ) -> Result<Vec<Gathered>> {
        // Laid out by group in one go, the terms are then read in sequence.
        let terms = || {
            let column = call.argument.map(|var| &rows.frame.column(var)[..]);
            let value = |row: usize| column.map_or(Value::ONE, |column| column[row]);
            members.map(|&row| ValueTerm { event: rows.event(row as usize), value: value(row as usize) })
        };
        match call.function {
            Aggregate::Min | Aggregate::Max => {
                Ok(terms().iter().map(|terms| self.extreme(call.function, terms)).collect())
            }
            Aggregate::Sole | Aggregate::Bare => self.only(call, &terms()),
            _ if call.is_distinct => self.distinct_totals(call.function, &terms()),
            _ => {
                let argument = groups.argument(call);
                let weights = Vec::from_iter(groups.weights.iter().map(|weight| weight.column(&rows.frame)));
                let addends = Addends::of(&argument, &rows.frame, rows.lineage(), &weights, self.context);
                self.totals(call.function, &addends, members)
            }
        }
    }

    /// Each value once, with the event that some row has it.
    pub fn by_value(&mut self, mut terms: Vec<ValueTerm>) -> Vec<ValueTerm> {
        if terms.len() < 2 {
            return terms;
        }
        terms.sort_unstable_by_key(|term| term.value);
        terms.chunk_by(|a, b| a.value == b.value).map(|run| self.merged(run)).collect()
    }

    /// Terms with one value, as one term.
    fn merged(&mut self, terms: &[ValueTerm]) -> ValueTerm {
        let event = self.lineage.any(&mut terms.iter().map(|term| term.event).collect());
        ValueTerm { event, value: terms[0].value }
    }

    /// Totals over one row for each distinct value of a group.
    fn distinct_totals(&mut self, function: Aggregate, groups: &Lists<ValueTerm>) -> Result<Vec<Gathered>> {
        let mut members = Lists::default();
        let mut events = Vec::new();
        let mut values = Vec::new();
        for terms in groups.iter() {
            let first = events.len() as u32;
            for ValueTerm { event, value } in self.by_value(terms.into()) {
                events.push(event);
                values.push(value);
            }
            members.push(first..events.len() as u32);
        }
        let frame = Frame::of_columns(Table::of_column(values.into()));
        let addends = Addends::of(&Expr::Var(Var(0)), &frame, Some(&events), &[], self.context);
        self.totals(function, &addends, &members)
    }

    /// The groups are added up in parallel, and then interned in order, so that no code depends on the threads.
    fn totals(&self, function: Aggregate, addends: &Addends, members: &Lists<u32>) -> Result<Vec<Gathered>> {
        let totals: Vec<Result<Totalled>> = (0..members.len())
            .into_par_iter()
            .map(|group| total(function, addends, &members[group]))
            .collect();
        let finish = |total: Result<Totalled>| match total? {
            Totalled::Ready(gathered) => Ok(gathered),
            Totalled::ToIntern(number) => {
                intern(&Datum::Number(number), self.context.database.pool).map(Gathered::Fixed)
            }
        };
        totals.into_iter().map(finish).collect()
    }

    /// The `min` or `max` of some terms. Nothing counts beyond one term for each class of a lone group.
    fn extreme(&mut self, function: Aggregate, terms: &[ValueTerm]) -> Gathered {
        let mut terms = contenders(terms.iter().copied(), function, self.context.database.pool);
        match terms[..] {
            [] => return Gathered::Fixed(Value::NULL),
            [ValueTerm { event: Event::TRUE, value }] => return Gathered::Fixed(value),
            _ => {}
        }
        if let Some(last) = self.first_cover(&terms) {
            terms.truncate(last + 1);
            terms[last].event = Event::TRUE;
        }
        Gathered::Extreme(function, terms.into())
    }

    /// The place of the first term by which every repair has one of them, as far as lone groups show.
    fn first_cover(&self, terms: &[ValueTerm]) -> Option<usize> {
        if Shortcut::Cover.is_off() {
            return None;
        }
        let lone_groups = self.lineage.lone_groups();
        let mut seen = HashSet::default();
        let mut counts: HashMap<u32, usize> = HashMap::default();
        for (at, term) in terms.iter().enumerate() {
            let Some(class) = self.lineage.class_of(term.event) else { continue };
            if seen.insert(class) {
                let count = counts.entry(class.group).or_default();
                *count += 1;
                if *count == lone_groups.class_count(class.group) && Shortcut::Cover.is_on() {
                    return Some(at);
                }
            }
        }
        None
    }

    /// The one value of each group. It fails if some repair gives a group two.
    fn only(&mut self, call: &AggregateCall, terms: &Lists<ValueTerm>) -> Result<Vec<Gathered>> {
        let groups: Vec<Vec<ValueTerm>> = terms.iter().map(|terms| self.by_value(terms.into())).collect();
        let seconds: Vec<Vec<Event>> = groups.iter().map(|terms| self.seconds(terms)).collect();
        let has_two: Vec<Event> =
            seconds.iter().map(|seconds| self.lineage.any(&mut seconds.clone())).collect();
        if let Some(group) = self.first_possible(&has_two)? {
            let values = self.two_at_once(&groups[group], &seconds[group])?;
            let [a, b] = values.map(|value| self.context.database.pool.get(value));
            return Err(two_values(call, &format!("{a} and {b}")).into());
        }
        let gathered = |mut terms: Vec<ValueTerm>| {
            terms.retain(|term| !term.value.is_null());
            match terms[..] {
                [] => Gathered::Fixed(Value::NULL),
                [ValueTerm { event: Event::TRUE, value }] => Gathered::Fixed(value),
                _ => Gathered::Only(terms.into()),
            }
        };
        Ok(groups.into_iter().map(gathered).collect())
    }

    /// For each term, the event that both it and an earlier one happen.
    fn seconds(&mut self, terms: &[ValueTerm]) -> Vec<Event> {
        let mut seconds = Vec::with_capacity(terms.len());
        let mut any_before = Event::FALSE;
        for &ValueTerm { event, .. } in terms {
            seconds.push(self.lineage.and(any_before, event));
            any_before = !self.lineage.and(!any_before, !event);
        }
        seconds
    }

    /// Two values that one repair has, where one of `seconds` is known to be possible.
    fn two_at_once(&mut self, terms: &[ValueTerm], seconds: &[Event]) -> Result<[Value; 2]> {
        let second = self.first_possible(seconds)?.unwrap_or_default();
        let with_second = |earlier: &ValueTerm| self.lineage.and(earlier.event, terms[second].event);
        let pairs: Vec<Event> = terms[..second].iter().map(with_second).collect();
        let first = self.first_possible(&pairs)?.unwrap_or_default();
        Ok([terms[first].value, terms[second].value])
    }

    /// The place of the first event that is found to happen in some repair.
    pub fn first_possible(&self, events: &[Event]) -> Result<Option<usize>> {
        let found = Decider::general(self.context).possible(&self.lineage, events, Effort::Full);
        let first = found.iter().position(|&found| found == Some(true));
        if first.is_none() && found.contains(&None) { Err(self.context.budget.stop()) } else { Ok(first) }
    }

    /// An aggregate as cases that exclude each other.
    pub fn cases(&mut self, gathered: &Gathered) -> Result<Cases> {
        Ok(match gathered {
            Gathered::Fixed(value) => constant_cases(*value),
            Gathered::Sum(sum) => always(self.linear(Linear::clone(sum))?),
            Gathered::Average(average) => self.quotient(&average.sum, &average.count)?,
            Gathered::Only(terms) => terms.iter().map(|term| (term.event, Known(term.value))).collect(),
            Gathered::Extreme(_, terms) => {
                let mut cases = Vec::new();
                let mut none_better = Event::TRUE;
                for run in terms.chunk_by(|a, b| a.value == b.value) {
                    let ValueTerm { event, value } = self.merged(run);
                    cases.push((self.lineage.and(none_better, event), Known(value)));
                    none_better = self.lineage.and(none_better, !event);
                }
                cases
            }
        })
    }
}

/// The count, the sum or the average of some rows.
fn total(function: Aggregate, addends: &Addends, rows: &[u32]) -> Result<Totalled> {
    let constant = if function == Aggregate::Avg {
        let sum = addends.total(rows, Total::Sum)?;
        let count = addends.total(rows, Total::Count)?;
        match sum.as_constant().zip(count.as_constant()) {
            Some((sum, count)) => sum.div(count),
            None => return Ok(Totalled::Ready(Gathered::Average(Box::new(Average { sum, count })))),
        }
    } else {
        let sum =
            addends.total(rows, if function == Aggregate::Count { Total::Count } else { Total::Sum })?;
        match sum.as_constant() {
            Some(sum) => Some(sum.clone()),
            None => return Ok(Totalled::Ready(Gathered::Sum(Box::new(sum)))),
        }
    };
    let Some(number) = constant else { return Ok(Totalled::Ready(Gathered::Fixed(Value::NULL))) };
    Ok(match Value::own(&Datum::Number(number.clone())) {
        Some(value) => Totalled::Ready(Gathered::Fixed(value)),
        None => Totalled::ToIntern(number),
    })
}

fn two_values(call: &AggregateCall, values: &str) -> Problem {
    if call.function == Aggregate::Sole {
        let problem = Problem::new(
            "subquery",
            format!("this subquery stands for one value, but in some repair it gives {values}"),
        );
        return problem
            .at(&call.span, "has several rows")
            .help("aggregate it with `min` or `max`, or compare with `in`, `any` or `all`");
    }
    let message = format!(
        "`{}` is neither in `group by` nor in an aggregate, and in some repair one group has {values}",
        call.span.text()
    );
    Problem::new("aggregate", message)
        .at(&call.span, "differs within a group")
        .help("group by it too, aggregate it, or state the key by which the group determines it")
}
