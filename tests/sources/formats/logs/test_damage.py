"""Damage costs only the damaged rows, and each is counted."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.errors import InputError
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import read, skipped_lines
from tests.sources.formats.logs.test_spellings import SPELLINGS

STEADY = "t,channel,sam\n" + "".join(f"{t},G07,0.{1000 + t}\n" for t in range(30))


def test_each_bad_row_is_counted_under_its_cause_with_its_line():
    bad = {
        "30,G07,#DIV/0!": "unreadable value",
        "31,G07,inf": "unreadable value",
        "32,G07,1_0": "unreadable value",
        "33,G07,NaN": "no value",
        "soon,G07,0.1": "unreadable time",
        "#REF!,G07,0.1": "unreadable time",
        "34,,0.1": "no channel",
        "35,G\x1b[0m,0.1": "a name that is too long or not printable",
        "36,G07": "fewer cells than columns",
        "37,G07,0.138,G07,0.1": "more cells than columns",
        '39,G07,"0.1': "a quote that is not closed",
    }
    tally = Tally()
    samples = read(STEADY + "\n".join(bad) + "\n40,G07,0.1\n", tally=tally)
    assert [sample.t for sample in samples] == [*range(30), 40]
    lines = {line: cause for cause, lines in skipped_lines(tally).items() for line in lines}
    assert lines == dict(enumerate(bad.values(), 32))


def test_all_skips_are_counted_but_only_the_first_listed():
    tally = Tally()
    read(STEADY + "1,G07,\n" * 50, tally=tally)
    assert tally.skipped["no value"].count == 50
    assert tally.skipped["no value"].places == [f"log.csv line {n}" for n in range(32, 37)]


def test_rows_above_the_header_are_counted():
    tally = Tally()
    assert len(read("7,0.1\n98,G07,0.1\n" + STEADY, tally=tally)) == 30
    assert skipped_lines(tally) == {"a row above the header": [2]}


def test_bad_json_is_counted():
    good = '{"t": 0, "channel": "G07", "sam": 0.1}'
    lines = [good[9:], good, "[3]", good.replace("0.1", "true"), good.replace("0.1", "NaN")]
    lines += ['{"t": 0, "sam": 0.1}', good[:-1] + ', "model": {"mu0": 1}}', "[" * 9999, good[:-2]]
    tally = Tally()
    assert len(read("\n".join(lines), tally=tally)) == 1
    assert skipped_lines(tally) == {
        "not JSON": [1, 8, 9],
        "not a JSON object": [3],
        "unreadable value": [4],
        "no value": [5],
        "no channel": [6],
        "unreadable model": [7],
    }


@pytest.mark.parametrize("lost", range(2, 13))
def test_last_line_cut_anywhere_gives_no_sample(lost):
    tally = Tally()
    assert read(STEADY[:-lost], tally=tally) == read(STEADY)[:-1]
    assert list(skipped_lines(tally).values()) == [[31]]


def test_last_line_that_may_be_cut_is_kept_with_a_warning(caplog):
    assert read(STEADY + "30,G07,0.1\n31,G07,0.12")[-1].sam == 0.12
    assert "line 33 has no line end" in caplog.text


def test_stated_encoding_turns_a_stray_byte_into_a_skipped_row():
    tally = Tally()
    assert len(read(STEADY.encode() + b"30,G\xff7,0.1\n", encoding="utf-8", tally=tally)) == 30
    assert list(skipped_lines(tally).values()) == [[32]]


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(
    st.sampled_from(list(SPELLINGS.values())),
    st.lists(
        st.tuples(
            st.integers(0, 300),
            st.integers(0, 20),
            st.binary(max_size=3) | st.text('\n\t ,;"#.-:/[{0e²', max_size=5).map(str.encode),
        ),
        max_size=4,
    ),
)
def test_any_damage_gives_samples_or_a_clear_error(content, edits):
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for start, length, replacement in edits:
        data[start : start + length] = replacement
    with suppress(InputError):
        assert read(bytes(data))


@pytest.mark.parametrize(
    ("row", "is_damage"), [("1,G07,44,45", True), ("x,G07,44", True), ("1,G07,0", False)]
)
def test_the_sample_after_a_damaged_row_says_that_input_went_unread(row, is_damage):
    samples = read(f"t,channel,cn0\n0,G07,44\n{row}\n2,G07,44\n3,G07,44\n")
    assert [s.t for s in samples if s.readings and s.readings.unread] == [2] * is_damage
