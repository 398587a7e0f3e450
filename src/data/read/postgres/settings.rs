//! The settings of a connection, as libpq finds them: in the URL, then the `PG*` variables, then
//! the password file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use postgres::Config;

use crate::error::Problem;

/// Each keyword, its variable, and whether the driver takes it as it is.
const KEYWORDS: [(&str, &str, bool); 16] = [
    ("host", "PGHOST", true),
    ("hostaddr", "PGHOSTADDR", true),
    ("port", "PGPORT", true),
    ("dbname", "PGDATABASE", true),
    ("user", "PGUSER", true),
    ("options", "PGOPTIONS", true),
    ("application_name", "PGAPPNAME", true),
    ("connect_timeout", "PGCONNECT_TIMEOUT", true),
    ("channel_binding", "PGCHANNELBINDING", true),
    ("target_session_attrs", "PGTARGETSESSIONATTRS", true),
    ("password", "PGPASSWORD", false),
    ("passfile", "PGPASSFILE", false),
    ("sslmode", "PGSSLMODE", false),
    ("sslrootcert", "PGSSLROOTCERT", false),
    ("sslcert", "PGSSLCERT", false),
    ("sslkey", "PGSSLKEY", false),
];

/// No value is empty. It has no `Debug`, since it holds the password.
pub(super) struct Settings(BTreeMap<&'static str, String>);

fn wrong(message: impl Into<String>) -> Problem {
    Problem::new("postgres", message)
}

impl Settings {
    pub fn new(url: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Settings, Problem> {
        let mut settings = Settings(BTreeMap::new());
        let socket = ["/var/run/postgresql", "/tmp"].into_iter().find(|folder| Path::new(folder).is_dir());
        let defaults = [("port", "5432"), ("application_name", "certalog"), ("connect_timeout", "30")];
        defaults.into_iter().for_each(|(keyword, value)| settings.set(keyword, value.into()));
        for (keyword, name, _) in KEYWORDS {
            settings.set(keyword, variable(name).unwrap_or_default());
        }
        for (keyword, value) in parse(url)? {
            let known = KEYWORDS.iter().map(|(keyword, ..)| *keyword);
            // The name is not shown: it may be the tail of a password with a `&` in it.
            let keyword = known.clone().find(|known| *known == keyword).ok_or_else(|| {
                wrong("the URL has an unknown parameter")
                    .help(format!("the parameters are {}", Vec::from_iter(known).join(", ")))
            })?;
            let value = percent_decode_str(&value).decode_utf8();
            settings.set(keyword, value.map_err(|_| wrong("the URL's escapes are not UTF-8"))?.into());
        }
        if settings.get("host").is_none() {
            settings.set("host", settings.get("hostaddr").or(socket).unwrap_or("localhost").into());
        }
        Ok(settings)
    }

    fn set(&mut self, keyword: &'static str, value: String) {
        self.0.extend((!value.is_empty()).then_some((keyword, value)));
    }

    pub fn get(&self, keyword: &str) -> Option<&str> {
        self.0.get(keyword).map(String::as_str)
    }

    /// The file that a keyword names, or else the one under the home folder, if it exists.
    pub fn file(&self, keyword: &str, usual: &str) -> Option<PathBuf> {
        let at_home = || Some(std::env::home_dir()?.join(usual)).filter(|path| path.exists());
        self.get(keyword).map(PathBuf::from).or_else(at_home)
    }

    /// Which database it is, and as whom it is seen.
    pub fn identity(&self) -> String {
        let [host, port, database] =
            ["host", "port", "dbname"].map(|part| self.get(part).unwrap_or_default());
        let user = self.get("user").map(|user| format!(" as {user}")).unwrap_or_default();
        format!("PostgreSQL at {host}:{port}/{database}{user}")
    }

    /// TLS does not apply to a Unix socket.
    pub fn ssl_mode(&self) -> &str {
        match self.get("host") {
            Some(host) if host.starts_with('/') => "disable",
            _ => self.get("sslmode").unwrap_or("prefer"),
        }
    }

    pub fn config(&self) -> Result<Config, Problem> {
        let mode = match self.ssl_mode() {
            "disable" => "disable",
            "allow" | "prefer" => "prefer",
            "require" | "verify-ca" | "verify-full" => "require",
            other => return Err(wrong(format!("there is no sslmode `{other}`"))),
        };
        // Without early keepalives, a server that has vanished is waited on for two hours.
        let mut text = format!("sslmode={mode} keepalives_idle=30 keepalives_interval=10");
        for (keyword, ..) in KEYWORDS.iter().filter(|(.., is_passed)| *is_passed) {
            if let Some(value) = self.get(keyword) {
                text += &format!(" {keyword}='{}'", value.replace('\\', r"\\").replace('\'', r"\'"));
            }
        }
        let mut config: Config = text.parse().map_err(|error: postgres::Error| {
            let cause = std::error::Error::source(&error).map(ToString::to_string);
            wrong(format!("the connection's settings are wrong: {}", cause.unwrap_or_default()))
        })?;
        if let Some(password) = self.get("password").map(String::from).or_else(|| self.filed_password()) {
            config.password(password);
        }
        Ok(config)
    }

    /// From the first line `host:port:database:user:password` that fits.
    fn filed_password(&self) -> Option<String> {
        let text = std::fs::read_to_string(self.file("passfile", ".pgpass")?).ok()?;
        let user = self.get("user").map(String::from).or_else(|| std::env::var("USER").ok())?;
        let host = self.get("host").filter(|host| !host.starts_with('/')).unwrap_or("localhost");
        let wanted = [host, self.get("port")?, self.get("dbname").unwrap_or(&user), &user];
        let fits = |fields: &Vec<String>| {
            fields.len() >= 5 && fields.iter().zip(wanted).all(|(field, own)| field == "*" || field == own)
        };
        text.lines().map(fields).find(fits).map(|mut fields| fields.swap_remove(4))
    }
}

fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field, mut chars) = (Vec::new(), String::new(), line.chars());
    while let Some(c) = chars.next() {
        match c {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.extend(chars.next()),
            _ => field.push(c),
        }
    }
    fields.push(field);
    fields
}

