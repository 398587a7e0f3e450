"""What checks, reviews, repairs and explanations give. Each stays as it is when its session changes."""

from __future__ import annotations

import json
import os
from decimal import Decimal
from html import escape
from typing import Any

from . import _native
from ._calls import call
from ._table import Table, Verdict, small


def _inline(page: str, allowed: str = "allow-scripts") -> str:
    """A report for a notebook. Its script gets no access to the page around it."""
    style = "width:100%;height:48rem;border:0;resize:vertical"
    return f'<iframe sandbox="{allowed}" title="Certalog report" style="{style}" srcdoc="{escape(page)}"></iframe>'


def _integer(digits: str) -> int:
    """`int` itself refuses a string of some thousand digits."""
    return int(Decimal(digits))


class _Finding:
    def __init__(self, text: str, details: str) -> None:
        self._text = text
        self._details = details

    def to_dict(self) -> dict[str, Any]:
        """All of it, with the keys of the command's `--format json`."""
        details: dict[str, Any] = json.loads(self._details, parse_float=Decimal, parse_int=_integer)
        return details

    def __repr__(self) -> str:
        return self._text


class Explanation(_Finding):
    """Why a query, or a row of its answer, is true, false or unknown. Print it to read it.

    Under the semantics `"cells"`, `to_dict()` has the `votes` that decide its cells, if there are any.
    """

    @property
    def verdict(self) -> Verdict:
        """`"true"`, `"false"` or `"unknown"`."""
        verdict: Verdict = self.to_dict()["answer"]
        return verdict


class Judgement(_Finding):
    """Whether a candidate is a repair, which is its truth value. Print it to read why not."""

    def __bool__(self) -> bool:
        return bool(self.to_dict()["repair"])


class Check(_Finding):
    """What breaks the rules. It prints as a summary, and shows as the report of conflicts in a notebook.

    In its tables, `source` is a frame or a file, and `row` is the position in the frame, from 0, or the line.
    """

    def __init__(self, native: _native.Check) -> None:
        super().__init__(*call(native.texts))
        self._native = native

    @property
    def consistent(self) -> bool:
        """Whether the rows keep every rule, which is also its truth value."""
        return bool(self.to_dict()["consistent"])

    @property
    def constraints(self) -> Table:
        """For each constraint, how many violations it has, and how many rows are involved, suspect and missing."""
        return Table(call(self._native.constraints))

    @property
    def violations(self) -> Table:
        """A row for each fact of each violation. One that is asked for, and missing, has no `side`."""
        return Table(call(self._native.violations))

    @property
    def suspects(self) -> Table:
        """The cells that are likely to be wrong, each with the value that is `likely`.

        The rows that a JD or an MVD misses follow. They have no `source`, and `likely` is the whole row.
        """
        return Table(call(self._native.suspects))

    @property
    def repeats(self) -> Table:
        """The rows that equal an earlier one under a key. They break no rule, and count once."""
        return Table(call(self._native.repeats))

    @property
    def null_keys(self) -> Table:
        """The rows with a null in a key, to which it does not apply."""
        return Table(call(self._native.null_keys))

    def to_html(self) -> str:
        """The report, as one page that fetches nothing."""
        return call(self._native.html)

    def __bool__(self) -> bool:
        return self.consistent

    def _repr_html_(self) -> str:
        return _inline(self.to_html())


class Review(_Finding, Table):
    """The conflicts to settle, with a row for each option. To choose one, give its `statements` to `Session.load`.

    `swing` is how far the conflict can move the query's count or sum, and is an upper bound unless `exact`. `answers`
    counts the doubtful rows and ranges that depend on it. `choice` says which rows or values win, and `source` and
    `row` place the first of them. In a notebook it shows as a page on which to choose, and to save the decisions.

    Attributes:
        more: How many conflicts the limit leaves out.
    """

    def __init__(self, native: _native.Review) -> None:
        _Finding.__init__(self, *call(native.texts))
        Table.__init__(self, call(native.options))
        self._review = native
        self.more = native.more()

    def to_html(self) -> str:
        """The page on which to choose. It is one file that fetches nothing."""
        return call(self._review.html)

    def _repr_html_(self) -> str:
        return _inline(self.to_html(), "allow-scripts allow-downloads")


class Repair:
    """One way to keep the rules. Unlike an answer, it is not certain. In a notebook it shows as a report."""

    def __init__(self, native: _native.Repair) -> None:
        self._native = native

    def table(self, name: str) -> Table:
        """The rows of a relation after the repair, in their order, and then any that it inserts or derives."""
        return Table(call(self._native.table, name))

    @property
    def changes(self) -> Table:
        """A row for each `edit`, `merge`, `delete`, `repeat`, `insert` and `derive`, with its `source` and `row`.

        `from` and `to` hold values of any column, so in a frame they are text. An edit also has the `donor` that gave
        its value, its `votes_for` and `votes_against`, and what it was `decided_by`: `votes`, `prefer`, `constraint`,
        `context` or `tie`.

        If there are updates, each `update` and `delete` of theirs comes first, with the place of its `statement`.
        """
        return Table(call(self._native.changes))

    def write(self, folder: str | os.PathLike[str], *, force: bool = False, escape_formulas: bool = False) -> None:
        """Writes a CSV file for each relation, and the list of changes. `force` replaces an earlier repair.

        `escape_formulas` puts an apostrophe before text that a spreadsheet would run.
        """
        call(self._native.write, folder, force, escape_formulas)

    def to_html(self) -> str:
        """The report, as one page that fetches nothing."""
        return call(self._native.html)

    def __repr__(self) -> str:
        return call(self._native.text)

    def _repr_html_(self) -> str:
        return _inline(self.to_html())


class Suggestions(Table):
    """The rules that the rows keep or nearly keep, the strongest first. Its `str` is statements for `Session.load`.

    Attributes:
        updates: The updates that tidy the cells. The rules are those of the tidied rows, and the `str` has both.
        withheld: The rules whose exceptions look true, each with the reason. The `str` has them as comments.
        remarks: What else stands out, such as a column of text that is nearly all numbers.
    """

    def __init__(
        self,
        native: _native.Table,
        updates: _native.Table,
        withheld: _native.Table,
        remarks: list[str],
        statements: str,
    ) -> None:
        super().__init__(native)
        self.updates = Table(updates)
        self.withheld = Table(withheld)
        self.remarks = remarks
        self._statements = statements

    def __repr__(self) -> str:
        return self._statements.rstrip("\n")

    def _repr_html_(self) -> str:
        updates = self.updates._repr_html_() if len(self.updates) else ""
        withheld = self.withheld._repr_html_() if len(self.withheld) else ""
        return updates + super()._repr_html_() + withheld + "".join(map(small, self.remarks))
