//! Long and deep queries, and tables too large for a product.

use crate::{STAFF, ask, session};

fn chain(length: usize, link: &str, part: impl Fn(usize) -> String) -> String {
    (0..length).map(part).collect::<Vec<_>>().join(link)
}

#[test]
fn long_chains_are_answered() {
    let staff = session(STAFF);
    let ids = |condition: String| ask(&staff, &format!("select id from staff where {condition}"));
    assert_eq!(ids(chain(50_000, " or ", |n| format!("id = {}", n + 3))), ["3", "4"]);
    assert_eq!(ids(chain(50_000, " and ", |n| format!("id <> {}", n + 3))), ["1", "2"]);
    assert_eq!(ids(chain(5_000, " and ", |n| format!("id + {n} = salary - 78 + {n}"))), ["2"]);
    assert_eq!(ids(format!("id not in ({})", chain(10_000, ", ", |n| (n + 2).to_string()))), ["1"]);
    assert_eq!(ask(&staff, &format!("select {}", chain(50_000, " or ", |_| "false".into()))), ["false"]);
    assert_eq!(ask(&staff, &chain(1_000, " union ", |n| format!("select {n}"))).len(), 1_000);
}

#[test]
fn what_is_too_deep_or_too_large_is_refused() {
    let nest = |open: &str, core: &str, depth| format!("{}{core}{}", open.repeat(depth), ")".repeat(depth));
    let doubling = chain(40, ", ", |n| format!("t{} as (select a.x from t{n} a, t{n} b)", n + 1));
    let long = chain(50_000, " or ", |_| "true".into());
    let cases = [
        (format!("select {}", nest("(", "1", 10_000)), "limit"),
        (format!("select 1 where {} true", "not ".repeat(10_000)), "limit"),
        (format!("select {}", chain(50_000, " + ", |_| "1".into())), "limit"),
        (chain(10_000, " union ", |_| "select 1".into()), "limit"),
        (chain(1_000, " except ", |_| "select 1".into()), "limit"),
        (format!("select 1 from {}", chain(100, ", ", |n| format!("team t{n}"))), "limit"),
        (format!("with t0(x) as (select 1), {doubling} select * from t40"), "limit"),
        (nest("select 1 where 1 not in (", "select 1", 30), "limit"),
        (nest("select *, * from (", "select 1", 30), "limit"),
        (format!("select {}", chain(50_000, " = ", |_| "true".into())), "limit"),
        (
            format!("select {}(id > 0){} from staff", "(".repeat(30), " between false and true)".repeat(30)),
            "limit",
        ),
        (
            format!("select {}'aa'{}", "replace(".repeat(9), ", 'a', 'aaaaaaaaaaaaaaaaaaaa')".repeat(9)),
            "limit",
        ),
        (format!("select 1 where {long} or"), "not valid SQL"),
        (format!("select * from {}", nest("(", "team team team", 30)), "not valid SQL"),
        (format!("select * from {}", nest("(select * from (", "1 1", 15)), "not valid SQL"),
        (format!("select {}", nest("cast(", "1 1", 30)), "not valid SQL"),
    ];
    let staff = session(STAFF);
    for (sql, reason) in cases {
        let error = staff.sql(&sql).unwrap_err().to_string();
        assert!(error.contains(reason), "{}…: {error}", &sql[..40]);
    }
}

/// A product of these tables has 10¹⁰ rows, so a query that took one would not end.
#[test]
fn joins_take_no_product() {
    let folder = tempfile::tempdir().unwrap();
    let mut session = certalog::Session::new();
    for (name, first) in [("a", 0), ("b", 50_000), ("c", 75_000)] {
        let path = folder.path().join(format!("{name}.csv"));
        let rows = chain(100_000, "\n", |n| format!("{0},{0}", n + first));
        std::fs::write(&path, format!("k,v\n{rows}")).unwrap();
        session.load_file(path).unwrap();
    }
    let evens = chain(5_000, ", ", |n| (2 * n).to_string());
    let cases = [
        ("a, b where a.k = b.k", 50_000),
        ("a, b where (a.k = b.k and a.v < 60000) or (a.k = b.k and b.v >= 90000)", 20_000),
        ("a join b on a.k + 2 = b.k + 1", 50_001),
        ("a left join b using (k) where b.v is null", 50_000),
        ("a left join b on a.k = b.k join c on c.v = b.v", 25_000),
        ("a where k in (select k from b) or k = 0", 50_001),
        ("a where k not in (select k from b)", 50_000),
        ("a where k not in (select k from b where b.v = a.v)", 50_000),
        ("a where not exists (select 1 from b where b.k = a.k and b.v >= a.v)", 50_000),
        ("(select * from a except select * from b) x join c using (k)", 0),
        ("(select * from a intersect select * from b) x join c using (k)", 25_000),
        (&format!("a where k in ({evens})"), 5_000),
    ];
    for (from, count) in cases {
        assert_eq!(
            ask(&session, &format!("select count(*) from {from}")),
            [format!("[{count}, {count}]")],
            "{from}"
        );
    }
}
