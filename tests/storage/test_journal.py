import gzip
import json
import random
import signal

import pytest

from monitor.config.config import Config
from monitor.detect.engine import Engine
from monitor.detect.timing import Moment
from monitor.errors import InputError, MonitorError
from monitor.samples import Sample
from monitor.sources.tally import Tally
from monitor.storage.journal import is_journal, play, segments
from monitor.storage.journal_writer import JournalWriter
from tests.harness import QUIET, THREAT, assert_journalled, healthy, samples, verdicts
from tests.support import run_command


def record(folder, seconds, cap=10**9):
    """Journal a learning engine that meets a threat every 500 s. Returns its events."""
    engine, noise, events = Engine(), random.Random(1).gauss, []
    writer = JournalWriter(folder, cap, "run", lambda: Config(nominal=engine.export_models()))
    for t in range(seconds):
        batch = [Sample(t, "G01", sam=noise(0.1, 0.02) + 0.3 * (t % 500 >= 490))]
        writer.add_samples(batch, Moment(float(t)), [])
        events += engine.update_many(batch, t)
        writer.commit()
        assert t % 50 or sum(path.stat().st_size for path in folder.iterdir()) <= cap
    writer.close()
    return events


def played(*paths, tally=None):
    return list(play(paths, Engine, tally or Tally()))


def alarm_times(events):
    return [event.t for event in events if event.kind == "alarm" and event.state == "alarm"]


def test_after_kill_9_the_journal_has_every_alarm_and_replays_to_them(bench, tmp_path):
    journal, config = tmp_path / "journal", tmp_path / "config.toml"
    published = []
    for _ in range(2):
        config.write_text("m = 6")
        daemon = bench.daemon("--journal", journal, "--config", config)
        source, subscriber = bench.pair(daemon)
        source.send(healthy("G01") + samples("G02", [QUIET] * 8 + [THREAT], step=0.2))
        subscriber.until("alarm", channel="G02", reason="stale")
        config.write_text("m = 3\npmd = 0.1")
        daemon.send(signal.SIGHUP)
        daemon.wait_for_log("reloaded")
        source.send(samples("G01", [THREAT] * 3, start=8, step=100.0))
        subscriber.until("alarm", channel="G01", state="alarm")
        daemon.stop(signal.SIGKILL)
        published += subscriber.events
    assert_journalled(published, journal)
    with list(segments(journal).values())[-1].open("ab") as file:
        file.write(b'{"class":"samples","now":12')
    done = run_command("replay", journal, "--json")
    assert verdicts(map(json.loads, done.stdout.splitlines())) == verdicts(published)
    assert "torn last line" in done.stderr


def test_rotation_changes_nothing_in_the_replay(tmp_path):
    events = record(tmp_path, 700, cap=100_000)
    assert len(segments(tmp_path)) > 3
    assert alarm_times(events) == [pytest.approx(492.5, abs=2.5)]
    assert played(tmp_path) == played(*segments(tmp_path).values()) == events


def test_the_cap_holds_and_what_is_left_replays_from_its_checkpoint(tmp_path):
    events = record(tmp_path, 3000, cap=100_000)
    assert min(segments(tmp_path)) > 1
    again = played(tmp_path)
    assert alarm_times(again) == [t for t in alarm_times(events) if t > again[0].t] != []
    assert "learning" not in {event.reason for event in again if event.kind == "alarm"}


def test_damage_is_counted_and_the_rest_is_played(tmp_path):
    events = record(tmp_path, 700, cap=100_000)
    first, second, third, *_ = segments(tmp_path).values()
    first.write_bytes(first.read_bytes().replace(b'"now":50.0', b"\0\0\0"))
    second.unlink()
    third.with_suffix(".jsonl.gz").write_bytes(gzip.compress(third.read_bytes()))
    third.unlink()
    assert alarm_times(played(tmp_path, tally=(tally := Tally()))) == alarm_times(events)
    assert {cause: entry.count for cause, entry in tally.skipped.items()} == {
        "damaged record": 1,
        "a stretch is missing from the journal": 1,
    }


def test_a_journal_is_known_by_its_content_and_a_later_version_is_refused(tmp_path):
    assert not is_journal(tmp_path)
    record(tmp_path, 1)
    renamed, log = tmp_path / "renamed", tmp_path / "log.jsonl"
    renamed.write_bytes(segments(tmp_path)[1].read_bytes().replace(b'"v":3', b'"v":4'))
    log.write_text('{"t":0,"channel":"G01","sam":0.1}\n')
    assert [is_journal(path) for path in (tmp_path, renamed, log)] == [True, True, False]
    with pytest.raises(InputError, match="version 4"):
        played(renamed)


@pytest.mark.parametrize("version", [1, 2])
def test_a_journal_of_an_earlier_version_plays(tmp_path, version):
    record(tmp_path, 20)
    wanted, segment = list(played(tmp_path)), segments(tmp_path)[1]
    header, _, rest = segment.read_text().partition("\n")
    earlier = json.loads(header) | {"v": version}
    for key in ("alert_limit", "no_position"):
        del earlier["config"]["detector"][key]
    segment.write_text(json.dumps(earlier, separators=(",", ":")) + "\n" + rest)
    assert wanted
    assert list(played(tmp_path)) == wanted


def test_two_writers_cannot_share_a_folder(tmp_path):
    first = JournalWriter(tmp_path, 10**6, "one", Config)
    with pytest.raises(MonitorError, match="another daemon"):
        JournalWriter(tmp_path, 10**6, "two", Config)
    first.close()
