"""The same log in other containers, and several files at once."""

import datetime
import gzip
import random
import zipfile

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.io import savemat

from monitor.errors import InputError
from monitor.sources import unpacking
from monitor.sources.formats.logs import LogOptions
from monitor.sources.formats.options import SourceOptions
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import flat, triples
from tests.support import read_recordings, run_command

ROWS = [(float(t), name, 1.125 + t / 8) for t in range(4) for name in ("G03", "G07")]
COLUMNS = dict(zip(("t", "channel", "sam"), map(list, zip(*ROWS, strict=True)), strict=True))
NOON = 1773144000


def read(*paths, tally=None, **options):
    return flat(read_recordings(paths, SourceOptions(log=LogOptions(**options)), tally or Tally()))


def csv_text(rows):
    return "t,channel,sam\n" + "".join(f"{t},{name},{sam}\n" for t, name, sam in rows)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in (sheets or {"log": [["A title"], [], list(COLUMNS), *ROWS]}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def archive(path, members=None):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, text in (members or {"logs/a.csv": csv_text(ROWS)}).items():
            file.writestr(name, text)
    return path


def new_mat(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["t"], file["sam"] = [COLUMNS["t"]], [COLUMNS["sam"]]
        file["channel"] = np.array([list(map(ord, name)) for name in COLUMNS["channel"]], "u2").T
        for name, kind in ("t", "double"), ("sam", "double"), ("channel", "char"):
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)


def records():
    return np.array(ROWS, [("t", "f8"), ("channel", "S3"), ("sam", "f4")])


WRITERS = {
    "a.xlsx": workbook,
    "a.zip": archive,
    "a.parquet": lambda path: pq.write_table(pa.table(COLUMNS), path),
    "a.npy": lambda path: np.save(path, records()),
    "a.npz": lambda path: np.savez_compressed(path, **COLUMNS),
    "vectors.mat": lambda path: savemat(path, COLUMNS, do_compression=True),
    "cells.mat": lambda path: savemat(
        path, COLUMNS | {"channel": np.array(COLUMNS["channel"], "O")}
    ),
    "struct.mat": lambda path: savemat(path, {"log": COLUMNS}),
    "structs.mat": lambda path: savemat(path, {"log": records()}),
    "new.mat": new_mat,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_container_gives_the_rows(tmp_path, name):
    WRITERS[name](tmp_path / name)
    tally = Tally()
    assert triples(read(tmp_path / name, tally=tally)) == ROWS
    assert not tally.skipped


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_container_and_an_outsized_one_are_refused(tmp_path, monkeypatch, name):
    WRITERS[name](path := tmp_path / name)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) * 2 // 3])
    with pytest.raises(InputError, match=name):
        read(path)
    path.write_bytes(whole)
    monkeypatch.setattr(unpacking, "MAX_UNPACKED", 100)
    with pytest.raises(InputError, match="which is the limit"):
        read(path)


@pytest.mark.parametrize("name", ["a.parquet", "a.npz", "a.mat", "struct.mat", "a.zip"])
def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch, name):
    path, columns = tmp_path / name, {"t": np.zeros(50_000), "sam": np.zeros(50_000)}
    {
        "a.parquet": lambda: pq.write_table(pa.table(columns), path),
        "a.npz": lambda: np.savez_compressed(path, **columns),
        "a.mat": lambda: savemat(path, columns, do_compression=True),
        "struct.mat": lambda: savemat(path, {"log": columns}, do_compression=True),
        "a.zip": lambda: archive(path, {"a.csv": "0,0\n" * 50_000}),
    }[name]()
    monkeypatch.setattr(unpacking, "MAX_UNPACKED", 100_000)
    assert path.stat().st_size < 10_000
    with pytest.raises(InputError, match="which is the limit"):
        read(path)


