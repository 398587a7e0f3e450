//! The updates that `suggest` prints: each step finds its dirt and leaves what only looks like it, and the program
//! always runs.

use certalog::Session;
use fastrand::Rng;
use serde_json::Value;

use crate::run::Folder;
use crate::trials::scaled;

type Row = Vec<String>;

/// A CSV file whose first column numbers the rows.
fn csv(header: &[&str], rows: &[Row]) -> String {
    let line = |first: String, cells: Vec<&str>| {
        let quoted = cells.iter().map(|cell| match *cell {
            "" => ",".into(),
            cell => format!(",\"{}\"", cell.replace('"', "\"\"")),
        });
        format!("{first}{}\n", String::from_iter(quoted))
    };
    let lines =
        rows.iter().enumerate().map(|(n, row)| line(n.to_string(), row.iter().map(|cell| &**cell).collect()));
    line("n".into(), header.to_vec()) + &String::from_iter(lines)
}

fn updates(folder: &Folder, inputs: &str) -> Vec<Value> {
    let json: Value =
        serde_json::from_str(&folder.run(&format!("suggest {inputs} --format json")).ends(0)).unwrap();
    assert!(!json["remarks"].to_string().contains("would not load"), "{json}");
    json["updates"].as_array().unwrap().clone()
}

fn statements(updates: &[Value]) -> String {
    let all = updates.iter().flat_map(|update| update["statements"].as_array().unwrap());
    all.map(|statement| format!("{}\n", statement.as_str().unwrap())).collect()
}

/// The rows that `repair --out` writes under some statements, without their numbers, and its notes.
fn written(folder: &Folder, file: &str, statements: &str) -> (Vec<Row>, String) {
    std::fs::write(folder.path().join("run.cqa"), format!("relation t from \"{file}\".\n{statements}"))
        .unwrap();
    let outcome = folder.run("repair run.cqa --out out --force");
    assert_eq!(outcome.status, 0, "{outcome:?}\n{statements}");
    let text = folder.read("out/t.csv");
    let records = csv::Reader::from_reader(text.as_bytes()).into_records();
    (records.map(|record| record.unwrap().iter().skip(1).map(String::from).collect()).collect(), outcome.err)
}

/// The rows of a table under the updates that are suggested for it.
fn tidied(header: &[&str], rows: &[Row]) -> Vec<Row> {
    let folder = Folder::with_program("").with("t.csv", csv(header, rows));
    let found = updates(&folder, "t.csv");
    let (after, notes) = written(&folder, "t.csv", &statements(&found));
    assert!(!notes.contains("matches no row") && !notes.contains("a cast"), "{notes}");
    after
}

/// Each of some rows, so many times. Their cells are separated by `|`.
fn rows(counted: &[(&str, usize)]) -> Vec<Row> {
    counted.iter().flat_map(|&(row, times)| vec![row.split('|').map(String::from).collect(); times]).collect()
}

/// Checks that the `usual` rows stay, and that each of some more rows becomes what it is paired with.
#[track_caller]
fn check(usual: &[(&str, usize)], odd: &[(&str, &str)]) {
    let with =
        |last: Vec<&str>| [rows(usual), rows(&Vec::from_iter(last.into_iter().map(|row| (row, 1))))].concat();
    let given = with(odd.iter().map(|pair| pair.0).collect());
    let after = tidied(&["a", "b", "c"][..given[0].len()], &given);
    let expected = with(odd.iter().map(|pair| pair.1).collect());
    let wrong = Vec::from_iter(after.iter().zip(&expected).filter(|(after, expected)| after != expected));
    assert!(wrong.is_empty() && after.len() == expected.len(), "{wrong:?}");
}

#[track_caller]
fn check_untouched(counted: &[(&str, usize)]) {
    let given = rows(counted);
    let folder = Folder::with_program("").with("t.csv", csv(&["a", "b", "c"][..given[0].len()], &given));
    assert_eq!(statements(&updates(&folder, "t.csv")), "");
}

