"""Recordings are opened and recognised by their content."""

import bz2
import gzip
import json
import lzma
import os
import threading

import pytest

from monitor.errors import InputError
from monitor.sources.files.finding import stored_size
from monitor.sources.formats.options import SourceOptions
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import flat
from tests.support import PAPER_FLAGS, SAMPLES, read_recordings, run_command

LOG = SAMPLES / "multipath.csv"


def samples_of(*paths, tally=None):
    return flat(read_recordings(paths, SourceOptions(), tally or Tally()))


@pytest.mark.parametrize("name", ["log.csv", "log.dat", "log.ubx", "log"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, bz2.compress])
def test_content_decides_and_progress_reaches_the_stored_size(tmp_path, pack, name):
    path, tally = tmp_path / name, Tally()
    path.write_bytes(pack(LOG.read_bytes()))
    assert samples_of(path, tally=tally) == samples_of(LOG)
    assert tally.bytes_read == stored_size([path]) == path.stat().st_size


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress])
def test_cut_archive_gives_its_whole_rows_and_a_warning(tmp_path, pack, caplog):
    text = "t,channel,sam\n0,G07,1\n" + "".join(f"{t},G07,{t / 7!r}\n" for t in range(1, 2000))
    path = tmp_path / "log"
    path.write_text(text)
    whole, packed = samples_of(path), pack(text.encode())
    for size in range(len(packed) // 2, len(packed) // 2 + 5):
        path.write_bytes(packed[:size])
        found = samples_of(path)
        assert 500 < len(found) < len(whole)
        assert found == whole[: len(found)]
    assert "cut off" in caplog.text


def test_damaged_archive_is_an_error(tmp_path):
    packed = bytearray(gzip.compress(LOG.read_bytes()))
    packed[-6] ^= 1  # in the checksum
    (tmp_path / "log.gz").write_bytes(packed)
    with pytest.raises(InputError, match="the archive is damaged"):
        samples_of(tmp_path / "log.gz")


def test_several_paths_are_read_in_turn_and_none_may_be_empty(tmp_path):
    other = SAMPLES / "model-change.jsonl"
    assert samples_of(other, LOG) == samples_of(other) + samples_of(LOG)
    (tmp_path / "empty.csv").touch()
    with pytest.raises(InputError, match=r"empty\.csv is empty"):
        samples_of(LOG, tmp_path / "empty.csv")


def test_named_pipe_is_read_once_and_whole(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    threading.Thread(target=path.write_bytes, args=(LOG.read_bytes(),), daemon=True).start()
    assert stored_size([path]) is None
    assert samples_of(path) == samples_of(LOG)


def test_nmea_goes_to_the_receiver_reader(tmp_path):
    pynmeagps = pytest.importorskip("pynmeagps")
    bodies = [
        body
        for second in range(3)
        for body in (f"GPGGA,12000{second}.00,,,,,0,00,,,,,,", "GPGSV,1,1,01,07,40,083,44")
    ]
    path = tmp_path / "log.csv"
    path.write_text("".join(f"${body}*{pynmeagps.calc_checksum(body)}\r\n" for body in bodies))
    assert {(sample.channel[:3], sample.cn0) for sample in samples_of(path)} == {("G07", 44)}


def test_trace_replays_as_its_log_did(tmp_path):
    trace = tmp_path / "trace.csv"
    run_command("replay", LOG, "--trace", trace, *PAPER_FLAGS)
    assert samples_of(trace) == samples_of(LOG)


def test_flags_reach_the_reader_through_replay():
    clean = run_command("replay", LOG, "--json", *PAPER_FLAGS).stdout
    rows = (line.split(",") for line in LOG.read_text().splitlines()[1:])
    text = "Zeit;Sat;Wert\n" + "".join(f"{float(t) * 1000};{c};{x}\n" for t, _, c, x, _ in rows)
    flags = ["--column", "t=Zeit", "--column", "sam=3", "--time-format", "ms", "--decimal", "comma"]
    flags += ["--receiver", "simulated", "--json", *PAPER_FLAGS]
    assert run_command("replay", "-", *flags, input=text.replace(".", ",")).stdout == clean
    assert any(json.loads(line).get("state") == "alarm" for line in clean.splitlines())
