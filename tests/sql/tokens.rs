//! A token means what it means in SQLite or DuckDB, or is refused. None vanishes into an alias.

use crate::refusals::assert_refused;
use crate::{STAFF, ask, session};

#[test]
fn digits_may_be_grouped() {
    let staff = session(STAFF);
    assert_eq!(ask(&staff, "select id * 1_000 from staff where id = 2"), ["2000"]);
    assert_eq!(ask(&staff, "select 1_0.0_1, 1e1_0"), ["10.01 10000000000"]);
    assert_eq!(ask(&staff, "select id from staff order by 0_1 desc limit 0_1"), ["4"]);
}

#[test]
fn the_short_tests_for_null_are_conditions() {
    let staff = session(STAFF);
    for (test, ids) in [
        ("salary isnull", &["3"][..]),
        ("not (id + salary) ISNULL and id > 1", &["2", "4"]),
        ("s.team notnull", &["1", "2", "3"]),
        ("\"team\" not null", &["1", "2", "3"]),
    ] {
        assert_eq!(ask(&staff, &format!("select id from staff s where {test}")), ids, "{test}");
    }
    let odd = session("relation T(isnull, notnull). T(1, null).");
    assert_eq!(ask(&odd, "select isnull, t.isnull + isnull as notnull from t where notnull isnull"), ["1 2"]);
}

#[test]
fn comments_are_not_run() {
    let staff = session(STAFF);
    assert_eq!(ask(&staff, "select 1 /*! + 1 */, 2 /*!50000 + ' */"), ["1 2"]);
    assert_eq!(ask(&staff, "select 1 /* nested /* as in DuckDB */ + 1 */"), ["1"]);
}

#[test]
fn what_is_no_alias_is_refused() {
    for (test, truth) in [("isnull", "true"), ("notnull", "false"), ("not null", "false")] {
        assert_eq!(ask(&session(STAFF), &format!("select salary {test} from staff where id = 3")), [truth]);
    }
    assert_refused(
        "select salary null from staff => `null` cannot stand here
        select salary not, id from staff => `not` cannot stand here
        select name escape from staff => `escape` cannot stand here
        select id from staff where name glob 'A*' => the operator `glob`
        select id from staff into => `into` cannot stand here
        select id #salary from staff => `#salary` cannot stand here
        select id @salary from staff => `@salary` cannot stand here
        select id from staff not => `not` cannot stand here
        select 1 from (select 1) distinct => `distinct` cannot stand here
        select 1a => `1a` is not a decimal number
        select 1e => `1e` is not a decimal number
        select 2.5k => `2.5k` is not a decimal number
        select 1e3e => `1e3e` is not a decimal number
        select 0X10 => `0X10` is not a decimal number
        select 0b11 => `0b11` is not a decimal number
        select 0x10 => the literal
        select 1L => the literal
        select 1__0 => not valid SQL
        select 1_ => not valid SQL
        select b'1' from staff => the literal
        select r'1' from staff => the literal
        select e'1' from staff => the literal
        select n'1' from staff => the literal
        select q'[1]' from staff => the literal
        select u&'1' from staff => the literal
        select 1 from staff positional join team => `positional join`",
    );
    let error = session(STAFF).sql("select 'a'\n'b'").unwrap_err().to_string();
    assert!(error.contains("a string continued on the next line"), "{error}");
}

#[test]
fn aliases_need_no_as() {
    let sql =
        r#"select 1 e, 2"not", 3 as null, 4as x, id key, name 'who' from staff glob where id=2and true"#;
    assert_eq!(session(STAFF).sql(sql).unwrap().columns(), ["e", "not", "null", "x", "key", "who"]);
}
