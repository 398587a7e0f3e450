//! `query` reads only the columns that it needs. So does the REPL on large files. Both must give what
//! reading everything does.

use fastrand::Rng;
use serde_json::Value;

use crate::naive::list;
use crate::run::Folder;
use crate::trials::{Trial, assert_more_than, for_trials};

/// Each `$n` stands for the name of a column, and each `@n` for a value of it.
const STATEMENTS: [&str; 21] = [
    "key T($1). prefer T by $4 in (@2).",
    "fd T: $1 -> $2. prefer T by $3 in (@1, @2), $4 in (@1).",
    "U(a), T($2: a) -> false. prefer T over U.",
    "key T($1).",
    "key T($1).",
    "key T($2, $1).",
    "fd T: $1 -> $2.",
    "fd T: $3 -> $1.",
    "trusted T.",
    "T($2: a, $1: k), T($2: b, $1: k), a != b -> false.",
    "T($3: a), T($1: a) -> false.",
    "T($2: a) -> U(a). key U(a).",
    "U(a), T($3: a) -> false.",
    "foreign key U(a) -> T($2).",
    "mvd T: $1 ->> $2.",
    "key T($1). foreign key T($2) -> U(a).",
    "key T($1). foreign key U(a) -> T($2).",
    "key T($1). trusted U. foreign key U(a) -> T($2).",
    "key T($1). prefer U over T. foreign key U(a) -> T($2).",
    "key T($1). key T($3).",
    "",
];
/// Each column is set by one of these at most, since a query that does not read a column misses a clash in it.
const UPDATES: [&str; 4] = [
    "update T set $1 = coalesce($4, $1).",
    "update T set $2 = @1 where $3 = @2 or $4 is null.",
    "update T set $3 = $1.",
    "delete T where $4 = @1.",
];
const QUERIES: [&str; 22] = [
    "?- T($2: b, $1: @1).",
    "?- T($3: c, $1: a).",
    "?- T($1: a, $4: _), not T($2: a).",
    "?- T(_, b, _, _).",
    "?- T($1: @1) | U(@2).",
    "?- V(a).",
    "query q(a, count(*)) :- T($1: a).",
    "query q(count(*)) :- V(_).",
    "query q(count(*)) :- T($2: b), U(b).",
    "?- U(a).",
    "select $3, $1 from T where $2 is not null;",
    "select $1 from T where exists (select $4 from T x where x.$2 = T.$1);",
    "select $2, count(*) from T group by $2;",
    "select count(*) from (select distinct $1, $3 from T);",
    "select count(*) from T;",
    "select count(*) from (select distinct * from T);",
    "select count(*), count(x.$3) from U left join T x on x.$2 = a;",
    "select x.$2, count(*) from T x full join T y on x.$2 = y.$1 group by x.$2;",
    "select count(*) from (select $2 from T union all select a from U);",
    "select count(*) from T where $4 = null or $2 = @1;",
    "select count(*), max(x.$2) from T x, T y where x.$1 = y.$3;",
    "select * from T natural join (select $1 from T except select $2 from T);",
];

/// The file of `T`, and how it is declared.
fn table(rng: &mut Rng, values: [&str; 3], names: [&str; 4]) -> (&'static str, String, &'static str) {
    let mut cell = || if rng.u8(..10) == 0 { "" } else { values[rng.usize(..3)] };
    let rows = [(); 7].map(|()| [values[0], cell(), cell(), cell(), cell()]);
    let rows = rows
        .iter()
        .enumerate()
        .map(|(at, row)| if at == 0 { [row[0]; 4] } else { *row.last_chunk().unwrap() });
    let lines = || list(rows.clone().map(|row| list(row, ",") + "\n"), "");
    let object = |row: [&str; 4]| {
        format!(
            "{{{}}}\n",
            list(names.iter().zip(row).map(|(name, cell)| format!("{name:?}: {cell:?}")), ", ")
        )
    };
    match names[0] {
        "column1" => ("t.csv", lines(), " with (header = false)"),
        "k" => ("t.jsonl", list(rows.map(object), ""), ""),
        _ => ("t.csv", list(names, ",") + "\n" + &lines(), ""),
    }
}

pub(super) fn check_unread_columns(trial: &Trial) -> bool {
    check_listing(trial, "possible")
}

/// A random program in its folder, and a query.
struct Drawn {
    folder: Folder,
    /// Those of any command.
    options: String,
    query: String,
    /// Another query, which has some columns read before this one needs more.
    earlier_query: String,
    context: String,
}

