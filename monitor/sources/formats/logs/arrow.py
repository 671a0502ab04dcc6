"""The fast path for long plain tables, through pyarrow where it is installed.

It only splits cells and parses numbers. Names and dates go through the ordinary reader, once
for each distinct one, and a chunk with anything unusual in it is left to that reader whole.
"""

import codecs
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.samples import METRICS, Block, Column
from monitor.sources.formats.logs.companions import LIMITS
from monitor.sources.formats.logs.dialect import NO_SEPARATOR, SPACES, Dialect
from monitor.sources.formats.logs.log import ChannelKey, Unusable
from monitor.sources.formats.logs.rows import Cells, RowReader
from monitor.sources.formats.logs.text import Chunk, Line

LEAST_BYTES = 1 << 18
"""Until a chunk is this long, importing pyarrow takes longer than it saves."""

_Result = TypeVar("_Result")
_COMMENT = re.compile(rb"^[^\S\n]*(#|%|//|```)", re.MULTILINE)


def read_block(
    chunk: Chunk, dialect: Dialect, reader: RowReader
) -> tuple[Block, list[Line]] | None:
    """The chunk's samples and the lines that gave none, or None to decline the chunk."""
    layout, data = reader.layout, chunk.data
    if layout.value is None or not layout.metric:
        return None
    if "t" not in layout.places or layout.wide or dialect.separator == NO_SEPARATOR:
        return None
    numeric_time = len(reader.time_places) == 1 and b":" not in data[:4096]
    value_places: dict[Column, int] = {layout.metric: layout.value, **layout.companions}
    numbers = [*value_places.values(), *(reader.time_places if numeric_time else ())]
    texts = [*reader.name_places, *(() if numeric_time else reader.time_places)]
    marks = reader.numbers.marks
    mark = "," if "." not in marks or ("," in marks and b"," in data) else "."
    tidied = _tidied(data, dialect.separator)
    table = _parse(tidied, dialect, mark, numbers, texts) if tidied else None
    if table is None:
        return None
    try:
        keys, index = _distinct(table, reader.name_places, reader.key)
        if numeric_time:
            times, over = reader.clock.unit.as_integer_ratio()
            t = _floats(table, reader.time_places[0]) * times / over
        else:
            seconds, which = _distinct(table, reader.time_places, reader.time)
            t = np.array(seconds, np.float64)[which]
    except InputError:
        return None  # the ordinary reader names the line
    columns = {name: _floats(table, place) for name, place in value_places.items()}
    if any((abs(v) > LIMITS.get(name, sys.float_info.max)).any() for name, v in columns.items()):
        return None  # the ordinary reader counts them
    if reader.log.is_unread or not np.isfinite(t).all():
        return None  # the ordinary reader marks the sample that follows damage
    if "residual_sigma" in columns and _has_bad_sigma(columns):
        return None  # the ordinary reader counts them
    if "cn0" in columns:
        columns["cn0"] = np.where(columns["cn0"] > 0, columns["cn0"], np.nan)
    lacking = [np.isnan(columns[metric]) for metric in METRICS if metric in columns]
    usable = ~np.all(lacking, axis=0)
    if None in keys:
        usable &= np.array([key is not None for key in keys])[index]
    refused: list[Line] = []
    if not usable.all():
        lines = data.split(b"\n")
        if len(lines) - 1 != len(t):
            return None
        for row in np.flatnonzero(~usable).tolist():
            refused += Chunk(chunk.first + row, lines[row] + b"\n").lines()
        index, t = index[usable], t[usable]
        columns = {name: values[usable] for name, values in columns.items()}
    # Cells that differ only in their spaces name the same channel.
    places: dict[ChannelKey, int] = {}
    merged = np.zeros(len(keys), np.intp)
    for place in np.flatnonzero(np.bincount(index, minlength=len(keys))).tolist():
        merged[place] = places.setdefault(keys[place], len(places))
    return Block(list(places), merged[index], t, columns), refused


def _has_bad_sigma(columns: dict[Column, NDArray[np.float64]]) -> bool:
    """Whether a residual_sigma is negative, or missing beside a residual."""
    sigma = columns["residual_sigma"]
    is_missing = np.isnan(sigma) & ~np.isnan(columns.get("residual", sigma))
    return bool((is_missing | (sigma < 0)).any())


def _tidied(data: bytes, separator: str) -> bytes | None:
    """The lines in a form that pyarrow splits as the ordinary reader does, if there is one."""
    if any(mark in data for mark in b"#%/`") and _COMMENT.search(data):
        return None
    if not data.isascii() and codecs.BOM_UTF8 in data:
        return None
    if separator != SPACES:
        odd_quotes = b'"' in data and (b' "' in data or data.count(b'"') % 2)
        return None if odd_quotes else data
    if not data.isascii() or any(mark in data for mark in b'"(['):
        return None
    text = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    before, text = text[:-1], text[1:]
    padding = (text == ord(" ")) & ((before == ord(" ")) | (before == ord("\n")))
    return bytes(text[~padding]).replace(b" \n", b"\n")


def _parse(data: bytes, dialect: Dialect, mark: str, numbers: list[int], texts: list[int]) -> Any:
    try:
        import pyarrow
        from pyarrow import csv
    except ImportError:
        return None
    label = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    types = {str(p): pyarrow.float64() for p in numbers} | {str(p): label for p in texts}
    with suppress(pyarrow.ArrowInvalid):
        table = csv.read_csv(
            pyarrow.py_buffer(data),
            csv.ReadOptions(
                column_names=[str(place) for place in range(len(dialect.names))],
                block_size=len(data) + 1,
                use_threads=False,
            ),
            csv.ParseOptions(delimiter=dialect.separator),
            csv.ConvertOptions(column_types=types, include_columns=list(types), decimal_point=mark),
            memory_pool=pyarrow.system_memory_pool(),  # its own would hold 20 MB more
        )
        # Where a quote ran on over a line end, rows and lines no longer correspond.
        if table.num_rows and (b'"' not in data or table.num_rows == data.count(b"\n")):
            return table.combine_chunks()
    return None


def _floats(table: Any, place: int) -> NDArray[np.float64]:
    # By the buffers, because pyarrow's own conversions import pandas if they can find it.
    column = table.column(str(place)).chunk(0)
    validity, data = column.buffers()
    values = np.frombuffer(data, np.float64, len(column))
    if not column.null_count:
        return values
    present = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(column), bitorder="little")
    return np.where(present, values, np.nan)


def _distinct(
    table: Any, places: list[int], read: Callable[[Cells], _Result]
) -> tuple[list[Any], NDArray[np.intp]]:
    """`read` of each distinct combination of these cells (None if unusable), and each row's."""
    index = np.zeros(table.num_rows, np.intp)
    rows = [[""] * (max(places, default=0) + 1)]
    for place in places:
        column = table.column(str(place)).chunk(0)
        texts = column.dictionary.to_pylist()
        index = index * len(texts) + np.frombuffer(
            column.indices.buffers()[1], np.int32, len(index)
        )
        if len(rows) == 1 or len(texts) == 1:
            codes = list(range(len(rows) * len(texts)))
        else:
            occurring, index = np.unique(index, return_inverse=True)
            codes = occurring.tolist()
        pairs = (divmod(code, len(texts)) for code in codes)
        rows = [[*rows[row][:place], texts[text], *rows[row][place + 1 :]] for row, text in pairs]
    results: list[_Result | None] = []
    for cells in rows:
        try:
            results.append(read(cells))
        except Unusable:
            results.append(None)
    return results, index
