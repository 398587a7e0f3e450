//! Notes on what would surprise: rows that a total counts differently, and codes that were read as numbers.

use super::dataset::Dataset;
use super::files::File;
use crate::answer::PossibleFacts;
use crate::conflict::Place;
use crate::program::{ConstraintForm, Formula, Query, RelId, Term};
use crate::source::{ComparedColumn, Spelling};
use crate::syntax::{abridged, declaring, list, quote_name};
use crate::table::Type;

/// The rows of one relation that a total leaves out, because each equals an earlier row.
struct UncountedRows {
    count: usize,
    /// As in `3 rows of R (r.csv:7 is the first)`.
    description: String,
}

/// The note on a text that a cast has made null, given with the type that it should have had.
pub(super) fn failed_cast_note((text, kind): &(String, String)) -> String {
    format!("a cast gives null for what is not a {kind}, such as {}", abridged(text, 60))
}

impl Dataset {
    /// Notes that a cast has given null for a value that was not null.
    pub(super) fn note_failed_cast(&self) {
        let failed_cast = self.pool.failed_values().failed_cast.take();
        if let Some(failed) = failed_cast {
            self.note(failed_cast_note(&failed));
        }
    }

    /// Notes where a `count` or a `sum` counts several rows as one.
    pub(super) fn note_merged_rows(&self, query: &Query, facts: &PossibleFacts) {
        let schema = &self.program().schema;
        let aggregations: Vec<_> =
            self.program().bodies(query).into_iter().flat_map(Formula::aggregations).collect();
        let mut of_partly_read: Vec<UncountedRows> = Vec::new();
        for atom in aggregations.iter().flat_map(|groups| groups.counted_atoms(schema)) {
            let is_sql = atom.weight(schema).is_some();
            if let Some(rows) = self.rows_merged_by_edits(atom.relation, facts) {
                self.note(format!(
                    "{} not counted, since an earlier row has the same key, and a cell repair makes them one; `repair` \
                     lists such merges",
                    subject_and_verb(&[rows])
                ));
                if is_sql {
                    continue;
                }
            }
            let Some(rows) = self.uncounted_rows(atom.relation, is_sql) else { continue };
            let file = self.store().file(atom.relation);
            if !is_sql {
                self.note(format!(
                    "{} not counted, since an earlier row is the same fact. SQL counts every row; here, {}",
                    subject_and_verb(&[rows]),
                    how_to_tell_rows_apart(file)
                ));
            } else if file.is_none_or(|file| file.loaded.is_whole()) {
                self.note(format!(
                    "{} not counted, since an earlier row has the same key and values; `check` lists such repeats",
                    subject_and_verb(&[rows])
                ));
            } else if of_partly_read.iter().all(|known| known.description != rows.description) {
                of_partly_read.push(rows);
            }
        }
        if !of_partly_read.is_empty() {
            self.note(format!(
                "{} not counted, since an earlier row has the same key and the same values in the columns that are \
                 used; `check` lists such repeats and conflicts",
                subject_and_verb(&of_partly_read)
            ));
        }
    }

    /// SQL leaves out only the repeats under a key, and they are noted for it. For the language, which counts
    /// facts, the other duplicates are noted.
    fn uncounted_rows(&self, relation: RelId, is_sql: bool) -> Option<UncountedRows> {
        let store = self.store();
        let mut rows = store.duplicates(relation).iter().filter(|row| row.is_repeat == is_sql);
        let first = store.source_of_row(relation, rows.next()?.number as usize);
        Some(self.described(relation, 1 + rows.count(), first))
    }

    /// The rows that edits make equal to an earlier one under a key. If there are any, the repeats count among them.
    fn rows_merged_by_edits(&self, relation: RelId, facts: &PossibleFacts) -> Option<UncountedRows> {
        let store = self.store();
        let merged = facts.merged_rows(relation);
        let first = store.source(Place { relation, row: *merged.first()? })?;
        let repeats = store.duplicates(relation).iter().filter(|row| row.is_repeat);
        let first = match repeats.clone().next() {
            Some(repeat) if store.rows(relation).nth(merged[0])?.number > repeat.number => {
                store.source_of_row(relation, repeat.number as usize)
            }
            _ => first,
        };
        Some(self.described(relation, merged.len() + repeats.count(), first))
    }

    fn described(&self, relation: RelId, count: usize, (file, line): (&str, usize)) -> UncountedRows {
        let name = quote_name(&self.program().schema[relation].name);
        let description = match count {
            1 => format!("1 row of {name} ({file}:{line})"),
            _ => format!("{count} rows of {name} ({file}:{line} is the first)"),
        };
        UncountedRows { count, description }
    }

