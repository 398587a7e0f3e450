//! The cheapest versions of all the rows of one block.
//!
//! Each row starts as a *cluster* of its own, and finds its cheapest versions as if no other row were there. Clusters
//! whose versions may claim different winners of a vote are merged, and search again together. Once none do, any
//! combination of their versions is a cell repair, and none can be cheaper.
//!
//! A row that is the only winner of all its votes has just one cheapest version, which is itself. It gets a
//! cluster only if another row asks that their key's rows be null.

use rayon::prelude::*;

use super::block::{Block, Links};
use super::cheapest::cheapest;
use super::cost::{Cost, Loss, rising_losses};
use super::plan::{Claim, Disputes, FilledCell, Plan};
use super::versions::VersionSearch;
use super::votes::Votes;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Connections, Pool, Value};

/// How many clusters a thread takes at a time.
const BATCH: usize = 256;

/// A step in the search for the versions of a row is far quicker than a branch in the search among ties.
const STEPS_PER_WAY: usize = 32;

struct Cluster {
    rows: Vec<u32>,
    /// The cheapest ways to give the rows versions that agree with each other.
    plan: Plan,
    /// Whether the search has given up, so that each row has the versions that it would have alone, or else only nulls.
    is_tangled: bool,
}

pub struct BlockSearch<'a> {
    pub votes: &'a Votes,
    pub links: &'a Links,
    pub block: &'a Block,
    /// The search gives up on a cluster if its rows, times the ways to settle their disputes, are more than this.
    /// It also does if one row takes [`STEPS_PER_WAY`] times as many steps.
    pub most_ways: Option<usize>,
    pub pool: &'a Pool,
    pub budget: &'a Budget,
}

impl BlockSearch<'_> {
    /// Plans for different rows, whose ways combine freely. The other rows stay as they are. The rows that the search
    /// gives up on are added to `tangled`.
    pub fn plans(&self, tangled: &mut Vec<u32>) -> Result<Vec<Plan>> {
        let mut has_cluster = vec![false; self.votes.terms.len];
        for &dependency in &self.block.dependencies {
            for &row in self.votes.dissenters(dependency) {
                has_cluster[row as usize] = true;
            }
        }
        let rows = (0..has_cluster.len() as u32).filter(|&row| has_cluster[row as usize]);
        let mut unsolved: Vec<Vec<u32>> = rows.map(|row| vec![row]).collect();
        let mut plans = Vec::new();
        let mut claiming: Vec<Cluster> = Vec::new();
        // No later cluster can be in dispute with one that claims nothing.
        while !unsolved.is_empty() {
            let mut newcomers = Vec::new();
            for cluster in self.solve_each(unsolved)? {
                if cluster.is_tangled {
                    tangled.extend(cluster.rows);
                    plans.push(cluster.plan);
                    continue;
                }
                let mut has_claims = false;
                cluster.plan.each_claim(&mut |claim| {
                    has_claims = true;
                    newcomers.extend(self.newcomers(claim, &mut has_cluster));
                });
                if has_claims { claiming.push(cluster) } else { plans.push(cluster.plan) }
            }
            unsolved = take_disputed(&mut claiming);
            unsolved.extend(newcomers.into_iter().map(|row| vec![row]));
        }
        plans.extend(claiming.into_iter().map(|cluster| cluster.plan));
        Ok(plans)
    }

    /// The rows without a cluster that a claim goes against. They count as having one from now on.
    fn newcomers(&self, claim: Claim, has_cluster: &mut [bool]) -> Vec<u32> {
        if claim.winner != Claim::NULL {
            return Vec::new();
        }
        let members = self.votes.members(claim.vote).iter().copied();
        members.filter(|&row| !std::mem::replace(&mut has_cluster[row as usize], true)).collect()
    }

    fn solve_each(&self, clusters: Vec<Vec<u32>>) -> Result<Vec<Cluster>> {
        let BlockSearch { votes, links, block, pool, budget, .. } = *self;
        let solve_batch = |batch: Vec<Vec<u32>>| -> Result<Vec<Cluster>> {
            budget.check()?;
            let mut search = VersionSearch::new(votes, links, block, pool, budget);
            search.most_steps = self.most_ways.map_or(usize::MAX, |most| most.saturating_mul(STEPS_PER_WAY));
            let solve = |rows: Vec<u32>| match self.solve(&rows, &mut search) {
                Ok((plan, is_tangled)) => Ok(Cluster { rows, plan, is_tangled }),
                Err(_) if search.has_given_up() => {
                    Ok(Cluster { plan: self.emptying(&rows), rows, is_tangled: true })
                }
                Err(error) => Err(error),
            };
            batch.into_iter().map(solve).collect()
        };
        let batches: Vec<Vec<Cluster>> =
            clusters.into_par_iter().chunks(BATCH).map(solve_batch).collect::<Result<_>>()?;
        Ok(batches.into_iter().flatten().collect())
    }

    /// Rows mostly agree at their least loss. If not, they are allowed to lose more, step by step. It also says
    /// whether they are tangled.
    fn solve(&self, rows: &[u32], search: &mut VersionSearch) -> Result<(Plan, bool)> {
        let mut least_losses: Vec<Loss> = Vec::with_capacity(rows.len());
        let mut plan = Plan::default();
        for &row in rows {
            let versions = least_losing(row, search)?;
            least_losses.push(versions.cost.loss());
            plan.absorb(versions);
        }
        let least = plan.cost.loss();
        let mut slacks = rising_losses(rows.iter().map(|&row| search.cell_count(row)).sum()).skip(1);
        let mut slack = 0;
        loop {
            if rows.len() > 1
                && self.most_ways.is_some_and(|most| ways(&plan, slack).saturating_mul(rows.len()) > most)
            {
                let mut plan = Plan::default();
                for &row in rows {
                    plan.absorb(least_losing(row, search)?);
                }
                return Ok((plan, true));
            }
            if let Some(plan) = cheapest(plan, Cost::highest_with(least + slack), self.budget)? {
                return Ok((plan, false));
            }
            slack = slacks.next().expect("rows that are all null agree");
            plan = Plan::default();
            for (&row, &least) in rows.iter().zip(&least_losses) {
                plan.absorb(
                    search.versions(row, least + slack, slack)?.expect("it has had some within less"),
                );
            }
        }
    }

    /// The plan that empties some rows in this block.
    fn emptying(&self, rows: &[u32]) -> Plan {
        let mut plan = Plan::default();
        for &column in self.block.terms.iter().filter(|&&term| term < self.votes.dependencies.width) {
            plan.cells.extend(rows.iter().map(|&row| FilledCell {
                column: column as u32,
                row,
                value: Value::NULL,
            }));
        }
        plan
    }
}

