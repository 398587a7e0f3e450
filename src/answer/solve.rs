//! Events as SAT problems over the repairs of the components that they depend on.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::Context;
use super::lineage::{Form, Inequality, Lineage};
use crate::budget::Budget;
use crate::conflict::{Components, Node, Part};
use crate::datalog::Event;
use crate::error::{Error, Result};
use crate::repair::sat::{Lit, Sat};
use crate::repair::{Adder, Oracle, Selection, Solver, Space};
use crate::table::{Lists, strong_components};

/// A solver for the repairs of a part, which can be asked about events.
pub struct Prover<'a> {
    pub budget: &'a Budget,
    space: &'a Space,
    part: &'a Part,
    pub lineage: &'a Lineage<'a>,
    /// Leaves from this one on are rows that every repair has.
    pub first_constant: Node,
    pub solver: Solver<'a>,
    /// The literal of each formula, not negated.
    lits: HashMap<Event, Lit>,
    /// The same formulas, in the order in which they got their literals.
    encoded: Vec<Event>,
    /// The circuit of each sum.
    adders: HashMap<Event, Adder>,
    has_recursion: bool,
    /// What stopped the work in the middle of an encoding, so that nothing may be concluded.
    failure: Option<Error>,
}

/// The ground rules of the components that `events` depend on.
pub fn part_for(context: Context, lineage: &Lineage, events: impl IntoIterator<Item = Event>) -> Part {
    context.space.part(&context.space.components().holding_any(lineage.facts_of(events)))
}

