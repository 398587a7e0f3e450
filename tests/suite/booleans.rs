//! Columns that are declared `boolean`, and text that nobody declared and that spells `true` and `false`.

use certalog::Session;

use crate::run::Folder;

const TRUE_IDS: &str = "query main.cqa --format csv -q 'T(id: id, ok: true)'";

#[test]
fn every_spelling_is_read_and_survives_a_repair() {
    let rows = "id,ok\n1,TRUE\n2,t\n3,Yes\n4,y\n5,1\n6,False\n7,F\n8,no\n9,N\n10,0\n11,NA\n12,\n";
    let program = r#"relation T(ok: boolean, ...) from "t.csv", "t.jsonl". T(15, "True"). T(16, false)."#;
    let folder = Folder::with_program(program)
        .with("t.csv", rows)
        .with("t.jsonl", "{\"id\": 13, \"ok\": true}\n{\"id\": 14, \"ok\": 0}\n");
    assert_eq!(folder.run(TRUE_IDS).ends(0), "id\n1\n2\n3\n4\n5\n13\n15\n");
    assert_eq!(folder.run("query main.cqa --format csv -q 'T(id, null)'").ends(0), "id\n11\n12\n");

    let rules = "-e 'T(id, false) -> Off(id, true). relation Off(id, flag). trusted T.'";
    folder.run(&format!("repair main.cqa {rules} --out out")).ends(0);
    assert_eq!(folder.read("out/T.csv"), format!("{rows}13,true\n14,0\n15,true\n16,false\n"));
    assert!(folder.read("out/Off.csv").starts_with("id,flag\n6,true\n"));
    folder.run(&format!("is-repair main.cqa {rules} --candidate out")).ends(0);

    folder.feed("repl main.cqa", ".retract T(1, true)\n.save saved.cqa\n").ends(0);
    assert!(folder.read("saved.cqa").contains("ok: boolean"));
    assert_eq!(folder.run(&TRUE_IDS.replace("main", "saved")).ends(0), "id\n2\n3\n4\n5\n13\n15\n");
}

#[test]
fn any_other_cell_is_an_error_with_its_line() {
    for cell in ["maybe", "2"] {
        let folder = Folder::with_program(r#"relation T(id, ok: boolean) from "t.csv"."#)
            .with("t.csv", format!("id,ok\n1,yes\n2,{cell}\n"));
        folder.run(TRUE_IDS).refuses(2, &format!("t.csv:3: \"{cell}\" in the column `ok` is not a boolean"));
    }
    Folder::with_program(r#"relation T(id, ok: boolean). T(1, "yes")."#)
        .run(TRUE_IDS)
        .refuses(2, "do not mix");
}

#[cfg(all(feature = "sqlite", feature = "xlsx"))]
#[test]
fn typed_sources_give_their_own_booleans() {
    let folder = Folder::with_program(r#"relation T(id, ok: boolean) from "t.db", "t.xlsx"."#);
    let database = rusqlite::Connection::open(folder.path().join("t.db")).unwrap();
    database.execute_batch("create table t(id, ok); insert into t values (1, 1), (2, 0), (3, null)").unwrap();
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, ["id", "ok"]).unwrap();
    sheet.write_column(1, 0, [4, 5]).unwrap().write_column(1, 1, [false, true]).unwrap();
    book.save(folder.path().join("t.xlsx")).unwrap();
    assert_eq!(folder.run(TRUE_IDS).ends(0), "id\n1\n5\n");
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_gives_its_own_booleans() {
    let schema = parquet::schema::parser::parse_message_type("message m { optional boolean ok; }").unwrap();
    let mut writer =
        parquet::file::writer::SerializedFileWriter::new(Vec::new(), schema.into(), Default::default())
            .unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column
        .typed::<parquet::data_type::BoolType>()
        .write_batch(&[false, true], Some(&[1, 0, 1]), None)
        .unwrap();
    column.close().and_then(|()| group.close()).unwrap();
    let bytes = writer.into_inner().unwrap();
    for columns in ["", "(ok: boolean)"] {
        let program = format!(r#"relation T{columns} from "t.parquet" with (line = "id")."#);
        assert_eq!(Folder::with_program(program).with("t.parquet", &bytes).run(TRUE_IDS).ends(0), "id\n3\n");
    }
}

#[test]
fn undeclared_text_stays_text_and_may_be_tested() {
    let folder = Folder::with_program(r#"relation T from "t.csv"."#)
        .with("t.csv", "id,ok,note\n1,True,a\n2,FALSE,b\n3,,c\n4,true,d\n");
    assert_eq!(folder.run(TRUE_IDS).ends(0), "id\n1\n4\n");
    let spelt = r#"query main.cqa --format json -q 'T(id: id, ok: ok), ok = "True"'"#;
    assert!(folder.run(spelt).ends(0).contains(r#"[[1, "True"]]"#));
    folder.run(&format!(r#"{TRUE_IDS} -e 'T(5, "yes", "e").'"#)).refuses(2, "do not mix");
    folder.run(&format!("{TRUE_IDS} -e 'relation T(ok: text, ...).'")).refuses(2, "do not mix");
    for rule in ["T(i, _, n) -> T(i, true, n).", "T(i, _, n), not T(i, true, n) -> false."] {
        folder.run(&format!("check main.cqa -e '{rule}'")).refuses(2, "declare the column `boolean`");
    }
}

#[test]
fn whether_text_may_be_tested_follows_the_facts() {
    let folder =
        Folder::with_program(r#"relation T from "t.csv"."#).with("t.csv", "id,ok\n1,True\n2,maybe\n");
    let mut session = Session::new();
    let may_test = |session: &Session| session.query("T(1, true)").is_ok();
    session.load_file(folder.path().join("main.cqa")).unwrap();
    assert!(!may_test(&session));
    assert!(session.retract(r#"T(2, "maybe")"#).unwrap() && may_test(&session));
    session.load(r#"T(3, "FALSE")."#).unwrap();
    assert!(may_test(&session));
    session.load(r#"T(4, "perhaps")."#).unwrap();
    assert!(!may_test(&session));
    assert!(session.retract(r#"T(4, "perhaps")"#).unwrap() && may_test(&session));

    // A constraint that tests the column keeps other text out of it.
    session.load("T(id, true), id > 9 -> false.").unwrap();
    assert!(session.load(r#"T(5, "perhaps")."#).is_err() && may_test(&session));
}

#[test]
fn true_and_false_may_be_any_part_of_a_head() {
    for (head, is_met) in [
        ("Q(x) | true", true),
        ("true | Q(x)", true),
        ("(Q(x), R(x)) | true | (R(x), Q(x))", true),
        ("(true, true) | false", true),
        ("Q(x) | false", false),
        ("(Q(x) | true), R(x)", false),
        ("(Q(x), true) | (false, true)", false),
    ] {
        let folder = Folder::with_program(format!("P(1). Q(2). R(2). P(x) -> {head}."));
        folder.run("check main.cqa").ends(if is_met { 0 } else { 1 });
        assert_eq!(
            folder.run("query main.cqa --format csv -q 'P(x)'").ends(0).contains('1'),
            is_met,
            "{head}"
        );
    }
}
