//! The pages of `check`, `repair` and `review`. Each is one HTML file that fetches nothing.
//!
//! The top of a page is markup. Its conflicts and changes are JSON, of which the scripts draw a part at a time,
//! always as text. Only so many are included, and the page says how many are not.

mod changes;
mod conflicts;
mod deletions;
mod excerpt;
mod options;
mod overlaps;
mod report;
mod review;
mod rows;
mod shell;

pub use report::{Subject, page};
pub use review::{DecisionsFile, review_page};
