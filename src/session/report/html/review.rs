//! The page on which a person settles the conflicts of a review.

use crate::session::Review;

/// The file that the decisions belong in.
#[derive(Clone, Copy)]
pub struct DecisionsFile<'a> {
    /// Its path as the user gave it. The page saves under its last part.
    pub name: &'a str,
    /// What it holds already, which is nothing if it does not exist. The saved file starts with this.
    pub text: &'a str,
}

pub fn review_page(review: &Review, decisions: Option<DecisionsFile>) -> String {
    unimplemented!("{} {:?}", review.more, decisions.map(|file| (file.name, file.text)))
}
