//! Long texts, cut so that what tells them apart is kept.

use std::ops::Range;

/// A text of up to this many characters is included whole, and at least so many of a longer one.
pub const CELL_LENGTH: usize = 300;
/// How many characters are kept on each side of a difference: a few words, by which to find the place.
const MARGIN: usize = 30;
/// How many characters of its start a text always keeps. Shorter texts need no comparing.
pub const START_LENGTH: usize = 2 * MARGIN;
/// The most characters of one text, which is room for the differences among a dozen.
const MOST_CHARACTERS: usize = 1000;

/// The characters that are kept of each of some texts that are shown together. The ranges ascend, with gaps between.
pub struct Excerpt(Vec<Range<usize>>);

impl Excerpt {
    /// Keeps the start, and the place where any two of the texts first differ.
    pub fn of(mut texts: Vec<&str>) -> Excerpt {
        texts.sort_unstable();
        texts.dedup();
        // Any two sorted texts first differ where two neighbours between them do.
        let shared = |pair: &[&str]| pair[0].chars().zip(pair[1].chars()).take_while(|(a, b)| a == b).count();
        let mut differences = Vec::from_iter(texts.windows(2).map(shared));
        differences.sort_unstable();

        let mut ranges = Vec::new();
        let mut last = 0..START_LENGTH;
        let mut kept = 0;
        for at in differences {
            if kept + last.len() + 2 * MARGIN > MOST_CHARACTERS {
                break;
            }
            let around = at.saturating_sub(MARGIN)..at + MARGIN;
            if around.start <= last.end {
                last.end = last.end.max(around.end);
            } else {
                kept += last.len();
                ranges.push(std::mem::replace(&mut last, around));
            }
        }
        last.end += CELL_LENGTH.saturating_sub(kept + last.len());
        ranges.push(last);
        Excerpt(ranges)
    }

    /// The text, with an ellipsis for each part that is left out.
    pub fn cut(&self, text: &str) -> String {
        if text.chars().nth(CELL_LENGTH).is_none() {
            return text.into();
        }
        let mut cut = String::new();
        let mut rest = text.chars();
        let mut at = 0;
        for range in &self.0 {
            if rest.by_ref().take(range.start - at).count() > 0 {
                cut.push('…');
            }
            cut.extend(rest.by_ref().take(range.len()));
            at = range.end;
        }
        cut.extend(rest.next().map(|_| '…'));
        cut
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn different_texts_have_different_excerpts() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut text = || {
                let mut characters = vec!['é'; rng.usize(250..3000)];
                let at = rng.usize(..characters.len());
                characters[at] = 'x';
                String::from_iter(characters)
            };
            let texts: std::collections::BTreeSet<String> = (0..12).map(|_| text()).collect();
            let excerpt = Excerpt::of(texts.iter().map(String::as_str).collect());
            let cut: std::collections::BTreeSet<String> =
                texts.iter().map(|text| excerpt.cut(text)).collect();
            assert_eq!(cut.len(), texts.len());
            assert!(cut.iter().all(|text| text.chars().filter(|&c| c != '…').count() <= MOST_CHARACTERS));
        }
    }

    #[test]
    fn a_text_alone_keeps_its_start() {
        let text = "x".repeat(CELL_LENGTH);
        assert_eq!(Excerpt::of(Vec::new()).cut(&text), text);
        assert_eq!(Excerpt::of(Vec::new()).cut(&format!("{text}y")), format!("{text}…"));
    }
}
