"""Times certalog beside its peers, from files to written answers, and checks the answers.

Each time is the best of several runs, taken in turn with the peers'. A workload without a SQL
rewriting has its answers checked against clingo, on fewer rows. The exit status is 1 if any differ.
"""

from __future__ import annotations

import argparse
import csv
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from random import Random

import duckdb
from generate import WORKLOADS

HERE = Path(__file__).resolve().parent
COLUMNS = ("workload", "query", "plain SQL", "× plain", "× rewriting", "peak MB", "check ×", "repair ×", "clingo ×")
COMMANDS = ("query", "check", "repair")


@contextmanager
def laid_out(name: str, rows: int, seed: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(HERE / "workloads" / name, Path(scratch) / name))
        for table, (header, body) in WORKLOADS[name](Random(seed), rows).items():
            with (folder / f"{table}.csv").open("w", newline="") as file:
                file.write(header + "\n")
                csv.writer(file, lineterminator="\n").writerows(body)
            if name.endswith("-parquet"):
                duckdb.sql(f"copy (from '{folder / table}.csv') to '{folder / table}.parquet'")
        yield folder


@dataclass
class Race:
    binary: Path
    folder: Path

    def ours(self, command: str, *wrapper: str) -> float:
        arguments = [*wrapper, str(self.binary), *command.split(), "program.cqa", "--format", "csv"]
        with (self.folder / f"{command.split()[0]}.out").open("w") as output:
            start = time.perf_counter()
            done = subprocess.run(arguments, cwd=self.folder, stdout=output, stderr=subprocess.PIPE, check=False)
            seconds = time.perf_counter() - start
        if done.returncode != 0 and (command, done.returncode) != ("check", 1):
            sys.exit(f"{self.folder.name}: {command} ended with status {done.returncode}\n{done.stderr.decode()}")
        return seconds

    def megabytes(self) -> float:
        self.ours("query", "time", "--format=%M", "--output=peak.out")
        return int((self.folder / "peak.out").read_text()) / 1024

    def peer(self, script: str) -> float:
        command = [sys.executable, str(HERE / "peers.py"), script]
        seconds = float(subprocess.run(command, cwd=self.folder, stdout=subprocess.PIPE, check=True).stdout)
        if script != "plain.sql" and self.answers("query.out", skip=1) != self.answers("peer.csv"):
            sys.exit(f"{self.folder.name}: the answers differ from those of {script}")
        return seconds

    def answers(self, name: str, skip: int = 0) -> list[list[str]]:
        with (self.folder / name).open(newline="") as file:
            return sorted(list(csv.reader(file))[skip:])

    def best(self, runs: int, *contestants: str) -> dict[str, float]:
        present = [name for name in contestants if "." not in name or (self.folder / name).exists()]
        rounds = [[(self.peer if "." in name else self.ours)(name) for name in present] for _ in range(runs)]
        return {name: min(times) for name, times in zip(present, zip(*rounds))}


def measure(name: str, options: argparse.Namespace) -> list[str]:
    with laid_out(name, options.rows, options.seed) as folder:
        race = Race(options.binary, folder)
        best = race.best(options.runs, "query", "plain.sql", "certain.sql", "check", "repair")
        megabytes = race.megabytes()
    small: dict[str, float] = {}
    if (HERE / "workloads" / name / "certain.lp").exists():
        with laid_out(name, options.clingo_rows, options.seed) as folder:
            race = Race(options.binary, folder)
            small = race.best(options.runs, "query") | race.best(1, "certain.lp")

    def ratio(times: dict[str, float], above: str, below: str, digits: int = 2) -> str:
        return f"{times[above] / times[below]:.{digits}f}" if above in times and below in times else ""

    return [
        f"`{name}`",
        *(f"{best[contestant]:.3f} s" for contestant in ("query", "plain.sql")),
        *(ratio(best, "query", peer) for peer in ("plain.sql", "certain.sql")),
        f"{megabytes:.0f}",
        *(ratio(best, command, "query", 1) for command in ("check", "repair")),
        ratio(small, "certain.lp", "query", 0),
    ]


def compare(name: str, options: argparse.Namespace) -> list[str]:
    """The time of each command over that of another build, which must give the same answers."""
    cells = [f"`{name}`"]
    with laid_out(name, options.rows, options.seed) as folder:
        races = [Race(binary, folder) for binary in (options.binary, options.against)]
        for command in COMMANDS:
            rounds = [[race.ours(command) for race in races] for _ in range(options.runs)]
            ours, theirs = map(min, zip(*rounds))
            cells.append(f"{ours:.3f} s, {ours / theirs:.2f} ×")
        expected = races[1].answers("query.out")
        races[0].ours("query")
        if races[0].answers("query.out") != expected:
            sys.exit(f"{name}: the answers differ from those of {options.against}")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=f"any of {', '.join(WORKLOADS)}")
    parser.add_argument("--binary", type=lambda path: Path(path).resolve(), default="target/release/certalog")
    parser.add_argument("--against", type=lambda path: Path(path).resolve(), help="race another build, not the peers")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--clingo-rows", type=int, default=20_000)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.workloads) - set(WORKLOADS):
        parser.error(f"no such workload: {', '.join(sorted(unknown))}")
    columns, row = (("workload", *COMMANDS), compare) if options.against else (COLUMNS, measure)
    print("|", " | ".join(columns), "|\n|---|" + "--:|" * (len(columns) - 1))
    for name in options.workloads or WORKLOADS:
        print("|", " | ".join(row(name, options)), "|", flush=True)


if __name__ == "__main__":
    main()
