//! Splitting events into independent blocks, and adding up their optima.

use super::eliminate::Narrow;
use super::maxsat;
use super::split::{connected, split};
use crate::answer::Context;
use crate::answer::lineage::{Lineage, Summand};
use crate::conflict::Node;
use crate::datalog::Event;
use crate::error::{ErrorKind, Result};
use crate::table::Number;
use crate::tuning::{Shortcut, Threshold};

/// How far to go. Whatever is left out is taken to vary freely, which gives an outer bound.
#[derive(Clone, Copy, PartialEq)]
pub enum Means {
    LoneGroups,
    Elimination,
    Solver,
}

/// Some events, ready for any weights, in the repairs where a condition holds.
pub struct Problem<'a> {
    lineage: &'a Lineage<'a>,
    context: Context<'a>,
    means: Means,
    /// Those with weights, then those that are required, then the *options*, of which one is required.
    events: Vec<Event>,
    first_required: usize,
    first_option: usize,
    /// In order, the events that are just a class of a lone group that no other event touches.
    classed: Vec<Classed>,
    tangles: Vec<Tangle>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Classed {
    group: u32,
    class: Node,
    event: usize,
}

struct Tangle {
    events: Vec<usize>,
    elimination: Option<Narrow>,
}

#[derive(Clone, Copy)]
enum Block<'p> {
    /// With the weight of each event.
    Lone(&'p [Classed], &'p [Number]),
    Tangle(&'p Tangle),
}

pub struct Least {
    pub sum: Number,
    /// If not, no repair has less, but perhaps none has that.
    pub is_exact: bool,
    /// For each event with a weight.
    pub happens: Vec<bool>,
}

/// The sum of a block, and whether it is exact. There is none if no repair meets the condition.
type Part = Option<(Number, bool)>;

