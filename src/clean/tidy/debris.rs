//! Marks that are no part of a value: a tail of punctuation, a doubled apostrophe, an escape that was never undone.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::rewrite::{Cell, Rewrite};
use super::update::{Dirt, literally};
use crate::clean::shown::shown_text;

/// Marks that more of a column's cells have are how the column is written.
const MOST_SHARE: f64 = 0.3;
/// The most kinds of marks around the values that are removed from one column.
const MOST_KINDS: usize = 6;
/// So many different values with marks that no value ends in are evidence without a twin.
const LEAST_VALUES: usize = 3;
/// Marks that say something of a value, as in `A-`, `C#`, `5%`, `<3` and `$8`, even if they are repeated.
const MEANINGFUL: &str = "+-−#%<>=~$@&.'\"";
/// Marks that end or start sentences and names, so that a run of them is no sign of damage.
const OF_PROSE: &str = ".,;:!?'\" -";

/// Debris inside a value.
struct Blemish {
    /// What a cell that has it contains, as a quick test.
    sign: &'static str,
    pattern: &'static str,
    new: &'static str,
    fault: &'static str,
    /// Whether it is debris only if the column also has the values without it.
    needs_twins: bool,
}

/// The first two are left by the escapes of SQL and of HTML. No word is spelt with them.
const BLEMISHES: [Blemish; 4] = [
    Blemish {
        sign: "''",
        pattern: r"([^0-9])\b''\b",
        new: r"\1'",
        fault: "a doubled apostrophe",
        needs_twins: false,
    },
    Blemish { sign: "&amp;", pattern: "&amp;", new: "&", fault: "an escape of HTML", needs_twins: true },
    Blemish { sign: "\u{a0}", pattern: r"\xA0", new: " ", fault: "a no-break space", needs_twins: true },
    Blemish { sign: "  ", pattern: " {2,}", new: " ", fault: "a run of spaces", needs_twins: true },
];

pub fn remove(rewrite: &mut Rewrite) {
    remove_blemishes(rewrite);
    remove_surroundings(rewrite);
}

fn remove_blemishes(rewrite: &mut Rewrite) {
    for Blemish { sign, pattern, new, fault, needs_twins } in BLEMISHES {
        let marked = Vec::from_iter(rewrite.cells().iter().filter(|cell| cell.text.contains(sign)));
        if marked.is_empty() {
            continue;
        }
        if needs_twins {
            if rewrite.share(marked.iter().map(|cell| cell.rows).sum()) > MOST_SHARE {
                continue;
            }
            let regex = regex::Regex::new(pattern).expect("the pattern is valid");
            let cleaned = Vec::from_iter(marked.iter().map(|cell| regex.replace_all(&cell.text, new)));
            let twins = rows_of(rewrite, cleaned.iter().map(|text| &**text));
            let pairs = marked.iter().zip(&cleaned).map(|(cell, text)| (cell.rows, twins[&**text]));
            if !have_commoner_twins(pairs) {
                continue;
            }
        }
        rewrite.replace(Dirt::Debris, pattern, new, fault);
    }
}

