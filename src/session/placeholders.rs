//! Telling the user of a placeholder, such as `N/A`, that a key or an FD takes for a value.

use super::Session;
use super::declarations::DATA_FILE;
use crate::clean::{Placeholder, PlaceholderSearch};
use crate::error::Result;
use crate::program::Form;
use crate::syntax::{abridged, list, quote, spell_name};
use crate::table::{Datum, Value};

impl Session {
    /// One note for each column whose placeholder puts different rows in one group of a key or an FD.
    pub(super) fn note_placeholders(&self) -> Result<()> {
        let (weights, budget) = (self.store().rows_per_fact(), self.budget());
        let mut search = PlaceholderSearch::new(self.database(), &weights, &budget);
        let mut noted = Vec::new();
        for (number, form) in self.program().forms() {
            let Form::Grouped(grouped) = form else { continue };
            let Some(found) = search.find(grouped)? else { continue };
            if noted.contains(&(grouped.relation, found.column)) {
                continue;
            }
            noted.push((grouped.relation, found.column));
            let constraint = abridged(self.program().constraints[number].caption(), 60);
            self.note(format!(
                "`{constraint}` takes a placeholder for a value: {}",
                self.placeholder(&found)
            ));
        }
        Ok(())
    }

    /// Which rows share it, and how to read it as null.
    pub(super) fn placeholder(&self, Placeholder { place, rows, column, values }: &Placeholder) -> String {
        let (relation, store) = (&self.program().schema[place.relation], self.store());
        let word = |value: Value| match self.pool.get(value) {
            Datum::Text(text) => quote(text),
            datum => quote(&datum.to_string()),
        };
        let option = format!("with (null = [{}])", list(values.iter().map(|&value| word(value)), ", "));
        let advice = match store.file(place.relation) {
            None => "write null in its place".into(),
            Some(file) if !file.frames.is_empty() => "make it null in the frame".into(),
            Some(file) => match file.declaration.paths().find(|path| path.span.source.name == DATA_FILE) {
                Some(_) => format!(
                    "declare the file with the option `null`, as in `relation {} from {} {option}.`",
                    spell_name(&relation.name),
                    quote(&file.shown)
                ),
                None => format!("name it in the relation's option `null`, as in `{option}`"),
            },
        };
        let (file, line) = store.source(*place).unwrap_or_default();
        format!(
            "{rows} rows that differ have {} in `{}.{}` ({file}:{line} is the first); if it means no value, {advice}",
            self.pool.get(values[0]),
            relation.name,
            relation.columns[*column].name
        )
    }
}
