//! Tables as relations: their values, their snapshot, and the connection that reaches them.

use std::fs::File;

use super::Database;
use crate::run::{Ran, certalog};

#[test]
#[ignore = "needs PostgreSQL"]
fn values_are_exact_with_and_without_the_engine() {
    let mut database = Database::new("values");
    database.execute(
        r#"CREATE SCHEMA other; CREATE DOMAIN price AS numeric;
        CREATE TABLE other."Odd Things" (big bigint, "Unit Price" price, small real, code text, day date, at timestamptz, ok bool);
        INSERT INTO other."Odd Things" VALUES
            (9223372036854775807, 12345678901234567890123456789012345678901.50, 0.1, ' 007 ', '2024-02-29', '2024-01-01 00:30+01', true),
            (-999, 'NaN', 1e-7, '?', NULL, NULL, NULL)"#,
    );
    let options = r#"with (table = "other.odd_things", null = ["?", "-999"])"#;
    let program = format!("relation R from \"{}\" {options}. ?- R(a, b, c, d, e, f, g).", database.url);
    let wanted = "a,b,c,d,e,f,g\n\
        9223372036854775807,12345678901234567890123456789012345678901.5,0.1,007,2024-02-29,2023-12-31T23:30:00,true\n\
        ,,0.0000001,,,,\n";
    for flags in [&[][..], &["--engine", "postgres"]] {
        assert_eq!(
            database.run(&[&["query", "--format", "csv", "-e", &program], flags].concat()).success(),
            wanted
        );
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn all_tables_are_read_in_one_read_only_snapshot() {
    let mut database = Database::new("snapshot");
    database.execute(
        "CREATE VIEW first AS SELECT pg_backend_pid() AS process, now() AS began,
            current_setting('transaction_isolation') AS isolation, current_setting('transaction_read_only') AS read_only;
        CREATE VIEW second AS SELECT * FROM first",
    );
    let program = database.declare("first") + &database.declare("second");
    let query = r#"exists p, t: first(p, t, "repeatable read", "on"), second(p, t, _, _)"#;
    assert_eq!(database.run(&["query", "-e", &program, "-q", query]).success().trim(), "true");
}

/// `CERTALOG_TEST_AUTHORITY` is the certificate that signed the server's, which names 127.0.0.1 alone.
#[test]
#[ignore = "needs PostgreSQL"]
fn the_variables_and_tls_are_followed() {
    let mut database = Database::new("tls");
    database.execute("CREATE VIEW link AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
    let config: postgres::Config = database.url.parse().unwrap();
    let (user, port) = (config.get_user().unwrap(), config.get_ports()[0].to_string());
    let password = str::from_utf8(config.get_password().unwrap()).unwrap();
    let authority = std::env::var("CERTALOG_TEST_AUTHORITY").unwrap();
    std::fs::write(
        database.folder.path().join("passwords"),
        format!("*:1:*:*:no\n*:*:*:{user}:{password}\n"),
    )
    .unwrap();
    let ask = |variables: &[(&str, &str)]| {
        let program = r#"relation link from "postgres://". ?- link("true")."#;
        let mut command = certalog(database.folder.path(), &["query", "-e", program]);
        command.envs([
            ("PGHOST", "127.0.0.1"),
            ("PGPORT", &port),
            ("PGUSER", user),
            ("PGPASSFILE", "passwords"),
        ]);
        Ran::from(command.env("PGDATABASE", &database.name).envs(variables.iter().copied()).output().unwrap())
    };
    let is_encrypted = |variables: &[(&str, &str)]| ask(variables).success().trim() == "true";
    let (trust, misnamed) = (("PGSSLROOTCERT", authority.as_str()), ("PGHOST", "localhost"));
    assert!(is_encrypted(&[]));
    assert!(!is_encrypted(&[("PGSSLMODE", "disable"), ("PGPASSWORD", password), ("PGPASSFILE", "none")]));
    assert!(is_encrypted(&[("PGSSLMODE", "verify-full"), trust]));
    assert!(is_encrypted(&[("PGSSLMODE", "verify-ca"), trust, misnamed]));
    ask(&[("PGSSLMODE", "verify-full"), trust, misnamed]).assert_refused("not valid for name");
    ask(&[("PGSSLMODE", "verify-full")]).assert_refused("UnknownIssuer");
    ask(&[("PGPASSWORD", "wrong")]).assert_refused("password authentication failed");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_password_is_neither_shown_nor_saved() {
    let mut database = Database::new("password");
    database.execute("CREATE TABLE r AS VALUES (1, 2), (1, 3)");
    let config: postgres::Config = database.url.parse().unwrap();
    let password = str::from_utf8(config.get_password().unwrap()).unwrap();
    let folder = database.folder.path();
    let script = format!(
        "{}\nkey r(column1).\n.check\n.save saved.cqa\n{}\n",
        database.declare("r"),
        database.declare("lost")
    );
    std::fs::write(folder.join("script"), script).unwrap();
    let ran =
        Ran::from(certalog(folder, &[]).stdin(File::open(folder.join("script")).unwrap()).output().unwrap());
    assert!(ran.err.contains("there is no table `lost`"), "{ran:#?}");
    let saved = std::fs::read_to_string(folder.join("saved.cqa")).unwrap();
    assert!(![&ran.out, &ran.err, &saved].iter().any(|text| text.contains(password)), "{ran:#?}\n{saved}");
    let restored =
        certalog(folder, &["repairs", "--count", "saved.cqa"]).env("PGPASSWORD", password).output();
    assert_eq!(Ran::from(restored.unwrap()).success().trim(), "2");
}
