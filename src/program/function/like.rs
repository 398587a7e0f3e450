//! SQL's `like` patterns.

use memchr::memmem::Finder;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Piece {
    Exactly(char),
    /// In either case. It is stored in lower case.
    Folded(char),
    One,
    Many,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pieces: Vec<Piece>,
    /// The texts between its `%`, if it has nothing else and is to be used often.
    stretches: Vec<Finder<'static>>,
}

impl Pattern {
    /// `None` if the pattern ends in its escape character.
    pub fn new(pattern: &str, escape: Option<char>) -> Option<Pattern> {
        let (mut chars, mut pieces) = (pattern.chars(), Vec::new());
        while let Some(c) = chars.next() {
            pieces.push(match c {
                c if Some(c) == escape => Piece::Exactly(chars.next()?),
                '_' => Piece::One,
                '%' => Piece::Many,
                c => Piece::Exactly(c),
            });
        }
        Some(Pattern { pieces, stretches: Vec::new() })
    }

    /// The pattern of `ilike`.
    pub fn folded(self) -> Pattern {
        let fold = |piece| if let Piece::Exactly(c) = piece { Piece::Folded(lower(c)) } else { piece };
        Pattern { pieces: self.pieces.into_iter().map(fold).collect(), stretches: Vec::new() }
    }

    /// The same, made ready for many texts.
    pub fn prepared(self) -> Pattern {
        let stretch = |pieces: &[Piece]| {
            let chars =
                pieces.iter().map(|piece| if let Piece::Exactly(c) = piece { Some(*c) } else { None });
            Some(Finder::new(&chars.collect::<Option<String>>()?).into_owned())
        };
        let stretches = self.pieces.split(|&piece| piece == Piece::Many).map(stretch).collect::<Option<_>>();
        Pattern { stretches: stretches.unwrap_or_default(), ..self }
    }

    pub fn matches(&self, text: &str) -> bool {
        let [first, between @ .., last] = &self.stretches[..] else { return self.matches_by_char(text) };
        // Most patterns start or end in `%`, and even to compare nothing is a call.
        let (text, first, last) = (text.as_bytes(), first.needle(), last.needle());
        let inside = if first.is_empty() { Some(text) } else { text.strip_prefix(first) };
        let inside =
            inside.and_then(|rest| if last.is_empty() { Some(rest) } else { rest.strip_suffix(last) });
        let rest = |inside| {
            between
                .iter()
                .try_fold(inside, |rest: &[u8], it| Some(&rest[it.find(rest)? + it.needle().len()..]))
        };
        inside.and_then(rest).is_some()
    }

    /// On a mismatch only the last `%` takes more text: what an earlier one could take, it can too.
    fn matches_by_char(&self, text: &str) -> bool {
        let (mut pieces, mut rest, mut retry) = (self.pieces.iter(), text.chars(), None);
        loop {
            let fits = match pieces.next() {
                Some(Piece::Many) => {
                    retry = Some((pieces.clone(), rest.clone()));
                    true
                }
                Some(Piece::One) => rest.next().is_some(),
                Some(Piece::Exactly(c)) => rest.next() == Some(*c),
                Some(Piece::Folded(c)) => rest.next().map(lower) == Some(*c),
                None if rest.as_str().is_empty() => return true,
                None => false,
            };
            if !fits {
                let Some((after, from)) = &mut retry else { return false };
                if from.next().is_none() {
                    return false;
                }
                (pieces, rest) = (after.clone(), from.clone());
            }
        }
    }
}

fn lower(c: char) -> char {
    c.to_lowercase().next().unwrap_or(c)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn searching_for_stretches_agrees_with_matching_by_character() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut draw =
            |from: &[char]| String::from_iter((0..rng.usize(..7)).map(|_| from[rng.usize(..from.len())]));
        for _ in 0..20_000 {
            let (spelt, text) = (draw(&['a', 'é', '%', '%', 'a', '_', '!']), draw(&['a', 'é', '%', 'a']));
            if let Some(pattern) = Pattern::new(&spelt, Some('!')).map(Pattern::prepared) {
                assert_eq!(pattern.matches(&text), pattern.matches_by_char(&text), "{text} like {spelt}");
            }
        }
    }
}
