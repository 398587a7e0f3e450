//! The settings and files of TLS reach OpenSSL, so that a connection is made or refused as psql does it.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use super::cluster::Cluster;

/// `issue NAME ISSUER SUBJECT EXTENSIONS [FLAGS]` makes `NAME.crt`, which holds the issuer's chain too, and
/// `NAME.pem`, which does not. An issuer of `-` makes it self-signed. `$key` is the kind of its key.
///
/// `list NAME ISSUER REVOKED [FLAGS]` makes `NAME.crl`.
const TOOLS: &str = r#"
    key="ec -pkeyopt ec_paramgen_curve:prime256v1"
    CA=basicConstraints=critical,CA:TRUE
    issue() {
        name=$1 issuer=$2 subject=$3 extensions=$4; shift 4
        openssl req -new -newkey $key -nodes -subj "/CN=$subject" -keyout $name.key -out $name.csr
        chmod 600 $name.key
        echo "$extensions" | tr ' ' '\n' >$name.ext
        if [ $issuer = - ]; then signer="-key $name.key"; else signer="-CA $issuer.crt -CAkey $issuer.key"; fi
        openssl x509 -req -in $name.csr -days 2 $signer -out $name.pem ${extensions:+-extfile $name.ext} "$@"
        cp $name.pem $name.crt
        if [ $issuer != - ]; then cat $issuer.crt >>$name.crt; fi
    }
    list() {
        name=$1 issuer=$2 revoked=$3; shift 3
        : >index
        authority="openssl ca -config ca.cnf -cert $issuer.crt -keyfile $issuer.key"
        if [ -n "$revoked" ]; then $authority -revoke $revoked.pem; fi
        $authority -gencrl -out $name.crl "$@"
    }
"#;

/// Stands for a connection with TLS, where any other expectation is a part of the error.
const CONNECTS: &str = "";

const LOCAL: &str = "ann:pw@localhost:PORT/postgres?hostaddr=127.0.0.1";

impl Cluster {
    fn with_files(script: &str) -> Cluster {
        let cluster = Cluster::new();
        cluster.script(&format!("{TOOLS}{script}"));
        cluster
    }

    /// Checks that Certalog and psql agree, and how.
    #[track_caller]
    fn expect(&self, parameters: &str, expected: &str) {
        let ran = self.ask_both(&format!("{LOCAL}&{parameters}"), &[]);
        if expected == CONNECTS {
            assert_eq!(ran.out, "how\nann tls\n", "{parameters}: {}", ran.err);
        } else {
            assert!(ran.out.is_empty() && says(&ran.err, expected), "{parameters}: {}{}", ran.out, ran.err);
        }
    }

    /// Restarts the server with these lines as its only changed settings.
    fn configure(&self, settings: &str, certificate: &str) {
        self.script(&format!("echo \"{settings}\" >primary/postgresql.auto.conf"));
        self.restart("host", Some(certificate));
    }

    /// Copies a key to a file that belongs to the user who runs the tests, as psql demands.
    fn take_key(&self, name: &str) -> String {
        let copy = format!("my-{name}");
        self.write_private(&copy, "");
        let folder = self.folder.path();
        std::fs::write(folder.join(&copy), std::fs::read(folder.join(name)).unwrap()).unwrap();
        copy
    }
}

