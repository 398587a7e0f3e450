//! Lineage: for a candidate answer, the formula over facts that says in which repairs it is one.
//! Formulas share their parts, and a part comes before what uses it unless a recursive view closes a cycle.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

pub use super::form::{Form, Inequality, Parts, Summand, present};
use crate::conflict::{Facts, Node, Place, Theory, Use};
use crate::datalog::{Annotation, Event, PredId};
use crate::program::RelId;
use crate::repair::Space;
use crate::table::{Lists, Rows};
use crate::tuning::Shortcut;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    And,
    Or,
    /// A row of a recursive view: true if one of its derivations is, in the least such solution.
    Recursive(u32),
    Exceeds(u32),
    Sum(u32),
}

pub struct Lineage<'s> {
    space: &'s Space,
    theory: &'s Theory,
    facts: &'s Facts,
    leaves: usize,
    is_traced: bool,
    kinds: Vec<Kind>,
    parts: Lists<Event>,
    derivations: Vec<Vec<Event>>,
    inequalities: Vec<Inequality>,
    sums: Vec<Arc<[Summand]>>,
    switches: HashMap<Event, Vec<(Event, Event)>>,
    /// Events that were seen to happen in some repair when they were made.
    pub witnessed: HashSet<Event>,
    /// The first row of the recursion in hand.
    recursion: Option<usize>,
    /// For each group, whether it is lone.
    lone: &'s [bool],
    scratch: Vec<(u32, Node)>,
}

impl<'s> Lineage<'s> {
    pub fn new(space: &'s Space) -> Lineage<'s> {
        let (lone, leaves) = (space.lone_groups(), space.theory.fact_count());
        Lineage { lone, leaves, is_traced: false, ..Lineage::traced(space) }
    }

    /// A lineage that keeps every fact that it is given, with more leaves for the rows that no repair changes.
    pub fn traced(space: &'s Space) -> Lineage<'s> {
        let (kinds, parts, derivations, inequalities, sums, switches, witnessed, recursion, lone, scratch) =
            Default::default();
        let (theory, facts) = (&space.theory, &space.facts);
        let leaves = theory.fact_count() + facts.given_rows.iter().sum::<usize>();
        Lineage {
            space,
            theory,
            facts,
            leaves,
            is_traced: true,
            kinds,
            parts,
            derivations,
            inequalities,
            sums,
            switches,
            witnessed,
            recursion,
            lone,
            scratch,
        }
    }

    /// The row that a leaf stands for.
    pub fn place(&self, leaf: Node) -> Place {
        let Some(mut row) = leaf.at().checked_sub(self.theory.fact_count()) else {
            return self.facts.place(leaf);
        };
        let sizes = self.facts.given_rows.iter();
        let passed = sizes.take_while(|&&rows| row.checked_sub(rows).map(|rest| row = rest).is_some());
        Place { relation: RelId(passed.count()), row }
    }

    /// How many formulas there are, not counting facts.
    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    /// The number of a formula that is neither a constant nor a fact.
    #[inline]
    pub fn number(&self, event: Event) -> Option<usize> {
        (event.0 as usize >> 1).checked_sub(self.leaves + 1)
    }

    /// Every formula, not negated, parts before what uses them unless a recursion closes a cycle.
    pub fn formulas(&self) -> impl Iterator<Item = Event> + '_ {
        (0..self.len()).map(|number| self.event(number))
    }

    pub fn event(&self, number: usize) -> Event {
        Event(((self.leaves + 1 + number) << 1) as u32)
    }

    #[inline]
    pub fn form(&self, event: Event) -> Form<'_> {
        let Some(number) = self.number(event) else {
            return match event.0 >> 1 {
                0 => Form::Constant(event == Event::TRUE),
                leaf => Form::Fact(Node(leaf - 1), !event.is_negated()),
            };
        };
        let parts = match self.kinds[number] {
            Kind::Recursive(at) => &self.derivations[at as usize],
            Kind::Exceeds(at) => return Form::Exceeds(&self.inequalities[at as usize], !event.is_negated()),
            Kind::Sum(at) => return Form::Sum(&self.sums[at as usize]),
            Kind::And | Kind::Or => &self.parts[number],
        };
        let is_all = (self.kinds[number] == Kind::And) != event.is_negated();
        (if is_all { Form::All } else { Form::Any })(Parts { events: parts, sign: event.0 & 1 })
    }

