//! Events as truth tables over the variables of their facts.

use foldhash::HashMap;

use crate::answer::lineage::{Form, Inequality, Lineage};
use crate::datalog::Event;
use crate::repair::{Excerpt, Tables, Variables, advance, cells};
use crate::table::Number;
use crate::tuning::Threshold;

/// It keeps its scratch space from one event to the next, since most events are tiny.
pub struct Tabulator<'a> {
    variables: &'a Variables,
    lineage: &'a Lineage<'a>,
    /// For each formula, the last table that it was seen for.
    seen: HashMap<Event, usize>,
    pending: Vec<Event>,
    scope: Vec<usize>,
    /// The facts of the event in hand, each with its table.
    leaves: Vec<(Event, usize)>,
    /// Those, and then its formulas, none negated. They ascend, so a part comes before what uses it.
    parts: Vec<Event>,
    /// For each part, a bit for each of up to 64 cells.
    words: Vec<u64>,
    cells: Vec<bool>,
    /// All zero between uses.
    values: Vec<usize>,
}

impl<'a> Tabulator<'a> {
    pub fn new(variables: &'a Variables, lineage: &'a Lineage<'a>) -> Tabulator<'a> {
        let (seen, pending, scope, leaves, parts, words, cells) = Default::default();
        let values = vec![0; variables.excerpt.sizes.len()];
        Tabulator { variables, lineage, seen, pending, scope, leaves, parts, words, cells, values }
    }

    /// `None` if the event is too wide, too long or recursive.
    pub fn add(&mut self, event: Event, tables: &mut Tables) -> Option<()> {
        let len = self.take_apart(event, tables.len()).filter(|&len| len <= tables.room())?;
        self.cells.clear();
        while self.cells.len() < len {
            let count = (len - self.cells.len()).min(64);
            self.evaluate(count);
            let word = self.word(event);
            self.cells.extend((0..count).map(|bit| word >> bit & 1 == 1));
        }
        tables.push(self.scope.iter().copied(), self.cells.iter().copied());
        Some(())
    }

    /// Finds its scope and its parts, and gives its number of cells.
    fn take_apart(&mut self, event: Event, table: usize) -> Option<usize> {
        let Tabulator { variables, lineage, seen, pending, scope, leaves, parts, .. } = self;
        let (Excerpt { sizes, facts, .. }, most) = (&variables.excerpt, Threshold::TableCells.get());
        let (mut len, mut steps, most_steps) = (1, 0, Threshold::StepsPerCell.get() * most);
        scope.clear();
        leaves.clear();
        parts.clear();
        pending.splice(.., [event.positive()]);
        while let Some(event) = pending.pop() {
            match lineage.form(event) {
                Form::Constant(_) => {}
                Form::Fact(fact, _) => {
                    let own = variables.of_fact[&fact];
                    leaves.push((event, own));
                    for variable in &facts.scopes[own] {
                        if !scope.contains(variable) {
                            scope.push(*variable);
                            len = cells(&*scope, sizes, most)?;
                        }
                    }
                }
                _ if lineage.is_recursive(event) => return None,
                _ if seen.insert(event, table) != Some(table) => {
                    parts.push(event);
                    pending.extend(lineage.parts(event).map(Event::positive));
                }
                _ => {}
            }
            steps += 1;
            (steps * len <= most_steps).then_some(())?;
        }
        leaves.sort_unstable();
        leaves.dedup();
        parts.extend(leaves.iter().map(|&(leaf, _)| leaf));
        parts.sort_unstable();
        Some(len)
    }

    /// Fills the words for the next `count` cells.
    fn evaluate(&mut self, count: usize) {
        let (Excerpt { sizes, facts, .. }, lineage) = (&self.variables.excerpt, self.lineage);
        self.words.clear();
        self.words.resize(self.leaves.len(), 0);
        for bit in 0..count {
            for (word, &(_, own)) in self.words.iter_mut().zip(&self.leaves) {
                *word |= u64::from(facts.holds(own, &self.values, sizes)) << bit;
            }
            advance(&self.scope, &mut self.values, sizes);
        }
        for &formula in &self.parts[self.leaves.len()..] {
            let word = match lineage.form(formula) {
                Form::All(parts) => parts.iter().fold(!0, |all, part| all & self.word(part)),
                Form::Any(parts) => parts.iter().fold(0, |any, part| any | self.word(part)),
                Form::Exceeds(inequality, _) => self.exceeds(inequality, count),
                _ => 0,
            };
            self.words.push(word);
        }
    }

    /// Neighbouring cells differ in few terms, so each sum is had from the one before it.
    fn exceeds(&self, inequality: &Inequality, count: usize) -> u64 {
        let mut changes = vec![None::<Number>; count];
        for term in self.lineage.summands(inequality) {
            let (word, signed) = (self.word(term.event), [term.amount.neg(), term.amount.clone()]);
            let mut flips = (word ^ word << 1) & (!0 >> (64 - count));
            while flips != 0 {
                let bit = flips.trailing_zeros() as usize;
                let amount = &signed[(word >> bit & 1) as usize];
                changes[bit] =
                    Some(changes[bit].as_ref().map_or_else(|| amount.clone(), |it| it.add(amount)));
                flips &= flips - 1;
            }
        }
        let mut sum = Number::from(0);
        changes.iter().enumerate().fold(0, |word, (bit, change)| {
            change.iter().for_each(|change| sum = sum.add(change));
            word | u64::from(inequality.accepts(&sum)) << bit
        })
    }

    fn word(&self, event: Event) -> u64 {
        let word = match event.positive() {
            Event::FALSE => 0,
            positive => self.words[self.parts.partition_point(|&other| other < positive)],
        };
        if event.is_negated() { !word } else { word }
    }
}
