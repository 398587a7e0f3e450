//! Running a job through `spark-sql`.
//!
//! Its output is believed only if the process succeeds and the script's last statement has spoken.
//! All that it writes goes to one temporary folder.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::Job;
use super::script::{Role, Step};
use crate::budget::Budget;
use crate::error::{Error, Problem, Result};

const POLL: Duration = Duration::from_millis(20);
/// How long Spark gets to withdraw from its cluster before it is killed.
const GRACE: Duration = Duration::from_secs(1);

/// Logs may share the output, so our lines are marked. Rows are in hexadecimal, which no locale changes.
const ROW: &str = "certalog-row:";
const END: &str = "certalog-end";

/// What the user may override. Plans of nested caches take Spark longer to print than to run.
const DEFAULTS: [&str; 5] = [
    "spark.sql.catalogImplementation=in-memory",
    "spark.ui.enabled=false",
    "spark.sql.maxPlanStringLength=4096",
    "spark.sql.ui.explainMode=simple",
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning=true",
];

/// What exact answers depend on.
const PINNED: [&str; 7] = [
    "spark.sql.ansi.enabled=true",
    "spark.sql.caseSensitive=true",
    "spark.sql.decimalOperations.allowPrecisionLoss=false",
    "spark.sql.files.ignoreCorruptFiles=false",
    "spark.sql.files.ignoreMissingFiles=false",
    "spark.sql.parser.escapedStringLiterals=false",
    "spark.sql.session.timeZone=UTC",
];

/// `options` are passed to `spark-sql` as they are.
pub fn run(job: &mut Job, options: &[String], budget: &Budget) -> Result<()> {
    let folder = tempfile::Builder::new().prefix("certalog-spark-").tempdir().map_err(cannot_run)?;
    let (script_path, log_path) = (folder.path().join("job.sql"), folder.path().join("log"));
    std::fs::write(&script_path, script(job)).map_err(cannot_run)?;
    let mut command = command(folder.path(), options);
    command.arg("-f").arg(&script_path).stderr(File::create(&log_path).map_err(cannot_run)?);
    let mut spark = Running(command.spawn().map_err(cannot_run)?);

    let (sender, lines) = mpsc::sync_channel(1024);
    let output = BufReader::new(spark.0.stdout.take().expect("the output is piped"));
    std::thread::spawn(move || output.split(b'\n').try_for_each(|line| sender.send(line)).is_ok());
    let mut has_ended = false;
    loop {
        budget.check()?;
        let line = match lines.recv_timeout(POLL) {
            Ok(line) => line.map_err(cannot_run)?,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => break,
        };
        has_ended |= line.trim_ascii() == END.as_bytes();
        if let Some(start) = memchr::memmem::find(&line, ROW.as_bytes()) {
            let json = hex::decode(line[start + ROW.len()..].trim_ascii()).unwrap_or_default();
            let row: Vec<Option<String>> = serde_json::from_slice(&json).unwrap_or_default();
            job.receive(&Vec::from_iter(row.iter().map(Option::as_deref)), budget)?;
        }
    }
    let status = spark.0.wait().map_err(cannot_run)?;
    if status.success() && has_ended {
        return Ok(());
    }
    let log = String::from_utf8_lossy(&std::fs::read(&log_path).unwrap_or_default()).into_owned();
    let cause = cause(&log).map_or_else(|| format!("it ended early, with {status}"), String::from);
    Err(Problem::new("spark", format!("the Spark job failed: {cause}")).into())
}

fn command(folder: &Path, options: &[String]) -> Command {
    let at_home = std::env::var_os("SPARK_HOME").map(|home| PathBuf::from(home).join("bin/spark-sql"));
    let mut command = Command::new(at_home.filter(|path| path.is_file()).unwrap_or("spark-sql".into()));
    let warehouse = format!("spark.sql.warehouse.dir={}", folder.join("warehouse").display());
    for setting in DEFAULTS.into_iter().chain([warehouse.as_str()]) {
        command.args(["--conf", setting]);
    }
    let own = std::env::var("SPARK_SUBMIT_OPTS").unwrap_or_default();
    command.env("SPARK_SUBMIT_OPTS", format!("\"-Djava.io.tmpdir={}\" {own}", folder.display()));
    command.args(options).arg("-S").stdin(Stdio::null()).stdout(Stdio::piped());
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command
}

/// Spark would compute a step again for each use. Reading a relation in full also checks all its cells,
/// and tells the planner its size.
fn script(job: &Job) -> String {
    let (steps, select) = (job.steps(), job.select());
    let uses = |name: &str| {
        let words =
            steps.iter().map(|step| &step.sql).chain([&select]).flat_map(|sql| sql.split([' ', '\n', ')']));
        words.filter(|word| *word == name).count()
    };
    let step = |Step { name, sql, role }: &Step| match role {
        Role::File => format!("CREATE TEMPORARY VIEW {name} {sql}"),
        Role::Derived if uses(name) < 2 => format!("CREATE TEMPORARY VIEW {name} AS {sql}"),
        Role::Rows | Role::Derived => format!("CACHE TABLE {name} AS {sql}"),
    };
    let last = [
        format!("SELECT '{ROW}' || hex(to_json(array(*))) FROM (\n{select}\n) AS result"),
        format!("SELECT '{END}'"),
    ];
    let statements =
        PINNED.iter().map(|setting| format!("SET {setting}")).chain(steps.iter().map(step)).chain(last);
    statements.map(|statement| statement + ";\n").collect()
}

/// The line of the log that best says what went wrong.
fn cause(log: &str) -> Option<&str> {
    let raised = log.split_once("[USER_RAISED_EXCEPTION] ").and_then(|(_, rest)| rest.lines().next());
    let lines =
        || log.lines().filter(|line| !line.starts_with(char::is_whitespace) && !line.contains(" WARN "));
    let classed = || lines().rfind(|line| line.contains("SQLSTATE"));
    let thrown =
        || lines().find(|line| ["Exception", "Error", "ERROR"].iter().any(|word| line.contains(word)));
    let line = raised.or_else(classed).or_else(thrown)?;
    let line = line.split(" SQLSTATE").next()?;
    Some(&line[..line.floor_char_boundary(1000)])
}

fn cannot_run(error: io::Error) -> Error {
    let problem = Problem::new("spark", format!("cannot run spark-sql: {error}"));
    problem.help("it must be under SPARK_HOME or on PATH; `pip install pyspark` brings one").into()
}

/// A process that does not outlive its job, and nor do those that it starts.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        if !matches!(self.0.try_wait(), Ok(None)) {
            return;
        }
        #[cfg(unix)]
        {
            use rustix::process::{Pid, Signal, kill_process_group};
            let (group, start) = (Pid::from_child(&self.0), Instant::now());
            _ = kill_process_group(group, Signal::TERM);
            while start.elapsed() < GRACE && matches!(self.0.try_wait(), Ok(None)) {
                std::thread::sleep(POLL);
            }
            _ = kill_process_group(group, Signal::KILL);
        }
        _ = self.0.kill();
        _ = self.0.wait();
    }
}