/// The keywords and the still escaped values of `postgres://user:password@host:port,…/dbname?keyword=value&…`.
fn parse(url: &str) -> Result<Vec<(&str, String)>, Problem> {
    let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
    let (credentials, rest) = rest.split_once('@').unwrap_or(("", rest));
    // Were it read anyway, a piece of the password could be taken for a host, and be shown.
    if rest.contains('@') || credentials.contains(['/', '?']) {
        let help = "write `@` as %40, `/` as %2F and `?` as %3F, or set PGPASSWORD";
        return Err(wrong("it is unclear where the URL's user and password end").help(help));
    }
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (rest, parameters) = rest.split_once('?').unwrap_or((rest, ""));
    let (addresses, database) = rest.split_once('/').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<&str>, Vec<&str>) = addresses.split(',').map(host_and_port).unzip();
    let mut pairs = vec![("host", hosts.join(",")), ("port", ports.join(","))];
    let parameters = parameters.split('&').filter(|pair| !pair.is_empty());
    let named = [("user", user), ("password", password), ("dbname", database)].into_iter();
    let all = named.chain(parameters.map(|pair| pair.split_once('=').unwrap_or((pair, ""))));
    pairs.extend(all.map(|(keyword, value)| (keyword, value.into())));
    Ok(pairs)
}

fn host_and_port(address: &str) -> (&str, &str) {
    let (host, port) = address.rsplit_once(':').filter(|_| !address.ends_with(']')).unwrap_or((address, ""));
    (host.trim_matches(['[', ']']), port)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_url_outranks_the_variables() {
        let variable = |name: &str| ["PGHOST", "PGUSER", "PGPASSWORD"].contains(&name).then(|| "env".into());
        let read = |url| {
            let settings = Settings::new(url, variable).unwrap();
            (settings.identity(), settings.get("password").unwrap().to_owned())
        };
        assert_eq!(read("postgres:///db"), ("PostgreSQL at env:5432/db as env".into(), "env".into()));
        assert_eq!(
            read("postgres://u:a%40b@[::1]:7/d%20b"),
            ("PostgreSQL at ::1:7/d b as u".into(), "a@b".into())
        );
        assert_eq!(
            read("postgres://a:1,b:2?user=u&password="),
            ("PostgreSQL at a,b:1,2/ as u".into(), "env".into())
        );
    }

    #[test]
    fn a_url_with_two_readings_is_refused() {
        for url in ["postgres://u:a@b@h/db", "postgres://u:a/b@h/db", "postgres://h/db?password=a&b"] {
            assert!(Settings::new(url, |_| None).is_err(), "{url}");
        }
    }
}
