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
fn date_format_is_for_text_and_leaves_typed_dates_alone() {
    let mut database = Database::new("date_format");
    database
        .execute("CREATE TABLE r (day date, spelt text); INSERT INTO r VALUES ('2024-03-05', '2024-05-03')");
    let program = format!(
        "relation r(spelt: date, ...) from \"{}\" with (date_format = \"%Y-%d-%m\"). ?- r(a, b).",
        database.url
    );
    let answer = database.run(&["query", "--format", "csv", "-e", &program]).success();
    assert_eq!(answer, "a,b\n2024-03-05,2024-03-05\n");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn other_types_are_read_as_psql_prints_them() {
    let mut database = Database::new("printed_types");
    database.execute(
        "CREATE DOMAIN address AS inet; CREATE TYPE mood AS ENUM ('calm');
        CREATE FUNCTION hide(mood) RETURNS text RETURN 'hidden'; CREATE CAST (mood AS text) WITH FUNCTION hide;
        CREATE TABLE r (host inet, own address, net cidr, hosts inet[], mood mood, code char(4), ok bool);
        INSERT INTO r VALUES ('10.0.0.1', '::1', '10.0.0.1', '{10.0.0.1/8}', 'calm', 'ab', false), (NULL, NULL, NULL, NULL, NULL, NULL, NULL)",
    );
    let program =
        format!("relation r from \"{}\" with (trim = false). ?- r(a, b, c, d, e, f, g).", database.url);
    let wanted = "a,b,c,d,e,f,g\n10.0.0.1,::1,10.0.0.1/32,{10.0.0.1/8},calm,ab,false\n,,,,,,\n";
    assert_eq!(database.both_ways(&program).success(), wanted);
    let program = database.declare("r") + r#"?- r(host: "10.0.0.1", mood: m)."#;
    assert_eq!(database.both_ways(&program).success(), "m\ncalm\n");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_float_is_its_shortest_decimal() {
    let (mut database, mut rng) = (Database::new("floats"), fastrand::Rng::with_seed(1));
    let mut written = Vec::from(["1.23456789012345e17", "1e23", "-1e23", "0.1"].map(String::from));
    written.extend((0..126).map(|power| (1_u128 << power).to_string()));
    for _ in 0..3000 {
        let most = 10_u64.pow(rng.u32(1..18));
        written.push(format!("{}e{}", rng.u64(1..most), rng.u8(..21)));
    }
    database.execute("CREATE TABLE r (n bigint, wide float8, narrow float4)");
    let insert =
        "INSERT INTO r SELECT n, x::float8, x::float4 FROM unnest($1::text[]) WITH ORDINALITY t(x, n)";
    database.client.execute(insert, &[&written]).unwrap();
    let found = database.both_ways(&(database.declare("r") + "?- r(n, wide, narrow).")).success();
    assert_eq!(found.lines().count(), 1 + written.len());
    for ((line, text), n) in found.lines().skip(1).zip(&written).zip(1..) {
        assert_eq!(line, format!("{n},{},{}", text.parse::<f64>().unwrap(), text.parse::<f32>().unwrap()));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn row_level_security_gets_a_note() {
    let mut database = Database::new("policies");
    database.execute(
        "CREATE TABLE r AS VALUES (1, 2), (1, 3); CREATE TABLE open AS TABLE r;
        CREATE VIEW through WITH (security_invoker) AS TABLE r;
        ALTER TABLE r ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON r USING (column2 = 2)",
    );
    let ask = |table: &str, parameters: &str| {
        let url = format!("{}{parameters}", database.url);
        let ran = database.both_ways(&format!(
            r#"relation t from "{url}" with (table = "{table}"). key t(column1). ?- t(a, b)."#
        ));
        (ran.err.contains("note: postgres:t: row-level security"), ran.success())
    };
    // This role may read every table, but bypasses no policy.
    let reader = "?options=-crole%3Dpg_read_all_data";
    assert_eq!(ask("r", reader), (true, "a,b\n1,2\n".into()));
    assert_eq!(ask("through", reader), (true, "a,b\n1,2\n".into()));
    assert_eq!(ask("open", reader), (false, "a,b\n".into()));
    assert_eq!(ask("r", ""), (false, "a,b\n".into()));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn text_that_the_server_compares_loosely_gets_a_note() {
    let mut database = Database::new("citext");
    database.execute(
        "CREATE EXTENSION citext; CREATE DOMAIN address AS citext;
        CREATE TABLE r (mail citext, own address, name text COLLATE loose, exact text);
        INSERT INTO r VALUES ('A', 'A', 'A', 'A'), ('a', 'a', 'a', 'a'); CREATE VIEW v AS TABLE r",
    );
    for table in ["r", "v"] {
        for (column, note) in [
            ("mail", Some("the column `mail` is `citext`")),
            ("own", Some("the column `own` is `citext`")),
            ("name", Some("the column `name` has the collation `loose`")),
            ("exact", None),
        ] {
            let program = database.declare(&format!("{table}({column})")) + &format!("?- {table}(x).");
            let ran = database.both_ways(&program);
            assert_eq!(ran.err.matches("note:").count(), usize::from(note.is_some()), "{ran:#?}");
            assert!(note.is_none_or(|note| ran.err.contains(note)), "{ran:#?}");
            assert_eq!(ran.success(), "x\nA\na\n");
        }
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
    #[cfg(unix)]
    {
        let private = std::os::unix::fs::PermissionsExt::from_mode(0o600);
        std::fs::set_permissions(database.folder.path().join("passwords"), private).unwrap();
    }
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
    ask(&[("PGSSLMODE", "verify-full"), trust, misnamed]).assert_refused("hostname mismatch");
    ask(&[("PGSSLMODE", "verify-full")]).assert_refused("certificate is refused");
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
