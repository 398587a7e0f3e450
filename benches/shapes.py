"""Times rules that call for rows beside clingo, at sizes that people have, and checks the answers.

Certalog's time is the best of several runs. clingo runs once, and is cut off after `--patience` seconds.
"""

from __future__ import annotations

import csv
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from generate import laid_out
from harness import HERE, Command, check_names, option_parser, peer_seconds, print_header, print_row
from jobs import AUDIT_BY_RULES, AUDIT_BY_VIEW, BLOOD_GROUPS, CLOSURE, COLOURING, MENU, sql

Rows = list[list[str]]


@dataclass(frozen=True)
class Shape:
    name: str
    data: str
    rows: int
    program: str
    arguments: Sequence[str]
    script: str
    # Turns the CSV records that Certalog prints, without their header, into the rows that clingo gives.
    answers: Callable[[Rows], Rows] = list


def inserted(records: Rows) -> Rows:
    """Each record has a fact such as `Edge(1, 2)`."""
    return [fact.removeprefix("Edge(").removesuffix(")").split(", ") for _, _, fact, *_ in records]


def first_cells(records: Rows) -> Rows:
    return [record[:1] for record in records]


IS_REPAIR = ["is-repair", "--candidate", "candidate"]
ROWS = sql("select * from Menu")
COUNT = sql("select count(*) from Menu")
ADMINS = ["query", "-q", 'In(u, "admin")']
WRONG = ["query", "-q", "Wrong(i)", "--possible"]
CLASH = ["explain", "-q", "exists a, b, c: Edge(a, b), Colour(a, c), Colour(b, c)"]

SHAPES = [
    Shape("path/repair", "path", 500, CLOSURE, ["repair"], "closure.lp", inserted),
    Shape("path/is-repair", "path", 500, CLOSURE, IS_REPAIR, "candidate.lp", first_cells),
    Shape("ring/repair", "ring", 320, CLOSURE, ["repair"], "closure.lp", inserted),
    Shape("ring/is-repair", "ring", 320, CLOSURE, IS_REPAIR, "candidate.lp", first_cells),
    Shape("closed-path/check", "closed-path", 600, CLOSURE, ["check"], "violations.lp"),
    Shape("menu-gap/rows", "menu-gap", 90_000, MENU, ROWS, "grid-rows.lp"),
    Shape("menu-gap/count", "menu-gap", 90_000, MENU, COUNT, "grid-count.lp"),
    Shape("menu-gaps/count", "menu-gaps", 90_000, MENU, COUNT, "grid-count.lp"),
    Shape("menu-stray/sum", "menu-stray", 3000, MENU, sql("select sum(item) from Menu"), "grid-sum.lp"),
    Shape("blood-groups/wrong", "blood-groups", 5000, BLOOD_GROUPS, WRONG, "blood.lp", first_cells),
    Shape("audit/view", "audit", 20_000, f"{AUDIT_BY_VIEW} trusted Nest.", ADMINS, "audit.lp"),
    Shape("audit/derived", "audit", 20_000, f"{AUDIT_BY_RULES} trusted Nest.", ADMINS, "audit.lp"),
    Shape("colouring/explain", "colouring", 1000, COLOURING, CLASH, "colouring.lp", lambda rows: [rows[0][:1]]),
]


def write_candidate(binary: Path, folder: Path, program: str) -> None:
    """Writes the default repair as a folder for Certalog, and as a table for clingo."""
    Command(binary, folder, ["repair", "-e", program, "--out", "candidate", "--force"]).seconds()
    shutil.copy(folder / "candidate/Edge.csv", folder / "candidate.csv")


def clingo_seconds(shape: Shape, folder: Path, ours: Rows, patience: float) -> float | None:
    """The time of one run, whose answers must be ours. It is `None` if the run takes too long."""
    try:
        seconds = peer_seconds(folder, str(HERE / "shapes" / shape.script), patience)
    except subprocess.TimeoutExpired:
        return None
    if sorted(ours) != sorted(csv.reader((folder / "peer.csv").read_text().splitlines())):
        sys.exit(f"{shape.name}: the answers differ from those of {shape.script}")
    return seconds


def main() -> None:
    parser = option_parser(__doc__, runs=3)
    parser.add_argument("shapes", nargs="*", metavar="SHAPE", help="any of the names in the table")
    parser.add_argument("--patience", type=float, default=60, metavar="SECONDS")
    options = parser.parse_args()
    check_names(parser, options.shapes, (shape.name for shape in SHAPES))
    print_header("shape", "time", "peak MB", "clingo", "× clingo")
    for shape in SHAPES:
        if options.shapes and shape.name not in options.shapes:
            continue
        folder = laid_out(shape.data, shape.rows, options.seed)
        (folder / "candidate.csv").unlink(missing_ok=True)
        if shape.arguments == IS_REPAIR:
            write_candidate(options.binary, folder, shape.program)
        command = Command(options.binary, folder, [*shape.arguments, "-e", shape.program, "--format=csv"])
        ours = shape.answers(list(csv.reader(command.result().splitlines()[1:])))
        theirs = clingo_seconds(shape, folder, ours, options.patience)
        seconds = min(command.seconds() for _ in range(options.runs))
        if theirs is None:
            beside = [f"over {options.patience:.0f} s", f"under {seconds / options.patience:.3f}"]
        else:
            beside = [f"{theirs:.2f} s", f"{seconds / theirs:.3f}"]
        print_row(f"`{shape.name}`", f"{seconds:.2f} s", f"{command.megabytes():.0f}", *beside)


if __name__ == "__main__":
    main()
