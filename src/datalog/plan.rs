//! Evaluates one rule. Each next step is chosen as the rule runs, by the sizes of its tables so far.
//!
//! A variable is projected away as soon as nothing else needs it, so lineages are summed up rather than
//! multiplied out.

use datafrog::Iteration;

use super::batch::batches;
use super::filter::{Filter, RowPairs, TermChecks};
use super::frame::is_far_smaller;
use super::index::{self, Window};
use super::order::{JoinPair, Operation, PartialRule, Partner, StoredLiteral, definition};
use super::store::StoredPredicate;
use super::strata::{BodySite, each_site};
use super::{Aggregator, Bindings, Event, Frame, Groups, Literal, Program, RowStorage, Rule, Values};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::{Formula, Term};
use crate::table::{Grouping, Lookup, Pool, Rows, Table};

pub struct Planner<'a> {
    pub program: &'a Program,
    pub pool: &'a Pool,
    pub budget: &'a Budget,
    pub aggregator: &'a mut dyn Aggregator,
    pub store: Vec<StoredPredicate<'a>>,
    /// The iteration of the current stratum. Each new index is added to it.
    pub iteration: Iteration,
    /// During a round, the *lead*: the literal at which a match has its first recent row.
    pub lead: Option<BodySite>,
}

impl<'a> Planner<'a> {
    /// The head rows of a rule. For a predicate that is computed on demand, `inputs` binds its first columns.
    pub fn derive(&mut self, number: usize, inputs: Option<&Table>) -> Result<Bindings> {
        let rule = &self.program.rules[number];
        if let Some(groups) = &rule.groups {
            return self.derive_groups(rule, groups, inputs);
        }
        match self.start(number, inputs)? {
            Some(partial) => self.finish(rule, partial),
            None => Ok(Bindings::empty(rule.head.terms.len())),
        }
    }

    /// Does what is left of a rule, and gives its head rows.
    fn finish(&mut self, rule: &Rule, mut partial: PartialRule) -> Result<Bindings> {
        let head = &rule.head;
        while partial.tables.iter().all(|table| table.len() > 0) {
            let table = match partial.take_operation() {
                Some((operation, table)) => self.apply(operation, table, &partial)?,
                None if partial.sides() > 1 => {
                    let pair = partial.next_join();
                    if rule.is_batched
                        && let Some(batches) = batches(&partial, pair, &mut self.store, self.budget)?
                    {
                        return self.finish_in_batches(rule, &partial, pair, batches);
                    }
                    self.join(pair, &mut partial)?
                }
                None => {
                    assert!(partial.pending.is_empty(), "a safe rule has an order");
                    let last = partial.tables.remove(0).keeping(|var| head.has(var));
                    let frame = Frame::of_columns(last.frame.instantiate(&head.terms));
                    return Ok(Bindings { frame, spare: Vec::new(), ..last });
                }
            };
            self.put_back(table, &mut partial);
        }
        Ok(Bindings::empty(head.terms.len()))
    }

    /// Makes the next join, and all that follows it, for one batch of its table at a time.
    fn finish_in_batches(
        &mut self,
        rule: &Rule,
        partial: &PartialRule,
        pair: JoinPair,
        batches: Vec<Rows>,
    ) -> Result<Bindings> {
        let may_repeat = self.program.predicates[rule.head.pred.0].storage != RowStorage::Unique;
        let mut found = Bindings::empty(rule.head.terms.len());
        let mut merged_rows = 0;
        for batch in batches {
            let mut rest = partial.clone();
            rest.tables[pair.table] = partial.tables[pair.table].gather(&batch, |_| true);
            let joined = self.join(pair, &mut rest)?;
            self.put_back(joined, &mut rest);
            found.append(self.finish(rule, rest)?);
            // Merging only when the rows have doubled keeps its cost linear.
            if may_repeat && found.len() > 2 * merged_rows {
                found = found.merged(self.aggregator.annotation());
                merged_rows = found.len();
            }
            self.budget.admit(found.len(), "a join")?;
        }
        Ok(found)
    }

    /// The head rows of a rule that has one for each group of the rows of its only literal.
    fn derive_groups(&mut self, rule: &Rule, groups: &Groups, inputs: Option<&Table>) -> Result<Bindings> {
        let literal = &rule.body[0];
        let rows = match inputs {
            Some(inputs) => {
                self.call(literal, inputs.columns.len(), &Frame::over(inputs, &rule.head.terms))?
            }
            None => self.store[literal.pred.0].all_bindings(literal, self.aggregator.annotation()),
        };
        let grouped = groups.run(&rows, inputs, self.aggregator)?;
        Ok(Bindings { frame: Frame::of_columns(grouped.frame.instantiate(&rule.head.terms)), ..grouped })
    }

