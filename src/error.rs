//! Errors and the places they point to. A [`Span`] owns its text, so a problem can be shown by itself.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use miette::{
    Diagnostic, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents,
};

use crate::hint::Hint;
use crate::password;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What a check gives that stops at its first problem.
pub type Checked<T> = Result<T, Problem>;

/// The text of one program, query or REPL entry.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// What the paths in the text are relative to.
    pub folder: PathBuf,
    /// How many lines of the file come before the text.
    skipped: usize,
    line_ends: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>, folder: impl Into<PathBuf>) -> Arc<Source> {
        Arc::new(Source {
            name: name.into(),
            text: text.into(),
            folder: folder.into(),
            skipped: 0,
            line_ends: OnceLock::new(),
        })
    }

    /// Some lines of a longer text, after `skipped` others.
    pub fn excerpt(name: &str, text: String, skipped: usize) -> Arc<Source> {
        Arc::new(Source {
            name: name.into(),
            text,
            folder: PathBuf::new(),
            skipped,
            line_ends: OnceLock::new(),
        })
    }

    pub fn span(self: &Arc<Self>, range: Range<usize>) -> Span {
        Span { source: Arc::clone(self), range }
    }
}

impl SourceCode for Source {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        before: usize,
        after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let part = self.text.as_str().read_span(span, before, after)?;
        let line = part.line() + self.skipped;
        Ok(Box::new(MietteSpanContents::new_named(
            self.name.clone(),
            part.data(),
            *part.span(),
            line,
            part.column(),
            part.line_count(),
        )))
    }
}

/// A stretch of a source. It displays as `file:line`.
#[derive(Clone)]
pub struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Span {
    pub fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }

    pub fn line(&self) -> usize {
        let Source { text, line_ends, .. } = &*self.source;
        let ends = line_ends.get_or_init(|| memchr::memchr_iter(b'\n', text.as_bytes()).collect());
        self.source.skipped + ends.partition_point(|&end| end < self.range.start) + 1
    }

    /// The whole lines that the span lies on, and the line before them.
    pub fn lines(&self) -> &str {
        &self.source.text[self.surroundings()]
    }

    fn surroundings(&self) -> Range<usize> {
        let text = &self.source.text;
        let Range { start, end } = self.range;
        let before = text[..start].rmatch_indices('\n').nth(1).map_or(0, |(at, _)| at + 1);
        before..text[end..].find('\n').map_or(text.len(), |at| end + at)
    }

    /// The same place in a text of its own: short, and without characters that could steer a terminal.
    fn fit_to_show(&self, printable: fn(&str) -> String) -> Span {
        const MOST: usize = 300;
        let text = &password::masked(self.source.text.clone());
        let around = self.surroundings();
        let start = text.ceil_char_boundary(around.start.max(self.range.start.saturating_sub(MOST)));
        let end = text.floor_char_boundary(self.range.end.min(self.range.start + MOST));
        let last = text.floor_char_boundary(around.end.min(end + MOST));
        let clean = |part: &str| {
            let lines = part.split('\n').map(|line| printable(&line.replace(['\t', '\r'], " ")));
            Vec::from_iter(lines).join("\n")
        };
        let [before, inside, after] =
            [start..self.range.start, self.range.start..end, end..last].map(|range| clean(&text[range]));
        let skipped = self.line() - 1 - before.matches('\n').count();
        let source =
            Source::excerpt(&printable(&self.source.name), format!("{before}{inside}{after}\n"), skipped);
        source.span(before.len()..before.len() + inside.len())
    }
}

/// Where something is written is no part of what it says, so syntax trees compare without their spans.
impl PartialEq for Span {
    fn eq(&self, _: &Span) -> bool {
        true
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// One thing that is wrong: its cause, its place and what would settle it.
#[derive(Clone, Debug)]
pub struct Problem {
    pub code: &'static str,
    pub message: String,
    pub place: Option<(Span, String)>,
    pub help: Option<Hint>,
}

impl Problem {
    pub fn new(code: &'static str, message: impl Into<String>) -> Problem {
        Problem { code, message: password::masked(message.into()), place: None, help: None }
    }

    pub fn at(mut self, span: &Span, label: impl Into<String>) -> Problem {
        self.place = Some((span.clone(), password::masked(label.into())));
        self
    }

    pub fn help(mut self, help: impl Into<Hint>) -> Problem {
        self.help = Some(help.into());
        self
    }

    /// The problem with all of the user's text in it made `printable`.
    pub fn fit_to_show(&self, printable: fn(&str) -> String) -> Problem {
        let place = self.place.as_ref().map(|(span, label)| (span.fit_to_show(printable), printable(label)));
        let help = self.help.as_ref().map(|help| Hint::Text(printable(&help.to_string())));
        Problem { code: self.code, message: printable(&self.message), place, help }
    }

    /// Hints at the name among `known` that is nearest to `name`, or else lists a few.
    pub fn near<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Problem {
        let known: Vec<&str> = known.into_iter().collect();
        let lower = name.to_lowercase();
        // A name that the given one is the start of counts as one slip away.
        let distance = |other: &str| {
            let other = other.to_lowercase();
            let edits = strsim::damerau_levenshtein(&lower, &other);
            if name.len() > 1 && other.starts_with(&lower) { edits.min(1) } else { edits }
        };
        match known.iter().min_by_key(|other| distance(other)) {
            Some(best) if distance(best) <= (name.len() / 3).max(1) => {
                self.help(format!("did you mean `{best}`?"))
            }
            Some(_) if known.len() <= 30 => self.help(format!("the choices are `{}`", known.join("`, `"))),
            _ => self,
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Problem {}

impl Diagnostic for Problem {
    fn code(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(format!("certalog::{}", self.code)))
    }

    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.help.as_ref().map(|help| Box::new(help) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.place.as_ref().map(|(span, _)| &*span.source as _)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let (span, label) = self.place.as_ref()?;
        let label = (!label.is_empty()).then(|| label.clone());
        Some(Box::new(std::iter::once(LabeledSpan::new_primary_with_span(label, span.range.clone()))))
    }
}

/// Why a call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A program, a query or a data file is wrong or cannot be read.
    Input,
    /// The work would pass a limit on size.
    Limit,
    /// The time ran out, or the work was interrupted.
    Stopped,
    /// Trusted facts break a constraint, so there is no repair.
    NoRepair,
}

/// Everything that went wrong in one call. It displays each problem with its `file:line` and a hint.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    /// There is always at least one problem.
    pub(crate) problems: Vec<Problem>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, problem: Problem) -> Error {
        Error { kind, problems: vec![problem] }
    }

    /// Fails with all of `problems`, if there are any.
    pub(crate) fn unless_empty(problems: Vec<Problem>) -> Result<()> {
        if problems.is_empty() { Ok(()) } else { Err(Error { kind: ErrorKind::Input, problems }) }
    }

    /// Points the problems that have no place yet at `span`.
    pub(crate) fn at(mut self, span: &Span, label: &str) -> Error {
        if self.kind != ErrorKind::Stopped {
            for problem in &mut self.problems {
                problem.place.get_or_insert_with(|| (span.clone(), label.into()));
            }
        }
        self
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Error {
        Error::new(ErrorKind::Input, problem)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (n, problem) in self.problems.iter().enumerate() {
            if n > 0 {
                writeln!(f)?;
            }
            if let Some((span, _)) = &problem.place {
                write!(f, "{span}: ")?;
            }
            write!(f, "{problem}")?;
            if let Some(help) = &problem.help {
                write!(f, " ({help})")?;
            }
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
