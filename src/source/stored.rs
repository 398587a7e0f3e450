//! A file that we wrote, about which nothing is left to detect.

use std::path::Path;

use super::header::Pick;
use super::input::Store;
use super::lines::{excerpt, on_line};
use super::{Loaded, Notation, Options, Reading};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::Pool;

/// All that it takes to get the same facts from a CSV file again.
#[derive(Clone, Debug)]
pub struct Stored {
    pub delimiter: u8,
    pub trim: bool,
    pub null: Vec<String>,
    pub columns: Vec<StoredColumn>,
}

#[derive(Clone, Debug)]
pub struct StoredColumn {
    pub name: String,
    /// Its place among the columns of the file, from 0, and what the header has there.
    pub position: usize,
    pub heading: String,
    /// `None` if it has no values.
    pub notation: Option<Notation>,
}

impl Stored {
    pub fn load(&self, path: &Path, pool: &Pool, budget: &Budget) -> Result<Loaded> {
        let options = Options {
            delimiter: Some(self.delimiter),
            skip: Some(0),
            encoding: Some(encoding_rs::UTF_8),
            null: self.null.clone(),
            keep_spaces: !self.trim,
            ..Options::default()
        };
        let shown = &path.display().to_string();
        let reading =
            Reading { shown, columns: None, options: &options, stored: Some(self), splits_all: true, budget };
        super::load_from(Store::open(path, shown, budget)?, path, reading, pool)
    }

    pub(super) fn picks(&self, headings: &[String], shown: &str) -> Result<Vec<Pick>> {
        let mut taken = vec![false; headings.len()];
        let pick = |StoredColumn { name, position, heading, notation }: &StoredColumn| {
            if headings.get(*position).is_none_or(|found| *found != super::header::tidy(heading))
                || std::mem::replace(&mut taken[*position], true)
            {
                let what = format!("the manifest expects {} as column {}", excerpt(heading), position + 1);
                return Err(on_line(shown, 1, what).help("leave the header as it was written").into());
            }
            let declared = notation.as_ref().map(Notation::kind);
            Ok(Pick { notation: notation.clone(), ..Pick::new(*position, name, declared) })
        };
        self.columns.iter().map(pick).collect()
    }
}
