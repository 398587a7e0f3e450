//! The functions that SQLite lacks or reads otherwise, each on values that were worked out by the definition.

use crate::refusals::assert_refused;
use crate::{STAFF, ask, session};

/// Each line is some expressions, `=>`, and their values.
#[track_caller]
fn assert_values(cases: &str) {
    let staff = session(STAFF);
    for (terms, values) in cases.trim().lines().map(|line| line.trim().rsplit_once(" => ").unwrap()) {
        assert_eq!(ask(&staff, &format!("select {terms}")), [values], "{terms}");
    }
}

#[test]
fn numbers() {
    assert_values(
        "round(2.5), round(-2.5), round(1.005, 2), round(1250, -2), round(2/3, 3) => 3 -3 1.01 1300 0.667
        floor(-0.5), ceil(-0.5), trunc(-1.99), trunc(1.99, 1), sign(-1/3) => -1 0 -1 1.9 -1
        7 % 3, -7 % 3, 7 % -3, 5.5 % 2, 1 % 0 => 1 -1 1 1.5 null
        cast(2.5 as integer), cast(' 1e2 ' as real), cast(1/3 as decimal(9, 2)), true::int => 3 100 0.33 1
        least(3, null, 1), greatest(null, null), nullif(1, 1), nullif(1, null) => 1 null null 1",
    );
}

#[test]
fn text() {
    assert_values(
        "length('é大'), upper('é'), lower('É'), 'e' || '\u{301}' = 'é' => 2 É é true
        substring('héllo' from 2 for 3), substring('héllo' for 2), left('abc', -1), right('abc', 2) => éll hé ab bc
        trim(both 'xy' from 'yxaxy'), trim(leading 'x' from 'xax'), position('l' in 'héllo') => a ax 3
        'a' || 1.50 || true, 'a' || null, concat('a', null, date '2024-01-02'), replace('ab', '', 'x') => a1.5true null a2024-01-02 ab
        'a' || 1 + 2, 1 + 2 || 3 * 4, 2 * 3 || 4 - 1 || 5, 'a' || 1 = 'a1', 'b' between 'a' || 1 and 'c' || 1 => a3 312 635 true true
        'Éa' ilike 'é_', 'a' like 'a' || '%', starts_with('ab', 'a'), contains('ab', 'c') => true true true false
        'ab1' ~ '[0-9]', 'AB' ~* '^a', 'ab' !~ 'b', 'ab' regexp 'b', regexp_full_match('ab', 'a|b') => true true false true false
        regexp_replace('a1b2', '([a-z])(.)', '\\2$1\\1'), regexp_replace('a1b2', '[0-9]', '', 'g') => 1$1ab2 ab
        regexp_extract('a12', '[0-9]+'), regexp_extract('a12', '(.)(.)', 2), regexp_extract('a', 'b') = '' => 12 1 true",
    );
}

#[test]
fn fields_accents_capitals_and_distances() {
    assert_values(
        "split_part('a,b,c', ',', 2), split_part('a,b,c', ',', -1), split_part('aaa', 'aa', -1) => b c a
        split_part('a,b', ',', 0) || split_part('a,b', ',', 3) || split_part('a,b', ',', -3) = '' => true
        split_part('aéc', '', 2), split_part('aéc', '', -1), split_part('a', '', 1e30) = '', split_part('a', null, 1) => é c true null
        position('' in 'abc'), position('x' in 'abc'), position('héllo', 'l') => 1 0 3
        strip_accents('Crème'), strip_accents('Øßł'), strip_accents('한글йάが'), strip_accents(null) => Creme Øßł 한글иαか null
        initcap('o''NEIL-éCOLE_x'), initcap('1ST'), initcap('ΟΔΟΣ'), initcap('ßA'), initcap('İZ') => O'Neil-École_X 1st Οδος ßa İz
        levenshtein('é', 'e'), levenshtein('ab', 'ba'), levenshtein('', 'abc'), levenshtein('a', null) => 1 2 3 null",
    );
}

#[test]
fn json() {
    assert_values(
        r#"json_extract('{"a": {"b": [1, "x"]}}', '$.a'), json_extract('{"a": "x\u00e9"}', '$.a') => {"b":[1,"x"]} xé
        json_extract('[1, 2, 3]', '$[0]'), json_extract('[1, 2, 3]', '$[-1]'), json_extract('[1, 2, 3]', '$[#-2]') => 1 3 2
        json_extract('[1]', '$[1]'), json_extract('[1]', '$[-2]'), json_extract('[1]', '$[#]'), json_extract('[1]', '$.0') => null null null null
        json_extract('{"x.y": true}', '$."x.y"'), json_extract('{"x.y": 1}', 'x.y'), json_extract('{"q\"": 2}', '$."q\""') => true 1 2
        json_extract('{"a": [5]}', '/a/0'), json_extract('{"a": null}', '$.a') is null, json_extract(null, '$') => 5 true null
        json_extract('12345678901234567890123.5', '$') => 12345678901234567890123.5"#,
    );
}

