//! The flags of `suggest`.

use clap::Args;

#[derive(Args, Default)]
pub struct SuggestOptions {}
