"""Times `suggest` beside Desbordante, and `repair --cells` beside `query`.

The table for `suggest` has planted rules and errors. The exit status is 1 if a planted rule is missed.
"""

from __future__ import annotations

import argparse
import csv
import importlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from random import Random

from race import Race, laid_out

HEADER = "id,customer,name,zip,city,state,product,category,price,channel,size,fee,quantity,day,note"
PLANTED = {
    "key orders(id).",
    "fd orders: customer -> name, zip.",
    "fd orders: zip -> city.",
    "fd orders: city -> state.",
    "fd orders: product -> category, price.",
    "fd orders: channel, size -> fee.",
}
MENDED = ("keys-path", "fds", "order", "text-keys", "all-conflict", "big-groups", "sales", "foreign-key", "newest")
# Desbordante's algorithms for FDs, and the share of pairs of rows that may break one.
PEERS = (("fd", "HyFD", None), ("afd", "Pyro", 0.001), ("afd", "Tane", 0.001))


def orders(rng: Random, rows: int) -> Iterator[list[str]]:
    """One cell in two hundred of the names, cities and categories has a typo."""

    def typed(word: str) -> str:
        at = rng.randrange(len(word))
        return word[:at] + rng.choice("#qxz") + word[at + 1 :] if rng.random() < 0.005 else word

    zips = [rng.randrange(rows // 200) for _ in range(rows // 10)]
    for number in range(rows):
        customer, product, channel, size = (rng.randrange(count) for count in (len(zips), 2000, 6, 8))
        place = zips[customer]
        cells = [number, customer, typed(f"Firm {customer % 30011}"), 10_000 + place, typed(f"Town {place // 4}")]
        cells += [f"S{place // 4 % 40}", f"P-{product}", typed(f"Group {product % 25}"), f"{product % 331}.99"]
        cells += [f"C{channel}", size, (channel * channel + size * size) % 5, rng.randint(1, 50)]
        cells += [date(2024, 1, 1) + timedelta(rng.randrange(700)), f"call before {rng.randrange(10 * rows)}"]
        yield [str(cell) for cell in cells]


def discover(file: Path, family: str, name: str, error: float | None) -> tuple[float, int]:
    """The seconds from the file to the FDs with up to two columns on the left, and their number."""
    algorithm = getattr(getattr(importlib.import_module("desbordante"), family).algorithms, name)()
    start = time.perf_counter()
    algorithm.load_data(table=(str(file), ",", True))
    options = {"max_lhs": 2} | ({} if error is None else {"error": error})
    algorithm.execute(**options)
    return time.perf_counter() - start, len(algorithm.get_fds())


def race_suggest(options: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "orders.csv"
        with file.open("w", newline="") as lines:
            lines.write(HEADER + "\n")
            csv.writer(lines, lineterminator="\n").writerows(orders(Random(options.seed), options.rows))
        times = []
        for _ in range(options.runs):
            start = time.perf_counter()
            done = subprocess.run(
                [options.binary, "suggest", file, "--format=json"], stdout=subprocess.PIPE, check=True
            )
            times.append(time.perf_counter() - start)
        found = {rule["text"] for rule in json.loads(done.stdout)["constraints"]}
        if missed := PLANTED - found:
            sys.exit(f"missed {sorted(missed)} among {sorted(found)}")
        print("| finder | time | × suggest | rules |\n|---|--:|--:|--:|")
        print(f"| `suggest` | {min(times):.1f} s | 1 | {len(found)} |", flush=True)
        for peer in PEERS:
            with ProcessPoolExecutor(1) as pool:
                seconds, count = pool.submit(discover, file, *peer).result()
            print(f"| Desbordante, {peer[1]} | {seconds:.1f} s | {seconds / min(times):.0f} | {count} |", flush=True)


def race_cells(options: argparse.Namespace) -> None:
    commands = ("query", "repair --cells", "repair --cells --out mended --force")
    print("| workload | query | cells × | with `--out` × | changes |\n|---|--:|--:|--:|--:|")
    for name in MENDED:
        with laid_out(name, options.rows, options.seed) as folder:
            query, *others = Race(options.binary, folder).best(options.runs, *commands).values()
            changes = len((folder / "mended" / "changes.csv").read_text().splitlines()) - 1
        ratios = " | ".join(f"{seconds / query:.1f}" for seconds in others)
        print(f"| `{name}` | {query:.3f} s | {ratios} | {changes:,} |", flush=True)


def main() -> None:
    races = {"suggest": race_suggest, "cells": race_cells}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=races)
    parser.add_argument("--binary", type=lambda path: Path(path).resolve(), default="target/release/certalog")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for name, race in races.items():
        if options.only in (None, name):
            race(options)
            print()


if __name__ == "__main__":
    main()
