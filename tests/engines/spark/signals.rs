//! However we are ended, Spark ends too, and its folder goes.

use std::process::{Command, Stdio};
use std::time::Duration;

use crate::run::certalog;

fn eventually(holds: impl Fn() -> bool) -> bool {
    (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(50));
        holds()
    })
}

#[test]
#[ignore = "needs Spark"]
fn a_signal_ends_spark_and_removes_its_folder() {
    for signals in [&["TERM"][..], &["HUP"], &["INT", "INT"], &["KILL"]] {
        let [folder, scratch] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let rows = String::from_iter((0..100_000).map(|n| format!("{n}\n")));
        std::fs::write(folder.path().join("r.csv"), format!("a\n{rows}")).unwrap();
        let endless = r#"relation R(a: number) from "r.csv". ?- R(a), R(b), R(c), a + b + c < 0."#;
        let mut command = certalog(folder.path(), &["query", "--engine", "spark", "-e", endless]);
        command.env("SPARK_LOCAL_IP", "127.0.0.1").env("TMPDIR", scratch.path());
        let mut ours = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        // Spark's command line names the folder.
        let is_running = |what: &str| {
            let all = Command::new("ps").args(["axww", "-o", "args"]).output().unwrap().stdout;
            let folder = scratch.path().to_str().unwrap();
            String::from_utf8_lossy(&all).lines().any(|line| line.contains(folder) && line.contains(what))
        };
        assert!(eventually(|| is_running("SparkSubmit")));
        for signal in signals {
            Command::new("sh").args(["-c", &format!("kill -s {signal} {}", ours.id())]).status().unwrap();
            std::thread::sleep(Duration::from_millis(5));
        }
        assert!(!ours.wait().unwrap().success());
        assert!(
            eventually(|| !is_running("") && scratch.path().read_dir().unwrap().count() == 0),
            "{signals:?}"
        );
    }
}
