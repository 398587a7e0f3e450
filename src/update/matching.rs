//! Finds the rows that each of many conditions holds in.
//!
//! A list of corrections has thousands of conditions such as `id = 17`. Their equalities with constants are *keys*, and
//! all the keys on the same expressions are looked up in one pass over the rows. Only the rest of a condition is tested,
//! on the rows that have one of its keys.

use crate::budget::Budget;
use crate::datalog::Frame;
use crate::error::Result;
use crate::program::Expr;
use crate::program::function::Function;
use crate::syntax::ast::Comparison;
use crate::table::{Datum, Lists, Lookup, NONE, Pool, Rows, Table, Value};
use crate::tuning::Shortcut;

pub struct Matcher<'a> {
    frame: &'a Frame,
    plans: Vec<Plan<'a>>,
    /// For each index, the rows that have each of its keys.
    rows_by_key: Vec<IndexedRows>,
    pool: &'a Pool,
    budget: &'a Budget,
}

/// How the rows of one condition are found.
struct Plan<'a> {
    /// The places of its keys, of which a row must have one. Without any, all the rows are tested.
    keys: Option<Vec<KeyPlace>>,
    /// The conjuncts that are left to test.
    rest: Vec<&'a Expr>,
}

/// The values that some expressions must have.
type Key<'a> = Vec<(&'a Expr, Value)>;

#[derive(Clone, Copy)]
struct KeyPlace {
    index: usize,
    row: usize,
}

/// The keys on one list of expressions.
struct Index<'a> {
    exprs: Vec<&'a Expr>,
    /// A row for each key, and a column for each expression.
    keys: Table,
}

struct IndexedRows {
    /// For each key, the first that equals it.
    first_equal: Vec<u32>,
    /// For each such first key, its rows in ascending order.
    rows: Lists<u32>,
}

impl<'a> Matcher<'a> {
    /// The frame must bind all the variables of the conditions.
    pub fn new(
        conditions: &[&'a Expr],
        frame: &'a Frame,
        pool: &'a Pool,
        budget: &'a Budget,
    ) -> Result<Matcher<'a>> {
        let mut indexes = Vec::new();
        let plans = conditions.iter().map(|condition| Plan::of(condition, &mut indexes)).collect();
        let rows_by_key =
            indexes.iter().map(|index| index.look_up(frame, pool, budget)).collect::<Result<_>>()?;
        Ok(Matcher { frame, plans, rows_by_key, pool, budget })
    }

    /// The rows in which the condition with this position is true, in ascending order.
    pub fn rows(&self, condition: usize) -> Result<Rows> {
        let Plan { keys, rest } = &self.plans[condition];
        let mut rows = keys.as_deref().map_or(Rows::all(self.frame.len()), |keys| self.rows_with_any(keys));
        let truth = self.pool.intern(&Datum::Boolean(true));
        for conjunct in rest {
            let vars = conjunct.vars();
            let frame = self.frame.gather(&rows, |var| vars.contains(&var));
            let holds = frame.compute(conjunct, self.pool, self.budget)?;
            let kept = rows.iter().zip(holds.iter()).filter(|(_, holds)| **holds == truth);
            rows = Rows::Listed(kept.map(|(row, _)| row as u32).collect());
        }
        Ok(rows)
    }

    fn rows_with_any(&self, keys: &[KeyPlace]) -> Rows {
        let mut found = Vec::new();
        for &KeyPlace { index, row } in keys {
            let IndexedRows { first_equal, rows } = &self.rows_by_key[index];
            found.extend_from_slice(&rows[first_equal[row] as usize]);
        }
        found.sort();
        found.dedup();
        Rows::Listed(found)
    }
}

