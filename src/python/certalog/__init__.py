"""Trustworthy answers from data that breaks its own rules.

Add the tables as they are, state the rules, and ask what holds however the conflicts are settled:

    db = certalog.Session()
    db.add("Customer", frame)
    db.load("key Customer(id).")
    db.sql("select city, count(*) as n from Customer group by city").to_pandas()
"""

from . import _native
from ._calls import Error, Note
from ._findings import Check, Explanation, Judgement, Repair, Review, Suggestions
from ._session import Session
from ._table import Answer, Table

__version__: str = _native.VERSION

__all__ = [
    "Answer",
    "Check",
    "Error",
    "Explanation",
    "Judgement",
    "Note",
    "Repair",
    "Review",
    "Session",
    "Suggestions",
    "Table",
]
