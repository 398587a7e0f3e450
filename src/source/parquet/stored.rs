//! The values of Parquet's physical types, as cells and as codes.

use parquet::data_type::{ByteArray, FixedLenByteArray, Int96};

use super::codes::{OwnCodes, PaddedCode};
use super::meaning::{Meaning, legacy_instant};
use crate::source::records::RawCell;

/// A value as a page holds it.
pub trait StoredValue {
    fn cell(&self, meaning: Meaning) -> RawCell<'_>;

    /// The code that the value's cell would get, if `own` allows it and it is known without printing the value.
    #[inline(always)]
    fn own_code(&self, _meaning: Meaning, _own: OwnCodes) -> Option<PaddedCode> {
        None
    }
}

impl StoredValue for bool {
    fn cell(&self, _: Meaning) -> RawCell<'_> {
        RawCell::boolean(*self)
    }
}

impl StoredValue for i32 {
    fn cell(&self, meaning: Meaning) -> RawCell<'_> {
        meaning.integer(meaning.widen(*self))
    }

    #[inline(always)]
    fn own_code(&self, meaning: Meaning, own: OwnCodes) -> Option<PaddedCode> {
        own.of_integer(meaning.widen(*self), meaning)
    }
}

impl StoredValue for i64 {
    fn cell(&self, meaning: Meaning) -> RawCell<'_> {
        meaning.integer(*self)
    }

    #[inline(always)]
    fn own_code(&self, meaning: Meaning, own: OwnCodes) -> Option<PaddedCode> {
        own.of_integer(*self, meaning)
    }
}

impl StoredValue for Int96 {
    fn cell(&self, _: Meaning) -> RawCell<'_> {
        legacy_instant(self)
    }
}

impl StoredValue for f32 {
    fn cell(&self, _: Meaning) -> RawCell<'_> {
        RawCell::float(*self)
    }
}

impl StoredValue for f64 {
    fn cell(&self, _: Meaning) -> RawCell<'_> {
        RawCell::float(*self)
    }

    #[inline(always)]
    fn own_code(&self, _: Meaning, own: OwnCodes) -> Option<PaddedCode> {
        own.of_double(*self)
    }
}

impl StoredValue for ByteArray {
    fn cell(&self, meaning: Meaning) -> RawCell<'_> {
        meaning.bytes(self.data())
    }

    #[inline(always)]
    fn own_code(&self, meaning: Meaning, own: OwnCodes) -> Option<PaddedCode> {
        own.of_bytes(self.data(), meaning)
    }
}

impl StoredValue for FixedLenByteArray {
    fn cell(&self, meaning: Meaning) -> RawCell<'_> {
        meaning.bytes(self.data())
    }

    #[inline(always)]
    fn own_code(&self, meaning: Meaning, own: OwnCodes) -> Option<PaddedCode> {
        own.of_bytes(self.data(), meaning)
    }
}
