//! What a load is asked for, and what each of its stages needs to know.

use std::path::Path;

use super::input::FileFormat;
use super::options::Escape;
use super::partition::PartitionCell;
use super::{Need, Needs, Options, Stored};
use crate::budget::Budget;
use crate::error::Problem;
use crate::syntax::names;
use crate::table::Type;

/// A column that the program asks for.
#[derive(Clone, Debug)]
pub struct WantedColumn {
    pub name: String,
    pub declared: Option<Type>,
}

pub struct Request<'a> {
    /// `-` is standard input.
    pub path: &'a Path,
    /// The file's name in messages.
    pub shown: &'a str,
    /// `None` takes every column of the file.
    pub columns: Option<&'a [WantedColumn]>,
    pub options: &'a Options,
}

/// What every stage of one load needs to know.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub shown: &'a str,
    pub columns: Option<&'a [WantedColumn]>,
    pub options: &'a Options,
    pub has_header: bool,
    /// The value of the option `escape`, or else what the text has shown.
    pub escape: Escape,
    /// How to read the file, if it is one that we wrote.
    pub stored: Option<&'a Stored>,
    /// Whether the columns that are not needed are looked at all the same.
    pub splits_all: bool,
    /// Whether the file is a part of a union, so that it may lack columns.
    pub is_part: bool,
    pub partitions: &'a [PartitionCell],
    /// What is needed of each column, unless all their values are. In a union it goes by the keys of their names.
    pub needs: Option<&'a Needs>,
    pub budget: &'a Budget,
}

impl<'a> Reading<'a> {
    pub fn of(request: &Request<'a>, budget: &'a Budget) -> Reading<'a> {
        let Request { shown, columns, options, .. } = *request;
        Reading {
            shown,
            columns,
            options,
            has_header: options.header != Some(0),
            escape: options.escape.unwrap_or(Escape::Doubled),
            stored: None,
            splits_all: false,
            is_part: false,
            partitions: &[],
            needs: None,
            budget,
        }
    }

    /// Fails if an option does not apply to the file's format. In a union, it may be meant for another of the files.
    pub fn admit_format(&self, format: FileFormat) -> Result<(), Problem> {
        if self.is_part { Ok(()) } else { self.options.suit(&[format], self.shown) }
    }

    pub fn need(&self, name: &str) -> Need {
        let Some(needs) = self.needs else { return Need::Values };
        let need = if self.is_part { needs.get(&names::key(name)) } else { needs.get(name) };
        need.copied().unwrap_or(Need::Nothing)
    }

    pub fn header_rows(&self) -> usize {
        self.options.header.unwrap_or(self.has_header.into())
    }

    /// Whether footers and repeated headers are looked for. A file that we wrote has none.
    pub fn drops_rows(&self) -> bool {
        !self.options.all_rows && self.stored.is_none()
    }

    /// Whether a folder gives the column.
    pub fn is_partition(&self, column: &WantedColumn) -> bool {
        let mut headings = self.partitions.iter().map(|partition| self.options.renamed(&partition.heading));
        headings.any(|heading| names::are_alike(heading, &column.name))
    }

    /// The wanted columns that no folder gives.
    pub fn sought(&self) -> impl Iterator<Item = &'a WantedColumn> + Clone {
        self.columns.unwrap_or_default().iter().filter(|column| !self.is_partition(column))
    }

    /// Whether columns are declared, and these headings have all that are sought.
    pub fn is_named_by<'h>(&'h self, headings: impl Iterator<Item = &'h str>) -> bool {
        let renamed: Vec<&str> = headings.map(|heading| self.options.renamed(heading)).collect();
        let is_found =
            |column: &WantedColumn| names::find(&column.name, renamed.iter().copied()) != Err(Vec::new());
        self.columns.is_some() && self.sought().all(is_found)
    }

    /// The reading of a file in this format. Soufflé's format has no header unless the options say so.
    pub fn for_format(self, format: FileFormat) -> Reading<'a> {
        Reading {
            has_header: self.options.header.map_or(format != FileFormat::Facts, |rows| rows > 0),
            ..self
        }
    }
}
