//! What `check --summary` has found, in each format.

use std::io;

use super::json::{Json, Object};
use super::out::{Format, Out, Style};
use super::table::{cut_apart, unambiguous};
use super::{counted, percent, printable};
use crate::session::{ConstraintSummary, Group, RemarkableRows, ResultTable, Spread, Summary, Value};
use crate::syntax::{list, quote_name};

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
            ("missing", &self.missing),
            ("gaps", &self.gaps),
            ("worst_gaps", &self.worst_gaps),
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
        let Group { column, suspect_rows, spread, .. } = self;
        let shared = Object(&shared);
        let mut keys: Vec<(_, &dyn Json)> = vec![
            ("shared", &shared),
            ("column", column),
            ("values", &values),
            ("suspect_rows", suspect_rows),
        ];
        if let Some(spread) = spread {
            keys.push(("spread", spread));
        }
        Object(&keys).write(out)
    }
}

impl Json for Spread {
    fn write(&self, out: &mut Vec<u8>) {
        let Spread { columns, present, possible, lacking } = self;
        Object(&[("columns", columns), ("present", present), ("possible", possible), ("lacking", lacking)])
            .write(out)
    }
}

/// How a constraint stands, as in `3 violations in 90 rows, 4 suspect`.
pub fn counts(summary: &ConstraintSummary) -> String {
    if summary.violations == 0 {
        return "holds".into();
    }
    let violations = counted(summary.violations, "violation");
    let involved = counted(summary.involved_rows, "row");
    let missing = if summary.missing.is_empty() {
        String::new()
    } else {
        format!(", {} missing", summary.missing.len())
    };
    format!("{violations} in {involved}, {} suspect{missing}", summary.suspect_rows)
}

/// The worst groups of a constraint and then its worst gaps, each followed by a line for the others.
pub fn worst(summary: &ConstraintSummary) -> Vec<String> {
    // The constraint itself names the column, unless it has several.
    let mut columns = summary.worst.iter().take(MOST_GROUPS).filter_map(|group| group.column.as_deref());
    let names_column =
        columns.any(|column| summary.constraint.rsplit("-> ").next() != Some(&quote_name(column)));
    let mut lines = Vec::new();
    for (groups, total) in [(&summary.worst, summary.groups), (&summary.worst_gaps, summary.gaps)] {
        lines.extend(groups.iter().take(MOST_GROUPS).map(|group| match (&group.column, &group.spread) {
            (Some(column), _) => vote_line(group, names_column.then_some(column)),
            (None, Some(spread)) => spread_line(group, spread),
            (None, None) => format!("{} ×{}", named_cells(group), group.suspect_rows).trim_start().into(),
        }));
        if total > MOST_GROUPS {
            lines.push(format!("… and {} more", total - MOST_GROUPS));
        }
    }
    lines
}

/// As in `35233: birmingham ×45, birminghxm ×1`.
fn vote_line(group: &Group, column: Option<&String>) -> String {
    let shared = list(group.shared.iter().map(|(_, value)| shown_value(value, value)), ", ");
    let values = group
        .values
        .iter()
        .map(|(value, rows)| format!("{} ×{rows}", shown_value(value, &group.values[0].0)));
    let column = column.map(|column| format!("  ({})", printable(column))).unwrap_or_default();
    format!("{shared}: {}{column}", first_few(values, group.values.len()))
}

/// As in `missing: chain = Bean, item = Mocha occurs with 11 of 12 shops, not with Lille`.
fn spread_line(group: &Group, spread: &Spread) -> String {
    let evidence = format!("{} occurs with {}", named_cells(group), printable(&spread.to_string()));
    if group.suspect_rows > 0 {
        return format!("suspect: {evidence}");
    }
    let lacking = spread.lacking.iter().map(|values| {
        let cells = list(values.iter().map(|value| shown_value(value, value)), ", ");
        if values.len() == 1 { cells } else { format!("({cells})") }
    });
    format!("missing: {evidence}, not with {}", first_few(lacking, spread.possible - spread.present))
}

/// As in `chain = Bean, item = Mocha`.
fn named_cells(group: &Group) -> String {
    list(
        group
            .shared
            .iter()
            .map(|(name, value)| format!("{} = {}", printable(name), shown_value(value, value))),
        ", ",
    )
}

/// The start of a list of `total` values, and how many more it has.
fn first_few(values: impl Iterator<Item = String>, total: usize) -> String {
    let more = (total > MOST_VALUES).then(|| format!("and {} more", total - MOST_VALUES));
    list(values.take(MOST_VALUES).chain(more), ", ")
}

/// A long text is cut so as to show how it differs from the `usual` one.
fn shown_value(value: &Value, usual: &Value) -> String {
    let Value::Text(text) = value else { return value.to_string() };
    cut_apart(&unambiguous(text), &unambiguous(&usual.to_string()), VALUE_WIDTH)
}

impl Out {
    pub fn summary(&mut self, summary: &Summary, keys: &RemarkableRows) -> io::Result<()> {
        let Summary { checked_rows, involved_rows, suspect_rows, missing_rows, constraints, .. } = summary;
        match self.format {
            Format::Json => self.bytes(
                &Object(&[
                    ("consistent", &(summary.violations() == 0)),
                    ("checked_rows", checked_rows),
                    ("involved_rows", involved_rows),
                    ("suspect_rows", suspect_rows),
                    ("missing_rows", missing_rows),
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
                let mut total = match summary.violations() {
                    0 => format!("No violations in {all}"),
                    count => {
                        let violations = counted(count, "violation");
                        let others = involved_rows - suspect_rows;
                        format!(
                            "{violations}; of {all}, {suspect_rows} suspect ({share}) and {others} more involved"
                        )
                    }
                };
                if *missing_rows > 0 {
                    total += &format!("; {} missing", counted(*missing_rows, "row"));
                }
                self.raw(&keys.last_line(total))
            }
        }
    }
}
