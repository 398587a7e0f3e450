"""Frames keep their values and their types, on the way in and on the way out."""

import datetime as dt
import uuid
from decimal import Decimal
from fractions import Fraction
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from certalog import Error, Note, Session, Table

UTC = dt.timezone.utc


def whole(db: Session, name: str = "T") -> Table:
    """All the rows in their order, under a rule that nothing breaks."""
    column = next(iter(db.relations[name]))
    db.load(f"`{name}`(`{column}`: x), x != x -> false.")
    return db.repair().table(name)


def test_nullable_and_categorical_types_of_pandas(db: Session) -> None:
    frame = pd.DataFrame(
        {
            "id": pd.array([2**53 + 1, None], dtype="Int64"),
            "ok": pd.array([True, None], dtype="boolean"),
            "size": pd.array([0.1, None], dtype="Float64"),
            "name": pd.array(["Ada", None], dtype="string"),
            "team": pd.Categorical([None, "red"], categories=["blue", "red"]),
            "grade": pd.Categorical([3, None]),
            "pay": [np.nan, 12.5],
            "gap": np.nan,
            "when": [pd.NaT, pd.Timestamp("2026-03-01")],
        }
    )
    db.add("T", frame)
    assert whole(db).rows() == [
        (2**53 + 1, True, 0.1, "Ada", None, 3, None, None, None),
        (None, None, None, None, "red", None, 12.5, None, dt.datetime(2026, 3, 1)),
    ]
    kept = ["id", "ok", "pay", "gap", "when"]
    pd.testing.assert_frame_equal(whole(db).to_pandas()[kept], frame[kept])
    assert db.sql("select name from T where ok").rows() == [("Ada",)]


def test_nan_is_null_and_conflicts_with_nothing(db: Session) -> None:
    db.add("T", pa.table({"zip": [1.0, 1.0, float("nan"), float("nan")], "n": [2.0, float("nan"), 3.0, 4.0]}))
    db.load("fd T: zip -> n.")
    assert db.check().consistent
    assert db.sql("select count(zip) as c from T").rows() == [(2, 2)]


def test_times_of_different_zones_are_compared_in_utc_and_come_back_in_their_own(db: Session) -> None:
    paris = pd.DataFrame({"at": pd.to_datetime(["2026-07-01 14:00"]).tz_localize("Europe/Paris")})
    db.add("T", paris)
    db.add("U", pl.DataFrame({"at": [dt.datetime(2026, 7, 1, 8)]}).select(pl.all().dt.replace_time_zone("EST5EDT")))
    assert db.query('T(x), U(x), x = "2026-07-01T12:00"').rows() == [(dt.datetime(2026, 7, 1, 12, tzinfo=UTC),)]
    pd.testing.assert_frame_equal(db.sql("select * from T").to_pandas(), paris)


def test_a_string_stays_text_as_it_is(db: Session) -> None:
    texts = ["007", "7", "", " a ", "NA", "2026-01-01", "true", None]
    db.add("T", pl.DataFrame({"s": texts}))
    assert whole(db).to_polars()["s"].to_list() == texts
    assert db.query('T(s), s < "1"').rows() == [("",), (" a ",), ("007",)]
    with pytest.raises(Error, match="`T.s` is text in its frame"):
        db.query("T(7)")


def test_text_is_composed(db: Session) -> None:
    db.add("T", pa.table({"s": ["e\u0301", "\u00e9"]}))
    assert db.query("T(s)").rows() == [("\u00e9",)]


@pytest.mark.parametrize(("cells", "stray"), [(["9", "10", "12oo"], "T:2"), (["03/01/2026", "25/12/2025"], "T:0")])
def test_strings_that_were_meant_as_numbers_or_dates_are_not_ordered_unasked(
    db: Session, cells: list[str], stray: str
) -> None:
    db.add("T", pd.DataFrame({"x": cells}))
    with pytest.raises(Error, match=f"{stray} holds the string"):
        db.load("prefer T by x desc.")
    db.load("relation T(x: text, ...). prefer T by x desc.")


