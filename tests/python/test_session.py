"""What the command line does, from Python."""

import html
import itertools
import pickle
import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pytest
from certalog import Error, Note, Session

SPENT = "select name, sum(total) as spent from Customer c join Orders o on o.customer = c.id group by name"


def test_verdicts_and_their_truth(shop: Session) -> None:
    answers = [
        shop.query(f'Customer(id: {id}, city: "{city}")') for id, city in [(1, "Lille"), (3, "Lens"), (2, "Lens")]
    ]
    assert [answer.verdict for answer in answers] == ["true", "unknown", "false"]
    assert [bool(answer) for answer in answers] == [True, False, False]
    assert answers[1].to_pandas().to_dict("list") == {"answer": ["unknown"]}


@pytest.mark.filterwarnings("ignore:a repair deletes the rows")
def test_a_range_is_two_columns_in_each_library(shop: Session) -> None:
    answer = shop.sql(SPENT)
    expected = {
        "name": ["Ada", "Bo", "Cleo", "Dev"],
        "spent_low": [52.5, 80, 25, 19.9],
        "spent_high": [52.5, 89, 25, 19.9],
    }
    assert answer.to_pandas().to_dict("list") == expected
    assert answer.to_polars().to_dict(as_series=False) == expected
    assert answer.to_arrow().to_pydict() == expected
    assert answer.verdict is None and answer.columns == list(expected)


def test_possible_answers_say_which_are_certain_and_a_note_points_at_the_caller(shop: Session) -> None:
    with pytest.warns(Note, match="most possible answers are in doubt") as notes:
        answer = shop.sql("select city from Customer where id in (1, 3)", possible=True)
    assert answer.rows() == [("Arras", False), ("Lens", False), ("Lille", True)]
    assert [note.filename for note in notes] == [__file__]


def test_preferences_and_semantics_may_change(shop: Session) -> None:
    cleo, eli = "Customer(id: 3, city: c)", "Customer(id: 5)"
    shop.load("prefer Customer by updated desc.")
    assert shop.query(cleo).rows() == [("Arras",)]
    shop.drop(shop.constraints[-1])
    assert shop.query(eli).verdict == "unknown"
    shop.semantics = "majority"
    assert (shop.semantics, shop.query(eli).verdict) == ("majority", "true")
    shop.load('prefer Customer by source in ("crm").')
    assert shop.query(cleo).rows() == [("Lens",)]


def test_a_cell_that_is_run_twice_does_nothing_more(db: Session, examples: Path) -> None:
    def cell() -> list[Any]:
        db.add("T", pd.DataFrame({"id": [1, 1], "pay": [10, 12]}))
        db.load_file(examples / "customers/orders.csv")
        db.load("constraint one: key T(id). prefer T by pay desc. T(2, 5). view V(p) :- T(_, p). ?- V(p).")
        return [db.constraints, db.sql("select count(*) from T").rows(), [answer.rows() for answer in db.answers()]]

    assert cell() == cell() == [["key T(id)", "prefer T by pay desc"], [(2, 2)], [[(5,), (12,)]]]
    with pytest.warns(Note, match="replaces `prefer T by pay desc`"):
        db.load("prefer T by pay asc.")
    assert db.query("V(p)").rows() == [(5,), (10,)]


def test_changes_are_taken_back_as_far_as_the_start() -> None:
    db = Session(semantics="subset")
    db.add("T", pa.table({"x": [1]}))
    db.add("T", pa.table({"x": [2]}), replace=True)
    db.load("view V(x) :- T(x).")
    with pytest.raises(Error, match="still depends on the relation `T`"):
        db.drop("T")
    db.drop("V, T")
    db.add("T", pa.table({"y": [3]}))
    db.semantics = "majority"
    db.reset()
    assert (db.relations, db.semantics) == ({}, "subset")
    assert [db.undo() for _ in range(4)] == [True] * 4 and db.query("V(x)").rows() == [(2,)]
    assert db.undo() and db.undo() and db.query("T(x)").rows() == [(1,)]
    assert (db.undo(), db.undo(), db.relations, db.semantics) == (True, False, {}, "subset")


