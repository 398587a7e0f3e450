//! A set of ways to fill some cells, as an and-or tree.
//!
//! A *way* through a plan takes its cells and claims, and one way through each of its forks. No two ways give the
//! same cells. Ways whose claims disagree are in the tree until [`super::cheapest`] has taken them out.

use super::cost::Cost;
use super::votes::Vote;
use crate::table::{NONE, Value};

#[derive(Clone, Default)]
pub struct Plan {
    /// The cost of the cheapest way, whether or not its claims agree.
    pub cost: Cost,
    pub cells: Vec<FilledCell>,
    pub claims: Vec<Claim>,
    pub forks: Vec<Fork>,
}

/// Two or more plans for the same cells.
#[derive(Clone)]
pub struct Fork {
    pub options: Vec<Plan>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct FilledCell {
    pub column: u32,
    pub row: u32,
    pub value: Value,
}

/// What a version needs of a vote that is tied, or that is under a key. All the versions in a repair must need the
/// same.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Claim {
    pub vote: Vote,
    /// One of the vote's winners, or [`Claim::NULL`].
    pub winner: u32,
}

impl Claim {
    /// The rows with this key are all null on the right.
    pub const NULL: u32 = NONE;
    /// No version claims this, so assuming it leaves the ways that do not use the vote.
    const UNUSED: u32 = NONE - 1;
}

impl Plan {
    /// Adds a plan for other cells.
    pub fn absorb(&mut self, other: Plan) {
        self.cost += other.cost;
        self.cells.extend(other.cells);
        self.claims.extend(other.claims);
        self.forks.extend(other.forks);
    }

    /// The plan that has the ways of all the options, or `None` if there are none.
    pub fn any_of(mut options: Vec<Plan>) -> Option<Plan> {
        if options.len() < 2 {
            return options.pop();
        }
        Some(Plan::of_forks(vec![Fork { options }]))
    }

    pub fn of_forks(forks: Vec<Fork>) -> Plan {
        Plan { cost: forks.iter().map(Fork::cost).sum(), forks, ..Plan::default() }
    }

    /// Takes the forks out of the plan, with their cost.
    pub fn take_forks(&mut self) -> Vec<Fork> {
        self.cost = self.cost - self.forks.iter().map(Fork::cost).sum();
        std::mem::take(&mut self.forks)
    }

    /// Visits each claim that some way makes.
    pub fn each_claim(&self, visit: &mut impl FnMut(Claim)) {
        for &claim in &self.claims {
            visit(claim);
        }
        for fork in &self.forks {
            fork.each_claim(visit);
        }
    }

    /// The ways that agree with the assumed claims, which ascend. It is `None` if there are none.
    pub fn assuming(mut self, assumed: &[Claim]) -> Option<Plan> {
        let agrees = |claim: &Claim| match assumed.binary_search_by_key(&claim.vote, |own| own.vote) {
            Ok(at) => assumed[at].winner == claim.winner,
            Err(_) => true,
        };
        if !self.claims.iter().all(agrees) {
            return None;
        }
        for fork in self.take_forks() {
            let options = fork.options.into_iter().filter_map(|option| option.assuming(assumed));
            self.absorb(Plan::any_of(options.collect())?);
        }
        Some(self)
    }

    /// The ways that make some claim on a vote, or `None` if there are none.
    pub fn using(mut self, vote: Vote) -> Option<Plan> {
        if self.always_uses(vote) {
            return Some(self);
        }
        // The ways are told apart by the first fork in which they use the vote.
        let mut later = self.take_forks();
        let mut earlier = Plan::default();
        let mut options = Vec::new();
        while let Some(fork) = later.pop() {
            let using = fork.options.iter().filter_map(|option| option.clone().using(vote));
            if let Some(mut option) = Plan::any_of(using.collect()) {
                option.absorb(earlier.clone());
                option.absorb(Plan::of_forks(later.clone()));
                options.push(option);
            }
            let unused = Plan::of_forks(vec![fork]).assuming(&[Claim { vote, winner: Claim::UNUSED }]);
            earlier.absorb(unused.expect("no fork always uses the vote"));
        }
        self.absorb(Plan::any_of(options)?);
        Some(self)
    }

    fn always_uses(&self, vote: Vote) -> bool {
        self.claims.iter().any(|claim| claim.vote == vote)
            || self.forks.iter().any(|fork| fork.options.iter().all(|option| option.always_uses(vote)))
    }
}

impl Fork {
    pub fn cost(&self) -> Cost {
        self.options.iter().map(|option| option.cost).min().unwrap_or_default()
    }

    pub fn each_claim(&self, visit: &mut impl FnMut(Claim)) {
        for option in &self.options {
            option.each_claim(visit);
        }
    }
}

/// The claims of several parties on the votes on which they may disagree.
pub struct Disputes {
    /// In ascending order, each with the number of a party that makes it.
    claims: Vec<(Claim, u32)>,
}

impl Disputes {
    pub fn among(mut claims: Vec<(Claim, u32)>) -> Disputes {
        claims.sort_unstable();
        claims.dedup();
        Disputes { claims }
    }

    /// The claims on each vote on which two different parties claim different winners.
    pub fn iter(&self) -> impl Iterator<Item = &[(Claim, u32)]> {
        self.claims.chunk_by(|a, b| a.0.vote == b.0.vote).filter(|claims| {
            let (first, party) = claims[0];
            claims.iter().any(|own| own.0 != first) && claims.iter().any(|own| own.1 != party)
        })
    }
}
