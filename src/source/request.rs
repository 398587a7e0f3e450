//! What a load is asked for, and what each of its stages needs to know.

use std::path::Path;

use super::input::Format;
use super::{Options, Stored};
use crate::budget::Budget;
use crate::table::Type;

/// A column that the program asks for.
#[derive(Clone, Debug)]
pub struct Wanted {
    pub name: String,
    pub declared: Option<Type>,
}

pub struct Request<'a> {
    /// `-` is standard input.
    pub path: &'a Path,
    /// The file's name in messages.
    pub shown: &'a str,
    /// `None` takes every column of the file.
    pub columns: Option<&'a [Wanted]>,
    pub options: &'a Options,
}

/// What every stage of one load needs to know.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub shown: &'a str,
    pub columns: Option<&'a [Wanted]>,
    pub options: &'a Options,
    pub has_header: bool,
    pub stored: Option<&'a Stored>,
    /// Whether the columns that are not needed are looked at all the same.
    pub splits_all: bool,
    pub budget: &'a Budget,
}

impl<'a> Reading<'a> {
    pub fn of(request: &Request<'a>, budget: &'a Budget) -> Reading<'a> {
        let Request { shown, columns, options, .. } = *request;
        let has_header = options.header.unwrap_or(true);
        Reading { shown, columns, options, has_header, stored: None, splits_all: false, budget }
    }

    /// Soufflé's format has no header unless the options say so.
    pub fn for_format(self, format: Format) -> Reading<'a> {
        Reading { has_header: self.options.header.unwrap_or(format != Format::Facts), ..self }
    }
}
