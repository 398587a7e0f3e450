//! The rows that an FD would mend, if the vote of a key did not hold them to their own values.

use super::edited::EditedRelation;
use super::open::OpenCells;
use crate::table::Value;

/// A row that loses the vote of an FD, wins that of a key on the same column, and so has a cell emptied.
pub struct HeldRow {
    pub row: usize,
    /// The numbers of the two constraints.
    pub key: usize,
    pub fd: usize,
}

impl EditedRelation {
    /// In the order of the rows.
    pub fn rows_held_by_key(&self) -> Vec<HeldRow> {
        let votes = &self.votes;
        let all = &votes.dependencies.all;
        let (keys, fds): (Vec<usize>, Vec<usize>) = (0..all.len()).partition(|&number| all[number].is_key);
        if keys.is_empty() || fds.is_empty() {
            return Vec::new();
        }
        let open = OpenCells::of(self);
        let mut values = Vec::new();
        let mut found = Vec::new();
        for fd in fds {
            let column = all[fd].right[0];
            let left =
                votes.dependencies.left_of(fd).iter().flat_map(|&term| votes.dependencies.expr(term).vars());
            let columns: Vec<usize> = left.map(|var| var.0).chain([column]).collect();
            for row in votes.dissenters(fd).iter().map(|&row| row as usize) {
                let given: Vec<Value> = votes.terms.row(row).collect();
                let is_emptied = |&column: &usize| {
                    open.possible_values(row, column, &mut values);
                    !given[column].is_null() && values.contains(&Value::NULL)
                };
                let holds = |&&key: &&usize| {
                    let vote =
                        all[key].right.contains(&column).then(|| votes.binding(key, row, &given)).flatten();
                    vote.is_some_and(|vote| {
                        votes.winners(vote).len() == 1 && votes.winner_like(vote, &given).is_some()
                    })
                };
                if columns.iter().any(is_emptied)
                    && let Some(&key) = keys.iter().find(holds)
                {
                    found.push(HeldRow { row, key: all[key].constraint, fd: all[fd].constraint });
                }
            }
        }
        found.sort_by_key(|held| held.row);
        found.dedup_by_key(|held| held.row);
        found
    }
}
