"""Record layouts, damage, .mat files, and finding the dumps."""

import gzip
import lzma

import h5py
import numpy as np
import pytest

from monitor.errors import InputError, SettingError
from monitor.sources.formats.gnss_sdr import GnssSdrOptions, recognises
from monitor.sources.tally import Tally
from tests.sources.formats.gnss_sdr.support import (
    CONF,
    GPS_FLAGS,
    LAYOUT,
    RATE,
    ends,
    galileo,
    gps,
    read,
    receiver,
)

TRACK = gps(0, 9.5)
MAT_COLUMNS = {
    **{"abs_VE": 0, "abs_E": 1, "abs_P": 2, "abs_L": 3, "abs_VL": 4, "Prompt_I": 5, "Prompt_Q": 6},
    **{"PRN_start_sample_count": 7, "code_freq_chips": 11, "carr_error_hz": 13},
    **{"CN0_SNV_dB_Hz": 17, "aux2": 20, "PRN": 21},
}


@pytest.fixture
def expected(tmp_path_factory):
    samples = read(receiver(tmp_path_factory.mktemp("plain"), ch0=TRACK))
    assert ends(samples) == [6, 7, 8, 9]
    return samples


def write_mat(path, columns=MAT_COLUMNS):
    rows = np.array(list(LAYOUT.iter_unpack(TRACK)))
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, place in columns.items():
            file[name] = rows[:, [place]]
    return path


@pytest.mark.parametrize("size", [104, 108])
def test_the_record_size_is_detected(tmp_path, expected, size):
    assert read(receiver(tmp_path, ch0=gps(0, 9.5, size=size))) == expected


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gps(0, 2, size=100), "records of 100 bytes"),
        (gps(0, 2, size=192), "records of 192 bytes"),
        (np.frombuffer(TRACK, "u4").byteswap().tobytes(), "known layout"),
        (bytes(5000), "known layout"),
    ],
    ids=["100", "192", "byte-swapped", "zeros"],
)
def test_an_unknown_layout_is_refused(tmp_path, data, cause):
    dump = receiver(tmp_path, ch0=data) / "trk_ch0.dat"
    assert recognises(dump)
    with pytest.raises(InputError, match=cause):
        read(dump)


@pytest.mark.parametrize(("ending", "pack"), [(".xz", lzma.compress), (".gz", gzip.compress)])
def test_compressed_dumps_read_the_same(tmp_path, expected, ending, pack):
    (receiver(tmp_path) / f"trk_ch0.dat{ending}").write_bytes(pack(TRACK))
    assert read(tmp_path) == expected


def test_a_cut_off_record_is_counted(tmp_path, expected):
    tally = Tally()
    assert read(receiver(tmp_path, ch0=TRACK[:-40], ch1=b""), tally=tally) == expected
    assert list(tally.skipped) == ["a cut-off last record"]


@pytest.mark.parametrize("filler", [b"", b"\xff" * 50, bytes(3000)], ids=len)
def test_damage_costs_only_the_records_that_it_touches(tmp_path, expected, filler):
    at, tally = len(TRACK) - 96 * 100 + 30, Tally()
    samples = read(receiver(tmp_path, ch0=TRACK[:at] + filler + TRACK[at + 50 :]), tally=tally)
    assert [a == b for a, b in zip(samples, expected, strict=True)] == [True, True, False, True]
    assert samples[2].ratio == pytest.approx(expected[2].ratio, abs=expected[2].sigma)
    assert tally.skipped["a damaged stretch of a dump"].count == 1


def test_a_badly_damaged_second_is_a_gap_and_no_change_of_settings(tmp_path, expected):
    data = bytearray(TRACK)
    for record in range(77, 123, 2):
        data[len(data) - 96 * record + 28] ^= 1
    assert read(receiver(tmp_path, ch0=data)) == [expected[0], expected[1], expected[3]]


def test_a_mat_reads_like_its_dat_and_not_as_well_as_it(tmp_path, expected):
    mat = write_mat(receiver(tmp_path) / "trk_ch0.mat")
    assert read(tmp_path) == expected
    mat.with_suffix(".mat.gz").write_bytes(gzip.compress(mat.read_bytes()))
    assert read(mat.with_suffix(".mat.gz")) == expected
    receiver(tmp_path, ch0=TRACK)
    assert read(tmp_path) == read(*tmp_path.iterdir()) == expected


def test_another_mat_or_a_damaged_one_is_refused(tmp_path):
    with pytest.raises(InputError, match="no array abs_VE"):
        read(write_mat(tmp_path / "other.mat", {"PRN": 21}), options=GPS_FLAGS)
    mat = write_mat(tmp_path / "cut.mat")
    mat.write_bytes(mat.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"damaged \.mat"):
        read(mat, options=GPS_FLAGS)


