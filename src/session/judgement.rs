//! The verdict on a candidate repair, as the library hands it out.

use super::{Fact, Improvement, Repair, Violation};

/// Whether a candidate is a repair.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Judgement {
    /// It is one.
    Repair,
    /// It breaks constraints.
    Inconsistent(Vec<Violation>),
    /// It makes these changes, which the policies of their relations or subset semantics forbid.
    Forbidden(Repair),
    /// It meets a foreign key by inserting into the parent, which no repair does. It holds those insertions.
    InventsParents(Repair),
    /// These changes give a consistent database too, and they are a strict subset of its own.
    /// Under cardinality semantics they are just fewer, and under majority semantics they cost fewer rows.
    /// Under [`Semantics::Cells`](crate::Semantics::Cells) they are those of a repair, which deletes and inserts less.
    NotMinimal(Repair),
    /// It would be a repair, but for the preferences.
    NotPreferred(Improvement),
    /// Under [`Semantics::Cells`](crate::Semantics::Cells), no repair deletes these given rows, and it has none of their
    /// cheapest versions. Each row comes with one of those.
    LacksRows(Vec<(Fact, Fact)>),
    /// Under that semantics, it has these facts, which no row can become and no repair inserts.
    InventsFacts(Vec<Fact>),
    /// Under that semantics, it settles tied votes in ways that do not go together, as these facts of it show.
    MixesTies(Vec<Fact>),
}
