"""Times the first builds, in an empty target folder of their own, after the crates have been downloaded."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import ROOT, print_header, print_row, timed

# They run in this order, and each finds what the earlier ones have compiled.
BUILDS = {
    "`cargo run --no-default-features`, the first time": ["run", "--locked", "--no-default-features", "--", "-V"],
    "`cargo test --no-run` after it, which adds every feature and the tests": ["test", "--locked", "--no-run"],
    "`cargo build --release`, the first time, as in `cargo install`": ["build", "--locked", "--release"],
}


def processor_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    subprocess.run(["cargo", "fetch", "--locked"], cwd=ROOT, check=True)
    print_header("Command", "Wait", "Processor time")
    with tempfile.TemporaryDirectory(dir=ROOT / "target") as target:
        # An empty wrapper turns off any cache of compiled crates.
        variables = {"CARGO_TARGET_DIR": target, "RUSTC_WRAPPER": ""}
        for description, arguments in BUILDS.items():
            before = processor_seconds()
            run = timed(["cargo", *arguments], ROOT, Path(os.devnull), variables)
            if run.status != 0:
                sys.exit(run.stderr)
            print_row(description, f"{run.seconds / 60:.1f} min", f"{(processor_seconds() - before) / 60:.1f} min")


if __name__ == "__main__":
    main()
