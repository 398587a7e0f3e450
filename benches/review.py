"""Times `review` and `query --shares` beside their query.

The questions on the shop have 1% of the rows in conflict. Those of the workloads have more.
"""

from __future__ import annotations

from dataclasses import dataclass

from generate import laid_out
from harness import Command, best_in_turn, check_names, option_parser, print_header, print_row

SHOP = 'relation Customer from "customer.csv". relation Orders from "orders.csv". key Customer(id). key Orders(id).'
JOINED = "from Orders o join Customer c on o.customer = c.id"
QUESTIONS = {
    "total": "select sum(total) from Orders",
    "by-city": f"select city, count(*), sum(total) {JOINED} group by city",
    "top-ten": "select customer, sum(total) as spent from Orders group by customer order by spent desc limit 10",
    "rows": f"select o.id, city {JOINED} where status = 'open' and segment = 'trade'",
}
WORKLOADS = ("wide", "sales", "sales-parquet", "keys-path", "foreign-key", "fds", "order", "tgds", "cyclic", "typos")


@dataclass(frozen=True)
class Job:
    data: str
    arguments: list[str]


JOBS = {
    **{f"shop/{name}": Job("shop", ["-e", SHOP, "--sql", text]) for name, text in QUESTIONS.items()},
    "shop/cells": Job("shop", ["-e", SHOP, "--semantics=cells", "--sql", QUESTIONS["by-city"]]),
    **{name: Job(name, ["program.cqa", "-q", "answer"]) for name in WORKLOADS},
}


def main() -> None:
    parser = option_parser(__doc__, runs=7)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(JOBS)}")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--timeout", default="8", help="the seconds that a count of shares may take")
    options = parser.parse_args()
    check_names(parser, options.names, JOBS)

    print_header("job", "query", "`review` ×", "`--shares` ×")
    for name in options.names or JOBS:
        folder = laid_out(JOBS[name].data, options.rows, options.seed)
        query, review, shares = (
            Command(options.binary, folder, [*command, *JOBS[name].arguments, "--format=csv"])
            for command in (["query"], ["review"], ["query", "--shares"])
        )
        contestants = {"query": query.seconds, "review": review.seconds}
        if shares.run("--timeout", options.timeout).status == 0:
            contestants["shares"] = shares.seconds
        best = best_in_turn(options.runs, contestants)
        of_shares = f"{best['shares'] / best['query']:.2f}" if "shares" in best else "undecided"
        print_row(f"`{name}`", f"{best['query']:.3f} s", f"{best['review'] / best['query']:.2f}", of_shares)


if __name__ == "__main__":
    main()
