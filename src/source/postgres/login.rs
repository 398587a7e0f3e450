//! Reaching a server in libpq's order: each host in turn, with and without TLS as `sslmode` allows, until one
//! is of the kind that `target_session_attrs` asks for.

use std::error::Error as _;

use postgres::config::SslMode;
use postgres::{CancelToken, Client, Config, NoTls, SimpleQueryMessage};
use postgres_openssl::MakeTlsConnector;

use super::keywords::wrong;
use super::settings::Settings;
use super::{passfile, tls};
use crate::error::Problem;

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

pub(super) fn log_in(settings: &Settings, notes: &mut Vec<String>) -> Result<Login, Problem> {
    let targets = match settings.one_of("target_session_attrs", &TARGETS)? {
        "prefer-standby" => vec!["standby", "any"],
        target => vec![target],
    };
    let (hosts, mut failures, mut warnings) = (settings.hosts()?, Vec::new(), Vec::new());
    for target in targets {
        failures.clear();
        for host in &hosts {
            warnings.clear();
            match connect(host, &mut warnings)?.and_then(|login| suit(login, target)) {
                Ok(login) => {
                    notes.append(&mut warnings);
                    return Ok(login);
                }
                Err(why) => failures.push(format!("{}: {why}", host.identity())),
            }
        }
    }
    let problem = wrong(format!("cannot connect to {}", failures.join("; nor to ")));
    Err(warnings.into_iter().fold(problem, Problem::help))
}

/// Settings that make no sense end the search. Any other failure is the host's, and is the inner error.
fn connect(host: &Settings, warnings: &mut Vec<String>) -> Result<Result<Login, String>, Problem> {
    let mut config = host.config()?;
    match config.get_password().map_or_else(|| passfile::look_up(host), |_| Ok(None)) {
        Ok(Some(password)) => _ = config.password(password),
        Err(why) => warnings.push(why),
        Ok(None) => {}
    }
    let ways: &[bool] = match host.ssl_mode()? {
        "disable" => &[false],
        mode @ ("allow" | "prefer") if host.get("sslnegotiation") == Some("direct") => {
            return Err(wrong(format!("sslnegotiation=direct cannot go with sslmode={mode}")));
        }
        "allow" => &[false, true],
        "prefer" => &[true, false],
        _ => &[true],
    };
    let mut causes = Vec::new();
    for &is_encrypted in ways {
        let tls = match is_encrypted.then(|| tls::connector(host, warnings)).transpose() {
            Ok(tls) => tls,
            Err(problem) if ways.len() == 1 => return Err(problem),
            Err(problem) => {
                warnings.push(problem.message);
                continue;
            }
        };
        match open(&mut config, tls.clone()) {
            Ok(client) => {
                let canceller = Canceller { token: client.cancel_token(), tls };
                return Ok(Ok(Login { client, canceller, host: host.clone() }));
            }
            Err(error) => causes.push(cause(&error)),
        }
        // Nobody answered, so the other way would only wait as long again.
        if causes.iter().any(|cause| cause.starts_with("error connecting to server")) {
            break;
        }
    }
    causes.retain(|cause| ways.len() == 1 || !cause.ends_with("server does not support TLS"));
    causes.dedup();
    Ok(Err(causes.join("; then ")))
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
