//! Turning the panic of a decoder into an error.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::lines::in_file;
use crate::error::Result;

thread_local! {
    static IS_DECODING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Installs a panic hook that is silent about the panics which are turned into errors.
pub fn hush_contained_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !IS_DECODING.get() {
            usual(panic);
        }
    }));
}

/// Runs a decoder and turns its panic into an error, since the decoders of binary formats panic on some damaged files.
#[cfg_attr(not(any(feature = "parquet", feature = "sqlite", feature = "xlsx")), expect(dead_code))]
pub(super) fn contain<T>(shown: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    let was_decoding = IS_DECODING.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(was_decoding);
    outcome.unwrap_or_else(|_| Err(in_file(shown, "the file is damaged").into()))
}
