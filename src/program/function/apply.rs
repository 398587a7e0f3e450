//! The value of a function, given those of its arguments.

use std::borrow::Cow;

use regex::{Regex, RegexBuilder};
use unicode_normalization::UnicodeNormalization;

use super::catalogue::Function::{self, *};
use super::date_format::{DateReader, DateWriter};
use super::dates::Unit;
use super::json::JsonPath;
use super::like::LikePattern;
use super::numbers::{self, whole};
use super::text::{self, MOST_BYTES};
use crate::syntax::list;
use crate::table::{Date, Datum, Number, Pool, Type, parse_boolean_word};

/// The result of a function. It need not be in the pool, because parallel threads must not intern.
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
            pool.failed_values().is_too_long = true;
            return Computed::NULL;
        }
        Computed::Text(if text.is_ascii() { text } else { text.nfc().collect() })
    }
}

/// What a call works out from its constant arguments once, before it sees any row.
#[derive(Clone, Debug, Default)]
pub enum Prepared {
    #[default]
    Nothing,
    Unit(Unit),
    Like(LikePattern),
    DateWriter(DateWriter),
    DateReader(DateReader),
    JsonPath(JsonPath),
    Regex {
        regex: Regex,
        /// Whether every match is replaced, and not only the first.
        is_global: bool,
    },
}

/// The prepared part follows from the arguments of a call, so comparing those is enough.
impl PartialEq for Prepared {
    fn eq(&self, _: &Prepared) -> bool {
        true
    }
}

/// A constant argument that its function cannot take.
pub struct BadArgument {
    pub position: usize,
    pub message: String,
}

impl Function {
    /// Prepares a call. `texts` has an entry for each argument, which is its text if it is constant text.
    pub fn prepare(self, texts: &[Option<&str>]) -> Result<Prepared, BadArgument> {
        let text = |at: usize| texts.get(at).copied().flatten();
        let second = text(1).unwrap_or_default();
        let bad_second = |message| BadArgument { position: 1, message };
        match self {
            Strftime => DateWriter::new(second).map(Prepared::DateWriter).map_err(bad_second),
            Strptime => DateReader::new(second).map(Prepared::DateReader).map_err(bad_second),
            JsonExtract => JsonPath::new(second).map(Prepared::JsonPath).map_err(bad_second),
            Extract | DateTrunc | DateDiff | DateAdd => self.prepare_unit(text(0)),
            Like | ILike if text(2).is_some_and(|escape| escape.chars().count() != 1) => {
                Err(BadArgument { position: 2, message: "`escape` takes one character in quotes".into() })
            }
            Like | ILike if let Some(written) = text(1) => match self.pattern(written, text(2)) {
                Some(pattern) => Ok(Prepared::Like(pattern.prepared())),
                None => Err(BadArgument {
                    position: 1,
                    message: "this pattern ends in its escape character".into(),
                }),
            },
            RegexpMatches | RegexpFullMatch | RegexpReplace | RegexpExtract => {
                let (position, known) = if self == RegexpReplace { (3, "gis") } else { (2, "is") };
                let options = text(position).unwrap_or_default();
                if !options.chars().all(|option| known.contains(option)) {
                    let message = format!("the options here are {}", list(known.chars(), ", "));
                    return Err(BadArgument { position, message });
                }
                let pattern = text(1).unwrap_or_default();
                // The pattern is checked by itself first, so that it cannot close the group around it.
                let mut regex = build_regex(pattern, options)?;
                if self == RegexpFullMatch {
                    regex = build_regex(&format!(r"\A(?:{pattern})\z"), options)?;
                }
                Ok(Prepared::Regex { regex, is_global: options.contains('g') })
            }
            _ => Ok(Prepared::Nothing),
        }
    }

    fn prepare_unit(self, name: Option<&str>) -> Result<Prepared, BadArgument> {
        let fits = |unit: &Unit| self == Extract || unit.is_duration();
        if let Some(unit) = name.and_then(Unit::named).filter(fits) {
            return Ok(Prepared::Unit(unit));
        }
        let known = Unit::ALL.iter().filter(|(_, unit)| fits(unit)).map(|(name, _)| name);
        Err(BadArgument { position: 0, message: format!("the units here are {}", list(known, ", ")) })
    }