#[test]
fn markers_become_null_where_they_can_mean_nothing_else() {
    check(&[("red", 5), ("NA", 3), ("None", 2), ("-", 1)], &[("N/A", ""), ("?", ""), ("NULL", "")]);
    check(&[("12", 5), ("7.5", 5)], &[("-", ""), ("NA", ""), ("unknown", "")]);
    check(&[("12", 5), ("0.50", 5)], &[("NA", "")]);
    check_untouched(&[("Null", 1), ("Nan", 1), ("Smith", 4), ("unknown", 2)]);
}

#[test]
fn numbers_get_one_notation() {
    check(&[("12", 3)], &[("1,234", "1234"), ("1,234,567", "1234567")]);
    check(&[("12", 9), ("1O", 1)], &[("1,234", "1234"), ("1,234,567.5", "1234567.5")]);
    check(&[("2.5", 9)], &[("1,5", "1.5")]);
    check(&[("1,250", 5), ("2,500", 5)], &[("?", "")]);
    check(&[("1.250", 5), ("2.500", 5)], &[("?", "")]);
    check(&[("007", 5), ("12", 5)], &[("?", "")]);
}

#[test]
fn one_unit_in_several_spellings_is_dropped_or_spelt_alike() {
    check(&[], &[("2 kg", "2"), ("3kg", "3"), ("2.5 KG", "2.5"), ("4 kilos", "4"), ("3", "3")]);
    check(&[("90 min", 9), ("120 min", 9)], &[("95 minutes", "95 min"), ("100", "100 min")]);
    check(&[("8", 5), ("12.5", 5)], &[("$9", "9"), ("11 USD", "11")]);
    check(&[("0.2", 5), ("0.4", 5)], &[("0.30000000000000004%", "0.3")]);
    check(&[("0.30000000000000004", 5), ("0.4", 5)], &[("0.2%", "0.2")]);
}

#[test]
fn other_units_other_sizes_and_one_spelling_are_left_alone() {
    check_untouched(&[("90 min", 9), ("120 min", 9)]);
    check_untouched(&[("2 kg", 9), ("3 lb", 9)]);
    check_untouched(&[("5 m", 9), ("5 mm", 1), ("5 M", 1), ("5 ms", 1)]);
    check_untouched(&[("0.05", 9), ("5%", 9)]);
    check_untouched(&[("1 day", 3), ("2 days", 9)]);
    check_untouched(&[("1 day", 30), ("2 days", 3)]);
    check_untouched(&[("0", 30), ("5%", 3)]);
    check_untouched(&[("12", 20), ("12 d", 1), ("14A", 1)]);
    check_untouched(&[("3", 20), ("3 million", 1)]);
    check_untouched(&[("7 am", 20), ("7 pm", 1)]);
}

#[test]
fn debris_goes_if_the_column_has_the_value_without_it() {
    let usual = [("Lyon", 4), ("Le Mans", 4), ("R&D", 4)];
    check(&usual, &[("Lyon;", "Lyon"), ("Nice;", "Nice"), ("*Lyon", "Lyon"), ("\"Lyon\"", "Lyon")]);
    check(&usual, &[("Le  Mans", "Le Mans"), ("R&amp;D", "R&D"), ("L''Isle", "L'Isle")]);
    check(&[("Ada", 9)], &[("Bo;", "Bo"), ("Cleo;", "Cleo"), ("Dev;", "Dev")]);
    check(&[("Ada", 9)], &[("Ada#!", "Ada"), ("Ada!", "Ada"), ("Ada!", "Ada")]);
    check_untouched(&[("Ada", 9), ("a;b;", 1), ("b;c;", 1), ("c;d;", 1)]);
    check_untouched(&[("AA", 9), ("AA+", 1), ("AA-", 1), ("A", 9), ("A*", 1), ("C#", 1), ("C", 9)]);
    check_untouched(&[("Help!", 1), ("Jaws", 1), ("Up", 1), ("Heat", 1), ("5''x7''", 1)]);
    check_untouched(&[("12", 20), ("<12", 1), ("12+", 1), ("~12", 1)]);
}

