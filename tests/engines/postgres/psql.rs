//! Where psql connects we do, and as it does: to the same server, as the same user, with TLS or without.

use super::cluster::Cluster;

#[test]
#[ignore = "needs PostgreSQL"]
fn every_certificate_and_mode_is_taken_as_psql_takes_it() {
    let (cluster, mut outcomes) = (Cluster::new(), std::collections::BTreeMap::new());
    let certificates = ["v1", "own", "address", "named", "misnamed"].map(|name| ("host", Some(name)));
    let rules = [("host", None), ("hostssl", Some("v1")), ("hostnossl", Some("v1"))];
    for (rule, certificate) in certificates.into_iter().chain(rules) {
        cluster.restart(rule, certificate);
        let root = if certificate == Some("own") { "own" } else { "root" };
        let unchecked =
            ["disable", "allow", "prefer", "require", "verify-ca", "require&sslrootcert=none.crt"];
        let checked = ["require", "verify-ca", "verify-full"]
            .into_iter()
            .flat_map(|mode| [root, "stranger"].map(|trusted| format!("{mode}&sslrootcert={trusted}.crt")));
        let revoked = format!("verify-ca&sslrootcert={root}.crt&sslcrl=revoked.crl");
        for mode in unchecked.map(String::from).into_iter().chain(checked).chain([revoked]) {
            for host in ["localhost", "127.0.0.1"] {
                let outcome = cluster.compare(&format!("ann:pw@{host}:PORT/postgres?sslmode={mode}"), &[]);
                *outcomes.entry(outcome).or_insert(0) += 1;
            }
        }
    }
    assert_eq!(Vec::from_iter(outcomes.keys()), ["ann", "ann tls", "refused"]);
    assert!(outcomes.values().all(|&count| count >= 20), "{outcomes:?}");

    cluster.restart("cert", Some("v1"));
    for key in ["client.key", "locked.key"] {
        cluster.write_private(
            &format!("my-{key}"),
            &std::fs::read_to_string(cluster.folder.path().join(key)).unwrap(),
        );
    }
    for (parameters, expected) in [
        ("sslcert=client.crt&sslkey=my-client.key", "ann tls"),
        ("sslcert=client.crt&sslkey=my-locked.key&sslpassword=open", "ann tls"),
        ("sslcert=client.crt&sslkey=my-locked.key&sslpassword=shut", "refused"),
        ("sslcert=client.crt", "refused"),
        ("sslcert=none.crt", "refused"),
    ] {
        assert_eq!(cluster.compare(&format!("ann@localhost:PORT/postgres?{parameters}"), &[]), expected);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn parameters_and_password_files_are_taken_as_psql_takes_them() {
    let cluster = Cluster::new();
    cluster.restart("host", Some("v1"));
    cluster.script(&cluster.filled("pg_basebackup -h $PWD -p PORT -U owner -D standby -R -c fast --no-sync"));
    cluster.start("standby", cluster.ports[1], None);
    cluster.write_private(
        ".pg_service.conf",
        "[other]\nport=1\n# ours\n[shop]\nhost=localhost\nport=PORT\nuser=ann@corp",
    );
    let both = "host=localhost,localhost&port=PORT,STANDBY&target_session_attrs";
    let reversed = "host=localhost,localhost&port=STANDBY,PORT&target_session_attrs";
    for (parameters, expected) in [
        ("ssl=true", "ann tls"),
        ("ssl=true&port=STANDBY", "refused"),
        ("requiressl=1", "ann tls"),
        ("gssencmode=disable", "ann tls"),
        ("gssencmode=require", "refused"),
        ("keepalives=1&keepalives_idle=5&keepalives_interval=2&keepalives_count=3", "ann tls"),
        ("keepalives=0&tcp_user_timeout=5000", "ann tls"),
        ("client_encoding=LATIN1&fallback_application_name=x&sslcompression=0&sslsni=0", "ann tls"),
        ("ssl_min_protocol_version=TLSv1.3&sslcert=none.crt", "ann tls"),
        ("ssl_max_protocol_version=TLSv1.2&channel_binding=require", "ann tls"),
        ("sslmode=disable&channel_binding=require", "refused"),
        ("user=ann@corp", "ann@corp tls"),
        ("user=ann%40corp", "ann@corp tls"),
        ("sslmode=sometimes", "refused"),
        ("target_session_attrs=standby", "refused"),
        ("target_session_attrs=prefer-standby", "ann tls"),
        ("target_session_attrs=primary&port=STANDBY", "refused"),
        (&format!("{both}=standby"), "ann standby"),
        (&format!("{both}=prefer-standby"), "ann standby"),
        (&format!("{both}=read-only"), "ann standby"),
        (&format!("{reversed}=any"), "ann standby"),
        (&format!("{reversed}=primary"), "ann tls"),
        (&format!("{reversed}=read-write"), "ann tls"),
    ] {
        let outcome = cluster.compare(&format!("ann:pw@localhost:PORT/postgres?{parameters}"), &[]);
        assert_eq!(outcome, expected, "{parameters}");
    }
    let password = ("PGPASSWORD", "pw");
    assert_eq!(cluster.compare("/postgres?service=shop", &[password, ("PGUSER", "ann")]), "ann@corp tls");
    assert_eq!(cluster.compare("ann@/postgres", &[password, ("PGSERVICE", "shop")]), "ann tls");
    assert_eq!(cluster.compare("/postgres?service=none", &[password]), "refused");

    for (lines, url, is_found) in [
        ("localhost:PORT:postgres:*:pw", "localhost:PORT/postgres", true),
        ("*:*:*:nobody:no\n*:*:*:*:pw", "localhost:PORT/postgres", true),
        (
            "localhost:CLOSED:*:*:no\n127.0.0.1:PORT:*:ann:pw",
            "ann@localhost:CLOSED,127.0.0.1:PORT/postgres",
            true,
        ),
        ("localhost:PORT:*:ann:pw", "ann@localhost:CLOSED,127.0.0.1:PORT/postgres", false),
        ("FOLDER:PORT:*:ann:pw", "ann@:PORT/postgres?host=FOLDER", true),
        ("/elsewhere:PORT:*:ann:pw", "ann@:PORT/postgres?host=FOLDER", false),
        ("localhost:*:*:ann:pw", "ann@localhost:PORT/postgres?hostaddr=127.0.0.1", true),
        ("# a remark\r\n*:*:*:ann:p\\w\r\n", "ann@localhost:PORT/postgres", true),
    ] {
        cluster.write_private(".pgpass", lines);
        for variables in [&[][..], &[("USER", "nobody")]] {
            assert_eq!(cluster.compare(url, variables) != "refused", is_found, "{lines}");
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn no_guard_is_dropped_that_psql_heeds() {
    let cluster = Cluster::new();
    let (tcp, socket) = ("ann:pw@127.0.0.1:PORT/postgres", "ann:pw@:PORT/postgres?host=FOLDER");
    let with = |parameters: &str| format!("{tcp}?{parameters}");
    cluster.write_private(".pg_service.conf", "[twice]\nsslmode=require\nsslmode=disable");
    // This server has no TLS.
    for (url, variables, expected) in [
        (tcp, &[("PGREQUIRESSL", "1")][..], "refused"),
        (tcp, &[("PGREQUIRESSL", "0")], "ann"),
        (tcp, &[("PGREQUIRESSL", "1"), ("PGSSLMODE", "prefer")], "ann"),
        (&with("sslmode=disable"), &[("PGREQUIRESSL", "1")], "ann"),
        (&with("requiressl=10"), &[], "refused"),
        (&with("service=twice"), &[], "refused"),
        (socket, &[("PGREQUIRESSL", "1")], "ann"),
        (socket, &[("PGREQUIREPEER", "nobody")], "refused"),
        (tcp, &[("PGREQUIREPEER", "nobody")], "ann"),
        (tcp, &[("PGGSSENCMODE", "require")], "refused"),
        (tcp, &[("PGCHANNELBINDING", "require")], "refused"),
        (tcp, &[("PGSSLMINPROTOCOLVERSION", "TLSv9")], "refused"),
        (tcp, &[("PGSSLMINPROTOCOLVERSION", "TLSv1.3"), ("PGSSLMAXPROTOCOLVERSION", "TLSv1.2")], "refused"),
    ] {
        assert_eq!(cluster.compare(url, variables), expected, "{url} {variables:?}");
    }

    cluster.restart("host", Some("named"));
    assert_eq!(cluster.compare(tcp, &[("PGREQUIRESSL", "1")]), "ann tls");
    let verified = with("sslmode=verify-full&sslrootcert=root.crt");
    assert_eq!(cluster.compare(&verified, &[]), "ann tls");
    assert_eq!(cluster.compare(&verified, &[("PGSSLCRLDIR", "none")]), "refused");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_byte_that_is_not_utf8_hides_no_other_line() {
    let cluster = Cluster::new();
    cluster.write_private(".pgpass", "*:*:*:ann:pw");
    cluster.prepend_latin1(".pgpass");
    assert_eq!(cluster.compare("ann@127.0.0.1:PORT/postgres", &[]), "ann");
    cluster.write_private(".pg_service.conf", "[shop]\nuser=ann");
    cluster.prepend_latin1(".pg_service.conf");
    assert_eq!(cluster.compare("127.0.0.1:PORT/postgres?service=shop", &[]), "ann");

    // The password itself may be in any encoding.
    let change = r"SET client_encoding = 'LATIN1'; ALTER ROLE ann PASSWORD 'caf\351'";
    cluster.script(&cluster.filled(&format!(
        r#"createdb -h $PWD -p PORT -U owner -T template0 -E LATIN1 latin
        printf "{change}" | psql -h $PWD -p PORT -U owner -d latin -v ON_ERROR_STOP=1"#
    )));
    std::fs::write(cluster.folder.path().join(".pgpass"), b"*:*:*:ann:caf\xe9\n").unwrap();
    assert_eq!(cluster.compare("ann@127.0.0.1:PORT/postgres", &[]), "ann");
}
