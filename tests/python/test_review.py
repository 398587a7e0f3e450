"""A review as a frame, and the note that leads to it."""

import html
from pathlib import Path

import pandas as pd
import pytest
from certalog import Error, Note, Session

REVENUE = "select sum(total) as revenue from Orders"


@pytest.fixture
def orders(db: Session) -> Session:
    db.add("Orders", pd.DataFrame({"id": [1, 1, 2, 2, 3], "total": [10, 30, 100, 1000, 7]}))
    db.load("key Orders(id).")
    return db


def test_a_review_has_a_row_for_each_option_whose_statements_settle_it(orders: Session) -> None:
    frame = orders.review_sql(REVENUE).to_pandas()
    assert frame[["conflict", "swing", "exact", "option", "choice", "row"]].to_dict("list") == {
        "conflict": [1, 1, 2, 2],
        "swing": [900, 900, 20, 20],
        "exact": [True] * 4,
        "option": [1, 2, 1, 2],
        "choice": ["keep total: 100", "keep total: 1000", "keep total: 10", "keep total: 30"],
        "row": [2, 3, 0, 1],
    }
    orders.load("\n".join(frame[frame.option == 2].statements))
    assert orders.sql(REVENUE).rows() == [(1037, 1037)]
    settled = orders.review_sql(REVENUE)
    assert len(settled.to_polars()) == 0 and "Nothing is in doubt" in repr(settled)


def test_a_review_stays_as_it_is_and_shows_as_text_a_dict_and_a_page(orders: Session) -> None:
    review = orders.review("query revenue(sum(t)) :- Orders(_, t).", limit=1)
    orders.reset()
    assert review.more == review.to_dict()["more"] == 1
    assert repr(review).endswith("1 more makes the rest; `limit=` lists more.")
    assert html.escape(review.to_html()) in review._repr_html_()
    assert 'sandbox="allow-scripts allow-downloads"' in review._repr_html_()


def test_without_a_query_every_conflict_is_listed(orders: Session) -> None:
    frame = orders.review().to_pandas()
    assert list(frame.conflict) == [1, 1, 2, 2] and frame.swing.isna().all()
    with pytest.raises(Error, match="does not fit"):
        orders.review(limit=-1)


def test_a_wide_range_names_review_once(db: Session, examples: Path) -> None:
    db.load_file(examples / "invoices" / "invoices.cqa")
    with pytest.warns(Note, match="wide range; `review` or `review_sql`"):
        db.query("revenue")
    assert db.query("revenue").rows() == [(21291, 40665)]
