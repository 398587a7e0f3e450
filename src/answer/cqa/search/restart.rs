//! Restarts. If the block of one fact keeps sending the search back into earlier goals, the search starts
//! again and blocks that fact first.

use std::cmp::Reverse;

use crate::answer::cqa::definition::Claim;
use crate::conflict::{ConflictSet, Node};
use crate::tuning::Threshold;

/// What the search for one event has learnt about the order of its blocks.
#[derive(Default)]
pub struct Restarts {
    current: Option<CurrentBlock>,
    /// How often the search has gone back past the start of a block, since the last restart.
    setbacks: usize,
    /// The facts to block first. The last of them comes first of all.
    urgent: Vec<Node>,
}

/// The latest fact that the event itself asks to block.
#[derive(Clone, Copy)]
struct CurrentBlock {
    fact: Node,
    /// How many choices were open when its block began.
    depth: usize,
}

impl Restarts {
    /// Notes that the search begins to block a fact of the event. A block that only some choice asks for
    /// cannot be moved to the front.
    pub fn start_block(&mut self, fact: Node, why: ConflictSet, depth: usize) {
        self.current = if why == 0 { Some(CurrentBlock { fact, depth }) } else { None };
    }

    /// Notes a return to the choice at this depth, and says whether to start again instead.
    pub fn should_restart(&mut self, depth: usize) -> bool {
        let Some(current) = self.current else { return false };
        if depth >= current.depth
            || self.urgent.contains(&current.fact)
            || self.urgent.len() >= Threshold::Restarts.get()
        {
            return false;
        }
        self.setbacks += 1;
        if self.setbacks < Threshold::Setbacks.get() {
            return false;
        }
        self.urgent.push(current.fact);
        self.current = None;
        self.setbacks = 0;
        true
    }

    pub fn put_urgent_first(&self, claims: &mut [Claim]) {
        if !self.urgent.is_empty() {
            claims.sort_by_key(|&claim| {
                Reverse(self.urgent.iter().position(|&fact| claim == Claim::Block(fact)))
            });
        }
    }
}
