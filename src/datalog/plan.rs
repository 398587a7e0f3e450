//! Runs one rule, choosing each next step as it goes.
//!
//! A variable is projected away as soon as nothing else needs it, so lineages are summed up rather than
//! multiplied out.

use datafrog::Iteration;

use super::filter::Filter;
use super::index::{self, Window};
use super::order::{Pair, Step, Unscanned, Work, definition};
use super::store::Stored;
use super::strata::{Site, each_site};
use super::{Aggregator, Bindings, Event, Frame, Literal, Program, Rule, Values};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::{Formula, Term};
use crate::table::{Grouping, Lookup, Pool, Rows, Table};

pub struct Planner<'a> {
    pub program: &'a Program,
    pub pool: &'a Pool,
    pub budget: &'a Budget,
    pub aggregator: &'a mut dyn Aggregator,
    pub store: Vec<Stored<'a>>,
    /// That of the stratum in hand, to which each new index is added.
    pub iteration: Iteration,
    /// During a round, the literal at which a match has its first recent row.
    pub lead: Option<Site>,
}

impl<'a> Planner<'a> {
    /// The head rows of a rule.
    pub fn derive(&mut self, rule: usize, inputs: Option<&Table>) -> Result<Bindings> {
        let Rule { head, body, groups, .. } = &self.program.rules[rule];
        if let Some(groups) = groups {
            let rows = match inputs {
                Some(inputs) => {
                    self.call(&body[0], inputs.columns.len(), &Frame::over(inputs, &head.terms))?
                }
                None => {
                    let store = &self.store[body[0].pred.0];
                    store.bindings(
                        &body[0],
                        &Rows::all(store.rows.len()),
                        |_| true,
                        self.aggregator.annotation(),
                    )
                }
            };
            let groups = groups.run(&rows, inputs, self.aggregator)?;
            return Ok(Bindings {
                frame: Frame::of_columns(groups.frame.instantiate(&head.terms)),
                ..groups
            });
        }
        let nothing = || Bindings::of(Frame::of_columns(Table::empty(head.terms.len())));
        let Some(mut work) = self.start(rule, inputs)? else { return Ok(nothing()) };
        while work.tables.iter().all(|table| table.len() > 0) {
            let table = match work.take_step() {
                Some((step, table)) => self.apply(step, table, &work)?,
                None if work.tables.len() + work.stored.len() > 1 => self.join(&mut work)?,
                None => {
                    assert!(work.pending.is_empty(), "a safe rule has an order");
                    let last = work.tables.remove(0).keeping(|var| head.has(var));
                    let frame = Frame::of_columns(last.frame.instantiate(&head.terms));
                    return Ok(Bindings { frame, spare: Vec::new(), ..last });
                }
            };
            self.put_back(table, &mut work);
        }
        Ok(nothing())
    }

    /// The last table is merged where it is stored.
    fn put_back(&mut self, table: Bindings, work: &mut Work) {
        let table = table.keeping(|var| work.needs(var));
        work.tables.push(if work.is_empty() { table } else { table.merged(self.aggregator.annotation()) });
    }

    /// Scans the lead, or else all that is not wanted by its row numbers. `None` if a literal is empty.
    fn start(&mut self, number: usize, inputs: Option<&Table>) -> Result<Option<Work<'a>>> {
        let (program, rule, lead) = (self.program, &self.program.rules[number], self.lead);
        let window = |at| lead.map_or(Window::All, |lead| Window::of(Site { rule: number, at }.cmp(&lead)));
        let stored = rule.body.iter().enumerate().filter(|(_, literal)| program.inputs(literal).is_none());
        let rows = |(at, literal): (usize, &Literal)| self.store[literal.pred.0].range(literal, window(at));
        if stored.clone().map(rows).any(|rows| rows.is_empty()) {
            return Ok(None);
        }
        let mut work = Work { head: &rule.head, tables: Vec::new(), stored: Vec::new(), pending: Vec::new() };
        work.tables.extend(inputs.map(|inputs| Bindings::of(Frame::over(inputs, &rule.head.terms))));
        work.pending.extend(
            rule.conditions.iter().map(Step::Condition).chain(rule.uncertain.iter().map(Step::Uncertain)),
        );
        work.pending
            .extend(rule.body.iter().filter_map(|call| Some(Step::Call(call, program.inputs(call)?))));

