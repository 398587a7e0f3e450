//! Tables that were handed over in memory. A frame is a copy, so nothing that its owner does later changes it.
//!
//! Its cells are never typed by their spelling, nor trimmed, and its rows count from 0.

mod load;
mod stack;
mod strays;

pub use load::load;

use super::Storage;
use crate::table::{Column, Type};

pub struct Frame {
    /// Its name in messages.
    pub shown: String,
    /// Whether its last column holds that name, so that others may be beside it in one relation.
    pub is_source: bool,
    pub columns: Vec<FrameColumn>,
    pub len: usize,
    /// What the user should hear about its types.
    pub notes: Vec<String>,
}

pub struct FrameColumn {
    pub name: String,
    /// `None` for a column of the null type.
    pub kind: Option<Type>,
    pub storage: Option<Storage>,
    pub cells: Column,
}

impl FrameColumn {
    fn has_values(&self) -> bool {
        self.cells.iter().any(|cell| !cell.is_null())
    }
}
