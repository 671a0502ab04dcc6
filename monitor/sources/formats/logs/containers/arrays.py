"""The rows of MATLAB and NumPy files, whose variables become columns."""

import math
import pickle
import struct
import subprocess
import sys
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import PurePath
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError, import_extra
from monitor.sources.formats.logs.containers.sheets import CELL_BYTES, Rows
from monitor.sources.formats.logs.headings import read_heading
from monitor.sources.formats.logs.log import Log
from monitor.sources.unpacking import check_unpacked_size

Array = NDArray[Any]

NO_COLUMN = "a variable that is no column of the table"
_ROWS_AT_ONCE = 1 << 15
_COMPRESSED = 15
_LOAD_MAT = """
import io, pickle, sys, scipy.io
variables = scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()), simplify_cells=True)
pickle.dump(variables, sys.stdout.buffer)
"""
_ADVICE = "save vectors of one length; for a MATLAB table, use writetable or table2struct"


def npy(file: IO[bytes], log: Log) -> dict[str, Rows]:
    """Records, a matrix or a vector. Pickled objects are refused, since they can run code."""
    return _table({"": _load(file)}, log)


def npz(file: IO[bytes], log: Log) -> dict[str, Rows]:
    """An array for each column."""
    archive = zipfile.ZipFile(file)
    return _table({name[:-4]: _load(archive.open(name)) for name in archive.namelist()}, log)


def mat(file: IO[bytes], log: Log) -> dict[str, Rows]:
    """Versions 5 to 7. Damage can crash SciPy's reader, which so gets a process of its own."""
    check_unpacked_size(sum(_variable_sizes(file)), "it")
    file.seek(0)
    # -P: a scipy.py among the user's logs is not to be run.
    command = [sys.executable, "-P", "-W", "ignore", "-c", _LOAD_MAT]
    done = subprocess.run(command, input=file.read(), capture_output=True, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").splitlines() if done.returncode == 1 else []
        raise ValueError(said[-1] if said else "it is damaged")
    variables = pickle.loads(done.stdout)
    return _table({k: v for k, v in variables.items() if not k.startswith("__")}, log)


def hdf5(file: IO[bytes], log: Log) -> dict[str, Rows]:
    """MATLAB's version 7.3."""
    h5py, cells = import_extra("h5py", "mat"), 0

    def value(node: Any) -> Any:
        nonlocal cells
        if isinstance(node, h5py.Group):  # Links to other files are not followed.
            own = (key for key in node if isinstance(node.get(key, getlink=True), h5py.HardLink))
            return {key: value(node[key]) for key in own if not key.startswith("#")}
        cells += node.size
        check_unpacked_size(cells * CELL_BYTES, "it")
        if node.external or node.is_virtual or "MATLAB_object_decode" in node.attrs:
            return None
        array = np.asarray(node[()])
        if h5py.check_ref_dtype(node.dtype):
            return [value(node.file[reference]) for reference in array.ravel()]
        if node.attrs.get("MATLAB_class") == b"char":
            return np.squeeze(["".join(map(chr, row)) for row in array.T])
        return np.squeeze(array.T if "MATLAB_class" in node.attrs else array)

    with h5py.File(file, "r") as root:
        return _table(value(root), log)


def _variable_sizes(file: IO[bytes]) -> Iterator[int]:
    """Each variable of a MAT-file begins with its type and size, and may be compressed whole."""
    tag = struct.Struct("<2I" if file.read(128).endswith(b"IM") else ">2I")
    while head := file.read(tag.size):
        kind, size = tag.unpack(head)
        end = file.tell() + size
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))
        yield size
        file.seek(end)


def _load(file: IO[bytes]) -> Array:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0, np.lib.format.read_array_header_2_0
    shape, _, kind = read[not is_first_version](file)
    check_unpacked_size(math.prod(shape) * max(kind.itemsize, 1), "it")
    if kind.hasobject:
        raise InputError("it holds Python objects, which are not safe to load; save text as 'U'")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _table(variables: Mapping[str, Any], log: Log) -> dict[str, Rows]:
    arrays = list(_flattened(variables))
    fit = [(name, a) for name, a in arrays if a.ndim in (1, 2) and a.dtype.kind in "biufUSMmO"]
    if not fit:
        raise InputError(f"it holds no vector or matrix; {_ADVICE}")
    times = [max(a.shape) for name, a in fit if read_heading(name).role == "t" and a.ndim == 1]
    length = times[0] if times else Counter(max(a.shape) for _, a in fit).most_common(1)[0][0]
    labels = {len(a): a for name, a in fit if a.ndim == 1 and len(a) != length and _is_label(name)}
    used = [(name, a if len(a) == length else a.T) for name, a in fit if length in a.shape]
    widths = {array.shape[1] for _, array in used if array.ndim == 2}
    for name, array in arrays:
        labels_matrix = any(array is labels.get(width) for width in widths)
        if not (labels_matrix or any(name == other for other, _ in used)):
            log.tally.skip(NO_COLUMN, f"{PurePath(log.name).name}: {name}")
    columns = [column for name, array in used for column in _columns(name, array, labels)]
    rows = _rows([column for _, column in columns], length)
    is_bare = len(used) == 1 and not read_heading(used[0][0]).role
    return {"": rows if is_bare else chain([[name for name, _ in columns]], rows)}


def _flattened(variables: Mapping[str, Any]) -> Iterator[tuple[str, Array]]:
    """The fields of structs and records stand for themselves."""
    for name, value in variables.items():
        if isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
            value = {key: [row.get(key) for row in value] for key in value[0]}
        if isinstance(value, dict):
            yield from _flattened(value)
            continue
        if isinstance(value, list):
            value = np.fromiter(map(_plain, value), object, len(value))
        array = np.squeeze(value) if np.size(value) > 1 else np.asarray(value)
        if array.dtype.names and not array.dtype.hasobject:
            yield from _flattened({field: array[field] for field in array.dtype.names})
        else:
            yield name, array


def _is_label(name: str) -> bool:
    return read_heading(name).role in ("satellite", "channel")


def _columns(name: str, array: Array, labels: Mapping[int, Array]) -> list[tuple[str, Array]]:
    """A matrix has a column for each satellite, unless it is of taps."""
    if array.ndim == 1 or read_heading(name).role in ("taps", "offsets"):
        return [(name, array)]
    named = _values(labels.get(array.shape[1], np.arange(1, array.shape[1] + 1)))
    own = (f"{label:g}" if isinstance(label, float) else str(label).strip() for label in named)
    return [(f"{name}_{label}", column) for label, column in zip(own, array.T, strict=True)]


def _rows(columns: list[Array], length: int) -> Rows:
    for start in range(0, length, _ROWS_AT_ONCE):
        yield from zip(*(_values(c[start : start + _ROWS_AT_ONCE]) for c in columns), strict=True)


def _values(column: Array) -> list[object]:
    if column.dtype.kind == "M":
        column = column.astype("datetime64[us]")
    elif column.dtype.kind == "m":
        column = column / np.timedelta64(1, "s")
    return list(map(_plain, column) if column.dtype.kind == "O" else column.tolist())


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.size else None
    return value
