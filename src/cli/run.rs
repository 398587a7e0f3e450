//! From the arguments to a shell, and the one command that it runs.

use std::mem::ManuallyDrop;
use std::path::Path;
use std::time::Instant;

use clap::CommandFactory;

use super::args::{Arguments, Command, CommonOptions, Inputs};
use super::commands::{Folder, RepairChoice};
use super::shell::Shell;
use super::suggest::SuggestionsFor;
use super::{Failure, Outcome, Status, is_closed_pipe, repl, review, watch};
use crate::budget::Limits;
use crate::error::{Problem, Result, Source};
use crate::session::report::Topic;
use crate::session::{AnswerQueries, Input, ProgramOf, Question, Session, Site, WholeDatabase, WriteSql};
use crate::source::write::FormulaEscaper;
use crate::tuning;

pub fn run(Arguments { command, inputs, options }: Arguments) -> Outcome {
    if let Err(entry) = tuning::read_environment() {
        return Err(Problem::new("usage", format!("{} cannot have `{entry}`", tuning::VARIABLE)).into());
    }
    if command.is_none()
        && let Some(first) = inputs.files.first()
    {
        refuse_unknown_command(first)?;
    }
    let command = command.unwrap_or(Command::Repl { inputs: Inputs::default() });
    command.admits(options.format.report())?;
    let site = command.site()?;
    // The main thread is one of the workers, so small tasks never wait for another to wake.
    let threads = rayon::ThreadPoolBuilder::new().num_threads(options.threads.unwrap_or(0).into());
    _ = threads.use_current_thread().build_global();

    let mut inputs: Vec<Input> = [&inputs].into_iter().chain(command.inputs()).flat_map(listed).collect();
    if let Command::Review { options, .. } = &command {
        inputs.extend(review::earlier_decisions(options)?);
    }
    let mut shell = new_shell(&options, &command);
    let outcome = shell.execute(command, &inputs, &site);
    let flushed = shell.finish();
    // The process is about to end, which frees the tables faster than dropping them would.
    std::mem::forget(shell);
    let status = outcome?;
    match flushed {
        Err(Failure::Output(error)) if is_closed_pipe(&error) => Ok(status),
        flushed => flushed.map(|()| status),
    }
}

fn new_shell(options: &CommonOptions, command: &Command) -> Shell {
    let mut session = Session::new();
    if let Some(semantics) = options.semantics {
        session.set_semantics(semantics.into());
    }
    session.settings.budget.limits = Limits {
        derived_rows: options.max_rows,
        cell_bytes: options.max_cell,
        unpacked_bytes: options.max_unpacked,
    };
    let is_interactive = match command {
        Command::Repl { .. } => true,
        Command::Review { options: own, .. } => review::asks_questions(own, options),
        _ => false,
    };
    // Where a person takes turns, each call has its own time. Any other command has one deadline for all its work.
    if is_interactive {
        session.set_timeout(options.timeout);
        watch::start(&session.settings.budget, watch::IfStuck::Wait);
    } else {
        session.settings.budget.deadline =
            options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        watch::start(&session.settings.budget, watch::IfStuck::Exit);
    }

    let mut shell = Shell::new(session, options.format.plain());
    shell.out.ranges = options.ranges;
    shell.out.formulas = FormulaEscaper::new(options.escape_formulas);
    shell.report = options.format.report();
    shell.shows_stats = options.stats;
    shell.is_interactive = is_interactive;
    shell
}

/// Without a command the arguments are files, but a bare word that names no file was meant as a command.
fn refuse_unknown_command(first: &Path) -> Result<(), Problem> {
    let Some(word) = first.to_str() else { return Ok(()) };
    let is_bare = word.len() > 1 && word.chars().all(|c| c.is_alphabetic() || matches!(c, '-' | '_'));
    if !is_bare || first.symlink_metadata().is_ok() {
        return Ok(());
    }
    let problem = Problem::new("usage", format!("`{word}` is neither a command nor a file"));
    Err(match word {
        "clean" | "fix" | "mend" => problem.help("did you mean `repair --cells`?"),
        "validate" | "verify" | "test" | "lint" => problem.help("did you mean `check`?"),
        "discover" | "profile" | "infer" => problem.help("did you mean `suggest`?"),
        "resolve" | "settle" | "decide" | "conflicts" => problem.help("did you mean `review`?"),
        "run" | "ask" | "sql" | "select" => problem.help("did you mean `query`?"),
        _ => problem.near(word, Arguments::command().get_subcommands().map(|command| command.get_name())),
    })
}

