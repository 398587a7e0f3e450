"""The jobs on which shortcuts are measured. Each is something that a user would ask, at a size that takes
about 0.1 to 0.5 s. A job is not made up to save a shortcut.
"""

from __future__ import annotations

import re
import secrets
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import tpch
from generate import WORKLOADS, laid_out


@dataclass(frozen=True)
class Job:
    name: str
    # Makes the data for a seed, and gives its folder.
    lay_out: Callable[[int], Path]
    arguments: Sequence[str]
    # Entries of `CERTALOG_TUNING` for every run of the job.
    tuning: Sequence[str] = ()

    @property
    def has_one_result(self) -> bool:
        """Any repair will do for `repair`, so a shortcut may change which one it gives."""
        return self.arguments[0] != "repair" or "--cells" in self.arguments


def sql(query: str) -> list[str]:
    return ["query", "--sql", query]


COMMANDS = {
    "query": ["query"],
    "check": ["check"],
    "repair": ["repair"],
    "cells": ["repair", "--cells"],
    "repairs": ["repairs", "--count"],
}
# The workloads on which each other command is run. Those that are left out have the constraints of one that is not.
COMMAND_WORKLOADS = {
    "check": ("keys-path", "fds", "order", "jd", "tgds", "foreign-key"),
    "repair": ("keys-path", "fds", "order", "jd", "tgds", "cyclic", "pedigree", "foreign-key", "newest"),
    "cells": ("keys-path", "fds", "order", "foreign-key", "newest"),
    "repairs": ("keys-path", "foreign-key"),
}
ROWS = 1_000_000


def workload_jobs() -> Iterator[Job]:
    for command, names in {"query": tuple(WORKLOADS), **COMMAND_WORKLOADS}.items():
        for name in names:
            yield Job(f"{name}/{command}", partial(laid_out, name, ROWS), [*COMMANDS[command], "program.cqa"])


def tpch_jobs() -> Iterator[Job]:
    """Q22 is left out, since it is not answered. Parquet is read so fast that the rest of a run shows."""
    answered = [query for query in tpch.QUERY_NAMES if query != "Q22"]
    settings = {
        "tpch": (tpch.Setting(0.3, "parquet"), answered),
        "tpch-csv": (tpch.Setting(0.1, "csv"), ["Q1", "Q3", "Q6", "Q18"]),
        "tpch-foreign-keys": (tpch.Setting(0.3, "parquet", has_foreign_keys=True), ["Q2", "Q3", "Q11", "Q13", "Q16"]),
    }
    for name, (setting, queries) in settings.items():
        for query in queries:
            yield Job(f"{name}/{query}", setting.laid_out, [*sql(tpch.query_text(query)), "program.cqa"])


OVERLAPPING_FDS = {
    "clinics": "fd T: clinic -> name, zip. fd T: name -> zip. fd T: zip -> city. fd T: measure -> title.",
    "contacts": "fd T: person -> email, city. fd T: email -> person. fd T: phone -> person.",
}
BELIEFS = {
    "plain": "",
    "prefer": "prefer T by updated desc.",
    "majority": "semantics majority.",
    "cardinality": "semantics cardinality.",
}
QUESTIONS = {
    "rows": sql("select id, city from T"),
    "cities": sql("select distinct city from T"),
    "counts": sql("select city, count(*) from T group by city"),
    "sum": sql("select sum(amount) from T"),
    "having": sql("select city, sum(amount) from T group by city having sum(amount) > 2000"),
    "repair": COMMANDS["repair"],
    "repairs": COMMANDS["repairs"],
}


# Sums and counts over one large tangle of conflicts are hard, so these jobs have fewer rows.
TANGLED_ROWS = {("clinics", "plain"): 1200, ("clinics", "prefer"): 50_000, ("contacts", "plain"): 20_000}


def overlapping_jobs() -> Iterator[Job]:
    for table, belief, question in product(OVERLAPPING_FDS, BELIEFS, QUESTIONS):
        is_counting = question in ("counts", "sum", "having", "repairs")
        rows = TANGLED_ROWS.get((table, belief), 100_000) if is_counting else 100_000
        program = f'relation T from "{table}.csv". {OVERLAPPING_FDS[table]} {BELIEFS[belief]}'
        yield Job(f"{table}/{belief}/{question}", partial(laid_out, table, rows), [*QUESTIONS[question], "-e", program])


def job(name: str, rows: int, program: str, arguments: Sequence[str]) -> Job:
    """A job on the data that the first part of its name says."""
    return Job(name, partial(laid_out, name.split("/")[0], rows), [*arguments, "-e", program])


