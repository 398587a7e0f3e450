//! Cases made by design: names and values that break careless SQL, and data that breaks careless reasoning.

use crate::tables::Kind::{Date, Number, Text};
use crate::tables::{Case, Table, quoted};

const VALUES: [&str; 11] = [
    "'; DROP TABLE t; --",
    "a\\",
    "\\' \"\" ` \\u0041",
    "${env:HOME} $$ /* ;",
    "tab\tin,side",
    "\u{1F600}",
    "\u{FFEE}",
    "NULL",
    "Zed",
    "zed",
    "\u{2003}A\u{30A}\u{85}",
];

pub fn names_and_values() -> Case {
    let name = "cqa_rows_1\"; -- '\\";
    let key = "select";
    let value = "a'b\"; ${x} `é.";
    let mut table = Table::new(name, &[(key, Number), (value, Text)], &[&["0", "zed"]]);
    table.rows.extend(VALUES.iter().enumerate().map(|(id, &value)| vec![id.to_string(), value.into()]));
    let atom = format!("`{name}`");
    let any = Vec::from_iter(VALUES.map(|value| format!("v = {}", quoted(value)))).join(" | ");
    Case {
        tables: vec![table],
        rules: format!("key {atom}(select).\n{atom}(20, {}).\n", quoted("x'\n;\\")),
        queries: vec![
            format!("{atom}(`from`, `it's \"; --`)"),
            format!("{atom}(id, v), ({any})"),
            format!("{atom}(id, v), v > \"a\", v < \"\u{1F600}\""),
        ],
    }
}

pub fn exact_values() -> Case {
    let rows: &[&[&str]] = &[
        &["1", "0.1", "2024-03-25T01:30:00+02:00"],
        &["2", "0.333333", "2024-03-24 23:30:00.000001"],
        &["3", "9007199254740993", "1582-10-10"],
        &["4", "-2147483648", "NA"],
        &["5", "0", "2024-03-24T23:30:00Z"],
    ];
    let queries = [
        "Exact(id, x, at)",
        "Exact(id: id, x: x), x + 0.2 = 0.3",
        "Exact(id: id, x: x), x < 1/3, x > 0.3",
        "Exact(id: id, x: x), id / 3 * 3 = id, 1 / x is not null",
        "query q(id) :- Exact(id: id, x: x), 1 / x < 0 | Exact(id: id, x: 9007199254740992).",
        "query q(x * id - 1) :- Exact(id: id, x: x).",
        "Exact(id: id, at: \"2024-03-24T23:30:00\")",
    ];
    Case {
        tables: vec![Table::new("Exact", &[("id", Number), ("x", Number), ("at", Date)], rows)],
        rules: "key Exact(id).\n".into(),
        queries: queries.map(String::from).into(),
    }
}

/// Rows whose only rivals are in no repair, and rows whose rivals exclude each other.
pub fn distant_causes() -> Case {
    let columns = [("id", Number), ("slot", Number), ("size", Number)];
    let rows: &[&[&str]] = &[
        &["1", "10", "1"],
        &["2", "10", "-1"],
        &["3", "20", "1"],
        &["4", "20", "1"],
        &["5", "30", "1"],
        &["6", "30", "2"],
        &["7", "", "1"],
        &["8", "", "2"],
    ];
    Case {
        tables: vec![
            Table::new("Booking", &columns, rows),
            Table::new("Barred", &[("id", Number)], &[&["4"]]),
        ],
        rules: "key Booking(slot). trusted Barred.
            Booking(size: s), s < 0 -> false.
            Booking(id: id), Barred(id) -> false.\n"
            .into(),
        queries: ["Booking(id: id, size: 1), id != 4", "Booking(slot: slot)", "Booking(id: 5)"]
            .map(String::from)
            .into(),
    }
}
