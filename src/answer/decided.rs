//! Which of a query's candidates are certain, and which of the others are possible, as far as that is asked.

use std::time::Instant;

use super::Context;
use super::decide::{Decider, Effort};
use super::lineage::Lineage;
use crate::datalog::{Bindings, Event};
use crate::program::Query;
use crate::table::{Grouping, Rows};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Certain,
    /// The certain answers, and how many others are possible if that takes no solver.
    CertainAndCount,
    Possible,
}

/// The proof that most possible answers are not certain.
#[derive(Clone, Copy)]
pub struct Doubt {
    pub certain: usize,
    /// There may be more, unless it is exact.
    pub only_possible: usize,
    pub is_exact: bool,
}

impl Doubt {
    pub fn of(certain: usize, only_possible: usize, is_exact: bool) -> Option<Doubt> {
        (only_possible > certain).then_some(Doubt { certain, only_possible, is_exact })
    }
}

pub struct Decided {
    /// The candidates to list.
    pub rows: Rows,
    /// For each candidate, whether some repair lacks it.
    refuted: Vec<Option<bool>>,
    /// For each that some repair lacks, whether another has it. It is empty if nobody asked.
    others: Vec<Option<bool>>,
    pub undecided: usize,
    pub only_possible: Option<usize>,
    pub doubt: Option<Doubt>,
}

impl Decided {
    pub fn is_certain(&self, row: usize) -> bool {
        self.refuted[row] == Some(false)
    }

    /// The candidates that are not certain, but for those that are known to be in no repair.
    pub fn doubtful(&self) -> Rows {
        let is_doubtful =
            |row: usize| self.refuted[row] == Some(true) && self.others.get(row) != Some(&Some(false));
        Rows::all(self.refuted.len()).retain(is_doubtful)
    }
}

/// `start` is when the work on the query began.
pub fn decide(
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
    let doubted = |row: usize| if refuted[row] == Some(true) { candidates.event(row) } else { Event::FALSE };
    let count = |found: &[Option<bool>], value| found.iter().filter(|&&found| found == value).count();
    let (certain, open) = (count(&refuted, Some(false)), count(&refuted, None));
    let others = match want {
        Want::Certain if count(&refuted, Some(true)) <= certain + open => Vec::new(),
        Want::Certain | Want::CertainAndCount => {
            // They are only counted. The cheap methods take a few steps for each event, unless it is on a sum.
            let budget = if lineage.has_sums() { &context.budget.for_note(start) } else { context.budget };
            Decider::new(query, Context { budget, ..context }).possible(
                lineage,
                &all.map(doubted),
                Effort::Cheap,
            )
        }
        Want::Possible => decider.possible(lineage, &all.map(doubted), Effort::Full),
    };
    let is_listed = |row: usize| match refuted[row] {
        Some(true) if want == Want::Possible => others[row],
        refuted => refuted.map(|refuted| !refuted),
    };
    let undecided = all.iter().filter(|&row| is_listed(row).is_none()).count();
    // An undecided answer may belong inside a window, and so none of the window is proved.
    let is_shown = undecided == 0 || query.window == (0..usize::MAX);
    let rows = all.retain(|row| is_shown && is_listed(row) == Some(true));
    let only_possible =
        (want == Want::CertainAndCount).then(|| others.iter().map(|found| found.map(usize::from)).sum());
    let doubt = Doubt::of(certain, count(&others, Some(true)), !others.contains(&None)).filter(|_| open == 0);
    Decided { rows, refuted, others, undecided, only_possible: only_possible.flatten(), doubt }
}

/// For each row that has cells, whether it is certain. Rows that are `alike` are so if any of them is.
pub fn certainty(decided: &Decided, alike: Option<&Grouping>) -> Vec<bool> {
    let own = decided.rows.map(|row| decided.is_certain(row));
    let Some(alike) = alike else { return own };
    let mut is_certain = vec![false; alike.firsts.len()];
    for (&id, own) in alike.ids.iter().zip(own) {
        is_certain[id as usize] |= own;
    }
    alike.ids.iter().map(|&id| is_certain[id as usize]).collect()
}
