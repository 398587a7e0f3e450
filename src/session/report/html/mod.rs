//! A report as one HTML file that fetches nothing.
//!
//! The totals and the rules are markup. The conflicts and the changes are JSON, of which a script draws a page at
//! a time, always as text. Only so many are included, and the report says how many are not.

mod changes;
mod conflicts;
mod review;

use std::fmt::Write;

use serde_json::json;

use super::markup::escaped;
use super::repair::by_relation;
use super::summary::worst;
use super::{counted, percent};
use crate::program::Program;
use crate::session::{AnyRepair, RemarkableRows, Summary, Violation};
use crate::syntax::{abridged, list};
use crate::table::Datum;
use changes::ChangeMarks;
pub use review::{DecisionsFile, review_page};

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";
/// How many characters of a cell are included.
const CELL_LENGTH: usize = 300;

/// The command that is reported on.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Check(&'a RemarkableRows),
    Repair(&'a AnyRepair),
}

pub fn page(program: &Program, summary: &Summary, violations: &[Violation], subject: Subject) -> String {
    let (kind, repair) = match subject {
        Subject::Check(_) => ("Check", None),
        Subject::Repair(repair) => ("Repair", Some(repair)),
    };
    let marks = repair.map(ChangeMarks::of).unwrap_or_default();
    let changes = repair.map(AnyRepair::changes_by_fact);
    let relations = program.schema.relations.iter().filter(|relation| !relation.is_view);
    let title = escaped(&abridged(
        &format!("{kind} of {}", list(relations.map(|relation| &relation.name), ", ")),
        100,
    ));
    let data = json!({
        "rules": Vec::from_iter(summary.constraints.iter().map(|rule| &rule.constraint)),
        "conflicts": conflicts::included(summary, violations, &marks),
        "changes": changes.as_ref().map(changes::included),
    });
    // Inside a script, only `<` can end it or start a comment.
    let data = data.to_string().replace('<', "\\u003c");
    format!(
        include_str!("page.html"),
        policy = POLICY,
        title = title,
        style = include_str!("report.css"),
        lead = lead(summary, subject),
        totals = totals(summary, subject),
        rules = rules(summary),
        version = env!("CARGO_PKG_VERSION"),
        data = data,
        script = include_str!("report.js"),
    )
}

/// The sentences at the top of the report.
fn lead(summary: &Summary, subject: Subject) -> String {
    let broken = summary.constraints.iter().filter(|rule| rule.violations > 0).count();
    let state = match (summary.constraints.len(), broken) {
        (0, _) => "No rule was given, so nothing was checked.".into(),
        (_, 0) => "The data keeps every rule.".into(),
        (all, _) => format!(
            "The data breaks {broken} of {}. A <b>suspect</b> row is likely to be wrong. A row that is only \
             <b>involved</b> disagrees with a suspect one.",
            counted(all, "rule")
        ),
    };
    match subject {
        Subject::Check(_) => state,
        Subject::Repair(_) => {
            state + " The changes are one sensible way to keep the rules, and are not certain."
        }
    }
}

/// The counts at the top of the report, each in a tile.
fn totals(summary: &Summary, subject: Subject) -> String {
    let tile = |class: &str, count: usize, label: &str| {
        format!("<div class=\"tile {class}\"><b>{}</b>{label}</div>", grouped(count))
    };
    let Summary { checked_rows, involved_rows, suspect_rows, .. } = *summary;
    let mut tiles = vec![
        tile("", checked_rows, "rows checked"),
        tile("", summary.violations(), "conflicts"),
        tile("suspect", suspect_rows, &format!("suspect rows ({})", percent(suspect_rows, checked_rows))),
        tile("involved", involved_rows - suspect_rows, "more rows involved"),
    ];
    let mut add_if_any = |class: &str, count: usize, label: &str| {
        if count > 0 {
            tiles.push(tile(class, count, label));
        }
    };
    add_if_any("suspect", summary.missing_rows, "rows missing");
    match subject {
        Subject::Check(RemarkableRows { repeats, null_keys }) => {
            add_if_any("", repeats.len(), "rows repeat another");
            add_if_any("", null_keys.len(), "rows lack a key");
        }
        Subject::Repair(repair) => {
            add_if_any("changed", repair.edits().len(), "cells edited");
            add_if_any("changed", repair.merges().len(), "rows merged");
            add_if_any("changed", repair.deletions().len(), "deletions");
            for (relation, count) in by_relation(repair.insertions()) {
                add_if_any("changed", count, &format!("insertions into {}", escaped(relation)));
            }
            add_if_any("", repair.derived().len(), "derived facts");
        }
    }
    tiles.join("\n")
}

/// The table of rules, in which those with the most suspect rows come first. Their bars share one scale.
fn rules(summary: &Summary) -> String {
    let widest = summary.constraints.iter().map(|rule| rule.involved_rows).max().unwrap_or(0).max(1);
    let mut rules = Vec::from_iter(summary.constraints.iter().enumerate());
    rules.sort_by_key(|(_, rule)| std::cmp::Reverse(rule.suspect_rows));
    let mut html = String::new();
    for (number, rule) in rules {
        let others = rule.involved_rows - rule.suspect_rows;
        let bar = |class: &str, rows: usize| match rows {
            0 => String::new(),
            _ => format!(
                "<i class=\"{class}\" style=\"width:{:.2}%\"></i>",
                100.0 * rows as f64 / widest as f64
            ),
        };
        let bars = bar("suspect", rule.suspect_rows) + &bar("involved", others);
        // The conflicts of a JD do not show which of their rows are rare, so its worst groups are given here.
        let has_spreads = rule.worst.iter().chain(&rule.worst_gaps).any(|group| group.spread.is_some());
        let lines = if has_spreads { worst(rule) } else { Vec::new() };
        _ = writeln!(
            html,
            "<tr data-rule=\"{number}\"><td><button>{}</button><small>{}</small>{}</td><td class=\"bar\"><div>{}</div></td>{}</tr>",
            escaped(&rule.constraint),
            escaped(&rule.source),
            String::from_iter(lines.iter().map(|line| format!("<p>{}</p>", escaped(line)))),
            if rule.violations == 0 { "<span class=\"holds\">holds</span>" } else { &bars },
            list(
                [rule.violations, rule.suspect_rows, others]
                    .map(|count| format!("<td class=\"count\">{}</td>", grouped(count))),
                ""
            ),
        );
    }
    html
}

/// A count with its digits grouped, as in `12,345`.
fn grouped(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

/// A cell as the report shows it. Null has no text.
fn shown(datum: &Datum) -> Option<String> {
    (*datum != Datum::Null).then(|| abridged(&super::ShownCell::of(datum).text, CELL_LENGTH))
}
