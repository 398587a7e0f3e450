//! The flags of every command.

use std::time::Duration;

use clap::{Args, ValueEnum};

use crate::Semantics;
use crate::budget::Limits;
use crate::session::report::{Format, Ranges};

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct CommonOptions {
    /// How results are written
    #[arg(long, global = true, value_enum, default_value_t)]
    pub format: FormatName,
    /// How CSV and JSON write the range of an aggregate
    #[arg(long, global = true, value_enum, default_value_t)]
    pub ranges: Ranges,
    /// Which consistent databases are repairs [default: as the program states, or symmetric]
    #[arg(long, global = true, value_enum)]
    pub semantics: Option<SemanticsName>,
    /// Stop after this long, and report what is undecided
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// How many threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Report time and sizes by phase on standard error
    #[arg(long, global = true)]
    pub stats: bool,
    /// In CSV results and the folder of a repair, put an apostrophe before text that a spreadsheet would run
    #[arg(long, global = true)]
    pub escape_formulas: bool,
    /// The most rows in one join or derived table
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().derived_rows)]
    pub max_rows: usize,
    /// The most bytes in one cell of a data file
    #[arg(long, global = true, value_name = "BYTES", default_value_t = Limits::default().cell_bytes)]
    pub max_cell: usize,
    /// The most bytes that one compressed file may unpack to
    #[arg(long, global = true, value_name = "BYTES", default_value_t = Limits::default().unpacked_bytes)]
    pub max_unpacked: u64,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected seconds, such as 30 or 0.5")
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum FormatName {
    #[default]
    Table,
    Csv,
    Json,
    /// A report in one file, for `check`, `repair` and `review`
    Html,
    /// A test case for each constraint, for `check`
    Junit,
}

/// A document about a whole run.
#[derive(Clone, Copy, PartialEq)]
pub enum Report {
    Html,
    Junit,
}

impl FormatName {
    /// The format of the results that are no report.
    pub fn plain(self) -> Format {
        match self {
            FormatName::Csv => Format::Csv,
            FormatName::Json => Format::Json,
            FormatName::Table | FormatName::Html | FormatName::Junit => Format::Table,
        }
    }

    pub fn report(self) -> Option<Report> {
        match self {
            FormatName::Html => Some(Report::Html),
            FormatName::Junit => Some(Report::Junit),
            FormatName::Table | FormatName::Csv | FormatName::Json => None,
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SemanticsName {
    /// Deletions and insertions, minimal under inclusion
    Symmetric,
    /// Deletions only
    Subset,
    /// The fewest changes
    Cardinality,
    /// The fewest changes, where a fact counts as many times as it has rows
    Majority,
    /// Cells are edited as the rows vote, so a typo costs no row
    Cells,
}

impl From<SemanticsName> for Semantics {
    fn from(name: SemanticsName) -> Semantics {
        match name {
            SemanticsName::Symmetric => Semantics::Symmetric,
            SemanticsName::Subset => Semantics::Subset,
            SemanticsName::Cardinality => Semantics::Cardinality,
            SemanticsName::Majority => Semantics::Majority,
            SemanticsName::Cells => Semantics::Cells,
        }
    }
}
