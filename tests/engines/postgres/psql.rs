//! Where psql connects we do, and as it does: to the same server, as the same user, with TLS or without.
//!
//! Each test has a cluster of its own on loopback. `CERTALOG_TEST_PROGRAMS` is the folder of `initdb` and `psql`.

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;

use tempfile::TempDir;

use crate::run::{Ran, certalog};

const LINK: &str = "CREATE VIEW link AS SELECT concat_ws(' ', current_user, CASE WHEN ssl THEN 'tls' END,
    CASE WHEN pg_is_in_recovery() THEN 'standby' END) AS how FROM pg_stat_ssl WHERE pid = pg_backend_pid();
    GRANT SELECT ON link TO PUBLIC";

/// `v1`, `own` and `address` follow the recipes of PostgreSQL's manual.
const CERTIFICATES: &str = r#"
    key="-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    own() { openssl req -x509 $key -days 2 -subj "/CN=$2" -keyout $1.key -out $1.crt; }
    signed() {
        openssl req -new $key -subj "/CN=$2" -keyout $1.key -out $1.csr
        echo "$3" >$1.ext
        openssl x509 -req -in $1.csr -days 2 -CA root.crt -CAkey root.key -CAcreateserial -out $1.crt ${3:+-extfile $1.ext}
    }
    own root root; own stranger stranger; own own localhost
    signed v1 localhost; signed address 127.0.0.1; signed client ann
    signed named elsewhere subjectAltName=DNS:localhost,IP:127.0.0.1
    signed misnamed localhost subjectAltName=DNS:elsewhere,IP:127.0.0.2
    openssl pkey -in client.key -aes128 -passout pass:open -out locked.key
    printf '[ca]\ndefault_ca=c\n[c]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=2\n' >ca.cnf; : >index
    openssl ca -config ca.cnf -cert root.crt -keyfile root.key -revoke v1.crt
    openssl ca -config ca.cnf -cert root.crt -keyfile root.key -gencrl -out revoked.crl
    chmod 600 *.key"#;

struct Cluster {
    folder: TempDir,
    /// Of the primary, of the standby, and one where nothing listens.
    ports: [u16; 3],
}

fn programs() -> String {
    std::env::var("CERTALOG_TEST_PROGRAMS").expect("CERTALOG_TEST_PROGRAMS names a folder; see .ci/engines")
}

impl Cluster {
    fn new() -> Cluster {
        let listeners = [(); 3].map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap());
        let ports = listeners.map(|listener| listener.local_addr().unwrap().port());
        let cluster = Cluster { folder: tempfile::tempdir().unwrap(), ports };
        let account = String::from_utf8(Command::new("id").arg("-un").output().unwrap().stdout).unwrap();
        let roles = ["ann", "ann@corp", account.trim()]
            .map(|it| format!("CREATE ROLE \"{it}\" LOGIN PASSWORD 'pw';"));
        std::fs::write(cluster.folder.path().join("setup.sql"), roles.concat() + LINK).unwrap();
        if cluster.is_root() {
            assert!(Command::new("chown").args(["postgres", cluster.path()]).status().unwrap().success());
        }
        cluster.script(&format!("{CERTIFICATES}\ninitdb -D primary -U owner -E UTF8 --locale C --no-sync"));
        cluster.restart("host", None);
        cluster.script(&format!(
            "psql -h $PWD -p {} -U owner -d postgres -v ON_ERROR_STOP=1 -f setup.sql",
            ports[0]
        ));
        cluster
    }

    fn path(&self) -> &str {
        self.folder.path().to_str().unwrap()
    }

    fn is_root(&self) -> bool {
        tempfile::tempfile().unwrap().metadata().unwrap().uid() == 0
    }

    /// PostgreSQL refuses to run as root.
    fn try_script(&self, script: &str) -> Ran {
        let script = format!("PATH={}:$PATH\n{script}", programs());
        let line = ["runuser", "-u", "postgres", "--", "sh", "-ec", &script];
        let line = if self.is_root() { &line[..] } else { &line[4..] };
        Command::new(line[0]).args(&line[1..]).current_dir(self.path()).output().unwrap().into()
    }

    fn script(&self, script: &str) {
        self.try_script(script).success();
    }

    fn start(&self, name: &str, port: u16, certificate: Option<&str>) {
        let tls = certificate.map(|it| {
            format!("-c ssl=on -c ssl_cert_file=$PWD/{it}.crt -c ssl_key_file=$PWD/{it}.key -c ssl_ca_file=$PWD/root.crt")
        });
        let settings = format!("-p {port} -h 127.0.0.1 -k $PWD -c fsync=off {}", tls.unwrap_or_default());
        self.script(&format!("pg_ctl -D {name} -l {name}.log -w restart -o \"{settings}\""));
    }

    /// `rule` is `host`, `hostssl`, `hostnossl`, or `cert` to ask for the client's certificate.
    fn restart(&self, rule: &str, certificate: Option<&str>) {
        let remote = match rule {
            "cert" => "hostssl all all 127.0.0.1/32 cert".into(),
            _ => format!("{rule} all all 127.0.0.1/32 scram-sha-256"),
        };
        let local = "local all owner trust\nlocal replication owner trust\nlocal all all scram-sha-256";
        self.script(&format!("echo '{local}\n{remote}' >primary/pg_hba.conf"));
        self.start("primary", self.ports[0], certificate);
    }

    fn write_private(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        std::fs::write(&path, self.filled(text)).unwrap();
        std::fs::set_permissions(path, PermissionsExt::from_mode(0o600)).unwrap();
    }

    /// Puts a line that is not UTF-8 at the start of a file.
    fn prepend_latin1(&self, name: &str) {
        let path = self.folder.path().join(name);
        let text = std::fs::read(&path).unwrap();
        std::fs::write(path, [b"# caf\xe9\n", &text[..]].concat()).unwrap();
    }

    fn filled(&self, text: &str) -> String {
        let [port, standby, closed] = self.ports.map(|port| port.to_string());
        let text = text.replace("PORT", &port).replace("STANDBY", &standby).replace("CLOSED", &closed);
        text.replace("FOLDER", self.path())
    }

    /// How both are connected, or `refused`.
    #[track_caller]
    fn compare(&self, url: &str, variables: &[(&str, &str)]) -> String {
        let url = self.filled(&format!("postgres://{url}"));
        let program = format!("relation link from \"{url}\". ?- link(how).");
        let mut psql = Command::new(format!("{}/psql", programs()));
        psql.current_dir(self.path()).args(["-Xw", "--csv", "-c", "TABLE link", &url]);
        let ours = certalog(self.folder.path(), &["query", "--format", "csv", "-e", &program]);
        let [theirs, ours] = [psql, ours].map(|mut command| {
            command.env_clear().env("HOME", self.path()).envs(variables.iter().copied());
            Ran::from(command.output().unwrap())
        });
        assert_eq!(
            (ours.status, &ours.out),
            (theirs.status, &theirs.out),
            "{url}\n{}\n{}",
            ours.err,
            theirs.err
        );
        ours.out.lines().nth(1).unwrap_or("refused").into()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.try_script("pg_ctl -D primary -m immediate stop; pg_ctl -D standby -m immediate stop");
    }
}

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
