//! Telling the user of a placeholder, such as `N/A`, that a key or an FD takes for a value.

use super::dataset::WholeDatabase;
use crate::budget::Budget;
use crate::clean::{Placeholder, PlaceholderSearch};
use crate::error::Result;
use crate::program::ConstraintForm;
use crate::syntax::{abridged, list, quote, quote_name};
use crate::table::{Datum, Value};

impl WholeDatabase {
    /// Notes each column whose placeholder puts different rows in one group of a key or an FD.
    pub(super) fn note_placeholders(&self, budget: &Budget) -> Result<()> {
        let weights = self.store().rows_per_fact();
        let mut search = PlaceholderSearch::new(self.database(), &weights, budget);
        let mut noted = Vec::new();
        for (number, form) in self.program().forms() {
            let ConstraintForm::Grouped(grouped) = form else { continue };
            let Some(found) = search.find(grouped)? else { continue };
            if noted.contains(&(grouped.relation, found.column)) {
                continue;
            }
            noted.push((grouped.relation, found.column));
            let constraint = abridged(self.program().constraints[number].caption(), 60);
            self.note(format!(
                "`{constraint}` takes a placeholder for a value: {}",
                self.describe_placeholder(&found)
            ));
        }
        Ok(())
    }

    /// Says which rows share a placeholder, and how to read it as null.
    pub(super) fn describe_placeholder(
        &self,
        Placeholder { place, rows, column, values }: &Placeholder,
    ) -> String {
        let relation = &self.program().schema[place.relation];
        let store = self.store();
        let word = |value: Value| match self.pool.get(value) {
            Datum::Text(text) => quote(text),
            datum => quote(&datum.to_string()),
        };
        let option = format!("with (null = [{}])", list(values.iter().map(|&value| word(value)), ", "));
        let advice = match store.file(place.relation) {
            None => "write null in its place".into(),
            Some(file) if !file.frames.is_empty() => "make it null in the frame".into(),
            Some(file) if file.is_named_by_itself() => format!(
                "declare the file with the option `null`, as in `relation {} from {} {option}.`",
                quote_name(&relation.name),
                quote(&file.shown)
            ),
            Some(_) => format!("name it in the relation's option `null`, as in `{option}`"),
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
