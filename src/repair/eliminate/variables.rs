//! Variables with finitely many values, which are numbered from zero.

use crate::table::Lists;

/// A value may stand for several alternatives that no table tells apart. Their number is its *multiplicity*.
#[derive(Default)]
pub struct Variables {
    sizes: Vec<usize>,
    /// For each variable, the multiplicity of each value, or nothing if all are one.
    multiplicities: Lists<usize>,
}

impl Variables {
    pub fn of_sizes(sizes: &[usize]) -> Variables {
        let mut variables = Variables::default();
        for &size in sizes {
            variables.add(size);
        }
        variables
    }

    /// Adds a variable with `size` values, and gives its number.
    pub fn add(&mut self, size: usize) -> usize {
        self.sizes.push(size);
        self.multiplicities.push([])
    }

    /// Adds a variable with one value for each multiplicity, and gives its number.
    pub fn add_with_multiplicities(&mut self, multiplicities: impl ExactSizeIterator<Item = usize>) -> usize {
        self.sizes.push(multiplicities.len());
        self.multiplicities.push(multiplicities)
    }

    /// For each variable, how many values it has.
    #[inline]
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    #[inline]
    pub fn multiplicity(&self, variable: usize, value: usize) -> usize {
        self.multiplicities[variable].get(value).copied().unwrap_or(1)
    }
}
