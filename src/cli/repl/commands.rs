//! The dot commands.

use std::path::Path;

use clap::ValueEnum;

use super::{Change, Repl, entry, help};
use crate::cli::args::{CheckOptions, SemanticsName};
use crate::cli::commands::{Folder, RepairChoice};
use crate::cli::suggest::{SuggestionsFor, summed_up};
use crate::cli::{Outcome, save, say};
use crate::error::{Problem, Source};
use crate::program::{RelId, SchemaColumn};
use crate::session::report::{Format, GRAPH_DEPTH, Json, Object, Ranges, ShownCell, Topic, counted};
use crate::session::{Input, ProgramOf, Question};
use crate::syntax::{list, names, quote_name};

impl Repl<'_> {
    /// Runs a dot command. A command that needs the rows opens a database for them, and so reads what it needs.
    pub(super) fn command(&mut self, name: &str, rest: &str) -> Outcome<()> {
        let command = help::find(name)?;
        let usage = || Problem::new("usage", format!("usage: .{} {}", command.name, command.arguments));
        let switch = |word: &str| match word {
            "on" => Ok(true),
            "off" => Ok(false),
            _ => Err(usage()),
        };
        let number = |word: &str| word.parse::<u64>().map_err(|_| usage());
        let shell = &mut *self.shell;
        match (command.name, &split(rest)[..]) {
            ("help", _) => shell.out.raw(&help::text(rest)?)?,
            ("quit", []) => self.is_done = true,
            ("tables", []) => self.tables()?,
            ("schema", relation @ ([] | [_])) => self.schema(relation.first().copied())?,
            ("constraints", []) => self.constraints()?,
            ("read", [path]) => self.read(Path::new(path))?,
            ("import", [path, name @ ..]) if name.len() <= 1 => {
                shell.change(|session| session.import(Path::new(path), name.first().copied()))?
            }
            ("run", queries) => {
                self.answer(&Vec::from_iter(queries.iter().map(|&text| Question::Text(text.into()))))?
            }
            ("retract", [_, ..]) => self.retract(rest)?,
            ("drop", [_, ..]) => {
                let dropped = shell.change(|session| session.drop_statements(rest))?;
                say(&format!("Dropped {}.", list(dropped, ", ")));
            }
            ("undo", []) => self.undo()?,
            ("reset", []) => {
                shell.session.reset();
                say("The session is empty.");
            }
            ("check", []) => _ = shell.check(&shell.all_rows()?, &CheckOptions::default())?,
            ("check", ["summary" | "--summary"]) => {
                shell
                    .check(&shell.all_rows()?, &CheckOptions { summary: true, ..CheckOptions::default() })?;
            }
            ("suggest", []) => _ = shell.suggest(&shell.all_rows()?, SuggestionsFor::Session)?,
            ("suggest", ["add"]) => self.add_suggestions()?,
            ("repair", ["cells" | "--cells"]) => self.repair(RepairChoice::Cells, None)?,
            ("repair", ["cells" | "--cells", "out" | "--out", folder]) => {
                self.repair(RepairChoice::Cells, Some(folder))?
            }
            ("repair", []) => self.repair(RepairChoice::Rows { seed: None }, None)?,
            ("repair", ["out", folder]) => self.repair(RepairChoice::Rows { seed: None }, Some(folder))?,
            ("repair", [seed]) => self.repair(RepairChoice::Rows { seed: Some(number(seed)?) }, None)?,
            ("repairs", []) => _ = shell.repairs(&shell.all_rows()?, None)?,
            ("repairs", ["count"]) => _ = shell.count_repairs(&shell.all_rows()?)?,
            ("repairs", ["all"]) => _ = shell.repairs(&shell.all_rows()?, Some(usize::MAX))?,
            ("repairs", [limit]) => _ = shell.repairs(&shell.all_rows()?, Some(number(limit)? as usize))?,
            ("explain", [_, ..]) => self.explain(rest)?,
            ("review", _) => self.review(rest)?,
            ("ranges", [word]) => shell.out.ranges = Ranges::from_str(word, true).map_err(|_| usage())?,
            ("show", [topic, ..]) => {
                let topic = Topic::from_str(topic, true).map_err(|_| usage())?;
                let argument = rest.split_once(char::is_whitespace).map(|(_, argument)| argument);
                shell.show(&shell.all_rows()?, topic, argument, GRAPH_DEPTH)?;
            }
            ("possible", [word]) => self.lists_possible = switch(word)?,
            ("shares", [word]) => self.counts_shares = switch(word)?,
            ("timer", [word]) => self.is_timed = switch(word)?,
            ("mode", [word]) => shell.out.format = Format::from_str(word, true).map_err(|_| usage())?,
            ("semantics", []) => shell.out.raw(shell.session.semantics().name())?,
            ("semantics", [word]) => {
                shell.session.set_semantics(SemanticsName::from_str(word, true).map_err(|_| usage())?.into())
            }
            ("output", [] | ["stdout"]) => shell.redirect(None),
            ("output", [path]) => self.output(Path::new(path))?,
            ("save", [path]) => self.save(Path::new(path))?,
            _ => return Err(usage().help(command.summary).into()),
        }
        Ok(())
    }

    fn answer(&mut self, questions: &[Question]) -> Outcome<()> {
        let database = self.open_for(questions)?;
        self.last = questions.last().cloned().or_else(|| self.shell.session.last_loaded_query());
        self.shell.answer(&database).map(drop)
    }

    fn read(&mut self, path: &Path) -> Outcome<()> {
        let queries = self.shell.change(|session| session.load_all(&[Input::File(path.into())]))?;
        let questions: Vec<Question> =
            queries.into_iter().map(|query| Question::Statement(Box::new(query))).collect();
        if questions.is_empty() { Ok(()) } else { self.answer(&questions) }
    }

    fn retract(&mut self, pattern: &str) -> Outcome<()> {
        let count = self.shell.change(|session| session.retract_all(pattern))?;
        if count == 0 {
            let message = format!("{} is not among the facts", pattern.trim_end_matches('.'));
            return Err(Problem::new("fact", message).into());
        }
        say(&format!("Retracted {}.", counted(count, "fact")));
        Ok(())
    }

    fn undo(&mut self) -> Outcome<()> {
        let Some(Change { changes_before, text }) = self.changes.last() else {
            let problem = Problem::new("usage", "there is nothing to undo");
            return Err(problem.help("to remove what the session started with, use .drop or .reset").into());
        };
        self.shell.change(|session| session.undo_to(*changes_before))?;
        say(&format!("Took back `{text}`"));
        self.changes.pop();
        Ok(())
    }

    fn repair(&mut self, choice: RepairChoice, folder: Option<&str>) -> Outcome<()> {
        let folder = folder.map(|path| Folder { path: Path::new(path), force: false });
        self.shell.repair(&self.shell.all_rows()?, choice, folder).map(drop)
    }

    /// Explains a query, or after the word `row` a row of the last query.
    fn explain(&mut self, text: &str) -> Outcome<()> {
        let database = self.shell.all_rows()?;
        // `row (1)` is a query on a relation of that name.
        if let Some(("row", cells)) = text.split_once(char::is_whitespace)
            && !cells.trim_start().starts_with('(')
        {
            let question = self.last_question("ask one, and then name a row of it")?;
            return self.shell.explain(&database, &question, Some(cells)).map(drop);
        }
        self.shell.explain(&database, &question_in(text), None).map(drop)
    }

    /// Reviews a query, the last one, or else all the conflicts. A number before that is the limit.
    fn review(&mut self, text: &str) -> Outcome<()> {
        let (first, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let rest = rest.trim_start();
        // A formula may start with a number too, as in `1 < n`.
        let limit =
            first.parse().ok().filter(|_| !rest.starts_with(['<', '>', '=', '!', '+', '-', '*', '/']));
        let question = match if limit.is_some() { rest } else { text } {
            "" => None,
            "last" => Some(self.last_question("ask one first, or write it after .review")?),
            query => Some(question_in(query)),
        };
        self.shell.review(ProgramOf::Session, question.as_ref(), limit, None).map(drop)
    }

    fn last_question(&self, help: &str) -> Result<Question, Problem> {
        self.last.clone().ok_or_else(|| Problem::new("usage", "no query has been asked yet").help(help))
    }

    fn output(&mut self, path: &Path) -> Outcome<()> {
        save::check_results_target(&self.shell.all_rows()?, path)?;
        let file = std::fs::File::create(path).map_err(|error| save::unwritten(path, &error))?;
        self.shell.redirect(Some(file));
        Ok(())
    }

    fn add_suggestions(&mut self) -> Outcome<()> {
        let found = {
            let database = self.shell.all_rows()?;
            self.shell.work(|budget| database.suggest(budget))?
        };
        let updates = found.updates.iter().flat_map(|update| &update.statements);
        let constraints = found.constraints.iter().map(|suggestion| &suggestion.text);
        let text = Source::new("<suggested>", list(updates.chain(constraints), "\n"), "");
        self.shell.change(|session| session.load_all(&[Input::Text(text)]))?;
        say(&format!("Added {}; .constraints lists them, and .drop removes one.", summed_up(&found)));
        Ok(())
    }

    /// Prints a table of words and counts, in the format in use.
    fn print_list(&mut self, titles: &[&str], rows: Vec<Vec<ShownCell>>, noun: &str) -> Outcome<()> {
        let out = &mut self.shell.out;
        let texts: Vec<Vec<&str>> =
            rows.iter().map(|row| row.iter().map(|cell| cell.text.as_str()).collect()).collect();
        match out.format {
            Format::Table => {
                out.table(titles, rows.len(), |row| rows[row].clone(), &counted(rows.len(), noun))?
            }
            Format::Csv => {
                out.record(titles)?;
                for row in &texts {
                    out.record(row)?;
                }
            }
            Format::Json => {
                out.bytes(&Object(&[("columns", &titles.to_vec() as &dyn Json), ("rows", &texts)]).line())?
            }
        }
        Ok(())
    }

    fn tables(&mut self) -> Outcome<()> {
        let database = self.shell.all_rows()?;
        let sizes = self.shell.work(|_| database.sizes());
        let mut rows = Vec::new();
        for (relation, size) in database.program().schema.relations.iter().zip(sizes) {
            let size = if relation.is_view { "view".into() } else { size.to_string() };
            let columns = list(relation.columns.iter().map(|column| &column.name), ", ");
            rows.push(vec![
                ShownCell::words(&relation.name),
                ShownCell::right(size),
                ShownCell::words(&columns),
            ]);
        }
        self.print_list(&["relation", "facts", "columns"], rows, "relation")
    }

    fn constraints(&mut self) -> Outcome<()> {
        let program = self.shell.session.program();
        let constraints = program.constraints.iter().map(|constraint| {
            let name = constraint.name.as_ref().map(|name| format!("{}: ", quote_name(name)));
            (name.unwrap_or_default() + &constraint.text, &constraint.span)
        });
        let preferences = program.preferences.all().iter().map(|own| (own.text.clone(), &own.span));
        let updates = program.updates.all().map(|update| (update.text.clone(), &update.span));
        let mut rows = Vec::new();
        for (at, (text, span)) in constraints.chain(preferences).chain(updates).enumerate() {
            let number = ShownCell::right((at + 1).to_string());
            rows.push(vec![number, ShownCell::words(&text), ShownCell::words(&span.to_string())]);
        }
        self.print_list(&["number", "constraint", "at"], rows, "constraint")
    }

    /// Prints the declaration of one relation, or of all.
    fn schema(&mut self, only: Option<&str>) -> Outcome<()> {
        let database = self.shell.all_rows()?;
        let schema = &database.program().schema;
        let mut ids: Vec<RelId> = schema.ids().collect();
        if let Some(name) = only {
            let known = schema.relations.iter().map(|relation| relation.name.as_str());
            let Ok(at) = names::find(name, known.clone()) else {
                let problem = Problem::new("unknown_relation", format!("there is no relation `{name}`"));
                return Err(problem.near(name, known).into());
            };
            ids = vec![RelId(at)];
        }
        let typed = |column: &SchemaColumn| match &column.typing {
            Some(typing) => format!("{}: {}", quote_name(&column.name), typing.kind),
            None => quote_name(&column.name),
        };
        for relation in ids.into_iter().map(|id| &schema[id]) {
            let keyword = if relation.is_view { "view" } else { "relation" };
            let name = quote_name(&relation.name);
            let trust =
                relation.policy.map_or(String::new(), |policy| format!(" {} {name}.", policy.keyword()));
            let columns = list(relation.columns.iter().map(typed), ", ");
            self.shell.out.line(&format!("{keyword} {name}({columns}).{trust}"))?;
        }
        Ok(())
    }

    fn save(&mut self, path: &Path) -> Outcome<()> {
        const MARK: &str = "% Saved by certalog.\n";
        let database = self.shell.all_rows()?;
        save::check_target(&database, path)?;
        if std::fs::read(path).is_ok_and(|old| !old.is_empty() && !old.starts_with(MARK.as_bytes())) {
            let problem =
                Problem::new("write", format!("{} exists, and .save did not write it", path.display()));
            return Err(problem.help("choose another name, or remove it first").into());
        }
        Ok(save::write(path, |folder| [MARK, &database.to_program(Some(folder))].concat())?)
    }
}

/// The query that follows a command, in SQL or in the language.
fn question_in(text: &str) -> Question {
    let is_sql = entry::classify(&format!("{text}.")) == entry::Entry::Sql;
    if is_sql { Question::sql(text) } else { Question::Text(text.into()) }
}

/// Splits a line into words. A quoted word may hold spaces.
fn split(mut line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    while !line.is_empty() {
        let quoted = ['"', '\'', '`'].iter().find_map(|&mark| line.strip_prefix(mark)?.split_once(mark));
        let (word, rest) = quoted.or_else(|| line.split_once(char::is_whitespace)).unwrap_or((line, ""));
        words.push(word);
        line = rest.trim_start();
    }
    words
}
