//! The votes of an explanation, in each format.

use std::io;

use super::facts::{Detail, fact_line, placed};
use super::json::{self, FactWithPlace, Json, Object, Stated, place, sequence};
use super::out::{Out, Style};
use super::{counted, printable};
use crate::syntax::list;
use crate::{DecidedCell, DecidingVote, Fact, Value};

/// Values as they are written in a program, and in parentheses if they are several.
fn spelt(values: &[Value]) -> String {
    together(values.iter().map(json::spelt).collect())
}

fn together(words: Vec<String>) -> String {
    if words.len() == 1 { words.concat() } else { format!("({})", words.join(", ")) }
}

/// The first `most` of some alternatives.
fn either<'a>(alternatives: impl ExactSizeIterator<Item = &'a [Value]>, most: usize) -> String {
    let hidden = alternatives.len().saturating_sub(most);
    let more = (hidden > 0).then(|| format!("{hidden} more"));
    list(alternatives.take(most).map(spelt).chain(more), " or ")
}

/// As in `for zip 59000, city is "Lille", by 2 rows to 1`. It lists at most `most` winners.
pub fn outcome(vote: &DecidingVote, most: usize) -> String {
    let left = vote.left.iter().map(|(name, value)| format!("{name} {}", spelt(std::slice::from_ref(value))));
    let subject = format!("for {}, {}", list(left, " and "), together(vote.columns.clone()));
    let winners = either(vote.winners.iter().map(Vec::as_slice), most);
    let rows = counted(vote.votes_for, "row");
    match (vote.winners.len(), &vote.preference) {
        (0, _) => format!("{subject} has no value in any row"),
        (1, None) => format!("{subject} is {winners}, by {rows} to {}", vote.votes_against),
        (1, Some(_)) => format!("{subject} is {winners}, by rank, with {rows} to {}", vote.votes_against),
        _ => format!("{subject} is {winners}, in a tie of {rows} each"),
    }
}

impl Out {
    /// Writes the first `most` votes, each under its constraint.
    pub fn votes(&mut self, votes: &[DecidingVote], most: usize, detail: &Detail) -> io::Result<()> {
        let shown = &votes[..votes.len().min(most)];
        for run in shown.chunk_by(|a, b| (&a.constraint, &a.source) == (&b.constraint, &b.source)) {
            let title = self.paint(Style::Bold, &printable(&run[0].constraint));
            self.raw(&format!("  {title}  {}", printable(&run[0].source)))?;
            for vote in run {
                self.vote(vote, detail)?;
            }
        }
        match votes.len() - shown.len() {
            0 => Ok(()),
            hidden => self.styled(Style::Dim, &format!("  … and {}", counted(hidden, "more vote"))),
        }
    }

    fn vote(&mut self, vote: &DecidingVote, detail: &Detail) -> io::Result<()> {
        self.line(&format!("    • {}", outcome(vote, detail.changes)))?;
        if let Some((text, source)) = &vote.preference {
            self.line(&format!("      ranked by {text}  {source}"))?;
        }
        let is_tie = vote.winners.len() > 1;
        let most = if is_tie { detail.sides } else { detail.facts };
        self.voters(if is_tie { "tied   " } else { "for    " }, &vote.winning, most, vote, detail)?;
        self.voters("against", &vote.losing, detail.facts, vote, detail)?;
        for DecidedCell { fact, column, from, to } in vote.cells.iter().take(detail.sides) {
            let from = spelt(std::slice::from_ref(from));
            let to = either(to.chunks(1), detail.changes);
            self.line(&format!(
                "      so      {column}: {from} → {to}  {}",
                place(fact).unwrap_or_default()
            ))?;
        }
        self.more_in_vote(vote.cells.len().saturating_sub(detail.sides))
    }

    /// A wide row shows only the columns of the vote.
    fn voters(
        &mut self,
        role: &str,
        facts: &[Fact],
        most: usize,
        vote: &DecidingVote,
        detail: &Detail,
    ) -> io::Result<()> {
        let columns = detail.columns.iter().map(|own| own.as_ref().map(|_| vote.shown.clone())).collect();
        let detail = &Detail { columns, ..detail.clone() };
        let mark = format!("      {role} ");
        self.many(facts.len().min(most), |text, at, _| {
            fact_line(text, &mark, placed(&facts[at]), detail, None)
        })?;
        self.more_in_vote(facts.len().saturating_sub(most))
    }

    fn more_in_vote(&mut self, hidden: usize) -> io::Result<()> {
        if hidden == 0 {
            Ok(())
        } else {
            self.styled(Style::Dim, &format!("              … and {hidden} more"))
        }
    }
}

impl Json for DecidingVote {
    fn write(&self, out: &mut Vec<u8>) {
        struct Left<'a>(&'a [(String, Value)]);
        impl Json for Left<'_> {
            fn write(&self, out: &mut Vec<u8>) {
                sequence(out, *b"[]", self.0, |(name, value), out| {
                    Object(&[("column", name), ("value", value)]).write(out)
                });
            }
        }
        let [winning, losing] =
            [&self.winning, &self.losing].map(|facts| Vec::from_iter(facts.iter().map(FactWithPlace)));
        let members: [(_, &dyn Json); _] = [
            ("constraint", &self.constraint),
            ("at", &self.source),
            ("left", &Left(&self.left)),
            ("columns", &self.columns),
            ("winners", &self.winners),
            ("votes_for", &self.votes_for),
            ("votes_against", &self.votes_against),
            ("winning", &winning),
            ("losing", &losing),
            ("preference", &self.preference.as_ref().map(Stated)),
            ("cells", &self.cells),
        ];
        Object(&members).write(out);
    }
}

impl Json for DecidedCell {
    fn write(&self, out: &mut Vec<u8>) {
        let DecidedCell { fact, column, from, to } = self;
        Object(&[("at", &place(fact)), ("column", column), ("from", from), ("to", to)]).write(out);
    }
}
