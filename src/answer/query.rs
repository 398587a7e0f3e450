//! Answering a query: evaluate, decide, aggregate, sort.

use std::time::Instant;

use super::Context;
use super::aggregate::Evaluator;
use super::candidates::Candidates;
use super::cells::{Cells, alike, arrange};
use super::decide::{Decider, Effort};
use super::limit::{Bar, LimitInDoubt, Ranked};
use super::lineage::Lineage;
use crate::datalog::{Bindings, Event};
use crate::error::Result;
use crate::program::Query;
use crate::table::Rows;

/// The answer to a query without output variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It holds in every repair.
    True,
    /// It holds in no repair.
    False,
    /// It holds in some repairs and not in others.
    Unknown,
    /// The time ran out, or the work was interrupted, before it was settled.
    Undecided,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Certain,
    /// The certain answers, and how many others are possible if that takes no solver.
    CertainAndCount,
    Possible,
}

#[derive(Default)]
pub struct Listing {
    pub cells: Vec<Cells>,
    pub len: usize,
    /// For possible answers, which of them are certain.
    pub certain: Option<Vec<bool>>,
    /// The candidates left out because the time ran out.
    pub undecided: usize,
    /// The rows that have outer bounds in place of a range, or of what they are ordered by.
    pub bounded: usize,
    pub only_possible: Option<usize>,
    pub doubt: Option<Doubt>,
    /// Whether some rows are only possible, and an aggregate of a subquery or a view varies between repairs.
    pub has_varying_aggregate: bool,
    pub limit_in_doubt: Option<LimitInDoubt>,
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

pub fn verdict(query: &Query, context: Context) -> Result<Verdict> {
    let mut evaluator = Evaluator::new(Lineage::new(context.space), context);
    let event = evaluator.evaluate(query)?.as_event();
    let decide =
        || Decider::new(query, context).possible(evaluator.lineage(), &[event, !event], Effort::Full);
    Ok(match context.stats.time("decide", decide)[..] {
        [Some(false), _] => Verdict::False,
        [_, Some(false)] => Verdict::True,
        [Some(true), Some(true)] => Verdict::Unknown,
        _ => Verdict::Undecided,
    })
}

pub fn list(query: &Query, want: Want, context: Context) -> Result<Listing> {
    let start = Instant::now();
    let (mut evaluator, decider) =
        (Evaluator::new(Lineage::new(context.space), context), Decider::new(query, context));
    let candidates = Candidates::of(query, &mut evaluator)?;
    let decide = || decide(query, want, &candidates.rows, evaluator.lineage(), &decider, start);
    let decided = context.stats.time("decide", decide);
    let mut cells =
        || candidates.cells(query, &decided.rows, |row| decided.is_certain(row), &mut evaluator, &decider);
    let is_aggregated = query.has_aggregates() || query.has_ranges();
    let cells = if is_aggregated { context.stats.time("aggregate", cells)? } else { cells()? };
    let mut listing = context.stats.time("sort", || sort(query, want, &cells, &decided, context));

    listing.has_varying_aggregate = evaluator.has_varied
        && decided.doubtful().len() > 0
        && context.database.program.has_inner_aggregates(query);
    if query.cuts_its_order() && listing.undecided == 0 {
        let budget = context.budget.for_note(start);
        let (evaluator, context) = (evaluator.within(&budget), Context { budget: &budget, ..context });
        let judge = || judge_limit(query, &candidates, &cells, &decided, evaluator, context);
        listing.limit_in_doubt = context.stats.time("judge the limit", judge);
    }
    Ok(listing)
}

struct Decided {
    /// The candidates to list.
    rows: Rows,
    /// For each candidate, whether some repair lacks it.
    refuted: Vec<Option<bool>>,
    /// For each that some repair lacks, whether another has it. It is empty if nobody asked.
    others: Vec<Option<bool>>,
    undecided: usize,
    only_possible: Option<usize>,
    doubt: Option<Doubt>,
}

impl Decided {
    fn is_certain(&self, row: usize) -> bool {
        self.refuted[row] == Some(false)
    }

