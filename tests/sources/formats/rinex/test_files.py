"""The forms that observation files come in, and how several join."""

import bz2
import gzip
import io
import json
import tracemalloc
import zipfile

import hatanaka
import ncompress
import pytest

from monitor.errors import InputError, SettingError
from monitor.sources.formats.options import SourceOptions
from monitor.sources.formats.rinex.records import records
from monitor.sources.tally import Tally
from tests.sources.formats.rinex.simulated import (
    NOON,
    ORBITS,
    epoch,
    fields,
    header,
    labelled,
    measure,
    navigation,
    observations,
    old_observations,
    read,
    reflection,
)
from tests.support import SAMPLES, read_recordings, run_command

PLAIN = observations().encode()


def zipped(*contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"day/{number}", content)
    return buffer.getvalue()


FORMS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    ".Z": lambda data: ncompress.compress(data),
    "zip": zipped,
    "compact": hatanaka.rnx2crx,
    "compact in .Z": lambda data: ncompress.compress(hatanaka.rnx2crx(data)),
    "compact in gzip in zip": lambda data: zipped(gzip.compress(hatanaka.rnx2crx(data))),
    "CRLF and ^Z": lambda data: data.replace(b"\n", b"\r\n") + b"\x1a",
    "CR": lambda data: data.replace(b"\n", b"\r"),
    "byte-order mark": lambda data: data.decode().encode("utf-8-sig"),
    "UTF-16": lambda data: data.decode().encode("utf-16"),
    "name in UTF-8": lambda data: data.replace(b"SIMULATED", "MÜNCHEN Ö".encode()),
    "blank lines": lambda data: data.replace(b"\n", b"\n\n"),
    "GnssLogger's count": lambda data: data.replace(b"  0  8", b"  0 8" + b" " * 22),
    "unpadded times": lambda data: data.replace(b" 03 12 12 00 ", b" 3 12 12 0 "),
    "a blank flag": lambda data: data.replace(b"  0  8", b"     8"),
    "unpadded names": lambda data: data.replace(b"G07", b"G7 ").replace(b"G08", b"G 8"),
    "other decimals": lambda data: data.replace(b"  45.000", b"    45.0"),
    "a comment like an epoch": lambda data: data + f">{4:31}  1\n{'> 1':60}COMMENT\n".encode(),
    "no last line end": bytes.rstrip,
    "joined by cat": lambda _: observations(range(3)) + observations(range(3, 6)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(tmp_path, form):
    tally = Tally()
    assert read(tmp_path, FORMS[form](PLAIN), tally=tally) == read(tmp_path, PLAIN)
    assert not tally.skipped


def test_samples_come_epoch_by_epoch_in_utc(tmp_path):
    found = [(s.t, s.receiver, s.channel, s.cn0) for s in read(tmp_path, PLAIN)]
    assert found == [(NOON + t, "default", f"{n}-1C", 45) for t in range(6) for n in ORBITS]


def test_version_2_agrees_with_version_3(tmp_path):
    old = read(tmp_path, old_observations())
    assert [s for s in old if s.channel.endswith("1C")] == read(tmp_path, PLAIN)
    assert {s.channel[:3] for s in old if s.channel.endswith("2P")} == set(ORBITS) - {"G07"}


def test_strengths_without_their_flags_columns_are_read(tmp_path):
    """As GNSS-SDR wrote them until 2025."""
    both = {t: {n: (*measure(n, t), *measure(n, t, cn0=40)) for n in ORBITS} for t in range(3)}
    text = header(types="G    8 C1C L1C D1C S1C C1X L1X D1X S1X")
    text += "".join(epoch(t, satellites) for t, satellites in both.items())
    tally = Tally()
    assert read(tmp_path, text.replace("45.000  ", "45.000"), tally=tally) == read(tmp_path, text)
    assert not tally.skipped
    read(tmp_path, text.replace("45.000  ", "45.000", 1), tally=tally)  # one alone is damage
    assert tally.losses == 1


def one_old_epoch(version, types, satellite, values):
    listed = f"{len(types.split()):6}" + "".join(f"{name:>6}" for name in types.split())
    text = labelled(f"{version:>9}{'':11}OBSERVATION DATA    M", "RINEX VERSION / TYPE")
    text += labelled(listed, "# / TYPES OF OBSERV") + labelled("", "END OF HEADER")
    return text + f" 25  3 12 12  0 18.0000000  0  1{satellite}\n{fields(values)}\n"


@pytest.mark.parametrize(
    ("version", "types", "codes"),
    [
        ("2.11", "C1 S1 C2 S2", ["1C", "2X"]),
        ("2.12", "CA SA P1 S1 C1", ["1C", "1P"]),
        ("2.12", "CC SC C2 S2", ["2X", "2P"]),
        ("2.12", "C1 S1 P2 S2", ["1C", "2P"]),
    ],
)
def test_version_2_12_leaves_the_numbered_bands_to_the_p_code(tmp_path, version, types, codes):
    text = one_old_epoch(version, types, "G07", [2e7, 45, 2e7, 40])
    found = [(sample.channel, sample.cn0) for sample in read(tmp_path, text)]
    assert found == [(f"G07-{codes[0]}", 45), (f"G07-{codes[1]}", 40)]


@pytest.mark.parametrize("values", [(2e7, 45, 2e7, 45), (2e7, 45), (None, None, 2e7, 45)])
@pytest.mark.parametrize("channel", ["E07-1X", "S23-1C"])
def test_version_2_12_gives_a_signal_once_under_either_name(tmp_path, channel, values):
    text = one_old_epoch("2.12", "CA SA C1 S1", channel[:3], values)
    assert [(sample.channel, sample.cn0) for sample in read(tmp_path, text)] == [(channel, 45)]


@pytest.mark.parametrize(("system", "offset"), [("GPS", 0), ("BDT", 14), ("GLO", 18)])
def test_time_systems(tmp_path, system, offset):
    assert read(tmp_path, observations(time=system))[0].t == NOON + offset


@pytest.mark.parametrize(
    ("types", "codes"),
    [
        ("E    3 S1C S5Q S7I", ["1X", "5X", "7X"]),
        ("E    3 S1B S1C S6C", ["1X", "1C", "6X"]),
        ("C    3 S1I S1P S7D", ["2I", "1X", "7Z"]),
        ("G    3 S2W S2P S5Q", ["2W", "2P", "5Q"]),
    ],
)
def test_signals_have_the_names_of_other_formats_and_never_share_one(tmp_path, types, codes):
    text = header(types=types) + epoch(0, {f"{types[0]} 9": (40, 41, 42)})
    found = [(sample.channel, sample.cn0) for sample in read(tmp_path, text)]
    assert found == [(f"{types[0]}09-{code}", 40 + n) for n, code in enumerate(codes)]


def test_events_give_no_sample_and_can_change_types_and_scale(tmp_path):
    change = labelled("G    2 S2L S1C", "SYS / # / OBS TYPES")
    change += labelled("G  100   1 S1C", "SYS / SCALE FACTOR")
    text = header() + epoch(0, {"G07": (1, 1, 1, 44)}) + epoch(0, {"G07": (1, 1, 1, 9)}, flag=6)
    text += f">{'4':>31}  2\n{change}" + epoch(1, {"G07": (0, 4350)}, flag=1)
    tally = Tally()
    assert [(s.t - NOON, s.cn0) for s in read(tmp_path, text, tally=tally)] == [(0, 44), (1, 43.5)]
    assert not tally.skipped


def test_strength_digits_stand_in_aloud(tmp_path, caplog):
    text = header(types="G    1 C1C") + epoch(0, {"G07": (2e7,)})
    (sample,) = read(tmp_path, text.rstrip() + " 7\n")
    assert (sample.cn0, sample.sigma) == (45, 1.73)
    assert "steps of 6 dB" in caplog.text
    with pytest.raises(InputError, match="holds no C/N0"):
        read(tmp_path, text)


def test_files_of_a_station_join_in_any_order(tmp_path):
    parts = [observations(range(4, 6)), observations(range(2)), observations(range(1, 4))]
    tally = Tally()
    assert read(tmp_path, *parts, tally=tally) == read(tmp_path, PLAIN)
    assert [skipped.count for skipped in tally.skipped.values()] == [len(ORBITS)]
    assert read(tmp_path, zipped(*parts, navigation(), "notes")) == read(tmp_path, PLAIN)


def test_files_that_share_out_the_satellites_join_too(tmp_path):
    halves = [
        header() + "".join(epoch(t, {n: measure(n, t) for n in names}) for t in range(6))
        for names in (list(ORBITS)[:3], list(ORBITS)[3:])
    ]
    assert read(tmp_path, *halves) == read(tmp_path, PLAIN)


def test_stations_are_receivers(tmp_path):
    def receivers(*markers, **common):
        files = [observations(marker=marker) for marker in markers]
        return {sample.receiver for sample in read(tmp_path, *files, **common)}

    assert receivers("ROOF", "mast") == {"ROOF", "MAST"}
    assert receivers("ROOF", "MAST", receiver="lab") == {"lab-ROOF", "lab-MAST"}
    assert receivers("ROOF", receiver="lab") == {"lab"}


def test_two_receivers_under_one_name_are_not_mixed(tmp_path):
    other = header() + epoch(1, {name: measure(name, 1, error=30) for name in ORBITS})
    with pytest.raises(InputError, match="not one receiver's"):
        read(tmp_path, PLAIN, other)


def test_files_with_no_ranges_are_told_apart_by_their_strengths(tmp_path):
    def file(cn0):
        return header(types="G    1 S1C") + epoch(1, {name: [cn0] for name in ORBITS})

    assert len(read(tmp_path, file(45.25), file(45))) == len(ORBITS)
    with pytest.raises(InputError, match="not one receiver's"):
        read(tmp_path, file(45), file(41))


def test_what_may_be_two_stations_is_not_joined_in_silence(tmp_path, caplog):
    def made_by(serial, firmware):
        return labelled(f"{serial:20}{'SIMULATOR':20}{firmware}", "REC # / TYPE / VERS")

    first, later = observations(more=made_by("1", "1.0")), range(6, 9)
    read(tmp_path, first, observations(later, more=made_by("1", "2.0"), place=(6_378_137, 90, 0)))
    assert not caplog.text
    read(tmp_path, first, observations(later, place=(6_378_137, 20_000, 0)))
    assert "file1 state places 20 km apart" in caplog.text
    read(tmp_path, first, observations(later, more=made_by("2", "1.0")))
    assert "file1 state different receivers" in caplog.text
    read(tmp_path, first + observations(later, marker="OTHER"))
    assert "station 'OTHER' is read as more of 'SIMULATED'" in caplog.text


def test_a_standard_file_name_stands_in_for_a_blank_marker(tmp_path):
    for name in ("roof0710.25o", "roof071a.25o", "MAST00DNK_R_20250711200_01H_01S_MO.rnx", "a.obs"):
        (tmp_path / name).write_text(observations(marker=""))
    blocks = read_recordings([tmp_path], SourceOptions(), Tally())
    assert {block.names[0][0] for block in blocks} == {"ROOF", "MAST00DNK", "default"}


def test_a_log_that_quotes_a_header_is_still_a_log(tmp_path):
    text = "# " + header().splitlines()[0] + "\nt,channel,cn0\n0,G07,44\n"
    assert [sample.cn0 for sample in read(tmp_path, text)] == [44]


def test_a_metric_that_rinex_lacks_is_refused(tmp_path):
    with pytest.raises(SettingError, match="cn0 only"):
        read(tmp_path, PLAIN, metric="sam")


def test_records_keep_every_line():
    lines = (observations() + "junk\r\n" + epoch(7)[:-40]).splitlines(keepends=True)
    walked = list(records(lines, "file"))
    assert [line for record in walked for line in record.lines] == lines
    assert [record.kind for record in walked] == ["header", *["epoch"] * 6, "damage", "epoch"]
    assert all(lines[record.line_number - 1] == record.lines[0] for record in walked)


def test_memory_does_not_grow_with_a_packed_file(tmp_path):
    def peak(epochs):
        still = {name: measure(name, 0) for name in ORBITS}
        text = header() + "".join(epoch(t, still) for t in range(epochs))
        (tmp_path / "file").write_bytes(zipped(FORMS["compact in .Z"](text.encode())))
        tracemalloc.start()
        blocks = read_recordings([tmp_path / "file"], SourceOptions(), Tally())
        assert sum(len(block.t) for block in blocks) == epochs * len(ORBITS)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(8000) < 1.2 * peak(2000)


def test_the_sample_alarms_on_its_reflection_alone():
    assert (SAMPLES / "reflection.rnx").read_text() == reflection()
    assert (SAMPLES / "reflection.nav").read_text() == navigation()
    done = run_command(
        *("replay", "-", "--nav", SAMPLES / "reflection.nav", "--json"), input=reflection()
    )
    events = [json.loads(line) for line in done.stdout.splitlines()]
    (alarm,) = [e for e in events if e["class"] == "alarm" and e["state"] == "alarm"]
    assert alarm["channel"] == "G07-1C"
    assert 120 <= alarm["t"] - NOON < 126
