"""What every benchmark shares: its options, the timing of whole runs, and its table in Markdown."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
# Certalog's exit status when a limit or the time stopped its work.
STOPPED = 3


def absolute(path: str) -> Path:
    return Path(path).resolve()


def option_parser(description: str | None, runs: int | None = None) -> argparse.ArgumentParser:
    """The options of every benchmark of the binary. One that times it gives its default number of `runs`."""
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    built = ROOT / "target/release/certalog"
    parser.add_argument("--binary", type=absolute, default=built, help="measure this binary, and build none")
    if runs is not None:
        parser.add_argument("--runs", type=int, default=runs, help="each time is the best of so many")
        parser.add_argument("--seed", type=int, default=1)
    return parser


@dataclass(frozen=True)
class Run:
    seconds: float
    status: int
    stderr: str


def timed(command: Sequence[str | Path], folder: Path, output: Path, variables: Mapping[str, str]) -> Run:
    """Runs a process in `folder` with further environment `variables`, and sends what it prints to `output`."""
    environment = {**os.environ, **variables}
    with output.open("w") as file:
        start = time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=environment, stdout=file, stderr=subprocess.PIPE, check=False)
        return Run(time.perf_counter() - start, done.returncode, done.stderr.decode())


@dataclass(frozen=True)
class Command:
    """A command of Certalog in a folder of data. Its result stays in the file `output` until the next run there."""

    binary: Path
    folder: Path
    arguments: Sequence[str]
    # The value of `CERTALOG_TUNING`.
    tuning: str | None = None

    @property
    def output(self) -> Path:
        return self.folder / "certalog.out"

    def run(self, *options: str, wrapper: Sequence[str] = ()) -> Run:
        """Ends the benchmark if the command fails. It may be stopped by a limit, and `check` may find violations."""
        variables = {} if self.tuning is None else {"CERTALOG_TUNING": self.tuning}
        run = timed([*wrapper, self.binary, *self.arguments, *options], self.folder, self.output, variables)
        if run.status not in (0, STOPPED) and (self.arguments[0], run.status) != ("check", 1):
            sys.exit(f"{self} ended with status {run.status}\n{run.stderr}")
        return run

    def seconds(self) -> float:
        """The time of one run, which must finish."""
        run = self.run()
        if run.status == STOPPED:
            sys.exit(f"{self} did not finish\n{run.stderr}")
        return run.seconds

    def result(self) -> str:
        """What one run prints, which must finish."""
        self.seconds()
        return self.output.read_text()

    def megabytes(self) -> float:
        """The peak memory of one run. GNU time measures it, since a child of Python starts with Python's peak."""
        self.run(wrapper=("time", "--quiet", "--format=%M", "--output=peak.out"))
        return int((self.folder / "peak.out").read_text()) / 1024


def peer_seconds(folder: Path, script: str, timeout: float | None = None) -> float:
    """The time of DuckDB or clingo on a script in `folder`. The answers are left in `peer.csv`."""
    command = [sys.executable, "-B", str(HERE / "peers.py"), script]
    return float(subprocess.check_output(command, cwd=folder, timeout=timeout))


def best_in_turn(runs: int, contestants: Mapping[str, Callable[[], float]]) -> dict[str, float]:
    """The least time of each contestant. They take turns, so that a slow spell of the machine meets them all."""
    rounds = [{name: contestant() for name, contestant in contestants.items()} for _ in range(runs)]
    return {name: min(times[name] for times in rounds) for name in contestants}


def against(ours: Command, other_binary: Path, runs: int) -> tuple[float, float]:
    """The seconds of a command, and their ratio to another build's. A query must give the same answers in both."""
    theirs = Command(other_binary, ours.folder, ours.arguments)
    if ours.arguments[0] == "query" and ours.result() != theirs.result():
        sys.exit(f"{ours}: the answers differ from those of {other_binary}")
    best = best_in_turn(runs, {"ours": ours.seconds, "theirs": theirs.seconds})
    return best["ours"], best["ours"] / best["theirs"]


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_header(*columns: str, text_columns: int = 1) -> None:
    """The first `text_columns` are aligned to the left, and the others to the right."""
    print_row(*columns)
    print("|" + "---|" * text_columns + "--:|" * (len(columns) - text_columns))


def print_worst(ratios: Mapping[str, float]) -> None:
    worst = max(ratios, key=lambda name: ratios[name])
    print(f"\nThe worst is {ratios[worst]:.2f} ×, on {worst}.")


def check_names(parser: argparse.ArgumentParser, given: Iterable[str], known: Iterable[str]) -> None:
    if unknown := set(given) - set(known):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
