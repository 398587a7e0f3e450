//! What each function is called, what it takes and what it gives.

use crate::syntax::ast::Comparison;
use crate::table::Type;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Compare(Comparison),
    And,
    Or,
    Not,
    IsNull,
    In,
    /// The arguments are conditions, each followed by its value, and perhaps a last value for when none is
    /// true.
    If,
    Coalesce,
    NullIf,
    Least,
    Greatest,
    Cast(Type),

    Abs,
    Sign,
    Round,
    Trunc,
    Floor,
    Ceil,
    Mod,

    Lower,
    Upper,
    Trim,
    LeftTrim,
    RightTrim,
    Length,
    Substring,
    Left,
    Right,
    Replace,
    /// `||`, which is null if an operand is.
    Append,
    /// `concat`, which skips nulls.
    Concat,
    Position,
    SplitPart,
    StripAccents,
    InitCap,
    Levenshtein,
    StartsWith,
    EndsWith,
    Contains,
    Like,
    ILike,
    RegexpMatches,
    RegexpFullMatch,
    RegexpReplace,
    RegexpExtract,
    JsonExtract,

    Extract,
    DateTrunc,
    DateDiff,
    DateAdd,
    /// The days from the first date to the second, with the fraction of a day.
    DaysBetween,
    Strftime,
    Strptime,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Parameter {
    Of(Type),
    Any,
    /// Any type, but the same for all the `Same` parameters of a call and for a `Same` result.
    Same,
    /// Quoted text that is read before any row is: a unit, a regular expression, a format, a path or an option.
    Fixed,
}

pub struct Signature {
    pub function: Function,
    /// Its names, separated by spaces. The first is the one that is printed.
    names: &'static str,
    parameters: &'static [Parameter],
    /// The fewest arguments that it takes.
    pub least: usize,
    /// Whether the last parameter may be repeated.
    is_variadic: bool,
    pub result: Parameter,
}

use Function::*;
use Parameter::{Any, Fixed, Same};

const NUMBER: Parameter = Parameter::Of(Type::Number);
const TEXT: Parameter = Parameter::Of(Type::Text);
const DATE: Parameter = Parameter::Of(Type::Date);
const BOOLEAN: Parameter = Parameter::Of(Type::Boolean);

const fn takes(
    function: Function,
    names: &'static str,
    parameters: &'static [Parameter],
    result: Parameter,
) -> Signature {
    Signature { function, names, parameters, least: parameters.len(), is_variadic: false, result }
}

