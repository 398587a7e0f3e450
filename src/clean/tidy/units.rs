//! Numbers whose one unit is spelt in several ways, or is sometimes left out.
//!
//! Nothing is converted. Two spellings are of one unit only if their words say so and their numbers are of one size.

use std::collections::BTreeMap;

use super::rewrite::{MOST_CELLS, Rewrite};
use super::update::{Dirt, literally};
use crate::syntax::list;

/// The spellings of everyday units, in lower case and in the singular.
const UNITS: [&str; 30] = [
    "% pct percent",
    "$ usd dollar",
    "€ eur euro",
    "£ gbp",
    "¥ jpy yen",
    "mg milligram",
    "g gr gram gramme",
    "kg kilo kilogram kilogramme",
    "oz ounce",
    "lb pound",
    "ml milliliter millilitre",
    "cl centiliter centilitre",
    "l ltr liter litre",
    "gal gallon",
    "mm millimeter millimetre",
    "cm centimeter centimetre",
    "m meter metre",
    "km kilometer kilometre",
    "in inch inche",
    "ft foot feet",
    "yd yard",
    "mi mile",
    "s sec second",
    "min minute",
    "h hr hour",
    "d day",
    "wk week",
    "mo month",
    "y yr year",
    "pc piece",
];
const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];
/// A word that is not in [`UNITS`] counts as a unit if it has this many letters. A shorter one may be a code's.
const LEAST_LETTERS: usize = 5;
/// With more spellings, the cells are addresses or the like.
const MOST_SPELLINGS: usize = 60;
/// The share of the cells that must be numbers in the one unit, or without any.
const LEAST_SHARE: f64 = 0.9;
/// The greatest share of the cells that may have further words after the unit, which are lost.
const MOST_REMARKS: f64 = 0.1;
/// How far a spelling's middle number may lie outside the bulk of the main spelling's numbers.
const SIZE_FACTOR: f64 = 2.0;

/// What is written before and after a number.
type Spelling<'t> = [&'t str; 2];

/// The cells that have one spelling.
#[derive(Default)]
struct Amounts {
    rows: usize,
    /// The distinct numbers that are not zero, without their signs, each with its rows.
    sizes: Vec<(f64, usize)>,
}

impl Amounts {
    /// The size that this share of the rows do not exceed. The sizes must be sorted.
    fn quantile(&self, share: f64) -> Option<f64> {
        let mut left = share * self.sizes.iter().map(|(_, rows)| rows).sum::<usize>() as f64;
        for &(size, rows) in &self.sizes {
            left -= rows as f64;
            if left <= 0.0 {
                return Some(size);
            }
        }
        None
    }

    /// Whether its numbers are all 0 or 1. `1 day` beside `2 days`, and `0` beside `5%`, are no other notation.
    fn is_grammatical(&self) -> bool {
        self.sizes.iter().all(|&(size, _)| size == 1.0)
    }

    fn is_of_the_size_of(&self, main: &Amounts) -> bool {
        match (main.quantile(0.1), self.quantile(0.5), main.quantile(0.9)) {
            (Some(low), Some(middle), Some(high)) => {
                (low / SIZE_FACTOR..=high * SIZE_FACTOR).contains(&middle)
            }
            _ => true,
        }
    }
}

/// If one spelling has most of the cells, the others get it. Otherwise the unit is dropped.
pub fn unify(rewrite: &mut Rewrite) {
    if let Some(Plan { pattern, new, fault }) = plan(rewrite) {
        rewrite.replace(Dirt::Notation, &pattern, &new, fault);
    }
}

struct Plan {
    pattern: String,
    new: String,
    fault: &'static str,
}

fn plan(rewrite: &Rewrite) -> Option<Plan> {
    let mut spellings = spellings(rewrite)?;
    let commonest = |spellings: &[(Spelling, Amounts)], test: &dyn Fn(Spelling) -> bool| {
        (0..spellings.len()).filter(|&at| test(spellings[at].0)).max_by_key(|&at| spellings[at].1.rows)
    };
    let unit = unit_of(spellings[commonest(&spellings, &|spelling| unit_of(spelling).is_some())?].0)?;
    let is_of_unit =
        |spelling| is_bare(spelling) || unit_of(spelling).is_some_and(|own| is_same(&own, &unit));
    spellings.retain(|&(spelling, _)| is_of_unit(spelling));
    let (main, main_amounts) =
        spellings.swap_remove(commonest(&spellings, &|spelling| !has_remark(spelling))?);
    spellings.retain(|(_, amounts)| amounts.is_grammatical() || amounts.is_of_the_size_of(&main_amounts));

    let rows = |test: &dyn Fn(Spelling) -> bool| {
        spellings
            .iter()
            .filter(|(spelling, _)| test(*spelling))
            .map(|(_, amounts)| amounts.rows)
            .sum::<usize>()
    };
    let all_rows = main_amounts.rows + rows(&|_| true);
    // Beside bare numbers, a lone letter or an unknown word may tell things apart, as in `12 d` and `3 million`.
    let is_named = |spelling: Spelling| {
        word_of(spelling).is_some_and(|word| known(&word).is_some() && !is_letter(&word))
    };
    let is_doubtful = is_bare(main) && rows(&is_named) == 0;
    if rewrite.share(all_rows) < LEAST_SHARE
        || rewrite.share(rows(&has_remark)) > MOST_REMARKS
        || main_amounts.is_grammatical()
        || spellings.iter().all(|(_, amounts)| amounts.is_grammatical())
        || is_doubtful
    {
        return None;
    }
    if !is_bare(main) && main_amounts.rows as f64 >= MOST_CELLS * all_rows as f64 {
        let odd = spellings
            .iter()
            .filter(|(spelling, amounts)| !amounts.is_grammatical() && !has_remark(*spelling));
        let pattern = pattern(&Vec::from_iter(odd.map(|&(spelling, _)| spelling)))?;
        return Some(Plan {
            pattern,
            new: format!(r"{}\1{}", main[0], main[1]),
            fault: "the unit in a rarer form",
        });
    }
    let all = spellings.iter().map(|&(spelling, _)| spelling).chain([main]);
    let pattern = pattern(&Vec::from_iter(all.filter(|&spelling| !is_bare(spelling))))?;
    let fault = match rows(&has_remark) {
        0 => "a unit that is not always written alike",
        _ => "a unit that is not always written alike, and some have words after it",
    };
    Some(Plan { pattern, new: r"\1".into(), fault })
}

