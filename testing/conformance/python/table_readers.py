"""Usage: table_readers.py write FOLDER | check TABLE... | count TABLE...

"write" makes a pipeline's input and prints its schema. "check" has each reader read the tables
whole, and then with filters on each column. A filter must find in the table what the same reader's
filter finds in the same rows in memory, so a file that is skipped by wrong statistics shows.
"count" prints the number of rows that each reader finds in any table.
"""

import base64
import json
import operator
import sys
from datetime import date, datetime, timezone
from decimal import Decimal
from pathlib import Path
from urllib.parse import unquote

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset
from deltalake import DeltaTable

NAN, INF = float("nan"), float("inf")
TIMES = [
    datetime(2024, 3, 1, 10, 0, 0, 123456),
    datetime(2024, 3, 1, 10, 0, 0, 123999),
    datetime(1969, 12, 31, 23, 59, 59, 999999),
    datetime(987, 6, 5, 4, 3, 2, 1),
    datetime(1, 1, 1),
    datetime(9999, 12, 31, 23, 59, 59, 999999),
]
TEXTS = ["plain", "", "a" * 100 + "z", "é" * 31 + "😀" * 20, "\U0010ffff" * 40, 'q"\\\n', "\uff5e"]


def whole(bits):
    return [0, -1, 7, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1]


def decimal(precision, scale):
    most = "9" * (precision - scale) + "." + "9" * scale
    texts = ["0." + "0" * scale, "0." + "0" * (scale - 1) + "1", most, "-" + most, "-1." + "5" * scale]
    return f"DECIMAL({precision},{scale})", pa.decimal128(precision, scale), [Decimal(t) for t in texts]


# Each column's type in Spark and in Arrow, and its values.
COLUMNS = {
    "flag": ("BOOLEAN", pa.bool_(), [True, False]),
    "tiny": ("TINYINT", pa.int8(), whole(8)),
    "small": ("SMALLINT", pa.int16(), whole(16)),
    "medium": ("INT", pa.int32(), whole(32)),
    "big": ("BIGINT", pa.int64(), whole(64)),
    "single": ("FLOAT", pa.float32(), [0.1, NAN, -2.5, INF, -INF, 0.0]),
    "twice": ("DOUBLE", pa.float64(), [0.1, NAN, -2.5, INF, -INF, 0.0, 1e300]),
    "price": decimal(9, 2),
    "amount": decimal(18, 4),
    "wide": decimal(38, 10),
    "words": ("STRING", pa.string(), TEXTS),
    "label": ("STRING", pa.string(), ["a b", "x=1/y", "50%", "é:+"]),
    "bytes": ("BINARY", pa.binary(), [b"\x00", b"\xff\xfe", b"abc", b"\x80" * 100]),
    "day": ("DATE", pa.date32(), [time.date() for time in TIMES] + [date(1582, 10, 10)]),
    "instant": ("TIMESTAMP", pa.timestamp("us", "UTC"), [t.replace(tzinfo=timezone.utc) for t in TIMES]),
    "wall": ("TIMESTAMP_NTZ", pa.timestamp("us"), TIMES),
    "point": (
        "STRUCT<x: INT, name: STRING>",
        pa.struct([("x", pa.int32()), ("name", pa.string())]),
        [{"x": 1, "name": "n" * 90}, {"x": None, "name": None}, {"x": -4, "name": "b"}],
    ),
    "items": ("ARRAY<INT>", pa.list_(pa.int32()), [[1, 2], [], [None, 3]]),
    "tags": ("MAP<STRING, INT>", pa.map_(pa.string(), pa.int32()), [{"a": 1}, {}, {"b": None}]),
}
ROWS_IN_FILES = [1] * 8 + [2, 3, 8]
ROWS = [
    {"id": index} | {name: (values + [None])[index % (len(values) + 1)] for name, (_, _, values) in COLUMNS.items()}
    for index in range(sum(ROWS_IN_FILES))
]
SCHEMA = pa.schema([("id", pa.int32())] + [(name, arrow) for name, (_, arrow, _) in COLUMNS.items()])
EXPECTED = pa.Table.from_pylist(ROWS, SCHEMA)
COMPARISONS = {"=": operator.eq, "<=": operator.le, ">=": operator.ge}


def spelled(value):
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return format(value, "f")
    return json.dumps(value) if isinstance(value, float) else value


def write(folder):
    folder.mkdir()
    rows = iter(ROWS)
    for number, size in enumerate(ROWS_IN_FILES):
        lines = [json.dumps({key: spelled(value) for key, value in next(rows).items()}) for _ in range(size)]
        (folder / f"{number:02}.jsonl").write_text("\n".join(lines) + "\n")
    print(", ".join(["id INT"] + [f"{name} {spark}" for name, (spark, _, _) in COLUMNS.items()]))


