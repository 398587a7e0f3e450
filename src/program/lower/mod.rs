//! From syntax to checked formulas: resolves names, scopes variables and gathers type constraints.

mod atom;
mod formula;
mod groups;
mod scope;
mod term;

pub use atom::place;
pub use groups::LoweredHead;
pub use scope::Lowering;
