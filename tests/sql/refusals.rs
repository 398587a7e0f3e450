//! What is not translated is refused by name, and no text makes the translation panic.

use crate::generate::{Generator, program};
use crate::{STAFF, session};

/// Each line is a query, `=>`, and a part of its error.
#[track_caller]
pub fn assert_refused(cases: &str) {
    let staff = session(STAFF);
    let wrong: Vec<String> = (cases.trim().lines())
        .map(|line| line.trim().rsplit_once(" => ").unwrap())
        .map(|(sql, part)| (sql, part, staff.sql(sql).map_err(|error| error.to_string())))
        .filter(|(_, part, outcome)| !outcome.as_ref().is_err_and(|error| error.contains(part)))
        .map(|(sql, _, outcome)| format!("{sql} gave {outcome:?}"))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn statements_and_clauses() {
    assert_refused(
        "insert into team values ('a', 1) => `insert` is not supported
        drop table team => `drop`
        values (1) => `values`
        select * from (values (1)) => `values`
        with x as (select 1) delete from team => `delete`
        select 1; select 2 => a second statement
        select distinct on (id) id from staff => `distinct on`
        select top 1 id from staff => `top`
        select id into other from staff => `into`
        select /*+ fast */ id from staff => hint
        select id from staff qualify id = 1 => `qualify`
        select id from staff prewhere id = 1 => `prewhere`
        select id from staff window w as (order by id) => `window`
        select id from staff sort by id => `sort by`
        select id from staff cluster by id => `cluster by`
        select id from staff distribute by id => `distribute by`
        select id from staff connect by id = 1 => `connect by`
        select id from staff lateral view explode(id) x => `lateral view`
        select id from staff fetch first 1 rows only => `fetch`
        select id from staff for update => `for update`
        select id from staff settings a = 1 => `settings`
        select id from staff format json => `format`
        select id from staff |> where id = 1 => `|>`
        from staff select id => `from … select`
        select * exclude (id) from staff => `exclude`
        select * except (id) from staff => `except (columns)`
        select * replace (1 as id) from staff => `replace`
        select * rename (id as k) from staff => `rename`
        select 1 except all select 2 => `except all`
        select 1 union by name select 2 => `union by name`
        with recursive x as (select 1) select * from x => `with recursive`
        with unused as (select nope from staff) select 1 => no column `nope`",
    );
}

#[test]
fn tables_and_joins() {
    assert_refused(
        "select * from staff semi join team using (team) => `semi join`
        select * from staff anti join team using (team) => `anti join`
        select * from staff cross apply team => `apply`
        select * from staff, lateral (select id) x => `lateral`
        select * from staff tablesample (10 percent) => `tablesample`
        select * from staff with (nolock) => `with (hints)`
        select * from staff partition (p) => `partition`
        select * from range(3) => the table function `range`
        select * from unnest(a) => `unnest`
        select * from staff pivot (sum(id) for team in ('red')) => `pivot`
        select * from main.staff => the qualified name `main.staff`",
    );
}

#[test]
fn expressions() {
    assert_refused(
        "select uper(name) from staff => there is no function `uper` (did you mean `upper`?)
        select upper(id) from staff => `upper` takes text
        select substr(name) from staff => `substring` without a start
        select replace(name, 'a') from staff => `replace` takes 3 arguments, not 2
        select cast(id as blob) from staff => a cast to `blob`
        select cast('x' as integer) => \"x\" is not a number
        select case when id = 1 then 2 else name end from staff => types do not mix
        select regexp_matches(name, '(') from staff => not a regular expression
        select regexp_matches(name, team) from staff => takes quoted text
        select date_trunc('dow', hired_on) from staff => the units here are
        select hired_on + interval 'soon' from staff => this `interval`
        select (select id, name from staff) => must have one column
        select (select salary from staff where id < 3) => in some repair it gives 80 and 100
        select 1 where 1 = any (1) => `any` without a comparison and a subquery
        select id from staff where name = \"Ada\" => text goes in single quotes, as in 'Ada'
        select current_date => the function `current_date`
        select id from staff where id => it is used as `true` or `false`
        select 1 where (1, 2) in (select 1, 2) => a row of values
        select 1 where 'a' like 'a' escape 'xy' => one character
        select 1 where 'a' like 'a!' escape '!' => ends in its escape
        select name collate nocase from staff => `collate`
        select interval '1' day => `interval`
        select time '10:00' => a literal of type `time`
        select x'00' => the literal
        select ? => the parameter `?`",
    );
}

#[test]
fn aggregates_order_and_limit() {
    assert_refused(
        "select avg(name) from staff => `avg` takes numbers
        select sum(count(*)) from staff => an aggregate cannot stand here
        select count(*) as n from staff having sum(n) > 1 => an aggregate cannot stand here
        select (select max(salary) from team) from staff => only the columns of an outer query
        select name from staff group by salary => one group has \"Bob\" and \"o'Neil_\"
        select sum(id) over () from staff => the window function `sum`
        select rank() over () from staff => the window function `rank`
        select sum(id order by id) from staff => a clause inside `sum
        select sum(*) from staff => takes one value
        select max(1, 2) => takes one value
        select id from staff where count(*) > 1 => an aggregate cannot stand here
        select name, count(*) from staff => `name` is neither in `group by`
        select count(*) from staff group by 1 => cannot be a key
        select id from staff group by rollup (id) => `rollup`
        select id from staff group by id with rollup => `with rollup`
        select id from staff order by 2 => there is no column 2
        select id from staff order by id with fill => `with fill`
        select * from (select id from staff order by id) => `order by` in a subquery
        select 1 where 1 in (select id from staff limit 1) => `limit` in a subquery
        select id from staff limit 1 by id => `limit … by`
        select id from staff limit -1 => a whole number",
    );
}

#[test]
fn a_window_names_the_ways_that_work() {
    assert_refused(
        "select rank() over (order by id) from staff => use a subquery
        select lag(id) over (order by id) from staff => a self-join
        select id from staff window w as (order by id) => use a subquery
        select id from staff qualify row_number() over (partition by id) = 1 => `key t(id).` with `prefer
        select distinct on (id) id from staff => `key t(id).` with `prefer",
    );
}

#[test]
fn a_range_is_a_whole_column_of_the_outermost_select() {
    assert_refused(
        "select range(salary) + 1 from staff => a range cannot stand here
        select id from staff where range(salary) > 1 => a range cannot stand here
        select * from (select range(salary) from staff) => goes around a whole column
        select range(salary) from staff union select 1 => a range cannot stand here
        select range(salary, id) from staff => a range cannot stand here",
    );
}

#[test]
fn names_types_and_syntax() {
    assert_refused(
        "select * from staf => there is no table `staf` (did you mean `Staff`?)
        select salry from staff => there is no column `salry` (did you mean `salary`?)
        select s.nme from staff s => `s` has no column `nme` (did you mean `name`?)
        select staff.id from staff s => there is no table `staff` here
        select team from staff, team => `team` could mean `Staff.team` or `Team.team`
        select id as x, name as x from staff order by x => `x` could mean
        select * from staff join team using (floor) => there is no column `floor`
        with x as (select * from x) select 1 => there is no table `x`
        with x as (select 1), x as (select 2) select 1 => defined twice
        select * from team t(a) => is 2, but this names 1
        select 1 union select 1, 2 => have 1 and 2 columns
        select 1 where 1 in (select * from team) => one column, not 2
        select * => no columns
        select id from staff where name = 1 => types do not mix
        select id from staff except select name from staff => types do not mix
        select id from staff where name = date '2020-01-01' => types do not mix
        select date '2020-13-01' => is not a date
        select 'open => not valid SQL
        select 1 + => not valid SQL
        select 1 2 => expected the end of the query",
    );
}

#[test]
fn an_error_names_its_line() {
    let staff = session(STAFF);
    for rest in ["team\nqualify true", "\nnope", "\nuper(team)", "team\n)", "team\nexcept all select 1"] {
        let error = staff.sql(&format!("select team as \"é\"\nfrom staff group by {rest}")).unwrap_err();
        assert!(error.to_string().starts_with("<sql>:3: "), "{rest}: {error}");
    }
}

#[test]
fn mutated_queries_are_answered_or_refused() {
    let extras = [
        "(", ")", ",", "*", "'", "\"", "é", ".", ";", "\n", "null", "1e999999", "count(*)", "group by", "--",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    let mut answered = 0;
    for seed in 0..150 {
        let mut generator = Generator::new(seed);
        let session = session(&program(&generator.tables()));
        let (query, _) = generator.query();
        for _ in 0..10 {
            let mut words: Vec<&str> = query.split(' ').collect();
            let at = rng.usize(..words.len());
            let other = rng.usize(..words.len());
            match rng.u8(..5) {
                0 => words[at] = "",
                1 => words[at] = words[other],
                2 => words[at] = extras[rng.usize(..extras.len())],
                3 => words.insert(at, extras[rng.usize(..extras.len())]),
                _ => words.truncate(at),
            }
            match session.sql(&words.join(" ")) {
                Ok(_) => answered += 1,
                Err(error) => assert!(error.to_string().starts_with("<sql>:"), "{error}"),
            }
        }
    }
    assert!(answered > 20, "only {answered} mutants got past the checks");
}
