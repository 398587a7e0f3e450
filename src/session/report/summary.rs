//! What `check --summary` has found, in each format.

use std::io;

use super::json::{Json, Object};
use super::out::{Format, Out, Style};
use super::table::{cut_apart, unambiguous};
use super::{counted, percent, printable};
use crate::session::{ConstraintSummary, Group, RemarkableRows, ResultTable, Summary, Value};
use crate::syntax::list;

/// How many groups of a constraint people are shown, how many values of a group, and how much of a value.
const MOST_GROUPS: usize = 3;
const MOST_VALUES: usize = 4;
const VALUE_WIDTH: usize = 40;

impl Json for ConstraintSummary {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[
            ("constraint", &self.constraint),
            ("at", &self.source),
            ("violations", &self.violations),
            ("involved_rows", &self.involved_rows),
            ("suspect_rows", &self.suspect_rows),
            ("groups", &self.groups),
            ("worst", &self.worst),
        ])
        .write(out)
    }
}

impl Json for Group {
    fn write(&self, out: &mut Vec<u8>) {
        struct Counted<'a>(&'a (Value, usize));
        impl Json for Counted<'_> {
            fn write(&self, out: &mut Vec<u8>) {
                Object(&[("value", &self.0.0), ("rows", &self.0.1)]).write(out)
            }
        }
        let shared = Vec::from_iter(self.shared.iter().map(|(name, value)| (&**name, value as &dyn Json)));
        let values = Vec::from_iter(self.values.iter().map(Counted));
        let Group { column, suspect_rows, .. } = self;
        Object(&[
            ("shared", &Object(&shared)),
            ("column", column),
            ("values", &values),
            ("suspect_rows", suspect_rows),
        ])
        .write(out)
    }
}

/// How a constraint stands, as in `3 violations in 90 rows, 4 suspect`.
pub fn counts(summary: &ConstraintSummary) -> String {
    if summary.violations == 0 {
        return "holds".into();
    }
    let violations = counted(summary.violations, "violation");
    format!("{violations} in {}, {} suspect", counted(summary.involved_rows, "row"), summary.suspect_rows)
}

/// The worst groups of a constraint, each as in `35233: birmingham ×45, birminghxm ×1`, and a line for the
/// others.
pub fn worst(summary: &ConstraintSummary) -> Vec<String> {
    let groups = &summary.worst[..summary.worst.len().min(MOST_GROUPS)];
    // The constraint itself names the column, unless it has several.
    let names_column = groups
        .iter()
        .filter_map(|group| group.column.as_deref())
        .any(|column| summary.constraint.rsplit("-> ").next() != Some(&crate::syntax::quote_name(column)));
    let line = |group: &Group| {
        let Some(column) = &group.column else {
            let cells = group
                .shared
                .iter()
                .map(|(name, value)| format!("{} = {}", printable(name), shown_value(value, value)));
            return format!("{} ×{}", list(cells, ", "), group.suspect_rows).trim_start().into();
        };
        let shared = list(group.shared.iter().map(|(_, value)| shown_value(value, value)), ", ");
        let values = group.values.iter().take(MOST_VALUES);
        let values =
            values.map(|(value, rows)| format!("{} ×{rows}", shown_value(value, &group.values[0].0)));
        let more =
            group.values.len().checked_sub(MOST_VALUES + 1).map(|more| format!("and {} more", more + 1));
        let column = if names_column { format!("  ({})", printable(column)) } else { String::new() };
        format!("{shared}: {}{column}", list(values.chain(more), ", "))
    };
    let mut lines: Vec<String> = groups.iter().map(line).collect();
    if summary.groups > groups.len() {
        lines.push(format!("… and {} more", summary.groups - groups.len()));
    }
    lines
}

/// A long text is cut so as to show how it differs from the `usual` one.
fn shown_value(value: &Value, usual: &Value) -> String {
    let Value::Text(text) = value else { return value.to_string() };
    cut_apart(&unambiguous(text), &unambiguous(&usual.to_string()), VALUE_WIDTH)
}

impl Out {
    pub fn summary(&mut self, summary: &Summary, keys: &RemarkableRows) -> io::Result<()> {
        let Summary { checked_rows, involved_rows, suspect_rows, constraints, .. } = summary;
        match self.format {
            Format::Json => self.bytes(
                &Object(&[
                    ("consistent", &(summary.violations() == 0)),
                    ("checked_rows", checked_rows),
                    ("involved_rows", involved_rows),
                    ("suspect_rows", suspect_rows),
                    ("repeats", &keys.repeats.len()),
                    ("null_keys", &keys.null_keys.len()),
                    ("constraints", constraints),
                ])
                .line(),
            ),
            Format::Csv => self.records(&ResultTable::of_suspects(summary)),
            Format::Table => {
                for constraint in constraints {
                    let title = self.paint(Style::Bold, &printable(&constraint.constraint));
                    self.raw(&format!("{title}  {}: {}", printable(&constraint.source), counts(constraint)))?;
                    for line in worst(constraint) {
                        self.raw(&format!("  {line}"))?;
                    }
                }
                let all = counted(*checked_rows, "row");
                let share = percent(*suspect_rows, *checked_rows);
                let total = match summary.violations() {
                    0 => format!("No violations in {all}"),
                    count => {
                        let violations = counted(count, "violation");
                        let others = involved_rows - suspect_rows;
                        format!(
                            "{violations}; of {all}, {suspect_rows} suspect ({share}) and {others} more involved"
                        )
                    }
                };
                self.raw(&keys.last_line(total))
            }
        }
    }
}
