//! Sorts the candidate answers of a query into the certain, the possible and the impossible, as far as the
//! caller wants to know.

use std::sync::OnceLock;
use std::time::Instant;

use super::Context;
use super::decide::{Decider, Effort};
use super::lineage::Lineage;
use crate::datalog::{Bindings, Event};
use crate::program::Query;
use crate::table::{Grouping, Rows};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    /// The certain answers.
    Certain,
    /// The certain answers, and how many others are possible if that takes no solver.
    CertainAndCount,
    /// The possible answers, and which of them are certain.
    Possible,
    /// The possible answers, each with the share of the repairs that give it.
    Shares,
}

impl Want {
    pub fn lists_possible(self) -> bool {
        matches!(self, Want::Possible | Want::Shares)
    }
}

/// The counts that show that most possible answers are not certain.
#[derive(Clone, Copy)]
pub struct Doubt {
    pub certain: usize,
    /// The answers that are possible and not certain. It is a lower bound unless `is_exact`.
    pub only_possible: usize,
    pub is_exact: bool,
}

impl Doubt {
    /// `None` if at least half of the possible answers are certain.
    pub fn of(certain: usize, only_possible: usize, is_exact: bool) -> Option<Doubt> {
        (only_possible > certain).then_some(Doubt { certain, only_possible, is_exact })
    }
}

pub struct Decided {
    /// The candidates to list.
    pub rows: Rows,
    /// For each candidate, whether some repair lacks it.
    refuted: Vec<Option<bool>>,
    /// For each candidate that some repair lacks, whether another repair has it. It is empty if that was not
    /// asked.
    only_possible_rows: Vec<Option<bool>>,
    doubtful: OnceLock<Rows>,
    /// How many candidates are left out because the time ran out.
    pub undecided: usize,
    /// For [`Want::CertainAndCount`], how many answers are possible and not certain, if that is known.
    pub only_possible: Option<usize>,
    pub doubt: Option<Doubt>,
}

impl Decided {
    /// `start` is when the work on the query began.
    pub fn of(
        query: &Query,
        want: Want,
        candidates: &Bindings,
        lineage: &Lineage,
        decider: &Decider,
        start: Instant,
    ) -> Decided {
        let context = decider.context;
        context.stats.count("candidate answers", candidates.len());
        let all = Rows::all(candidates.len());
        let refuted = decider.possible(lineage, &all.map(|row| !candidates.event(row)), Effort::Full);
        let certain = count(&refuted, Some(false));
        let open = count(&refuted, None);

        let events_of_refuted =
            || all.map(|row| if refuted[row] == Some(true) { candidates.event(row) } else { Event::FALSE });
        let only_possible_rows = match want {
            // With so few refuted candidates, there can be no `Doubt` to report.
            Want::Certain if count(&refuted, Some(true)) <= certain + open => Vec::new(),
            Want::Certain | Want::CertainAndCount => {
                // The others are only counted. The cheap methods take a few steps for each event, except on
                // sums.
                let budget =
                    if lineage.has_sums() { &context.budget.for_note(start) } else { context.budget };
                let decider = Decider::new(query, Context { budget, ..context });
                decider.possible(lineage, &events_of_refuted(), Effort::Cheap)
            }
            Want::Possible | Want::Shares => decider.possible(lineage, &events_of_refuted(), Effort::Full),
        };

        let is_listed = |row: usize| match refuted[row] {
            Some(true) if want.lists_possible() => only_possible_rows[row],
            Some(is_refuted) => Some(!is_refuted),
            None => None,
        };
        let undecided = all.iter().filter(|&row| is_listed(row).is_none()).count();
        // An undecided answer may belong inside a window, and so no row of the window is proved.
        let shows_rows = undecided == 0 || query.window == (0..usize::MAX);
        let rows = all.retain(|row| shows_rows && is_listed(row) == Some(true));

        let found_possible = count(&only_possible_rows, Some(true));
        let is_exact = !only_possible_rows.contains(&None);
        let only_possible = (want == Want::CertainAndCount && is_exact).then_some(found_possible);
        let doubt = if open == 0 { Doubt::of(certain, found_possible, is_exact) } else { None };
        Decided {
            rows,
            refuted,
            only_possible_rows,
            doubtful: OnceLock::new(),
            undecided,
            only_possible,
            doubt,
        }
    }

    pub fn is_certain(&self, row: usize) -> bool {
        self.refuted[row] == Some(false)
    }

    /// Whether a candidate is not certain, and is not known to be in no repair.
    fn is_doubtful(&self, row: usize) -> bool {
        self.refuted[row] == Some(true) && self.only_possible_rows.get(row) != Some(&Some(false))
    }

    pub fn doubtful(&self) -> &Rows {
        self.doubtful.get_or_init(|| Rows::all(self.refuted.len()).retain(|row| self.is_doubtful(row)))
    }

    pub fn has_doubtful(&self) -> bool {
        (0..self.refuted.len()).any(|row| self.is_doubtful(row))
    }

    /// For each listed row, whether it is certain. Rows that look `alike` are all certain if one of them is.
    pub fn certainty(&self, alike: Option<&Grouping>) -> Vec<bool> {
        let of_rows = self.rows.map(|row| self.is_certain(row));
        let Some(alike) = alike else { return of_rows };
        let mut of_groups = vec![false; alike.firsts.len()];
        for (&group, is_certain) in alike.ids.iter().zip(of_rows) {
            of_groups[group as usize] |= is_certain;
        }
        alike.ids.iter().map(|&group| of_groups[group as usize]).collect()
    }
}

fn count(verdicts: &[Option<bool>], wanted: Option<bool>) -> usize {
    verdicts.iter().filter(|&&verdict| verdict == wanted).count()
}