@pytest.mark.parametrize("name", ["a.xlsx", "a.zip", "a.npz"])
def test_damage_under_a_checksum_gives_an_error_or_the_right_rows(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    whole, chance, refused = path.read_bytes(), random.Random(1), 0
    for _ in range(20):
        data = bytearray(whole)
        data[chance.randrange(len(data))] ^= 0x10
        path.write_bytes(data)
        try:
            assert triples(read(path)) == ROWS
        except InputError:
            refused += 1
    assert refused


def test_a_mat_whose_damage_crashes_scipy_is_refused(tmp_path):
    savemat(path := tmp_path / "a.mat", {"sam": [0.1, 0.2]})
    doubles = b"\x09\0\0\0\x10\0\0\0"  # the type and size of its numbers
    path.write_bytes(path.read_bytes().replace(doubles, b"\0" + doubles[1:]))
    with pytest.raises(InputError, match="cannot be read as a MAT-file"):
        read(path)


def test_a_container_may_be_compressed_or_in_a_zip(tmp_path):
    data = workbook(tmp_path / "a.xlsx").read_bytes()
    (tmp_path / "a.gz").write_bytes(gzip.compress(data))
    assert triples(read(tmp_path / "a.gz")) == ROWS
    assert triples(read(archive(tmp_path / "a.zip", {"a.xlsx": data}))) == ROWS


def test_a_stated_decimal_comma_is_for_text_and_leaves_numbers_whole(tmp_path):
    path = workbook(tmp_path / "a.xlsx", G07=[["t", "sam"], [0, 1.125], [1, "1,250"]])
    assert triples(read(path, decimal="comma")) == [(0, "a", 1.125), (1, "a", 1.25)]


def test_dates_and_durations_become_seconds(tmp_path):
    noon = datetime.datetime(2026, 3, 10, 12)
    zoned = pa.array([NOON * 10**9 + 1, (NOON + 1) * 10**9], pa.timestamp("ns", "Asia/Tokyo"))
    pq.write_table(pa.table({"t": zoned, "sam": [0.1, 0.2]}), tmp_path / "a.parquet")
    lengths = pa.array([NOON * 1000, NOON * 1000 + 1000], pa.duration("ms"))
    pq.write_table(pa.table({"t": lengths, "sam": [0.1, 0.2]}), tmp_path / "b.parquet")
    np.savez(tmp_path / "a.npz", t=np.array([NOON, NOON + 1], "M8[s]"), sam=[0.1, 0.2])
    workbook(tmp_path / "a.xlsx", a=[["t", "sam"], [noon, 0.1], [noon.replace(second=1), 0.2]])
    for path in tmp_path.iterdir():
        assert [sample.t for sample in read(path)] == [NOON, NOON + 1], path


def test_sheets_name_their_channels_and_notes_are_skipped_by_name(tmp_path):
    table, tally = [["t", "sam", "note"], [0, 0.1], [1, "#N/A"], [2, 0.3, "a\nb"]], Tally()
    samples = read(workbook(tmp_path / "a.xlsx", Notes=[["Hi"]], G03=table, G07=table), tally=tally)
    assert [(s.t, s.channel) for s in samples] == [(0, "G03"), (2, "G03"), (0, "G07"), (2, "G07")]
    assert tally.skipped["a sheet that cannot be read"].places == ["Notes"]
    assert tally.skipped["no value"].places == ["a.xlsx:G03 line 3", "a.xlsx:G07 line 3"]


@pytest.mark.parametrize("turn", [np.array, np.transpose])
def test_a_matrix_has_a_column_for_each_listed_satellite(tmp_path, turn):
    sam, tally = turn(np.reshape(COLUMNS["sam"], (4, 2))), Tally()
    savemat(tmp_path / "a.mat", {"t": np.arange(4.0), "prn": [3.0, 7.0], "sam": sam, "fs": 4e6})
    assert triples(read(tmp_path / "a.mat", tally=tally)) == [(t, c[-1], x) for t, c, x in ROWS]
    assert [skipped.places for skipped in tally.skipped.values()] == [["a.mat: fs"]]


def test_a_lone_matrix_has_no_header_and_pickles_are_refused(tmp_path):
    np.save(path := tmp_path / "a.npy", [(t, int(name[1:]), sam) for t, name, sam in ROWS])
    columns = ("t", "1"), ("prn", "2"), ("sam", "3")
    assert triples(read(path, columns=columns)) == [(t, name[-1], sam) for t, name, sam in ROWS]
    np.save(path, np.array(ROWS, object))
    with pytest.raises(InputError, match="not safe to load"):
        read(path)


@pytest.mark.parametrize("is_zip", [False, True])
def test_a_folder_is_read_in_time_order_and_names_what_it_skips(tmp_path, is_zip):
    files = {"day10.csv": csv_text(ROWS[4:]), "day9.csv": csv_text(ROWS[:4]), "README": "Hello\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    tally = Tally()
    path = archive(tmp_path / "a.zip", files) if is_zip else tmp_path
    assert triples(read(path, tally=tally)) == ROWS
    assert tally.skipped["a file that cannot be read"].places == ["README"]


def test_a_folder_with_no_log_is_an_error_and_its_files_are_not_overwritten(tmp_path):
    with pytest.raises(InputError, match="holds no logs"):
        read(tmp_path)
    (tmp_path / "a.txt").write_text("Hello\n")
    (tmp_path / "b.txt").write_text("Hello\n")
    with pytest.raises(InputError, match=r"a\.txt: no usable sample"):
        read(tmp_path)
    run_command("replay", tmp_path, "--trace", tmp_path / "a.txt", status=2)
    assert (tmp_path / "a.txt").read_text() == "Hello\n"


@pytest.mark.parametrize(
    ("starts", "receivers"),
    [
        ({"roof": NOON, "mast": NOON + 50}, "roof mast"),
        ({"rx1": NOON, "rx2": NOON}, "rx1 rx2"),
        ({"a_1": NOON, "a_2": NOON + 100, "b_1": NOON + 50}, "a a b"),
        ({"roof/log": 43200, "mast/log": 43200}, "roof mast"),
        ({"early": NOON, "late": NOON + 95}, "default default"),
        ({"run1": 0, "run2": 0}, "default default"),
    ],
)
def test_files_of_the_same_time_are_a_receiver_each(tmp_path, starts, receivers):
    paths = [tmp_path / f"{name}.csv" for name in starts]
    for path, start in zip(paths, starts.values(), strict=True):
        path.parent.mkdir(exist_ok=True)
        path.write_text(csv_text((start + t, "G07", 0.1) for t in range(100)))
    assert [s.receiver for s in read(*paths)] == list(np.repeat(receivers.split(), 100))


def test_files_of_other_channels_stay_one_receiver(tmp_path):
    for name in ("G03", "G07"):
        (tmp_path / f"{name}.csv").write_text(f"t,sam\n{NOON},0.1\n{NOON + 60},0.1\n")
    assert {(s.receiver, s.channel) for s in read(tmp_path)} == {
        ("default", c) for c in ("G03", "G07")
    }
