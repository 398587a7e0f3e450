//! The scalar functions in SQL, given their arguments in SQL.
//!
//! Each has the value that the local evaluator gives, null included, or stops the statement. An engine's
//! own function is used only on the arguments for which it is known to agree.

mod call;
mod dates;
mod numbers;
mod operand;
mod pattern;
mod signature;
mod text;

pub use call::apply;
pub use operand::Operand;
pub use signature::{argument_kind, kind_of, spreads_null};
