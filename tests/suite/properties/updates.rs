//! `update` and `delete` against their definition: each statement is tried on each row, one at a time.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Value as Json, json};

use crate::naive::list;
use crate::run::Folder;
use crate::trials::{Trial, assert_more_than, for_trials, with_context};

/// The columns of the file, and then one that an update may add.
const COLUMNS: [&str; 4] = ["a", "b", "c", "d"];
const LOADED: usize = 3;

type Cell = Option<i64>;
type Row = Vec<Cell>;

enum Term {
    Column(usize),
    Constant(Cell),
    Sum(Box<Term>, Box<Term>),
    Coalesce(Box<Term>, Box<Term>),
}

enum Condition {
    Equal(Term, Term),
    Less(Term, Term),
    In(Term, Vec<Cell>),
    IsNull(Term),
    Not(Box<Condition>),
    And(Box<Condition>, Box<Condition>),
    Or(Box<Condition>, Box<Condition>),
}

/// Without assignments it is a `delete`.
struct Statement {
    assignments: Vec<(usize, Term)>,
    condition: Option<Condition>,
}

fn random_cell(rng: &mut Rng) -> Cell {
    (rng.u8(..6) > 0).then(|| rng.i64(0..4))
}

fn written(cell: &Cell) -> String {
    cell.map_or("null".into(), |number| number.to_string())
}

impl Term {
    fn random(rng: &mut Rng, width: usize, depth: u8) -> Term {
        let part = |rng: &mut Rng| Box::new(Term::random(rng, width, depth - 1));
        match rng.u8(..if depth == 0 { 4 } else { 6 }) {
            0 => Term::Constant(random_cell(rng)),
            1..4 => Term::Column(rng.usize(..width)),
            4 => Term::Sum(part(rng), part(rng)),
            _ => Term::Coalesce(part(rng), part(rng)),
        }
    }

    fn value(&self, row: &Row) -> Cell {
        match self {
            Term::Column(column) => row[*column],
            Term::Constant(cell) => *cell,
            Term::Sum(a, b) => Some(a.value(row)? + b.value(row)?),
            Term::Coalesce(a, b) => a.value(row).or(b.value(row)),
        }
    }

    fn text(&self) -> String {
        match self {
            Term::Column(column) => COLUMNS[*column].into(),
            Term::Constant(cell) => written(cell),
            Term::Sum(a, b) => format!("({} + {})", a.text(), b.text()),
            Term::Coalesce(a, b) => format!("coalesce({}, {})", a.text(), b.text()),
        }
    }
}

impl Condition {
    fn random(rng: &mut Rng, width: usize, depth: u8) -> Condition {
        let term = |rng: &mut Rng| Term::random(rng, width, 1);
        let part = |rng: &mut Rng| Box::new(Condition::random(rng, width, depth - 1));
        match rng.u8(..if depth == 0 { 7 } else { 14 }) {
            0..3 => Condition::Equal(term(rng), Term::Constant(random_cell(rng))),
            3 => Condition::Equal(term(rng), term(rng)),
            4 => Condition::In(term(rng), (0..rng.u8(1..4)).map(|_| random_cell(rng)).collect()),
            5 => Condition::Less(term(rng), term(rng)),
            6 => Condition::IsNull(term(rng)),
            7 => Condition::Not(part(rng)),
            8..12 => Condition::And(part(rng), part(rng)),
            _ => Condition::Or(part(rng), part(rng)),
        }
    }

    /// `None` is unknown.
    fn truth(&self, row: &Row) -> Option<bool> {
        let any = |parts: Vec<Option<bool>>| {
            if parts.contains(&Some(true)) { Some(true) } else { (!parts.contains(&None)).then_some(false) }
        };
        let not = |truth: Option<bool>| truth.map(|truth| !truth);
        match self {
            Condition::Equal(a, b) => Some(a.value(row)? == b.value(row)?),
            Condition::Less(a, b) => Some(a.value(row)? < b.value(row)?),
            Condition::In(term, cells) => {
                any(cells.iter().map(|cell| Some(term.value(row)? == (*cell)?)).collect())
            }
            Condition::IsNull(term) => Some(term.value(row).is_none()),
            Condition::Not(part) => not(part.truth(row)),
            Condition::And(a, b) => not(any(vec![not(a.truth(row)), not(b.truth(row))])),
            Condition::Or(a, b) => any(vec![a.truth(row), b.truth(row)]),
        }
    }

