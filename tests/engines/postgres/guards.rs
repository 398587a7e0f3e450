//! What guards a connection is heeded or refused. The server here accepts a connection and never answers.

use std::net::TcpListener;
use std::process::Command;

use tempfile::TempDir;

use super::Database;
use crate::run::{Ran, certalog};

struct Silent {
    listener: TcpListener,
    home: TempDir,
}

impl Silent {
    fn new() -> Silent {
        Silent { listener: TcpListener::bind("127.0.0.1:0").unwrap(), home: tempfile::tempdir().unwrap() }
    }

    fn port(&self) -> u16 {
        self.listener.local_addr().unwrap().port()
    }

    fn check(&self, parameters: &str) -> Command {
        let program =
            format!(r#"relation r from "postgres://ann@127.0.0.1:{}/db?{parameters}"."#, self.port());
        let mut command = certalog(self.home.path(), &["check", "-e", &program]);
        command.env_clear().env("HOME", self.home.path());
        command
    }
}

fn ran(command: &mut Command) -> Ran {
    command.output().unwrap().into()
}

#[test]
fn connect_timeout_covers_a_server_that_never_answers() {
    let server = Silent::new();
    for mode in ["disable", "prefer"] {
        ran(&mut server.check(&format!("connect_timeout=1&sslmode={mode}"))).assert_refused("timed out");
    }
}

#[test]
fn the_time_limit_covers_a_server_that_never_answers() {
    let server = Silent::new();
    let ran = ran(server.check("connect_timeout=0").args(["--timeout", "1"]));
    assert!(ran.status == 3 && ran.err.contains("the time ran out"), "{ran:#?}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_next_host_is_tried_after_one_that_never_answers() {
    let (mut database, silent) = (Database::new("silent"), Silent::new());
    database.execute("CREATE TABLE r AS SELECT 1 n");
    let url = database.url.replacen('@', &format!("@127.0.0.1:{},", silent.port()), 1);
    let program = format!(r#"relation r from "{url}?connect_timeout=5". ?- r(1)."#);
    assert_eq!(database.run(&["query", "-e", &program]).success().trim(), "true");
}

/// These are newer than some versions of psql, so they are not compared with it.
#[test]
fn a_guard_that_is_not_implemented_is_refused() {
    let server = Silent::new();
    for (variable, value, reason) in [
        ("PGREQUIREAUTH", "scram-sha-256", "PGREQUIREAUTH"),
        ("PGSSLCERTMODE", "require", "sslcertmode cannot be"),
        ("PGMINPROTOCOLVERSION", "3.2", "min_protocol_version cannot be"),
        ("PGSSLNEGOTIATION", "direct", "sslnegotiation=direct"),
    ] {
        for mode in ["sslmode=prefer", "sslmode=disable"] {
            ran(server.check(mode).env(variable, value)).assert_refused(reason);
        }
    }
    ran(&mut server.check("require_auth=md5")).assert_refused("require_auth");
}

#[cfg(unix)]
#[test]
fn a_setting_that_cannot_be_read_is_not_passed_over() {
    use std::os::unix::ffi::OsStrExt;

    let (server, latin1) = (Silent::new(), std::ffi::OsStr::from_bytes(b"caf\xe9.crt"));
    ran(server.check("sslmode=require").env("PGSSLROOTCERT", latin1))
        .assert_refused("PGSSLROOTCERT is not UTF-8");
    ran(server.check("sslmode=require&sslrootcert=none.crt&connect_timeout=1").env("PGSSLROOTCERT", latin1))
        .assert_refused("timed out");

    std::fs::write(server.home.path().join(".pg_service.conf"), b"[shop]\nsslrootcert=caf\xe9.crt").unwrap();
    ran(&mut server.check("service=shop")).assert_refused("is not UTF-8");
    ran(server.check("service=shop").env("PGSERVICEFILE", "none")).assert_refused("the service file none");
}
