//! `check` as a gate: what is asked of the rows, and whether they pass.

use std::io;

use super::args::{CheckOptions, Report, Tolerance};
use super::shell::{Shell, note};
use super::{Outcome, Status, ignore_closed_pipe, say};
use crate::error::Result;
use crate::hint::Notice;
use crate::session::report::{Format, Out, counted, html, junit, percent};
use crate::session::{RemarkableRows, Summary, ViolationList, WholeDatabase};

/// What a check has worked out. It has a summary, a list of violations, or both.
struct Findings {
    summary: Option<Summary>,
    list: Option<ViolationList>,
    keys: RemarkableRows,
}

/// How the rows stand to one of the flags `--max-violations` and `--max-suspects`.
struct ToleranceResult {
    is_met: bool,
    sentence: String,
}

impl Shell {
    pub fn check(&mut self, database: &WholeDatabase, options: &CheckOptions) -> Outcome {
        let findings = self.find(database, options)?;
        let tolerances = findings.against_tolerances(options);
        let is_tolerable = if tolerances.is_empty() {
            findings.violations() == 0
        } else {
            tolerances.iter().all(|own| own.is_met)
        };
        let has_constraints = !database.program().constraints.is_empty();

        let printed = self.stats.time("print", || {
            if options.quiet {
                return Ok(());
            }
            let Findings { summary, list, keys } = &findings;
            match (self.report, summary, list) {
                (Some(Report::Html), Some(summary), Some(list)) => {
                    let page = html::page(database, summary, &list.violations, html::Subject::Check(keys));
                    self.out.bytes(page.as_bytes())
                }
                (Some(Report::Junit), Some(summary), _) => self
                    .out
                    .bytes(junit::report(summary, is_tolerable, options.strict.then_some(keys)).as_bytes()),
                _ if !has_constraints && self.out.format == Format::Table => {
                    self.out.raw("Nothing was checked.")
                }
                _ => findings.print(&mut self.out),
            }
        });
        ignore_closed_pipe(printed.and_then(|()| self.flush()))?;
        if !has_constraints {
            note(Notice::NothingChecked);
        }
        if !options.quiet {
            for tolerance in &tolerances {
                say(&format!("note: {}", tolerance.sentence));
            }
        }
        let passes = is_tolerable && (!options.strict || (has_constraints && findings.keys.is_empty()));
        Ok(if passes { Status::Done } else { Status::Negative })
    }

    /// Works out only what the output and the tolerances need.
    fn find(&self, database: &WholeDatabase, options: &CheckOptions) -> Result<Findings> {
        let needs_list =
            !options.quiet && self.report.map_or(!options.summary, |report| report == Report::Html);
        let counts_rows =
            options.max_suspects.is_some() || matches!(options.max_violations, Some(Tolerance::Share(_)));
        let needs_summary = counts_rows || !needs_list || self.report.is_some();
        Ok(Findings {
            summary: if needs_summary { Some(self.work(|budget| database.summary(budget))?) } else { None },
            list: if needs_list { Some(self.work(|budget| database.check(budget))?) } else { None },
            keys: self.work(|budget| database.keyed_rows(budget))?,
        })
    }
}

impl Findings {
    fn violations(&self) -> usize {
        match &self.list {
            Some(list) => list.violations.len(),
            None => self.summary.as_ref().map_or(0, Summary::violations),
        }
    }

    fn print(&self, out: &mut Out) -> io::Result<()> {
        match (&self.list, &self.summary) {
            (Some(list), _) => out.check(list, &self.keys),
            (None, Some(summary)) => out.summary(summary, &self.keys),
            (None, None) => Ok(()),
        }
    }

    /// There must be a summary if a tolerance is on rows.
    fn against_tolerances(&self, options: &CheckOptions) -> Vec<ToleranceResult> {
        let count = |of: fn(&Summary) -> usize| self.summary.as_ref().map_or(0, of);
        let all = count(|summary| summary.checked_rows);
        let of_rows = |rows: usize, what: &str| {
            format!("{rows} of {} {what} ({})", counted(all, "row"), percent(rows, all))
        };
        let compare = |flag: &str, most: Tolerance, found: usize, what: String| {
            let is_met = most.allows(found, all);
            let sentence = format!("{what}: {} --{flag} {most}", if is_met { "within" } else { "over" });
            ToleranceResult { is_met, sentence }
        };

        let mut results = Vec::new();
        match options.max_violations {
            Some(most @ Tolerance::Count(_)) => {
                let violations = self.violations();
                results.push(compare("max-violations", most, violations, counted(violations, "violation")));
            }
            Some(most @ Tolerance::Share(_)) => {
                let involved = count(|summary| summary.involved_rows);
                results.push(compare("max-violations", most, involved, of_rows(involved, "in a violation")));
            }
            None => {}
        }
        if let Some(most) = options.max_suspects {
            let suspect = count(|summary| summary.suspect_rows);
            let missing = count(|summary| summary.missing_rows);
            let what = if missing == 0 { "suspect" } else { "suspect or missing" };
            results.push(compare("max-suspects", most, suspect + missing, of_rows(suspect + missing, what)));
        }
        results
    }
}
