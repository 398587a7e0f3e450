"""Turns each shortcut of `src/tuning.rs` off in turn, and finds the job on which it gains the most.

A gain is the time of a whole run with the shortcut off, over the time with it on. The exit status is 1 if
turning a shortcut off changes a result, or if one that was reached gains less than a fifth.
"""

from __future__ import annotations

import argparse
import math
import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from harness import ROOT, STOPPED, Command, check_names, option_parser, print_header, print_row
from jobs import Job, local_jobs, postgres_jobs

# A shortcut must gain this much on some job.
WORTHWHILE = 1.2
# A single run that gains less is not repeated.
PROMISING = 1.12
# A run with a shortcut off is cut off at this many times the usual time.
CUT_OFF = 4
# The seconds that a job may take with every shortcut on.
TIME_LIMIT = 10


def declared_shortcuts() -> dict[str, str]:
    """Each shortcut, with the job that the source names beside it, or else the empty text."""
    source = (ROOT / "src/tuning.rs").read_text()
    return dict(re.findall(r'^ +\w+ = "([\w-]+)"(?: on "(.+)")?,$', source, re.MULTILINE))


class Trial:
    """A job that has been run with every shortcut on, to learn its time, its result and what it reaches."""

    def __init__(self, job: Job, options: argparse.Namespace) -> None:
        self.job = job
        self.binary = options.binary
        self.folder = job.lay_out(options.seed)
        command = self.command([])
        run = command.run("--stats", f"--timeout={TIME_LIMIT}")
        if run.status == STOPPED:
            sys.exit(f"{job.name} does not finish with every shortcut on\n{run.stderr}")
        self.usual_seconds = run.seconds
        self.result = command.output.read_bytes()
        self.reached = set(re.findall(r"reached ([\w-]+)", run.stderr))
        # One slow run must not hide a gain.
        self.seconds([])

    def command(self, off: Sequence[str]) -> Command:
        tuning = ",".join([*self.job.tuning, *(f"{shortcut}=0" for shortcut in off)])
        return Command(self.binary, self.folder, [*self.job.arguments, "--format=csv"], tuning)

    def seconds(self, off: Sequence[str]) -> float:
        """The time of one run, which is infinite if the run is cut off or meets another limit."""
        command = self.command(off)
        run = command.run(f"--timeout={CUT_OFF * self.usual_seconds if off else TIME_LIMIT:.3f}")
        if run.status == STOPPED:
            return math.inf
        if self.job.has_one_result and command.output.read_bytes() != self.result:
            sys.exit(f"{self.job.name} has another result with CERTALOG_TUNING={command.tuning}")
        if not off:
            self.usual_seconds = min(self.usual_seconds, run.seconds)
        return run.seconds

    def gain(self, off: Sequence[str], runs: int, to_beat: float = 0) -> float:
        """The gain by the best times of `runs` in turn. It is cut short once it falls below `to_beat`."""
        gain = self.seconds(off) / self.usual_seconds
        best_on = best_off = math.inf
        for done in range(runs):
            # Noise does not double a time twice.
            if gain < to_beat or (gain > 2 and done > 0):
                break
            best_on = min(best_on, self.seconds([]))
            best_off = min(best_off, self.seconds(off))
            gain = best_off / best_on
        print(f"{self.job.name}: {self.usual_seconds:.3f} s, {shown(gain)} without {', '.join(off)}", file=sys.stderr)
        return gain


@dataclass(frozen=True)
class Gain:
    ratio: float
    job: str


def shown(ratio: float) -> str:
    return f"over {CUT_OFF}" if ratio > CUT_OFF else f"{ratio:.2f}"


def search(shortcuts: Sequence[str], jobs: Sequence[Job], options: argparse.Namespace) -> dict[str, Gain]:
    """The best gain of each shortcut that some job reaches. One that has passed the cut-off is not tried again."""
    best: dict[str, Gain] = {}
    for job in jobs:
        unsettled = [name for name in shortcuts if name not in best or best[name].ratio <= CUT_OFF]
        if not unsettled:
            break
        trial = Trial(job, options)
        for name in unsettled:
            if name in trial.reached:
                so_far = best[name].ratio if name in best else 0
                ratio = trial.gain([name], options.runs, to_beat=max(so_far, PROMISING))
                if ratio > so_far:
                    best[name] = Gain(ratio, job.name)
    return best


def confirm(named: dict[str, str], jobs: Sequence[Job], options: argparse.Namespace) -> dict[str, Gain]:
    """The gain of each shortcut on the job that is named beside it."""
    by_name = {job.name: job for job in jobs}
    gains = {}
    for shortcut, job in named.items():
        if job in by_name:
            gains[shortcut] = Gain(Trial(by_name[job], options).gain([shortcut], options.runs), job)
        elif options.postgres or not job.startswith("postgres/"):
            sys.exit(f"src/tuning.rs names no known job beside {shortcut}")
    return gains


def print_gains(shortcuts: Sequence[str], gains: dict[str, Gain]) -> None:
    print_header("Shortcut", "Job", "Gain ×", text_columns=2)
    for name in shortcuts:
        if name in gains:
            print_row(f"`{name}`", f"`{gains[name].job}`", shown(gains[name].ratio))
        else:
            print_row(f"`{name}`", "not reached", "")
    if losers := [name for name, gain in gains.items() if gain.ratio < WORTHWHILE]:
        sys.exit(f"these gain less than a fifth: {', '.join(losers)}")


def print_joint_gains(shortcuts: Sequence[str], jobs: Sequence[Job], options: argparse.Namespace) -> None:
    """Two shortcuts may each seem useless only because the other covers for it."""
    print_header("Job", "Time", "× with all of them off")
    for job in jobs:
        trial = Trial(job, options)
        if trial.reached.intersection(shortcuts):
            gain = trial.gain(shortcuts, options.runs, to_beat=1.08)
            print_row(f"`{job.name}`", f"{trial.usual_seconds:.3f} s", shown(gain))


def main() -> None:
    declared = declared_shortcuts()
    parser = option_parser(__doc__, runs=5)
    parser.add_argument("shortcuts", nargs="*", metavar="NAME", help="the default is every shortcut")
    parser.add_argument("--postgres", metavar="URL", help="add jobs in this database, in a schema of their own")
    parser.add_argument("--jobs", metavar="PATTERN", default="", help="only the jobs whose names match")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--named", action="store_true", help="only the job that src/tuning.rs names beside each")
    mode.add_argument("--together", action="store_true", help="turn them all off at once, and show every job")
    options = parser.parse_args()
    check_names(parser, options.shortcuts, declared)
    if options.named and options.jobs:
        parser.error("--named chooses its own jobs")
    shortcuts = options.shortcuts or list(declared)
    with ExitStack() as cleanup:
        jobs = local_jobs()
        if options.postgres:
            jobs += cleanup.enter_context(postgres_jobs(options.postgres, options.seed))
        jobs = [job for job in jobs if re.search(options.jobs, job.name)]
        if options.together:
            print_joint_gains(shortcuts, jobs, options)
        elif options.named:
            print_gains(shortcuts, confirm({name: declared[name] for name in shortcuts}, jobs, options))
        else:
            print_gains(shortcuts, search(shortcuts, jobs, options))


if __name__ == "__main__":
    main()
