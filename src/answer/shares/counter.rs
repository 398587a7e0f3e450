//! The share of the repairs in which an event happens, and the mean of a sum over them. The methods are chosen here.
//!
//! The repairs are a product of those of the components. So the parts of a conjunction that share no component are
//! independent, and their shares multiply. A disjunction is the complement of a conjunction. What does not come apart
//! in this way is a *block*, which is counted as a lone group, by elimination or in a decision diagram.

use foldhash::{HashMap, HashSet};

use super::compiled::Compiled;
use super::exact::{Obstacle, Weighed, add_to, complement, integer, product, ratio};
use crate::answer::Context;
use crate::answer::decide::Effort;
use crate::answer::lineage::{Form, Lineage, Summand};
use crate::answer::optimum::{EliminationPlan, independent_sets};
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::Class;
use crate::table::Number;

/// Disjunctions that are nested more deeply are not taken apart. Each level takes a pass over all that is under it, and
/// a frame on the stack. A query nests a few, and a recursive view any number.
const MOST_NESTED: usize = 16;

pub struct Counter<'a> {
    pub lineage: &'a Lineage<'a>,
    pub context: Context<'a>,
    /// With cheap effort, what would take a decision diagram fails at once.
    effort: Effort,
    /// The shares of the disjunctions so far, which many rows may have in common.
    known: HashMap<Event, Number>,
    nesting: usize,
}

