"""The rows of Excel workbooks and Parquet files."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import chain, islice
from typing import IO, Any

from monitor.errors import import_extra
from monitor.sources.formats.logs.reader import HEAD_LINES
from monitor.sources.formats.logs.times import UNITS
from monitor.sources.unpacking import check_unpacked_size

Rows = Iterator[Sequence[object]]

CELL_BYTES = 8
"""What a cell counts for against the limit on unpacked size, since repeats pack to nothing."""


def workbook(file: IO[bytes]) -> dict[str, Rows]:
    """Each sheet. A formula gives the value that Excel last saved for it."""
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not used
        book = import_extra("openpyxl", "tables").load_workbook(
            file, read_only=True, data_only=True
        )
    return {sheet.title: _sheet_rows(sheet) for sheet in book.worksheets}


def _sheet_rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # Some writers state a size that would cut the table short.
    rows, cells = sheet.iter_rows(values_only=True), 0
    head = list(islice(rows, HEAD_LINES))
    width = max(map(len, head), default=0)
    for row in chain(head, rows):
        cells += max(len(row), width, 1)
        check_unpacked_size(cells * CELL_BYTES, "it")
        values = [v.total_seconds() if isinstance(v, timedelta) else v for v in row]
        yield values + [None] * (width - len(row))


def parquet(file: IO[bytes]) -> dict[str, Rows]:
    """Its one table."""
    table = import_extra("pyarrow.parquet", "tables").ParquetFile(file)
    about = table.metadata
    stated = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
    check_unpacked_size(max(stated, about.num_rows * about.num_columns * CELL_BYTES), "it")
    batches = (zip(*map(_values, batch.columns), strict=True) for batch in table.iter_batches())
    return {"": chain([table.schema_arrow.names], chain.from_iterable(batches))}


def _values(column: Any) -> list[object]:
    pa = import_extra("pyarrow", "tables")
    if pa.types.is_duration(column.type):
        unit = UNITS[column.type.unit]
        counts = column.cast(pa.int64()).to_pylist()
        return [None if count is None else float(count * unit) for count in counts]
    if pa.types.is_timestamp(column.type):  # stored as UTC, whatever zone it is shown in
        column = column.cast(pa.timestamp("us"), safe=False)
    values: list[object] = column.to_pylist()
    return values
