//! Leaving out the keys and FDs that others imply.

use super::finding::Proposal;

/// An FD with one column on the right or, if `right` is `None`, a key.
#[derive(Clone, PartialEq)]
pub struct Arrow {
    pub left: Vec<usize>,
    pub right: Option<usize>,
}

impl Arrow {
    pub fn of_key(proposal: &Proposal) -> Arrow {
        let Proposal::Key { columns, .. } = proposal else { unreachable!("the proposal is a key") };
        Arrow { left: columns.clone(), right: None }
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
    implies(known.iter(), &Arrow::of_key(key))
}

/// Drops each FD in turn, from the last, if those that remain imply it.
pub fn minimise<T>(found: &mut Vec<(Arrow, T)>, known: &[Arrow]) {
    for at in (0..found.len()).rev() {
        let others = found[..at].iter().chain(&found[at + 1..]).map(|(arrow, _)| arrow);
        if implies(known.iter().chain(others), &found[at].0) {
            found.remove(at);
        }
    }
}
