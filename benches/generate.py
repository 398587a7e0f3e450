"""Seeded data for the programs in `workloads/`, of about `rows` rows each."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from random import Random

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
    def spell(row: Row, kinds: list[str]) -> Row:
        return (*(f"{kind}-{int(key) * 7919 % 99_999_989:08}" for kind, key in zip(kinds, row)), row[-1])

    kinds = {"orders": ["order", "cust"], "customer": ["cust", "land"], "nation": ["land"]}
    tables = numbered.items()
    return {name: (header, [spell(row, kinds[name]) for row in body]) for name, (header, body) in tables}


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


WORKLOADS: dict[str, Callable[[Random, int], Tables]] = {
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
}
