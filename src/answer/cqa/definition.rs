//! The paper's Supp and Block, as a grammar that is unfolded a ground rule at a time.
//!
//! A *claim* about a repair holds in one of several *ways*, and a way is a list of further claims that must
//! all hold. Unfolded to the end, a support is the facts that it keeps, and a block is the facts that it
//! keeps and those that it avoids.
//!
//! A block of a given fact argues by contradiction. It *supposes* that the repair had the fact too, follows
//! the rules from there, and ends at a violation or at a fact that the repair lacks.

use crate::conflict::{Node, RuleId, Theory, Use};
use crate::program::Shape;
use crate::table::NONE;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Claim {
    /// The repair has this fact.
    Keep(Node),
    /// The repair lacks this fact.
    Avoid(Node),
    /// The repair meets a support of this gate, or of this fact that was not given.
    Support(Node),
    /// The repair meets a block of this given fact.
    Block(Node),
    /// Adding this node to those supposed so far leads to a violation, or to a fact that the repair lacks.
    Breaks(Node),
    /// The node is in the repair, or follows from it and the supposed nodes.
    Follows(Node),
    /// A class of the group other than `class` is in the repair, or follows from it and the supposed nodes.
    Rival { group: u32, class: Node },
}

/// Whether to use the paper's weaving lemma, by which a JD never needs to be applied twice in a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Weaving {
    On,
    Off,
}

/// The derivation that led to a claim.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Path {
    /// A place in [`Definition::links`], or `NONE`.
    last_link: u32,
    /// The form of the JD that has just been applied, or `NONE`.
    last_jd: u32,
}

impl Path {
    pub const START: Path = Path { last_link: NONE, last_jd: NONE };

    /// The part of the path that bears on a support or a block, if no rules but JDs are cyclic.
    pub fn without_links(self) -> Path {
        Path { last_link: NONE, ..self }
    }
}

/// One step of a path.
#[derive(Clone, Copy, PartialEq)]
enum PathStep {
    Supposed(Node),
    Deriving(Node),
    /// A fact must really be present or absent. Nothing that was supposed before this link counts after it.
    Asserted(Claim),
}

#[derive(Clone, Copy)]
struct PathEntry {
    link: PathStep,
    /// The place of the entry before it, or `NONE`. Paths share their beginnings.
    previous: u32,
}

pub struct Definition<'t> {
    theory: &'t Theory,
    weaving: Weaving,
    links: Vec<PathEntry>,
    /// The steps spent on looking through paths.
    pub work: usize,
}