/// The spellings of a column of amounts, if it has several.
fn spellings<'t>(rewrite: &'t Rewrite) -> Option<Vec<(Spelling<'t>, Amounts)>> {
    if !rewrite.is_mostly(|text| split(text).is_some()) {
        return None;
    }
    let mut found: BTreeMap<Spelling, Amounts> = BTreeMap::new();
    for cell in rewrite.cells() {
        let Some((spelling, size)) = split(&cell.text) else { continue };
        let amounts = found.entry(spelling).or_default();
        amounts.rows += cell.rows;
        if size > 0.0 {
            amounts.sizes.push((size, cell.rows));
        }
        if found.len() > MOST_SPELLINGS {
            return None;
        }
    }
    if found.len() < 2 {
        return None;
    }
    for amounts in found.values_mut() {
        amounts.sizes.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    Some(Vec::from_iter(found))
}

/// The spelling and the size of a text that has one number.
fn split(text: &str) -> Option<(Spelling<'_>, f64)> {
    let is_digit = |c: char| c.is_ascii_digit();
    let head =
        text.strip_prefix(CURRENCIES).map_or(0, |rest| text.len() - rest.trim_start_matches(' ').len());
    let end = text.rfind(is_digit)? + 1;
    let unsigned = text[head..end].strip_prefix('-').unwrap_or(&text[head..end]);
    if !unsigned.starts_with(is_digit) || !unsigned.chars().all(|c| is_digit(c) || c == '.' || c == ',') {
        return None;
    }
    Some(([&text[..head], &text[end..]], unsigned.replace(',', "").parse().ok()?))
}

fn is_bare(spelling: Spelling) -> bool {
    spelling == ["", ""]
}

fn has_remark([_, tail]: Spelling) -> bool {
    tail.trim().contains(char::is_whitespace)
}

fn is_letter(word: &str) -> bool {
    word.len() == 1 && word.starts_with(char::is_alphabetic)
}

/// The word that names the unit, without a full stop, and in lower case unless it is a letter: `M` is no `m`.
fn word_of([head, tail]: Spelling) -> Option<String> {
    let mut words = head.split_whitespace().chain(tail.split_whitespace());
    let word = words.next()?.trim_end_matches('.');
    // What follows `$5` may be `million`, and what follows `5 miles` may be `per hour`.
    let is_qualified =
        words.next().is_some_and(|next| !head.is_empty() || next == "per" || next.starts_with('/'));
    let word = if is_letter(word) && word != "L" { word.into() } else { word.to_lowercase() };
    (!is_qualified).then_some(word)
}

fn known(word: &str) -> Option<&'static str> {
    // `ms` is no plural of `m`.
    let singular = word.strip_suffix('s').filter(|singular| singular.len() > 1);
    UNITS.into_iter().find(|unit| unit.split(' ').any(|own| own == word || Some(own) == singular))
}

/// The line of [`UNITS`] that has the spelling, or else its word.
fn unit_of(spelling: Spelling) -> Option<String> {
    let word = word_of(spelling)?;
    let is_word = word.chars().count() >= LEAST_LETTERS && word.chars().all(char::is_alphabetic);
    known(&word).map(String::from).or(is_word.then_some(word))
}

/// Whether two units are equal but for a slip or a plural. The lines of [`UNITS`] differ by more.
fn is_same(unit: &str, other: &str) -> bool {
    unit.len().abs_diff(other.len()) <= 1 && strsim::osa_distance(unit, other) <= 1
}

/// A regular expression for a number in any of the spellings. The number is its group.
fn pattern(spellings: &[Spelling]) -> Option<String> {
    let side = |side: usize| {
        let mut forms = Vec::from_iter(spellings.iter().map(|spelling| literally(spelling[side])));
        forms.sort();
        forms.dedup();
        if let [only] = &forms[..] { only.clone() } else { format!("(?:{})", list(forms, "|")) }
    };
    (!spellings.is_empty()).then(|| format!("^{}(-?[0-9.,]+){}$", side(0), side(1)))
}