def sql_jobs() -> Iterator[Job]:
    """Everyday questions that neither the workloads nor TPC-H ask."""
    staff = 'relation Staff from "staff.csv". key Staff(id).'
    yield job("staff/arithmetic", ROWS, staff, sql("select id from Staff where salary * 12 + 500 > 1000000"))
    yield job("staff/large-teams", ROWS, staff, sql("select boss from Staff group by boss having count(*) >= 5"))
    payrolls = "select boss, sum(salary) from Staff group by boss having sum(salary) > 300000"
    yield job("staff/payrolls", ROWS, staff, sql(payrolls))

    sales = 'relation Sale from "sale.parquet". key Sale(id, line).'
    yield job("sales-parquet/top-ten", ROWS, sales, sql("select * from Sale order by price desc limit 10"))

    employees = 'relation Employee from "employee.csv". key Employee(id).'
    large = "select team, count(*) from Employee group by team having count(*) > 930"
    yield job("grouped-sum/possibly-large", 20_000, employees, [*sql(large), "--possible"])
    payroll = "view Payroll(team, sum(salary)) :- Employee(_, team, salary)."
    dear = "query dear(team) :- Payroll(team, total), total > 52000000."
    yield job("grouped-sum/view", ROWS, f"{employees} {payroll} {dear}", ["query"])


def recursive_jobs() -> Iterator[Job]:
    staff = 'relation Staff from "staff.csv". key Staff(id).'
    under = "view Under(x) :- Staff(x, 0, _). view Under(x) :- Staff(x, boss, _), Under(boss)."
    yield job("staff/hierarchy", ROWS, f"{staff} {under}", ["query", "-q", "Under(x)"])

    trains = 'relation Train from "train.csv". key Train(id).'
    reached = "view Reached(y) :- Train(_, 0, y, _). view Reached(y) :- Reached(x), Train(_, x, y, _)."
    yield job("routes/reached", ROWS, f"{trains} {reached}", ["query", "-q", "Reached(y)"])


def constraint_jobs() -> Iterator[Job]:
    """Constraints and semantics that no workload has."""
    denial = 'relation A from "address.csv". A(_, _, zip, a), A(_, _, zip, b), a != b -> false.'
    cities = sql("select distinct zip, city from A")
    yield job("fds/as-denial", ROWS, denial, cities)
    yield job("fds/as-denial/majority", ROWS, f"{denial} {BELIEFS['majority']}", cities)
    yield job("fds/majority", ROWS, BELIEFS["majority"], ["query", "program.cqa"])
    yield job("all-conflict/by-cells", ROWS, "semantics cells.", ["query", "program.cqa"])
    yield job("all-conflict/majority", ROWS, BELIEFS["majority"], ["query", "program.cqa"])
    yield job("tgds/cardinality", ROWS, BELIEFS["cardinality"], ["query", "program.cqa"])
    yield job("cyclic/cardinality", ROWS, BELIEFS["cardinality"], ["query", "program.cqa"])
    yield job("foreign-key/cardinality", ROWS, BELIEFS["cardinality"], ["query", "program.cqa"])
    yield job("order/cells-with-fd", ROWS, "fd Tax: state, salary -> rate.", [*COMMANDS["cells"], "program.cqa"])

    reports = 'relation R from "reports.csv". fd R: flight -> due_out, out, due_in, landed.'
    landings = sql("select distinct flight, landed from R")
    yield job("reports/majority", 200_000, f"{reports} {BELIEFS['majority']}", landings)
    yield job("reports/prefer", 200_000, f'{reports} prefer R by site in ("site 0", "site 1").', landings)

    rules = f"{OVERLAPPING_FDS['clinics']} fd T: name -> clinic. fd T: title -> measure."
    clinics = f'relation T from "clinics.csv". {rules} {BELIEFS["majority"]}'
    yield job("dirty-clinics/majority", 5000, clinics, QUESTIONS["rows"])

    tidied = 'relation T from "clinics.csv". update T set city = initcap(city), title = replace(title, " ", "-").'
    corrections = " ".join(f"update T set amount = 0 where id = {997 * number}." for number in range(200))
    totals = sql("select city, title, sum(amount) from T group by city, title")
    yield job("clinics/updates", ROWS, f"{tidied} {corrections}", totals)

    matches = 'relation M from "match.csv". key M(crm). key M(billing).'
    yield job("matches/cardinality", 10_000, f"{matches} {BELIEFS['cardinality']}", sql("select * from M"))

    bookings = 'relation B from "booking.csv". B(a, room, s, f), B(b, room, t, _), a != b, s <= t, t < f -> false.'
    yield job("bookings/repairs", 20_000, bookings, COMMANDS["repairs"])
    yield job("bookings/minutes", 20_000, bookings, sql("select sum(finish - start) from B"))

    menus = 'relation Menu from "menu.csv". mvd Menu: chain ->> shop.'
    yield job("menus/rows", 60_000, menus, sql("select * from Menu"))
    counts = sql("select chain, count(*) from Menu group by chain")
    yield job("menus/count", 60_000, menus, counts)
    yield job("patchy-menus/chains", 60_000, menus, sql("select distinct chain from Menu"))
    yield job("patchy-menus/count", 600, menus, counts)


