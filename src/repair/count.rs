//! Counting repairs: the product of the counts of the components.

use foldhash::HashMap;
use num_bigint::BigUint;
use rayon::prelude::*;

use super::Space;
use super::model::{Likeness, Model};
use crate::budget::Budget;
use crate::error::Result;

/// Components that are alike are counted once.
pub fn count(space: &Space, budget: &Budget) -> Result<BigUint> {
    let mut alike: HashMap<Likeness, (Model, u32)> = HashMap::default();
    for component in space.unsettled_components() {
        budget.check()?;
        let model = space.model(component);
        let (_, times) = alike.entry(model.likeness()).or_insert((model, 0));
        *times += 1;
    }
    let models: Vec<(Model, u32)> = alike.into_values().collect();
    models.into_par_iter().map(|(model, times)| Ok(model.count(budget)?.pow(times))).product()
}
