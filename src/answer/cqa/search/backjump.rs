//! Conflict-directed backjumping: after a failure, the search returns to the last choice that it rested on.

use crate::conflict::ConflictSet;

/// Each choice has the bit of its depth in a conflict set. All deeper choices share this last bit.
const LAST_BIT: usize = ConflictSet::BITS as usize - 1;

/// The stack of choices that have options left. `P` is what the search needs in order to return to one.
pub struct Choices<P>(Vec<Choice<P>>);

struct Choice<P> {
    point: P,
    next_option: usize,
    options: usize,
    /// The earlier choices that the failed options rested on.
    failed: ConflictSet,
}

/// An option to try.
pub struct Guess<P> {
    pub point: P,
    /// How many choices were open before this one.
    pub depth: usize,
    pub option: usize,
    /// The choices because of which this option is tried.
    pub why: ConflictSet,
}

impl<P: Copy> Choices<P> {
    pub fn new() -> Choices<P> {
        Choices(Vec::new())
    }

    pub fn depth(&self) -> usize {
        self.0.len()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Opens a choice, and gives its first option if it has any.
    pub fn make(&mut self, point: P, options: usize) -> Option<Guess<P>> {
        if options == 0 {
            return None;
        }
        Some(self.guess(Choice { point, next_option: 0, options, failed: 0 }))
    }

    /// The next option of the last choice in a conflict set, or `None` if the conflict rests on no choice.
    pub fn backjump(&mut self, conflict: ConflictSet) -> Option<Guess<P>> {
        while let Some(mut choice) = self.0.pop() {
            if conflict & self.next_bit() != 0 {
                let is_bit_shared = self.depth() > LAST_BIT;
                choice.failed |= if is_bit_shared { conflict } else { conflict & !self.next_bit() };
                return Some(self.guess(choice));
            }
        }
        None
    }

    /// The bit of the choice that is pushed next.
    fn next_bit(&self) -> ConflictSet {
        1 << self.depth().min(LAST_BIT)
    }

    fn guess(&mut self, choice: Choice<P>) -> Guess<P> {
        let Choice { point, next_option: option, options, failed } = choice;
        let depth = self.depth();
        // The last option is no choice: it is forced by whatever the others failed on.
        if option + 1 == options {
            return Guess { point, depth, option, why: failed };
        }
        let why = self.next_bit();
        self.0.push(Choice { next_option: option + 1, ..choice });
        Guess { point, depth, option, why }
    }
}