    fn text(&self) -> String {
        match self {
            Condition::Equal(a, b) => format!("{} = {}", a.text(), b.text()),
            Condition::Less(a, b) => format!("{} < {}", a.text(), b.text()),
            Condition::In(term, cells) => {
                format!("({}) in ({})", term.text(), list(cells.iter().map(written), ", "))
            }
            Condition::IsNull(term) => format!("{} is null", term.text()),
            Condition::Not(part) => format!("not ({})", part.text()),
            Condition::And(a, b) => format!("({} and {})", a.text(), b.text()),
            Condition::Or(a, b) => format!("({} or {})", a.text(), b.text()),
        }
    }
}

impl Statement {
    fn text(&self) -> String {
        let condition = self.condition.as_ref().map_or(String::new(), |own| format!(" where {}", own.text()));
        let assignment = |(column, term): &(usize, Term)| format!("{} = {}", COLUMNS[*column], term.text());
        match &self.assignments[..] {
            [] => format!("delete T{condition}."),
            all => format!("update T set {}{condition}.", list(all.iter().map(assignment), ", ")),
        }
    }

    fn matches(&self, row: &Row) -> bool {
        self.condition.as_ref().is_none_or(|condition| condition.truth(row) == Some(true))
    }
}

/// Some statements in a random order, and how many columns they leave.
fn random_statements(rng: &mut Rng) -> (Vec<Statement>, usize) {
    let mut statements = Vec::new();
    let mut width = LOADED;
    for _ in 0..rng.u8(..3) {
        let column = rng.usize(..COLUMNS.len());
        width = width.max(column + 1);
        statements
            .push(Statement { assignments: vec![(column, Term::random(rng, LOADED, 2))], condition: None });
    }
    for _ in 0..rng.u8(1..5) {
        let assignments =
            (0..rng.u8(..3)).map(|_| (rng.usize(..width), Term::random(rng, width, 1))).collect();
        statements.push(Statement { assignments, condition: Some(Condition::random(rng, width, 2)) });
    }
    rng.shuffle(&mut statements);
    (statements, width)
}

/// A row after the statements of one stage, or `None` if a cell gets two values.
fn after_stage(row: &Row, statements: &[Statement], has_where: bool) -> Option<Row> {
    let mut given = BTreeMap::new();
    for statement in statements.iter().filter(|own| own.condition.is_some() == has_where && own.matches(row))
    {
        for (column, term) in &statement.assignments {
            if *given.entry(*column).or_insert(term.value(row)) != term.value(row) {
                return None;
            }
        }
    }
    Some((0..row.len()).map(|column| given.get(&column).copied().unwrap_or(row[column])).collect())
}

/// What the definition makes of some rows.
struct Expected {
    /// A row that is deleted is `None`.
    rows: Vec<Option<Row>>,
    unmatched_statements: usize,
}

impl Expected {
    fn of(rows: &[Row], statements: &[Statement]) -> Option<Expected> {
        let between: Vec<Row> =
            rows.iter().map(|row| after_stage(row, statements, false)).collect::<Option<_>>()?;
        let mut after = Vec::new();
        for row in &between {
            let is_deleted = statements.iter().any(|own| own.assignments.is_empty() && own.matches(row));
            after.push(Some(after_stage(row, statements, true)?).filter(|_| !is_deleted));
        }
        let unmatched = statements.iter().filter(|own| !between.iter().any(|row| own.matches(row)));
        Some(Expected { rows: after, unmatched_statements: unmatched.count() })
    }

    /// The distinct values of some columns, in the form of an answer.
    fn answer(&self, columns: &[usize]) -> Vec<String> {
        let projected = |row: &Row| json!(columns.iter().map(|&at| row[at]).collect::<Row>()).to_string();
        let mut rows: Vec<String> = self.rows.iter().flatten().map(projected).collect();
        rows.sort();
        rows.dedup();
        rows
    }
}

fn line(row: &[Cell]) -> String {
    list(row.iter().map(|cell| cell.map_or(String::new(), |number| number.to_string())), ",") + "\n"
}

fn answered(output: &str) -> Vec<String> {
    let answer: Json = serde_json::from_str(output).unwrap();
    let mut rows: Vec<String> = answer["rows"].as_array().unwrap().iter().map(Json::to_string).collect();
    rows.sort();
    rows
}

