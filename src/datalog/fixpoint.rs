//! Semi-naive evaluation: each rule remembers the rows it has seen, and each match is made once.

use foldhash::HashMap;
use rayon::prelude::*;

use super::index::{Index, Pattern};
use super::{Clashes, Frame, Literal, Operator, PredId, Program, Repeats, Stairs};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Term;
use crate::table::{Column, Lookup, Pool, RowSet, Table, Value};

/// What an operator found.
pub enum Found {
    Clashes(Clashes),
    Stairs(Stairs),
}

pub struct Engine<'a> {
    pub(super) program: &'a Program,
    pub(super) pool: &'a Pool,
    pub(super) budget: &'a Budget,
    tables: Vec<Table>,
    sets: Vec<RowSet>,
    checked: Vec<Vec<bool>>,
    /// The given rows of a predicate, by some of its columns.
    lookups: HashMap<(PredId, Vec<usize>), Lookup>,
    indexes: HashMap<(PredId, Pattern), Index>,
    /// For each literal of each rule, how many rows it has seen.
    seen: Vec<Vec<usize>>,
    /// For each operator, how many rows its inputs had when it last ran, and what it found.
    found: Vec<Option<(usize, Found)>>,
}

impl<'a> Engine<'a> {
    pub fn new(program: &'a Program, pool: &'a Pool, budget: &'a Budget) -> Engine<'a> {
        Engine {
            program,
            pool,
            budget,
            tables: program.predicates.iter().map(|predicate| predicate.given.clone()).collect(),
            sets: program.predicates.iter().map(|_| RowSet::default()).collect(),
            checked: vec![Vec::new(); program.predicates.len()],
            lookups: HashMap::default(),
            indexes: HashMap::default(),
            seen: program.rules.iter().map(|rule| vec![0; rule.body.len()]).collect(),
            found: program.operators.iter().map(|_| None).collect(),
        }
    }

    pub fn table(&self, pred: PredId) -> &Table {
        &self.tables[pred.0]
    }

    /// How many rows count for a literal.
    pub(super) fn end(&self, literal: &Literal) -> usize {
        if literal.is_given {
            &self.program.predicates[literal.pred.0].given
        } else {
            self.table(literal.pred)
        }
        .len
    }

    pub fn found(&self, operator: usize) -> &Found {
        &self.found[operator].as_ref().expect("the engine has run").1
    }

    pub(super) fn index(&mut self, pred: PredId, pattern: &Pattern) -> &mut Index {
        self.indexes.entry((pred, pattern.clone())).or_insert_with(Index::new)
    }

    /// For each row of `frame`, which binds all the literal's variables, a given row that matches, or `NONE`.
    pub fn find_given(&mut self, frame: &Frame, literal: &Literal) -> Vec<u32> {
        let key: Vec<usize> = (0..literal.terms.len()).filter(|&at| literal.terms[at] != Term::Any).collect();
        let given = &self.program.predicates[literal.pred.0].given;
        let lookup = self
            .lookups
            .entry((literal.pred, key))
            .or_insert_with_key(|(_, key)| Lookup::of(&given.project(key), frame.len()));
        lookup.find(&frame.instantiate(&literal.terms))
    }

    /// Runs the rules until nothing changes, then the operators whose inputs have grown.
    /// Returns false when there were none: that is the fixpoint.
    pub fn advance(&mut self) -> Result<bool> {
        while (0..self.program.rules.len())
            .try_fold(false, |ran, rule| self.run_rule(rule).map(|now| ran | now))?
        {}
        self.run_operators()
    }

    fn run_rule(&mut self, at: usize) -> Result<bool> {
        let rule = &self.program.rules[at];
        let now = rule.body.iter().map(|literal| self.end(literal));
        if now.clone().eq(self.seen[at].iter().copied()) {
            return Ok(false);
        }
        let mut ends: Vec<usize> = now.collect();
        let before = std::mem::replace(&mut self.seen[at], ends.clone());
        // The matches whose first new row is that of literal `lead`.
        for (lead, start) in before.into_iter().enumerate() {
            if start < ends[lead] && !ends.contains(&0) {
                let derived = self.derive(rule, lead, start..ends[lead], &ends)?;
                self.insert(rule.head.pred, derived)?;
            }
            ends[lead] = start;
        }
        Ok(true)
    }

    fn run_operators(&mut self) -> Result<bool> {
        let (tables, pool, budget) = (&self.tables, self.pool, self.budget);
        let run =
            |(operator, last): (&Operator, &mut Option<(usize, Found)>)| -> Result<Vec<(PredId, Vec<u32>)>> {
                let size = operator.links().iter().map(|(input, _)| tables[input.0].len).sum();
                if last.as_ref().is_some_and(|(seen, _)| *seen == size) {
                    return Ok(Vec::new());
                }
                budget.check()?;
                let found = match operator {
                    Operator::Clash(clash) => Found::Clashes(clash.run(&tables[clash.input.0])),
                    Operator::Sweep(sweep) => Found::Stairs(sweep.run(tables, pool, budget)?),
                };
                let rows = match &last.insert((size, found)).1 {
                    Found::Clashes(clashes) => vec![clashes.classes.items().to_vec()],
                    Found::Stairs(stairs) => stairs.sides.iter().map(|side| side.items().to_vec()).collect(),
                };
                Ok(operator.links().into_iter().map(|(_, output)| output).zip(rows).collect())
            };
        // Arithmetic interns its results, which must happen in a fixed order.
        let operators = &self.program.operators;
        let derived: Result<Vec<_>> =
            if operators.iter().any(|operator| matches!(operator, Operator::Sweep(_))) {
                operators.iter().zip(&mut self.found).map(run).collect()
            } else {
                operators.par_iter().zip(&mut self.found).map(run).collect()
            };
        let mut outputs: Vec<(PredId, Vec<Value>)> = Vec::new();
        for (pred, rows) in derived?.into_iter().flatten() {
            match outputs.iter_mut().find(|(other, _)| *other == pred) {
                Some((_, all)) => all.extend(rows.into_iter().map(Value)),
                None => outputs.push((pred, rows.into_iter().map(Value).collect())),
            }
        }
        let ran = !outputs.is_empty();
        for (pred, rows) in outputs {
            self.insert(pred, Table { len: rows.len(), columns: vec![Column::new(rows)] })?;
        }
        Ok(ran)
    }

    pub fn insert(&mut self, pred: PredId, mut rows: Table) -> Result<()> {
        let (predicate, table) = (&self.program.predicates[pred.0], &mut self.tables[pred.0]);
        match predicate.repeats {
            Repeats::Rows if rows.len > 0 => {
                let set = &mut self.sets[pred.0];
                set.catch_up(table);
                let is_new = |row| table.len == 0 || set.find(table, rows.row(row)).is_none();
                rows = rows.gather(&rows.distinct_rows().retain(is_new));
            }
            Repeats::Numbers => {
                let (checked, mut numbers) = (&mut self.checked[pred.0], rows.columns[0].to_vec());
                checked.resize(
                    numbers.iter().map(|number| number.0 as usize + 1).fold(checked.len(), usize::max),
                    false,
                );
                numbers.retain(|number| !std::mem::replace(&mut checked[number.0 as usize], true));
                rows = Table { len: numbers.len(), columns: vec![Column::new(numbers)] };
            }
            _ => {}
        }
        self.budget.admit(table.len + rows.len - predicate.given.len, "a derived table")?;
        table.append(rows);
        Ok(())
    }
}

impl Operator {
    /// Each predicate that it reads, with the one that gets the numbers of its rows.
    pub fn links(&self) -> Vec<(PredId, PredId)> {
        match self {
            Operator::Clash(clash) => vec![(clash.input, clash.output)],
            Operator::Sweep(sweep) => {
                sweep.sides.iter().map(|side| (side.literal.pred, side.output)).collect()
            }
        }
    }
}