def test_a_declaration_reads_strings_as_a_file_would(db: Session) -> None:
    frame = pd.DataFrame(
        {"pay": ["$1,200.50", " 3 ", "n/a"], "day": ["25/03/2024", None, "01/04/2024"], "n": [1, 2, 3]}
    )
    db.add("T", frame)
    frame.loc[0, "n"] = 99
    db.load("relation T(pay: number, day: date, n: text, ...).")
    assert whole(db).rows() == [
        (Decimal("1200.5"), dt.date(2024, 3, 25), "1"),
        (3, None, "2"),
        (None, dt.date(2024, 4, 1), "3"),
    ]


def test_a_cell_that_does_not_fit_its_declaration_is_named(db: Session) -> None:
    db.add("T", pd.DataFrame({"pay": ["1", "12oo"]}))
    with pytest.raises(Error, match='T:1: "12oo" in the column `pay` is not a number') as caught:
        db.load("relation T(pay: number, ...).")
    assert "with (" not in str(caught.value) and db.relations == {"T": {"pay": "text"}}


def test_a_stray_reference_is_a_violation(db: Session) -> None:
    db.add("P", pd.DataFrame({"id": [1, 2]}))
    db.add("C", pd.DataFrame({"p": ["1", "2", "?"]}))
    with pytest.warns(Note, match="refers to nothing"):
        db.load("foreign key C(p) -> P(id).")
    assert db.check().suspects.rows() == [("C", "C", 2, "p", "?", None, "foreign key C(p) -> P(id)")]
    assert db.query("C(p)").rows() == [(1,), (2,)]


def test_decimals_stay_exact_and_floats_stay_floats(db: Session) -> None:
    long = Decimal("12345678901234567890.123456789")
    db.add("T", pa.table({"d": [Decimal("0.1"), Decimal("0.2"), long], "f": [0.1, 0.2, 1.0]}))
    sums = db.sql("select sum(d) as d from T").to_arrow().to_pylist()
    assert sums == [dict.fromkeys(["d_low", "d_high"], Decimal("12345678901234567890.423456789"))]
    frame = db.sql("select sum(f * 1) as f, count(*) as n from T where d < 1").to_pandas()
    assert frame.to_dict("records") == [{"f_low": 0.3, "f_high": 0.3, "n_low": 2, "n_high": 2}]
    assert list(map(str, frame.dtypes)) == ["float64", "float64", "int64", "int64"]


def test_a_fraction_is_rounded_in_a_frame_only_with_a_note(db: Session) -> None:
    db.load("T(1/3). T(2).")
    answer = db.query("T(x)")
    assert answer.rows() == [(Fraction(1, 3),), (2,)]
    with pytest.warns(Note, match="`x` is rounded"):
        assert answer.to_polars()["x"].to_list() == [1 / 3, 2.0]
    assert answer.to_arrow(floats=True)["x"].to_pylist() == [1 / 3, 2.0]


def test_an_integer_that_no_type_holds_is_not_rounded(db: Session) -> None:
    db.load(f"T({10**50 + 1}).")
    assert db.query("T(x)").rows() == [(10**50 + 1,)]
    with pytest.warns(Note, match="so they are text"):
        assert db.query("T(x)").to_arrow()["x"].to_pylist() == [str(10**50 + 1)]


@pytest.mark.filterwarnings("ignore:a repair deletes the rows")
def test_an_empty_answer_has_its_columns_and_types(shop: Session) -> None:
    answer = shop.sql("select id, name, c.id, count(*) as n from Customer c where id < 0 group by id, name")
    assert answer.to_polars().schema == {
        "id": pl.Int64,
        "name": pl.String,
        "id_2": pl.Int64,
        "n_low": pl.Int64,
        "n_high": pl.Int64,
    }
    assert answer.to_pandas().shape == (0, 5) and not answer


