import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.detect.engine import Engine
from monitor.samples import MAX_NAME_LENGTH, MAX_TAPS, Sample
from monitor.wire.codec import decode, encode
from monitor.wire.protocol import MAX_SAMPLES
from monitor.wire.refusals import RefusedInput

GOOD = {"t": 1, "channel": "G01", "sam": 0.1}
SEEDED = settings(derandomize=True, deadline=None, max_examples=150, database=None)

numbers = st.floats() | st.integers() | st.sampled_from([0.1, 1, 10**400])
anything = st.recursive(
    st.none() | st.booleans() | numbers | st.text(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(), inner, max_size=4),
    max_leaves=6,
)
nearly_samples = st.fixed_dictionaries(
    {"t": numbers, "channel": st.sampled_from(["G01", "", "\x1b"])},
    optional={
        **dict.fromkeys(["sam", "ratio", "cn0", "sigma"], numbers),
        **dict.fromkeys(["taps", "offsets"], st.lists(numbers, min_size=3, max_size=3)),
        "model": st.fixed_dictionaries(dict.fromkeys(["mu0", "var0", "mu1", "var1"], numbers)),
    },
)


def decoded(message):
    refusals = RefusedInput()
    payload = message if isinstance(message, bytes) else json.dumps(message).encode()
    return decode(payload, refusals), refusals.counts


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        *(({"sam": value}, "invalid_sample") for value in (math.nan, math.inf, "0.1", True, [])),
        ({"t": None}, "invalid_sample"),
        ({"channel": ""}, "invalid_sample"),
        ({"channel": "G" * (MAX_NAME_LENGTH + 1)}, "name_too_long"),
        ({"taps": [1.0] * (MAX_TAPS + 1)}, "too_many_taps"),
    ],
)
def test_a_bad_sample_is_counted_and_its_neighbours_are_kept(change, cause):
    assert decoded(GOOD | change) == ([], {cause: 1})
    assert decoded([GOOD, GOOD | change, GOOD]) == ([Sample(1, "G01", sam=0.1)] * 2, {cause: 1})


def test_a_number_too_large_for_a_float_is_refused():
    assert decoded(b'{"t":1,"channel":"G01","sam":1e999}') == ([], {"invalid_sample": 1})


def test_unknown_keys_and_leading_space_are_ignored():
    assert decoded(b" \n" + json.dumps([GOOD | {"new": {}}]).encode()) == decoded(GOOD)


def test_the_limit_on_samples_is_exact():
    assert len(decoded([GOOD] * MAX_SAMPLES)[0]) == MAX_SAMPLES
    assert decoded([GOOD] * (MAX_SAMPLES + 1)) == ([], {"too_many_samples": 1})


@SEEDED
@given(st.binary(), st.integers(0, 50))
def test_arbitrary_bytes_are_taken_or_counted(noise, place):
    valid = json.dumps([GOOD]).encode()
    for payload in (noise, valid[:place] + noise + valid[place:], b"[" * 1000 + noise):
        samples, counts = decoded(payload)
        assert samples or counts or json.loads(payload) == []


@SEEDED
@given(st.lists(nearly_samples | anything, max_size=8))
def test_arbitrary_json_is_accounted_for_and_survives_the_engine_and_the_journal(entries):
    samples, counts = decoded(entries)
    assert len(samples) + counts.total() == len(entries)
    assert decoded(encode(samples)) == (samples, {})
    engine = Engine()
    for event in [*engine.update_many(samples), *engine.status(1.0)]:
        json.loads(event.to_json(), parse_constant=pytest.fail)
    assert engine.accepted + engine.rejected.total() == len(samples)
