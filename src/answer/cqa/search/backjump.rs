//! Conflict-directed backjumping: after a failure, the search returns to the last choice that it rested on.

use crate::conflict::ConflictSet;

/// The choices that have options left. Each is a bit of a conflict set; those past the last bit share it.
pub struct Choices<T>(Vec<Choice<T>>);

struct Choice<T> {
    at: T,
    next: usize,
    options: usize,
    /// What the options that failed rested on.
    failed: ConflictSet,
}

/// An option to try, and what its being tried rests on.
pub struct Guess<T> {
    pub at: T,
    /// How many choices were made before it.
    pub depth: usize,
    pub option: usize,
    pub why: ConflictSet,
}

impl<T: Copy> Choices<T> {
    pub fn new() -> Choices<T> {
        Choices(Vec::new())
    }

    pub fn depth(&self) -> usize {
        self.0.len()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// The first option of a new choice, if it has any.
    pub fn make(&mut self, at: T, options: usize) -> Option<Guess<T>> {
        (options > 0).then(|| self.guess(Choice { at, next: 0, options, failed: 0 }))
    }

    /// The next option of the last choice in a conflict set, if that has any choice.
    pub fn backjump(&mut self, conflict: ConflictSet) -> Option<Guess<T>> {
        loop {
            let mut choice = self.0.pop()?;
            if conflict & self.bit() != 0 {
                choice.failed |= if self.depth() > 63 { conflict } else { conflict & !self.bit() };
                return Some(self.guess(choice));
            }
        }
    }

    fn bit(&self) -> ConflictSet {
        1 << self.depth().min(63)
    }

    fn guess(&mut self, choice: Choice<T>) -> Guess<T> {
        let (at, depth, option) = (choice.at, self.depth(), choice.next);
        // The last option is no choice: it is forced by whatever the others failed on.
        if option + 1 == choice.options {
            return Guess { at, depth, option, why: choice.failed };
        }
        let why = self.bit();
        self.0.push(Choice { next: option + 1, ..choice });
        Guess { at, depth, option, why }
    }
}
