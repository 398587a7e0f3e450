//! A review for people: the answer as it stands, each conflict with its options, and what is left.

use std::io;

use super::records::number;
use super::words::{Effect, effects, subject};
use crate::hint::Hint;
use crate::session::report::answer::{rounded, shown};
use crate::session::report::out::{Out, Style};
use crate::session::report::{counted, percent, printable};
use crate::session::result_table::file_line;
use crate::session::{Conflict, Narrowing, Resolution, Review, ReviewedQuery};
use crate::syntax::list;
use crate::table::{Datum, Number};

/// How many places one effect shows, and how many totals one option shows, so that they fit a line or two.
const FEW: usize = 3;
/// How many effects and statements of one option a terminal shows, so that a conflict fits a screen.
const MOST_LINES: usize = 6;
/// What the lines of an option start with, after its first.
const INDENT: &str = "     ";

impl Out {
    pub(super) fn review_as_text(&mut self, review: &Review) -> io::Result<()> {
        self.reviewed_answer(review)?;
        for (at, conflict) in review.conflicts.iter().enumerate() {
            if at > 0 || review.question.is_some() {
                self.raw("")?;
            }
            self.conflict(&format!("Conflict {}", at + 1), conflict, review)?;
        }
        if review.question.is_some() || !review.conflicts.is_empty() {
            self.raw("")?;
        }
        let mut summary = summary(review);
        if review.more > 0 {
            summary += &format!("; {}", (self.wording)(&Hint::ListMoreConflicts));
        }
        self.line(&format!("{summary}."))
    }

    /// The answer as it stands, if the review is of a query. It has a column `certain` only if some row is not.
    pub fn reviewed_answer(&mut self, review: &Review) -> io::Result<()> {
        let Some(ReviewedQuery { query, answer, .. }) = &review.question else { return Ok(()) };
        let len = answer.listing.len;
        let is_certain = answer.undecided() == 0 && (0..len).all(|row| answer.is_certain(row));
        if answer.verdict().is_some() || !is_certain {
            return self.answer(query, answer);
        }
        let titles = Vec::from_iter(answer.columns().iter().map(String::as_str));
        self.table(
            &titles,
            len,
            |row| answer.cells(row).map(shown).collect(),
            &counted(len, "certain answer"),
        )
    }

    /// One conflict of a review, under a heading such as `Conflict 3`.
    pub fn conflict(&mut self, heading: &str, conflict: &Conflict, review: &Review) -> io::Result<()> {
        let subject = subject(conflict);
        let about = subject.as_ref().map_or(String::new(), |subject| format!(": {subject}"));
        self.styled(Style::Bold, &format!("{heading}{about}"))?;
        for constraint in conflict.constraints.iter().map(|&at| &review.program.constraints[at]) {
            let name = constraint.name.as_ref().map_or(String::new(), |name| format!("{name}: "));
            let demand = constraint.sentence.as_ref().unwrap_or(&constraint.text);
            self.line(&format!("  {name}{demand}  {}", constraint.span))?;
        }
        if let Some(question) = &review.question {
            self.line(&format!("  {}", stake(conflict, question)))?;
        }
        if conflict.is_outvoted {
            self.line("  The rows have voted for the first option.")?;
        }
        if conflict.makes_new_repairs && conflict.options.iter().any(|option| !option.narrowings.is_empty()) {
            self.line(
                "  Its rows take part in other votes. The ranges below hold if those come out as before.",
            )?;
        }
        for (at, option) in conflict.options.iter().enumerate() {
            self.option_effects(at + 1, &effects(conflict, option, subject.is_some()))?;
            if let Some(question) = &review.question {
                self.narrowings(option, question)?;
            }
            self.statements(option)?;
        }
        if conflict.more_options > 0 {
            self.styled(Style::Dim, &format!("  … and {}", counted(conflict.more_options, "more option")))?;
        }
        for obstacle in &conflict.obstacles {
            self.line(&format!("  {obstacle}"))?;
        }
        Ok(())
    }

    fn option_effects(&mut self, number: usize, effects: &[Effect]) -> io::Result<()> {
        let mark = self.paint(Style::Bold, &format!("{number:>3}."));
        if effects.is_empty() {
            return self.raw(&mark);
        }
        let room = self.room(effects.len(), MOST_LINES);
        for (at, Effect { text, places }) in effects[..room].iter().enumerate() {
            let start = if at == 0 { &format!("{mark} ") } else { INDENT };
            let mut sources = list(places.iter().take(FEW).map(|&place| file_line(place)), ", ");
            if places.len() > FEW {
                sources += &format!(" and {} more", places.len() - FEW);
            }
            self.raw(format!("{start}{}  {}", printable(text), printable(&sources)).trim_end())?;
        }
        self.more_of_option(effects.len() - room, "more row")
    }

