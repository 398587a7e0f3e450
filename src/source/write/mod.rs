//! Writes CSV cells, and the folder that holds a repair.
//!
//! Reading what was written gives the same facts.

mod cell;
mod changes;
mod edits;
mod folder;
mod formulas;
mod manifest;
mod relation;
mod staging;
#[cfg(test)]
mod tests;

pub use changes::{ChangeColumns, Changes, RecordedChange};
pub use folder::{Destination, holds_edits, holds_repair, read_folder, write_folder};
pub use formulas::FormulaEscaper;
pub use relation::{Contents, NewValue};