impl<'a> Prover<'a> {
    pub fn new(context: Context<'a>, lineage: &'a Lineage<'a>, part: &'a Part) -> Result<Prover<'a>> {
        Prover::under(context.space.selection_among(part.nodes.iter().copied()), context, lineage, part)
    }

    /// A prover for the repairs that `selection` takes, which need not be those of the space.
    pub fn under(
        selection: Selection,
        context: Context<'a>,
        lineage: &'a Lineage<'a>,
        part: &'a Part,
    ) -> Result<Prover<'a>> {
        Ok(Prover {
            budget: context.budget,
            space: context.space,
            part,
            lineage,
            first_constant: Node(context.space.theory.fact_count() as u32),
            solver: Solver::new(&part.theory, selection, context.budget)?,
            lits: HashMap::default(),
            encoded: Vec::new(),
            adders: HashMap::default(),
            has_recursion: false,
            failure: None,
        })
    }

    /// The fact of the solver that is present exactly if this fact of the whole theory is.
    pub fn local(&self, fact: Node) -> Node {
        self.part.local(self.space.representative(fact))
    }

    /// The literal for "the event happens". It defines the formulas under the event that are new.
    pub fn lit(&mut self, event: Event) -> Lit {
        let mut next = self.encoded.len();
        let lit = self.name(event);
        while let Some(&formula) = self.encoded.get(next) {
            self.define(formula);
            next += 1;
        }
        lit
    }

    /// The literal of each event, unless the time runs out.
    pub fn lits(&mut self, events: impl Iterator<Item = Event>) -> Result<Vec<Lit>> {
        let mut lits = Vec::new();
        for event in events {
            self.budget.check()?;
            lits.push(self.lit(event));
        }
        Ok(lits)
    }

    /// Requires the literal of a formula to agree with those of its parts.
    fn define(&mut self, formula: Event) {
        let disjunction = match self.lineage.form(formula) {
            Form::Exceeds(inequality, _) => {
                let whole = self.name(formula);
                let holds = self.exceeds(inequality);
                self.solver.sat().define_or(whole, &[holds]);
                return;
            }
            Form::Any(_) => formula,
            _ => !formula,
        };
        let parts: Vec<Lit> = self.lineage.parts(disjunction).map(|part| self.name(part)).collect();
        let whole = self.name(disjunction);
        self.solver.sat().define_or(whole, &parts);
    }

    /// The literal for "the inequality holds". Its terms must have been encoded, or be about to be.
    pub fn exceeds(&mut self, inequality: &Inequality) -> Lit {
        if self.failure.is_none() && !self.adders.contains_key(&inequality.sum) {
            self.failure = self.add_adder(inequality).err();
        }
        match self.adders.get(&inequality.sum) {
            Some(adder) => adder.exceeds(&inequality.bound, inequality.is_strict, self.solver.sat()),
            None => self.solver.sat().constant(false),
        }
    }

    fn add_adder(&mut self, inequality: &Inequality) -> Result<()> {
        let summands = self.lineage.summands(inequality);
        let terms: Vec<_> = summands.iter().map(|term| (self.name(term.event), &term.amount)).collect();
        self.budget.check()?;
        let adder = Adder::new(&terms, self.solver.sat(), self.budget)?;
        self.adders.insert(inequality.sum, adder);
        Ok(())
    }

    /// The literal of an event. That of a new formula is still to be defined.
    fn name(&mut self, event: Event) -> Lit {
        let lit = match self.lineage.form(event.positive()) {
            Form::Constant(value) => self.solver.sat().constant(value),
            Form::Fact(fact, _) if fact >= self.first_constant => self.solver.sat().constant(true),
            Form::Fact(fact, _) => self.solver.present(self.local(fact)),
            _ => *self.lits.entry(event.positive()).or_insert_with(|| {
                self.encoded.push(event.positive());
                self.has_recursion |= self.lineage.is_recursive(event);
                self.solver.sat().free()
            }),
        };
        if event.is_negated() { !lit } else { lit }
    }

    /// Whether an event that has been encoded happens in the repair last found.
    pub fn happens(&mut self, event: Event) -> bool {
        let lit = self.name(event);
        self.solver.sat().value(lit)
    }

    /// The formulas that the last model makes true only through each other.
    fn unfounded(&mut self) -> Vec<Event> {
        let lineage = self.lineage;
        // A link is a part that may itself be unfounded.
        let is_link = |part: Event| !part.is_negated() && lineage.number(part).is_some();
        let mut held = self.encoded.clone();
        held.retain(|&formula| self.happens(formula));

        let mut founded = Vec::new();
        // For each of the others, how many more of its links must be founded.
        let mut waiting: HashMap<Event, usize> = HashMap::default();
        let mut users: HashMap<Event, Vec<Event>> = HashMap::default();
        for &formula in &held {
            for link in lineage.parts(formula).filter(|&part| is_link(part)) {
                users.entry(link).or_default().push(formula);
            }
            let needed_links = match lineage.form(formula) {
                Form::All(parts) => parts.iter().filter(|&part| is_link(part)).count(),
                // What is aggregated is of a lower stratum.
                Form::Exceeds(..) => 0,
                _ => usize::from(!lineage.parts(formula).any(|part| !is_link(part) && self.happens(part))),
            };
            if needed_links == 0 {
                founded.push(formula);
            } else {
                waiting.insert(formula, needed_links);
            }
        }
        while let Some(formula) = founded.pop() {
            for user in users.remove(&formula).unwrap_or_default() {
                let Some(needed_links) = waiting.get_mut(&user) else { continue };
                *needed_links -= 1;
                if *needed_links == 0 {
                    waiting.remove(&user);
                    founded.push(user);
                }
            }
        }
        held.retain(|formula| waiting.contains_key(formula));
        held
    }

    /// The loop formula: no member holds unless one of their disjunctions has a part from outside that does.
    fn require_support(&mut self, members: &[Event]) {
        let lineage = self.lineage;
        let inside: HashSet<Event> = members.iter().copied().collect();
        let disjunctions = members.iter().filter(|&&formula| matches!(lineage.form(formula), Form::Any(_)));
        let parts = disjunctions.flat_map(|&formula| lineage.parts(formula));
        let entries: Vec<Lit> =
            parts.filter(|part| !inside.contains(part)).map(|part| self.name(part)).collect();
        let entered = self.sat().or(entries);
        for &formula in members {
            let lit = self.name(formula);
            self.sat().require([!lit, entered]);
        }
    }
}