    /// Gives a table back to its rule, without the variables that are no longer needed.
    fn put_back(&mut self, table: Bindings, partial: &mut PartialRule) {
        let table = table.keeping(|var| partial.needs(var));
        // The equal rows of the last table are merged where it is stored.
        let table = if partial.is_empty() { table } else { table.merged(self.aggregator.annotation()) };
        partial.tables.push(table);
    }

    /// The rows that the literal at a site sees in this round.
    fn window(&self, site: BodySite) -> Window {
        self.lead.map_or(Window::All, |lead| Window::of(site.cmp(&lead)))
    }

    /// Sets up a rule and makes its first scans. It gives `None` if a literal of the body has no rows.
    fn start(&mut self, number: usize, inputs: Option<&Table>) -> Result<Option<PartialRule<'a>>> {
        let program = self.program;
        let rule = &program.rules[number];
        let stored = rule.body.iter().enumerate().filter(|(_, literal)| program.inputs(literal).is_none());
        for (at, literal) in stored.clone() {
            if self.store[literal.pred.0]
                .range(literal, self.window(BodySite { rule: number, at }))
                .is_empty()
            {
                return Ok(None);
            }
        }
        let mut partial =
            PartialRule { head: &rule.head, tables: Vec::new(), stored: Vec::new(), pending: Vec::new() };
        partial.tables.extend(inputs.map(|inputs| Bindings::of(Frame::over(inputs, &rule.head.terms))));
        partial.pending.extend(rule.conditions.iter().map(Operation::Condition));
        partial.pending.extend(rule.uncertain.iter().map(Operation::Uncertain));
        for literal in &rule.body {
            if let Some(inputs) = program.inputs(literal) {
                partial.pending.push(Operation::Call { literal, inputs });
            }
        }

        // The literals without variables become one event. There may be thousands, too many to order.
        let mut ground = Vec::new();
        for literal in &rule.negated {
            if literal.is_ground() {
                ground.push(!self.ground_event(literal, Window::All));
            } else {
                partial.pending.push(Operation::Negation(literal));
            }
        }
        for (at, literal) in stored {
            let window = self.window(BodySite { rule: number, at });
            if literal.is_ground() {
                ground.push(self.ground_event(literal, window));
                continue;
            }
            let store = &self.store[literal.pred.0];
            let mut frame = Frame::over(store.table(), &literal.terms);
            frame.table.len = store.range(literal, window).end;
            partial.stored.push(StoredLiteral { literal, window, frame, scan_conditions: None });
        }
        let ground_conditions = partial.take_conditions(|_| false);
        let holds =
            Frame::blank(1).filter(ground_conditions, Rows::all(1), self.pool, self.budget)?.len() == 1;
        let event = if holds { self.aggregator.annotation().all(ground) } else { Event::FALSE };

