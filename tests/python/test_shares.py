"""Shares and means, as frames."""

import random
from decimal import Decimal
from fractions import Fraction

import pandas as pd
import pytest
from certalog import Error, Session

pytestmark = pytest.mark.filterwarnings("ignore:most possible answers are in doubt")


@pytest.fixture
def staff(db: Session) -> Session:
    db.add("Staff", pd.DataFrame({"id": [1, 1, 1, 2], "team": ["red", "red", "blue", "red"], "pay": [10, 20, 30, 5]}))
    db.load("key Staff(id).")
    return db


@pytest.mark.filterwarnings("ignore:`pay` has a wide range")
def test_rows_are_exact_and_a_frame_may_have_floats(staff: Session) -> None:
    answer = staff.sql("select team, sum(pay) as pay from Staff group by team", shares=True)
    assert answer.columns == ["team", "pay_low", "pay_high", "pay_mean", "share"]
    assert answer.rows() == [("blue", 30, 30, 30, Fraction(1, 3)), ("red", 5, 25, 15, 1)]
    assert answer.to_pandas(floats=True)["share"].tolist() == [1 / 3, 1]
    assert "≈0.333333" in repr(answer)


def test_a_verdict_has_its_share(staff: Session) -> None:
    answer = staff.query('Staff(team: "blue")', shares=True)
    assert (answer.verdict, answer.columns) == ("unknown", ["answer", "share"])
    assert answer.rows() == [("unknown", Fraction(1, 3))]


@pytest.mark.filterwarnings("ignore:an inner aggregate varies")
def test_what_is_too_hard_is_an_error_with_the_rest(db: Session) -> None:
    amounts = random.Random(1).sample(range(2**40, 2**41), 60)
    db.add("R", pd.DataFrame({"k": [*range(60)] * 2, "v": [0] * 60 + amounts}))
    db.load("key R(k). view Total(sum(v)) :- R(_, v).")
    db.load(f"view Says(1) :- R(0, 0). view Says(2) :- Total(t), t > {sum(amounts) // 2}.")
    with pytest.raises(Error, match="too many conflicts at once") as raised:
        db.query("Says(n)", shares=True)
    assert raised.value.kind == "limit"
    assert raised.value.answer.rows() == [(1, Decimal("0.5")), (2, "undecided")]