/// Removes the marks before and after the values.
fn remove_surroundings(rewrite: &mut Rewrite) {
    let mut by_marks: BTreeMap<[&str; 2], Vec<(&Cell, &str)>> = BTreeMap::new();
    for cell in rewrite.cells() {
        if let Some((marks, stem)) = split(&cell.text) {
            by_marks.entry(marks).or_default().push((cell, stem));
        }
    }
    let rows = |marked: &[(&Cell, &str)]| marked.iter().map(|(cell, _)| cell.rows).sum::<usize>();
    let most_rows = MOST_SHARE * rewrite.rows_with(|_| true) as f64;
    by_marks.retain(|&marks, marked| may_be_debris(marks) && rows(marked) as f64 <= most_rows);
    let twins = rows_of(rewrite, by_marks.values().flatten().map(|&(_, stem)| stem));
    by_marks.retain(|&marks, marked| {
        let pairs = marked.iter().map(|(cell, stem)| (cell.rows, twins[stem]));
        // A column of many values has few of them twice, so marks that no value ends in need no twins.
        let is_foreign = |stem: &str| is_jumble(marks) || is_separator_after(marks, stem);
        let foreign = marked.iter().filter(|(_, stem)| is_foreign(stem)).count();
        let has_twin = marked.iter().any(|(_, stem)| twins[stem] > 0);
        (foreign == marked.len() && (has_twin || foreign >= LEAST_VALUES)) || have_commoner_twins(pairs)
    });
    let mut kinds =
        Vec::from_iter(by_marks.iter().map(|(marks, marked)| (rows(marked), marks.map(String::from))));
    kinds.sort_by_key(|&(rows, _)| std::cmp::Reverse(rows));
    kinds.truncate(MOST_KINDS);
    // `#!` must go before `!` does.
    kinds.sort_by_key(|(_, [head, tail])| std::cmp::Reverse(head.len() + tail.len()));
    for (_, [head, tail]) in kinds {
        let [before, after] = [&head, &tail].map(|marks| literally(marks));
        // The next character is no further such mark, so that removing `.` leaves `...` as it is.

        let (pattern, fault) = match (head.is_empty(), tail.is_empty()) {
            (true, _) => (
                format!("{}{after}$", other_than(tail.chars().next())),
                format!("a stray {} at the end", shown_text(&tail)),
            ),
            (_, true) => (
                format!("^{before}{}", other_than(head.chars().last())),
                format!("a stray {} at the start", shown_text(&head)),
            ),
            _ => (
                format!("^{before}(.+){after}$"),
                format!("a stray {} and {} around", shown_text(&head), shown_text(&tail)),
            ),
        };
        rewrite.replace(Dirt::Debris, &pattern, r"\1", &fault);
    }
}

/// A regular expression for any character but a mark, as a group.
fn other_than(mark: Option<char>) -> String {
    let escape = if mark.is_some_and(|mark| r"\[]^-".contains(mark)) { r"\" } else { "" };
    format!("([^{escape}{}])", String::from_iter(mark))
}

/// The marks before and after a text, and what is between, if it has any.
fn split(text: &str) -> Option<([&str; 2], &str)> {
    let is_mark = |c: char| (c.is_ascii_punctuation() && !"()".contains(c)) || c == ' ' || c == '\u{fffd}';
    let rest = text.trim_start_matches(is_mark);
    let stem = rest.trim_end_matches(is_mark);
    let marks = [&text[..text.len() - rest.len()], &rest[stem.len()..]];
    // A mark on a single letter, as in `A*`, makes another value of it.
    (stem.len() < text.len() && stem.chars().nth(1).is_some()).then_some((marks, stem))
}

fn may_be_debris([head, tail]: [&str; 2]) -> bool {
    let is_meaningful = |marks: &str| MEANINGFUL.chars().any(|mark| marks.trim().chars().all(|c| c == mark));
    let is_quoted = head == tail && ["'", "\""].contains(&head);
    let is_full_stop = head.is_empty() && tail == ".";
    // A head such as `-$`, `<=` or `-.` is part of a number.
    let has_sign = !head.is_empty() && head.trim().chars().all(|c| MEANINGFUL.contains(c));
    is_quoted || is_full_stop || !(has_sign || (is_meaningful(head) && is_meaningful(tail)))
}

/// Whether the marks on one side are several different ones that are not all of prose, such as `#!`.
fn is_jumble(marks: [&str; 2]) -> bool {
    let is_mixed = |marks: &str| marks.trim().chars().any(|c| !marks.trim().starts_with(c));
    let is_odd = |c: char| !OF_PROSE.contains(c) && !MEANINGFUL.contains(c) && !"[]{}".contains(c);
    marks.iter().any(|marks| is_mixed(marks) && marks.contains(is_odd))
}

/// Whether the marks are a separator at the end of what is no list.
fn is_separator_after([head, tail]: [&str; 2], stem: &str) -> bool {
    head.is_empty() && [";", "|", ","].contains(&tail.trim()) && !stem.contains(tail.trim())
}

/// Whether at least half of some values are commoner without their debris. A pair has the rows with and without.
fn have_commoner_twins(pairs: impl ExactSizeIterator<Item = (usize, usize)>) -> bool {
    let values = pairs.len();
    2 * pairs.filter(|(with, without)| without > with).count() >= values
}

/// How many rows have each of some texts.
fn rows_of<'t>(rewrite: &Rewrite, texts: impl Iterator<Item = &'t str>) -> HashMap<&'t str, usize> {
    let mut rows = HashMap::from_iter(texts.map(|text| (text, 0)));
    for cell in rewrite.cells() {
        if let Some(rows) = rows.get_mut(&*cell.text) {
            *rows += cell.rows;
        }
    }
    rows
}
