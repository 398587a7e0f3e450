//! Cuts a plan down to its cheapest ways whose claims agree, by branch and bound.
//!
//! Forks that share no disputed vote are searched apart. Where some do, the search branches on a vote or a fork
//! in their middle, so that they fall apart soon. In the plan that it gives, the claims of every way agree.

use std::collections::VecDeque;

use super::cost::Cost;
use super::plan::{Claim, Disputes, Fork, Plan};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::table::{Connections, Lists};

/// How many branchings may lie inside each other. It bounds the stack, and a search that deep would hardly end.
const MOST_DEPTH: usize = 300;

/// The cheapest ways, or `None` if each costs more than `bound` or has claims that disagree.
pub fn cheapest(plan: Plan, bound: Cost, budget: &Budget) -> Result<Option<Plan>> {
    CheapestSearch { budget, depth: 0 }.of_plan(plan, bound)
}

#[derive(Clone, Copy)]
struct CheapestSearch<'a> {
    budget: &'a Budget,
    depth: usize,
}

/// What to branch on.
enum Pivot {
    /// The number of a fork.
    Fork(usize),
    /// The different claims on one vote.
    Vote(Vec<Claim>),
}

impl CheapestSearch<'_> {
    fn of_plan(self, plan: Plan, bound: Cost) -> Result<Option<Plan>> {
        let Some(mut plan) = propagate(plan).filter(|plan| plan.cost <= bound) else { return Ok(None) };
        // What the bound leaves, once each part has its least cost.
        let mut spare = bound - plan.cost;
        for forks in independent_parts(plan.take_forks()) {
            let least: Cost = forks.iter().map(Fork::cost).sum();
            let Some(found) = self.deeper()?.of_part(forks, least + spare)? else { return Ok(None) };
            spare = spare - (found.cost - least);
            plan.absorb(found);
        }
        Ok(Some(plan))
    }

    fn of_part(self, mut forks: Vec<Fork>, mut bound: Cost) -> Result<Option<Plan>> {
        let mut best: Vec<Plan> = Vec::new();
        let pivot = if forks.len() == 1 { Pivot::Fork(0) } else { pivot(&forks) };
        let branches: Vec<Plan> = match &pivot {
            Pivot::Fork(at) => {
                let mut options = forks.swap_remove(*at).options;
                for option in &mut options {
                    option.absorb(Plan::of_forks(forks.clone()));
                }
                options
            }
            Pivot::Vote(claims) => {
                claims.iter().filter_map(|&claim| Plan::of_forks(forks.clone()).assuming(&[claim])).collect()
            }
        };
        for branch in cheapest_first(branches) {
            let Some(found) = self.of_plan(branch, bound)? else { continue };
            if found.cost < bound {
                bound = found.cost;
                best.clear();
            }
            match &pivot {
                // A way that leaves the vote unused is in every branch, and so is in the first already.
                Pivot::Vote(claims) if !best.is_empty() => best.extend(found.using(claims[0].vote)),
                _ => best.push(found),
            }
        }
        Ok(Plan::any_of(best))
    }

    fn deeper(self) -> Result<Self> {
        self.budget.check()?;
        if self.depth == MOST_DEPTH {
            let message = format!("the cheapest edits depend on over {MOST_DEPTH} tied votes at once");
            let problem = Problem::new("limit", message).help("break the ties with `prefer`");
            return Err(Error::new(ErrorKind::Limit, problem));
        }
        Ok(CheapestSearch { depth: self.depth + 1, ..self })
    }
}

fn cheapest_first(mut plans: Vec<Plan>) -> Vec<Plan> {
    plans.sort_by_key(|plan| plan.cost);
    plans
}

/// Takes out the ways that disagree with the claims that every way makes. It is `None` if those disagree.
fn propagate(mut plan: Plan) -> Option<Plan> {
    let mut settled = Vec::new();
    while !plan.claims.is_empty() {
        let mut claims = std::mem::take(&mut plan.claims);
        claims.sort_unstable();
        claims.dedup();
        if claims.windows(2).any(|pair| pair[0].vote == pair[1].vote) {
            return None;
        }
        plan = plan.assuming(&claims)?;
        settled.extend(claims);
    }
    Some(Plan { claims: settled, ..plan })
}

fn disputes(forks: &[Fork]) -> Disputes {
    let mut claims = Vec::new();
    for (fork, number) in forks.iter().zip(0..) {
        fork.each_claim(&mut |claim| claims.push((claim, number)));
    }
    Disputes::among(claims)
}

fn independent_parts(forks: Vec<Fork>) -> Vec<Vec<Fork>> {
    if forks.len() < 2 {
        return forks.into_iter().map(|fork| vec![fork]).collect();
    }
    let mut connections = Connections::new(forks.len());
    for claims in disputes(&forks).iter() {
        connections.connect(claims.iter().map(|&(_, fork)| fork as usize));
    }
    connections.split(forks)
}

/// The forks and their disputed votes make a connected graph. This is the centroid of a breadth-first tree from the
/// node with the most neighbours: a hub if there is one, and the middle of a chain.
fn pivot(forks: &[Fork]) -> Pivot {
    let disputes = disputes(forks);
    let votes: Vec<&[(Claim, u32)]> = disputes.iter().collect();
    // The votes are numbered first.
    let mut edges = Vec::new();
    for (vote, claims) in votes.iter().enumerate() {
        edges.extend(claims.iter().map(|&(_, fork)| (vote, votes.len() + fork as usize)));
    }
    edges.sort_unstable();
    edges.dedup();
    let both_ways = edges.iter().flat_map(|&(vote, fork)| [(vote, fork), (fork, vote)]);
    let node = centroid(&Lists::from_pairs(votes.len() + forks.len(), both_ways));
    match votes.get(node) {
        Some(claims) => {
            let mut claims: Vec<Claim> = claims.iter().map(|&(claim, _)| claim).collect();
            claims.dedup();
            Pivot::Vote(claims)
        }
        None => Pivot::Fork(node - votes.len()),
    }
}

fn centroid(neighbours: &Lists<usize>) -> usize {
    let count = neighbours.len();
    let root = (0..count).rev().max_by_key(|&node| neighbours[node].len()).unwrap_or(0);
    let mut parents = vec![None; count];
    parents[root] = Some(root);
    let mut order = Vec::new();
    let mut queue = VecDeque::from([root]);
    while let Some(node) = queue.pop_front() {
        order.push(node);
        for &next in &neighbours[node] {
            if parents[next].is_none() {
                parents[next] = Some(node);
                queue.push_back(next);
            }
        }
    }
    // The centroid is the deepest node that has more than half of the tree under it.
    let mut sizes = vec![1; count];
    for &node in order.iter().rev() {
        if 2 * sizes[node] > count {
            return node;
        }
        sizes[parents[node].unwrap_or(root)] += sizes[node];
    }
    root
}
