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


def write_facts() -> None:
    with Path("facts.lp").open("w") as facts:
        for table in set(Path().glob("*.csv")) - {Path("peer.csv")}:
            for line in table.read_text().splitlines()[1:]:
                cells = (cell if cell.lstrip("-").isdigit() else json.dumps(cell) for cell in line.split(","))
                facts.write(f"{table.stem}({','.join(cells)}).\n")


def last_model(script: Path, *options: str) -> tuple[list[list[str]], list[int]]:
    """The rows that the last model shows, and its costs."""
    import clingo

    control = clingo.Control([*options, "--models=0", "--warn=none"])
    for program in (str(script), "facts.lp"):
        control.load(program)
    control.ground([("base", [])])
    models: list[tuple[list[clingo.Symbol], list[int]]] = []
    control.solve(on_last=lambda model: models.append((list(model.symbols(shown=True)), model.cost)))
    [(atoms, costs)] = models
    return [[str(term).strip('"') for term in atom.arguments] for atom in atoms], costs


def with_clingo(script: Path) -> float:
    """The rows are those of every model, unless the script's first line gives another mode.

    With `% mode: brave` they are those of some optimal model. With `% mode: range` the one row has the ends of
    the sum that the script minimises, which it must multiply by the constant `sign`.
    """
    import clingo  # noqa: F401  It is loaded before the time starts.

    write_facts()
    first_line = script.read_text().splitlines()[0]
    start = time.perf_counter()
    if first_line == "% mode: range":
        low, high = (sign * last_model(script, f"--const=sign={sign}")[1][0] for sign in (1, -1))
        rows = [[f"[{low}, {high}]"]]
    elif first_line == "% mode: brave":
        rows, _ = last_model(script, "--enum-mode=brave", "--opt-mode=optN", "--opt-strategy=usc")
    else:
        rows, _ = last_model(script, "--enum-mode=cautious")
    seconds = time.perf_counter() - start
    with Path("peer.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return seconds


if __name__ == "__main__":
    script = Path(sys.argv[1])
    print(with_duckdb(script) if script.suffix == ".sql" else with_clingo(script))
