"""Parquet files, by way of a data frame, so that an index that pandas stored is one again."""

from dataclasses import replace
from pathlib import Path

from obslearn.support.extras import from_extra
from obslearn.support.paths import check_bytes
from obslearn.support.wording import listed
from obslearn.tables.formats.assembly import Request
from obslearn.tables.formats.in_memory import from_frame
from obslearn.tables.table import Table, check_size


def read_parquet(path: Path, request: Request) -> Table:
    """The footer gives the size before any row is read. A structure's fields become columns."""
    parquet = from_extra("pyarrow.parquet", "parquet", f"{path} is a Parquet file, and reading it")
    import pandas as pd
    import pyarrow as pa

    # pandas tells Arrow of its periods only when it first hands it one.
    pa.array(pd.period_range("2000-01", periods=1, freq="M").array)
    with path.open("rb") as file:
        footer = parquet.read_metadata(file)
        groups = [footer.row_group(place) for place in range(footer.num_row_groups)]
        rows = max(footer.num_rows, sum(group.num_rows for group in groups))
        check_size(str(path), rows, footer.num_columns)
        columns = [footer.schema.column(place) for place in range(footer.num_columns)]
        plain = [place for place, column in enumerate(columns) if not column.max_repetition_level]
        # Not column by column: pyarrow aborts the process if a column's entry is damaged.
        unpacked = sum(group.total_byte_size for group in groups)
        check_bytes(str(path), max(unpacked, rows * sum(max(columns[c].length, 0) for c in plain)))
        # As a dictionary, a long text that stands in every row is held only once.
        texts = [columns[c].path for c in plain if columns[c].physical_type == "BYTE_ARRAY"]
        reader = parquet.ParquetFile(file, metadata=footer, read_dictionary=texts)
        content = reader.read([columns[c].path for c in plain], use_threads=False)
    while any(field.type.num_fields for field in content.schema):
        content, before = content.flatten(), content.column_names
        if content.column_names == before:
            break
    table = from_frame(
        content.to_pandas(use_threads=False), str(path), request.section, request.wanted
    )
    lists = dict.fromkeys(c.path.partition(".")[0] for c in columns if c.max_repetition_level)
    notes = [f"Left out, as their cells hold lists: {listed(lists)}."] * bool(lists)
    return replace(table, notes=(*notes, *table.notes))
