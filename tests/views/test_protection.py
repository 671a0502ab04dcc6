"""The share of the time for which a position was protected, as the summary tells it."""

import gzip
import pickle
import re

import numpy as np
import pytest

from monitor.messages import PositionEvent
from monitor.samples import Fix
from monitor.sources.tally import Tally
from monitor.views.record import recorder as limits
from monitor.views.record.protection import PositionRecorder
from monitor.views.terminal.summary import digest_of, print_summary
from tests.support import run_command, shared
from tests.views.support import NOON, carrying, fix, judged
from tests.views.test_summary import words


def protection(fixes):
    return judged(carrying(fixes), drawn=False)[0].protection


def summary(samples, capsys):
    # Digests cross from one process to another.
    digests = pickle.loads(pickle.dumps(list(map(digest_of, judged(samples, drawn=False)))))
    print_summary(digests, rejected={}, tally=Tally())
    return capsys.readouterr().out


def test_the_summary_gives_the_share_the_levels_and_what_the_rest_was(capsys):
    fixes = [fix(level=20.01)] * 40 + [fix(level=44)] * 10 + [fix(level=90)] * 25
    fixes += [Fix()] * 15 + [fix(level=None)] * 10
    assert (
        "Position protected 50% of the time, typically to 20.1 m and at worst 44 m (alert limit "
        "50 m). Unprotected: level beyond the alert limit 25%, no fix 15%, too few ranges to check "
        "the fix 10% Recording"
    ) in words(summary(carrying(enumerate(fixes)), capsys))
    never = summary(carrying(enumerate(fixes[50:])), capsys)
    assert "Position never protected (alert limit 50 m)" in words(never)


@pytest.mark.parametrize("interval", [0.1, 1, 30])
@pytest.mark.parametrize(
    ("steps", "share"),
    [
        (range(100), 1),
        ([*range(30), *range(80, 100)], 0.5),
        ([0, *range(51, 100)], 0.5),
        ([n for n in range(100) if n % 10 != 5], 0.9),
    ],
    ids=["whole", "gap", "gap at the start", "single epochs lost"],
)
def test_gaps_count_against(steps, share, interval):
    found = protection((NOON + n * interval, fix()) for n in steps)
    assert found.share == pytest.approx(share, abs=1e-3)


@pytest.mark.parametrize("interval", [0.1, 1, 30])
def test_a_clock_reset_is_no_gap_but_a_gap_after_it_is(interval):
    steps = [*range(40), *range(-2, 10), *range(30, 40)]
    found = protection((NOON + n * interval, fix()) for n in steps)
    suspected = {"spoofing"} if interval >= 1 else set()  # a long step back is evidence
    assert found.shares.keys() == {"ok", "time_reset", "no_data"} | suspected
    assert found.shares["no_data"] == pytest.approx(20 / 80, abs=1e-3)


@pytest.mark.parametrize("located", [range(50), range(50, 100), range(25, 75)])
def test_epochs_with_no_position_count_against(located):
    found = protection((t, fix() if t in located else None) for t in range(100))
    assert found.shares == {"ok": 0.5, "no_data": 0.5}


def test_two_lone_fixes_are_no_rate():
    assert protection((t, fix() if t in (0, 99) else None) for t in range(100)).share == 0.02


def test_it_is_a_share_of_time_and_not_of_epochs():
    fast = [(n / 10, fix(level=10)) for n in range(1000)]
    found = protection([*fast, *((t, fix(level=40)) for t in range(100, 400))])
    assert (found.typical_level, found.worst_level) == (40, 40)


def test_one_absurd_timestamp_costs_a_window():
    found = protection((1e15 if t == 50 else t, fix()) for t in range(100))
    assert found.shares == {"ok": 0.94, "time_reset": 0.05, "no_data": 0.01}


@pytest.mark.parametrize("position", [None, Fix()])
def test_a_receiver_that_never_had_a_fix_has_nothing_said_of_it(position):
    (receiver,) = judged(carrying((t, position) for t in range(20)))
    assert "Position" not in digest_of(receiver).assessment.lines


def test_memory_does_not_follow_the_length_of_the_recording():
    def size(epochs):
        recorder = PositionRecorder(drawn=False)
        place = {"receiver": "a", "latitude": 1.0, "longitude": 2.0}
        for t, level in enumerate(np.random.default_rng(0).uniform(12, 80, epochs).tolist()):
            state = "ok" if level <= 50 else "alarm"
            recorder.add(PositionEvent(t=t, state=state, protection_level=level, **place))
        return len(pickle.dumps(recorder))

    assert size(30_000) < 1.5 * size(3000)


def test_many_receivers_get_a_column(capsys):
    samples = list(carrying([(0, None)], "d"))
    for name, protected in [("a", 10), ("b", 4), ("c", 0)]:
        samples += carrying(((t, fix(level=15 if t < protected else 99)) for t in range(10)), name)
    header, *rows = summary(samples, capsys).splitlines()[:5]
    start, end = header.index("protected"), header.index("main reason")
    cells = {row[0]: words(row[start:end]) for row in rows}
    assert cells == {"a": "100% 15 m", "b": "40% 15 m", "c": "0%", "d": ""}


def test_real_drives_give_the_same_summary_and_report_whatever_the_jobs(tmp_path):
    drives = [shared(f"data/drives/{name}") for name in ("tokyo", "berlin")]
    inputs = []
    for drive in drives:
        first, rest = gzip.decompress((drive / "rover.obs.gz").read_bytes()).decode().split("\n", 1)
        rest = re.sub(r"(?m)^.{60}MARKER NAME.*\n", "", rest)
        inputs.append(tmp_path / f"{drive.name}.obs")
        inputs[-1].write_text(f"{first}\n{drive.name:60}MARKER NAME\n{rest}")
        inputs += [part for path in (drive / "nav").iterdir() for part in ("--nav", path)]
    alone, apart = (
        run_command("replay", *inputs, "--jobs", n, "--report", tmp_path / f"{n}.html").stdout
        for n in (1, 2)
    )
    assert alone == apart
    assert alone.count("  Position  ") == 2
    assert (tmp_path / "1.html").read_bytes() == (tmp_path / "2.html").read_bytes()


def test_thinning_keeps_every_extreme_gap_and_change_of_state(monkeypatch):
    monkeypatch.setattr(limits, "STAYS", 400)
    monkeypatch.setattr(limits, "POINTS_BETWEEN_THINNINGS", 1000)
    noise = np.random.default_rng(0).uniform(20, 30, size=(10_000, 3)).tolist()
    fixes = {t: fix(*row) for t, row in enumerate(noise) if not 6001 <= t < 6004}
    odd = {1111: fix(25, 25, 49), 2222: fix(25, 25, 13), 3333: fix(90, 25), 4445: fix(25, -90)}
    odd |= {5555: fix(level=51), 7777: Fix()}
    stays = judged(carrying((fixes | odd).items()))[0].course.stays
    assert len(stays) <= 400
    assert odd.keys() <= {stay.start for stay in stays}
    unprotected = [(stay.start, stay.end) for stay in stays if stay.state != "ok"]
    assert unprotected == [(5555, 5556), (7777, 7778)]
    assert sum(stay.end - stay.start for stay in stays) == len(fixes)
