"""Two exports that disagree, as frames. It needs Certalog and pandas: `pip install '.[pandas]'`."""

from pathlib import Path

import certalog
import pandas as pd

here = Path(__file__).parent
crm = pd.read_csv(here / "crm.csv", parse_dates=["updated"])
web = pd.read_csv(here / "web.csv", sep=";", parse_dates=["Updated"])

db = certalog.Session()
db.add("Customer", crm, source="crm")
db.add("Customer", web, source="web")
db.add("Orders", pd.read_csv(here / "orders.csv"))
db.load("""
    key Customer(id).
    key Orders(id).
    fd Customer: zip -> city.
    foreign key Orders(customer) -> Customer(id).
""")

# What breaks the rules?
print(db.check(), end="\n\n")

# What holds however the conflicts are settled? A total that is in doubt has a low and a high end.
spent = db.sql("select name, sum(total) as spent from Customer c join Orders o on o.customer = c.id group by name")
print(spent.to_pandas(), end="\n\n")

# Cleo's city is in doubt, until the newest row is believed.
cleo = 'Customer(name: "Cleo", city: "Arras")'
print(db.explain(cleo), end="\n\n")
db.load("prefer Customer by updated desc.")
print("If the newest row wins:", db.query(cleo).verdict, end="\n\n")

# One clean copy, which is a best guess.
print(db.repair(cells=True).table("Orders").to_pandas())
