"""Times the TPC-H queries on tables with broken keys, beside DuckDB's plain query on the same files.

Every answer must hold in two random repairs, as DuckDB evaluates them. The exit status is 1 if one does not.
"""

from __future__ import annotations

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path
from random import Random

import duckdb
from generate import kept_folder
from harness import (
    STOPPED,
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

QUERY_NAMES = [f"Q{number}" for number in range(1, 23)]
# The queries are not part of this project. They are taken from DuckDB's `tpch` extension, which PyPI has for this version.
QUERY_PACKAGES = ("duckdb==1.5.5", "duckdb-extension-tpch==1.5.5")
EXPORT_QUERIES = """
import duckdb, duckdb_extension_tpch, pathlib
[extension] = pathlib.Path(duckdb_extension_tpch.__path__[0]).rglob("*.duckdb_extension")
duckdb.load_extension(str(extension))
for number, text in duckdb.sql("from tpch_queries()").fetchall():
    pathlib.Path(f"../Q{number}.sql").write_text(text)
"""
KEYS = {
    "region": "r_regionkey",
    "nation": "n_nationkey",
    "supplier": "s_suppkey",
    "customer": "c_custkey",
    "part": "p_partkey",
    "partsupp": "ps_partkey, ps_suppkey",
    "orders": "o_orderkey",
    "lineitem": "l_orderkey, l_linenumber",
}
FOREIGN_KEYS = {
    "nation(n_regionkey)": "region",
    "supplier(s_nationkey)": "nation",
    "customer(c_nationkey)": "nation",
    "partsupp(ps_partkey)": "part",
    "partsupp(ps_suppkey)": "supplier",
    "orders(o_custkey)": "customer",
    "lineitem(l_orderkey)": "orders",
    "lineitem(l_partkey, l_suppkey)": "partsupp",
}
# The share of each table's rows that are in conflict.
DOUBT = 0.05
CERTALOG_TYPES = {"bigint": "number", "decimal(15, 2)": "number", "date": "date", "varchar": "text"}


def sql_type(column: str) -> str:
    if re.search("key|linenumber|size|availqty|shippriority", column):
        return "bigint"
    if re.search("price|acctbal|cost|quantity|discount|tax", column):
        return "decimal(15, 2)"
    return "date" if column.endswith("date") else "varchar"


def columns(file: Path) -> list[str]:
    with file.with_suffix(".csv").open() as lines:
        return next(lines).strip().split(",")


def sql_source(file: Path) -> str:
    if file.suffix == ".parquet":
        return f"'{file}'"
    typed = ", ".join(f"{column}: '{sql_type(column)}'" for column in columns(file))
    return f"read_csv('{file}', header = true, auto_detect = false, columns = {{{typed}}})"


def break_keys(file: Path, rng: Random) -> None:
    """Adds rows with the key of one row and the other cells of another, in groups of two to four."""
    rows = file.read_text().splitlines()[1:]
    key = [columns(file).index(column) for column in KEYS[file.stem].split(", ")]
    # No cell up to the last of the key is quoted, so a plain split finds those cells.
    splits = max(key) + 1
    with file.open("a") as lines:
        for row in rng.sample(rows, round(len(rows) * DOUBT / 3)):
            for donor in rng.sample(rows, rng.randint(1, 3)):
                cells = donor.split(",", splits)
                for column in key:
                    cells[column] = row.split(",", splits)[column]
                print(",".join(cells), file=lines)


def tables(scale: float, seed: int) -> Path:
    """The folder with the eight tables, as CSV and as Parquet."""

    def fill(folder: Path) -> None:
        generator = Path(sys.executable).with_name("tpchgen-cli")
        subprocess.run([generator, "csv", "--quiet", "-s", str(scale), "-o", folder], check=True)
        for table in KEYS:
            file = folder / f"{table}.csv"
            if table not in ("region", "nation"):
                break_keys(file, Random(f"{seed}/{table}"))
            duckdb.sql(f"copy (from {sql_source(file)}) to '{file.with_suffix('.parquet')}'")

    return kept_folder(f"tpch-{scale:g}-{seed}", fill)


def fetch_queries(folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as packages:
        subprocess.run(
            [sys.executable, "-m", "pip", "install", "-q", "--target", packages, *QUERY_PACKAGES], check=True
        )
        subprocess.run([sys.executable, "-c", EXPORT_QUERIES], cwd=packages, check=True)


def query_text(name: str) -> str:
    return (kept_folder("tpch-queries", fetch_queries) / f"{name}.sql").read_text().strip().rstrip(";")


@dataclass(frozen=True)
class Setting:
    scale: float
    format: str
    has_foreign_keys: bool = False

    def __str__(self) -> str:
        name = f"scale {self.scale:g}, {'CSV' if self.format == 'csv' else 'Parquet'}"
        return f"{name}, with the eight foreign keys" if self.has_foreign_keys else name

    def laid_out(self, seed: int) -> Path:
        """The folder of the tables, with this setting's `program.cqa`."""
        folder = tables(self.scale, seed)
        statements = []
        for table, key in KEYS.items():
            file = folder / f"{table}.{self.format}"
            declared = ", ".join(f"{column}: {CERTALOG_TYPES[sql_type(column)]}" for column in columns(file))
            statements += [f'relation {table}({declared}) from "{file.name}".', f"key {table}({key})."]
        if self.has_foreign_keys:
            statements += [
                f"foreign key {child} -> {parent}({KEYS[parent]})." for child, parent in FOREIGN_KEYS.items()
            ]
        (folder / "program.cqa").write_text("\n".join(statements))
        return folder


# The rows of the table in docs/performance.md.
SETTINGS = (Setting(1, "csv"), Setting(1, "parquet"), Setting(0.1, "csv", has_foreign_keys=True))


def write_plain_script(folder: Path, file_format: str, query: str) -> None:
    views = [f"create view {table} as from {sql_source(folder / f'{table}.{file_format}')}" for table in KEYS]
    # On broken keys a subquery may give several rows.
    lenient = "set scalar_subquery_error_on_multiple_rows = false"
    (folder / "plain.sql").write_text(";\n".join([*views, lenient, query]))


def random_repair(folder: Path, seed: int) -> duckdb.DuckDBPyConnection:
    """One row for each key. Every key keeps a row, so the foreign keys hold too."""
    database = duckdb.connect()
    for table, key in KEYS.items():
        is_first = f"row_number() over (partition by {key} order by hash(t, {seed})) = 1"
        database.execute(f"create table {table} as from '{folder / table}.parquet' t qualify {is_first}")
    return database


def comparable(cell: object) -> object:
    """A cell of Certalog's JSON or of DuckDB, in a form in which equal values are equal."""
    if isinstance(cell, str):
        return float(Fraction(cell)) if re.fullmatch(r"-?\d+/\d+", cell) else cell.strip()
    if isinstance(cell, date):
        return cell.isoformat()
    return float(cell) if isinstance(cell, Decimal | int) else cell


def is_within(ends: list[float | str] | None, value: float | None) -> bool:
    """A sum of nothing is 0 in Certalog and null in DuckDB, which also rounds its quotients."""
    low, high = (float(Fraction(end)) for end in ends or (0, 0))
    return low - 1e-9 * abs(low) <= float(value or 0) <= high + 1e-9 * abs(high)


def check_answers(name: str, answers: str, repair: duckdb.DuckDBPyConnection) -> None:
    """The repair must give each certain row, with its aggregates inside their ranges."""
    rows = json.loads(answers)["rows"]
    ranges = {column for row in rows for column, cell in enumerate(row) if isinstance(cell, list)}

    def group(row: Sequence[object]) -> tuple[object, ...]:
        return tuple(comparable(cell) for column, cell in enumerate(row) if column not in ranges)

    unlimited = re.sub(r"LIMIT \d+$", "", query_text(name))
    in_repair = {group(row): row for row in repair.execute(unlimited).fetchall()}
    for row in rows:
        found = in_repair.get(group(row))
        if found is None or not all(is_within(row[column], found[column]) for column in ranges):
            sys.exit(f"{name}: a repair does not give {row}")


def answered(folder: Path, options: argparse.Namespace) -> dict[str, Command]:
    """The commands of the queries that finish in time. Another build must not finish any of the others."""
    commands = {}
    for name in options.queries or QUERY_NAMES:
        arguments = ["query", "program.cqa", "--sql", query_text(name), "--format=json", f"--timeout={options.timeout}"]
        command = Command(options.binary, folder, arguments)
        if command.run().status != STOPPED:
            commands[name] = command
        elif options.against and Command(options.against, folder, arguments).run().status != STOPPED:
            sys.exit(f"{name} is undecided, but {options.against} answers it")
        else:
            print(f"{name} is undecided after {options.timeout} s", file=sys.stderr)
    if not commands:
        sys.exit("no query was answered")
    return commands


def race_duckdb(setting: Setting, options: argparse.Namespace) -> list[str]:
    """The row of a setting. The figures of each query go to standard error."""
    folder = setting.laid_out(options.seed)
    commands = answered(folder, options)
    repairs = [random_repair(folder, seed) for seed in range(2)]
    ratios = {}
    peak = 0.0
    for name, command in commands.items():
        write_plain_script(folder, setting.format, query_text(name))
        plain = partial(peer_seconds, folder, "plain.sql")
        best = best_in_turn(options.runs, {"ours": command.seconds, "plain": plain})
        ratios[name] = best["ours"] / best["plain"]
        peak = max(peak, command.megabytes())
        for repair in repairs:
            check_answers(name, command.output.read_text(), repair)
        print(f"{name}: {best['ours']:.3f} s, {ratios[name]:.2f} × plain", file=sys.stderr)
    worst = max(ratios, key=lambda name: ratios[name])
    median = statistics.median(ratios.values())
    return [str(setting), str(len(ratios)), f"{median:.2f}", f"{ratios[worst]:.1f} ({worst})", f"{peak:.0f}"]


def race_other_build(settings: Sequence[Setting], options: argparse.Namespace) -> None:
    print_header("Tables", "Query", "Time", "× the other", text_columns=2)
    ratios = {}
    for setting in settings:
        for name, command in answered(setting.laid_out(options.seed), options).items():
            seconds, ratio = against(command, options.against, options.runs)
            ratios[f"{name} at {setting}"] = ratio
            print_row(str(setting), name, f"{seconds:.3f} s", f"{ratio:.2f}")
    print_worst(ratios)


def main() -> None:
    parser = option_parser(__doc__, runs=2)
    parser.add_argument("queries", nargs="*", metavar="QUERY", help="any of Q1 to Q22")
    parser.add_argument("--against", type=absolute, help="race another build, not DuckDB")
    parser.add_argument("--timeout", type=int, default=30, help="seconds for each query")
    one = parser.add_argument_group("one setting, in place of the three of docs/performance.md")
    one.add_argument("--scale", type=float, help="the default is 1, which is 8.7 million rows")
    one.add_argument("--format", choices=("csv", "parquet"))
    one.add_argument("--foreign-keys", action="store_true")
    options = parser.parse_args()
    check_names(parser, options.queries, QUERY_NAMES)
    settings: Sequence[Setting] = SETTINGS
    if options.scale or options.format or options.foreign_keys:
        settings = [Setting(options.scale or 1, options.format or "csv", options.foreign_keys)]
    if options.against:
        race_other_build(settings, options)
        return
    rows = [race_duckdb(setting, options) for setting in settings]
    print_header("Tables", "Answered", "Median × plain", "Worst × plain", "Peak MB")
    for row in rows:
        print_row(*row)


if __name__ == "__main__":
    main()
