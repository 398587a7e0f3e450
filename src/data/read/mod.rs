//! Reading data files into tables.

use std::path::Path;

use super::{Pool, Table, Type};
use crate::budget::Budget;
use crate::error::Problem;
use crate::error::Result;

/// The value of one option, as written in `with (name = value)`.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Text(String),
    Count(usize),
    Flag(bool),
    List(Vec<String>),
}

/// How to read a file. What is not set is detected.
#[derive(Clone, Debug, Default)]
pub struct Options {}

impl Options {
    /// Sets one option, or says what is wrong with its name or value.
    pub fn set(&mut self, name: &str, value: &Setting) -> Result<(), Problem> {
        unimplemented!()
    }
}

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

pub struct LoadedColumn {
    pub name: String,
    /// `None` if it is not declared and has no values.
    pub kind: Option<Type>,
    /// For a column found to be text, the cell that decided it: ``pay.csv:4 holds "12oo"``.
    pub evidence: Option<String>,
}

/// The line on which each row of a file starts.
#[derive(Clone, Debug, Default)]
pub struct Lines {}

impl Lines {
    pub fn of(&self, row: usize) -> usize {
        unimplemented!()
    }
}

pub struct Loaded {
    pub columns: Vec<LoadedColumn>,
    /// The rows in the file's order, duplicates included.
    pub table: Table,
    pub lines: Lines,
    /// What the user should hear, such as the title rows that were skipped.
    pub notes: Vec<String>,
}

pub fn load(request: &Request, pool: &Pool, budget: &Budget) -> Result<Loaded> {
    unimplemented!()
}

/// The text of a program file, whatever its encoding, with `\n` for line ends.
pub fn program_text(path: &Path) -> Result<String> {
    unimplemented!()
}

/// The relation that a file given on the command line becomes, or `None` if it is a program.
pub fn relation_name(path: &Path) -> Option<String> {
    unimplemented!()
}
