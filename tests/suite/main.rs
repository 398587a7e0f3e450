//! The tests that use Certalog from outside, through its library or its binary.
//!
//! `naive` computes everything from the definitions, `random` makes programs for it, and `properties`
//! holds Certalog to the same results. `CERTALOG_SEEDS=50` runs fifty times as many random cases.

mod booleans;
mod cells;
mod commands;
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
mod rows;
mod run;
mod saved;
mod sessions;
mod sources;
mod suggest;
mod tangles;
mod text;
#[path = "../tuned/mod.rs"]
mod tuned;
mod tuning;
mod wide;
mod writers;
