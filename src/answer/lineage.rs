//! Lineage: for a candidate answer, the formula over facts that says in which repairs it is one.
//! Formulas share their parts, and a part comes before what uses it unless a recursive view closes a cycle.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::compile::PossibleFacts;
pub use super::form::{Form, Inequality, Parts, Summand, present};
use super::versions::Presences;
use crate::conflict::{Node, Place};
use crate::datalog::{Annotation, Event, PredId};
use crate::program::RelId;
use crate::repair::{Class, LoneGroups, Space};
use crate::table::{Lists, Rows};
use crate::tuning::Shortcut;

/// What a formula is. A number is a place in the list of derivations, of inequalities, of sums or of names.
#[derive(Clone, Copy, PartialEq)]
enum LineageKind {
    And,
    Or,
    /// A row of a recursive view: true if one of its derivations is, in the least such solution.
    Recursive(u32),
    Exceeds(u32),
    Sum(u32),
    /// A version that an explanation may name: true if its only part is.
    Version(u32),
}

/// The formulas of one evaluation. Events are numbered: the constant, then the *leaves*, then the formulas.
pub struct Lineage<'s> {
    space: &'s Space,
    /// How many leaves there are. The first are the facts of the theory.
    leaves: usize,
    is_traced: bool,
    /// For each formula.
    connectives: Vec<LineageKind>,
    parts: Lists<Event>,
    /// The parts of each recursive row, which grow as the recursion runs.
    derivations: Vec<Vec<Event>>,
    inequalities: Vec<Inequality>,
    sums: Vec<Arc<[Summand]>>,
    /// The cases of each event that [`Lineage::switch`] made.
    switches: HashMap<Event, Vec<(Event, Event)>>,
    /// Events that were seen to happen in some repair when they were made.
    pub witnessed: HashSet<Event>,
    /// The number of the first row of the recursion in hand.
    first_of_recursion: Option<usize>,
    lone_groups: LoneGroups<'s>,
    /// For each relation whose rows are versions, the event of each.
    versions: HashMap<RelId, Vec<Event>>,
    /// The rows of the versions that have events of their own.
    names: Vec<Place>,
    /// Room for the classes of one disjunction.
    scratch: Vec<Class>,
}

