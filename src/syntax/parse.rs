//! Runs the parser one statement at a time, so that one mistake hides no other, and explains its errors.

use std::ops::Range;
use std::sync::Arc;

use lalrpop_util::ParseError;

use super::ast::{self, Statement};
use super::cqa::{QuestionParser, StatementParser};
use super::lexer::{self, Fault, RESERVED, Token};
use super::misspelt;
use super::update_words::UpdateWords;
use crate::budget::Budget;
use crate::error::{Error, Problem, Result, Source};

/// A token between its start and its end, as the parser takes it.
type Lexed<'s> = Result<(usize, Token<'s>, usize), Problem>;

/// The statements that parse, and a problem for each that does not.
pub fn parse_program(source: &Arc<Source>) -> (Vec<Statement>, Vec<Problem>) {
    parse_program_within(source, &Budget::default()).expect("the default budget has no limit")
}

/// The statements that parse, and a problem for each that does not. It fails if `budget` runs out.
pub fn parse_program_within(source: &Arc<Source>, budget: &Budget) -> Result<(Vec<Statement>, Vec<Problem>)> {
    let mut statements = Vec::new();
    let mut problems = Vec::new();
    let mut tokens = lex(source).peekable();
    while tokens.peek().is_some() {
        if (statements.len() + problems.len()) % 256 == 255 {
            budget.check()?;
        }
        let statement = next_statement(&mut tokens);
        let whole = stretch(&statement[0]).start..stretch(&statement[statement.len() - 1]).end;
        match StatementParser::new().parse(source, statement) {
            Ok(statement) => statements.push(statement),
            Err(error) => {
                problems.push(misspelt::with_near_keyword(explain(error, source), whole, |other| {
                    StatementParser::new().parse(other, lex(other)).err().map(|error| explain(error, other))
                }))
            }
        }
    }
    Ok((statements, problems))
}

/// Where a token is, or the text that is none.
fn stretch(token: &Lexed) -> Range<usize> {
    match token {
        Ok((start, _, end)) => *start..*end,
        Err(problem) => problem.place.as_ref().map(|(span, _)| span.range.clone()).unwrap_or_default(),
    }
}

/// Takes the tokens up to the next dot, and the dot.
fn next_statement<'s>(tokens: &mut impl Iterator<Item = Lexed<'s>>) -> Vec<Lexed<'s>> {
    let mut statement = Vec::new();
    for token in tokens {
        let is_last = match &token {
            Ok((_, token, _)) => *token == Token::Fixed("."),
            // An open quotation swallows the rest of its line, and so most likely the dot.
            Err(problem) => {
                problem.place.as_ref().is_some_and(|(span, _)| span.text().trim_end().ends_with('.'))
            }
        };
        statement.push(token);
        if is_last {
            break;
        }
    }
    statement
}

/// One query, with or without its `?-` and its dot.
pub fn parse_question(source: &Arc<Source>) -> Result<Statement> {
    let parse = |text: &Arc<Source>| {
        QuestionParser::new().parse(text, lex(text)).map_err(|error| explain(error, text))
    };
    let whole = 0..source.text.len();
    parse(source).map_err(|problem| {
        Error::from(misspelt::with_near_keyword(problem, whole, |other| parse(other).err()))
    })
}

/// The tokens for the parser: without comments, with the nesting limited, and with the words marked that are keywords
/// only where they stand.
fn lex(source: &Arc<Source>) -> impl Iterator<Item = Lexed<'_>> {
    let mut depth = 0;
    let mut follows_operand = false;
    let mut starts_statement = true;
    let mut update = UpdateWords::default();
    let tokens = lexer::tokens(&source.text).filter(|(token, _)| *token != Ok(Token::Comment));
    tokens.map(move |(token, range)| {
        let token = token.map_err(|fault| explain_fault(fault, source, range.clone()))?;
        let token = match &source.text[range.clone()] {
            word if follows_operand && is_infix(word, &source.text[range.end..]) => Token::Infix(word),
            word if starts_statement && is_policy(word, &source.text[range.end..]) => Token::Fixed(word),
            word if update.is_keyword(word, starts_statement, &source.text[range.end..]) => {
                Token::Fixed(word)
            }
            _ => token,
        };
        update.pass(&token);
        starts_statement = token == Token::Fixed(".");
        follows_operand = match token {
            Token::Infix(word) => word == "not",
            Token::Name(_) | Token::Text(_) | Token::Number(_) | Token::Fixed(")") => true,
            _ => false,
        };
        match token {
            Token::Fixed("(") => depth = ast::deeper(depth, &source.span(range.clone()))?,
            Token::Fixed(")") => depth = depth.saturating_sub(1),
            Token::Fixed(".") => depth = 0,
            _ => {}
        }
        Ok((range.start, token, range.end))
    })
}

/// Whether the first word of a statement is `sound`, `complete` or `derived` before a list of relations. Anywhere
/// else they are plain names, as in `complete in ("y", "n")`.
fn is_policy(word: &str, rest: &str) -> bool {
    if !matches!(word, "sound" | "complete" | "derived") {
        return false;
    }
    let mut tokens = lexer::tokens(rest).map(|(token, _)| token).filter(|token| *token != Ok(Token::Comment));
    let is_name = tokens.next().is_some_and(|token| token.is_ok_and(|token| token.can_be_a_name()));
    is_name && matches!(tokens.next(), None | Some(Ok(Token::Fixed("," | "."))))
}

/// Whether `word` is an infix operator, or the `not` before one. `rest` is the text after it.
fn is_infix(word: &str, rest: &str) -> bool {
    let operator = if word == "not" {
        let next = lexer::tokens(rest).find(|(token, _)| *token != Ok(Token::Comment));
        next.map_or("", |(_, range)| &rest[range])
    } else {
        word
    };
    matches!(operator, "in" | "like" | "ilike")
}

