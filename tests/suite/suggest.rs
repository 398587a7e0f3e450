//! `suggest` finds what was planted, and nothing in noise.

use fastrand::Rng;
use serde_json::Value;

use crate::run::Folder;
use crate::trials::scaled;

pub fn table(header: &str, rows: usize, row: impl FnMut(usize) -> String) -> String {
    let lines = [header.to_owned()].into_iter().chain((0..rows).map(row));
    lines.map(|line| line + "\n").collect()
}

/// Each statement with its exceptions, in alphabetical order.
fn suggested(folder: &Folder, inputs: &str) -> Vec<(String, u64)> {
    let json: Value =
        serde_json::from_str(&folder.run(&format!("suggest {inputs} --format json")).ends(0)).unwrap();
    let all = json["constraints"].as_array().unwrap().iter();
    let mut all = Vec::from_iter(
        all.map(|found| (found["text"].as_str().unwrap().into(), found["exceptions"].as_u64().unwrap())),
    );
    all.sort();
    all
}

pub fn texts(folder: &Folder, inputs: &str) -> Vec<String> {
    suggested(folder, inputs).into_iter().map(|(text, _)| text).collect()
}

/// The larger size is past that of a sample.
#[test]
fn planted_rules_are_found_with_their_exceptions_and_none_that_they_imply() {
    for (seed, rows) in (0..scaled(4) as u64).zip([600, 2000, 600, 20_000].into_iter().cycle()) {
        let mut rng = Rng::with_seed(seed);
        let csv = table("id,zip,city,state,kind,size,fee,amount,flag", rows, |n| {
            let zip = rng.usize(..rows / 10);
            let kind = rng.usize(..7);
            let size = rng.usize(..5);
            let city = if n % 200 == 7 { format!("other {n}") } else { format!("city {}", zip / 3) };
            let fee = (kind * 5 + size) * 7 % 11;
            let flag = rng.usize(..100) == 0;
            format!("{n},{zip},{city},s{},k{kind},{size},{fee},{},{flag}", zip / 3 % 5, rng.usize(..rows * 9))
        });
        let found = suggested(&Folder::with_program("").with("t.csv", csv), "t.csv");
        let has = |text: &str, exceptions: usize| found.contains(&(text.into(), exceptions as u64));
        assert!(has("key t(id).", 0) && has("fd t: zip -> city.", rows / 200), "seed {seed}: {found:?}");
        assert!(
            has("fd t: city -> state.", 0) && has("fd t: kind, size -> fee.", 0),
            "seed {seed}: {found:?}"
        );
        // A fee and one of its two causes also give the other.
        assert!(
            found.iter().filter(|(text, _)| !text.contains(", fee ->")).count() == 4,
            "seed {seed}: {found:?}"
        );
    }
}

#[test]
fn independent_columns_suggest_nothing() {
    for seed in 0..scaled(30) as u64 {
        let mut rng = Rng::with_seed(seed);
        let rows = rng.usize(20..1500);
        let sizes = [2, 3, 10, 40, 300, 2000, 1_000_000];
        let csv = table("a,b,c,d,e,f,g,rare,same", rows, |_| {
            let cells = sizes.map(|size| rng.usize(..size).to_string());
            format!("{},{},x", cells.join(","), rng.usize(..50) == 0)
        });
        assert_eq!(texts(&Folder::with_program("").with("t.csv", csv), "t.csv"), [""; 0], "seed {seed}");
    }
}

