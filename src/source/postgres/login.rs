//! Reaches a server in libpq's order: each host in turn, with and without TLS as `sslmode` allows, until one
//! is of the kind that `target_session_attrs` asks for.

use std::error::Error as _;
use std::net::ToSocketAddrs;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use postgres::config::SslMode;
use postgres::{CancelToken, Client, Config, NoTls, SimpleQueryMessage};
use postgres_openssl::MakeTlsConnector;

use super::keywords::connection_problem;
use super::settings::Settings;
use super::{passfile, tls};
use crate::budget::Budget;
use crate::error::{Problem, Result};

/// How often a wait for the server looks at the budget.
pub(super) const POLL: Duration = Duration::from_millis(50);

const TARGETS: [&str; 6] = ["any", "read-write", "read-only", "primary", "standby", "prefer-standby"];

pub(super) struct Login {
    pub client: Client,
    pub canceller: Canceller,
    /// The settings of the one host that answered.
    pub host: Settings,
}

/// A login, or why one host did not give it. After such a failure the next host is tried.
type HostOutcome = Result<Login, String>;

#[derive(Clone)]
enum Transport {
    Plain,
    Tls(MakeTlsConnector),
}

/// Stops the statement that a connection is running, from any thread.
#[derive(Clone)]
pub(super) struct Canceller {
    token: CancelToken,
    transport: Transport,
}

impl Canceller {
    pub fn cancel(&self) {
        _ = match &self.transport {
            Transport::Tls(connector) => self.token.cancel_query(connector.clone()),
            Transport::Plain => self.token.cancel_query(NoTls),
        };
    }
}

pub(super) fn log_in(settings: &Settings, notes: &mut Vec<String>, budget: &Budget) -> Result<Login> {
    let targets = match settings.one_of("target_session_attrs", &TARGETS)? {
        "prefer-standby" => vec!["standby", "any"],
        target => vec![target],
    };
    let hosts = settings.hosts()?;
    let mut failures = Vec::new();
    let mut warnings = Vec::new();
    for target in targets {
        failures.clear();
        for host in &hosts {
            warnings.clear();
            match try_host(host, target, &mut warnings, budget)? {
                Ok(login) => {
                    notes.append(&mut warnings);
                    return Ok(login);
                }
                Err(why) => failures.push(format!("{}: {why}", host.identity())),
            }
        }
    }
    let problem = connection_problem(format!("cannot connect to {}", failures.join("; nor to ")));
    Err(warnings.into_iter().fold(problem, Problem::help).into())
}

/// Tries each address of one host. The outer error, as for settings that make no sense, ends the whole search.
fn try_host(
    host: &Settings,
    target: &'static str,
    warnings: &mut Vec<String>,
    budget: &Budget,
) -> Result<HostOutcome> {
    let mut config = host.config()?;
    if config.get_password().is_none() {
        match passfile::look_up(host) {
            Ok(Some(password)) => _ = config.password(password),
            Ok(None) => {}
            Err(why) => warnings.push(why),
        }
    }
    let transports = transports(host, warnings)?;
    let configs = match config_per_address(host, config) {
        Ok(configs) => configs,
        Err(error) => return Ok(Err(format!("error connecting to server: {error}"))),
    };
    let mut causes = Vec::new();
    for config in configs {
        let limit = config.get_connect_timeout().copied();
        let host = host.clone();
        let transports = transports.clone();
        let attempt = move || check_target(connect(host, config, transports)?, target);
        match await_login(limit, budget, attempt)? {
            Ok(login) => return Ok(Ok(login)),
            Err(cause) => causes.push(cause),
        }
    }
    causes.dedup();
    Ok(Err(causes.join("; then ")))
}

/// The transports that `sslmode` allows, in the order in which they are tried.
fn transports(host: &Settings, warnings: &mut Vec<String>) -> Result<Vec<Transport>, Problem> {
    tls::check_settings(host)?;
    let mode = host.ssl_mode()?;
    if mode == "disable" {
        return Ok(vec![Transport::Plain]);
    }
    match (mode, tls::connector(host, warnings).map(Transport::Tls)) {
        ("allow", Ok(tls)) => Ok(vec![Transport::Plain, tls]),
        ("prefer", Ok(tls)) => Ok(vec![tls, Transport::Plain]),
        ("allow" | "prefer", Err(problem)) => {
            warnings.push(problem.message);
            Ok(vec![Transport::Plain])
        }
        (_, tls) => Ok(vec![tls?]),
    }
}

