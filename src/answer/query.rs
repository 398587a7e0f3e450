//! Answering a query: evaluate, decide, aggregate, sort.

use super::Context;
use super::aggregate::Evaluator;
use super::candidates::Candidates;
use super::cells::{Cells, arrange};
use super::decide::{Decider, Effort};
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
    let (mut evaluator, decider) =
        (Evaluator::new(Lineage::new(context.space), context), Decider::new(query, context));
    let candidates = Candidates::of(query, &mut evaluator)?;
    let decided =
        context.stats.time("decide", || decide(query, want, &candidates.rows, evaluator.lineage(), &decider));
    let is_certain = |row: usize| decided.refuted[row] == Some(false);
    let mut cells = || candidates.cells(query, &decided.rows, is_certain, &mut evaluator, &decider);
    let cells = if query.has_aggregates() { context.stats.time("aggregate", cells)? } else { cells()? };
    Ok(context.stats.time("sort", || sort(query, want, &cells, decided, context)))
}

struct Decided {
    /// The candidates to list.
    rows: Rows,
    /// For each candidate, whether some repair lacks it.
    refuted: Vec<Option<bool>>,
    undecided: usize,
    only_possible: Option<usize>,
    doubt: Option<Doubt>,
}

fn decide(query: &Query, want: Want, candidates: &Bindings, lineage: &Lineage, decider: &Decider) -> Decided {
    decider.context.stats.count("candidate answers", candidates.len());
    let all = Rows::all(candidates.len());
    let refuted = decider.possible(lineage, &all.map(|row| !candidates.event(row)), Effort::Full);
    let doubted = |row: usize| if refuted[row] == Some(true) { candidates.event(row) } else { Event::FALSE };
    let count = |found: &[Option<bool>], value| found.iter().filter(|&&found| found == value).count();
    let (certain, open) = (count(&refuted, Some(false)), count(&refuted, None));
    let others = match want {
        Want::Certain if count(&refuted, Some(true)) <= certain + open => Vec::new(),
        Want::Certain | Want::CertainAndCount => decider.possible(lineage, &all.map(doubted), Effort::Cheap),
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
    Decided { rows, refuted, undecided, only_possible: only_possible.flatten(), doubt }
}

fn sort(query: &Query, want: Want, cells: &[Cells], decided: Decided, context: Context) -> Listing {
    let Decided { rows, refuted, mut undecided, only_possible, doubt } = decided;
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
    let certain = (want == Want::Possible).then(|| order.map(|at| refuted[rows.get(at)] == Some(false)));
    let cells = cells[..query.outputs.len()].iter().map(|cells| cells.gather(&order)).collect();
    Listing {
        cells,
        len: order.len(),
        certain,
        undecided,
        bounded: bounded.min(order.len()),
        only_possible,
        doubt,
    }
}
