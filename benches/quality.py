"""Scores certain answers and mended cells on two public tables whose true values are known.

docs/performance.md says which files the folder must hold, and where they are published.
"""

from __future__ import annotations

import csv
import json
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from harness import Command, absolute, option_parser, print_header, print_row

FILES = ("hospital.csv", "hospital_clean.csv", "hospital_constraints.txt", "flights.csv", "flights_clean.csv")
MAJORITY = "semantics majority."
AIRLINES_FIRST = 'prefer T by src in ("aa", "ua", "CO").'


@dataclass(frozen=True)
class Table:
    title: str
    stem: str
    rules: str
    # The answers that are scored are the values of these columns for each value of the key.
    key: str
    columns: list[str]

    def program(self, stated: str) -> str:
        return f'relation T from "{self.stem}.csv". {self.rules} {stated}'


HOSPITALS = Table(
    "Hospitals",
    "hospital",
    'constraints T from "hospital_constraints.txt".',
    "ProviderNumber",
    [
        "HospitalName",
        "Address1",
        "City",
        "State",
        "ZipCode",
        "CountyName",
        "PhoneNumber",
        "HospitalOwner",
        "EmergencyService",
    ],
)
TIMES = ["sched_dep_time", "act_dep_time", "sched_arr_time", "act_arr_time"]
FLIGHTS = Table("Flights", "flights", f"fd T: flight -> {', '.join(TIMES)}.", "flight", TIMES)


@dataclass(frozen=True)
class Score:
    precision: float
    recall: float

    def cells(self) -> list[str]:
        return [f"{self.precision:.1%}", f"{self.recall:.1%}"]

    def f1(self) -> float:
        return 2 * self.precision * self.recall / (self.precision + self.recall or 1)


def read(file: Path) -> list[list[str]]:
    with file.open(newline="", encoding="utf-8") as lines:
        return [[cell.strip() for cell in row] for row in csv.reader(lines)]


def true_rows(folder: Path, table: Table) -> list[list[str]]:
    """The clean table without its header. HoloClean lists it by cell, as a row's number, a column and a value."""
    header, *rows = read(folder / f"{table.stem}_clean.csv")
    if header != ["tid", "attribute", "correct_val"]:
        return rows
    columns, *given = read(folder / f"{table.stem}.csv")
    values = {(int(row), column): value for row, column, value in rows}
    return [[values.get((row, column), "") for column in columns] for row in range(len(given))]


def score_answers(binary: Path, folder: Path, table: Table, stated: str) -> Score:
    header = read(folder / f"{table.stem}.csv")[0]
    records = [dict(zip(header, row)) for row in true_rows(folder, table)]
    true = {(record[table.key], column, record[column]) for record in records for column in table.columns}
    queries = [f"--query=T({table.key}: k, {column}: v), v is not null" for column in table.columns]
    printed = Command(binary, folder, ["query", "-e", table.program(stated), *queries, "--format=json"]).result()
    certain = set()
    for column, line in zip(table.columns, printed.splitlines(), strict=True):
        certain |= {(str(key), column, str(value)) for key, value in json.loads(line)["rows"]}
    right = len(certain & true)
    return Score(right / max(len(certain), 1), right / len(true))


def score_cells(binary: Path, folder: Path, table: Table, program: str) -> Score:
    shutil.rmtree(folder / "mended", ignore_errors=True)
    Command(binary, folder, ["repair", "-e", program, "--cells", "--out=mended"]).result()
    [written] = (file for file in folder.glob("mended/*.csv") if file.name != "changes.csv")
    edited = wrong = mended = 0
    for rows in zip(read(folder / f"{table.stem}.csv")[1:], read(written)[1:], true_rows(folder, table), strict=True):
        for before, after, true in zip(*rows, strict=True):
            edited += before != after
            wrong += before != true
            mended += before != after == true
    return Score(mended / max(edited, 1), mended / wrong)


def print_answers(binary: Path, folder: Path) -> None:
    """The table of docs/choosing.md."""
    print_header("Table", "Stated", "Right", "Found", text_columns=2)
    beliefs = [(HOSPITALS, stated) for stated in ("", MAJORITY)]
    beliefs += [(FLIGHTS, stated) for stated in ("", MAJORITY, AIRLINES_FIRST, f"{AIRLINES_FIRST} {MAJORITY}")]
    for table, stated in beliefs:
        score = score_answers(binary, folder, table, stated)
        print_row(table.title, f"`{stated}`" if stated else "nothing", *score.cells())


def print_cells(binary: Path, folder: Path) -> None:
    """The table of docs/cleaning.md."""
    suggested = Command(binary, folder, ["suggest", "hospital.csv"]).result()
    print_header("Table", "Stated", "Right", "Found", "F1", text_columns=2)
    for table, description, program in (
        (HOSPITALS, "its 15 rules", HOSPITALS.program("")),
        (HOSPITALS, "only what `suggest` prints", suggested),
        (FLIGHTS, "one time of each kind for a flight, and the airlines first", FLIGHTS.program(AIRLINES_FIRST)),
    ):
        score = score_cells(binary, folder, table, program)
        print_row(table.title, description, *score.cells(), f"{score.f1():.2f}")


def main() -> None:
    parser = option_parser(__doc__)
    parser.add_argument("folder", type=absolute, metavar="FOLDER", help=f"it holds {', '.join(FILES)}")
    options = parser.parse_args()
    if missing := [name for name in FILES if not (options.folder / name).exists()]:
        parser.error(f"{options.folder} lacks {', '.join(missing)}")
    # The runs write beside the tables, so they get copies.
    with tempfile.TemporaryDirectory() as scratch:
        for name in FILES:
            shutil.copyfile(options.folder / name, Path(scratch, name))
        print_answers(options.binary, Path(scratch))
        print()
        print_cells(options.binary, Path(scratch))


if __name__ == "__main__":
    main()