fn draw(trial: &Trial) -> Drawn {
    let mut rng = Rng::with_seed(trial.seed);
    let (kind, values) = [
        ("number", ["1", "2", "3"]),
        ("text", ["x", "y", "z"]),
        ("date", ["2024-01-05", "2024-01-06", "2025-03-01"]),
    ][rng.usize(..3)];
    let names = [["column1", "column2", "column3", "column4"], ["k", "l", "m", "n"], ["id", "b", "c", "d"]]
        [rng.usize(..3)];
    let literal =
        |value: &str| if value.len() == 1 && value < "9" { value.into() } else { format!("{value:?}") };
    let fill = |text: &str| {
        let named = (1..=4).fold(text.to_owned(), |text, at| text.replace(&format!("${at}"), names[at - 1]));
        (1..=2).fold(named, |text, at| text.replace(&format!("@{at}"), &literal(values[at])))
    };
    let (file, rows, options) = table(&mut rng, values, names);
    let statements = list((0..rng.usize(1..=3)).map(|_| STATEMENTS[rng.usize(..STATEMENTS.len())]), "\n");
    let declared = list(names.map(|name| format!("{name}: {kind}")), ", ");
    let columns = if rng.bool() { format!("({declared})") } else { String::new() };
    let updates = list(UPDATES.into_iter().filter(|_| rng.u8(..5) == 0), "\n");
    let program = fill(&format!(
        "relation T{columns} from {file:?}{options}. relation U from \"u.csv\". view V(x) :- T($3: x), not U(x).\n{statements}\n{updates}"
    ));
    let query = fill(QUERIES[rng.usize(..if cfg!(feature = "sql") { QUERIES.len() } else { 10 })]);
    let folder =
        Folder::with_program(&program).with(file, &rows).with("u.csv", format!("a\n{}\n", values[1]));

    let semantics = ["symmetric", "subset", "cardinality", "majority"][rng.usize(..4)];
    let options = format!("main.cqa --format json --stats --semantics {semantics}");
    let context = format!("{semantics}\n{program}\n{query}\n{rows}");
    Drawn { folder, options, query, earlier_query: fill("?- T($4: d)."), context }
}

/// Checks one random program and query, and returns whether the query was answered and not refused. `listing` names both
/// a flag and a switch of the REPL.
fn check_listing(trial: &Trial, listing: &str) -> bool {
    let Drawn { folder, options, query, earlier_query, context } = draw(trial);
    let repl = format!("repl {options}");
    let script = format!(".{listing} on\n{query}");
    let whole = folder.tuned("needed-columns=0,numbered-rows=0", &repl, &script);
    let context = format!("{context}\n{}", whole.err);

    let flag = if query.starts_with("select") { "--sql" } else { "-q" };
    let second_script = format!("{earlier_query}\n{script}");
    trial.each_run(|run| {
        let narrow = folder.tuned(&run.entries, &format!("query {options} --{listing} {flag} '{query}'"), "");
        run.record_reached(&narrow.err);
        assert_eq!((narrow.status, &narrow.out), (whole.status, &whole.out), "{context}{}", narrow.err);

        let deferred = folder.tuned(&format!("{}deferred-bytes=0", run.entries), &repl, &second_script);
        // Where there is no repair, the earlier query ends the script before a wrong query is refused.
        if whole.status == 2 && deferred.status == 1 && deferred.err.contains("there is no repair") {
            return;
        }
        run.record_reached(&deferred.err);
        assert!(
            deferred.status == whole.status && deferred.out.ends_with(&whole.out),
            "{context}{deferred:?}"
        );
    });
    whole.status == 0
}

#[test]
fn columns_that_are_left_unread_change_no_answer() {
    let mut answered = 0;
    for_trials(80, |trial| answered += usize::from(check_unread_columns(trial)));
    assert_more_than(40, answered, "programs have answers");
}

#[test]
fn columns_that_are_left_unread_change_no_share() {
    let mut answered = 0;
    for_trials(80, |trial| answered += usize::from(check_listing(trial, "shares")));
    assert_more_than(40, answered, "programs have answers");
}

/// Sorts all the lists. The order of conflicts of equal weight depends on the order in which values were read.
fn in_any_order(json: Value) -> Value {
    match json {
        Value::Array(items) => {
            let mut items = Vec::from_iter(items.into_iter().map(in_any_order));
            items.sort_by_cached_key(Value::to_string);
            Value::Array(items)
        }
        Value::Object(entries) => entries.into_iter().map(|(key, own)| (key, in_any_order(own))).collect(),
        other => other,
    }
}

/// The children of a foreign key are read here. Without them a review has simpler conflicts, and fewer statements.
#[test]
fn relations_that_are_left_unread_change_no_review() {
    let mut with_conflicts = 0;
    for_trials(60, |trial| {
        let Drawn { folder, options, query, earlier_query, context } = draw(trial);
        let flag = if query.starts_with("select") { "--sql" } else { "-q" };
        let review = format!("review {options} --limit 999 {flag} '{query}'");
        let whole = folder.tuned("needed-columns=0", &review, "");
        let narrow = folder.tuned("needed-relations=0", &review, "");
        assert_eq!(narrow.status, whole.status, "{context}\n{}", narrow.err);
        if whole.status != 0 {
            return;
        }
        let script = format!("{earlier_query}\n?- U(a).\n.review 999 {}", query.trim_end_matches(';'));
        let deferred = folder.tuned("deferred-bytes=0", &format!("repl {options}"), &script);
        let last_line = |out: &str| in_any_order(serde_json::from_str(out.lines().last().unwrap()).unwrap());
        for other in [narrow, deferred] {
            assert_eq!(last_line(&other.out), last_line(&whole.out), "{context}");
        }
        with_conflicts += usize::from(whole.out.contains("statements"));
    });
    assert_more_than(10, with_conflicts, "reviews with conflicts");
}
