//! A nested Parquet column, put together again from the levels of its leaves.
//!
//! The crate's own row reader would not do: it cuts Spark's timestamps to milliseconds and panics on an
//! interval. Here a leaf is decoded like any flat column.

use std::ops::Range;

use parquet::basic::{ConvertedType, Repetition, Type as Physical};
use parquet::errors::ParquetError;
use parquet::schema::types::Type;

use super::leaf::{Cells, Entries, Leaf, ends_early};
use crate::source::nested;
use crate::source::records::Cell;

type Result<T> = std::result::Result<T, ParquetError>;

/// A field of the schema.
pub(super) struct Node {
    name: String,
    repetition: Repetition,
    /// The definition level from which it is present, and the repetition level at which it goes on.
    defined: i16,
    repeated: i16,
    /// Its places among the leaves of the column.
    leaves: Range<usize>,
    shape: Shape,
    children: Vec<Node>,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Leaf(Physical),
    Struct,
    /// One of the groups that the format puts around the elements of a list.
    Wrapper,
    /// Its one child repeats, and holds a key and a value.
    Map,
}

impl Node {
    pub fn of(field: &Type) -> Node {
        Node::new(field, false, (0, 0), 0)
    }

    fn new(field: &Type, is_in_list: bool, (defined, repeated): (i16, i16), first_leaf: usize) -> Node {
        let (name, info) = (field.name(), field.get_basic_info());
        let repetition = info.repetition();
        let defined = defined + i16::from(repetition != Repetition::REQUIRED);
        let repeated = repeated + i16::from(repetition == Repetition::REPEATED);
        let fields = if field.is_group() { field.get_fields() } else { &[] };
        let repeats = |field: &Type| field.get_basic_info().repetition() == Repetition::REPEATED;
        let shape = match (info.converted_type(), fields) {
            _ if field.is_primitive() => Shape::Leaf(field.get_physical_type()),
            (ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE, [pair])
                if repeats(pair) && pair.is_group() && pair.get_fields().len() == 2 =>
            {
                Shape::Map
            }
            (ConvertedType::LIST | ConvertedType::MAP, [only]) if repeats(only) => Shape::Wrapper,
            // In the lists of older writers, a group with such a name is itself the element.
            (_, [_]) if is_in_list && name != "array" && !name.ends_with("_tuple") => Shape::Wrapper,
            _ => Shape::Struct,
        };
        let (mut children, mut end) = (Vec::new(), first_leaf + usize::from(field.is_primitive()));
        for field in fields {
            let child = Node::new(field, shape == Shape::Wrapper && repeats(field), (defined, repeated), end);
            end = child.leaves.end;
            children.push(child);
        }
        let (name, leaves) = (nested::string(name), first_leaf..end);
        Node { name, repetition, defined, repeated, leaves, shape, children }
    }

    /// The next `count` rows of the column whose root this is.
    pub fn cells(&self, leaves: &mut [Leaf], count: usize) -> Result<Cells> {
        let mut leaves: Vec<_> = leaves.iter_mut().map(|leaf| leaf.next(count)).collect::<Result<_>>()?;
        let cell = |_| Ok(self.value(&mut leaves)?.map_or(Cell::Null, |text| Cell::Plain(text.into())));
        (0..count).map(cell).collect()
    }

    fn value(&self, leaves: &mut [Entries]) -> Result<Option<String>> {
        if self.repetition == Repetition::REPEATED {
            return Ok(Some(nested::list(&self.occurrences(leaves, |leaves| self.content(leaves))?)));
        }
        Ok(self.occurrences(leaves, |leaves| self.content(leaves))?.pop())
    }

    fn printed(&self, leaves: &mut [Entries]) -> Result<String> {
        Ok(self.value(leaves)?.unwrap_or_else(|| "null".into()))
    }

    /// Reads the field as often as it occurs in its parent. Even none takes one entry of each leaf.
    fn occurrences<T>(
        &self,
        leaves: &mut [Entries],
        read: impl Fn(&mut [Entries]) -> Result<T>,
    ) -> Result<Vec<T>> {
        let first = leaves[self.leaves.clone()].first().ok_or_else(ends_early)?;
        if first.definitions.get(first.at).is_some_and(|&level| level < self.defined) {
            leaves[self.leaves.clone()].iter_mut().for_each(|leaf| leaf.at += 1);
            return Ok(Vec::new());
        }
        let goes_on = |first: &Entries| first.repetitions.get(first.at) == Some(&self.repeated);
        let mut found = vec![read(leaves)?];
        while self.repetition == Repetition::REPEATED && goes_on(&leaves[self.leaves.start]) {
            found.push(read(leaves)?);
        }
        Ok(found)
    }

    /// One occurrence that is known to be there.
    fn content(&self, leaves: &mut [Entries]) -> Result<String> {
        match self.shape {
            Shape::Leaf(physical) => leaves[self.leaves.start].take(physical),
            Shape::Wrapper => self.children[0].printed(leaves),
            Shape::Struct => {
                let members =
                    self.children.iter().map(|child| Ok((child.name.clone(), child.printed(leaves)?)));
                members.collect::<Result<_>>().map(nested::object)
            }
            Shape::Map => {
                let pair = &self.children[0];
                let member = |leaves: &mut [Entries]| {
                    let key = nested::key(pair.children[0].printed(leaves)?);
                    Ok((key, pair.children[1].printed(leaves)?))
                };
                pair.occurrences(leaves, member).map(nested::object)
            }
        }
    }
}

impl Entries {
    fn take(&mut self, physical: Physical) -> Result<String> {
        self.at += 1;
        Ok(match self.values.next().ok_or_else(ends_early)? {
            // A value that is there decodes to null only if it is not a number.
            Cell::Null => "NaN".into(),
            Cell::Integer(integer) => integer.to_string(),
            Cell::Number(digits) => nested::number(&digits).into_owned(),
            Cell::Plain(truth) if physical == Physical::BOOLEAN => truth.into_owned(),
            Cell::Plain(text) | Cell::String(text) | Cell::Date(text) => nested::string(&text),
        })
    }
}
