"""Writes the samples in this folder, each with the tool that it is named after."""

import base64
import datetime as dt
from pathlib import Path

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

HERE = Path(__file__).parent
LAPS = [dt.timedelta(seconds=90), dt.timedelta(hours=25), dt.timedelta(seconds=-1)]


def write_bytes() -> None:
    values = [b"a", b" a", b"a\n", b" ", b"", None, "\u00e9".encode(), "e\u0301".encode(), b"a\r\nb"]
    table = pa.table({"b": values, "list": [[value] for value in values], "digits": [b" 12", b""] + [b"7"] * 7})
    pq.write_table(table, HERE / "pyarrow-bytes.parquet")


def write_durations() -> None:
    ids = [1, 2, 3]
    pq.write_table(pa.table({"id": ids, "lap": pa.array(LAPS, pa.duration("s"))}), HERE / "pyarrow-laps.parquet")
    pl.DataFrame({"id": ids, "lap": LAPS}).write_parquet(HERE / "polars-laps.parquet")
    frame = pd.DataFrame({"id": ids, "lap": pd.to_timedelta(LAPS).as_unit("ns")})
    frame.to_parquet(HERE / "pandas-laps.parquet")
    frame.to_parquet(HERE / "fastparquet-laps.parquet", engine="fastparquet")
    kind = pa.struct({"n": pa.int64(), "laps": pa.map_(pa.string(), pa.duration("ms")), "best": pa.duration("ns")})
    race = {"n": 1500, "laps": [("a", 1500)], "best": 1}
    pq.write_table(pa.table({"race": pa.array([race], kind), "id": [1]}), HERE / "pyarrow-nested.parquet")
    duckdb.sql("select unnest(['00:00', '24:00'])::time as t").write_parquet(str(HERE / "duckdb-times.parquet"))


def write_bare_counts() -> None:
    """Seconds and milliseconds without a type of Parquet's, as Arrow's Rust writer stores them."""
    counts = pa.table({"at": [90], "day": [86_400_000], "time": pa.array([90], pa.int32()), "renamed": [90]})
    meant = pa.schema({"at": pa.timestamp("s"), "day": pa.date64(), "time": pa.time32("s"), "lap": pa.duration("ms")})
    with pq.ParquetWriter(HERE / "pyarrow-counts.parquet", counts.schema, store_schema=False) as writer:
        writer.write_table(counts)
        writer.add_key_value_metadata({"ARROW:schema": base64.b64encode(meant.serialize())})


def write_wide_integers() -> None:
    signed = pl.Series([-(2**127), 65], dtype=pl.Int128)
    unsigned = pl.Series([2**128 - 1, 65], dtype=pl.UInt128)
    lists = pl.Series([[-2], [2**100]], dtype=pl.List(pl.Int128))
    pl.DataFrame({"i": signed, "u": unsigned, "list": lists}).write_parquet(HERE / "polars-wide.parquet")


def write_periods() -> None:
    moments = pd.to_datetime(["1969-11-03 04:05:06", "2024-03-05 10:30:15"])
    frame = pd.DataFrame({freq: moments.to_period(freq) for freq in ["W", "Y", "Q", "M", "D", "h", "min", "s"]})
    frame.to_parquet(HERE / "pandas-periods.parquet")


def write_index_and_dates() -> None:
    frame = pd.DataFrame({"id": [1, 1, 2, 3], "city": ["Lille", "Lille", "Lens", "Douai"]})
    frame.iloc[[0, 1, 3]].to_parquet(HERE / "pandas-index.parquet")
    columns = {"day": [dt.date(2024, 3, 5)], "at": [dt.datetime(2024, 3, 5, 10, 30)], "text": ["2024-05-03"]}
    pq.write_table(pa.table(columns), HERE / "pyarrow-dates.parquet")


def write_workbooks() -> None:
    for mode in ["auto", "manual"]:
        with xlsxwriter.Workbook(HERE / f"xlsxwriter-{mode}.xlsx") as book:
            book.set_calc_mode(mode)
            sheet = book.add_worksheet()
            sheet.write_formula("A1", "=TODAY()")
            sheet.write_row("A3", ["twice", "n", "given"])
            sheet.write_row("A4", ["=B4*2", 2])
            sheet.write_formula("C4", "=B4*3", None, 6)
    book = openpyxl.Workbook()
    for row in [["n", "born", "twice"], [1, dt.date(2024, 3, 5), "=A2*2"], [2, dt.date(1850, 3, 4), "=A3*2"]]:
        book.active.append(row)
    book.save(HERE / "openpyxl.xlsx")
    days = {"born": [dt.datetime(2024, 3, 5), dt.datetime(1850, 3, 4)]}
    days["since"] = [dt.datetime(2024, 3, 5), dt.datetime(1900, 1, 1)]
    pd.DataFrame(days).to_excel(HERE / "xlsxwriter-dates.xlsx", index=False, engine="xlsxwriter")


write_bytes()
write_durations()
write_bare_counts()
write_wide_integers()
write_periods()
write_index_and_dates()
write_workbooks()
