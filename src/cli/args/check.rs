//! The flags of `check`.

use clap::Args;

#[derive(Args, Default)]
pub struct CheckOptions {
    /// Also exit with 1 for repeated rows, for a null in a key, and if no constraint is loaded
    #[arg(long)]
    pub strict: bool,
    /// Give one line for each constraint, and then its worst groups as values with counts
    #[arg(long)]
    pub summary: bool,
}
