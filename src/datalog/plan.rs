//! Runs one rule from the new rows of one of its literals, choosing each next step as it goes.

use std::ops::Range;

use super::index::Pattern;
use super::{Engine, Filter, Frame, Literal, Rule};
use crate::error::Result;
use crate::program::{Formula, Term, Var};
use crate::table::{Column, NONE, Rows, Table, Value};

/// What is left of a rule.
struct Pending<'r> {
    rule: &'r Rule,
    /// Each with the number of its rows that count.
    literals: Vec<(&'r Literal, usize)>,
    conditions: Vec<&'r Formula>,
}

impl<'r> Pending<'r> {
    fn needs(&self, var: Var) -> bool {
        let literals = self.literals.iter().map(|(literal, _)| *literal);
        literals
            .chain(&self.rule.absent)
            .chain([&self.rule.head])
            .any(|literal| literal.vars().any(|v| v == var))
            || self.conditions.iter().any(|condition| condition.free.contains(&var))
    }

    fn take_conditions(&mut self, bound: impl Fn(Var) -> bool) -> Vec<&'r Formula> {
        self.conditions.extract_if(.., |condition| condition.free.iter().all(|&var| bound(var))).collect()
    }

    /// A row known by its number; else of the literals that multiply rows least, the one with the most
    /// bound columns, and then the smallest.
    fn take_literal(&mut self, frame: &Frame, engine: &Engine) -> Option<(&'r Literal, usize)> {
        let cost = |&at: &usize| {
            let (literal, rows) = self.literals[at];
            let bound = literal.vars().filter(|&var| frame.binds(var)).count();
            let is_known = literal.row.is_some_and(|row| frame.binds(row));
            let has_rivals = self.literals.len() > 1 && !is_known;
            let growth = has_rivals
                .then(|| frame.growth(&Frame::over(engine.table(literal.pred), &literal.terms), rows));
            (growth, std::cmp::Reverse(bound), rows)
        };
        (0..self.literals.len()).min_by_key(cost).map(|at| self.literals.remove(at))
    }
}

fn numbers(rows: &Rows) -> Column {
    Column::new(rows.map(|row| Value(row as u32)))
}

impl Engine<'_> {
    /// The head rows from `fresh` rows of literal `lead`, and the first `ends` rows of the others.
    pub(super) fn derive(
        &mut self,
        rule: &Rule,
        lead: usize,
        fresh: Range<usize>,
        ends: &[usize],
    ) -> Result<Table> {
        let mut literals: Vec<_> = rule.body.iter().zip(ends.iter().copied()).collect();
        let (first, _) = literals.remove(lead);
        let mut pending = Pending { rule, literals, conditions: rule.conditions.iter().collect() };
        let mut frame = self.scan(first, Rows::Range(fresh), &mut pending)?;
        while frame.len() > 0 {
            self.define(&mut frame, &pending)?;
            let Some((literal, end)) = pending.take_literal(&frame, self) else {
                let frame = match &rule.absent {
                    Some(absent) => self.without(&frame, absent),
                    None => frame,
                };
                return Ok(frame.instantiate(&rule.head.terms));
            };
            frame = self.extend(&frame, literal, end, &mut pending)?;
        }
        Ok(Table::empty(rule.head.terms.len()))
    }

    fn scan(&self, literal: &Literal, rows: Rows, pending: &mut Pending) -> Result<Frame> {
        let table = self.table(literal.pred);
        let whole = Frame::over(table, &literal.terms);
        let conditions = pending.take_conditions(|var| whole.binds(var));
        let rows =
            whole.filter(conditions, Frame::matching(table, &literal.terms, rows), self.pool, self.budget)?;
        let mut frame = whole.gather(&rows, |var| pending.needs(var));
        if let Some(var) = literal.row {
            frame.bind(var, numbers(&rows));
        }
        Ok(frame)
    }

    /// Computes each variable that an `=` ties to bound ones, so that it can be a key of the next join.
    fn define(&self, frame: &mut Frame, pending: &Pending) -> Result<()> {
        for (var, expr) in pending.conditions.iter().flat_map(|condition| condition.definitions()) {
            if !frame.binds(var) && frame.binds_all(&expr.vars()) {
                frame.bind(var, frame.compute(expr, self.pool, self.budget)?);
                let rows = Rows::all(frame.len()).without_nulls(frame.column(var));
                *frame = frame.gather(&rows, |_| true);
            }
        }
        Ok(())
    }

    fn extend(
        &mut self,
        frame: &Frame,
        literal: &Literal,
        end: usize,
        pending: &mut Pending,
    ) -> Result<Frame> {
        let (table, pool, budget) = (self.table(literal.pred).clone(), self.pool, self.budget);
        let other = Frame::over(&table, &literal.terms);
        let conditions = pending.take_conditions(|var| frame.binds(var) || other.binds(var));
        let [lefts, rights] = match literal.row.and_then(|var| frame.find(var)) {
            Some(known) => {
                let filter = Filter::new([frame, &other], &conditions, pool, budget).matching(
                    &table,
                    &literal.terms,
                    true,
                );
                let right = |left: usize| known[left].0 as usize;
                let lefts = Rows::all(frame.len())
                    .retain(|left| right(left) < end && filter.passes(left, right(left)));
                filter.finish()?;
                let rights = Rows::Listed(lefts.map(|left| known[left].0));
                [lefts, rights]
            }
            None => self.probe(
                frame,
                literal,
                end,
                &Filter::new([frame, &other], &conditions, pool, budget).matching(
                    &table,
                    &literal.terms,
                    false,
                ),
            )?,
        };
        let mut joined = frame.gather(&lefts, |var| pending.needs(var));
        joined.adopt(&other, &rights, |var| pending.needs(var));
        if let Some(var) = literal.row.filter(|&var| !frame.binds(var)) {
            joined.bind(var, numbers(&rights));
        }
        Ok(joined)
    }

    fn without(&mut self, frame: &Frame, absent: &Literal) -> Frame {
        let found = self.find_given(frame, absent);
        frame.gather(&Rows::all(frame.len()).retain(|row| found[row] == NONE), |_| true)
    }

    /// Pairs the rows of `frame` with those below `end` that match `literal` on what is bound.
    pub fn probe(
        &mut self,
        frame: &Frame,
        literal: &Literal,
        end: usize,
        filter: &Filter,
    ) -> Result<[Rows; 2]> {
        let (mut pattern, mut vars) = (Pattern { constants: Vec::new(), key: Vec::new() }, Vec::new());
        for (column, term) in literal.terms.iter().enumerate() {
            match *term {
                Term::Const(value) => pattern.constants.push((column, value)),
                Term::Var(var) if frame.binds(var) => {
                    pattern.key.push(column);
                    vars.push(var);
                }
                _ => {}
            }
        }
        let (table, budget) = (self.table(literal.pred).clone(), self.budget);
        self.index(literal.pred, &pattern).join(
            &frame.columns(&vars),
            (&table, &pattern, end),
            filter,
            budget,
        )
    }
}
