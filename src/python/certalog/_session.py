"""The session, through which everything goes."""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Iterator, Sequence
from typing import Literal

from . import _frames, _native
from ._calls import Error, call
from ._findings import Check, Explanation, Judgement, Repair, Review, Suggestions
from ._table import Answer, Verdict

Semantics = Literal["symmetric", "subset", "cardinality", "majority", "cells"]

# How the missing values of Python, NumPy and pandas print.
_MISSING = {"None", "nan", "NaT", "<NA>"}


class Session:
    """Tables, the rules that they should keep, and the work done on them so far.

    A *repair* is one way to keep the rules by changing as few rows as need be. An answer is *certain* if every
    repair gives it. Work runs without the GIL, and Ctrl-C stops it. Threads that share a session take turns.

    Args:
        semantics: Which changes count as few. It overrides any `semantics` statement.
        timeout: The seconds that each call may take.
        threads: How many to use. The default is one for each core.
        max_rows: The most rows in one join or derived table.
        max_cell: The most bytes in one cell of a data file.
        max_unpacked: The most bytes that one compressed file may unpack to.
    """

    def __init__(
        self,
        semantics: Semantics | None = None,
        timeout: float | None = None,
        *,
        threads: int | None = None,
        max_rows: int | None = None,
        max_cell: int | None = None,
        max_unpacked: int | None = None,
    ) -> None:
        if threads is not None and threads not in range(1, 1025):
            raise Error(f"`threads` must be from 1 to 1024, and is {threads!r}")
        self._native = call(_native.Session, threads or 0, max_rows, max_cell, max_unpacked)
        self.timeout = timeout
        if semantics is not None:
            self.semantics = semantics
            call(self._native.start_history)

    @property
    def semantics(self) -> Semantics:
        """`"symmetric"`, `"subset"` (only deletions), `"cardinality"` (fewest changes), `"majority"` (fewest rows) or `"cells"`.

        Under `"cells"` the rows vote on each key and FD, and a repair edits cells where the others delete rows.
        """
        return call(self._native.semantics)

    @semantics.setter
    def semantics(self, name: Semantics) -> None:
        call(self._native.set_semantics, name)

    @property
    def timeout(self) -> float | None:
        """The seconds that each call may take, before it raises an `Error` of the kind `"timeout"`."""
        return self._timeout

    @timeout.setter
    def timeout(self, seconds: float | None) -> None:
        if seconds is not None and not (isinstance(seconds, numbers.Real) and float(seconds) >= 0):
            raise Error(f"`timeout` must be seconds, such as 30 or 0.5, and is {seconds!r}")
        call(self._native.set_timeout, seconds)
        self._timeout = seconds

    @property
    def relations(self) -> dict[str, dict[str, str | None]]:
        """Each relation, with the type of each column. One without values may have none yet."""
        return {name: dict(columns) for name, columns in call(self._native.schema)}

    @property
    def constraints(self) -> list[str]:
        """The constraints that are loaded, then the preferences, and then the updates."""
        return call(self._native.constraints)

    def add(self, name: str, frame: _frames.Frame, *, source: str | None = None, replace: bool = False) -> None:
        """Copies a frame into a relation. Its types are kept: a string stays text, and a decimal stays exact.

        Adding the same frame again does nothing.

        Args:
            name: The name of the relation.
            frame: A table of pandas, Polars, pyarrow or DuckDB, or any Arrow stream.
            source: A name for this frame, which fills a column `source`. Frames with different sources make one
                relation, with their columns matched by name.
            replace: Whether it may take the place of the frame with that source or, without one, of all.
        """
        call(self._native.add, name, _frames.stream_of(source or name, frame), source, replace)

    def load(self, statements: str) -> None:
        """Adds constraints, preferences, declarations, facts, views or queries, such as `key Customer(id).`

        A statement that is there already does nothing, and one with the name of an earlier one replaces it.
        """
        call(self._native.load, statements)

    def load_file(self, path: str | os.PathLike[str], name: str | None = None) -> None:
        """Adds a program, or a data file as the relation with this name or that of its stem.

        Loading a file again replaces what it gave.
        """
        call(self._native.load_file, path, name)

    def drop(self, constraint: str) -> None:
        """Removes any statement, given by its text or its name, unless another depends on it.

        For example `"key Customer(id)"`, `"trusted Staff"`, `"view Boss"`, `"semantics"`, or `"Staff"` for a
        relation with its rows. To drop several together, end each in a dot.
        """
        call(self._native.drop_statement, constraint)

    def undo(self) -> bool:
        """Takes back the last call that changed the session, and says whether there was one."""
        return call(self._native.undo)

    def reset(self) -> None:
        """Empties the session, which keeps the arguments that it was made with. `undo` brings it all back."""
        call(self._native.reset)

    def query(self, formula: str, *, possible: bool = False, shares: bool = False) -> Answer:
        """The certain answers to a formula, a `query` statement, or the loaded query of this name.

        With `possible`, all that hold in some repair, and a last column `certain`. With `shares`, the last column is
        `share` instead: the exact fraction of the repairs that give the row. Each count or sum is then followed by
        `NAME_mean`, its mean over those repairs. A share counts repairs, and is no probability of being true.
        """
        return _complete(*call(self._native.ask, formula, False, possible, shares))

    def sql(self, select: str, *, possible: bool = False, shares: bool = False) -> Answer:
        """As `query`, for one SQL `select`."""
        return _complete(*call(self._native.ask, select, True, possible, shares))

    def answers(self, *, possible: bool = False, shares: bool = False) -> list[Answer]:
        """As `query`, for each of the queries that are loaded."""
        return [_complete(*answer) for answer in call(self._native.ask_all, possible, shares)]

    def explain(self, formula: str, row: Sequence[object] = ()) -> Explanation:
        """Says why a query without output variables, or one row of an answer, is true, false or unknown.

        The row is named by its cells that are no aggregates.
        """
        return Explanation(*call(self._native.explain, formula, False, _cells(row)))

    def explain_sql(self, select: str, row: Sequence[object] = ()) -> Explanation:
        """As `explain`, for one SQL `select`."""
        return Explanation(*call(self._native.explain, select, True, _cells(row)))

    def review(self, formula: str | None = None, *, limit: int | None = None) -> Review:
        """The conflicts that the answer to a query depends on, the weightiest first, with the ways to settle each.

        Without a query, all that are open. Without a `limit`, it gives ten for a query, and otherwise all.
        """
        return Review(call(self._native.review, formula, False, limit))

    def review_sql(self, select: str, *, limit: int | None = None) -> Review:
        """As `review`, for one SQL `select`."""
        return Review(call(self._native.review, select, True, limit))

    def check(self) -> Check:
        """Finds the violations, and the cells that are likely to be wrong."""
        return Check(call(self._native.check))

    def suggest(self) -> Suggestions:
        """Looks for updates that tidy the cells, and for keys, FDs, MVDs and foreign keys. Read them before use."""
        return Suggestions(*call(self._native.suggest))

    def repair(self, *, cells: bool = False, seed: int | None = None) -> Repair:
        """One repair, which deletes and inserts rows or, with `cells` or under that semantics, mends them.

        Without a `seed` it is always the same one, and tends to side with majorities.
        """
        if cells and seed is not None:
            raise Error("a repair of cells makes no choice at random, so it takes no `seed`")
        return Repair(call(self._native.repair, cells, seed))

    def repairs(self) -> Iterator[Repair]:
        """Every repair once, each found when it is asked for. There may be very many."""
        return _each(call(self._native.repairs))

    def count_repairs(self) -> int:
        """How many repairs there are."""
        return call(self._native.count_repairs)

    def is_repair(self, candidate: str | os.PathLike[str]) -> Judgement:
        """Judges a program file of facts, or a folder that `Repair.write` made. Edits need the semantics `"cells"`."""
        return Judgement(*call(self._native.is_repair, candidate))

    def show(self, topic: str, fact: str | None = None) -> str:
        """What `certalog show` prints for `class`, `datalog`, `closure`, `hull`, `rules`, `graph`, `supports` or `blocks`."""
        return call(self._native.show, topic, fact)

    def __repr__(self) -> str:
        relations = (f"{name}({', '.join(columns)})" for name, columns in self.relations.items())
        return "\n  ".join([f"certalog.Session, with {self.semantics} semantics", *relations, *self.constraints])


def _complete(table: _native.Table, verdict: Verdict | None, undecided: int, too_hard: str | None) -> Answer:
    """A part of an answer never passes for the whole."""
    answer = Answer(table, verdict)
    if undecided:
        proved = "" if verdict else f"; the error's `answer` has what is proved: {table.footer()}"
        if too_hard:
            error = Error(f"{too_hard}{proved}", "limit")
        else:
            error = Error(f"the time ran out, and the query is undecided{proved}", "timeout")
        error.answer = answer
        raise error
    return answer


def _each(repairs: _native.Repairs) -> Iterator[Repair]:
    while (repair := call(repairs.next)) is not None:
        yield Repair(repair)


def _cells(row: object) -> list[str]:
    """A value by itself is a row of one cell."""

    def spell(value: object) -> str:
        if not isinstance(value, str) and str(value) in _MISSING:
            return "null"
        return value.isoformat() if isinstance(value, datetime.date) else str(value)

    is_one = isinstance(row, str) or not hasattr(row, "__iter__")
    return [spell(row)] if is_one else [spell(value) for value in row]  # type: ignore[attr-defined]
