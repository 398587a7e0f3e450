//! A conjunction, by variable elimination: each variable is projected away as soon as nothing else
//! needs it, so witnesses are summed up rather than multiplied out.
//!
//! Joins here take null as a value. Whatever binds a variable that something else binds too drops its
//! nulls first, which gives SQL's meaning whatever the order of the conjuncts.

use super::{Annotated, Evaluator};
use crate::error::Result;
use crate::program::{Formula, Kind, Var};
use crate::table::Rows;
use crate::tuning::{Shortcut, Threshold};

/// A conjunction under way.
struct Work<'f> {
    tables: Vec<Annotated>,
    /// The conjuncts that need some variable from a table.
    pending: Vec<&'f Formula>,
    kept: &'f [Var],
}

impl Work<'_> {
    fn binds(&self, var: Var) -> bool {
        self.tables.iter().any(|table| table.frame.binds(var))
    }

    /// Whether a table that has been taken out must keep `var`.
    fn needs(&self, var: Var) -> bool {
        self.kept.contains(&var)
            || self.binds(var)
            || self.pending.iter().any(|part| part.free.contains(&var))
    }

    /// Two tables to join. It prefers one that only filters another if `filters_first`, and else the smallest
    /// with a neighbour; but not a join that multiplies rows while another would not.
    fn next_pair(&self, filters_first: bool) -> (usize, usize) {
        let frame = |at: usize| &self.tables[at].frame;
        let rank = |(a, b): (usize, usize)| {
            let filters = frame(b).binds_all(&frame(a).vars);
            let meets = filters || frame(a).vars.iter().any(|&var| frame(b).binds(var));
            (!meets, !(filters && filters_first), frame(a).len(), !filters, frame(b).len(), (a, b))
        };
        let all = 0..self.tables.len();
        let pairs = all.clone().flat_map(|a| all.clone().filter(move |&b| b != a).map(move |b| (a, b)));
        let best = pairs.clone().map(rank).min().expect("there are two tables").5;
        let growth = |(a, b): (usize, usize)| frame(a).growth(frame(b), frame(b).len());
        if self.tables.len() == 2 || frame(best.1).binds_all(&frame(best.0).vars) || growth(best) == 0 {
            return best;
        }
        let mut ranked: Vec<_> = pairs.map(rank).collect();
        ranked.sort_unstable();
        ranked
            .into_iter()
            .take(Threshold::WeighedJoins.get())
            .map(|rank| rank.5)
            .min_by_key(|&pair| growth(pair))
            .unwrap_or(best)
    }
}

impl Evaluator<'_, '_> {
    pub(super) fn conjunction(
        &mut self,
        parts: &[Formula],
        seed: Option<Annotated>,
        kept: &[Var],
    ) -> Result<Annotated> {
        let mut work = self.start(parts, seed, kept)?;
        loop {
            if work.tables.iter().any(|table| table.len() == 0) {
                return Ok(Annotated::empty(kept));
            }
            self.context.budget.check()?;
            if self.apply_one(&mut work)? {
                continue;
            }
            if let [_] = work.tables[..] {
                assert!(work.pending.is_empty(), "a ready conjunction has an order");
                return Ok(work.tables.remove(0).project(|var| kept.contains(&var), self.lineage));
            }
            // In a recursion only the new rows are small, and the rest must not be joined again each round.
            let (a, b) = work.next_pair(self.round.is_none());
            let (later, earlier) = (work.tables.remove(a.max(b)), work.tables.remove(a.min(b)));
            let (large, small) = if a < b { (later, earlier) } else { (earlier, later) };
            let joined = self.join(&large, &small, &mut work)?;
            work.tables.push(joined.project(|var| work.needs(var), self.lineage));
        }
    }

