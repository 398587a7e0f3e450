//! What is left of a model when it gives up all that ranks below some fact and can go freely.
//!
//! A fact can go freely if it heads no rule. The facts under a gate or in a group are of one relation, so
//! sorted by rank those that are left are a prefix, and one ladder of disjunctions serves every rank.

use foldhash::HashMap;

use super::encode::Encoding;
use super::sat::Lit;
use crate::conflict::{Node, Rank, Theory};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Set {
    Node(Node),
    Group(u32),
}

/// For each rank in a set, from the best, that the set has a fact of that rank or better, or one that cannot go.
#[derive(Default)]
pub struct Ladders(HashMap<Set, Vec<(Option<Rank>, Lit)>>);

impl Ladders {
    /// That the set still has a fact, once those below `rank` have gone.
    pub fn withstands(&mut self, theory: &Theory, encoding: &mut Encoding, set: Set, rank: Rank) -> Lit {
        let stays = |own: Option<Rank>| own.is_none_or(|own| !theory.clauses.ranks.is_above(rank, own));
        let gone = encoding.sat.constant(false);
        if let Set::Node(fact) = set
            && theory.is_fact(fact)
        {
            return if stays(free_rank(theory, fact)) { encoding.nodes[fact.at()] } else { gone };
        }
        let ladder = self.0.entry(set).or_insert_with(|| ladder(theory, encoding, set));
        ladder[..ladder.partition_point(|&(own, _)| stays(own))].last().map_or(gone, |&(_, lit)| lit)
    }
}

/// The rank of a fact that can go freely.
fn free_rank(theory: &Theory, fact: Node) -> Option<Rank> {
    Some(theory.rank(fact)).filter(|&rank| rank != Rank::NONE && theory.makers(fact).is_empty())
}

fn ladder(theory: &Theory, Encoding { sat, nodes, .. }: &mut Encoding, set: Set) -> Vec<(Option<Rank>, Lit)> {
    let mut pending = match set {
        Set::Node(node) => vec![node],
        Set::Group(group) => theory.classes(group).to_vec(),
    };
    let mut facts = Vec::new();
    while let Some(node) = pending.pop() {
        match theory.is_fact(node) {
            true => facts.push((free_rank(theory, node), nodes[node.at()])),
            false => pending.extend(theory.members(node)),
        }
    }
    facts.sort_unstable();
    let mut so_far = sat.constant(false);
    let step = |level: &[(Option<Rank>, Lit)]| {
        so_far = sat.or(level.iter().map(|&(_, lit)| lit).chain([so_far]));
        (level[0].0, so_far)
    };
    facts.chunk_by(|a, b| a.0 == b.0).map(step).collect()
}
