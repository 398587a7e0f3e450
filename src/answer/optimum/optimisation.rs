//! Splitting events into independent subproblems, and adding up their optima.

use super::goal::{Bound, Events, Goal, Method};
use super::joint::JointSubproblem;
use super::lone::{self, ClassEvent, LoneSubproblem};
use super::split::{EventCondition, independent_sets};
use crate::answer::Context;
use crate::answer::lineage::Lineage;
use crate::datalog::Event;
use crate::error::Result;
use crate::table::Number;
use crate::tuning::{Shortcut, Threshold};

/// Some events, ready for any weights, in the repairs where a condition holds.
pub struct Optimisation<'a> {
    lineage: &'a Lineage<'a>,
    context: Context<'a>,
    events: Events,
    /// In order, the events that are just a class of a lone group which no other event touches.
    class_events: Vec<ClassEvent>,
    /// All the other events.
    joint: Vec<JointSubproblem>,
}

/// The best sum, and a repair that gives it.
pub struct Optimum {
    pub sum: Number,
    /// If not, no repair has a better sum, but perhaps none has this one.
    pub is_exact: bool,
    /// For each event with a weight, whether it happens in that repair.
    pub happens: Vec<bool>,
}

#[derive(Clone, Copy)]
enum Subproblem<'a> {
    Lone(LoneSubproblem<'a>),
    Joint(&'a JointSubproblem),
}

impl<'a> Optimisation<'a> {
    /// The condition is the conjunction of `given`. No subproblem gets a method beyond `dearest`.
    pub fn new(
        weighted: Vec<Event>,
        given: &[Event],
        dearest: Method,
        lineage: &'a Lineage<'a>,
        context: Context<'a>,
    ) -> Optimisation<'a> {
        let EventCondition { required, alternatives } = EventCondition::of(given, lineage);
        let first_required = weighted.len();
        let first_alternative = first_required + required.len();
        let mut events = Events { list: weighted, first_required, first_alternative };
        events.list.extend(required);
        events.list.extend(alternatives);

        let mut class_events = Vec::new();
        let mut others = Vec::new();
        for (at, &event) in events.list.iter().enumerate() {
            if let Some(class) = lineage.class_of(event)
                && !events.is_required(at)
                && Shortcut::LoneSums.is_on()
            {
                class_events.push(ClassEvent { class, event: at });
            } else {
                others.push(at);
            }
        }

        let subproblem = |members| JointSubproblem::new(members, &events, dearest, lineage, context);
        let joint = if others.is_empty() {
            Vec::new()
        } else if dearest == Method::LoneGroups {
            // They will all be taken to vary freely, so it does not matter what they share.
            vec![subproblem(others)]
        } else {
            let components = context.space.components();
            let touched = components.holding_any(lineage.facts_of(others.iter().map(|&at| events.list[at])));
            let is_touched =
                |own: &mut ClassEvent| touched.binary_search(&components.holding(own.class.node)).is_ok();
            others.extend(class_events.extract_if(.., is_touched).map(|own| own.event));
            let sets = independent_sets(&others, &events.list, &touched, lineage, context);
            sets.iter().map(|members| subproblem(members.to_vec())).collect()
        };
        class_events.sort_unstable();
        Optimisation { lineage, context, events, class_events, joint }
    }

    /// Whether solving it is worth a thread.
    pub fn is_long(&self) -> bool {
        self.events.list.len() > Threshold::ScanTask.get() || !self.joint.iter().all(|it| it.is_eliminated())
    }

    /// The least sum of the weights of the events that happen. `None` if no repair meets the condition.
    /// When the time runs out, the sum is no longer exact.
    pub fn least(&self, weights: &[Number]) -> Result<Option<Optimum>> {
        let class_weights = lone::gather_weights(&self.class_events, weights);
        let goal = Goal { events: &self.events, weights, needs_alternative: false };
        let happens = vec![false; self.events.list.len()];
        let mut optimum = Optimum { sum: 0.into(), is_exact: true, happens };
        for subproblem in self.subproblems(&class_weights) {
            let Some(bound) = self.solve(subproblem, goal, &mut optimum.happens)? else { return Ok(None) };
            optimum.sum = optimum.sum.add(&bound.sum);
            optimum.is_exact &= bound.is_exact;
        }
        let alternatives = &optimum.happens[self.events.first_alternative..];
        if optimum.is_exact && !alternatives.is_empty() && !alternatives.contains(&true) {
            return self.with_an_alternative(
                optimum,
                Goal { needs_alternative: true, ..goal },
                &class_weights,
            );
        }
        Ok(Some(optimum))
    }

    /// Has one subproblem supply an alternative: the one whose sum rises least by doing so.
    fn with_an_alternative(
        &self,
        mut optimum: Optimum,
        goal: Goal,
        class_weights: &[Number],
    ) -> Result<Option<Optimum>> {
        let mut cheapest: Option<(Number, Subproblem)> = None;
        let mut happens = optimum.happens.clone();
        for subproblem in self.subproblems(class_weights) {
            let Some(bound) = self.solve(subproblem, goal, &mut happens)? else { continue };
            if !bound.is_exact {
                return Ok(Some(Optimum { is_exact: false, ..optimum }));
            }
            let rise = bound.sum.sub(&goal.sum(subproblem.events(), &optimum.happens));
            if cheapest.as_ref().is_none_or(|(least, _)| rise < *least) {
                cheapest = Some((rise, subproblem));
            }
        }
        let Some((rise, subproblem)) = cheapest else { return Ok(None) };
        for event in subproblem.events() {
            optimum.happens[event] = happens[event];
        }
        optimum.sum = optimum.sum.add(&rise);
        Ok(Some(optimum))
    }

    /// Lists of amounts, such that each repair's sum takes one from each list. A lone group gives the sums of
    /// its classes, and any other event is taken to vary freely.
    pub fn possible_amounts(&self, weights: &[Number]) -> Vec<Vec<Number>> {
        let class_weights = lone::gather_weights(&self.class_events, weights);
        let mut amounts: Vec<_> = self.lone_subproblems(&class_weights).map(LoneSubproblem::sums).collect();
        for &event in self.joint.iter().flat_map(|subproblem| &subproblem.events) {
            amounts.push(vec![0.into(), weights[event].clone()]);
        }
        amounts
    }

    fn lone_subproblems<'s>(
        &'s self,
        class_weights: &'s [Number],
    ) -> impl Iterator<Item = LoneSubproblem<'s>> {
        lone::subproblems(&self.class_events, class_weights, self.lineage.lone_groups())
    }

    fn subproblems<'s>(&'s self, class_weights: &'s [Number]) -> impl Iterator<Item = Subproblem<'s>> {
        let lone = self.lone_subproblems(class_weights).map(Subproblem::Lone);
        lone.chain(self.joint.iter().map(Subproblem::Joint))
    }

    #[inline]
    fn solve(&self, subproblem: Subproblem, goal: Goal, happens: &mut [bool]) -> Result<Option<Bound>> {
        match subproblem {
            Subproblem::Lone(lone) => Ok(lone.solve(goal, happens)),
            Subproblem::Joint(joint) => joint.solve(goal, happens, self.lineage, self.context),
        }
    }
}

impl Subproblem<'_> {
    fn events(self) -> impl Iterator<Item = usize> {
        let (of_classes, others): (&[ClassEvent], &[usize]) = match self {
            Subproblem::Lone(lone) => (lone.events(), &[]),
            Subproblem::Joint(joint) => (&[], &joint.events),
        };
        of_classes.iter().map(|own| own.event).chain(others.iter().copied())
    }
}
