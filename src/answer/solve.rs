//! Events as SAT problems over the repairs of the components that they depend on.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::Context;
use super::lineage::{Form, Inequality, Lineage};
use crate::budget::Budget;
use crate::conflict::{Node, Part};
use crate::datalog::Event;
use crate::error::{Error, Result};
use crate::repair::sat::{Lit, Sat};
use crate::repair::{Adder, Oracle, Selection, Solver};
use crate::table::{Lists, strong_components};

/// A solver for the repairs of a part, which can be asked about events.
pub struct Prover<'a> {
    pub budget: &'a Budget,
    part: &'a Part,
    pub lineage: &'a Lineage<'a>,
    /// Leaves from this one on are rows that every repair has.
    pub first_constant: Node,
    pub solver: Solver<'a>,
    lits: HashMap<Event, Lit>,
    /// The formulas encoded so far, not negated.
    encoded: Vec<Event>,
    adders: HashMap<Event, Adder>,
    is_recursive: bool,
    /// What stopped the work in the middle of an encoding, so that nothing may be concluded.
    failure: Option<Error>,
}

/// The components that `events` depend on.
pub fn part_for(context: Context, lineage: &Lineage, events: impl IntoIterator<Item = Event>) -> Part {
    context.space.part(&context.space.components().holding_any(lineage.facts_of(events)))
}

