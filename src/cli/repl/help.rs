//! The list of commands, and what `.help` says.

use super::topics::{COMMAND_DETAILS, CONSTRUCTIONS, OVERVIEWS, Page, STATEMENTS};
use crate::error::Problem;
use crate::syntax::list;

pub struct DotCommand {
    pub name: &'static str,
    pub arguments: &'static str,
    pub summary: &'static str,
    choices: &'static [&'static str],
}

const fn command(
    name: &'static str,
    arguments: &'static str,
    summary: &'static str,
    choices: &'static [&'static str],
) -> DotCommand {
    DotCommand { name, arguments, summary, choices }
}

#[rustfmt::skip]
pub const COMMANDS: &[DotCommand] = &[
    command("tables", "", "list the relations", &[]),
    command("schema", "[RELATION]", "show columns and their types", &[]),
    command("constraints", "", "list the constraints, preferences and updates", &[]),
    command("read", "FILE", "load a program and answer its queries", &[]),
    command("import", "FILE [NAME]", "load a data file as a relation", &[]),
    command("retract", "FACT", "remove a fact, or all with some values, as in R(id: 7)", &[]),
    command("drop", "STATEMENT", "remove any statement, by its name, number or text", &[]),
    command("undo", "", "take back the last entry that changed the session", &[]),
    command("reset", "", "empty the session", &[]),
    command("run", "[QUERY]", "answer the loaded queries, or one by name", &[]),
    command("explain", "QUERY | row CELLS", "say why a query, or a row of the last answer, holds or not", &["row"]),
    command("review", "[N] [QUERY | last]", "list the conflicts that an answer depends on, or all", &["last"]),
    command("suggest", "[add]", "show the updates and rules that the data suggests, or add them", &["add"]),
    command("check", "[summary]", "list the violations, or sum them up", &["summary"]),
    command("repair", "[cells] [out DIR]", "show or write one repair, of rows or cells; a number is a seed", &["cells", "out"]),
    command("repairs", "[N | all | count]", "list or count the repairs", &["all", "count"]),
    command("show", "TOPIC [FACT | QUERY]", "class, datalog, closure, hull, rules, graph, supports, blocks",
        &["class", "datalog", "closure", "hull", "rules", "graph", "supports", "blocks"]),
    command("possible", "on|off", "list possible answers too", &["on", "off"]),
    command("shares", "on|off", "list them with the share of the repairs that give each", &["on", "off"]),
    command("semantics", "[NAME]", "symmetric, subset, cardinality, majority or cells",
        &["symmetric", "subset", "cardinality", "majority", "cells"]),
    command("mode", "table|csv|json", "choose the format of results", &["table", "csv", "json"]),
    command("ranges", "pair | split", "write a range in CSV and JSON as one column or two", &["pair", "split"]),
    command("output", "[FILE]", "send results to a file, or back to the screen", &[]),
    command("timer", "on|off", "time each entry", &["on", "off"]),
    command("save", "FILE", "write a program that restores this session", &[]),
    command("help", "[TOPIC]", "a command, or one of the topics below", &[]),
    command("quit", "", "leave; so do exit, quit and Ctrl-D", &[]),
];

const INTRODUCTION: &str = r#"Statements end in a dot, and SQL in a semicolon:
  relation Staff from "staff.csv".
  key Staff(id).
  ?- Staff(name: n, team: "red").
  select name from Staff where team = 'red';
"#;

impl DotCommand {
    /// The words that may follow the command, for completion.
    pub fn choices(&self) -> Vec<&'static str> {
        if self.name == "help" { subjects().collect() } else { self.choices.to_vec() }
    }

    fn line(&self) -> String {
        format!("{:27}{}", format!(".{} {}", self.name, self.arguments), self.summary)
    }
}

pub fn find(name: &str) -> Result<&'static DotCommand, Problem> {
    let name = if matches!(name, "exit" | "q") { "quit" } else { name };
    COMMANDS.iter().find(|command| command.name == name).ok_or_else(|| {
        let unknown = Problem::new("usage", format!("there is no command `.{name}`"));
        unknown.near(name, COMMANDS.iter().map(|command| command.name))
    })
}

/// What `.help` says of a subject, which may be empty.
pub fn text(subject: &str) -> Result<String, Problem> {
    let subject = list(subject.trim_matches('.').split_whitespace(), " ").to_lowercase();
    let subject = match subject.strip_prefix("show ") {
        Some("rules") => "ground rules",
        Some(topic) => topic,
        None => &subject,
    };
    if subject.is_empty() {
        return Ok(overview());
    }
    let command = find(subject).ok().map(DotCommand::line);
    let pages = pages().chain(COMMAND_DETAILS).filter(|page| page.names.contains(&subject));
    let parts: Vec<String> = command.into_iter().chain(pages.map(|page| page.text.into())).collect();
    if parts.is_empty() {
        let unknown = Problem::new("usage", format!("there is no help on `{subject}`"));
        return Err(unknown.help(".help lists the commands and the topics").near(subject, subjects()));
    }
    Ok(parts.join("\n\n"))
}

fn pages() -> impl Iterator<Item = &'static Page> {
    OVERVIEWS.iter().chain(STATEMENTS).chain(CONSTRUCTIONS)
}

/// All that there is help on.
fn subjects() -> impl Iterator<Item = &'static str> {
    COMMANDS.iter().map(|command| command.name).chain(pages().map(|page| page.names[0]))
}

fn overview() -> String {
    const NAMES_ON_A_LINE: usize = 8;
    let mut text = format!("{INTRODUCTION}\n{}\n", list(COMMANDS.iter().map(DotCommand::line), "\n"));
    for (title, pages) in
        [("Overviews:", OVERVIEWS), ("Statements:", STATEMENTS), ("The paper:", CONSTRUCTIONS)]
    {
        let lines =
            pages.chunks(NAMES_ON_A_LINE).map(|pages| list(pages.iter().map(|page| page.names[0]), ", "));
        text += &format!("\n{title:12}{}", list(lines, &format!(",\n{:12}", "")));
    }
    text
}