def test_a_check_places_rows_by_their_position(shop: Session) -> None:
    check = shop.check()
    shop.drop("key Orders(id)")
    assert not check and check.to_dict()["suspect_rows"] == 8
    assert [row[1] for row in check.constraints] == [2, 1, 1, 1]
    assert [row[2:6] for row in check.violations if row[0] == 3] == [
        (1, "Orders", "Orders", 2),
        (2, "Orders", "Orders", 3),
    ]
    assert ("Customer", "web", 3, "city", "Pariss", "Paris", "fd Customer: zip -> city") in check.suspects.rows()
    assert check.suspects.to_polars()["value"][0] == "59000"
    assert "75001: Paris ×2, Pariss ×1" in str(check)


def test_repeats_and_null_keys_are_listed_and_noted(db: Session) -> None:
    db.add("T", pa.table({"id": [1, 1, None]}))
    with pytest.warns(Note, match="nothing was checked"):
        db.check()
    with pytest.warns(Note, match="give the frame a column"):
        db.query("query n(count(*)) :- T(_).")
    db.load("key T(id).")
    check = db.check()
    assert check.consistent and [check.repeats.rows()[0][2], check.null_keys.rows()[0][2]] == [1, 2]
    with pytest.warns(Note, match="left out 1 row"):
        assert db.repair().table("T").rows() == [(1,), (None,)]


def test_from_a_bare_frame_to_a_clean_one(db: Session, examples: Path) -> None:
    dirty = pd.read_csv(examples / "deliveries/deliveries.csv")
    db.add("D", dirty)
    found = db.suggest()
    assert list(found.to_pandas()["text"]) == ["fd D: shop -> zip, city.", "key D(id).", "fd D: item -> price."]
    assert '"1O"' in found.remarks[0]
    db.load(str(found))
    repair = db.repair(cells=True)
    changes, clean = repair.changes.rows(), repair.table("D").to_pandas()
    for change, _, _, row, column, _, to, *_ in changes:
        if change in ("update", "edit"):
            dirty.loc[row, column] = float(to) if column == "price" else to
    first = repair.changes.to_pandas().query("column == 'price'").iloc[0]
    assert first["donor"].startswith("D:") and first["votes_for"] > first["votes_against"]
    assert first["decided_by"] == "votes"
    merged = [row for change, _, _, row, *_ in changes if change == "merge"]
    assert (len(changes), merged) == (7, [50])
    pd.testing.assert_frame_equal(clean, dirty.drop(merged).reset_index(drop=True))
    with pytest.warns(Note, match="matches no row"):
        db.add("D", clean, replace=True)
    assert db.check().consistent and len(repair.changes) == 7


def test_suggested_updates_are_a_table_and_load_with_the_rules(db: Session, examples: Path) -> None:
    db.add("P", pd.read_csv(examples / "tidying/parcels.csv", keep_default_na=False, na_values=[""]))
    found = db.suggest()
    updates = found.updates.to_pandas()
    assert list(updates["scope"]) == ["general"] * 3 + ["this file"] * 2
    assert list(updates["changed"]) == [1, 18, 3, 1, 1]
    assert all(text in str(found) for text in updates["text"])
    db.load(str(found))
    assert db.query("P(city: c)").rows() == [("Marseille",), ("Toulouse",)]
    assert len(db.suggest().updates) == 0


def test_a_repair_lists_what_it_inserts(db: Session) -> None:
    db.add("A", pa.table({"x": [1]}))
    db.load("relation B(x). trusted A. A(x) -> B(x).")
    assert db.repair().table("B").rows() == [(1,)]
    assert db.repair().changes.rows() == [("insert", "B", None, None, None, None, "(1)", None)]


def test_a_repair_lists_what_it_derives(db: Session) -> None:
    db.add("A", pa.table({"x": [1]}))
    db.load("relation B(x). derived B. A(x) -> B(x).")
    assert db.repair().table("B").rows() == db.query("B(x)").rows() == [(1,)]
    assert db.repair().changes.rows() == [("derive", "B", None, None, None, None, "(1)", None)]


def test_a_repair_is_written_and_judged(shop: Session, tmp_path: Path) -> None:
    shop.load('prefer Customer by source in ("web").')
    repair, folder = shop.repair(seed=3), tmp_path / "out"
    repair.write(folder)
    assert shop.is_repair(folder) and len(pd.read_csv(folder / "Orders.csv")) == len(repair.table("Orders"))
    with pytest.raises(Error, match="force=True"):
        repair.write(folder)
    repair.write(str(folder), force=True)
    shop.drop(shop.constraints[-1])
    shop.load('prefer Customer by source in ("crm").')
    assert not shop.is_repair(folder) and "ranks above" in str(shop.is_repair(folder))