    fn pattern(self, written: &str, escape: Option<&str>) -> Option<LikePattern> {
        let pattern = LikePattern::new(written, escape.and_then(|escape| escape.chars().next()))?;
        Some(if self == ILike { pattern.folded() } else { pattern })
    }

    /// Whether the function is null if any argument is.
    pub fn is_strict(self) -> bool {
        !matches!(self, And | Or | IsNull | In | If | Coalesce | NullIf | Least | Greatest | Concat)
    }

    /// The value of a call with `count` arguments. `argument` computes one, and is called only if it is
    /// needed.
    pub fn apply<'p>(
        self,
        prepared: &Prepared,
        count: usize,
        argument: &dyn Fn(usize) -> Computed<'p>,
        pool: &Pool,
    ) -> Computed<'p> {
        let mut arguments = (0..count).map(argument);
        match self {
            And | Or => connect(self == Or, arguments.map(|part| part.truth())),
            IsNull => Computed::of_truth(Some(argument(0).is_null())),
            In => {
                let value = argument(0);
                let equals_value = |member: Computed| {
                    (!value.is_null() && !member.is_null()).then(|| member.datum() == value.datum())
                };
                connect(true, (1..count).map(argument).map(equals_value))
            }
            If => {
                for at in (1..count).step_by(2) {
                    if argument(at - 1).truth() == Some(true) {
                        return argument(at);
                    }
                }
                let has_else = count % 2 == 1;
                if has_else { argument(count - 1) } else { Computed::NULL }
            }
            Coalesce => arguments.find(|value| !value.is_null()).unwrap_or(Computed::NULL),
            NullIf => {
                let value = argument(0);
                if value.datum() == argument(1).datum() { Computed::NULL } else { value }
            }
            Least | Greatest => {
                let better = |a: Computed<'p>, b: Computed<'p>| {
                    if (a.datum() < b.datum()) == (self == Least) { a } else { b }
                };
                arguments.filter(|value| !value.is_null()).reduce(better).unwrap_or(Computed::NULL)
            }
            Concat => {
                let mut text = String::new();
                for part in arguments {
                    if text.len() <= MOST_BYTES {
                        text += &as_text(&part.datum());
                    }
                }
                Computed::of_text(text, pool)
            }
            _ => {
                debug_assert!(self.is_strict());
                // No strict function takes more than four arguments.
                let computed: [Computed; 4] =
                    std::array::from_fn(|_| arguments.next().unwrap_or(Computed::NULL));
                let data = &computed.each_ref().map(Computed::datum)[..count];
                if data.contains(&Datum::Null) {
                    return Computed::NULL;
                }
                self.apply_strict(prepared, data, pool).unwrap_or(Computed::NULL)
            }
        }
    }

    /// The value of a strict function on arguments that are not null. `None` stands for null.
    fn apply_strict(self, prepared: &Prepared, data: &[Datum], pool: &Pool) -> Option<Computed<'static>> {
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
            (Cast(Type::Text), _) => of_text(&as_text(&data[0])),
            (Cast(kind), _) => {
                let Some(datum) = cast(&data[0], kind) else {
                    note_failed_cast(&data[0], kind, pool);
                    return None;
                };
                Computed::Datum(datum)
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
                let whole = text(0)?;
                let (old, new) = (text(1)?, text(2)?);
                if old.is_empty() {
                    return Some(of_text(whole));
                }
                let matches = whole.match_indices(old).map(|(at, _)| (at..at + old.len(), new));
                Computed::of_text(text::replaced(whole, matches, |new, out| out.push_str(new)), pool)
            }
            (Append, _) => Computed::of_text([as_text(&data[0]), as_text(&data[1])].concat(), pool),
            (Position, _) => of_number(text::position(text(0)?, text(1)?).into()),
            (SplitPart, _) => of_text(text::split_part(text(0)?, text(1)?, count(2)?)),
            (StripAccents, _) => Computed::of_text(text::without_accents(text(0)?), pool),
            (InitCap, _) => Computed::of_text(text::capitalised(text(0)?), pool),
            (Levenshtein, _) => of_number((strsim::levenshtein(text(0)?, text(1)?) as i64).into()),
            (StartsWith, _) => of_truth(text(0)?.starts_with(text(1)?)),
            (EndsWith, _) => of_truth(text(0)?.ends_with(text(1)?)),
            (Contains, _) => of_truth(text(0)?.contains(text(1)?)),
            (Like | ILike, Prepared::Like(pattern)) => of_truth(pattern.matches(text(0)?)),
            (Like | ILike, _) => of_truth(self.pattern(text(1)?, text(2))?.matches(text(0)?)),
            (RegexpMatches | RegexpFullMatch, Prepared::Regex { regex, .. }) => {
                of_truth(regex.is_match(text(0)?))
            }
            (RegexpReplace, Prepared::Regex { regex, is_global }) => {
                let whole = text(0)?;
                let template = text(2)?;
                let matches = regex.captures_iter(whole).take(if *is_global { usize::MAX } else { 1 });
                let matches = matches.map(|groups| (groups.get_match().range(), groups));
                let write = |groups, out: &mut String| text::expand(template, &groups, out);
                Computed::of_text(text::replaced(whole, matches, write), pool)
            }
            (RegexpExtract, Prepared::Regex { regex, .. }) => {
                let group = usize::try_from(count(2).unwrap_or(0)).ok()?;
                let found = regex.captures(text(0)?).and_then(|groups| groups.get(group));
                of_text(found.map_or("", |found| found.as_str()))
            }
            (JsonExtract, Prepared::JsonPath(path)) => {
                let Ok(document) = serde_json::from_str(text(0)?) else {
                    note_failed_cast(&data[0], "JSON value", pool);
                    return None;
                };
                Computed::of_text(path.extract(&document)?, pool)
            }

            (Extract, Prepared::Unit(unit)) => of_number(unit.extract(date(1)?)),
            (DateTrunc, Prepared::Unit(unit)) => of_date(unit.truncate(date(1)?)?),
            (DateDiff, Prepared::Unit(unit)) => of_number(unit.boundaries(date(1)?, date(2)?)?),
            (DateAdd, Prepared::Unit(unit)) => of_date(unit.add(number(1)?, date(2)?)?),
            (DaysBetween, _) => of_number(Unit::Day.elapsed(date(0)?, date(1)?)),
            (Strftime, Prepared::DateWriter(writer)) => Computed::of_text(writer.write(date(0)?)?, pool),
            (Strptime, Prepared::DateReader(reader)) => {
                let Some(date) = reader.read(text(0)?) else {
                    note_failed_cast(&data[0], "date in the format of `strptime`", pool);
                    return None;
                };
                of_date(date)
            }
            _ => unreachable!("{self:?} is prepared, and takes no null"),
        })
    }
}

