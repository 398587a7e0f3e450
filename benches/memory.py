"""Times one query from frames in memory, beside the same rows from CSV files, in one process."""

import argparse
import random
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import certalog
import polars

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
    return polars.DataFrame(columns).with_columns(polars.col(it).cast(TYPES[it]) for it in TYPES if it in columns)


def run(source: Any) -> tuple[float, float, list[tuple[Any, ...]]]:
    """The seconds to load, the seconds to the answer, and the answer."""
    db, start = certalog.Session(), time.perf_counter()
    if isinstance(source, Path):
        db.load_file(source, "T")
    else:
        db.add("T", source)
    loaded = time.perf_counter()
    db.load(RULE)
    answer = db.sql(QUERY).rows()
    return loaded - start, time.perf_counter() - start, answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    warnings.simplefilter("ignore", certalog.Note)
    print("| columns | CSV | pandas × | Polars × | pyarrow × |\n|---|--:|--:|--:|--:|")
    for name in TABLES:
        with tempfile.TemporaryDirectory() as folder:
            frame, path = table(name, options.rows), Path(folder, "t.csv")
            frame.write_csv(path)
            sources = [path, frame.to_pandas(), frame, frame.to_arrow()]
            turns = [[run(source) for source in sources] for _ in range(options.runs)]
        if any(answer != turns[0][0][2] for turn in turns for _, _, answer in turn):
            raise SystemExit(f"{name}: the answers differ")
        best = [(min(it[0] for it in runs), min(it[1] for it in runs)) for runs in zip(*turns, strict=True)]
        (load, whole), *others = best
        ratios = (f"{own_load / load:.2f}, {own_whole / whole:.2f}" for own_load, own_whole in others)
        print(f"| {name} | {load:.3f} s, {whole:.3f} s | {' | '.join(ratios)} |")


if __name__ == "__main__":
    main()