#[test]
fn date_formats() {
    assert_values(
        "strftime(timestamp '2024-03-05 07:08:09.123456', '%a|%A|%w|%u|%d|%-d|%b|%B|%-m|%y|%G|%-I|%p') => Tue|Tuesday|2|2|05|5|Mar|March|3|24|2024|7|AM
        strftime(timestamp '2024-03-05 07:08:09.123456', '%f|%g|%n|%z|%Z|%j|%U|%W|%V|%c|%%y') => 123456|123|123456000|+00||065|09|10|10|2024-03-05 07:08:09|%y
        strftime(date '1805-03-05', '%y|%-y|%Y|%f|é'), strftime('%Y', date '0024-03-05'), strftime(null, '%Y') => 05|5|1805|000000|é 0024 null
        strptime(' 5/3/2024 ', '%d/%m/%Y'), strptime('5 MAR 68', '%-d %b %y'), strptime('69', '%y') => 2024-03-05 2068-03-05 1969-01-01
        strptime('12:30 am', '%I:%M %p'), strptime('1.5', '%S.%g') => 1900-01-01T00:30:00 1900-01-01T00:00:01.5
        strptime('2024 60', '%Y %j'), strptime('2024 10', '%Y %U'), strptime('2024 10 3', '%G %V %u') => 2024-02-29 2024-03-10 2024-03-06
        strptime('2024 +02', '%Y %z'), strptime('2024 +0230', '%Y %z') => 2023-12-31T22:00:00 2023-12-31T21:30:00
        strptime('2024 -02:30', '%Y %z'), strptime('20240305', '%Y%m%d'), strptime('Mon 5 Mar 2024', '%a %d %b %Y') => 2024-01-01T02:30:00 2024-03-05 2024-03-05",
    );
}

#[test]
fn a_wrong_format_or_path_is_an_error() {
    assert_refused(
        r#"select strftime("Hired On", '%F') from staff => `%F` is no code
        select strftime("Hired On", '%-Y') from staff => `%-Y` is no code
        select strftime("Hired On", '100%') from staff => ends within a code
        select strftime("Hired On", name) from staff => takes quoted text
        select strptime(name, '') from staff => cannot be empty
        select strptime(name, '%Y %Z') from staff => time zone cannot be read
        select strptime('31/2', '%d/%m') => "31/2" is not a date in the format
        select json_extract(name, '$.a[*]') from staff => must lead to one value
        select json_extract(name, '$.a[x]') from staff => cannot be read from `[x]` on
        select json_extract(name, '$."a') from staff => cannot be read from
        select json_extract(name, '$.') from staff => cannot be read from `.` on
        select json_extract('{', '$') => is not a JSON value"#,
    );
}

#[test]
fn text_that_is_no_date_or_no_json_is_null_with_a_note() {
    let mut days = session(r#"relation T(day: text). T("29/2/2024"). T("31/2/2024")."#);
    assert_eq!(ask(&days, "select strptime(day, '%d/%m/%Y') from t"), ["2024-02-29", "null"]);
    let note = r#"a cast gives null for what is not a date in the format of `strptime`, such as "31/2/2024""#;
    assert_eq!(days.take_notes(), [note]);
    assert_eq!(ask(&days, "select distinct json_extract(day, '$') from t"), ["null"]);
    assert_eq!(days.take_notes(), [r#"a cast gives null for what is not a JSON value, such as "29/2/2024""#]);
}

#[test]
fn dates() {
    assert_values(
        "extract(year from date '2024-12-30'), extract(week from date '2024-12-30'), month('2024-12-30') => 2024 1 12
        extract(dow from date '2024-03-24'), extract(doy from date '2024-03-01'), quarter('2024-04-01') => 0 61 2
        date_trunc('week', '2024-03-24 10:00'), date_trunc('quarter', '2024-06-30') => 2024-03-18 2024-04-01
        date_trunc('hour', '2024-03-24 10:59:59.5'), cast('2024-03-24 10:00' as date) => 2024-03-24T10:00:00 2024-03-24
        date '2024-01-31' + interval '1' month, date '2024-03-01' - interval '1 year 1 day' => 2024-02-29 2023-02-28
        date '2024-02-29' + interval '1 year 1 month', date '2024-02-29' + interval '1 day 1 month' => 2025-03-29 2024-03-30
        date '2024-03-31' - interval '2 hours 1 day 1 month', date '2024-01-31' + interval '1 month -1 month' => 2024-02-27T22:00:00 2024-01-31
        date '2024-03-25 14:30', date '2024-03-25 23:30:00-05:00', timestamp '2024-03-25 14:30' => 2024-03-25 2024-03-25 2024-03-25T14:30:00
        date '2024-03-01' - 1, date '2024-03-01' - date '2024-02-01', timestamp '2024-03-01 12:00' - '2024-03-01' => 2024-02-29 29 0.5
        date_diff('year', '2023-12-31', '2024-01-01'), date_diff('hour', '2024-01-01 00:59', '2024-01-01 01:00') => 1 1
        date '9999-12-31' + interval 1 day, date '2024-01-01' + 1e30, extract(epoch from date '1970-01-02') => null null 86400",
    );
}

#[test]
fn truth_values() {
    assert_values(
        "1 < 2, null = 1, (null = 1) or true, (null = 1) and true, not null => true null true null null
        1 in (2, null), 1 in (1, null), (1 > null) is not true, null is not distinct from null => null true true true
        1 in (select null), exists (select 1 where false), 'Yes'::boolean => null false true",
    );
}

#[test]
fn a_cast_that_fails_is_null_with_a_note() {
    let mut codes = session(r#"relation T(code: text). T("12"). T("n/a")."#);
    assert_eq!(ask(&codes, "select cast(code as integer) from t"), ["12", "null"]);
    assert_eq!(codes.take_notes(), [r#"a cast gives null for what is not a number, such as "n/a""#]);
}
