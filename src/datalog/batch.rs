//! Cuts a large join into batches. A closure looks at far more pairs than it has rows, and need never hold
//! them all.

use foldhash::HashMap;

use super::frame::digest;
use super::join::LOOKS_PER_ROW;
use super::order::{JoinPair, PartialRule, Partner};
use super::store::StoredPredicate;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::Rows;
use crate::tuning::Threshold;

/// The rows of the join's table, in stretches that each find about one batch of pairs. It is `None` if the
/// whole join is no larger.
pub fn batches(
    partial: &PartialRule,
    pair: JoinPair,
    store: &mut [StoredPredicate],
    budget: &Budget,
) -> Result<Option<Vec<Rows>>> {
    let batch_size = Threshold::JoinBatch.get();
    let table = &partial.tables[pair.table].frame;
    let partner = partial.frame_of(pair.partner);
    if table.len().saturating_mul(partner.len()) <= batch_size || table.growth(partner) == 0 {
        return Ok(None);
    }
    let partner_rows = match pair.partner {
        Partner::Table(_) => Rows::all(partner.len()),
        Partner::Stored(at) => {
            let stored = &partial.stored[at];
            // A scan, or a lookup by row number, gives no more rows than there are.
            if stored.scan_conditions.is_some() || stored.literal.row.is_some_and(|row| table.binds(row)) {
                return Ok(None);
            }
            store[stored.literal.pred.0].matching(stored.literal, stored.window)
        }
    };
    let shared = table.shared_vars(partner);
    let [table_key, partner_key] = [table, partner].map(|frame| frame.columns(&shared).columns);
    let mut partners_by_key: HashMap<u32, usize> = HashMap::default();
    for row in partner_rows.iter() {
        *partners_by_key.entry(digest(&partner_key, row)).or_default() += 1;
    }

    let mut batches = Vec::new();
    let mut all_pairs = 0;
    let mut start = 0;
    let mut pairs_before_start = 0;
    for row in 0..table.len() {
        all_pairs += partners_by_key.get(&digest(&table_key, row)).unwrap_or(&0);
        if all_pairs - pairs_before_start > batch_size || row + 1 == table.len() {
            batches.push(Rows::Range(start..row + 1));
            start = row + 1;
            pairs_before_start = all_pairs;
        }
    }
    budget.admit_times(LOOKS_PER_ROW, all_pairs, "a join")?;
    Ok((batches.len() > 1).then_some(batches))
}
