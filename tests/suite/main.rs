//! The tests that use Certalog from outside, through its library or its binary.
//!
//! `naive` computes everything from the definitions, `random` makes programs for it, and `properties`
//! holds Certalog to the same results, under the tunings that `trials` draws.

mod booleans;
mod cell_reasons;
mod cells;
mod commands;
mod exceptions;
mod explanations;
mod formats;
mod gates;
mod limits;
mod naive;
mod networks;
mod paper;
mod placeholders;
mod programs;
mod properties;
mod random;
mod reductions;
mod repl;
mod reports;
mod reviewing;
mod revisions;
mod rows;
mod run;
mod saved;
mod sessions;
mod shares;
mod sources;
mod suggest;
mod text;
mod tidying;
#[path = "../trials/mod.rs"]
mod trials;
mod updates;
mod weights;
mod wide;
mod writers;
