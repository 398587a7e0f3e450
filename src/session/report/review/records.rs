//! A review as a table with a row for each option, for CSV and for frames.

use super::words::{effects, subject};
use crate::session::result_table::{count, place};
use crate::session::{Heading, ResultTable, Review, Value};
use crate::syntax::list;
use crate::table::Datum::{self, Null, Text};
use crate::table::Number;

const HEADINGS: [Heading; 11] = [
    Heading::Count("conflict"),
    Heading::Plain("constraint"),
    Heading::Plain("about"),
    Heading::Count("swing"),
    Heading::Flag("exact"),
    Heading::Count("answers"),
    Heading::Count("option"),
    Heading::Plain("choice"),
    Heading::File,
    Heading::Line,
    Heading::Plain("statements"),
];

impl<'a> ResultTable<'a> {
    /// The place of an option is that of the first row that it names. A conflict without options has one row.
    pub fn of_review(review: &'a Review) -> ResultTable<'a> {
        ResultTable::new(&HEADINGS, review.conflicts.len(), "conflict", |at, visit| {
            let conflict = &review.conflicts[at];
            let captions = conflict.constraints.iter().map(|&own| review.program.constraints[own].caption());
            let captions = list(captions, "; ");
            let about = subject(conflict);
            let of_conflict = [
                count(at + 1),
                Text(&captions),
                about.as_deref().map_or(Null, Text),
                conflict.swing.as_ref().map_or(Null, number),
                conflict.swing.as_ref().map_or(Null, |_| Datum::Boolean(conflict.is_exact)),
                count(conflict.answers),
            ];
            if conflict.options.is_empty() {
                visit(&[&of_conflict[..], &[Null, Null, Null, Null, Null]].concat());
            }
            for (number, option) in conflict.options.iter().enumerate() {
                let effects = effects(conflict, option, about.is_some());
                let choice = list(effects.iter().map(|effect| &effect.text), "; ");
                let [file, line] = place(effects.first().and_then(|effect| effect.places.first().copied()));
                let statements = option.statements.join(" ");
                let of_option = [count(number + 1), Text(&choice), file, line, Text(&statements)];
                visit(&[&of_conflict[..], &of_option].concat());
            }
        })
    }
}

/// A fraction without a finite decimal stays text.
pub fn number(value: &Value) -> Datum<'_> {
    match value {
        Value::Number(text) => Number::parse(text).map_or(Text(text), Datum::Number),
        _ => Null,
    }
}
