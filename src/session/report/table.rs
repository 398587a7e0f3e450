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

/// How a cell is aligned or coloured.
#[derive(Clone, Copy, PartialEq)]
pub enum Look {
    Left,
    Right,
    Faint,
}

/// A cell as people are shown it.
#[derive(Clone)]
pub struct ShownCell {
    pub text: String,
    pub look: Look,
}

impl ShownCell {
    pub fn of(datum: &Datum) -> ShownCell {
        match datum {
            Datum::Null => ShownCell { text: "null".into(), look: Look::Faint },
            Datum::Number(number) => ShownCell::right(number.to_string()),
            Datum::Date(date) => ShownCell { text: date.to_string(), look: Look::Left },
            Datum::Boolean(truth) => ShownCell { text: truth.to_string(), look: Look::Left },
            Datum::Text(text) => ShownCell { text: unambiguous(text), look: Look::Left },
        }
    }

    /// A cell with words that are no value, such as a name.
    pub fn words(text: &str) -> ShownCell {
        ShownCell { text: super::printable(text), look: Look::Left }
    }

    /// A cell that is aligned as a number is.
    pub fn right(text: String) -> ShownCell {
        ShownCell { text, look: Look::Right }
    }
}

/// The text, in quotes if it could be taken for null or for other text.
pub fn unambiguous(text: &str) -> String {
    let is_ambiguous = matches!(text, "" | "null") || text.trim() != text || text.starts_with('"');
    if is_ambiguous || has_unseen(text) { quote(text) } else { text.into() }
}

impl Out {
    /// Draws `len` rows and a footer, to which it adds what it has left out.
    pub fn table(
        &mut self,
        titles: &[&str],
        len: usize,
        row: impl Fn(usize) -> Vec<ShownCell>,
        footer: &str,
    ) -> io::Result<()> {
        let shown = self.room(len, MOST_ROWS);
        let numbers = || (0..shown.div_ceil(2)).chain(len - shown / 2..len);
        let header: Vec<ShownCell> = titles.iter().map(|title| ShownCell::words(title)).collect();
        let mut widths: Vec<usize> = header.iter().map(|title| title.text.width()).collect();
        for cells in numbers().map(&row) {
            for (width, cell) in widths.iter_mut().zip(cells) {
                *width = cell.text.width().max(*width);
            }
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
                self.row(
                    &vec![ShownCell { text: "⋮".into(), look: Look::Faint }; widths.len()],
                    &widths,
                    None,
                )?;
            }
            self.row(&row(number), &widths, None)?;
        }
        self.raw(&rule(["└", "┴", "┘"]))?;
        let mut notes = vec![footer.to_string()];
        if shown < len {
            notes.push(format!("{shown} shown"));
        }
        if widths.len() < titles.len() {
            notes.push(format!("{} of {} columns shown", widths.len(), titles.len()));
        }
        self.styled(Style::Dim, &notes.join("; "))
    }

    fn row(&mut self, cells: &[ShownCell], widths: &[usize], style: Option<Style>) -> io::Result<()> {
        let mut line = String::from("│");
        for (ShownCell { text, look }, &width) in cells.iter().zip(widths) {
            let text = cut(text, width);
            let padding = " ".repeat(width.saturating_sub(text.width()));
            let text = match style {
                Some(style) => self.paint(style, &text),
                None if *look == Look::Faint => self.paint(Style::Dim, &text),
                None => text,
            };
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
    for width in widths {
        *width = cap.min(*width);
    }
}

/// The text, or as much of it as fits before an ellipsis.
pub fn cut(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.into();
    }
    let mut kept = String::new();
    let mut used = 1;
    for c in text.chars() {
        used += c.width().unwrap_or(0);
        if used > width {
            break;
        }
        kept.push(c);
    }
    kept + "…"
}

/// The text cut to a width. Its start is left out too if that is needed to show where it first differs from
/// `other`.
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
