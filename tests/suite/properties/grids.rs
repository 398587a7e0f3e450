//! JDs on grids with full lines.

use super::{check_case, derived};
use crate::random::Family;
use crate::trials::{Knob, for_trials_also_moving};

const WITH_SHORT_LINES: &[&[Knob]] = &[&["long-line"]];

#[test]
fn full_lines_change_no_result() {
    for_trials_also_moving(WITH_SHORT_LINES, 30, |trial| {
        check_case(trial, &[Family::Grids], derived::verify_every_command)
    });
}