def test_a_written_formula_is_noted_or_escaped(db: Session, tmp_path: Path) -> None:
    db.add("T", pa.table({"id": [1], "note": ["=1+1"]}))
    db.load("key T(id).")
    with pytest.warns(Note, match="escape_formulas=True"):
        db.repair().write(tmp_path / "plain")
    db.repair().write(tmp_path / "escaped", escape_formulas=True)
    assert "'=1+1" in (tmp_path / "escaped" / "T.csv").read_text()


@pytest.mark.filterwarnings("ignore:`pay` has a wide range")
def test_a_range_of_a_column_has_two_ends(db: Session) -> None:
    db.add("T", pa.table({"id": [1, 1], "pay": [10, 12]}))
    db.load("key T(id).")
    frame = db.sql("select id, range(pay) as pay from T").to_pandas()
    assert frame.to_dict("records") == [{"id": 1, "pay_low": 10, "pay_high": 12}]


def test_repairs_are_found_as_they_are_asked_for(db: Session) -> None:
    db.add("T", pa.table({"id": [n // 2 for n in range(30_000)], "n": range(30_000)}))
    db.load("key T(id).")
    assert db.count_repairs() == 2**15_000
    assert len({tuple(repair.table("T")) for repair in itertools.islice(db.repairs(), 3)}) == 3


@pytest.mark.filterwarnings("ignore:a repair deletes the rows")
def test_explanations(shop: Session) -> None:
    why = shop.explain('Customer(id: 3, city: "Lens")')
    assert why.verdict == "unknown" and "crm:2" in str(why) and len(why.to_dict()["repairs"]) == 2
    for row in ("Bo", ["Bo"], shop.sql(SPENT).to_pandas().iloc[1][["name"]]):
        assert [end["value"] for end in shop.explain_sql(SPENT, row).to_dict()["ends"]] == [80, 89]
    assert shop.explain("Customer(id: i, updated: u)", (2, pd.Timestamp("2026-01-12"))).verdict == "true"
    with pytest.raises(Error, match=re.escape('row=["red", 3]')):
        shop.explain_sql(SPENT)


def test_files_and_their_queries(db: Session, examples: Path) -> None:
    db.load_file(examples / "customers/customers.cqa")
    db.load_file(str(examples / "customers/crm.csv"), "Old")
    with pytest.warns(Note):
        assert [answer.rows() for answer in db.answers()] == [db.query("lives").rows()]
    assert len(db.query("Old(id: i)")) == 4 and "coNP" in db.show("class")


def test_a_notebook_gets_tables_and_the_report(db: Session) -> None:
    db.add("T", pa.table({"id": [0, *range(100)], "<i>": ["<script>", *[None] * 100]}))
    db.load("key T(id).")
    answer = db.sql("select * from T", possible=True)
    shown = answer._repr_html_()
    assert "&lt;script&gt;" in shown and "<script>" not in shown and "<i>" not in shown
    assert shown.count("<tr>") == 22 and "101 possible answers, 99 certain; 20 rows shown" in shown
    assert repr(answer).endswith("40 shown")
    for report in (db.check(), db.repair()):
        (page,) = re.findall('^<iframe sandbox="allow-scripts".* srcdoc="([^"]*)"></iframe>$', report._repr_html_())
        assert html.unescape(page) == report.to_html() and "key T(id)" in page


@pytest.mark.parametrize(
    ("attempt", "kind", "text"),
    [
        (lambda db: db.load("key Custmer(id)."), "input", "did you mean `Customer`?"),
        (lambda db: db.sql("select nope from Orders"), "input", "select nope from Orders"),
        (lambda db: db.load_file("missing.csv"), "input", "there is no file missing.csv"),
        (lambda db: db.load(5), "input", "int"),
        (lambda db: db.load("\ud800"), "input", "surrogate"),
        (lambda db: db.load_file("a\0.csv"), "input", "a"),
        (lambda db: db.query("(" * 100_000), "input", "<query>"),
        (lambda db: db.repair(seed=-1), "input", "argument"),
        (lambda db: db.repair(cells=True, seed=1), "input", "no `seed`"),
        (lambda db: db.repair().table("Order"), "input", "did you mean `Orders`?"),
        (lambda db: db.show("hul"), "input", "did you mean `hull`?"),
        (lambda db: db.add("", pa.table({"x": [1]})), "input", "empty"),
        (lambda db: db.add("U", pa.table({"Source": [1]}), source="a"), "input", "has `Source` already"),
        (lambda db: setattr(db, "semantics", "majorty"), "input", "did you mean `majority`?"),
        (lambda db: setattr(db, "timeout", float("nan")), "input", "seconds"),
        (lambda db: Session(threads=0), "input", "`threads`"),
        (lambda db: Session(timeout=0).load_file(__file__, "T"), "timeout", "the time ran out"),
    ],
)
def test_every_failure_is_an_error_that_leaves_the_session(shop: Session, attempt: Any, kind: str, text: str) -> None:
    with pytest.raises(Error) as caught:
        attempt(shop)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.kind, text in str(copy), "\x1b" in str(copy)) == (kind, True, False), str(copy)
    assert shop.count_repairs() == 16


def test_limits_and_clashes_have_their_own_kinds() -> None:
    db = Session(max_rows=100)
    db.add("T", pa.table({"id": [0] * 50, "n": range(50)}))
    with pytest.raises(Error, match=re.escape("Session(max_rows=")) as caught:
        db.query("T(_, a), T(_, b)")
    assert caught.value.kind == "limit"
    db.load("key T(id). trusted T.")
    with pytest.raises(Error, match="no repair that keeps") as caught:
        db.query("T(_, a)")
    assert caught.value.kind == "no_repair"


def test_cell_repairs_are_explained_and_judged(tmp_path: Path) -> None:
    db = Session(semantics="cells")
    db.add("T", pd.DataFrame({"name": ["Ada", "Bo", "Cy"], "zip": [1, 1, 1], "city": ["Lille", "Lille", "Lile"]}))
    db.load("fd T: zip -> city.")
    assert db.semantics == "cells"
    [vote] = db.explain_sql("select city, count(*) from T group by city", ["Lille"]).to_dict()["votes"]
    assert (vote["winners"], vote["votes_for"], vote["votes_against"]) == ([["Lille"]], 2, 1)

    db.repair().write(tmp_path / "out")
    assert db.is_repair(tmp_path / "out")
    (tmp_path / "few.cqa").write_text('T("Ada", 1, "Lille"). T("Bo", 1, "Lille").')
    [lacking] = db.is_repair(tmp_path / "few.cqa").to_dict()["lacking"]
    assert lacking["version"] == ["T", "Cy", 1, "Lille"]

    db.semantics = "majority"
    with pytest.warns(Note, match="semantics cells"):
        db.sql("select count(*) from T")


def test_updates_apply_to_frames_and_are_listed_among_the_changes(db: Session) -> None:
    db.add("T", pd.DataFrame({"id": [1, 2, 3], "size": ["12 oz", "16 oz", "0"]}))
    db.load('update T set size = number(split_part(size, " ", 1)), big = id > 1.\ndelete T where size = 0. key T(id).')
    repair = db.repair()
    assert repair.table("T").to_pandas().to_dict("list") == {"id": [1, 2], "size": [12, 16], "big": [False, True]}
    changes = repair.changes.to_pandas()
    assert list(changes["change"]) == ["update"] * 4 + ["delete"]
    assert changes["statement"].iloc[-1].endswith(":2")
    assert db.explain("T(id: 3)").to_dict()["updates"][0]["statement"] == "delete T where size = 0"
    db.drop("delete T")
    assert len(db.constraints) == 2


def test_a_rule_whose_exceptions_look_true_is_withheld(db: Session) -> None:
    places = ["Denver", "Boston", "Chicago", "Seattle", "Honolulu"]
    names = ["Phoenix" if row % 5 == 0 and row < 40 else places[row % 5] for row in range(200)]
    db.add("T", pa.table({"id": range(200), "zone": [row % 5 for row in range(200)], "place": names}))
    found = db.suggest()
    assert list(found.withheld.to_pandas()["text"]) == ["fd T: zone -> place."]
    assert "% fd T: zone -> place." in str(found).splitlines()
