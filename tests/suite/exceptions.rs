//! `suggest` adopts the rules that dirt breaks, and withholds those whose exceptions look true.

use fastrand::Rng;
use serde_json::Value;

use crate::run::Folder;
use crate::suggest::{table, texts};
use crate::trials::scaled;

fn of_table(csv: &str) -> Folder {
    Folder::with_program("").with("t.csv", csv)
}

/// Why a statement is withheld.
#[track_caller]
fn reason(folder: &Folder, inputs: &str, statement: &str) -> String {
    let json: Value =
        serde_json::from_str(&folder.run(&format!("suggest {inputs} --format json")).ends(0)).unwrap();
    let find = |key: &str| json[key].as_array().unwrap().iter().find(|rule| rule["text"] == statement);
    assert!(find("constraints").is_none(), "{json}");
    let Some(withheld) = find("withheld") else { panic!("{json}") };
    withheld["reason"].as_str().unwrap().into()
}

/// The table that the suggested program makes of `csv`.
fn cleaned(csv: &str) -> String {
    let folder = of_table(csv);
    folder.run("suggest t.csv --out rules.cqa").ends(0);
    folder.run("repair rules.cqa --cells --out out").ends(0);
    folder.read("out/t.csv")
}

fn differing_cells(one: &str, other: &str) -> usize {
    assert_eq!(one.lines().count(), other.lines().count());
    one.split([',', '\n']).zip(other.split([',', '\n'])).filter(|(a, b)| a != b).count()
}

/// Words that are no near spellings of each other.
fn word(number: usize) -> String {
    let mut rng = Rng::with_seed(number as u64);
    (0..8).map(|_| rng.lowercase()).collect()
}

/// Each depot has one carrier and one region, except that a fifth of one depot's parcels go by air.
fn parcels(header: &str) -> String {
    table(header, 1200, |n| {
        let depot = n % 20;
        let carrier = if depot == 3 && n / 20 % 5 == 0 { "air".into() } else { word(depot / 2) };
        let region = if n == 77 { String::new() } else { word(100 + depot % 7) };
        format!("{n},d{depot},{carrier},{region}")
    })
}

#[test]
fn a_column_whose_exceptions_recur_is_withheld_and_its_neighbour_is_not() {
    let csv = parcels("id,depot,carrier,region");
    let folder = of_table(&csv);
    let why = reason(&folder, "t.csv", "fd t: depot -> carrier.");
    assert!(why.contains("12 have \"air\" for"), "{why}");
    assert!(texts(&folder, "t.csv").contains(&"fd t: depot -> region.".into()));
    let mended = cleaned(&csv);
    assert_eq!((differing_cells(&csv, &mended), mended.matches("air").count()), (1, 12));
}

#[test]
fn a_withheld_rule_holds_once_its_comment_marks_are_gone() {
    let folder = of_table(&parcels("id,depot,\"the\ncarrier\",region"));
    let program = folder.run("suggest t.csv").ends(0);
    let folder = folder.with("main.cqa", &program);
    folder.run("check main.cqa").ends(0);
    let adopted = program.replace("% fd ", "fd ").replace("% carrier`", "carrier`");
    let summary = folder.with("main.cqa", adopted).run("check main.cqa --summary").ends(1);
    assert!(summary.contains("12 suspect"), "{program}{summary}");
}

#[test]
fn errors_at_random_are_mended_at_any_rate() {
    for (seed, percent) in (0..scaled(4) as u64).zip([1, 6, 15, 25].into_iter().cycle()) {
        let mut rng = Rng::with_seed(seed);
        let mut make = |percent: usize| {
            table("id,shop,town,owner", 1500, |n| {
                let mut cell =
                    |right: usize| word(if rng.usize(..100) < percent { rng.usize(..30) } else { right });
                format!("{n},s{},{},{}", n % 60, cell(n % 30), cell(n % 60 / 2))
            })
        };
        let (clean, dirty) = (make(0), make(percent));
        let (before, after) = (differing_cells(&clean, &dirty), differing_cells(&clean, &cleaned(&dirty)));
        assert!(before > 10 && after == 0, "seed {seed}: {after} of {before} wrong cells are left");
    }
}

