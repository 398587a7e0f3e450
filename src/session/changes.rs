//! The changes that a repair makes, as one list. Every front end and every format takes them from here.

use super::edits::{Edit, Merge};
use super::facts::Fact;
use super::repaired::{CellRepair, Repair};
use crate::source::write;

/// A repair of either kind.
pub enum AnyRepair {
    Rows(Repair),
    Cells(CellRepair),
}

/// The edits of a repair, then its merges, its deletions, its insertions and the facts that it derives.
///
/// A list is either *by fact*, with an entry for each fact that is deleted, or *by row*, with an entry for each
/// row that is left out of the repaired tables. Only a list by row tells repeats from other changes.
pub struct ChangeList<'a> {
    edits: &'a [Edit],
    merges: &'a [Merge],
    deletions: Deletions<'a>,
    insertions: &'a [Fact],
    derived: &'a [Fact],
}

enum Deletions<'a> {
    Facts(&'a [Fact]),
    Rows(Vec<LeftOutRow>),
}

/// A row that a repair deletes, or leaves out as a repeat.
pub struct LeftOutRow {
    pub fact: Fact,
    pub number: u32,
    pub is_repeat: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ChangeKind {
    Edit,
    Merge,
    /// A row is left out because an earlier one has the same key and the same values.
    Repeat,
    Delete,
    Insert,
    Derive,
}

/// One entry of a list of changes.
pub struct Change<'a> {
    pub kind: ChangeKind,
    /// The fact as it was given, or the fact that is inserted.
    pub fact: &'a Fact,
    /// The file and the line of the row. An insertion has none.
    pub source: Option<(&'a str, usize)>,
    pub edit: Option<&'a Edit>,
    /// For a merge, the file and the line of the row that stands for both.
    pub target: Option<(&'a str, usize)>,
    /// For an edit or a merge, the number of the constraint that calls for it.
    pub constraint: Option<usize>,
}

impl AnyRepair {
    /// The repair as the public API has it, whatever its kind.
    pub(super) fn into_repair(self) -> Repair {
        match self {
            AnyRepair::Rows(repair) => repair,
            AnyRepair::Cells(CellRepair { edit, merge, delete, insert, derive }) => {
                Repair { delete, insert, derive, edit, merge }
            }
        }
    }

    pub fn edits(&self) -> &[Edit] {
        if let AnyRepair::Cells(repair) = self { &repair.edit } else { &[] }
    }

    pub fn merges(&self) -> &[Merge] {
        if let AnyRepair::Cells(repair) = self { &repair.merge } else { &[] }
    }

    pub fn deletions(&self) -> &[Fact] {
        let (AnyRepair::Rows(Repair { delete, .. }) | AnyRepair::Cells(CellRepair { delete, .. })) = self;
        delete
    }

    pub fn insertions(&self) -> &[Fact] {
        let (AnyRepair::Rows(Repair { insert, .. }) | AnyRepair::Cells(CellRepair { insert, .. })) = self;
        insert
    }

    pub fn derived(&self) -> &[Fact] {
        let (AnyRepair::Rows(Repair { derive, .. }) | AnyRepair::Cells(CellRepair { derive, .. })) = self;
        derive
    }

    pub fn changes_by_fact(&self) -> ChangeList<'_> {
        self.changes(Deletions::Facts(self.deletions()))
    }

    pub(super) fn changes_by_row(&self, left_out: Vec<LeftOutRow>) -> ChangeList<'_> {
        self.changes(Deletions::Rows(left_out))
    }

    fn changes<'a>(&'a self, deletions: Deletions<'a>) -> ChangeList<'a> {
        ChangeList {
            edits: self.edits(),
            merges: self.merges(),
            deletions,
            insertions: self.insertions(),
            derived: self.derived(),
        }
    }
}