fn listed(Inputs { files, statements, replacements }: &Inputs) -> impl Iterator<Item = Input> {
    let statements = statements.iter().map(|text| Input::Text(Source::new("<-e>", text, "")));
    let replacements = replacements.iter().map(|text| Input::Replacement(Source::new("<--from>", text, "")));
    files.iter().cloned().map(Input::File).chain(statements).chain(replacements)
}

impl Shell {
    fn execute(&mut self, command: Command, inputs: &[Input], site: &Site) -> Outcome {
        match command {
            Command::Repl { .. } => {
                self.change(|session| session.load_deferring(inputs))?;
                repl::run(self)
            }
            Command::Query { questions, possible, shares, .. } => {
                let task = AnswerQueries { questions: &questions.asked(), want: self.want(possible, shares) };
                // The process is about to end, which frees the tables faster than dropping them would.
                let database = ManuallyDrop::new(self.open(ProgramOf::Inputs(inputs), task, site)?);
                self.answer(&database)
            }
            Command::Suggest { out, force, .. } => {
                let purpose = out
                    .as_deref()
                    .map_or(SuggestionsFor::Program, |path| SuggestionsFor::File { path, force });
                let database = self.load(inputs)?;
                self.suggest(&database, purpose)
            }
            Command::Check { options, .. } => {
                let database = self.load_for_rules(inputs)?;
                self.check(&database, &options)
            }
            Command::Repair { cells, seed, out, force, .. } => {
                let choice = if cells { RepairChoice::Cells } else { RepairChoice::Rows { seed } };
                let database = self.load_for_rules(inputs)?;
                self.repair(&database, choice, out.as_deref().map(|path| Folder { path, force }))
            }
            Command::Repairs { count, all, limit, .. } => {
                let database = self.load_for_rules(inputs)?;
                if count {
                    return self.count_repairs(&database);
                }
                self.repairs(&database, if all { Some(usize::MAX) } else { limit })
            }
            Command::IsRepair { candidate, .. } => {
                let database = self.load(inputs)?;
                self.judge(&database, &candidate)
            }
            Command::Explain { query, sql, row, .. } => {
                // Clap sees to it that there is exactly one of the two.
                let question = query.map_or_else(|| Question::sql(&sql.unwrap_or_default()), Question::Text);
                let database = self.load(inputs)?;
                self.explain(&database, &question, row.as_deref())
            }
            Command::Review { options, .. } => {
                let question = options.question();
                match options.decisions.as_deref() {
                    Some(path) if self.is_interactive => {
                        self.load_for_rules(inputs)?;
                        self.ask_about_conflicts(question.as_ref(), options.limit, path)
                    }
                    decisions => {
                        self.review(ProgramOf::Inputs(inputs), question.as_ref(), options.limit, decisions)
                    }
                }
            }
            Command::Show { topic: Topic::Sql, questions, dialect, .. } => {
                let database =
                    self.open(ProgramOf::Inputs(inputs), WriteSql { questions: &questions.asked() }, site)?;
                for statement in self.work(|_| database.statements(dialect))? {
                    self.out.sql(&statement)?;
                }
                Ok(Status::Done)
            }
            Command::Show { topic: Topic::Datalog, questions, .. } => {
                let database = self.load(inputs)?;
                self.show_datalog(&database, &questions.asked())
            }
            Command::Show { topic, fact, depth, .. } => {
                let database = self.load(inputs)?;
                self.show(&database, topic, fact.as_deref(), depth)
            }
            Command::Completions { shell } => {
                self.load(inputs)?;
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "certalog", &mut script);
                self.out.bytes(&script)?;
                Ok(Status::Done)
            }
        }
    }

    /// Loads the inputs into the session, and opens a database with all their rows.
    fn load(&mut self, inputs: &[Input]) -> Result<WholeDatabase> {
        self.change(|session| session.load_all(inputs))?;
        self.all_rows()
    }

    /// Loads the inputs for a command that applies the rules, and notes any data file that no rule applies to.
    fn load_for_rules(&mut self, inputs: &[Input]) -> Result<WholeDatabase> {
        let database = self.load(inputs)?;
        self.work(|_| database.note_unchecked_files());
        Ok(database)
    }
}
