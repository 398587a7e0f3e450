//! Making a review: finding the conflicts, and presenting the first of them.

use std::sync::Arc;

use super::changes::Drafter;
use super::outvoted::won_votes;
use super::present::Presenter;
use super::{Conflict, Review, ReviewedQuery, Total};
use crate::answer::review::{self, Reviewed, Weighed};
use crate::answer::{Context, Want};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Query;
use crate::session::dataset::WholeDatabase;
use crate::session::{Answer, Question, Session, Value};
use crate::table::{Datum, Number};

/// Without a limit, this many conflicts are listed for a query, and this many of the weakest votes without one.
const LISTED: usize = 10;

impl Session {
    /// The conflicts that the answer to a query depends on or, without one, all that are open.
    ///
    /// Without a limit it gives the ten weightiest for a query, and otherwise all.
    pub fn review(&self, query: Option<&str>, limit: Option<usize>) -> Result<Review> {
        let question = query.map(|text| Question::Text(text.into()));
        self.with_all_rows(|database, budget| database.review(question.as_ref(), limit, budget))
    }

    /// As [`Session::review`], for one SQL `select`.
    pub fn review_sql(&self, text: &str, limit: Option<usize>) -> Result<Review> {
        self.with_all_rows(|database, budget| database.review(Some(&Question::sql(text)), limit, budget))
    }
}

impl WholeDatabase {
    pub fn review(
        &self,
        question: Option<&Question>,
        limit: Option<usize>,
        budget: &Budget,
    ) -> Result<Review> {
        match question {
            Some(question) => {
                self.review_answer(self.check_question(question)?, limit.unwrap_or(LISTED), budget)
            }
            None => self.review_all(limit, budget),
        }
    }

    /// The open conflicts, and then the votes that have edited cells.
    fn review_all(&self, limit: Option<usize>, budget: &Budget) -> Result<Review> {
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

        let weights = self.store().rows_per_fact();
        let drafter = Drafter::new(self.program(), &self.pool, space, &weights);
        let mut presenter = Presenter::new(self, analysis, &weights, budget);
        let drafts =
            open.iter().map(|conflict| drafter.draft(conflict)).chain(won.iter().map(|vote| vote.draft()));
        let listed = drafts.take(limit.unwrap_or(open.len() + LISTED));
        let present = || listed.map(|draft| presenter.conflict(draft, |_| Vec::new())).collect();
        let conflicts: Vec<Conflict> = self.stats.time::<Result<_>>("write the options", present)?;
        let more = open.len() + won.len() - conflicts.len();
        Ok(Review { conflicts, more, question: None, program: Arc::clone(&self.catalog.program) })
    }

    fn review_answer(&self, query: Query, limit: usize, budget: &Budget) -> Result<Review> {
        self.note_near_types(&query);
        self.note_remarks(&query.remarks);
        let analysis = self.analysis(budget)?;
        let Reviewed { verdict, listing, conflicts: weighed, swings } =
            self.in_context(&query, Want::Possible, budget, |context| {
                self.note_rows_lost_to_fd(&query, context.space);
                review::review(&query, limit, context).map_err(|error| error.at(&query.span, "in this query"))
            })?;
        let has_swings = swings.is_some();
        let weight =
            |own: &Weighed| if has_swings { own.swing.clone() } else { Number::from(own.answers as i64) };

        let weights = self.store().rows_per_fact();
        let drafter = Drafter::new(self.program(), &self.pool, &analysis.space, &weights);
        let mut presenter = Presenter::new(self, analysis, &weights, budget);
        let present = |own: &Weighed| {
            let narrowings = |way: usize| own.narrowings(way).collect();
            Ok(Conflict {
                swing: has_swings.then(|| Value::from(Datum::Number(own.swing.clone()))),
                is_exact: own.is_exact,
                answers: own.answers,
                weight: weight(own),
                ..presenter.conflict(drafter.draft(&own.conflict), narrowings)?
            })
        };
        let present_listed = || weighed.iter().take(limit).map(present).collect();
        let conflicts: Vec<Conflict> = self.stats.time::<Result<_>>("write the options", present_listed)?;

        if listing.bounded > 0 || listing.undecided > 0 {
            self.note("some ranges are hard to find, so the review works with bounds on them; `query` finds their ends".into());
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
        Ok(Review { conflicts, more, question: Some(question), program: Arc::clone(&self.catalog.program) })
    }
}
