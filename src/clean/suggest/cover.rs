//! Leaving out the keys and FDs that others imply.

use super::finding::Proposal;

/// An FD with one column on the right, or a key.
#[derive(Clone, PartialEq)]
pub struct Arrow {
    pub left: Vec<usize>,
    pub right: Option<usize>,
}

impl Arrow {
    pub fn of_key(proposal: &Proposal) -> Arrow {
        let Proposal::Key { columns, .. } = proposal else { unreachable!("it is a key") };
        Arrow { left: columns.clone(), right: None }
    }
}

/// By Armstrong's axioms. Only a key implies a key.
pub fn implies<'a>(known: impl Iterator<Item = &'a Arrow> + Clone, arrow: &Arrow) -> bool {
    let mut closure = arrow.left.clone();
    loop {
        if arrow.right.is_some_and(|right| closure.contains(&right)) {
            return true;
        }
        let adds = |it: &&Arrow| it.right.is_none_or(|right| !closure.contains(&right));
        match known.clone().filter(adds).find(|it| it.left.iter().all(|column| closure.contains(column))) {
            Some(Arrow { right: Some(right), .. }) => closure.push(*right),
            found => return found.is_some(),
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
