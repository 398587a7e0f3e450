//! From the arguments to a shell, and the one command that it runs.

use std::mem::ManuallyDrop;
use std::path::Path;
use std::time::Instant;

use clap::CommandFactory;

use super::args::{Arguments, Command, Inputs, Topic};
use super::commands::Shell;
use super::out::Out;
use super::suggest::Use;
use super::{Failure, Outcome, Status, ignore_closed_pipe, is_closed_pipe, repl, watch};
use crate::Judgement;
use crate::budget::Limits;
use crate::error::{Problem, Source};
use crate::session::{Batch, Input, Questions, Session, Site};
use crate::tuning;

pub fn run(Arguments { command, inputs, options }: Arguments) -> Outcome {
    if let Err(entry) = tuning::read_environment() {
        return Err(Problem::new("usage", format!("{} cannot have `{entry}`", tuning::VARIABLE)).into());
    }
    if command.is_none() {
        inputs.files.first().map_or(Ok(()), |first| refuse_unknown_command(first))?;
    }
    let command = command.unwrap_or(Command::Repl { inputs: Inputs::default() });
    let (format, report) = options.format.split();
    command.admits(report)?;
    let site = command.site()?;
    // The main thread is one of the workers, so small tasks never wait for another to wake.
    let threads = rayon::ThreadPoolBuilder::new().num_threads(options.threads.unwrap_or(0).into());
    _ = threads.use_current_thread().build_global();
    let mut session = Session::new();
    options.semantics.into_iter().for_each(|semantics| session.set_semantics(semantics.into()));
    session.budget.limits = Limits {
        derived_rows: options.max_rows,
        cell_bytes: options.max_cell,
        unpacked_bytes: options.max_unpacked,
    };
    let is_repl = matches!(command, Command::Repl { .. });
    if is_repl {
        session.set_timeout(options.timeout);
    } else {
        session.budget.deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    }
    watch::start(&session.budget, !is_repl);

    let out = Out::stdout(format, options.ranges, options.escape_formulas);
    let mut shell = Shell { session, out, report, shows_stats: options.stats };
    let inputs = Vec::from_iter([&inputs].into_iter().chain(command.inputs()).flat_map(listed));
    let outcome = shell.execute(command, &inputs, site);
    let flushed = shell.finish();
    // The process is about to end, which frees the tables faster than dropping them would.
    std::mem::forget(shell);
    let status = outcome?;
    match flushed {
        Err(Failure::Output(error)) if is_closed_pipe(&error) => Ok(status),
        flushed => flushed.map(|()| status),
    }
}

/// Without a command the arguments are files, but a bare word that names none was meant as a command.
fn refuse_unknown_command(first: &Path) -> Result<(), Problem> {
    let is_word =
        |word: &&str| word.len() > 1 && word.chars().all(|c| c.is_alphabetic() || matches!(c, '-' | '_'));
    let Some(word) = first.to_str().filter(is_word).filter(|_| first.symlink_metadata().is_err()) else {
        return Ok(());
    };
    let (all, problem) =
        (Arguments::command(), Problem::new("usage", format!("`{word}` is neither a command nor a file")));
    Err(match word {
        "clean" | "fix" | "mend" => problem.help("did you mean `repair --cells`?"),
        "validate" | "verify" | "test" | "lint" => problem.help("did you mean `check`?"),
        "discover" | "profile" | "infer" => problem.help("did you mean `suggest`?"),
        "run" | "ask" | "sql" | "select" => problem.help("did you mean `query`?"),
        _ => problem.near(word, all.get_subcommands().map(|command| command.get_name())),
    })
}

fn listed(Inputs { files, statements }: &Inputs) -> impl Iterator<Item = Input> {
    let statements = statements.iter().map(|text| Input::Text(Source::new("<-e>", text, "")));
    files.iter().cloned().map(Input::File).chain(statements)
}

impl Shell {
    fn execute(&mut self, command: Command, inputs: &[Input], site: Site) -> Outcome {
        match command {
            Command::Query { .. } | Command::Show { topic: Topic::Sql, .. } => {}
            Command::Repl { .. } => self.change(|session| session.load_deferring(inputs))?,
            _ => _ = self.change(|session| session.load_all(inputs))?,
        }
        if matches!(command, Command::Check { .. } | Command::Repair { .. } | Command::Repairs { .. }) {
            self.session.note_unchecked_files();
        }
        match command {
            Command::Repl { .. } => repl::run(self),
            Command::Query { questions, possible, .. } => {
                let batch = self.change(|session| Batch::load(session, inputs, &questions.asked(), site))?;
                self.answer_batch(&ManuallyDrop::new(batch), possible)
            }
            Command::Suggest { out: Some(path), force, .. } => self.suggest(Use::File { path: &path, force }),
            Command::Suggest { .. } => self.suggest(Use::Program),
            Command::Check { options, .. } => self.check(&options),
            Command::Repair { cells: true, out, force, .. } => self.repair_cells(out.as_deref(), force),
            Command::Repair { seed, out, force, .. } => self.repair(seed, out.as_deref(), force),
            Command::Repairs { count: true, .. } => self.count(),
            Command::Repairs { all: true, .. } => self.repairs(Some(usize::MAX)),
            Command::Repairs { limit, .. } => self.repairs(limit),
            Command::IsRepair { candidate, .. } => {
                let judgement = self.work(|session| session.is_repair(candidate))?;
                ignore_closed_pipe(self.out.judgement(&judgement))?;
                Ok(if matches!(judgement, Judgement::Repair) { Status::Done } else { Status::Negative })
            }
            Command::Explain { query, sql, row, .. } => {
                let queries =
                    self.session.questions(&Questions { formulas: query.as_slice(), sql: sql.as_slice() })?;
                self.explain(&queries[0], row.as_deref())
            }
            Command::Show { topic: Topic::Sql, questions, dialect, .. } => {
                let batch = self.change(|session| Batch::load(session, inputs, &questions.asked(), site))?;
                self.show_sql(&batch, dialect)
            }
            Command::Show { topic: Topic::Datalog, questions, .. } => self.show_datalog(&questions.asked()),
            Command::Show { topic, fact, depth, .. } => self.show(topic, fact.as_deref(), depth),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "certalog", &mut script);
                self.out.bytes(&script)?;
                Ok(Status::Done)
            }
        }
    }
}
