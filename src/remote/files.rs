//! How Spark gets at the cells of a file.
//!
//! Spark's own CSV parser mends what it finds malformed, and cannot split a file if cells may span lines.
//! So Spark reads whole lines, and SQL cuts them by the local reader's rules or fails.

use std::path::Path;
use std::slice::from_ref;

use super::cells::spaces;
use super::dialect::Dialect::{self, Spark};
use super::step::Role;
use super::{Refusable, refusal};
use crate::source::{Address, Location, Outline, OutlinedColumn, USUAL_FOOTERS};
use crate::table::Type;

/// A separator for Spark's parser that no line has. If one does, the job fails.
const NO_SEPARATOR: &str = "\u{1}\u{2}\u{3}\u{4}";

/// Adds a step with this purpose, role and SQL, and returns its name.
pub type AddStep<'a> = &'a mut dyn FnMut(&str, Role, String) -> String;

/// Adds the steps that read a table. Returns the name of the last, in whose rows [`stored`] finds the cells.
pub fn table(outline: &Outline, dialect: Dialect, add: AddStep) -> Refusable<String> {
    let path =
        if outline.columns.iter().any(|column| column.is_partition) { "input_file_name()" } else { "''" };
    let mut selects = Vec::new();
    match &outline.location {
        Location::Table(name) => Ok(dialect.reference(name)),
        Location::Parquet(files) => {
            let field = |column: &OutlinedColumn| {
                format!("{} AS f{}, ", Spark.reference(from_ref(&column.heading)), column.position)
            };
            let fields: String =
                outline.columns.iter().filter(|column| !column.is_partition).map(field).collect();
            for address in files {
                let file = add("file", Role::File, parquet(address)?);
                selects.push(format!("SELECT {fields}{path} AS path FROM {file}"));
            }
            Ok(add("fields", Role::Derived, selects.join("\nUNION ALL\n")))
        }
        Location::Delimited { files, has_header, .. } => {
            for address in files {
                let file = add("file", Role::File, lines(address, *has_header)?);
                selects.push(format!("SELECT * FROM (SELECT *, {path} FROM {file}) AS lines(line, path)"));
            }
            let lines = add("lines", Role::Derived, selects.join("\nUNION ALL\n"));
            Ok(add("cells", Role::Derived, cells(&lines, outline)?))
        }
    }
}

/// The SQL for a column's cell, as it is stored, in a row of [`table`].
pub fn stored(outline: &Outline, column: &OutlinedColumn, dialect: Dialect) -> String {
    match outline.location {
        _ if column.is_partition => partition(&column.heading),
        Location::Table(_) => dialect.reference(from_ref(&column.heading)),
        Location::Parquet(_) => format!("f{}", column.position),
        Location::Delimited { .. } => format!("cells[{}]", column.position),
    }
}

/// The value of a partition, from the folder `key=value` in a row's path. The path is escaped as a URL, and
/// the value in it once more by Hive's rules.
fn partition(key: &str) -> String {
    let unescaped = |sql: &str| {
        format!("url_decode(regexp_replace(replace({sql}, '+', '%2B'), '%(?![0-9a-fA-F]{{2}})', '%25'))")
    };
    let folder = Spark.string(&format!("(?s).*/{}=([^/]*)/", String::from_iter(key.chars().map(code))));
    unescaped(&format!(
        "nullif(regexp_extract({}, {folder}, 1), '__HIVE_DEFAULT_PARTITION__')",
        unescaped("path")
    ))
}

/// The description of Parquet files. Without `mergeSchema`, a column that some files lack might go unseen.
pub fn parquet(address: &Address) -> Refusable<String> {
    Ok(format!("USING parquet OPTIONS ({}, mergeSchema 'true')", options(address)?))
}

/// The description of files as lines. Spark drops blank lines and each header, and fails if the headers
/// differ.
fn lines(address: &Address, has_header: bool) -> Refusable<String> {
    let schema = if has_header { "" } else { "(line string) " };
    let separator = Spark.string(NO_SEPARATOR);
    let parsing =
        format!("header '{has_header}', enforceSchema 'false', sep {separator}, quote '', mode 'FAILFAST'");
    Ok(format!("{schema}USING csv OPTIONS ({}, {parsing})", options(address)?))
}

/// The options that tell Spark where files are. Without the recursive lookup, Spark would skip some
/// subfolders, and give partitions types of its own.
pub fn options(address: &Address) -> Refusable<String> {
    match address {
        Address::File(path) => Ok(format!("path {}", Spark.string(&url(path)?))),
        Address::Url { url, filter } => {
            let mut options = format!("path {}, recursiveFileLookup 'true'", Spark.string(url));
            if let Some(filter) = filter {
                options += &format!(", pathGlobFilter {}", Spark.string(filter));
            }
            Ok(options)
        }
    }
}