/// The rows after the changes that a folder lists. `sources` has the place of each.
fn replayed(rows: &[Row], sources: &[String], changes: &str) -> Vec<Option<Row>> {
    let mut rows: Vec<Option<Row>> = rows.iter().cloned().map(Some).collect();
    for record in csv::Reader::from_reader(changes.as_bytes()).records() {
        let record = record.unwrap();
        assert!(record[12].starts_with("main.cqa:"), "{record:?}");
        let row = &mut rows[sources.iter().position(|source| source == &record[2]).unwrap()];
        if &record[0] == "delete" {
            *row = None;
            continue;
        }
        let cell = &mut row.as_mut().unwrap()[COLUMNS.iter().position(|name| *name == &record[4]).unwrap()];
        assert_eq!((&record[0], record[5].parse().ok()), ("update", *cell));
        assert_ne!(record[5], record[6]);
        *cell = record[6].parse().ok();
    }
    rows
}

/// Checks one random program, and returns whether no cell gets two values.
pub(super) fn check_updates(trial: &Trial) -> bool {
    let mut rng = Rng::with_seed(trial.seed);
    let (statements, width) = random_statements(&mut rng);
    let mut rows: Vec<Row> = (0..8).map(|_| (0..LOADED).map(|_| random_cell(&mut rng)).collect()).collect();
    // A line of empty cells is no row, and the first row gives each column its type.
    rows.retain(|row| row.iter().any(Option::is_some));
    rows.insert(0, vec![Some(1); LOADED]);
    let in_file = rows.len() - usize::from(rng.u8(..3) == 0);
    let file = format!("a,b,c\n{}", list(rows[..in_file].iter().map(|row| line(row)), ""));
    let facts =
        list(rows[in_file..].iter().map(|row| format!("T({}).", list(row.iter().map(written), ", "))), "");
    let program =
        format!("relation T from \"t.csv\". {facts}\n{}", list(statements.iter().map(Statement::text), "\n"));
    let folder = Folder::with_program(&program).with("t.csv", &file);
    for row in &mut rows {
        row.resize(width, None);
    }

    let surely_asked = rng.usize(..width);
    let asked: Vec<usize> = (0..width).filter(|&column| column == surely_asked || rng.bool()).collect();
    let query = |columns: &[usize]| {
        let arguments = list(columns.iter().map(|&at| format!("{0}: {0}", COLUMNS[at])), ", ");
        format!("--format json --stats -q 'T({arguments})'")
    };
    let all = Vec::from_iter(0..width);
    with_context(
        || format!("{program}\n{file}"),
        || {
            let Some(expected) = Expected::of(&rows, &statements) else {
                folder.run(&format!("query main.cqa {}", query(&all))).refuses(2, "two values");
                return false;
            };
            trial.each_run(|run| {
                for columns in [&asked, &all] {
                    let outcome =
                        folder.tuned(&run.entries, &format!("query main.cqa {}", query(columns)), "");
                    run.record_reached(&outcome.err);
                    assert_eq!(answered(&outcome.ends(0)), expected.answer(columns));
                }
            });

            let repaired = folder.run("repair main.cqa --out out");
            assert_eq!(repaired.err.matches("matches no row").count(), expected.unmatched_statements);
            repaired.ends(0);
            let lines = list(expected.rows.iter().flatten().map(|row| line(row)), "");
            assert_eq!(folder.read("out/T.csv"), format!("{}\n{lines}", list(&COLUMNS[..width], ",")));
            let source =
                |row: usize| if row < in_file { format!("t.csv:{}", row + 2) } else { "main.cqa:1".into() };
            let sources = Vec::from_iter((0..rows.len()).map(source));
            assert_eq!(replayed(&rows, &sources, &folder.read("out/changes.csv")), expected.rows);
            folder.run("is-repair main.cqa --candidate out").ends(0);

            folder.feed("repl main.cqa", ".save saved.cqa").ends(0);
            let restored = folder.run(&format!("query saved.cqa {}", query(&all)));
            assert_eq!(answered(&restored.ends(0)), expected.answer(&all));
            true
        },
    )
}

#[test]
fn updates_do_what_their_definition_says() {
    let mut without_clash = 0;
    for_trials(120, |trial| without_clash += usize::from(check_updates(trial)));
    assert_more_than(50, without_clash, "programs give no cell two values");
}