impl<'a> Prover<'a> {
    pub fn new(context: Context<'a>, lineage: &'a Lineage<'a>, part: &'a Part) -> Result<Prover<'a>> {
        Prover::under(context.space.selection_among(part.nodes.iter().copied()), context, lineage, part)
    }

    pub fn under(
        selection: Selection,
        context: Context<'a>,
        lineage: &'a Lineage<'a>,
        part: &'a Part,
    ) -> Result<Prover<'a>> {
        let solver = Solver::new(&part.theory, selection, context.budget)?;
        let first_constant = Node(context.space.theory.fact_count() as u32);
        let (budget, (lits, encoded, adders)) = (context.budget, Default::default());
        Ok(Prover {
            budget,
            part,
            lineage,
            first_constant,
            solver,
            lits,
            encoded,
            adders,
            is_recursive: false,
            failure: None,
        })
    }

    /// The literal for "the event happens".
    pub fn lit(&mut self, event: Event) -> Lit {
        let mut next = self.encoded.len();
        let lit = self.name(event);
        while let Some(&formula) = self.encoded.get(next) {
            next += 1;
            if let Form::Exceeds(inequality, _) = self.lineage.form(formula) {
                let (whole, holds) = (self.name(formula), self.exceeds(inequality));
                self.solver.sat().define_or(whole, &[holds]);
                continue;
            }
            let disjunction = if let Form::Any(_) = self.lineage.form(formula) { formula } else { !formula };
            let parts: Vec<Lit> = self.lineage.parts(disjunction).map(|part| self.name(part)).collect();
            let whole = self.name(disjunction);
            self.solver.sat().define_or(whole, &parts);
        }
        lit
    }

    /// Its terms must have been encoded, or be about to be.
    pub fn exceeds(&mut self, inequality: &Inequality) -> Lit {
        if self.failure.is_none() && !self.adders.contains_key(&inequality.sum) {
            let terms = self.lineage.summands(inequality);
            let terms = Vec::from_iter(terms.iter().map(|term| (self.name(term.event), &term.amount)));
            match self.budget.check().and_then(|()| Adder::new(&terms, self.solver.sat(), self.budget)) {
                Ok(adder) => _ = self.adders.insert(inequality.sum, adder),
                Err(error) => self.failure = Some(error),
            }
        }
        match self.adders.get(&inequality.sum) {
            Some(adder) => adder.exceeds(&inequality.bound, inequality.is_strict, self.solver.sat()),
            None => self.solver.sat().constant(false),
        }
    }

    /// Its literal, which for a new formula is still to be defined.
    fn name(&mut self, event: Event) -> Lit {
        let lit = match self.lineage.form(event.positive()) {
            Form::Constant(value) => self.solver.sat().constant(value),
            Form::Fact(fact, _) if fact >= self.first_constant => self.solver.sat().constant(true),
            Form::Fact(fact, _) => self.solver.present(self.part.local(fact)),
            _ => *self.lits.entry(event.positive()).or_insert_with(|| {
                self.encoded.push(event.positive());
                self.is_recursive |= self.lineage.is_recursive(event);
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

    /// The formulas that the model makes true only through each other.
    fn unfounded(&mut self) -> Vec<Event> {
        let lineage = self.lineage;
        let is_link = |part: Event| !part.is_negated() && lineage.number(part).is_some();
        let (mut waiting, mut users, mut founded) =
            (HashMap::default(), HashMap::<Event, Vec<Event>>::default(), Vec::new());
        let held: Vec<Event> =
            self.encoded.clone().into_iter().filter(|&formula| self.happens(formula)).collect();
        for &formula in &held {
            let links = lineage.parts(formula).filter(|&part| is_link(part));
            links.for_each(|part| users.entry(part).or_default().push(formula));
            let needs = match lineage.form(formula) {
                Form::All(parts) => parts.iter().filter(|&part| is_link(part)).count(),
                // What is aggregated is of a lower stratum.
                Form::Exceeds(..) => 0,
                _ => usize::from(!lineage.parts(formula).any(|part| !is_link(part) && self.happens(part))),
            };
            if needs == 0 { founded.push(formula) } else { _ = waiting.insert(formula, needs) }
        }
        while let Some(formula) = founded.pop() {
            for user in users.remove(&formula).unwrap_or_default() {
                if waiting.get_mut(&user).is_some_and(|needs| std::mem::replace(needs, *needs - 1) == 1) {
                    waiting.remove(&user);
                    founded.push(user);
                }
            }
        }
        held.into_iter().filter(|formula| waiting.contains_key(formula)).collect()
    }

    /// The loop formula: no member holds unless one of their disjunctions has a part from outside that does.
    fn require_support(&mut self, members: &[Event]) {
        let (lineage, inside): (_, HashSet<Event>) = (self.lineage, members.iter().copied().collect());
        let choices = members.iter().filter(|&&formula| matches!(lineage.form(formula), Form::Any(_)));
        let entries =
            choices.flat_map(|&formula| lineage.parts(formula)).filter(|part| !inside.contains(part));
        let entries: Vec<Lit> = entries.map(|part| self.name(part)).collect();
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
    let on_cycles =
        (0..unfounded.len()).filter(|&at| links(at).any(|(_, to)| components[to] == components[at]));
    let on_cycles = Vec::from_iter(on_cycles.map(|at| (components[at], unfounded[at])));
    let members = Lists::deal(unfounded.len(), on_cycles.iter().copied());
    members.iter().filter(|members| !members.is_empty()).map(Vec::from).collect()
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
            let unfounded = if self.is_recursive { self.unfounded() } else { Vec::new() };
            if unfounded.is_empty() {
                return Ok(true);
            }
            // One formula for all the loops would let any of them excuse the others.
            loops(&unfounded, self.lineage).iter().for_each(|members| self.require_support(members));
        }
        Ok(false)
    }
}

/// Whether each event happens in some repair. Events with the same largest component share a solver.
pub fn possible(context: Context, lineage: &Lineage, events: &[Event]) -> Vec<Option<bool>> {
    let components = context.space.components();
    let anchor = |anchors: &[Option<usize>], event: Event| match (lineage.number(event), lineage.form(event))
    {
        (Some(number), _) => anchors.get(number).copied().flatten(),
        (_, Form::Fact(fact, _)) => Some(components.holding(fact)),
        _ => None,
    };
    let mut anchors = Vec::new();
    for formula in lineage.formulas() {
        let below = lineage.parts(formula).filter_map(|part| anchor(&anchors, part));
        anchors.push(
            below.max_by_key(|&component| (components.nodes(component).len(), std::cmp::Reverse(component))),
        );
    }
    let anchored = events.iter().enumerate().map(|(at, &event)| (anchor(&anchors, event).unwrap_or(0), at));
    let clusters = Lists::deal(components.len().max(1), anchored);
    let clusters: Vec<&[usize]> = clusters.iter().filter(|cluster| !cluster.is_empty()).collect();
    let solve = |cluster: &&[usize]| {
        let (own, mut outcomes) =
            (Vec::from_iter(cluster.iter().map(|&at| events[at])), vec![None; cluster.len()]);
        // Only the time can stop it, and then what is still open stays so.
        _ = settle(context, lineage, &own, &mut outcomes);
        context.stats.advance(cluster.len());
        outcomes
    };
    let solved: Vec<Vec<Option<bool>>> = clusters.par_iter().map(solve).collect();
    let mut outcomes = vec![None; events.len()];
    clusters.concat().into_iter().zip(solved.concat()).for_each(|(at, outcome)| outcomes[at] = outcome);
    outcomes
}

/// Asks for a repair where any open event happens, until there is none. Each repair settles all it can.
fn settle(context: Context, lineage: &Lineage, events: &[Event], found: &mut [Option<bool>]) -> Result<()> {
    context.budget.check()?;
    let part = part_for(context, lineage, events.iter().copied());
    let mut prover = Prover::new(context, lineage, &part)?;
    let lits: Vec<Lit> = events
        .iter()
        .map(|&event| context.budget.check().map(|()| prover.lit(event)))
        .collect::<Result<_>>()?;
    let mut open: Vec<(usize, Lit)> = (0..events.len()).map(|at| (at, prover.sat().preferred())).collect();
    open.iter().for_each(|&(at, wanted)| prover.sat().require([!wanted, lits[at]]));
    prover.sat().require(open.iter().map(|&(_, wanted)| wanted));
    while !open.is_empty() && prover.solve(&[])? {
        let sat = prover.sat();
        for (at, wanted) in open.extract_if(.., |(at, _)| sat.value(lits[*at])).collect::<Vec<_>>() {
            found[at] = Some(true);
            sat.require([!wanted]);
        }
    }
    open.into_iter().for_each(|(at, _)| found[at] = Some(false));
    Ok(())
}
