//! SQL, translated to a query of the language and then checked like any other.
//!
//! Every column that is read has a variable of its own, and tables meet only through `=`. So no atom
//! drops a null that SQL would keep, and the free variables of a body tell SQL's rows apart.
//! sqlparser's structs are taken apart field by field: a clause is translated or refused, never ignored.

mod aggregate;
mod answer;
mod build;
mod call;
mod condition;
mod from;
mod group;
mod join;
mod parse;
mod query;
mod refusal;
mod rows;
mod scope;
mod select;
mod shape;
mod subquery;
mod term;
mod test;
mod text;
mod tokens;
mod variables;

use std::sync::Arc;

use crate::error::{Problem, Source, Span};
use crate::program::{Program, Query};
use crate::syntax::ast::Term;
use crate::table::Pool;
use aggregate::Calls;
use text::Text;
use variables::Variables;

type Result<T, E = Problem> = std::result::Result<T, E>;

/// How many tables and `select`s a translation may hold. `with`, `not in` and `left join` copy theirs,
/// so a short text could otherwise grow exponentially.
const MOST_SIZE: usize = 2_000;
/// The same for the terms that it copies, as `between` and an alias do.
const MOST_COPIES: usize = 1_000_000;

pub fn check(program: &Program, source: &Arc<Source>, pool: &Pool) -> crate::Result<Query> {
    parse::with_query(source, |text, query| {
        let (variables, size, copies, depth, calls) = Default::default();
        let counts_rows = ["count", "sum", "avg"].iter().any(|function| text.calls(function));
        let mut translator = Translator { program, text, variables, size, copies, depth, counts_rows, calls };
        translator.answer(query, pool)
    })
}

struct Translator<'a> {
    program: &'a Program,
    text: &'a Text,
    variables: Variables,
    /// The tables and `select`s so far.
    size: usize,
    copies: usize,
    /// Of the term in hand. It is counted on the way down, since `1 + 1 + …` is as deep as it is long.
    depth: usize,
    /// Whether the query aggregates, so that each table must say how many rows a fact stands for.
    counts_rows: bool,
    /// The aggregates of the `select` in hand, while in a clause that may have some.
    calls: Option<Calls>,
}

impl Translator<'_> {
    fn grow(&mut self, by: usize, span: &Span) -> Result<()> {
        self.size += by;
        if self.size <= MOST_SIZE {
            return Ok(());
        }
        let message = format!("this query unfolds to more than the limit of {MOST_SIZE} tables and selects");
        Err(Problem::new("limit", message).at(span, "too many").help("make a part of it a `view`"))
    }

    fn copy(&mut self, term: &Term) -> Result<Term> {
        let (mut copy, mut size) = (term.clone(), 0);
        copy.visit(&mut |_| size += 1);
        self.count_copies(size - 1, &term.span).map(|()| copy)
    }

    fn count_copies(&mut self, more: usize, span: &Span) -> Result<()> {
        self.copies += more;
        if self.copies <= MOST_COPIES {
            return Ok(());
        }
        let message = format!("this query unfolds to more than the limit of {MOST_COPIES} terms");
        Err(Problem::new("limit", message).at(span, "too many"))
    }
}

/// The refusal of a part of SQL.
fn unsupported(what: &str, span: &Span) -> Problem {
    Problem::new("sql", format!("{what} is not supported")).at(span, "not supported")
}

/// An error of syntax, in our words where sqlparser has its own.
fn malformed(message: &str, span: &Span) -> Problem {
    let message = message.replacen("Expected:", "expected", 1).replacen("found: EOF", "found the end", 1);
    Problem::new("syntax", format!("this is not valid SQL: {message}")).at(span, "here")
}
