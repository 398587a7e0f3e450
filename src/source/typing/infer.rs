//! Choosing each column's type and notation from all of its cells.
//!
//! Where two notations fit a column and give it different values, the other columns decide, and if
//! they do not, the file is refused. A column that is not needed advises, but never stops a load.

use super::draft::{Draft, DraftColumn, Witness};
use super::part::Part;
use crate::error::Result;
use crate::source::lines::excerpt;
use crate::source::notation::{Mark, Notation, dates, numbers};
use crate::source::{Need, Reading};
use crate::syntax::list;
use crate::table::{Date, Type};

#[derive(Default)]
pub struct Choice {
    /// `None` for a column that has neither a declared type nor a value.
    pub notation: Option<Notation>,
    pub evidence: Option<String>,
    pub note: Option<String>,
}

impl Choice {
    fn of(notation: &Notation) -> Choice {
        Choice { notation: Some(notation.clone()), ..Choice::default() }
    }
}

/// What one column says by itself.
enum Finding {
    Empty,
    /// Text, because of this cell.
    Text(Witness),
    /// The notation is as good as any other, or was given.
    Plain(Notation),
    /// No other notation fits, which speaks for the rest of the file.
    Shown(Notation),
    /// Both fit, and they disagree about this cell.
    Either([Notation; 2], Witness),
}

/// `semicolons` says that they are the delimiter, as is usual where the decimal mark is a comma.
/// It gives `None` if the columns that have not been split are needed to decide.
pub fn choose(draft: &Draft, semicolons: bool, reading: &Reading) -> Result<Option<Vec<Choice>>> {
    let examine =
        |column| reading.budget.check().map(|()| Examiner { column, semicolons, reading }.examine());
    let findings: Vec<Finding> = draft.columns.iter().map(examine).collect::<Result<_>>()?;
    let chooser = Chooser { draft, findings: &findings, semicolons, reading };
    let needed = || chooser.columns().filter(|(column, _)| column.pick.need > Need::Nothing);
    if needed().any(|(_, finding)| matches!(finding, Finding::Either(..)))
        && draft.columns.iter().any(|column| !column.pick.is_split)
    {
        return Ok(None);
    }
    let choices = chooser.columns().map(|(column, finding)| chooser.choose(column, finding));
    choices.collect::<Result<_>>().map(Some)
}

struct Chooser<'a> {
    draft: &'a Draft,
    findings: &'a [Finding],
    semicolons: bool,
    reading: &'a Reading<'a>,
}

