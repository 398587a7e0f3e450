//! Events as truth tables over the variables of their facts. A formula is evaluated on 64 cells at a time,
//! one to each bit of a word.

use foldhash::HashMap;

use crate::answer::lineage::{Form, Inequality, Lineage};
use crate::datalog::Event;
use crate::repair::{Excerpt, Tables, advance, cells};
use crate::table::Number;
use crate::tuning::Threshold;

pub struct Tabulator<'a> {
    excerpt: &'a Excerpt,
    lineage: &'a Lineage<'a>,
    scratch: Scratch,
}

/// The work on the event in hand. It is kept from one event to the next, since most events are tiny.
#[derive(Default)]
struct Scratch {
    /// For each formula, the last table that it was seen for.
    seen: HashMap<Event, usize>,
    pending: Vec<Event>,
    scope: Vec<usize>,
    /// The facts of the event, each with its table in the excerpt.
    leaves: Vec<(Event, usize)>,
    /// Its facts and then its formulas, none negated. They ascend, so a part comes before what uses it.
    parts: Vec<Event>,
    /// For each part, a bit for each of up to 64 cells.
    words: Vec<u64>,
    cells: Vec<bool>,
    /// The value of each variable. All are zero between events.
    values: Vec<usize>,
}

impl<'a> Tabulator<'a> {
    pub fn new(excerpt: &'a Excerpt, lineage: &'a Lineage<'a>) -> Tabulator<'a> {
        let values = vec![0; excerpt.variables.sizes().len()];
        Tabulator { excerpt, lineage, scratch: Scratch { values, ..Scratch::default() } }
    }

    /// Adds the table of an event. It gives `false` if the event is too wide, too long or recursive.
    pub fn add(&mut self, event: Event, tables: &mut Tables) -> bool {
        let Some(len) = self.take_apart(event, tables.len()) else { return false };
        if len > tables.room() {
            return false;
        }
        self.scratch.cells.clear();
        while self.scratch.cells.len() < len {
            let count = (len - self.scratch.cells.len()).min(64);
            self.evaluate(count);
            let word = self.word(event);
            self.scratch.cells.extend((0..count).map(|bit| word >> bit & 1 == 1));
        }
        tables.push(self.scratch.scope.iter().copied(), self.scratch.cells.iter().copied());
        true
    }

    /// Finds the scope and the parts of the event, and gives the number of cells in its table.
    fn take_apart(&mut self, event: Event, table: usize) -> Option<usize> {
        let Tabulator { excerpt, lineage, scratch } = self;
        let most_cells = Threshold::TableCells.get();
        let most_steps = Threshold::StepsPerCell.get() * most_cells;
        let mut len = 1;
        let mut steps = 0;
        scratch.scope.clear();
        scratch.leaves.clear();
        scratch.parts.clear();
        scratch.pending.clear();
        scratch.pending.push(event.positive());
        while let Some(event) = scratch.pending.pop() {
            match lineage.form(event) {
                Form::Constant(_) => {}
                Form::Fact(fact, _) => {
                    let own_table = excerpt.table_of[&fact];
                    scratch.leaves.push((event, own_table));
                    for variable in &excerpt.facts.scopes[own_table] {
                        if !scratch.scope.contains(variable) {
                            scratch.scope.push(*variable);
                            len = cells(&scratch.scope, excerpt.variables.sizes(), most_cells)?;
                        }
                    }
                }
                _ if lineage.is_recursive(event) => return None,
                _ => {
                    let is_new = scratch.seen.insert(event, table) != Some(table);
                    if is_new {
                        scratch.parts.push(event);
                        scratch.pending.extend(lineage.parts(event).map(Event::positive));
                    }
                }
            }
            steps += 1;
            if steps * len > most_steps {
                return None;
            }
        }
        scratch.leaves.sort_unstable();
        scratch.leaves.dedup();
        scratch.parts.extend(scratch.leaves.iter().map(|&(leaf, _)| leaf));
        scratch.parts.sort_unstable();
        Some(len)
    }

    /// Fills the word of each part for the next `count` cells.
    fn evaluate(&mut self, count: usize) {
        let sizes = self.excerpt.variables.sizes();
        let Scratch { words, leaves, values, scope, .. } = &mut self.scratch;
        words.clear();
        words.resize(leaves.len(), 0);
        for bit in 0..count {
            for (word, &(_, table)) in words.iter_mut().zip(leaves.iter()) {
                *word |= u64::from(self.excerpt.facts.holds(table, values, sizes)) << bit;
            }
            advance(scope, values, sizes);
        }
        for at in self.scratch.leaves.len()..self.scratch.parts.len() {
            let word = match self.lineage.form(self.scratch.parts[at]) {
                Form::All(parts) => parts.iter().fold(!0, |all, part| all & self.word(part)),
                Form::Any(parts) => parts.iter().fold(0, |any, part| any | self.word(part)),
                Form::Exceeds(inequality, _) => self.exceeds(inequality, count),
                _ => 0,
            };
            self.scratch.words.push(word);
        }
    }

    /// The word of an inequality. Neighbouring cells differ in few terms, so each sum comes from the one before.
    fn exceeds(&self, inequality: &Inequality, count: usize) -> u64 {
        let mut changes: Vec<Option<Number>> = vec![None; count];
        for term in self.lineage.summands(inequality) {
            let word = self.word(term.event);
            let negated = term.amount.neg();
            let mut flips = (word ^ word << 1) & (!0 >> (64 - count));
            while flips != 0 {
                let bit = flips.trailing_zeros() as usize;
                let amount = if word >> bit & 1 == 1 { &term.amount } else { &negated };
                changes[bit] = Some(match &changes[bit] {
                    Some(change) => change.add(amount),
                    None => amount.clone(),
                });
                flips &= flips - 1;
            }
        }
        let mut sum = Number::from(0);
        let mut word = 0;
        for (bit, change) in changes.iter().enumerate() {
            if let Some(change) = change {
                sum = sum.add(change);
            }
            word |= u64::from(inequality.accepts(&sum)) << bit;
        }
        word
    }

    /// The word of a constant, or of a part that has been evaluated.
    fn word(&self, event: Event) -> u64 {
        let word = match event.positive() {
            Event::FALSE => 0,
            positive => self.scratch.words[self.scratch.parts.partition_point(|&other| other < positive)],
        };
        if event.is_negated() { !word } else { word }
    }
}