    /// The parts of a formula, negated if it is a negated connective. A constant or a fact has none.
    pub fn parts(&self, event: Event) -> impl ExactSizeIterator<Item = Event> + '_ {
        match self.form(event) {
            Form::All(parts) | Form::Any(parts) => parts.iter(),
            _ => {
                Parts { events: self.number(event).map_or(&[], |number| &self.parts[number]), sign: 0 }.iter()
            }
        }
    }

    /// The events whose conjunction it is, none of them a conjunction but for a negated switch.
    pub fn conjuncts(&self, event: Event) -> Vec<Event> {
        let (mut pending, mut seen, mut found) = (vec![event], HashSet::default(), Vec::new());
        while let Some(event) = pending.pop() {
            match self.form(event) {
                _ if event == Event::TRUE || !seen.insert(event) => {}
                Form::All(parts) if !self.is_recursive(event) && self.cases(event).is_none() => {
                    pending.extend(parts.iter())
                }
                _ => found.push(event),
            }
        }
        found
    }

    pub fn has_sums(&self) -> bool {
        !self.sums.is_empty()
    }

    pub fn add_sum(&mut self, terms: &Arc<[Summand]>) -> Event {
        self.sums.push(Arc::clone(terms));
        self.add(Kind::Sum(self.sums.len() as u32 - 1), &Vec::from_iter(terms.iter().map(|term| term.event)))
    }

    pub fn add_inequality(&mut self, inequality: Inequality) -> Event {
        let sum = self.inequalities.push_mut(inequality).sum;
        self.add(Kind::Exceeds(self.inequalities.len() as u32 - 1), &[sum])
    }

    /// The event that is, in each case, the one beside it. Exactly one of the cases must happen.
    pub fn switch(&mut self, cases: Vec<(Event, Event)>) -> Event {
        let mut parts = cases.iter().map(|&(case, event)| self.and(case, event)).collect();
        let event = self.any(&mut parts);
        self.switches.extend(self.number(event).filter(|_| parts.len() > 1).map(|_| (event, cases)));
        event
    }

    /// The cases of a switch or of its negation, which has the same ones.
    pub fn cases(&self, event: Event) -> Option<impl Iterator<Item = (Event, Event)>> {
        let cases = self.switches.get(&event.positive())?.iter();
        Some(cases.map(move |&(case, then)| (case, if event.is_negated() { !then } else { then })))
    }

    pub fn summands(&self, inequality: &Inequality) -> &[Summand] {
        let Form::Sum(terms) = self.form(inequality.sum) else { unreachable!("an inequality is on a sum") };
        terms
    }

    /// How many formulas and parts it holds.
    pub fn size(&self) -> usize {
        self.len() + self.parts.items().len()
    }

    pub fn is_recursive(&self, event: Event) -> bool {
        self.number(event).is_some_and(|number| matches!(self.kinds[number], Kind::Recursive(_)))
    }

    fn add(&mut self, kind: Kind, parts: &[Event]) -> Event {
        self.kinds.push(kind);
        let number = self.parts.push(parts.iter().copied());
        self.event(number)
    }

    #[inline]
    pub fn and(&mut self, a: Event, b: Event) -> Event {
        match (a.min(b), a.max(b)) {
            (Event::TRUE, other) => other,
            (Event::FALSE, _) => Event::FALSE,
            _ if a == b => a,
            _ if a == !b => Event::FALSE,
            _ => self.add(Kind::And, &[a, b]),
        }
    }

    pub fn lone_groups(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.lone.len() as u32).filter(|&group| self.lone[group as usize])
    }

    /// The group and the class of an event that is just a fact of a lone group.
    #[inline]
    pub fn lone_class(&self, event: Event) -> Option<(u32, Node)> {
        let Form::Fact(fact, true) = self.form(event) else { return None };
        if self.lone.is_empty() {
            return None;
        }
        let class = if let [Use::Gate(gate)] = self.theory.uses(fact) { *gate } else { fact };
        let [Use::Group(group)] = *self.theory.uses(class) else { return None };
        self.lone[group as usize].then_some((group, class))
    }

    /// Every repair keeps one whole class of a lone group. Applied at each projection, this rule
    /// answers the key-to-key joins that have a first-order rewriting.
    fn covers_a_group(&mut self, parts: &[Event]) -> bool {
        let mut classes = std::mem::take(&mut self.scratch);
        classes.clear();
        classes.extend(parts.iter().filter_map(|&part| self.lone_class(part)));
        classes.sort_unstable();
        classes.dedup();
        let covers =
            classes.chunk_by(|a, b| a.0 == b.0).any(|run| run.len() == self.theory.classes(run[0].0).len());
        self.scratch = classes;
        covers
    }

    /// The facts of the theory that these events depend on.
    pub fn facts_of(&self, events: impl IntoIterator<Item = Event>) -> Vec<Node> {
        let (mut pending, mut seen, mut facts) = (Vec::from_iter(events), HashSet::default(), Vec::new());
        while let Some(event) = pending.pop() {
            match self.form(event) {
                Form::Fact(fact, _) if self.theory.is_fact(fact) => facts.push(fact),
                Form::Fact(..) | Form::Constant(_) => {}
                _ if seen.insert(event.positive()) => pending.extend(self.parts(event)),
                _ => {}
            }
        }
        facts
    }
}

