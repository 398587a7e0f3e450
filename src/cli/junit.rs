//! `check` as a JUnit report, with a test case for each constraint.

use std::fmt::Write;

use super::counted;
use super::markup::escaped;
use super::summary::{counts, worst};
use crate::session::{KeyedRows, Summary};

struct Case {
    name: String,
    class: String,
    /// What is wrong, in a line and then at length.
    fault: Option<(String, String)>,
    fails: bool,
}

/// Violations that the thresholds tolerate are output, and no failure. `strict` has what then fails too.
pub fn report(summary: &Summary, is_tolerable: bool, strict: Option<&KeyedRows>) -> String {
    let mut cases = Vec::from_iter(summary.constraints.iter().map(|it| Case {
        name: it.constraint.clone(),
        class: it.source.clone(),
        fault: (it.violations > 0).then(|| (counts(it), worst(it).join("\n"))),
        fails: !is_tolerable,
    }));
    if let Some(KeyedRows { repeats, null_keys }) = strict {
        let case = |name: &str, fault| Case { name: name.into(), class: "strict".into(), fault, fails: true };
        let unchecked = cases.is_empty().then(|| ("nothing was checked".into(), String::new()));
        cases.push(case("a constraint is loaded", unchecked));
        for (name, rows) in
            [("no row repeats another under a key", repeats), ("no key has a null", null_keys)]
        {
            let first = rows.first().map(|it| it.fact.source_of_row(it.row));
            cases.push(case(
                name,
                first.map(|(file, line)| (counted(rows.len(), "row"), format!("the first is {file}:{line}"))),
            ));
        }
    }
    let failures = cases.iter().filter(|case| case.fails && case.fault.is_some()).count();
    let totals = format!(r#"name="certalog check" tests="{}" failures="{failures}" errors="0""#, cases.len());
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite {totals}>\n"
    );
    for Case { name, class, fault, fails } in cases {
        _ = write!(xml, r#"    <testcase name="{}" classname="{}""#, escaped(&name), escaped(&class));
        _ = match fault.map(|(line, more)| (escaped(&line), escaped(&more))) {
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
