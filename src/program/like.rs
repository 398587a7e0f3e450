//! SQL's `like` patterns, matched case-sensitively.

#[derive(Clone, Copy, Debug, PartialEq)]
enum Piece {
    Exactly(char),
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

impl std::fmt::Display for Pattern {
    /// As quoted text, with a backslash for its escape character.
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let spell = |piece: &Piece| match *piece {
            Piece::Exactly(c @ ('_' | '%' | '\\')) => format!("\\{c}"),
            Piece::Exactly(c) => c.into(),
            Piece::One => "_".into(),
            Piece::Many => "%".into(),
        };
        f.write_str(&crate::syntax::quote(&String::from_iter(self.0.iter().map(spell))))
    }
}
