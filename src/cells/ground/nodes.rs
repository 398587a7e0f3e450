//! What the facts of the theory of cell repairs stand for.

use crate::cells::choices::OptionId;
use crate::cells::edited::CellEdits;
use crate::conflict::Node;

/// All the cell repairs of a database, beside the theory whose repairs they are.
pub struct CellRepairs {
    pub edits: CellEdits,
    pub nodes: CellNodes,
}

pub struct CellNodes {
    pub(super) first_option: u32,
    /// For each relation, some of its given rows, in ascending order, each with the facts of its versions. A repair
    /// deletes the row if it has none of them, and never deletes the other rows. It is empty if it is not edited.
    pub deletable: Vec<Vec<(u32, Node)>>,
}

impl CellNodes {
    #[inline]
    pub fn of_option(&self, option: OptionId) -> Node {
        Node(self.first_option + option.0)
    }

    /// The option that a fact stands for, if it stands for one.
    pub fn option(&self, fact: Node) -> Option<OptionId> {
        fact.0.checked_sub(self.first_option).map(OptionId)
    }
}
