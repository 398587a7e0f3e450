"""Calls into the extension. Each failure comes out as an `Error`, and each note as a warning."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import Any, Literal, ParamSpec, TypeVar

from . import _native

P = ParamSpec("P")
T = TypeVar("T")

Kind = Literal["input", "limit", "timeout", "no_repair", "internal"]


class Error(Exception):
    """Any failure. Its text is the diagnostic, and the session is as it was before the call.

    Attributes:
        kind: `"input"`, `"limit"`, `"timeout"`, `"no_repair"` (trusted rows break a rule) or `"internal"`.
        answer: After a query's time-out, or a share that is too hard to count, the `Answer` with what was proved.
    """

    __module__ = "certalog"

    def __init__(self, diagnostic: str, kind: Kind = "input") -> None:
        super().__init__(diagnostic)
        self.kind = kind
        self.answer: Any = None

    def __reduce__(self) -> tuple[type[Error], tuple[str, Kind]]:
        return Error, (str(self), self.kind)


class Note(UserWarning):
    """Something that could surprise, such as rows that were counted as one."""

    __module__ = "certalog"


def call(function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Calls a function of the extension."""
    try:
        return function(*args, **kwargs)
    except _native.Failure as failure:
        raise Error(*failure.args) from None
    except (TypeError, OverflowError, UnicodeError) as error:
        raise Error(f"an argument does not fit: {error}") from None
    except _native.Panic as panic:
        raise Error(f"this is a fault in Certalog, and not in the input: {panic}", "internal") from None
    finally:
        for note in _native.take_notes():
            warnings.warn(note, Note, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    """The `stacklevel`, as seen from `call`, of the first code outside this package."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, depth = frame.f_back, depth + 1
    return depth
