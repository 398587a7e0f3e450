//! The value of a function, given those of its arguments.

use regex::{Regex, RegexBuilder};
use unicode_normalization::UnicodeNormalization;

use super::catalogue::Function::{self, *};
use super::dates::Unit;
use super::like::Pattern;
use super::numbers::{self, whole};
use super::text::{self, MOST_BYTES};
use crate::syntax::list;
use crate::table::{Date, Datum, Number, Pool, Type, spelt_truth};

/// A datum that need not be in the pool, where racing threads must put nothing.
#[derive(Clone)]
pub enum Computed<'p> {
    Datum(Datum<'p>),
    Text(String),
}

impl Computed<'_> {
    pub const NULL: Computed<'static> = Computed::Datum(Datum::Null);

    #[inline]
    pub fn datum(&self) -> Datum<'_> {
        match self {
            Computed::Datum(datum) => datum.clone(),
            Computed::Text(text) => Datum::Text(text),
        }
    }

    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Computed::Datum(Datum::Null))
    }

    fn truth(&self) -> Option<bool> {
        if let Computed::Datum(Datum::Boolean(truth)) = self { Some(*truth) } else { None }
    }

    fn of_truth(truth: Option<bool>) -> Computed<'static> {
        Computed::Datum(truth.map_or(Datum::Null, Datum::Boolean))
    }

    fn of_text(text: impl Into<String>, pool: &Pool) -> Computed<'static> {
        let text: String = text.into();
        if text.len() > MOST_BYTES {
            pool.mishaps().is_too_long = true;
            return Computed::NULL;
        }
        Computed::Text(if text.is_ascii() { text } else { text.nfc().collect() })
    }
}

/// What a call reads from its constant arguments once.
#[derive(Clone, Debug, Default)]
pub enum Prepared {
    #[default]
    Nothing,
    Unit(Unit),
    Like(Pattern),
    /// The flag is for replacing every match.
    Regex(Regex, bool),
}

/// It follows from the arguments, which are compared.
impl PartialEq for Prepared {
    fn eq(&self, _: &Prepared) -> bool {
        true
    }
}

impl Function {
    /// `texts` has the arguments that are constant text. It fails with the place of one and its fault.
    pub fn prepare(self, texts: &[Option<&str>]) -> Result<Prepared, (usize, String)> {
        let text = |at: usize| texts.get(at).copied().flatten();
        match self {
            Extract | DateTrunc | DateDiff | DateAdd => {
                let fits = |unit: &Unit| self == Extract || unit.is_step();
                let known = Unit::ALL.iter().filter(|(_, unit)| fits(unit)).map(|(name, _)| name);
                let unit = text(0).and_then(Unit::named).filter(fits);
                unit.map(Prepared::Unit)
                    .ok_or_else(|| (0, format!("the units here are {}", list(known, ", "))))
            }
            Like | ILike if text(2).is_some_and(|escape| escape.chars().count() != 1) => {
                Err((2, "`escape` takes one character in quotes".into()))
            }
            Like | ILike if let Some(spelt) = text(1) => {
                let unfinished = || (1, "this pattern ends in its escape character".into());
                self.pattern(spelt, text(2)).map(Pattern::prepared).map(Prepared::Like).ok_or_else(unfinished)
            }
            RegexpMatches | RegexpFullMatch | RegexpReplace | RegexpExtract => {
                let (at, known) = if self == RegexpReplace { (3, "gis") } else { (2, "is") };
                let (options, spelt) = (text(at).unwrap_or_default(), text(1).unwrap_or_default());
                if !options.chars().all(|option| known.contains(option)) {
                    return Err((at, format!("the options here are {}", list(known.chars(), ", "))));
                }
                let build = |pattern: &str| {
                    let mut builder = RegexBuilder::new(pattern);
                    builder
                        .case_insensitive(options.contains('i'))
                        .dot_matches_new_line(options.contains('s'));
                    builder.build().map_err(|error| {
                        let cause =
                            error.to_string().lines().last().unwrap_or_default().replace("error: ", "");
                        (1, format!("this is not a regular expression: {cause}"))
                    })
                };
                let regex = build(spelt)?;
                let regex =
                    if self == RegexpFullMatch { build(&format!(r"\A(?:{spelt})\z"))? } else { regex };
                Ok(Prepared::Regex(regex, options.contains('g')))
            }
            _ => Ok(Prepared::Nothing),
        }
    }

    fn pattern(self, spelt: &str, escape: Option<&str>) -> Option<Pattern> {
        let pattern = Pattern::new(spelt, escape.and_then(|escape| escape.chars().next()))?;
        Some(if self == ILike { pattern.folded() } else { pattern })
    }

    /// Whether it is null if any argument is.
    pub fn is_strict(self) -> bool {
        !matches!(self, And | Or | IsNull | In | If | Coalesce | NullIf | Least | Greatest | Concat)
    }