#[test]
fn ordinary_values_in_a_few_groups_are_overwritten_only_beside_typos() {
    let votes = |has_typos: bool| {
        table("id,party,vote", 600, |n| {
            let vote = ["against", "in favour"][(n + usize::from(n % 29 == 0)) % 2];
            let vote =
                if has_typos && n % 53 == 1 { vote.replacen('a', &word(n)[..1], 1) } else { vote.into() };
            format!("{n},p{},{vote}", n % 2)
        })
    };
    let why = reason(&of_table(&votes(false)), "t.csv", "fd t: party -> vote.");
    assert!(why.contains("nothing else shows the column to be dirty"), "{why}");
    assert!(texts(&of_table(&votes(true)), "t.csv").contains(&"fd t: party -> vote.".into()));
}

#[test]
fn an_fd_is_withheld_for_ties_for_copies_for_other_things_and_where_it_would_blank_cells() {
    let town = |n: usize| word(n % 50);
    let ties = table("id,person,town", 800, |n| {
        format!("{n},p{},{}", n / 2, town(n / 2 + usize::from(n % 61 == 0)))
    });
    let copy = table("id,billed,shipped", 800, |n| {
        format!("{n},{},{}", town(n), town(if n % 27 == 0 { n / 9 } else { n }))
    });
    let moved = table("id,shop,town,owner", 800, |n| {
        format!("{n},s{},{},{}", if n % 37 == 0 { n / 37 + 1 } else { n } % 100, town(n), word(n % 100 / 2))
    });
    let blanked = table("id,zip,town", 800, |n| {
        format!("{n},{},{}", if n % 33 == 0 { 7 } else { 1000 + n % 100 }, town(n))
    });
    for (csv, statement, part) in [
        (ties, "fd t: person -> town.", "lose narrowly"),
        (copy, "fd t: billed -> shipped.", "mostly repeats billed"),
        (moved, "fd t: shop -> town.", "have the wrong shop"),
        (blanked, "fd t: zip -> town.", "zip 7 agree on nothing"),
    ] {
        let why = reason(&of_table(&csv), "t.csv", statement);
        assert!(why.contains(part), "{statement} {why}");
        assert_eq!(cleaned(&csv), csv, "{statement}");
    }
}

#[test]
fn a_narrow_vote_counts_if_an_unrelated_fd_agrees() {
    let mut rng = Rng::with_seed(2);
    let towns = Vec::from_iter((0..900).map(|n| if rng.usize(..50) == 0 { rng.usize(..100) } else { n / 9 }));
    let zip = |n: usize| format!("{n},z{},{}", n / 3, word(towns[n]));
    let alone = table("id,zip,town", 900, zip);
    assert!(reason(&of_table(&alone), "t.csv", "fd t: zip -> town.").contains("narrowly"));
    let both = table("id,zip,town,exchange", 900, |n| format!("{},e{}", zip(n), n / 9 * 3 + n % 3));
    assert!(texts(&of_table(&both), "t.csv").contains(&"fd t: zip -> town.".into()));
}

#[test]
fn exceptions_that_another_fd_explains_are_no_reason_for_doubt() {
    let mut rng = Rng::with_seed(1);
    let csv = table("id,zip,town,land", 2000, |n| {
        let town = n % 200 / 5;
        format!(
            "{n},z{},{},{}",
            n % 200,
            word(if rng.usize(..60) == 0 { 0 } else { town }),
            word(100 + town / 4)
        )
    });
    let found = texts(&of_table(&csv), "t.csv");
    assert_eq!(found, ["fd t: town -> land.", "fd t: zip -> town.", "key t(id)."]);
}

#[test]
fn a_column_that_is_mended_may_still_determine_its_id() {
    let mut rng = Rng::with_seed(3);
    let csv = table("no,item_id,title,price", 2000, |n| {
        let title = word(if rng.usize(..50) == 0 { rng.usize(..80) } else { n % 80 });
        format!("{n},{},{title},{}", n % 80, n % 80 * 7 % 31)
    });
    let expected = ["fd t: item_id -> title, price.", "fd t: title -> item_id.", "key t(no)."];
    assert_eq!(texts(&of_table(&csv), "t.csv"), expected);
}

