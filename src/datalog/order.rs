//! What is left of a rule, and the order in which to do it: variable elimination.
//!
//! Whatever only filters or extends one table goes first. Of the joins, the smallest does.

use super::index::Window;
use super::{Bindings, Frame, Literal};
use crate::program::{Expr, Formula, Kind, Test, Var};
use crate::tuning::{Shortcut, Threshold};

pub struct Work<'r> {
    pub head: &'r Literal,
    pub tables: Vec<Bindings>,
    /// The literals that are not scanned yet, or are probed where they are stored.
    pub stored: Vec<Unscanned<'r>>,
    pub pending: Vec<Step<'r>>,
}

pub struct Unscanned<'r> {
    pub literal: &'r Literal,
    pub window: Window,
    /// The predicate's table up to the end of the window, without any of it being copied.
    pub frame: Frame,
    /// Set if it is to be scanned, at the latest when it is joined: the conditions that it then takes.
    pub conditions: Option<Vec<&'r Formula>>,
}

/// Something to apply to a table that has what it needs.
#[derive(Clone, Copy)]
pub enum Step<'r> {
    Condition(&'r Formula),
    /// A condition on aggregates.
    Uncertain(&'r Formula),
    Negation(&'r Literal),
    /// A predicate that is computed on demand, and how many of its columns are inputs.
    Call(&'r Literal, usize),
}

/// A table, and what to join it with: another table or, counting on from those, a stored literal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pair {
    pub table: usize,
    pub other: usize,
}

/// How a condition gives a variable that `frame` lacks its value, if it does.
pub fn definition<'f>(condition: &'f Formula, frame: &Frame) -> Option<(Var, &'f Expr)> {
    condition.definitions().find(|(var, expr)| !frame.binds(*var) && frame.binds_all(&expr.vars()))
}

impl Step<'_> {
    fn has(self, var: Var) -> bool {
        match self {
            Step::Condition(condition) | Step::Uncertain(condition) => condition.free.contains(&var),
            Step::Negation(literal) | Step::Call(literal, _) => literal.has(var),
        }
    }

    fn only_filters(self, frame: &Frame) -> bool {
        match self {
            Step::Condition(condition) | Step::Uncertain(condition) => frame.binds_all(&condition.free),
            Step::Negation(literal) | Step::Call(literal, _) => literal.vars().all(|var| frame.binds(var)),
        }
    }

    fn extends(self, table: &Bindings, work: &Work) -> bool {
        let (frame, is_numbered) = (&table.frame, !table.spare.is_empty());
        match self {
            // To test each row against one aggregate is cheaper than to list its values.
            Step::Uncertain(condition) => {
                let is_in_table = |var| work.tables.iter().any(|table| table.frame.binds(var));
                definition(condition, frame).is_some_and(|(var, _)| frame.len() > 1 || !is_in_table(var))
            }
            // Rows that will not be merged need not compute what only the head wants until they have been joined.
            Step::Condition(condition) => definition(condition, frame).is_some_and(|(var, _)| {
                let is_wanted = work.pending.iter().filter(|step| step.has(var)).count() > 1;
                !is_numbered || work.tables.len() + work.stored.len() == 1 || is_wanted || work.binds(var)
            }),
            Step::Call(literal, inputs) => literal.vars().take(inputs).all(|var| frame.binds(var)),
            Step::Negation(_) => false,
        }
    }
}

impl<'r> Work<'r> {
    /// Whether something that is still to be joined binds `var`.
    pub fn binds(&self, var: Var) -> bool {
        let gives = |step: &Step| matches!(*step, Step::Call(literal, inputs) if literal.vars().skip(inputs).any(|other| other == var));
        self.tables.iter().any(|table| table.frame.binds(var))
            || self.stored.iter().any(|stored| stored.literal.has(var))
            || self.pending.iter().any(gives)
    }

    /// Whether a table that has been taken out must keep `var`.
    pub fn needs(&self, var: Var) -> bool {
        self.head.has(var) || self.binds(var) || self.pending.iter().any(|step| step.has(var))
    }

    pub fn is_empty(&self) -> bool {
        self.tables.is_empty() && self.stored.is_empty() && self.pending.is_empty()
    }

