//! `repair --cells`: which value wins, and what is written.

use crate::naive::list;
use crate::run::Folder;

/// The table that `rules` make of `table`.
#[track_caller]
fn mended(rules: &str, table: &str) -> String {
    let folder = Folder::with_program(format!("relation T from \"t.csv\".\n{rules}")).with("t.csv", table);
    folder.run("repair main.cqa --cells --out out").ends(0);
    folder.read("out/T.csv")
}

#[test]
fn the_majority_wins_and_a_determined_null_is_filled() {
    let table = "zip,city\n1,Pariss\n1,Paris\n1,\n1,Paris\n2,\n,Lens\n";
    let folder = Folder::with_program("relation R from \"r.csv\". fd R: zip -> city.").with("r.csv", table);
    let edits = r#"[{"at": "r.csv:2", "column": "city", "from": "Pariss", "to": "Paris", "donor": "r.csv:3", "votes_for": 2, "votes_against": 1, "decided_by": "votes"}, {"at": "r.csv:4", "column": "city", "from": null, "to": "Paris", "donor": "r.csv:3", "votes_for": 2, "votes_against": 1, "decided_by": "votes"}]"#;
    let json = format!("{{\"edit\": {edits}, \"merge\": [], \"delete\": [], \"insert\": []}}\n");
    assert_eq!(folder.run("repair main.cqa --cells --format json").ends(0), json);
    assert_eq!(
        folder.run("repair main.cqa --cells --format csv").ends(0),
        "change,relation,file,line,column,from,to,constraint,donor,votes_for,votes_against,decided_by\n\
         edit,R,r.csv,2,city,Pariss,Paris,fd R: zip -> city,r.csv:3,2,1,votes\n\
         edit,R,r.csv,4,city,,Paris,fd R: zip -> city,r.csv:3,2,1,votes\n"
    );
    assert_eq!(folder.run("repair main.cqa --cells --out out").ends(0), "Wrote out: 2 edits.\n");
    assert_eq!(folder.read("out/R.csv"), "zip,city\n1,Paris\n1,Paris\n1,Paris\n1,Paris\n2,\n,Lens\n");
    assert_eq!(
        folder.read("out/changes.csv"),
        "change,relation,source,values,column,from,to,constraint,donor,votes_for,votes_against,decided_by\n\
         edit,R,r.csv:2,,city,Pariss,Paris,fd R: zip -> city,r.csv:3,2,1,votes\n\
         edit,R,r.csv:4,,city,,Paris,fd R: zip -> city,r.csv:3,2,1,votes\n"
    );
}

#[test]
fn trust_beats_rank_and_rank_beats_numbers() {
    let table = "k,v,src\n1,a,x\n1,a,y\n1,b,z\n1,c,w\n";
    assert_eq!(mended("fd T: k -> v.", table), "k,v,src\n1,a,x\n1,a,y\n1,a,z\n1,a,w\n");
    let ranked = "fd T: k -> v. prefer T by src in (\"z\", \"w\").";
    assert_eq!(mended(ranked, table), "k,v,src\n1,b,x\n1,b,y\n1,b,z\n1,b,w\n");
    let trusted =
        format!("{ranked} Valid(\"a\"). Valid(\"c\"). trusted Valid. foreign key T(v) -> Valid(column1).");
    assert_eq!(mended(&trusted, table), "k,v,src\n1,c,x\n1,c,y\n1,c,z\n1,c,w\n");
}

