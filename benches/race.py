"""Times certalog beside its peers, from files to written answers, and checks the answers.

Each time is the best of several runs, taken in turn with the peers'. A workload without a SQL
rewriting has its answers checked against clingo, on fewer rows. The exit status is 1 if any differ.
"""

from __future__ import annotations

import argparse
import csv
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from generate import WORKLOADS, laid_out
from harness import (
    HERE,
    Command,
    absolute,
    against,
    best_in_turn,
    check_names,
    option_parser,
    peer_seconds,
    print_header,
    print_row,
    print_worst,
)

COLUMNS = ("workload", "query", "plain SQL", "× plain", "× rewriting", "peak MB", "check ×", "repair ×", "clingo ×")
COMMANDS = ("query", "check", "repair")


def on_workload(binary: Path, folder: Path, command: str) -> Command:
    return Command(binary, folder, [*command.split(), "program.cqa", "--format=csv"])


def check_peer(query: Command, script: str) -> None:
    """The answers that this script has just left must be the query's."""
    ours = query.result().splitlines()[1:]
    theirs = (query.folder / "peer.csv").read_text().splitlines()
    if sorted(csv.reader(ours)) != sorted(csv.reader(theirs)):
        sys.exit(f"{query.folder.name}: the answers differ from those of {script}")


def clingo_ratio(name: str, options: argparse.Namespace) -> str:
    if not (HERE / "workloads" / name / "certain.lp").exists():
        return ""
    query = on_workload(options.binary, laid_out(name, options.clingo_rows, options.seed), "query")
    clingo = peer_seconds(query.folder, "certain.lp")
    check_peer(query, "certain.lp")
    return f"{clingo / best_in_turn(options.runs, {'query': query.seconds})['query']:.0f}"


def race_peers(name: str, options: argparse.Namespace) -> list[str]:
    folder = laid_out(name, options.rows, options.seed)
    query = on_workload(options.binary, folder, "query")
    contestants: dict[str, Callable[[], float]] = {"plain": partial(peer_seconds, folder, "plain.sql")}
    contestants |= {command: on_workload(options.binary, folder, command).seconds for command in COMMANDS}
    has_rewriting = (folder / "certain.sql").exists()
    if has_rewriting:
        contestants["rewriting"] = partial(peer_seconds, folder, "certain.sql")
    best = best_in_turn(options.runs, contestants)
    if has_rewriting:
        check_peer(query, "certain.sql")
    return [
        f"{best['query']:.3f} s",
        f"{best['plain']:.3f} s",
        f"{best['query'] / best['plain']:.2f}",
        f"{best['query'] / best['rewriting']:.2f}" if has_rewriting else "",
        f"{query.megabytes():.0f}",
        f"{best['check'] / best['query']:.1f}",
        f"{best['repair'] / best['query']:.1f}",
        clingo_ratio(name, options),
    ]


def race_other_build(names: list[str], options: argparse.Namespace) -> None:
    print_header("workload", *COMMANDS)
    ratios = {}
    for name in names:
        folder = laid_out(name, options.rows, options.seed)
        cells = []
        for command in COMMANDS:
            seconds, ratio = against(on_workload(options.binary, folder, command), options.against, options.runs)
            ratios[f"{command} of {name}"] = ratio
            cells.append(f"{seconds:.3f} s, {ratio:.2f} ×")
        print_row(f"`{name}`", *cells)
    print_worst(ratios)


def main() -> None:
    parser = option_parser(__doc__, runs=3)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=f"any of {', '.join(WORKLOADS)}")
    parser.add_argument("--against", type=absolute, help="race another build, not the peers")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--clingo-rows", type=int, default=20_000)
    options = parser.parse_args()
    check_names(parser, options.workloads, WORKLOADS)
    names = options.workloads or list(WORKLOADS)
    if options.against:
        race_other_build(names, options)
        return
    print_header(*COLUMNS)
    for name in names:
        print_row(f"`{name}`", *race_peers(name, options))


if __name__ == "__main__":
    main()