/// The glob that matches just this path.
pub fn escaped(path: &str) -> String {
    let mut glob = String::new();
    for c in path.chars() {
        if "\\*?[]{}".contains(c) {
            glob.push('\\');
        }
        glob.push(c);
    }
    glob
}

fn url(path: &Path) -> Refusable<String> {
    let unreadable = |why| refusal(format!("Spark cannot read {}: {why}", path.display())).help("rename it");
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if name.starts_with(['_', '.']) {
        return Err(unreadable("it takes a file whose name starts with `_` or `.` for an empty one"));
    } else if name.contains(':') {
        return Err(unreadable("Hadoop allows no `:` in the name of a file"));
    }
    Ok(format!("file:{}", escaped(path.to_str().ok_or_else(|| unreadable("its path is not UTF-8"))?)))
}

/// A query with the array `cells` for each row among `lines`.
fn cells(lines: &str, outline: &Outline) -> Refusable<String> {
    let Location::Delimited { delimiter, width, ref repeatable, drops_footers, .. } = outline.location else {
        unreachable!("only delimited text has lines")
    };
    if !outline.trims && (width == 1 || delimiter.is_whitespace()) {
        return Err(refusal(format!("Spark would drop the rows of spaces that {} keeps", outline.shown))
            .help("remove the option `trim`"));
    }
    let split = split_line(outline, delimiter);
    let footer_case = if drops_footers { footer_case(outline, delimiter) } else { String::new() };
    let ragged = fail(outline, &format!("this row does not have {width} cells"));
    let without_headers = match repeatable {
        Some(header) => {
            let with_mark = format!("\u{FEFF}{header}");
            format!(" WHERE line NOT IN ({}, {})", Spark.string(header), Spark.string(&with_mark))
        }
        None => String::new(),
    };
    let is_not_empty = is_not_empty(outline, delimiter);
    Ok(format!(
        "SELECT CASE {footer_case}WHEN size(cells) = {width} THEN cells ELSE {ragged} END AS cells, path
FROM (SELECT line, path, {split} AS cells FROM {lines}{without_headers}) AS split
WHERE {is_not_empty}"
    ))
}

/// An expression that stops the statement, and shows the `line`.
fn fail(outline: &Outline, what: &str) -> String {
    Spark.fail(&format!("{}: {what}", outline.shown), "line", Type::Text)
}

/// The array of the cells of `line`, without their quotes.
fn split_line(outline: &Outline, delimiter: char) -> String {
    let mark = code(delimiter);
    let padding = if outline.trims && delimiter != ' ' { " *+" } else { "" };
    let opening = format!("{padding}\"");
    let cell = format!(r#"{opening}(?:[^"]++|"")*+"{padding}|(?!{opening})[^{mark}]*+"#);

    let record = Spark.string(&format!(r"^(?:{cell})(?:{mark}(?:{cell}))*+\z"));
    let each = Spark.string(&format!("({cell}){mark}"));
    let quoted = Spark.string(&format!(r#"(?s)^{opening}(.*)"{padding}\z"#));
    let mark = Spark.string(&mark);
    let quote = Spark.string("\"");
    let doubled = Spark.string("\"\"");
    let end = Spark.string(&delimiter.to_string());
    let unknown = Spark.string("\u{FFFD}");
    format!(
        "CASE WHEN contains(line, {unknown}) THEN {}
  WHEN NOT contains(line, {quote}) THEN split(line, {mark}, -1)
  WHEN line RLIKE {record} THEN transform(regexp_extract_all(line || {end}, {each}, 1), cell ->
    CASE WHEN cell RLIKE {quoted} THEN replace(regexp_extract(cell, {quoted}, 1), {doubled}, {quote}) ELSE cell END)
  ELSE {} END",
        fail(outline, "this line is not UTF-8"),
        fail(outline, "the engine needs each quoted cell closed on its own line, just before a delimiter"),
    )
}

/// The case that stops at a line which looks like a footer. Only the local reader can tell whether it is the
/// last.
fn footer_case(outline: &Outline, delimiter: char) -> String {
    let around = format!("[ \"{}]*+", code(delimiter));
    let footer = Spark.string(&format!(r"(?i)^{around}(?:{USUAL_FOOTERS}){around}\z"));
    format!("WHEN line RLIKE {footer} THEN {} ", fail(outline, "the engine cannot skip a footer"))
}

/// The test that some cell of a row is not blank. Its first half settles nearly every line without splitting
/// it a second time.
fn is_not_empty(outline: &Outline, delimiter: char) -> String {
    let blanks = if outline.trims { spaces(char::MAX) } else { String::new() };
    let no_content: String = blanks.chars().chain([delimiter, '"']).map(code).collect();
    let content = Spark.string(&format!("[^{no_content}]"));
    format!("line RLIKE {content} OR exists(cells, cell -> btrim(cell, {}) <> '')", Spark.string(&blanks))
}

/// A character in a Java regular expression.
fn code(c: char) -> String {
    format!("\\x{{{:x}}}", u32::from(c))
}
