//! What is refused, and why, before any engine is reached.

use crate::run::{Ran, run};

const PROGRAM: &str = "relation R(a: number, b: number). relation S(a: number, b: number).
    relation T(a: number, b: number, c: number). key R(a). key S(a). key T(a).";

fn ask(command: &[&str], rules: &str, query: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), &[command, &["-e", PROGRAM, "-e", rules, "-q", query]].concat())
}

#[test]
fn show_sql_says_why_there_is_none() {
    for (rules, query, reason) in [
        ("", "query q() :- R(_, x), S(_, x).", "attack graph has a cycle among `R`, `S`"),
        ("", "query q() :- R(x, y), S(y, x).", "attack graph has a cycle"),
        ("", "query q(k) :- T(k, x, y), R(x, z), S(y, z).", "a null that comes from a key"),
        ("", "R(x, y), R(y, z)", "joins `R` with itself"),
        ("", "R(x, y) | S(x, y)", "it is a union"),
        ("", "query q(x + y) :- R(x, y).", "an output is computed"),
        ("", "query q(abs(y)) :- R(_, y).", "an output is computed"),
        (
            "",
            "query q(k) :- T(k, x, y), R(x, z), S(y, z), coalesce(k, 1) > 0.",
            "a null that comes from a key",
        ),
        ("", "query q() :- R(_, x), S(_, y), x < y.", "cycle"),
        ("fd R: b -> a.", "R(x, y)", "more than a primary key"),
        ("trusted S.", "R(x, y)", "no repair"),
        ("prefer R over S.", "R(x, y)", "ranks whole relations"),
        ("prefer S by b desc. key S(b).", "R(x, y)", "more than a primary key"),
        ("semantics majority.", "R(x, y)", "counts rows"),
    ] {
        ask(&["show", "sql"], rules, query).assert_refused(reason);
    }
    ask(&["show", "sql", "--dialect", "sqlite"], "", "R(x, y), x / 3 > y").assert_refused("floating point");
    let sql =
        ask(&["show", "sql"], "", "query q(k) :- T(k, x, y), R(x, z), S(y, z), k is not null.").success();
    assert!(sql.contains("FROM \"T\""), "{sql}");
}

#[test]
fn the_engines_refuse_what_is_outside_their_class() {
    for engine in ["postgres", "spark"] {
        for (rules, query, reason) in [
            ("", "R(x, y), not S(x, y)", "negates"),
            ("", "query q(sum(y)) :- R(_, y).", "aggregate"),
            ("view V(x) :- R(x, _).", "V(x)", "the view `V`"),
            ("", "query q(x / y) :- R(x, y).", "quotient"),
            ("R(x, y) -> S(x, y).", "R(x, y)", "asks for a fact"),
            ("view V(x) :- R(x, _). V(1) -> false.", "R(x, y)", "uses a view"),
            ("foreign key R(b) -> R(a).", "R(x, y)", "from `R` back to itself"),
            ("foreign key R(b) -> S(a). trusted R.", "R(x, y)", "which parents stay"),
            ("foreign key R(b) -> S(a). prefer S by b desc.", "R(x, y)", "more than a primary key"),
            ("prefer R over S.", "R(x, y)", "ranks whole relations"),
            ("prefer R by b desc. fd R: b -> a.", "R(x, y)", "more than a primary key"),
            ("prefer R by a / b desc.", "R(x, y)", "would not keep exact"),
            ("semantics majority.", "R(x, y)", "counts rows"),
            ("R(1, 1/3).", "R(x, y)", "cannot hold the value 1/3"),
        ] {
            ask(&["query", "--engine", engine], rules, query).assert_refused(reason);
        }
    }
    ask(&["query", "--master", "local"], "", "R(x, y)").assert_refused("for --engine spark");
}

