//! SQL's `like` patterns.

#[derive(Clone, Copy, Debug, PartialEq)]
enum Piece {
    Exactly(char),
    /// In either case. It is stored in lower case.
    Folded(char),
    One,
    Many,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern(Vec<Piece>);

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
        Some(Pattern(pieces))
    }

    /// The pattern of `ilike`.
    pub fn folded(self) -> Pattern {
        let fold = |piece| if let Piece::Exactly(c) = piece { Piece::Folded(lower(c)) } else { piece };
        Pattern(self.0.into_iter().map(fold).collect())
    }

    /// On a mismatch only the last `%` takes more text: what an earlier one could take, it can too.
    pub fn matches(&self, text: &str) -> bool {
        let (mut pieces, mut rest, mut retry) = (self.0.iter(), text.chars(), None);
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
