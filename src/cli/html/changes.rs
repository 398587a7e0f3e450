//! What a repair changes, as the report lists it and as it marks the rows of the conflicts.

use foldhash::{HashMap, HashSet};
use serde::Serialize;

use super::{CELL_LENGTH, Subject, fair_share, shown};
use crate::conflict::Place;
use crate::session::{Edit, Fact, Merge};
use crate::syntax::abridged;

const MOST_CHANGES: usize = 20_000;

#[derive(Default)]
pub struct Changes<'a> {
    is_repair: bool,
    edit: &'a [Edit],
    merge: &'a [Merge],
    delete: &'a [Fact],
    insert: &'a [Fact],
    /// By fact and column.
    pub edited: HashMap<(Place, usize), &'a Edit>,
    pub deleted: HashSet<Place>,
}

#[derive(Serialize)]
pub struct Included<'a> {
    total: usize,
    items: Vec<Change<'a>>,
}

#[derive(Default, Serialize)]
struct Change<'a> {
    kind: &'static str,
    at: Option<(&'a str, usize)>,
    column: Option<&'a str>,
    from: Option<String>,
    to: Option<String>,
    rule: Option<usize>,
}

impl<'a> Changes<'a> {
    pub fn of(subject: Subject<'a>) -> Changes<'a> {
        let (edit, merge, delete, insert): (&[Edit], &[Merge], _, _) = match subject {
            Subject::Check(_) => return Changes::default(),
            Subject::Rows(it) => (&[], &[], &it.delete, &it.insert),
            Subject::Cells(it) => (&it.edit, &it.merge, &it.delete, &it.insert),
        };
        let edited = edit.iter().map(|edit| ((edit.fact().place, edit.column), edit)).collect();
        let deleted = delete.iter().map(|fact| fact.place).collect();
        Changes { is_repair: true, edit, merge, delete, insert, edited, deleted }
    }

    /// The first of each kind. A check has none.
    pub fn included(&self) -> Option<Included<'a>> {
        let counts = [self.edit.len(), self.merge.len(), self.delete.len(), self.insert.len()];
        let most = fair_share(&counts, MOST_CHANGES);
        let edits = self.edit.iter().take(most).map(|it| {
            let [from, to] = it.data().map(|datum| shown(&datum));
            Change {
                kind: "edit",
                at: Some(it.source()),
                column: Some(it.column()),
                from,
                to,
                rule: Some(it.constraint),
            }
        });
        let merges = self.merge.iter().take(most).map(|it| {
            let to = Some(format!("into {}:{}", it.target().0, it.target().1));
            Change {
                kind: "merge",
                at: Some(it.source()),
                to,
                rule: Some(it.constraint),
                ..Change::default()
            }
        });
        let spelt = |fact: &Fact| Some(abridged(&fact.to_string(), CELL_LENGTH));
        let deletions = self.delete.iter().take(most);
        let deletions = deletions.map(|it| Change {
            kind: "delete",
            at: it.source(),
            from: spelt(it),
            ..Change::default()
        });
        let insertions = self.insert.iter().take(most).map(|it| Change {
            kind: "insert",
            to: spelt(it),
            ..Change::default()
        });
        let items = edits.chain(merges).chain(deletions).chain(insertions).collect();
        self.is_repair.then_some(Included { total: counts.iter().sum(), items })
    }
}
