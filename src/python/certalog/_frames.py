"""Other libraries' frames, in and out of Arrow's C stream interface. None is imported before it is needed."""

from __future__ import annotations

import importlib
import os
import sys
from typing import Any, Protocol

from ._calls import Error


class Frame(Protocol):
    """A table of pandas, Polars, pyarrow or DuckDB, or anything else that gives an Arrow stream."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class Stream:
    """A stream that has been made already, for a library to take once."""

    def __init__(self, capsule: object) -> None:
        self._capsule = capsule

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._capsule


def need(module: str, purpose: str) -> Any:
    """Imports a library that Certalog does not require."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Error(f"{purpose} needs {module}; install it with `pip install {module}`") from error


def stream_of(name: str, frame: Frame) -> object:
    """The capsule with the frame's rows."""
    if not hasattr(frame, "__arrow_c_stream__") or type(frame).__name__ in ("Series", "ChunkedArray"):
        raise Error(f"{name}: a {type(frame).__name__} is no frame; {_hint(frame)}")
    try:
        if _is_of("pandas", frame):
            frame = _of_pandas(frame, need("pyarrow", "a pandas frame"))
        elif _is_of("polars", frame):
            frame = _of_polars(frame, sys.modules["polars"])
        return frame.__arrow_c_stream__()
    except Exception as error:
        cause = "; ".join(map(str, error.args)) or type(error).__name__
        raise Error(f"{name}: the frame cannot be read: {cause}") from error


def _is_of(library: str, frame: object) -> bool:
    return isinstance(frame, getattr(sys.modules.get(library), "DataFrame", ()))


def _hint(frame: object) -> str:
    if isinstance(frame, str | os.PathLike):
        return "a file is read by `load_file`"
    if hasattr(frame, "collect"):
        return "collect it first"
    return "give one of pandas, Polars, pyarrow or DuckDB, or anything with `__arrow_c_stream__`"


def _of_pandas(frame: Any, pyarrow: Any) -> Any:
    """The levels of the index that have a name of their own become columns, and the others are left out."""
    from ._objects import of_one_kind  # It imports pandas.

    levels = [at for at, name in enumerate(frame.index.names) if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    frame = frame.reset_index(drop=True)
    frame.columns = [str(name) for name in frame.columns]
    for at, (name, column) in enumerate(list(frame.items())):
        if (unmixed := of_one_kind(name, column)) is not column:
            frame.isetitem(at, unmixed)
    return pyarrow.Table.from_pandas(frame, preserve_index=False)


def _of_polars(frame: Any, polars: Any) -> Any:
    """Casts away the types that Polars exports in its own way. Floats that are all null have no type here either."""

    def standard(name: str, kind: Any) -> Any:
        if kind == polars.Object:
            raise TypeError(f"the column `{name}` holds Python objects")
        if isinstance(kind, polars.List):
            return polars.List(standard(name, kind.inner))
        if isinstance(kind, polars.Array):
            return polars.Array(standard(name, kind.inner), kind.size)
        if isinstance(kind, polars.Struct):
            return polars.Struct({field.name: standard(name, field.dtype) for field in kind.fields})
        wide = polars.Decimal(38, 0)
        return {"Null": polars.Float64, "Int128": wide, "UInt128": wide}.get(str(kind), kind)

    return polars.DataFrame([column.cast(standard(column.name, column.dtype)) for column in frame.get_columns()])


def to_pandas(stream: Stream) -> Any:
    """Integers and Booleans with nulls get pandas' nullable types, where they would become floats and objects."""
    pandas, pyarrow = need("pandas", "`to_pandas`"), need("pyarrow", "`to_pandas`")
    table = pyarrow.table(stream)
    nullable = {pyarrow.int64(): pandas.Int64Dtype(), pyarrow.bool_(): pandas.BooleanDtype()}
    series = {
        name: column.to_pandas(types_mapper=nullable.get if column.null_count else None)
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    return pandas.DataFrame(series)