#[test]
fn composite_keys_and_foreign_keys_are_found_but_no_range_of_small_numbers() {
    let mut rng = Rng::with_seed(1);
    let customers = table("id,country", 80, |n| format!("{},c{}x", n + 1, rng.usize(..8)));
    let countries = table("iso,area", 9, |n| format!("c{n}x,{n}.5"));
    let orders = table("order_no,customer_id,rating", 300, |n| {
        format!("{n},{},{}", if n == 9 { 999 } else { rng.usize(1..=80) }, rng.usize(1..=5))
    });
    let lines =
        table("order_no,line,amount", 900, |n| format!("{},{},{}", n / 3, n % 3 + 1, rng.usize(1..30)));
    let returns = table("reason,order_no,line", 60, |_| {
        format!("r{},{},{}", rng.usize(..3), rng.usize(..30), rng.usize(1..4))
    });
    let folder = Folder::with_program("").with("customers.csv", customers).with("lands.csv", countries);
    let folder = folder.with("orders.csv", orders).with("lines.csv", lines).with("returns.csv", returns);
    let expected = [
        ("foreign key customers(country) -> lands(iso).", 0),
        ("foreign key lines(order_no) -> orders(order_no).", 0),
        ("foreign key orders(customer_id) -> customers(id).", 1),
        ("foreign key returns(order_no) -> orders(order_no).", 0),
        ("foreign key returns(order_no, line) -> lines(order_no, line).", 0),
        ("key customers(id).", 0),
        ("key lands(iso).", 0),
        ("key lines(order_no, line).", 0),
        ("key orders(order_no).", 0),
    ];
    let found = suggested(&folder, "customers.csv lands.csv orders.csv lines.csv returns.csv");
    assert_eq!(found, expected.map(|(text, exceptions)| (text.to_owned(), exceptions)));
}

fn towns() -> String {
    table("\"the\nid\",not,home town", 60, |n| format!("{},z{},t{}", n.max(1), n % 12, n % 12 / 2))
}

#[test]
fn the_program_runs_as_it_is_from_anywhere() {
    let folder = Folder::with_program("").with("my towns.csv", towns().replace('\n', "\r\n"));
    let elsewhere = Folder::with_program("");
    let program = folder.run("suggest 'my towns.csv'").ends(0);
    let summary = elsewhere.with("main.cqa", &program).run("check main.cqa --summary").ends(1);
    assert!(
        summary.contains("`not` -> `home town`") && summary.contains("1 violation; of 60 rows"),
        "{program}{summary}"
    );

    assert_eq!(
        folder.run("suggest 'my towns.csv' --out rules.cqa").ends(0),
        "Wrote rules.cqa: 2 constraints.\n"
    );
    assert!(folder.read("rules.cqa").contains("from \"my towns.csv\"."));
    assert_eq!(texts(&folder, "rules.cqa"), [""; 0]);
    folder.run("suggest 'my towns.csv' --out rules.cqa").refuses(2, "rules.cqa exists");
    folder.run("suggest 'my towns.csv' --out rules.cqa --force").ends(0);
    folder.run("suggest 'my towns.csv' --out 'my towns.csv' --force").refuses(2, "is a data file");
}

#[test]
fn columns_that_are_nearly_numbers_or_dates_are_pointed_out() {
    let csv = table("pay,seen,born,size,zip,street", 20, |n| {
        let (pay, seen) = if n == 3 {
            ("12oo".into(), "soon".into())
        } else {
            (n.to_string(), format!("2024-01-{:02}", n + 1))
        };
        format!("{pay},{seen},{}/1/1990,{n} oz,0{n},{n} {} Road", n + 1, char::from(b'A' + n as u8))
    });
    let program = Folder::with_program("").with("t.csv", csv).run("suggest t.csv").ends(0);
    let remarks = Vec::from_iter(program.lines().filter(|line| line.contains("is text")));
    let expected = [
        "% t.pay is text, but 19 of its 20 values are numbers; t.csv:5 holds \"12oo\".",
        "% t.seen is text, but 19 of its 20 values are dates; t.csv:5 holds \"soon\".",
        "% t.born is text, but its values are dates such as \"1/1/1990\"; to read them so, add `relation t(born: date, ...).`",
        "% t.size is text, but its values are numbers, with units such as \"0 oz\".",
    ];
    assert_eq!(remarks, expected);
}

#[test]
fn empty_and_tiny_tables_are_no_trouble() {
    for csv in ["a,b\n", "a,b\n1,\n", "a\n1\n1\n", "a,b\n,1\n,1\n"] {
        let program = Folder::with_program("").with("t.csv", csv).run("suggest t.csv").ends(0);
        assert!(program.contains("% No key, FD, MVD or foreign key holds"), "{program}");
    }
    Folder::with_program("").run("suggest").refuses(2, "there are no rows");
}

#[test]
fn a_key_that_only_mistyped_parts_break_is_not_suggested() {
    let visits = |mistyped: usize| {
        let csv = table("site,name,town,week,count", 600, |n| {
            let site = if n == mistyped { 0 } else { n / 30 };
            format!("{site},name {},town {},{},{}", n / 30 % 7, n / 30 % 5, n % 30, n * n % 3)
        });
        texts(&Folder::with_program("").with("t.csv", csv), "t.csv").contains(&"key t(site, week).".into())
    };
    assert!(visits(0) && !visits(100));
}

