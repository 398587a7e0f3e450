"""A pandas column of objects keeps each of its values, or is refused."""

import datetime as dt
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pytest
from certalog import Error, Session

DAY = dt.date(2024, 3, 5)
MIDNIGHT = dt.datetime(2024, 3, 5)
MORNING = dt.datetime(2024, 3, 5, 10, 30)


def objects(values: list[Any]) -> pd.DataFrame:
    return pd.DataFrame({"x": pd.Series(values, dtype=object)})


@pytest.mark.parametrize(
    "frame",
    [
        objects([DAY, None, MORNING]),
        objects([MORNING, pd.NaT, DAY]),
        objects([np.nan, DAY, pd.Timestamp(MORNING)]).set_axis([7, 7, 1]),
        objects([DAY, None, dt.datetime(2024, 3, 5, 12, 30, tzinfo=dt.timezone(dt.timedelta(hours=2)))]),
        objects([DAY, None, MORNING]).astype("category"),
        objects([DAY, None, MORNING]).set_index("x"),
    ],
)
def test_dates_among_datetimes_are_midnights(db: Session, frame: pd.DataFrame) -> None:
    before = frame.copy()
    db.add("T", frame)
    assert db.query("T(x)").rows() == [(MIDNIGHT,), (MORNING,), (None,)]
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (objects([DAY, 5]), "`x` has a date in row 0 and a number in row 1"),
        (objects([None, MORNING, DAY, 1.5]).set_axis([9, 8, 7, 6]), "a datetime in row 1 and a number in row 3"),
        (objects([DAY, 5]).astype("category"), "a date in row 0 and a number in row 1"),
        (objects([DAY, 5]).set_index("x"), "a date in row 0 and a number in row 1"),
        (objects([dt.timedelta(seconds=90), 5]), "a duration in row 0 and a number in row 1"),
        (objects([dt.time(10), 5]), "a time of day in row 0 and a number in row 1"),
        (objects([1.5, True]), "a number in row 0 and a Boolean in row 1"),
        (objects(["a", b"b"]), "a string in row 0 and bytes in row 1"),
        (objects([np.datetime64(DAY), np.int8(5)]), "a datetime64 in row 0 and a number in row 1"),
        (objects([[], [DAY, None], (5,)]), "a date in row 1 and a number in row 2"),
        (objects([{"a": [DAY]}, {"b": 1}, {"a": [MORNING]}]), "a date in row 0 and a datetime in row 2"),
        (objects([MORNING, pd.Timestamp(MORNING) + pd.Timedelta(1)]), "the nanoseconds in row 1"),
        (objects([pd.Timedelta(1)]), "the nanoseconds in row 0"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_values_that_would_be_changed_are_refused(db: Session, frame: pd.DataFrame, cause: str) -> None:
    with pytest.raises(Error, match=cause):
        db.add("T", frame)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([DAY, np.nan, pd.NaT, pd.NA], [DAY, None]),
        ([1, 2.5, np.int8(3)], [1, 2.5, 3]),
        ([1, Decimal("2.5")], [1, Decimal("2.5")]),
        ([True, np.False_], [False, True]),
        ([{"a": DAY, "b": 5}, {"b": 1.5}], ['{"a":"2024-03-05","b":5}', '{"a":null,"b":1.5}']),
        ([[1], (2, None), np.array([3])], ["[1]", "[2,null]", "[3]"]),
        ([None], [None]),
    ],
)
def test_values_of_one_kind_are_kept(db: Session, values: list[Any], expected: list[Any]) -> None:
    db.add("T", objects(values))
    assert [value for (value,) in db.query("T(x)").rows()] == expected