#[test]
fn a_rarer_format_of_dates_or_digits_gets_the_usual_one() {
    check(&[("2024-03-05", 9)], &[("25/03/2024", "2024-03-25"), ("Apr 7, 2024", "2024-04-07")]);
    check(&[("3/25/2024", 9)], &[("2024-04-07", "4/7/2024")]);
    check_untouched(&[("2024-03-05", 9), ("04/03/2024", 1)]);
    check_untouched(&[("5 May 2024", 9), ("7 June 2024", 5)]);
    check(&[("555-010-1234", 19)], &[("(555) 010 9876", "555-010-9876"), ("5550104321", "555-010-4321")]);
    check_untouched(&[("1-5", 19), ("1.5", 1), ("15", 1)]);
}

#[test]
fn near_spellings_of_a_common_value_are_mended() {
    check(&[("Marseille", 30), ("Toulouse", 30)], &[("Marseile", "Marseille"), ("TOULOUSE", "Toulouse")]);
    check(&[("FR", 30), ("DE", 30), ("NO", 30)], &[("FRR", "FR"), ("de", "DE"), ("DK", "DK")]);
    // Several slips make each more likely, even in a short word.
    check(&[("yes", 30), ("no", 30)], &[("yse", "yes"), ("ues", "yes"), ("yess", "yes"), ("np", "no")]);
}

#[test]
fn real_values_that_are_near_a_common_one_are_left_alone() {
    check_untouched(&[
        ("Iran", 50),
        ("Iraq", 1),
        ("Type A", 50),
        ("Type B", 1),
        ("Room 101", 50),
        ("Room 102", 1),
    ]);
    check_untouched(&[("Ireland", 50), ("Iceland", 8)]);
    check_untouched(&[("batch", 50), ("match", 50), ("patch", 1)]);
    check_untouched(&[("Ireland|Dublin", 50), ("Spain|Madrid", 50), ("Iceland|Reykjavik", 1)]);
    check(&[("Ireland|Dublin", 50), ("Spain|Madrid", 50)], &[("Iceland|Dublin", "Ireland|Dublin")]);

    let folder = Folder::with_program("")
        .with("t.csv", csv(&["a"], &rows(&[("Gambia", 1), ("Zambia", 50)])))
        .with("countries.csv", "name\nGambia\nZambia\n");
    assert_eq!(updates(&folder, "t.csv").len(), 1);
    assert_eq!(updates(&folder, "t.csv countries.csv").len(), 0);
}

#[test]
fn a_column_that_repeats_in_a_cycle_does_not_speak_against_a_near_spelling() {
    let mut given = Vec::from_iter((0..576).map(|n| vec!["Marseille".to_owned(), format!("{}", n % 24)]));
    given.push(vec!["Marseile".into(), "7".into()]);
    assert_eq!(tidied(&["city", "hour"], &given)[576][0], "Marseille");
}

#[test]
fn text_that_a_foreign_key_keeps_among_numbers_is_not_lost() {
    let folder = Folder::with_program("foreign key t(a) -> p(id).")
        .with("t.csv", csv(&["a"], &rows(&[("1", 5), ("NA", 1), ("x", 1)])))
        .with("p.csv", "id\n1\n2\n");
    assert_eq!(statements(&updates(&folder, "main.cqa t.csv p.csv")), "");
}

#[test]
fn swapped_cells_change_places() {
    let usual = [("red|x|small", 20), ("blue|y|large", 20)];
    check(&usual, &[("small|x|blue", "blue|x|small")]);
    check(
        &usual,
        &[("large|x|teal", "teal|x|large"), ("small|x|pink", "pink|x|small"), ("small|y|", "|y|small")],
    );
    check(
        &[("1990|3", 20), ("2001|4", 20)],
        &[("3|2001", "2001|3"), ("4|2001", "2001|4"), ("4|1990", "1990|4")],
    );
    check_untouched(&[("yes|no", 50), ("no|yes", 3)]);
    check_untouched(&[("Ada|Lee", 20), ("Bo|Kim", 20), ("Lee|Kim", 3)]);
}