        // What has no variables is one event. There may be thousands, too many to weigh against each other.
        let is_closed = |literal: &Literal| literal.vars().next().is_none();
        let (mut closed, mut scanned) = (Vec::new(), Vec::new());
        for literal in &rule.negated {
            match is_closed(literal) {
                true => closed.push(!self.event(literal, Window::All)),
                false => work.pending.push(Step::Negation(literal)),
            }
        }
        for (literal, window) in stored.map(|(at, literal)| (literal, window(at))) {
            if is_closed(literal) {
                closed.push(self.event(literal, window));
                continue;
            }
            let store = &self.store[literal.pred.0];
            let mut frame = Frame::over(store.table(), &literal.terms);
            frame.table.len = store.range(literal, window).end;
            scanned.push(
                window == Window::Recent || (lead.is_none() && (literal.row.is_none() || program.scans_all)),
            );
            work.stored.push(Unscanned { literal, window, frame, conditions: None });
        }
        let needs_a_start = work.tables.is_empty() && lead.is_none_or(|lead| lead.rule != number);
        if let Some(first) = scanned.first_mut().filter(|_| needs_a_start) {
            *first = true;
        }
        let holds = work.take_conditions(|_| false).into_iter();
        let holds = Frame::blank(1).filter(holds, Rows::all(1), self.pool, self.budget)?.len() == 1;
        let event = if holds { self.aggregator.annotation().all(closed) } else { Event::FALSE };
        self.scan(&scanned, &mut work)?;
        if event != Event::TRUE || work.tables.is_empty() {
            work.tables.push(Bindings::of_event(event));
        }
        self.budget.check().map(|()| Some(work))
    }

    fn event(&mut self, literal: &Literal, window: Window) -> Event {
        let store = &mut self.store[literal.pred.0];
        let rows = store.matching(literal, window);
        store
            .bindings(literal, &rows, |_| false, self.aggregator.annotation())
            .merged(self.aggregator.annotation())
            .as_event()
    }

    /// Makes tables of the chosen literals, each filtered by all the conditions that it can take.
    fn scan(&mut self, is_chosen: &[bool], work: &mut Work<'a>) -> Result<()> {
        let (chosen, mut local) = ((0..is_chosen.len()).filter(|&at| is_chosen[at]), Vec::new());
        for at in chosen.clone() {
            let literal = work.stored[at].literal;
            local.extend(work.take_conditions(|var| literal.has(var)));
        }
        for at in chosen {
            let Unscanned { frame, conditions, .. } = &mut work.stored[at];
            *conditions = Some(local.iter().copied().filter(|it| frame.binds_all(&it.free)).collect());
        }
        let is_due = |work: &Work, at: usize| {
            work.stored[at].conditions.is_some() && (self.lead.is_some() || !work.is_late(at))
        };
        let due = Vec::from_iter((0..work.stored.len()).filter(|&at| is_due(work, at)));
        for (scanned, at) in due.into_iter().enumerate() {
            let table = self.scanned(work.stored.remove(at - scanned), None, work)?;
            self.put_back(table, work);
        }
        Ok(())
    }

    /// The rows of a literal that pass its conditions. Most of those that `partner` has no match for are left out.
    fn scanned(&mut self, unscanned: Unscanned, partner: Option<&Frame>, work: &Work) -> Result<Bindings> {
        let Unscanned { literal, window, frame, conditions } = unscanned;
        let store = &mut self.store[literal.pred.0];
        let mut rows = store.matching(literal, window);
        if let Some(partner) = partner.filter(|partner| 4 * partner.len() < rows.len()) {
            let shared = Vec::from_iter(frame.vars.iter().copied().filter(|&var| partner.binds(var)));
            rows = index::sift(rows, &frame.columns(&shared).columns, &partner.columns(&shared));
        }
        let implied = work.implied(&frame.vars);
        let rows =
            frame.filter(conditions.into_iter().flatten().chain(&implied), rows, self.pool, self.budget)?;
        Ok(store.bindings(literal, &rows, |var| work.needs(var), self.aggregator.annotation()).possible())
    }

    fn apply(&mut self, step: Step, mut table: Bindings, work: &Work) -> Result<Bindings> {
        let all = Rows::all(table.len());
        let rows = match step {
            Step::Condition(condition) => match definition(condition, &table.frame) {
                None => table.frame.filter([condition], all, self.pool, self.budget)?,
                Some((var, expr)) => {
                    table.frame.bind(var, table.frame.compute(expr, self.pool, self.budget)?);
                    table.spare.push(var);
                    // The join on it takes the place of the `=`, which null never passes.
                    if work.binds(var) { all.without_nulls(table.frame.column(var)) } else { all }
                }
            },
            Step::Uncertain(condition) => return self.weigh(condition, table, work),
            Step::Call(literal, inputs) => {
                let found = self.call(literal, inputs, &table.frame)?;
                return self.join_tables([&table, &found], &[], work);
            }
            Step::Negation(literal) => {
                let Some(inputs) = self.program.inputs(literal) else {
                    let store = &mut self.store[literal.pred.0];
                    let matches = store.find(&table.frame, literal);
                    return Ok(table.without(&store.rows, &matches, self.aggregator.annotation()));
                };
                let found = self.call(literal, inputs, &table.frame)?;
                let matches =
                    Lookup::of(&found.frame.table, table.len()).find(&table.frame.columns(&found.frame.vars));
                return Ok(table.without(&found, &matches, self.aggregator.annotation()));
            }
        };
        Ok(table.gather(&rows, |var| work.needs(var)))
    }

    /// A condition on aggregates. If it defines a variable, a row becomes one for each value.
    fn weigh(&mut self, condition: &Formula, mut table: Bindings, work: &Work) -> Result<Bindings> {
        let Some((var, expr)) = definition(condition, &table.frame) else {
            let events = self.aggregator.events(condition, &table.frame)?;
            return Ok(table.when(events, self.aggregator.annotation()));
        };
        let Values { rows, values, mut events } = self.aggregator.values(expr, &table.frame)?;
        if work.binds(var) {
            events
                .iter_mut()
                .zip(&values)
                .filter(|(_, value)| value.is_null())
                .for_each(|(event, _)| *event = Event::FALSE);
        }
        table = table.gather(&Rows::Listed(rows), |_| true);
        table.frame.bind(var, values.into());
        Ok(table.when(events, self.aggregator.annotation()))
    }

    /// Runs the rules of a predicate once for each distinct binding that `frame` gives its inputs.
    fn call(&mut self, literal: &Literal, inputs: usize, frame: &Frame) -> Result<Bindings> {
        let (program, inputs) =
            (self.program, Grouping::distinct(&frame.instantiate(&literal.terms[..inputs])));
        let mut rules = program.predicates[literal.pred.0].rules.clone();
        let has_lead = |&rule: &usize| {
            let mut has = false;
            each_site(program, rule, &mut |site, _| has |= Some(site) == self.lead);
            has
        };
        // Beside a rule that reads the recent rows, the others derive nothing new.
        if self.lead.is_some() && rules.iter().any(has_lead) {
            rules.retain(has_lead);
        }
        let mut found = Bindings::of(Frame::of_columns(Table::empty(literal.terms.len())));
        for rule in rules {
            found.append(self.derive(rule, Some(&inputs))?);
            self.budget.admit(found.len(), "a disjunction")?;
        }
        found.frame.vars = literal.vars().collect();
        Ok(found.merged(self.aggregator.annotation()))
    }

    fn join(&mut self, work: &mut Work) -> Result<Bindings> {
        let Pair { table, other } = work.next_pair();
        let Some(stored) = other.checked_sub(work.tables.len()) else {
            let (a, b) = (work.tables.remove(table.max(other)), work.tables.remove(table.min(other)));
            let conditions = work.take_conditions(|var| a.frame.binds(var) || b.frame.binds(var));
            return self.join_tables([&a, &b], &conditions, work);
        };
        if work.stored[stored].conditions.is_some() {
            return self.scanned(work.stored.remove(stored), Some(&work.tables[table].frame), work);
        }
        let (table, Unscanned { literal, window, frame, .. }) =
            (work.tables.remove(table), work.stored.remove(stored));
        let conditions = work.take_conditions(|var| table.frame.binds(var) || frame.binds(var));
        let (store, known) =
            (&mut self.store[literal.pred.0], literal.row.and_then(|var| table.frame.find(var)));
        let whole = store.table().clone();
        let filter = Filter::new([&table.frame, &frame], &conditions, self.pool, self.budget);
        let filter = filter.matching(&whole, &literal.terms, known.is_some());
        let [lefts, rights] = match known {
            Some(numbers) => filter
                .pairs(table.len(), |row| Some(numbers[row].0).filter(|&row| (row as usize) < frame.len()))?,
            None => store.probe(&table.frame, (literal, window), &filter, &mut self.iteration)?,
        };
        let is_new = |var| work.needs(var) && !table.frame.binds(var);
        let others = store.bindings(literal, &rights, is_new, self.aggregator.annotation());
        let is_numbered = known.is_some() || literal.row.is_some_and(|row| work.needs(row));
        let may_repeat = !is_numbered
            && (literal.terms.contains(&Term::Any) || frame.vars.iter().any(|&var| !work.needs(var)));
        let joined = table.gather(&lefts, |var| work.needs(var)).zip(others, self.aggregator.annotation());
        Ok(Bindings { may_repeat: joined.may_repeat || may_repeat, ..joined })
    }

    /// The natural join, in which null equals null.
    fn join_tables(&mut self, [a, b]: [&Bindings; 2], tests: &[&Formula], work: &Work) -> Result<Bindings> {
        let needed = |var| work.needs(var);
        let (small, large) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let filter = Filter::new([&small.frame, &large.frame], tests, self.pool, self.budget);
        let [lefts, rights] = index::join_frames(&small.frame, &large.frame, &filter)?;
        let others = large.gather(&rights, |var| needed(var) && !small.frame.binds(var));
        let may_repeat = large.may_repeat || large.key().any(|var| !needed(var) && !small.frame.binds(var));
        let joined = small.gather(&lefts, needed).zip(others, self.aggregator.annotation());
        Ok(Bindings { may_repeat: joined.may_repeat || may_repeat, ..joined })
    }
}