#[test]
fn exports_that_overlap_share_a_key_once_they_are_one_relation() {
    let export = |first: usize, shift: usize| {
        let row = |id: usize| {
            format!("{id},firm {},town {},{}", id + shift, (id + shift) * 7 % 13, id % 9 + first % 7)
        };
        table("id,name,town,visits", 100, |n| row(first + n))
    };
    let program = "relation C from \"crm.csv\", \"web.csv\" with (file = \"source\").";
    let folder = Folder::with_program(program).with("crm.csv", export(0, 0)).with("web.csv", export(40, 0));
    assert!(
        folder
            .run("suggest crm.csv web.csv")
            .ends(0)
            .contains("`relation All from \"crm.csv\", \"web.csv\".`")
    );
    assert_eq!(suggested(&folder, "main.cqa"), [("key C(id).".into(), 60)]);
    // Here equal ids stand for different things.
    assert!(
        texts(&folder.with("web.csv", export(40, 500)), "main.cqa").contains(&"key C(id, source).".into())
    );
}

#[test]
fn the_declaration_that_unites_two_exports_works_as_it_stands() {
    let export = |header: &str, first: usize| {
        table(header, 50, |n| {
            format!("{0},u{0}@x.org,firm {0},town {1},{2}", first + n, (first + n) % 7, n % 3)
        })
    };
    for mail in ["email", "e.mail", "Contact"] {
        let folder =
            Folder::with_program("relation All(x). relation web from \"web.csv\" with (null = [\"2\"]).")
                .with("crm.csv", export("id,E-mail,name,town,visits", 0))
                .with("web.csv", export(&format!("ID,{mail},Name,town,clicks"), 30));
        std::fs::create_dir(folder.path().join("sub")).unwrap();
        folder.run("suggest main.cqa crm.csv --out sub/rules.cqa").ends(0);
        let program = folder.read("sub/rules.cqa");
        let (_, declaration) = program.split_once("have nearly the same columns;").expect(&program);
        let declaration =
            declaration.lines().next().unwrap().split_once('`').unwrap().1.trim_end_matches('`');
        let folder = folder.with("sub/rules.cqa", format!("{program}\n{declaration}"));
        let sql = format!("select count(distinct \"{mail}\"), max(clicks) from All2");
        let sql = if program.contains("web and crm") { sql } else { sql.replace(mail, "E-mail") };
        let answer = folder.run(&format!("query sub/rules.cqa --format csv --sql '{sql}'")).ends(0);
        assert!(answer.ends_with("\n\"[80, 80]\",\"[1, 1]\"\n"), "{program}{answer}");
    }
}

#[test]
fn a_reference_finds_its_parent_under_another_spelling_of_the_name() {
    let folder = Folder::with_program("")
        .with("people.csv", table("email,age", 40, |n| format!("u{n}@x.org,{}", n % 9)))
        .with("mails.csv", table("E-mail,size", 30, |n| format!("u{}@x.org,{}", n % 2, n % 7)));
    let found = texts(&folder, "people.csv mails.csv");
    assert!(found.contains(&"foreign key mails(`E-mail`) -> people(email).".into()), "{found:?}");
}

fn mvds(header: &str, rows: &[String]) -> Vec<(String, u64)> {
    let folder = Folder::with_program("").with("t.csv", table(header, rows.len(), |n| rows[n].clone()));
    suggested(&folder, "t.csv").into_iter().filter(|(text, _)| text.starts_with("mvd")).collect()
}

/// For each of `groups`, every pair of some of the `lefts` and some of the `rights`, in a random order.
fn grids(groups: &[String], lefts: &[String], rights: &[String], rng: &mut Rng) -> Vec<String> {
    let mut rows = Vec::new();
    for group in groups {
        let [lefts, rights] = [lefts, rights].map(|all| rng.choose_multiple(all, all.len() / 3));
        for left in lefts {
            rows.extend(rights.iter().map(|right| format!("{group},{left},{right}")));
        }
    }
    rng.shuffle(&mut rows);
    rows
}

