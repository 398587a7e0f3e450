//! libpq's keywords, and the places that give them values: a URL, a service file and the variables.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::error::Problem;

pub(super) struct Keyword {
    pub name: &'static str,
    /// The environment variable that gives a default value.
    pub variable: Option<&'static str>,
    /// The driver's name for the keyword, if the driver takes its value unchanged.
    pub passed_as: Option<&'static str>,
}

/// A keyword that Certalog interprets itself. An empty `variable` means that it has none.
const fn ours(name: &'static str, variable: &'static str) -> Keyword {
    Keyword { name, variable: if variable.is_empty() { None } else { Some(variable) }, passed_as: None }
}

/// A keyword that is passed to the driver under the same name.
const fn passed(name: &'static str, variable: &'static str) -> Keyword {
    Keyword { passed_as: Some(name), ..ours(name, variable) }
}

pub(super) const KEYWORDS: [Keyword; 35] = [
    passed("host", "PGHOST"),
    passed("hostaddr", "PGHOSTADDR"),
    passed("port", "PGPORT"),
    passed("dbname", "PGDATABASE"),
    passed("user", "PGUSER"),
    passed("options", "PGOPTIONS"),
    passed("application_name", "PGAPPNAME"),
    passed("connect_timeout", "PGCONNECT_TIMEOUT"),
    passed("channel_binding", "PGCHANNELBINDING"),
    passed("keepalives", ""),
    passed("keepalives_idle", ""),
    passed("keepalives_interval", ""),
    Keyword { passed_as: Some("keepalives_retries"), ..ours("keepalives_count", "") },
    passed("sslnegotiation", "PGSSLNEGOTIATION"),
    ours("tcp_user_timeout", ""),
    ours("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ours("load_balance_hosts", "PGLOADBALANCEHOSTS"),
    ours("password", "PGPASSWORD"),
    ours("passfile", "PGPASSFILE"),
    ours("service", "PGSERVICE"),
    ours("gssencmode", "PGGSSENCMODE"),
    ours("sslmode", "PGSSLMODE"),
    ours("sslrootcert", "PGSSLROOTCERT"),
    ours("sslcrl", "PGSSLCRL"),
    ours("sslcrldir", "PGSSLCRLDIR"),
    ours("sslcert", "PGSSLCERT"),
    ours("sslcertmode", "PGSSLCERTMODE"),
    ours("sslkey", "PGSSLKEY"),
    ours("sslpassword", ""),
    ours("sslsni", "PGSSLSNI"),
    ours("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ours("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
    ours("min_protocol_version", "PGMINPROTOCOLVERSION"),
    ours("require_auth", "PGREQUIREAUTH"),
    ours("requirepeer", "PGREQUIREPEER"),
];

/// These keywords change nothing here: text always arrives as UTF-8, and GSSAPI is never tried.
const IGNORED: [&str; 6] = [
    "client_encoding",
    "fallback_application_name",
    "sslcompression",
    "krbsrvname",
    "gsslib",
    "gssdelegation",
];

pub(super) struct LoginParameter {
    pub keyword: &'static str,
    pub value: String,
}

pub(super) fn connection_problem(message: impl Into<String>) -> Problem {
    Problem::new("postgres", message)
}

/// Reads `name=value`, and turns an older name into the current keyword. An ignored keyword gives `None`.
/// `place` says where the parameter is written, for messages.
fn parameter(name: &str, value: String, place: &str) -> Result<Option<LoginParameter>, Problem> {
    let known = || KEYWORDS.iter().map(|keyword| keyword.name);
    let ssl_mode = |mode: &str| Ok(Some(LoginParameter { keyword: "sslmode", value: mode.into() }));
    match (name, value.as_str()) {
        ("ssl", "true") => ssl_mode("require"),
        ("requiressl", flag) if flag.starts_with('1') => ssl_mode("require"),
        ("requiressl", _) => ssl_mode("prefer"),
        ("ssl", _) => {
            Err(connection_problem("`ssl` can only be `true`").help("for no TLS, write sslmode=disable"))
        }
        ("replication", _) => Err(connection_problem("the parameter `replication` is not supported")),
        _ if IGNORED.contains(&name) => Ok(None),
        _ if let Some(keyword) = known().find(|known| *known == name) => {
            Ok(Some(LoginParameter { keyword, value }))
        }
        // The name is not shown: it may be the tail of a password with a `&` in it.
        _ => Err(connection_problem(format!("{place} has an unknown parameter"))
            .help(format!("the parameters are {}", known().collect::<Vec<_>>().join(", ")))),
    }
}

/// The parameters of `postgres://user:password@host:port,…/dbname?keyword=value&…`.
pub(super) fn of_url(url: &str) -> Result<Vec<LoginParameter>, Problem> {
    let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
    let (rest, query) = rest.split_at(query_start(rest));
    let (credentials, rest) = rest.split_once('@').unwrap_or(("", rest));
    // If such a URL were read anyway, a piece of the password could be taken for a host, and be shown.
    if rest.contains('@') || credentials.contains('/') {
        let help = "write `@` as %40 and `/` as %2F, or set PGPASSWORD";
        return Err(connection_problem("it is unclear where the URL's user and password end").help(help));
    }
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (rest, unknown_query) = rest.split_once('?').unwrap_or((rest, ""));
    let (addresses, database) = rest.split_once('/').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<&str>, Vec<&str>) = addresses.split(',').map(host_and_port).unzip();
    let hosts = hosts.join(",");
    let ports = ports.join(",");
    let mut pairs = vec![
        ("host", &*hosts),
        ("port", &ports),
        ("user", user),
        ("password", password),
        ("dbname", database),
    ];
    for pair in unknown_query.split('&').chain(query.get(1..).unwrap_or_default().split('&')) {
        if !pair.is_empty() {
            pairs.push(pair.split_once('=').unwrap_or((pair, "")));
        }
    }
    let mut parameters = Vec::new();
    for (name, value) in pairs {
        let Ok(value) = percent_decode_str(value).decode_utf8() else {
            return Err(connection_problem("the URL's escapes are not UTF-8"));
        };
        parameters.extend(parameter(name, value.into(), "the URL")?);
    }
    Ok(parameters)
}

/// The offset of the first `?` that a known keyword follows. An `@` after it is part of a value.
fn query_start(url: &str) -> usize {
    let starts_query = |&at: &usize| {
        url[at + 1..].split_once('=').is_some_and(|(name, _)| parameter(name, "true".into(), "").is_ok())
    };
    url.match_indices('?').map(|(at, _)| at).find(starts_query).unwrap_or(url.len())
}

fn host_and_port(address: &str) -> (&str, &str) {
    let (host, port) = match address.rsplit_once(':') {
        // The colons of `[::1]` belong to the host.
        Some(parts) if !address.ends_with(']') => parts,
        _ => (address, ""),
    };
    (host.trim_matches(['[', ']']), port)
}

/// The value that the environment gives a keyword. A value that is not UTF-8 is an error, since it may ask for
/// a security check.
pub(super) fn of_variable(
    keyword: &Keyword,
    variable: impl Fn(&str) -> Option<OsString>,
) -> Result<Option<String>, Problem> {
    let Some(name) = keyword.variable else { return Ok(None) };
    if let Some(value) = variable(name).filter(|value| !value.is_empty()) {
        return value.into_string().map(Some).map_err(|_| connection_problem(format!("{name} is not UTF-8")));
    }
    let is_on = |flag: OsString| flag.as_encoded_bytes().starts_with(b"1");
    let requires_tls = keyword.name == "sslmode" && variable("PGREQUIRESSL").is_some_and(is_on);
    Ok(requires_tls.then(|| "require".into()))
}

/// The parameters under `[service]` in the user's service file, or else in the system's.
pub(super) fn of_service(
    service: &str,
    variable: impl Fn(&str) -> Option<OsString>,
) -> Result<Vec<LoginParameter>, Problem> {
    let at_home = || Some(std::env::home_dir()?.join(".pg_service.conf")).filter(|path| path.exists());
    let own = variable("PGSERVICEFILE").map(PathBuf::from).or_else(at_home);
    let folder = variable("PGSYSCONFDIR").unwrap_or_else(|| "/etc/postgresql-common".into());
    let shared = Some(PathBuf::from(folder).join("pg_service.conf")).filter(|path| path.exists());
    for path in own.into_iter().chain(shared) {
        if let Some(parameters) = of_service_in(service, &path)? {
            return Ok(parameters);
        }
    }
    Err(connection_problem(format!("there is no service `{service}`"))
        .help("services are defined in ~/.pg_service.conf, or in the file that PGSERVICEFILE names"))
}

/// The parameters of a service in one file, or `None` if the file lacks it. Only these lines have to be UTF-8.
fn of_service_in(service: &str, path: &Path) -> Result<Option<Vec<LoginParameter>>, Problem> {
    let bytes = std::fs::read(path).map_err(|error| {
        connection_problem(format!("the service file {} cannot be read: {error}", path.display()))
    })?;
    let lines = bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let mut lines = lines.filter(|line| !line.is_empty() && !line.starts_with(b"#"));
    let heading = format!("[{service}]");
    if !lines.any(|line| line.starts_with(heading.as_bytes())) {
        return Ok(None);
    }
    let place = format!("the service `{service}` in {}", path.display());
    let mut parameters: Vec<LoginParameter> = Vec::new();
    for line in lines.take_while(|line| !line.starts_with(b"[")) {
        let line = str::from_utf8(line).map_err(|_| connection_problem(format!("{place} is not UTF-8")))?;
        let (name, value) = line.split_once('=').unwrap_or((line, ""));
        // In a service, unlike a URL, the first value of a keyword counts.
        if let Some(new) = parameter(name.trim(), value.trim().into(), &place)?
            && parameters.iter().all(|earlier| earlier.keyword != new.keyword)
        {
            parameters.push(new);
        }
    }
    Ok(Some(parameters))
}