def test_only_an_index_with_a_name_is_a_column(db: Session) -> None:
    frame = pd.DataFrame({"id": [1, 1, 2], 0: ["a", "a", "b"]})
    db.add("Filtered", frame.iloc[[1, 0, 2]])
    db.add("Converted", pa.Table.from_pandas(frame.rename(columns=str).iloc[[1, 0, 2]]))
    db.add("Indexed", frame.set_index("id"))
    db.add("Both", frame.set_index("id", drop=False))
    db.add("Counted", frame.rename_axis("n"))
    assert [list(columns) for columns in db.relations.values()] == [["id", "0"]] * 4 + [["n", "id", "0"]]


def test_the_types_of_polars(db: Session) -> None:
    frame = pl.DataFrame(
        {
            "kind": pl.Series(["b"], dtype=pl.Categorical),
            "level": pl.Series(["y"], dtype=pl.Enum(["x", "y"])),
            "nothing": [None],
            "empty": [[]],
            "wide": pl.Series([2**100], dtype=pl.Int128),
            "record": [{"b": None, "a": 1.5}],
        }
    )
    db.add("T", frame)
    assert whole(db).rows() == [("b", "y", None, "[]", 2**100, '{"a":1.5,"b":null}')]
    assert db.relations["T"]["nothing"] is None


def test_duckdb_gives_a_stream_and_takes_one(db: Session) -> None:
    db.add("T", duckdb.sql("select i % 3 as k, (i / 4)::decimal(9, 2) as v from range(3000) t(i)"))
    totals = db.sql("select k, sum(v) as v from T group by k")
    theirs = duckdb.sql("select i % 3, sum((i / 4)::decimal(9, 2)) from range(3000) t(i) group by 1 order by 1")
    assert duckdb.from_arrow(totals).select("k, v_low").order("k").fetchall() == theirs.fetchall()
    db.add("Totals", totals)
    assert db.sql("select * from Totals").rows() == totals.rows()


ID = uuid.UUID(int=0xABC << 100)


@pytest.mark.parametrize(
    ("array", "value"),
    [
        (pa.array([2**64 - 1], pa.uint64()), 2**64 - 1),
        (pa.array([0.1], pa.float32()), 0.1),
        (pa.array(np.array([0.1], np.float16)), 0.1),
        (pa.array([Decimal(1200)], pa.decimal128(3, -2)), 1200),
        (pa.array([Decimal("1e-40")], pa.decimal256(50, 45)), Decimal("1e-40")),
        (pa.array([dt.date(1969, 12, 31)], pa.date64()), dt.date(1969, 12, 31)),
        (pa.array([dt.date.max]), dt.date.max),
        (pa.array([1], pa.timestamp("ns")), "1970-01-01T00:00:00.000000001"),
        (pa.array([dt.time(13, 30)], pa.time32("s")), "13:30:00"),
        (pa.array([b"\x01\xab"]), "\\x01ab"),
        (pa.array([ID.bytes], pa.uuid()), str(ID)),
        (pa.array([(1, 2, 500_000_000)], pa.month_day_nano_interval()), "P1M2DT0.5S"),
        (pa.array([[9], [1, None]])[1:], "[1,null]"),
        (pa.array([[8, 9], [1, 2]], pa.list_(pa.int8(), 2))[1:], "[1,2]"),
        (pa.array([[9], [1]], pa.list_view(pa.int8()))[1:], "[1]"),
        (pa.array([{"a": [9]}, {"a": None}])[1:], '{"a":null}'),
        (pa.array([[(9, "z")], [(2, "b"), (1, "a")]], pa.map_(pa.int8(), pa.string()))[1:], '{"1":"a","2":"b"}'),
        (pa.RunEndEncodedArray.from_arrays([2, 3], ["a", "b"])[2:], "b"),
        (pa.array([None], pa.dictionary(pa.int8(), pa.string())), None),
    ],
    ids=lambda it: str(getattr(it, "type", "")),
)
def test_the_other_types_of_arrow(db: Session, array: pa.Array, value: object) -> None:
    db.add("T", pa.table({"x": array}))
    assert db.query("T(x)").rows() == [(value,)]


