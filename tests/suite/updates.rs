//! Updates beside the rest: files as they are written, sessions that change, and other files in place of the old.

use certalog::Session;

use crate::run::Folder;

const PEOPLE: &str = "id;city;size;born\r\n1;\" LENZ \";12 oz;1990\r\n2;Lens;16 oz;NA\r\n3;Test;1 oz;0\r\n";

fn people(statements: &str) -> Folder {
    Folder::with_program(format!("relation T from \"t.csv\".\n{statements}")).with("t.csv", PEOPLE)
}

fn rows(session: &Session, query: &str) -> Vec<String> {
    let answer = session.query(query).unwrap();
    answer.rows().map(|row| row.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn a_folder_has_new_types_and_columns_and_keeps_the_other_cells_as_written() {
    let folder = people(
        "update T set size = number(split_part(size, \" \", 1)) / 8, born = text(born), `=x` = id > 1.
         delete T where id = 3.",
    );
    folder.run("repair main.cqa --out out --escape-formulas").ends(0);
    let written = "id;city;size;born;'=x\r\n1;\" LENZ \";1.5;1990;false\r\n2;Lens;2;;true\r\n";
    assert_eq!(folder.read("out/T.csv"), written);
    assert!(!folder.read("out/changes.csv").contains("born"), "1990 is written as it was");
    folder.run("is-repair main.cqa --candidate out").ends(0);
}

#[test]
fn an_edit_starts_from_the_updated_cell() {
    let folder =
        people("update T set size = \"big\". update T set born = 5 where id > 1. fd T: size -> born.");
    folder.run("repair main.cqa --cells --out out").ends(0);
    assert_eq!(folder.read("out/T.csv").matches(";big;5\r\n").count(), 3);
    assert!(folder.read("out/changes.csv").contains("edit,T,t.csv:2,,born,1990,5,"));
}

#[test]
fn a_query_reads_only_the_columns_that_its_updates_need() {
    let folder = people(
        "update T set label = upper(city), size = length(size). update T set born = 1 where size = 4.",
    );
    for (query, unread) in [("label: x", 3), ("id: x", 3), ("born: x", 2), ("label: x, size: y", 2)] {
        let stats = folder.run(&format!("query main.cqa --stats -q 'T({query})'")).err;
        let line = stats.lines().find(|line| line.contains("columns left unread")).unwrap();
        assert!(line.trim_start().starts_with(&format!("{unread} ")), "{query}: {line}");
    }
}

#[test]
fn quoted_text_in_an_update_does_not_type_a_column_that_is_not_read() {
    let updates = [
        "update T set a = \"2024-01-06\" where n = 1. T(a: x), T(b: x), T(n: 9) -> false.",
        "update T set c = coalesce(a, \"2024-01-06\"). update T set n = 2 where c = b.",
    ];
    for update in updates {
        let program = format!("relation T from \"t.csv\". relation U from \"t.csv\". {update}");
        let folder = Folder::with_program(program).with("t.csv", "n,a,b\n1,2024-01-05,2024-01-07\n");
        let script = "?- U(n: n).\n?- T(b: b).\n?- T(a: a), year(a) = 2024, a > \"2024-01-01\".";
        let answers = folder.tuned("deferred-bytes=0", "repl main.cqa --format csv", script).ends(0);
        assert!(answers.starts_with("n\n1\nb\n2024-01-07\na\n2024-01-0"), "{update}\n{answers}");
    }
}

#[test]
fn a_session_updates_the_facts_that_it_gains_and_retracts_them_as_it_shows_them() {
    let mut session = Session::new();
    session
        .load("relation T(id, city). T(1, \"LENS\"). update T set city = lower(city), n = id + 1.")
        .unwrap();
    session.load("T(2, \"Lille\"). T(1, \"LENS\").").unwrap();
    assert_eq!(rows(&session, "T(i, c, n)"), ["1 lens 2", "2 lille 3"]);
    assert!(session.retract("T(1, \"lens\", 2)").unwrap());
    assert_eq!(rows(&session, "T(i, c, n)"), ["2 lille 3"]);

    let clash = session.load("update T set city = upper(city).").unwrap_err();
    assert!(clash.to_string().contains("two values"), "{clash}");
    session.undo().unwrap();
    assert_eq!(rows(&session, "T(i, c, n)"), ["1 lens 2", "2 lille 3"]);
}

#[test]
fn the_repl_takes_lists_drops_and_saves_updates() {
    let folder = people("update T set id = id * 10.");
    let script = "delete T\n where id = 30.\n.retract T(id: 10)\n.save saved.cqa\n.drop 2\n?- T(id: i).\n.drop update T\n?- T(id: i).";
    assert!(folder.feed("repl main.cqa --format csv", script).ends(0).ends_with("i\n20\n30\ni\n2\n3\n"));
    assert_eq!(folder.run("query saved.cqa --format csv -q 'T(id: i)'").ends(0), "i\n20\n");
    folder.feed("repl main.cqa", "delete from T where id = 1;").refuses(2, "end it in `.`");
}

#[test]
fn an_update_types_a_column_that_a_foreign_key_would() {
    let program = "relation Child from \"c.csv\". relation Parent(id: number). Parent(1). Parent(2).
        foreign key Child(parent) -> Parent(id).";
    let folder = Folder::with_program(program).with("c.csv", "id,parent\n1,1\n2,#2\n3,1\n");
    let ask =
        |update: &str| folder.run(&format!("query main.cqa --format csv -q 'Child(id: i)' -e '{update}'"));
    assert_eq!(ask("update Child set parent = number(ltrim(parent, \"#\")).").ends(0), "i\n1\n2\n3\n");
    assert_eq!(ask("update Child set parent = 2 where id = 2.").ends(0), "i\n1\n2\n3\n");
    assert_eq!(ask("delete Child where id = 3.").ends(0), "i\n1\n");
    ask("update Child set next = parent + 1.").refuses(2, "an update comes before any foreign key");
}

#[test]
fn truth_values_are_those_that_the_updates_leave() {
    let folder =
        Folder::with_program("relation T from \"t.csv\".").with("t.csv", "id,on\n1,true\n2,false\n3,?\n");
    let ask = |update: &str| {
        folder.run(&format!("query main.cqa --format csv -q 'exists x: T(i, x), x' -e '{update}'"))
    };
    assert_eq!(ask("update T set on = null where on = \"?\".").ends(0), "i\n1\n");
    assert_eq!(ask("delete T where id = 3.").ends(0), "i\n1\n");
    ask("delete T where id = 2.").refuses(2, "types do not mix");
}

#[test]
fn many_statements_that_match_no_row_get_few_notes() {
    let statements: String = (10..40).map(|id| format!("delete T where id = {id}.\n")).collect();
    let notes = people(&statements).run("check main.cqa").err;
    assert_eq!(notes.matches("no row").count(), 6, "{notes}");
    assert!(notes.contains("main.cqa:7: this and later statements on T, 25 in all"), "{notes}");
}

#[test]
fn another_file_takes_the_place_and_the_options_of_the_old() {
    let program = "relation T(id: text, ...) from \"gone.csv\" with (null = [\"?\"], folder = \"old\").";
    let folder =
        Folder::with_program(program).with("new.csv", "id,n\n07,?\n").with("a=b.csv", "id,n\n08,1\n");
    let ask = |from: &str| folder.run(&format!("query main.cqa --format csv -q 'T(i, n)' {from}"));
    for from in ["--from new.csv", "--from t=new.csv", "--from gone.csv=new.csv"] {
        assert_eq!(ask(from).ends(0), "i,n\n07,\n");
    }
    assert_eq!(ask("--from new.csv --from a=b.csv").ends(0), "i,n\n07,\n08,1\n");
    ask("--from nowhere.csv").refuses(2, "there is no file nowhere.csv");
    ask("--from new.csv -e 'relation U from \"new.csv\".'").refuses(2, "the relations are T, U");
}

#[test]
fn one_of_several_files_is_replaced_by_its_path() {
    let program = "relation T from \"a.csv\", \"b.csv\" with (file = \"source\").";
    let folder = ["a", "b", "c"].into_iter().fold(Folder::with_program(program), |folder, name| {
        folder.with(&format!("{name}.csv"), format!("x,n\n{name},1\n"))
    });
    let ask = |from: &str| folder.run(&format!("query main.cqa --format csv -q 'T(x, _, s)' {from}"));
    assert_eq!(ask("--from b.csv=c.csv").ends(0), "x,s\na,a.csv\nc,c.csv\n");
    ask("--from b.csv=c.csv --from T=a.csv").refuses(2, "unclear which this replaces");
}
