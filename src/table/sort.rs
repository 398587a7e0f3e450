//! Sorting: rows by a 32-bit key, and values by what they stand for.

use rayon::prelude::*;

use super::{Column, Grouping, Pool, Rows, Table, Value};
use crate::tuning::Threshold;

/// Sorts pairs by their first parts. The sort is stable.
pub fn by_key(pairs: &mut Vec<(u32, u32)>) {
    if pairs.is_sorted_by_key(|pair| pair.0) {
        return;
    }
    if pairs.len() < Threshold::RadixSort.get() {
        return pairs.sort_by_key(|pair| pair.0);
    }
    // A radix sort on the bits that differ, in as few passes as keep the counters in cache.
    let (low, high) =
        pairs.iter().fold((u32::MAX, 0), |(low, high), pair| (low.min(pair.0), high.max(pair.0)));
    let bits = (high - low).ilog2() + 1;
    let width = bits.div_ceil(bits.div_ceil(11));
    let mut spare = vec![(0, 0); pairs.len()];
    for shift in (0..bits).step_by(width as usize) {
        let digit = |key: u32| ((key - low) >> shift) as usize & ((1 << width) - 1) & 2047;
        let mut places = [0u32; 2048];
        for pair in pairs.iter() {
            places[digit(pair.0)] += 1;
        }
        // Each digit's count becomes the place of its first pair.
        let mut start = 0;
        for place in &mut places {
            let count = *place;
            *place = start;
            start += count;
        }
        for &pair in pairs.iter() {
            let place = &mut places[digit(pair.0)];
            spare[*place as usize] = pair;
            *place += 1;
        }
        std::mem::swap(pairs, &mut spare);
    }
}

/// Codes that compare as the data of `column` do. Null stays null.
pub fn ranks(column: &Column, pool: &Pool) -> Column {
    if column.iter().all(|value| value.is_ordered()) {
        return column.clone();
    }
    let grouping = Grouping::of(&Table::of_column(column.clone()));
    let value = |id: u32| column[grouping.firsts[id as usize] as usize];
    let mut distinct = Rows::all(grouping.len()).map(|id| (pool.get(value(id as u32)).prefix(), id as u32));
    distinct.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| pool.compare(value(a.1), value(b.1))));
    let mut rank = vec![Value::NULL; distinct.len()];
    for ((_, id), place) in distinct.into_iter().zip(0..) {
        if !value(id).is_null() {
            rank[id as usize] = Value(place);
        }
    }
    Column::new(grouping.ids.iter().map(|&id| rank[id as usize]).collect())
}

/// The rows in the order of their data, with nulls last.
pub fn ordered(table: &Table, pool: &Pool) -> Rows {
    let mut keys = table.columns.iter().map(|column| ranks(column, pool));
    let Some(first) = keys.next().filter(|first| !first.is_sorted_by(|a, b| a < b)) else {
        return Rows::all(table.len);
    };
    let mut pairs: Vec<(u32, u32)> = (0..table.len as u32).map(|row| (0, row)).collect();
    for ranks in keys.rev().chain([first]) {
        for (key, row) in &mut pairs {
            *key = ranks[*row as usize].0;
        }
        by_key(&mut pairs);
    }
    Rows::Listed(pairs.into_iter().map(|pair| pair.1).collect())
}

#[cfg(test)]
mod tests {
    use crate::table::{Date, Datum, Number};

    #[test]
    fn prefixes_never_contradict_the_order() {
        let numbers =
            "-1e40 -9223372036854775808 -0.5 -1e-30 0 1e-30 0.5 0.50000000000000000000001 7 1e19 1e40 1e41";
        let texts = ["", "\0", "a", "a long text, one", "a long text, one more", "b", "é"];
        let dates = ["0001-01-01", "1969-12-31T23:59:59.5", "1970-01-01", "2024-03-25"];
        let lists = [
            numbers.split(' ').map(|text| Datum::Number(Number::parse(text).unwrap())).collect(),
            texts.map(Datum::Text).to_vec(),
            dates.map(|text| Datum::Date(Date::parse(text).unwrap())).to_vec(),
        ];
        for list in lists {
            assert!(list.is_sorted());
            assert!(list.iter().chain([&Datum::Null]).is_sorted_by_key(Datum::prefix), "{list:?}");
        }
    }

    #[test]
    fn radix_sort_is_a_stable_sort() {
        let mut rng = fastrand::Rng::with_seed(3);
        for bits in 1..=32 {
            let low = rng.u32(..=u32::MAX - (u32::MAX >> (32 - bits)));
            let mut pairs: Vec<_> = (0..2000).map(|row| (low + (rng.u32(..) >> (32 - bits)), row)).collect();
            let mut wanted = pairs.clone();
            wanted.sort_unstable();
            super::by_key(&mut pairs);
            assert_eq!(pairs, wanted);
        }
    }
}
