//! What each command does. The REPL runs the same ones.

use std::path::Path;
use std::time::Instant;

use clap::CommandFactory;

use super::args::{Arguments, Command, Format, Inputs, Topic};
use super::out::Out;
use super::{Outcome, Status, counted, repl, say, tell, watch};
use crate::Judgement;
use crate::answer::Want;
use crate::budget::Limits;
use crate::error::{ErrorKind, Problem, Source};
use crate::program::Query;
use crate::session::{Input, Session};
use crate::tuning;

/// How many repairs are listed unless the user says.
pub const REPAIRS_LISTED: usize = 10;

/// A session, and where its results go.
pub struct Shell {
    pub session: Session,
    pub out: Out,
    pub shows_stats: bool,
}

pub fn run(Arguments { command, inputs, options }: Arguments) -> Outcome {
    if let Some(entry) = tuning::fault() {
        return Err(Problem::new("usage", format!("{} cannot have `{entry}`", tuning::VARIABLE)).into());
    }
    let command = command.unwrap_or(Command::Repl { inputs: Inputs::default() });
    // The main thread is one of the workers, so small tasks never wait for another to wake.
    _ = rayon::ThreadPoolBuilder::new()
        .num_threads(options.threads.unwrap_or(0).into())
        .use_current_thread()
        .build_global();
    let mut session = Session::new();
    session.set_site(command.site()?);
    session.set_semantics(options.semantics.into());
    session.budget.limits = Limits { derived_rows: options.max_rows, cell_bytes: options.max_cell };
    let is_repl = matches!(command, Command::Repl { .. });
    if is_repl {
        session.set_timeout(options.timeout);
    } else {
        session.budget.deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    }
    watch::start(&session.budget, !is_repl);

    let mut shell = Shell {
        session,
        out: Out::stdout(options.format, options.escape_formulas),
        shows_stats: options.stats,
    };
    let inputs = Vec::from_iter([&inputs].into_iter().chain(command.inputs()).flat_map(listed));
    let outcome = shell.execute(command, &inputs);
    let flushed = shell.finish();
    // The process is about to end, which frees the tables faster than dropping them would.
    std::mem::forget(shell);
    outcome.and_then(|status| flushed.map(|()| status))
}

fn listed(Inputs { files, statements }: &Inputs) -> impl Iterator<Item = Input> {
    let statements = statements.iter().map(|text| Input::Text(Source::new("<-e>", text, "")));
    files.iter().cloned().map(Input::File).chain(statements)
}

