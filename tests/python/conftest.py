"""Sessions that several tests start from."""

from pathlib import Path

import certalog
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def examples() -> Path:
    return ROOT / "examples"


@pytest.fixture
def db() -> certalog.Session:
    return certalog.Session()


@pytest.fixture
def shop(db: certalog.Session, examples: Path) -> certalog.Session:
    """The tutorial's customers, as frames."""
    folder = examples / "customers"
    db.add("Customer", pd.read_csv(folder / "crm.csv", parse_dates=["updated"]), source="crm")
    db.add("Customer", pd.read_csv(folder / "web.csv", sep=";", parse_dates=["Updated"]), source="web")
    db.add("Orders", pd.read_csv(folder / "orders.csv"))
    db.load("key Customer(id). key Orders(id). fd Customer: zip -> city. foreign key Orders(customer) -> Customer(id).")
    return db
