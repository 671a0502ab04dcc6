"""What the RINEX filter writes, against files that were written without those signals."""

import pytest

from monitor import Settings
from monitor.errors import InputError
from monitor.sources.formats.rinex.mending import DAMAGED_FIELD
from monitor.sources.formats.rinex.records import DAMAGED_SATELLITE
from tests.filters.support import BAD, GOOD, Run, body
from tests.sources.formats.rinex.simulated import (
    ORBITS,
    epoch,
    fields,
    header,
    labelled,
    measure,
    observations,
)
from tests.support import SAMPLES

TWO_SIGNALS = "G    8 C1C L1C D1C S1C C2W L2W D2W S2W"


def sky(t, without=(), **levels):
    names = [name for name in ORBITS if name not in without]
    return epoch(t, {name: measure(name, t, cn0=levels.get(name, GOOD)) for name in names})


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("live", [False, True])
def test_a_satellite_in_alarm_goes_and_all_else_stays_byte_for_byte(ending, live):
    start = header(marker="TROMS\xd8")
    text = start + sky(0) + sky(1, G07=BAD, G30=BAD) + sky(2) + "\n"
    run = Run()
    written = run.rinex(text.replace("\n", ending), live).splitlines(keepends=True)
    notes = [line for line in written if line[60:] == f"COMMENT{ending}"]
    expected = start + sky(0) + sky(1, without=["G07", "G30"]) + sky(2) + "\n"
    assert "".join(line for line in written if line not in notes) == expected.replace("\n", ending)
    assert all(words in "".join(notes) for words in ("sam-monitor", "in alarm", "mu0=45"))
    assert run.account.removed == {"G07-1C": 1, "G30-1C": 1}
    assert run.account.observations.total() == 24


def test_one_signal_of_two_is_blanked_with_its_flags():
    def line(first, second):
        return "G07" + "".join(
            f"{2e7:14.3f} 7{1e8:14.3f}17{5:14.3f}  {cn0:14.3f}  " if cn0 else " " * 64
            for cn0 in (first, second)
        )

    def text(*levels):
        return "".join(
            f"{epoch(t, {'G07': []})[:-4]}{line(*pair)}\n" for t, pair in enumerate(levels)
        )

    written = Run().rinex(header(types=TWO_SIGNALS) + text((BAD, GOOD), (GOOD, BAD), (BAD, BAD)))
    assert body(written) == text((None, GOOD), (GOOD, None)) + epoch(2, {})


def test_a_signal_with_no_verdict_is_never_ok_and_lifts_no_alarm():
    text = header() + sky(0, G03=None, G07=BAD) + sky(1, G07=None, G08=None) + sky(2)
    kept = sky(0, ["G07"], G03=None) + sky(1, ["G07"], G08=None) + sky(2)
    assert body(Run().rinex(text)) == kept
    assert body(Run("ok").rinex(text)) == sky(0, ["G03", "G07"]) + sky(1, ["G07", "G08"]) + sky(2)


def test_a_system_that_the_header_leaves_out_is_not_ok():
    stranger = epoch(0, {"G07": measure("G07", 0), "E11": measure("G03", 0)})
    assert body(Run().rinex(header() + stranger)) == stranger
    assert body(Run("ok").rinex(header() + stranger)) == epoch(0, {"G07": measure("G07", 0)})


def test_warming_up_is_kept_by_default_and_not_as_ok():
    text = (SAMPLES / "reflection.rnx").read_text()
    assert body(Run(settings=Settings()).rinex(text)).startswith(body(text)[:5000])
    assert body(Run("ok", Settings()).rinex(text)).startswith(epoch(0, {}) + epoch(1, {}))


def old_epoch(t, levels, clock=" 0.000123456"):
    """RINEX 2, with the types C1 L1 P1 S1 P2 on one line and L2 S2 on the next."""
    names = "".join(levels)
    text = f" 25  3 12 12  0{t + 18:11.7f}  0{len(levels):3}{names[:36]:36}{clock}".rstrip() + "\n"
    text += f"{'':32}{names[36:]}\n" if names[36:] else ""
    for first, second in levels.values():
        values = [2e7, 1e8, 2e7, first] if first else [None] * 4
        values += [2e7, 8e7, second] if second else [None] * 3
        text += f"{fields(values[:5])}\n{fields(values[5:])}\n"
    return text


@pytest.mark.parametrize("clock", ["", " 0.000123456"])
@pytest.mark.parametrize("lost", [0, 1, 2, 3, 14])
def test_version_2_has_its_list_of_satellites_folded_again(lost, clock):
    start = labelled("     2.11           OBSERVATION DATA    G", "RINEX VERSION / TYPE")
    start += labelled("     7    C1    L1    P1    S1    P2    L2    S2", "# / TYPES OF OBSERV")
    start += labelled("", "END OF HEADER")
    names = [f"{number:3}" for number in range(1, 15)]  # a blank system is GPS
    pairs = [(BAD, BAD)] * lost + [(GOOD, GOOD), (BAD, GOOD), (GOOD, BAD)] * 5
    levels = dict(zip(names, pairs, strict=False))
    kept = {n: [x if x == GOOD else None for x in levels[n]] for n in names[lost:]}
    assert body(Run().rinex(start + old_epoch(0, levels, clock))) == old_epoch(0, kept, clock)


