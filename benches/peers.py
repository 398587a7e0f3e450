"""DuckDB and clingo on the files of the current folder. Prints the seconds, and writes `peer.csv`.

The time is taken inside the process, so Python's start-up does not count against a peer.
"""

from __future__ import annotations

import csv
import json
import sys
import time
from pathlib import Path


def with_duckdb(script: Path) -> float:
    import duckdb

    connection = duckdb.connect()
    # Only the last statement is the query. Any others declare views and settings.
    *setup, query = script.read_text().split(";\n")
    for statement in setup:
        connection.execute(statement)
    start = time.perf_counter()
    connection.execute(f"copy ({query}) to 'peer.csv' (header false)")
    return time.perf_counter() - start


def with_clingo(script: Path) -> float:
    import clingo

    with Path("facts.lp").open("w") as facts:
        for table in set(Path().glob("*.csv")) - {Path("peer.csv")}:
            for line in table.read_text().splitlines()[1:]:
                cells = (cell if cell.lstrip("-").isdigit() else json.dumps(cell) for cell in line.split(","))
                facts.write(f"{table.stem}({','.join(cells)}).\n")
    answers: list[clingo.Symbol] = []
    start = time.perf_counter()
    control = clingo.Control(["--enum-mode=cautious", "--models=0", "--warn=none"])
    for program in (str(script), "facts.lp"):
        control.load(program)
    control.ground([("base", [])])
    control.solve(on_last=lambda model: answers.extend(model.symbols(shown=True)))
    seconds = time.perf_counter() - start
    with Path("peer.csv").open("w", newline="") as file:
        csv.writer(file).writerows([str(term).strip('"') for term in atom.arguments] for atom in answers)
    return seconds


if __name__ == "__main__":
    script = Path(sys.argv[1])
    print(with_duckdb(script) if script.suffix == ".sql" else with_clingo(script))
