//! A nested Parquet column, put together again from the levels of its leaves.
//!
//! The crate's own row reader would not do: it cuts Spark's timestamps to milliseconds and panics on an
//! interval. Here a leaf is decoded like any flat column.

use std::ops::Range;

use parquet::basic::{ConvertedType, Repetition, Type as Physical};
use parquet::errors::ParquetError;
use parquet::schema::types::Type;

use super::leaf::{Leaf, NestedBatch, ReadFailure, Receiver, ends_early};
use crate::source::nested;
use crate::source::records::RawCell;

type Result<T, E = ParquetError> = std::result::Result<T, E>;

/// A field of a nested column, with the fields under it.
pub(super) struct NestedField {
    /// The name as a JSON string.
    name: String,
    repetition: Repetition,
    levels: Levels,
    /// The numbers of the field's leaves among those of the column.
    leaves: Range<usize>,
    role: FieldRole,
    children: Vec<NestedField>,
}

#[derive(Clone, Copy, Default)]
struct Levels {
    /// The definition level from which the field is present.
    definition: i16,
    /// The repetition level at which the field occurs again.
    repetition: i16,
}

#[derive(Clone, Copy, PartialEq)]
enum FieldRole {
    Leaf(Physical),
    Struct,
    /// One of the groups that the format puts around the elements of a list.
    Wrapper,
    /// A map, whose one child repeats and holds a key and a value.
    Map,
}

fn repeats(field: &Type) -> bool {
    field.get_basic_info().repetition() == Repetition::REPEATED
}

impl FieldRole {
    fn of(field: &Type, parent: Option<FieldRole>) -> FieldRole {
        if field.is_primitive() {
            return FieldRole::Leaf(field.get_physical_type());
        }
        let is_in_list = parent == Some(FieldRole::Wrapper) && repeats(field);
        // In the lists of older writers, a group with such a name is itself the element.
        let is_element = field.name() == "array" || field.name().ends_with("_tuple");
        match (field.get_basic_info().converted_type(), field.get_fields()) {
            (ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE, [pair])
                if repeats(pair) && pair.is_group() && pair.get_fields().len() == 2 =>
            {
                FieldRole::Map
            }
            (ConvertedType::LIST | ConvertedType::MAP, [only]) if repeats(only) => FieldRole::Wrapper,
            (_, [_]) if is_in_list && !is_element => FieldRole::Wrapper,
            _ => FieldRole::Struct,
        }
    }
}

impl NestedField {
    pub fn of(column: &Type) -> NestedField {
        NestedField::new(column, None, Levels::default(), 0)
    }

    fn new(field: &Type, parent: Option<FieldRole>, above: Levels, first_leaf: usize) -> NestedField {
        let repetition = field.get_basic_info().repetition();
        let levels = Levels {
            definition: above.definition + i16::from(repetition != Repetition::REQUIRED),
            repetition: above.repetition + i16::from(repetition == Repetition::REPEATED),
        };
        let role = FieldRole::of(field, parent);
        let mut children = Vec::new();
        let mut leaves = first_leaf..first_leaf;
        if field.is_primitive() {
            leaves.end += 1;
        } else {
            for child in field.get_fields() {
                let child = NestedField::new(child, Some(role), levels, leaves.end);
                leaves.end = child.leaves.end;
                children.push(child);
            }
        }
        NestedField { name: nested::string(field.name()), repetition, levels, leaves, role, children }
    }

    /// Gives the receiver the next `rows` rows of the column whose outermost field this is.
    pub fn read<R: Receiver>(
        &self,
        leaves: &mut [Box<dyn Leaf<R>>],
        rows: usize,
        receiver: &mut R,
    ) -> Result<(), ReadFailure> {
        let mut batches: Vec<NestedBatch> =
            leaves.iter_mut().map(|leaf| leaf.read_nested(rows)).collect::<Result<_>>()?;
        for _ in 0..rows {
            let printed = self.next_value(&mut batches)?;
            receiver.push(printed.map_or(RawCell::Null, |text| RawCell::Plain(text.into())))?;
        }
        Ok(())
    }

    /// Prints the field's next value, which is a list if the field repeats. It is `None` for null.
    fn next_value(&self, batches: &mut [NestedBatch]) -> Result<Option<String>> {
        let mut occurrences = self.occurrences(batches, |batches| self.next_occurrence(batches))?;
        if self.repetition == Repetition::REPEATED {
            Ok(Some(nested::list(&occurrences)))
        } else {
            Ok(occurrences.pop())
        }
    }

    fn next_value_or_null(&self, batches: &mut [NestedBatch]) -> Result<String> {
        Ok(self.next_value(batches)?.unwrap_or_else(|| "null".into()))
    }

    /// Reads the field as often as it occurs in its parent. An absent field still takes one level of each leaf.
    fn occurrences<T>(
        &self,
        batches: &mut [NestedBatch],
        read: impl Fn(&mut [NestedBatch]) -> Result<T>,
    ) -> Result<Vec<T>> {
        let first = batches[self.leaves.clone()].first().ok_or_else(ends_early)?;
        if first.definitions.get(first.at).is_some_and(|&level| level < self.levels.definition) {
            for batch in &mut batches[self.leaves.clone()] {
                batch.at += 1;
            }
            return Ok(Vec::new());
        }
        let occurs_again =
            |first: &NestedBatch| first.repetitions.get(first.at) == Some(&self.levels.repetition);
        let mut found = vec![read(batches)?];
        while self.repetition == Repetition::REPEATED && occurs_again(&batches[self.leaves.start]) {
            found.push(read(batches)?);
        }
        Ok(found)
    }

    /// Prints one occurrence of the field, which is known to be present.
    fn next_occurrence(&self, batches: &mut [NestedBatch]) -> Result<String> {
        match self.role {
            FieldRole::Leaf(physical) => next_leaf_value(&mut batches[self.leaves.start], physical),
            FieldRole::Wrapper => self.children[0].next_value_or_null(batches),
            FieldRole::Struct => {
                let mut members = Vec::with_capacity(self.children.len());
                for child in &self.children {
                    members.push((child.name.clone(), child.next_value_or_null(batches)?));
                }
                Ok(nested::object(members))
            }
            FieldRole::Map => {
                let pair = &self.children[0];
                let member = |batches: &mut [NestedBatch]| {
                    let key = nested::key(pair.children[0].next_value_or_null(batches)?);
                    Ok((key, pair.children[1].next_value_or_null(batches)?))
                };
                pair.occurrences(batches, member).map(nested::object)
            }
        }
    }
}

fn next_leaf_value(batch: &mut NestedBatch, physical: Physical) -> Result<String> {
    batch.at += 1;
    Ok(match batch.values.next().ok_or_else(ends_early)? {
        // A value that is present decodes to null only if it is not a number.
        RawCell::Null => "NaN".into(),
        RawCell::Integer(integer) => integer.to_string(),
        RawCell::Number(digits) => nested::number(&digits).into_owned(),
        RawCell::Plain(truth) if physical == Physical::BOOLEAN => truth.into_owned(),
        RawCell::Plain(text) | RawCell::String(text) | RawCell::Date(text) => nested::string(&text),
    })
}
