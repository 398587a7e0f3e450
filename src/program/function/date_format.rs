//! The formats of `strftime` and `strptime`. Their codes are DuckDB's, and are translated to jiff's.

use jiff::SignedDuration;
use jiff::civil::{self, Time, Weekday};
use jiff::fmt::strtime::{self, BrokenDownTime};

use super::dates::writable;
use crate::table::Date;

/// The year of a text that gives none.
const DEFAULT_YEAR: i16 = 1900;

/// The codes that mean the same to jiff.
const SHARED_CODES: &str = "aAbBdGhHIjmMpSTuUVwWY%";

/// The codes that `-` may precede, to leave out leading zeros.
const PADDED_CODES: &str = "dHIjmMSy";

/// The forms of an offset from UTC: `+02` or `+02:30`, and `+0230`.
const OFFSET_CODES: [&str; 2] = ["%:::z", "%z"];

#[derive(Clone, Debug)]
enum Piece {
    Literal(char),
    Code { letter: char, is_padded: bool },
}

impl Piece {
    /// The piece in a format that jiff writes.
    fn for_writing(&self) -> String {
        match *self {
            Piece::Literal(literal) => literal.into(),
            Piece::Code { letter, is_padded } => match letter {
                'c' => "%F %T".into(),
                'x' => "%F".into(),
                'X' => "%T".into(),
                'g' => "%3f".into(),
                'f' => "%6f".into(),
                'n' => "%9f".into(),
                // Every date is in UTC, and has no zone.
                'z' => "+00".into(),
                'Z' => String::new(),
                _ if is_padded => format!("%{letter}"),
                _ => format!("%-{letter}"),
            },
        }
    }
}

fn pieces(format: &str) -> Result<Vec<Piece>, String> {
    if format.is_empty() {
        return Err("a date format cannot be empty".into());
    }
    let mut pieces = Vec::new();
    let mut chars = format.chars().peekable();
    while let Some(next) = chars.next() {
        if next != '%' {
            pieces.push(Piece::Literal(next));
            continue;
        }
        let is_padded = chars.next_if_eq(&'-').is_none();
        let letter = chars.next().ok_or("this date format ends within a code; a percent sign is `%%`")?;
        let is_known = PADDED_CODES.contains(letter)
            || (is_padded && (SHARED_CODES.contains(letter) || "cfgnxXzZ".contains(letter)));
        if !is_known {
            let code = format!("%{}{}", if is_padded { "" } else { "-" }, letter.escape_debug());
            return Err(format!("`{code}` is no code of a date format, as those of `%Y-%m-%d %H:%M:%S` are"));
        }
        pieces.push(Piece::Code { letter, is_padded });
    }
    Ok(pieces)
}

/// Writes dates in one format.
#[derive(Clone, Debug)]
pub struct DateWriter {
    /// Formats for jiff, each with whether it is for the short year, which jiff writes only from 1969 to 2068.
    parts: Vec<(String, bool)>,
}

impl DateWriter {
    pub fn new(format: &str) -> Result<DateWriter, String> {
        let pieces = pieces(format)?;
        let is_short_year = |piece: &Piece| matches!(piece, Piece::Code { letter: 'y', .. });
        let runs = pieces.chunk_by(|a, b| is_short_year(a) == is_short_year(b));
        let parts = runs.map(|run| (run.iter().map(Piece::for_writing).collect(), is_short_year(&run[0])));
        Ok(DateWriter { parts: parts.collect() })
    }

    pub fn write(&self, Date(moment): Date) -> Option<String> {
        let mut text = String::new();
        for (format, is_short_year) in &self.parts {
            let mut fields = BrokenDownTime::from(moment);
            if *is_short_year {
                let digits = moment.year().rem_euclid(100);
                fields.set_year(Some(digits + if digits < 69 { 2000 } else { 1900 })).ok()?;
            }
            fields.format(format, &mut text).ok()?;
        }
        Some(text)
    }
}

/// Reads dates in one format.
#[derive(Clone, Debug)]
pub struct DateReader {
    /// The formats for jiff to try, which differ in the form of the offset.
    formats: Vec<String>,
}

impl DateReader {
    pub fn new(format: &str) -> Result<DateReader, String> {
        let pieces = pieces(format)?;
        if pieces.iter().any(|piece| matches!(piece, Piece::Code { letter: 'Z', .. })) {
            return Err("the name of a time zone cannot be read; `%z` reads an offset from UTC".into());
        }
        let with_offset = |offset: &str| {
            let for_reading = |piece: &Piece| match piece {
                Piece::Code { letter: 'z', .. } => offset.into(),
                Piece::Code { letter: 'g' | 'f' | 'n', .. } => "%f".into(),
                _ => piece.for_writing(),
            };
            pieces.iter().map(for_reading).collect()
        };
        let mut formats = Vec::from(OFFSET_CODES.map(with_offset));
        formats.dedup();
        Ok(DateReader { formats })
    }

    /// The date that all of `text` stands for, in UTC. What it leaves out is taken from 1900-01-01T00:00.
    pub fn read(&self, text: &str) -> Option<Date> {
        let fields =
            self.formats.iter().find_map(|format| strtime::parse(format.trim(), text.trim()).ok())?;
        let time = Time::new(
            fields.hour().unwrap_or(0),
            fields.minute().unwrap_or(0),
            fields.second().unwrap_or(0),
            fields.subsec_nanosecond().unwrap_or(0),
        );
        let offset = SignedDuration::from_secs(fields.offset().map_or(0, |offset| offset.seconds()).into());
        writable(day(fields)?.to_datetime(time.ok()?).checked_sub(offset).ok()?)
    }
}

fn day(mut fields: BrokenDownTime) -> Option<civil::Date> {
    let year = fields.year().or(fields.iso_week_year()).unwrap_or(DEFAULT_YEAR);
    let has_week = fields.iso_week().or(fields.monday_based_week()).or(fields.sunday_based_week()).is_some();
    if fields.day().is_some() || !(has_week || fields.day_of_year().is_some()) {
        return civil::Date::new(year, fields.month().unwrap_or(1), fields.day().unwrap_or(1)).ok();
    }
    fields.set_year(Some(year)).ok()?;
    if has_week && fields.weekday().is_none() {
        let first = if fields.sunday_based_week().is_some() { Weekday::Sunday } else { Weekday::Monday };
        fields.set_weekday(Some(first));
    }
    fields.to_date().ok()
}
