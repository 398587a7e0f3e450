"""Times one query from frames in memory, beside the same rows from CSV files, in one process."""

import argparse
import random
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import certalog
import polars
from harness import print_header, print_row

RULE = "key T(id)."
QUERY = "select city, count(*) from T group by city"

# How each table fills its columns beside `id` and `city`.
TABLES: dict[str, dict[str, Callable[[random.Random], Any]]] = {
    "integers": {name: lambda rng: rng.randrange(10**6) for name in "abcd"},
    "texts": {
        "name": lambda rng: f"name {rng.randrange(10**7)}",
        "street": lambda rng: f"street {rng.randrange(5000)}",
    },
    "codes": {"zip": lambda rng: f"{rng.randrange(10**5):05}", "phone": lambda rng: f"0{rng.randrange(10**9)}"},
    "amounts and days": {"price": lambda rng: rng.randrange(10**5) / 100, "day": lambda rng: rng.randrange(20_000)},
    "floats and times": {"share": lambda rng: rng.random(), "time": lambda rng: rng.randrange(10**9) * 10**6},
}
TYPES = {"day": polars.Date, "time": polars.Datetime}


def table(name: str, rows: int) -> polars.DataFrame:
    """About one row in twenty has the key of the row before it."""
    rng = random.Random(1)
    columns = {
        "id": [row - (rng.random() < 0.05) for row in range(rows)],
        "city": [f"city {rng.randrange(1000)}" for _ in range(rows)],
        **{column: [draw(rng) for _ in range(rows)] for column, draw in TABLES[name].items()},
    }
    casts = [polars.col(column).cast(TYPES[column]) for column in TYPES if column in columns]
    return polars.DataFrame(columns).with_columns(casts)


@dataclass
class Answered:
    load_seconds: float
    whole_seconds: float
    rows: list[tuple[Any, ...]]


def answer(source: Any) -> Answered:
    db = certalog.Session()
    start = time.perf_counter()
    if isinstance(source, Path):
        db.load_file(source, "T")
    else:
        db.add("T", source)
    loaded = time.perf_counter()
    db.load(RULE)
    rows = db.sql(QUERY).rows()
    return Answered(loaded - start, time.perf_counter() - start, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    warnings.simplefilter("ignore", certalog.Note)
    print_header("other columns", "CSV", "pandas ×", "Polars ×", "pyarrow ×")
    for name in TABLES:
        with tempfile.TemporaryDirectory() as folder:
            frame = table(name, options.rows)
            path = Path(folder, "t.csv")
            frame.write_csv(path)
            sources = [path, frame.to_pandas(), frame, frame.to_arrow()]
            turns = [[answer(source) for source in sources] for _ in range(options.runs)]
        if any(run.rows != turns[0][0].rows for turn in turns for run in turn):
            raise SystemExit(f"{name}: the answers differ")
        (load, whole), *others = [
            (min(run.load_seconds for run in runs), min(run.whole_seconds for run in runs))
            for runs in zip(*turns, strict=True)
        ]
        ratios = (f"{own_load / load:.2f}, {own_whole / whole:.2f}" for own_load, own_whole in others)
        print_row(name, f"{load:.3f} s, {whole:.3f} s", *ratios)


if __name__ == "__main__":
    main()
