//! How Spark gets at the cells of a file.
//!
//! Its own CSV parser mends what it finds malformed, and cannot split a file if cells may span lines.
//! So it is given whole lines, and SQL cuts them by the local reader's rules or fails.

use std::path::Path;

use super::cells::spaces;
use super::dialect::Dialect::Spark;
use super::{Refusable, refusal};
use crate::source::Outline;
use crate::table::Type;

/// A separator for Spark's parser that no line has. If one does, the job fails.
const NO_SEPARATOR: &str = "\u{1}\u{2}\u{3}\u{4}";

/// What follows the name in `CREATE TEMPORARY VIEW`.
pub fn parquet(path: &Path) -> Refusable<String> {
    Ok(format!("USING parquet OPTIONS (path {})", address(path)?))
}

/// The same for a view of a file's lines, of which Spark drops the header and the blank ones.
pub fn lines(path: &Path, has_header: bool) -> Refusable<String> {
    let (path, separator) = (address(path)?, Spark.string(NO_SEPARATOR));
    let options = format!("header '{has_header}', sep {separator}, quote '', mode 'FAILFAST'");
    Ok(format!("(line string) USING csv OPTIONS (path {path}, {options})"))
}

fn address(path: &Path) -> Refusable<String> {
    let unreadable = |why| refusal(format!("Spark cannot read {}: {why}", path.display())).help("rename it");
    if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(['_', '.'])) {
        return Err(unreadable("it takes a file whose name starts with `_` or `.` for an empty one"));
    }
    let mut address = String::from("file:");
    for c in path.to_str().ok_or_else(|| unreadable("its path is not UTF-8"))?.chars() {
        // A path is a glob.
        address.extend("\\*?[]{}".contains(c).then_some('\\').into_iter().chain([c]));
    }
    Ok(Spark.string(&address))
}

/// A query with the array `cells` for each row among `lines`.
pub fn cells(lines: &str, delimiter: char, width: usize, outline: &Outline) -> Refusable<String> {
    if !outline.trims && (width == 1 || delimiter.is_whitespace()) {
        return Err(refusal(format!("Spark would drop the rows of spaces that {} keeps", outline.shown))
            .help("remove the option `trim`"));
    }
    let fail = |what: &str| Spark.fail(&format!("{}: {what}", outline.shown), "line", Type::Text);
    let (mark, padding) = (code(delimiter), if outline.trims && delimiter != ' ' { " *+" } else { "" });
    let opening = format!("{padding}\"");
    let cell = format!(r#"{opening}(?:[^"]++|"")*+"{padding}|(?!{opening})[^{mark}]*+"#);
    let [record, each, quoted, mark] = [
        format!(r"^(?:{cell})(?:{mark}(?:{cell}))*+\z"),
        format!("({cell}){mark}"),
        format!(r#"(?s)^{opening}(.*)"{padding}\z"#),
        mark,
    ]
    .map(|pattern| Spark.string(&pattern));
    let [quote, doubled, end, unknown] =
        ["\"", "\"\"", &delimiter.to_string(), "\u{FFFD}"].map(|s| Spark.string(s));
    let split = format!(
        "CASE WHEN contains(line, {unknown}) THEN {}
  WHEN NOT contains(line, {quote}) THEN split(line, {mark}, -1)
  WHEN line RLIKE {record} THEN transform(regexp_extract_all(line || {end}, {each}, 1), cell ->
    CASE WHEN cell RLIKE {quoted} THEN replace(regexp_extract(cell, {quoted}, 1), {doubled}, {quote}) ELSE cell END)
  ELSE {} END",
        fail("this line is not UTF-8"),
        fail("the engine needs each quoted cell closed on its own line, just before a delimiter"),
    );
    let blanks = if outline.trims { spaces(char::MAX) } else { String::new() };
    // The first test settles nearly every line without splitting it a second time.
    let content = format!("[^{}]", String::from_iter(blanks.chars().chain([delimiter, '"']).map(code)));
    let (content, blanks) = (Spark.string(&content), Spark.string(&blanks));
    Ok(format!(
        "SELECT CASE WHEN size(cells) = {width} THEN cells ELSE {} END AS cells
FROM (SELECT line, {split} AS cells FROM {lines}) AS split
WHERE line RLIKE {content} OR exists(cells, cell -> btrim(cell, {blanks}) <> '')",
        fail(&format!("this row does not have {width} cells")),
    ))
}

/// A character in a Java regular expression.
fn code(c: char) -> String {
    format!("\\x{{{:x}}}", u32::from(c))
}
