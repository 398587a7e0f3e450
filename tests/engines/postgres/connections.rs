//! Each URL gets a connection with its own settings, and each host of a list the TLS that is asked for.

use super::Database;
use crate::run::Ran;

const ENGINE: [&str; 2] = ["--engine", "postgres"];

impl Database {
    /// Reads `table` as the relations `a` and `b`, each with its parameters in the URL.
    fn ask_twice(&self, table: &str, parameters: [&str; 2], query: &str, flags: &[&str]) -> Ran {
        let [a, b] = parameters.map(|own| format!(r#"from "{}?{own}" with (table = "{table}")."#, self.url));
        let program = format!("relation a {a} relation b {b}");
        self.run(&[&["query", "--format", "csv", "-e", &program, "-q", query], flags].concat())
    }

    fn with_link(test: &str) -> Database {
        let mut database = Database::new(test);
        database.execute("CREATE VIEW link AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
        database
    }
}

fn verified() -> String {
    format!("sslmode=verify-full&sslrootcert={}", std::env::var("CERTALOG_TEST_AUTHORITY").unwrap())
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_url_has_its_own_search_path() {
    let mut database = Database::new("paths");
    database.execute("CREATE SCHEMA one; CREATE SCHEMA two; CREATE TABLE one.t AS SELECT 1 n; CREATE TABLE two.t AS SELECT 2 n");
    let [one, two] = ["options=-csearch_path%3Done", "options=-csearch_path%3Dtwo"];
    let ask = |parameters, flags| database.ask_twice("t", parameters, "a(x), b(y)", flags);
    assert_eq!(ask([one, two], &[]).success(), "x,y\n1,2\n");
    ask([one, two], &ENGINE).assert_refused("differ in `options`");
    let patient = format!("{two}&connect_timeout=99&sslmode=prefer");
    assert_eq!(ask([two, &patient], &ENGINE).success(), "x,y\n2,2\n");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_url_has_its_own_tls_and_password() {
    let (database, verified) = (Database::with_link("links"), verified());
    let ask = |second, flags| database.ask_twice("link", ["sslmode=disable", second], "a(x), b(y)", flags);
    assert_eq!(ask(&verified, &[]).success(), "x,y\nfalse,true\n");
    ask(&verified, &ENGINE).assert_refused("differ in `sslmode`");
    ask("sslmode=verify-full", &[]).assert_refused("certificate is refused");
    ask("sslmode=disable&password=wrong", &[]).assert_refused("password authentication failed");
}

/// A lock holds up the first table until a row has been added, so the second connection is made after that.
#[test]
#[ignore = "needs PostgreSQL"]
fn connections_to_one_database_share_a_snapshot() {
    let mut database = Database::new("shared");
    database.execute(
        "CREATE TABLE r AS SELECT 1 n;
        CREATE VIEW gated AS SELECT n FROM r, pg_advisory_lock_shared(1);
        SELECT pg_advisory_lock(1)",
    );
    let mut client = std::mem::replace(
        &mut database.client,
        postgres::Client::connect(&database.url, postgres::NoTls).unwrap(),
    );
    let writer = std::thread::spawn(move || {
        let waiting =
            "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'";
        let is_waiting = |_| {
            std::thread::sleep(std::time::Duration::from_millis(20));
            !client.query(waiting, &[]).unwrap().is_empty()
        };
        assert!((0..3000).any(is_waiting));
        client.batch_execute("INSERT INTO r VALUES (2)").unwrap();
    });
    let ran = database.ask_twice("gated", ["application_name=a", "application_name=b"], "a(x), b(y)", &[]);
    writer.join().unwrap();
    assert_eq!(ran.success(), "x,y\n1,1\n");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_system_s_roots_mean_a_verified_server() {
    let database = Database::with_link("system");
    let ask = |parameters| database.ask_twice("link", [parameters; 2], "a(x)", &[]);
    ask("sslrootcert=system").assert_refused("certificate is refused");
    ask("sslrootcert=system&sslmode=prefer").assert_refused("would not check the server");
}

#[cfg(unix)]
#[test]
#[ignore = "needs PostgreSQL"]
fn a_socket_in_the_list_leaves_tls_to_the_other_hosts() {
    use std::io::copy;
    use std::net::TcpStream;
    use std::os::unix::net::UnixListener;

    let database = Database::with_link("hosts");
    let port = database.url.parse::<postgres::Config>().unwrap().get_ports()[0];
    let folder = database.folder.path().display();
    let ask = |hosts: String, tls: &str| {
        let parameters = format!("host={hosts}&{tls}");
        database.ask_twice("link", [&parameters; 2], "a(x)", &[])
    };
    assert_eq!(ask(format!("{folder},127.0.0.1"), &verified()).success(), "x\ntrue\n");
    ask(format!("{folder},127.0.0.1"), "sslmode=verify-full").assert_refused("certificate is refused");
    ask(folder.to_string(), "hostaddr=127.0.0.1&sslmode=verify-full")
        .assert_refused("certificate is refused");

    // Now the socket is there, and leads to the server.
    let socket = UnixListener::bind(format!("{folder}/.s.PGSQL.{port}")).unwrap();
    std::thread::spawn(move || {
        let (near, far) = (socket.accept().unwrap().0, TcpStream::connect(("127.0.0.1", port)).unwrap());
        std::thread::scope(|threads| {
            threads.spawn(|| copy(&mut &near, &mut &far));
            _ = copy(&mut &far, &mut &near);
        });
    });
    assert_eq!(ask(format!("127.0.0.1,{folder}"), "sslmode=verify-full").success(), "x\nfalse\n");
}

#[cfg(unix)]
#[test]
#[ignore = "needs PostgreSQL"]
fn a_password_file_that_others_can_read_is_ignored() {
    use std::os::unix::fs::PermissionsExt;

    let database = Database::with_link("passfile");
    let config: postgres::Config = database.url.parse().unwrap();
    let password = str::from_utf8(config.get_password().unwrap()).unwrap();
    let (folder, port) = (database.folder.path(), config.get_ports()[0]);
    std::fs::write(folder.join("passwords"), format!("127.0.0.1:{port}:*:*:{password}\n")).unwrap();
    let url = crate::tables::quoted(&format!(
        "{}?passfile=passwords&host={},127.0.0.1",
        database.url.replace(password, ""),
        folder.display()
    ));
    let ask = |mode| {
        std::fs::set_permissions(folder.join("passwords"), PermissionsExt::from_mode(mode)).unwrap();
        database.run(&["query", "-e", &format!("relation link from {url}."), "-q", "link(_)"])
    };
    assert_eq!(ask(0o600).success().trim(), "true");
    ask(0o640).assert_refused("passwords is ignored");
    ask(0o604).assert_refused("passwords is ignored");
}

#[test]
fn a_password_is_not_echoed_from_what_is_no_url_of_ours() {
    let folder = tempfile::tempdir().unwrap();
    for source in [
        "postgresql+psycopg2://ann:s3cret@db/shop",
        "host=db password=s3cret",
        "password='x s3cret' user=ann",
    ] {
        for arguments in [&["check", "-e", &format!("relation R from \"{source}\".")][..], &["check", source]]
        {
            let ran = crate::run::run(folder.path(), arguments);
            ran.assert_refused("******");
            assert!(!ran.err.contains("s3cret"), "{}", ran.err);
        }
    }
}
