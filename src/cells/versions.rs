//! The versions of one row in one block, as a [`Plan`].
//!
//! The terms of the row get their values one step at a time. A right side whose left side is known takes a winner,
//! or null. Where there is no such step, a term either keeps its given value or is emptied, and must then end
//! with another. So each new value comes from values that were there before it, and each version is found once.

use super::block::{Block, Links};
use super::cost::{Cost, Loss};
use super::plan::{Claim, FilledCell, Plan};
use super::votes::Votes;
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::table::{Connections, Pool, Value};

#[derive(Clone, Copy, PartialEq)]
enum TermState {
    Untouched,
    /// It will not have its given value, unless that is null.
    Emptied,
    /// Nor will it be null.
    ToBeFilled,
    Known,
}

/// The next thing to decide.
#[derive(Clone, Copy)]
enum Question {
    /// Which winner the right side of this dependency takes, if any.
    Winner(usize),
    /// Whether this term keeps its given value.
    Keep(usize),
    /// Whether this emptied column stays null.
    StayNull(usize),
}

#[derive(Clone, Copy)]
enum Move {
    /// The right side of a dependency takes the cells of a given row, or else nulls.
    Fill {
        dependency: usize,
        donor: Option<u32>,
    },
    Set(usize, Value),
    Mark(usize, TermState),
}

/// One search serves many rows, to reuse its memory.
pub struct VersionSearch<'a> {
    votes: &'a Votes,
    links: &'a Links,
    block: &'a Block,
    pool: &'a Pool,
    budget: &'a Budget,
    row: usize,
    /// A fork leaves out the options that lose this much more than its best.
    slack: Loss,
    given: Vec<Value>,
    values: Vec<Value>,
    states: Vec<TermState>,
    /// Each change of a state, with the state before it.
    trail: Vec<(usize, TermState)>,
    /// The moves of the questions that are being decided, one after the other.
    moves: Vec<Move>,
    /// The fixed columns that the block reads.
    fixed: Vec<usize>,
    /// The steps taken for the row at hand.
    steps: usize,
    /// After this many the search fails, and [says so](VersionSearch::has_given_up).
    pub most_steps: usize,
}

