//! Rows of values, stored by column.

use std::sync::Arc;

use super::Value;

/// Shared, so that passing a column on unchanged copies nothing.
pub type Column = Arc<Vec<Value>>;

/// Every column has `len` cells. A table without columns still has a length.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub columns: Vec<Column>,
    pub len: usize,
}
