//! Many short lists in one allocation.

use std::ops::Index;

use rayon::prelude::*;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lists<T> {
    /// Where each list starts in `items`, and then where the last one ends.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Lists { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Adds a list and gives its number.
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) -> usize {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
        self.len() - 1
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        (0..self.len()).map(|at| &self[at])
    }

    /// How many of the lists are not empty.
    pub fn occupied(&self) -> usize {
        self.iter().filter(|list| !list.is_empty()).count()
    }

    pub fn map<U: Send>(&self, f: impl Fn(&T) -> U + Sync + Send) -> Lists<U>
    where
        T: Sync,
    {
        let items = self.items.par_iter().with_min_len(1 << 14).map(f).collect();
        Lists { starts: self.starts.clone(), items }
    }

    /// The items of the lists from `first` on.
    pub fn items_from(&mut self, first: usize) -> &mut [T] {
        &mut self.items[self.starts[first] as usize..]
    }

    /// The items of all the lists.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}

impl<T: Copy> Lists<T> {
    /// Makes `count` lists from pairs of a list's number and an item, and keeps the items in their order.
    /// It is a counting sort, and goes through `pairs` twice.
    pub fn from_pairs(count: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        // Callers pass nested iterators, which `for_each` runs as nested loops and `for` does not.
        let mut starts = vec![0u32; count + 2];
        pairs.clone().for_each(|(list, _)| starts[list + 2] += 1);
        for at in 2..starts.len() {
            starts[at] += starts[at - 1];
        }
        let mut items =
            pairs.clone().next().map_or(Vec::new(), |(_, any)| vec![any; starts[count + 1] as usize]);
        pairs.for_each(|(list, item)| {
            items[starts[list + 1] as usize] = item;
            starts[list + 1] += 1;
        });
        starts.pop();
        Lists { starts, items }
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, at: usize) -> &[T] {
        &self.items[self.starts[at] as usize..self.starts[at + 1] as usize]
    }
}
