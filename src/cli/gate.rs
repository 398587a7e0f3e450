//! `check` as a gate: what is asked of the rows, and whether they pass.

use super::args::{CheckOptions, Format, Report, Tolerance};
use super::commands::Shell;
use super::{Outcome, Status, counted, html, ignore_closed_pipe, junit, percent, say};
use crate::session::{Session, Summary};

/// One threshold, and how the rows stand to it.
struct Reading {
    is_met: bool,
    sentence: String,
}

impl Shell {
    pub fn check(&mut self, options: &CheckOptions) -> Outcome {
        let CheckOptions { strict, quiet, max_violations, max_suspects, .. } = *options;
        let lists = !quiet && self.report.map_or(!options.summary, |report| report == Report::Html);
        let counts_rows = max_suspects.is_some() || matches!(max_violations, Some(Tolerance::Share(_)));
        let sums_up = counts_rows || !lists || self.report.is_some();
        let summary = sums_up.then(|| self.work(Session::summary)).transpose()?;
        let listing = lists.then(|| self.work(Session::listing)).transpose()?;
        let keys = self.work(Session::keyed_rows)?;

        let violations = listing.as_ref().map(|it| it.violations.len());
        let violations = violations.or(summary.as_ref().map(Summary::violations)).unwrap_or_default();
        let readings = readings(options, violations, summary.as_ref());
        let is_tolerable =
            if readings.is_empty() { violations == 0 } else { readings.iter().all(|it| it.is_met) };
        let has_constraints = !self.session.program().constraints.is_empty();

        let (out, program) = (&mut self.out, self.session.program());
        let printed = self.session.stats.time("print", || match (self.report, &listing, &summary) {
            _ if quiet => Ok(()),
            (Some(Report::Html), Some(listing), Some(summary)) => out.bytes(
                html::page(program, summary, &listing.violations, html::Subject::Check(&keys)).as_bytes(),
            ),
            (Some(Report::Junit), _, Some(summary)) => {
                out.bytes(junit::report(summary, is_tolerable, strict.then_some(&keys)).as_bytes())
            }
            _ if !has_constraints && out.format == Format::Table => out.raw("Nothing was checked."),
            (_, Some(listing), _) => out.check(listing, &keys),
            (_, None, summary) => summary.iter().try_for_each(|summary| out.summary(summary, &keys)),
        });
        ignore_closed_pipe(printed.and_then(|()| self.out.flush()))?;
        if !has_constraints {
            say(
                "note: no constraint is loaded, so nothing was checked; `suggest` finds some, or state one, as in `key R(id).`",
            );
        }
        readings.iter().filter(|_| !quiet).for_each(|reading| say(&format!("note: {}", reading.sentence)));
        let passes = is_tolerable && (!strict || (has_constraints && keys.is_empty()));
        Ok(if passes { Status::Done } else { Status::Negative })
    }
}

/// There must be a summary if a threshold is on rows.
fn readings(options: &CheckOptions, violations: usize, summary: Option<&Summary>) -> Vec<Reading> {
    let [all, involved, suspect] =
        summary.map_or([0; 3], |it| [it.checked_rows, it.involved_rows, it.suspect_rows]);
    let of_rows = |rows: usize, what: &str| {
        format!("{rows} of {} {what} ({})", counted(all, "row"), percent(rows, all))
    };
    let reading = |flag: &str, most: Tolerance, found: usize, what: String| {
        let is_met = most.allows(found, all);
        Reading {
            is_met,
            sentence: format!("{what}: {} --{flag} {most}", if is_met { "within" } else { "over" }),
        }
    };
    let by_violations = options.max_violations.map(|most| match most {
        Tolerance::Count(_) => reading("max-violations", most, violations, counted(violations, "violation")),
        Tolerance::Share(_) => reading("max-violations", most, involved, of_rows(involved, "in a violation")),
    });
    let by_suspects =
        options.max_suspects.map(|most| reading("max-suspects", most, suspect, of_rows(suspect, "suspect")));
    by_violations.into_iter().chain(by_suspects).collect()
}