impl Annotation for Lineage<'_> {
    fn given(&self, pred: PredId, rows: &Rows) -> Option<Vec<Event>> {
        let (facts, relation) = (self.facts, RelId(pred.0));
        if !self.is_traced {
            let event = |fact: Node| match self.space.settled(fact) {
                None => present(fact),
                Some(true) => Event::TRUE,
                Some(false) => Event::FALSE,
            };
            let events = || rows.map(|row| facts.node(relation, row).map_or(Event::TRUE, event));
            return facts.has_any(relation).then(events);
        }
        let first =
            self.theory.fact_count() + facts.given_rows.get(..=pred.0)?.split_last()?.1.iter().sum::<usize>();
        Some(rows.map(|row| present(facts.node(relation, row).unwrap_or(Node((first + row) as u32)))))
    }

    fn and_each(&mut self, events: &mut [Event], others: &[Event]) {
        events.iter_mut().zip(others).for_each(|(event, &other)| *event = self.and(*event, other));
    }

    /// It is no negated disjunction, since a cycle must have no negation on it.
    fn all(&mut self, mut parts: Vec<Event>) -> Event {
        parts.retain(|&part| part != Event::TRUE);
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => Event::TRUE,
            [only] | [only @ Event::FALSE, ..] => only,
            _ => self.add(Kind::And, &parts),
        }
    }

    fn any(&mut self, parts: &mut Vec<Event>) -> Event {
        parts.retain(|&part| part != Event::FALSE);
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => Event::FALSE,
            [only] | [only @ Event::TRUE, ..] => only,
            _ if !Shortcut::Cover.is_off() && self.covers_a_group(parts) && Shortcut::Cover.is_on() => {
                Event::TRUE
            }
            _ => self.add(Kind::Or, parts),
        }
    }

    fn recursive(&mut self, derivation: Event) -> Event {
        self.recursion.get_or_insert(self.len());
        self.derivations.push(vec![derivation]);
        self.add(Kind::Recursive(self.derivations.len() as u32 - 1), &[])
    }

    fn derive(&mut self, row: Event, derivation: Event) {
        if let Some(Kind::Recursive(at)) = self.number(row).map(|number| self.kinds[number]) {
            self.derivations[at as usize].push(derivation);
        }
    }

    /// Replaces each row that has one derivation by that derivation, in the formulas and in `events`.
    /// A long chain of sure steps then costs nothing.
    fn end_recursion(&mut self, events: &mut dyn Iterator<Item = &mut Event>) {
        let Some(first) = self.recursion.take().filter(|_| Shortcut::ShortChains.is_on()) else { return };
        let (start, mut same) = (self.event(first).0 >> 1, Vec::<Event>::new());
        let rename = |same: &[Event], event: Event| {
            let known = (event.0 >> 1).checked_sub(start).and_then(|at| same.get(at as usize));
            known.map_or(event, |known| Event(known.0 ^ (event.0 & 1)))
        };
        for formula in (first..self.len()).map(|number| self.event(number)) {
            let only =
                self.parts(formula).next().filter(|&part| self.parts(formula).all(|other| other == part));
            let only = only.filter(|_| matches!(self.form(formula), Form::All(_) | Form::Any(_)));
            same.push(only.map_or(formula, |part| rename(&same, part)));
        }
        let parts = self.parts.items_from(first).iter_mut().chain(self.derivations.iter_mut().flatten());
        parts.for_each(|event| *event = rename(&same, *event));
        events.for_each(|event| *event = rename(&same, *event));
    }
}
