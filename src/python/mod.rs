//! `certalog._native`, on which the Python package beside this file builds its API.
//!
//! The package has the names, the defaults and the docstrings. This side does the work, off the interpreter's
//! thread and without the GIL.

mod export;
mod failure;
mod findings;
mod import;
mod objects;
mod session;
mod sheet;
mod table;
mod wording;
mod worker;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the command line in this process, and gives its exit status.
#[pyfunction]
fn main(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| crate::cli::run_with(arguments))
}

#[pymodule(name = "_native")]
fn native(module: &Bound<PyModule>) -> PyResult<()> {
    crate::source::hush_contained_panics();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Failure", module.py().get_type::<failure::Failure>())?;
    module.add("Panic", module.py().get_type::<pyo3::panic::PanicException>())?;
    module.add_class::<session::Session>()?;
    module.add_class::<table::Table>()?;
    module.add_class::<findings::Check>()?;
    module.add_class::<findings::Review>()?;
    module.add_class::<findings::Repair>()?;
    module.add_class::<findings::Repairs>()?;
    module.add_function(wrap_pyfunction!(worker::take_notes, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
