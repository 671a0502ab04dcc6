"""One simulated sky gives the same samples in every format."""

import pytest

from monitor.errors import SettingError
from monitor.gnss.place import Place
from monitor.sources.sampling.untested import UNTESTED
from monitor.sources.tally import Tally
from tests.sources.formats import simulated as s
from tests.sources.formats.rinex.simulated import NOON, angles
from tests.support import SAMPLES

# Each with the resolution of its ranges, in metres.
WRITERS = {
    **{
        f"msm{kind}": (lambda t, errors, n=1070 + kind: s.msm_epoch(t, errors, n), 0.04)
        for kind in (4, 5, 6, 7)
    },
    "1002": (s.legacy_epoch, 0.04),
    "sbf": (s.sbf_epoch, 0.01),
    "android": (lambda t, errors: s.ANDROID_HEADER + s.android_epoch(t, errors), 0.6),
}


def recording(name, errors=None):
    return b"".join(WRITERS[name][0](t, errors) for t in range(4))


@pytest.mark.parametrize("name", WRITERS)
def test_names_times_levels_and_a_jump_of_one_range(name):
    samples = s.read(recording(name, {(7, 2): 12.0}))
    assert s.levels(samples) == [(t, f"G{n:02}-1C", s.level(n, t)) for t in range(4) for n in s.GPS]
    for sample in samples[len(s.GPS) :]:
        expected = {2: 12, 3: -12}.get(sample.t - NOON, 0) * (sample.channel == "G07-1C")
        assert sample.divergence == pytest.approx(expected, abs=WRITERS[name][1])


@pytest.mark.parametrize("name", WRITERS)
def test_nav_and_a_position_give_angles(name, caplog):
    nav = (SAMPLES / "reflection.nav",)
    stated = s.read(recording(name), nav=nav, position=Place(0, 0, 0), solves_position=False)
    for sample in (*stated, *s.read(recording(name), nav=nav)):  # or where the ranges put it
        expected = angles(sample.channel[:3], sample.t - NOON)
        assert (sample.elevation, sample.azimuth) == pytest.approx(expected, abs=0.01)
    assert not caplog.text
    unsolved = s.read(recording(name), nav=nav, solves_position=False)
    assert {sample.elevation for sample in unsolved} == {None}
    assert "--position" in caplog.text


@pytest.mark.parametrize("name", WRITERS)
def test_a_stated_metric_is_the_only_one(name):
    assert {sample.divergence for sample in s.read(recording(name), metric="cn0")} == {None}
    with pytest.raises(SettingError, match="cn0 only"):
        s.read(recording(name), metric="sam")


@pytest.mark.parametrize(("satellites", "named"), [(3, 3), (4, 0)])
def test_ranges_that_never_give_a_divergence_are_told_of(satellites, named):
    tally, numbers = Tally(), s.GPS[:satellites]
    cells = ({(n, 2): s.truth(n, t) for n in numbers} for t in range(25))
    s.read(b"".join(s.msm(1077, t, each) for t, each in enumerate(cells)), tally)
    assert s.counts(tally).get(UNTESTED, 0) == named
