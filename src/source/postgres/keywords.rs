//! libpq's keywords, and the places that give them values: a URL, a service file and the variables.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::error::Problem;

pub(super) struct Keyword {
    pub name: &'static str,
    pub variable: Option<&'static str>,
    /// The driver's name for it, if the driver takes the value as it is.
    pub passed_as: Option<&'static str>,
}

const fn ours(name: &'static str, variable: &'static str) -> Keyword {
    Keyword { name, variable: if variable.is_empty() { None } else { Some(variable) }, passed_as: None }
}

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

/// These change nothing here: text always arrives as UTF-8, and GSSAPI is never tried.
const IGNORED: [&str; 6] = [
    "client_encoding",
    "fallback_application_name",
    "sslcompression",
    "krbsrvname",
    "gsslib",
    "gssdelegation",
];

pub(super) type Pairs = Vec<(&'static str, String)>;

pub(super) fn wrong(message: impl Into<String>) -> Problem {
    Problem::new("postgres", message)
}

/// A setting under the keyword that stands for it, unless it is ignored.
fn pair(name: &str, value: String, place: &str) -> Result<Option<(&'static str, String)>, Problem> {
    let known = || KEYWORDS.iter().map(|keyword| keyword.name);
    match (name, value.as_str()) {
        ("ssl", "true") => Ok(Some(("sslmode", "require".into()))),
        ("requiressl", flag) if flag.starts_with('1') => Ok(Some(("sslmode", "require".into()))),
        ("requiressl", _) => Ok(Some(("sslmode", "prefer".into()))),
        ("ssl", _) => Err(wrong("`ssl` can only be `true`").help("for no TLS, write sslmode=disable")),
        ("replication", _) => Err(wrong("the parameter `replication` is not supported")),
        _ if IGNORED.contains(&name) => Ok(None),
        _ if let Some(keyword) = known().find(|known| *known == name) => Ok(Some((keyword, value))),
        // The name is not shown: it may be the tail of a password with a `&` in it.
        _ => Err(wrong(format!("{place} has an unknown parameter"))
            .help(format!("the parameters are {}", Vec::from_iter(known()).join(", ")))),
    }
}

/// The settings of `postgres://user:password@host:port,…/dbname?keyword=value&…`.
pub(super) fn of_url(url: &str) -> Result<Pairs, Problem> {
    let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
    let (rest, parameters) = rest.split_at(parameters_at(rest));
    let (credentials, rest) = rest.split_once('@').unwrap_or(("", rest));
    // Were it read anyway, a piece of the password could be taken for a host, and be shown.
    if rest.contains('@') || credentials.contains('/') {
        let help = "write `@` as %40 and `/` as %2F, or set PGPASSWORD";
        return Err(wrong("it is unclear where the URL's user and password end").help(help));
    }
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (rest, unknown) = rest.split_once('?').unwrap_or((rest, ""));
    let (addresses, database) = rest.split_once('/').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<&str>, Vec<&str>) = addresses.split(',').map(host_and_port).unzip();
    let (hosts, ports) = (hosts.join(","), ports.join(","));
    let named =
        [("host", &*hosts), ("port", &ports), ("user", user), ("password", password), ("dbname", database)];
    let parameters =
        [unknown, parameters.get(1..).unwrap_or_default()].into_iter().flat_map(|it| it.split('&'));
    let parameters = parameters.filter(|it| !it.is_empty()).map(|it| it.split_once('=').unwrap_or((it, "")));
    let decoded = |(name, value): (&str, &str)| match percent_decode_str(value).decode_utf8() {
        Ok(value) => pair(name, value.into(), "the URL").transpose(),
        Err(_) => Some(Err(wrong("the URL's escapes are not UTF-8"))),
    };
    named.into_iter().chain(parameters).filter_map(decoded).collect()
}

/// Where the first parameter with a known name starts. An `@` after that is part of a value.
fn parameters_at(url: &str) -> usize {
    let is_known = |(at, _): &(usize, &str)| {
        url[at + 1..].split_once('=').is_some_and(|(name, _)| pair(name, "true".into(), "").is_ok())
    };
    url.match_indices('?').find(is_known).map_or(url.len(), |(at, _)| at)
}

fn host_and_port(address: &str) -> (&str, &str) {
    let (host, port) = address.rsplit_once(':').filter(|_| !address.ends_with(']')).unwrap_or((address, ""));
    (host.trim_matches(['[', ']']), port)
}

/// The value that the environment gives a keyword. One that cannot be read may be a guard, so it is an error.
pub(super) fn of_variable(
    keyword: &Keyword,
    variable: impl Fn(&str) -> Option<OsString>,
) -> Result<Option<String>, Problem> {
    let Some(name) = keyword.variable else { return Ok(None) };
    if let Some(value) = variable(name).filter(|value| !value.is_empty()) {
        return value.into_string().map(Some).map_err(|_| wrong(format!("{name} is not UTF-8")));
    }
    let is_on = |flag: OsString| flag.as_encoded_bytes().starts_with(b"1");
    let requires_tls = keyword.name == "sslmode" && variable("PGREQUIRESSL").is_some_and(is_on);
    Ok(requires_tls.then(|| "require".into()))
}

/// The settings under `[service]` in the user's service file, or else in the system's.
pub(super) fn of_service(
    service: &str,
    variable: impl Fn(&str) -> Option<OsString>,
) -> Result<Pairs, Problem> {
    let at_home = || Some(std::env::home_dir()?.join(".pg_service.conf")).filter(|path| path.exists());
    let own = variable("PGSERVICEFILE").map(PathBuf::from).or_else(at_home);
    let folder = variable("PGSYSCONFDIR").unwrap_or_else(|| "/etc/postgresql-common".into());
    let shared = Some(PathBuf::from(folder).join("pg_service.conf")).filter(|path| path.exists());
    for path in own.into_iter().chain(shared) {
        if let Some(settings) = of_service_in(service, &path)? {
            return Ok(settings);
        }
    }
    Err(wrong(format!("there is no service `{service}`"))
        .help("services are defined in ~/.pg_service.conf, or in the file that PGSERVICEFILE names"))
}

/// Only the service's own settings have to be UTF-8.
fn of_service_in(service: &str, path: &Path) -> Result<Option<Pairs>, Problem> {
    let bytes = std::fs::read(path)
        .map_err(|error| wrong(format!("the service file {} cannot be read: {error}", path.display())))?;
    let lines = bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let mut lines = lines.filter(|line| !line.is_empty() && !line.starts_with(b"#"));
    let heading = format!("[{service}]");
    if !lines.any(|line| line.starts_with(heading.as_bytes())) {
        return Ok(None);
    }
    let place = format!("the service `{service}` in {}", path.display());
    let mut settings = Pairs::new();
    for line in lines.take_while(|line| !line.starts_with(b"[")) {
        let line = str::from_utf8(line).map_err(|_| wrong(format!("{place} is not UTF-8")))?;
        let (name, value) = line.split_once('=').unwrap_or((line, ""));
        // In a service, unlike a URL, the first value of a keyword counts.
        if let Some((keyword, value)) = pair(name.trim(), value.trim().into(), &place)?
            && settings.iter().all(|(earlier, _)| *earlier != keyword)
        {
            settings.push((keyword, value));
        }
    }
    Ok(Some(settings))
}
