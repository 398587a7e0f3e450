//! SQL's `like` patterns.

use memchr::memmem::Finder;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Symbol {
    Exactly(char),
    /// A character in either case. It is stored in lower case.
    AnyCase(char),
    /// `_`.
    AnyCharacter,
    /// `%`.
    AnyText,
}

#[derive(Clone, Debug)]
pub struct LikePattern {
    symbols: Vec<Symbol>,
    /// The texts between its `%`, if it has been prepared and has neither `_` nor characters in either case.
    literals: Vec<Finder<'static>>,
}

impl LikePattern {
    /// Reads a pattern. It gives `None` if the pattern ends in its escape character.
    pub fn new(pattern: &str, escape: Option<char>) -> Option<LikePattern> {
        let mut chars = pattern.chars();
        let mut symbols = Vec::new();
        while let Some(c) = chars.next() {
            symbols.push(match c {
                c if Some(c) == escape => Symbol::Exactly(chars.next()?),
                '_' => Symbol::AnyCharacter,
                '%' => Symbol::AnyText,
                c => Symbol::Exactly(c),
            });
        }
        Some(LikePattern { symbols, literals: Vec::new() })
    }

    /// The same pattern, ignoring case as `ilike` does.
    pub fn folded(self) -> LikePattern {
        let fold = |symbol| if let Symbol::Exactly(c) = symbol { Symbol::AnyCase(lower(c)) } else { symbol };
        LikePattern { symbols: self.symbols.into_iter().map(fold).collect(), literals: Vec::new() }
    }

    /// The same pattern, made quicker for matching many texts.
    pub fn prepared(self) -> LikePattern {
        let literal = |symbols: &[Symbol]| {
            let chars =
                symbols.iter().map(|symbol| if let Symbol::Exactly(c) = symbol { Some(*c) } else { None });
            Some(Finder::new(&chars.collect::<Option<String>>()?).into_owned())
        };
        let literals =
            self.symbols.split(|&symbol| symbol == Symbol::AnyText).map(literal).collect::<Option<_>>();
        LikePattern { literals: literals.unwrap_or_default(), ..self }
    }

    pub fn matches(&self, text: &str) -> bool {
        let [first, between @ .., last] = &self.literals[..] else { return self.matches_by_char(text) };
        let mut rest = text.as_bytes();
        // Most patterns start or end in `%`, and even comparing with an empty text costs a call.
        if !first.needle().is_empty() {
            let Some(after) = rest.strip_prefix(first.needle()) else { return false };
            rest = after;
        }
        if !last.needle().is_empty() {
            let Some(before) = rest.strip_suffix(last.needle()) else { return false };
            rest = before;
        }
        for literal in between {
            let Some(at) = literal.find(rest) else { return false };
            rest = &rest[at + literal.needle().len()..];
        }
        true
    }

    /// The general way to match. On a mismatch only the last `%` takes more text, because it can take
    /// whatever an earlier one could.
    fn matches_by_char(&self, text: &str) -> bool {
        let mut symbols = self.symbols.iter();
        let mut rest = text.chars();
        // The symbols after the last `%`, and the text that it has not taken.
        let mut retry = None;
        loop {
            let fits = match symbols.next() {
                Some(Symbol::AnyText) => {
                    retry = Some((symbols.clone(), rest.clone()));
                    true
                }
                Some(Symbol::AnyCharacter) => rest.next().is_some(),
                Some(Symbol::Exactly(c)) => rest.next() == Some(*c),
                Some(Symbol::AnyCase(c)) => rest.next().map(lower) == Some(*c),
                None if rest.as_str().is_empty() => return true,
                None => false,
            };
            if !fits {
                let Some((after, untaken)) = &mut retry else { return false };
                if untaken.next().is_none() {
                    return false;
                }
                symbols = after.clone();
                rest = untaken.clone();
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
    fn searching_for_literals_agrees_with_matching_by_character() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut draw =
            |from: &[char]| String::from_iter((0..rng.usize(..7)).map(|_| from[rng.usize(..from.len())]));
        for _ in 0..20_000 {
            let written = draw(&['a', 'é', '%', '%', 'a', '_', '!']);
            let text = draw(&['a', 'é', '%', 'a']);
            if let Some(pattern) = LikePattern::new(&written, Some('!')).map(LikePattern::prepared) {
                assert_eq!(pattern.matches(&text), pattern.matches_by_char(&text), "{text} like {written}");
            }
        }
    }
}
