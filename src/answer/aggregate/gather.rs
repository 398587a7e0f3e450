//! From the rows of each group to its aggregate.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::addends::Addends;
use super::algebra::Amount::Known;
use super::algebra::{Algebra, Cases, sure};
use super::linear::Linear;
use crate::answer::decide::{Decider, Effort};
use crate::datalog::{Annotation, Bindings, Event, Frame, Groups};
use crate::error::{Problem, Result};
use crate::program::{AggregateCall, Expr, Var, intern};
use crate::syntax::ast::Aggregate;
use crate::table::{Datum, Lists, Number, Table, Value};
use crate::tuning::Shortcut;

/// What a handle stands for.
pub enum Gathered {
    /// The same in every repair that has the group.
    Fixed(Value),
    Sum(Box<Linear>),
    /// A sum and a count.
    Average(Box<[Linear; 2]>),
    /// The values that `min` or `max` may be, from the best, each with the event that a row has it.
    Extreme(Aggregate, Box<[Term]>),
    /// Values of which no repair has two.
    Only(Box<[Term]>),
}

impl Gathered {
    /// What a handle stands for. It is null where an outer join or a union has padded the row.
    pub fn behind(handle: Value, all: &[Gathered]) -> &Gathered {
        if handle.is_null() { &Gathered::Fixed(Value::NULL) } else { &all[handle.0 as usize] }
    }
}

pub type Term = (Event, Value);

