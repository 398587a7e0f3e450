"""Races `query --shares` against ProbLog.

A key's rows are one annotated disjunction to ProbLog, each with the same probability, so a row's probability there is
its share here. ProbLog compiles to SDDs. Its time is taken inside its process, so Python's start-up does not count
against it. The exit status is 1 if the answers differ.
"""

from __future__ import annotations

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from random import Random

from harness import Command, best_in_turn, check_names, option_parser, print_header, print_row

# ProbLog computes in floats.
TOLERANCE = 1e-9

# For each key of a relation, the values of its rows.
Rivals = dict[int, list[int]]


@dataclass(frozen=True)
class Problem:
    """Relations with a key and one value, and rules for `answer` in each language."""

    size: int
    relations: Callable[[Random, int], dict[str, Rivals]]
    ours: str
    theirs: str


def rivals(rng: Random, keys: int, values: int, in_conflict: float) -> Rivals:
    return {
        key: rng.sample(range(values), rng.choice((2, 3)) if rng.random() < in_conflict else 1) for key in range(keys)
    }


def onward(rng: Random, nodes: int) -> Rivals:
    """Each node leads to two of those around it, and mostly to a later one."""
    return {node: rng.sample([node - 1, node + 1, node + 2, node + 3], 2) for node in range(1, nodes)}


# The sizes are near the largest that ProbLog does in a few seconds.
PROBLEMS = {
    "join": Problem(
        5000,
        lambda rng, size: {"r": rivals(rng, size, size // 10, 0.2), "s": rivals(rng, size // 10, 5, 0.2)},
        "query answer(k) :- r(k, c), s(c, 0).",
        "answer(K) :- r(K, C), s(C, 0).",
    ),
    "any row": Problem(
        15,
        lambda rng, size: {"r": rivals(rng, size, size // 5, 1)},
        "query answer(v) :- r(_, v).",
        "answer(V) :- r(_, V).",
    ),
    "shared values": Problem(
        160,
        lambda rng, size: {name: rivals(rng, size, 8 * size, 1) for name in "rs"},
        "query answer(1) :- r(_, v), s(_, v).",
        "answer(1) :- r(_, V), s(_, V).",
    ),
    "paths": Problem(
        28,
        lambda rng, size: {"r": onward(rng, size)},
        "view reach(y) :- r(1, y). view reach(y) :- reach(x), r(x, y). query answer(y) :- reach(y).",
        "answer(Y) :- r(1, Y). answer(Y) :- answer(X), r(X, Y).",
    ),
}


def write_programs(problem: Problem, folder: Path, seed: int) -> int:
    """Writes the problem for both, and gives the number of its rows."""
    ours, theirs = [problem.ours], [problem.theirs, "query(answer(_))."]
    count = 0
    for name, keys in problem.relations(Random(seed), problem.size).items():
        rows = [f"{key},{value}\n" for key, values in keys.items() for value in values]
        count += len(rows)
        (folder / f"{name}.csv").write_text("k,v\n" + "".join(rows))
        ours.append(f'relation {name} from "{name}.csv". key {name}(k).')
        for key, values in keys.items():
            weight = f"1/{len(values)}::" if len(values) > 1 else ""
            theirs.append("; ".join(f"{weight}{name}({key}, {value})" for value in values) + ".")
    (folder / "program.cqa").write_text("\n".join(ours))
    (folder / "program.pl").write_text("\n".join(theirs))
    return count


def with_problog(script: Path) -> None:
    """Prints the seconds, and the probability of each answer."""
    from problog import get_evaluatable
    from problog.program import PrologFile

    start = time.perf_counter()
    found = get_evaluatable("sdd").create_from(PrologFile(str(script))).evaluate()
    seconds = time.perf_counter() - start
    print(json.dumps([seconds, {str(answer.args[0]): probability for answer, probability in found.items()}]))


def race(name: str, binary: Path, seed: int, runs: int, timeout: float) -> list[str]:
    with tempfile.TemporaryDirectory() as path:
        folder = Path(path)
        rows = write_programs(PROBLEMS[name], folder, seed)
        command = Command(binary, folder, ["query", "program.cqa", "--shares", "--format=csv"])
        seconds = best_in_turn(runs, {"shares": command.seconds})["shares"]
        ours = {answer: Fraction(share) for answer, share in csv.reader(command.result().splitlines()[1:])}
        cells = [f"{rows:,}", f"{len(ours):,}", f"{seconds:.3f} s"]
        try:
            peer = [sys.executable, "-B", __file__, "--problog", str(folder / "program.pl")]
            peer_seconds, theirs = json.loads(subprocess.check_output(peer, timeout=timeout))
        except subprocess.TimeoutExpired:
            return [*cells, f"over {timeout:.0f} s, not compared", ""]
    for answer in ours.keys() | theirs.keys():
        if abs(ours.get(answer, 0) - theirs.get(answer, 0)) > TOLERANCE:
            sys.exit(f"{name}: {answer} has the share {ours.get(answer)}, and to ProbLog {theirs.get(answer)}")
    return [*cells, f"{peer_seconds:.2f} s", f"{peer_seconds / seconds:.0f}"]


def main() -> None:
    parser = option_parser(__doc__, runs=3)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(PROBLEMS)}")
    parser.add_argument("--timeout", type=float, default=25, help="the seconds that ProbLog gets for a problem")
    parser.add_argument("--problog", type=Path, help="only run ProbLog on this program")
    options = parser.parse_args()
    if options.problog:
        with_problog(options.problog)
        return
    check_names(parser, options.names, PROBLEMS)
    print_header("problem", "rows", "answers", "`--shares`", "ProbLog", "ProbLog ×")
    for name in options.names or PROBLEMS:
        print_row(name, *race(name, options.binary, options.seed, options.runs, options.timeout))


if __name__ == "__main__":
    main()