        self.choose_scans(number, &mut partial);
        self.scan_early(&mut partial)?;
        if event != Event::TRUE || partial.tables.is_empty() {
            partial.tables.push(Bindings::of_event(event));
        }
        self.budget.check()?;
        Ok(Some(partial))
    }

    /// The event that a literal without variables holds.
    fn ground_event(&mut self, literal: &Literal, window: Window) -> Event {
        let store = &mut self.store[literal.pred.0];
        let rows = store.matching(literal, window);
        let annotation = self.aggregator.annotation();
        store.bindings(literal, &rows, |_| false, annotation).merged(annotation).as_event()
    }

    /// Marks the stored literals that are to be scanned, and gives each all the conditions that it can take.
    /// In a round only the lead is scanned. Otherwise all are, except those that are wanted by row number.
    fn choose_scans(&self, number: usize, partial: &mut PartialRule<'a>) {
        let needs_a_start = partial.tables.is_empty() && self.lead.is_none_or(|lead| lead.rule != number);
        let is_scanned = |at: usize, stored: &StoredLiteral| {
            stored.window == Window::Recent
                || (self.lead.is_none() && (stored.literal.row.is_none() || self.program.scans_all))
                || (at == 0 && needs_a_start)
        };
        let mut local = Vec::new();
        for at in 0..partial.stored.len() {
            if is_scanned(at, &partial.stored[at]) {
                let literal = partial.stored[at].literal;
                local.extend(partial.take_conditions(|var| literal.has(var)));
            }
        }
        for (at, stored) in partial.stored.iter_mut().enumerate() {
            if is_scanned(at, stored) {
                let own = local.iter().copied().filter(|condition| stored.frame.binds_all(&condition.free));
                stored.scan_conditions = Some(own.collect());
            }
        }
    }

    /// Makes tables of the marked literals, except for those that should wait for their join.
    fn scan_early(&mut self, partial: &mut PartialRule<'a>) -> Result<()> {
        let is_due = |&at: &usize| {
            partial.stored[at].scan_conditions.is_some()
                && (self.lead.is_some() || !partial.should_scan_late(at))
        };
        let due: Vec<usize> = (0..partial.stored.len()).filter(is_due).collect();
        for (removed, at) in due.into_iter().enumerate() {
            let table = self.scan(partial.stored.remove(at - removed), None, partial)?;
            self.put_back(table, partial);
        }
        Ok(())
    }

    /// The rows of a literal that pass its conditions. Most rows without a match in `partner` are left out
    /// too.
    fn scan(
        &mut self,
        stored: StoredLiteral,
        partner: Option<&Frame>,
        partial: &PartialRule,
    ) -> Result<Bindings> {
        let StoredLiteral { literal, window, frame, scan_conditions } = stored;
        let store = &mut self.store[literal.pred.0];
        let mut rows = store.matching(literal, window);
        if let Some(partner) = partner
            && is_far_smaller(partner.len(), rows.len())
        {
            let shared = frame.shared_vars(partner);
            rows = index::likely_matches(rows, &frame.columns(&shared).columns, &partner.columns(&shared));
        }
        let implied = partial.implied(&frame.vars);
        let conditions = scan_conditions.into_iter().flatten().chain(&implied);
        let rows = frame.filter(conditions, rows, self.pool, self.budget)?;
        Ok(store.bindings(literal, &rows, |var| partial.needs(var), self.aggregator.annotation()).possible())
    }

    fn apply(&mut self, operation: Operation, table: Bindings, partial: &PartialRule) -> Result<Bindings> {
        match operation {
            Operation::Condition(condition) => self.apply_condition(condition, table, partial),
            Operation::Uncertain(condition) => self.apply_uncertain(condition, table, partial),
            Operation::Negation(literal) => self.apply_negation(literal, &table),
            Operation::Call { literal, inputs } => {
                let found = self.call(literal, inputs, &table.frame)?;
                self.join_tables([&table, &found], &[], partial)
            }
        }
    }

    /// Filters a table by a condition, or adds the column that the condition defines.
    fn apply_condition(
        &self,
        condition: &Formula,
        mut table: Bindings,
        partial: &PartialRule,
    ) -> Result<Bindings> {
        let all = Rows::all(table.len());
        let rows = match definition(condition, &table.frame) {
            None => table.frame.filter([condition], all, self.pool, self.budget)?,
            Some((var, expr)) => {
                table.frame.bind(var, table.frame.compute(expr, self.pool, self.budget)?);
                table.spare.push(var);
                // A join on the variable takes the place of the `=`, which null never passes.
                if partial.binds(var) { all.without_nulls(table.frame.column(var)) } else { all }
            }
        };
        Ok(table.gather(&rows, |var| partial.needs(var)))
    }

    /// Applies a condition on aggregates. If it defines a variable, each row becomes one row for each value.
    fn apply_uncertain(
        &mut self,
        condition: &Formula,
        table: Bindings,
        partial: &PartialRule,
    ) -> Result<Bindings> {
        let Some((var, expr)) = definition(condition, &table.frame) else {
            let events = self.aggregator.events(condition, &table.frame)?;
            return Ok(table.when(events, self.aggregator.annotation()));
        };
        let Values { rows, values, mut events } = self.aggregator.values(expr, &table.frame)?;
        if partial.binds(var) {
            for (event, value) in events.iter_mut().zip(&values) {
                if value.is_null() {
                    *event = Event::FALSE;
                }
            }
        }
        let mut table = table.gather(&Rows::Listed(rows), |_| true);
        table.frame.bind(var, values.into());
        Ok(table.when(events, self.aggregator.annotation()))
    }

    fn apply_negation(&mut self, literal: &Literal, table: &Bindings) -> Result<Bindings> {
        let Some(inputs) = self.program.inputs(literal) else {
            let store = &mut self.store[literal.pred.0];
            let matches = store.find(&table.frame, literal);
            return Ok(table.without(&store.rows, &matches, self.aggregator.annotation()));
        };
        let found = self.call(literal, inputs, &table.frame)?;
        let matches =
            Lookup::of(&found.frame.table, table.len()).find(&table.frame.columns(&found.frame.vars));
        Ok(table.without(&found, &matches, self.aggregator.annotation()))
    }

    /// Runs the rules of a predicate once for each distinct binding that `frame` gives its inputs.
    fn call(&mut self, literal: &Literal, inputs: usize, frame: &Frame) -> Result<Bindings> {
        let inputs = Grouping::distinct(&frame.instantiate(&literal.terms[..inputs]));
        let mut rules = self.program.predicates[literal.pred.0].rules.clone();
        // If one rule reads the recent rows, the other rules derive nothing new.
        if self.lead.is_some() && rules.iter().any(|&rule| self.has_lead(rule)) {
            rules.retain(|&rule| self.has_lead(rule));
        }
        let mut found = Bindings::empty(literal.terms.len());
        for rule in rules {
            found.append(self.derive(rule, Some(&inputs))?);
            self.budget.admit(found.len(), "a disjunction")?;
        }
        found.frame.vars = literal.vars().collect();
        Ok(found.merged(self.aggregator.annotation()))
    }

    fn has_lead(&self, rule: usize) -> bool {
        let mut has_lead = false;
        each_site(self.program, rule, &mut |site, _| has_lead |= Some(site) == self.lead);
        has_lead
    }

    /// Takes the sides of a join out of the rule, and gives their join. If one side has still to be
    /// scanned, it takes only that side, and gives its scan.
    fn join(&mut self, JoinPair { table, partner }: JoinPair, partial: &mut PartialRule) -> Result<Bindings> {
        match partner {
            Partner::Table(other) => {
                let later = partial.tables.remove(table.max(other));
                let earlier = partial.tables.remove(table.min(other));
                let conditions =
                    partial.take_conditions(|var| later.frame.binds(var) || earlier.frame.binds(var));
                self.join_tables([&later, &earlier], &conditions, partial)
            }
            Partner::Stored(at) if partial.stored[at].scan_conditions.is_some() => {
                self.scan(partial.stored.remove(at), Some(&partial.tables[table].frame), partial)
            }
            Partner::Stored(at) => {
                self.probe(partial.tables.remove(table), partial.stored.remove(at), partial)
            }
        }
    }

    /// Joins a table with a literal where that is stored: by row number if the table has it, else by an
    /// index.
    fn probe(
        &mut self,
        table: Bindings,
        stored: StoredLiteral,
        partial: &mut PartialRule,
    ) -> Result<Bindings> {
        let StoredLiteral { literal, window, frame, .. } = stored;
        let conditions = partial.take_conditions(|var| table.frame.binds(var) || frame.binds(var));
        let store = &mut self.store[literal.pred.0];
        let row_numbers = literal.row.and_then(|var| table.frame.find(var));
        let whole = store.table().clone();
        let checks = if row_numbers.is_some() { TermChecks::All } else { TermChecks::RepeatedVariables };
        let filter = Filter::new([&table.frame, &frame], &conditions, self.pool, self.budget).matching(
            &whole,
            &literal.terms,
            checks,
        );
        let RowPairs { lefts, rights } = match row_numbers {
            Some(numbers) => filter
                .pairs(table.len(), |row| Some(numbers[row].0).filter(|&row| (row as usize) < frame.len()))?,
            None => store.probe(&table.frame, literal, window, &filter, &mut self.iteration)?,
        };

        let is_needed = |var| partial.needs(var);
        let annotation = self.aggregator.annotation();
        let added =
            store.bindings(literal, &rights, |var| is_needed(var) && !table.frame.binds(var), annotation);
        let is_numbered = row_numbers.is_some() || literal.row.is_some_and(is_needed);
        let drops_columns =
            || literal.terms.contains(&Term::Any) || !frame.vars.iter().all(|&var| is_needed(var));
        let mut joined = table.gather(&lefts, is_needed).zip(added, annotation);
        joined.may_repeat |= !is_numbered && drops_columns();
        Ok(joined)
    }

    /// The natural join, in which null equals null.
    fn join_tables(
        &mut self,
        [a, b]: [&Bindings; 2],
        conditions: &[&Formula],
        partial: &PartialRule,
    ) -> Result<Bindings> {
        let is_needed = |var| partial.needs(var);
        let (small, large) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let filter = Filter::new([&small.frame, &large.frame], conditions, self.pool, self.budget);
        let RowPairs { lefts, rights } = index::join_frames(&small.frame, &large.frame, &filter)?;
        let added = large.gather(&rights, |var| is_needed(var) && !small.frame.binds(var));
        let mut joined = small.gather(&lefts, is_needed).zip(added, self.aggregator.annotation());
        joined.may_repeat |=
            large.may_repeat || large.key().any(|var| !is_needed(var) && !small.frame.binds(var));
        Ok(joined)
    }
}