    /// Evaluates the conjuncts that stand by themselves, each with the conditions that it can take.
    fn start<'f>(
        &mut self,
        parts: &'f [Formula],
        seed: Option<Annotated>,
        kept: &'f [Var],
    ) -> Result<Work<'f>> {
        let (closed, open): (Vec<&Formula>, Vec<&Formula>) =
            parts.iter().partition(|part| part.free.is_empty());
        let (sources, pending): (Vec<&Formula>, _) =
            open.into_iter().partition(|part| !part.is_condition && part.is_ready(&[]));
        let seeded = seed.as_ref().map_or(Vec::new(), |seed| seed.frame.vars.clone());
        let mut work = Work { tables: Vec::from_iter(seed), pending, kept };
        if !closed.is_empty() || (sources.is_empty() && work.tables.is_empty()) {
            let events = closed.into_iter().map(|part| self.event(part)).collect::<Result<_>>()?;
            work.tables.push(Annotated::of_event(self.lineage.all(events)));
        }

        let fits = |condition: &Formula, source: &Formula| {
            condition.is_condition && condition.free.iter().all(|var| source.free.contains(var))
        };
        let local: Vec<&Formula> =
            work.pending.extract_if(.., |part| sources.iter().any(|source| fits(part, source))).collect();
        for source in &sources {
            let is_joined = |var: &Var| {
                seeded.contains(var) || sources.iter().filter(|other| other.free.contains(var)).count() > 1
            };
            let guards: Vec<Formula> =
                source.free.iter().copied().filter(is_joined).map(Formula::not_null).collect();
            let conditions: Vec<&Formula> =
                local.iter().copied().filter(|condition| fits(condition, source)).chain(&guards).collect();
            let needed: Vec<Var> =
                source.free.iter().copied().filter(|var| is_joined(var) || work.needs(*var)).collect();
            work.tables.push(self.source(source, &conditions, &needed)?);
        }
        Ok(work)
    }

    /// A conjunct that stands by itself. During a recursion, one that cannot change is evaluated once.
    fn source(&mut self, source: &Formula, conditions: &[&Formula], kept: &[Var]) -> Result<Annotated> {
        if let Some(known) =
            self.round.as_ref().and_then(|round| round.settled.get(&std::ptr::from_ref(source)))
        {
            return Ok(known.clone());
        }
        let found = match &source.kind {
            Kind::Atom(atom) => self.scan(atom, conditions, kept)?,
            _ => {
                let whole = self.bindings(source, None, &source.free)?;
                self.filter(whole, conditions)?.project(|var| kept.contains(&var), self.lineage)
            }
        };
        if let Some(round) = &mut self.round {
            let mut is_settled = true;
            source.each_atom(false, &mut |atom, _| is_settled &= !round.growing.contains(&atom.relation));
            round.settled.extend(
                (is_settled && Shortcut::SettledConjuncts.is_on())
                    .then(|| (std::ptr::from_ref(source), found.clone())),
            );
        }
        Ok(found)
    }

    fn filter(&self, table: Annotated, conditions: &[&Formula]) -> Result<Annotated> {
        let (pool, budget) = (self.context.database.pool, self.context.budget);
        Ok(table.gather(&table.frame.filter(
            conditions.iter().copied(),
            Rows::all(table.len()),
            pool,
            budget,
        )?))
    }

    fn join(&mut self, a: &Annotated, b: &Annotated, work: &mut Work) -> Result<Annotated> {
        let is_bound = |&var: &Var| a.frame.binds(var) || b.frame.binds(var);
        let fits = |part: &mut &Formula| part.is_condition && part.free.iter().all(is_bound);
        a.join(b, &Vec::from_iter(work.pending.extract_if(.., fits)), self.lineage, self.context)
    }

    /// Applies a pending conjunct to a table that has what it needs. It says whether there was one.
    fn apply_one(&mut self, work: &mut Work) -> Result<bool> {
        let bound: foldhash::HashSet<Var> =
            work.tables.iter().flat_map(|table| &table.frame.vars).copied().collect();
        let is_fit = |part: &Formula, table: &Annotated| {
            // A variable that a table binds must come from there, except that `=` may tie two tables together.
            let has_all = part.free.iter().all(|&var| table.frame.binds(var) || !bound.contains(&var));
            (has_all || matches!(part.kind, Kind::Test(_))) && part.is_ready(&table.frame.vars)
        };
        let places =
            (0..work.pending.len()).flat_map(|part| (0..work.tables.len()).map(move |table| (part, table)));
        let rank = |&(part, table): &(usize, usize)| {
            let (part, table) = (work.pending[part], &work.tables[table]);
            (!table.frame.binds_all(&part.free), !part.is_condition, table.len())
        };
        let Some((part, table)) =
            places.filter(|&(part, table)| is_fit(work.pending[part], &work.tables[table])).min_by_key(rank)
        else {
            return Ok(false);
        };
        let (part, table) = (work.pending.remove(part), work.tables.remove(table));
        let applied = self.apply(part, table, work)?;
        work.tables.push(applied.project(|var| work.needs(var), self.lineage));
        Ok(true)
    }

    fn apply(&mut self, part: &Formula, table: Annotated, work: &Work) -> Result<Annotated> {
        let (pool, budget) = (self.context.database.pool, self.context.budget);
        if part.is_condition && table.frame.binds_all(&part.free) {
            return self.filter(table, &[part]);
        }
        if let Some((var, expr)) = part.definitions().find(|(_, expr)| table.frame.binds_all(&expr.vars())) {
            let mut frame = table.frame.clone();
            frame.bind(var, frame.compute(expr, pool, budget)?);
            let wider = Annotated::new(frame, table.events);
            return if work.binds(var) { self.filter(wider, &[&Formula::not_null(var)]) } else { Ok(wider) };
        }
        // What depends on the table is evaluated once for each distinct binding that it is given.
        let seed = || {
            let frame = table.frame.gather(&Rows::all(table.len()), |var| part.free.contains(&var));
            let frame = frame.gather(&frame.table.distinct_rows(), |_| true);
            Some(Annotated::new(frame.clone(), vec![crate::answer::lineage::Event::TRUE; frame.len()]))
        };
        let Kind::Not(inner) = &part.kind else {
            let found = self.bindings(part, seed(), &part.free)?;
            return table.join(&found, &[], self.lineage, self.context);
        };
        let found = if inner.is_ready(&[]) {
            let guards: Vec<Formula> = inner.free.iter().copied().map(Formula::not_null).collect();
            self.source(inner, &Vec::from_iter(&guards), &inner.free)?
        } else {
            self.bindings(inner, seed(), &inner.free)?
        };
        table.without(&found, self.lineage, self.context)
    }
}
