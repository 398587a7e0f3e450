//! The paper's Supp and Block of one fact, listed in full and kept minimal, for people to read.
//! They are taken from Rules(I, F), for denial constraints, acyclic full TGDs and one JD a relation.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::budget::Budget;
use crate::conflict::{Node, RuleId, Theory};
use crate::error::Result;
use crate::program::Shape;

/// Given facts that are to be present, and perhaps one other fact that is to be absent.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Block {
    pub present: BTreeSet<Node>,
    pub absent: Option<Node>,
}

pub struct Supports<'a> {
    theory: &'a Theory,
    budget: &'a Budget,
    supports: HashMap<(Node, bool), Vec<Block>>,
    blocks: HashMap<Node, Vec<Block>>,
}

impl<'a> Supports<'a> {
    pub fn new(theory: &'a Theory, budget: &'a Budget) -> Supports<'a> {
        Supports { theory, budget, supports: HashMap::default(), blocks: HashMap::default() }
    }

    /// A repair has the fact exactly if it has all of one of these. None has an `absent` part.
    pub fn supports(&mut self, fact: Node) -> Result<Vec<Block>> {
        self.supports_by(fact, true)
    }

    fn is_join(&self, rule: RuleId) -> bool {
        self.theory.origin(rule).shape == Shape::JoinDependency
    }

    /// By the weaving lemma, the body of a JD rule needs no JD rule of its own.
    fn supports_by(&mut self, fact: Node, may_join: bool) -> Result<Vec<Block>> {
        if self.theory.is_given(fact) {
            return Ok(vec![Block { present: [fact].into(), absent: None }]);
        }
        if let Some(known) = self.supports.get(&(fact, may_join)) {
            return Ok(known.clone());
        }
        let (theory, mut found) = (self.theory, Vec::new());
        for &rule in theory.makers(fact) {
            if may_join || !self.is_join(rule) {
                found.extend(self.supports_of_all(theory.body(rule).iter().copied(), !self.is_join(rule))?);
            }
        }
        let found = self.minimal(found)?;
        self.supports.insert((fact, may_join), found.clone());
        Ok(found)
    }

    fn supports_of_all(
        &mut self,
        mut facts: impl Iterator<Item = Node>,
        may_join: bool,
    ) -> Result<Vec<Block>> {
        facts.try_fold(vec![Block::default()], |product, fact| {
            let supports = self.supports_by(fact, may_join)?;
            self.product(&product, &supports)
        })
    }

    /// A repair lacks the fact exactly if it has all the `present` of one of these, and not its `absent`.
    pub fn blocks(&mut self, fact: Node) -> Result<Vec<Block>> {
        let theory = self.theory;
        if !theory.is_given(fact) {
            return Ok(vec![Block { present: BTreeSet::new(), absent: Some(fact) }]);
        }
        if let Some(known) = self.blocks.get(&fact) {
            return Ok(known.clone());
        }

        // What the fact brings with it through its relation's JD, and with the help of which others.
        let mut brought: HashMap<Node, Vec<Block>> = [(fact, vec![Block::default()])].into_iter().collect();
        for rule in theory
            .readers(fact)
            .filter(|&rule| self.is_join(rule) && theory.heads(rule) != [fact])
            .collect::<Vec<_>>()
        {
            let helpers = self
                .supports_of_all(theory.body(rule).iter().copied().filter(|&other| other != fact), false)?;
            brought.entry(theory.heads(rule)[0]).or_default().extend(helpers);
        }
        let mut found = Vec::new();
        for (&other, helpers) in &brought {
            if !theory.is_given(other) {
                found.extend(helpers.iter().map(|block| Block { absent: Some(other), ..block.clone() }));
            }
            for rule in theory.readers(other).filter(|&rule| !self.is_join(rule)).collect::<Vec<_>>() {
                let mut blocks = helpers.clone();
                for &beside in theory.body(rule).iter().filter(|&&beside| beside != other) {
                    let ways =
                        [self.supports(beside)?, brought.get(&beside).cloned().unwrap_or_default()].concat();
                    blocks = self.product(&blocks, &ways)?;
                }
                if let [head] = theory.heads(rule) {
                    let beyond = self.blocks(*head)?;
                    blocks = self.product(&blocks, &beyond)?;
                }
                found.extend(blocks);
            }
        }
        let found = self.minimal(found)?;
        self.blocks.insert(fact, found.clone());
        Ok(found)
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
