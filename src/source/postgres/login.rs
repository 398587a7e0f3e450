//! Reaching a server in libpq's order: each host in turn, with and without TLS as `sslmode` allows, until one
//! is of the kind that `target_session_attrs` asks for.

use std::error::Error as _;
use std::net::ToSocketAddrs;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use postgres::config::SslMode;
use postgres::{CancelToken, Client, Config, NoTls, SimpleQueryMessage};
use postgres_openssl::MakeTlsConnector;

use super::keywords::wrong;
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

/// Stops the statement that a connection is running, from any thread.
#[derive(Clone)]
pub(super) struct Canceller {
    token: CancelToken,
    tls: Option<MakeTlsConnector>,
}

impl Canceller {
    pub fn cancel(&self) {
        _ = match self.tls.clone() {
            Some(tls) => self.token.cancel_query(tls),
            None => self.token.cancel_query(NoTls),
        };
    }
}

pub(super) fn log_in(settings: &Settings, notes: &mut Vec<String>, budget: &Budget) -> Result<Login> {
    let targets = match settings.one_of("target_session_attrs", &TARGETS)? {
        "prefer-standby" => vec!["standby", "any"],
        target => vec![target],
    };
    let (hosts, mut failures, mut warnings) = (settings.hosts()?, Vec::new(), Vec::new());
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
    let problem = wrong(format!("cannot connect to {}", failures.join("; nor to ")));
    Err(warnings.into_iter().fold(problem, Problem::help).into())
}

/// Settings that make no sense end the search. Any other failure is the host's, and is the inner error.
fn try_host(
    host: &Settings,
    target: &'static str,
    warnings: &mut Vec<String>,
    budget: &Budget,
) -> Result<Result<Login, String>> {
    let mut config = host.config()?;
    match config.get_password().map_or_else(|| passfile::look_up(host), |_| Ok(None)) {
        Ok(Some(password)) => _ = config.password(password),
        Err(why) => warnings.push(why),
        Ok(None) => {}
    }
    let ways = ways(host, warnings)?;
    let configs = match for_each_address(host, config) {
        Ok(configs) => configs,
        Err(error) => return Ok(Err(format!("error connecting to server: {error}"))),
    };
    let mut causes = Vec::new();
    for config in configs {
        let (limit, host, ways) = (config.get_connect_timeout().copied(), host.clone(), ways.clone());
        match within(limit, budget, move || suit(connect(host, config, ways)?, target))? {
            Ok(login) => return Ok(Ok(login)),
            Err(cause) => causes.push(cause),
        }
    }
    causes.dedup();
    Ok(Err(causes.join("; then ")))
}

/// The ways to connect that `sslmode` allows, in order. `None` is without TLS.
fn ways(host: &Settings, warnings: &mut Vec<String>) -> Result<Vec<Option<MakeTlsConnector>>, Problem> {
    tls::admit(host)?;
    let mode = host.ssl_mode()?;
    if mode == "disable" {
        return Ok(vec![None]);
    }
    match (mode, tls::connector(host, warnings)) {
        ("allow", Ok(tls)) => Ok(vec![None, Some(tls)]),
        ("prefer", Ok(tls)) => Ok(vec![Some(tls), None]),
        ("allow" | "prefer", Err(problem)) => {
            warnings.push(problem.message);
            Ok(vec![None])
        }
        (_, tls) => Ok(vec![Some(tls?)]),
    }
}

/// `connect_timeout` applies to each address of a host by itself, so they are not left to the driver.
fn for_each_address(host: &Settings, config: Config) -> std::io::Result<Vec<Config>> {
    if host.is_socket() || host.get("hostaddr").is_some() {
        return Ok(vec![config]);
    }
    let addresses = (host.get("host").unwrap_or_default(), 0).to_socket_addrs()?;
    Ok(addresses.map(|address| config.clone().hostaddr(address.ip()).clone()).collect())
}

/// Waits for a login until the limit. The driver's own limit ends once the server accepts, and it cannot be
/// interrupted. So it runs on a thread that is left behind, and that ends when the server answers or hangs up.
fn within(
    limit: Option<Duration>,
    budget: &Budget,
    login: impl FnOnce() -> Result<Login, String> + Send + 'static,
) -> Result<Result<Login, String>> {
    let (started, (sender, receiver)) = (Instant::now(), mpsc::channel());
    std::thread::spawn(move || _ = sender.send(login()));
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => budget.check()?,
            Err(RecvTimeoutError::Disconnected) => return Ok(Err("the driver failed".into())),
        }
        if let Some(limit) = limit.filter(|&limit| started.elapsed() >= limit) {
            return Ok(Err(format!("it timed out, with connect_timeout={}", limit.as_secs())));
        }
    }
}

fn connect(host: Settings, mut config: Config, ways: Vec<Option<MakeTlsConnector>>) -> Result<Login, String> {
    let (mut causes, is_tls_optional) = (Vec::new(), ways.len() > 1);
    for tls in ways {
        match open(&mut config, tls.clone()) {
            Ok(client) => {
                let canceller = Canceller { token: client.cancel_token(), tls };
                return Ok(Login { client, canceller, host });
            }
            Err(error) => causes.push(cause(&error)),
        }
        // Nobody answered, so the other way would only wait as long again.
        if causes.iter().any(|cause| cause.starts_with("error connecting to server")) {
            break;
        }
    }
    causes.retain(|cause| !(is_tls_optional && cause.ends_with("server does not support TLS")));
    causes.dedup();
    Err(causes.join("; then "))
}

fn open(config: &mut Config, tls: Option<MakeTlsConnector>) -> Result<Client, postgres::Error> {
    match tls {
        Some(tls) => config.ssl_mode(SslMode::Require).connect(tls),
        None => config.ssl_mode(SslMode::Disable).connect(NoTls),
    }
}

/// The login, if its server is of the kind `target`.
fn suit(mut login: Login, target: &str) -> Result<Login, String> {
    let (is_standby, is_read_only) =
        ("pg_catalog.pg_is_in_recovery()", "pg_catalog.current_setting('transaction_read_only') = 'on'");
    let (test, wanted, otherwise) = match target {
        "primary" => (is_standby, "f", "it is a standby"),
        "standby" => (is_standby, "t", "it is not a standby"),
        "read-write" => (is_read_only, "f", "its session is read-only"),
        "read-only" => (is_read_only, "t", "its session is not read-only"),
        _ => return Ok(login),
    };
    let reply = login.client.simple_query(&format!("SELECT {test}")).map_err(|error| cause(&error))?;
    let fits = |message: &_| matches!(message, SimpleQueryMessage::Row(row) if row.get(0) == Some(wanted));
    if reply.iter().any(fits) {
        Ok(login)
    } else {
        Err(format!("{otherwise}, and target_session_attrs={target}"))
    }
}

pub(super) fn cause(error: &postgres::Error) -> String {
    match (error.as_db_error(), error.source().map(ToString::to_string)) {
        (Some(error), _) => error.message().into(),
        // OpenSSL puts the place in its own source before the reason.
        (None, Some(source)) if source.contains("certificate verify failed") => {
            format!("the server's certificate is refused: {}", source.rsplit(": ").next().unwrap_or_default())
        }
        (None, Some(source)) => format!("{error}: {source}"),
        (None, None) => error.to_string(),
    }
}