impl Algebra<'_> {
    pub fn gather(
        &mut self,
        call: &AggregateCall,
        groups: &Groups,
        rows: &Bindings,
        members: &Lists<u32>,
    ) -> Result<Vec<Gathered>> {
        let (argument, weights) = (groups.argument(call), rows.frame.columns(&groups.weights).columns);
        // Laid out by group in one go, the terms are then read in sequence.
        let terms = || {
            let column = call.argument.map(|var| &rows.frame.column(var)[..]);
            members.map(|&row| (rows.event(row as usize), column.map_or(Value::ONE, |it| it[row as usize])))
        };
        match call.function {
            Aggregate::Min | Aggregate::Max => {
                Ok(terms().iter().map(|terms| self.extreme(call.function, terms)).collect())
            }
            Aggregate::Sole | Aggregate::Bare => self.only(call, &terms()),
            _ if call.is_distinct => {
                let (mut members, mut events, mut values) = (Lists::default(), Vec::new(), Vec::new());
                for terms in terms().iter() {
                    let first = events.len() as u32;
                    for (event, value) in self.by_value(terms.into()) {
                        events.push(event);
                        values.push(value);
                    }
                    members.push(first..events.len() as u32);
                }
                let frame = &Frame::of_columns(Table::of_column(values.into()));
                let addends = Addends::of(&Expr::Var(Var(0)), frame, Some(&events), &[], self.context);
                self.totals(call.function, &addends, &members)
            }
            _ => {
                let addends = Addends::of(&argument, &rows.frame, rows.lineage(), &weights, self.context);
                self.totals(call.function, &addends, members)
            }
        }
    }

    /// Each value once, with the event that some row has it.
    pub fn by_value(&mut self, mut terms: Vec<Term>) -> Vec<Term> {
        if terms.len() < 2 {
            return terms;
        }
        terms.sort_unstable_by_key(|&(_, value)| value);
        let merged =
            |run: &[Term]| (self.lineage.any(&mut run.iter().map(|term| term.0).collect()), run[0].1);
        terms.chunk_by(|a, b| a.1 == b.1).map(merged).collect()
    }

    fn totals(&self, function: Aggregate, addends: &Addends, members: &Lists<u32>) -> Result<Vec<Gathered>> {
        let pool = self.context.database.pool;
        // What needs no interning is finished on any thread.
        let total = |group: usize| {
            let rows = &members[group];
            let sum = addends.total(rows, function == Aggregate::Count)?;
            let count =
                if function == Aggregate::Avg { addends.total(rows, true)? } else { Number::from(1).into() };
            let datum = match (sum.as_constant(), count.as_constant()) {
                (Some(sum), _) if function != Aggregate::Avg => Datum::Number(sum.clone()),
                (Some(sum), Some(count)) => sum.div(count).map_or(Datum::Null, Datum::Number),
                _ if function == Aggregate::Avg => return Ok(Ok(Gathered::Average(Box::new([sum, count])))),
                _ => return Ok(Ok(Gathered::Sum(Box::new(sum)))),
            };
            Ok(Value::own(&datum).map(Gathered::Fixed).ok_or(datum))
        };
        let totals: Vec<Result<_>> = (0..members.len()).into_par_iter().map(total).collect();
        totals
            .into_iter()
            .map(|total| total?.or_else(|datum| intern(&datum, pool).map(Gathered::Fixed)))
            .collect()
    }

    /// Nothing counts beyond a value that every repair has, or beyond one of each class of a lone group.
    fn extreme(&mut self, function: Aggregate, terms: &[Term]) -> Gathered {
        let pool = self.context.database.pool;
        let order = |a: &Term, b: &Term| {
            if function == Aggregate::Min { pool.compare(a.1, b.1) } else { pool.compare(b.1, a.1) }
        };
        let terms = terms.iter().copied().filter(|(_, value)| !value.is_null());
        let certain = terms.clone().filter(|(event, _)| *event == Event::TRUE).min_by(order);
        let mut better =
            Vec::from_iter(terms.filter(|term| certain.is_none_or(|it| order(term, &it).is_lt())));
        if better.is_empty() {
            return Gathered::Fixed(certain.map_or(Value::NULL, |(_, value)| value));
        }
        better.extend(certain);
        better.sort_by(order);
        if let Some(last) = self.first_cover(better.iter().map(|term| term.0)) {
            better.truncate(last + 1);
            better[last].0 = Event::TRUE;
        }
        Gathered::Extreme(function, better.into())
    }

    /// The place of the first event by which every repair has one of them, as far as lone groups show.
    fn first_cover(&self, mut events: impl Iterator<Item = Event>) -> Option<usize> {
        if Shortcut::Cover.is_off() {
            return None;
        }
        let (mut seen, mut counts) = (HashSet::default(), HashMap::<u32, usize>::default());
        events.position(|event| {
            let Some((group, _)) = self.lineage.lone_class(event).filter(|&class| seen.insert(class)) else {
                return false;
            };
            let count = counts.entry(group).or_default();
            *count += 1;
            *count == self.context.space.theory.classes(group).len() && Shortcut::Cover.is_on()
        })
    }

    fn only(&mut self, call: &AggregateCall, terms: &Lists<Term>) -> Result<Vec<Gathered>> {
        let groups = Vec::from_iter(terms.iter().map(|terms| self.by_value(terms.into())));
        let seconds = Vec::from_iter(groups.iter().map(|terms| self.seconds(terms)));
        let events = Vec::from_iter(seconds.iter().map(|seconds| self.lineage.any(&mut seconds.clone())));
        if let Some(group) = self.first_possible(&events)? {
            let (terms, second) = (&groups[group], self.first_possible(&seconds[group])?.unwrap_or_default());
            let pairs =
                Vec::from_iter(terms[..second].iter().map(|term| self.lineage.and(term.0, terms[second].0)));
            let first = self.first_possible(&pairs)?.unwrap_or_default();
            let [a, b] = [first, second].map(|at| self.context.database.pool.get(terms[at].1));
            return Err(two_values(call, &format!("{a} and {b}")).into());
        }
        let gathered = |mut terms: Vec<Term>| {
            terms.retain(|(_, value)| !value.is_null());
            match terms[..] {
                [] => Gathered::Fixed(Value::NULL),
                [(Event::TRUE, value)] => Gathered::Fixed(value),
                _ => Gathered::Only(terms.into()),
            }
        };
        Ok(groups.into_iter().map(gathered).collect())
    }

    /// For each term, the event that both it and an earlier one happen.
    fn seconds(&mut self, terms: &[Term]) -> Vec<Event> {
        let mut before = Event::FALSE;
        let second = |&(event, _): &Term| {
            let both = self.lineage.and(before, event);
            before = !self.lineage.and(!before, !event);
            both
        };
        terms.iter().map(second).collect()
    }

    pub fn first_possible(&self, events: &[Event]) -> Result<Option<usize>> {
        let found = Decider::general(self.context).possible(&self.lineage, events, Effort::Full);
        let first = found.iter().position(|&found| found == Some(true));
        if first.is_none() && found.contains(&None) { Err(self.context.budget.stop()) } else { Ok(first) }
    }

    pub fn cases(&mut self, gathered: &Gathered) -> Result<Cases> {
        Ok(match gathered {
            Gathered::Fixed(value) => sure(*value),
            Gathered::Sum(sum) => vec![(Event::TRUE, self.linear((**sum).clone())?)],
            Gathered::Average(both) => self.quotient(&both[0], &both[1])?,
            Gathered::Only(terms) => terms.iter().map(|&(event, value)| (event, Known(value))).collect(),
            Gathered::Extreme(_, terms) => {
                let (mut cases, mut none_better) = (Vec::new(), Event::TRUE);
                for run in terms.chunk_by(|a, b| a.1 == b.1) {
                    let event = self.lineage.any(&mut run.iter().map(|term| term.0).collect());
                    cases.push((self.lineage.and(none_better, event), Known(run[0].1)));
                    none_better = self.lineage.and(none_better, !event);
                }
                cases
            }
        })
    }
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