fn build_regex(pattern: &str, options: &str) -> Result<Regex, BadArgument> {
    let mut builder = RegexBuilder::new(pattern);
    builder.case_insensitive(options.contains('i')).dot_matches_new_line(options.contains('s'));
    builder.build().map_err(|error| {
        let cause = error.to_string().lines().last().unwrap_or_default().replace("error: ", "");
        BadArgument { position: 1, message: format!("this is not a regular expression: {cause}") }
    })
}

/// `or` if `decisive` is true, and else `and`, on three truth values. `None` is unknown.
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

/// A datum as text, without quotes. Null is the empty text.
fn as_text<'d>(datum: &Datum<'d>) -> Cow<'d, str> {
    match datum {
        Datum::Text(text) => (*text).into(),
        Datum::Date(date) => date.to_string().into(),
        Datum::Null => "".into(),
        other => other.to_string().into(),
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
        (Datum::Text(text), Type::Boolean) => parse_boolean_word(text.trim()).map(Datum::Boolean),
        _ => None,
    }
}

/// Records that `datum` is not a `kind`. The least such text is kept, whichever thread comes first.
fn note_failed_cast(datum: &Datum, kind: impl ToString, pool: &Pool) {
    let text = datum.to_string();
    let mut failed_values = pool.failed_values();
    if failed_values.failed_cast.as_ref().is_none_or(|(least, _)| text < *least) {
        failed_values.failed_cast = Some((text, kind.to_string()));
    }
}
