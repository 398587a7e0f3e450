//! The notes on queries and rules that are valid, and do not do what they seem to.

use certalog::Session;
use tempfile::TempDir;

use crate::{STAFF, ask, session};

/// A session that has loaded a program from a folder with these files.
fn with_files(files: &[(&str, &str)], program: &str) -> (Session, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    std::fs::write(folder.path().join("program.cqa"), program).unwrap();
    let mut session = Session::new();
    session.load_file(folder.path().join("program.cqa")).unwrap();
    session.take_notes();
    (session, folder)
}

/// The notes that a query gets, in SQL or in the language, which have this phrase.
fn notes(session: &mut Session, query: &str, phrase: &str) -> Vec<String> {
    if query.starts_with("select") || query.starts_with("with") {
        ask(session, query);
    } else {
        session.query(query).unwrap();
    }
    session.take_notes().into_iter().filter(|note| note.contains(phrase)).collect()
}

#[test]
fn a_test_that_null_makes_idle() {
    let mut staff = session(STAFF);
    for query in [
        "select id from staff where salary = null",
        "select id from staff where null <> salary",
        "select id from staff where team not in ('red', null)",
        "select case salary when null then 1 end from staff",
        "Staff(salary: pay), pay = null",
        "pay = null, Staff(salary: pay)",
        "Staff(salary: pay), (pay > 1 | pay = null)",
        "Staff(team: team), team not in (\"red\", null)",
        "query q(count(*)) :- Staff(salary: pay), pay = null.",
    ] {
        assert_eq!(notes(&mut staff, query, "`is null`").len(), 1, "{query}");
    }
    for query in [
        "select id from staff where salary is null or salary is not distinct from null",
        "select id, floor from staff left join team using (team)",
        "Staff(id: id, salary: null)",
        "Staff(team: team), (Team(team, floor) | not Team(team, _), floor = null)",
    ] {
        assert_eq!(notes(&mut staff, query, "null"), [""; 0], "{query}");
    }
    staff.explain_sql("select id from staff where salary = null", &["3"]).unwrap();
    assert!(staff.take_notes().iter().any(|note| note.contains("`is null`")));
    for rule in ["Staff(team: t) -> t in (\"red\", null).", "Staff(salary: pay), pay = null -> false."] {
        let mut ruled = session(&format!("{STAFF} {rule}"));
        ruled.check().unwrap();
        assert!(matches!(&ruled.take_notes()[..], [note] if note.contains("`is null`")), "{rule}");
    }
}

