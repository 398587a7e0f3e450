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

/// Literals with positive weights.
type Costs = Vec<(Lit, BigInt)>;

/// Gives literals that all hold in exactly the cheapest models, or `None` if there is no model.
/// `proved_cost` starts at zero and rises as more is proved, so it is of use even after a stop.
pub fn minimise(
    oracle: &mut impl Oracle,
    costs: Costs,
    proved_cost: &mut BigInt,
) -> Result<Option<Vec<Lit>>> {
    let mut soft = SoftLiterals::default();
    for (lit, weight) in costs {
        soft.add(!lit, weight);
    }
    // Only the literals above this weight are assumed. Settling the heavy ones first keeps weights from
    // splitting into many small parts.
    let mut floor: BigInt = soft.weights.values().max().cloned().unwrap_or_default() / 2;
    loop {
        let mut assumptions = soft.order.clone();
        assumptions.retain(|lit| soft.is_above(*lit, &floor));
        let mut cores = Vec::new();
        while !oracle.solve(&assumptions)? {
            let Some(core) = soft.pay_for(oracle.sat().core(), &floor) else { return Ok(None) };
            *proved_cost += &core.weight;
            // The next core is looked for from where this one ended, not through all that came before.
            let end = assumptions.iter().rposition(|&lit| core.contains(lit)).unwrap_or(0);
            assumptions.rotate_left(end);
            assumptions.retain(|&lit| !core.contains(lit) || soft.is_above(lit, &floor));
            cores.push(core);
        }
        if cores.is_empty() {
            let lighter = soft.weights.values().filter(|weight| !weight.is_zero() && **weight <= floor);
            let Some(next) = lighter.max() else { return Ok(Some(assumptions)) };
            floor = next / 2;
        }
        for core in cores {
            soft.relax(core, oracle.sat());
        }
    }
}

/// Soft literals that cannot all hold, in ascending order, and the weight that was paid for one to fail.
struct Core {
    lits: Vec<Lit>,
    weight: BigInt,
}

impl Core {
    fn contains(&self, lit: Lit) -> bool {
        self.lits.binary_search(&lit).is_ok()
    }
}

/// Literals that should hold, and what it costs if they do not.
#[derive(Default)]
struct SoftLiterals {
    order: Vec<Lit>,
    weights: HashMap<Lit, BigInt>,
}

impl SoftLiterals {
    fn add(&mut self, lit: Lit, weight: BigInt) {
        if !self.weights.contains_key(&lit) {
            self.order.push(lit);
        }
        *self.weights.entry(lit).or_default() += weight;
    }

    fn is_above(&self, lit: Lit, floor: &BigInt) -> bool {
        self.weights.get(&lit).is_some_and(|weight| weight > floor)
    }

    /// Takes the least weight of the assumed literals among `lits` off each of them. `None` if there are none.
    fn pay_for(&mut self, mut lits: Vec<Lit>, floor: &BigInt) -> Option<Core> {
        lits.retain(|&lit| self.is_above(lit, floor));
        let weight = lits.iter().map(|lit| &self.weights[lit]).min()?.clone();
        for &lit in &lits {
            self.add(lit, -&weight);
        }
        lits.sort_unstable();
        Some(Core { lits, weight })
    }

    /// One failure in the core has been paid for. This makes each further one cost the same again.
    fn relax(&mut self, core: Core, sat: &mut Sat) {
        let mut all_before = core.lits[0];
        for &lit in &core.lits[1..] {
            self.add(sat.or([lit, all_before]), core.weight.clone());
            all_before = sat.and([lit, all_before]);
        }
    }
}
