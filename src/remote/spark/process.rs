//! One `spark-sql` process, which is given one script after another.
//!
//! Spark's output is believed only if the script's last statement has reported success. All that Spark writes
//! goes to one temporary folder. Neither Spark nor the folder outlives this process, however this process
//! ends.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::budget::Budget;
use crate::error::{Error, Problem, Result};

const POLL: Duration = Duration::from_millis(20);
/// How long an idle Spark gets to withdraw from its cluster.
const IDLE_EXIT: Duration = Duration::from_secs(10);
/// How long Spark gets between being told to stop and being killed.
const GRACE: Duration = Duration::from_secs(1);

/// Logs, prompts and headers share the output, so our lines are marked. Rows are in hexadecimal, which no
/// locale changes. The SQL has each mark in two pieces, since it is echoed.
const MARK: &str = "certalog-";
const ROW: &str = "row:";
const SUCCEEDED: &str = "succeeded";
const READY: &str = "ready";

/// Settings that are passed as Java properties, so that `spark-defaults.conf` and `--conf` both override
/// them. Plans are printed in brief, since those of nested caches take Spark longer to print than to run.
const DEFAULTS: [&str; 4] = [
    "spark.ui.enabled=false",
    "spark.sql.maxPlanStringLength=4096",
    "spark.sql.ui.explainMode=simple",
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning=true",
];

/// The settings that exact answers depend on.
const PINNED: [&str; 8] = [
    "spark.sql.ansi.enabled=true",
    "spark.sql.caseSensitive=true",
    "spark.sql.decimalOperations.allowPrecisionLoss=false",
    "spark.sql.files.ignoreCorruptFiles=false",
    "spark.sql.files.ignoreMissingFiles=false",
    "spark.sql.parser.escapedStringLiterals=false",
    "spark.sql.session.timeZone=UTC",
    "spark.sql.timestampType=TIMESTAMP_LTZ",
];

/// A shell script that ends Spark and removes its folder once the script's input ends. That happens when our
/// process ends, even by a signal that cannot be caught.
#[cfg(unix)]
const WATCHDOG: &str = r#"trap '' HUP INT TERM; read _
    kill -s TERM -- "-$1" && sleep 1 && kill -s KILL -- "-$1"; sleep 1; rm -rf "$2""#;

pub type Visit<'a> = &'a mut dyn FnMut(&[Option<&str>]) -> Result<()>;

pub struct Process {
    spark: Child,
    lines: Receiver<io::Result<Vec<u8>>>,
    watchdog: Option<Child>,
    is_idle: bool,
    folder: TempDir,
}

impl Process {
    /// `options` are passed to `spark-sql` as they are.
    pub fn start(options: &[String], uses_catalog: bool) -> Result<Process> {
        let folder = tempfile::Builder::new().prefix("certalog-spark-").tempdir().map_err(cannot_run)?;
        let log = File::create(folder.path().join("log")).map_err(cannot_run)?;
        let mut spark =
            command(folder.path(), options, uses_catalog).stderr(log).spawn().map_err(cannot_run)?;
        let watchdog = watch(&spark, folder.path());
        let (sender, lines) = mpsc::sync_channel(1024);
        let output = BufReader::new(spark.stdout.take().expect("the output is piped"));
        std::thread::spawn(move || {
            for line in output.split(b'\n') {
                if sender.send(line).is_err() {
                    break;
                }
            }
        });
        Ok(Process { spark, lines, watchdog, is_idle: false, folder })
    }

    /// Runs `statements`, and visits the rows of the query `select`, whose columns are text. If Spark fails,
    /// the inner error has its reason, and the process can be asked again.
    pub fn ask(
        &mut self,
        statements: &[String],
        select: &str,
        budget: &Budget,
        visit: Visit,
    ) -> Result<Result<(), String>> {
        let log = self.folder.path().join("log");
        let logged = log.metadata().map_or(0, |log| log.len() as usize);
        self.send(statements, select)?;
        let mark = memchr::memmem::Finder::new(MARK);
        let mut has_succeeded = false;
        while !self.is_idle {
            budget.check()?;
            let line = match self.lines.recv_timeout(POLL) {
                Ok(line) => line.map_err(cannot_run)?,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => break,
            };
            let marked =
                mark.find_iter(&line).last().map_or(&[][..], |at| line[at + MARK.len()..].trim_ascii());
            has_succeeded |= marked == SUCCEEDED.as_bytes();
            self.is_idle = marked == READY.as_bytes();
            if let Some(digits) = marked.strip_prefix(ROW.as_bytes()) {
                let row = decode_row(digits).ok_or_else(|| failed("it sent a row that cannot be read"))?;
                visit(&Vec::from_iter(row.iter().map(Option::as_deref)))?;
            }
        }
        if has_succeeded && self.is_idle {
            return Ok(Ok(()));
        }
        let log = std::fs::read(&log).unwrap_or_default();
        let cause = cause(&String::from_utf8_lossy(log.get(logged..).unwrap_or_default())).map(String::from);
        if self.is_idle {
            return Ok(Err(cause.unwrap_or_else(|| "it gave no reason".into())));
        }
        let status = self.spark.wait().map_err(cannot_run)?;
        Err(failed(&cause.unwrap_or_else(|| format!("it ended early, with {status}"))))
    }

