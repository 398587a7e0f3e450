//! JDs on grids with full lines.

use super::{derived, for_cases};
use crate::random::Family;

#[test]
fn every_command_on_a_grid() {
    for_cases(&[Family::Grids], 30, derived::verify_every_command);
}
