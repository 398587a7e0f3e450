//! Line editing: history, completion and highlighting.

use std::borrow::Cow;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context};

use super::help::COMMANDS;
use crate::cli::allows_colour;
use crate::cli::line::{Line, to_io};
use crate::program::{Program, Relation, Schema};
use crate::session::report::Style;
use crate::syntax::lexer::{self, Token};
use crate::syntax::names;
use crate::syntax::quote_name;

const KEYWORDS: &str = "relation constraint foreign trusted derived sound complete prefer update delete semantics query view exists forall select from where key";

pub struct Editor {
    lines: rustyline::Editor<Helper, FileHistory>,
    history: Option<PathBuf>,
}

impl Editor {
    pub fn new() -> io::Result<Editor> {
        let config =
            Config::builder().completion_type(CompletionType::List).max_history_size(5000).map_err(to_io)?;
        // Prompts belong on the terminal even when results are sent elsewhere.
        let config = config.behavior(rustyline::Behavior::PreferTerm).build();
        let mut lines = rustyline::Editor::with_config(config).map_err(to_io)?;
        let has_colour = io::stdin().is_terminal() && allows_colour();
        lines.set_helper(Some(Helper { schema: Schema::default(), has_colour }));
        let at_home = || Some(std::env::home_dir()?.join(".certalog_history"));
        let history = std::env::var_os("CERTALOG_HISTORY").map(PathBuf::from).or_else(at_home);
        // A history that cannot be read or written is no reason not to work.
        if let Some(path) = &history {
            _ = lines.load_history(path);
        }
        Ok(Editor { lines, history })
    }

    /// Reads a line, with completion and highlighting for the names in `program`.
    pub fn read(&mut self, prompt: &str, program: &Program) -> io::Result<Line> {
        if let Some(helper) = self.lines.helper_mut() {
            helper.schema = program.schema.clone();
        }
        Line::of(self.lines.readline(prompt))
    }

    /// Adds an entry to the history, and saves it at once, so that a killed process loses nothing.
    pub fn remember(&mut self, entry: &str) {
        let is_new = self.lines.add_history_entry(crate::password::removed(entry)).unwrap_or(false);
        if is_new && let Some(path) = &self.history {
            _ = self.lines.append_history(path);
        }
    }
}

struct Helper {
    schema: Schema,
    has_colour: bool,
}

impl rustyline::Helper for Helper {}
impl rustyline::validate::Validator for Helper {}
impl rustyline::hint::Hinter for Helper {
    type Hint = String;
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(&self, line: &str, end: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..end];
        let command = typed
            .strip_prefix('.')
            .and_then(|rest| COMMANDS.iter().find(|command| rest.starts_with(&format!("{} ", command.name))));
        let in_quotes = typed.matches('"').count() % 2 == 1;
        let after_from =
            in_quotes && typed.rsplit('"').nth(1).is_some_and(|before| before.trim_end().ends_with("from"));
        if after_from || command.is_some_and(|command| command.arguments.contains("FILE")) {
            return FilenameCompleter::new().complete_path(line, end);
        }
        let start = typed.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
        let before = &typed[..start];
        let word = typed[start..].to_lowercase();
        let words: Vec<String> = match command {
            _ if in_quotes => Vec::new(),
            _ if before == "." => COMMANDS.iter().map(|command| command.name.into()).collect(),
            Some(command) if !command.choices().is_empty() && before.split_whitespace().count() == 1 => {
                command.choices().into_iter().map(String::from).collect()
            }
            _ => self.names(before),
        };
        let fits = |name: &String| name.trim_start_matches('`').to_lowercase().starts_with(&word);
        let mut words: Vec<String> = words.into_iter().filter(fits).collect();
        if words.is_empty() && !typed.starts_with('.') && !in_quotes {
            words.extend(KEYWORDS.split(' ').map(String::from).filter(fits));
        }
        words.sort();
        words.dedup();
        Ok((start, words.into_iter().map(|word| Pair { display: word.clone(), replacement: word }).collect()))
    }
}

impl Helper {
    fn relation(&self, name: &str) -> Option<&Relation> {
        let relations = &self.schema.relations;
        names::find(name, relations.iter().map(|relation| relation.name.as_str()))
            .ok()
            .map(|at| &relations[at])
    }

    /// The names that may follow `before`. Inside an atom or a dependency they are the columns of its
    /// relation, in SQL they are all the names, and elsewhere they are the relations.
    fn names(&self, before: &str) -> Vec<String> {
        let tokens: Vec<Token> = lexer::tokens(before).filter_map(|(token, _)| token.ok()).collect();
        let mut open = Vec::new();
        for (earlier, token) in [Token::Comment].iter().chain(&tokens).zip(&tokens) {
            match (earlier, token) {
                (Token::Name(name), Token::Fixed("("))
                | (Token::Fixed("fd" | "mvd" | "jd"), Token::Name(name)) => open.push(self.relation(name)),
                (_, Token::Fixed("(")) => open.push(None),
                (_, Token::Fixed(")" | ".")) => _ = open.pop(),
                _ => {}
            }
        }
        let columns = |relation: &Relation| {
            relation.columns.iter().map(|column| quote_name(&column.name)).collect::<Vec<_>>()
        };
        if let Some(Some(relation)) = open.last() {
            return columns(relation);
        }
        let mut names: Vec<String> =
            self.schema.relations.iter().map(|relation| quote_name(&relation.name)).collect();
        if super::entry::classify(before) == super::entry::Entry::Sql {
            names.extend(self.schema.relations.iter().flat_map(columns));
        }
        names
    }
}

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if !self.has_colour {
            return line.into();
        }
        let mut painted = String::new();
        let mut done = 0;
        let is_sql = super::entry::classify(line) == super::entry::Entry::Sql;
        for (token, range) in lexer::tokens(line) {
            let style = match token {
                Ok(_) if range.start <= 1 && line.starts_with('.') => Style::Blue,
                Ok(Token::Comment) if !is_sql => Style::Dim,
                Ok(Token::Text(_)) | Err(lexer::Fault::Unclosed) => Style::Green,
                Ok(Token::Number(_)) => Style::Yellow,
                Ok(Token::Name(name)) if self.relation(&name).is_some() => Style::Cyan,
                Ok(Token::Name(name))
                    if is_sql && KEYWORDS.split(' ').any(|word| word == name.to_lowercase()) =>
                {
                    Style::Blue
                }
                Ok(Token::Fixed(word))
                    if word.starts_with(char::is_alphabetic)
                        || matches!(word, "?-" | ":-" | "->" | "->>") =>
                {
                    Style::Blue
                }
                _ => continue,
            };
            painted.extend([&line[done..range.start], &style.paint(&line[range.clone()])]);
            done = range.end;
        }
        (painted + &line[done..]).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.has_colour && kind != CmdKind::MoveCursor
    }
}