/// The strongly connected components of an unfounded set that have a cycle.
fn loops(unfounded: &[Event], lineage: &Lineage) -> Vec<Vec<Event>> {
    let numbers: HashMap<Event, usize> = unfounded.iter().copied().zip(0..).collect();
    let links = |from: usize| {
        lineage.parts(unfounded[from]).filter_map(|part| numbers.get(&part)).map(move |&to| (from, to))
    };
    let components = strong_components(unfounded.len(), (0..unfounded.len()).flat_map(links));
    let mut loops = vec![Vec::new(); unfounded.len()];
    for (at, &formula) in unfounded.iter().enumerate() {
        if links(at).any(|(_, to)| components[to] == components[at]) {
            loops[components[at]].push(formula);
        }
    }
    loops.retain(|members| !members.is_empty());
    loops
}

impl Oracle for Prover<'_> {
    fn sat(&mut self) -> &mut Sat {
        self.solver.sat()
    }

    /// Whether some repair satisfies the assumptions, with the rows of views well founded.
    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        while self.solver.solve(assumptions)? {
            let unfounded = if self.has_recursion { self.unfounded() } else { Vec::new() };
            if unfounded.is_empty() {
                return Ok(true);
            }
            // One formula for all the loops would let any of them excuse the others.
            for members in loops(&unfounded, self.lineage) {
                self.require_support(&members);
            }
        }
        Ok(false)
    }
}

/// Whether each event happens in some repair, or `None` for those still open when the time runs out.
/// Events with the same largest component share a solver.
pub fn possible(context: Context, lineage: &Lineage, events: &[Event]) -> Vec<Option<bool>> {
    let by_component = by_largest_component(events, lineage, context.space.components());
    let batches: Vec<&[usize]> = by_component.iter().filter(|batch| !batch.is_empty()).collect();
    let solve = |batch: &&[usize]| {
        let own: Vec<Event> = batch.iter().map(|&at| events[at]).collect();
        let mut outcomes = vec![None; batch.len()];
        // Only the time can stop it, and then what is still open stays so.
        _ = settle(context, lineage, &own, &mut outcomes);
        context.stats.advance(batch.len());
        outcomes
    };
    let solved: Vec<Vec<Option<bool>>> = batches.par_iter().map(solve).collect();
    let mut outcomes = vec![None; events.len()];
    for (at, outcome) in batches.concat().into_iter().zip(solved.concat()) {
        outcomes[at] = outcome;
    }
    outcomes
}

/// For each component, the places of the events that depend on it and on no larger one.
fn by_largest_component(events: &[Event], lineage: &Lineage, components: &Components) -> Lists<usize> {
    let largest = |of_formulas: &[Option<usize>], event: Event| match lineage.form(event) {
        Form::Constant(_) => None,
        Form::Fact(fact, _) => Some(components.holding(fact)),
        _ => of_formulas.get(lineage.number(event)?).copied().flatten(),
    };
    let mut of_formulas = Vec::new();
    for formula in lineage.formulas() {
        let of_parts = lineage.parts(formula).filter_map(|part| largest(&of_formulas, part));
        of_formulas
            .push(of_parts.max_by_key(|&component| (components.nodes(component).len(), Reverse(component))));
    }
    let placed =
        events.iter().enumerate().map(|(at, &event)| (largest(&of_formulas, event).unwrap_or(0), at));
    Lists::from_pairs(components.len().max(1), placed)
}

/// Asks for a repair where any open event happens, until there is none. Each repair settles all it can.
fn settle(context: Context, lineage: &Lineage, events: &[Event], found: &mut [Option<bool>]) -> Result<()> {
    context.budget.check()?;
    let part = part_for(context, lineage, events.iter().copied());
    let mut prover = Prover::new(context, lineage, &part)?;
    let happens = prover.lits(events.iter().copied())?;
    // At least one event is wanted, and a wanted event happens.
    let wanted: Vec<Lit> = events.iter().map(|_| prover.sat().preferred()).collect();
    for (&wanted, &happens) in wanted.iter().zip(&happens) {
        prover.sat().require([!wanted, happens]);
    }
    prover.sat().require(wanted.iter().copied());

    let mut open: Vec<usize> = (0..events.len()).collect();
    while !open.is_empty() && prover.solve(&[])? {
        let sat = prover.sat();
        let settled: Vec<usize> = open.extract_if(.., |at| sat.value(happens[*at])).collect();
        for at in settled {
            found[at] = Some(true);
            sat.require([!wanted[at]]);
        }
    }
    for at in open {
        found[at] = Some(false);
    }
    Ok(())
}
