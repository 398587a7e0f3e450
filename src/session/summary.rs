//! The violations in short.

/// All of them.
pub struct Summary {}

/// Those of one constraint.
pub struct ConstraintSummary {}

/// One cell.
pub struct Suspect {}