CLOSURE = 'relation Edge from "edge.csv". Edge(x, y), Edge(y, z) -> Edge(x, z).'
ACYCLIC = f"{CLOSURE} Edge(x, x) -> false."
MENU = 'relation Menu from "menu.csv". mvd Menu: chain ->> shop.'
AUDIT = 'relation Member from "member.csv". relation Nest from "nest.csv". In(u, "pay"), In(u, "approve") -> false.'
AUDIT_BY_VIEW = f"{AUDIT} view In(u, t) :- Member(u, t). view In(u, p) :- In(u, t), Nest(t, p)."
AUDIT_BY_RULES = f"""{AUDIT} relation In(user, team). derived In.
    Member(u, t) -> In(u, t). In(u, t), Nest(t, p) -> In(u, p)."""
GENOTYPES = " | ".join(f'Gene(i, "{father}", "{mother}")' for father, mother in product("ABO", repeat=2))
BLOOD_GROUPS = f"""relation Person from "people.csv". relation Parents from "parents.csv".
    relation Shows from "shows.csv". trusted Person, Parents, Shows.
    relation Gene(id, father, mother). key Gene(id). relation Wrong(id).
    Person(i, _) -> {GENOTYPES}.
    Parents(c, f, _), Gene(c, g, _), Gene(f, x, y) -> g = x | g = y.
    Parents(c, _, m), Gene(c, _, g), Gene(m, x, y) -> g = x | g = y.
    Person(i, seen), Gene(i, x, y), Shows(x, y, due), seen != due -> Wrong(i).
    semantics cardinality."""
COLOURING = """relation Edge from "edge.csv". relation Colour from "colour.csv". trusted Edge.
    key Colour(vertex). Edge(a, b), Colour(a, c), Colour(b, c) -> false."""


def shape_jobs() -> Iterator[Job]:
    """Rules that call for rows. `shapes.py` races more of them."""
    yield job("path/query", 200, CLOSURE, ["query", "-q", "Edge(0, 7)"])
    yield job("tasks/repair", 5000, ACYCLIC, ["repair"])
    yield job("menu-gaps/count", 90_000, MENU, sql("select count(*) from Menu"))
    yield job("audit/rights", 20_000, f"{AUDIT_BY_RULES} trusted Nest.", ["query", "-q", "In(u, t)"])


def local_jobs() -> list[Job]:
    kinds = (workload_jobs, tpch_jobs, overlapping_jobs, sql_jobs, recursive_jobs, constraint_jobs, shape_jobs)
    return [own for jobs in kinds for own in jobs()]


@contextmanager
def postgres_jobs(url: str, seed: int) -> Iterator[list[Job]]:
    """Jobs on workloads that `psql` copies to a new schema of the server. The schema is dropped afterwards."""
    schema = f"certalog_bench_{secrets.token_hex(4)}"

    def psql(command: str, rows: str = "") -> None:
        subprocess.run(["psql", "--quiet", "--no-psqlrc", url, "-c", command], input=rows, text=True, check=True)

    def copied(workload: str) -> str:
        """Copies a workload's tables, and gives its program on the copies."""
        folder = laid_out(workload, 100_000, seed)
        program = (folder / "program.cqa").read_text()
        for columns, file in re.findall(r'\((.*)\) from "(.*)"', program):
            table = f"{schema}.{workload.replace('-', '_')}_{Path(file).stem}"
            psql(f"create table {table} ({columns.replace(': number', ' bigint').replace(':', '')})")
            psql(f"copy {table} from stdin (format csv, header)", (folder / file).read_text())
            psql(f"analyze {table}")
            program = program.replace(f'"{file}"', f'"{url}" with (table = "{table}")')
        return program

    def remote_job(name: str, program: str, arguments: Sequence[str]) -> Job:
        # Tables this small would be fetched whole. They stand for tables that are too large for that.
        never_fetched = ["fetched-bytes=0"]
        on_server = [*arguments, "--engine=postgres", "-e", program]
        return Job(f"postgres/{name}", partial(laid_out, "fds", 100_000), on_server, never_fetched)

    psql(f"create schema {schema}")
    try:
        fds = copied("fds")
        yield [
            remote_job("keys-path", copied("keys-path"), ["query"]),
            remote_job("all-conflict", copied("all-conflict"), ["query"]),
            remote_job("fds", fds, ["query"]),
            remote_job("one-zip", fds, sql("select distinct city from Address where zip = 5000")),
        ]
    finally:
        psql(f"set client_min_messages = warning; drop schema {schema} cascade")