    /// The candidates that are not certain, but for those that are known to be in no repair.
    fn doubtful(&self) -> Rows {
        let is_doubtful =
            |row: usize| self.refuted[row] == Some(true) && self.others.get(row) != Some(&Some(false));
        Rows::all(self.refuted.len()).retain(is_doubtful)
    }
}

/// `start` is when the work on the query began.
fn decide(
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

fn sort(query: &Query, want: Want, cells: &[Cells], decided: &Decided, context: Context) -> Listing {
    let (rows, mut undecided) = (&decided.rows, decided.undecided);
    let is_bounded = |row: usize, cells: &Cells| !cells.ends(row).is_exact;
    let ranges = Vec::from_iter(cells.iter().filter(|cells| matches!(cells, Cells::Range(_))));
    let bounded =
        Rows::all(rows.len()).iter().filter(|&row| ranges.iter().any(|cells| is_bounded(row, cells))).count();
    let mut order = arrange(query, cells, rows.len(), context.database.pool);
    // Bounds do not prove which rows lie in a window.
    if bounded > 0 && query.window != (0..usize::MAX) && (query.window.start > 0 || order.len() < rows.len())
    {
        (order, undecided) = (Rows::all(0), rows.len());
    }
    let certain = (want == Want::Possible).then(|| {
        let is_certain = certainty(query, cells, decided);
        order.map(|at| is_certain[at])
    });
    Listing {
        cells: cells[..query.outputs.len()].iter().map(|cells| cells.gather(&order)).collect(),
        len: order.len(),
        certain,
        undecided,
        bounded: bounded.min(order.len()),
        only_possible: decided.only_possible,
        doubt: decided.doubt,
        has_varying_aggregate: false,
        limit_in_doubt: None,
    }
}

/// For each row that has cells, whether it is certain. Rows that are listed as one are so if any of them is.
fn certainty(query: &Query, cells: &[Cells], decided: &Decided) -> Vec<bool> {
    let own = decided.rows.map(|row| decided.is_certain(row));
    let Some(alike) = alike(query, cells, own.len()) else { return own };
    let mut is_certain = vec![false; alike.firsts.len()];
    for (&id, own) in alike.ids.iter().zip(own) {
        is_certain[id as usize] |= own;
    }
    alike.ids.iter().map(|&id| is_certain[id as usize]).collect()
}

/// What it cannot find out in the time of a note, it takes to be in doubt.
fn judge_limit(
    query: &Query,
    candidates: &Candidates,
    cells: &[Cells],
    decided: &Decided,
    mut evaluator: Evaluator,
    context: Context,
) -> Option<LimitInDoubt> {
    let doubtful = decided.doubtful();
    let has_ranged_key = query.order.iter().any(|order| matches!(cells[order.column], Cells::Range(_)));
    if doubtful.len() == 0 && !has_ranged_key {
        return None;
    }
    let is_certain = certainty(query, cells, decided);
    let distinct = match alike(query, cells, is_certain.len()) {
        Some(alike) => Rows::Listed(alike.firsts),
        None => Rows::all(is_certain.len()),
    };
    let certain = Ranked { cells, rows: &distinct.retain(|at| is_certain[at]) };
    let decider = Decider::new(query, context);
    let doubtful_cells = candidates.cells(query, &doubtful, |_| false, &mut evaluator, &decider).ok();

    let edges = [query.window.end, query.window.start].into_iter();
    edges.filter(|places| (1..certain.rows.len() + doubtful.len()).contains(places)).find_map(|places| {
        let (bar, all) =
            (Bar::of(certain, places, &query.order, context.database.pool), Rows::all(doubtful.len()));
        let rivals = match &doubtful_cells {
            Some(cells) => bar.rivals(Ranked { cells, rows: &all }),
            None => all,
        };
        let events = rivals.map(|at| candidates.rows.event(doubtful.get(at)));
        let possible = decider.possible(evaluator.lineage(), &events, Effort::Cheap);
        let rows = bar.contenders(certain, places) + possible.iter().filter(|&&it| it != Some(false)).count();
        (rows > places).then_some(LimitInDoubt { places, rows })
    })
}
