//! What the cheapest cell repairs leave open, as a forest of choices.
//!
//! A repair takes one option of each choice at the top, and one of each choice that is under an option that it takes.
//! Any such selection is a cell repair, and no two are the same.

use std::ops::Range;

use crate::table::{Lists, NONE};

/// Options are numbered so that those under an option come right after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OptionId(pub u32);

impl OptionId {
    #[inline]
    pub fn at(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
pub struct Choices {
    /// For each choice, the option that it is under, or [`NONE`]. That option's choice comes earlier.
    parents: Vec<u32>,
    /// For each choice, the number of a constraint that gives rise to it.
    constraints: Vec<u32>,
    /// For each option, its choice.
    choices: Vec<u32>,
    /// For each option, where those under it end.
    ends: Vec<u32>,
}

impl Choices {
    pub fn len(&self) -> usize {
        self.parents.len()
    }

    pub fn option_count(&self) -> usize {
        self.choices.len()
    }

    pub(super) fn add_choice(&mut self, parent: Option<OptionId>, constraint: usize) -> usize {
        self.parents.push(parent.map_or(NONE, |option| option.0));
        self.constraints.push(constraint as u32);
        self.len() - 1
    }

    /// Adds an option. `add_under` adds the choices that are under it.
    pub(super) fn add_option(&mut self, choice: usize, add_under: impl FnOnce(&mut Choices, OptionId)) {
        let option = OptionId(self.choices.len() as u32);
        self.choices.push(choice as u32);
        self.ends.push(NONE);
        add_under(self, option);
        self.ends[option.at()] = self.choices.len() as u32;
    }

    /// For each choice, its options.
    pub fn options(&self) -> Lists<OptionId> {
        let pairs = self.choices.iter().zip(0..).map(|(&choice, option)| (choice as usize, OptionId(option)));
        Lists::from_pairs(self.len(), pairs)
    }

    pub fn parent(&self, choice: usize) -> Option<OptionId> {
        (self.parents[choice] != NONE).then_some(OptionId(self.parents[choice]))
    }

    pub fn constraint(&self, choice: usize) -> u32 {
        self.constraints[choice]
    }

    #[inline]
    pub fn choice_of(&self, option: OptionId) -> usize {
        self.choices[option.at()] as usize
    }

    /// The numbers of an option and of those under it.
    #[inline]
    pub fn subtree(&self, option: OptionId) -> Range<u32> {
        option.0..self.ends[option.at()]
    }

    /// An option, and then those that it is under.
    pub fn path(&self, option: OptionId) -> impl Iterator<Item = OptionId> {
        std::iter::successors(Some(option), |&own| self.parent(self.choice_of(own)))
    }

    /// The choice at the top that an option belongs to, or lies under.
    pub fn top_of(&self, option: OptionId) -> usize {
        self.choice_of(self.path(option).last().unwrap_or(option))
    }

    /// Whether no repair takes both options.
    pub fn exclude_each_other(&self, one: OptionId, other: OptionId) -> bool {
        let are_rivals = |a: OptionId, b: OptionId| a != b && self.choice_of(a) == self.choice_of(b);
        self.path(one).any(|a| self.path(other).any(|b| are_rivals(a, b)))
    }
}
