//! Suggesting constraints.