/// How many ways there are to take one claim on each vote, of those that a plan makes within `slack` of its least loss.
/// Which dearer ones it has depends on the order of the rows.
fn ways(plan: &Plan, slack: Loss) -> usize {
    let mut claims: Vec<Claim> = Vec::new();
    let mut pending = vec![(plan, slack)];
    while let Some((plan, slack)) = pending.pop() {
        claims.extend(&plan.claims);
        for fork in &plan.forks {
            let most = fork.cost().loss().saturating_add(slack);
            pending.extend(
                fork.options.iter().filter_map(|own| Some((own, most.checked_sub(own.cost.loss())?))),
            );
        }
    }
    claims.sort_unstable();
    claims.dedup();
    claims.chunk_by(|a, b| a.vote == b.vote).map(<[Claim]>::len).fold(1, usize::saturating_mul)
}

/// The versions of a row that have the least loss.
fn least_losing(row: u32, search: &mut VersionSearch) -> Result<Plan> {
    for limit in rising_losses(search.cell_count(row)) {
        if let Some(versions) = search.versions(row, limit, 0)? {
            return Ok(versions);
        }
    }
    unreachable!("a row can be emptied")
}

/// Takes out the clusters that are in dispute, and gives the rows of each connected set of them.
fn take_disputed(clusters: &mut Vec<Cluster>) -> Vec<Vec<u32>> {
    let mut claims = Vec::new();
    for (cluster, number) in clusters.iter().zip(0..) {
        cluster.plan.each_claim(&mut |claim| claims.push((claim, number)));
    }
    let mut connections = Connections::new(clusters.len());
    for claims in Disputes::among(claims).iter() {
        connections.connect(claims.iter().map(|&(_, cluster)| cluster as usize));
    }
    let mut merged = Vec::new();
    for connected in connections.split(std::mem::take(clusters)) {
        if connected.len() == 1 {
            clusters.extend(connected);
        } else {
            let mut rows: Vec<u32> = connected.into_iter().flat_map(|cluster| cluster.rows).collect();
            rows.sort_unstable();
            merged.push(rows);
        }
    }
    merged
}
