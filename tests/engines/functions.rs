//! Every function that an engine takes, on values where careless SQL would differ.

use std::path::Path;

use serde_json::Value;

use crate::run::run;
use crate::tables::Kind::{Date, Number, Text};
use crate::tables::{Case, Table, quoted};

/// `s` and `t` are any text, `w` is in scripts with simple cases, and `a` is ASCII.
const ATOM: &str = "Awkward(id, s, t, w, a, n, m, k, d, e)";

#[rustfmt::skip]
const ROWS: &[&[&str]] = &[
    &["1", "abcabc", "bc", "Straße", "True", "2.5", "2", "1", "2024-01-31", "2024-02-29T23:59:59.999"],
    &["2", "é😀x€", "😀", "İıÿµŉ", "n", "-2.5", "-2", "-1", "2024-03-31T10:20:30.750", "2023-12-31"],
    &["3", "", "x", "", "", "", "1", "2", "", "2024-01-01"],
    &["4", "a%b_c\\", "", "Ёлка 中", "maybe", "0.5", "", "", "2021-01-03T23:59:59", ""],
    &["5", "ABC", "abc", "ÉCOLE", "YES", "-0.5", "0", "0", "1969-12-31T23:59:59.500", "1970-01-01"],
    &["6", "xx a\u{2028}b xx", "x", "a—b", "0", "1250", "-7.9", "13", "2024-02-29", "2024-12-30"],
    &["7", "[a]*?.", "[a]*?.!", "zed", "f", "-1.005", "0.3", "-12", "1582-10-10", "1582-10-20"],
    &["8", "ΣΑΣ", "Σ", "Zed", "T", "12345678.125", "100", "3", "0999-11-30T01:00:00", "9000-01-01"],
    &["9", "İ😀", "i", "x", "1", "0", "-1", "-4", "2023-01-01", "2023-01-02"],
    &["10", "", "", "", "", "", "", "", "", ""],
];

const NUMBERS: &str = r#"
    if(n > m, n, m); if(n < 0, 1, m < 0, 0.25); coalesce(n, m, 7); coalesce(n); nullif(m, k); nullif(n, null)
    least(n, m, k); greatest(n, null, 0.75); abs(n); sign(n); number(n > m); number(n); if(n > 0, null, null)
    length(s); length(left(s, 0)); instr(s, t); instr(s, "x"); instr(s, ""); instr(left(s, 0), "")
    year(d); quarter(d); month(d); week(d); week(e); day(d); hour(d); minute(d); second(d)
    extract("dow", d); extract("isodow", d); extract("doy", e)
    date_diff("year", d, e); date_diff("quarter", d, e); date_diff("month", d, e); date_diff("week", d, e)
    date_diff("day", d, e); date_diff("hour", d, e); date_diff("minute", d, e); date_diff("second", d, e)"#;

const TEXTS: &str = r#"
    if(n > 0, s, t); coalesce(s, t, ""); nullif(s, "abc"); least(s, t, w); greatest(s, t, w); lower(a); upper(a)
    trim(" " || a || "\t "); trim(s, t); trim(s, "xé€"); ltrim(s, "xa"); rtrim(s, "cx€"); trim(s, "")
    substring(s, 2); substring(s, 2, 2); substring(s, 0, 2); substring(s, -2); substring(s, -9, 5)
    substring(s, 3, -2); substring(s, m); substring(s, m, k); substring(s, k, m); substring(s, 2, null)
    left(s, 2); left(s, -2); left(s, m); right(s, 2); right(s, -2); right(s, 0); right(s, m)
    left(s, instr(s, t)); replace(w, "e", a); replace(w, "", a); replace(w, "", null); replace(a, a, "")
    w || a; concat(a, null, w); a || k; concat(k, n > 0); text(id); text(n > 0)"#;

const DATES: &str = r#"
    coalesce(d, e); least(d, e); greatest(d, e); if(d < e, d, "2020-02-02"); date(d)
    date_trunc("year", d); date_trunc("quarter", d); date_trunc("month", d); date_trunc("week", d)
    date_trunc("week", e); date_trunc("hour", d); date_trunc("minute", d); date_trunc("second", d)
    date_add("year", k, d); date_add("quarter", k, d); date_add("month", k, d); date_add("month", -1, d)
    date_add("week", k, d); date_add("day", k, d); date_add("hour", k, d); date_add("minute", k, e)
    date_add("second", k, e); date_add("day", k, "2024-02-28")"#;

