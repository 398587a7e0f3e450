//! The pages of `.help`: one for each kind of statement, and one for each of the paper's constructions.

pub struct Page {
    /// The words that lead to the page.
    pub names: &'static [&'static str],
    pub text: &'static str,
}

const fn page(names: &'static [&'static str], text: &'static str) -> Page {
    Page { names, text }
}

pub const OVERVIEWS: &[Page] = &[
    page(&["data"], DATA),
    page(&["rules"], RULES),
    page(&["queries"], QUERIES),
    page(&["sql"], SQL),
    page(&["keys"], KEYS),
];

/// Each starts with examples, which end at its first empty line.
#[rustfmt::skip]
pub const STATEMENTS: &[Page] = &[
    page(&["relation"], r#"relation Parent(name, child).
relation Staff(id: number, hired: date) from "staff.csv".
relation Staff(zip: text, ...).

Declares a relation by its columns, its files or both. A list that ends in `...`
keeps the other columns. A new declaration replaces the earlier one."#),
    page(&["fact"], r#"Parent("Steve", "Donald").
Pet(name: "Rex", age: null).

Gives a relation a row. The first fact of an undeclared relation starts it."#),
    page(&["key"], "key Staff(id).
key User(lower(mail)).

No two different rows agree on these columns. Rows with a null there are exempt."),
    page(&["fd"], "fd Address: zip -> city, state.

A functional dependency: rows that agree on the left agree on the right."),
    page(&["mvd"], "mvd Shop: chain ->> location.

A multivalued dependency: each location of a chain goes with all the rest of
that chain's rows. A repair may insert the rows that are missing."),
    page(&["jd"], "jd Shop: [chain, location], [chain, beverage].

A join dependency: joining these groups of columns, which must cover them all,
gives no new row."),
    page(&["foreign key", "foreign"], "foreign key Orders(customer) -> Customer(id).

Each order has its customer. A repair deletes the order, and invents no customer."),
    page(&["not null", "null"], "not null Staff(name, team).

A row with a null in one of these columns is a violation."),
    page(&["denial"], "Staff(team: t, pay: p), Budget(t, b), p > b -> false.
Office(o, c1), Office(o, c2) -> c1 = c2.

A denial constraint forbids a combination of rows. A repair deletes one of them."),
    page(&["tgd"], "Sale(item: i, price: p) -> Price(i, p).
Item(i) -> Food(i) | Drink(i).

A full TGD says that some rows call for another. A repair inserts that, or
deletes one of them. With `|` there is a choice of heads."),
    page(&["constraint"], r#"constraint one_city: fd Address: zip -> city.
constraints Hospital from "holoclean.txt".

The first names a constraint; a new one of that name replaces it. The second
imports HoloClean's denial constraints."#),
    page(&["trusted"], "trusted Nest, Team.

No repair changes these relations. See also `sound`, `complete` and `derived`."),
    page(&["sound"], "sound Log.

No repair deletes from these relations, though one may insert into them."),
    page(&["complete"], "complete Grant.

No repair inserts into these relations, though one may delete from them."),
    page(&["derived"], r#"derived Genotype.
Person(i, "A") -> Genotype(i, "A", "A") | Genotype(i, "A", "O").

The rows of these relations are conclusions. They keep their given facts, and
what the rules insert into them counts as no change."#),
    page(&["prefer"], r#"prefer Staff by updated desc.
prefer Staff by source in ("hr.csv"), id asc.
prefer Registry over Survey.
prefer Staff(zip, city) by moved desc.

Says which rows win a conflict: the newest; those with a listed value, and then
the next criterion; those of one relation. A new `by` replaces the earlier one.
With `semantics majority.`, what most rows say wins. With `semantics cells.`,
ranks decide only votes, and a list of columns ranks the votes on just those."#),
    page(&["update", "delete"], r#"update Staff set mail = lower(mail), name = first || " " || last.
update Staff set city = "Lens" where id = 3.
delete Staff where id = 17.

Changes the given rows in memory, before any constraint sees them. Updates
without `where` come first, read the cells as loaded, and may add a column or
change its type. The other statements read the result, so order never matters."#),
    page(&["semantics"], "semantics majority.

Says which consistent databases are repairs:
  symmetric    no change is needless; this is the paper's, and the default
  subset       the same, with deletions only
  cardinality  the fewest facts change
  majority     the fewest rows change
  cells        the rows vote on keys and FDs, and cells are edited, not rows lost"),
    page(&["view"], "view Reaches(x, y) :- Next(x, y).
view Reaches(x, z) :- Reaches(x, y), Next(y, z).

Defines a relation that is worked out in each repair. Queries and the bodies of
constraints may use it. Each rule adds to the view; `.drop Reaches` removes all."),
    page(&["query"], r#"?- Staff(name: n, team: "red").
query rich(n) :- Staff(name: n, pay: p), p > 1000.

Asks what holds in every repair. A named query is kept, for `.run rich`."#),
];

/// The topics of `.show`.
#[rustfmt::skip]
pub const CONSTRUCTIONS: &[Page] = &[
    page(&["class"], ".show class

The row of the paper's complexity table that the constraints fall in, the
constraints that put them there, and the methods that will run."),
    page(&["datalog"], ".show datalog [QUERY]

The Datalog that the constraints compile to, and that of a query."),
    page(&["closure"], ".show closure

T_F*(I): the given facts, and all that the full TGDs derive from them."),
    page(&["hull"], ".show hull

Hull(I, F): every fact that a repair could have, and the negation of each fact
that heads a ground rule."),
    page(&["ground rules"], ".show rules

Rules(I, F): the instances of the constraints over the hull."),
    page(&["graph"], ".show graph [FACT]

The extended conflict hypergraph, whole or around a fact. Its vertices are the
literals of the hull. A conflict joins the body of a ground rule and the
negations of its heads, and a stabilising edge joins a fact and its negation.
No repair has all the literals of an edge. A terminal gets a list, and a file
gets Graphviz DOT."),
    page(&["supports"], ".show supports FACT

The sets of given facts that bring a fact with them: a repair has it exactly if
it has all of one set. They are defined for denial constraints, acyclic full
TGDs and one JD on a relation, and not where `semantics cells.` edits rows."),
    page(&["blocks"], ".show blocks FACT

The reasons for which a repair may lack a fact. Each is a pair: given facts that
the repair has, and at most one other fact that it lacks. They are defined where
supports are."),
];

/// What `.help` adds to the summary of a command.
#[rustfmt::skip]
pub const COMMAND_DETAILS: &[Page] = &[
    page(&["constraints"], RULES),
    page(&["drop"], "  .drop 2                   a constraint, a preference or an update, by number
  .drop one_city            a constraint, a query, a view or a relation, by name
  .drop key Staff(id)       any statement, by its text
  .drop trusted Staff       and so with sound, prefer, update and the like
  .drop semantics           back to symmetric
  .drop Staff. Boss. 1, 2   several together
If another statement depends on it, that is shown, and nothing is dropped."),
    page(&["review"], "  .review last                             for the last query, the weightiest first
  .review 3 select sum(total) from Orders  only three
  .review                                  all that are open
To settle a conflict, enter the statements of one option. .undo takes them back,
and .save keeps them."),
    page(&["undo"], "It goes back as far as the start of the session, and takes back a .reset too."),
    page(&["read", "import"], "Reading a file again replaces what it gave."),
    page(&["show"], "Each topic has its help, as in .help hull or .help show rules."),
];

const DATA: &str = r#"relation Parent(name, child).
relation Staff(id: number, name: text, hired: date) from "staff.csv".
relation Sale from "sales.txt" with (delimiter = ";", null = ["?"]).
relation Client from "crm.csv", "web/*.xlsx" with (file = "source").
Parent("Steve", "Donald").       a fact; text is in double quotes
trusted Parent.                  no repair changes it
derived Ancestor.                its rows are conclusions, not changes"#;

const RULES: &str = r#"key Staff(id).
fd Address: zip -> city, state.
mvd Shop: chain ->> location.
jd Shop: [chain, location], [chain, beverage].
foreign key Orders(customer) -> Customer(id).
Staff(team: t, salary: s), Budget(t, b), s > b -> false.
Sale(item: i, price: p) -> Price(i, p).
constraint sorted: Item(i) -> Food(i) | Drink(i)."#;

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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Source;
    use crate::syntax::parse_program;

    #[test]
    fn the_examples_of_statements_parse() {
        for page in STATEMENTS {
            let (examples, _) = page.text.split_once("\n\n").unwrap();
            let (statements, problems) = parse_program(&Source::new("<help>", examples, ""));
            assert!(problems.is_empty(), "{problems:?}");
            assert_eq!(statements.len(), examples.lines().count());
        }
    }
}
