"""The records of a tracking dump, from its bytes or from its .mat."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.errors import InputError, import_extra
from monitor.sources.tally import Tally
from monitor.sources.unpacking import open_binary, peek

Records: TypeAlias = NDArray[np.void]

HEAD_SIZE = 1024
"""Enough of a dump to tell its record size."""

TAPS = ("abs_VE", "abs_E", "abs_P", "abs_L", "abs_VL")
COUNT = "PRN_start_sample_count"
# The fields in use, by their names in the .mat: type and byte offset. Checked against save_matfile
# in GNSS-SDR's dll_pll_veml_tracking.cc (00805d4b), whose records have 96 bytes. The other sizes in
# LAYOUTS were not part of that check.
_FIELDS = {
    **{name: ("<f4", 4 * place) for place, name in enumerate(TAPS)},
    "Prompt_I": ("<f4", 20),
    "Prompt_Q": ("<f4", 24),
    COUNT: ("<u8", 28),
    "code_freq_chips": ("<f4", 48),
    "carr_error_hz": ("<f4", 56),
    "CN0_SNV_dB_Hz": ("<f4", 72),
    "aux2": ("<f8", 84),
    "PRN": ("<u4", 92),
}


def _layout(lacking: tuple[int, ...] = ()) -> np.dtype[np.void]:
    """The record without the four bytes at each of these offsets."""
    kinds, offsets = zip(*_FIELDS.values(), strict=True)
    moved = [offset - 4 * sum(gap < offset for gap in lacking) for offset in offsets]
    return np.dtype({"names": list(_FIELDS), "formats": list(kinds), "offsets": moved})


RECORD = _layout()
OLD_GLONASS_RECORD = _layout(lacking=(44, 52))
"""GLONASS had a tracker of its own up to version 0.0.20, which logs no rates of change."""
LAYOUTS = {88: OLD_GLONASS_RECORD, 96: RECORD, 104: RECORD, 108: RECORD}
"""The layout by record size: 96 bytes up to version 0.0.20, 104 in a fork, and 108 from 0.0.21."""
_LONGEST_CODE = 1 << 17  # samples in GLONASS's millisecond
_HIGHEST_PRN = 255
_BATCH = 8192
_HDF5 = b"\x89HDF\r\n\x1a\n"


def is_dump(head: bytes) -> bool:
    """Whether these first bytes hold a tracking record, of whatever size."""
    return _starts(head, RECORD).size > 0 or _starts(head, OLD_GLONASS_RECORD).size > 1


def is_mat(head: bytes) -> bool:
    """Whether these first bytes are those of a version 7.3 .mat."""
    return head.startswith(_HDF5) or head.startswith(_HDF5, 512)


def is_dump_mat(path: Path) -> bool:
    """Whether a version 7.3 .mat is a dump's copy, or may be for all that can be seen of it."""
    try:
        with import_extra("h5py", "mat").File(path, "r") as file:
            return COUNT in file
    except (OSError, KeyError, RuntimeError):  # compressed or damaged
        return True


def record_size(head: bytes, name: str) -> int:
    """The size of a dump's records, from the distance between them in its first bytes."""
    layout = RECORD if _starts(head, RECORD).size else OLD_GLONASS_RECORD
    starts = _starts(head, layout)
    if starts.size < 2:
        raise InputError(
            f"{name} is not a tracking dump in a known layout "
            "(those of GNSS-SDR's DLL/PLL block, from version 0.0.10)"
        )
    size = int(np.diff(starts).min())
    if LAYOUTS.get(size) != layout:
        raise InputError(
            f"{name} has records of {size} bytes, which is an unknown layout; "
            f"the known ones have {', '.join(map(str, LAYOUTS))}"
        )
    return size


def _starts(data: bytes, layout: np.dtype[np.void]) -> NDArray[np.intp]:
    """Every byte offset at which a sound record begins."""
    count = max(len(data) - layout.itemsize + 1, 0)
    return np.flatnonzero(_sound(np.ndarray((count,), layout, data, 0, (1,))))


def _sound(records: Records) -> NDArray[np.bool_]:
    """Each record holds its sample count twice, which serves as a checksum of its framing."""
    with np.errstate(invalid="ignore"):
        ahead = records["aux2"] - records[COUNT]
        sound: NDArray[np.bool_] = (ahead == 0) & (records["PRN"] > 0)
        if records.dtype == OLD_GLONASS_RECORD:  # Its second count is a code period later.
            sound = (ahead >= 0) & (ahead < _LONGEST_CODE) & (ahead % 1 == 0)
        sound &= (records[COUNT] > 0) & (records["PRN"] <= _HIGHEST_PRN)
        for name in (*TAPS, "CN0_SNV_dB_Hz"):
            sound &= np.isfinite(records[name])
    return sound