impl<'a> VersionSearch<'a> {
    pub fn new(
        votes: &'a Votes,
        links: &'a Links,
        block: &'a Block,
        pool: &'a Pool,
        budget: &'a Budget,
    ) -> VersionSearch<'a> {
        let count = votes.dependencies.term_count();
        VersionSearch {
            votes,
            links,
            block,
            pool,
            budget,
            row: 0,
            slack: 0,
            given: vec![Value::NULL; count],
            values: vec![Value::NULL; count],
            states: vec![TermState::Known; count],
            trail: Vec::new(),
            moves: Vec::new(),
            fixed: (0..count).filter(|&term| links.is_fixed[term]).collect(),
            steps: 0,
            most_steps: usize::MAX,
        }
    }

    /// How many cells a row has in the block, counting those of its equal rows.
    pub fn cell_count(&self, row: u32) -> u64 {
        self.block.terms.len() as u64 * u64::from(self.votes.weights[row as usize])
    }

    /// At least the versions whose loss is at most `limit`, and within `slack` of the least. It is `None` if all
    /// lose more than `limit`.
    pub fn versions(&mut self, row: u32, limit: Loss, slack: Loss) -> Result<Option<Plan>> {
        self.row = row as usize;
        self.slack = slack;
        self.steps = 0;
        for &term in self.block.terms.iter().chain(&self.fixed) {
            self.given[term] = self.votes.terms.columns[term][self.row];
            self.values[term] = self.given[term];
        }
        for &term in &self.block.terms {
            let is_null = self.given[term].is_null() && self.is_stored(term);
            self.states[term] = if is_null { TermState::Emptied } else { TermState::Untouched };
        }
        self.trail.clear();
        self.moves.clear();
        let mut plan = Plan { cells: Vec::with_capacity(self.block.terms.len()), ..Plan::default() };
        Ok(self.complete(&mut plan, &self.block.terms, limit)?.then_some(plan))
    }

    pub fn has_given_up(&self) -> bool {
        self.steps > self.most_steps
    }

    /// Adds to a plan the ways to give values to those of `terms` that lack them. It says whether there are any
    /// that keep the plan's loss within the limit.
    fn complete(&mut self, plan: &mut Plan, terms: &[usize], limit: Loss) -> Result<bool> {
        self.steps += 1;
        if self.steps.is_multiple_of(4096) {
            self.budget.check()?;
        }
        if self.has_given_up() {
            return Err(Error::new(ErrorKind::Limit, Problem::new("limit", "a row has too many versions")));
        }
        let first = self.moves.len();
        loop {
            let Some(room) = limit.checked_sub(plan.cost.loss()) else { return Ok(false) };
            let Some(question) = self.next_question(terms) else {
                return Ok(terms.iter().all(|&term| self.is_known(term)));
            };
            self.push_moves(question, room);
            let found = match self.moves.len() - first {
                0 => return Ok(false),
                1 => {
                    let only = self.moves.remove(first);
                    if self.apply(only, plan) { continue } else { return Ok(false) }
                }
                _ => match self.independent_parts(terms) {
                    Some(parts) => self.complete_each(&parts, room)?,
                    None => self.try_moves(first, terms, room)?,
                },
            };
            self.moves.truncate(first);
            let Some(found) = found else { return Ok(false) };
            plan.absorb(found);
            return Ok(true);
        }
    }

    fn complete_each(&mut self, parts: &[Vec<usize>], limit: Loss) -> Result<Option<Plan>> {
        let mut plan = Plan::default();
        for terms in parts {
            if !self.complete(&mut plan, terms, limit)? {
                return Ok(None);
            }
        }
        Ok(Some(plan))
    }

    /// The ways that start with one of the moves from `first` on.
    fn try_moves(&mut self, first: usize, terms: &[usize], mut limit: Loss) -> Result<Option<Plan>> {
        let mark = self.trail.len();
        let mut options = Vec::new();
        for at in first..self.moves.len() {
            let mut option = Plan::default();
            if self.apply(self.moves[at], &mut option) && self.complete(&mut option, terms, limit)? {
                limit = limit.min(option.cost.loss().saturating_add(self.slack));
                options.push(option);
            }
            for (term, state) in self.trail.drain(mark..).rev() {
                self.states[term] = state;
            }
        }
        options.retain(|option| option.cost.loss() <= limit);
        Ok(Plan::any_of(options))
    }

    /// Terms are decided in the order of their layers, since later ones have no say in what earlier ones can be, and
    /// often none in each other. It gives `None` if all are known, or if those of the first layer never can be.
    fn next_question(&self, terms: &[usize]) -> Option<Question> {
        let layers = &self.links.layers;
        let first = terms.iter().position(|&term| !self.is_known(term))?;
        let layer = terms[first..].iter().copied().take_while(|&term| layers[term] == layers[terms[first]]);
        let open = || layer.clone().filter(|&term| !self.is_known(term));
        for term in open() {
            if let Some(&dependency) = self.links.into[term].iter().find(|&&own| self.binds(own)) {
                return Some(Question::Winner(dependency));
            }
        }
        let may_be_kept =
            |&term: &usize| self.states[term] == TermState::Untouched && !self.given[term].is_null();
        let is_emptied = |&term: &usize| self.states[term] == TermState::Emptied && self.is_stored(term);
        open()
            .find(may_be_kept)
            .map(Question::Keep)
            .or_else(|| open().find(is_emptied).map(Question::StayNull))
    }

    /// Lists the answers to a question, but for those that are seen at once to lose more than `room`.
    fn push_moves(&mut self, question: Question, room: Loss) {
        match question {
            Question::Winner(dependency) => {
                let vote = self.votes.find(dependency, self.row, &self.values);
                let winners = vote.map_or(&[][..], |vote| self.votes.winners(vote));
                self.moves.extend(winners.iter().map(|&row| Move::Fill { dependency, donor: Some(row) }));
                let right = self.votes.dependencies.all[dependency].right.iter();
                let open = right.filter(|&&column| !self.is_known(column));
                if open.map(|&column| self.cost(column, Value::NULL)).sum::<Cost>().loss() <= room {
                    self.moves.push(Move::Fill { dependency, donor: None });
                }
            }
            Question::Keep(term) => {
                self.moves.push(Move::Set(term, self.given[term]));
                if !self.is_stored(term) || self.may_be_filled(term) {
                    self.moves.push(Move::Mark(term, TermState::Emptied));
                } else if self.cost(term, Value::NULL).loss() <= room {
                    self.moves.push(Move::Set(term, Value::NULL));
                }
            }
            Question::StayNull(column) => {
                self.moves.push(Move::Set(column, Value::NULL));
                // Only a computed term can get a value from nulls, and so start to fill cells again.
                let has_computed = self.votes.dependencies.term_count() > self.votes.dependencies.width;
                if has_computed && self.may_be_filled(column) {
                    self.moves.push(Move::Mark(column, TermState::ToBeFilled));
                }
            }
        }
    }

    /// Makes a move, and says whether the row can still become a version.
    fn apply(&mut self, chosen: Move, plan: &mut Plan) -> bool {
        match chosen {
            Move::Fill { dependency, donor } => {
                let votes = self.votes;
                votes.dependencies.all[dependency].right.iter().all(|&column| {
                    let value = donor.map_or(Value::NULL, |row| votes.terms.columns[column][row as usize]);
                    self.set(column, value, plan)
                })
            }
            Move::Set(term, value) => self.set(term, value, plan),
            Move::Mark(term, state) => {
                self.mark(term, state);
                true
            }
        }
    }

    fn mark(&mut self, term: usize, state: TermState) {
        self.trail.push((term, self.states[term]));
        self.states[term] = state;
    }

    /// Gives a term its value, with the terms that can then be computed. It says whether that breaks nothing.
    fn set(&mut self, term: usize, value: Value, plan: &mut Plan) -> bool {
        let is_kept = value == self.given[term] && !value.is_null();
        match self.states[term] {
            TermState::Known => return self.values[term] == value,
            TermState::Emptied if is_kept => return false,
            TermState::ToBeFilled if is_kept || value.is_null() => return false,
            _ => {}
        }
        self.mark(term, TermState::Known);
        self.values[term] = value;
        if self.is_stored(term) {
            plan.cost += self.cost(term, value);
            plan.cells.push(FilledCell { column: term as u32, row: self.row as u32, value });
        }
        let links = self.links;
        links.around[term].iter().all(|&dependency| self.obeys(dependency, plan))
            && links.read_by[term].iter().all(|&computed| self.compute(computed, plan))
    }

    /// Sets a computed term, if all that it reads is known. A value that is too large to compute counts as null.
    fn compute(&mut self, term: usize, plan: &mut Plan) -> bool {
        let Some(expr) = self.votes.dependencies.computed(term) else { return true };
        if !self.links.reads[term].iter().all(|&column| self.is_known(column)) {
            return true;
        }
        let value = expr.value(&|var| self.values[var.0], self.pool).unwrap_or(Value::NULL);
        self.set(term, value, plan)
    }

    /// Whether a dependency's right side is null or a winner, if both its sides are known. Adds the claim that this
    /// makes on other rows.
    fn obeys(&self, number: usize, plan: &mut Plan) -> bool {
        let dependency = &self.votes.dependencies.all[number];
        if !dependency.right.iter().all(|&column| self.is_known(column)) || !self.binds(number) {
            return true;
        }
        let is_null = dependency.right.iter().all(|&column| self.values[column].is_null());
        let Some(vote) = self.votes.find(number, self.row, &self.values) else { return is_null };
        let winners = self.votes.winners(vote);
        if is_null {
            if dependency.is_key && !winners.is_empty() {
                plan.claims.push(Claim { vote, winner: Claim::NULL });
            }
            return true;
        }
        let Some(winner) = self.votes.winner_like(vote, &self.values) else { return false };
        if dependency.is_key || winners.len() > 1 {
            plan.claims.push(Claim { vote, winner });
        }
        true
    }

    /// The terms without a value, in parts that have no say in each other, unless they are all one part.
    fn independent_parts(&self, terms: &[usize]) -> Option<Vec<Vec<usize>>> {
        let is_open = |term: &usize| !self.is_known(*term);
        let open: Vec<usize> = terms.iter().copied().filter(is_open).collect();
        if open.len() < 2 {
            return None;
        }
        let dependencies = &self.votes.dependencies;
        let mut connections = Connections::new(self.states.len());
        for &term in &open {
            for &number in self.links.around[term].iter().filter(|&&number| !self.is_void(number)) {
                let sides = dependencies.left_of(number).iter().chain(&dependencies.all[number].right);
                connections.connect(sides.copied().filter(is_open));
            }
            for computed in &self.links.read_by[term] {
                connections
                    .connect(self.links.reads[*computed].iter().chain([computed]).copied().filter(is_open));
            }
        }
        let first = connections.root(open[0]);
        if open.iter().all(|&term| connections.root(term) == first) {
            return None;
        }
        let mut by_part: Vec<(usize, usize)> =
            open.iter().map(|&term| (connections.root(term), term)).collect();
        by_part.sort_by_key(|&(root, _)| root);
        let parts = by_part.chunk_by(|a, b| a.0 == b.0);
        Some(parts.map(|part| part.iter().map(|&(_, term)| term).collect()).collect())
    }

    /// Whether a dependency's left side is known, and has no null.
    #[inline]
    fn binds(&self, dependency: usize) -> bool {
        let left = self.votes.dependencies.left_of(dependency);
        left.iter().all(|&term| self.is_known(term) && !self.values[term].is_null())
    }

    /// Whether a dependency's left side is known to have a null.
    fn is_void(&self, dependency: usize) -> bool {
        let left = self.votes.dependencies.left_of(dependency);
        left.iter().any(|&term| self.is_known(term) && self.values[term].is_null())
    }

    fn may_be_filled(&self, column: usize) -> bool {
        self.links.into[column].iter().any(|&dependency| !self.is_void(dependency))
    }

    #[inline]
    fn is_known(&self, term: usize) -> bool {
        self.states[term] == TermState::Known
    }

    #[inline]
    fn is_stored(&self, term: usize) -> bool {
        term < self.votes.dependencies.width
    }

    #[inline]
    fn cost(&self, column: usize, value: Value) -> Cost {
        let is_in_key = self.votes.dependencies.is_in_key[column];
        Cost::of_cell(self.given[column], value, is_in_key, self.votes.weights[self.row])
    }
}