def event(flag, *lines):
    return f">{'':28}  {flag}{len(lines):3}\n" + "".join(lines)


def test_events_stay_in_place_and_counts_that_would_be_untrue_go():
    counts = labelled("     8", "# OF SATELLITES") + labelled("   G07     3", "PRN / # OF OBS")
    note = labelled("the PRN / # OF OBS follow", "COMMENT")
    swap = event(4, labelled("G    2 S1C C1C", "SYS / # / OBS TYPES"))
    slips = epoch(0, {"G07": [None, 1.0]}, flag=6)
    late = {"G03": (GOOD, 2e7), "G07": (BAD, 2e7)}
    text = header(more=counts) + event(2) + sky(0) + slips + swap + epoch(1, late, flag=1)
    written = Run().rinex(text + event(4, note, *counts.splitlines(keepends=True)))
    del late["G07"]
    expected = event(2) + sky(0) + slips + swap + epoch(1, late, flag=1) + event(4, note)
    assert body(written) == expected
    assert "# OF SATELLITES" not in written
    assert "Counts of satellites" in written


def test_what_cannot_be_judged_for_damage_is_left_out_and_counted():
    spoilt = sky(1, G07=BAD).replace("45.000", "4x.000", 1)
    run = Run()
    text = header() + sky(0) + spoilt + sky(2) + sky(2, G07=BAD) + sky(3) + sky(4)[:200]
    mended, cut = sky(1, ["G07"], G03=None), sky(4, list(ORBITS)[3:]).splitlines(keepends=True)
    expected = sky(0) + mended + sky(2) + sky(3) + "".join(cut[:3]) + cut[3][:17] + "\n"
    assert body(run.rinex(text)) == expected
    counts = {cause: skipped.count for cause, skipped in run.tally.skipped.items()}
    assert counts == {DAMAGED_FIELD: 2, DAMAGED_SATELLITE: 5, "repeated RINEX epoch": 1}


def test_version_2_is_mended_too():
    start = labelled("     2.11           OBSERVATION DATA    G", "RINEX VERSION / TYPE")
    start += labelled("     7    C1    L1    P1    S1    P2    L2    S2", "# / TYPES OF OBSERV")
    start += labelled("", "END OF HEADER")
    text = old_epoch(0, {"G03": (GOOD, 44), "G?7": (GOOD, GOOD), "G08": (GOOD, GOOD)})
    kept = old_epoch(0, {"G03": (GOOD, 44), "G08": (GOOD, GOOD)}).replace("44.000", " " * 6)
    written = body(Run().rinex(start + text.replace("44.000", "4x.000")))
    assert [*map(str.rstrip, written.splitlines())] == [*map(str.rstrip, kept.splitlines())]


def test_a_count_that_is_out_of_its_columns_is_written_into_them():
    text = header() + sky(0, G07=BAD).replace("  0  8", "  0 8")
    assert body(Run().rinex(text)) == sky(0, ["G07"])


def test_events_are_held_only_up_to_a_limit():
    shutter = event(4, *[labelled("shutter", "COMMENT")] * 999)
    spread = "".join(sky(t) + shutter for t in range(60))
    assert body(Run().rinex(header() + spread)) == spread
    with pytest.raises(InputError, match="over 50,000 lines of events"):
        Run().rinex(header() + sky(0) + shutter * 60 + sky(1))


def test_too_few_satellites_are_counted_with_a_clock_for_each_system():
    def text(t, names, bad=()):
        return epoch(t, {n: (2e7, BAD if n in bad else GOOD) for n in names.split()})

    types = "".join(labelled(f"{system}    2 C1C S1C", "SYS / # / OBS TYPES") for system in "EJ")
    run = Run()
    run.rinex(
        header(types="G    2 C1C S1C", more=types)
        + text(0, "G01 G02 G03 J01 E01", bad=["E01"])
        + text(1, "G01 G02 G03 J01 E01", bad=["J01"])
        + text(2, "G01 G02 G03")
    )
    assert (run.starved, run.account.starved, run.account.starved_before) == ([2], 2, 1)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_text_with_a_byte_order_mark_comes_out_plain(encoding):
    written = Run().rinex(observations().encode(encoding))
    assert written == Run().rinex(observations())


def test_a_file_without_strengths_is_refused():
    with pytest.raises(InputError, match="no C/N0"):
        Run().rinex(header(types="G    1 C1C") + epoch(0, {"G07": [2e7]}))
