//! Notes on what would surprise: rows that a total counts differently, and codes that were read as numbers.

use super::Session;
use crate::program::{Form, Formula, Query, RelId, Term};
use crate::source::Spelling;
use crate::syntax::{abridged, declaring, list, spell_name};
use crate::table::Type;

impl Session {
    /// Adds a note, unless the same one is still waiting to be taken.
    pub(crate) fn note(&self, note: String) {
        let mut notes = self.notes.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// Adds a note, unless this session has ever given it.
    pub(super) fn note_once(&self, note: String) {
        if self.noted.lock().unwrap_or_else(std::sync::PoisonError::into_inner).insert(note.clone()) {
            self.note(note);
        }
    }

    /// Says that a cast has given null for something that was not.
    pub(super) fn note_miscast(&self) {
        let miscast = self.pool.mishaps().miscast.take();
        if let Some((spelt, kind)) = miscast {
            self.note(format!(
                "a cast gives null for what is not a {kind}, such as {}",
                abridged(&spelt, 60)
            ));
        }
    }

    /// Says where a `count` or a `sum` counts several rows as one.
    pub(super) fn note_merged_rows(&self, query: &Query) {
        let (schema, store) = (&self.program().schema, self.store());
        let aggregations =
            Vec::from_iter(self.program().bodies(query).into_iter().flat_map(Formula::aggregations));
        let (mut partly_read, mut is_one) = (Vec::new(), true);
        for atom in aggregations.iter().flat_map(|groups| groups.counted_atoms(schema)) {
            let (id, is_sql) = (atom.relation, atom.weight(schema).is_some());
            let merged = || store.further(id).iter().filter(|row| row.is_repeat == is_sql);
            let Some(first) = merged().next() else { continue };
            let (name, (file, line)) =
                (spell_name(&schema[id].name), store.source_of_row(id, first.number as usize));
            let (count, is_whole) =
                (merged().count(), store.file(id).is_none_or(|file| file.loaded.is_whole()));
            let rows = match count {
                1 => format!("1 row of {name} ({file}:{line})"),
                _ => format!("{count} rows of {name} ({file}:{line} is the first)"),
            };
            if is_sql && !is_whole {
                is_one &= count == 1;
                partly_read.extend((!partly_read.contains(&rows)).then_some(rows));
                continue;
            }
            let rows = rows + if count == 1 { " is" } else { " are" };
            let is_union = store.file(id).is_some_and(|file| file.loaded.places.has_several_files());
            let options = if is_union { r#"file = "file", line = "line""# } else { r#"line = "line""# };
            self.note(if is_sql {
                format!("{rows} not counted, since an earlier row has the same key and values; `check` lists such repeats")
            } else if store.file(id).is_some_and(|file| !file.frames.is_empty()) {
                format!(
                    "{rows} not counted, since an earlier row is the same fact. SQL counts every row; here, give the \
                     frame a column that tells rows apart"
                )
            } else {
                format!(
                    "{rows} not counted, since an earlier row is the same fact. SQL counts every row; here, tell rows \
                     apart by `with ({options})`, or end the declaration's columns in `...` to keep them all"
                )
            });
        }
        if !partly_read.is_empty() {
            let verb = if partly_read.len() == 1 && is_one { "is" } else { "are" };
            self.note(format!(
                "{} {verb} not counted, since an earlier row has the same key and the same values in the columns that \
                 are used; `check` lists such repeats and conflicts",
                list(partly_read, " and ")
            ));
        }
    }

    /// Says which of the columns that a query uses are text only for cells such as `$5` or `n/a`.
    pub(super) fn note_near_types(&self, query: &Query) {
        for body in self.program().bodies(query) {
            body.each_atom(false, &mut |atom, _| {
                let used = (0..atom.terms.len()).filter(|&at| atom.terms[at] != Term::Any);
                used.filter_map(|at| self.hint(atom.relation, at)).for_each(|hint| self.note(hint));
            });
        }
    }

    pub(super) fn hint(&self, relation: RelId, column: usize) -> Option<String> {
        self.catalog.files.get(relation.0)?.as_ref()?.loaded.columns.get(column)?.hint.clone()
    }

    /// Says, once, where reading the columns that identify rows as numbers has lost something, and which
    /// of the columns that constraints use are nearly numbers or dates.
    pub(super) fn note_lost_spellings(&self) {
        let mut notes = Vec::new();
        for compared in self.program().forms().flat_map(|(_, form)| identifying(form)) {
            let relations =
                compared.iter().filter_map(|&(id, at)| Some((id, self.catalog.files[id.0].as_deref()?, at)));
            let columns: Vec<_> = relations.clone().map(|(_, file, at)| (&file.loaded, at)).collect();
            let loss = match Spelling::merged(&columns, &self.pool) {
                Some([a, b]) => format!("{} and {} are one value", a.show(&columns), b.show(&columns)),
                None if let Some(signed) = Spelling::signed(&columns) => {
                    format!("{} loses its sign", signed.show(&columns))
                }
                None => continue,
            };
            let names = relations
                .map(|(id, file, at)| (&*self.program().schema[id].name, &*file.loaded.columns[at].name));
            let shown =
                list(names.clone().map(|(relation, column)| format!("`{relation}.{column}`")), " and ");
            let kept = list(names.map(|(relation, column)| declaring(relation, column, Type::Text)), " and ");
            let verb = if columns.len() > 1 { "are" } else { "is" };
            notes.push(format!(
                "{shown} {verb} read as numbers, so {loss}; to keep the cells as written, declare {kept}"
            ));
        }
        for id in (0..self.catalog.files.len()).map(RelId) {
            let columns = self.program().constraints.iter().flat_map(|constraint| constraint.columns_of(id));
            notes.extend(columns.filter_map(|at| self.hint(id, at)));
        }
        notes.into_iter().for_each(|note| self.note_once(note));
    }
}

/// The columns of a key, of an FD's left side or of a foreign key, in sets whose cells are compared.
fn identifying(form: &Form) -> Vec<Vec<(RelId, usize)>> {
    match form {
        Form::Grouped(grouped) => {
            grouped.reads(&grouped.left).into_iter().map(|column| vec![(grouped.relation, column)]).collect()
        }
        Form::Rule(rule) if form.is_foreign_key() => {
            let [(child, referring), (parent, referred)] = rule.linked_columns();
            referring.into_iter().zip(referred).map(|(from, to)| vec![(child, from), (parent, to)]).collect()
        }
        Form::Rule(_) => Vec::new(),
    }
}
