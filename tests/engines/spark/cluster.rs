//! Data as a cluster holds it: folders of parts that Spark wrote, and the tables of a catalog.

use std::path::Path;

use super::{compare, on_spark};

fn write(folder: &Path, files: &[(&str, &str)]) {
    for (name, text) in files {
        std::fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        std::fs::write(folder.join(name), text).unwrap();
    }
}

fn url(folder: &Path, rest: &str) -> String {
    format!("\"file://{}/{rest}\"", folder.display())
}

#[test]
#[ignore = "needs Spark"]
fn folders_and_globs_of_text_agree() {
    let folder = tempfile::tempdir().unwrap();
    let header = "id,code,day,ok,mixed,none,phone";
    let [first, second] =
        ["1,007,2024-03-05,true,1,,555-0100\n2,12,NA,False,2024-03-05,,1", "1,5,2024-03-05T10:00,true,NA,,2"]
            .map(|rows| format!("{header}\n{rows}\n{header}\n"));
    let many = format!("n,m\n{}", String::from_iter((0..6000).map(|n| format!("{n},{}\n", n % 7))));
    write(
        folder.path(),
        &[
            ("sales/year=2024/shop=a b%2Fc+/part-0.csv", &first),
            ("sales/year=2025/shop=__HIVE_DEFAULT_PARTITION__/part-0.csv", &second),
            ("sales/year=2025/shop=x/part-1.csv", ""),
            ("sales/_SUCCESS", ""),
            ("sales/README.md", "Not data"),
            ("logs/a.tsv", "k\tv\n1\tx\n"),
            ("logs/b.tsv", "k\tv\n1\ty\n2\tz\n"),
            ("many/0.csv", &many),
            ("many/deeper/1.csv", &many.replace(",6\n", ",5\n")),
        ],
    );
    let program = format!(
        r#"relation Sale from {}. relation Log from {}. relation Many from "many". key Log(k). key Many(n).
        ?- Sale(a, b, c, d, e, f, g, h, i). ?- Sale(id: id, ok: true, year: y), y > 2024. ?- Log(k, v). ?- Many(n, 6), n < 9."#,
        url(folder.path(), "sales"),
        url(folder.path(), "logs/*.tsv"),
    );
    let flags = ["--conf", "spark.sql.cli.print.header=true"];
    compare(folder.path(), &["query", "--possible", "--format", "json", "-e", &program], &flags);
}

#[test]
#[ignore = "needs Spark"]
fn files_that_spark_would_misread_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    write(
        folder.path(),
        &[
            ("swapped/0.csv", "a,b\n1,2\n"),
            ("swapped/1.csv", "b,a\n1,2\n"),
            ("delta/0.csv", "a\n1\n"),
            ("delta/_delta_log/0.json", "{}"),
            ("colon/10:30.csv", "a\n1\n"),
            ("paged.csv", "a,b\nx,y\nPage 1 of 1,\n"),
            ("grouped.csv", "a\n\"1,234\"\n"),
            ("mixed/0.csv", "a\n1\n"),
            ("mixed/1.orc", "ORC"),
        ],
    );
    let names = ["swapped", "delta", "colon", "paged.csv", "grouped.csv", "mixed", "none"];
    let declared = names
        .iter()
        .enumerate()
        .map(|(at, name)| format!("relation R{at} from {}.\n", url(folder.path(), name)));
    let ran = on_spark(folder.path(), &["query", "-e", &String::from_iter(declared), "-q", "R0(a, b)"]);
    for reason in [
        "same header",
        "Delta table",
        "`:` in",
        "footer",
        "cannot tell the type",
        "1.orc is not in",
        "does not exist",
    ] {
        ran.assert_refused(reason);
    }
}

/// Only `spark-defaults.conf` says where the catalog is, and it overrides one of our defaults.
#[cfg(feature = "parquet")]
#[test]
#[ignore = "needs Spark"]
fn the_catalog_and_its_files_agree() {
    use std::process::Command;

    use super::{QUICK_START, SMALL};
    use crate::run::{Ran, certalog, run};

    let folder = tempfile::tempdir().unwrap();
    let home = folder.path().display();
    let settings = format!(
        "spark.hadoop.javax.jdo.option.ConnectionURL jdbc:derby:;databaseName={home}/catalog;create=true
        spark.sql.warehouse.dir {home}/warehouse\nspark.sql.ui.explainMode cost"
    );
    write(folder.path(), &[("conf/spark-defaults.conf", &settings), ("work/empty", "")]);
    let spark = |mut command: Command| {
        command
            .args(SMALL)
            .env("SPARK_CONF_DIR", folder.path().join("conf"))
            .env("SPARK_LOCAL_IP", "127.0.0.1");
        Ran::from(command.env("SPARK_SUBMIT_OPTS", QUICK_START).output().unwrap())
    };
    let mut create = Command::new("spark-sql");
    create.current_dir(&folder).args(["-S", "--conf", "spark.ui.enabled=false", "--conf", "spark.sql.session.timeZone=UTC", "-e"]).arg(
        "CREATE DATABASE crm; CREATE TABLE crm.customer USING parquet PARTITIONED BY (land) AS SELECT * FROM VALUES
            (1, 'Ann', 1.50, TIMESTAMP '2024-03-05 10:00:00.123456', true, 'fr'), (2, 'Bo', 2, NULL, false, 'fr'),
            (2, ' Cy', NULL, TIMESTAMP '1999-12-31', true, 'es') AS t(id, name, owed, seen, ok, land);
        CREATE VIEW crm.setting AS SELECT reflect('java.lang.System', 'getProperty', 'spark.sql.ui.explainMode') AS value",
    );
    spark(create).success();

    let program = |source: &str| {
        format!("relation C from {source}. key C(id). ?- C(a, b, c, d, e, f). ?- C(id: id, ok: true).")
    };
    let files = program(&url(folder.path(), "warehouse/crm.db/customer"));
    let work = folder.path().join("work");
    let arguments = ["query", "--possible", "--format", "json", "-e"];
    compare(&work, &[&arguments[..], &[&files]].concat(), &[]);
    let local = run(&work, &[&arguments[..], &[&files]].concat()).success();
    assert!(local.contains("2024-03-05T10:00:00.123456"), "{local}");

    let part = folder
        .path()
        .join("warehouse/crm.db/customer/land=es")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let part = part
        .into_iter()
        .find(|path| path.extension().is_some_and(|extension| extension == "parquet"))
        .unwrap();
    let more = format!(
        r#"relation S from "spark:crm.setting". relation P from {part:?}. ?- S("cost"), P(seen: "1999-12-31")."#
    );
    let tables = program(r#""spark:crm.customer""#) + &more;
    let ran = spark(certalog(&work, &[&arguments[..], &[&tables, "--engine", "spark"]].concat()));
    assert_eq!(ran.success().replace(' ', ""), local.replace(' ', "") + "{\"answer\":\"true\"}\n");
    assert_eq!(work.read_dir().unwrap().count(), 1);
}