const TRUTHS: &str = r#"
    n < m; s = t; s < t; n = null; n is null; lower(a) is not null; not n > 0; n > 0 | m > 0; n > 0, m > 0
    k in (1, m); k in (1, null); s in ("abc", t); (n > 0) = (m > 0); least(n > 0, m > 0); coalesce(n > 0, false)
    boolean(a); boolean(" " || a); boolean(n)
    starts_with(s, t); starts_with(s, "ab"); starts_with(s, ""); ends_with(s, t); ends_with(s, ""); contains(s, t)
    s like "a%"; s like "%_x_"; s like "%a_b%"; s like "%\\"; s like "[a]*?."; s like "__"; s like "İ%😀"
    replace(w, "e", "\n") like "%ß_"; replace(w, "e", "\n") like "%ß"
    like(s, "_!%%!_c_", "!"); left(s, 0) like ""; s ilike "abc%"; s ilike "σ_σ"; s ilike "i_"; s ilike "É%""#;

const BEYOND_SQLITE: [&str; 4] = [
    r#"floor(n); ceil(n); round(n); round(n, 2); round(n, -2); round(n, 9); trunc(n); trunc(n, 1); trunc(n, -2)
    mod(n, m); mod(k, 5); mod(n * 1000000000, 0.7); abs(n - m) * 2 + length(s); round(n * m, 1)
    coalesce(n * m, k) + coalesce(n, 0)"#,
    r#"lower(w); upper(w); upper(lower(a) || w); text(n); text(n * 100); s || t; replace(s, t, "-")
    substring(s, instr(s, t) + 1)"#,
    r#"date_add("day", k * 2 + 1, d)"#,
    "n / m > 1; n / m is null; abs(n) / m < 1/3; n / m in (1.25, k)",
];

/// Where texts that are put together compose. Spark and SQLite stop there.
const COMPOSING: &str = "a || \"\u{301}\"; replace(s, \"b\", \"\u{30A}\")";

/// The expressions of each type that a dialect takes.
fn expressions(dialect: &str) -> [Vec<&'static str>; 4] {
    let mut lists = [NUMBERS, TEXTS, DATES, TRUTHS].map(|list| vec![list]);
    if dialect != "sqlite" {
        for (list, more) in lists.iter_mut().zip(BEYOND_SQLITE) {
            list.push(more);
        }
    }
    lists[1].extend(["postgres", "duckdb"].contains(&dialect).then_some(COMPOSING));
    let split = |list: &'static str| list.split([';', '\n']).map(str::trim).filter(|expr| !expr.is_empty());
    lists.map(|lists| lists.into_iter().flat_map(split).collect())
}

fn asking(queries: impl IntoIterator<Item = String>) -> Case {
    let names = ["id", "s", "t", "w", "a", "n", "m", "k", "d", "e"];
    let kinds = [Number, Text, Text, Text, Text, Number, Number, Number, Date, Date];
    let table = Table::new("Awkward", &Vec::from_iter(names.into_iter().zip(kinds)), ROWS);
    Case { tables: vec![table], rules: String::new(), queries: queries.into_iter().collect() }
}

/// Queries that each have `width` of the expressions as outputs.
pub fn as_outputs(dialect: &str, width: usize) -> Case {
    let query =
        |(at, outputs): (usize, &[&str])| format!("query q{at}(id, ({})) :- {ATOM}.", outputs.join("), ("));
    asking(expressions(dialect).concat().chunks(width).enumerate().map(query))
}

/// A rewriting has no computed output. So each query gives the rows where an expression has its local value.
pub fn as_conditions(dialect: &str, folder: &Path) -> Case {
    let program = asking([]).in_files(folder);
    let lists = expressions(dialect).into_iter().enumerate();
    let expressions: Vec<(usize, &str)> =
        lists.flat_map(|(kind, list)| list.into_iter().map(move |expr| (kind, expr))).collect();
    let as_text =
        asking(expressions.iter().map(|(_, expr)| format!("query q(id, text(({expr}))) :- {ATOM}.")));
    let local = run(folder, &as_text.asking(&program, &[])).success();
    assert_eq!(local.lines().count(), expressions.len());
    let query = |(&(kind, expr), local): (&(usize, &str), &str)| {
        let case = |row: &Value| match row[1].as_str() {
            Some(text) if [Text, Date].map(|kind| kind as usize).contains(&kind) => {
                format!("id = {}, {}", row[0], quoted(text))
            }
            other => format!("id = {}, {}", row[0], other.unwrap_or("null")),
        };
        let local: Value = serde_json::from_str(local).unwrap();
        let wanted =
            format!("if({})", Vec::from_iter(local["rows"].as_array().unwrap().iter().map(case)).join(", "));
        format!("query q(id) :- {ATOM}, (({expr}) = {wanted} | ({expr}) is null, {wanted} is null).")
    };
    asking(expressions.iter().zip(local.lines()).map(query))
}

