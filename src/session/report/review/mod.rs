//! A review, in each format.

mod json;
mod records;
mod text;
mod words;

use std::io;

use super::json::Object;
use super::out::{Format, Out};
use crate::session::{ResultTable, Review};

impl Out {
    pub fn review(&mut self, review: &Review) -> io::Result<()> {
        match self.format {
            Format::Table => self.review_as_text(review),
            Format::Csv => self.records(&ResultTable::of_review(review)),
            Format::Json => {
                let conflicts = json::conflicts(review);
                self.bytes(&Object(&[("conflicts", &conflicts), ("more", &review.more)]).line())
            }
        }
    }
}
