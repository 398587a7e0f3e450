//! Notes on statements that are valid and unlikely to do what they were written for, and on answers that mislead.

use super::dataset::Dataset;
use super::referring::likenesses;
use crate::answer::{LimitInDoubt, Listing};
use crate::program::RelId;
use crate::program::typer::Remark;
use crate::source::Resemblance;
use crate::syntax::{abridged, declaring, quote_name};
use crate::table::Type;

impl Dataset {
    /// Notes the remarks on a query each time that it is asked. The remark on UTC is noted only once.
    pub(super) fn note_remarks(&self, remarks: &[Remark]) {
        for remark in remarks {
            match (self.worded(remark), remark) {
                (Some(note), Remark::CalendarOfOffset(_)) => self.note_once(note),
                (Some(note), _) => self.note(note),
                (None, _) => {}
            }
        }
    }

    /// Notes, once and when the rows are first worked on, what is odd about the program.
    pub(super) fn note_program(&self) {
        for note in self.program().remarks.iter().filter_map(|remark| self.worded(remark)) {
            self.note_once(note);
        }
        self.note_empty_relations();
    }

    /// Notes what is misleading about the rows of an answer.
    pub(super) fn note_listing(&self, listing: &Listing) {
        if listing.tied_rows > 0 {
            let rows = if listing.tied_rows == 1 {
                "1 row has".into()
            } else {
                format!("{} rows have", listing.tied_rows)
            };
            self.note(format!(
                "{rows} a tied vote in a selected column, and so no certain answer; select fewer columns, or break \
                 the ties with `prefer`"
            ));
        }
        if listing.has_varying_aggregate {
            self.note(
                "an inner aggregate varies between repairs, so the rows that depend on its value are only possible; \
                 to see its lowest and highest value, select it as `range(…)` in the outermost query"
                    .into(),
            );
        }
        if let Some(LimitInDoubt { places, rows }) = listing.limit_in_doubt {
            let first =
                if places == 1 { "come first".into() } else { format!("be among the first {places}") };
            self.note(format!(
                "the `limit` is in doubt: up to {rows} rows may {first}, depending on the repair; to see them, \
                 raise it and ask for the possible answers"
            ));
        }
    }

    fn worded(&self, remark: &Remark) -> Option<String> {
        Some(match remark {
            Remark::NullCompared(span) => format!(
                "{span}: `{}` is never true, since no comparison with null is; write `is null` or `is not null`",
                abridged(span.text(), 60)
            ),
            Remark::NullListed(span) => format!(
                "{span}: null in the list of an `in` matches nothing, so `not in` is never true there, and a rule \
                 that ends in it is never broken; take it out, and test for it with `is null`"
            ),
            Remark::TextCompared { relation, column, reason } => {
                let kind = self.likely_type(relation, column)?;
                let [typed, text] = [kind, Type::Text].map(|kind| declaring(relation, column, kind));
                format!(
                    "{reason}, and so it is compared and ordered as text, though most of its cells look like \
                     {kind}s; declare {typed}, and list any other cells in `with (null = [...])`, or declare {text}"
                )
            }
            Remark::CalendarOfOffset(evidence) => format!(
                "{evidence}, and all times are kept in UTC, so their hours, days and months are those of UTC; for a \
                 local calendar, add its offset first, as in `t + interval '2' hour`"
            ),
        })
    }

    /// The type that most cells of a column of text look like. It gives `None` for a column on which the
    /// reader has a note of its own.
    fn likely_type(&self, relation: &str, column: &str) -> Option<Type> {
        let schema = &self.program().schema;
        let id = schema.ids().find(|&id| schema[id].name == relation)?;
        let at = schema[id].columns.iter().position(|own| own.name == column)?;
        if self.near_type_note(id, at).is_some() {
            return None;
        }
        let words = likenesses(&self.store().tables[id.0].columns[at], &self.pool);
        let is_most =
            |wanted: Resemblance| 2 * words.iter().filter(|word| **word == wanted).count() > words.len();
        // Zeros in front make codes of them all.
        if is_most(Resemblance::Number) && !words.contains(&Resemblance::Padded) {
            return Some(Type::Number);
        }
        is_most(Resemblance::Date).then_some(Type::Date)
    }

    /// Notes each constrained relation that has no rows, unless some rule can insert rows into it.
    fn note_empty_relations(&self) {
        let program = self.program();
        for id in
            program.schema.ids().filter(|&id| self.is_known_to_be_empty(id) && !program.asks_for_rows(id))
        {
            if let Some((number, _)) = program.forms().find(|(_, form)| form.mentions(id)) {
                let name = quote_name(&program.schema[id].name);
                let constraint = &program.constraints[number];
                self.note_once(format!(
                    "{}: `{}` is about {name}, which has no rows",
                    constraint.span,
                    abridged(constraint.title(), 60)
                ));
            }
        }
    }

    /// A relation whose rows were left unread, or with an engine, is not known to be empty.
    fn is_known_to_be_empty(&self, id: RelId) -> bool {
        let is_read = self.catalog.files[id.0].as_ref().is_none_or(|file| file.has_all_rows());
        is_read && self.store().tables[id.0].len == 0
    }
}
