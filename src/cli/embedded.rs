//! What the commands print, as strings for a host language to show. Text for people is cut as on a terminal.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use clap::ValueEnum;

use super::args::{Format, Topic};
use super::commands::Shell;
pub use super::html::{Subject, page};
use super::out::Out;
pub use super::rows::{footer, rounded, word};
pub use super::table::{Entry, Look};
use super::{Failure, dot};
use crate::error::{Problem, Result};
use crate::session::{CellRepair, Explanation, Judgement, KeyedRows, Repair, Session, Summary};

const WIDTH: usize = 120;

#[derive(Clone, Default)]
struct Buffer(Rc<RefCell<Vec<u8>>>);

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Buffer {
    /// Once the output that wrote to it is dropped.
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.take()).trim_end_matches('\n').into()
    }
}

fn printed(format: Format, print: impl FnOnce(&mut Out) -> io::Result<()>) -> String {
    let buffer = Buffer::default();
    // Writing to memory cannot fail.
    _ = print(&mut Out::page(buffer.clone(), format, Some(WIDTH)));
    buffer.text()
}

/// For people, and then as JSON.
fn both(print: impl Fn(&mut Out) -> io::Result<()>) -> (String, String) {
    (printed(Format::Table, &print), printed(Format::Json, &print))
}

pub fn table(titles: &[&str], len: usize, row: impl Fn(usize) -> Vec<Entry>, footer: &str) -> String {
    printed(Format::Table, |out| out.table(titles, len, row, footer))
}

pub fn summary(summary: &Summary, keys: &KeyedRows) -> (String, String) {
    both(|out| out.summary(summary, keys))
}

pub fn explanation(explanation: &Explanation) -> (String, String) {
    both(|out| out.explanation(explanation))
}

pub fn judgement(judgement: &Judgement) -> (String, String) {
    both(|out| out.judgement(judgement))
}

pub fn repair(repair: &Repair) -> String {
    printed(Format::Table, |out| out.repair(repair, None))
}

pub fn cell_repair(repair: &CellRepair) -> String {
    printed(Format::Table, |out| out.cell_repair(repair))
}

pub fn show(session: Session, topic: &str, fact: Option<&str>) -> Result<String> {
    let known = Vec::from_iter(Topic::value_variants().iter().filter_map(Topic::to_possible_value));
    let unknown = |_| {
        Problem::new("usage", format!("there is no topic `{topic}`"))
            .near(topic, known.iter().map(|it| it.get_name()))
    };
    let (topic, buffer) = (Topic::from_str(topic, true).map_err(unknown)?, Buffer::default());
    let out = Out::page(buffer.clone(), Format::Table, None);
    let outcome = Shell { session, out, report: None, shows_stats: false }.show(topic, fact, dot::DEPTH);
    if let Err(Failure::Refused(error)) = outcome { Err(error) } else { Ok(buffer.text()) }
}