/// `connect_timeout` applies to each address of a host by itself, so the addresses are not left to the driver.
fn config_per_address(host: &Settings, config: Config) -> std::io::Result<Vec<Config>> {
    if host.is_socket() || host.get("hostaddr").is_some() {
        return Ok(vec![config]);
    }
    let addresses = (host.get("host").unwrap_or_default(), 0).to_socket_addrs()?;
    Ok(addresses.map(|address| config.clone().hostaddr(address.ip()).clone()).collect())
}

/// Waits for a login until the limit. The driver's own limit ends once the server accepts, and the driver cannot be
/// interrupted. So it runs on a thread that is left behind, and that ends when the server answers or hangs up.
fn await_login(
    limit: Option<Duration>,
    budget: &Budget,
    attempt: impl FnOnce() -> HostOutcome + Send + 'static,
) -> Result<HostOutcome> {
    let started = Instant::now();
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || _ = sender.send(attempt()));
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => budget.check()?,
            Err(RecvTimeoutError::Disconnected) => return Ok(Err("the driver failed".into())),
        }
        if let Some(limit) = limit
            && started.elapsed() >= limit
        {
            return Ok(Err(format!("it timed out, with connect_timeout={}", limit.as_secs())));
        }
    }
}

/// Logs in at one address, by the first transport that works.
fn connect(host: Settings, mut config: Config, transports: Vec<Transport>) -> HostOutcome {
    let is_tls_optional = transports.len() > 1;
    let mut causes = Vec::new();
    for transport in transports {
        let error = match open(&mut config, &transport) {
            Ok(client) => {
                let canceller = Canceller { token: client.cancel_token(), transport };
                return Ok(Login { client, canceller, host });
            }
            Err(error) => error,
        };
        let cause = cause(&error);
        // If nobody answered, the other transport would only wait as long again.
        let is_unreachable = cause.starts_with("error connecting to server");
        if !(is_tls_optional && cause.ends_with("server does not support TLS")) {
            causes.push(cause);
        }
        if is_unreachable {
            break;
        }
    }
    causes.dedup();
    Err(causes.join("; then "))
}

fn open(config: &mut Config, transport: &Transport) -> Result<Client, postgres::Error> {
    match transport {
        Transport::Tls(connector) => config.ssl_mode(SslMode::Require).connect(connector.clone()),
        Transport::Plain => config.ssl_mode(SslMode::Disable).connect(NoTls),
    }
}

/// Gives the login back if its server is of the kind `target`.
fn check_target(mut login: Login, target: &str) -> HostOutcome {
    const IS_STANDBY: &str = "pg_catalog.pg_is_in_recovery()";
    const IS_READ_ONLY: &str = "pg_catalog.current_setting('transaction_read_only') = 'on'";
    let mut answers = |test: &str, wanted: &str| -> Result<bool, String> {
        let reply = login.client.simple_query(&format!("SELECT {test}")).map_err(|error| cause(&error))?;
        Ok(reply
            .iter()
            .any(|message| matches!(message, SimpleQueryMessage::Row(row) if row.get(0) == Some(wanted))))
    };
    let objection = match target {
        "primary" if !answers(IS_STANDBY, "f")? => "it is a standby",
        "standby" if !answers(IS_STANDBY, "t")? => "it is not a standby",
        "read-write" if !answers(IS_READ_ONLY, "f")? => "its session is read-only",
        "read-only" if !answers(IS_READ_ONLY, "t")? => "its session is not read-only",
        _ => return Ok(login),
    };
    Err(format!("{objection}, and target_session_attrs={target}"))
}

/// An error of the driver, in words for the user.
pub(super) fn cause(error: &postgres::Error) -> String {
    if let Some(from_server) = error.as_db_error() {
        return from_server.message().into();
    }
    match error.source().map(ToString::to_string) {
        // OpenSSL's message starts with a place in its source code, and ends with the reason.
        Some(source) if source.contains("certificate verify failed") => {
            format!("the server's certificate is refused: {}", source.rsplit(": ").next().unwrap_or_default())
        }
        Some(source) => format!("{error}: {source}"),
        None => error.to_string(),
    }
}
