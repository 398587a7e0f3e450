"""Seeded random frames: the short ways in and out give what Python's own exact arithmetic does."""

import datetime as dt
import itertools
import math
import random
import struct
import warnings
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import certalog
import pyarrow as pa
import pytest

EDGES = [0, 2**27, 2**28, 2**31, 10**13, 10**15, 2**53, 2**62]


def integer(rng: random.Random) -> int:
    return rng.choice(EDGES) * rng.choice([1, -1]) + rng.randint(-150, 150)


def real(rng: random.Random) -> float:
    bits: float = struct.unpack("d", rng.randbytes(8))[0]
    near = integer(rng) / 100
    return rng.choice([near, math.nextafter(near, 0), rng.random(), -0.0, bits if math.isfinite(bits) else 1.0])


KINDS: dict[str, tuple[pa.DataType, Callable[[random.Random], Any]]] = {
    "integer": (pa.int64(), integer),
    "float": (pa.float64(), real),
    "decimal": (pa.decimal128(38, 3), lambda rng: Decimal(integer(rng) * rng.choice([1, 10, 10**5])).scaleb(-3)),
    "text": (pa.string(), lambda rng: rng.choice(["", " ", "é", "a text of over sixteen bytes"]) + str(integer(rng))),
    "day": (pa.date32(), lambda rng: dt.date.fromordinal(rng.randint(1, 3_652_059))),
    "time": (pa.timestamp("us"), lambda rng: dt.datetime(1969, 1, 1) + dt.timedelta(seconds=rng.random() * 1e8)),
    "midnight": (pa.timestamp("ms"), lambda rng: dt.datetime(1970, 1, 1) + dt.timedelta(rng.randint(-9999, 9999) / 2)),
    "truth": (pa.bool_(), lambda rng: rng.random() < 0.5),
}


def encoded(values: list[Any], kind: pa.DataType, rng: random.Random) -> pa.ChunkedArray:
    """In slices of a longer array, which may be a dictionary."""
    array = pa.array([None, *values], kind)
    array = array.dictionary_encode() if rng.random() < 0.3 else array
    cuts = sorted([1, len(array), *(rng.randint(1, len(array)) for _ in range(rng.randint(0, 3)))])
    return pa.chunked_array([array[start:end] for start, end in itertools.pairwise(cuts)])


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(("seed", "count"), [*((seed, 200) for seed in range(8)), (8, 20_000)])
def test_values_come_back_and_equal_their_literals(name: str, seed: int, count: int) -> None:
    rng, (kind, draw) = random.Random(seed), KINDS[name]
    values = [None if rng.random() < 0.1 else draw(rng) for _ in range(count)]
    db = certalog.Session()
    db.add("T", pa.table({"n": range(count), "x": encoded(values, kind, rng)}))
    answer = db.sql("select n, x from T")
    assert answer.rows() == list(enumerate(values))
    assert answer.to_arrow()["x"].equals(pa.chunked_array([pa.array(values, kind)]))

    # The parser reads the literals, and shares no short way with the frame's reader.
    def literal(value: Any) -> str:
        return str(value).lower() if name in ("integer", "float", "decimal", "truth") else f'"{value}"'

    some = [(n, value) for n, value in enumerate(values[:200]) if value is not None]
    db.load(f"relation L(n, x: {db.relations['T']['x']})." + "".join(f"L({n}, {literal(x)})." for n, x in some))
    assert len(db.query("T(n, x), L(n, x)")) == len(some)


def test_a_frame_longer_than_one_stretch_keeps_its_order() -> None:
    count, db = 140_000, certalog.Session(threads=2)
    table = pa.table({"n": range(count), "s": [f"c{n % 70_001}" for n in range(count)]})
    db.add("T", table)
    assert db.sql("select * from T").to_arrow().equals(table)


@pytest.mark.parametrize("seed", range(30))
def test_answers_and_repairs_under_a_key_are_those_of_trying_every_choice(seed: int) -> None:
    rng, db = random.Random(seed), certalog.Session()
    rows = [(rng.randint(1, 4), rng.choice("ab"), rng.randint(-2, 3) / 10) for _ in range(rng.randint(1, 9))]
    db.add("T", pa.table(list(zip(*rows, strict=True)), names=["id", "team", "pay"]))
    db.load("key T(id).")
    repairs = list(itertools.product(*({row for row in rows if row[0] == key} for key in {row[0] for row in rows})))
    totals = {
        team: [sum(Fraction(str(pay)) for _, own, pay in repair if own == team) for repair in repairs]
        for team in "ab"
        if all(any(row[1] == team for row in repair) for repair in repairs)
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", certalog.Note)
        answer = db.sql("select team, sum(pay) from T group by team")
        found = [sorted(repair.table("T")) for repair in db.repairs()]
    assert answer.rows() == [(team, float(min(sums)), float(max(sums))) for team, sums in totals.items()]
    assert sorted(found) == sorted(map(sorted, repairs)) and db.count_repairs() == len(repairs)
