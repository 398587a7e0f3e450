//! Errors as exceptions, with hints in Python's terms.

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use crate::error::{Error, ErrorKind};
use crate::session::FRAME;

pyo3::create_exception!(_native, Failure, PyException, "Its arguments are the diagnostic and the kind.");

/// What a hint says to the user of the command, and what it says here.
const REWORDINGS: [(&str, &str); 11] = [
    ("with --max-rows", "with `Session(max_rows=…)`"),
    ("with --max-cell", "with `Session(max_cell=…)`"),
    ("with --max-unpacked", "with `Session(max_unpacked=…)`"),
    ("use --semantics subset", "use `semantics=\"subset\"`"),
    ("with --force", "with `force=True`"),
    ("even --force", "even `force=True`"),
    ("`is-repair --candidate`", "`is_repair`"),
    ("`--row 'red, 3'` or `.explain row red, 3`", "`row=[\"red\", 3]`"),
    ("--fact 'R(1, \"a\")'", "`fact='R(1, \"a\")'`"),
    ("give one with -q", "give one to `query` or `sql`"),
    ("its number in .constraints", "its text in `constraints`"),
];

impl From<Error> for PyErr {
    fn from(mut error: Error) -> PyErr {
        for problem in &mut error.problems {
            // Nobody wrote the statement that a frame stands for.
            problem.place.take_if(|(span, _)| span.source.name == FRAME);
            if problem.code == "frame" {
                problem.help =
                    Some("pass `replace=True`, or to keep several give each its own `source=`".into());
            }
            if let Some(help) = &mut problem.help {
                REWORDINGS.iter().for_each(|(from, to)| *help = help.replace(from, to));
            }
        }
        let kind = match error.kind() {
            ErrorKind::Input => "input",
            ErrorKind::Limit => "limit",
            ErrorKind::Stopped => "timeout",
            ErrorKind::NoRepair => "no_repair",
        };
        Failure::new_err((crate::cli::render(&error, false).trim_end().to_owned(), kind))
    }
}
