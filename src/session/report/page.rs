//! Results as strings, for a host language to show. Text for people is cut as on a terminal.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use super::out::{Format, Medium, Out};
use crate::hint::Wording;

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

/// What `print` writes for people, cut to the page.
pub fn text(wording: Wording, print: impl FnOnce(&mut Out) -> io::Result<()>) -> String {
    printed(Medium::Page(WIDTH), Format::Table, wording, print)
}

/// What `print` writes for people, with nothing cut.
pub fn whole_text(wording: Wording, print: impl FnOnce(&mut Out) -> io::Result<()>) -> String {
    printed(Medium::File, Format::Table, wording, print)
}

/// What `print` writes as JSON.
pub fn json(wording: Wording, print: impl FnOnce(&mut Out) -> io::Result<()>) -> String {
    printed(Medium::File, Format::Json, wording, print)
}

fn printed(
    medium: Medium,
    format: Format,
    wording: Wording,
    print: impl FnOnce(&mut Out) -> io::Result<()>,
) -> String {
    let buffer = Buffer::default();
    let mut out = Out::new(Box::new(buffer.clone()), medium, format, wording);
    // Writing to memory cannot fail.
    _ = print(&mut out).and_then(|()| out.flush());
    String::from_utf8_lossy(&buffer.0.take()).trim_end_matches('\n').into()
}
