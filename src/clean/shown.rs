//! Cells as the evidence for a suggestion shows them.

use crate::syntax::{abridged, quote};
use crate::table::Datum;

/// The most characters of a text that are shown.
const MOST_CHARACTERS: usize = 30;

pub fn shown(datum: &Datum) -> String {
    if let Datum::Text(text) = datum { shown_text(text) } else { datum.to_string() }
}

pub fn shown_text(text: &str) -> String {
    quote(&abridged(text, MOST_CHARACTERS))
}
