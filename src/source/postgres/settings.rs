//! The settings of a connection, as libpq finds them: in the URL, then a service file, then the `PG*` variables.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use postgres::Config;

use super::keywords::{self, KEYWORDS, Keyword, LoginParameter, connection_problem};
use crate::error::Problem;

/// Without early keepalives, a server that has vanished is waited on for two hours.
const DEFAULTS: [(&str, &str); 5] = [
    ("port", DEFAULT_PORT),
    ("application_name", "certalog"),
    ("connect_timeout", "30"),
    ("keepalives_idle", "30"),
    ("keepalives_interval", "10"),
];

/// These keywords decide whether a connection is made, but have no effect on it afterwards.
const FOR_LOGIN: [&str; 3] = ["password", "passfile", "connect_timeout"];

/// These keywords take a list, with one value for each host.
const PER_HOST: [&str; 3] = ["host", "hostaddr", "port"];

const DEFAULT_PORT: &str = "5432";

/// The value of each keyword that is set. No value is empty. There is no `Debug`, since the password is among them.
#[derive(Clone)]
pub(super) struct Settings(BTreeMap<&'static str, String>);

fn default_host() -> &'static str {
    let folders = ["/var/run/postgresql", "/tmp"];
    folders.into_iter().find(|folder| Path::new(folder).is_dir()).unwrap_or("localhost")
}

impl Settings {
    pub fn new(url: &str, variable: impl Fn(&str) -> Option<OsString>) -> Result<Settings, Problem> {
        let mut settings = Settings(BTreeMap::new());
        for LoginParameter { keyword, value } in keywords::of_url(url)? {
            settings.set(keyword, value);
        }
        settings.fill_from_variables(|keyword| keyword == "service", &variable)?;
        if let Some(service) = settings.get("service") {
            for LoginParameter { keyword, value } in keywords::of_service(service, &variable)? {
                settings.fill(keyword, value);
            }
        }
        settings.fill_from_variables(|_| true, &variable)?;
        for (keyword, value) in DEFAULTS {
            settings.fill(keyword, value.into());
        }
        if settings.get("host").is_none() {
            settings.set("host", settings.get("hostaddr").unwrap_or_else(|| default_host()).into());
        }
        settings.settle_ssl_mode()?;
        Ok(settings)
    }

    /// A variable is looked at only if its keyword is wanted and has no value yet.
    fn fill_from_variables(
        &mut self,
        is_wanted: impl Fn(&str) -> bool,
        variable: impl Fn(&str) -> Option<OsString>,
    ) -> Result<(), Problem> {
        for keyword in &KEYWORDS {
            if is_wanted(keyword.name) && self.get(keyword.name).is_none() {
                self.set(keyword.name, keywords::of_variable(keyword, &variable)?.unwrap_or_default());
            }
        }
        Ok(())
    }

    /// Gives `sslmode` its final value. Anyone can get a certificate that the system trusts,
    /// so it proves nothing unless it names the host.
    fn settle_ssl_mode(&mut self) -> Result<(), Problem> {
        let asked = self.get("sslmode").map(str::to_ascii_lowercase);
        let mode = match (self.get("sslrootcert"), asked.as_deref()) {
            (Some("system"), None | Some("require" | "verify-ca")) => "verify-full",
            (Some("system"), Some(weak @ ("disable" | "allow" | "prefer"))) => {
                let message = format!("sslmode={weak} would not check the server against sslrootcert=system");
                return Err(
                    connection_problem(message).help("leave out one of them, or use sslmode=verify-full")
                );
            }
            (_, mode) => mode.unwrap_or("prefer"),
        };
        self.set("sslmode", mode.into());
        Ok(())
    }

    /// The settings for each host of the list. TLS and the password file apply to each by itself.
    pub fn hosts(&self) -> Result<Vec<Settings>, Problem> {
        let [hosts, addresses, ports] =
            PER_HOST.map(|keyword| self.get(keyword).map_or(Vec::new(), |list| list.split(',').collect()));
        if ![0, hosts.len()].contains(&addresses.len()) || ![1, hosts.len()].contains(&ports.len()) {
            let help = "give one port or one for each host, and no hostaddr or one for each host";
            return Err(
                connection_problem("the lists of hosts, addresses and ports differ in length").help(help)
            );
        }
        let mut all = Vec::new();
        for (at, host) in hosts.into_iter().enumerate() {
            let address = addresses.get(at).copied().unwrap_or_default();
            all.push(self.for_host(host, address, ports[at % ports.len()]));
        }
        if self.one_of("load_balance_hosts", &["disable", "random"])? == "random" {
            fastrand::shuffle(&mut all);
        }
        Ok(all)
    }

