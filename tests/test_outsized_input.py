"""Input that is nested too deeply, or too long to quote, wherever it can come in."""

import json
import signal
import sys

import pytest

from monitor import Config, Engine, InputError, SettingError, load_config
from monitor.log_lines import LONGEST_LINE, one_line
from monitor.sources.tally import Tally
from monitor.storage.journal import play, segments
from monitor.storage.journal_writer import JournalWriter
from monitor.storage.state_file import StateFile
from monitor.wire.codec import decode
from monitor.wire.refusals import RefusedInput
from tests.sources.formats.logs.support import read
from tests.support import run_command


def nested(depth):
    return "[" * depth + "]" * depth


DEEP = nested(5000)
CONFIGS = {
    "arrays": f"m = {DEEP}",
    "inline tables": "m = " + "{a = " * 5000 + "1" + "}" * 5000,
    "dotted keys": "m" + ".a" * 2000 + " = 1",
    "table names": "[daemon.listen" + ".a" * 2000 + "]",
    "in an override": "[[override]]\nm" + ".a" * 2000 + " = 1",
    "digits": "m = " + "1" * 5000,
    "hexadecimal digits": "method = 0x" + "f" * 5000,
    "many keys": "".join(f"key{number} = 1\n" for number in range(5000)),
    "a long key": "k" * 100_000 + " = 1",
}


@pytest.mark.parametrize("kind", CONFIGS)
def test_a_configuration_is_refused_in_few_words(tmp_path, kind):
    (path := tmp_path / "monitor.toml").write_text(CONFIGS[kind])
    with pytest.raises(SettingError, match=r"monitor\.toml") as refusal:
        load_config(path)
    assert len(str(refusal.value)) < LONGEST_LINE


def test_a_reload_of_one_stops_no_daemon(bench, tmp_path):
    (path := tmp_path / "monitor.toml").write_text("m = 6")
    daemon = bench.daemon("--config", path)
    path.write_text(CONFIGS["arrays"])
    daemon.send(signal.SIGHUP)
    daemon.wait_for_log("reload refused.*nested too deeply")
    assert daemon.stop() == 0


@pytest.mark.parametrize("key", ["sam", "taps", "model", "note"])
def test_a_log_loses_no_other_line_at_any_depth(key):
    # Each step of the reading meets Python's limit at a depth of its own.
    limit = sys.getrecursionlimit()
    lines = [f'{{"t": {t}, "channel": "G07", "sam": 0.1}}' for t in range(20)]
    depths = [*range(limit - 150, limit), 100_000]
    lines[10:10] = [f'{{"t": 0, "channel": "G09", "{key}": {nested(n)}}}' for n in depths]
    samples = read("\n".join(lines) + "\n", name="log.jsonl")
    assert [sample.t for sample in samples if sample.channel == "G07"] == list(range(20))


@pytest.mark.parametrize("depth", [150, 199, 200, 201, 100_000])
def test_a_message_is_refused_and_counted(depth):
    message = f'{{"t": 0, "channel": "G07", "sam": {nested(depth)}}}'
    assert decode(message.encode(), refusals := RefusedInput()) == []
    assert refusals.counts.total() == 1


def test_a_state_file_is_set_aside(tmp_path):
    (path := tmp_path / "state.json").write_text(f'{{"v":1,"models":{DEEP}}}')
    StateFile(path, 600).restore()
    assert [file.name for file in tmp_path.iterdir()] == ["state.json.damaged"]


def test_a_journal_skips_such_a_record_and_refuses_such_a_header(tmp_path):
    JournalWriter(tmp_path, 10**6, "run", Config).close()
    segment = segments(tmp_path)[1]
    segment.write_text(f'{segment.read_text()}{{"class":"samples","samples":{DEEP}}}\n')
    assert list(play([segment], Engine, tally := Tally())) == []
    assert tally.skipped["damaged record"].count == 1
    segment.write_text(f'{{"class":"journal","v":{DEEP}}}\n')
    with pytest.raises(InputError, match="not the header of a journal"):
        list(play([segment], Engine, Tally()))


@pytest.mark.parametrize("filling", ["x", "\n", "\x1b[2J", "\U000e0001"])
@pytest.mark.parametrize("count", [300, 100_000])
def test_a_line_of_the_log_is_short_and_keeps_both_ends(filling, count):
    line = one_line(f"the cause: {filling * count}; the advice")
    assert len(line) <= LONGEST_LINE
    assert line.isprintable()
    assert line.startswith("the cause: ")
    assert line.endswith("; the advice")


WIDE = {"t": 0, "G07": 0.1, "G08": 0.1}
LOGS = {
    "many keys": (json.dumps(WIDE | {f"key{n}x": 0 for n in range(5000)}), 0),
    "many messages": (json.dumps([WIDE | {"t": n, f"key{n}x": 0} for n in range(500)]), 0),
    "no known heading": (",".join(f"key{n}x" for n in range(2000)) + "\n" + "1," * 1999 + "1", 2),
}


@pytest.mark.parametrize("kind", LOGS)
def test_one_bad_line_adds_little_to_the_log(tmp_path, kind):
    text, status = LOGS[kind]
    (path := tmp_path / "log").write_text(text + "\n")
    assert 0 < len(run_command("replay", path, "--metric", "sam", status=status).stderr) < 3000
