//! Constraints that the data suggests.

/// What `suggest` finds.
pub struct Suggestions {}

/// One constraint.
pub struct Suggestion {}