#[test]
fn a_key_is_withheld_if_it_would_merge_different_things() {
    let people = |is_same_person: bool| {
        table("id,name,town,born", 200, |n| {
            let id = if n % 40 == 1 { n - 1 } else { n };
            let person = if is_same_person { id } else { n };
            format!("{id},{},{},{}", word(person), word(1000 + person * 7 % 23), 1900 + n * 13 % 97)
        })
    };
    assert!(reason(&of_table(&people(false)), "t.csv", "key t(id).").contains("different things"));
    assert!(texts(&of_table(&people(true)), "t.csv").contains(&"key t(id).".into()));
}

#[test]
fn a_foreign_key_is_withheld_if_its_orphans_are_used_as_the_others_are() {
    let statement = "foreign key orders(shop_id) -> shops(id).";
    let with_orphans = |orphan: &dyn Fn(usize) -> usize| {
        let shop = |n: usize| if n % 50 == 9 { orphan(n) } else { n % 41 + 1 };
        Folder::with_program("")
            .with("shops.csv", table("id,name", 41, |n| format!("{},{}", n + 1, word(n))))
            .with("orders.csv", table("no,shop_id", 600, |n| format!("{},{}", 1000 + n, shop(n))))
    };
    let why = reason(&with_orphans(&|n| 60 + n / 300), "shops.csv orders.csv", statement);
    assert!(why.contains("2 parents"), "{why}");
    for mistaken in [&(|n: usize| 100 + n) as &dyn Fn(usize) -> usize, &|_| 0] {
        assert!(texts(&with_orphans(mistaken), "shops.csv orders.csv").contains(&statement.into()));
    }
}

/// Eleven sources report the weights of 150 things. The first five err one time in ten. The other six err half of the
/// time and, if `do_copy`, all alike. Gives the true table too.
fn reports(column: &str, do_copy: bool) -> [String; 2] {
    let header = format!("{column},thing,weight");
    let weight = |thing: usize| 1000 + thing * 37;
    let reported = |source: usize, thing: usize| {
        let author = if do_copy { source.min(5) } else { source };
        let mut rng = Rng::with_seed((thing * 11 + author) as u64);
        if rng.usize(..10) < if source < 5 { 1 } else { 5 } { rng.usize(1000..9000) } else { weight(thing) }
    };
    [&reported as &dyn Fn(usize, usize) -> usize, &|_, thing| weight(thing)].map(|cell| {
        table(&header, 1650, |n| format!("{},t{},{}", word(n % 11), n / 11, cell(n % 11, n / 11)))
    })
}

#[test]
fn sources_that_disagree_get_an_fd_and_those_that_copy_do_not_win_by_numbers() {
    let [dirty, clean] = reports("source", true);
    let found = texts(&of_table(&dirty), "t.csv");
    assert!(found.contains(&"fd t: thing -> weight.".into()), "{found:?}");
    let preference = found.iter().find(|text| text.starts_with("prefer t by source in (")).unwrap();
    assert!((0..11).all(|source| preference.contains(&word(source)) == (source < 5)), "{preference}");
    assert!(2 * differing_cells(&clean, &cleaned(&dirty)) < differing_cells(&clean, &dirty));

    let stated = texts(&of_table(&dirty), "t.csv -e 'prefer t by weight desc.'");
    assert!(!stated.iter().any(|text| text.starts_with("prefer")), "{stated:?}");
}

#[test]
fn independent_sources_are_left_to_the_majority_and_shops_to_their_own_opinions() {
    let [dirty, clean] = reports("source", false);
    assert_eq!(texts(&of_table(&dirty), "t.csv"), ["fd t: thing -> weight.", "key t(source, thing)."]);
    assert!(20 * differing_cells(&clean, &cleaned(&dirty)) < differing_cells(&clean, &dirty));

    let [offers, _] = reports("shop", true);
    assert_eq!(texts(&of_table(&offers), "t.csv"), ["key t(shop, thing)."]);
}
