//! The supports or the blocks of one fact, listed in full and kept minimal, for people to read.
//! They are taken from Rules(I, F), for denial constraints, acyclic full TGDs and one JD a relation.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::definition::{Claim, Definition, Path};
use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::Result;

/// Given facts that are to be present, and perhaps one other fact that is to be absent.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Block {
    pub present: BTreeSet<Node>,
    pub absent: Option<Node>,
}

pub struct Lister<'a> {
    theory: &'a Theory,
    budget: &'a Budget,
    definition: Definition<'a>,
    known: HashMap<(Claim, Path), Vec<Block>>,
}

impl<'a> Lister<'a> {
    pub fn new(theory: &'a Theory, budget: &'a Budget) -> Lister<'a> {
        Lister { theory, budget, definition: Definition::new(theory, true), known: HashMap::default() }
    }

    /// A repair has the fact exactly if it has all of one of these. None has an `absent` part.
    pub fn supports(&mut self, fact: Node) -> Result<Vec<Block>> {
        self.list(self.definition.support(fact), Path::START, fact)
    }

    /// A repair lacks the fact exactly if it has all the `present` of one of these, and not its `absent`.
    pub fn blocks(&mut self, fact: Node) -> Result<Vec<Block>> {
        self.list(self.definition.block(fact), Path::START, fact)
    }

    /// `blocked` is the fact whose block the claim is part of.
    fn list(&mut self, claim: Claim, path: Path, blocked: Node) -> Result<Vec<Block>> {
        let (path, blocked) = match claim {
            Claim::Keep(fact) => return Ok(vec![Block { present: [fact].into(), absent: None }]),
            Claim::Avoid(fact) => return Ok(vec![Block { present: [].into(), absent: Some(fact) }]),
            Claim::Support(fact) | Claim::Block(fact) => (path.without_links(), fact),
            _ => return self.each_way(claim, path, blocked),
        };
        if !self.known.contains_key(&(claim, path)) {
            let found = self.each_way(claim, path, blocked)?;
            self.known.insert((claim, path), found);
        }
        Ok(self.known[&(claim, path)].clone())
    }

    fn each_way(&mut self, claim: Claim, mut path: Path, blocked: Node) -> Result<Vec<Block>> {
        let (theory, mark, mut found) = (self.theory, self.definition.mark(), Vec::new());
        // What a JD derives without the blocked fact is there anyway, and so has a support.
        let is_idle = |way: usize| matches!(claim, Claim::Follows(fact) if way > 0 && !theory.body(theory.makers(fact)[way - 1]).contains(&blocked));
        for way in (0..self.definition.ways(claim, &mut path)).filter(|&way| !is_idle(way)) {
            let mut parts = Vec::new();
            let Some(path) = self.definition.unfold(claim, way, path, &mut parts) else { continue };
            found.extend(parts.into_iter().try_fold(vec![Block::default()], |product, part| {
                let blocks = self.list(part, path, blocked)?;
                self.product(&product, &blocks)
            })?);
        }
        self.definition.undo(mark);
        self.minimal(found)
    }

    fn product(&self, these: &[Block], those: &[Block]) -> Result<Vec<Block>> {
        // A set costs about as much memory as thirty rows.
        self.budget
            .admit(these.len().saturating_mul(those.len()).saturating_mul(30), "the list of supports")?;
        let both =
            |a: &Block, b: &Block| Block { present: &a.present | &b.present, absent: a.absent.or(b.absent) };
        self.minimal(these.iter().flat_map(|a| those.iter().map(move |b| both(a, b))).collect())
    }

    fn minimal(&self, mut blocks: Vec<Block>) -> Result<Vec<Block>> {
        let size = |block: &Block| block.present.len() + usize::from(block.absent.is_some());
        blocks.sort_by(|a, b| (size(a), a).cmp(&(size(b), b)));
        blocks.dedup();
        let mut kept: Vec<Block> = Vec::new();
        for block in blocks {
            self.budget.check()?;
            let mut smaller = kept.iter().take_while(|other| size(other) < size(&block));
            if !smaller.any(|other| {
                other.present.is_subset(&block.present)
                    && other.absent.is_none_or(|fact| block.absent == Some(fact))
            }) {
                kept.push(block);
            }
        }
        Ok(kept)
    }
}