impl Shell {
    fn execute(&mut self, command: Command, inputs: &[Input]) -> Outcome {
        if !matches!(command, Command::Query { .. }) {
            self.change(|session| session.load_all(inputs))?;
        }
        match command {
            Command::Repl { .. } => repl::run(self),
            Command::Query { questions, possible, .. } => {
                let queries = self.change(|session| session.load_to_answer(inputs, &questions.asked()))?;
                self.answer(&queries, possible)
            }
            Command::Check { strict, .. } => self.check(strict),
            Command::Repair { seed, out, force, .. } => self.repair(seed, out.as_deref(), force),
            Command::Repairs { count: true, .. } => self.count(),
            Command::Repairs { all: true, .. } => self.repairs(Some(usize::MAX)),
            Command::Repairs { limit, .. } => self.repairs(limit),
            Command::IsRepair { candidate, .. } => {
                let judgement = self.work(|session| session.is_repair(candidate))?;
                self.out.judgement(&judgement)?;
                Ok(if matches!(judgement, Judgement::Repair) { Status::Done } else { Status::Negative })
            }
            Command::Explain { query, .. } => self.explain(&query),
            Command::Show { topic: Topic::Sql, questions, dialect, .. } => {
                self.show_sql(&questions, dialect.into())
            }
            Command::Show { topic, fact, depth, .. } => self.show(topic, fact.as_deref(), depth),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "certalog", &mut script);
                self.out.bytes(&script)?;
                Ok(Status::Done)
            }
        }
    }

    /// Runs something that may take long, with a progress bar on a terminal.
    pub fn work<T>(&self, work: impl FnOnce(&Session) -> T) -> T {
        watch::working(&self.session.stats, || work(&self.session))
    }

    /// As [`Shell::work`], for something that may read files.
    pub fn change<T>(&mut self, change: impl FnOnce(&mut Session) -> T) -> T {
        let changed = watch::working(&self.session.stats.clone(), || change(&mut self.session));
        self.say_notes();
        changed
    }

    fn say_notes(&mut self) {
        self.session.take_notes().iter().for_each(|note| say(&format!("note: {note}")));
    }

    /// Ends one command: its results go out, and then its statistics.
    pub fn finish(&mut self) -> Outcome<()> {
        let (flushed, tally) = (self.out.flush(), self.session.stats.take());
        if self.shows_stats {
            tell(&tally.to_string());
            tuning::reached().for_each(|knob| say(&format!("reached {knob}")));
        }
        Ok(flushed?)
    }

    pub fn answer(&mut self, queries: &[Query], possible: bool) -> Outcome {
        let want = match possible {
            true => Want::Possible,
            false if self.out.format == Format::Table => Want::CertainAndCount,
            false => Want::Certain,
        };
        let mut residues = self.work(|session| session.delegate(queries, want)).map(Vec::into_iter);
        let mut unsettled = Vec::new();
        for (at, query) in queries.iter().enumerate() {
            let answer =
                self.work(|session| match residues.as_mut().map_err(|error| error.clone())?.next() {
                    Some(residue) => session.settle(query, residue, want),
                    None => session.answer(query, want),
                });
            let answer = match answer {
                Err(error) if error.kind() == ErrorKind::Stopped => None,
                answer => Some(answer?),
            };
            if queries.len() > 1 {
                self.out.heading(
                    at,
                    &query.name.clone().unwrap_or_else(|| {
                        query.span.text().split_whitespace().collect::<Vec<_>>().join(" ")
                    }),
                )?;
            }
            match &answer {
                Some(answer) => self.session.stats.time("print", || self.out.answer(answer))?,
                None => self.out.undecided(&query.columns)?,
            }
            self.out.flush()?;
            self.say_notes();
            match answer.map(|answer| (answer.undecided(), answer.verdict())) {
                Some((0, _)) => {}
                Some((count, None)) => {
                    unsettled.push(format!("{} of the query at {}", counted(count, "candidate"), query.span))
                }
                _ => unsettled.push(format!("the query at {}", query.span)),
            }
        }
        if unsettled.is_empty() {
            return Ok(Status::Done);
        }
        let mut error = self.session.budget.stop();
        error.problems[0].message += &format!("; undecided: {}", unsettled.join(", "));
        Err(error.into())
    }

    pub fn check(&mut self, is_strict: bool) -> Outcome {
        let findings = self.work(Session::findings)?;
        self.session.stats.time("print", || self.out.check(&findings))?;
        if !findings.has_constraints {
            say("note: no constraint is loaded, so nothing was checked; state one, as in `key R(id).`");
        }
        let passes = if is_strict { findings.are_spotless() } else { findings.violations.is_empty() };
        Ok(if passes { Status::Done } else { Status::Negative })
    }

    pub fn repair(&mut self, seed: Option<u64>, folder: Option<&Path>, force: bool) -> Outcome {
        let repair = self.work(|session| session.repair(seed))?;
        if let Some(folder) = folder {
            let repeats = self.work(|session| session.write_repair(&repair, folder, force))?;
            if repeats > 0 {
                let rows = counted(repeats, "row");
                say(&format!(
                    "note: left out {rows} with the key and values of an earlier one; see `repeat` in changes.csv"
                ));
            }
        }
        match folder.filter(|_| self.out.format == Format::Table) {
            Some(folder) => {
                self.out.line(&format!("Wrote {}: {}.", folder.display(), super::report::summary(&repair)))?
            }
            None => self.session.stats.time("print", || self.out.repair(&repair, None))?,
        }
        Ok(Status::Done)
    }

    pub fn repairs(&mut self, limit: Option<usize>) -> Outcome {
        let mut repairs = self.session.repairs();
        let mut next = || watch::working(&self.session.stats, || repairs.next());
        for number in 1..=limit.unwrap_or(REPAIRS_LISTED) {
            let Some(repair) = next() else { return Ok(Status::Done) };
            self.out.repair(&repair?, Some(number))?;
            self.out.flush()?;
        }
        if limit.is_none() && next().is_some() {
            say(&format!("note: these are the first {REPAIRS_LISTED} repairs, and there are more"));
        }
        Ok(Status::Done)
    }

    pub fn count(&mut self) -> Outcome {
        let count = self.work(Session::count_repairs)?;
        self.out.single("count", &count)?;
        Ok(Status::Done)
    }

    pub fn explain(&mut self, query: &str) -> Outcome {
        let explanation = self.work(|session| session.explain(query))?;
        self.out.explanation(&explanation)?;
        Ok(Status::Done)
    }
}
