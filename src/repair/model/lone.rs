//! The models of all the lone groups, in flat arrays. Under keys nearly every component is one, and there
//! can be millions.
//!
//! A group is *lone* if nothing else bears on its facts. A repair then keeps exactly one of its classes,
//! whole, and any class will do.

use crate::conflict::{Node, Theory, Use};

/// A class of a lone group.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Class {
    pub group: u32,
    pub node: Node,
}

#[derive(Clone, Copy)]
pub struct LoneGroups<'s> {
    theory: &'s Theory,
    /// For each group of the theory, or empty if none counts as lone.
    is_lone: &'s [bool],
}

impl<'s> LoneGroups<'s> {
    pub fn new(theory: &'s Theory, is_lone: &'s [bool]) -> LoneGroups<'s> {
        LoneGroups { theory, is_lone }
    }

    pub fn contains(self, group: u32) -> bool {
        self.is_lone.get(group as usize) == Some(&true)
    }

    pub fn iter(self) -> impl Iterator<Item = u32> + 's {
        (0..self.is_lone.len() as u32).filter(move |&group| self.contains(group))
    }

    /// How many repairs a lone group has.
    #[inline]
    pub fn class_count(self, group: u32) -> usize {
        self.theory.classes(group).len()
    }

    /// The class of a fact that is in a lone group.
    #[inline]
    pub fn class_of(self, fact: Node) -> Option<Class> {
        if self.is_lone.is_empty() {
            return None;
        }
        let node = if let [Use::Gate(gate)] = self.theory.uses(fact) { *gate } else { fact };
        let [Use::Group(group)] = *self.theory.uses(node) else { return None };
        self.is_lone[group as usize].then_some(Class { group, node })
    }

    /// Whether every repair keeps one of these classes, because they include all those of some group.
    /// They must ascend, and be distinct.
    pub fn are_covered_by(self, classes: &[Class]) -> bool {
        let mut by_group = classes.chunk_by(|a, b| a.group == b.group);
        by_group.any(|classes| classes.len() == self.class_count(classes[0].group))
    }
}
