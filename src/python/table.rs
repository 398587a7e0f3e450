//! A sheet as Python holds it.

use arrow_array::RecordBatchIterator;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::objects::Classes;
use super::sheet::Sheet;
use super::wording::in_python;
use super::{export, worker};
use crate::session::report::{Look, ShownCell, page};

#[pyclass(frozen, module = "certalog._native")]
pub struct Table(pub Sheet);

impl Table {
    fn shown_cells(&self, row: usize) -> Vec<ShownCell> {
        self.0.columns.iter().map(|column| (column.shown)(&self.0.pool.get(column.cells[row]))).collect()
    }
}

#[pymethods]
impl Table {
    fn __len__(&self) -> usize {
        self.0.len
    }

    fn names(&self) -> Vec<&str> {
        self.0.columns.iter().map(|column| &*column.name).collect()
    }

    fn footer(&self) -> &str {
        &self.0.footer
    }

    /// The values of each column.
    fn objects<'py>(&self, py: Python<'py>) -> PyResult<Vec<Vec<Bound<'py, PyAny>>>> {
        let classes = Classes::import(py)?;
        self.0.columns.iter().map(|column| classes.column(column, &self.0.pool)).collect()
    }

    fn stream<'py>(&self, py: Python<'py>, floats: bool) -> PyResult<Bound<'py, PyCapsule>> {
        let mut notes = Vec::new();
        let batch = py.detach(|| export::batch(&self.0, floats, &mut notes));
        worker::note(notes);
        let schema = batch.schema();
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema)));
        PyCapsule::new_with_value(py, stream, export::STREAM)
    }

    fn text(&self) -> String {
        page::text(in_python, |out| {
            out.table(&self.names(), self.0.len, |row| self.shown_cells(row), &self.0.footer)
        })
    }

    /// The cells of a row as people are shown them, each with its look.
    fn shown(&self, row: usize) -> Vec<(String, &'static str)> {
        let named = |ShownCell { text, look }| match look {
            Look::Left => (text, "left"),
            Look::Right => (text, "right"),
            Look::Faint => (text, "faint"),
        };
        self.shown_cells(row).into_iter().map(named).collect()
    }
}
