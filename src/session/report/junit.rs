//! `check` as a JUnit report, with a test case for each constraint.

use std::fmt::Write;

use super::counted;
use super::markup::escaped;
use super::summary::{counts, worst};
use crate::session::{KeyedRow, RemarkableRows, Summary};

struct TestCase {
    name: String,
    class: String,
    fault: Option<FailureText>,
    /// Whether a fault fails the test. Otherwise it is only output.
    fails: bool,
}

/// What is wrong, in a line and then at length.
struct FailureText {
    line: String,
    details: String,
}

/// The tests that `--strict` adds.
fn strict_cases(summary: &Summary, RemarkableRows { repeats, null_keys }: &RemarkableRows) -> [TestCase; 3] {
    let case = |name: &str, fault| TestCase { name: name.into(), class: "strict".into(), fault, fails: true };
    let unchecked = || FailureText { line: "nothing was checked".into(), details: String::new() };
    let of_rows = |rows: &[KeyedRow]| {
        let (file, line) = rows.first()?.source();
        Some(FailureText { line: counted(rows.len(), "row"), details: format!("the first is {file}:{line}") })
    };
    [
        case("a constraint is loaded", summary.constraints.is_empty().then(unchecked)),
        case("no row repeats another under a key", of_rows(repeats)),
        case("no key has a null", of_rows(null_keys)),
    ]
}

/// Violations that the thresholds tolerate are output, and no failure. With `strict`, its rows are failures too.
pub fn report(summary: &Summary, is_tolerable: bool, strict: Option<&RemarkableRows>) -> String {
    let mut cases = Vec::new();
    for constraint in &summary.constraints {
        let fault = || FailureText { line: counts(constraint), details: worst(constraint).join("\n") };
        cases.push(TestCase {
            name: constraint.constraint.clone(),
            class: constraint.source.clone(),
            fault: (constraint.violations > 0).then(fault),
            fails: !is_tolerable,
        });
    }
    if let Some(keys) = strict {
        cases.extend(strict_cases(summary, keys));
    }
    let failures = cases.iter().filter(|case| case.fails && case.fault.is_some()).count();
    let totals = format!(r#"name="certalog check" tests="{}" failures="{failures}" errors="0""#, cases.len());
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite {totals}>\n"
    );
    for TestCase { name, class, fault, fails } in cases {
        _ = write!(xml, r#"    <testcase name="{}" classname="{}""#, escaped(&name), escaped(&class));
        _ = match fault.map(|fault| (escaped(&fault.line), escaped(&fault.details))) {
            None => writeln!(xml, "/>"),
            Some((line, more)) if fails => {
                writeln!(xml, ">\n      <failure message=\"{line}\">{more}</failure>\n    </testcase>")
            }
            Some((line, more)) => {
                writeln!(xml, ">\n      <system-out>{line}\n{more}</system-out>\n    </testcase>")
            }
        };
    }
    xml + "  </testsuite>\n</testsuites>\n"
}
