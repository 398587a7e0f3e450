//! Matching the names of relations and columns: exactly, or else ignoring case, or else loosely.

/// How nearly two names must be the same.
#[derive(Clone, Copy, PartialEq)]
pub enum Closeness {
    Exact,
    AnyCase,
    /// Ignoring case, spaces, `_` and `-`.
    Loose,
}

impl Closeness {
    /// Every closeness, in the order in which they are tried.
    pub const ALL: [Closeness; 3] = [Closeness::Exact, Closeness::AnyCase, Closeness::Loose];

    pub fn matches(self, name: &str, other: &str) -> bool {
        match self {
            Closeness::Exact => name == other,
            Closeness::AnyCase => {
                name.chars().flat_map(char::to_lowercase).eq(other.chars().flat_map(char::to_lowercase))
            }
            Closeness::Loose => are_alike(name, other),
        }
    }
}

/// The position of the one known name that matches `name` best. The error is empty if none matches, and has
/// the positions of the best matches if there are several.
pub fn find<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Result<usize, Vec<usize>> {
    for closeness in Closeness::ALL {
        let matching = known.clone().enumerate().filter(|(_, other)| closeness.matches(name, other));
        let found: Vec<usize> = matching.map(|(at, _)| at).collect();
        match found[..] {
            [] => {}
            [only] => return Ok(only),
            _ => return Err(found),
        }
    }
    Err(Vec::new())
}

/// A normal form of a name. Two names match loosely exactly if their keys are equal.
pub fn key(name: &str) -> String {
    fold(name).collect()
}

pub fn are_alike(name: &str, other: &str) -> bool {
    fold(name).eq(fold(other))
}

fn fold(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|&c| !c.is_whitespace() && c != '_' && c != '-').flat_map(char::to_lowercase)
}
