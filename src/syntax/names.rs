//! Matching the names of relations and columns: exactly, or else ignoring case, spaces, `_` and `-`.

/// The position of the one name that matches, or else the positions of all (none, or several) that do.
pub fn find<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Result<usize, Vec<usize>> {
    let positions = |matches: &dyn Fn(&str) -> bool| -> Vec<usize> {
        known.clone().enumerate().filter(|(_, other)| matches(other)).map(|(at, _)| at).collect()
    };
    let mut found = positions(&|other| other == name);
    if found.is_empty() {
        found = positions(&|other| are_alike(name, other));
    }
    if let [only] = found[..] { Ok(only) } else { Err(found) }
}

/// What two names have in common if they match.
pub fn key(name: &str) -> String {
    fold(name).collect()
}

pub fn are_alike(name: &str, other: &str) -> bool {
    fold(name).eq(fold(other))
}

fn fold(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|&c| !c.is_whitespace() && c != '_' && c != '-').flat_map(char::to_lowercase)
}
