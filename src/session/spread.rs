//! How widely some values occur under a JD or an MVD, as in "1 of 12 shops".

use std::fmt;

use super::answers::Value;
use crate::syntax::{list, quote_name};

/// Under a JD or an MVD, how many of the rows that should share some values do. It displays as `1 of 12 shops`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Spread {
    /// The other columns, in which those rows differ.
    pub columns: Vec<String>,
    /// How many combinations of values in those columns occur with the shared values.
    pub present: usize,
    /// How many the constraint calls for.
    pub possible: usize,
    /// Up to ten of those that do not occur.
    pub lacking: Vec<Vec<Value>>,
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} of {} {}", self.present, self.possible, values_of(&self.columns))
    }
}

/// What the values of some columns are called: `shops`, `values of shop_id`, or `values of (day, hour)`.
pub fn values_of(columns: &[String]) -> String {
    match columns {
        [only] => plural(only).unwrap_or_else(|| format!("values of {}", quote_name(only))),
        _ => format!("values of ({})", list(columns.iter().map(|name| quote_name(name)), ", ")),
    }
}

/// The plural of a name that is one word, and that does not end as a plural does.
fn plural(name: &str) -> Option<String> {
    let is_word = name.len() > 2 && name.bytes().skip(1).all(|byte| byte.is_ascii_lowercase());
    if !is_word || !name.starts_with(|first: char| first.is_ascii_alphabetic()) || name.ends_with('s') {
        return None;
    }
    let word = name.to_ascii_lowercase();
    Some(match word.strip_suffix('y') {
        Some(stem) if !stem.ends_with(['a', 'e', 'o', 'u']) => format!("{stem}ies"),
        _ if ["x", "z", "ch", "sh"].iter().any(|end| word.ends_with(end)) => format!("{word}es"),
        _ => format!("{word}s"),
    })
}

#[cfg(test)]
mod tests {
    use super::values_of;

    #[test]
    fn only_a_plain_word_gets_a_plural() {
        for (column, expected) in [
            ("shop", "shops"),
            ("City", "cities"),
            ("day", "days"),
            ("branch", "branches"),
            ("status", "values of status"),
            ("shop_id", "values of shop_id"),
            ("shopId", "values of shopId"),
            ("c", "values of c"),
        ] {
            assert_eq!(values_of(&[column.into()]), expected);
        }
        assert_eq!(values_of(&["day".into(), "hour".into()]), "values of (day, hour)");
    }
}