static ALL: &[Signature] = &[
    takes(In, "in", &[Same, Same], BOOLEAN).or_more(),
    takes(If, "if iif", &[BOOLEAN, Same], Same).or_more(),
    takes(Coalesce, "coalesce ifnull", &[Same], Same).or_more(),
    takes(NullIf, "nullif", &[Same, Same], Same),
    takes(Least, "least", &[Same], Same).or_more(),
    takes(Greatest, "greatest", &[Same], Same).or_more(),
    takes(Cast(Type::Number), "number", &[Any], NUMBER),
    takes(Cast(Type::Text), "text", &[Any], TEXT),
    takes(Cast(Type::Date), "timestamp datetime", &[Any], DATE),
    takes(Cast(Type::Boolean), "boolean", &[Any], BOOLEAN),
    takes(Abs, "abs", &[NUMBER], NUMBER),
    takes(Sign, "sign", &[NUMBER], NUMBER),
    takes(Round, "round", &[NUMBER, NUMBER], NUMBER).at_least(1),
    takes(Trunc, "trunc", &[NUMBER, NUMBER], NUMBER).at_least(1),
    takes(Floor, "floor", &[NUMBER], NUMBER),
    takes(Ceil, "ceil ceiling", &[NUMBER], NUMBER),
    takes(Mod, "mod", &[NUMBER, NUMBER], NUMBER),
    takes(Lower, "lower", &[TEXT], TEXT),
    takes(Upper, "upper", &[TEXT], TEXT),
    takes(Trim, "trim", &[TEXT, TEXT], TEXT).at_least(1),
    takes(LeftTrim, "ltrim", &[TEXT, TEXT], TEXT).at_least(1),
    takes(RightTrim, "rtrim", &[TEXT, TEXT], TEXT).at_least(1),
    takes(Length, "length char_length", &[TEXT], NUMBER),
    takes(Substring, "substring substr", &[TEXT, NUMBER, NUMBER], TEXT).at_least(2),
    takes(Left, "left", &[TEXT, NUMBER], TEXT),
    takes(Right, "right", &[TEXT, NUMBER], TEXT),
    takes(Replace, "replace", &[TEXT, TEXT, TEXT], TEXT),
    takes(Append, "||", &[Any, Any], TEXT),
    takes(Concat, "concat", &[Any], TEXT).or_more(),
    takes(Position, "instr strpos position", &[TEXT, TEXT], NUMBER),
    takes(SplitPart, "split_part", &[TEXT, TEXT, NUMBER], TEXT),
    takes(StripAccents, "strip_accents", &[TEXT], TEXT),
    takes(InitCap, "initcap", &[TEXT], TEXT),
    takes(Levenshtein, "levenshtein", &[TEXT, TEXT], NUMBER),
    takes(StartsWith, "starts_with", &[TEXT, TEXT], BOOLEAN),
    takes(EndsWith, "ends_with", &[TEXT, TEXT], BOOLEAN),
    takes(Contains, "contains", &[TEXT, TEXT], BOOLEAN),
    takes(Like, "like", &[TEXT, TEXT, Fixed], BOOLEAN).at_least(2),
    takes(ILike, "ilike", &[TEXT, TEXT, Fixed], BOOLEAN).at_least(2),
    takes(RegexpMatches, "regexp_matches regexp_like", &[TEXT, Fixed, Fixed], BOOLEAN).at_least(2),
    takes(RegexpFullMatch, "regexp_full_match", &[TEXT, Fixed, Fixed], BOOLEAN).at_least(2),
    takes(RegexpReplace, "regexp_replace", &[TEXT, Fixed, TEXT, Fixed], TEXT).at_least(3),
    takes(RegexpExtract, "regexp_extract", &[TEXT, Fixed, NUMBER], TEXT).at_least(2),
    takes(JsonExtract, "json_extract json_extract_string", &[TEXT, Fixed], TEXT),
    takes(Extract, "extract date_part", &[Fixed, DATE], NUMBER),
    takes(DateTrunc, "date_trunc", &[Fixed, DATE], DATE),
    takes(DateDiff, "date_diff datediff", &[Fixed, DATE, DATE], NUMBER),
    takes(DateAdd, "date_add", &[Fixed, NUMBER, DATE], DATE),
    takes(DaysBetween, "days_between", &[DATE, DATE], NUMBER),
    takes(Strftime, "strftime", &[DATE, Fixed], TEXT),
    takes(Strptime, "strptime try_strptime", &[TEXT, Fixed], DATE),
];

impl Signature {
    const fn at_least(self, least: usize) -> Signature {
        Signature { least, ..self }
    }

    const fn or_more(self) -> Signature {
        Signature { is_variadic: true, ..self }
    }

    pub fn named(name: &str) -> Option<&'static Signature> {
        ALL.iter().find(|signature| signature.names.split(' ').any(|known| known.eq_ignore_ascii_case(name)))
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        ALL.iter().flat_map(|signature| signature.names.split(' '))
    }

    /// The most arguments that the function takes, if there is a limit.
    pub fn most(&self) -> Option<usize> {
        (!self.is_variadic).then_some(self.parameters.len())
    }

    /// What the function takes at the position `at` of a call with `count` arguments.
    pub fn parameter(&self, at: usize, count: usize) -> Parameter {
        match self.function {
            If if at.is_multiple_of(2) && at + 1 < count => BOOLEAN,
            If => Same,
            _ => self.parameters[at.min(self.parameters.len() - 1)],
        }
    }
}

impl Function {
    pub fn name(self) -> String {
        match self {
            Compare(comparison) => comparison.to_string(),
            And => "and".into(),
            Or => "or".into(),
            Not => "not".into(),
            IsNull => "is_null".into(),
            _ => {
                let signature = ALL.iter().find(|signature| signature.function == self);
                signature.and_then(|signature| signature.names.split(' ').next()).unwrap_or_default().into()
            }
        }
    }
}