impl Chooser<'_> {
    fn columns(&self) -> impl Iterator<Item = (&DraftColumn, &Finding)> {
        self.draft.columns.iter().zip(self.findings)
    }

    fn choose(&self, column: &DraftColumn, finding: &Finding) -> Result<Choice> {
        let (Reading { shown, options, .. }, pick) = (self.reading, &column.pick);
        let name = pick.name.escape_debug();
        let mut choice = match finding {
            _ if pick.need == Need::Nothing => Choice::default(),
            Finding::Empty => Choice::default(),
            Finding::Plain(notation) | Finding::Shown(notation) => Choice::of(notation),
            Finding::Text(cell) => {
                let (line, word) = (self.draft.lines.of(cell.row), excerpt(&cell.word));
                let is_string = column.parts.iter().any(|part| part.first_string.is_some());
                let kind = if is_string { "the string " } else { "" };
                let evidence = Some(format!("{shown}:{line} holds {kind}{word}"));
                Choice { evidence, ..Choice::of(&Notation::plain(Type::Text)) }
            }
            Finding::Either(notations, cell) => match self.settle(column, notations, cell) {
                Err(_) if pick.need == Need::Equality => return Ok(self.as_written(column, cell)),
                settled => settled?,
            },
        };
        if pick.need == Need::Equality
            && let Some(notation @ Notation::Number(_)) = &choice.notation
            && let Some(cell) = column.find(options, |word| notation.read(word).is_err())
        {
            return Ok(self.as_written(column, &cell));
        }
        // Among commas, `1,2` might have been meant as a list.
        let unasked = !self.semicolons && pick.declared.is_none() && options.decimal.is_none();
        if unasked && choice.note.is_none() && choice.notation == Some(Notation::Number(Mark::Comma)) {
            let text = options.declaring(&pick.name, Type::Text);
            choice.note = Some(format!(
                "{shown}: `{name}` is read as numbers with a decimal comma; if it is not, add {text}"
            ));
        }
        Ok(choice)
    }

    /// The whole file decides or, if it is at odds with itself, the columns whose values are needed.
    fn settle(
        &self,
        column: &DraftColumn,
        [first, second]: &[Notation; 2],
        cell: &Witness,
    ) -> Result<Choice> {
        let showing = |notation: &Notation, least: Need| {
            let shows = |(other, finding): &(&DraftColumn, &Finding)| {
                other.pick.need >= least && matches!(finding, Finding::Shown(shown) if shown == notation)
            };
            self.columns().find(shows).map(|(other, _)| other.pick.name.escape_debug())
        };
        // `1.234` is how every program writes a fraction, so only semicolons make it a thousand.
        let standard = first.kind() == Type::Number && !self.semicolons && !cell.word.contains(',');
        let decide = |least| match (showing(first, least).is_some(), showing(second, least).is_some()) {
            (true, false) => Some([first, second]),
            (false, false) if standard => Some([first, second]),
            (false, true) if !standard => Some([second, first]),
            _ => None,
        };
        let problem = |what: &str| column.problem(cell, what, &self.draft.lines, self.reading);
        let (what, help) = ambiguity(first, second, &cell.word);
        match (decide(Need::Nothing), decide(Need::Values)) {
            (Some([chosen, _]), _) => Ok(Choice::of(chosen)),
            (None, Some([chosen, other])) => {
                let (value, against) = (value(chosen, &cell.word), list(showing(other, Need::Nothing), ""));
                let what =
                    format!("is read as {value}, though the column `{against}` is written the other way");
                Ok(Choice { note: Some(format!("{}; {help}", problem(&what).message)), ..Choice::of(chosen) })
            }
            (None, None) => Err(problem(&what).help(help).into()),
        }
    }

    /// A column that cannot be read as numbers can still tell rows apart.
    fn as_written(&self, column: &DraftColumn, cell: &Witness) -> Choice {
        let what = "cannot be read as a number, so the cells of that column are compared as they are written";
        let note = Some(column.problem(cell, what, &self.draft.lines, self.reading).message);
        Choice { note, ..Choice::of(&Notation::plain(Type::Text)) }
    }
}

fn value(notation: &Notation, word: &str) -> String {
    notation.read(word).map(|datum| datum.to_string()).unwrap_or_default()
}

fn ambiguity(first: &Notation, second: &Notation, word: &str) -> (String, String) {
    let option = |notation: &Notation| match notation {
        Notation::Number(mark) => format!("`with (decimal = \"{}\")`", mark.name()),
        Notation::Date(Some(format)) => format!("`with (date_format = \"{format}\")`"),
        _ => String::new(),
    };
    let doubt = if first.kind() == Type::Date { "the order of day and month" } else { "the decimal mark" };
    let [one, other] = [first, second].map(|notation| value(notation, word));
    let what = format!("could be {one} or {other}, and the file does not settle {doubt}");
    (what, format!("say which: {} or {}", option(first), option(second)))
}

struct Examiner<'a> {
    column: &'a DraftColumn,
    semicolons: bool,
    reading: &'a Reading<'a>,
}