    /// Takes out the conditions on variables that are all `bound`.
    pub fn take_conditions(&mut self, bound: impl Fn(Var) -> bool) -> Vec<&'r Formula> {
        let mut taken = Vec::new();
        self.pending.retain(|step| match *step {
            Step::Condition(condition) if condition.free.iter().all(|&var| bound(var)) => {
                taken.push(condition);
                false
            }
            _ => true,
        });
        taken
    }

    /// Whether a literal that is to be scanned is so large that it should wait for what it is joined with.
    /// One with a filter may turn out small, and only waits if it is the largest.
    pub fn is_late(&self, at: usize) -> bool {
        let Unscanned { literal, window, frame, conditions } = &self.stored[at];
        let is_filter = |condition: &&Formula| !matches!(condition.kind, Kind::Test(Test::IsNull(_, false)));
        let has_filter = conditions.iter().flatten().any(is_filter)
            || literal.terms.iter().any(|it| it.constant().is_some());
        let others = self.stored.iter().filter(|it| it.conditions.is_some()).map(|it| it.frame.len());
        let mut others = others.chain(self.tables.iter().map(Bindings::len));
        *window != Window::Recent
            && others.clone().any(|len| 4 * len < frame.len())
            && (!has_filter || others.all(|len| len <= frame.len()))
            && frame.len() > Threshold::LateRows.get()
    }

    /// What the disjunctions across tables say of these variables alone.
    pub fn implied(&self, vars: &[Var]) -> Vec<Formula> {
        let implied = |step: &Step| match step {
            Step::Condition(condition) if matches!(condition.kind, Kind::Or(_)) => {
                condition.implied(vars).filter(|_| Shortcut::ImpliedFilters.is_on())
            }
            _ => None,
        };
        self.pending.iter().filter_map(implied).collect()
    }

    /// Takes out a step and the table that it applies to.
    pub fn take_step(&mut self) -> Option<(Step<'r>, Bindings)> {
        let rank = |(step, table): (usize, usize)| {
            let (what, frame) = (self.pending[step], &self.tables[table].frame);
            let filters = what.only_filters(frame);
            (filters || what.extends(&self.tables[table], self))
                .then(|| ((!filters, !matches!(what, Step::Condition(_)), frame.len()), step, table))
        };
        let places =
            (0..self.pending.len()).flat_map(|step| (0..self.tables.len()).map(move |table| (step, table)));
        let (_, step, table) = places.filter_map(rank).min()?;
        Some((self.pending.remove(step), self.tables.remove(table)))
    }

    /// It prefers a row that is known by its number, then a table that only filters another, and else the
    /// smallest with a neighbour; but not a join that multiplies rows while another would not.
    pub fn next_pair(&self) -> Pair {
        let (tables, count) = (self.tables.len(), self.tables.len() + self.stored.len());
        let frame = |at: usize| {
            self.tables.get(at).map_or_else(|| &self.stored[at - tables].frame, |table| &table.frame)
        };
        let is_known = |pair: Pair| {
            let row = pair.other.checked_sub(tables).and_then(|at| self.stored[at].literal.row);
            row.is_some_and(|row| frame(pair.table).binds(row))
        };
        let rank = |pair: Pair| {
            let (a, b) = (frame(pair.table), frame(pair.other));
            let filters = b.binds_all(&a.vars) || (pair.other >= tables && a.binds_all(&b.vars));
            let meets = filters || a.vars.iter().any(|&var| b.binds(var));
            (!is_known(pair), !meets, !filters, a.len(), b.len(), pair)
        };
        let pairs = (0..tables).flat_map(|table| (0..count).map(move |other| Pair { table, other }));
        let pairs = pairs.filter(|pair| pair.table != pair.other);
        let (.., best) = pairs.clone().map(rank).min().expect("the rule has an order");
        let growth = |pair: Pair| frame(pair.table).growth(frame(pair.other));
        let only_filters = best.other < tables && frame(best.other).binds_all(&frame(best.table).vars);
        if count == 2 || is_known(best) || only_filters || growth(best) == 0 {
            return best;
        }
        let mut ranked: Vec<_> = pairs.map(rank).collect();
        ranked.sort_unstable();
        let weighed = ranked.into_iter().take(Threshold::WeighedJoins.get()).map(|(.., pair)| pair);
        weighed.min_by_key(|&pair| growth(pair)).unwrap_or(best)
    }
}
