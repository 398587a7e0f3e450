//! Any sequence of REPL entries gives what a fresh run gives on the resulting program, and so does its `.save`.

use certalog::Session;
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
/// The first two rank the same relation, so each replaces the other.
const PREFERENCES: [&str; 3] = [
    "prefer Visit by id in (null), id desc.",
    "prefer Visit by id in (null), id asc.",
    "prefer staff over Visit.",
];
const VIEWS: [&str; 2] = ["view Seen(x) :- staff(x).", "view Seen(x) :- staff(y), x = y + 10."];
const POLICIES: [&str; 4] = ["trusted staff.", "sound staff.", "complete staff.", "complete Visit."];
const DATA_FILE: &str = r#"relation Visit from "v.csv"."#;
const SEMANTICS: [&str; 3] = ["majority", "subset", "symmetric"];
const DECLARATIONS: [&str; 3] =
    ["relation Staff(id).", "relation Visit(day: date, ...).", "relation Visit(id: text, ...)."];
const QUESTIONS: &str = ".possible on\n?- staff(x).\n?- Visit(i, d).\n.repairs count\n";
const TOTALS: &str = if cfg!(feature = "sql") { "select count(*) from Visit, staff;\n" } else { "" };

/// A row of `Visit`, or of `staff` if it has no day.
#[derive(Clone, Copy, PartialEq)]
struct Row(u8, Option<u8>);

/// What has been said and not taken back.
#[derive(Clone, Default, PartialEq)]
struct Model {
    filed: Vec<Row>,
    typed: Vec<Row>,
    /// Each with whether it is the one that has a name.
    constraints: Vec<(bool, &'static str)>,
    preferences: Vec<&'static str>,
    semantics: Option<&'static str>,
    /// The semantics that a statement names. A command may have chosen another since.
    stated_semantics: Option<&'static str>,
    declarations: Vec<&'static str>,
    views: Vec<&'static str>,
    policies: Vec<&'static str>,
    /// The facts of a relation that nothing depends on.
    extras: Vec<u8>,
}

/// A model, and those that `.undo` goes back to.
struct Timeline {
    /// The first entry, and the model that it makes.
    start: (&'static str, Model),
    now: Model,
    /// Each with the number of entries that lead from it to the next.
    earlier: Vec<(Model, usize)>,
}

/// Adds an item unless it is there, as loading a statement does.
fn add<T: PartialEq>(items: &mut Vec<T>, item: T) {
    if !items.contains(&item) {
        items.push(item);
    }
}

fn constraint_text((is_named, text): (bool, &str)) -> String {
    format!("{}{text}", if is_named { "constraint named: " } else { "" })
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
        Some(match rng.u8(..20) {
            0..3 => {
                let row = Row(rng.u8(1..4), rng.bool().then(|| rng.u8(1..3)));
                add(&mut self.typed, row);
                self.fact(row, name) + "."
            }
            3..6 => {
                let row = rng.choice([&self.filed[..], &self.typed].concat())?;
                self.filed.retain(|other| *other != row);
                self.typed.retain(|other| *other != row);
                format!("{} {}", rng.choice([".retract", ".drop"])?, self.fact(row, name))
            }
            6..10 => self.change_constraints(rng, if has_text { 2 } else { 4 })?,
            10 | 11 => self.change_preferences(rng)?,
            12 | 13 => self.change_semantics(rng)?,
            14 | 15 => self.change_declarations(rng)?,
            _ => self.change_others(rng)?,
        })
    }

    /// Only the first `usable` constraints fit the types.
    fn change_constraints(&mut self, rng: &mut Rng, usable: usize) -> Option<String> {
        if rng.u8(..3) == 0 {
            let at = rng.choice(0..self.constraints.len())?;
            let (is_named, _) = self.constraints.remove(at);
            return Some(if is_named { ".drop named".into() } else { format!(".drop {}", at + 1) });
        }
        let constraint = (rng.bool(), CONSTRAINTS[rng.usize(..usable)]);
        match self.constraints.iter_mut().find(|(is_named, _)| *is_named && constraint.0) {
            Some(named) => *named = constraint,
            None => add(&mut self.constraints, constraint),
        }
        Some(constraint_text(constraint))
    }

    fn change_preferences(&mut self, rng: &mut Rng) -> Option<String> {
        let preference = rng.choice(PREFERENCES)?;
        let is_rival = |other: &&str| other.contains(" by ") == preference.contains(" by ");
        match self.preferences.iter().position(is_rival) {
            Some(at) if rng.bool() => {
                let dropped = self.preferences.remove(at);
                let number = (self.constraints.len() + at + 1).to_string();
                return Some(format!(".drop {}", rng.choice([dropped, &number])?));
            }
            Some(at) => self.preferences[at] = preference,
            None => self.preferences.push(preference),
        }
        Some(preference.into())
    }