def test_types_that_will_look_different_get_a_note(db: Session) -> None:
    with pytest.warns(Note, match="durations in `x` are read as seconds"):
        db.add("T", pd.DataFrame({"x": pd.to_timedelta([1500], unit="ms")}))
    assert db.query("T(1.5)").verdict == "true"
    with pytest.warns(Note, match="pandas.period"):
        db.add("U", pd.DataFrame({"x": pd.period_range("2026", periods=1, freq="M")}))


def failing() -> pa.RecordBatchReader:
    def batches() -> Any:
        yield pa.record_batch({"x": [1]})
        raise OSError("the disk is gone")

    return pa.RecordBatchReader.from_batches(pa.schema({"x": pa.int64()}), batches())


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame({"x": [1, float("inf")]}), "T:1: the value of `x` is infinite"),
        (pa.table({"x": pa.array([0, 2**62], pa.timestamp("s"))}), "T:1: the value of `x` is outside the calendar"),
        (pa.table({"x": [[float("inf")]]}), "`x` holds an infinity"),
        (pd.DataFrame({"x": ["a", 1]}), "`x` has a string in row 0 and a number in row 1"),
        (pd.DataFrame({"x": [object()]}), "column x"),
        (pd.DataFrame(), "no columns"),
        (pl.DataFrame({"x": pl.Series([object()], dtype=pl.Object)}), "`x` holds Python objects"),
        (pl.LazyFrame({"x": [1]}), "collect it first"),
        (pd.Series([1]), "a Series is no frame"),
        ("staff.csv", "load_file"),
        (failing(), "the disk is gone"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_a_bad_frame_is_refused_with_its_cause(db: Session, frame: Any, cause: str) -> None:
    with pytest.raises(Error, match=cause):
        db.add("T", frame)
    assert db.relations == {}


def test_rows_are_neither_doubled_nor_dropped_unasked(db: Session) -> None:
    one, two = pa.table({"x": [1]}), pa.table({"x": [2]})
    db.add("T", one)
    for source in (None, "b"):
        with pytest.raises(Error, match="replace=True"):
            db.add("T", two, source=source)
    db.add("T", two, source="a", replace=True)
    db.add("T", two, source="b")
    with pytest.raises(Error, match='already has a frame from "a"'):
        db.add("T", one, source="a")
    db.add("T", one, source="a", replace=True)
    assert whole(db).rows() == [(1, "a"), (2, "b")]
    with pytest.raises(Error, match="no column `x`"):
        db.add("T", pa.table({"y": [1]}), replace=True)
    assert whole(db).rows() == [(1, "a"), (2, "b")]


def test_sources_are_matched_by_name_and_must_agree_on_types(db: Session) -> None:
    db.add("T", pd.DataFrame({"id": [1], "Phone No": [np.nan]}), source="a")
    with pytest.raises(Error, match="`id` is number in a, but text in b"):
        db.add("T", pd.DataFrame({"id": ["2"]}), source="b")
    db.load("relation T(id: number, ...).")
    with pytest.warns(Note, match="a has no column `fax`"):
        db.add("T", pd.DataFrame({"phone_no": ["07"], "ID": ["2"], "fax": [3]}), source="b")
    assert whole(db).rows() == [(1, None, "a", None), (2, "07", "b", 3)]


def test_the_hint_for_mixed_types_is_one_declaration_that_works(db: Session) -> None:
    db.add("T", pd.DataFrame({"zip": ["59000", "5900x"], "pay": ["1", "2.5"]}), source="dirty")
    clean = pl.DataFrame({"zip": [59000], "pay": [3]})
    with pytest.raises(Error, match="and so with 1 more") as caught:
        db.add("T", clean, source="clean")
    db.load(str(caught.value).split("`")[-2])
    db.add("T", clean, source="clean")
    assert db.query('T("59000", pay, _)').rows() == [(1,), (3,)]


def test_a_frame_fills_a_declared_relation_and_takes_facts(db: Session) -> None:
    db.load('relation T(b: text, a). key T(a). T("y", 1).')
    db.add("T", pa.table({"a": [1, 2], "b": ["x", "z"], "c": [0, 0]}))
    assert db.query("T(_, a)").rows() == [(1,), (2,)]
    assert db.query('T("y", 1)').verdict == "unknown"