impl<'s> Lineage<'s> {
    pub fn new(space: &'s Space) -> Lineage<'s> {
        let leaves = space.theory.fact_count();
        Lineage { lone_groups: space.lone_groups(), leaves, is_traced: false, ..Lineage::traced(space) }
    }

    /// A lineage that keeps every fact that it is given, with more leaves for the rows that no repair changes.
    pub fn traced(space: &'s Space) -> Lineage<'s> {
        Lineage {
            space,
            leaves: space.theory.fact_count() + space.facts.given_rows.iter().sum::<usize>(),
            is_traced: true,
            connectives: Vec::new(),
            parts: Lists::default(),
            derivations: Vec::new(),
            inequalities: Vec::new(),
            sums: Vec::new(),
            switches: HashMap::default(),
            witnessed: HashSet::default(),
            first_of_recursion: None,
            lone_groups: LoneGroups::new(&space.theory, &[]),
            versions: HashMap::default(),
            names: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// The same lineage, with the events of the rows that are versions.
    pub fn over(mut self, facts: &PossibleFacts) -> Lineage<'s> {
        for (relation, len, Presences { rows, all_of, any_of }) in facts.versions() {
            let mut events = vec![Event::TRUE; len];
            let mut ways = Vec::new();
            for (at, &row) in rows.iter().enumerate() {
                // The rows of one key mostly have the same ways, one after the other.
                let is_repeat =
                    !ways.is_empty() && all_of[at] == all_of[at - 1] && any_of[at] == any_of[at - 1];
                if !is_repeat {
                    let way = self.presence(&all_of[at], &any_of[at]);
                    ways.push(way);
                }
                if rows.get(at + 1) != Some(&row) {
                    events[row as usize] = self.any(&mut ways);
                    ways.clear();
                }
            }
            self.versions.insert(relation, events);
        }
        self
    }

    /// Gives an event of its own to each version of a relation for which `is_named` holds. Those from `first_lost` on are
    /// in no repair.
    pub fn name_versions(
        &mut self,
        relation: RelId,
        first_lost: usize,
        is_named: impl Fn(usize, Event) -> bool,
    ) {
        let mut events = self.versions.remove(&relation).unwrap_or_default();
        events[first_lost..].fill(Event::FALSE);
        for (row, event) in events.iter_mut().enumerate() {
            if is_named(row, *event) {
                self.names.push(Place { relation, row });
                *event = self.add(LineageKind::Version(self.names.len() as u32 - 1), &[*event]);
            }
        }
        self.versions.insert(relation, events);
    }

    /// The row of the version whose own event this is, or whose negation.
    pub fn version(&self, event: Event) -> Option<Place> {
        let LineageKind::Version(at) = self.connectives[self.number(event)?] else { return None };
        Some(self.names[at as usize])
    }

    /// A new formula with just these parts, even where a simpler event would say the same.
    pub fn conjunction(&mut self, parts: &[Event]) -> Event {
        self.add(LineageKind::And, parts)
    }

    /// The event that all of some facts are present, and one of some others, if there are any.
    fn presence(&mut self, all_of: &[Node], any_of: &[Node]) -> Event {
        if let ([only], []) = (all_of, any_of) {
            return self.event_of(*only);
        }
        let mut parts: Vec<Event> = all_of.iter().map(|&fact| self.event_of(fact)).collect();
        if !any_of.is_empty() {
            let mut events = any_of.iter().map(|&fact| self.event_of(fact)).collect();
            parts.push(self.any(&mut events));
        }
        self.all(parts)
    }

    /// The event that a fact is present. It is a constant if that is known to be the same in every repair, unless the
    /// lineage is traced.
    #[inline]
    fn event_of(&self, fact: Node) -> Event {
        match self.space.settled(fact) {
            _ if self.is_traced => present(fact),
            None => present(self.space.representative(fact)),
            Some(true) => Event::TRUE,
            Some(false) => Event::FALSE,
        }
    }

    /// The row that a leaf stands for.
    pub fn place(&self, leaf: Node) -> Place {
        let Space { facts, theory, .. } = self.space;
        let Some(mut row) = leaf.at().checked_sub(theory.fact_count()) else { return facts.place(leaf) };
        let mut relation = 0;
        while row >= facts.given_rows[relation] {
            row -= facts.given_rows[relation];
            relation += 1;
        }
        Place { relation: RelId(relation), row }
    }

    /// How many formulas there are, not counting facts.
    pub fn len(&self) -> usize {
        self.connectives.len()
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

    /// The formula with this number, not negated.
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
        let parts = match self.connectives[number] {
            LineageKind::Recursive(at) => &self.derivations[at as usize],
            LineageKind::Exceeds(at) => {
                return Form::Exceeds(&self.inequalities[at as usize], !event.is_negated());
            }
            LineageKind::Sum(at) => return Form::Sum(&self.sums[at as usize]),
            LineageKind::And | LineageKind::Or | LineageKind::Version(_) => &self.parts[number],
        };
        let parts = Parts { events: parts, sign: event.0 & 1 };
        let is_conjunction = matches!(self.connectives[number], LineageKind::And | LineageKind::Version(_))
            != event.is_negated();
        if is_conjunction { Form::All(parts) } else { Form::Any(parts) }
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

    /// Events whose conjunction is this event. None of them is a conjunction, but for a negated switch or row.
    pub fn conjuncts(&self, event: Event) -> Vec<Event> {
        let mut pending = vec![event];
        let mut seen = HashSet::default();
        let mut conjuncts = Vec::new();
        while let Some(event) = pending.pop() {
            if event == Event::TRUE || !seen.insert(event) {
                continue;
            }
            match self.form(event) {
                Form::All(parts) if !self.is_recursive(event) && self.cases(event).is_none() => {
                    pending.extend(parts.iter())
                }
                _ => conjuncts.push(event),
            }
        }
        conjuncts
    }

    /// Whether the event happens exactly if one of its parts does. That is not so for a recursive row,
    /// whose parts may only derive each other.
    pub fn is_plain_disjunction(&self, event: Event) -> bool {
        matches!(self.form(event), Form::Any(_)) && !self.is_recursive(event)
    }

    pub fn has_sums(&self) -> bool {
        !self.sums.is_empty()
    }

    pub fn add_sum(&mut self, terms: &Arc<[Summand]>) -> Event {
        self.sums.push(Arc::clone(terms));
        let events: Vec<Event> = terms.iter().map(|term| term.event).collect();
        self.add(LineageKind::Sum(self.sums.len() as u32 - 1), &events)
    }

    pub fn add_inequality(&mut self, inequality: Inequality) -> Event {
        let sum = self.inequalities.push_mut(inequality).sum;
        self.add(LineageKind::Exceeds(self.inequalities.len() as u32 - 1), &[sum])
    }

    /// A *switch* on pairs `(case, then)`, where exactly one case happens: the event that its `then` does too.
    pub fn switch(&mut self, cases: Vec<(Event, Event)>) -> Event {
        let mut parts = cases.iter().map(|&(case, event)| self.and(case, event)).collect();
        let event = self.any(&mut parts);
        if self.number(event).is_some() && parts.len() > 1 {
            self.switches.insert(event, cases);
        }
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

    /// How many formulas and parts the lineage holds.
    pub fn size(&self) -> usize {
        self.len() + self.parts.items().len()
    }

    pub fn is_recursive(&self, event: Event) -> bool {
        self.number(event).is_some_and(|number| matches!(self.connectives[number], LineageKind::Recursive(_)))
    }

    fn add(&mut self, connective: LineageKind, parts: &[Event]) -> Event {
        self.connectives.push(connective);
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
            _ => self.add(LineageKind::And, &[a, b]),
        }
    }

    /// The groups that this lineage treats as lone. A traced one has none.
    pub fn lone_groups(&self) -> LoneGroups<'s> {
        self.lone_groups
    }

    /// The class of an event that is just a fact of a lone group.
    #[inline]
    pub fn class_of(&self, event: Event) -> Option<Class> {
        let Form::Fact(fact, true) = self.form(event) else { return None };
        self.lone_groups.class_of(fact)
    }

    /// Whether every repair has one of the events because they name each class of a lone group. Applied at
    /// each projection, this rule answers the key-to-key joins that have a first-order rewriting.
    fn covers_a_group(&mut self, events: &[Event]) -> bool {
        if Shortcut::Cover.is_off() {
            return false;
        }
        let mut classes = std::mem::take(&mut self.scratch);
        classes.clear();
        classes.extend(events.iter().filter_map(|&event| self.class_of(event)));
        classes.sort_unstable();
        classes.dedup();
        let covers = self.lone_groups.are_covered_by(&classes);
        self.scratch = classes;
        covers && Shortcut::Cover.is_on()
    }

    /// The facts of the theory that these events depend on, perhaps with repeats.
    pub fn facts_of(&self, events: impl IntoIterator<Item = Event>) -> Vec<Node> {
        let mut pending = Vec::from_iter(events);
        let mut seen = HashSet::default();
        let mut facts = Vec::new();
        while let Some(event) = pending.pop() {
            match self.form(event) {
                Form::Fact(fact, _) if self.space.theory.is_fact(fact) => facts.push(fact),
                Form::Fact(..) | Form::Constant(_) => {}
                _ => {
                    if seen.insert(event.positive()) {
                        pending.extend(self.parts(event));
                    }
                }
            }
        }
        facts
    }

    /// The one part of a conjunction or a disjunction whose parts are all the same.
    fn only_part(&self, formula: Event) -> Option<Event> {
        let (Form::All(parts) | Form::Any(parts)) = self.form(formula) else { return None };
        let first = parts.iter().next()?;
        parts.iter().all(|part| part == first).then_some(first)
    }
}

impl Annotation for Lineage<'_> {
    fn given(&self, pred: PredId, rows: &Rows) -> Option<Vec<Event>> {
        let Space { facts, theory, .. } = self.space;
        let relation = RelId(pred.0);
        if let Some(events) = self.versions.get(&relation) {
            return Some(rows.map(|row| events[row]));
        }
        if self.is_traced {
            if pred.0 >= facts.given_rows.len() {
                return None;
            }
            let first_leaf = theory.fact_count() + facts.given_rows[..pred.0].iter().sum::<usize>();
            let leaf = |row: usize| facts.node(relation, row).unwrap_or(Node((first_leaf + row) as u32));
            return Some(rows.map(|row| present(leaf(row))));
        }
        if !facts.has_any(relation) {
            return None;
        }
        Some(rows.map(|row| facts.node(relation, row).map_or(Event::TRUE, |fact| self.event_of(fact))))
    }

    fn and_each(&mut self, events: &mut [Event], others: &[Event]) {
        for (event, &other) in events.iter_mut().zip(others) {
            *event = self.and(*event, other);
        }
    }

    /// A conjunction is not written as a negated disjunction, since a cycle must have no negation on it.
    fn all(&mut self, mut parts: Vec<Event>) -> Event {
        parts.retain(|&part| part != Event::TRUE);
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => Event::TRUE,
            [only] | [only @ Event::FALSE, ..] => only,
            _ => self.add(LineageKind::And, &parts),
        }
    }

    fn any(&mut self, parts: &mut Vec<Event>) -> Event {
        parts.retain(|&part| part != Event::FALSE);
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => Event::FALSE,
            [only] | [only @ Event::TRUE, ..] => only,
            _ if self.covers_a_group(parts) => Event::TRUE,
            _ => self.add(LineageKind::Or, parts),
        }
    }

