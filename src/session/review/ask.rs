//! Making a review: finding the conflicts, and presenting the first of them.

use std::sync::Arc;

use super::changes::Drafter;
use super::outvoted::{WonVote, won_votes};
use super::present::Presenter;
use super::{Conflict, Narrowing, Review, ReviewedQuery, Total};
use crate::answer::review::{self, OpenConflict, Reviewed, WeighedConflict};
use crate::answer::{Context, Want};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Query;
use crate::session::dataset::Dataset;
use crate::session::{Answer, Value};
use crate::table::{Datum, Number};

/// Without a limit, this many conflicts are listed for a query, and this many of the weakest votes without one.
const LISTED: usize = 10;

impl Dataset {
    /// The open conflicts, and then the votes that have edited cells. The dataset must have all its rows.
    pub(in crate::session) fn review_all(&self, limit: Option<usize>, budget: &Budget) -> Result<Review> {
        let analysis = self.analysis(budget)?;
        let space = &analysis.space;
        let context = Context {
            database: self.database(),
            space,
            tables: &analysis.tables,
            budget,
            stats: &self.stats,
        };
        let open = self.stats.time("find the conflicts", || review::open_conflicts(context))?;
        let won = space.cells.as_ref().map_or(Vec::new(), |cells| won_votes(&cells.edits));

        let limit = limit.unwrap_or(open.len() + LISTED);
        let listed_open = &open[..limit.min(open.len())];
        let listed_won = &won[..(limit - listed_open.len()).min(won.len())];
        let conflicts = self.present(listed_open, listed_won, |_, _| Vec::new(), budget)?;
        let more = open.len() + won.len() - conflicts.len();
        Ok(Review {
            conflicts,
            more,
            question: None,
            won_votes: won.len(),
            program: Arc::clone(&self.catalog.program),
        })
    }

    /// The dataset must have all the columns of any relation that it has rows of.
    pub(in crate::session) fn review_answer(
        &self,
        query: Query,
        limit: Option<usize>,
        budget: &Budget,
    ) -> Result<Review> {
        let limit = limit.unwrap_or(LISTED);
        self.note_near_types(&query);
        self.note_remarks(&query.remarks);
        let Reviewed { verdict, listing, conflicts: weighed, swings } =
            self.in_context(&query, Want::Possible, budget, |context| {
                self.note_rows_lost_to_fd(&query, context.space);
                review::review(&query, limit, context).map_err(|error| error.at(&query.span, "in this query"))
            })?;
        let has_swings = swings.is_some();
        let weight = |own: &WeighedConflict| {
            if has_swings { own.swing.clone() } else { Number::from(own.answers as i64) }
        };

        let listed = &weighed[..limit.min(weighed.len())];
        let narrowings = |at: usize, way: usize| listed[at].narrowings(way).collect();
        let mut conflicts = self.present(listed.iter().map(|own| &own.conflict), &[], narrowings, budget)?;
        for (conflict, own) in conflicts.iter_mut().zip(listed) {
            conflict.swing = has_swings.then(|| Value::from(Datum::Number(own.swing.clone())));
            conflict.is_exact = own.is_exact;
            conflict.answers = own.answers;
            conflict.weight = weight(own);
        }

        if listing.bounded > 0 || listing.undecided > 0 {
            self.note("some ranges are hard to find, so the review works with bounds on them".into());
        }
        let answer = Answer::new(&query, Want::Possible, verdict, listing, &self.pool);
        let total = |review::Total { cells, low, high, is_exact }| {
            let cells = cells.into_iter().map(|cell| Value::from(self.pool.get(cell))).collect();
            Total { cells, low, high, is_exact }
        };
        let question = ReviewedQuery {
            query,
            answer,
            swing_column: swings.as_ref().map(|swings| swings.column),
            totals: swings.map_or(Vec::new(), |swings| swings.totals.into_iter().map(total).collect()),
            weight: weighed.iter().fold(Number::from(0), |sum, own| sum.add(&weight(own))),
            is_weight_exact: has_swings && weighed.iter().all(|own| own.is_exact),
        };
        let more = weighed.len() - conflicts.len();
        Ok(Review {
            conflicts,
            more,
            question: Some(question),
            won_votes: 0,
            program: Arc::clone(&self.catalog.program),
        })
    }

    /// Some open conflicts and then some votes, as conflicts that no answer depends on. `narrowings` takes the place of
    /// one of them and the number of a way.
    fn present<'c>(
        &self,
        open: impl IntoIterator<Item = &'c OpenConflict>,
        won: &[WonVote],
        narrowings: impl Fn(usize, usize) -> Vec<Narrowing>,
        budget: &Budget,
    ) -> Result<Vec<Conflict>> {
        let analysis = self.analysis(budget)?;
        self.stats.time("write the options", || {
            let weights = self.store().rows_per_fact();
            let drafter = Drafter::new(self.program(), &self.pool, &analysis.space, &weights);
            let mut drafts = Vec::new();
            for draft in open.into_iter().map(|own| drafter.draft(own)).chain(won.iter().map(WonVote::draft))
            {
                budget.check()?;
                drafts.push(draft);
            }
            let mut presenter = Presenter::new(&drafts, self, analysis, &weights, budget);
            let drafts = drafts.into_iter().enumerate();
            drafts.map(|(at, draft)| presenter.conflict(draft, |way| narrowings(at, way))).collect()
        })
    }
}
