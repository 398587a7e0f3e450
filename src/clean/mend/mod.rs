//! Mending cells.
