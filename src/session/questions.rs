//! Questions as the user gives them, and checking them against the program.

use std::sync::Arc;

use super::catalog::query_name;
use super::dataset::Dataset;
use crate::error::{Error, Problem, Result, Source};
use crate::hint::Hint;
use crate::program::{Fact, Query};
use crate::syntax::ast::{self, Statement, StatementKind};
use crate::syntax::parse_question;

/// A query that has not been checked. What it means depends on the program, and on the types of the columns.
#[derive(Clone)]
pub enum Question {
    /// A formula, a `query` statement, or the name of a loaded query.
    Text(String),
    Sql(Arc<Source>),
    Statement(Box<Statement>),
}

impl Question {
    pub fn sql(text: &str) -> Question {
        Question::Sql(Source::new("<sql>", text, ""))
    }
}

impl Dataset {
    pub fn check_question(&self, question: &Question) -> Result<Query> {
        match question {
            Question::Text(text) => {
                match self.catalog.queries.iter().rfind(|query| query_name(query) == Some(text.trim())) {
                    Some(named) => self.check_statement(named),
                    None => self.check_statement(&parse_question(&Source::new("<query>", text, ""))?),
                }
            }
            Question::Sql(source) => crate::sql::check(self.program(), source, &self.pool),
            Question::Statement(statement) => self.check_statement(statement),
        }
    }

    /// Checks the questions or, if there are none, the loaded queries. It fails with the problems of them all.
    pub fn check_questions(&self, questions: &[Question]) -> Result<Vec<Query>> {
        let checked: Vec<Result<Query>> = if questions.is_empty() {
            self.catalog.queries.iter().map(|statement| self.check_statement(statement)).collect()
        } else {
            questions.iter().map(|question| self.check_question(question)).collect()
        };
        if checked.is_empty() {
            return Err(Problem::new("usage", "there is no query to answer").help(Hint::GiveQuery).into());
        }
        let errors = checked.iter().filter_map(|query| query.as_ref().err());
        Error::unless_empty(errors.flat_map(|error| error.problems.clone()).collect())?;
        checked.into_iter().collect()
    }

    fn check_statement(&self, statement: &Statement) -> Result<Query> {
        self.program().query(statement, &self.pool)
    }

    pub(super) fn parse_fact(&self, text: &str) -> Result<Fact> {
        Ok(Fact::check(&parse_atom(text)?, &mut self.program().schema.clone(), &self.pool)?)
    }
}

pub fn parse_atom(text: &str) -> Result<ast::Atom> {
    let Statement { kind, span } = parse_question(&Source::new("<fact>", text, ""))?;
    match kind {
        StatementKind::Query(None, ast::Formula { kind: ast::FormulaKind::Atom(atom), .. }) => Ok(atom),
        _ => Err(Problem::new("fact", "expected one fact, such as R(1, \"a\")").at(&span, "here").into()),
    }
}
