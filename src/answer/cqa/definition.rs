//! The paper's Supp and Block, as a grammar that is unfolded a ground rule at a time.
//!
//! A claim holds in one of some ways, and a way is further claims that must all hold. Unfolded to the
//! end, a support is the facts that it keeps. A block is the facts that it keeps and those that it avoids.

use crate::conflict::{Node, RuleId, Theory, Use};
use crate::program::Shape;
use crate::table::NONE;

/// Something to show of a repair.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Claim {
    /// It has this fact.
    Keep(Node),
    /// It lacks this fact.
    Avoid(Node),
    /// It has a support of this gate, or of this fact that was not given.
    Support(Node),
    /// It has a block of this given fact.
    Block(Node),
    /// Were the node there too, with the others supposed so far, it would be no repair.
    Breaks(Node),
    /// The node is there, or would follow from those supposed.
    Follows(Node),
    /// So would another class of the group.
    Rival { group: u32, class: Node },
}

/// How a claim was reached.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Path {
    last_link: u32,
    /// The JD just applied. By the paper's weaving lemma it need not be applied twice in a row.
    last_jd: u32,
}

impl Path {
    pub const START: Path = Path { last_link: NONE, last_jd: NONE };

    /// All of it that bears on a support or a block, unless the rules are cyclic.
    pub fn without_links(self) -> Path {
        Path { last_link: NONE, ..self }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Link {
    Supposed(Node),
    Deriving(Node),
    /// A fact that must really be present or absent: nothing supposed before it counts.
    Asserted(Claim),
}

pub struct Definition<'t> {
    theory: &'t Theory,
    weaves: bool,
    /// Each with the one before it. Paths share their beginnings.
    links: Vec<(Link, u32)>,
    /// How much of them it has walked.
    pub work: usize,
}

impl<'t> Definition<'t> {
    pub fn new(theory: &'t Theory, weaves: bool) -> Definition<'t> {
        Definition { theory, weaves, links: Vec::new(), work: 0 }
    }

    /// A given fact is its own support (the paper's S0).
    pub fn support(&self, node: Node) -> Claim {
        if self.theory.is_given(node) { Claim::Keep(node) } else { Claim::Support(node) }
    }

    /// A fact that was not given is its own block (B0).
    pub fn block(&self, fact: Node) -> Claim {
        if self.theory.is_given(fact) { Claim::Block(fact) } else { Claim::Avoid(fact) }
    }

    /// Takes a claim onto its path, and says in how many ways it may hold. It has none if it rests on itself.
    pub fn ways(&mut self, claim: Claim, path: &mut Path) -> usize {
        let theory = self.theory;
        // The gates of a JD serve no other rule.
        let is_spent = |gate| theory.readers(gate).next().is_some_and(|rule| self.repeats_jd(rule, *path));
        let own = |node| usize::from(theory.is_insertable(node));
        let (link, ways) = match claim {
            Claim::Keep(_) | Claim::Avoid(_) => unreachable!("these are not unfolded"),
            Claim::Support(gate) | Claim::Follows(gate) if !theory.is_fact(gate) => {
                return theory.members(gate).len();
            }
            Claim::Follows(fact) => return 1 + theory.makers(fact).len(),
            Claim::Rival { group, .. } => return theory.classes(group).len(),
            Claim::Support(fact) => (Link::Asserted(claim), theory.makers(fact).len()),
            Claim::Block(_) => (Link::Asserted(claim), 1),
            Claim::Breaks(gate) if !theory.is_fact(gate) && is_spent(gate) => return 0,
            Claim::Breaks(node) => (Link::Supposed(node), theory.uses(node).len() + own(node)),
        };
        self.extend(path, link).map_or(0, |()| ways)
    }

    /// Adds the claims of one way to `parts` and gives their path, unless that way leads nowhere.
    pub fn unfold(&mut self, claim: Claim, way: usize, path: Path, parts: &mut Vec<Claim>) -> Option<Path> {
        let (theory, mut path) = (self.theory, path);
        match claim {
            Claim::Keep(_) | Claim::Avoid(_) => unreachable!("these are not unfolded"),
            Claim::Support(gate) if !theory.is_fact(gate) => {
                parts.push(self.support(theory.members(gate)[way]))
            }
            // S1: a rule inserts the fact, since its body is supported and no other head will do.
            Claim::Support(fact) => {
                let rule = theory.makers(fact)[way];
                self.apply(rule, &mut path)?;
                let others = theory.heads(rule).iter().filter(|&&head| head != fact);
                parts.extend(others.map(|&head| self.block(head)));
                parts.extend(theory.body(rule).iter().map(|&node| self.support(node)));
            }
            Claim::Block(fact) => {
                path.last_jd = NONE;
                parts.push(Claim::Breaks(fact));
            }
            Claim::Breaks(node) => match theory.uses(node).get(way) {
                None => parts.push(Claim::Avoid(node)),
                Some(&Use::Gate(gate)) => parts.push(Claim::Breaks(gate)),
                Some(&Use::Group(group)) => {
                    path.last_jd = NONE;
                    parts.push(Claim::Rival { group, class: node });
                }
                // B1 and B2: it completes the body of a rule whose heads, if any, are blocked.
                Some(&Use::Body(rule)) => {
                    self.apply(rule, &mut path)?;
                    self.follows(theory.body(rule), path, parts);
                    // Only on a cycle, such as a JD, can a head need the nodes supposed to be kept out.
                    let is_cyclic = theory.origin(rule).recursive;
                    let out = |&head| if is_cyclic { Claim::Breaks(head) } else { self.block(head) };
                    parts.extend(theory.heads(rule).iter().map(out));
                }
            },
            Claim::Rival { group, class } if theory.classes(group)[way] == class => return None,
            Claim::Rival { group, .. } => self.follows(&theory.classes(group)[way..=way], path, parts),
            Claim::Follows(gate) if !theory.is_fact(gate) => {
                self.follows(&theory.members(gate)[way..=way], path, parts)
            }
            Claim::Follows(fact) if way == 0 => parts.push(self.support(fact)),
            Claim::Follows(fact) => {
                let rule = theory.makers(fact)[way - 1];
                (theory.origin(rule).recursive && theory.heads(rule).len() == 1).then_some(())?;
                self.apply(rule, &mut path)?;
                self.extend(&mut path, Link::Deriving(fact))?;
                self.follows(theory.body(rule), path, parts);
            }
        }
        Some(path)
    }

    /// A point to go back to, which ends the paths made since.
    pub fn mark(&self) -> usize {
        self.links.len()
    }

    pub fn undo(&mut self, mark: usize) {
        self.links.truncate(mark);
    }

    fn follows(&mut self, nodes: &[Node], path: Path, parts: &mut Vec<Claim>) {
        let others = nodes.iter().filter(|&&node| !self.is_on(path, Link::Supposed(node)));
        parts.extend(others.copied().map(Claim::Follows));
    }

    fn repeats_jd(&self, rule: RuleId, path: Path) -> bool {
        self.theory.origin(rule).form == path.last_jd
    }

    fn apply(&self, rule: RuleId, path: &mut Path) -> Option<()> {
        let (origin, repeats) = (self.theory.origin(rule), self.repeats_jd(rule, *path));
        path.last_jd = if origin.shape == Shape::JoinDependency && self.weaves { origin.form } else { NONE };
        (!repeats).then_some(())
    }

    /// Fails if the path has the link already.
    fn extend(&mut self, path: &mut Path, link: Link) -> Option<()> {
        (!self.is_on(*path, link)).then(|| {
            self.links.push((link, path.last_link));
            path.last_link = self.links.len() as u32 - 1;
        })
    }

    fn is_on(&mut self, path: Path, wanted: Link) -> bool {
        let (mut at, mut length) = (path.last_link, 0);
        while let Some(&(link, earlier)) = self.links.get(at as usize).filter(|(link, _)| *link != wanted) {
            let hides = matches!(link, Link::Asserted(_)) && !matches!(wanted, Link::Asserted(_));
            (at, length) = (if hides { NONE } else { earlier }, length + 1);
        }
        self.work += length / 8;
        at != NONE
    }
}
