//! From a dirty table to a clean one: suggesting constraints, finding suspect cells and mending them.

pub mod mend;
pub mod suggest;
pub mod suspects;