    fn narrowings(&mut self, option: &Resolution, question: &ReviewedQuery) -> io::Result<()> {
        for narrowing in option.narrowings.iter().take(FEW) {
            self.line(&format!("{INDENT}{}", narrowed(narrowing, question)))?;
        }
        self.more_of_option(option.narrowings.len().saturating_sub(FEW), "more total")
    }

    fn statements(&mut self, option: &Resolution) -> io::Result<()> {
        let room = self.room(option.statements.len(), MOST_LINES);
        for statement in &option.statements[..room] {
            self.styled(Style::Dim, &format!("{INDENT}  {statement}"))?;
        }
        self.more_of_option(option.statements.len() - room, "more statement")
    }

    fn more_of_option(&mut self, hidden: usize, noun: &str) -> io::Result<()> {
        if hidden == 0 {
            return Ok(());
        }
        self.styled(Style::Dim, &format!("{INDENT}… and {}", counted(hidden, noun)))
    }
}

fn swing_column(question: &ReviewedQuery) -> &str {
    question.swing_column.map_or("the total", |column| &question.query.columns[column])
}

/// What a conflict does to the answer, as a sentence.
fn stake(conflict: &Conflict, question: &ReviewedQuery) -> String {
    let dependants = match conflict.answers {
        _ if question.answer.verdict().is_some() => "The verdict depends on it.".into(),
        1 => "1 answer depends on it.".into(),
        count => format!("{count} answers depend on it."),
    };
    let Some(swing) = &conflict.swing else { return dependants };
    let bound = if conflict.is_exact { "" } else { "at most " };
    let moves = format!("It moves {} by {bound}{}.", swing_column(question), rounded(&number(swing)).text);
    if conflict.answers > 1 { format!("{moves} {dependants}") } else { moves }
}

/// As in `sum(total) for Lille becomes [10, 12]`.
fn narrowed(narrowing: &Narrowing, question: &ReviewedQuery) -> String {
    let total = &question.totals[narrowing.total];
    let ends = [total.low.add(&narrowing.low_rises), total.high.sub(&narrowing.high_falls)];
    let is_one_value = ends[0] == ends[1];
    let [low, high] = ends.map(|end| rounded(&Datum::Number(end)).text);
    let outcome = match (is_one_value, total.is_exact && narrowing.is_exact) {
        (true, _) => format!("becomes {low}"),
        (false, true) => format!("becomes [{low}, {high}]"),
        (false, false) => format!("is then within [{low}, {high}]"),
    };
    let group =
        if total.cells.is_empty() { String::new() } else { format!(" for {}", list(&total.cells, ", ")) };
    format!("{}{group} {outcome}", swing_column(question))
}

/// How many conflicts there are, and how much of the doubt the listed ones make. It has no full stop.
fn summary(review: &Review) -> String {
    let (listed, more) = (review.conflicts.len(), review.more);
    let all = counted(listed + more, "conflict");
    let Some(question) = &review.question else {
        return match (listed, more) {
            (0, 0) => "No conflict is open".into(),
            _ if review.won_votes > 0 => {
                let open = counted(listed + more - review.won_votes, "open conflict");
                format!("{listed} shown, of {open} and {} with a winner", counted(review.won_votes, "vote"))
            }
            (_, 0) => format!("{all} to review"),
            _ => format!("{listed} of {all} shown"),
        };
    };
    match (listed, more) {
        (0, 0) => "Nothing is in doubt: no conflict changes this answer".into(),
        (0, _) => format!("The answer depends on {all}"),
        (1, 0) => "This conflict makes all of the doubt".into(),
        (_, 0) => format!("These {all} make all of the doubt"),
        _ => {
            let these = if listed == 1 {
                "This conflict makes".into()
            } else {
                format!("These {listed} conflicts make")
            };
            let rest = if more == 1 { "1 more makes".into() } else { format!("{more} more make") };
            format!("{these} {} of the doubt, and {rest} the rest", share(review, question))
        }
    }
}

/// The part of the doubt that the listed conflicts make, as in `about 97.0%`.
fn share(review: &Review, question: &ReviewedQuery) -> String {
    /// Finer than a percentage shows.
    const PARTS: i64 = 1_000_000;
    let listed = review.conflicts.iter().fold(Number::from(0), |sum, conflict| sum.add(&conflict.weight));
    let parts = listed.mul(&PARTS.into()).div(&question.weight).and_then(|parts| parts.floor().as_integer());
    // Some conflicts are not listed, so those that are never make the whole.
    let share = percent(parts.unwrap_or(0).clamp(1, PARTS - 1) as usize, PARTS as usize);
    let is_figure = share.starts_with(|first: char| first.is_ascii_digit());
    if question.is_weight_exact || !is_figure { share } else { format!("about {share}") }
}
