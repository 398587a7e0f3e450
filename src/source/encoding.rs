//! Bytes to text. No byte is ever replaced: what does not decode is an error.

use std::path::Path;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::input::{self, Backing};
use super::lines::{count_line_ends, excerpt, in_file, on_line};
use super::unpack::unpack;
use super::{Options, Reading, Request};
use crate::budget::Budget;
use crate::error::Result;

const HELP: &str = r#"save it as UTF-8, or name its encoding, as in `with (encoding = "windows-1250")`"#;

pub(super) struct Decoded {
    /// The text, with any byte-order marks.
    marked: String,
    pub note: Option<String>,
}

impl Decoded {
    /// The text after any byte-order marks.
    pub fn text(&self) -> &str {
        self.marked.trim_start_matches('\u{FEFF}')
    }
}

/// Decodes a file. A byte-order mark outranks `declared`, which outranks detection.
pub(super) fn decode(bytes: Vec<u8>, declared: Option<&'static Encoding>, shown: &str) -> Result<Decoded> {
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err(in_file(shown, "UTF-32 is not supported").help("save it as UTF-8").into());
    }
    let known = Encoding::for_bom(&bytes).map(|(marked, _)| marked).or(declared).or_else(|| utf16(&bytes));
    if let Some(encoding) = known
        && encoding != UTF_8
    {
        return Ok(Decoded { marked: transcode(&bytes, encoding, shown)?, note: None });
    }
    let bytes = match String::from_utf8(bytes) {
        Ok(marked) => return Ok(Decoded { marked, note: None }),
        Err(error) => error.into_bytes(),
    };
    if known.is_none() && is_western(&bytes) {
        let note =
            format!("{shown} is not UTF-8 and was read as Windows-1252; the option `encoding` names another");
        return Ok(Decoded { marked: transcode(&bytes, WINDOWS_1252, shown)?, note: Some(note) });
    }
    // This fails, with the place of the first bytes that are not UTF-8.
    Ok(Decoded { marked: transcode(&bytes, UTF_8, shown)?, note: None })
}

fn transcode(mut bytes: &[u8], encoding: &'static Encoding, shown: &str) -> Result<String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::new();
    loop {
        text.reserve(bytes.len() + 16);
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
        bytes = &bytes[read..];
        match result {
            DecoderResult::InputEmpty => return Ok(text),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => {
                let before = excerpt(text.rsplit(['\n', '\r', ',', ';', '\t']).next().unwrap_or_default());
                let what = format!("the bytes after {before} are not in the {} encoding", encoding.name());
                return Err(on_line(shown, count_line_ends(&text) + 1, what).help(HELP).into());
            }
        }
    }
}

/// Detects UTF-16 without a mark, which shows in the zero half of each ASCII character.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let mostly_zero = |half: usize| 2 * pairs.iter().filter(|pair| pair[half] == 0).count() > pairs.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// Whether bytes that are not UTF-8 look like Windows-1252: accents among ASCII letters, where other
/// scripts make whole words of high bytes, and no part that is UTF-8.
fn is_western(bytes: &[u8]) -> bool {
    let unassigned = |byte: &u8| matches!(byte, 0x81 | 0x8D | 0x8F | 0x90 | 0x9D);
    bytes.split(u8::is_ascii).all(|run| run.len() < 4 && !run.iter().any(unassigned))
        && bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
}

/// The text of a program file, whatever its encoding, with `\n` for line ends.
pub fn program_text(path: &Path) -> Result<String> {
    let shown = &path.display().to_string();
    let budget = &Budget::default();
    let options = &Options::default();
    let reading = Reading::of(&Request { path, shown, columns: None, options }, budget);
    let packed = Backing::open(path, shown, budget)?.read(shown, budget)?.bytes;
    let bytes = unpack(packed, &reading)?.bytes;
    input::refuse_foreign(&bytes, shown)?;
    let is_wide =
        Encoding::for_bom(&bytes).is_some_and(|(marked, _)| marked != UTF_8) || utf16(&bytes).is_some();
    let is_binary = |text: &[u8]| text.iter().take(4096).any(|byte| matches!(byte, 0..=6));
    let binary = || {
        let help = "a program is text; to read data under any name, write `relation R from \"…\".`";
        in_file(shown, "it is a binary file, not a program").help(help).into()
    };
    if !is_wide && is_binary(&bytes) {
        return Err(binary());
    }
    let decoded = decode(bytes, None, shown)?;
    if is_binary(decoded.text().as_bytes()) {
        return Err(binary());
    }
    Ok(decoded.text().replace("\r\n", "\n").replace('\r', "\n"))
}
