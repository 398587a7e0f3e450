//! Certain and possible answers. A query is evaluated once, over every fact that may exist, and each
//! candidate answer gets a lineage; what is left is to decide whether some repair makes that false.

mod aggregate;
mod decide;
mod evaluate;
mod explain;
mod extremes;
mod lineage;
mod sample;
mod search;
mod solve;
mod sums;
mod supports;
mod walk;

pub use evaluate::Lookups;
pub use explain::explain;
pub use supports::{Block, Supports};

use std::sync::Arc;

use crate::budget::Budget;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{Class, Output, Query};
use crate::repair::Space;
use crate::stats::Stats;
use crate::table::{Column, Pool, Rows, Table, Value, sort};
use decide::{Decider, Effort};
use evaluate::Evaluator;
use lineage::{Event, Lineage};

/// What a query is asked of.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub database: Database<'a>,
    /// For each relation, how many rows each given fact counts as in SQL, unless all count as one.
    pub weights: &'a [Option<Column>],
    pub space: &'a Space,
    pub lookups: &'a Lookups,
    pub budget: &'a Budget,
    pub stats: &'a Stats,
}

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

/// One column of answers. An aggregate has its lowest and its highest values.
#[derive(Clone)]
pub enum Cells {
    Plain(Column),
    Range(Column, Column),
}

#[derive(Default)]
pub struct Listing {
    pub cells: Vec<Cells>,
    pub len: usize,
    /// For possible answers, which of them are certain.
    pub certain: Option<Vec<bool>>,
    /// The candidates left out because the time ran out.
    pub undecided: usize,
    pub only_possible: Option<usize>,
}

pub fn verdict(query: &Query, context: Context) -> Result<Verdict> {
    let mut lineage = Lineage::new(context.space);
    let event =
        context.stats.time("evaluate", || Evaluator::new(context, &mut lineage).closed(&query.body))?;
    let found = context
        .stats
        .time("decide", || decider(query, context).possible(&lineage, &[event, !event], Effort::Full));
    Ok(match found[..] {
        [Some(false), _] => Verdict::False,
        [_, Some(false)] => Verdict::True,
        [Some(true), Some(true)] => Verdict::Unknown,
        _ => Verdict::Undecided,
    })
}

fn decider<'a>(query: &Query, context: Context<'a>) -> Decider<'a> {
    let program = context.database.program;
    Decider::new(
        context,
        program.dependencies.class <= Class::Acyclic && query.is_quantifier_free(&program.schema),
    )
}

pub fn list(query: &Query, want: Want, context: Context) -> Result<Listing> {
    let Context { stats, database, .. } = context;
    let (mut lineage, decider) = (Lineage::new(context.space), decider(query, context));
    let bindings = stats.time("evaluate", || Evaluator::new(context, &mut lineage).open(&query.body))?;
    let groups = query
        .has_aggregates()
        .then(|| aggregate::Groups::of(query, &database.program.schema, &bindings, &mut lineage));
    let candidates = groups.as_ref().map_or(&bindings, |groups| &groups.keys);
    stats.count("candidate answers", candidates.events.len());

    let refuted = stats.time("decide", || {
        decider.possible(
            &lineage,
            &candidates.events.iter().map(|&event| !event).collect::<Vec<_>>(),
            Effort::Full,
        )
    });
    let possible = |effort| {
        let doubted = |(&event, &refuted)| if refuted == Some(true) { event } else { Event::FALSE };
        stats.time("decide", || {
            decider.possible(
                &lineage,
                &candidates.events.iter().zip(&refuted).map(doubted).collect::<Vec<_>>(),
                effort,
            )
        })
    };
    let others = match want {
        Want::Certain => Vec::new(),
        Want::CertainAndCount => possible(Effort::Cheap),
        Want::Possible => possible(Effort::Full),
    };
    let is_listed = |row: usize| match refuted[row] {
        Some(true) if want == Want::Possible => others[row],
        refuted => refuted.map(|refuted| !refuted),
    };
    let undecided = (0..refuted.len()).filter(|&row| is_listed(row).is_none()).count();
    // An undecided answer may belong inside a window, and so none of the window is proved.
    let is_shown = undecided == 0 || query.window == (0..usize::MAX);
    let rows = Rows::all(refuted.len()).retain(|row| is_shown && is_listed(row) == Some(true));
    let only_possible = (want == Want::CertainAndCount)
        .then(|| others.iter().map(|found| found.map(usize::from)).sum())
        .flatten();

    let cells = query.outputs.iter().map(|output| match (*output, &groups) {
        (Output::Aggregate(function, argument), Some(groups)) => stats
            .time("aggregate", || groups.ranges(function, argument, &rows, &refuted, &mut lineage, &decider)),
        (Output::Plain(var), _) => Ok(Cells::Plain(rows.gather(candidates.frame.column(var)))),
        (Output::Aggregate(..), None) => unreachable!("a query with an aggregate has groups"),
    });
    let cells: Vec<Cells> = cells.collect::<Result<_>>()?;
    let order = stats.time("sort", || arrange(query, &cells, rows.len(), database.pool));
    Ok(Listing {
        cells: cells.iter().map(|cells| cells.gather(&order)).collect(),
        len: order.len(),
        certain: (want == Want::Possible).then(|| order.map(|at| refuted[rows.get(at)] == Some(false))),
        undecided,
        only_possible,
    })
}

impl Cells {
    fn gather(&self, rows: &Rows) -> Cells {
        match self {
            Cells::Plain(column) => Cells::Plain(rows.gather(column)),
            Cells::Range(low, high) => Cells::Range(rows.gather(low), rows.gather(high)),
        }
    }

    fn columns(&self) -> Vec<Column> {
        match self {
            Cells::Plain(column) => vec![column.clone()],
            Cells::Range(low, high) => vec![low.clone(), high.clone()],
        }
    }
}

/// The rows to show: by the query's own order, then by all their columns, cut to its window.
fn arrange(query: &Query, cells: &[Cells], len: usize, pool: &Pool) -> Rows {
    let mut keys: Vec<Column> = Vec::new();
    for order in &query.order {
        for ranks in cells[order.column].columns().iter().map(|column| sort::ranks(column, pool)) {
            let top = ranks.iter().filter(|rank| !rank.is_null()).max().map_or(0, |rank| rank.0);
            let place =
                |rank: &Value| Value(if order.descending { top.saturating_sub(rank.0) } else { rank.0 });
            keys.push(Arc::new(
                ranks.iter().map(|rank| Value((rank.is_null() != order.nulls_first).into())).collect(),
            ));
            keys.push(Arc::new(ranks.iter().map(place).collect()));
        }
    }
    keys.extend(cells.iter().flat_map(Cells::columns));
    let order = sort::ordered(&Table { columns: keys, len }, pool);
    if query.window == (0..usize::MAX) {
        return order;
    }
    Rows::Listed(order.iter().take(query.window.end).skip(query.window.start).map(|row| row as u32).collect())
}