impl Examiner<'_> {
    fn find(&self, test: impl Fn(&str) -> bool + Sync) -> Option<Witness> {
        self.column.find(self.reading.options, test)
    }

    /// A declared type is never overruled: a cell that does not fit is reported when it is converted.
    fn examine(&self) -> Finding {
        match (&self.column.pick.notation, self.column.pick.declared) {
            (Some(notation), _) => Finding::Plain(notation.clone()),
            (_, Some(Type::Text)) => Finding::Plain(Notation::plain(Type::Text)),
            (_, Some(Type::Number)) => {
                self.numbers().unwrap_or_else(|(mark, _)| Finding::Plain(Notation::Number(mark)))
            }
            (_, Some(Type::Date)) => self.declared_dates(),
            (_, None) => self.undeclared(),
        }
    }

    fn undeclared(&self) -> Finding {
        let options = self.reading.options;
        let integer = self.column.find_row(Part::first_integer);
        if integer.is_none() && self.find(|_| true).is_none() {
            // With no number or date beside it, `NA` is text.
            let text = |part: &Part| part.words.iter().position(|word| !options.is_null(word));
            let cell = self.column.find_row(|part| Some(part.first_row_of(text(part)?)));
            return cell.map_or(Finding::Empty, Finding::Text);
        }
        let not_number = match (self.numbers(), self.column.find_row(|part| part.first_string)) {
            (Ok(finding), None) => return finding,
            (Err((_, cell)), _) | (_, Some(cell)) => cell,
        };
        let not_date = self.find(|word| dates::parse(word, options.date_format.as_deref()).is_none());
        match not_date.into_iter().chain(integer).min_by_key(|cell| cell.row) {
            None => Finding::Plain(Notation::Date(options.date_format.clone())),
            Some(not_date) if not_date.row > not_number.row => Finding::Text(not_date),
            Some(_) => Finding::Text(not_number),
        }
    }

    /// How the column reads as numbers, or else the mark that gets furthest and the cell that stops it.
    fn numbers(&self) -> Result<Finding, (Mark, Witness)> {
        let typed = self.column.parts.iter().any(|part| part.has_typed_number);
        if let Some(mark) = self.reading.options.decimal.or(typed.then_some(Mark::Point)) {
            return self
                .misfit(mark)
                .map_or(Ok(Finding::Plain(Notation::Number(mark))), |cell| Err((mark, cell)));
        }
        let [point, comma] = [Mark::Point, Mark::Comma].map(Notation::Number);
        match (self.misfit(Mark::Point), self.misfit(Mark::Comma)) {
            (None, Some(_)) => Ok(Finding::Shown(point)),
            (Some(_), None) => Ok(Finding::Shown(comma)),
            (None, None) => Ok(match self.find(|word| word.contains(['.', ','])) {
                Some(cell) => Finding::Either([point, comma], cell),
                None => Finding::Plain(if self.semicolons { comma } else { point }),
            }),
            (Some(point), Some(comma)) if comma.row > point.row => Err((Mark::Comma, comma)),
            (Some(point), Some(_)) => Err((Mark::Point, point)),
        }
    }

    /// The first cell that keeps the column from being numbers under `mark`.
    fn misfit(&self, mark: Mark) -> Option<Witness> {
        let shape = |word: &str| numbers::shape(word, mark);
        if self.column.pick.declared.is_some() {
            return self.find(|word| shape(word).is_none() && numbers::ratio(word).is_none());
        }
        self.find(|word| shape(word).is_none_or(|shape| shape.padded)).or_else(|| {
            // Without a fraction in sight, `555 123 456` and `10.100.200.250` are more likely codes.
            let european = self.semicolons || self.reading.options.decimal == Some(Mark::Comma);
            let doubtful = |word: &str| match shape(word).and_then(|shape| shape.grouping) {
                Some(' ') => true,
                Some('.') => !european && word.matches('.').count() > 1,
                _ => false,
            };
            match self.find(|word| shape(word).is_some_and(|shape| shape.fraction)) {
                Some(_) => None,
                None => self.find(doubtful),
            }
        })
    }

    fn declared_dates(&self) -> Finding {
        let notation = |format: &str| Notation::Date(Some(format.to_owned()));
        if let Some(format) = &self.reading.options.date_format {
            return Finding::Plain(notation(format));
        }
        let Some(sample) = self.find(|word| Date::parse(word).is_none()) else {
            return Finding::Plain(Notation::Date(None));
        };
        let fitting =
            dates::USUAL.into_iter().filter(|format| dates::parse(&sample.word, Some(format)).is_some());
        let misfit = |format| self.find(|word| dates::parse(word, Some(format)).is_none());
        let reach = |format| (format, misfit(format).map_or(usize::MAX, |cell| cell.row));
        let mut reaches: Vec<(&str, usize)> = fitting.map(reach).collect();
        reaches.sort_by_key(|&(_, reach)| std::cmp::Reverse(reach));
        match reaches[..] {
            [(first, usize::MAX), (second, usize::MAX), ..] => {
                match self.find(|word| dates::parse(word, Some(first)) != dates::parse(word, Some(second))) {
                    Some(cell) => Finding::Either([first, second].map(notation), cell),
                    None => Finding::Plain(notation(first)),
                }
            }
            [(furthest, _), ..] => Finding::Shown(notation(furthest)),
            [] => Finding::Plain(Notation::Date(None)),
        }
    }
}
