//! Errors as exceptions, with hints in Python's terms.

use miette::GraphicalTheme;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use super::wording::in_python;
use crate::error::{Error, ErrorKind};
use crate::hint::Hint;
use crate::session::FRAME;
use crate::session::report::diagnostic;

pyo3::create_exception!(_native, Failure, PyException, "Its arguments are the diagnostic and the kind.");

impl From<Error> for PyErr {
    fn from(mut error: Error) -> PyErr {
        for problem in &mut error.problems {
            // Nobody wrote the statement that a frame stands for.
            problem.place.take_if(|(span, _)| span.source.name == FRAME);
            problem.help = problem.help.as_ref().map(|hint| Hint::Text(in_python(hint)));
        }
        let kind = match error.kind() {
            ErrorKind::Input => "input",
            ErrorKind::Limit => "limit",
            ErrorKind::Stopped => "timeout",
            ErrorKind::NoRepair => "no_repair",
        };
        Failure::new_err((diagnostic(&error, GraphicalTheme::unicode_nocolor()).trim_end().to_owned(), kind))
    }
}
