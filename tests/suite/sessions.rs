//! Any sequence of REPL entries gives what a fresh run gives on the resulting program, and so does its `.save`.

use fastrand::Rng;

use crate::naive::list;
use crate::run::Folder;
use crate::trials::scaled;

const CONSTRAINTS: [&str; 4] = [
    "key Visit(id).",
    "fd Visit: day -> id.",
    "staff(x), Visit(id: x) -> false.",
    "Visit(id: 2) -> staff(3).",
];
const PREFERENCES: [&str; 2] = ["prefer Visit by id in (null), id desc.", "prefer staff over Visit."];
const SEMANTICS: [&str; 3] = ["majority", "subset", "symmetric"];
const DECLARATIONS: [&str; 3] =
    ["relation Staff(id).", "relation Visit(day: date, ...).", "relation Visit(id: text, ...)."];
const QUESTIONS: &str = ".possible on\n?- staff(x).\n?- Visit(i, d).\n.repairs count\n";
const TOTALS: &str = if cfg!(feature = "sql") { "select count(*) from Visit, staff;\n" } else { "" };

/// A row of `Visit`, or of `staff` if it has no day.
#[derive(Clone, Copy, PartialEq)]
struct Row(u8, Option<u8>);

/// What has been said and not taken back.
#[derive(Default)]
struct Model {
    filed: Vec<Row>,
    typed: Vec<Row>,
    constraints: Vec<&'static str>,
    preferences: Vec<&'static str>,
    semantics: Option<&'static str>,
    declarations: Vec<&'static str>,
}

fn file(rows: &[Row]) -> String {
    // The last row stays, so that the types do too.
    let days = rows.iter().map(|&Row(id, day)| format!("{id},2024-03-0{}\n", day.unwrap()));
    format!("id,day\n{}9,2024-12-31\n", list(days, ""))
}

impl Model {
    fn fact(&self, Row(id, day): Row, name: &str) -> String {
        let id = if day.is_some() && self.declarations.contains(&DECLARATIONS[2]) {
            format!("\"{id}\"")
        } else {
            id.to_string()
        };
        day.map_or(format!("{name}({id})"), |day| format!("Visit({id}, \"2024-03-0{day}\")"))
    }

    /// Makes a random change that is allowed, and gives its entry.
    fn change(&mut self, rng: &mut Rng) -> Option<String> {
        let has_text = self.declarations.contains(&DECLARATIONS[2]);
        let name = if self.declarations.contains(&DECLARATIONS[0]) && rng.bool() { "STAFF" } else { "staff" };
        Some(match rng.u8(..13) {
            0..3 => {
                let row = *self.typed.push_mut(Row(rng.u8(1..4), rng.bool().then(|| rng.u8(1..3))));
                self.fact(row, name) + "."
            }
            3..6 => {
                let row = rng.choice([&self.filed[..], &self.typed].concat())?;
                self.filed.retain(|other| *other != row);
                self.typed.retain(|other| *other != row);
                format!(".retract {}", self.fact(row, name))
            }
            6 => {
                let constraint = CONSTRAINTS[rng.usize(..if has_text { 2 } else { 4 })];
                self.constraints.push_mut(constraint).to_string()
            }
            7 => {
                let at = rng.choice(0..self.constraints.len())?;
                self.constraints.remove(at);
                format!(".drop {}", at + 1)
            }
            8 | 9 => {
                let preference = rng.choice(PREFERENCES)?;
                match self.preferences.iter().position(|other| *other == preference) {
                    Some(at) => {
                        self.preferences.remove(at);
                        format!(".drop {}", self.constraints.len() + at + 1)
                    }
                    None => self.preferences.push_mut(preference).to_string(),
                }
            }
            10 => match self.semantics.insert(rng.choice(SEMANTICS)?) {
                name if rng.bool() => format!(".semantics {name}"),
                name => format!("semantics {name}."),
            },
            _ => {
                let is_numeric = self.typed.iter().any(|row| row.1.is_some())
                    || self.constraints.iter().any(|constraint| CONSTRAINTS[2..].contains(constraint));
                let declaration = DECLARATIONS[rng.usize(..if is_numeric { 2 } else { 3 })];
                (!self.declarations.contains(&declaration))
                    .then(|| self.declarations.push_mut(declaration))?
                    .to_string()
            }
        })
    }

