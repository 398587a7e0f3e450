//! The flags of `check`.

use std::fmt;

use clap::Args;

#[derive(Args, Default)]
pub struct CheckOptions {
    /// Give one line for each constraint, and then its worst groups; in CSV, one suspect cell or missing row a line
    #[arg(long)]
    pub summary: bool,
    /// Pass with up to this many violations or, as in 2%, with up to this share of the rows in one
    #[arg(long, value_name = "N|P%", value_parser = tolerance)]
    pub max_violations: Option<Tolerance>,
    /// Pass with up to this many suspect or missing rows, or this share of the rows
    #[arg(long, value_name = "N|P%", value_parser = tolerance)]
    pub max_suspects: Option<Tolerance>,
    /// Also exit with 1 for repeated rows, for a null in a key, and if no constraint is loaded
    #[arg(long)]
    pub strict: bool,
    /// Print no result; the exit status tells
    #[arg(long)]
    pub quiet: bool,
}

/// How much may be wrong in a check that passes.
#[derive(Clone, Copy)]
pub enum Tolerance {
    Count(usize),
    /// Millionths of a percent, so that comparing is exact.
    Share(u64),
}

const PERCENT: u64 = 1_000_000;

impl Tolerance {
    pub fn allows(self, found: usize, rows: usize) -> bool {
        match self {
            Tolerance::Count(most) => found <= most,
            Tolerance::Share(share) => {
                found as u128 * u128::from(100 * PERCENT) <= rows as u128 * u128::from(share)
            }
        }
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Tolerance::Count(most) => write!(f, "{most}"),
            Tolerance::Share(share) => write!(f, "{}%", share as f64 / PERCENT as f64),
        }
    }
}

fn tolerance(text: &str) -> Result<Tolerance, &'static str> {
    let share =
        |percent: f64| (0.0..=100.0).contains(&percent).then(|| (percent * PERCENT as f64).round() as u64);
    match text.strip_suffix('%') {
        Some(percent) => percent.trim().parse().ok().and_then(share).map(Tolerance::Share),
        None => text.parse().ok().map(Tolerance::Count),
    }
    .ok_or("expected a count, such as 10, or a share of the rows up to 100%, such as 0.5%")
}