    /// These settings with one entry of each list. An empty entry stands for the default.
    fn for_host(&self, host: &str, address: &str, port: &str) -> Settings {
        let host = match (host, address) {
            ("", "") => default_host(),
            // An address is reached by TCP, whatever the host is.
            (_, address) if !address.is_empty() && (host.is_empty() || host.starts_with('/')) => address,
            _ => host,
        };
        let mut settings = self.clone();
        settings.0.retain(|keyword, _| !PER_HOST.contains(keyword));
        settings.set("host", host.into());
        settings.set("hostaddr", address.into());
        settings.set("port", port.into());
        settings.fill("port", DEFAULT_PORT.into());
        settings
    }

    /// The first keyword that differs in `other`, of those that can change what a connection sees or how safe it is.
    pub fn difference(&self, other: &Settings) -> Option<&'static str> {
        let mut keywords = KEYWORDS.iter().map(|keyword| keyword.name);
        keywords.find(|keyword| !FOR_LOGIN.contains(keyword) && self.get(keyword) != other.get(keyword))
    }

    /// Whether a connection with these settings will do for `wanted`, which need not repeat the password.
    pub fn serves(&self, wanted: &Settings) -> bool {
        let agrees = |keyword| wanted.get(keyword).is_none_or(|value| self.get(keyword) == Some(value));
        self.difference(wanted).is_none() && agrees("password") && agrees("passfile")
    }

    pub fn is_same_database(&self, other: &Settings) -> bool {
        let database =
            |settings: &Settings| settings.get("dbname").or(settings.get("user")).map(String::from);
        PER_HOST.iter().all(|keyword| self.get(keyword) == other.get(keyword))
            && database(self) == database(other)
    }

    /// Sets a keyword, unless the value is empty.
    fn set(&mut self, keyword: &'static str, value: String) {
        if !value.is_empty() {
            self.0.insert(keyword, value);
        }
    }

    /// Sets a keyword that has no value yet.
    fn fill(&mut self, keyword: &'static str, value: String) {
        if self.get(keyword).is_none() {
            self.set(keyword, value);
        }
    }

    pub fn get(&self, keyword: &str) -> Option<&str> {
        self.0.get(keyword).map(String::as_str)
    }

    /// The value of a keyword that takes one of `choices`. The first is its default.
    pub fn one_of(&self, keyword: &str, choices: &[&'static str]) -> Result<&'static str, Problem> {
        let value = self.get(keyword).unwrap_or(choices[0]);
        choices.iter().copied().find(|choice| choice.eq_ignore_ascii_case(value)).ok_or_else(|| {
            connection_problem(format!("{keyword} cannot be `{value}`"))
                .help(format!("it is one of {}", choices.join(", ")))
        })
    }

    /// The file that a keyword names, or else `default` under the home folder, if that exists.
    pub fn file(&self, keyword: &str, default: &str) -> Option<PathBuf> {
        let at_home = || Some(std::env::home_dir()?.join(default)).filter(|path| path.exists());
        self.get(keyword).map(PathBuf::from).or_else(at_home)
    }

    /// Names the database and the user, for messages.
    pub fn identity(&self) -> String {
        let [host, port, database] =
            ["host", "port", "dbname"].map(|part| self.get(part).unwrap_or_default());
        let user = self.get("user").map(|user| format!(" as {user}")).unwrap_or_default();
        format!("PostgreSQL at {host}:{port}/{database}{user}")
    }

    /// The `sslmode` of one of [`Settings::hosts`]. TLS does not apply to a Unix socket.
    pub fn ssl_mode(&self) -> Result<&'static str, Problem> {
        let mode =
            self.one_of("sslmode", &["prefer", "disable", "allow", "require", "verify-ca", "verify-full"])?;
        Ok(if self.is_socket() { "disable" } else { mode })
    }

    /// Whether this one of [`Settings::hosts`] is a Unix socket.
    pub fn is_socket(&self) -> bool {
        self.get("host").is_some_and(|host| host.starts_with('/'))
    }

    /// Fails if the settings ask for a check that is not made here, since to ignore it would not be safe.
    fn refuse_unsupported_checks(&self) -> Result<(), Problem> {
        if self.one_of("gssencmode", &["prefer", "disable", "require"])? == "require" {
            return Err(connection_problem("GSSAPI is not supported")
                .help("use gssencmode=disable, and sslmode=require"));
        }
        if self.get("require_auth").is_some() {
            let help = "channel_binding=require insists on SCRAM over TLS";
            return Err(connection_problem("`require_auth` (PGREQUIREAUTH) is not supported").help(help));
        }
        // libpq too checks the peer only on a Unix socket.
        if self.get("requirepeer").is_some() && self.is_socket() {
            let help = "connect by TCP, with sslmode=verify-full";
            return Err(connection_problem("`requirepeer` (PGREQUIREPEER) is not supported").help(help));
        }
        self.one_of("min_protocol_version", &["3.0"])?;
        Ok(())
    }

    /// The driver's configuration for one of [`Settings::hosts`]. It covers all but TLS and the password file.
    pub fn config(&self) -> Result<Config, Problem> {
        self.refuse_unsupported_checks()?;
        let mut text = String::new();
        for Keyword { name, passed_as, .. } in KEYWORDS {
            if let Some((keyword, value)) = passed_as.zip(self.get(name)) {
                text += &format!(" {keyword}='{}'", value.replace('\\', r"\\").replace('\'', r"\'"));
            }
        }
        let mut config: Config = text.parse().map_err(|error: postgres::Error| {
            let cause = std::error::Error::source(&error).map(ToString::to_string);
            connection_problem(format!("the connection's settings are wrong: {}", cause.unwrap_or_default()))
        })?;
        if let Some(password) = self.get("password") {
            config.password(password);
        }
        // libpq counts this timeout in milliseconds, and the driver would read seconds.
        match self.get("tcp_user_timeout").map(str::parse) {
            None | Some(Ok(0)) => {}
            Some(Ok(millis)) => _ = config.tcp_user_timeout(Duration::from_millis(millis)),
            Some(Err(_)) => return Err(connection_problem("tcp_user_timeout is a number of milliseconds")),
        }
        Ok(config)
    }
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
        let expected = ("PostgreSQL at ::1:7/d b as u".into(), "a@b".into());
        assert_eq!(read("postgres://u:a%40b@[::1]:7/d%20b"), expected);
        let expected = ("PostgreSQL at a,b:1,2/ as u".into(), "env".into());
        assert_eq!(read("postgres://a:1,b:2?user=u&password="), expected);
    }

    fn settings(url: &str) -> Settings {
        Settings::new(url, |_| None).unwrap()
    }

    #[test]
    fn only_a_socket_goes_without_the_tls_that_is_asked_for() {
        let modes = |url| {
            let hosts = settings(url).hosts().unwrap();
            Vec::from_iter(
                hosts.iter().map(|host| format!("{} {}", &host.identity()[14..], host.ssl_mode().unwrap())),
            )
        };
        let expected = ["/s:5432/d disable", "h:7/d verify-full"];
        assert_eq!(modes("postgres://%2Fs,h:7/d?sslmode=verify-full"), expected);
        let expected = ["h:5432/d require", "/s:5432/d disable"];
        assert_eq!(modes("postgres:///d?host=h,/s&sslmode=require"), expected);
        assert_eq!(modes("postgres://%2Fs/d?hostaddr=::1&sslmode=require"), ["::1:5432/d require"]);
        assert_eq!(modes("postgres://h/d?sslrootcert=system"), ["h:5432/d verify-full"]);
        assert_eq!(modes("postgres://h/d?sslrootcert=system&sslmode=REQUIRE"), ["h:5432/d verify-full"]);
        assert!(Settings::new("postgres://h/d?sslrootcert=system&sslmode=prefer", |_| None).is_err());
        assert!(settings("postgres://a,b,c/d?port=1,2").hosts().is_err());
    }

    #[test]
    fn a_connection_serves_only_its_own_settings() {
        let open = settings("postgres://u:pw@h/d");
        for keyword in KEYWORDS.map(|keyword| keyword.name).into_iter().filter(|name| *name != "service") {
            let wanted = settings(&format!("postgres://u:pw@h/d?{keyword}=9"));
            assert_eq!(open.serves(&wanted), keyword == "connect_timeout", "{keyword}");
        }
        assert!(open.serves(&settings("postgres://u@h:5432/d?sslmode=prefer")));
    }

    #[test]
    fn an_at_sign_in_a_parameter_is_part_of_its_value() {
        for url in
            ["postgres://h:7/d?user=a@b", "postgres://h:7?dbname=d&user=a@b", "postgres://a%40b:x?y@h:7/d"]
        {
            assert_eq!(settings(url).identity(), "PostgreSQL at h:7/d as a@b", "{url}");
        }
    }

    #[test]
    fn a_url_with_two_readings_is_refused() {
        for url in ["postgres://u:a@b@h/db", "postgres://u:a/b@h/db", "postgres://h/db?password=a&b"] {
            assert!(Settings::new(url, |_| None).is_err(), "{url}");
        }
    }
}