    /// Sends the statements as a script for `source`, since Spark ends such a script at its first error.
    fn send(&mut self, statements: &[String], select: &str) -> Result<()> {
        let say = |sql: &str| format!("SELECT '{MARK}' || {sql} AS said");
        let rows =
            say(&format!("'{ROW}' || hex(to_json(array(*)))")) + &format!(" FROM (\n{select}\n) AS result");
        let pinned = PINNED.iter().map(|setting| format!("SET {setting}"));
        let all = pinned.chain(statements.iter().cloned()).chain([rows, say(&format!("'{SUCCEEDED}'"))]);
        let script = self.folder.path().join("script.sql");
        std::fs::write(&script, String::from_iter(all.map(|statement| statement + ";\n")))
            .map_err(cannot_run)?;
        self.is_idle = false;
        // If Spark has ended, its output tells why.
        let input = self.spark.stdin.as_mut().expect("the input is piped");
        _ = writeln!(input, "source {};\n{};", script.display(), say(&format!("'{READY}'")));
        Ok(())
    }

    /// Waits at most this long for Spark to end. Returns whether it has ended.
    fn wait(&mut self, most: Duration) -> bool {
        let start = Instant::now();
        while start.elapsed() < most && self.is_running() {
            std::thread::sleep(POLL);
        }
        !self.is_running()
    }

    fn is_running(&mut self) -> bool {
        matches!(self.spark.try_wait(), Ok(None))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.spark.stdin = None;
        if !self.wait(if self.is_idle { IDLE_EXIT } else { Duration::ZERO }) {
            #[cfg(unix)]
            {
                use rustix::process::{Pid, Signal, kill_process_group};
                let group = Pid::from_child(&self.spark);
                _ = kill_process_group(group, Signal::TERM);
                self.wait(GRACE);
                _ = kill_process_group(group, Signal::KILL);
            }
            _ = self.spark.kill();
            _ = self.spark.wait();
        }
        _ = std::fs::remove_dir_all(self.folder.path());
        if let Some(watchdog) = &mut self.watchdog {
            _ = watchdog.kill();
            _ = watchdog.wait();
        }
    }
}

/// A row is sent as a JSON array of texts, in hexadecimal.
fn decode_row(digits: &[u8]) -> Option<Vec<Option<String>>> {
    serde_json::from_slice(&hex::decode(digits).ok()?).ok()
}

fn command(folder: &Path, options: &[String], uses_catalog: bool) -> Command {
    let at_home = std::env::var_os("SPARK_HOME").map(|home| PathBuf::from(home).join("bin/spark-sql"));
    let mut command = Command::new(at_home.filter(|path| path.is_file()).unwrap_or("spark-sql".into()));
    let folder = folder.display();
    let mut properties = Vec::from(DEFAULTS.map(String::from));
    properties
        .extend([format!("java.io.tmpdir={folder}"), format!("derby.stream.error.file={folder}/derby.log")]);
    if !uses_catalog {
        properties.push("spark.sql.catalogImplementation=in-memory".into());
    }
    // Without any settings, Spark's catalog is in the working folder, where it would make an empty one.
    if !Path::new("metastore_db").exists() {
        properties.extend([
            format!("derby.system.home={folder}"),
            format!("spark.sql.warehouse.dir={folder}/warehouse"),
        ]);
    }
    let properties = String::from_iter(properties.iter().map(|property| format!("\"-D{property}\" ")));
    command.env("SPARK_SUBMIT_OPTS", properties + &std::env::var("SPARK_SUBMIT_OPTS").unwrap_or_default());
    command.args(options).arg("-S").stdin(Stdio::piped()).stdout(Stdio::piped());
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command
}

#[cfg(unix)]
fn watch(spark: &Child, folder: &Path) -> Option<Child> {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", WATCHDOG, "sh", &spark.id().to_string()]).arg(folder);
    std::os::unix::process::CommandExt::process_group(&mut shell, 0);
    shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
}

#[cfg(not(unix))]
fn watch(_: &Child, _: &Path) -> Option<Child> {
    None
}

/// The line of the log that best says what went wrong.
fn cause(log: &str) -> Option<&str> {
    let raised = log.split_once("[USER_RAISED_EXCEPTION] ").and_then(|(_, rest)| rest.lines().next());
    let known = [
        ("CSV header does not conform", "its files do not all have the same header"),
        (
            "Relative path in absolute URI",
            "Hadoop allows no `:` in the name of a file, or of a folder under a glob",
        ),
    ];
    let known = || known.into_iter().find(|(sign, _)| log.contains(sign)).map(|(_, cause)| cause);
    let lines = || {
        let is_warning = |line: &&str| line.contains(" WARN ") || line.starts_with("java.io.FileNotFound");
        log.lines().filter(move |line| !line.starts_with(char::is_whitespace) && !is_warning(line))
    };
    let classed = || lines().rfind(|line| line.contains("SQLSTATE"));
    let thrown = || lines().rfind(|line| line.contains("Exception:") && !line.starts_with("Caused by"));
    let other =
        || lines().find(|line| ["Exception", "Error", "ERROR"].iter().any(|word| line.contains(word)));
    let line = raised.or_else(known).or_else(classed).or_else(thrown).or_else(other)?;
    let line = line.split(" SQLSTATE").next()?;
    Some(&line[..line.floor_char_boundary(1000)])
}

pub fn failed(cause: &str) -> Error {
    Problem::new("spark", format!("the Spark job failed: {cause}")).into()
}

fn cannot_run(error: io::Error) -> Error {
    let problem = Problem::new("spark", format!("cannot run spark-sql: {error}"));
    problem.help("it must be under SPARK_HOME or on PATH; `pip install pyspark` brings one").into()
}