    /// An argument is computed only if it is needed.
    pub fn apply<'p>(
        self,
        prepared: &Prepared,
        count: usize,
        argument: &dyn Fn(usize) -> Computed<'p>,
        pool: &Pool,
    ) -> Computed<'p> {
        let mut arguments = (0..count).map(argument);
        match self {
            And | Or => connect(self == Or, arguments.map(|it| it.truth())),
            IsNull => Computed::of_truth(Some(argument(0).is_null())),
            In => {
                let value = argument(0);
                let is_it =
                    |it: Computed| (!value.is_null() && !it.is_null()).then(|| it.datum() == value.datum());
                connect(true, (1..count).map(argument).map(is_it))
            }
            If => {
                let chosen = (1..count).step_by(2).find(|at| argument(at - 1).truth() == Some(true));
                chosen.or((count % 2 == 1).then_some(count - 1)).map_or(Computed::NULL, argument)
            }
            Coalesce => arguments.find(|it| !it.is_null()).unwrap_or(Computed::NULL),
            NullIf => {
                Some(argument(0)).filter(|it| it.datum() != argument(1).datum()).unwrap_or(Computed::NULL)
            }
            Least | Greatest => {
                let better = |a: Computed<'p>, b: Computed<'p>| {
                    if (a.datum() < b.datum()) == (self == Least) { a } else { b }
                };
                arguments.filter(|it| !it.is_null()).reduce(better).unwrap_or(Computed::NULL)
            }
            Concat => {
                let join = |text: String, it: Computed| {
                    if text.len() > MOST_BYTES { text } else { text + &spell(&it.datum()) }
                };
                Computed::of_text(arguments.fold(String::new(), join), pool)
            }
            _ => {
                debug_assert!(self.is_strict());
                let computed: [Computed; 4] =
                    std::array::from_fn(|_| arguments.next().unwrap_or(Computed::NULL));
                let data = &computed.each_ref().map(Computed::datum)[..count];
                let value =
                    if data.contains(&Datum::Null) { None } else { self.strictly(prepared, data, pool) };
                value.unwrap_or(Computed::NULL)
            }
        }
    }

    /// For the functions that are null if any argument is.
    fn strictly(self, prepared: &Prepared, data: &[Datum], pool: &Pool) -> Option<Computed<'static>> {
        let text = |at: usize| if let Datum::Text(text) = data.get(at)? { Some(*text) } else { None };
        let number = |at: usize| if let Datum::Number(number) = data.get(at)? { Some(number) } else { None };
        let date = |at: usize| if let Datum::Date(date) = data.get(at)? { Some(*date) } else { None };
        let count = |at: usize| number(at).map(whole);
        let of_number = |number: Number| Computed::Datum(Datum::Number(number));
        let of_date = |date: Date| Computed::Datum(Datum::Date(date));
        let of_text = |text: &str| Computed::of_text(text, pool);
        let of_truth = |truth: bool| Computed::of_truth(Some(truth));
        let is_padding = |c: char| text(1).unwrap_or(" ").contains(c);
        Some(match (self, prepared) {
            (Compare(comparison), _) => of_truth(comparison.accepts(data[0].cmp(&data[1]))),
            (Not, _) => of_truth(data[0] == Datum::Boolean(false)),
            (Cast(Type::Text), _) => of_text(&spell(&data[0])),
            (Cast(kind), _) => {
                Computed::Datum(cast(&data[0], kind).or_else(|| miscast(&data[0], kind, pool))?)
            }

            (Abs, _) => of_number(number(0)?.abs()),
            (Sign, _) => of_number((number(0)?.sign() as i64).into()),
            (Round, _) => of_number(numbers::at_places(number(0)?, count(1).unwrap_or(0), numbers::nearest)?),
            (Trunc, _) => {
                of_number(numbers::at_places(number(0)?, count(1).unwrap_or(0), numbers::toward_zero)?)
            }
            (Floor, _) => of_number(number(0)?.floor()),
            (Ceil, _) => of_number(numbers::ceil(number(0)?)),
            (Mod, _) => of_number(numbers::remainder(number(0)?, number(1)?)?),

            (Lower, _) => Computed::of_text(text(0)?.to_lowercase(), pool),
            (Upper, _) => Computed::of_text(text(0)?.to_uppercase(), pool),
            (Trim, _) => of_text(text(0)?.trim_matches(is_padding)),
            (LeftTrim, _) => of_text(text(0)?.trim_start_matches(is_padding)),
            (RightTrim, _) => of_text(text(0)?.trim_end_matches(is_padding)),
            (Length, _) => of_number(text::length(text(0)?).into()),
            (Substring, _) => of_text(text::substring(text(0)?, count(1)?, count(2))),
            (Left, _) => of_text(text::left(text(0)?, count(1)?)),
            (Right, _) => of_text(text::right(text(0)?, count(1)?)),
            (Replace, _) => {
                let (whole, old, new) = (text(0)?, text(1)?, text(2)?);
                let matches = whole.match_indices(old).filter(|_| !old.is_empty());
                let matches = matches.map(|(at, _)| (at..at + old.len(), new));
                Computed::of_text(text::replaced(whole, matches, |new, out| out.push_str(new)), pool)
            }
            (Append, _) => Computed::of_text(spell(&data[0]) + &spell(&data[1]), pool),
            (Position, _) => of_number(text::position(text(0)?, text(1)?).into()),
            (StartsWith, _) => of_truth(text(0)?.starts_with(text(1)?)),
            (EndsWith, _) => of_truth(text(0)?.ends_with(text(1)?)),
            (Contains, _) => of_truth(text(0)?.contains(text(1)?)),
            (Like | ILike, Prepared::Like(pattern)) => of_truth(pattern.matches(text(0)?)),
            (Like | ILike, _) => of_truth(self.pattern(text(1)?, text(2))?.matches(text(0)?)),
            (RegexpMatches | RegexpFullMatch, Prepared::Regex(regex, _)) => {
                of_truth(regex.is_match(text(0)?))
            }
            (RegexpReplace, Prepared::Regex(regex, is_global)) => {
                let (whole, template) = (text(0)?, text(2)?);
                let matches = regex.captures_iter(whole).take(if *is_global { usize::MAX } else { 1 });
                let matches = matches.map(|groups| (groups.get_match().range(), groups));
                let write = |groups, out: &mut String| text::expand(template, &groups, out);
                Computed::of_text(text::replaced(whole, matches, write), pool)
            }
            (RegexpExtract, Prepared::Regex(regex, _)) => {
                let group = usize::try_from(count(2).unwrap_or(0)).ok()?;
                of_text(
                    regex
                        .captures(text(0)?)
                        .and_then(|groups| groups.get(group))
                        .map_or("", |it| it.as_str()),
                )
            }

            (Extract, Prepared::Unit(unit)) => of_number(unit.extract(date(1)?)),
            (DateTrunc, Prepared::Unit(unit)) => of_date(unit.truncate(date(1)?)?),
            (DateDiff, Prepared::Unit(unit)) => of_number(unit.boundaries(date(1)?, date(2)?)?),
            (DateAdd, Prepared::Unit(unit)) => of_date(unit.add(number(1)?, date(2)?)?),
            (DaysBetween, _) => of_number(Unit::Day.elapsed(date(0)?, date(1)?)),
            _ => unreachable!("{self:?} is prepared, and takes no null"),
        })
    }
}

