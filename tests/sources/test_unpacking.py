"""Archives: what is unpacked, and the limits on it."""

import gzip
import io
import lzma
import struct
import tracemalloc
import zipfile
import zlib

import pytest

from monitor.errors import InputError
from monitor.sources.tally import Tally
from monitor.sources.unpacking import CUT_ARCHIVE, open_binary, zip_members

TEXT = b"".join(b"line %d\n" % number for number in range(20_000))


@pytest.fixture
def unpacked(tmp_path):
    def unpacked(data, tally=None, size=-1):
        (tmp_path / "file").write_bytes(data)
        (member,) = zip_members(tmp_path / "file") or [None]
        with open_binary(tmp_path / "file", tally or Tally(), member) as stream:
            return stream.read(size)

    return unpacked


def zipped(data, method):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        archive.writestr("member", data)
    return buffer.getvalue()


def test_xz_streams_follow_each_other_with_or_without_padding(unpacked):
    packed = lzma.compress(TEXT, preset=0)
    assert unpacked(packed * 2 + bytes(8) + packed + bytes(4)) == TEXT * 3


def test_a_cut_xz_gives_what_it_has(unpacked):
    tally = Tally()
    found = unpacked(lzma.compress(TEXT, preset=0)[:-100], tally)
    assert len(found) > len(TEXT) / 2
    assert TEXT.startswith(found)
    assert list(tally.skipped) == [CUT_ARCHIVE]


def test_an_xz_that_asks_for_a_huge_dictionary_is_refused(unpacked):
    data = bytearray(lzma.compress(TEXT, preset=0))
    data[16] = 38  # in the block's header: 2 GiB
    data[20:24] = struct.pack("<I", zlib.crc32(data[12:20]))
    with pytest.raises(InputError, match="over 256 MiB of memory"):
        unpacked(data)


def test_a_file_may_be_packed_twice_and_no_more(unpacked):
    twice = gzip.compress(gzip.compress(TEXT))
    assert unpacked(twice) == TEXT
    with pytest.raises(InputError, match="packed more than 2 times"):
        unpacked(gzip.compress(twice))


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_is_read_in_each_method(unpacked, method):
    assert unpacked(zipped(TEXT, method)) == TEXT


def test_a_zip_of_bzip2_is_not_unpacked_all_at_once(unpacked):
    data = zipped(bytes(100 << 20), zipfile.ZIP_BZIP2)
    tracemalloc.start()
    assert unpacked(data, size=5) == bytes(5)
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert most < 140 << 20  # one block of 45 MB, and its copies


def test_a_cut_zip_is_called_so(unpacked):
    with pytest.raises(InputError, match="cut off"):
        unpacked(zipped(TEXT, zipfile.ZIP_DEFLATED)[:-100])