    /// Notes which of the columns that a query uses are text only because of cells such as `$5` or `n/a`.
    pub(super) fn note_near_types(&self, query: &Query) {
        for body in self.program().bodies(query) {
            body.each_atom(false, &mut |atom, _| {
                let used = (0..atom.terms.len()).filter(|&at| atom.terms[at] != Term::Any);
                for note in used.filter_map(|at| self.near_type_note(atom.relation, at)) {
                    self.note(note);
                }
            });
        }
    }

    /// What the reader has to say of a column of text that is nearly all numbers or dates.
    pub(super) fn near_type_note(&self, relation: RelId, column: usize) -> Option<String> {
        let hint = self.catalog.files.get(relation.0)?.as_ref()?.loaded.columns.get(column)?.hint.clone()?;
        (!self.program().updates.computes(relation, column)).then_some(hint)
    }

    /// Gives the notes that follow from a program and the rows that have been read for it.
    pub(super) fn note_on_rows(&self) {
        self.note_updates();
        self.note_lost_spellings();
    }

    /// Notes, once, where reading the columns that identify rows as numbers has lost something, and which
    /// of the columns that constraints use are nearly numbers or dates.
    fn note_lost_spellings(&self) {
        for compared in self.program().forms().flat_map(|(_, form)| identifying(form)) {
            if let Some(note) = self.lost_spelling(&compared) {
                self.note_once(note);
            }
        }
        for id in (0..self.catalog.files.len()).map(RelId) {
            let columns = self.program().constraints.iter().flat_map(|constraint| constraint.columns_of(id));
            for note in columns.filter_map(|at| self.near_type_note(id, at)) {
                self.note_once(note);
            }
        }
    }

    /// Says how some columns whose cells are compared with each other have lost by being read as numbers.
    fn lost_spelling(&self, compared: &[(RelId, usize)]) -> Option<String> {
        let mut columns = Vec::new();
        let mut names = Vec::new();
        let mut declarations = Vec::new();
        for &(id, at) in compared {
            let Some(file) = &self.catalog.files[id.0] else { continue };
            if self.program().updates.computes(id, at) {
                continue;
            }
            let relation = &self.program().schema[id].name;
            let column = &file.loaded.columns[at].name;
            columns.push(ComparedColumn { loaded: &file.loaded, at });
            names.push(format!("`{relation}.{column}`"));
            declarations.push(declaring(relation, column, Type::Text));
        }
        let loss = match Spelling::merged(&columns, &self.pool) {
            Some([a, b]) => format!("{} and {} are one value", a.show(&columns), b.show(&columns)),
            None => format!("{} loses its sign", Spelling::signed(&columns)?.show(&columns)),
        };
        let verb = if columns.len() > 1 { "are" } else { "is" };
        Some(format!(
            "{} {verb} read as numbers, so {loss}; to keep the cells as written, declare {}",
            names.join(" and "),
            declarations.join(" and ")
        ))
    }
}

/// The columns of a key, of an FD's left side or of a foreign key, in sets whose cells are compared.
fn identifying(form: &ConstraintForm) -> Vec<Vec<(RelId, usize)>> {
    match form {
        ConstraintForm::Grouped(grouped) => {
            grouped.reads(&grouped.left).into_iter().map(|column| vec![(grouped.relation, column)]).collect()
        }
        ConstraintForm::Rule(rule) if form.is_foreign_key() => {
            let [(child, referring), (parent, referred)] = rule.linked_columns();
            referring.into_iter().zip(referred).map(|(from, to)| vec![(child, from), (parent, to)]).collect()
        }
        ConstraintForm::Rule(_) => Vec::new(),
    }
}

/// As in `1 row of R (r.csv:7) is`.
fn subject_and_verb(rows: &[UncountedRows]) -> String {
    let verb = if let [UncountedRows { count: 1, .. }] = rows { "is" } else { "are" };
    format!("{} {verb}", list(rows.iter().map(|rows| &rows.description), " and "))
}

fn how_to_tell_rows_apart(file: Option<&File>) -> String {
    if file.is_some_and(|file| !file.frames.is_empty()) {
        return "give the frame a column that tells rows apart".into();
    }
    let is_union = file.is_some_and(|file| file.loaded.places.has_several_files());
    let options = if is_union { r#"file = "file", line = "line""# } else { r#"line = "line""# };
    format!(
        "tell rows apart by `with ({options})`, or end the declaration's columns in `...` to keep them all"
    )
}
