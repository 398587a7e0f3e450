//! HoloClean's denial constraints, one a line: `t1&t2&EQ(t1.A,t2.A)&IQ(t1.B,t2.B)`.
//!
//! Each becomes the constraint that a user would have written, with spans into HoloClean's file.

use std::sync::Arc;

use super::ast::*;
use crate::error::{Problem, Source, Span};

const PREDICATES: [(&str, Comparison); 6] = [
    ("EQ", Comparison::Equal),
    ("IQ", Comparison::Unequal),
    ("LT", Comparison::Less),
    ("GT", Comparison::Greater),
    ("LTE", Comparison::AtMost),
    ("GTE", Comparison::AtLeast),
];

/// The constraints on `relation` that parse, and a problem for each that does not.
///
/// HoloClean quotes every constant, so `is_number` says beside which columns one is a number.
pub fn parse(
    source: &Arc<Source>,
    relation: &Name,
    is_number: &dyn Fn(&str) -> bool,
) -> (Vec<Statement>, Vec<Problem>) {
    let mut statements = Vec::new();
    let mut problems = Vec::new();
    for line in source.text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let parser = LineParser { source, relation, is_number, tuples: Vec::new() };
        match parser.parse(line) {
            Ok(statement) => statements.push(statement),
            Err(problem) => problems.push(problem),
        }
    }
    (statements, problems)
}

struct LineParser<'a> {
    source: &'a Arc<Source>,
    relation: &'a Name,
    is_number: &'a dyn Fn(&str) -> bool,
    tuples: Vec<Tuple<'a>>,
}

/// A tuple variable such as `t1`, which becomes one atom.
struct Tuple<'a> {
    name: &'a str,
    /// One argument for each column that the predicates have named so far.
    arguments: Vec<Argument>,
}

impl<'a> LineParser<'a> {
    fn parse(mut self, line: &'a str) -> Result<Statement, Problem> {
        let mut conditions = Vec::new();
        for part in split(line, '&') {
            if part.contains('(') {
                conditions.push(self.predicate(part)?);
            } else if conditions.is_empty() && self.tuples.len() < 2 && !part.is_empty() {
                self.tuples.push(Tuple { name: part, arguments: Vec::new() });
            } else {
                return Err(self.problem(part, "expected a predicate"));
            }
        }
        if conditions.is_empty() {
            return Err(self.problem(line, "this constraint has no predicate"));
        }
        let span = self.span(line);
        let formula = |kind| Formula::new(kind, span.clone());
        let atom = |Tuple { arguments, .. }| {
            formula(FormulaKind::Atom(Atom { relation: self.relation.clone(), arguments }))
        };
        let mut body = self.tuples.into_iter().map(atom).collect::<Result<Vec<_>, _>>()?;
        body.extend(conditions);
        let body = formula(FormulaKind::And(body))?;
        let head = formula(FormulaKind::Truth(false))?;
        let denial = formula(FormulaKind::Implies(Box::new(body), Box::new(head)))?;
        Ok(Statement { kind: StatementKind::Constraint(None, Dependency::Formula(denial)), span })
    }

    fn predicate(&mut self, text: &'a str) -> Result<Formula, Problem> {
        let call = text.strip_suffix(')').and_then(|text| text.split_once('('));
        let (name, sides) = call.ok_or_else(|| self.problem(text, "this predicate is not closed"))?;
        let known = PREDICATES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
        let &(_, comparison) = known.ok_or_else(|| {
            self.problem(name, &format!("unknown predicate `{name}`"))
                .help("the predicates are EQ IQ LT GT LTE GTE")
        })?;
        let [a, b] = split(sides, ',')[..] else {
            return Err(self.problem(text, "a predicate takes two arguments"));
        };
        Formula::new(FormulaKind::Compare(self.side(a, b)?, comparison, self.side(b, a)?), self.span(text))
    }

    /// One argument of a predicate. `other` is the other argument, whose column gives a constant its type.
    fn side(&mut self, text: &'a str, other: &str) -> Result<Term, Problem> {
        let span = self.span(text);
        if let Some(constant) =
            ['"', '\''].iter().find_map(|&mark| text.strip_prefix(mark)?.strip_suffix(mark))
        {
            let is_number = other.split_once('.').is_some_and(|(_, column)| (self.is_number)(column));
            let constant = unicode_normalization::UnicodeNormalization::nfc(constant).collect();
            let kind = if is_number { TermKind::Number } else { TermKind::Text };
            return Term::new(kind(constant), span);
        }
        let place = text.split_once('.').and_then(|(name, column)| {
            Some((self.tuples.iter().position(|tuple| tuple.name == name)?, column))
        });
        let (tuple, column) =
            place.ok_or_else(|| self.problem(text, "expected `tuple.column` or a quoted constant"))?;
        let column = Name { text: column.into(), span: self.span(column) };
        let term = Term::new(TermKind::Variable(text.replacen('.', "_", 1)), span)?;
        let arguments = &mut self.tuples[tuple].arguments;
        if arguments.iter().all(|argument| argument.term != term) {
            arguments.push(Argument { column: Some(column), term: term.clone() });
        }
        Ok(term)
    }

    /// The span of a slice of the source.
    fn span(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.source.text.as_ptr().addr();
        self.source.span(start..start + part.len())
    }

    fn problem(&self, part: &str, message: &str) -> Problem {
        Problem::new("syntax", message)
            .at(&self.span(part), "here")
            .help("a line names one or two tuples, then predicates: t1&t2&EQ(t1.A,t2.A)&IQ(t1.B,t2.B)")
    }
}

/// Splits at each `separator` outside quotes, and trims the parts.
fn split(text: &str, separator: char) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut open_quote = None;
    for (at, c) in text.char_indices() {
        match open_quote {
            None if c == '"' || c == '\'' => open_quote = Some(c),
            None if c == separator => {
                parts.push(text[start..at].trim());
                start = at + c.len_utf8();
            }
            Some(mark) if c == mark => open_quote = None,
            _ => {}
        }
    }
    parts.push(text[start..].trim());
    parts
}
