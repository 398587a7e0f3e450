"""The columns of Python objects in a pandas frame.

pyarrow takes the type of such a column from its first value and forces the others into it: after a date, a datetime
loses its time and 5 is a day in 1970. So a column must hold one kind of value before pyarrow sees it.
"""

from __future__ import annotations

import datetime as dt
import numbers
from typing import Any

import numpy
import pandas

# The first that fits counts: a datetime is a date too, and Booleans and NumPy's durations are numbers.
KINDS: list[tuple[str, type | tuple[type, ...]]] = [
    ("a datetime", dt.datetime),
    ("a date", dt.date),
    ("a duration", (dt.timedelta, numpy.timedelta64)),
    ("a time of day", dt.time),
    ("a Boolean", (bool, numpy.bool_)),
    ("a number", numbers.Number),
    ("a string", str),
    ("bytes", (bytes, bytearray, memoryview)),
    ("a list", (list, tuple, set, numpy.ndarray, type({}.values()))),
    ("a dict", dict),
]


def of_one_kind(name: str, column: pandas.Series[Any]) -> pandas.Series[Any]:
    """The column, with its dates as midnights if it also has datetimes. Any other mixture is a `TypeError`.

    Its index must count the rows.
    """
    distinct = column.cat.categories if isinstance(column.dtype, pandas.CategoricalDtype) else column
    if distinct.dtype != object or pandas.api.types.infer_dtype(distinct) == "string":
        return column
    values = column.astype(object).dropna()
    if {"a date", "a datetime"} <= _kinds(values):
        column = pandas.Series([_at_midnight(value) for value in column], dtype=object)
        values = column.dropna()
    _refuse_mixture(name, values)
    return column


def _kind(cls: type) -> str:
    return next((kind for kind, classes in KINDS if issubclass(cls, classes)), f"a {cls.__name__}")


def _kinds(values: pandas.Series[Any]) -> set[str]:
    return {_kind(cls) for cls in set(map(type, values.to_numpy()))}


def _at_midnight(value: object) -> object:
    if isinstance(value, dt.date) and not isinstance(value, dt.datetime):
        return dt.datetime.combine(value, dt.time())
    return value


def _refuse_mixture(name: str, values: pandas.Series[Any]) -> None:
    """Looks inside lists and dicts too. `values` has no nulls, and its index has the row of each."""
    kinds = _kinds(values)
    if len(kinds) > 1:
        first = _kind(type(values.iloc[0]))
        row, other = next((row, _kind(type(it))) for row, it in values.items() if _kind(type(it)) != first)
        raise TypeError(
            f"the column `{name}` has {first} in row {values.index[0]} and {other} in row {row}; convert it to one type"
        )
    if kinds == {"a list"}:
        items = [item for value in values for item in value]
        rows = values.index.repeat([len(value) for value in values])
        _refuse_mixture(name, pandas.Series(items, index=rows, dtype=object).dropna())
    elif kinds == {"a dict"}:
        for key in dict.fromkeys(key for value in values for key in value):
            members = [value.get(key) for value in values]
            _refuse_mixture(name, pandas.Series(members, index=values.index, dtype=object).dropna())
    elif kinds in ({"a datetime"}, {"a duration"}):
        _refuse_nanoseconds(name, values)


def _refuse_nanoseconds(name: str, values: pandas.Series[Any]) -> None:
    """pyarrow cuts objects to microseconds."""
    for row, value in zip(values.index, values.to_numpy(), strict=True):
        is_fine_moment = isinstance(value, pandas.Timestamp) and value.nanosecond
        is_fine_duration = isinstance(value, pandas.Timedelta) and value.nanoseconds
        if is_fine_moment or is_fine_duration:
            raise TypeError(
                f"the column `{name}` holds objects, and would lose the nanoseconds in row {row}; "
                "convert it with `pandas.to_datetime` or `pandas.to_timedelta`"
            )
