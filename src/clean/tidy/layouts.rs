//! Long codes of digits, such as phone numbers, whose groups are set off in a rarer way than in the rest of
//! their column.

use std::collections::BTreeMap;

use super::rewrite::{MOST_CELLS, Rewrite};
use super::update::Dirt;
use crate::syntax::list;

/// With fewer digits, the marks may be what tells two values apart, as in `1-5` and `1.5`.
const LEAST_DIGITS: usize = 7;
/// The longest text that can be such a code.
const MOST_CHARACTERS: usize = 30;
/// The most groups of digits in a code.
const MOST_GROUPS: usize = 6;
const MARKS: &str = "-. ()";

pub fn unify(rewrite: &mut Rewrite) {
    if !rewrite.is_mostly(is_code) {
        return;
    }
    // A layout is a code with `9` for each digit.
    let mut layouts: BTreeMap<String, usize> = BTreeMap::new();
    for cell in rewrite.cells().iter().filter(|cell| is_code(&cell.text)) {
        *layouts.entry(cell.text.replace(|c: char| c.is_ascii_digit(), "9")).or_default() += cell.rows;
    }
    let Some((main, &rows)) = layouts.iter().max_by_key(|&(_, rows)| rows) else { return };
    // Where the main layout has no marks, the commonest one with marks shows the groups.
    let grouped =
        layouts.iter().filter(|(layout, _)| groups(layout).len() > 1 && digits(layout) == digits(main));
    let Some((grouped, _)) = grouped.max_by_key(|&(_, rows)| rows) else { return };
    let sizes = groups(grouped);
    if rewrite.share(rows) < MOST_CELLS || may_be_number_or_date(grouped, &sizes) || sizes.len() > MOST_GROUPS
    {
        return;
    }
    let pattern =
        format!(r"^\(?{}$", list(sizes.iter().map(|size| format!("([0-9]{{{size}}})")), "[-. ()]*"));
    let mut new = main.clone();
    for (size, group) in sizes.iter().zip(1..) {
        new = new.replacen(&"9".repeat(*size), &format!(r"\{group}"), 1);
    }
    rewrite.replace(Dirt::Notation, &pattern, &new, "the digits in a rarer layout");
}

fn is_code(text: &str) -> bool {
    (LEAST_DIGITS..=MOST_CHARACTERS).contains(&text.len())
        && !text.starts_with(['-', '.'])
        && text.chars().all(|c| c.is_ascii_digit() || MARKS.contains(c))
        && digits(text) >= LEAST_DIGITS
}

fn digits(text: &str) -> usize {
    text.bytes().filter(u8::is_ascii_digit).count()
}

/// The sizes of a layout's groups of digits.
fn groups(layout: &str) -> Vec<usize> {
    layout.split(|c| c != '9').map(str::len).filter(|&size| size > 0).collect()
}

fn may_be_number_or_date(layout: &str, sizes: &[usize]) -> bool {
    (sizes.len() == 2 && layout.contains('.')) || matches!(sizes, [4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 4])
}