fn named(count: usize, name: impl Fn(usize) -> String) -> Vec<String> {
    (0..count).map(name).collect()
}

#[test]
fn an_mvd_is_found_with_its_stray_and_missing_rows() {
    for seed in 0..scaled(4) as u64 {
        let mut rng = Rng::with_seed(seed);
        let chains = named(6, |n| format!("land {},chain {n}", n % 2));
        let shops = named(24, |n| format!("shop {n},town {}", n % 10));
        let items = named(45, |n| format!("item {n},{}.5,{}", n % 7, n % 15 == 0));
        let mut rows = grids(&chains, &shops, &items, &mut rng);
        let header = "country,chain,shop,city,item,price,vegan";
        assert_eq!(mvds(header, &rows), [("mvd t: chain ->> shop, city.".into(), 0)], "seed {seed}");

        rows.truncate(rows.len() - 7);
        let (shop, _) = rows[0].split_once("item").unwrap();
        rows.push(format!("{shop}kombucha,9.5,false"));
        rows.push(rows[1].replace("shop", "shpo"));
        assert_eq!(mvds(header, &rows), [("mvd t: chain ->> shop, city.".into(), 9)], "seed {seed}");
    }
}

#[test]
fn an_mvd_may_have_two_columns_in_each_place_or_none_on_the_left() {
    let mut rng = Rng::with_seed(3);
    let terms = named(16, |n| format!("course {},term {}", n / 2, n % 2));
    let slots = named(15, |n| format!("day {},{}", n / 3, n % 3));
    let books = named(15, |n| format!("book {},{}", n / 3, n % 3));
    let rows = grids(&terms, &slots, &books, &mut rng);
    let expected = [("mvd t: course, term ->> day, hour.".into(), 2)];
    assert_eq!(mvds("course,term,day,hour,book,edition", &rows[2..]), expected);

    let cube = named(140, |n| format!("{},r{},p{}", n % 7, n / 7 % 4, n / 28));
    let expected = [("mvd t: ->> region.".into(), 1), ("mvd t: ->> year.".into(), 1)];
    assert_eq!(mvds("year,region,product", &cube[1..]), expected);
}

#[test]
fn no_mvd_is_suggested_that_an_fd_or_chance_explains() {
    let mut rng = Rng::with_seed(4);
    let cell = |n: usize| format!("{},r{},p{}", n % 7, n / 7 % 6, n / 42);
    let one_shop_each =
        named(400, |n| format!("chain {0},shop {0},item {1}", n / 20, (n / 20 + n % 20) % 30));
    let drawn = Vec::from_iter((0..3000).map(|_| cell(rng.usize(..126))));
    let sparse = Vec::from_iter((0..840).filter(|_| rng.usize(..10) < 7).map(cell));
    for rows in [one_shop_each, drawn, sparse] {
        assert_eq!(mvds("a,b,c", &rows), []);
    }
    let measured = Vec::from_iter((0..840).map(|n| format!("{},{}", cell(n), rng.usize(..5))));
    let flagged = named(840, |n| format!("{},{}", cell(n), n % 53 == 0));
    for rows in [measured, flagged] {
        assert_eq!(mvds("a,b,c,d", &rows), []);
    }
}

#[test]
fn no_mvd_is_suggested_that_the_program_implies() {
    let [chains, shops, items] = [5, 18, 30].map(|count| named(count, |n| format!("v{n}")));
    let rows = grids(&chains, &shops, &items, &mut Rng::with_seed(5));
    let folder =
        Folder::with_program("").with("t.csv", table("chain,shop,item", rows.len() - 1, |n| rows[n].clone()));
    let program = folder.run("suggest t.csv").ends(0);
    assert!(program.contains("% 299 rows in 5 groups; 0 stray and 1 missing: chain = "), "{program}");
    assert!(program.contains(" occurs with 5 of 6 shops.\nmvd t: chain ->> shop.\n"), "{program}");
    for stated in
        ["mvd t: chain ->> item.", "jd t: [chain], [shop], [item].", "fd t: chain -> item.", "key t(chain)."]
    {
        let found = texts(&folder, &format!("t.csv -e '{stated}'"));
        assert!(!found.iter().any(|text| text.starts_with("mvd")), "{stated} {found:?}");
    }
}
