//! One open conflict, and the ways to settle it.

use crate::conflict::{Node, Origin, Theory};
use crate::repair::Space;
use crate::table::Lists;

/// One question about some facts of the winnowed theory.
pub struct OpenConflict {
    pub component: usize,
    /// In ascending order.
    pub facts: Vec<Node>,
    /// For each way, those of the facts that it has, in ascending order.
    pub ways: Lists<Node>,
    /// Where its rules and groups come from, perhaps with repeats.
    pub(super) origins: Vec<Origin>,
    /// Whether the ways are exactly the repairs of the component.
    pub is_whole: bool,
}

impl OpenConflict {
    /// A conflict over all the facts that some of the ways have.
    pub(super) fn among(component: usize, ways: Lists<Node>, origin: Origin) -> OpenConflict {
        let mut facts = ways.items().to_vec();
        facts.sort_unstable();
        facts.dedup();
        OpenConflict { component, facts, ways, origins: vec![origin], is_whole: false }
    }

    pub(super) fn is_open(&self) -> bool {
        !self.is_whole || self.ways.len() > 1
    }

    /// The facts that a way deletes or inserts.
    pub fn changes<'a>(&'a self, way: usize, theory: &'a Theory) -> impl Iterator<Item = Node> + 'a {
        let present = &self.ways[way];
        self.facts
            .iter()
            .copied()
            .filter(|fact| present.binary_search(fact).is_ok() != theory.is_given(*fact))
    }

    /// The numbers of the constraints that give rise to it, in ascending order. Those behind choices of cells are left out.
    pub fn constraints(&self, space: &Space) -> Vec<usize> {
        let mut origins = self.origins.clone();
        // Winnowing merges groups, so they are looked up in the rules as they were stated.
        if self.origins.contains(&Origin::WINNOWED) {
            let stated = space.unwinnowed();
            let mut classes: Vec<(u32, Node)> =
                self.facts.iter().flat_map(|&fact| stated.memberships(fact)).collect();
            classes.sort_unstable();
            classes.dedup();
            for rivals in classes.chunk_by(|a, b| a.0 == b.0).filter(|rivals| rivals.len() > 1) {
                origins.push(stated.clauses.group_origins[rivals[0].0 as usize]);
            }
        }
        origins.retain(|origin| origin.form != Origin::WINNOWED.form);
        let mut numbers: Vec<usize> = origins.iter().map(|origin| origin.constraint as usize).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}

/// Whether a component has only keys and FDs on rows, and all its repairs count. Whether a row is in a repair then
/// depends only on its rivals.
pub(super) fn is_local(component: usize, space: &Space) -> bool {
    space.cells.is_none()
        && space.components().has_only_groups(&space.theory, component)
        && space.selection_of(component).is_plain()
}
