"""Writes one small table in the ways that pyarrow and pandas write tables.

usage: generate.py FOLDER   (the committed FOLDER is test/fixtures/tables)
"""

import datetime
import decimal
import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

folder = Path(sys.argv[1])
days = [datetime.date(2024, 1, 31), None, datetime.date(1969, 12, 25)]
times = [datetime.datetime(2024, 1, 31, 6, 30), datetime.datetime(2024, 2, 1), None]
typed = pa.table(
    {
        "count": pa.array([3_000_000_000, None, -1], pa.int64()),
        "price": pa.array([decimal.Decimal("1.25"), decimal.Decimal("-0.50"), None], pa.decimal128(9, 2)),
        "ratio": pa.array([0.5, float("nan"), 1.5], pa.float32()),
        "flag": [True, False, None],
        "city": pa.array(["São Paulo", "Oslo", "Oslo"]).dictionary_encode(),
        "day": days,
        "time": pa.array(times, pa.timestamp("ns")),
        "vector": [[1.0, 2.0], None, [3.0, None]],
        "tags": [["a"], [], ["b", "c"]],
        "extra": [{"a": 1}, {"a": 2}, None],
        "kind": pa.array([2**53 + 1, 2**53, 2**53 + 1], pa.int64()),
    }
)
for codec in ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]:
    pq.write_table(typed, folder / f"{codec}.parquet", compression=codec, store_schema=False)
pq.write_table(
    typed,
    folder / "groups.parquet",
    row_group_size=2,
    data_page_version="2.0",
    use_deprecated_int96_timestamps=True,
    store_schema=False,
)

sales = [
    {"price": 7, "shop": {"city": "Oslo", "size": [1.5, 2.0]}, "lines": [{"count": 1}, {"count": 2}]},
    None,
    {"price": None, "shop": {"city": "Lima", "size": [3.0]}, "lines": []},
]
nested = pa.table({"sale": sales, "kind": ["x", "y", "x"]})
pq.write_table(nested, folder / "nested.parquet", row_group_size=2, store_schema=False)

# The index is out of order, as after a shuffle, and the rows must stay as they are.
frame = pd.DataFrame({"size": [1.5, None, 0.5], "7": ["b", "a", "a"], "kind": ["x", "y", "x"]}, index=[9, 2, 5])
for orient in ["records", "columns", "index", "split", "values"]:
    frame.to_json(folder / f"{orient}.json.txt", orient=orient)
frame.to_json(folder / "table.json.txt", orient="table", index=False, indent=2)
frame.to_parquet(folder / "pandas.parquet")
