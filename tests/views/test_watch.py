"""`watch` as a process, on the real daemon's feed."""

import json
import os
import re
import signal
from contextlib import suppress

import pytest
from rich.console import Console

from monitor import Client, Config, Engine, Sample
from monitor.views.feeds import Notices
from monitor.views.record.recent import RecentPositions
from monitor.views.terminal.events import event_line
from monitor.views.terminal.screen import screen
from tests.harness import healthy, wait_for
from tests.support import COMMAND, run_command
from tests.views.support import sky_samples

NAME = "[red]G01[/b]"


def daemon_with_one_ok_channel(bench):
    daemon = bench.daemon()
    source, subscriber = bench.pair(daemon)
    source.send(healthy(NAME))
    subscriber.until("alarm", state="ok")
    return daemon, source


def watch_into(bench, path, *arguments):
    """Start `watch` with its stdout on a file or a terminal, apart from its log."""
    shell = 'TERM=xterm COLUMNS=100 LINES=20 exec "$@" > "$0"'
    return bench.process("sh", "-c", shell, path, *COMMAND, "watch", *arguments)


def last_states(text):
    return re.findall(rf"{re.escape(NAME)} +(ok|alarm|unmonitored)", text)[-1:]


def test_in_a_pipe_it_tells_the_present_then_each_change_then_the_loss(bench):
    daemon, source = daemon_with_one_ok_channel(bench)
    watch = bench.command("watch", daemon.output)
    wait_for(lambda: last_states(watch.log) == ["ok"])
    source.send({"t": 800, "channel": NAME, "sam": 1.0})
    wait_for(lambda: last_states(watch.log) == ["alarm"])
    daemon.stop(signal.SIGKILL)
    wait_for(lambda: last_states(watch.log) == ["unmonitored"])
    watch.wait_for_log(f"Lost the feed at {daemon.output}")
    assert "\x1b" not in watch.log
    assert watch.stop(signal.SIGINT) == 0


def test_json_takes_ok_back_when_watch_ends_and_when_the_daemon_hangs(bench, tmp_path):
    def start(name):
        path = tmp_path / name
        path.touch()
        return watch_into(bench, path, "--json", "--feed", daemon.output), path

    def last_word(path):
        state = None
        for event in map(json.loads, path.read_text().split("\n")[:-1]):
            state = event.get("channels", {}) if event["class"] == "status" else state
            state = {NAME: event} if event["class"] == "alarm" else state
        return state and state[NAME]["state"]

    daemon, _ = daemon_with_one_ok_channel(bench)
    (ending, ended), (staying, stayed) = start("ended"), start("stayed")
    wait_for(lambda: last_word(ended) == last_word(stayed) == "ok")
    assert ending.stop() == 0
    assert last_word(ended) == "unmonitored"
    daemon.send(signal.SIGSTOP)
    wait_for(lambda: last_word(stayed) == "unmonitored")
    staying.wait_for_log("Lost the feed")


def test_on_a_terminal_it_redraws_a_table(bench):
    daemon, _ = daemon_with_one_ok_channel(bench)
    reader, terminal = os.openpty()
    for descriptor in (reader, terminal):
        bench.callback(os.close, descriptor)
    os.set_blocking(reader, False)
    watch_into(bench, os.ttyname(terminal), daemon.output)
    shown = bytearray()

    def text():
        with suppress(BlockingIOError):
            shown.extend(os.read(reader, 65536))
        return re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", shown.decode(errors="ignore"))

    wait_for(lambda: last_states(text()) == ["ok"] and "1 ok   0 alarm" in text())
    daemon.stop(signal.SIGKILL)
    wait_for(lambda: last_states(text()) == ["unmonitored"] and "Lost the feed" in text())


def shown_on(client, width, height, positions=None):
    console = Console(width=width, height=height)
    with console.capture() as capture:
        console.print(
            screen(client, Notices(), positions or RecentPositions(client), [], width, height)
        )
    return [" ".join(line.split()) for line in capture.get().splitlines()]


@pytest.mark.parametrize(("width", "has_sky"), [(80, False), (120, True)])
def test_an_alarm_among_127_channels_is_on_the_first_screen(bench, width, has_sky):
    daemon = bench.daemon(model=())
    source = bench.source(daemon)
    samples = sky_samples("roof", fallen=1, first="[red]Z", count=127)
    for start in range(0, len(samples), 1000):
        source.send(samples[start : start + 1000])
    with Client(daemon.output) as client:
        wait_for(lambda: client.verdict("[red]Z", "roof").cn0 == 20)
        wait_for(lambda: client.verdict("[red]Z", "roof").state == "alarm")
        lines = shown_on(client, width, 24)
    assert len(lines) <= 24
    assert lines[1] == "roof: alarm · [red]Z"
    assert re.match(r"\[red\]Z alarm.* 45° 20 == \|", lines[5])
    assert any("![re" in line for line in lines) == has_sky


def test_many_receivers_get_a_line_each_and_a_pipe_tells_a_standing_fall_in_utc(bench):
    daemon = bench.daemon(model=())
    source = bench.source(daemon)
    for number in range(30):
        source.send(sky_samples(f"r{number:02}", fallen={20: 1, 25: 8}.get(number, 0)))
    with Client(daemon.output) as client:
        wait_for(lambda: len(client.usable("r29")) == 8 and client.condition("r25") == "degraded")
        wait_for(lambda: len(client.verdicts()) == 30 * 8)  # it may have joined amid the statuses
        lines = shown_on(client, 80, 24)
    assert len(lines) <= 24
    assert lines[4:7] == [
        "r25 degraded 8 0 0 most signals fell together",
        "r20 alarm 1 0 7 G00-1C",
        "r00 ok 0 0 8",
    ]
    watch = bench.command("watch", daemon.output, "--receiver", "r25")
    watch.wait_for_log("2026-03-10 12:00:59 UTC Receiver r25 is degraded")
    watch.wait_for_log("r25/G07-1C +alarm")
    assert "r20" not in watch.log


def test_without_the_keys_it_says_where_it_waits_and_with_them_it_hears(bench, keys):
    feed = bench.daemon("--config", keys.config).output
    flags = ["--daemon-key", keys.folder / "daemon.key"]
    flags += ["--secret-key", keys.folder / "subscribers/one.key_secret"]
    keyless = bench.command("watch", "--json", feed)
    keyed = bench.command("watch", "--json", feed, *flags)
    keyless.wait_for_log(f"Waiting for the feed at {feed}")
    keyed.wait_for_log('"class":"heartbeat"')
    assert "heartbeat" not in keyless.log


def test_a_bad_endpoint_is_named():
    assert "nonsense" in run_command("watch", "nonsense", status=2).stderr


def test_a_receiver_that_never_came_is_not_said_to_have_lost_its_signals():
    engine = Engine(Config.model_validate({"daemon": {"expected_receivers": ["mast", "roof"]}}))
    engine.update_many(Sample(t, "G01", "roof", sam=0.1) for t in range(8))
    at_once = [event for event in engine.tend(60) if event.kind == "receiver"]
    from_status = [status.receiver_event() for status in engine.status(2.5)]
    for events in at_once, from_status:
        lines = {event.receiver: event_line(event).plain for event in events}
        assert lines["mast"].endswith("mast is silent: it is expected, but no sample has come.")
        assert lines["roof"].endswith("roof is silent: all signals were lost.")
