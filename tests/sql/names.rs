//! What a name means where several things could have it.

use crate::{ask, session};

#[test]
fn an_exact_name_beats_a_nearer_one_that_is_not() {
    let users =
        session("relation o(userid). relation c(user_id). relation d(UserId). o(1). o(2). c(1). d(1).");
    assert_eq!(
        ask(&users, "select userid from o where exists (select 1 from c where c.user_id = userid)"),
        ["1"]
    );
    assert_eq!(
        ask(&users, "select userid from o where exists (select 1 from d where d.UserId = userid)"),
        ["1"]
    );
    assert_eq!(
        ask(&users, "select userid from o where exists (select 1 from c where c.user_id = USERID)"),
        ["1"]
    );
    assert_eq!(
        ask(&users, "select userid from o t where exists (select 1 from c t where t.user_id = t.userid)"),
        ["1"]
    );
    assert_eq!(ask(&users, "select \"user id\" from c"), ["1"]);
}

#[test]
fn an_alias_and_a_column_with_near_names() {
    let sales = session("relation t(q, unitprice). t(1, 30). t(3, 10).");
    assert_eq!(
        ask(&sales, "select q, 100 - unitprice as unit_price from t order by unitprice limit 1"),
        ["3 90"]
    );
    let sql = "select q, sum(q) as unit_price from t group by q, unitprice having unit_price > 2";
    assert_eq!(ask(&sales, sql), ["3 [3, 3]"]);
    assert_eq!(ask(&sales, "select -q as q from t order by q"), ["-3", "-1"]);
    assert_eq!(ask(&sales, "select -q as q from t order by q + 0"), ["-1", "-3"]);
}

#[test]
fn a_title_is_no_name() {
    let accounts = session(r#"relation t(name, balance). t("a", 10). t("b", 30)."#);
    assert_eq!(ask(&accounts, "select name, -balance from t order by balance limit 1"), ["a -10"]);
    let error = accounts.sql("select balance from (select -balance from t)").unwrap_err();
    assert!(error.to_string().contains("there is no column `balance`"), "{error}");
    assert_eq!(ask(&accounts, "select \"count(*)\" from (select count(*) from t)"), ["2"]);
}

#[test]
fn a_natural_join_pairs_each_column_with_its_closest() {
    let tables = session("relation a(user_id, x). relation b(user_id, userid). a(1, 5). b(1, 2).");
    assert_eq!(ask(&tables, "select * from a natural join b"), ["1 5 2"]);
    assert_eq!(ask(&tables, "select * from b natural join a"), ["1 2 5"]);
}

#[test]
fn a_with_table_is_bound_once_and_each_use_has_its_own_rows() {
    let numbers = session("relation t(a). t(1). t(2).");
    let sql = "with u as (select a, null as z from t) select x.a, y.a from u x, u y where x.a < y.a \
               and coalesce(x.z, 1) = 1 and coalesce(y.z, 'a') = 'a'";
    assert_eq!(ask(&numbers, sql), ["1 2"]);
    let chain = String::from_iter((0..300).map(|n| format!(", t{} as (select a + 1 as a from t{n})", n + 1)));
    assert_eq!(
        ask(&numbers, &format!("with t0 as (select a from t){chain} select a from t300")),
        ["301", "302"]
    );
}

#[test]
fn a_name_is_read_as_what_it_stands_for() {
    let flags = session(r#"relation t(id, ok). t(1, "True"). t(2, "False")."#);
    assert_eq!(ask(&flags, "select id from t where ok in (select id = 1 from t where id = 1)"), ["1"]);
    assert_eq!(ask(&flags, "select '^T' as p from t group by ok having regexp_matches(ok, p)"), ["^T"]);
    let error = flags.sql("select regexp_matches(ok, p) from t, (select '^T' as p)").unwrap_err();
    assert!(error.to_string().contains("takes quoted text"), "{error}");
}

#[test]
fn a_subquery_reads_the_keys_of_the_groups_around_it() {
    let numbers = session("relation t(a). t(1). t(2). t(3).");
    let sql = "select a % 2, (select count(*) from t u where u.a > t.a % 2) from t group by a % 2";
    assert_eq!(ask(&numbers, sql), ["0 3", "1 2"]);
}
