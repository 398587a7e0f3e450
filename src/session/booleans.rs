//! Undeclared text may be tested as a Boolean, for as long as all its cells are `true`, `false` or null.

use crate::table::{Datum, Pool, Value, parse_boolean};

/// Whether each value is null, or the text `true` or `false` in any case. It stops at the first that is not.
pub fn are_all_booleans(values: impl IntoIterator<Item = Value>, pool: &Pool) -> bool {
    // There are at most 48 spellings, so a long column is checked by its codes.
    let mut known = vec![Value::NULL];
    for value in values {
        if known.contains(&value) {
            continue;
        }
        if !matches!(pool.get(value), Datum::Text(text) if parse_boolean(text).is_some()) {
            return false;
        }
        known.push(value);
    }
    true
}
