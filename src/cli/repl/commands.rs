//! The dot commands.

use std::path::Path;

use clap::ValueEnum;

use super::{Repl, entry, help};
use crate::cli::args::{CheckOptions, Format, Ranges, SemanticsName, Topic};
use crate::cli::json::{Json, Object};
use crate::cli::suggest::Use;
use crate::cli::table::{Entry, Look, words};
use crate::cli::{Outcome, counted, dot, save, say};
use crate::error::{Problem, Source};
use crate::program::{Column, RelId};
use crate::session::{Input, Questions, Session};
use crate::syntax::{list, spell_name};

impl Repl<'_> {
    pub(super) fn command(&mut self, name: &str, rest: &str) -> Outcome<()> {
        let command = help::find(name)?;
        let usage = || Problem::new("usage", format!("usage: .{} {}", command.name, command.arguments));
        let switch = |word: &str| {
            ["off", "on"].iter().position(|known| *known == word).map(|at| at == 1).ok_or_else(usage)
        };
        let number = |word: &str| word.parse::<u64>().map_err(|_| usage());
        let (shell, arguments) = (&mut *self.shell, split(rest));
        let needs_no_rows =
            ["help", "quit", "constraints", "run", "ranges", "possible", "timer", "mode", "semantics"];
        if !needs_no_rows.contains(&command.name) {
            shell.change(Session::read_all)?;
        }
        match (command.name, &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..]) {
            ("help", [] | [_]) => shell.out.raw(&help::text(arguments.first().map(String::as_str))?)?,
            ("quit", []) => self.is_done = true,
            ("tables", []) => self.tables()?,
            ("schema", [] | [_]) => self.schema(arguments.first())?,
            ("constraints", []) => self.constraints()?,
            ("read", [path]) => {
                let statements = shell.change(|session| session.load_all(&[Input::File(path.into())]))?;
                let queries: Result<Vec<_>, _> =
                    statements.iter().map(|query| shell.session.check_query(query)).collect();
                shell.answer(&queries?, self.lists_possible)?;
            }
            ("import", [path, name @ ..]) if name.len() <= 1 => {
                shell.change(|session| session.import(Path::new(path), name.first().copied()))?
            }
            ("run", _) => {
                let questions = Questions { formulas: &arguments, sql: &[] };
                let queries =
                    shell.change(|session| session.read_for(|session| session.questions(&questions)))?;
                shell.answer(&queries, self.lists_possible)?;
            }
            ("retract", [_, ..]) => match shell.change(|session| session.retract_all(rest))? {
                0 => {
                    let message = format!("{} is not among the facts", rest.trim_end_matches('.'));
                    return Err(Problem::new("fact", message).into());
                }
                count => say(&format!("Retracted {}.", counted(count, "fact"))),
            },
            ("drop", [_, ..]) => _ = shell.change(|session| session.drop_constraint(rest))?,
            ("check", []) => _ = shell.check(&CheckOptions::default())?,
            ("check", ["summary" | "--summary"]) => {
                _ = shell.check(&CheckOptions { summary: true, ..CheckOptions::default() })?
            }
            ("suggest", []) => _ = shell.suggest(Use::Statements)?,
            ("suggest", ["add"]) => self.add_suggestions()?,
            ("repair", ["cells" | "--cells"]) => _ = shell.repair_cells(None, false)?,
            ("repair", ["cells" | "--cells", "out" | "--out", folder]) => {
                _ = shell.repair_cells(Some(Path::new(folder)), false)?
            }
            ("repair", []) => _ = shell.repair(None, None, false)?,
            ("repair", ["out", folder]) => _ = shell.repair(None, Some(Path::new(folder)), false)?,
            ("repair", [seed]) => _ = shell.repair(Some(number(seed)?), None, false)?,
            ("repairs", []) => _ = shell.repairs(None)?,
            ("repairs", ["count"]) => _ = shell.count()?,
            ("repairs", ["all"]) => _ = shell.repairs(Some(usize::MAX))?,
            ("repairs", [limit]) => _ = shell.repairs(Some(number(limit)? as usize))?,
            ("explain", ["row", ..]) if rest != "row" && !rest[3..].trim_start().starts_with('(') => {
                let nothing = || {
                    Problem::new("usage", "no query has been asked yet")
                        .help("ask one, and then name a row of it")
                };
                let query = self.last.as_ref().ok_or_else(nothing)?.check(&shell.session)?;
                shell.explain(&query, Some(&rest[3..]))?;
            }
            ("explain", [_, ..]) if entry::classify(&format!("{rest}.")) == entry::Entry::Sql => {
                shell.explain(&shell.session.check_sql(&Source::new("<sql>", rest, ""))?, None)?;
            }
            ("explain", [_, ..]) => _ = shell.explain(&shell.session.question(rest)?, None)?,
            ("ranges", [word]) => shell.out.ranges = Ranges::from_str(word, true).map_err(|_| usage())?,
            ("show", [topic, ..]) => {
                let fact = rest.split_once(char::is_whitespace).map(|(_, fact)| fact);
                shell.show(Topic::from_str(topic, true).map_err(|_| usage())?, fact, dot::DEPTH)?;
            }
            ("possible", [word]) => self.lists_possible = switch(word)?,
            ("timer", [word]) => self.is_timed = switch(word)?,
            ("mode", [word]) => shell.out.format = Format::from_str(word, true).map_err(|_| usage())?,
            ("semantics", []) => shell.out.raw(shell.session.semantics().name())?,
            ("semantics", [word]) => {
                shell.session.set_semantics(SemanticsName::from_str(word, true).map_err(|_| usage())?.into())
            }
            ("output", [] | ["stdout"]) => shell.out.redirect(None),
            ("output", [path]) => {
                save::check_results_target(&shell.session, path.as_ref())?;
                let file =
                    std::fs::File::create(path).map_err(|error| save::unwritten(path.as_ref(), &error))?;
                shell.out.redirect(Some(file));
            }
            ("save", [path]) => self.save(Path::new(path))?,
            _ => return Err(usage().help(command.summary).into()),
        }
        Ok(())
    }

    fn add_suggestions(&mut self) -> Outcome<()> {
        let found = self.shell.work(Session::suggest)?.constraints;
        let text = Source::new("<suggested>", list(found.iter().map(|it| &it.text), "\n"), "");
        self.shell.change(|session| session.load_all(&[Input::Text(text)]))?;
        say(&format!(
            "Added {}; .constraints lists them, and .drop removes one.",
            counted(found.len(), "constraint")
        ));
        Ok(())
    }

    /// A table of words and counts, in the format in use.
    fn listing(&mut self, titles: &[&str], rows: Vec<Vec<Entry>>, noun: &str) -> Outcome<()> {
        let out = &mut self.shell.out;
        let texts: Vec<Vec<&str>> =
            rows.iter().map(|row| row.iter().map(|(text, _)| text.as_str()).collect()).collect();
        match out.format {
            Format::Table => {
                out.table(titles, rows.len(), |row| rows[row].clone(), &counted(rows.len(), noun))?
            }
            Format::Csv => {
                out.record(titles).and_then(|()| texts.iter().try_for_each(|row| out.record(row)))?
            }
            Format::Json => {
                out.bytes(&Object(&[("columns", &titles.to_vec() as &dyn Json), ("rows", &texts)]).line())?
            }
        }
        Ok(())
    }

    fn tables(&mut self) -> Outcome<()> {
        let session = &self.shell.session;
        let rows = session.program().schema.relations.iter().zip(session.sizes()).map(|(relation, size)| {
            let size = if relation.is_view { "view".into() } else { size.to_string() };
            let columns = list(relation.columns.iter().map(|column| &column.name), ", ");
            vec![words(&relation.name), (size, Look::Right), words(columns)]
        });
        self.listing(&["relation", "facts", "columns"], rows.collect(), "relation")
    }

    fn constraints(&mut self) -> Outcome<()> {
        let program = self.shell.session.program();
        let constraints = program.constraints.iter().map(|constraint| {
            let name = constraint.name.as_ref().map(|name| format!("{}: ", spell_name(name)));
            (name.unwrap_or_default() + &constraint.text, &constraint.span)
        });
        let preferences = program.preferences.all().iter().map(|it| (it.text.clone(), &it.span));
        let rows = constraints.chain(preferences).zip(1..).map(|((text, span), number): (_, usize)| {
            vec![(number.to_string(), Look::Right), words(text), words(span.to_string())]
        });
        self.listing(&["number", "constraint", "at"], rows.collect(), "constraint")
    }

    fn schema(&mut self, only: Option<&String>) -> Outcome<()> {
        let schema = &self.shell.session.program().schema;
        let names = schema.relations.iter().map(|relation| relation.name.as_str());
        let unknown = |name: &str| {
            Problem::new("unknown_relation", format!("there is no relation `{name}`"))
                .near(name, names.clone())
        };
        let only = only
            .map(|name| crate::syntax::names::find(name, names.clone()).map(RelId).map_err(|_| unknown(name)))
            .transpose()?;
        let column = |column: &Column| {
            spell_name(&column.name)
                + &list(column.typing.iter().map(|typing| format!(": {}", typing.kind)), "")
        };
        for relation in schema.ids().filter(|&id| only.is_none_or(|only| only == id)).map(|id| &schema[id]) {
            let (kind, name) =
                (if relation.is_view { "view" } else { "relation" }, spell_name(&relation.name));
            let trust = if relation.trusted { format!(" trusted {name}.") } else { String::new() };
            let columns = list(relation.columns.iter().map(column), ", ");
            self.shell.out.line(&format!("{kind} {name}({columns}).{trust}"))?;
        }
        Ok(())
    }

    fn save(&mut self, path: &Path) -> Outcome<()> {
        const MARK: &str = "% Saved by certalog.\n";
        save::check_target(&self.shell.session, path)?;
        if std::fs::read(path).is_ok_and(|old| !old.is_empty() && !old.starts_with(MARK.as_bytes())) {
            return Err(Problem::new(
                "write",
                format!("{} exists, and .save did not write it", path.display()),
            )
            .help("choose another name, or remove it first")
            .into());
        }
        Ok(save::write(path, |folder| [MARK, &self.shell.session.to_program(Some(folder))].concat())?)
    }
}

/// Words, of which quoted ones may hold spaces.
fn split(mut line: &str) -> Vec<String> {
    let mut words = Vec::new();
    while !line.is_empty() {
        let quoted = ['"', '\'', '`'].iter().find_map(|&mark| line.strip_prefix(mark)?.split_once(mark));
        let (word, rest) = quoted.or_else(|| line.split_once(char::is_whitespace)).unwrap_or((line, ""));
        words.push(word.into());
        line = rest.trim_start();
    }
    words
}
