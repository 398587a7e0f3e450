//! The command `suggest`.

use super::args::SuggestOptions;
use super::commands::Shell;
use super::{Outcome, Status};

impl Shell {
    pub fn suggest(&mut self, _: &SuggestOptions) -> Outcome {
        Ok(Status::Done)
    }
}
