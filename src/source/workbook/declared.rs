//! The cells of a sheet whose value depends on the declaration: an integer that is shown with zeros in front, where
//! the column is `text`, and a count of days from 1904, where the column is `date`.

use std::borrow::Cow;

use foldhash::HashMap;

use super::flaws::CellFlaw;
use super::values;
use crate::error::Result;
use crate::source::lines::{excerpt, on_line};
use crate::source::pick::{self, Pick};
use crate::source::records::{RawCell, Sink};
use crate::source::{Need, Reading};
use crate::table::Type;

/// How many days later the count from 1904 starts.
const DAYS_TO_1904: f64 = 1462.0;

/// Passes rows on to another sink, with such cells replaced. It fails on a flaw in a column that is used.
pub struct DeclaredSink<'a> {
    sink: &'a mut dyn Sink,
    reading: &'a Reading<'a>,
    /// The columns in which a cell may still need replacing or a note.
    watched: Vec<Pick>,
    /// How the padded integers are shown, by their line and their position in the row.
    padded_integers: HashMap<(usize, usize), String>,
    /// The flaws, whose columns are positions in the rows.
    flaws: Vec<CellFlaw>,
    counts_from_1904: bool,
}

impl<'a> DeclaredSink<'a> {
    pub fn new(
        sink: &'a mut dyn Sink,
        reading: &'a Reading<'a>,
        flaws: Vec<CellFlaw>,
        counts_from_1904: bool,
    ) -> DeclaredSink<'a> {
        DeclaredSink {
            sink,
            reading,
            watched: Vec::new(),
            padded_integers: HashMap::default(),
            flaws,
            counts_from_1904,
        }
    }

    pub fn add_padded_integer(&mut self, line: usize, position: usize, shown: String) {
        self.padded_integers.insert((line, position), shown);
    }

    fn replacement(&self, pick: &Pick, line: usize, cell: &RawCell) -> Option<RawCell<'static>> {
        match (pick.declared?, cell) {
            (Type::Text, _) => {
                Some(RawCell::Plain(self.padded_integers.get(&(line, pick.position))?.clone().into()))
            }
            (Type::Date, &RawCell::Integer(days)) if self.counts_from_1904 => {
                Some(values::number(days as f64 + DAYS_TO_1904))
            }
            (Type::Date, RawCell::Number(days)) if self.counts_from_1904 => {
                Some(values::number(days.parse().unwrap_or(f64::NAN) + DAYS_TO_1904))
            }
            _ => None,
        }
    }

    /// A note if the cell of an undeclared column is an integer that loses its zeros.
    fn lost_zeros_note(&self, pick: &Pick, line: usize) -> Option<String> {
        if pick.declared.is_some() || pick.need == Need::Nothing {
            return None;
        }
        let code = excerpt(self.padded_integers.get(&(line, pick.position))?);
        let declaration = self.reading.options.declaring(&pick.name, Type::Text);
        let what = format!("the cell that shows {code} is read without its zeros; {declaration} keeps them");
        Some(on_line(self.reading.shown, line, what).message)
    }
}

impl Sink for DeclaredSink<'_> {
    fn note(&mut self, topic: &'static str, note: Option<String>) {
        self.sink.note(topic, note);
    }

    fn begins_on(&mut self, line: usize) {
        self.flaws.retain(|flaw| flaw.line >= line);
    }

    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>> {
        let needed = self.sink.start(headings)?;
        let picks = self.picks();
        let used = pick::used(&needed, &picks);
        self.flaws.retain(|flaw| used.get(flaw.column) == Some(&true));
        let problem = |flaw: &CellFlaw| flaw.problem(self.counts_from_1904, self.reading.shown);
        if let Some(fatal) = self.flaws.iter().find(|flaw| flaw.is_fatal()) {
            return Err(problem(fatal).into());
        }
        self.sink.note("dayless", self.flaws.first().map(|flaw| problem(flaw).message));
        if self.counts_from_1904 || !self.padded_integers.is_empty() {
            self.watched = picks;
        }
        Ok(needed)
    }

    fn picks(&self) -> Vec<Pick> {
        self.sink.picks()
    }

    fn row(&mut self, line: usize, cells: &[RawCell]) -> Result<()> {
        let mut cells = Cow::from(cells);
        let mut noted = Vec::new();
        for pick in &self.watched {
            if let Some(cell) = cells.get(pick.position).and_then(|cell| self.replacement(pick, line, cell)) {
                cells.to_mut()[pick.position] = cell;
            } else if let Some(note) = self.lost_zeros_note(pick, line) {
                self.sink.note("padded", Some(note));
                noted.push(pick.position);
            }
        }
        // A column gets one note.
        self.watched.retain(|pick| !noted.contains(&pick.position));
        self.sink.row(line, &cells)
    }
}
