//! A file that we wrote, about which nothing is left to detect.

use super::Notation;

/// All that it takes to get the same facts from a CSV file again.
#[derive(Clone, Debug)]
pub struct Stored {
    pub delimiter: u8,
    pub trim: bool,
    pub null: Vec<String>,
    pub columns: Vec<StoredColumn>,
}

#[derive(Clone, Debug)]
pub struct StoredColumn {
    pub name: String,
    /// The column's place in the file, from 0.
    pub position: usize,
    /// What the header has in that place.
    pub heading: String,
    /// `None` if the column has no values.
    pub notation: Option<Notation>,
}
