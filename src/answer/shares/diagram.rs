//! Reduced, ordered decision diagrams over variables with any number of values.
//!
//! A variable is known by its *level*, and a node tests a lower level than the nodes under it. Equal functions are the
//! same node, so a recursion can tell when it has ended. Nothing here recurses, since there may be any number of levels.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::exact::Obstacle;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::Lists;

/// The work on one set of diagrams ends after this many steps, each of which stores a few words. They take about a
/// second and 200 MB.
const MOST_STEPS: usize = 1 << 23;

/// The steps between two looks at the clock.
const STEPS_PER_CHECK: usize = 1 << 14;

/// A node. It has a higher number than the nodes under it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Diagram(u32);

impl Diagram {
    pub const FALSE: Diagram = Diagram(0);
    pub const TRUE: Diagram = Diagram(1);

    pub fn constant(truth: bool) -> Diagram {
        Diagram(truth.into())
    }

    pub fn at(self) -> usize {
        self.0 as usize
    }
}

/// The first and the last level that a diagram tests. Both are past all the variables for a constant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Levels {
    pub first: usize,
    pub last: usize,
}

pub struct Diagrams<'b> {
    /// For each node, its levels.
    levels: Vec<Levels>,
    /// For each node, the node that each value of its variable leads to.
    children: Lists<Diagram>,
    distinct: HashTable<Diagram>,
    hasher: RandomState,
    /// The results of [`Diagrams::choose`] so far.
    chosen: HashMap<[Diagram; 3], Diagram>,
    steps: usize,
    budget: &'b Budget,
}

impl<'b> Diagrams<'b> {
    pub fn new(budget: &'b Budget) -> Diagrams<'b> {
        let mut children = Lists::default();
        children.push([]);
        children.push([]);
        Diagrams {
            levels: vec![Levels { first: usize::MAX, last: usize::MAX }; 2],
            children,
            distinct: HashTable::new(),
            hasher: RandomState::default(),
            chosen: HashMap::default(),
            steps: 0,
            budget,
        }
    }

    /// Fails once the steps or the time have run out.
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        let before = self.steps;
        self.steps += steps;
        if before / STEPS_PER_CHECK != self.steps / STEPS_PER_CHECK {
            self.budget.check()?;
        }
        if self.steps > MOST_STEPS { Err(Obstacle::Cases.into()) } else { Ok(()) }
    }

    pub fn levels(&self, diagram: Diagram) -> Levels {
        self.levels[diagram.at()]
    }

    /// A constant has none.
    pub fn children(&self, diagram: Diagram) -> &[Diagram] {
        &self.children[diagram.at()]
    }

    /// The diagram that tests a level, and goes on to one of `children`, which test only later ones.
    pub fn node(&mut self, level: usize, children: &[Diagram]) -> Result<Diagram> {
        self.spend(children.len())?;
        if children.iter().all(|&child| child == children[0]) {
            return Ok(children[0]);
        }
        let hash = self.hasher.hash_one((level, children));
        let is_same =
            |&known: &Diagram| self.levels(known).first == level && self.children(known) == children;
        if let Some(&known) = self.distinct.find(hash, is_same) {
            return Ok(known);
        }
        let inner = children.iter().filter(|&&child| child > Diagram::TRUE);
        let last = inner.map(|&child| self.levels(child).last).max().unwrap_or(level);
        self.levels.push(Levels { first: level, last });
        let node = Diagram(self.children.push(children.iter().copied()) as u32);
        let rehash = |known: &Diagram| {
            self.hasher.hash_one((self.levels[known.at()].first, &self.children[known.at()]))
        };
        self.distinct.insert_unique(hash, node, rehash);
        Ok(node)
    }

    /// The diagram of `if test then yes else no`.
    pub fn choose(&mut self, test: Diagram, yes: Diagram, no: Diagram) -> Result<Diagram> {
        let whole = [test, yes, no];
        let mut pending = Vec::new();
        let mut children = Vec::new();
        loop {
            let choice = pending.last().copied().unwrap_or(whole);
            if let Some(known) = self.known(choice) {
                if pending.pop().is_none() {
                    return Ok(known);
                }
                continue;
            }
            let first = choice.into_iter().min_by_key(|&part| self.levels(part).first).unwrap_or(test);
            let level = self.levels(first).first;
            let size = self.children(first).len();
            children.clear();
            for value in 0..size {
                let narrowed = choice.map(|part| self.with_value(part, level, value));
                match self.known(narrowed) {
                    Some(child) => children.push(child),
                    None => pending.push(narrowed),
                }
            }
            if children.len() == size {
                let node = self.node(level, &children)?;
                self.chosen.insert(choice, node);
            }
        }
    }

    fn known(&self, choice: [Diagram; 3]) -> Option<Diagram> {
        match choice {
            [Diagram::TRUE, only, _] | [Diagram::FALSE, _, only] | [only, Diagram::TRUE, Diagram::FALSE] => {
                Some(only)
            }
            [_, yes, no] if yes == no => Some(yes),
            _ => self.chosen.get(&choice).copied(),
        }
    }

    /// What is left of a diagram that tests no level before this one, once that has a value.
    fn with_value(&self, diagram: Diagram, level: usize, value: usize) -> Diagram {
        if self.levels(diagram).first == level { self.children(diagram)[value] } else { diagram }
    }

    pub fn not(&mut self, diagram: Diagram) -> Result<Diagram> {
        self.choose(diagram, Diagram::FALSE, Diagram::TRUE)
    }

    pub fn and(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        self.choose(a, b, Diagram::FALSE)
    }

    pub fn or(&mut self, a: Diagram, b: Diagram) -> Result<Diagram> {
        self.choose(a, Diagram::TRUE, b)
    }

    pub fn all(&mut self, parts: Vec<Diagram>) -> Result<Diagram> {
        self.last_first(parts).try_fold(Diagram::TRUE, |all, part| self.and(part, all))
    }

    pub fn any(&mut self, parts: Vec<Diagram>) -> Result<Diagram> {
        self.last_first(parts).try_fold(Diagram::FALSE, |any, part| self.or(part, any))
    }

    /// Joining a part costs little if it goes on top of what has been joined, which then stays as it is.
    fn last_first(&self, mut parts: Vec<Diagram>) -> impl Iterator<Item = Diagram> + use<> {
        parts.sort_by_key(|&part| self.levels(part));
        parts.into_iter().rev()
    }
}
