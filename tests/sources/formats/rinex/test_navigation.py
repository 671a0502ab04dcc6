"""The layouts of navigation files, and their refusals."""

import io

import pytest

from monitor.errors import InputError
from monitor.sources.formats.rinex import navigation as reader
from monitor.sources.tally import Tally
from tests.sources.formats.rinex.simulated import labelled, navigation, observations, read

FIRST, *REST = navigation().split("END OF HEADER\n")[1].splitlines(keepends=True)[:8]
SHORT_TIME = " 25  3 12 12  0  0.0"


def ephemerides(version, kind, start, indent):
    text = labelled(f"{version:9}{'':11}{kind}", "RINEX VERSION / TYPE")
    text += labelled("", "END OF HEADER") + start + FIRST[23:]
    text += "".join(line[4 - indent :] for line in REST)
    return reader.read_navigation(io.BytesIO(text.encode()), "file", Tally()).ephemerides


@pytest.mark.parametrize(
    ("satellite", "kind", "start", "indent"),
    [
        ("G03", "N: GPS NAV DATA", " 3" + SHORT_TIME, 3),
        ("E03", "N: GNSS NAV DATA    E", "E03 2025 03 12 12 00 00", 4),
        ("E03", "N: GNSS NAV DATA    E", " 3" + SHORT_TIME, 3),
        ("J03", "N: GNSS NAV DATA    J", "J03 2025 03 12 12 00 00", 4),
        ("J03", f"{'N':20}J", "J 3" + SHORT_TIME, 3),
        ("J03", f"{'N':20}J", "J 3" + SHORT_TIME, 4),
        ("J03", "N: GPS NAV DATA", "95" + SHORT_TIME, 3),
    ],
)
def test_version_2_12_gives_what_version_3_does(satellite, kind, start, indent):
    (expected,) = ephemerides(3.04, "N", satellite + FIRST[3:23], 4)
    assert ephemerides(2.12, kind, start, indent) == [expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (navigation().replace("END OF HEADER", ""), "has no END OF HEADER"),
        (navigation().replace("5.1536", "5.x536"), "damaged ephemeris, first at .* line 6"),
        (navigation().replace("5.1536", "0.0001"), "impossible orbit"),
        (navigation().replace("VERSION / ", "VERSION\xa0/ "), "first line.*garbled"),
    ],
    ids=range(4),
)
def test_a_file_of_no_use_says_why(tmp_path, text, message):
    (tmp_path / "nav").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path, observations(), nav=(tmp_path / "nav",))


def test_too_many_ephemerides_are_refused(monkeypatch):
    monkeypatch.setattr(reader, "_MOST_RECORDS", 5)
    with pytest.raises(InputError, match="over 5 ephemerides"):
        reader.read_navigation(io.BytesIO(navigation().encode()), "file", Tally())
