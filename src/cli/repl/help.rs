//! What `.help` says.

use crate::error::Problem;
use crate::syntax::list;

pub struct DotCommand {
    pub name: &'static str,
    pub arguments: &'static str,
    pub summary: &'static str,
    /// The words that may follow the command, for completion.
    pub choices: &'static [&'static str],
}

const fn command(
    name: &'static str,
    arguments: &'static str,
    summary: &'static str,
    choices: &'static [&'static str],
) -> DotCommand {
    DotCommand { name, arguments, summary, choices }
}

#[rustfmt::skip]
pub const COMMANDS: &[DotCommand] = &[
    command("tables", "", "list the relations", &[]),
    command("schema", "[RELATION]", "show columns and their types", &[]),
    command("constraints", "", "list the constraints and the preferences", &[]),
    command("read", "FILE", "load a program and answer its queries", &[]),
    command("import", "FILE [NAME]", "load a data file as a relation", &[]),
    command("retract", "FACT", "remove a fact, or all with some values, as in R(id: 7)", &[]),
    command("drop", "CONSTRAINT", "remove a constraint or a preference, by name or number", &[]),
    command("run", "[QUERY]", "answer the loaded queries, or one by name", &[]),
    command("explain", "QUERY | row CELLS", "say why a query, or a row of the last answer, holds or not", &["row"]),
    command("suggest", "[add]", "show the constraints that the data suggests, or add them", &["add"]),
    command("check", "[summary]", "list the violations, or sum them up", &["summary"]),
    command("repair", "[cells] [out DIR]", "show or write one repair, of rows or cells; a number is a seed", &["cells", "out"]),
    command("repairs", "[N | all | count]", "list or count the repairs", &["all", "count"]),
    command("show", "TOPIC [FACT | QUERY]", "class, datalog, closure, hull, rules, graph, supports, blocks",
        &["class", "datalog", "closure", "hull", "rules", "graph", "supports", "blocks"]),
    command("possible", "on|off", "list possible answers too", &["on", "off"]),
    command("semantics", "[NAME]", "symmetric, subset, cardinality or majority",
        &["symmetric", "subset", "cardinality", "majority"]),
    command("mode", "table|csv|json", "choose the format of results", &["table", "csv", "json"]),
    command("ranges", "pair | split", "write a range in CSV and JSON as one column or two", &["pair", "split"]),
    command("output", "[FILE]", "send results to a file, or back to the screen", &[]),
    command("timer", "on|off", "time each entry", &["on", "off"]),
    command("save", "FILE", "write a program that restores this session", &[]),
    command("help", "[TOPIC]", "a command, or: data, rules, prefer, queries, sql, keys",
        &["data", "rules", "prefer", "queries", "sql", "keys"]),
    command("quit", "", "leave; so do exit, quit and Ctrl-D", &[]),
];

const INTRODUCTION: &str = r#"Statements end in a dot, and SQL in a semicolon:
  relation Staff from "staff.csv".
  key Staff(id).
  ?- Staff(name: n, team: "red").
  select name from Staff where team = 'red';
"#;

const DATA: &str = r#"relation Parent(name, child).
relation Staff(id: number, name: text, hired: date) from "staff.csv".
relation Sale from "sales.txt" with (delimiter = ";", null = ["?"]).
relation Client from "crm.csv", "web/*.xlsx" with (file = "source").
Parent("Steve", "Donald").       a fact; text is in double quotes
trusted Parent.                  no repair changes it"#;

const RULES: &str = r#"key Staff(id).
fd Address: zip -> city, state.
mvd Shop: chain ->> location.
jd Shop: [chain, location], [chain, beverage].
foreign key Orders(customer) -> Customer(id).
Staff(team: t, salary: s), Budget(t, b), s > b -> false.
Sale(item: i, price: p) -> Price(i, p).
constraint sorted: Item(i) -> Food(i) | Drink(i)."#;

const PREFER: &str = r#"prefer Staff by updated desc.                  the newest row wins
prefer Staff by source in ("hr.csv"), id asc.  these first; then the next criterion
prefer Registry over Survey.                   one relation beats another
semantics majority.                            what most rows say wins"#;

const QUERIES: &str = r#"?- Staff(name: n, salary: s), s > 1000.      rows that hold in every repair
?- Staff(name: "Ada") | not Left("Ada").     true, false or unknown
?- forall p: Parent(p, "Don") -> exists d: Test(p, d).
query rich(n) :- Staff(name: n, salary: s), s > 1000.
query payroll(t, sum(s)) :- Staff(team: t, salary: s).     ranges
view Boss(x, z) :- Reports(x, z) | Boss(x, y), Reports(y, z).
A bare word is a variable, and _ is any value."#;

const SQL: &str = "select team, count(*) from Staff where name like 'A%' group by team;
Joins, where, in, between, like, exists, union, except, intersect, group by,
having, subqueries, functions, order by and limit. Results are sets, and
aggregates are ranges over repairs. range(x) makes any other column one.";

const KEYS: &str = "Tab       complete a command, relation, column or path
Up, Down  go through the history
Ctrl-R    search the history
Ctrl-C    clear the line, or stop the work
Ctrl-D    leave";

pub fn find(name: &str) -> Result<&'static DotCommand, Problem> {
    let name = if matches!(name, "exit" | "q") { "quit" } else { name };
    COMMANDS.iter().find(|command| command.name == name).ok_or_else(|| {
        let unknown = Problem::new("usage", format!("there is no command `.{name}`"));
        unknown.near(name, COMMANDS.iter().map(|command| command.name))
    })
}

pub fn text(topic: Option<&str>) -> Result<String, Problem> {
    let line = |command: &DotCommand| {
        format!("{:27}{}", format!(".{} {}", command.name, command.arguments), command.summary)
    };
    Ok(match topic.map(|topic| topic.trim_start_matches('.')) {
        None => format!("{INTRODUCTION}\n{}", list(COMMANDS.iter().map(line), "\n")),
        Some("data") => DATA.into(),
        Some("rules") => RULES.into(),
        Some("constraints") => format!("{}\n\n{RULES}", line(find("constraints")?)),
        Some("prefer") => PREFER.into(),
        Some("queries") => QUERIES.into(),
        Some("sql") => SQL.into(),
        Some("keys") => KEYS.into(),
        Some(name) => line(find(name)?),
    })
}