impl<'a> ChangeList<'a> {
    /// The list by fact of some deletions and insertions.
    pub fn of_facts(deletions: &'a [Fact], insertions: &'a [Fact]) -> ChangeList<'a> {
        ChangeList {
            edits: &[],
            merges: &[],
            deletions: Deletions::Facts(deletions),
            insertions,
            derived: &[],
        }
    }

    /// The list by fact of a repair as the public API has it.
    pub fn of_rows(repair: &'a Repair) -> ChangeList<'a> {
        let Repair { delete, insert, derive, edit, merge } = repair;
        ChangeList { edits: edit, merges: merge, derived: derive, ..ChangeList::of_facts(delete, insert) }
    }

    pub fn is_by_row(&self) -> bool {
        matches!(self.deletions, Deletions::Rows(_))
    }

    /// Where the edits, the merges, the deletions, the insertions and the derived facts are in the list.
    pub fn sections(&self) -> [std::ops::Range<usize>; 5] {
        let deletions = match &self.deletions {
            Deletions::Facts(facts) => facts.len(),
            Deletions::Rows(rows) => rows.len(),
        };
        let first_merge = self.edits.len();
        let first_deletion = first_merge + self.merges.len();
        let first_insertion = first_deletion + deletions;
        let first_derived = first_insertion + self.insertions.len();
        [
            0..first_merge,
            first_merge..first_deletion,
            first_deletion..first_insertion,
            first_insertion..first_derived,
            first_derived..first_derived + self.derived.len(),
        ]
    }

    pub fn len(&self) -> usize {
        let [.., derived] = self.sections();
        derived.end
    }

    /// Entries are made when they are asked for, so that a long list can be written on all threads.
    pub fn get(&self, at: usize) -> Change<'_> {
        let [_, merges, deletions, insertions, derived] = self.sections();
        if at < merges.start {
            let edit = &self.edits[at];
            let change = Change::new(ChangeKind::Edit, edit.fact(), Some(edit.source()));
            Change { edit: Some(edit), constraint: Some(edit.constraint), ..change }
        } else if at < deletions.start {
            let merge = &self.merges[at - merges.start];
            let kind =
                if merge.is_repeat && self.is_by_row() { ChangeKind::Repeat } else { ChangeKind::Merge };
            let change = Change::new(kind, merge.fact(), Some(merge.source()));
            Change { target: Some(merge.target()), constraint: Some(merge.constraint), ..change }
        } else if at < insertions.start {
            self.deletion(at - deletions.start)
        } else if at < derived.start {
            Change::new(ChangeKind::Insert, &self.insertions[at - insertions.start], None)
        } else {
            Change::new(ChangeKind::Derive, &self.derived[at - derived.start], None)
        }
    }

    fn deletion(&self, at: usize) -> Change<'_> {
        match &self.deletions {
            Deletions::Facts(facts) => Change::new(ChangeKind::Delete, &facts[at], facts[at].source()),
            Deletions::Rows(rows) => {
                let LeftOutRow { fact, number, is_repeat } = &rows[at];
                let kind = if *is_repeat { ChangeKind::Repeat } else { ChangeKind::Delete };
                Change::new(kind, fact, Some(fact.source_of_row(*number as usize)))
            }
        }
    }
}

impl ChangeKind {
    /// Whether the fact is one that was not given.
    pub fn adds_a_fact(self) -> bool {
        matches!(self, ChangeKind::Insert | ChangeKind::Derive)
    }

    pub fn name(self) -> &'static str {
        match self {
            ChangeKind::Edit => "edit",
            ChangeKind::Merge => "merge",
            ChangeKind::Repeat => "repeat",
            ChangeKind::Delete => "delete",
            ChangeKind::Insert => "insert",
            ChangeKind::Derive => "derive",
        }
    }
}

impl<'a> Change<'a> {
    fn new(kind: ChangeKind, fact: &'a Fact, source: Option<(&'a str, usize)>) -> Change<'a> {
        Change { kind, fact, source, edit: None, target: None, constraint: None }
    }

    /// The name of the constraint or, if it has none, its text.
    pub fn constraint_caption(&self) -> Option<&'a str> {
        self.constraint.map(|number| self.fact.constraint(number).caption())
    }

    /// The change as the writer of a repair's folder takes it.
    pub(super) fn for_folder(self) -> write::RecordedChange<'a> {
        write::RecordedChange {
            kind: self.kind.name(),
            relation: self.fact.relation(),
            place: self.source,
            values: self.edit.is_none().then(|| self.fact.codes().collect()),
            edit: self.edit.map(|edit| (edit.column(), edit.codes())),
            target: self.target,
            constraint: self.constraint_caption().unwrap_or_default(),
            donor: self.edit.and_then(Edit::donor),
            votes: self.edit.and_then(Edit::votes),
            decided_by: self.edit.map_or("", |edit| edit.decided_by().name()),
            statement: "",
        }
    }
}
