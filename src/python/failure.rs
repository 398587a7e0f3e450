//! Errors as exceptions, with hints in Python's terms.

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use crate::error::{Error, ErrorKind};
use crate::hint::{Hint, Limit};
use crate::session::FRAME;

pyo3::create_exception!(_native, Failure, PyException, "Its arguments are the diagnostic and the kind.");

/// The hint as a user of Python would follow it.
fn in_python(hint: &Hint) -> String {
    let text = match hint {
        Hint::Text(text) => text,
        Hint::RaiseLimit { limit, first } => {
            let argument = match limit {
                Limit::Rows => "max_rows",
                Limit::Cell => "max_cell",
                Limit::Unpacked => "max_unpacked",
            };
            return format!("{first}, or raise the limit with `Session({argument}=…)`");
        }
        Hint::UseSubset => {
            "a foreign key is restored only by deleting children; use `semantics=\"subset\"`, or trust the parent"
        }
        Hint::ForceFolder => "replace it with `force=True`, or choose another folder",
        Hint::ChooseAnotherFolder => {
            "choose another folder; even `force=True` replaces only an earlier repair"
        }
        Hint::JudgeFolder => "name one of its files, or give it to `is_repair`",
        Hint::GiveQuery => "give one to `query` or `sql`, or write `?- formula.` in a program",
        Hint::NameRow => "name a row by its cells that are no aggregates, as in `row=[\"red\", 3]`",
        Hint::NameFact => "name it, as in `fact='R(1, \"a\")'`",
        Hint::NameConstraint => "give its name, or its text in `constraints`",
    };
    text.to_owned()
}

impl From<Error> for PyErr {
    fn from(mut error: Error) -> PyErr {
        for problem in &mut error.problems {
            // Nobody wrote the statement that a frame stands for.
            problem.place.take_if(|(span, _)| span.source.name == FRAME);
            if problem.code == "frame" {
                problem.help =
                    Some("pass `replace=True`, or to keep several give each its own `source=`".into());
            }
            problem.help = problem.help.as_ref().map(|hint| Hint::Text(in_python(hint)));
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