    fn change_semantics(&mut self, rng: &mut Rng) -> Option<String> {
        let name = rng.choice(SEMANTICS)?;
        Some(match rng.u8(..3) {
            0 if self.semantics.is_some() => {
                self.semantics = None;
                self.stated_semantics = None;
                ".drop semantics".into()
            }
            1 if self.semantics.unwrap_or("symmetric") != name => {
                self.semantics = Some(name);
                format!(".semantics {name}")
            }
            _ => {
                self.semantics = Some(name);
                self.stated_semantics = Some(name);
                format!("semantics {name}.")
            }
        })
    }

    fn change_declarations(&mut self, rng: &mut Rng) -> Option<String> {
        let is_numeric = self.typed.iter().any(|row| row.1.is_some())
            || self.constraints.iter().any(|(_, constraint)| CONSTRAINTS[2..].contains(constraint));
        let declaration = DECLARATIONS[rng.usize(..if is_numeric { 2 } else { 3 })];
        if declaration == DECLARATIONS[1] && self.declarations.contains(&declaration) && rng.bool() {
            self.declarations.retain(|other| *other != declaration);
            return Some(format!(".drop {declaration}"));
        }
        add(&mut self.declarations, declaration);
        Some(declaration.into())
    }

    /// Changes a view, a policy or the relation `Extra`.
    fn change_others(&mut self, rng: &mut Rng) -> Option<String> {
        Some(match rng.u8(..8) {
            0 if !self.views.is_empty() => {
                self.views.clear();
                rng.choice([".drop Seen", ".drop view Seen"])?.into()
            }
            1 if !self.views.is_empty() => format!(".drop {}", self.views.remove(0)),
            0..4 => {
                let rule = rng.choice(VIEWS)?;
                add(&mut self.views, rule);
                rule.into()
            }
            4 if !self.policies.is_empty() => format!(".drop {}", self.policies.remove(0)),
            4 => {
                self.policies.extend(&POLICIES[2..]);
                "complete staff, Visit.".into()
            }
            5 => {
                let policy = rng.choice(POLICIES)?;
                add(&mut self.policies, policy);
                policy.into()
            }
            6 if !self.extras.is_empty() => {
                self.extras.clear();
                ".drop Extra".into()
            }
            _ => {
                let value = rng.u8(..3);
                add(&mut self.extras, value);
                format!("Extra({value}).")
            }
        })
    }

    fn program(&self, start: &str) -> String {
        let stated = [&self.declarations, &self.preferences, &self.views, &self.policies];
        let mut lines: Vec<String> = stated.into_iter().flatten().map(ToString::to_string).collect();
        lines.extend(self.constraints.iter().copied().map(constraint_text));
        lines.extend(self.semantics.map(|name| format!("semantics {name}.")));
        lines.extend(self.typed.iter().map(|&row| self.fact(row, "staff") + "."));
        lines.extend(self.extras.iter().map(|value| format!("Extra({value}).")));
        format!("{start}\n{}", list(lines, "\n"))
    }

