//! Asking a person what to do about one conflict.

use std::io;

use rustyline::DefaultEditor;

use crate::cli::line::{self, Line};
use crate::cli::say;
use crate::session::report::printable;
use crate::session::{Blank, Conflict};
use crate::syntax::list;

pub enum Reply {
    /// The statements of an option, or those that set a value.
    Choose(Vec<String>),
    Skip,
    Undo,
    Stop,
}

pub struct Prompt(DefaultEditor);

impl Prompt {
    pub fn new() -> io::Result<Prompt> {
        DefaultEditor::new().map(Prompt).map_err(line::to_io)
    }

    /// Asks until the reply is one that the conflict allows. Ctrl-C and Ctrl-D stop.
    pub fn reply(&mut self, conflict: &Conflict, can_undo: bool) -> io::Result<Reply> {
        let prompt = format!("{}: ", offered(conflict, can_undo));
        while let Some(typed) = self.read(&prompt)? {
            match typed.trim().to_lowercase().as_str() {
                "" => {}
                "s" | "skip" => return Ok(Reply::Skip),
                "u" | "undo" if can_undo => return Ok(Reply::Undo),
                "u" | "undo" => say("There is nothing to undo."),
                "q" | "quit" | "stop" | "exit" => break,
                "v" | "value" if conflict.blanks.is_empty() => {
                    say("No other value can settle this conflict.")
                }
                "v" | "value" => {
                    if let Some(statements) = self.other_value(&conflict.blanks)? {
                        return Ok(Reply::Choose(statements));
                    }
                }
                word => match numbered(&conflict.options, word) {
                    Some(option) => return Ok(Reply::Choose(option.statements.clone())),
                    None => say(&format!("`{}` is none of the choices.", typed.trim())),
                },
            }
        }
        Ok(Reply::Stop)
    }

    /// The statements that give a column a value which the person types. Ctrl-C and Ctrl-D give none.
    fn other_value(&mut self, blanks: &[Blank]) -> io::Result<Option<Vec<String>>> {
        let Some(blank) = self.column(blanks)? else { return Ok(None) };
        let prompt = format!("New {} (nothing for null, Ctrl-C to go back): ", blank.column);
        while let Some(typed) = self.read(&prompt)? {
            match blank.filled(&typed) {
                Ok(statements) => return Ok(Some(statements)),
                Err(reason) => say(&reason),
            }
        }
        Ok(None)
    }

    fn column<'b>(&mut self, blanks: &'b [Blank]) -> io::Result<Option<&'b Blank>> {
        if let [only] = blanks {
            return Ok(Some(only));
        }
        let columns = blanks.iter().enumerate().map(|(at, blank)| format!("{} {}", at + 1, blank.column));
        let prompt = format!("Which column? {}: ", list(columns, ", "));
        while let Some(typed) = self.read(&prompt)? {
            let word = typed.trim();
            match numbered(blanks, word).or_else(|| blanks.iter().find(|blank| blank.column == word)) {
                Some(blank) => return Ok(Some(blank)),
                None => say(&format!("`{word}` is none of the columns.")),
            }
        }
        Ok(None)
    }

    fn read(&mut self, prompt: &str) -> io::Result<Option<String>> {
        Ok(match Line::of(self.0.readline(&printable(prompt)))? {
            Line::Text(text) => Some(text),
            Line::Cleared | Line::End => None,
        })
    }
}

/// The item whose number, from 1, is the word.
fn numbered<'a, T>(items: &'a [T], word: &str) -> Option<&'a T> {
    items.get(word.parse::<usize>().ok()?.checked_sub(1)?)
}

/// As in `1-2 choose, v other value, s skip, q stop`.
fn offered(conflict: &Conflict, can_undo: bool) -> String {
    let mut keys: Vec<String> = Vec::new();
    match conflict.options.len() {
        0 => {}
        1 => keys.push("1 choose".into()),
        count => keys.push(format!("1-{count} choose")),
    }
    if !conflict.blanks.is_empty() {
        keys.push("v other value".into());
    }
    keys.push("s skip".into());
    if can_undo {
        keys.push("u undo".into());
    }
    keys.push("q stop".into());
    keys.join(", ")
}
