//! Results as text: tables for people, CSV, JSON, HTML, JUnit and DOT. The command line and Python share them.
//!
//! Everything is written to the writer that an [`Out`] is given. Nothing here looks at the terminal or prints.

mod answer;
mod check;
mod dot;
mod facts;
mod graph;
pub mod html;
mod json;
pub mod junit;
mod markup;
mod out;
#[cfg(feature = "python")]
pub mod page;
mod reasons;
mod repair;
mod review;
mod show;
mod story;
mod summary;
mod table;
mod updates;
mod votes;

use miette::{GraphicalReportHandler, GraphicalTheme};

pub use json::{Json, Object};
pub use out::{Format, Medium, Out, Ranges, Style};
pub use repair::change_counts;
pub use show::{GRAPH_DEPTH, Topic, TopicResult};
pub use table::ShownCell;
#[cfg(feature = "python")]
pub use {
    answer::{footer, rounded, rounded_mean, rounded_share, verdict_name},
    table::Look,
};

use crate::error::Error;
use crate::syntax::is_control;

/// The problems of an error, each with the lines that it points to.
pub fn diagnostic(error: &Error, theme: GraphicalTheme) -> String {
    const MOST_PROBLEMS: usize = 50;
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_links(false);
    let mut text = String::new();
    for problem in error.problems.iter().take(MOST_PROBLEMS) {
        if problem.code == "stopped" {
            text += &format!("{problem}\n");
        } else {
            _ = handler.render_report(&mut text, &problem.fit_to_show(printable));
        }
    }
    if error.problems.len() > MOST_PROBLEMS {
        text += &format!("and {} more errors\n", error.problems.len() - MOST_PROBLEMS);
    }
    text
}

/// The text with its control characters escaped, so that it cannot steer a terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if is_control(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

/// A count with its noun, as in `3 rows` or `1 row`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Shares out `total`. It gives the most that each claimant may have, if those that want less leave the rest
/// to the others. That is at least one.
fn fair_share(wanted: &[usize], total: usize) -> usize {
    let fits = |share: &usize| wanted.iter().map(|wanted| wanted.min(share)).sum::<usize>() <= total;
    Vec::from_iter(1..=total).partition_point(fits).max(1)
}

/// A share, as in `2.5%`. It is 0% only for nothing, and 100% only for the whole.
pub fn percent(part: usize, whole: usize) -> String {
    match 100.0 * part as f64 / whole.max(1) as f64 {
        share if part > 0 && share < 0.05 => "under 0.1%".into(),
        share if part < whole && share >= 99.95 => "over 99.9%".into(),
        share => format!("{share:.1}%"),
    }
}