    fn questions(&self) -> String {
        let seen = if self.views.is_empty() { "" } else { "?- Seen(x).\n" };
        let extras = if self.extras.is_empty() { "" } else { "?- Extra(x).\n" };
        format!("{QUESTIONS}{TOTALS}{seen}{extras}")
    }
}

impl Timeline {
    /// Goes on by a random entry or two, and gives them.
    fn step(&mut self, rng: &mut Rng) -> Option<String> {
        let before = self.now.clone();
        let (start, first_model) = &self.start;
        let entry = match rng.u8(..20) {
            0..4 => {
                let (model, entries) = self.earlier.pop()?;
                self.now = model;
                return Some(".undo\n".repeat(entries));
            }
            4 if rng.bool() => return Some(".reset\n.undo".into()),
            4 => {
                self.now = first_model.clone();
                self.earlier.push((before, 2));
                return Some(format!(".reset\n{start}"));
            }
            5 if start.contains(DATA_FILE) => {
                self.now.filed.clone_from(&first_model.filed);
                rng.choice([DATA_FILE, ".import v.csv Visit"])?.into()
            }
            _ => self.now.change(rng)?,
        };
        if self.now != before {
            self.earlier.push((before, 1));
        }
        Some(entry)
    }
}

#[test]
fn any_entries_give_what_a_fresh_run_gives() {
    for seed in 0..scaled(100) as u64 {
        let mut rng = Rng::with_seed(seed);
        let mut model = Model::default();
        let start = if rng.bool() {
            r#"staff(9). relation Visit from "v.csv"."#
        } else {
            r#"staff(9). Visit(id: null, day: "2024-12-31")."#
        };
        if start.contains(DATA_FILE) {
            model.filed = (0..rng.usize(..6)).map(|_| Row(rng.u8(1..4), Some(rng.u8(1..3)))).collect();
        }
        let folder = Folder::with_program("").with("v.csv", file(&model.filed));
        let mut timeline = Timeline { start: (start, model.clone()), now: model, earlier: Vec::new() };
        let mut script = format!("{start}\n");
        for _ in 0..rng.usize(1..40) {
            // Questions on the way leave work behind that a change must forget.
            let asides = ["", "", ".output aside\n?- Visit(i, d), staff(x).\n.output\n"];
            script += &format!("{}\n{}", timeline.step(&mut rng).unwrap_or_default(), asides[rng.usize(..3)]);
        }
        let model = timeline.now;
        let ask = |folder: &Folder, inputs: &str, script: &str| {
            let outcome = folder
                .feed(&format!("repl {inputs} --format json"), &format!("{script}{}", model.questions()));
            assert_eq!(outcome.status, 0, "{script}{outcome:?}");
            outcome.out
        };
        let fresh = Folder::with_program(model.program(start)).with("v.csv", file(&model.filed));
        let expected = ask(&fresh, "main.cqa", "");
        assert_eq!(ask(&folder, "", &format!("{script}.save saved.cqa\n")), expected, "{script}");
        let saved = folder.read("saved.cqa");
        assert_eq!(ask(&folder, "saved.cqa", ""), expected, "{script}\n{saved}");
        assert_eq!(saved.contains("Seen"), !model.views.is_empty(), "{script}\n{saved}");
        assert_eq!(saved.contains("Extra"), !model.extras.is_empty(), "{script}\n{saved}");
    }
}

/// What two program files are drawn from. The last statement is wrong.
const IN_FILES: [&str; 10] = [
    "R(1, 1).",
    "R(1, 2).",
    "R(2, 2).",
    "key R(a).",
    "constraint named: key R(b).",
    "prefer R by b desc.",
    "view V(a) :- R(a, 2).",
    "view V(b) :- R(_, b).",
    "semantics majority.",
    "key Unknown(a).",
];

#[test]
fn files_that_are_edited_and_read_again_give_what_their_last_versions_give() {
    const START: &str = "relation R(a: number, b: number). view V(a) :- R(a, 0).";
    let answers = |session: &Session| {
        let rows = ["R(a, b)", "V(x)"].map(|query| format!("{:?}", session.query(query).unwrap()));
        (rows, session.count_repairs().unwrap(), session.check().unwrap().len())
    };
    for seed in 0..scaled(40) as u64 {
        let mut rng = Rng::with_seed(seed);
        let folder = Folder::with_program("");
        let read = |session: &mut Session, file: usize, text: &str| {
            let path = folder.path().join(format!("{file}.cqa"));
            std::fs::write(&path, text).unwrap();
            session.load_file(path)
        };
        let mut session = Session::new();
        session.load(START).unwrap();
        let mut versions = [String::new(), String::new()];
        for _ in 0..12 {
            let file = rng.usize(..2);
            let text = list((0..rng.usize(..6)).map(|_| IN_FILES[rng.usize(..IN_FILES.len())]), "\n");
            let before = answers(&session);
            if read(&mut session, file, &text).is_err() {
                let is_twice = |statement: &str| text.matches(statement).count() > 1;
                assert!(text.contains("Unknown") || is_twice("named") || is_twice("prefer"), "{text}");
            } else if answers(&session) != before && rng.u8(..3) == 0 {
                assert!(session.undo().unwrap());
            } else {
                versions[file] = text;
            }
            let mut fresh = Session::new();
            fresh.load(START).unwrap();
            for (file, text) in versions.iter().enumerate() {
                read(&mut fresh, file, text).unwrap();
            }
            assert_eq!(answers(&session), answers(&fresh), "seed {seed}: {versions:?}");
        }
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
    let mut session = Session::new();
    session.load_file(folder.path().join("d.csv")).unwrap();
    assert!(session.retract("d(1)").unwrap());
    let _folder = folder.with("d.csv", "a\n2\n1\n");
    assert!(session.load("relation d(a: text).").unwrap_err().to_string().contains("may have changed"));
    assert_eq!(format!("{:?}", session.query("d(a)").unwrap()), r#"[[Number("2")]]"#);
}
