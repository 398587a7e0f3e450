//! How Spark gets at the cells of a file.
//!
//! Its own CSV parser mends what it finds malformed, and cannot split a file if cells may span lines.
//! So it is given whole lines, and SQL cuts them by the local reader's rules or fails.

use std::path::Path;
use std::slice::from_ref;

use super::cells::spaces;
use super::dialect::Dialect::{self, Spark};
use super::{Refusable, refusal};
use crate::source::{Address, Location, Outline, OutlinedColumn, USUAL_FOOTERS};
use crate::table::Type;

/// A separator for Spark's parser that no line has. If one does, the job fails.
const NO_SEPARATOR: &str = "\u{1}\u{2}\u{3}\u{4}";

/// Adds a step with this purpose and SQL, and gives its name. For the purpose `file`, the SQL is what follows
/// the name in `CREATE TEMPORARY VIEW`.
pub type AddStep<'a> = &'a mut dyn FnMut(&str, String) -> String;

/// The name of what has a row for each row of the table, in which [`stored`] finds the cells.
pub fn table(outline: &Outline, dialect: Dialect, add: AddStep) -> Refusable<String> {
    let path =
        if outline.columns.iter().any(|column| column.is_partition) { "input_file_name()" } else { "''" };
    match &outline.location {
        Location::Table(name) => Ok(dialect.reference(name)),
        Location::Parquet(files) => {
            let own = outline.columns.iter().filter(|column| !column.is_partition);
            let field = |it: &OutlinedColumn| {
                format!("{} AS f{}, ", Spark.reference(from_ref(&it.heading)), it.position)
            };
            let fields = String::from_iter(own.map(field));
            let select = |address| {
                Ok(format!("SELECT {fields}{path} AS path FROM {}", add("file", parquet(address)?)))
            };
            let selects = files.iter().map(select).collect::<Refusable<Vec<_>>>()?;
            Ok(add("fields", selects.join("\nUNION ALL\n")))
        }
        Location::Delimited { files, has_header, .. } => {
            let select = |address| {
                let file = add("file", lines(address, *has_header)?);
                Ok(format!("SELECT * FROM (SELECT *, {path} FROM {file}) AS lines(line, path)"))
            };
            let selects = files.iter().map(select).collect::<Refusable<Vec<_>>>()?;
            let lines = add("lines", selects.join("\nUNION ALL\n"));
            Ok(add("cells", cells(&lines, outline)?))
        }
    }
}

pub fn stored(outline: &Outline, column: &OutlinedColumn, dialect: Dialect) -> String {
    match outline.location {
        _ if column.is_partition => partition(&column.heading),
        Location::Table(_) => dialect.reference(from_ref(&column.heading)),
        Location::Parquet(_) => format!("f{}", column.position),
        Location::Delimited { .. } => format!("cells[{}]", column.position),
    }
}

/// The path is escaped as a URL, and the value in it once more by Hive's rules.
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

/// Without `mergeSchema`, a column that some files lack might go unseen.
pub fn parquet(address: &Address) -> Refusable<String> {
    Ok(format!("USING parquet OPTIONS ({}, mergeSchema 'true')", options(address)?))
}

/// The lines of files, of which Spark drops the blank ones. It drops each header too, and fails if they differ.
pub fn lines(address: &Address, has_header: bool) -> Refusable<String> {
    let (schema, separator) = (if has_header { "" } else { "(line string) " }, Spark.string(NO_SEPARATOR));
    let parsing =
        format!("header '{has_header}', enforceSchema 'false', sep {separator}, quote '', mode 'FAILFAST'");
    Ok(format!("{schema}USING csv OPTIONS ({}, {parsing})", options(address)?))
}

/// Left to itself, Spark would skip some subfolders, and give the others types of its own.
pub fn options(address: &Address) -> Refusable<String> {
    let (url, filter) = match address {
        Address::File(path) => return Ok(format!("path {}", Spark.string(&url(path)?))),
        Address::Url { url, filter } => (Spark.string(url), filter.as_deref().map(|it| Spark.string(it))),
    };
    let filter = filter.map(|filter| format!(", pathGlobFilter {filter}")).unwrap_or_default();
    Ok(format!("path {url}, recursiveFileLookup 'true'{filter}"))
}

/// The glob that matches just this path.
pub fn escaped(path: &str) -> String {
    path.chars().flat_map(|c| "\\*?[]{}".contains(c).then_some('\\').into_iter().chain([c])).collect()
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
    // Only the local reader can tell whether such a line is the last.
    let around = format!("[ \"{}]*+", code(delimiter));
    let footer = Spark.string(&format!(r"(?i)^{around}(?:{USUAL_FOOTERS}){around}\z"));
    let footer = format!("WHEN line RLIKE {footer} THEN {} ", fail("the engine cannot skip a footer"));
    let repeats = repeatable.as_ref().map(|header| {
        format!(
            " WHERE line NOT IN ({}, {})",
            Spark.string(header),
            Spark.string(&format!("\u{FEFF}{header}"))
        )
    });
    Ok(format!(
        "SELECT CASE {}WHEN size(cells) = {width} THEN cells ELSE {} END AS cells, path
FROM (SELECT line, path, {split} AS cells FROM {lines}{}) AS split
WHERE line RLIKE {content} OR exists(cells, cell -> btrim(cell, {blanks}) <> '')",
        if drops_footers { &*footer } else { "" },
        fail(&format!("this row does not have {width} cells")),
        repeats.unwrap_or_default(),
    ))
}

/// A character in a Java regular expression.
fn code(c: char) -> String {
    format!("\\x{{{:x}}}", u32::from(c))
}