#[test]
fn a_function_without_an_exact_form_is_refused_by_name() {
    let rules = "relation U(s: text, n: number, d: date).";
    let sqlite = ["show", "sql", "--dialect", "sqlite"];
    for command in [&["query", "--engine", "postgres"][..], &["query", "--engine", "spark"], &sqlite] {
        for (condition, reason) in [
            ("regexp_matches(s, \"a\")", "`regexp_matches` takes other"),
            ("split_part(s, \",\", 1) = s", "`split_part` has no exact"),
            ("strip_accents(s) = s", "`strip_accents` has no exact"),
            ("initcap(s) = s", "`initcap` has no exact"),
            ("levenshtein(s, s) = n", "`levenshtein` has no exact"),
            ("strftime(d, \"%Y\") = s", "`strftime` has no exact"),
            ("strptime(s, \"%Y\") = d", "`strptime` has no exact"),
            ("json_extract(s, \"$.a\") = s", "`json_extract` has no exact"),
            ("number(s) = n", "`number` of a text"),
            ("timestamp(s) = d", "`timestamp` of a text"),
            ("s || d = s", "`||` of a date"),
            ("s like s", "`like` needs a constant"),
            ("round(n, n) = 1", "`round`"),
            ("abs(n / 3) = 1", "`abs` is given a quotient"),
            ("left(s, 1e12) = s", "`left` counts only"),
            ("extract(\"epoch\", d) = n", "`extract` of `epoch`"),
            ("days_between(d, d) = n", "`days_between` has no exact"),
            ("date_add(\"day\", 0.5, d) = d", "`date_add` adds only whole"),
            ("lower(upper(lower(upper(lower(upper(lower(upper(lower(s))))))))) = s", "is over too many"),
        ] {
            ask(command, rules, &format!("U(s, n, d), {condition}")).assert_refused(reason);
        }
        ask(command, &format!("{rules} key U(n). prefer U by number(s) desc."), "U(s, n, d)")
            .assert_refused("`number` of a text");
    }
    ask(&sqlite, "", "R(x, y), floor(x) = y").assert_refused("`floor` is arithmetic");
    ask(
        &["query", "--engine", "spark"],
        &format!("{rules} U(s, n, _), number(s) = n -> false."),
        "U(s, _, _)",
    )
    .assert_refused("`number` of a text");
}

#[test]
fn spark_is_not_given_a_file_that_it_would_misread() {
    let folder = tempfile::tempdir().unwrap();
    for (file, text, declaration, reason) in [
        ("r.csv", &b"a,b\n1,2,\n"[..], "R(a: number) from \"r.csv\"", "end in a delimiter"),
        ("r.csv", b"a,b\n1\n", "R(a: number) from \"r.csv\" with (pad = true)", "`pad`"),
        ("10:30.csv", b"a,b\n1,2\n", "R(a: number) from \"10:30.csv\"", "no `:` in the name"),
        ("r.csv", b"Title\n\na,b\n1,2\n", "R(a: number) from \"r.csv\"", "first line"),
        ("r.csv", b"a,b\n\xe9,2\n", "R(a: text) from \"r.csv\"", "not UTF-8"),
        (
            "r.csv",
            b"a\n1/2/03\n",
            "R(a: date) from \"r.csv\" with (date_format = \"%d/%m/%y\")",
            "date_format",
        ),
        ("_r.csv", b"a,b\n1,2\n", "R(a: number) from \"_r.csv\"", "rename it"),
    ] {
        std::fs::write(folder.path().join(file), text).unwrap();
        let program = format!("relation {declaration}. ?- R(a: a).");
        run(folder.path(), &["query", "--engine", "spark", "-e", &program]).assert_refused(reason);
    }
}

#[test]
fn a_mistake_beside_a_password_does_not_show_it() {
    let folder = tempfile::tempdir().unwrap();
    for program in [
        r#"relation R from "postgres://ann:hunter2@/db" with (tabel = "r")."#,
        r#"relation R from "postgres://ann:hunter2@/db"#,
        r#"relation R "postgres://ann:hunter2@/db"."#,
        r#"relation R from "postgres://ann:x@hunter2@/db"."#,
        r#"relation R from "postgres:///db?password=hunter2&nonsense=1"."#,
        r#"relation R from "Postgres://ann:hunter2@/db"."#,
    ] {
        let ran = run(folder.path(), &["check", "-e", program]);
        assert!(ran.status == 2 && !ran.err.contains("hunter2"), "{ran:#?}");
    }
}

#[test]
fn show_sql_takes_a_schema_and_a_name() {
    let folder = tempfile::tempdir().unwrap();
    for source in [r#""s3a://lake/c" with (table = "crm.customer")"#, r#""spark:crm.customer""#] {
        let program = format!("relation C(id: number) from {source}. ?- C(x).");
        for (dialect, name) in [("spark", "FROM `crm`.`customer`"), ("postgres", r#"FROM "crm"."customer""#)]
        {
            let sql = run(folder.path(), &["show", "sql", "--dialect", dialect, "-e", &program]).success();
            assert!(sql.contains(name), "{sql}");
        }
        run(folder.path(), &["query", "-e", &program]).assert_refused("only Spark can read");
    }
}
