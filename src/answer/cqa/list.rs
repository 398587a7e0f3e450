//! The paper's Supp and Block of one fact, listed in full. Only the minimal ones are kept.
//!
//! The lists are right for denial constraints, acyclic full TGDs and one JD on a relation.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::definition::{Claim, Definition, Path, Weaving};
use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::{Error, ErrorKind, Problem, Result};

/// A listed set takes about as much memory as this many rows.
const ROWS_PER_SET: usize = 30;

/// What a support or a block asks of a repair.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Requirement {
    /// Given facts that the repair must have.
    pub present: BTreeSet<Node>,
    /// A fact, not given, that the repair must lack.
    pub absent: Option<Node>,
}

/// A repair has a fact exactly if it meets one of its supports. A support has no `absent` fact.
pub type Support = Requirement;

/// A repair lacks a fact exactly if it meets one of its blocks.
pub type Block = Requirement;

impl Requirement {
    fn size(&self) -> usize {
        self.present.len() + usize::from(self.absent.is_some())
    }

    /// A derivation avoids at most one fact, so at most one of the two has an `absent` fact.
    fn and(&self, other: &Requirement) -> Requirement {
        Requirement { present: &self.present | &other.present, absent: self.absent.or(other.absent) }
    }

    fn is_within(&self, other: &Requirement) -> bool {
        self.present.is_subset(&other.present) && self.absent.is_none_or(|fact| other.absent == Some(fact))
    }
}

pub struct Lister<'a> {
    theory: &'a Theory,
    budget: &'a Budget,
    definition: Definition<'a>,
    /// The supports and the blocks that have been listed.
    known: HashMap<(Claim, Path), Vec<Requirement>>,
    /// How many claims are being unfolded, one inside the other.
    depth: usize,
    steps_left: usize,
}

impl<'a> Lister<'a> {
    /// A lister that only the budget limits.
    pub fn new(theory: &'a Theory, budget: &'a Budget) -> Lister<'a> {
        Lister::within(theory, usize::MAX, budget)
    }

    /// A lister that fails after so many steps. It is of no use after a failure.
    pub fn within(theory: &'a Theory, steps: usize, budget: &'a Budget) -> Lister<'a> {
        let definition = Definition::new(theory, Weaving::On);
        Lister { theory, budget, definition, known: HashMap::default(), depth: 0, steps_left: steps }
    }

    pub fn supports(&mut self, fact: Node) -> Result<Vec<Support>> {
        self.list(self.definition.support(fact), Path::START, fact)
    }

    pub fn blocks(&mut self, fact: Node) -> Result<Vec<Block>> {
        self.list(self.definition.block(fact), Path::START, fact)
    }

    /// Fails if fewer steps are left, or if the time has run out.
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        let Some(left) = self.steps_left.checked_sub(steps) else {
            let problem = Problem::new("limit", "there are too many supports and blocks to list");
            return Err(Error::new(ErrorKind::Limit, problem));
        };
        self.steps_left = left;
        self.budget.check()
    }

    /// The requirements under which a claim holds. The claim is part of a block of the fact `blocked`.
    fn list(&mut self, claim: Claim, path: Path, blocked: Node) -> Result<Vec<Requirement>> {
        match claim {
            Claim::Keep(fact) => Ok(vec![Requirement { present: [fact].into(), absent: None }]),
            Claim::Avoid(fact) => Ok(vec![Requirement { present: [].into(), absent: Some(fact) }]),
            Claim::Support(node) | Claim::Block(node) => {
                let path = path.without_links();
                if !self.known.contains_key(&(claim, path)) {
                    let found = self.list_each_way(claim, path, node)?;
                    self.known.insert((claim, path), found);
                }
                Ok(self.known[&(claim, path)].clone())
            }
            Claim::Breaks(_) | Claim::Follows(_) | Claim::Rival { .. } => {
                self.list_each_way(claim, path, blocked)
            }
        }
    }

    fn list_each_way(&mut self, claim: Claim, mut path: Path, blocked: Node) -> Result<Vec<Requirement>> {
        // A deep claim costs more, so that a limit on the steps is also a limit on the stack.
        self.depth += 1;
        self.spend(self.depth)?;
        let mark = self.definition.mark();
        let mut found = Vec::new();
        for way in 0..self.definition.ways(claim, &mut path) {
            self.spend(1)?;
            if self.derives_without(blocked, claim, way) {
                continue;
            }
            let mut parts = Vec::new();
            let Some(path) = self.definition.unfold(claim, way, path, &mut parts) else { continue };
            let mut product = vec![Requirement::default()];
            for part in parts {
                let of_part = self.list(part, path, blocked)?;
                product = self.multiply(&product, &of_part)?;
            }
            found.extend(product);
        }
        self.definition.undo(mark);
        self.depth -= 1;
        self.minimal(found)
    }

    /// Whether this way derives a fact by a rule that does not use the blocked fact. Such a way adds nothing,
    /// since the derived fact is then in the repair anyway, and so has a support.
    fn derives_without(&self, blocked: Node, claim: Claim, way: usize) -> bool {
        let theory = self.theory;
        match claim {
            Claim::Follows(fact) if theory.is_fact(fact) && way > 0 => {
                let body = theory.body(theory.rules_with_head(fact)[way - 1]);
                !body.iter().any(|node| theory.members_or_self(node).contains(&blocked))
            }
            _ => false,
        }
    }

    /// The minimal ways to meet one requirement of each list.
    fn multiply(&mut self, left: &[Requirement], right: &[Requirement]) -> Result<Vec<Requirement>> {
        let count = left.len().saturating_mul(right.len());
        self.budget.admit(count.saturating_mul(ROWS_PER_SET), "the list of supports")?;
        self.spend(count)?;
        self.minimal(left.iter().flat_map(|one| right.iter().map(move |other| one.and(other))).collect())
    }

    /// Drops each requirement that includes another, and sorts the rest from the smallest.
    fn minimal(&self, mut requirements: Vec<Requirement>) -> Result<Vec<Requirement>> {
        requirements.sort_by(|a, b| (a.size(), a).cmp(&(b.size(), b)));
        requirements.dedup();
        let mut kept: Vec<Requirement> = Vec::new();
        for requirement in requirements {
            self.budget.check()?;
            let mut smaller = kept.iter().take_while(|other| other.size() < requirement.size());
            if !smaller.any(|other| other.is_within(&requirement)) {
                kept.push(requirement);
            }
        }
        Ok(kept)
    }
}
