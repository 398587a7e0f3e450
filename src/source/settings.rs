//! The names of the options, and the values that each takes.

use encoding_rs::Encoding;
use unicode_normalization::UnicodeNormalization;

use super::notation::{DecimalMark, dates};
use super::options::{AddedColumn, Escape, Options, Orient, Quote, Setting};
use crate::error::Problem;

const MOST_HEADER_ROWS: usize = 20;

/// Each option, and what it takes.
const OPTIONS: [(&str, &str); 21] = [
    ("delimiter", r#"one punctuation mark, a space or a tab, such as ";" or "\t""#),
    ("quote", r#""\"", "'", or "" for none"#),
    ("escape", r#""\\" if a backslash comes before a quote in a cell, or "\"" if it is doubled"#),
    ("header", "true, false, or the number of its rows"),
    ("pad", "true or false"),
    ("all_rows", "true or false"),
    ("skip", "a number of lines"),
    ("encoding", r#"the name of an encoding, such as "utf-8", "windows-1250" or "shift_jis""#),
    ("null", r#"a text or a list of them, such as ["?", "-"]"#),
    ("trim", "true or false"),
    ("decimal", r#""." or ",""#),
    ("date_format", r#"a pattern with a year, a month and a day, such as "%d/%m/%Y""#),
    ("pivot", "the first year that two digits can stand for, such as 1930"),
    ("orient", r#""columns", "index", "split" or "lines""#),
    ("member", "the name of a file in a zip archive"),
    ("sheet", "the name of a sheet, or its number from 1"),
    ("table", "the name of a table"),
    ("line", r#"the name of a new column, such as "line""#),
    ("file", r#"the name of a new column, such as "source""#),
    ("rename", r#"headings and their new names, each heading once, such as ["Town" -> "city"]"#),
    ("folder", "the folder that the paths start from"),
];

impl Options {
    /// Sets one option, or says what is wrong with its name or value.
    pub fn set(&mut self, name: &str, value: &Setting) -> Result<(), Problem> {
        let Some((_, expected)) = OPTIONS.iter().find(|(known, _)| *known == name) else {
            let problem = Problem::new("option", format!("there is no option `{name}`"));
            return Err(problem.near(name, OPTIONS.map(|(known, _)| known)));
        };
        self.try_set(name, value)
            .ok_or_else(|| Problem::new("option", format!("the option `{name}` takes {expected}")))
    }

    /// Sets a known option, or returns `None` if the option does not take the value.
    fn try_set(&mut self, name: &str, value: &Setting) -> Option<()> {
        match (name, value) {
            ("delimiter", Setting::Text(text)) => self.delimiter = Some(delimiter(text)?),
            ("quote", Setting::Text(mark)) => {
                self.quote =
                    Some(named(mark, [("\"", Quote::Double), ("'", Quote::Single), ("", Quote::None)])?)
            }
            ("escape", Setting::Text(mark)) => {
                self.escape = Some(named(mark, [("\\", Escape::Backslash), ("\"", Escape::Doubled)])?)
            }
            ("header", &Setting::Flag(flag)) => self.header = Some(flag.into()),
            ("header", &Setting::Count(rows @ ..=MOST_HEADER_ROWS)) => self.header = Some(rows),
            ("pad", &Setting::Flag(flag)) => self.pad = flag,
            ("all_rows", &Setting::Flag(flag)) => self.all_rows = flag,
            ("pivot", &Setting::Count(year @ 1000..=9900)) => self.pivot = Some(year as i16),
            ("orient", Setting::Text(name)) => {
                use Orient::*;
                let all = [("columns", Columns), ("index", Index), ("split", Split), ("lines", Lines)];
                self.orient = Some(named(name, all)?)
            }
            ("member", Setting::Text(name)) => self.member = Some(name.clone()),
            ("skip", &Setting::Count(lines)) => self.skip = Some(lines),
            ("encoding", Setting::Text(label)) => self.encoding = Some(encoding(label)?),
            ("null", Setting::Text(marker)) => self.null = vec![marker.clone()],
            ("null", Setting::List(markers)) => self.null = markers.clone(),
            ("trim", &Setting::Flag(flag)) => self.keep_spaces = !flag,
            ("decimal", Setting::Text(mark)) => self.decimal = Some(DecimalMark::named(mark)?),
            ("date_format", Setting::Text(format)) if dates::is_format(format) => {
                self.date_format = Some(format.clone());
            }
            ("sheet", Setting::Text(_) | Setting::Count(1..)) => self.sheet = Some(value.clone()),
            ("table", Setting::Text(table)) => self.table = Some(table.clone()),
            ("line", Setting::Text(name)) if !name.is_empty() => {
                self.added.push((AddedColumn::Line, name.clone()))
            }
            ("file", Setting::Text(name)) if !name.is_empty() => {
                self.added.push((AddedColumn::File, name.clone()))
            }
            ("rename", Setting::Pairs(pairs)) => self.rename = renames(pairs)?,
            ("rename", Setting::List(none)) if none.is_empty() => {}
            ("folder", Setting::Text(folder)) => self.folder = Some(folder.clone()),
            _ => return None,
        }
        Some(())
    }
}

fn named<T, const N: usize>(name: &str, all: [(&str, T); N]) -> Option<T> {
    all.into_iter().find(|(known, _)| *known == name).map(|(_, value)| value)
}

/// The pairs of `rename`, trimmed and in NFC. No name may be empty, and no heading may be renamed twice.
fn renames(pairs: &[(String, String)]) -> Option<Vec<(String, String)>> {
    let tidy = |name: &String| Some(name.trim().nfc().collect::<String>()).filter(|name| !name.is_empty());
    let pairs: Vec<_> = pairs.iter().map(|(from, to)| tidy(from).zip(tidy(to))).collect::<Option<_>>()?;
    let headings = foldhash::HashSet::from_iter(pairs.iter().map(|(from, _)| from)).len();
    (headings == pairs.len()).then_some(pairs)
}

/// The byte that a text stands for as a delimiter, if it can be one.
pub fn delimiter(text: &str) -> Option<u8> {
    match *text.as_bytes() {
        _ if text == "tab" || text == "\\t" => Some(b'\t'),
        [byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n-".contains(&byte) => Some(byte),
        _ => None,
    }
}

/// The encoding with one of the web's labels, or with a label that other tools use, such as `latin-1`.
fn encoding(label: &str) -> Option<&'static Encoding> {
    let label = label.to_lowercase();
    let known = match label.as_str() {
        "utf-8-sig" => "utf-8",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        other => other,
    };
    [known.to_owned(), known.replace('_', "-"), known.replace(['-', '_'], "")]
        .iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
}