impl<'a> Counter<'a> {
    pub fn new(lineage: &'a Lineage<'a>, context: Context<'a>, effort: Effort) -> Counter<'a> {
        Counter { lineage, context, effort, known: HashMap::default(), nesting: 0 }
    }

    pub fn share(&mut self, event: Event) -> Result<Number> {
        match self.lineage.form(event) {
            Form::Constant(truth) => Ok(i64::from(truth).into()),
            Form::Fact(..) => Ok(self.weigh_block(&[event], &[])?.share),
            _ => Ok(self.weigh(event, &[])?.share),
        }
    }

    /// The share of the repairs that meet the condition, and the mean of the terms over them.
    pub fn weigh(&mut self, condition: Event, terms: &[Summand]) -> Result<Weighed> {
        self.context.budget.check()?;
        let conjuncts = self.lineage.conjuncts(condition);
        if conjuncts.contains(&Event::FALSE) {
            return Ok(Weighed::impossible());
        }
        let (mut mean, open_terms) = without_settled(terms, &conjuncts);
        let mut shares = Vec::new();
        let parts = if conjuncts.is_empty() {
            vec![(conjuncts, open_terms)]
        } else {
            self.independent_parts(conjuncts, open_terms)
        };
        for (conjuncts, terms) in parts {
            let part = match conjuncts[..] {
                [] => Weighed { share: 1.into(), mean: self.mean(&terms)? },
                [only] if self.lineage.is_plain_disjunction(only) && self.nesting < MOST_NESTED => {
                    self.weigh_disjunction(only, &terms)?
                }
                _ => self.weigh_block(&conjuncts, &terms)?,
            };
            if part.share.sign().is_eq() {
                return Ok(Weighed::impossible());
            }
            add_to(&mut mean, &part.mean, self.context.budget)?;
            shares.push(part.share);
        }
        Ok(Weighed { share: product(shares, self.context.budget)?, mean })
    }

    /// The mean over all the repairs. That of a sum is the sum of the means, however its terms depend on each other.
    fn mean(&mut self, terms: &[Summand]) -> Result<Number> {
        let mut mean = Number::from(0);
        for Summand { event, amount } in terms {
            let share = self.share(*event)?;
            add_to(&mut mean, &share.mul(amount), self.context.budget)?;
        }
        Ok(mean)
    }

    /// The conjuncts and the terms, in parts that share no component.
    pub fn independent_parts(
        &self,
        conjuncts: Vec<Event>,
        terms: Vec<Summand>,
    ) -> Vec<(Vec<Event>, Vec<Summand>)> {
        if conjuncts.len() + terms.len() <= 1 {
            return vec![(conjuncts, terms)];
        }
        let events = Vec::from_iter(conjuncts.iter().copied().chain(terms.iter().map(|term| term.event)));
        let components = self.context.space.components();
        let touched = components.holding_any(self.lineage.facts_of(events.iter().copied()));
        let all = Vec::from_iter(0..events.len());
        let sets = independent_sets(&all, &events, &touched, self.lineage, self.context);
        let part = |set: &[usize]| {
            let own_conjuncts = set.iter().filter_map(|&at| conjuncts.get(at));
            let own_terms = set.iter().filter_map(|&at| terms.get(at.checked_sub(conjuncts.len())?));
            (own_conjuncts.copied().collect(), own_terms.cloned().collect())
        };
        sets.iter().map(part).collect()
    }

    /// What is left of all the repairs, once those in which the disjunction fails are taken away.
    fn weigh_disjunction(&mut self, disjunction: Event, terms: &[Summand]) -> Result<Weighed> {
        if terms.is_empty()
            && let Some(share) = self.known.get(&disjunction)
        {
            return Ok(Weighed { share: share.clone(), mean: 0.into() });
        }
        self.nesting += 1;
        let counted = self.weigh(!disjunction, terms).and_then(|failing| Ok((failing, self.mean(terms)?)));
        self.nesting -= 1;
        let (failing, mean_of_all) = counted?;
        let share = complement(&failing.share);
        self.known.insert(disjunction, share.clone());
        let mean = mean_of_all.sub(&failing.share.mul(&failing.mean)).div(&share).unwrap_or(0.into());
        Ok(Weighed { share, mean })
    }

    fn weigh_block(&self, conjuncts: &[Event], terms: &[Summand]) -> Result<Weighed> {
        if let Some(weighed) = self.in_a_lone_group(conjuncts, terms) {
            return Ok(weighed);
        }
        let Context { space, budget, stats, .. } = self.context;
        budget.check()?;
        if let ([only], []) = (conjuncts, terms)
            && let Form::Fact(fact, is_present) = self.lineage.form(*only)
            && let Some(having) = space.share_of(fact, budget)?
        {
            let share = ratio(&having.some, &having.all)?;
            return Ok(Weighed {
                share: if is_present { share } else { complement(&share) },
                mean: 0.into(),
            });
        }
        if let Some(weighed) = self.by_elimination(conjuncts, terms)? {
            stats.count("blocks counted by elimination", 1);
            return Ok(weighed);
        }
        self.in_diagrams(conjuncts, terms, |compiled| compiled.weigh())
    }

    /// What `count` makes of the decision diagrams of a block.
    pub fn in_diagrams<T>(
        &self,
        conjuncts: &[Event],
        terms: &[Summand],
        count: impl Fn(&mut Compiled) -> Result<T>,
    ) -> Result<T> {
        if self.effort == Effort::Cheap {
            return Err(Obstacle::Cases.into());
        }
        self.context.stats.count("blocks given to a decision diagram", 1);
        Compiled::run(conjuncts, terms, self.lineage, self.context, count)
    }

    /// `None` unless each event is that a class of a lone group is kept, or that it is not. In a block, those classes
    /// are all of one group.
    fn in_a_lone_group(&self, conjuncts: &[Event], terms: &[Summand]) -> Option<Weighed> {
        let class_of = |event: Event| self.lineage.class_of(event.positive());
        let group = class_of(conjuncts[0])?.group;
        let mut kept: Vec<Class> = Vec::new();
        let mut lost: Vec<Class> = Vec::new();
        for &conjunct in conjuncts {
            if conjunct.is_negated() { &mut lost } else { &mut kept }.push(class_of(conjunct)?);
        }
        lost.sort_unstable();
        lost.dedup();
        let kept_one = kept.first().copied();
        if kept.iter().any(|&class| Some(class) != kept_one || lost.binary_search(&class).is_ok()) {
            return Some(Weighed::impossible());
        }

        let class_count = self.lineage.lone_groups().class_count(group) as i64;
        let left = if kept_one.is_some() { 1 } else { class_count - lost.len() as i64 };
        let mut total = Number::from(0);
        for Summand { event, amount } in terms {
            let class = class_of(*event)?;
            let is_left = kept_one.map_or(lost.binary_search(&class).is_err(), |kept| kept == class);
            let times = if event.is_negated() { left - i64::from(is_left) } else { i64::from(is_left) };
            total = total.add(&amount.mul(&times.into()));
        }
        let share = Number::from(left).div(&class_count.into())?;
        Some(Weighed { share, mean: total.div(&left.into()).unwrap_or(0.into()) })
    }

    /// `None` if the block is too wide.
    fn by_elimination(&self, conjuncts: &[Event], terms: &[Summand]) -> Result<Option<Weighed>> {
        let budget = self.context.budget;
        let events = Vec::from_iter(conjuncts.iter().copied().chain(terms.iter().map(|term| term.event)));
        let Some(plan) = EliminationPlan::of(&events, self.lineage, self.context)? else { return Ok(None) };
        let is_conjunct = |event: usize| event < conjuncts.len();
        let all = plan.count(|_| false, budget)?;
        let mut total = Number::from(0);
        if terms.is_empty() {
            return Weighed::of_counts(&plan.count(is_conjunct, budget)?, &all, &total).map(Some);
        }
        let Some(counts) = plan.count_each(is_conjunct, budget)? else { return Ok(None) };
        for (term, count) in terms.iter().zip(&counts.holding[conjuncts.len()..]) {
            add_to(&mut total, &term.amount.mul(&integer(count)), budget)?;
        }
        Weighed::of_counts(&counts.all, &all, &total).map(Some)
    }
}

/// The sum of the terms that the conjuncts make true, and the terms that they do not settle. Where a group has no row,
/// they settle all the terms of its sum.
fn without_settled(terms: &[Summand], conjuncts: &[Event]) -> (Number, Vec<Summand>) {
    let mut sum = Number::from(0);
    let mut open = Vec::new();
    if terms.is_empty() {
        return (sum, open);
    }
    let conjuncts: HashSet<Event> = conjuncts.iter().copied().collect();
    for term in terms {
        if conjuncts.contains(&term.event) {
            sum = sum.add(&term.amount);
        } else if !conjuncts.contains(&!term.event) {
            open.push(term.clone());
        }
    }
    (sum, open)
}
