//! libpq's keywords, and the two places that spell them out: a URL and a service file.

use std::path::PathBuf;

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

pub(super) const KEYWORDS: [Keyword; 32] = [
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

/// These ask for a check that is not made, so to ignore them would not be safe.
const UNSUPPORTED: [&str; 3] = ["require_auth", "requirepeer", "replication"];

pub(super) type Pairs = Vec<(&'static str, String)>;

pub(super) fn wrong(message: impl Into<String>) -> Problem {
    Problem::new("postgres", message)
}

/// A setting under the keyword that stands for it, unless it is ignored.
fn pair(name: &str, value: String, place: &str) -> Result<Option<(&'static str, String)>, Problem> {
    let known = || KEYWORDS.iter().map(|keyword| keyword.name);
    match (name, value.as_str()) {
        ("ssl", "true") | ("requiressl", "1") => Ok(Some(("sslmode", "require".into()))),
        ("requiressl", _) => Ok(Some(("sslmode", "prefer".into()))),
        ("ssl", _) => Err(wrong("`ssl` can only be `true`").help("for no TLS, write sslmode=disable")),
        _ if IGNORED.contains(&name) => Ok(None),
        _ if UNSUPPORTED.contains(&name) => Err(wrong(format!("the parameter `{name}` is not supported"))),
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

/// The settings under `[service]` in the user's service file, or else in the system's.
pub(super) fn of_service(service: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Pairs, Problem> {
    let at_home = || Some(std::env::home_dir()?.join(".pg_service.conf"));
    let own = variable("PGSERVICEFILE").map(PathBuf::from).or_else(at_home);
    let shared = variable("PGSYSCONFDIR").unwrap_or_else(|| "/etc/postgresql-common".into());
    let heading = format!("[{service}]");
    for path in own.into_iter().chain([PathBuf::from(shared).join("pg_service.conf")]) {
        let text = std::fs::read_to_string(&path).unwrap_or_default();
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        if lines.any(|line| line.starts_with(&heading)) {
            let place = format!("the service `{service}` in {}", path.display());
            let setting = |line: &str| {
                let (name, value) = line.split_once('=').unwrap_or((line, ""));
                pair(name.trim(), value.trim().into(), &place).transpose()
            };
            return lines.take_while(|line| !line.starts_with('[')).filter_map(setting).collect();
        }
    }
    Err(wrong(format!("there is no service `{service}`"))
        .help("services are defined in ~/.pg_service.conf, or in the file that PGSERVICEFILE names"))
}
