//! Taking the batches out of an Arrow C stream.

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::SchemaRef;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::export::STREAM;
use crate::error::Error;
use crate::session::Addition;

/// Takes all the batches of a stream. They are pulled on the caller's thread, since a stream may run Python
/// code that is bound to that thread.
pub fn batches(capsule: &Bound<PyCapsule>, addition: &Addition) -> PyResult<(SchemaRef, Vec<RecordBatch>)> {
    let py = capsule.py();
    let pointer = capsule.pointer_checked(Some(STREAM))?;
    // SAFETY: By Arrow's PyCapsule interface, a capsule of this name points to an `ArrowArrayStream`, which its
    // consumer moves out. What is left behind is marked as released, and is refused if it is read again.
    #[expect(unsafe_code)]
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
    let unreadable = |error| Error::from(addition.unreadable(&error));
    let mut reader = py.detach(|| RecordBatchStreamReader::try_new(stream)).map_err(unreadable)?;
    let mut batches = Vec::new();
    while let Some(batch) = py.detach(|| reader.next()) {
        py.check_signals()?;
        batches.push(batch.map_err(unreadable)?);
    }
    Ok((reader.schema(), batches))
}