/// `or` if `decisive` is true, and else `and`, on three truth values.
fn connect(decisive: bool, parts: impl Iterator<Item = Option<bool>>) -> Computed<'static> {
    let mut is_known = true;
    for part in parts {
        if part == Some(decisive) {
            return Computed::of_truth(part);
        }
        is_known &= part.is_some();
    }
    Computed::of_truth(is_known.then_some(!decisive))
}

fn spell(datum: &Datum) -> String {
    match datum {
        Datum::Text(text) => (*text).into(),
        Datum::Date(date) => date.to_string(),
        Datum::Null => String::new(),
        other => other.to_string(),
    }
}

fn cast(datum: &Datum, kind: Type) -> Option<Datum<'static>> {
    match (datum, kind) {
        (Datum::Number(number), Type::Number) => Some(Datum::Number(number.clone())),
        (Datum::Date(date), Type::Date) => Some(Datum::Date(*date)),
        (Datum::Boolean(truth), Type::Boolean) => Some(Datum::Boolean(*truth)),
        (Datum::Boolean(truth), Type::Number) => Some(Datum::Number(i64::from(*truth).into())),
        (Datum::Number(number), Type::Boolean) => Some(Datum::Boolean(number.sign().is_ne())),
        (Datum::Text(text), Type::Number) => Number::parse(text.trim()).ok().map(Datum::Number),
        (Datum::Text(text), Type::Date) => Date::parse(text.trim()).map(Datum::Date),
        (Datum::Text(text), Type::Boolean) => {
            let words = [("t", "f"), ("yes", "no"), ("y", "n"), ("1", "0")];
            let word = text.trim().to_ascii_lowercase();
            let short = || words.iter().find(|it| word == it.0 || word == it.1).map(|it| word == it.0);
            spelt_truth(&word).or_else(short).map(Datum::Boolean)
        }
        _ => None,
    }
}

fn miscast(datum: &Datum, kind: Type, pool: &Pool) -> Option<Datum<'static>> {
    let (spelt, mut mishaps) = (datum.to_string(), pool.mishaps());
    if mishaps.miscast.as_ref().is_none_or(|(least, _)| spelt < *least) {
        mishaps.miscast = Some((spelt, kind));
    }
    None
}