    fn recursive(&mut self, derivation: Event) -> Event {
        self.first_of_recursion.get_or_insert(self.len());
        self.derivations.push(vec![derivation]);
        self.add(LineageKind::Recursive(self.derivations.len() as u32 - 1), &[])
    }

    fn derive(&mut self, row: Event, derivation: Event) {
        if let Some(LineageKind::Recursive(at)) = self.number(row).map(|number| self.connectives[number]) {
            self.derivations[at as usize].push(derivation);
        }
    }

    /// Replaces each row that has one derivation by that derivation, in the formulas and in `events`.
    /// A long chain of sure steps then costs nothing.
    fn end_recursion(&mut self, events: &mut dyn Iterator<Item = &mut Event>) {
        let Some(first) = self.first_of_recursion.take() else { return };
        if !Shortcut::ShortChains.is_on() {
            return;
        }
        // `replacements` has an event for each formula from `first` on.
        let first_code = self.event(first).0;
        let replaced = |replacements: &[Event], event: Event| {
            let Some(offset) = event.0.checked_sub(first_code) else { return event };
            let Some(&replacement) = replacements.get(offset as usize / 2) else { return event };
            if event.is_negated() { !replacement } else { replacement }
        };
        let mut replacements = Vec::new();
        for number in first..self.len() {
            let formula = self.event(number);
            replacements.push(self.only_part(formula).map_or(formula, |part| replaced(&replacements, part)));
        }
        for part in self.parts.items_from(first).iter_mut().chain(self.derivations.iter_mut().flatten()) {
            *part = replaced(&replacements, *part);
        }
        for event in events {
            *event = replaced(&replacements, *event);
        }
    }
}
