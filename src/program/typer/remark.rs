//! Remarks: parts of a statement that are valid, but unlikely to be what its author means.

use crate::error::Span;

#[derive(Clone, Debug)]
pub enum Remark {
    /// A comparison with `null`, which is never true.
    NullCompared(Span),
    /// An `in` that lists `null`, which matches nothing.
    NullListed(Span),
    /// A column of undeclared text is compared or ordered. That misleads if its cells are mostly numbers or
    /// dates.
    TextCompared { relation: String, column: String, reason: String },
    /// Times that had an offset are put into days, months or the like. The text is from [`Typing::offset`].
    ///
    /// [`Typing::offset`]: crate::program::Typing::offset
    CalendarOfOffset(String),
}