#[test]
fn a_tie_goes_to_the_common_value_and_else_to_the_first_with_a_note() {
    assert_eq!(
        mended("fd T: k -> v.", "k,v\n1,Pariss\n1,Paris\n2,Paris\n"),
        "k,v\n1,Paris\n1,Paris\n2,Paris\n"
    );
    let run =
        Folder::with_program("T(1, \"a\"). T(1, \"b\"). key T(column1).").run("repair main.cqa --cells");
    assert!(run.out.contains(r#"column2: "b" → "a""#) && run.err.contains("1 edit settles a tie"), "{run:?}");
}

#[test]
fn rows_with_one_key_merge_column_by_column() {
    let table = "id,mail,city,day\n7,a@x,Lens,1\n8,,Metz,1\n7,,Arras,2\n8,,Metz,1\n,,Nice,1\n,,Nice,1\n";
    let program = "relation T from \"t.csv\". key T(id). prefer T by day desc.";
    let folder = Folder::with_program(program).with("t.csv", table);
    folder.run("repair main.cqa --cells --out out").ends(0);
    assert_eq!(folder.read("out/T.csv"), "id,mail,city,day\n7,a@x,Arras,2\n8,,Metz,1\n,,Nice,1\n,,Nice,1\n");
    let changes = folder.read("out/changes.csv");
    assert!(
        changes.contains("\nmerge,T,t.csv:4,\"(7, null, \"\"Arras\"\", 2)\",,,t.csv:2,key T(id),,,,\n"),
        "{changes}"
    );
    assert!(changes.contains("\nrepeat,T,t.csv:5,"), "{changes}");
    assert_eq!(mended("key T(lower(mail)).", "mail,n\nA@x,\na@x,3\n"), "mail,n\nA@x,3\n");
}

#[test]
fn a_mended_cell_leads_to_the_next() {
    let table = "who,zip,city\nA,1,Lens\nA,1,Lens\nA,2,Metz\nB,2,Metz\nB,2,Metz\n";
    let expected = "who,zip,city\nA,1,Lens\nA,1,Lens\nA,1,Lens\nB,2,Metz\nB,2,Metz\n";
    assert_eq!(mended("fd T: who -> zip. fd T: zip -> city.", table), expected);
}

#[test]
fn a_placeholder_is_made_null_and_does_not_overwrite_its_rows() {
    let rows = |zip: &str| String::from_iter((1..12).map(|n| format!("{zip},town {n}\n")));
    let table = format!("zip,city\n0,town 0\n{}", rows("0"));
    assert_eq!(mended("fd T: zip -> city.", &table), format!("zip,city\n0,town 0\n{}", rows("")));
    let run = Folder::with_program("key t(zip).").with("t.csv", table).run("repair t.csv main.cqa --cells");
    assert!(run.err.contains("12 different rows merge into t.csv:2"), "{run:?}");
}

#[test]
fn what_nothing_forces_becomes_null_and_a_row_goes_only_if_it_must() {
    let table = "id,boss,pay\n1,,30\n2,1,-5\n3,9,20\n";
    let rules = "T(pay: p), p < 0 -> false. foreign key T(boss) -> T(id).";
    assert_eq!(mended(rules, table), "id,boss,pay\n1,,30\n2,1,\n3,,20\n");
    assert_eq!(
        mended(&format!("{rules} not null T(pay)."), "id,boss,pay\n1,,-1\n2,1,5\n"),
        "id,boss,pay\n2,,5\n"
    );
}

#[test]
fn one_wrong_rate_costs_one_cell() {
    let rows = |odd: &str| {
        String::from_iter(
            (1..400).map(|n| format!("{n},{}\n", if n == 200 { odd.into() } else { (n / 10).to_string() })),
        )
    };
    let rule = "T(pay: a, rate: r), T(pay: b, rate: s), a > b, r < s -> false.";
    assert_eq!(mended(rule, &format!("pay,rate\n{}", rows("77"))), format!("pay,rate\n{}", rows("")));
}

#[test]
fn tgds_insert_for_the_mended_rows() {
    let program = "T(1, \"a\"). T(1, \"a\"). T(1, \"b\"). relation U(v). key T(column1). T(k, v) -> U(v).";
    let json = Folder::with_program(program).run("repair main.cqa --cells --format json").ends(0);
    assert!(json.ends_with("\"delete\": [], \"insert\": [[\"U\", \"a\"]]}\n"), "{json}");
}

#[test]
fn untouched_cells_keep_their_spelling_and_new_ones_take_the_columns() {
    let table = "k;note;price;day\r\n1; \"a;b\" ;1,50;31.01.2024\r\n1;\"x\";1,5;31.01.2024\r\n 1 ;\"l1\nl2\";2,00;01.02.2024\r\n";
    let rules = "relation T(day: date, ...). fd T: k -> price, day.";
    assert_eq!(mended(rules, table), table.replace("2,00;01.02.2024", "1,5;31.01.2024"));
}

#[test]
fn values_pass_between_files_and_facts_and_are_read_back() {
    let program =
        "relation T from \"t.json\", \"u.csv\". T(1, \" a\"). T(1, \" a\"). T(2, null). fd T: k -> v.";
    let folder = Folder::with_program(program)
        .with("t.json", r#"[{"k": 1, "v": "b"}]"#)
        .with("u.csv", "v,k\nit's,2\n");
    folder.run("repair main.cqa --cells --out out").ends(0);
    assert_eq!(folder.read("out/T.csv"), "k,v\n1,'' a''\n2,it's\n1,'' a''\n1,'' a''\n2,it's\n");
    let candidate = "is-repair -e 'relation T(k, v). T(1, \" a\"). T(2, \"it\\u0027s\").' --candidate out";
    assert_eq!(folder.run(candidate).ends(0), "It is a repair.\n");
}

#[test]
fn trusted_rows_that_clash_are_named() {
    let folder = Folder::with_program("T(1, 1). T(1, 2). key T(column1). trusted T.");
    folder.run("repair main.cqa --cells").refuses(1, "no repair that keeps the trusted T(1, 1), T(1, 2)");
    folder.run("repair main.cqa --cells --seed 1").refuses(2, "cannot be used with");
}

#[test]
fn a_mistyped_key_is_mended_and_merges_nothing() {
    let rows =
        |odd: u8| format!("id,name,town,day\n1,A,a,1\n1,A,a,2\n1,A,a,3\n2,B,b,1\n2,B,b,2\n{odd},B,b,3\n");
    assert_eq!(mended("key T(id, day). fd T: id -> name, town. fd T: name -> id.", &rows(1)), rows(2));
}

#[test]
fn a_row_that_trusted_rows_ask_for_stays() {
    let program = "P(1, 1). P(1, 2). P(1, 2). C(1). trusted C. key P(column1). C(x) -> P(x, 1).";
    let json = Folder::with_program(program).run("repair main.cqa --cells --format json").ends(0);
    assert_eq!(json, "{\"edit\": [], \"merge\": [], \"delete\": [[\"P\", 1, 2]], \"insert\": []}\n");
}

#[test]
fn a_denial_that_compares_ids_is_mended_in_another_cell() {
    let table = "id,room,start,end,guest\n1,7,1,5,Ann\n2,7,3,9,Bo\n3,8,3,4,Cy\n4,8,6,9,Di\n";
    for apart in ["i < j", "i != j"] {
        let overlap = format!(
            "T(id: i, room: r, start: a, end: b), T(id: j, room: r, start: c, end: d), {apart}, a < d, c < b -> false."
        );
        let expected = table.replace("2,7,3,9", "2,7,3,");
        assert_eq!(mended(&format!("key T(id). {overlap}"), table), expected);
        let referred = "relation Bill(booking). Bill(2). foreign key Bill(booking) -> T(id).";
        assert_eq!(mended(&format!("{referred} {overlap}"), table), expected);
        let folder = Folder::with_program(format!("relation T from \"t.csv\". key T(id). {overlap}"));
        let suspects = folder.with("t.csv", table).run("check main.cqa --summary --format csv").ends(1);
        assert!(suspects.contains(",start,") && !suspects.contains(",id,"), "{suspects}");
    }
}

#[test]
fn two_bookings_of_one_seat_stay_two_bookings() {
    let table = "id,seat,guest\n1,7,Ann\n2,7,Bo\n";
    for apart in ["i < j", "i != j"] {
        let rules = format!("key T(id). T(id: i, seat: s), T(id: j, seat: s), {apart} -> false.");
        assert_eq!(mended(&rules, table), "id,seat,guest\n1,7,Ann\n2,,Bo\n");
    }
    assert_eq!(mended("key T(id). fd T: seat -> id.", table), "id,seat,guest\n1,7,Ann\n");
    assert_eq!(mended("key T(id). T(id: i), i > 1 -> false.", table), "id,seat,guest\n1,7,Ann\n,7,Bo\n");
}

/// The table that `rules` make of `table`, whose `client` refers to three clients of which 5 merges into 2.
#[track_caller]
fn after_a_merge(rules: &str, table: &str) -> String {
    let clients = r#"relation Client(id, mail). Client(2, "a@x"). Client(3, "b@x"). Client(5, "A@x").
        key Client(id). key Client(lower(mail)). foreign key T(client) -> Client(id)."#;
    mended(&format!("{clients} {rules}"), table)
}

#[test]
fn children_follow_a_parent_that_merges() {
    let table = "no,client,name\n1,2,Ann\n2,5,Anne\n3,3,Bo\n4,9,Cy\n";
    assert_eq!(after_a_merge("key T(no).", table), "no,client,name\n1,2,Ann\n2,2,Anne\n3,3,Bo\n4,,Cy\n");
    assert_eq!(after_a_merge("not null T(client).", table), "no,client,name\n1,2,Ann\n2,2,Anne\n3,3,Bo\n");
    assert_eq!(
        after_a_merge("fd T: client -> name.", table),
        "no,client,name\n1,2,Ann\n2,2,Ann\n3,3,Bo\n4,,Cy\n"
    );
    let forbidden = "T(client: 2, name: \"Anne\") -> false. not null T(name).";
    assert!(!after_a_merge(forbidden, table).contains("2,Anne"));
}

#[test]
fn children_that_follow_merge_only_if_they_are_one_thing() {
    let profiles = "client,town,phone\n2,Lens,\n5,Metz,123\n";
    assert_eq!(after_a_merge("key T(client).", profiles), "client,town,phone\n2,Lens,123\n");
    let orders = "client,no,total\n2,1,10\n5,1,20\n5,2,30\n";
    assert_eq!(after_a_merge("key T(client, no).", orders), "client,no,total\n2,1,10\n,1,20\n2,2,30\n");
    assert_eq!(after_a_merge("key T(client, tag).", "client,tag\n2,a\n5,a\n5,b\n"), "client,tag\n2,a\n2,b\n");
}

#[test]
fn a_grandchild_follows_its_own_parent_and_passes_to_no_other() {
    let rules = "relation Order(client, no, total). Order(2, 1, 10). Order(5, 1, 20). Order(5, 2, 30).
        key Order(client, no). foreign key Order(client) -> Client(id).
        foreign key T(client, no) -> Order(client, no).";
    let lines = "client,no,item\n2,1,a\n5,1,b\n5,2,c\n";
    assert_eq!(after_a_merge(rules, lines), "client,no,item\n2,1,a\n,1,b\n2,2,c\n");
}

#[test]
fn a_row_follows_its_boss_in_the_same_table() {
    let rules = "key T(lower(mail)). foreign key T(boss) -> T(id).";
    assert_eq!(
        mended(rules, "id,mail,boss\n1,a,\n2,A,\n3,b,2\n4,B,2\n5,c,4\n"),
        "id,mail,boss\n1,a,\n3,b,1\n5,c,3\n"
    );
}

/// The lines for the edits that a command makes to `table`.
#[track_caller]
fn edits(command: &str, rules: &str, table: &str) -> Vec<String> {
    let folder = Folder::with_program(format!("relation T from \"t.csv\".\n{rules}")).with("t.csv", table);
    let listing = folder.run(&format!("{command} main.cqa")).ends(0);
    listing.lines().filter_map(|line| line.strip_prefix("  edit   ")).map(String::from).collect()
}

const BOTH_COMMANDS: [&str; 2] = ["repair --cells", "repair --semantics cells"];

#[test]
fn an_edit_says_which_row_gave_its_value_and_what_decided() {
    let table = "k,v,n\n1,x,1\n1,a,2\n1,a,3\n2,y,4\n2,a,5\n3,b,6\n3,c,7\n";
    for command in BOTH_COMMANDS {
        assert_eq!(
            edits(command, "fd T: k -> v.", table),
            [
                r#"v: "x" → "a"  t.csv:2  (from t.csv:3, 2 votes to 1)"#,
                r#"v: "y" → "a"  t.csv:5  (from t.csv:6, 1 vote to 1, by context)"#,
                r#"v: "c" → "b"  t.csv:8  (from t.csv:7, 1 vote to 1, a tie)"#,
            ]
        );
        assert_eq!(
            edits(command, "fd T: k -> v. prefer T by n asc.", table)[0],
            r#"v: "a" → "x"  t.csv:3  (from t.csv:2, 1 vote to 2, by prefer)"#
        );
    }
}

#[test]
fn a_value_that_a_constraint_rules_out_loses_to_the_best_of_the_rest() {
    let table = "k,v,n\n1,x,1\n1,x,2\n1,x,3\n1,a,4\n1,b,5\n1,b,6\n2,a,7\n3,a,8\n4,a,9\n";
    let valid = r#"Valid("a"). Valid("b"). trusted Valid. foreign key T(v) -> Valid(column1)."#;
    let banned = r#"Banned("x"). trusted Banned. T(v: v), Banned(v) -> false."#;
    for rule in [valid, banned, r#"T(v: "x") -> false."#] {
        assert_eq!(
            edits("repair --cells", &format!("fd T: k -> v. {rule}"), table)[0],
            r#"v: "x" → "b"  t.csv:2  (from t.csv:6, 2 votes to 4, by a constraint)"#
        );
    }
}

#[test]
fn a_donor_keeps_its_line_when_rows_before_it_are_deleted() {
    let table = "k,v,n\n9,z,\n1,x,1\n1,a,2\n1,a,3\n";
    assert_eq!(
        edits("repair --cells", "fd T: k -> v. not null T(n).", table),
        [r#"v: "x" → "a"  t.csv:3  (from t.csv:4, 2 votes to 1)"#]
    );
}

#[test]
fn a_typo_under_a_key_is_emptied_in_a_cell_repair_and_filled_by_mending() {
    let rules = "key T(id). fd T: zip -> city.";
    let table = "id,zip,city\n1,59,Lile\n2,59,Lille\n3,59,Lille\n";
    assert_eq!(
        edits("repair --semantics cells", rules, table),
        [r#"city: "Lile" → null  t.csv:2  (2 votes to 1)"#]
    );
    assert_eq!(
        edits("repair --cells", rules, table),
        [r#"city: "Lile" → "Lille"  t.csv:2  (from t.csv:3, 2 votes to 1)"#]
    );
}

#[test]
fn a_key_that_no_row_shares_does_not_stand_in_the_way_of_the_fds() {
    let rules = "key T(id). fd T: zip -> city. fd T: city -> area.";
    let rows = |last: &str| format!("id,zip,city,area\n1,59,Lille,North\n2,59,Lille,North\n3,59,{last}\n");
    assert_eq!(mended(rules, &rows("Lile,Nort")), rows("Lille,North"));
    let with_shared_key = format!("{}4,06,Nice,\n4,06,,South\n", rows("Lile,Nort"));
    assert_eq!(mended(rules, &with_shared_key), format!("{}4,06,Nice,South\n", rows("Lille,North")));
}

#[test]
fn the_left_side_is_emptied_where_the_winner_would_break_something_else() {
    let rows =
        |zip: &str| format!("id,zip,code,city\n1,59,3,Lille\n2,59,3,Lille\n3,6,4,Nice\n4,{zip},4,Nice\n");
    let rules = "key T(id). fd T: zip -> city. fd T: code -> city.";
    assert_eq!(mended(rules, &rows("59")), rows(""));
    assert_eq!(
        edits("repair --semantics cells", rules, &rows("59")),
        ["zip: 59 → null  t.csv:5  (2 votes to 1)"]
    );
}

#[test]
fn listed_repairs_have_one_header_and_one_note() {
    let folder =
        Folder::with_program("relation T(k, v).\nT(1, 1).\nT(1, 2).\nfd T: k -> v. semantics cells.");
    let run = folder.run("repairs main.cqa --format csv");
    assert_eq!(
        run.out,
        "repair,change,relation,file,line,column,from,to,constraint,donor,votes_for,votes_against,decided_by\n\
         1,edit,T,main.cqa,3,v,2,1,fd T: k -> v,main.cqa:2,1,1,tie\n\
         2,edit,T,main.cqa,2,v,1,2,fd T: k -> v,main.cqa:3,1,1,tie\n"
    );
    assert_eq!(run.err.matches("a tie").count(), 1, "{run:?}");
    let unchanged = Folder::with_program("T(1, 1). key T(column1). semantics cells.");
    assert!(unchanged.run("repairs main.cqa --format csv").ends(0).ends_with("\n1,none,,,,,,,,,,,\n"));
}

#[test]
fn a_cell_repair_sides_with_the_evidence_where_other_constraints_leave_it_free() {
    let table = "k,v\n1,x\n1,a\n2,y\n2,a\n3,a\n";
    let rules = r#"fd T: k -> v. T(2, "a") -> false."#;
    let values = edits("repair --semantics cells", rules, table);
    assert!(
        values[0].starts_with(r#"v: "x" → "a""#) && values[1].starts_with(r#"v: "a" → "y""#),
        "{values:?}"
    );
}

#[test]
fn columns_that_are_preferred_together_come_from_one_row() {
    let table = "id,zip,city,phone,src,day\n1,59,Lille,111,crm,1\n1,75,,222,web,2\n1,,,333,web,3\n";
    let header = "id,zip,city,phone,src,day\n";
    let whole = "key T(id). prefer T by day desc.";
    assert_eq!(mended(whole, table), format!("{header}1,75,Lille,333,web,3\n"));
    let by_columns =
        format!(r#"{whole} prefer T(zip, city) by day desc. prefer T(phone) by src in ("crm")."#);
    assert_eq!(mended(&by_columns, table), format!("{header}1,75,,111,web,3\n"));
    for command in BOTH_COMMANDS {
        let emptied = r#"city: "Lille" → null  t.csv:2  (from t.csv:3, 1 vote to 1, by prefer)"#;
        assert_eq!(edits(command, &by_columns, table)[1], emptied);
    }

    let with_fd =
        mended(&format!("{by_columns} fd T: zip -> city."), &format!("{table}2,75,Paris,4,web,1\n"));
    assert!(with_fd.contains("\n1,75,Paris,111,"), "{with_fd}");
    let with_denial = mended(&format!("{by_columns} T(zip: 75) -> false."), table);
    assert_eq!(with_denial, format!("{header}1,59,Lille,111,web,3\n"));
}

#[test]
fn under_an_fd_preferred_columns_are_voted_on_apart() {
    let rules = "fd T: k -> a, b. prefer T(a, b) by day desc.";
    assert_eq!(mended(rules, "k,a,b,day\n1,x,y,1\n1,z,,2\n"), "k,a,b,day\n1,z,y,1\n1,z,y,2\n");
}

/// The groups of two overlap like the edges of a random graph, so the ties do not fall apart into small sets.
#[test]
fn a_large_tangle_of_ties_is_settled_without_a_search() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut columns = [(); 3].map(|()| Vec::from_iter(0..2000));
    for column in &mut columns {
        rng.shuffle(column);
    }
    let [a, b, c] = &columns;
    let rows = String::from_iter(
        (0..2000).map(|n| format!("{n},{},{},{},v{}\n", a[n] / 2, b[n] / 2, c[n] / 2, n % 5)),
    );
    let two = "fd T: a -> v. fd T: b -> v.";
    for rules in
        [two, &format!("{two} fd T: c -> v."), &format!("{two} key T(c)."), "key T(a). key T(b). key T(c)."]
    {
        let result = mended(rules, &format!("n,a,b,c,v\n{rows}"));
        let folder =
            Folder::with_program(format!("relation T from \"t.csv\". {rules}")).with("t.csv", result);
        folder.run("check main.cqa").ends(0);
    }
}

#[test]
fn a_row_that_is_wrong_throughout_a_web_of_fds_is_mended_without_a_search() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut columns = Vec::from_iter(0..40);
    let mut table = format!("{}\n", list(columns.iter().map(|at| format!("c{at}")), ","));
    for row in 0..101 {
        table +=
            &format!("{}\n", list((0..40).map(|_| if row < 100 { row / 20 } else { rng.usize(..5) }), ","));
    }
    let mut rules = String::new();
    for _ in 0..80 {
        rng.shuffle(&mut columns);
        rules += &format!("fd T: c{}, c{} -> c{}. ", columns[0], columns[1], columns[2]);
    }
    let changes = edits("repair --cells", &rules, &table);
    assert!(!changes.is_empty() && changes.iter().all(|edit| edit.contains("  t.csv:102")), "{changes:?}");
}

/// The line and the column of each suspect.
fn suspects(folder: &Folder) -> Vec<String> {
    let csv = folder.run("check main.cqa --summary --format csv").ends(1);
    csv.lines().skip(1).map(|line| list(line.split(',').skip(2).take(2), " ")).collect()
}

#[test]
fn a_difference_that_a_key_ignores_is_not_suspect() {
    let table = "mail,name\nada@x,Ada\nADA@x,Ada\nAda@x,Eda\nbo@x,Bo\nBO@x,Bo\nBO@x,Bo\n";
    let folder = Folder::with_program("relation T from \"t.csv\". key T(lower(mail)).").with("t.csv", table);
    assert_eq!(suspects(&folder), ["3 ", "4 name", "5 "]);
    let text = folder.run("check main.cqa --summary").ends(1);
    assert!(text.contains("3 suspect") && text.contains("(name)") && !text.contains("  (mail)"), "{text}");
    let json = folder.run("check main.cqa --summary --format json").ends(1);
    assert!(json.contains(r#""column": "name""#) && !json.contains(r#""column": "mail""#), "{json}");
    let html = folder.run("check main.cqa --summary --format html").ends(1);
    assert!(html.contains(r#""differing":[1]"#) && html.contains(r#""differing":[]"#), "{html}");
    assert!(html.contains(r#""suspect":[null]"#) && !html.contains(r#""suspect":[0"#), "{html}");
}

#[test]
fn a_difference_that_an_fd_ignores_is_not_suspect() {
    let table = "k,first,last\n1,Ada,King\n1,ada,King\n1,ADA,Byron\n1,Eda,King\n";
    let suspects_under = |rule: &str| {
        suspects(&Folder::with_program(format!("relation T from \"t.csv\". {rule}")).with("t.csv", table))
    };
    assert_eq!(suspects_under("fd T: k -> lower(first)."), ["5 first"]);
    assert_eq!(suspects_under("fd T: k -> lower(first) || last."), ["4 last", "5 first"]);
    assert_eq!(suspects_under("fd T: lower(first) -> last."), ["4 last"]);
}
