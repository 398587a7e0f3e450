//! Certain answers from data that breaks its own constraints.

mod budget;
mod data;
mod error;
mod syntax;
mod program;
mod datalog;
mod conflict;
mod repair;
mod answer;
mod stats;
