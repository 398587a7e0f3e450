//! The report of a check or of a repair: its totals and its rules, above the lists of conflicts and changes.

use std::fmt::Write;

use serde::Serialize;

use super::changes::{self, ChangeMarks, IncludedChanges};
use super::conflicts::{self, IncludedConflicts};
use super::deletions;
use super::rows::Dictionary;
use super::shell::{Page, grouped};
use crate::clean::DecidedBy;
use crate::program::{Constraint, Program};
use crate::session::report::markup::escaped;
use crate::session::report::repair::by_relation;
use crate::session::report::summary::worst;
use crate::session::report::{counted, percent};
use crate::session::{AnyRepair, RemarkableRows, Summary, Violation, WholeDatabase};
use crate::syntax::list;

/// The command that is reported on.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Check(&'a RemarkableRows),
    Repair(&'a AnyRepair),
}

#[derive(Serialize)]
struct Content<'a> {
    conflicts: IncludedConflicts<'a>,
    /// A check has neither changes nor updates.
    changes: Option<IncludedChanges<'a>>,
    updates: Option<IncludedChanges<'a>>,
}

pub fn page(
    database: &WholeDatabase,
    summary: &Summary,
    violations: &[Violation],
    subject: Subject,
) -> String {
    let program = database.program();
    let (kind, repair) = match subject {
        Subject::Check(_) => ("Check", None),
        Subject::Repair(repair) => ("Repair", Some(repair)),
    };
    let marks = repair.map(ChangeMarks::of).unwrap_or_default();
    let causes =
        repair.map(|repair| deletions::causes(program, violations, repair.deletions())).unwrap_or_default();
    let changes = repair.map(AnyRepair::changes_by_fact);
    let updates = repair.map(|_| database.update_list());
    let mut dictionary = Dictionary::default();
    let content = Content {
        conflicts: conflicts::included(summary, violations, &marks, &mut dictionary),
        changes: changes.as_ref().map(|list| changes::of_repair(list, &causes, &mut dictionary)),
        updates: updates.as_ref().map(|list| changes::of_updates(list, &mut dictionary)),
    };
    let top = format!(
        include_str!("report.html"),
        lead = lead(summary, subject),
        totals = totals(summary, subject),
        rules = rules(program, summary),
    );
    let style = include_str!("styles/report.css");
    let script = include_str!("scripts/report.js");
    Page { kind, top, bottom: "", style, script }.with(program, &dictionary, content)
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
            let ties = repair.edits().iter().filter(|edit| edit.decided_by() == DecidedBy::Tie);
            add_if_any("tie", ties.count(), "decided by a tie");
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
fn rules(program: &Program, summary: &Summary) -> String {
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
            "<tr data-rule=\"{number}\"><td>{}{}</td><td class=\"bar\"><div>{}</div></td>{}</tr>",
            rule_heading(&program.constraints[number], &rule.source),
            String::from_iter(lines.iter().map(|line| format!("<p class=\"prose\">{}</p>", escaped(line)))),
            if rule.violations == 0 { "<span class=\"holds\">holds</span>" } else { &bars },
            list(
                [("Conflicts", rule.violations), ("Suspect", rule.suspect_rows), ("Involved", others)].map(
                    |(name, count)| format!(
                        "<td class=\"count\" data-name=\"{name}\">{}</td>",
                        grouped(count)
                    )
                ),
                ""
            ),
        );
    }
    html
}

/// A rule as a button with its sentence, and beneath that its name, its formula and its place.
fn rule_heading(constraint: &Constraint, source: &str) -> String {
    let formula = constraint.as_fd.as_ref().unwrap_or(&constraint.text);
    let others = constraint.name.iter().chain([formula]).filter(|text| *text != constraint.in_words());
    let others = others.map(|text| format!("<code class=\"prose\">{}</code> ", escaped(text)));
    format!(
        "<button class=\"link prose\">{}</button><small>{}<span class=\"prose\">{}</span></small>",
        escaped(constraint.in_words()),
        String::from_iter(others),
        escaped(source)
    )
}
