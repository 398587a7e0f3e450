"""Results that are tables."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape
from typing import TYPE_CHECKING, Any, Literal

from . import _frames, _native
from ._calls import call

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

Verdict = Literal["true", "false", "unknown", "undecided"]

# A notebook shows this many of the first rows, and as many of the last.
_EDGE_ROWS = 10
_CELL_LENGTH = 200
_STYLES = {"left": "text-align:left", "right": "text-align:right", "faint": "text-align:left;opacity:.5"}


class Table:
    """Rows under named columns. It is an Arrow stream too, so DuckDB and `Session.add` take it as it is.

    In a frame, numbers are exact: integers, decimals, or floats where they were given as floats. A column that no
    decimal holds, such as an average of 1/3, is rounded to floats with a `Note`. With `floats=True`, every column
    of numbers that are not all integers is.
    """

    def __init__(self, native: _native.Table) -> None:
        self._native = native

    @property
    def columns(self) -> list[str]:
        """The names of the columns. The second of two equal ones ends in `_2`."""
        return self._native.names()

    def rows(self) -> list[tuple[Any, ...]]:
        """The rows as Python's values, none of them rounded. A number without a decimal spelling is a `Fraction`."""
        columns = call(self._native.objects)
        return list(zip(*columns, strict=True)) if columns else [()] * len(self)

    def to_pandas(self, *, floats: bool = False) -> pandas.DataFrame:
        """The rows as a pandas frame. It needs pandas and pyarrow."""
        frame: pandas.DataFrame = _frames.to_pandas(self._stream(floats))
        return frame

    def to_polars(self, *, floats: bool = False) -> polars.DataFrame:
        """The rows as a Polars frame."""
        frame: polars.DataFrame = _frames.need("polars", "`to_polars`").DataFrame(self._stream(floats))
        return frame

    def to_arrow(self, *, floats: bool = False) -> pyarrow.Table:
        """The rows as a pyarrow table."""
        return _frames.need("pyarrow", "`to_arrow`").table(self._stream(floats))

    def _stream(self, floats: bool) -> _frames.Stream:
        return _frames.Stream(call(self._native.stream, floats))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._stream(False).__arrow_c_stream__()

    def __len__(self) -> int:
        return len(self._native)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return iter(self.rows())

    def __repr__(self) -> str:
        return call(self._native.text)

    def _repr_html_(self) -> str:
        count, footer = len(self), self._native.footer()
        if count > 2 * _EDGE_ROWS:
            gap = "<tr>" + "<td>⋮</td>" * len(self.columns) + "</tr>"
            rows = [*map(self._row, range(_EDGE_ROWS)), gap, *map(self._row, range(count - _EDGE_ROWS, count))]
            footer += f"; {2 * _EDGE_ROWS} rows shown"
        else:
            rows = [*map(self._row, range(count))]
        head = "".join(f'<th style="text-align:left">{escape(name)}</th>' for name in self.columns)
        return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>{small(footer)}"

    def _row(self, row: int) -> str:
        def cell(text: str, look: str) -> str:
            shown = escape(text[:_CELL_LENGTH] + "…" * (len(text) > _CELL_LENGTH))
            return f'<td class="tex2jax_ignore mathjax_ignore" style="{_STYLES[look]}">{shown}</td>'

        return "<tr>" + "".join(cell(*entry) for entry in call(self._native.shown, row)) + "</tr>"


def small(line: str) -> str:
    """A line of small print under a table."""
    return f"<p><small>{escape(line)}</small></p>" if line else ""


class Answer(Table):
    """What a query gives. An aggregate is two columns, `NAME_low` and `NAME_high`.

    Possible answers have a last column `certain`, or `share` if that was asked for. A query without output variables
    has one cell, `answer`, and perhaps its `share`. It is true in an `if` only where its verdict is `"true"`.

    Attributes:
        verdict: For such a query, `"true"` (in every repair), `"false"` (in none) or `"unknown"` (in some).
            Otherwise `None`.
    """

    def __init__(self, native: _native.Table, verdict: Verdict | None) -> None:
        super().__init__(native)
        self.verdict = verdict

    def __bool__(self) -> bool:
        return self.verdict == "true" if self.verdict else len(self) > 0

    def __repr__(self) -> str:
        return self.verdict if self.verdict and len(self.columns) == 1 else super().__repr__()

    def _repr_html_(self) -> str:
        return f"<b>{self.verdict}</b>" if self.verdict and len(self.columns) == 1 else super()._repr_html_()
