"""Seeded data of about `rows` rows: for the programs in `workloads/`, and for the other benchmarks.

Data is made once and kept in `target/bench-data`. Delete that folder after changing how it is made.
"""

from __future__ import annotations

import csv
import math
import shutil
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from itertools import combinations, product
from pathlib import Path
from random import Random

import duckdb
from harness import HERE, ROOT

Row = tuple[int | str, ...]
# For each file, its header and its rows.
Tables = dict[str, tuple[str, Iterable[Row]]]


def keyed(rng: Random, keys: int, rest: Callable[[], Row], doubt: float = 0.04) -> list[Row]:
    """A share `doubt` of the keys has two to four rows. At 4%, a tenth of the rows is in conflict."""
    copies = (rng.randint(2, 4) if rng.random() < doubt else 1 for _ in range(keys))
    return [(key, *rest()) for key, count in enumerate(copies) for _ in range(count)]


def keys_path(rng: Random, rows: int, doubt: float = 0.04, usual: float = 0.7) -> Tables:
    customers, nations = rows // 5, max(4, rows // 1000)

    def mostly(common: str, rare: str) -> str:
        return common if rng.random() < usual else rare

    def table(keys: int, rest: Callable[[], Row]) -> list[Row]:
        return keyed(rng, keys, rest, doubt)

    return {
        "orders": (
            "id,customer,status",
            table(rows * 3 // 4, lambda: (rng.randrange(customers), mostly("open", "paid"))),
        ),
        "customer": (
            "id,nation,segment",
            table(customers, lambda: (rng.randrange(nations), mostly("retail", "trade"))),
        ),
        "nation": ("id,region", table(nations, lambda: (mostly("europe", "asia"),))),
    }


def with_text_keys(numbered: Tables) -> Tables:
    def with_text(row: Row, kinds: list[str]) -> Row:
        return (*(f"{kind}-{int(key) * 7919 % 99_999_989:08}" for kind, key in zip(kinds, row)), row[-1])

    kinds = {"orders": ["order", "cust"], "customer": ["cust", "land"], "nation": ["land"]}
    tables = numbered.items()
    return {name: (header, [with_text(row, kinds[name]) for row in body]) for name, (header, body) in tables}


def all_conflict(rng: Random, rows: int) -> Tables:
    return keys_path(rng, rows * 35 // 100, doubt=1.0, usual=0.97)


def big_groups(rng: Random, rows: int) -> Tables:
    """One supplier in a hundred has a bad rating among its 800, and one offer in three may be theirs."""
    groups = max(2, rows // 1600)
    good = [supplier for supplier in range(groups) if supplier % 100 != 1]

    def offer(key: int, serial: int) -> Row:
        return key, 1 if key % 3 == 0 and serial == 400 else rng.choice(good), serial

    ratings = [(key, rating + (key % 100 != 1)) for key in range(groups) for rating in range(800)]
    return {
        "offer": ("id,supplier,serial", [offer(key, serial) for key in range(groups) for serial in range(800)]),
        "supplier": ("id,rating", ratings),
    }


def wide(rng: Random, rows: int) -> Tables:
    def rest() -> Row:
        notes = (f"note {rng.randrange(10**6)}" if n % 2 else rng.randrange(10**4) for n in range(17))
        return rng.choice(("sale", "refund")), *notes, rng.randrange(1000)

    header = ",".join(["id", "kind", *(f"extra{n}" for n in range(17)), "amount"])
    return {"event": (header, keyed(rng, rows * 93 // 100, rest))}


def sales(rng: Random, rows: int) -> Tables:
    """Orders of four lines each."""
    days = [str(date(2020, 1, 1) + timedelta(day)) for day in range(1900)]
    words = ["late", "gift", "fragile", "call first", "back door", "paid", "urgent", "partial, as agreed"]

    def rest() -> Row:
        day, cents = rng.randrange(1800), rng.randrange(100, 10**7)
        return (
            f"product {rng.randrange(50_000)}",
            rng.choice(("web", "shop", "phone")),
            f"region {rng.randrange(12)}",
            rng.randint(1, 50),
            f"{cents // 100}.{cents % 100:02}",
            f"0.{rng.randrange(20):02}",
            days[day],
            days[day + rng.randrange(60)],
            f"clerk {rng.randrange(1000)}",
            " ".join(rng.choices(words, k=4)),
        )

    header = "id,line,product,channel,region,quantity,price,discount,shipped,delivered,clerk,note"
    return {"sale": (header, [(*divmod(int(key), 4), *cells) for key, *cells in keyed(rng, rows * 93 // 100, rest)])}


def shop(rng: Random, rows: int) -> Tables:
    """Customers and their orders. In each table 1% of the rows shares its key with a row that differs in one cell."""
    customers = max(2, rows // 5)
    days = [str(date(2024, 1, 1) + timedelta(day)) for day in range(700)]

    def customer() -> Row:
        return f"Firm {rng.randrange(10**6)}", f"City {rng.randrange(300)}", rng.choice(("retail", "trade"))

    def order() -> Row:
        cents = int(rng.lognormvariate(8, 1.5))
        status = rng.choice(("open", "paid", "paid"))
        return rng.randrange(customers), rng.choice(days), status, f"{cents // 100}.{cents % 100:02}"

    def table(keys: int, rest: Callable[[], Row]) -> list[Row]:
        found = [(key, *rest()) for key in range(keys)]
        for row in rng.sample(found, keys // 200):
            rival = row
            while rival == row:
                at = rng.randrange(1, len(row))
                rival = (*row[:at], rest()[at - 1], *row[at + 1 :])
            found.append(rival)
        return found

    return {
        "customer": ("id,name,city,segment", table(customers, customer)),
        "orders": ("id,customer,day,status,total", table(rows - customers, order)),
    }


def keys_hard(rng: Random, rows: int) -> Tables:
    """The rows of a key name parts of one project, so that many answers need a case split."""

    def table() -> Iterable[Row]:
        for key in range(rows * 4 // 10):
            project = rng.randrange(max(1, rows // 10))
            for part in rng.sample(range(3), 2 if rng.random() < 0.25 else 1):
                yield key, project * 3 + part, project

    return {"demand": ("id,part,project", list(table())), "offer": ("id,part", [row[:2] for row in table()])}


def fds(rng: Random, rows: int) -> Tables:
    def address(key: int) -> Row:
        code = int(max(3, rows // 10) * rng.random() ** 3)
        phone = rng.randrange(rows) if rng.random() < 0.05 else key
        return key, phone, code, f"city{code // 4}{'x' * (rng.random() < 0.01)}"

    return {"address": ("id,phone,zip,city", map(address, range(rows)))}


def order(rng: Random, rows: int) -> Tables:
    def tax(key: int) -> Row:
        salary = rng.randrange(20_000, 220_000)
        slip = rng.choice((-2, -1, 1, 2)) if rng.random() < 0.001 else 0
        return key, rng.randrange(50), salary, salary // 5_000 + slip

    return {"tax": ("id,state,salary,rate", map(tax, range(rows)))}


def jd(rng: Random, rows: int) -> Tables:
    """Chains of 8 shops with 10 beverages. One in twenty lacks up to three of its rows."""

    def chain(key: int) -> list[Row]:
        grid: list[Row] = [(key, place, drink) for place in range(8) for drink in range(10)]
        return rng.sample(grid, 80 - (rng.randint(1, 3) if rng.random() < 0.05 else 0))

    return {"shop": ("chain,location,beverage", [row for key in range(max(1, rows // 80)) for row in chain(key)])}


def nearly_all(rng: Random, count: int) -> list[int]:
    return [key for key in range(count) if rng.random() < 0.98]


def tgds(rng: Random, rows: int) -> Tables:
    items = max(2, rows // 5)
    sold = [rng.randrange(items) for _ in range(rows * 3 // 5)]
    return {
        "sale": ("id,item,price", [(key, item, item % 97 + (rng.random() < 0.02)) for key, item in enumerate(sold)]),
        "price": ("item,price", [(item, item % 97) for item in nearly_all(rng, items)]),
        "item": ("item", [(item,) for item in nearly_all(rng, items)]),
    }


def cyclic(rng: Random, rows: int) -> Tables:
    """Links stay within clusters of 30 nodes."""
    nodes = max(30, rows * 4 // 10) // 30 * 30
    links = [(x, x - x % 30 + rng.randrange(30)) for x in range(nodes) for _ in range(rng.randint(1, 2))]
    return {
        "link": ("source,target", dict.fromkeys(links)),
        "active": ("node", [(node,) for node in nearly_all(rng, nodes)]),
        "banned": ("node", [(node,) for node in range(nodes) if node == 0 or rng.random() < 0.005]),
    }


def chain(_: Random, rows: int) -> Tables:
    steps = rows // 10
    return {
        "link": ("source,target", [(node, node + 1) for node in range(steps)]),
        "active": ("node", [(0,), (-1,)]),
        "banned": ("node", [(steps,)]),
    }


def pedigree(rng: Random, rows: int) -> Tables:
    """Families of five generations of eight, with one diagnosis in fifty recorded wrongly."""
    affected: list[bool] = []
    diagnoses: list[Row] = []
    parenthood: list[Row] = []
    for person in range(max(1, rows // 104) * 40):
        peers = person - person % 8
        parents = rng.sample(range(peers - 8, peers), 2) if person % 40 >= 8 else []
        affected.append(rng.random() < (0.6 * any(affected[parent] for parent in parents) if parents else 0.4))
        parenthood += [(parent, person) for parent in parents]
        diagnoses.append((person, "yes" if affected[person] != (rng.random() < 0.02) else "no"))
    return {"nf": ("person,diagnosis", diagnoses), "parent": ("parent,child", parenthood)}


def foreign_key(rng: Random, rows: int) -> Tables:
    """Each order has one row. A few have no customer, and a few customers share an email."""
    customers = max(2, rows // 5)
    keys = [row[0] for row in keyed(rng, customers, tuple)]
    emails = (rng.randrange(len(keys)) if rng.random() < 0.02 else email for email in range(len(keys)))
    return {
        "orders": ("id,customer", [(key, rng.randrange(customers * 101 // 100)) for key in range(rows * 4 // 5)]),
        "customer": ("id,email", list(zip(keys, emails))),
    }


def grouped_sum(rng: Random, rows: int) -> Tables:
    def rest() -> Row:
        return rng.randrange(max(1, rows // 1000)), rng.randrange(20_000, 90_000)

    return {"employee": ("id,team,salary", keyed(rng, rows * 93 // 100, rest))}


def newest(rng: Random, rows: int) -> Tables:
    """Two thirds of each export's customers are in the other too. Their days never tie, so `arg_max` is exact."""

    def export(keys: range, parity: int) -> list[Row]:
        days = [str(date(2020, 1, 1) + timedelta(2 * day + parity)) for day in range(1000)]
        homes = ((key, key if rng.random() < 0.8 else rng.randrange(rows)) for key in rng.sample(keys, len(keys)))
        return [(key, f"Customer {key}", f"City {home % 2000}", rng.choice(days)) for key, home in homes]

    web = export(range(rows // 6, rows // 6 + rows // 2), 1)
    return {
        "crm": ("id,name,city,updated", export(range(rows // 2), 0)),
        "web": ("updated,city,name,id", [row[::-1] for row in web]),
    }


def mistyped(rng: Random, word: str, share: float) -> str:
    """The word, which in a `share` of the calls has one wrong letter."""
    at = rng.randrange(len(word))
    return word[:at] + rng.choice("#qxz") + word[at + 1 :] if rng.random() < share else word


def orders(rng: Random, rows: int) -> Tables:
    """Fifteen columns under six rules. One cell in two hundred of the names, cities and categories has a typo."""
    zips = [rng.randrange(rows // 200) for _ in range(rows // 10)]

    def row(number: int) -> Row:
        customer, item, channel, size = (rng.randrange(count) for count in (len(zips), 2000, 6, 8))
        place = zips[customer]
        return (
            number,
            customer,
            mistyped(rng, f"Firm {customer % 30011}", 0.005),
            10_000 + place,
            mistyped(rng, f"Town {place // 4}", 0.005),
            f"S{place // 4 % 40}",
            f"P-{item}",
            mistyped(rng, f"Group {item % 25}", 0.005),
            f"{item % 331}.99",
            f"C{channel}",
            size,
            (channel * channel + size * size) % 5,
            rng.randint(1, 50),
            str(date(2024, 1, 1) + timedelta(rng.randrange(700))),
            f"call before {rng.randrange(10 * rows)}",
        )

    header = "id,customer,name,zip,city,state,product,category,price,channel,size,fee,quantity,day,note"
    return {"orders": (header, map(row, range(rows)))}


def untidy_orders(rng: Random, rows: int) -> Tables:
    """The same orders, with markers for null, units, debris, another format of dates and swapped cells."""
    header, tidy_rows = orders(rng, rows)["orders"]

    def untidy(tidy_row: Row) -> Row:
        cells = dict(zip(header.split(","), tidy_row))
        cells["quantity"] = f"{cells['quantity']}{rng.choice([' pcs', 'pcs', ' pieces', ''])}"
        match rng.randrange(200):
            case 0:
                cells["note"] = "N/A"
            case 1:
                cells["fee"] = "?"
            case 2:
                cells["state"] = f"{cells['state']};"
            case 3:
                cells["day"] = f"{date.fromisoformat(str(cells['day'])):%d %b %Y}"
            case 4:
                cells["product"], cells["channel"] = cells["channel"], cells["product"]
        return tuple(cells.values())

    return {"orders": (header, map(untidy, tidy_rows))}


def clinics(rng: Random, rows: int, typos: float = 0.01) -> Tables:
    """Twenty measures of each clinic. A share `typos` of the texts is mistyped, in the codes on the left of FDs too."""

    def row(number: int) -> Row:
        clinic, measure = divmod(number, 20)
        texts = [f"C{clinic:05}", f"Clinic {clinic}", f"Z{clinic // 2:05}", f"Town {clinic // 6}"]
        texts += [f"measure-{measure}", f"Title {measure}"]
        return number, *(mistyped(rng, text, typos) for text in texts), rng.randrange(100), rng.randrange(1000)

    return {"clinics": ("id,clinic,name,zip,city,measure,title,amount,updated", map(row, range(rows)))}


def contacts(rng: Random, rows: int) -> Tables:
    """One to four records of each person. Some have another phone or city, or a neighbour's email or phone."""

    def records(person: int) -> Iterable[Row]:
        for _ in range(rng.randint(1, 4)):
            email, phone, home = (person + rng.randint(1, 3) * (rng.random() < 0.1) for _ in range(3))
            yield f"P{person}", f"{email}@example.org", f"T{phone}", f"Town {home % (rows // 50)}"

    listed = (record for person in range(rows * 2 // 5) for record in records(person))
    body = [(number, *record, rng.randrange(100), rng.randrange(1000)) for number, record in enumerate(listed)]
    return {"contacts": ("id,person,email,phone,city,amount,updated", body)}


def reports(rng: Random, rows: int) -> Tables:
    """What 25 websites say of each flight's four times. Each copies one of five feeds, whose times may be off."""

    def flight_rows(flight: int) -> Iterable[Row]:
        times = [rng.randrange(1440) for _ in range(4)]
        feeds = [[time + rng.choice((0, 0, 0, 0, 5, 10)) for time in times] for _ in range(5)]
        return ((f"site {site}", f"F{flight}", *rng.choice(feeds)) for site in range(25))

    body = (row for flight in range(rows // 25) for row in flight_rows(flight))
    return {"reports": ("site,flight,due_out,out,due_in,landed", body)}


def matches(rng: Random, rows: int) -> Tables:
    """Candidate pairs of records from two systems, in clusters of up to eight namesakes."""

    def cluster(first: int) -> list[Row]:
        size = rng.choice((1, 1, 1, 1, 2, 2, 3, 5, 8))
        pairs = product(range(first, first + size), range(first, first + size + rng.randint(0, 1)))
        return [(crm, billing) for crm, billing in pairs if crm == billing or rng.random() < 0.7]

    return {"match": ("crm,billing", [row for first in range(0, rows, 10) for row in cluster(first)])}


def routes(rng: Random, rows: int) -> Tables:
    """Two hundred trains on each leg between neighbouring stations of a line. A few have several rows."""
    stations = rows // 200

    def rest() -> Row:
        station = rng.randrange(stations)
        return station, station + 1, rng.randrange(1440)

    return {"train": ("id,origin,destination,leaves", keyed(rng, rows, rest))}


def staff(rng: Random, rows: int) -> Tables:
    """A hierarchy in which each has a boss with a lower number. A few have several rows."""
    people = [row[0] for row in keyed(rng, rows, tuple, doubt=0.01)]
    body = [(key, int(int(key) * rng.uniform(0.5, 0.9)), rng.randrange(20_000, 90_000)) for key in people]
    return {"staff": ("id,boss,salary", body)}


def bookings(rng: Random, rows: int) -> Tables:
    """Two hundred bookings of each room, of which many overlap the next."""
    starts = [number % 200 * 60 + rng.randrange(40) for number in range(rows)]
    body = [(number, number // 200, start, start + rng.randint(30, 100)) for number, start in enumerate(starts)]
    return {"booking": ("id,room,start,finish", body)}


def menus(rng: Random, rows: int) -> Tables:
    """Chains of 10 shops with 30 items. Each lacks one row, or has one item that only one shop sells."""
    body: list[Row] = []
    for key in range(max(1, rows // 300)):
        grid: list[Row] = list(product([key], range(10), range(30)))
        body += rng.sample(grid, 299) if key % 2 else [*grid, (key, rng.randrange(10), 30)]
    return {"menu": ("chain,shop,item", body)}


def patchy_menus(rng: Random, rows: int) -> Tables:
    """Chains of 6 shops with 12 items, which lack a fifth of their rows."""
    grid = product(range(max(1, rows // 58)), range(6), range(12))
    return {"menu": ("chain,shop,item", [row for row in grid if rng.random() < 0.8])}


def edges(pairs: Iterable[Row]) -> Tables:
    return {"edge": ("source,target", pairs)}


def tasks(rng: Random, rows: int) -> Tables:
    """Each task comes before five of the next twenty. Three links go backwards, and may close cycles."""
    count = rows // 5
    forwards = [(task, task + step) for task in range(count) for step in rng.sample(range(1, 21), 5)]
    return edges([*forwards, *((task + 10, task) for task in rng.sample(range(count), 3))])


def menu_with_gaps(rng: Random, rows: int, gaps: int) -> Tables:
    """One chain with as many shops as items, which lacks a few rows."""
    side = range(math.isqrt(rows))
    grid: list[Row] = list(product([0], side, side))
    missing = rng.sample(grid, gaps)
    return {"menu": ("chain,shop,item", [row for row in grid if row not in missing])}


def menu_with_stray(rng: Random, rows: int) -> Tables:
    """One chain whose shops all sell a hundred items. One shop sells one more."""
    shops = rows // 100
    return {"menu": ("chain,shop,item", [*product([0], range(shops), range(100)), (0, rng.randrange(shops), 100)])}


def blood_groups(rng: Random, rows: int) -> Tables:
    """Families of twenty. One record in a hundred has a blood group drawn at random."""

    def shown(genes: Iterable[str]) -> str:
        return "".join(sorted(set(genes) - {"O"})) or "O"

    genotypes: list[list[str]] = []
    parents: list[Row] = []
    for person in range(rows):
        if person % 20 < 7:
            genotypes.append(rng.choices("ABO", (3, 1, 6), k=2))
        else:
            father, mother = rng.sample(range(person - person % 20, person), 2)
            parents.append((person, father, mother))
            genotypes.append([rng.choice(genotypes[father]), rng.choice(genotypes[mother])])
    recorded = (rng.choices("ABO", k=2) if rng.random() < 0.01 else genes for genes in genotypes)
    return {
        "people": ("id,blood", [(person, shown(genes)) for person, genes in enumerate(recorded)]),
        "parents": ("child,father,mother", parents),
        "shows": ("father,mother,blood", [(*genes, shown(genes)) for genes in product("ABO", repeat=2)]),
    }


def audit(rng: Random, rows: int) -> Tables:
    """Each user is in up to four of 400 teams. The teams form a tree, and some have a second parent or a right."""
    teams = [f"team{number}" for number in range(400)]
    nest: list[Row] = []
    for number in range(1, len(teams)):
        nest.append((teams[number], teams[rng.randint(max(0, number // 2 - 20), number // 2)]))
        if rng.random() < 0.15:
            nest.append((teams[number], rng.choice(teams[:number])))
    for right in ("pay", "approve", "admin"):
        nest += [(team, right) for team in rng.sample(teams[20:], 8)]
    members = [(f"user{user}", team) for user in range(rows) for team in rng.sample(teams, rng.randint(1, 4))]
    return {"member": ("user,team", members), "nest": ("team,parent", dict.fromkeys(nest))}


def colouring(rng: Random, rows: int) -> Tables:
    """A random graph with three edges for each vertex, and every vertex in every colour."""
    pairs = dict.fromkeys(tuple(sorted(rng.sample(range(rows), 2))) for _ in range(3 * rows))
    return edges(pairs) | {"colour": ("vertex,colour", product(range(rows), "rgb"))}


Generator = Callable[[Random, int], Tables]

WORKLOADS: dict[str, Generator] = {
    "keys-path": keys_path,
    "keys-hard": keys_hard,
    "fds": fds,
    "order": order,
    "jd": jd,
    "tgds": tgds,
    "cyclic": cyclic,
    "pedigree": pedigree,
    "text-keys": lambda rng, rows: with_text_keys(keys_path(rng, rows)),
    "all-conflict": all_conflict,
    "text-conflict": lambda rng, rows: with_text_keys(all_conflict(rng, rows)),
    "big-groups": big_groups,
    "three-way": keys_path,
    "wide": wide,
    "sales": sales,
    "sales-parquet": sales,
    "foreign-key": foreign_key,
    "grouped-sum": grouped_sum,
    "newest": newest,
    "chain": chain,
    "typos": lambda rng, rows: clinics(rng, rows, typos=0.02),
}

# Data for programs that are not in `workloads/`.
OTHERS: dict[str, Generator] = {
    "orders": orders,
    "untidy-orders": untidy_orders,
    "shop": shop,
    "clinics": clinics,
    "dirty-clinics": lambda rng, rows: clinics(rng, rows, typos=0.15),
    "contacts": contacts,
    "reports": reports,
    "matches": matches,
    "routes": routes,
    "staff": staff,
    "bookings": bookings,
    "menus": menus,
    "patchy-menus": patchy_menus,
    "path": lambda _, rows: edges((node, node + 1) for node in range(rows)),
    "ring": lambda _, rows: edges((node, (node + 1) % rows) for node in range(rows)),
    "closed-path": lambda _, rows: edges(combinations(range(rows), 2)),
    "tasks": tasks,
    "menu-gap": lambda rng, rows: menu_with_gaps(rng, rows, gaps=1),
    "menu-gaps": lambda rng, rows: menu_with_gaps(rng, rows, gaps=10),
    "menu-stray": menu_with_stray,
    "blood-groups": blood_groups,
    "audit": audit,
    "colouring": colouring,
}


def kept_folder(name: str, fill: Callable[[Path], None]) -> Path:
    """A folder of data, which is filled if it is not there. It gets its name only when it is complete."""
    folder = ROOT / "target/bench-data" / name
    if not folder.exists():
        unfinished = folder.with_name(f"{name}.unfinished")
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir(parents=True)
        fill(unfinished)
        unfinished.rename(folder)
    return folder


def laid_out(name: str, rows: int, seed: int) -> Path:
    """The folder with this data and, for a workload, with its program and the peers' scripts."""

    def fill(folder: Path) -> None:
        for table, (header, body) in (WORKLOADS | OTHERS)[name](Random(seed), rows).items():
            with (folder / f"{table}.csv").open("w", newline="") as file:
                file.write(header + "\n")
                csv.writer(file, lineterminator="\n").writerows(body)
            if name.endswith("-parquet"):
                duckdb.sql(f"copy (from '{folder / table}.csv') to '{folder / table}.parquet'")

    folder = kept_folder(f"{name}-{rows}-{seed}", fill)
    if name in WORKLOADS:
        shutil.copytree(HERE / "workloads" / name, folder, dirs_exist_ok=True)
    return folder
