//! Hints for misspelt keywords.
//!
//! Hardly any keyword is reserved, so a misspelt one is a name, and the parser stops at it or soon after it. Each
//! keyword near the last three words is tried in its place. The grammar thus decides which of them fit.

use std::ops::Range;
use std::sync::Arc;

use super::lexer::{self, Token};
use crate::error::{Problem, Source};

const KEYWORDS: &str = "relation, from, with, key, fd, mvd, jd, foreign, foreign key, not null, constraint, \
    constraints, trusted, derived, sound, complete, prefer, by, over, asc, desc, semantics, query, view, \
    update, set, delete, where, \
    exists, forall, not, and, or, is, null, in, like, ilike";

/// Whether `word` differs from `keyword` only in case, or by a slip or two.
pub fn may_be_misspelt(word: &str, keyword: &str) -> bool {
    let most_edits = if keyword.len() < 7 { 1 } else { 2 };
    word != keyword && word.len() > 1 && strsim::osa_distance(&word.to_lowercase(), keyword) <= most_edits
}

/// Adds a hint to the problem of the statement at `whole`, if a keyword in place of a near word would settle it.
/// `problem_of` parses another statement.
pub fn with_near_keyword(
    problem: Problem,
    whole: Range<usize>,
    problem_of: impl Fn(&Arc<Source>) -> Option<Problem>,
) -> Problem {
    let Some((span, _)) = &problem.place else { return problem };
    let text = &span.source.text[whole.clone()];
    let stop = span.range.start.saturating_sub(whole.start);
    let tokens = lexer::tokens(text).filter(|(token, _)| *token != Ok(Token::Comment));
    let read: Vec<Range<usize>> =
        tokens.map(|(_, range)| range).take_while(|range| range.start <= stop).collect();
    for suspect in read.iter().rev().take(3) {
        let word = &text[suspect.clone()];
        if !word.starts_with(char::is_alphabetic) {
            continue;
        }
        let mut near: Vec<&str> =
            KEYWORDS.split(", ").filter(|keyword| may_be_misspelt(word, keyword)).collect();
        let likeness = |keyword: &str| strsim::jaro_winkler(&word.to_lowercase(), keyword);
        near.sort_by(|a, b| likeness(b).total_cmp(&likeness(a)));
        for keyword in near {
            let mended =
                Source::new("", [&text[..suspect.start], keyword, &text[suspect.end..]].concat(), "");
            // A statement may have a second mistake. But a short word is near a keyword too often by chance.
            let gets_further = |other: Problem| {
                let is_later = |start: usize| start + word.len() > stop + keyword.len();
                word.len() > 4 && other.place.is_some_and(|(span, _)| is_later(span.range.start))
            };
            if problem_of(&mended).is_none_or(gets_further) {
                let help = format!("`{word}` is no keyword here; did you mean `{keyword}`?");
                return problem.help(help);
            }
        }
    }
    problem
}
