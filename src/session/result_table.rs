//! Findings as tables. The command line writes such a table as CSV, and Python makes a frame of it.

use super::changes::{Change, ChangeKind, ChangeList};
use super::edits::Edit;
use super::{Suggestions, Summary};
use crate::syntax::list;
use crate::table::Datum::{self, Null, Text};

/// A table whose rows are made as they are visited, so that it can be written on all threads without a copy.
pub struct ResultTable<'a> {
    pub headings: &'static [Heading],
    /// How many items there are. An item is one row, except that a violation has a row for each of its facts,
    /// and a conflict for each of its options.
    pub len: usize,
    /// What an item is called, such as `change`.
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    pub noun: &'static str,
    rows_of_item: Box<RowsOfItem<'a>>,
}

type RowsOfItem<'a> = dyn Fn(usize, &mut dyn FnMut(&[Datum])) + Sync + 'a;

/// The name of a column, and what the column holds.
#[derive(Clone, Copy)]
pub enum Heading {
    /// Text, or values of any type.
    Plain(&'static str),
    Count(&'static str),
    Flag(&'static str),
    /// The file or the frame that a row comes from. Each front end has its own name for this column.
    File,
    /// The line in that file, or the position in that frame. Each front end has its own name for this one too.
    Line,
}

/// The last of these is only for a list that has updates.
const CHANGE_HEADINGS: [Heading; 13] = [
    Heading::Plain("change"),
    Heading::Plain("relation"),
    Heading::File,
    Heading::Line,
    Heading::Plain("column"),
    Heading::Plain("from"),
    Heading::Plain("to"),
    Heading::Plain("constraint"),
    Heading::Plain("donor"),
    Heading::Count("votes_for"),
    Heading::Count("votes_against"),
    Heading::Plain("decided_by"),
    Heading::Plain("statement"),
];

impl<'a> ResultTable<'a> {
    pub(super) fn new(
        headings: &'static [Heading],
        len: usize,
        noun: &'static str,
        rows_of_item: impl Fn(usize, &mut dyn FnMut(&[Datum])) + Sync + 'a,
    ) -> ResultTable<'a> {
        ResultTable { headings, len, noun, rows_of_item: Box::new(rows_of_item) }
    }

    /// Calls `visit` with the cells of each row of an item.
    pub fn visit(&self, item: usize, mut visit: impl FnMut(&[Datum])) {
        (self.rows_of_item)(item, &mut |cells| visit(&cells[..self.headings.len()]));
    }

    pub fn of_changes(changes: &'a ChangeList) -> ResultTable<'a> {
        let headings = &CHANGE_HEADINGS[..CHANGE_HEADINGS.len() - 1];
        ResultTable::new(headings, changes.len(), "change", move |at, visit| {
            let change = changes.get(at);
            let whole_row = whole_row(&change, changes);
            let target = change.target.map(file_line);
            let donor = change.edit.and_then(Edit::donor).map(file_line);
            let votes = change.edit.and_then(Edit::votes);
            let [votes_for, votes_against] =
                votes.map_or([Null, Null], |votes| [count(votes.0), count(votes.1)]);
            let [from, to] = match change.edit {
                Some(edit) => edit.data(),
                None if change.kind.adds_a_fact() => [Null, text(whole_row.as_deref())],
                None => [text(whole_row.as_deref()), text(target.as_deref())],
            };
            let [file, line] = place(change.source);
            let column = text(change.edit.map(|edit| edit.column()));
            let constraint = text(change.constraint_caption());
            visit(&[
                Text(change.kind.name()),
                Text(change.fact.relation()),
                file,
                line,
                column,
                from,
                to,
                constraint,
                text(donor.as_deref()),
                votes_for,
                votes_against,
                text(change.edit.map(|edit| edit.decided_by().name())),
                Null,
            ]);
        })
    }

    /// The changes of a repair of rows, which has no edits and so no columns for their grounds.
    #[cfg(feature = "python")]
    pub fn of_changes_to_rows(changes: &'a ChangeList) -> ResultTable<'a> {
        const WITHOUT_GROUNDS: usize = 8;
        ResultTable { headings: &CHANGE_HEADINGS[..WITHOUT_GROUNDS], ..ResultTable::of_changes(changes) }
    }

    /// What the updates have done, and then the changes of a repair.
    #[cfg(feature = "python")]
    pub fn of_updates_and_changes(
        updates: &'a super::UpdateList,
        changes: &'a ChangeList,
    ) -> ResultTable<'a> {
        let of_repair = ResultTable::of_changes(changes);
        ResultTable::new(&CHANGE_HEADINGS, updates.len() + changes.len(), "change", move |at, visit| {
            if let Some(at) = at.checked_sub(updates.len()) {
                return (of_repair.rows_of_item)(at, visit);
            }
            let change = updates.get(at);
            let datum = |value| updates.pool().get(value);
            let whole_row =
                change.values.map(|values| format!("({})", list(values.into_iter().map(datum), ", ")));
            let [from, to] =
                change.edit.map_or([text(whole_row.as_deref()), Null], |(_, values)| values.map(datum));
            let [file, line] = place(change.place);
            let column = text(change.edit.map(|(column, _)| column));
            let mut row = vec![Text(change.kind), Text(change.relation), file, line, column, from, to];
            row.resize(CHANGE_HEADINGS.len() - 1, Null);
            row.push(Text(change.statement));
            visit(&row);
        })
    }

    /// The suspect cells, and then the missing rows. A missing row has no place, and is itself what is likely.
    pub fn of_suspects(summary: &'a Summary) -> ResultTable<'a> {
        use Heading::{File, Line, Plain};
        let headings = &[
            Plain("relation"),
            File,
            Line,
            Plain("column"),
            Plain("value"),
            Plain("likely"),
            Plain("constraint"),
        ];
        let mut missing = Vec::new();
        let mut seen = foldhash::HashSet::default();
        for own in &summary.constraints {
            missing.extend(
                own.missing.iter().filter(|fact| seen.insert(fact.place)).map(|fact| (fact, &own.constraint)),
            );
        }
        ResultTable::new(headings, summary.suspects.len() + missing.len(), "suspect", move |at, visit| {
            let Some(suspect) = summary.suspects.get(at) else {
                let (fact, constraint) = missing[at - summary.suspects.len()];
                let likely = fact.to_string();
                return visit(&[
                    Text(fact.relation()),
                    Null,
                    Null,
                    Null,
                    Null,
                    Text(&likely),
                    Text(constraint),
                ]);
            };
            let [file, line] = place(Some(suspect.source()));
            let [value, likely] = suspect.data();
            let relation = Text(suspect.fact().relation());
            visit(&[relation, file, line, text(suspect.column()), value, likely, Text(suspect.constraint())]);
        })
    }

    /// The updates and then the constraints. The exceptions of an update are the rows that it changes.
    pub fn of_suggested_statements(suggestions: &'a Suggestions) -> ResultTable<'a> {
        use Heading::{Count, Plain};
        let Suggestions { updates, constraints, .. } = suggestions;
        let headings = &[Plain("text"), Count("rows"), Count("exceptions")];
        ResultTable::new(headings, updates.len() + constraints.len(), "suggestion", |at, visit| {
            if let Some(update) = updates.get(at) {
                visit(&[Text(&update.statements.join("\n")), count(update.rows), count(update.changed)]);
            } else {
                let found = &constraints[at - updates.len()];
                visit(&[Text(&found.text), count(found.rows), count(found.exceptions)]);
            }
        })
    }
}

#[cfg(feature = "python")]
impl<'a> ResultTable<'a> {
    pub fn of_suggestions(suggestions: &'a Suggestions) -> ResultTable<'a> {
        use Heading::{Count, Plain};
        let headings = &[Plain("text"), Count("rows"), Count("exceptions"), Plain("evidence")];
        ResultTable::new(headings, suggestions.constraints.len(), "suggestion", |at, visit| {
            let found = &suggestions.constraints[at];
            visit(&[Text(&found.text), count(found.rows), count(found.exceptions), Text(&found.evidence)]);
        })
    }

    pub fn of_suggested_updates(suggestions: &'a Suggestions) -> ResultTable<'a> {
        use Heading::{Count, Plain};
        let headings = &[Plain("text"), Count("rows"), Count("changed"), Plain("scope"), Plain("evidence")];
        ResultTable::new(headings, suggestions.updates.len(), "update", |at, visit| {
            let found = &suggestions.updates[at];
            visit(&[
                Text(&found.statements.join("\n")),
                count(found.rows),
                count(found.changed),
                Text(if found.general { "general" } else { "this file" }),
                Text(&found.evidence),
            ]);
        })
    }

    pub fn of_withheld(suggestions: &'a Suggestions) -> ResultTable<'a> {
        use Heading::{Count, Plain};
        let headings = &[Plain("text"), Count("rows"), Count("exceptions"), Plain("reason")];
        ResultTable::new(headings, suggestions.withheld.len(), "withheld rule", |at, visit| {
            let super::Withheld { rule, reason } = &suggestions.withheld[at];
            visit(&[Text(&rule.text), count(rule.rows), count(rule.exceptions), Text(reason)]);
        })
    }

    pub fn of_constraints(summary: &'a Summary) -> ResultTable<'a> {
        use Heading::{Count, Plain};
        let headings = &[
            Plain("constraint"),
            Count("violations"),
            Count("involved_rows"),
            Count("suspect_rows"),
            Count("missing_rows"),
        ];
        ResultTable::new(headings, summary.constraints.len(), "constraint", |at, visit| {
            let own = &summary.constraints[at];
            visit(&[
                Text(&own.constraint),
                count(own.violations),
                count(own.involved_rows),
                count(own.suspect_rows),
                count(own.missing.len()),
            ]);
        })
    }

    /// A fact that a violation asks for, and that is missing, is on no side.
    pub fn of_violations(violations: &'a [super::Violation]) -> ResultTable<'a> {
        use Heading::{Count, File, Line, Plain};
        let headings = &[
            Count("violation"),
            Plain("constraint"),
            Count("side"),
            Plain("relation"),
            File,
            Line,
            Plain("fact"),
        ];
        ResultTable::new(headings, violations.len(), "violation", |at, visit| {
            let violation = &violations[at];
            let caption = violation.caption();
            for (side, facts) in violation.sides.iter().enumerate() {
                for fact in facts {
                    let [file, line] = place(fact.source());
                    let relation = Text(fact.relation());
                    visit(&[
                        count(at + 1),
                        Text(caption),
                        count(side + 1),
                        relation,
                        file,
                        line,
                        Text(&fact.to_string()),
                    ]);
                }
            }
            for fact in &violation.missing {
                visit(&[count(at + 1), Text(caption), Null, Null, Null, Null, Text(fact)]);
            }
        })
    }

    pub fn of_keyed_rows(rows: &'a [super::KeyedRow]) -> ResultTable<'a> {
        use Heading::{File, Line, Plain};
        ResultTable::new(
            &[Plain("relation"), File, Line, Plain("constraint")],
            rows.len(),
            "row",
            |at, visit| {
                let row = &rows[at];
                let [file, line] = place(Some(row.source()));
                visit(&[Text(row.fact.relation()), file, line, Text(row.key().caption())]);
            },
        )
    }
}

/// The row that a change removes or inserts: its values in a list by row, and its fact in a list by fact.
fn whole_row(change: &Change, changes: &ChangeList) -> Option<String> {
    match change.kind {
        ChangeKind::Edit => None,
        _ if changes.is_by_row() => Some(format!("({})", list(change.fact.data(), ", "))),
        ChangeKind::Merge => None,
        _ => Some(change.fact.to_string()),
    }
}

fn text(text: Option<&str>) -> Datum<'_> {
    text.map_or(Null, Text)
}

pub fn count(count: usize) -> Datum<'static> {
    Datum::Number((count as i64).into())
}

/// A place as one text, such as `staff.csv:4`.
pub fn file_line((file, line): (&str, usize)) -> String {
    [file, ":", itoa::Buffer::new().format(line)].concat()
}

/// The cells for a file and a line.
pub fn place(source: Option<(&str, usize)>) -> [Datum<'_>; 2] {
    source.map_or([Null, Null], |(file, line)| [Text(file), count(line)])
}
