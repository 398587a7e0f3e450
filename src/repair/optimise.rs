//! Weighted MaxSAT by unsatisfiable cores: the least total weight of the cost literals that are true.

use foldhash::HashMap;
use num_bigint::BigInt;
use num_traits::Zero;

use super::sat::{Lit, Sat};
use crate::error::Result;

/// A SAT problem, perhaps with conditions on its models that it learns as it goes.
pub trait Oracle {
    fn sat(&mut self) -> &mut Sat;
    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool>;
}

impl Oracle for Sat {
    fn sat(&mut self) -> &mut Sat {
        self
    }

    fn solve(&mut self, assumptions: &[Lit]) -> Result<bool> {
        Sat::solve(self, assumptions)
    }
}

pub struct Optimum {
    /// Literals that all hold in exactly the optimal models.
    pub assumptions: Vec<Lit>,
}

/// Literals with positive weights.
type Costs = Vec<(Lit, BigInt)>;

/// It gives `None` if no model satisfies `given`.
pub fn minimise(oracle: &mut impl Oracle, given: &[Lit], costs: Costs) -> Result<Option<Optimum>> {
    minimise_from(oracle, given, costs, &mut BigInt::zero())
}

/// As [`minimise`]. `cost` starts at zero and rises as more is proved, so it is of use even after a stop.
pub fn minimise_from(
    oracle: &mut impl Oracle,
    given: &[Lit],
    costs: Costs,
    cost: &mut BigInt,
) -> Result<Option<Optimum>> {
    let mut soft = Soft::default();
    costs.into_iter().for_each(|(lit, weight)| soft.add(!lit, weight));
    // Heavy literals are settled first, which keeps weights from splitting into many small parts.
    let mut floor: BigInt = soft.weights.values().max().cloned().unwrap_or_default() / 2;
    let mut cores: Vec<(Vec<Lit>, BigInt)> = Vec::new();
    loop {
        let mut assumptions: Vec<Lit> =
            soft.order.iter().copied().filter(|lit| soft.weights[lit] > floor).collect();
        while !oracle.solve(&[given, &assumptions].concat())? {
            let mut core = oracle.sat().core();
            core.retain(|lit| soft.weights.get(lit).is_some_and(|weight| *weight > floor));
            let Some(least) = core.iter().map(|lit| &soft.weights[lit]).min().cloned() else {
                return Ok(None);
            };
            core.iter().for_each(|&lit| soft.add(lit, -&least));
            *cost += &least;
            // The next core is looked for from where this one ended, not through all that came before.
            core.sort_unstable();
            let end = assumptions.iter().rposition(|lit| core.binary_search(lit).is_ok()).unwrap_or(0);
            assumptions.rotate_left(end);
            assumptions.retain(|lit| core.binary_search(lit).is_err() || soft.weights[lit] > floor);
            cores.push((core, least));
        }
        if !cores.is_empty() {
            // One failure in each core is paid for. Each further one costs the same again.
            for (core, weight) in cores.drain(..) {
                let mut all_before = core[0];
                for &lit in &core[1..] {
                    soft.add(oracle.sat().or([lit, all_before]), weight.clone());
                    all_before = oracle.sat().and([lit, all_before]);
                }
            }
        } else if let Some(next) =
            soft.weights.values().filter(|weight| !weight.is_zero() && **weight <= floor).max()
        {
            floor = next / 2;
        } else {
            return Ok(Some(Optimum { assumptions }));
        }
    }
}

/// Literals that should hold, and what it costs if they do not.
#[derive(Default)]
struct Soft {
    order: Vec<Lit>,
    weights: HashMap<Lit, BigInt>,
}

impl Soft {
    fn add(&mut self, lit: Lit, weight: BigInt) {
        *self.weights.entry(lit).or_insert_with(|| {
            self.order.push(lit);
            BigInt::zero()
        }) += weight;
    }
}