class RecordDecoder:
    """Turns a dump's bytes, cut anywhere, into records, and finds its place after damage."""

    def __init__(self, name: str, tally: Tally) -> None:
        self.size = 0
        """The size of one record in bytes, or 0 until that is known."""
        self._name = name
        self._tally = tally
        self._held = b""
        self._position = 0
        self._searching = False

    def skip_to(self, position: int) -> None:
        """Go on from this byte of the dump, which may lie inside a record."""
        self._held, self._position, self._searching = b"", position, True

    def feed(self, data: bytes) -> Records:
        """The records that these bytes complete."""
        self._held += data
        if not self.size and len(self._held) < HEAD_SIZE:
            return np.empty(0, RECORD)
        self.size = self.size or record_size(self._held[:HEAD_SIZE], self._name)
        found = [np.empty(0, LAYOUTS[self.size])]
        while len(self._held) >= self.size:
            if self._searching:
                self._search()
            else:
                found.append(self._take())
        return np.concatenate(found, dtype=LAYOUTS[self.size])

    def finish(self) -> None:
        """Account for bytes that never became a record."""
        if self._held and not self._searching:
            cause = "a cut-off last record" if self.size else "a dump too short to read"
            self._tally.skip(cause, f"{self._name}, byte {self._position}")

    def _take(self) -> Records:
        count = len(self._held) // self.size
        records: Records = np.ndarray((count,), LAYOUTS[self.size], self._held, 0, (self.size,))
        unsound = np.flatnonzero(~_sound(records))
        if unsound.size:
            records = records[: unsound[0]]
        self._drop(len(records) * self.size)
        if unsound.size:
            self._tally.skip("a damaged stretch of a dump", f"{self._name}, byte {self._position}")
            self._searching = True
        return records

    def _search(self) -> None:
        window, layout = self._held[:HEAD_SIZE], LAYOUTS[self.size]
        starts = _starts(window, layout)
        self._searching = not starts.size
        self._drop(int(starts[0]) if starts.size else len(window) - layout.itemsize + 1)

    def _drop(self, count: int) -> None:
        self._held = self._held[count:]
        self._position += count


def read_records(path: Path, tally: Tally) -> Iterator[Records]:
    """A recorded .dat or .mat, compressed or not, in batches."""
    with path.open("rb") as stored:
        if is_mat(stored.read(HEAD_SIZE)):
            yield from _read_mat(stored, path, tally)
            tally.bytes_read += path.stat().st_size
            return
    with open_binary(path, tally) as stream:
        head, stream = peek(stream, HEAD_SIZE)
        if is_mat(head):  # HDF5 has to seek, which an archive cannot.
            yield from _read_mat(io.BytesIO(stream.read()), path, tally)
            return
        decoder = RecordDecoder(str(path), tally)
        while data := stream.read(_BATCH * RECORD.itemsize):
            yield decoder.feed(data)
        decoder.finish()


def _read_mat(source: BinaryIO, path: Path, tally: Tally) -> Iterator[Records]:
    h5py = import_extra("h5py", "mat")
    try:
        with h5py.File(source, "r") as file:
            columns = {name: file.get(name) for name in _FIELDS}
            for name, column in columns.items():
                if not isinstance(column, h5py.Dataset) or column.dtype.kind not in "fiu":
                    raise InputError(f"{path} is not a tracking dump: it has no array {name}")
            shape = columns[COUNT].shape
            if shape[1:] != (1,) or any(column.shape != shape for column in columns.values()):
                raise InputError(f"{path} is not a tracking dump: its arrays are not all 1 by N")
            for start in range(0, shape[0], _BATCH):
                records = np.empty(min(_BATCH, shape[0] - start), RECORD)
                for name, column in columns.items():
                    records[name] = column[start : start + _BATCH, 0]
                sound = _sound(records)
                if damaged := np.flatnonzero(~sound).tolist():
                    place = f"{path}, record {start + damaged[0] + 1}"
                    tally.skip("a damaged record of a .mat", place, len(damaged))
                yield records[sound]
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is a damaged .mat ({error})") from error
