//! The updates of an explanation, in each format.

use std::io;

use super::json::{Json, Object, spelt};
use super::out::{Out, Style};
use super::{counted, printable};
use crate::{AppliedUpdate, UpdatedCell};

/// As in `city: "LENZ" → "lens"`.
pub fn cell_change(UpdatedCell { column, from, to, .. }: &UpdatedCell) -> String {
    format!("{column}: {} → {}", spelt(from), spelt(to))
}

impl Out {
    /// Writes the first `most` updates, each with at most as many of its cells.
    pub fn updates(&mut self, updates: &[AppliedUpdate], most: usize) -> io::Result<()> {
        for AppliedUpdate { statement, source, rows, cells } in updates.iter().take(most) {
            let title = self.paint(Style::Bold, &printable(statement));
            self.raw(&format!("  {title}  {}: {}", printable(source), counted(*rows, "row")))?;
            for cell in cells.iter().take(most) {
                self.line(&format!("    {}  {}", cell_change(cell), cell.source))?;
            }
            if cells.len() > most {
                self.styled(Style::Dim, &format!("    … and {}", counted(cells.len() - most, "more cell")))?;
            }
        }
        match updates.len().saturating_sub(most) {
            0 => Ok(()),
            hidden => self.styled(Style::Dim, &format!("  … and {}", counted(hidden, "more statement"))),
        }
    }
}

impl Json for AppliedUpdate {
    fn write(&self, out: &mut Vec<u8>) {
        let AppliedUpdate { statement, source, rows, cells } = self;
        Object(&[("statement", statement), ("at", source), ("rows", rows), ("cells", cells)]).write(out);
    }
}

impl Json for UpdatedCell {
    fn write(&self, out: &mut Vec<u8>) {
        let UpdatedCell { source, column, from, to } = self;
        Object(&[("at", source), ("column", column), ("from", from), ("to", to)]).write(out);
    }
}
