//! Finding the word that a text is a near spelling of, without comparing it with every word.

use foldhash::HashMap;

/// Longer texts are not compared.
const MOST_CHARACTERS: usize = 256;
/// One slip is allowed for every so many characters, and always one.
const CHARACTERS_PER_SLIP: usize = 5;
const MOST_SLIPS: usize = 4;
/// One slip removes at most so many pairs of neighbouring characters, as a transposition does.
const PAIRS_PER_SLIP: u32 = 3;
/// A text that is roughly like more words than this is not near to any one.
const MOST_COMPARED: usize = 32;

/// A text as it is compared.
pub struct Spelling {
    /// Its characters in lower case.
    characters: Vec<char>,
    /// Its digits and signs. Texts that differ in them are different things.
    figures: String,
    /// A bit for each character and one for each pair of neighbours, by their hashes.
    singles: u64,
    pairs: u128,
}

impl Spelling {
    /// Gives `None` for a text that has no letter, or is too long.
    pub fn of(text: &str) -> Option<Spelling> {
        let characters = Vec::from_iter(text.chars().take(MOST_CHARACTERS + 1).flat_map(char::to_lowercase));
        if characters.len() > MOST_CHARACTERS || !characters.iter().any(|c| c.is_alphabetic()) {
            return None;
        }
        let pair_bit = |pair: &[char]| 1 << ((pair[0] as u32 * 37 + pair[1] as u32) % u128::BITS);
        Some(Spelling {
            figures: characters.iter().filter(|&&c| c.is_numeric() || "+<>=".contains(c)).collect(),
            singles: characters.iter().fold(0, |bits, &c| bits | 1 << (c as u32 % u64::BITS)),
            pairs: characters.windows(2).fold(0, |bits, pair| bits | pair_bit(pair)),
            characters,
        })
    }

    fn allowed_slips(&self) -> usize {
        (self.characters.len() / CHARACTERS_PER_SLIP).clamp(1, MOST_SLIPS)
    }

    /// A quick test that every near spelling of a word passes.
    fn is_roughly(&self, word: &Spelling) -> bool {
        let slips = word.allowed_slips();
        self.characters.len().abs_diff(word.characters.len()) <= slips
            && (self.singles ^ word.singles).count_ones() <= 2 * slips as u32
            && (self.pairs & !word.pairs).count_ones() <= PAIRS_PER_SLIP * slips as u32
            && (word.pairs & !self.pairs).count_ones() <= PAIRS_PER_SLIP * slips as u32
    }

    /// How this differs from a word, if it is near.
    fn difference(&self, word: &Spelling) -> Option<Difference> {
        let (own, other) = (&self.characters[..], &word.characters[..]);
        let start = own.iter().zip(other).take_while(|(a, b)| a == b).count();
        let end =
            own[start..].iter().rev().zip(other[start..].iter().rev()).take_while(|(a, b)| a == b).count();
        let [own_part, other_part] = [own, other].map(|all| &all[start..all.len() - end]);
        let slips = strsim::osa_distance(&String::from_iter(own_part), &String::from_iter(other_part));
        let is_letter = |c: &&char| c.is_alphabetic();
        let letters = other[..start].iter().rev().take_while(is_letter).count()
            + other_part.iter().filter(is_letter).count()
            + other[other.len() - end..].iter().take_while(is_letter).count();
        (slips <= word.allowed_slips()).then_some(Difference { slips, letters })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Difference {
    /// How many characters are added, left out, replaced or transposed. It is 0 if only the case differs.
    pub slips: usize,
    /// How many letters the word has in and around the part that differs: 1 for `type a` and `type b`.
    pub letters: usize,
}

#[derive(Debug, PartialEq)]
pub enum Nearest {
    Nothing,
    /// The word with this number is nearer than any other.
    One(usize, Difference),
    Several,
}

/// Some words, each with a number, by their figures.
#[derive(Default)]
pub struct Vocabulary {
    words: HashMap<String, Vec<(usize, Spelling)>>,
}

impl Vocabulary {
    pub fn add(&mut self, number: usize, word: Spelling) {
        self.words.entry(word.figures.clone()).or_default().push((number, word));
    }

    pub fn nearest(&self, text: &Spelling) -> Nearest {
        let words = self.words.get(&text.figures).into_iter().flatten();
        let rough = Vec::from_iter(words.filter(|(_, word)| text.is_roughly(word)).take(MOST_COMPARED + 1));
        if rough.len() > MOST_COMPARED {
            return Nearest::Several;
        }
        nearest_of(text, rough)
    }
}

fn nearest_of(text: &Spelling, words: Vec<&(usize, Spelling)>) -> Nearest {
    let mut near =
        Vec::from_iter(words.iter().filter_map(|(number, word)| Some((*number, text.difference(word)?))));
    near.sort_by_key(|(_, difference)| difference.slips);
    match near[..] {
        [] => Nearest::Nothing,
        [(_, first), (_, second), ..] if first.slips == second.slips => Nearest::Several,
        [(number, difference), ..] => Nearest::One(number, difference),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_tests_lose_no_near_word() {
        let mut rng = fastrand::Rng::with_seed(1);
        let letters = Vec::from_iter("abcdefghé ".chars());
        let mut found = 0;
        for _ in 0..5_000 {
            let mut word = vec!['a'];
            word.extend((0..rng.usize(..24)).filter_map(|_| rng.choice(&letters)));
            let mut text = word.clone();
            for _ in 0..rng.usize(..6) {
                let at = rng.usize(..text.len());
                match rng.u8(..4) {
                    0 => text.insert(at, letters[rng.usize(..letters.len())]),
                    1 => text[at] = letters[rng.usize(..letters.len())],
                    2 if text.len() > 1 => drop(text.remove(at)),
                    _ => text.swap(at, at.saturating_sub(1)),
                }
            }
            let [word, text] = [word, text].map(String::from_iter);
            let (Some(of_word), Some(of_text)) = (Spelling::of(&word), Spelling::of(&text)) else { continue };
            let slips = strsim::osa_distance(&text, &word);
            let expected = (slips <= of_word.allowed_slips()).then_some(slips);
            let mut vocabulary = Vocabulary::default();
            vocabulary.add(0, of_word);
            let given = match vocabulary.nearest(&of_text) {
                Nearest::One(_, difference) => Some(difference.slips),
                _ => None,
            };
            assert_eq!(given, expected, "{text:?} and {word:?}");
            found += usize::from(given.is_some());
        }
        assert!(found > 1_000);
    }
}
