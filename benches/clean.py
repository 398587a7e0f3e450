"""Times `suggest` beside Desbordante, loading with its updates beside loading without, and `repair --cells` beside `query`.

The table for `suggest` has planted rules and errors. The exit status is 1 if a planted rule is missed.
"""

from __future__ import annotations

import argparse
import importlib
import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from generate import laid_out
from harness import Command, best_in_turn, option_parser, print_header, print_row
from race import on_workload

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


def discover(file: Path, family: str, name: str, error: float | None) -> tuple[float, int]:
    """The seconds from the file to the FDs with up to two columns on the left, and their number."""
    algorithm = getattr(getattr(importlib.import_module("desbordante"), family).algorithms, name)()
    start = time.perf_counter()
    algorithm.load_data(table=(str(file), ",", True))
    options = {"max_lhs": 2} | ({} if error is None else {"error": error})
    algorithm.execute(**options)
    return time.perf_counter() - start, len(algorithm.get_fds())


def race_suggest(options: argparse.Namespace) -> None:
    folder = laid_out("orders", options.rows, options.seed)
    suggest = Command(options.binary, folder, ["suggest", "orders.csv", "--format=json"])
    ours = best_in_turn(options.runs, {"suggest": suggest.seconds})["suggest"]
    found = {rule["text"] for rule in json.loads(suggest.output.read_text())["constraints"]}
    if missed := PLANTED - found:
        sys.exit(f"missed {sorted(missed)} among {sorted(found)}")
    print_header("finder", "time", "× suggest", "rules")
    print_row("`suggest`", f"{ours:.1f} s", "1", str(len(found)))
    for family, name, error in PEERS:
        with ProcessPoolExecutor(1) as pool:
            seconds, count = pool.submit(discover, folder / "orders.csv", family, name, error).result()
        print_row(f"Desbordante, {name}", f"{seconds:.1f} s", f"{seconds / ours:.0f}", str(count))


def race_updates(options: argparse.Namespace) -> None:
    """`check` with no constraint reads every column, and does nothing else."""
    print_header("table", "`suggest`", "updates", "changes", "loading", "with the updates ×")
    for name in ("orders", "untidy-orders"):
        folder = laid_out(name, options.rows, options.seed)
        suggest = Command(options.binary, folder, ["suggest", "orders.csv", "--format=json"])
        updates = json.loads(suggest.result())["updates"]
        statements = [statement for update in updates for statement in update["statements"]]
        (folder / "updates.cqa").write_text("\n".join(statements))
        contestants = {
            "suggest": suggest.seconds,
            "plain": Command(options.binary, folder, ["check", "orders.csv"]).seconds,
            "updated": Command(options.binary, folder, ["check", "orders.csv", "updates.cqa"]).seconds,
        }
        suggesting, plain, updated = best_in_turn(options.runs, contestants).values()
        counts = (f"{len(statements):,}", f"{sum(update['changed'] for update in updates):,}")
        print_row(f"`{name}`", f"{suggesting:.1f} s", *counts, f"{plain:.2f} s", f"{updated / plain:.2f}")


def race_statements(options: argparse.Namespace) -> None:
    """Updates as a person would write them. Nearly all the notes differ, so a new value for each is the worst case."""
    corrections = (f'update orders set city = "Lens" where id = {97 * number}.' for number in range(10_000))
    programs = {
        "two computed columns of few values": "update orders set city = upper(city), product = lower(product).",
        "10,000 corrections by `id`": "\n".join(corrections),
        "a new text in every row, nearly all different": "update orders set note = upper(note).",
    }
    folder = laid_out("orders", options.rows, options.seed)
    print_header("statements", "with them ×")
    for title, program in programs.items():
        (folder / "updates.cqa").write_text(program)
        contestants = {
            "plain": Command(options.binary, folder, ["check", "orders.csv"]).seconds,
            "updated": Command(options.binary, folder, ["check", "orders.csv", "updates.cqa"]).seconds,
        }
        plain, updated = best_in_turn(options.runs, contestants).values()
        print_row(title, f"{updated / plain:.2f}")


def race_cells(options: argparse.Namespace) -> None:
    commands = ("query", "repair --cells", "repair --cells --out mended --force")
    print_header("workload", "cells ×", "with `--out` ×", "changes")
    for name in MENDED:
        folder = laid_out(name, options.rows, options.seed)
        contestants = {command: on_workload(options.binary, folder, command).seconds for command in commands}
        query, cells, with_out = best_in_turn(options.runs, contestants).values()
        changes = len((folder / "mended/changes.csv").read_text().splitlines()) - 1
        print_row(f"`{name}`", f"{cells / query:.1f}", f"{with_out / query:.1f}", f"{changes:,}")


def main() -> None:
    races = {"suggest": race_suggest, "updates": race_updates, "statements": race_statements, "cells": race_cells}
    parser = option_parser(__doc__, runs=3)
    parser.add_argument("--only", choices=races)
    parser.add_argument("--rows", type=int, default=1_000_000)
    options = parser.parse_args()
    for name, race in races.items():
        if options.only in (None, name):
            race(options)
            print()


if __name__ == "__main__":
    main()
