//! A condition and a sum as decision diagrams, and counting the repairs in them. It is the general method: it takes any
//! formula, recursive or with inequalities, and fails only when it runs out of steps.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_rational::BigRational;

use super::diagram::{Diagram, Diagrams};
use super::exact::{Obstacle, Weighed, admit_bits, integer};
use super::order;
use super::sums::{self, Term};
use super::translate::Translator;
use crate::answer::Context;
use crate::answer::lineage::{Lineage, Summand};
use crate::datalog::Event;
use crate::error::{Error, ErrorKind, Result};
use crate::repair::Grain;
use crate::table::{Lists, Number};

/// A count of this many bits takes as much memory as a step of a diagram.
const BITS_PER_STEP: u64 = 256;

pub struct Compiled<'a> {
    diagrams: Diagrams<'a>,
    /// For each level, how many repairs each of its values stands for.
    multiplicities: Lists<usize>,
    /// Where the constraints of the excerpt hold.
    repairs: Diagram,
    /// Where they hold, and the condition does too.
    condition: Diagram,
    terms: Vec<Term>,
    /// For each node so far, in how many choices of values for all the levels it is true.
    counts: HashMap<Diagram, BigUint>,
}

impl Compiled<'_> {
    /// Compiles the conjunction of some events and a sum, and gives what `count` makes of them. If a network is too
    /// much for the diagrams, it tries again with the repairs of that component listed.
    pub fn run<T>(
        conjuncts: &[Event],
        terms: &[Summand],
        lineage: &Lineage,
        context: Context,
        count: impl Fn(&mut Compiled) -> Result<T>,
    ) -> Result<T> {
        let events = Vec::from_iter(conjuncts.iter().copied().chain(terms.iter().map(|term| term.event)));
        let walked = order::walk(&events, lineage);
        let mut failure = Error::from(Obstacle::Tangle);
        for grain in [Grain::Coarse, Grain::Whole] {
            let Some(excerpt) = context.space.excerpt(&walked.facts, grain, context.budget)? else {
                continue;
            };
            let order = order::variables(&walked.facts, &excerpt);
            let mut multiplicities = Lists::default();
            for &variable in &order {
                let values = 0..excerpt.variables.sizes()[variable];
                multiplicities.push(values.map(|value| excerpt.variables.multiplicity(variable, value)));
            }
            let translator = Translator::of(&walked, &order, &excerpt, lineage, context.budget);
            let compiled = translator.and_then(|own| Compiled::of(own, multiplicities, conjuncts, terms));
            match compiled.and_then(|mut compiled| count(&mut compiled)) {
                Err(error) if error.kind() == ErrorKind::Limit && excerpt.network_count > 0 => {
                    failure = error
                }
                outcome => return outcome,
            }
        }
        Err(failure)
    }

    fn of<'a>(
        mut translator: Translator<'a>,
        multiplicities: Lists<usize>,
        conjuncts: &[Event],
        terms: &[Summand],
    ) -> Result<Compiled<'a>> {
        let repairs = translator.constraints()?;
        let mut conjuncts = translator.events(conjuncts.iter().copied())?;
        conjuncts.push(repairs);
        let terms = translator.terms(terms)?;
        let mut diagrams = translator.diagrams;
        let condition = diagrams.all(conjuncts)?;
        let mut choices = BigUint::from(1_u8);
        for of_level in multiplicities.iter() {
            choices *= of_level.iter().sum::<usize>();
            admit_bits(choices.bits())?;
        }
        let counts = HashMap::from_iter([(Diagram::FALSE, BigUint::ZERO), (Diagram::TRUE, choices)]);
        Ok(Compiled { diagrams, multiplicities, repairs, condition, terms, counts })
    }

    /// The share of the condition, and the mean of the sum where it holds.
    pub fn weigh(&mut self) -> Result<Weighed> {
        let all = self.count(self.repairs)?;
        let some = self.count(self.condition)?;
        let is_local = |(event, _): &Term| {
            let levels = self.diagrams.levels(*event);
            *event > Diagram::TRUE && levels.first == levels.last
        };
        let (local, spread): (Vec<Term>, Vec<Term>) = self.terms.iter().cloned().partition(is_local);
        let total = self.total_by_levels(&local)?.add(&self.total(spread)?);
        Weighed::of_counts(&some, &all, &total)
    }

    /// Each value of the sum where the condition holds, with a count of the repairs that give it. `reduce` is applied to
    /// each partial sum.
    pub fn distribution(&mut self, reduce: fn(Number) -> Number) -> Result<Vec<(Number, BigUint)>> {
        let mut counts = Vec::new();
        for (value, case) in sums::values(&self.terms, reduce, &mut self.diagrams)? {
            let both = self.diagrams.and(case, self.condition)?;
            counts.push((value, self.count(both)?));
        }
        Ok(counts)
    }

    /// The total of some terms over the choices that meet the condition. Each takes a pass over the condition.
    fn total(&mut self, terms: Vec<Term>) -> Result<Number> {
        let mut total = Number::from(0);
        for (event, amount) in terms {
            let both = self.diagrams.and(event, self.condition)?;
            total = total.add(&amount.mul(&integer(&self.count(both)?)));
        }
        Ok(total)
    }

    /// The same total in one pass, for terms that test one level each.
    ///
    /// Each level adds its mean amount, and a *deviation* from that which depends on its value. The deviations cancel
    /// where a path does not test the level, so only the nodes of the condition have any to add.
    fn total_by_levels(&mut self, terms: &[Term]) -> Result<Number> {
        if terms.is_empty() {
            return Ok(0.into());
        }
        let Deviations { mean, scale, of_level } = self.deviations(terms);
        // For each node, the total of the deviations from its level on, over the choices in which it is true.
        let mut totals: HashMap<Diagram, BigInt> = HashMap::default();
        for node in self.nodes_under(self.condition, |_| false) {
            let level = self.diagrams.levels(node).first;
            let multiplicities = &self.multiplicities[level];
            let mut total = BigInt::ZERO;
            for (value, child) in self.diagrams.children(node).iter().enumerate() {
                let mut of_child = totals.get(child).cloned().unwrap_or_default();
                if let Some(deviations) = of_level.get(&level) {
                    of_child += &deviations[value] * BigInt::from(self.counts[child].clone());
                }
                total += of_child * multiplicities[value];
            }
            self.diagrams.spend(1 + (total.bits() / BITS_PER_STEP) as usize)?;
            totals.insert(node, total / multiplicities.iter().sum::<usize>());
        }
        let deviation = BigRational::new(totals.remove(&self.condition).unwrap_or_default(), scale);
        Ok(mean.mul(&integer(&self.counts[&self.condition])).add(&deviation.into()))
    }

    fn deviations(&self, terms: &[Term]) -> Deviations {
        let mut amounts: BTreeMap<usize, Vec<Number>> = BTreeMap::new();
        for (event, amount) in terms {
            let children = self.diagrams.children(*event);
            let level = self.diagrams.levels(*event).first;
            let sums = amounts.entry(level).or_insert_with(|| vec![0.into(); children.len()]);
            for (sum, _) in sums.iter_mut().zip(children).filter(|(_, child)| **child == Diagram::TRUE) {
                *sum = sum.add(amount);
            }
        }
        let mut mean = Number::from(0);
        let mut scale = BigInt::from(1);
        for (&level, sums) in &mut amounts {
            let weights = self.multiplicities[level].iter().map(|&times| Number::from(times as i64));
            let total = sums.iter().zip(weights).fold(Number::from(0), |total, (a, b)| total.add(&a.mul(&b)));
            let count = self.multiplicities[level].iter().sum::<usize>() as i64;
            let own_mean = total.div(&count.into()).expect("a variable has a value");
            for sum in sums {
                *sum = sum.sub(&own_mean);
                scale = scale.lcm(sum.to_big().denom());
            }
            mean = mean.add(&own_mean);
        }
        let scaled =
            |sums: Vec<Number>| sums.iter().map(|sum| (sum.to_big() * &scale).to_integer()).collect();
        let of_level = amounts.into_iter().map(|(level, sums)| (level, scaled(sums))).collect();
        Deviations { mean, scale, of_level }
    }

    /// The children of a node do not depend on its level, so their counts divide evenly among its values.
    fn count(&mut self, diagram: Diagram) -> Result<BigUint> {
        for node in self.nodes_under(diagram, |node| self.counts.contains_key(&node)) {
            let multiplicities = &self.multiplicities[self.diagrams.levels(node).first];
            let children = self.diagrams.children(node).iter().zip(multiplicities);
            let sum: BigUint = children.map(|(child, &times)| &self.counts[child] * times).sum();
            self.diagrams.spend(1 + (sum.bits() / BITS_PER_STEP) as usize)?;
            self.counts.insert(node, sum / multiplicities.iter().sum::<usize>());
        }
        Ok(self.counts[&diagram].clone())
    }

    /// The nodes of a diagram that are no constants and not done, each after its children.
    fn nodes_under(&self, diagram: Diagram, is_done: impl Fn(Diagram) -> bool) -> Vec<Diagram> {
        let mut found = HashSet::default();
        let mut pending = vec![diagram];
        while let Some(node) = pending.pop() {
            if node > Diagram::TRUE && !is_done(node) && found.insert(node) {
                pending.extend(self.diagrams.children(node));
            }
        }
        let mut nodes = Vec::from_iter(found);
        nodes.sort_unstable();
        nodes
    }
}

/// A sum whose terms test one level each, as its mean and what each value of each level adds to that.
struct Deviations {
    mean: Number,
    /// The deviations are multiplied by this, which makes them integers.
    scale: BigInt,
    of_level: HashMap<usize, Vec<BigInt>>,
}
