//! Work that is done once, when it is first needed, and may be stopped.

use std::sync::OnceLock;

use crate::error::Result;

/// Work that is stopped leaves the cell empty, so that a later call with more time tries again.
pub fn get_or_try<T>(cell: &OnceLock<T>, work: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(known) = cell.get() {
        return Ok(known);
    }
    let value = work()?;
    Ok(cell.get_or_init(|| value))
}
