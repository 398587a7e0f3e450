//! Answers a query in four stages: evaluate it, decide its candidates, compute its aggregates, and sort.

use std::time::Instant;

use super::Context;
use super::aggregate::Evaluator;
use super::candidates::Candidates;
use super::cells::{Cells, alike, arrange};
use super::decide::{Decider, Effort};
use super::decided::{Decided, Doubt, Want};
use super::limit::{self, LimitInDoubt};
use super::lineage::Lineage;
use super::shares::{self, ShownRows, Uncounted};
use crate::datalog::Event;
use crate::error::Result;
use crate::program::Query;
use crate::table::{Grouping, Lists, Rows};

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

/// The answer to a query with output variables.
#[derive(Default)]
pub struct Listing {
    /// The cells of each of the answer's [columns](super::AnswerColumn).
    pub cells: Vec<Cells>,
    pub len: usize,
    /// For possible answers, which of them are certain.
    pub certain: Option<Vec<bool>>,
    /// The candidates left out because the time ran out.
    pub undecided: usize,
    /// The rows that have outer bounds in place of a range, or of what they are ordered by.
    pub bounded: usize,
    /// How many answers are possible and not certain, if that was asked and is known.
    pub only_possible: Option<usize>,
    /// Whether some row is not certain, or some range has two ends.
    pub has_doubt: bool,
    /// Present if most of the rows are not certain.
    pub doubt: Option<Doubt>,
    /// How many given rows show a tied cell, if their versions were too many to count the possible answers.
    pub tied_rows: usize,
    /// Whether some rows are only possible, and an aggregate of a subquery or a view varies between repairs.
    pub has_varying_aggregate: bool,
    pub limit_in_doubt: Option<LimitInDoubt>,
    pub uncounted: Uncounted,
}

/// The answers of a query before they are sorted.
#[derive(Clone, Copy)]
pub(super) struct Evaluated<'a> {
    pub candidates: &'a Candidates,
    pub decided: &'a Decided,
    /// For the rows that `decided` lists, the outputs and then the columns that the query only orders by.
    pub cells: &'a [Cells],
}

/// The verdict on a query without outputs. It has no rows, but for one with its share if that is wanted.
pub fn verdict(query: &Query, want: Want, context: Context) -> Result<(Verdict, Listing)> {
    let mut evaluator = Evaluator::new(Lineage::new(context.space).over(context.tables), context);
    let event = evaluator.evaluate(query)?.as_event();
    Ok(verdict_of(event, query, want, evaluator.lineage(), context))
}

/// `event` is the lineage of the query.
pub(super) fn verdict_of(
    event: Event,
    query: &Query,
    want: Want,
    lineage: &Lineage,
    context: Context,
) -> (Verdict, Listing) {
    let decide = || Decider::new(query, context).possible(lineage, &[event, !event], Effort::Full);
    let verdict = match context.stats.time("decide", decide)[..] {
        [Some(false), _] => Verdict::False,
        [_, Some(false)] => Verdict::True,
        [Some(true), Some(true)] => Verdict::Unknown,
        _ => Verdict::Undecided,
    };
    let mut listing = Listing { undecided: usize::from(verdict == Verdict::Undecided), ..Listing::default() };
    if want == Want::Shares {
        let event = match verdict {
            Verdict::True => Event::TRUE,
            Verdict::False => Event::FALSE,
            Verdict::Unknown | Verdict::Undecided => event,
        };
        let count = || shares::of_event(event, lineage, context);
        let (share, uncounted) = context.stats.time("count shares", count);
        listing = Listing { cells: vec![share], len: 1, uncounted, ..listing };
    }
    (verdict, listing)
}

pub fn list(query: &Query, want: Want, context: Context) -> Result<Listing> {
    let evaluator = Evaluator::new(Lineage::new(context.space).over(context.tables), context);
    list_and(query, want, evaluator, context, |_, _| Ok(())).map(|(listing, ())| listing)
}