/// Whether a message has the words, however its lines are wrapped.
fn says(message: &str, words: &str) -> bool {
    let letters = |text: &str| -> String { text.chars().filter(char::is_ascii_alphanumeric).collect() };
    letters(message).contains(&letters(words))
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_chain_is_judged_as_psql_judges_it() {
    let cluster = Cluster::with_files(
        r#"
        issue middle root middle $CA; issue under-middle middle localhost ""
        cp under-middle.pem alone.crt; cp under-middle.key alone.key
        cat middle.pem root.crt >both.pem
        issue self - localhost basicConstraints=CA:FALSE
        issue expired root localhost "" -days -1
        cp root.crt root.pem"#,
    );
    for (certificate, root, expected) in [
        ("under-middle", "root", CONNECTS),
        ("under-middle", "middle", "unable to get issuer certificate"),
        ("alone", "root", "unable to get local issuer certificate"),
        ("alone", "both", CONNECTS),
        ("self", "self", CONNECTS),
        ("self", "root", "self-signed certificate"),
        ("expired", "root", "certificate has expired"),
    ] {
        cluster.restart("host", Some(certificate));
        cluster.expect(
            &format!("application_name={certificate}&sslmode=verify-full&sslrootcert={root}.pem"),
            expected,
        );
        cluster.expect(&format!("application_name={certificate}&sslmode=require"), CONNECTS);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn host_names_and_addresses_are_judged_as_psql_judges_them() {
    let cluster = Cluster::with_files(
        r#"
        issue wild root other subjectAltName=DNS:*.shop.test
        issue wild-common root '*.shop.test' ""
        issue addressed root db.shop.test subjectAltName=IP:127.0.0.1,IP:::1
        issue written root other subjectAltName=DNS:127.0.0.1
        issue shadowed root db.shop.test subjectAltName=DNS:other
        issue shop root shop "$CA nameConstraints=critical,permitted;DNS:shop.test"
        issue outside shop db.other.test ""
        issue mail root mail "$CA nameConstraints=permitted;email:shop.test"
        issue mailed mail localhost subjectAltName=email:ann@shop.test"#,
    );
    for (certificate, host, expected) in [
        ("wild", "db.SHOP.test", CONNECTS),
        ("wild", "a.db.shop.test", "hostname mismatch"),
        ("wild", "shop.test", "hostname mismatch"),
        ("wild", "other", "hostname mismatch"),
        ("wild-common", "db.shop.test", CONNECTS),
        ("addressed", "db.shop.test", CONNECTS),
        ("addressed", "::1", CONNECTS),
        ("addressed", "127.0.0.2", "IP address mismatch"),
        ("written", "127.0.0.1", CONNECTS),
        ("shadowed", "db.shop.test", "hostname mismatch"),
        ("outside", "db.other.test", "permitted subtree violation"),
        ("mailed", "localhost", CONNECTS),
    ] {
        cluster.restart("host", Some(certificate));
        cluster.expect(
            &format!("application_name={certificate}&sslmode=verify-full&sslrootcert=root.crt&host={host}"),
            expected,
        );
    }
    cluster.expect("sslmode=require&host=no..name", CONNECTS);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn revocation_lists_are_heeded_as_psql_heeds_them() {
    let cluster = Cluster::with_files(
        r#"
        issue middle root middle $CA; issue server middle localhost ""
        list top root ""
        with_top() { list "$@"; cat top.crl >>$1.crl; }
        with_top clean middle ""
        with_top server middle server
        with_top stale middle "" -crl_lastupdate 20200101000000Z -crl_nextupdate 20200102000000Z
        list lower middle ""; list middle root middle; cat lower.crl >>middle.crl
        mkdir indexed unindexed; cp top.crl lower.crl indexed; cp top.crl lower.crl unindexed; openssl rehash indexed"#,
    );
    cluster.restart("host", Some("server"));
    for (lists, expected) in [
        ("sslcrl=clean.crl", CONNECTS),
        ("sslcrl=none.crl", CONNECTS),
        ("sslcrl=server.crl", "certificate revoked"),
        ("sslcrl=middle.crl", "certificate revoked"),
        ("sslcrl=top.crl", "unable to get certificate CRL"),
        ("sslcrl=lower.crl", "unable to get certificate CRL"),
        ("sslcrl=stale.crl", "CRL has expired"),
        ("sslcrldir=none", "unable to get certificate CRL"),
        ("sslcrldir=indexed", CONNECTS),
        ("sslcrldir=unindexed", "unable to get certificate CRL"),
    ] {
        cluster.expect(&format!("sslmode=verify-ca&sslrootcert=root.crt&{lists}"), expected);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_default_files_and_the_roots_that_variables_name_are_found() {
    let cluster = Cluster::with_files(
        "mkdir .postgresql indexed unindexed; cp root.crt indexed; cp root.crt unindexed; openssl rehash indexed",
    );
    cluster.restart("host", Some("v1"));
    for (variable, is_trusted) in [
        (("SSL_CERT_FILE", "root.crt"), true),
        (("SSL_CERT_FILE", "stranger.crt"), false),
        (("SSL_CERT_DIR", "none:indexed"), true),
        (("SSL_CERT_DIR", "unindexed"), false),
    ] {
        for parameters in ["sslrootcert=system", "sslmode=verify-ca"] {
            let ran = cluster.ask(&format!("{LOCAL}&{parameters}"), &[variable]);
            assert_eq!(ran.out == "how\nann tls\n", is_trusted, "{variable:?} {parameters}: {}", ran.err);
        }
    }

    cluster.restart("cert", Some("v1"));
    cluster.script("cp root.crt .postgresql; cp client.crt .postgresql/postgresql.crt");
    let key = cluster.folder.path().join(cluster.take_key("client.key"));
    std::fs::rename(key, cluster.folder.path().join(".postgresql/postgresql.key")).unwrap();
    cluster.expect("sslmode=verify-full", CONNECTS);
    cluster.script("cp revoked.crl .postgresql/root.crl");
    cluster.expect("sslmode=require", "certificate revoked");
}

/// No test has the key of a root that the system trusts. So the server's issuer only has the name of one,
/// and the reason for the refusal tells whether the real root was found.
#[test]
#[ignore = "needs PostgreSQL"]
fn the_system_s_roots_are_found_unless_variables_replace_them() {
    const FOUND: &str = "certificate signature failure";
    const MISSED: &str = "unable to get local issuer certificate";
    let cluster = Cluster::with_files(
        r#"
        for real in /etc/ssl/certs/*.0; do
            if openssl x509 -in $real -noout -text -checkend 86400 >real.txt && grep -q rsaEncryption real.txt; then
                break
            fi
        done
        openssl genrsa -out namesake.key 2048
        openssl x509 -in $real -key namesake.key -clrext -out namesake.crt
        issue server namesake localhost authorityKeyIdentifier=none; cp server.pem server.crt"#,
    );
    cluster.restart("host", Some("server"));
    let no_file = ("SSL_CERT_FILE", "none");
    let no_folder = ("SSL_CERT_DIR", "none");
    for (variables, expected) in
        [(&[][..], FOUND), (&[no_file], FOUND), (&[no_folder], FOUND), (&[no_file, no_folder], MISSED)]
    {
        for parameters in ["sslrootcert=system", "sslmode=verify-ca", "sslmode=verify-full"] {
            let ran = cluster.ask(&format!("{LOCAL}&{parameters}"), variables);
            assert!(says(&ran.err, expected), "{variables:?} {parameters}: {}", ran.err);
        }
    }
    cluster.expect("sslmode=verify-ca&sslrootcert=root.crt", MISSED);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_kind_of_key_works_in_both_versions_and_binds_the_login() {
    let cluster = Cluster::with_files(
        r#"
        pair() { kind=$1; shift; issue $kind-root - root $CA "$@"; issue $kind $kind-root localhost "" "$@"; }
        pair p256 -sha512; pair sha224 -sha224
        key=rsa:2048; pair rsa -sha256
        key=ed25519; pair ed25519
        key="rsa-pss -pkeyopt rsa_keygen_bits:2048"; issue restricted root localhost """#,
    );
    for name in ["p256", "sha224", "rsa", "ed25519"] {
        cluster.restart("host", Some(name));
        for version in ["TLSv1.2", "TLSv1.3"] {
            let parameters = format!(
                "sslmode=verify-full&sslrootcert={name}-root.crt\
                 &ssl_min_protocol_version={version}&ssl_max_protocol_version={version}"
            );
            // An Ed25519 signature names no hash to bind with.
            let binding = if name == "ed25519" { "disable" } else { "require" };
            cluster.expect(&format!("{parameters}&channel_binding={binding}"), CONNECTS);
        }
        assert_eq!(cluster.ask(LOCAL, &[]).out, "how\nann tls\n", "{name}");
    }
    cluster.configure("ssl_min_protocol_version = 'TLSv1.3'", "rsa");
    cluster.expect("ssl_min_protocol_version=TLSv1", CONNECTS);
    cluster.expect("sslmode=require&ssl_max_protocol_version=TLSv1.2", "version");
    cluster.expect("sslmode=require&ssl_min_protocol_version=TLSv1&ssl_max_protocol_version=TLSv1.1", "TLS");
    assert_eq!(cluster.compare(&format!("{LOCAL}&ssl_max_protocol_version=TLSv1.2"), &[]), "ann");

    cluster.configure("", "restricted");
    cluster.expect("sslmode=prefer", CONNECTS);
    cluster.configure("ssl_max_protocol_version = 'TLSv1.2'\nssl_ciphers = 'ECDHE-RSA-AES256-SHA384'", "rsa");
    cluster.expect("sslmode=prefer", CONNECTS);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_client_s_key_is_read_in_each_format() {
    let cluster = Cluster::with_files(
        r#"
        issue middle root middle $CA; issue ec middle ann ""
        key=ed25519; issue ed25519 root ann ""
        key=ed448; issue ed448 root ann ""
        key=rsa:2048; issue rsa root ann ""
        { openssl ecparam -name prime256v1; openssl ec -in ec.key; } >sec1.key
        openssl rsa -in rsa.key -traditional -out pkcs1.key
        openssl ec -in ec.key -outform DER -out sec1.der
        openssl rsa -in rsa.key -traditional -outform DER -out pkcs1.der
        openssl pkcs8 -topk8 -nocrypt -in rsa.key -outform DER -out pkcs8.der
        lock() { name=$1; shift; openssl pkcs8 -topk8 -in ec.key -passout pass:open -out $name.key "$@"; }
        lock aes -v2 aes256; lock des -v2 des3; lock pkcs12 -v1 PBE-SHA1-3DES
        openssl ec -in ec.key -aes256 -passout pass:open -out traditional.key
        cat ec.crt ec.key >joined.crt"#,
    );
    cluster.restart("cert", Some("v1"));
    let with = |certificate: &str, key: &str| {
        format!("sslcert={certificate}.crt&sslkey={}&sslpassword=open", cluster.take_key(key))
    };
    for key in ["ec.key", "sec1.key", "sec1.der", "aes.key", "des.key", "pkcs12.key", "traditional.key"] {
        cluster.expect(&with("ec", key), CONNECTS);
    }
    for key in ["rsa.key", "pkcs1.key", "pkcs1.der", "pkcs8.der"] {
        cluster.expect(&with("rsa", key), CONNECTS);
    }
    cluster.expect(&with("ed25519", "ed25519.key"), CONNECTS);
    cluster.expect(&with("joined", "joined.crt"), CONNECTS);
    cluster.expect(&with("ec", "client.key"), "TLS cannot be set up");
    cluster.expect(&with("ec", "root.crt"), "it is no key");

    cluster.restart("host", Some("v1"));
    cluster.expect(&with("ed448", "ed448.key"), CONNECTS);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_damaged_file_is_an_error() {
    let cluster = Cluster::with_files(
        r#"
        list clean root ""; : >empty
        for file in root.crt clean.crl; do
            { cat $file; head -3 $file; } >cut-$file
            sed 3d $file >short-$file
            sed '3s/./!/' $file >marred-$file
        done"#,
    );
    cluster.restart("host", Some("v1"));
    cluster.expect("sslmode=require&sslrootcert=root.crt&sslcrl=clean.crl", CONNECTS);
    cluster.expect("sslmode=require&sslrootcert=empty", "certificate is refused");
    for damage in ["cut", "short", "marred"] {
        cluster.expect(&format!("sslmode=require&sslrootcert={damage}-root.crt"), "TLS cannot be set up");
    }
    // psql goes on without a list that it cannot read.
    for list in ["cut-clean.crl", "short-clean.crl", "marred-clean.crl", "empty"] {
        let ran = cluster.ask(&format!("{LOCAL}&sslmode=require&sslrootcert=root.crt&sslcrl={list}"), &[]);
        ran.assert_refused("TLS cannot be set up");
    }
}

/// Takes one connection that starts with TLS, and passes it on to a server that must first be asked for TLS.
/// Returns the client's first record, in which the names of the host and of the protocol are not encrypted.
fn relay_direct_tls(listener: TcpListener, port: u16) -> Vec<u8> {
    const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];
    let (mut client, _) = listener.accept().unwrap();
    let mut server = TcpStream::connect(("127.0.0.1", port)).unwrap();
    server.write_all(&SSL_REQUEST).unwrap();
    server.read_exact(&mut [0]).unwrap();

    let mut hello = vec![0; 5];
    client.read_exact(&mut hello).unwrap();
    hello.resize(5 + usize::from(u16::from_be_bytes([hello[3], hello[4]])), 0);
    client.read_exact(&mut hello[5..]).unwrap();
    server.write_all(&hello).unwrap();
    std::thread::scope(|threads| {
        threads.spawn(|| std::io::copy(&mut &server, &mut &client));
        _ = std::io::copy(&mut &client, &mut &server);
        _ = server.shutdown(std::net::Shutdown::Both);
    });
    hello
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_direct_handshake_names_the_protocol_and_the_host() {
    let cluster = Cluster::new();
    cluster.restart("host", Some("named"));
    for (host, sni, is_named) in [("localhost", 1, true), ("localhost", 0, false), ("127.0.0.1", 1, false)] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!(
            "{LOCAL}&host={host}&port={}&sslsni={sni}&sslnegotiation=direct&sslmode=verify-full&sslrootcert=root.crt",
            listener.local_addr().unwrap().port()
        );
        let port = cluster.ports[0];
        let relay = std::thread::spawn(move || relay_direct_tls(listener, port));
        assert_eq!(cluster.ask(&url, &[]).success(), "how\nann tls\n");
        let hello = String::from_utf8_lossy(&relay.join().unwrap()).into_owned();
        assert!(hello.contains("postgresql"));
        assert_eq!(hello.contains(host), is_named, "{host} with sslsni={sni}");
    }
}
