//! The properties reach every knob but those of SQL and of the engines.

use super::{
    answers, cell_repairs, cells, check_case, closures, columns, derived, foreign_keys, ground_queries,
    identities, mending, preferences, repairs, reviews, updates,
};
use crate::random::{FAMILIES, Family};
use crate::trials::{Prover, assert_each_knob_is_reached};

#[test]
fn each_knob_is_reached() {
    assert_each_knob_is_reached(
        Prover::Suite,
        &[
            |trial| check_case(trial, &FAMILIES, answers::verify_first_order_queries),
            |trial| check_case(trial, &FAMILIES, answers::verify_aggregates),
            |trial| check_case(trial, &FAMILIES, answers::verify_recursive_views),
            |trial| check_case(trial, &FAMILIES, ground_queries::verify_barely_impossible_conjunctions),
            |trial| check_case(trial, &FAMILIES, mending::verify_consistent_and_minimal),
            |trial| check_case(trial, &FAMILIES, repairs::verify_changing_facts),
            |trial| check_case(trial, &[Family::References], foreign_keys::verify_repairs_and_sums),
            |trial| check_case(trial, &[Family::RankedGroups], preferences::verify_selection),
            |trial| check_case(trial, &[Family::Joins], |case| case.verify_repairs()),
            |trial| check_case(trial, &[Family::Grids], |case| case.verify_repairs()),
            |trial| check_case(trial, &[Family::Closures], closures::verify_building_and_checking),
            |trial| derived::check_with_policies(trial, |case| case.verify_repairs()),
            |trial| cell_repairs::check(trial, cell_repairs::verify_repairs),
            |trial| cell_repairs::check(trial, |case, _| answers::verify_aggregates(case)),
            |trial| check_case(trial, &FAMILIES, reviews::verify_options),
            identities::check_bookings,
            |trial| _ = cells::check_own_codes(trial),
            |trial| _ = columns::check_unread_columns(trial),
            |trial| _ = updates::check_updates(trial),
            |trial| _ = super::parquet::check_reading_as_codes(trial),
        ],
    );
}