impl<'a> Problem<'a> {
    /// The condition is the conjunction of `given`.
    pub fn new(
        mut events: Vec<Event>,
        given: &[Event],
        means: Means,
        lineage: &'a Lineage<'a>,
        context: Context<'a>,
    ) -> Problem<'a> {
        let (first_required, (required, options)) = (events.len(), split(given, lineage));
        let first_option = first_required + required.len();
        events.extend(required.into_iter().chain(options));
        let (mut classed, mut tangled) = (Vec::new(), Vec::new());
        for (at, &event) in events.iter().enumerate() {
            match lineage.lone_class(event).filter(|_| !(first_required..first_option).contains(&at)) {
                Some((group, class)) if Shortcut::LoneSums.is_on() => {
                    classed.push(Classed { group, class, event: at })
                }
                _ => tangled.push(at),
            }
        }
        let mut tangles = Vec::new();
        if means == Means::LoneGroups {
            tangles.extend((!tangled.is_empty()).then_some(Tangle { events: tangled, elimination: None }));
        } else if !tangled.is_empty() {
            let components = context.space.components();
            let touched = components.holding_any(lineage.facts_of(tangled.iter().map(|&at| events[at])));
            let is_touched = |it: &mut Classed| touched.binary_search(&components.holding(it.class)).is_ok();
            tangled.extend(classed.extract_if(.., is_touched).map(|it| it.event));
            for members in connected(&tangled, &events, &touched, lineage, context).iter() {
                // Only the time can stop it, and the solver then stops too.
                let elimination =
                    Narrow::of(&Vec::from_iter(members.iter().map(|&at| events[at])), lineage, context);
                tangles.push(Tangle { events: members.into(), elimination: elimination.ok().flatten() });
            }
        }
        classed.sort_unstable();
        Problem { lineage, context, means, events, first_required, first_option, classed, tangles }
    }

    /// Whether solving it is worth a thread.
    pub fn is_long(&self) -> bool {
        self.events.len() > Threshold::ScanTask.get()
            || self.tangles.iter().any(|it| it.elimination.is_none())
    }

    /// The weights of the classed events, in their order. Fetched in one go, their cache misses overlap.
    fn classed_weights(&self, weights: &[Number]) -> Vec<Number> {
        self.classed.iter().map(|it| weights.get(it.event).cloned().unwrap_or(0.into())).collect()
    }

    fn lone<'p>(
        &'p self,
        mut classed_weights: &'p [Number],
    ) -> impl Iterator<Item = (&'p [Classed], &'p [Number])> {
        let runs = self.classed.chunk_by(|a, b| a.group == b.group);
        runs.map(move |run| (run, classed_weights.split_off(..run.len()).expect("each has a weight")))
    }

    fn blocks<'p>(&'p self, classed_weights: &'p [Number]) -> impl Iterator<Item = Block<'p>> {
        let lone = self.lone(classed_weights).map(|(run, weights)| Block::Lone(run, weights));
        lone.chain(self.tangles.iter().map(Block::Tangle))
    }

    /// `None` if no repair meets the condition. When the time runs out, it is no longer exact.
    pub fn least(&self, weights: &[Number]) -> Result<Option<Least>> {
        let classed = self.classed_weights(weights);
        let mut least = Least { sum: 0.into(), is_exact: true, happens: vec![false; self.events.len()] };
        for block in self.blocks(&classed) {
            let Some((sum, is_exact)) = self.solve(block, weights, false, &mut least.happens)? else {
                return Ok(None);
            };
            (least.sum, least.is_exact) = (least.sum.add(&sum), least.is_exact && is_exact);
        }
        let options = &least.happens[self.first_option..];
        if least.is_exact && !options.is_empty() && !options.contains(&true) {
            // One block has to supply an option: the one that gives up least by doing so.
            let (mut cheapest, mut scratch) = (None::<(Number, Block)>, least.happens.clone());
            for block in self.blocks(&classed) {
                let Some((sum, is_exact)) = self.solve(block, weights, true, &mut scratch)? else { continue };
                if !is_exact {
                    return Ok(Some(Least { is_exact, ..least }));
                }
                let price = sum.sub(&total(block.events(), weights, &least.happens));
                cheapest = cheapest.filter(|(best, _)| *best <= price).or(Some((price, block)));
            }
            let Some((price, block)) = cheapest else { return Ok(None) };
            block.events().for_each(|event| least.happens[event] = scratch[event]);
            least.sum = least.sum.add(&price);
        }
        Ok(Some(least))
    }

    /// For each set of events that exclude each other, what it can add to a sum. It is for [`Means::LoneGroups`].
    pub fn choices(&self, weights: &[Number]) -> Vec<Vec<Number>> {
        let classed = self.classed_weights(weights);
        let lone = self
            .lone(&classed)
            .map(|(run, weights)| self.classes(run, weights).map(|(sum, _)| sum).collect());
        let free = self
            .tangles
            .iter()
            .flat_map(|tangle| &tangle.events)
            .map(|&event| vec![0.into(), weights[event].clone()]);
        lone.chain(free).collect()
    }

    /// What each class of a lone group adds up to, with its events. Those without any count as one.
    fn classes<'c>(
        &self,
        run: &'c [Classed],
        mut weights: &[Number],
    ) -> impl Iterator<Item = (Number, &'c [Classed])> {
        let classes = run.chunk_by(|a, b| a.class == b.class);
        let can_miss = classes.clone().count() < self.context.space.theory.classes(run[0].group).len();
        classes.chain(can_miss.then_some(&run[..0])).map(move |class| {
            let sum = match weights.split_off(..class.len()).unwrap_or_default() {
                [only] => only.clone(),
                own => own.iter().fold(Number::from(0), |sum, weight| sum.add(weight)),
            };
            (sum, class)
        })
    }

    fn solve(
        &self,
        block: Block,
        weights: &[Number],
        needs_option: bool,
        happens: &mut [bool],
    ) -> Result<Part> {
        let is_option = |event: usize| event >= self.first_option;
        if needs_option && !block.events().any(is_option) {
            return Ok(None);
        }
        let Tangle { events, elimination } = match block {
            Block::Tangle(tangle) => tangle,
            Block::Lone(run, weights) => {
                let fits = |(_, class): &(_, &[Classed])| {
                    !needs_option || class.iter().any(|it| is_option(it.event))
                };
                let best = self.classes(run, weights).filter(fits).min_by(|a, b| a.0.cmp(&b.0));
                let (sum, class) = best.expect("a group has classes");
                run.iter().for_each(|it| {
                    happens[it.event] = class.first().is_some_and(|own| own.class == it.class)
                });
                return Ok(Some((sum, true)));
            }
        };
        let (zero, mut excess) = (Number::from(0), Number::from(0));
        let weight = |at: usize| weights.get(events[at]).unwrap_or(&zero);
        let is_required = |at: usize| (self.first_required..self.first_option).contains(&events[at]);
        let options = (0..events.len()).filter(|&at| needs_option && is_option(events[at]));
        let found = match elimination {
            Some(elimination) => {
                let solve = |option| {
                    elimination.solve(weight, |at| is_required(at) || option == Some(at), self.context.budget)
                };
                let sum = |found: &Vec<bool>| {
                    (0..events.len())
                        .filter(|&at| found[at])
                        .fold(zero.clone(), |sum, at| sum.add(weight(at)))
                };
                let mut tries = options.map(Some).chain((!needs_option).then_some(None));
                tries.try_fold(None, |best: Option<Vec<bool>>, option| {
                    Ok(best.into_iter().chain(solve(option)?).min_by_key(sum))
                })
            }
            None if self.means == Means::Solver => {
                let event = |at: usize| self.events[events[at]];
                let terms = Vec::from_iter(
                    (0..events.len()).map(|at| Summand { event: event(at), amount: weight(at).clone() }),
                );
                let required = (0..events.len()).filter(|&at| is_required(at)).map(|at| vec![event(at)]);
                let clauses =
                    Vec::from_iter(required.chain(needs_option.then(|| options.map(event).collect())));
                maxsat::solve(&terms, &clauses, &mut excess, self.lineage, self.context)
            }
            None => Err(self.context.budget.stop()),
        };
        let (found, is_exact) = match found {
            Ok(None) => return Ok(None),
            Ok(Some(found)) => (found, true),
            Err(error) if error.kind() != ErrorKind::Stopped => return Err(error),
            Err(_) => ((0..events.len()).map(|at| weight(at).sign().is_lt()).collect(), false),
        };
        events.iter().zip(found).for_each(|(&event, found)| happens[event] = found);
        let sum = total(block.events(), weights, happens);
        Ok(Some((if is_exact { sum } else { sum.add(&excess) }, is_exact)))
    }
}

impl Block<'_> {
    fn events(self) -> impl Iterator<Item = usize> {
        let (lone, tangled): (&[Classed], &[usize]) = match self {
            Block::Lone(run, _) => (run, &[]),
            Block::Tangle(tangle) => (&[], &tangle.events),
        };
        lone.iter().map(|it| it.event).chain(tangled.iter().copied())
    }
}

fn total(events: impl Iterator<Item = usize>, weights: &[Number], happens: &[bool]) -> Number {
    events
        .filter(|&event| happens[event])
        .filter_map(|event| weights.get(event))
        .fold(0.into(), |sum, weight| sum.add(weight))
}
