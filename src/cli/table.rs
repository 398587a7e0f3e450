//! Tables for people: aligned by display width and, on a terminal, cut to fit with a mark where they are.

use std::io;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::out::{Out, Style};
use crate::syntax::{has_unseen, quote};
use crate::table::Datum;

/// On a terminal, a longer table shows its first and last rows only.
const MOST_ROWS: usize = 40;
/// No column is squeezed below this; columns are left out instead.
const LEAST_WIDTH: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Look {
    Left,
    Right,
    Faint,
}

pub type Entry = (String, Look);

/// Text is quoted where it could be taken for null or for other text.
pub fn entry(datum: &Datum) -> Entry {
    match datum {
        Datum::Null => ("null".into(), Look::Faint),
        Datum::Number(number) => (number.to_string(), Look::Right),
        Datum::Date(date) => (date.to_string(), Look::Left),
        Datum::Boolean(truth) => (truth.to_string(), Look::Left),
        Datum::Text(text) => (text_entry(text), Look::Left),
    }
}

pub fn text_entry(text: &str) -> String {
    let is_ambiguous = matches!(text, "" | "null") || text.trim() != text || text.starts_with('"');
    if is_ambiguous || has_unseen(text) { quote(text) } else { text.into() }
}

pub fn words(text: impl Into<String>) -> Entry {
    (super::printable(&text.into()), Look::Left)
}

impl Out {
    /// Draws `len` rows and a footer, to which it adds what it has left out.
    pub fn table(
        &mut self,
        titles: &[&str],
        len: usize,
        row: impl Fn(usize) -> Vec<Entry>,
        footer: &str,
    ) -> io::Result<()> {
        let shown = self.room(len, MOST_ROWS);
        let numbers = || (0..shown.div_ceil(2)).chain(len - shown / 2..len);
        let header: Vec<Entry> = titles.iter().map(|&title| words(title)).collect();
        let mut widths: Vec<usize> = header.iter().map(|(title, _)| title.width()).collect();
        for cells in numbers().map(&row) {
            widths.iter_mut().zip(cells).for_each(|(width, (text, _))| *width = text.width().max(*width));
        }
        if let Some(room) = self.width() {
            fit(&mut widths, room);
        }

        let rule = |[left, middle, right]: [&str; 3]| {
            let dashes = Vec::from_iter(widths.iter().map(|width| "─".repeat(width + 2)));
            format!("{left}{}{right}", dashes.join(middle))
        };
        self.raw(&rule(["┌", "┬", "┐"]))?;
        self.row(&header, &widths, Some(Style::Bold))?;
        self.raw(&rule(["├", "┼", "┤"]))?;
        for (at, number) in numbers().enumerate() {
            if shown < len && at == shown / 2 {
                self.row(&vec![("⋮".into(), Look::Faint); widths.len()], &widths, None)?;
            }
            self.row(&row(number), &widths, None)?;
        }
        self.raw(&rule(["└", "┴", "┘"]))?;
        let mut notes = vec![footer.to_string()];
        notes.extend((shown < len).then(|| format!("{shown} shown")));
        let (shown, all) = (widths.len(), titles.len());
        notes.extend((shown < all).then(|| format!("{shown} of {all} columns shown")));
        self.styled(Style::Dim, &notes.join("; "))
    }

    fn row(&mut self, cells: &[Entry], widths: &[usize], style: Option<Style>) -> io::Result<()> {
        let mut line = String::from("│");
        for ((text, look), &width) in cells.iter().zip(widths) {
            let text = cut(text, width);
            let padding = " ".repeat(width.saturating_sub(text.width()));
            let text = style
                .or((*look == Look::Faint).then_some(Style::Dim))
                .map_or(text.clone(), |style| self.paint(style, &text));
            let [left, right] = if *look == Look::Right { [&padding, &text] } else { [&text, &padding] };
            line.extend([" ", left, right, " │"]);
        }
        self.raw(&line)
    }
}

/// Leaves out the last columns if it must, and then narrows the widest.
fn fit(widths: &mut Vec<usize>, room: usize) {
    let total =
        |widths: &[usize], cap: usize| 1 + widths.iter().map(|&width| width.min(cap) + 3).sum::<usize>();
    while widths.len() > 1 && total(widths, LEAST_WIDTH) > room {
        widths.pop();
    }
    let cap = (1..=room).rev().find(|&cap| total(widths, cap) <= room).unwrap_or(1);
    widths.iter_mut().for_each(|width| *width = cap.min(*width));
}

/// The text, or as much of it as fits before an ellipsis.
pub fn cut(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.into();
    }
    let mut used = 1;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used <= width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// As [`cut`], leaving out the start too if that is needed to show where it first differs from `other`.
pub fn cut_apart(text: &str, other: &str, width: usize) -> String {
    let shared = text.chars().zip(other.chars()).take_while(|(a, b)| a == b).count();
    if text.width() <= width || shared < width * 3 / 4 || text == other {
        return cut(text, width);
    }
    cut(&String::from_iter(['…'].into_iter().chain(text.chars().skip(shared - width / 3))), width)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_characters_are_cut_by_their_width() {
        assert_eq!(cut("東京都港区", 6), "東京…");
        assert_eq!(cut("東京都", 6), "東京都");
    }

    #[test]
    fn texts_that_start_alike_are_cut_where_they_differ() {
        assert_eq!(cut_apart("the quick brown fxx jumps", "the quick brown fox jumps", 12), "…wn fxx jum…");
        assert_eq!(cut_apart("thx quick brown fox jumps", "the quick brown fox jumps", 12), "thx quick b…");
    }

    #[test]
    fn the_widest_columns_give_way_first() {
        let mut widths = vec![3, 50, 20];
        fit(&mut widths, 43);
        assert_eq!(widths, [3, 15, 15]);
        fit(&mut widths, 20);
        assert_eq!(widths, [3, 10]);
    }
}
