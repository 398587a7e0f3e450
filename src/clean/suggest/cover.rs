//! Leaving out the keys, FDs and MVDs that others imply.

use super::columns::ColumnSet;
use super::finding::Proposal;

/// An FD with one column on the right or, if `right` is `None`, a key.
#[derive(Clone, PartialEq)]
pub struct Arrow {
    pub left: Vec<usize>,
    pub right: Option<usize>,
}

impl Arrow {
    /// The arrows of a key or an FD. Other proposals have none.
    pub fn all_of(proposal: &Proposal) -> Vec<Arrow> {
        match proposal {
            Proposal::Key { columns, .. } => vec![Arrow { left: columns.clone(), right: None }],
            Proposal::Fd { left, right, .. } => {
                right.iter().map(|&at| Arrow { left: left.clone(), right: Some(at) }).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// Whether the known keys and FDs imply another, by Armstrong's axioms. A key follows only from a key.
pub fn implies<'a>(known: impl Iterator<Item = &'a Arrow> + Clone, arrow: &Arrow) -> bool {
    let mut closure = arrow.left.clone();
    loop {
        if arrow.right.is_some_and(|right| closure.contains(&right)) {
            return true;
        }
        let applies = |known: &&Arrow| {
            known.right.is_none_or(|right| !closure.contains(&right))
                && known.left.iter().all(|column| closure.contains(column))
        };
        let Some(next) = known.clone().find(applies) else { return false };
        match next.right {
            Some(right) => closure.push(right),
            // The closure holds a key, which determines everything.
            None => return true,
        }
    }
}

pub fn implies_key(known: &[Arrow], key: &Proposal) -> bool {
    Arrow::all_of(key).iter().all(|arrow| implies(known.iter(), arrow))
}

/// Drops each FD in turn, from the last, if those that remain imply it.
pub fn minimise<T>(found: &mut Vec<T>, arrow: impl Fn(&T) -> &Arrow, known: &[Arrow]) {
    for at in (0..found.len()).rev() {
        let others = found[..at].iter().chain(&found[at + 1..]).map(&arrow);
        if implies(known.iter().chain(others), arrow(&found[at])) {
            found.remove(at);
        }
    }
}

/// A JD, by its parts. They cover `all` the columns of the relation.
pub struct Join(Vec<ColumnSet>);

impl Join {
    pub fn of_parts(parts: &[Vec<usize>]) -> Join {
        Join(parts.iter().map(|part| part.iter().copied().collect()).collect())
    }

    pub fn of_mvd(left: ColumnSet, right: ColumnSet, all: ColumnSet) -> Join {
        Join(vec![left.with(right), left.with(all.without(right))])
    }

    /// The JD that a key or an FD implies.
    pub fn of_arrow(arrow: &Arrow, all: ColumnSet) -> Join {
        let left = ColumnSet::from_iter(arrow.left.iter().copied());
        match arrow.right {
            Some(right) => Join::of_mvd(left, ColumnSet::from_iter([right]), all),
            None => Join(all.iter().map(|column| left.with(ColumnSet::from_iter([column]))).collect()),
        }
    }

    /// Splits a set of columns into the pieces that no part connects.
    fn split(&self, block: ColumnSet) -> Vec<ColumnSet> {
        let mut pieces: Vec<ColumnSet> = Vec::new();
        for part in self.0.iter().map(|part| part.among(block)).filter(|part| !part.is_empty()) {
            let joined = pieces.extract_if(.., |piece| piece.meets(part)).fold(part, ColumnSet::with);
            pieces.push(joined);
        }
        pieces
    }
}

/// Whether the known JDs imply `left ->> right`. By Beeri's algorithm they split the other columns into the blocks
/// of the dependency basis, and the right side must be made of whole blocks.
pub fn implies_mvd(known: &[Join], left: ColumnSet, right: ColumnSet, all: ColumnSet) -> bool {
    let mut blocks = vec![all.without(left)];
    while let Some(block) = blocks.pop() {
        if right.includes(block) || !right.meets(block) {
            continue;
        }
        match known.iter().map(|join| join.split(block)).find(|pieces| pieces.len() > 1) {
            Some(pieces) => blocks.extend(pieces),
            None => return false,
        }
    }
    true
}