impl<'a> Plan<'a> {
    /// Enters the keys of a condition in the indexes. They are made of all its single equalities, and of its first
    /// conjunct with several, since those of two would multiply.
    fn of(condition: &'a Expr, indexes: &mut Vec<Index<'a>>) -> Plan<'a> {
        let mut common = Key::new();
        let mut alternatives = None;
        let mut rest = Vec::new();
        for conjunct in conjuncts(condition) {
            match keys_of(conjunct) {
                Some(mut keys) if keys.len() == 1 => common.append(&mut keys[0]),
                Some(keys) if alternatives.is_none() => alternatives = Some(keys),
                _ => rest.push(conjunct),
            }
        }
        if (common.is_empty() && alternatives.is_none()) || !Shortcut::KeyedUpdates.is_on() {
            return Plan { keys: None, rest: vec![condition] };
        }
        let alternatives = alternatives.unwrap_or(vec![Key::new()]);
        let keys = alternatives.into_iter().map(|key| enter([common.clone(), key].concat(), indexes));
        Plan { keys: Some(keys.collect()), rest }
    }
}

fn enter<'a>(mut key: Key<'a>, indexes: &mut Vec<Index<'a>>) -> KeyPlace {
    key.sort_by_cached_key(|(expr, _)| expr.vars());
    let (exprs, values): (Vec<&Expr>, Vec<Value>) = key.into_iter().unzip();
    let index = indexes.iter().position(|index| index.exprs == exprs).unwrap_or(indexes.len());
    if index == indexes.len() {
        indexes.push(Index { keys: Table::empty(exprs.len()), exprs });
    }
    let keys = &mut indexes[index].keys;
    keys.push(values);
    KeyPlace { index, row: keys.len - 1 }
}

impl Index<'_> {
    fn look_up(&self, frame: &Frame, pool: &Pool, budget: &Budget) -> Result<IndexedRows> {
        budget.check()?;
        let columns =
            self.exprs.iter().map(|expr| frame.compute(expr, pool, budget)).collect::<Result<_>>()?;
        let lookup = Lookup::of(&self.keys, frame.len());
        let key_of_row = lookup.find(&Table { columns, len: frame.len() });
        let found = key_of_row.iter().zip(0..).filter(|(key, _)| **key != NONE);
        Ok(IndexedRows {
            first_equal: lookup.find(&self.keys),
            rows: Lists::from_pairs(self.keys.len, found.map(|(&key, row)| (key as usize, row))),
        })
    }
}

fn conjuncts(condition: &Expr) -> Vec<&Expr> {
    match condition {
        Expr::Call(call) if call.function == Function::And => {
            call.arguments.iter().flat_map(conjuncts).collect()
        }
        _ => vec![condition],
    }
}

/// Some keys such that the condition is true in exactly the rows that have one of them, if it has that form. No key
/// holds a null, since null equals nothing.
fn keys_of(condition: &Expr) -> Option<Vec<Key<'_>>> {
    let Expr::Call(call) = condition else { return None };
    let equal = Function::Compare(Comparison::Equal);
    match (call.function, &call.arguments[..]) {
        (function, [constant @ Expr::Const(_), expr]) if function == equal => equalities(expr, [constant]),
        (function, [expr, constants @ ..]) if function == equal || function == Function::In => {
            equalities(expr, constants)
        }
        (Function::Or, parts) => Some(parts.iter().map(keys_of).collect::<Option<Vec<_>>>()?.concat()),
        (Function::And, parts) => {
            let only_key = |part| keys_of(part).filter(|keys| keys.len() == 1)?.pop();
            Some(vec![parts.iter().map(only_key).collect::<Option<Vec<_>>>()?.concat()])
        }
        _ => None,
    }
}

/// A key for each of some constants that an expression may equal, unless one is no constant.
fn equalities<'a>(expr: &'a Expr, constants: impl IntoIterator<Item = &'a Expr>) -> Option<Vec<Key<'a>>> {
    let mut keys = Vec::new();
    for constant in constants {
        let &Expr::Const(value) = constant else { return None };
        if !value.is_null() {
            keys.push(vec![(expr, value)]);
        }
    }
    Some(keys)
}
