//! A cluster of one test's own on loopback, which Certalog and psql are both sent to.
//!
//! `CERTALOG_TEST_PROGRAMS` is the folder of `initdb` and `psql`.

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

pub struct Cluster {
    pub folder: TempDir,
    /// Of the primary, of the standby, and one where nothing listens.
    pub ports: [u16; 3],
}

fn programs() -> String {
    std::env::var("CERTALOG_TEST_PROGRAMS").expect("CERTALOG_TEST_PROGRAMS names a folder; see .ci/engines")
}

impl Cluster {
    pub fn new() -> Cluster {
        let listeners = [(); 3].map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap());
        let ports = listeners.map(|listener| listener.local_addr().unwrap().port());
        let cluster = Cluster { folder: tempfile::tempdir().unwrap(), ports };
        let account = String::from_utf8(Command::new("id").arg("-un").output().unwrap().stdout).unwrap();
        let roles = ["ann", "ann@corp", account.trim()]
            .map(|role| format!("CREATE ROLE \"{role}\" LOGIN PASSWORD 'pw';"));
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

    pub fn script(&self, script: &str) {
        self.try_script(script).success();
    }

    pub fn start(&self, name: &str, port: u16, certificate: Option<&str>) {
        let tls = certificate.map(|name| {
            format!("-c ssl=on -c ssl_cert_file=$PWD/{name}.crt -c ssl_key_file=$PWD/{name}.key -c ssl_ca_file=$PWD/root.crt")
        });
        let settings = format!("-p {port} -h 127.0.0.1 -k $PWD -c fsync=off {}", tls.unwrap_or_default());
        self.script(&format!("pg_ctl -D {name} -l {name}.log -w restart -o \"{settings}\""));
    }

    /// `rule` is `host`, `hostssl`, `hostnossl`, or `cert` to ask for the client's certificate.
    pub fn restart(&self, rule: &str, certificate: Option<&str>) {
        let remote = match rule {
            "cert" => "hostssl all all 127.0.0.1/32 cert".into(),
            _ => format!("{rule} all all 127.0.0.1/32 scram-sha-256"),
        };
        let local = "local all owner trust\nlocal replication owner trust\nlocal all all scram-sha-256";
        self.script(&format!("echo '{local}\n{remote}' >primary/pg_hba.conf"));
        self.start("primary", self.ports[0], certificate);
    }

    pub fn write_private(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        std::fs::write(&path, self.filled(text)).unwrap();
        std::fs::set_permissions(path, PermissionsExt::from_mode(0o600)).unwrap();
    }

    /// Puts a line that is not UTF-8 at the start of a file.
    pub fn prepend_latin1(&self, name: &str) {
        let path = self.folder.path().join(name);
        let text = std::fs::read(&path).unwrap();
        std::fs::write(path, [b"# caf\xe9\n", &text[..]].concat()).unwrap();
    }

    pub fn filled(&self, text: &str) -> String {
        let [port, standby, closed] = self.ports.map(|port| port.to_string());
        let text = text.replace("PORT", &port).replace("STANDBY", &standby).replace("CLOSED", &closed);
        text.replace("FOLDER", self.path())
    }

    /// Asks Certalog how it is connected.
    pub fn ask(&self, url: &str, variables: &[(&str, &str)]) -> Ran {
        let program = format!("relation link from \"postgres://{}\". ?- link(how).", self.filled(url));
        self.run(certalog(self.folder.path(), &["query", "--format", "csv", "-e", &program]), variables)
    }

    /// Asks psql how it is connected.
    fn ask_psql(&self, url: &str, variables: &[(&str, &str)]) -> Ran {
        let mut psql = Command::new(format!("{}/psql", programs()));
        let url = format!("postgres://{}", self.filled(url));
        psql.current_dir(self.path()).args(["-Xw", "--csv", "-c", "TABLE link", &url]);
        self.run(psql, variables)
    }

    fn run(&self, mut command: Command, variables: &[(&str, &str)]) -> Ran {
        command.env_clear().env("HOME", self.path()).envs(variables.iter().copied());
        command.output().unwrap().into()
    }

    /// Certalog's reply, which must be that of psql.
    #[track_caller]
    pub fn ask_both(&self, url: &str, variables: &[(&str, &str)]) -> Ran {
        let (ours, theirs) = (self.ask(url, variables), self.ask_psql(url, variables));
        assert_eq!(
            (ours.status, &ours.out),
            (theirs.status, &theirs.out),
            "{url}\n{}\n{}",
            ours.err,
            theirs.err
        );
        ours
    }

    /// How both are connected, or `refused`.
    #[track_caller]
    pub fn compare(&self, url: &str, variables: &[(&str, &str)]) -> String {
        self.ask_both(url, variables).out.lines().nth(1).unwrap_or("refused").into()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.try_script("pg_ctl -D primary -m immediate stop; pg_ctl -D standby -m immediate stop");
    }
}