/// Lists the answers, and does some more work with their lineages.
pub(super) fn list_and<'a, T>(
    query: &Query,
    want: Want,
    mut evaluator: Evaluator<'a>,
    context: Context<'a>,
    work: impl FnOnce(Evaluated, &mut Evaluator) -> Result<T>,
) -> Result<(Listing, T)> {
    let start = Instant::now();
    let Context { database, stats, .. } = context;
    let decider = Decider::new(query, context);
    let candidates = Candidates::of(query, &mut evaluator)?;
    let decided = stats
        .time("decide", || Decided::of(query, want, &candidates.rows, evaluator.lineage(), &decider, start));
    let mut compute_cells =
        || candidates.cells(query, &decided.rows, |row| decided.is_certain(row), &mut evaluator, &decider);
    let is_aggregated = query.has_aggregates() || query.has_ranges();
    let cells = if is_aggregated { stats.time("aggregate", compute_cells)? } else { compute_cells()? };
    let leading = stats.time("sort", || arrange(query, &cells, decided.rows.len(), database.pool));
    let (mut listing, order) =
        stats.time("sort", || listing_of_window(query, want, &cells, &leading, &decided));
    if want == Want::Shares {
        let members = members(&order, &decided.rows, alike(query, &cells, decided.rows.len()));
        let shown = ShownRows { candidates: &candidates, decided: &decided, members };
        let count = || shares::of_rows(query, &listing.cells, &shown, &mut evaluator, context);
        (listing.cells, listing.uncounted) = stats.time("count shares", count)?;
    }

    if context.tables.left_out > 0 {
        let tied_rows = context.tables.left_out;
        listing = Listing { tied_rows, has_doubt: true, only_possible: None, doubt: None, ..listing };
    }
    listing.has_varying_aggregate =
        evaluator.has_varied && decided.has_doubtful() && database.program.has_inner_aggregates(query);
    let outcome =
        work(Evaluated { candidates: &candidates, decided: &decided, cells: &cells }, &mut evaluator)?;
    if query.cuts_its_order() && listing.undecided == 0 {
        let budget = context.budget.for_note(start);
        let evaluator = evaluator.within(&budget);
        let context = Context { budget: &budget, ..context };
        let judge = || limit::judge(query, &candidates, &cells, &leading, &decided, evaluator, context);
        listing.limit_in_doubt = stats.time("judge the limit", judge);
    }
    Ok((listing, outcome))
}

/// For each row that is shown, the candidates that it stands for. `order` has their places among the `listed` ones.
fn members(order: &Rows, listed: &Rows, alike: Option<Grouping>) -> Lists<u32> {
    let candidate = |at: usize| listed.get(at) as u32;
    let alike = alike.map(|alike| (alike.members(), alike.ids));
    let mut members = Lists::default();
    for at in order.iter() {
        match &alike {
            Some((groups, ids)) => {
                members.push(groups[ids[at] as usize].iter().map(|&at| candidate(at as usize)))
            }
            None => members.push([candidate(at)]),
        };
    }
    members
}

/// The rows of the query's window, and their places among the listed rows. `leading` has those in their order, up to the
/// end of the window.
fn listing_of_window(
    query: &Query,
    want: Want,
    cells: &[Cells],
    leading: &Rows,
    decided: &Decided,
) -> (Listing, Rows) {
    let rows = &decided.rows;
    let mut undecided = decided.undecided;
    let ranges: Vec<&Cells> = cells.iter().filter(|cells| matches!(cells, Cells::Range(_))).collect();
    let bounded = (0..rows.len()).filter(|&row| ranges.iter().any(|cells| !cells.ends(row).is_exact)).count();
    let mut order = match query.window.start {
        0 => leading.clone(),
        start => Rows::Listed(leading.iter().skip(start).map(|row| row as u32).collect()),
    };
    // Bounds do not prove which rows lie in a window.
    if bounded > 0 && query.window != (0..usize::MAX) && (query.window.start > 0 || order.len() < rows.len())
    {
        order = Rows::all(0);
        undecided = rows.len();
    }
    let certain = want.lists_possible().then(|| {
        let is_certain = decided.certainty(alike(query, cells, rows.len()).as_ref());
        order.map(|at| is_certain[at])
    });
    let is_wide = |cells: &Cells| (0..rows.len()).any(|row| cells.ends(row).low != cells.ends(row).high);
    let listing = Listing {
        cells: cells[..query.outputs.len()].iter().map(|cells| cells.gather(&order)).collect(),
        len: order.len(),
        certain,
        undecided,
        bounded: bounded.min(order.len()),
        only_possible: decided.only_possible,
        has_doubt: decided.has_doubtful() || ranges.iter().any(|cells| is_wide(cells)),
        doubt: decided.doubt,
        tied_rows: 0,
        has_varying_aggregate: false,
        limit_in_doubt: None,
        uncounted: Uncounted::default(),
    };
    (listing, order)
}