def test_files_are_recognised_by_content(tmp_path):
    contents = {
        "renamed": (TRACK, True),
        "settings.txt": (CONF.encode(), True),
        "track1.dat": (b"t,channel,sam\n0,G01,0.1\n", False),
        "log1.dat": (b"\xb5\x62\x01\x43" + bytes(200), False),
        "other.conf": (b"[server]\nport=1\n", False),
    }
    for name, (data, wanted) in contents.items():
        (tmp_path / name).write_bytes(data)
        assert recognises(tmp_path / name) == wanted, name


def test_a_folder_its_conf_and_its_dump_are_the_same_recording(tmp_path, expected):
    conf, dump = receiver(tmp_path, ch0=TRACK) / "receiver.conf", tmp_path / "trk_ch0.dat"
    assert read(conf) == read(dump) == read(conf, dump) == read(tmp_path, conf, dump) == expected


@pytest.mark.parametrize("written_to", ["./dumps/trk_ch.dat", "/somewhere/else/trk_ch"])
def test_dumps_are_found_after_a_move_to_beside_the_conf(tmp_path, expected, written_to):
    assert read(receiver(tmp_path, CONF.replace("./trk_ch", written_to), ch0=TRACK)) == expected


def test_dumps_are_found_in_the_folder_that_the_conf_names(tmp_path, expected):
    conf = receiver(tmp_path, CONF.replace("./trk_ch", "dumps/trk_ch")) / "receiver.conf"
    receiver(tmp_path / "dumps", None, ch0=TRACK)
    assert read(tmp_path) == read(conf, tmp_path / "dumps" / "trk_ch0.dat") == expected


def test_each_folder_is_a_receiver_and_all_come_in_time_order(tmp_path):
    samples = read(*(receiver(tmp_path / name, ch0=gps(0, 7.5)) for name in ("roof", "mast")))
    assert [(s.t, s.receiver, s.channel) for s in samples] == [
        (t, name, "G07-1C") for t in (6, 7) for name in ("roof", "mast")
    ]


def test_an_empty_folder_and_one_with_two_confs_are_refused(tmp_path, expected):
    with pytest.raises(InputError, match="found no GNSS-SDR tracking dumps"):
        read(tmp_path)
    (receiver(tmp_path, ch0=TRACK) / "old.conf").write_text(CONF)
    for path in (tmp_path, tmp_path / "trk_ch0.dat"):
        with pytest.raises(InputError, match=r"old\.conf, receiver\.conf"):
            read(path)
    assert read(tmp_path / "receiver.conf") == expected


def test_without_a_conf_the_error_names_just_the_missing_flags(tmp_path, expected):
    receiver(tmp_path, None, ch0=TRACK)
    (tmp_path / "telemetry0.dat").write_bytes(bytes(5000))
    for options, flags in [
        (GnssSdrOptions(), r"give --sampling-rate .* and --signal"),
        (GnssSdrOptions(signal="1C"), r"give --sampling-rate \([^)]*\)$"),
        (GnssSdrOptions(RATE, "1B"), r"give --spacing"),
    ]:
        with pytest.raises(InputError, match=flags):
            read(tmp_path, options=options)
    assert read(tmp_path, options=GPS_FLAGS) == expected


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (TRACK, GnssSdrOptions(2e6, "1C"), r"imply .*4e\+06"),
        (TRACK, GnssSdrOptions(4.092e6, "1C"), r"imply .*4e\+06"),
        (TRACK, GnssSdrOptions(RATE, "B1"), "not signal B1"),
        (TRACK, GnssSdrOptions(RATE, "1B", (0.15, 0.6)), "3 taps"),
        (galileo(0, 3), GnssSdrOptions(RATE, "1C"), "5 taps"),
    ],
    ids=["half the rate", "a near rate", "BeiDou", "Galileo", "GPS"],
)
def test_flags_that_the_records_contradict_are_refused(tmp_path, data, options, cause):
    with pytest.raises(InputError, match=cause):
        read(receiver(tmp_path, None, ch0=data), options=options)


@pytest.mark.parametrize(
    ("given", "flag"),
    [
        ({"sampling_rate": 4}, "--sampling-rate"),
        ({"sampling_rate": float("nan")}, "--sampling-rate"),
        ({"signal": "L1"}, "--signal"),
        ({"spacing": (0.6, 0.15)}, "--spacing"),
        ({"spacing": (0.0,)}, "--spacing"),
    ],
)
def test_impossible_flags_are_named(given, flag):
    with pytest.raises(SettingError, match=flag):
        GnssSdrOptions(**given)
