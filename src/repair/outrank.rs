//! What is left of a model when it gives up all that ranks below some fact and can go freely.
//!
//! A fact can go freely if it heads no rule. The facts under a gate or in a group are of one relation, so
//! sorted by rank those that are left are a prefix, and one ladder of disjunctions serves every rank.

use foldhash::HashMap;

use super::encode::Encoding;
use super::sat::Lit;
use crate::conflict::{Node, Rank, Theory};

/// The facts under a node, or those of a whole group.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum FactSet {
    Node(Node),
    Group(u32),
}

/// The ladder of each set that has been asked about. Its rungs go from the best rank down.
#[derive(Default)]
pub struct Ladders(HashMap<FactSet, Vec<Rung>>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rung {
    /// `None` is for the facts that cannot go freely, which come first.
    rank: Option<Rank>,
    /// Says that the set has a fact of this rung or of an earlier one.
    lit: Lit,
}

impl Ladders {
    /// The literal that says the set still has a fact, once those below `rank` have gone.
    pub fn withstands(&mut self, theory: &Theory, encoding: &mut Encoding, set: FactSet, rank: Rank) -> Lit {
        let stays = |own: Option<Rank>| own.is_none_or(|own| !theory.clauses.ranks.is_above(rank, own));
        let gone = encoding.sat.constant(false);
        if let FactSet::Node(fact) = set
            && theory.is_fact(fact)
        {
            return if stays(free_rank(theory, fact)) { encoding.nodes[fact.at()] } else { gone };
        }
        let ladder = self.0.entry(set).or_insert_with(|| ladder(theory, encoding, set));
        let staying = &ladder[..ladder.partition_point(|rung| stays(rung.rank))];
        staying.last().map_or(gone, |rung| rung.lit)
    }
}

/// The rank of a fact that can go freely.
fn free_rank(theory: &Theory, fact: Node) -> Option<Rank> {
    let rank = theory.rank(fact);
    (rank != Rank::NONE && theory.rules_with_head(fact).is_empty()).then_some(rank)
}

fn ladder(theory: &Theory, encoding: &mut Encoding, set: FactSet) -> Vec<Rung> {
    let mut pending = match set {
        FactSet::Node(node) => vec![node],
        FactSet::Group(group) => theory.classes(group).to_vec(),
    };
    let mut facts = Vec::new();
    while let Some(node) = pending.pop() {
        if theory.is_fact(node) {
            facts.push(Rung { rank: free_rank(theory, node), lit: encoding.nodes[node.at()] });
        } else {
            pending.extend(theory.members(node));
        }
    }
    facts.sort_unstable();
    let mut ladder = Vec::new();
    let mut any_so_far = encoding.sat.constant(false);
    for level in facts.chunk_by(|a, b| a.rank == b.rank) {
        any_so_far = encoding.sat.or(level.iter().map(|fact| fact.lit).chain([any_so_far]));
        ladder.push(Rung { rank: level[0].rank, lit: any_so_far });
    }
    ladder
}