class DeltaRs:
    def __init__(self, table):
        self.stored, self.memory = DeltaTable(table).to_pyarrow_dataset(), pa.dataset.dataset(EXPECTED)

    def whole(self):
        return self.stored.to_table(SCHEMA.names)

    def ids(self, rows, path, test, value):
        field = pc.field(*path)
        condition = COMPARISONS[test](field, value) if test in COMPARISONS else field.is_null() == (test == "IS NULL")
        return rows.to_table(["id"], filter=condition)["id"].to_pylist()


class Polars:
    def __init__(self, table):
        self.stored, self.memory = pl.scan_delta(table), pl.from_arrow(EXPECTED).lazy()
        self.partition_columns = DeltaTable(table).metadata().partition_columns

    def whole(self):
        return self.stored.select(SCHEMA.names).collect().to_arrow()

    def ids(self, rows, path, test, value):
        field = pl.col(path[0]).struct.field(path[1]) if path[1:] else pl.col(path[0])
        if test in COMPARISONS:
            condition = COMPARISONS[test](field, pl.lit(value.as_py(), pl.from_arrow(pa.array([value])).dtype))
        else:
            condition = field.is_null() if test == "IS NULL" else field.is_not_null()
        found = rows.filter(condition).select("id", path[0]).collect()
        if path[0] in self.partition_columns and test in COMPARISONS:
            # Polars lets the rows of a null partition through a comparison.
            found = found.drop_nulls()
        return found["id"].to_list()


class DuckDb:
    """Reads the table's live files by their footers, since conda-forge lacks its Delta extension."""

    stored, memory = "stored", "memory_rows"

    def __init__(self, table):
        self.database = duckdb.connect(config={"autoinstall_known_extensions": False})
        self.database.execute("SET TimeZone = 'UTC'")
        files = [path.as_posix() for path in live_files(table)]
        self.database.read_parquet(files).create_view(self.stored)
        self.database.from_arrow(EXPECTED).create(self.memory)

    def whole(self):
        return self.database.execute(f"SELECT {', '.join(SCHEMA.names)} FROM stored").to_arrow_table()

    def ids(self, rows, path, test, value):
        query = f"SELECT id FROM {rows} WHERE {'.'.join(path)} {test}"
        found = self.database.execute(query + " ?", [value.as_py()]) if test in COMPARISONS else self.database.execute(query)
        return [row[0] for row in found.fetchall()]


def live_files(table):
    return [Path(table, unquote(path)) for path in pa.table(DeltaTable(table).get_add_actions())["path"].to_pylist()]


def filters():
    fields = [((name,), EXPECTED[name]) for name in COLUMNS]
    fields += [(("point", name), pc.struct_field(EXPECTED["point"], name)) for name in ("x", "name")]
    for path, values in fields:
        yield path, "IS NULL", None
        yield path, "IS NOT NULL", None
        if not pa.types.is_nested(values.type):
            yield from ((path, test, value) for value in values.drop_null().unique() for test in COMPARISONS)


def faults(reader):
    found = reader.whole().sort_by("id")
    for name in SCHEMA.names:
        got, wanted = found[name].to_pylist(), EXPECTED[name].to_pylist()
        if comparable(got) != comparable(wanted):
            yield f"{name} is {got}, not {wanted}"
    for path, test, value in filters():
        got, wanted = (sorted(reader.ids(rows, path, test, value)) for rows in (reader.stored, reader.memory))
        if got != wanted:
            yield f"{'.'.join(path)} {test} {str(value)[:30]!r} finds {got}, not {wanted}"


def comparable(value):
    """Readers differ in how they give a map, and NaN is unequal to itself."""
    if isinstance(value, dict) and set(value) == {"key", "value"}:
        value = list(value.values())
    if isinstance(value, (list, tuple)):
        return [comparable(item) for item in value]
    return "NaN" if value != value else value


def readers_of(table):
    """A partition's values are in the log alone."""
    return [DeltaRs, Polars] + ([] if DeltaTable(table).metadata().partition_columns else [DuckDb])


def check(tables):
    found = [
        f"{Path(table).name}, {reader.__name__}: {fault}"
        for table in tables
        for reader in readers_of(table)
        for fault in faults(reader(table))
    ]
    print("\n".join(found) or f"{len(list(filters()))} filters agree in each reader and table.")
    return 1 if found else 0


def count(tables):
    for table in tables:
        files = [path.as_posix() for path in live_files(table)]
        counts = DeltaTable(table).to_pyarrow_table().num_rows, pl.read_delta(table).height, len(duckdb.read_parquet(files))
        print(*counts)


if __name__ == "__main__":
    commands = {"write": lambda folders: write(Path(folders[0])), "check": check, "count": count}
    sys.exit(commands[sys.argv[1]](sys.argv[2:]))
