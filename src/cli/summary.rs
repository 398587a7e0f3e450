//! What `check --summary` has found, in each format.

use std::io;

use super::args::Format;
use super::json::{Json, Object};
use super::out::{Out, Style};
use super::table::{cut_apart, text_entry};
use super::{counted, percent, printable};
use crate::session::{ConstraintSummary, Group, KeyedRows, Summary, Value};
use crate::syntax::list;
use crate::table::Datum;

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

/// `3 violations in 90 rows, 4 suspect`.
pub fn counts(summary: &ConstraintSummary) -> String {
    let (violations, rows) =
        (counted(summary.violations, "violation"), counted(summary.involved_rows, "row"));
    if summary.violations == 0 {
        "holds".into()
    } else {
        format!("{violations} in {rows}, {} suspect", summary.suspect_rows)
    }
}

/// Its first groups, each as `35233: birmingham ×45, birminghxm ×1`, and a line for the others.
pub fn worst(summary: &ConstraintSummary) -> Vec<String> {
    let groups = &summary.worst[..summary.worst.len().min(MOST_GROUPS)];
    // The constraint itself names the column, unless it has several.
    let names_column = groups
        .iter()
        .filter_map(|group| group.column.as_deref())
        .any(|column| summary.constraint.rsplit("-> ").next() != Some(&crate::syntax::spell_name(column)));
    let line = |group: &Group| {
        let Some(column) = &group.column else {
            let cells = group
                .shared
                .iter()
                .map(|(name, value)| format!("{} = {}", printable(name), word(value, value)));
            return format!("{} ×{}", list(cells, ", "), group.suspect_rows).trim_start().into();
        };
        let shared = list(group.shared.iter().map(|(_, value)| word(value, value)), ", ");
        let values = group.values.iter().take(MOST_VALUES);
        let values = values.map(|(value, rows)| format!("{} ×{rows}", word(value, &group.values[0].0)));
        let more =
            group.values.len().checked_sub(MOST_VALUES + 1).map(|more| format!("and {} more", more + 1));
        let column = if names_column { format!("  ({})", printable(column)) } else { String::new() };
        format!("{shared}: {}{column}", list(values.chain(more), ", "))
    };
    let hidden = Some(summary.groups - groups.len()).filter(|&hidden| hidden > 0);
    groups.iter().map(line).chain(hidden.map(|hidden| format!("… and {hidden} more"))).collect()
}

/// A long text is cut so as to show how it differs from the `usual` one.
fn word(value: &Value, usual: &Value) -> String {
    let Value::Text(text) = value else { return value.to_string() };
    cut_apart(&text_entry(text), &text_entry(&usual.to_string()), VALUE_WIDTH)
}

impl Out {
    pub fn summary(&mut self, summary: &Summary, keys: &KeyedRows) -> io::Result<()> {
        let Summary { checked_rows, involved_rows, suspect_rows, constraints, suspects } = summary;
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
            Format::Csv => {
                self.record(&["relation", "file", "line", "column", "value", "likely", "constraint"])?;
                self.many(suspects.len(), |text, at, formulas| {
                    let (suspect, (file, line)) = (&suspects[at], suspects[at].source());
                    let start = [
                        Datum::Text(suspect.fact().relation()),
                        Datum::Text(file),
                        Datum::Number((line as i64).into()),
                    ];
                    let cell =
                        [suspect.column().map_or(Datum::Null, Datum::Text)].into_iter().chain(suspect.data());
                    formulas.record(
                        text,
                        start.into_iter().chain(cell).chain([Datum::Text(suspect.constraint())]),
                    );
                })
            }
            Format::Table => {
                for constraint in constraints {
                    let title = self.paint(Style::Bold, &printable(&constraint.constraint));
                    self.raw(&format!("{title}  {}: {}", printable(&constraint.source), counts(constraint)))?;
                    worst(constraint).iter().try_for_each(|line| self.raw(&format!("  {line}")))?;
                }
                let (all, share) = (counted(*checked_rows, "row"), percent(*suspect_rows, *checked_rows));
                let total = match summary.violations() {
                    0 => format!("No violations in {all}"),
                    count => {
                        let (violations, others) =
                            (counted(count, "violation"), involved_rows - suspect_rows);
                        format!(
                            "{violations}; of {all}, {suspect_rows} suspect ({share}) and {others} more involved"
                        )
                    }
                };
                self.raw(&keys.after(total))
            }
        }
    }
}
