//! Restarts: a block that keeps sending the search back into earlier goals is moved to the front.

use super::definition::Claim;
use crate::conflict::Node;
use crate::tuning::Threshold;

/// For one event.
#[derive(Default)]
pub struct Restarts {
    /// The last fact that the event itself asks to block, and how many choices were made before it.
    pub blocking: Option<(Node, usize)>,
    setbacks: usize,
    /// The facts to block first, the last of them first of all.
    urgent: Vec<Node>,
}

impl Restarts {
    /// Notes a return to the choice at this depth, and says whether to start again instead.
    pub fn is_due(&mut self, depth: usize) -> bool {
        let Some((fact, before)) = self.blocking else { return false };
        if depth >= before || self.urgent.contains(&fact) || self.urgent.len() >= Threshold::Restarts.get() {
            return false;
        }
        self.setbacks += 1;
        let is_due = self.setbacks >= Threshold::Setbacks.get();
        if is_due {
            self.urgent.push(fact);
            (self.blocking, self.setbacks) = (None, 0);
        }
        is_due
    }

    /// Puts the urgent blocks first.
    pub fn order(&self, claims: &mut [Claim]) {
        if !self.urgent.is_empty() {
            claims.sort_by_key(|&claim| {
                std::cmp::Reverse(self.urgent.iter().position(|&fact| claim == Claim::Block(fact)))
            });
        }
    }
}