fn explain_fault(fault: Fault, source: &Arc<Source>, range: Range<usize>) -> Problem {
    let span = source.span(range);
    let problem = |message: &str| Problem::new("syntax", message).at(&span, "here");
    match fault {
        Fault::Unclosed if span.text().contains('”') => problem("this text ends in a curly quote")
            .help("word processors curl quotes; text goes between straight ones, like \"this\""),
        Fault::Unclosed => problem("this quotation is not closed on its line")
            .help("close it; a line break in text is written \\n"),
        Fault::BadEscape => problem("this text has an escape that JSON does not")
            .help("the escapes are \\\" \\\\ \\/ \\b \\f \\n \\r \\t and \\uXXXX; write a backslash as \\\\"),
        Fault::Stray => {
            let stray = span.text().chars().next().unwrap_or_default();
            let stray_shown = stray.escape_debug().collect::<String>().replace("\\'", "'");
            let problem = problem(&format!("unexpected character `{stray_shown}`"));
            match stray {
                '“' | '”' | '„' | '‘' | '’' | '«' | '»' => problem.help(
                    "word processors make curly quotes; text goes between straight ones, like \"this\"",
                ),
                '\'' => problem.help("text goes in double quotes"),
                ';' => problem.help("a statement ends in `.`, and `|` means or"),
                '&' | '∧' => problem.help("write `,` or `and`"),
                '!' | '¬' | '~' => problem.help("write `not`, or `!=`"),
                '#' => problem.help("a comment starts with `%` or `//`"),
                '?' => problem.help("a query starts with `?-`"),
                '{' => problem.help(r#"a list goes in brackets, as in `rename = ["Town" -> "city"]`"#),
                _ => problem,
            }
        }
    }
}

fn explain(error: ParseError<usize, Token, Problem>, source: &Arc<Source>) -> Problem {
    let (range, expected) = match error {
        ParseError::User { error } => return error,
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => (start..end, expected),
        ParseError::ExtraToken { token: (start, _, end) } => (start..end, Vec::new()),
        ParseError::UnrecognizedEof { location, expected } => (location..location, expected),
        ParseError::InvalidToken { location } => (location..location, Vec::new()),
    };
    let span = source.span(range);
    let wants = |terminal: &str| expected.iter().any(|other| other.trim_matches('"') == terminal);
    let found = match span.text() {
        "" => "the end".into(),
        text => format!("`{}`", text.chars().take(40).collect::<String>()),
    };
    let problem =
        Problem::new("syntax", format!("expected {}, found {found}", describe(&wants))).at(&span, "here");
    if RESERVED.contains(&span.text()) && wants("NAME") {
        problem.help(format!("`{0}` is reserved; as a name it needs backquotes", span.text()))
    } else if span.text() == "..."
        || source.text[..span.range.start].trim_end().trim_end_matches(',').ends_with("...")
    {
        problem.help("`...` can only end the columns of a declaration, as in `relation R(a: text, ...).`")
    } else if span.text() == ":-" {
        problem.help("a rule starts with `query` or `view`; a constraint is written `body -> head`")
    } else if ["=", "<", ">"].contains(&span.text()) && wants("NUMBER") {
        problem.help("the comparisons are = != < <= > >=")
    } else if wants("where") && !wants(".") {
        problem.help("say which rows go, as in `delete Orders where id = 17.`")
    } else if wants("desc") && !wants("NAME") {
        problem.help("say which comes first, as in `updated desc` or `source in (\"crm.csv\", \"web.csv\")`")
    } else if (span.text().starts_with('"') && wants("with") && !wants("NAME"))
        || (span.text() == "[" && source.text[..span.range.start].trim_end().ends_with("from"))
    {
        problem.help(r#"several files are listed with commas, as in `from "a.csv", "b.csv"`"#)
    } else if wants(".") {
        problem.help("every statement ends in `.`; is one missing before this?")
    } else {
        problem
    }
}

/// Sums up the parser's list of terminals in the words of the language.
fn describe(wants: &dyn Fn(&str) -> bool) -> String {
    // Each of these is recognised by two terminals that can start it.
    let starts = [
        ("relation", "?-", "a statement"),
        ("not", "NUMBER", "a formula"),
        ("_", "NUMBER", "a variable or a value"),
    ];
    for (one, other, what) in starts {
        if wants(one) && wants(other) {
            return what.into();
        }
    }
    // After a keyword such as `key`, the grammar also allows for a variable or relation of that name.
    if wants("NAME") && wants("<") {
        return "a name".into();
    }
    let kinds = [("NAME", "a name"), ("TEXT", "quoted text"), ("NUMBER", "a number"), ("<", "a comparison")];
    let mut choices: Vec<String> = Vec::new();
    for (terminal, what) in kinds {
        // Any atom may turn out to be a call that is compared, but it seldom does.
        let is_unlikely = terminal == "<" && wants(",");
        if wants(terminal) && !is_unlikely {
            choices.push(what.into());
        }
    }
    let mut marks = vec![".", "(", ")", "[", "]", ",", "|", ":", ":-", "->", "->>", "null"];
    if !wants("NAME") {
        marks.extend(["from", "with", "key", "by", "over", "asc", "desc", "in", "set", "where"]);
    }
    if !wants("<") {
        marks.push("=");
    }
    choices.extend(marks.into_iter().filter(|mark| wants(mark)).map(|mark| format!("`{mark}`")));
    match choices.pop() {
        None => "nothing more".into(),
        Some(only) if choices.is_empty() => only,
        Some(last) => format!("{} or {last}", choices.join(", ")),
    }
}