#[test]
fn text_that_is_mostly_numbers_or_dates() {
    let offers = "id,price,seen,zip,town\n1,9,28/01/2024,02134,Lens\n2,100,03/06/2024,10001,Metz\n\
                  3,25,04/06/2024,94110,Pau\n4,tbd,05/06/2024,60601,Sens\n";
    let (mut offers, _folder) = with_files(&[("offer.csv", offers)], r#"relation offer from "offer.csv"."#);
    for query in [
        "select id, price from offer order by price desc limit 1",
        "select id from offer order by price",
        "select id from offer where price in ('9.0', '100')",
        "select id, range(price) from offer",
        "offer(id: id, price: \"9.0\")",
    ] {
        let found = notes(&mut offers, query, "as text");
        let shows_all =
            |note: &String| note.contains("offer.csv:5 holds \"tbd\"") && note.contains("price: number");
        assert!(matches!(&found[..], [note] if shows_all(note)), "{query}: {found:?}");
    }
    assert_eq!(notes(&mut offers, "select id from offer where seen = '2024-06-03'", "seen: date").len(), 1);
    for query in [
        "select price, seen from offer",
        "select id from offer where zip = '02134' order by town",
        "select a.id from offer a join offer b on a.price = b.price",
    ] {
        assert_eq!(notes(&mut offers, query, "as text"), [""; 0], "{query}");
    }
}

#[test]
fn a_constraint_on_a_relation_without_rows() {
    let program = r#"relation people from "people.csv". key people(id).
        relation Sale(item). relation Item(item). Sale(1). Sale(i) -> Item(i). key Item(item). relation Idle(a)."#;
    let (mut people, _folder) = with_files(&[("people.csv", "id,name\n")], program);
    people.check().unwrap();
    let found = people.take_notes();
    assert!(
        matches!(&found[..], [note] if note.ends_with("is about people, which has no rows")),
        "{found:?}"
    );
    assert_eq!(notes(&mut people, "select id from people", "no rows"), [""; 0]);
}

#[test]
fn times_with_an_offset_are_said_once_to_be_in_utc() {
    let sales = "id,at,utc\n1,2024-03-31T23:30:00-05:00,2024-03-31T23:30:00+00:00\n2,2024-03-01T10:00:00Z,2024-03-01\n";
    let program =
        r#"relation sale from "sale.csv". relation typed(at: date). typed("2024-03-31 23:30+02:00")."#;
    for query in [
        "select month(at), count(*) from sale group by 1",
        "select cast(at as date), count(*) from sale group by 1",
        "with s as (select at as t from sale) select date_trunc('day', t) from s",
        "query q(year(t)) :- sale(at: t).",
        "select day(at) from typed",
    ] {
        let (mut sales, _folder) = with_files(&[("sale.csv", sales)], program);
        for harmless in ["select max(at) from sale", "select month(utc), minute(at) from sale"] {
            assert_eq!(notes(&mut sales, harmless, "UTC"), [""; 0], "{harmless}");
        }
        assert_eq!(notes(&mut sales, query, "has an offset").len(), 1, "{query}");
        assert_eq!(notes(&mut sales, query, "UTC"), [""; 0], "{query}");
    }
}

#[test]
fn rows_that_an_inner_aggregate_puts_in_doubt() {
    let mut sales = session(
        r#"relation s(id, month, amount). key s(id). view Total(m, sum(a)) :- s(_, m, a).
        s(1, "jan", 10). s(1, "jan", 12). s(2, "jan", 5). s(3, "feb", 7)."#,
    );
    let with = "with t as (select month, sum(amount) as total from s group by 1)";
    for query in [
        &format!("{with} select month, total from t"),
        &format!("{with} select month from t where total > 16"),
        "select month, (select sum(amount) from s) from s",
        "Total(month, total)",
    ] {
        assert_eq!(notes(&mut sales, query, "`range(…)`").len(), 1, "{query}");
    }
    for query in [
        &format!("{with} select month, range(total) from t"),
        &format!("{with} select month, total from t where month = 'feb'"),
        &format!("{with} select max(total) from t"),
        "select month from s group by 1 having sum(amount) > 16",
        "select id, amount from s",
    ] {
        assert_eq!(notes(&mut sales, query, "range"), [""; 0], "{query}");
    }
}

#[test]
fn nothing_is_computed_from_text_that_a_foreign_key_lets_stay() {
    let program = r#"relation parent(id: number, r). parent(10, 1). parent(20, 1).
        relation child from "child.csv". foreign key child(pid, r) -> parent(id, r).
        relation grandchild from "grandchild.csv". foreign key grandchild(pid) -> child(pid)."#;
    let grandchild = ("grandchild.csv", "pid\n10\n20\nunknown\n");
    let (exempt, _folder) =
        with_files(&[("child.csv", "pid,r\n10,1\n20,1\nunknown,\n"), grandchild], program);
    for sql in [
        "select sum(pid) from child",
        "select avg(pid) from (select pid from child union select 1)",
        "select max(pid) from child",
        "select pid + 1 from child",
        "select r from child where pid > 15",
        "select sum(pid) from grandchild",
    ] {
        let error = exempt.sql(sql).unwrap_err().to_string();
        assert!(error.contains("child.csv:4 holds \"unknown\" in the column `pid`"), "{sql}: {error}");
    }
    assert_eq!(ask(&exempt, "select count(pid) from child"), ["[3, 3]"]);
    assert_eq!(ask(&exempt, "select r from child where pid = 10"), ["1"]);
    assert_eq!(exempt.check().unwrap().len(), 0);

    let (deleted, _folder) =
        with_files(&[("child.csv", "pid,r\n10,1\n20,1\nunknown,1\n"), grandchild], program);
    assert_eq!(ask(&deleted, "select sum(pid) from child"), ["[30, 30]"]);
    assert_eq!(ask(&deleted, "select sum(pid) from grandchild"), ["[30, 30]"]);
}