impl<'t> Definition<'t> {
    pub fn new(theory: &'t Theory, weaving: Weaving) -> Definition<'t> {
        Definition { theory, weaving, links: Vec::new(), work: 0 }
    }

    /// The claim that a node is present. A given fact is its own support (the paper's S0).
    pub fn support(&self, node: Node) -> Claim {
        if self.theory.is_given(node) { Claim::Keep(node) } else { Claim::Support(node) }
    }

    /// The claim that a fact is absent. A fact that was not given is its own block (the paper's B0).
    pub fn block(&self, fact: Node) -> Claim {
        if self.theory.is_given(fact) { Claim::Block(fact) } else { Claim::Avoid(fact) }
    }

    /// Adds a claim to its path, and gives the number of its ways. A claim that rests on itself has none.
    pub fn ways(&mut self, claim: Claim, path: &mut Path) -> usize {
        let theory = self.theory;
        let (link, ways) = match claim {
            Claim::Keep(_) | Claim::Avoid(_) => unreachable!("these claims are not unfolded"),
            Claim::Support(gate) | Claim::Follows(gate) if !theory.is_fact(gate) => {
                return theory.members(gate).len();
            }
            Claim::Follows(fact) => return 1 + theory.rules_with_head(fact).len(),
            Claim::Rival { group, .. } => return theory.classes(group).len(),
            Claim::Support(fact) => (PathStep::Asserted(claim), theory.rules_with_head(fact).len()),
            Claim::Block(_) => (PathStep::Asserted(claim), 1),
            Claim::Breaks(gate) if !theory.is_fact(gate) && self.feeds_last_jd(gate, *path) => return 0,
            Claim::Breaks(node) => {
                (PathStep::Supposed(node), theory.uses(node).len() + usize::from(theory.is_insertable(node)))
            }
        };
        if self.extend(path, link) { ways } else { 0 }
    }

    /// Adds the claims of one way to `parts`, and gives their path. It gives `None` for a way that leads
    /// nowhere.
    pub fn unfold(&mut self, claim: Claim, way: usize, path: Path, parts: &mut Vec<Claim>) -> Option<Path> {
        let theory = self.theory;
        match claim {
            Claim::Keep(_) | Claim::Avoid(_) => unreachable!("these claims are not unfolded"),
            Claim::Support(gate) if !theory.is_fact(gate) => {
                parts.push(self.support(theory.members(gate)[way]));
                Some(path)
            }
            Claim::Support(fact) => {
                self.unfold_insertion(fact, theory.rules_with_head(fact)[way], path, parts)
            }
            Claim::Block(fact) => {
                parts.push(Claim::Breaks(fact));
                Some(Path { last_jd: NONE, ..path })
            }
            Claim::Breaks(node) => self.unfold_breaks(node, way, path, parts),
            Claim::Rival { group, class } if theory.classes(group)[way] == class => None,
            Claim::Rival { group, .. } => {
                self.all_follow(&[theory.classes(group)[way]], path, parts);
                Some(path)
            }
            Claim::Follows(gate) if !theory.is_fact(gate) => {
                self.all_follow(&[theory.members(gate)[way]], path, parts);
                Some(path)
            }
            Claim::Follows(fact) if way == 0 => {
                parts.push(self.support(fact));
                Some(path)
            }
            Claim::Follows(fact) => {
                self.unfold_derivation(fact, theory.rules_with_head(fact)[way - 1], path, parts)
            }
        }
    }

    /// The paper's S1: a rule inserts the fact, since its body is supported and its other heads are blocked.
    fn unfold_insertion(&self, fact: Node, rule: RuleId, path: Path, parts: &mut Vec<Claim>) -> Option<Path> {
        let path = self.apply(rule, path)?;
        let other_heads = self.theory.heads(rule).iter().filter(|&&head| head != fact);
        parts.extend(other_heads.map(|&head| self.block(head)));
        parts.extend(self.theory.body(rule).iter().map(|&node| self.support(node)));
        Some(path)
    }

    /// There is a way for each use of the node. A fact that was not given has one more: the repair lacks it.
    fn unfold_breaks(
        &mut self,
        node: Node,
        way: usize,
        mut path: Path,
        parts: &mut Vec<Claim>,
    ) -> Option<Path> {
        let theory = self.theory;
        match theory.uses(node).get(way) {
            None => parts.push(Claim::Avoid(node)),
            Some(&Use::Gate(gate)) => parts.push(Claim::Breaks(gate)),
            Some(&Use::Group(group)) => {
                path.last_jd = NONE;
                parts.push(Claim::Rival { group, class: node });
            }
            // The paper's B1 and B2: the node completes the body of a rule whose heads, if any, are blocked.
            Some(&Use::Body(rule)) => {
                path = self.apply(rule, path)?;
                self.all_follow(theory.body(rule), path, parts);
                // Only on a cycle, such as a JD, can the block of a head depend on the supposed nodes.
                let is_cyclic = theory.origin(rule).recursive;
                for &head in theory.heads(rule) {
                    parts.push(if is_cyclic { Claim::Breaks(head) } else { self.block(head) });
                }
            }
        }
        Some(path)
    }

    /// A cyclic rule, such as a JD, derives the fact from the repair and the supposed nodes.
    fn unfold_derivation(
        &mut self,
        fact: Node,
        rule: RuleId,
        path: Path,
        parts: &mut Vec<Claim>,
    ) -> Option<Path> {
        let theory = self.theory;
        if !theory.origin(rule).recursive || theory.heads(rule).len() != 1 {
            return None;
        }
        let mut path = self.apply(rule, path)?;
        if !self.extend(&mut path, PathStep::Deriving(fact)) {
            return None;
        }
        self.all_follow(theory.body(rule), path, parts);
        Some(path)
    }

    /// A point to go back to. Going back ends the paths that were made since.
    pub fn mark(&self) -> usize {
        self.links.len()
    }

    pub fn undo(&mut self, mark: usize) {
        self.links.truncate(mark);
    }

    /// Claims that each of the nodes follows, unless it is supposed.
    fn all_follow(&mut self, nodes: &[Node], path: Path, parts: &mut Vec<Claim>) {
        for &node in nodes {
            if !self.has_link(path, PathStep::Supposed(node)) {
                parts.push(Claim::Follows(node));
            }
        }
    }

    /// The gates of a JD serve no other rule, so one reader tells whether a gate belongs to the last JD.
    fn feeds_last_jd(&self, gate: Node, path: Path) -> bool {
        self.theory
            .rules_with_body(gate)
            .next()
            .is_some_and(|rule| self.theory.origin(rule).form == path.last_jd)
    }

    /// The path after a rule is applied, unless that would apply a JD twice in a row.
    fn apply(&self, rule: RuleId, path: Path) -> Option<Path> {
        let origin = self.theory.origin(rule);
        if origin.form == path.last_jd {
            return None;
        }
        let is_woven = origin.shape == Shape::JoinDependency && self.weaving == Weaving::On;
        Some(Path { last_jd: if is_woven { origin.form } else { NONE }, ..path })
    }

    /// Adds a link to the path. It gives `false`, and adds nothing, if the path has that link already.
    fn extend(&mut self, path: &mut Path, link: PathStep) -> bool {
        if self.has_link(*path, link) {
            return false;
        }
        self.links.push(PathEntry { link, previous: path.last_link });
        path.last_link = self.links.len() as u32 - 1;
        true
    }

    fn has_link(&mut self, path: Path, wanted: PathStep) -> bool {
        let mut at = path.last_link;
        let mut length = 0;
        while let Some(entry) = self.links.get(at as usize)
            && entry.link != wanted
        {
            let hides_the_rest =
                matches!(entry.link, PathStep::Asserted(_)) && !matches!(wanted, PathStep::Asserted(_));
            at = if hides_the_rest { NONE } else { entry.previous };
            length += 1;
        }
        self.work += length / 8;
        at != NONE
    }
}