    fn program(&self, start: &str) -> String {
        let facts = self.typed.iter().map(|&row| self.fact(row, "staff") + ".");
        let statements = self.declarations.iter().chain(&self.constraints).chain(&self.preferences);
        let semantics = self.semantics.map(|name| format!("semantics {name}."));
        let statements = statements.map(ToString::to_string).chain(semantics);
        format!("{start}\n{}", list(statements.chain(facts), "\n"))
    }
}

#[test]
fn any_entries_give_what_a_fresh_run_gives() {
    for seed in 0..scaled(60) as u64 {
        let mut rng = Rng::with_seed(seed);
        let mut model = Model::default();
        let start = if rng.bool() {
            r#"staff(9). relation Visit from "v.csv"."#
        } else {
            r#"staff(9). Visit(id: null, day: "2024-12-31")."#
        };
        if start.contains("from") {
            model.filed = (0..rng.usize(..6)).map(|_| Row(rng.u8(1..4), Some(rng.u8(1..3)))).collect();
        }
        let folder = Folder::with_program("").with("v.csv", file(&model.filed));
        let mut script = format!("{start}\n");
        for _ in 0..rng.usize(1..16) {
            // Questions on the way leave work behind that a change must forget.
            let asides = ["", "", ".output aside\n?- Visit(i, d), staff(x).\n.output\n"];
            script += &format!("{}\n{}", model.change(&mut rng).unwrap_or_default(), asides[rng.usize(..3)]);
        }
        let ask = |folder: &Folder, inputs: &str, script: &str| {
            let outcome =
                folder.feed(&format!("repl {inputs} --format json"), &format!("{script}{QUESTIONS}{TOTALS}"));
            assert_eq!(outcome.status, 0, "{script}{outcome:?}");
            outcome.out
        };
        let fresh = Folder::with_program(model.program(start)).with("v.csv", file(&model.filed));
        let expected = ask(&fresh, "main.cqa", "");
        assert_eq!(ask(&folder, "", &format!("{script}.save saved.cqa\n")), expected, "{script}");
        assert_eq!(ask(&folder, "saved.cqa", ""), expected, "{script}\n{}", folder.read("saved.cqa"));
    }
}

#[test]
fn a_retracted_fact_stays_out_and_leaves_no_type() {
    let last = |script: &str| {
        let folder = Folder::with_program("").with("d.csv", "on\n05.03.2024\n25.03.2024\n");
        folder.feed("repl --format csv", script).ends(0)
    };
    assert_eq!(last("staff(1). staff(2).\n.retract staff(1)\nrelation Staff(id).\n?- Staff(x)."), "x\n2\n");
    assert_eq!(last("R(1).\n.retract R(1)\nR(\"a\").\n?- R(x)."), "x\na\n");
    let dated = ".import d.csv\n.retract d(\"05.03.2024\")\nrelation d(on: date).\n?- d(x).";
    assert_eq!(last(dated), "x\n2024-03-25\n");
    let later = "relation d(on). d(\"05.03.2024\").\n.retract d(\"05.03.2024\")\n.import d.csv\n?- d(x).";
    assert_eq!(last(later), "x\n05.03.2024\n25.03.2024\n");
}

#[test]
fn retractions_are_not_carried_to_a_file_that_has_changed() {
    let folder = Folder::with_program("").with("d.csv", "a\n1\n2\n");
    let mut session = certalog::Session::new();
    session.load_file(folder.path().join("d.csv")).unwrap();
    assert!(session.retract("d(1)").unwrap());
    let _folder = folder.with("d.csv", "a\n2\n1\n");
    assert!(session.load("relation d(a: text).").unwrap_err().to_string().contains("may have changed"));
    assert_eq!(format!("{:?}", session.query("d(a)").unwrap()), r#"[[Number("2")]]"#);
}