/// Numbers with all the digits that Spark has, of which none may be lost.
pub fn wide_numbers() -> Case {
    let rows: &[&[&str]] = &[
        &["12345678901234567890.499999999999999999", "0.7"],
        &["-0.000000000000000001", "-0.000000000000000002"],
        &["2.000000000000000001", ""],
    ];
    let outputs =
        "round(x), round(x, 17), floor(x), ceil(x), trunc(x, 17), mod(x, y), sign(x), abs(x), text(x),
        coalesce(y, x, 1), least(x, 2), nullif(x, 2), floor(x) = x, floor(x) + 1";
    Case {
        tables: vec![Table::new("Wide", &[("x", Number), ("y", Number)], rows)],
        rules: String::new(),
        queries: vec![format!("query wide({outputs}) :- Wide(x, y).")],
    }
}

/// Functions in preferences and in conditions on rows in conflict. Each query has a rewriting.
pub fn under_keys() -> Case {
    let columns = [("id", Number), ("part", Number), ("note", Text)];
    let wants: &[&[&str]] = &[&["", "1", "x"], &["", "2", "x"], &["7", "1", "Xy"], &["7", "2", "xz"]];
    let stock: &[&[&str]] = &[&["1", "1", "x"], &["1", "2", "x"]];
    let ranked: &[&[&str]] = &[
        &["1", "-3", "ab"],
        &["1", "2", "É"],
        &["2", "", "no"],
        &["2", "1", "yes"],
        &["3", "1", "a"],
        &["3", "-1", "A"],
    ];
    let tables = [("Wants", wants), ("Stock", stock), ("Ranked", ranked), ("Listed", ranked)];
    let queries = [
        // The comparison holds for a null key, which determines nothing.
        "query nulls(id) :- Wants(id, part, _), Stock(_, part, _), coalesce(id, 0) >= 0.",
        "query alone(id) :- Wants(id, 1, _), coalesce(id, 0) < 9.",
        "query prefix(id) :- Wants(id, _, note), note ilike \"x%\", not ends_with(note, \"y\").",
        "query fixed(id) :- Wants(id, _, note), note = \"x\", upper(note) = \"X\".",
        "query below(id) :- Wants(id, part, _), Ranked(part, size, note), length(note) < abs(size).",
        "Ranked(id, part, note)",
        "Listed(id, part, note)",
    ];
    Case {
        tables: tables.map(|(name, rows)| Table::new(name, &columns, rows)).into(),
        rules: "key Wants(id). key Stock(id). key Ranked(id). key Listed(id).
            prefer Ranked by length(note) desc, abs(part) asc.
            prefer Listed by boolean(note) in (null, true), coalesce(part, 0) desc.\n"
            .into(),
        queries: queries.map(String::from).into(),
    }
}

/// Functions in a constraint and in outputs that several rows share, and Booleans as cells.
pub fn in_conflict() -> Case {
    let rows: &[&[&str]] =
        &[&["1", "Ann@x"], &["2", "ann@X"], &["3", "Bob@x"], &["4", ""], &["5", "cy@y"], &["5", "CY@z"]];
    let queries = [
        "Mail(id, _)",
        "query lowered(lower(address)) :- Mail(_, address).",
        "query users(upper(left(address, 2)), id > 2) :- Mail(id, address).",
        "query filled(coalesce(address, \"\")) :- Mail(_, address).",
        "query either(x) :- Mail(id, _), x = (id > 4) | Flag(_, x).",
        "Flag(id, true), Mail(id, _)",
    ];
    Case {
        tables: vec![Table::new("Mail", &[("id", Number), ("address", Text)], rows)],
        rules: "key Mail(id). Mail(i, a), Mail(j, b), i < j, lower(a) = lower(b) -> false.
            relation Flag(id, up). Flag(3, true). Flag(3, false). Flag(4, true). fd Flag: id -> up.\n"
            .into(),
        queries: queries.map(String::from).into(),
    }
}

/// A query that meets a value for which the engine has no exact answer.
pub fn stopped_by(condition: &str) -> Case {
    asking([format!("query q(id) :- {ATOM}, {condition}.")])
}