#[test]
fn a_value_that_has_slid_goes_back_to_its_empty_cell() {
    let slid = [
        ("Lyon FR|", "Lyon|FR"),
        ("Le Mans, FR|", "Le Mans|FR"),
        ("Bonn DE|", "Bonn|DE"),
        ("Le Mans|", "Le Mans|"),
    ];
    check(&[("Lyon|FR", 20), ("Bonn|DE", 20)], &slid);
    check_untouched(&[("shirt red|red", 20), ("cap blue|blue", 20), ("cap red|", 5)]);
}

fn parcels() -> Folder {
    let example =
        |name| std::fs::read(format!("{}/examples/tidying/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    Folder::with_program("").with("t.csv", example("parcels.csv"))
}

#[test]
fn the_updates_are_in_every_form_of_the_suggestions() {
    let folder = parcels();
    let found = updates(&folder, "t.csv");
    let summary =
        Vec::from_iter(found.iter().map(|own| (own["changed"].as_u64().unwrap(), own["general"] == true)));
    assert_eq!(summary, [(1, true), (18, true), (3, true), (1, false), (1, false)]);
    let as_csv = folder.run("suggest t.csv --format csv").ends(0);
    assert!(
        as_csv.starts_with("text,rows,exceptions\n\"update t set city") && as_csv.contains("key t(id).,18,0")
    );

    let run = folder.feed("t.csv", ".suggest add\n.mode csv\n?- t(id: 6, city: c, weight: w).\n");
    assert!(
        run.err.contains("Added 5 updates and 1 constraint") && run.out.contains("Marseille,5"),
        "{run:?}"
    );

    let mut session = Session::new();
    session.load_file(folder.path().join("t.csv")).unwrap();
    let suggestions = session.suggest().unwrap();
    assert_eq!(session.take_notes(), [""; 0]);
    assert_eq!(suggestions.updates.len(), found.len());
    assert!(!suggestions.remarks.iter().any(|remark| remark.contains("weight")), "{suggestions}");
    session.load(&suggestions.to_string()).unwrap();
    let again = session.suggest().unwrap();
    assert!(again.updates.is_empty() && again.constraints.is_empty(), "{again}");
}

#[test]
fn what_the_program_says_of_a_column_limits_its_updates() {
    let folder = parcels();
    let suggested = |program: &str| {
        std::fs::write(folder.path().join("main.cqa"), format!("relation t from \"t.csv\". {program}"))
            .unwrap();
        let found = statements(&updates(&folder, "main.cqa"));
        written(&folder, "t.csv", &format!("{program}\n{found}"));
        found
    };
    assert!(suggested("").contains("weight = number("));
    for keeps_text in ["relation t(weight: text, ...).", r#"t(weight: "0 kg") -> false."#] {
        assert!(suggested(keeps_text).contains("weight = regexp_replace("));
    }
    assert!(!suggested(r#"delete t where weight = "1 kg"."#).contains("weight"));
    assert!(!suggested(r#"update t set city = "Nice" where id = 6."#).contains("city"));
    assert!(suggested("update t set city = upper(city).").contains(r#"city = "MARSEILLE" where"#));
    assert_eq!(suggested("trusted t."), "");
}

#[test]
fn the_general_updates_run_on_a_file_whose_columns_have_other_types() {
    let dirty =
        rows(&[("12|2 kg|2024-03-05|59000", 9), ("?|3kg|25/03/2024|?", 1), ("7|4 KG|2024-03-06|75001", 3)]);
    let header = ["a", "b", "c", "d"];
    let clean = rows(&[("5|2|2024-06-01|01000", 1)]);
    let folder =
        Folder::with_program("").with("t.csv", csv(&header, &dirty)).with("june.csv", csv(&header, &clean));
    let found = updates(&folder, "t.csv");
    assert_eq!(found.len(), 4);
    assert_eq!(written(&folder, "june.csv", &statements(&found)).0, clean);
}

const HOSTILE: [&str; 16] = [
    "plain",
    "say \"hi\"",
    "back\\1slash",
    "two\nlines",
    "`tick`",
    "a.*b[c",
    "% no",
    "$1 ${x}",
    "İstanbul",
    "e\u{301}te",
    "bell\u{7}s",
    "\u{2028}sep",
    "l'eau",
    "日本語です",
    "end.",
    "x) y",
];

/// A cell of a column of some kind, in its usual notation or in an odd one.
fn random_cell(kind: usize, is_odd: bool, rng: &mut Rng) -> String {
    let n = rng.usize(1..29);
    let pick = |rng: &mut Rng, words: &[&str]| words[rng.usize(..words.len())].to_owned();
    match (kind, is_odd) {
        (0..4, _) => HOSTILE[4 * kind + n % 4].into(),
        (4, false) => format!("{n}"),
        (4, true) => {
            format!("{n}{}", pick(rng, &[",000", ",5", "%", " kg", " kg \\1", ".30000000000000004%"]))
        }
        (5, false) => format!("${n}"),
        (5, true) => format!("{n} {}", pick(rng, &["USD", "dollars", "€"])),
        (6, false) => format!("2024-03-{n:02}"),
        (6, true) => format!("{n}{}2024", pick(rng, &["/03/", " Feb ", ".13."])),
        (_, false) => format!("555-010-{n:04}"),
        (_, true) => format!("(555) 010{n:04}"),
    }
}

fn messy_rows(kinds: &[usize], rng: &mut Rng) -> Vec<Row> {
    let marks = ["*", "\\", "$^", "\"", "|]", ";", "''s", "  x"];
    let marks = [marks[rng.usize(..marks.len())], marks[rng.usize(..marks.len())]];
    let row = |_| {
        let mut row: Row = kinds.iter().map(|&kind| random_cell(kind, rng.usize(..12) == 0, rng)).collect();
        for _ in 0..rng.usize(..3) {
            let (at, other) = (rng.usize(..row.len()), rng.usize(..row.len()));
            match rng.usize(..16) {
                0 => row[at] = ["N/A", "?", "NA", "-", ""][rng.usize(..5)].into(),
                1 => row[at] += marks[0],
                2 => row[at].insert_str(0, marks[1]),
                3 => row[at].push('e'),
                4 => row.swap(at, other),
                5 if at > 0 => {
                    let slid = std::mem::take(&mut row[at]);
                    row[at - 1] += &format!(" {slid}");
                }
                _ => {}
            }
        }
        row
    };
    (0..400).map(row).collect()
}

#[test]
fn on_any_messy_table_the_program_runs_and_suggests_nothing_against_itself() {
    let header = ["first name", "a`b", "null", "% \"c\"", "set", "line\nbreak"];
    let mut all_statements = String::new();
    for seed in 0..scaled(12) as u64 {
        let mut rng = Rng::with_seed(seed);
        let kinds = Vec::from_iter((0..rng.usize(2..=header.len())).map(|_| rng.usize(..8)));
        let header = &header[..kinds.len()];
        let [given, later] = [(); 2].map(|()| csv(header, &messy_rows(&kinds, &mut rng)));
        let folder = Folder::with_program("").with("t.csv", given).with("later.csv", later);

        let found = statements(&updates(&folder, "t.csv"));
        let (_, notes) = written(&folder, "t.csv", &found);
        assert!(!notes.contains("matches no row") && !notes.contains("a cast"), "seed {seed}: {notes}");
        written(&folder, "later.csv", &found);

        folder.run("suggest t.csv --out first.cqa").ends(0);
        let further = statements(&updates(&folder, "first.cqa"));
        assert!(further.lines().all(|line| !found.contains(line)), "seed {seed}: {further}");
        folder.run("suggest first.cqa --out second.cqa").ends(0);
        folder.run("repair second.cqa --cells").ends(0);
        all_statements += &found;
    }
    for sign in ["nullif(", "regexp_replace(", "strptime(", "= null", "split_part(", " in ("] {
        assert!(all_statements.contains(sign), "no statement has {sign}");
    }
}
