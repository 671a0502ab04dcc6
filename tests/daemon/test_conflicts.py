"""Two sources with one name, told apart from a source that starts again."""

import json

import pytest
import zmq

from monitor.daemon.conflicts import LEAST_HOLD, MEMORY, Conflicts, Connection
from monitor.daemon.inlet import ConnectingInlet, Inlet
from monitor.samples import Sample
from monitor.wire.refusals import RefusedInput
from tests.harness import ANY_PORT, QUIET, THREAT, Source, wait_for
from tests.support import run_command

G07, G08 = ("rover", "G07"), ("rover", "G08")


@pytest.fixture
def conflicts():
    return Conflicts({G07, G08}.__contains__)


def message(sender, *keys):
    return sender, [Sample(0, channel, receiver) for receiver, channel in keys or [G07]]


def disputed_times(conflicts, *schedules):
    """Each schedule is a sender, and the times at which it sends G07."""
    turns = sorted(((t, sender) for sender, times in schedules for t in times), key=lambda x: x[0])
    return [t for t, sender in turns if conflicts.hear([message(sender)], t)]


def test_only_the_shared_name_is_in_conflict_and_the_warning_comes_once(conflicts, caplog):
    one, other = Connection("192.0.2.1"), Connection("192.0.2.2")
    for t in range(5):
        assert conflicts.hear([message(one, G07, G08), message(other)], t) == ([G07] if t else [])
    (warning,) = caplog.messages
    assert "at 192.0.2.1 and 192.0.2.2, send receiver 'rover', channel 'G07'" in warning


def test_a_conflict_ends_a_while_after_one_has_stopped(conflicts):
    times = disputed_times(conflicts, (Connection(), range(40)), (Connection(), range(20)))
    assert sorted(set(times)) == list(range(1, 20 + int(LEAST_HOLD)))


def test_it_lasts_through_the_pauses_of_a_slow_rival(conflicts):
    times = disputed_times(conflicts, (Connection(), range(300)), (Connection(), range(0, 300, 30)))
    assert set(range(31, 300)) <= set(times)


def test_a_rival_that_connects_for_each_message_is_noticed(conflicts):
    rivals = [(Connection(is_open=False), [t / 3]) for t in range(30)]
    assert set(range(1, 10)) <= set(disputed_times(conflicts, (Connection(), range(10)), *rivals))


def test_restarts_are_no_conflict_though_the_old_links_seem_alive(conflicts):
    lives = [(Connection(), range(start, start + 3)) for start in range(0, 30, 3)]
    assert not disputed_times(conflicts, *lives)


def test_what_a_dead_source_had_queued_is_no_conflict(conflicts):
    old, new = Connection(is_open=False), Connection()
    assert not conflicts.hear([message(old), message(new)] * 5, 0)


def test_a_standby_may_hand_back_after_a_while(conflicts):
    back = int(MEMORY) + 20
    first = Connection(), [*range(10), *range(back, back + 10)]
    assert not disputed_times(conflicts, first, (Connection(), range(10, back)))


def test_names_that_the_engine_does_not_hold_are_not_followed():
    channels, both = {G07}, [message(Connection(), G07, G08), message(Connection(), G07, G08)]
    conflicts = Conflicts(channels.__contains__)
    assert conflicts.hear(both * 2, 0) == [G07]
    channels.clear()
    assert conflicts.hear(both * 2, 60) == []


def open_inlet(bench, kind):
    context = zmq.Context()
    bench.callback(context.term)
    inlet = kind(context, None, RefusedInput())
    bench.callback(inlet.close)
    return inlet


def sender_of(socket, inlet):
    """The connection that the inlet gives for a message from this socket."""
    messages = []

    def has_come():
        socket.send(json.dumps({"t": 0, "channel": "G07"}).encode())
        inlet.socket.poll(500)
        inlet.drain(messages, 0)
        return messages

    return wait_for(has_come)[0][0]


@pytest.mark.parametrize("endpoint", [ANY_PORT, "ipc://*"])
def test_a_listener_tells_connections_apart_though_descriptors_are_used_again(bench, endpoint):
    inlet = open_inlet(bench, Inlet)
    endpoint = inlet.bind(endpoint)

    def connect():
        socket = bench.socket(zmq.PUB, linger=0)
        socket.connect(endpoint)
        return socket, sender_of(socket, inlet)

    (one, first), (other, second) = connect(), connect()
    assert first is not second
    assert sender_of(one, inlet) is first
    one.close()
    wait_for(lambda: inlet.tend(0) or not first.is_open)
    assert connect()[1] not in (first, second)
    assert sender_of(other, inlet) is second
    assert second.is_open


def test_an_input_that_starts_again_is_a_new_connection(bench):
    inlet, source = open_inlet(bench, ConnectingInlet), bench.socket(zmq.PUB, linger=0)
    source.bind(ANY_PORT)
    inlet.connect(endpoint := source.last_endpoint.decode())
    first = sender_of(source, inlet)
    assert (first.peer, first.is_open) == ("127.0.0.1", True)
    source.close()
    wait_for(lambda: inlet.tend(0) or not first.is_open)
    (source := bench.socket(zmq.PUB)).bind(endpoint)
    assert sender_of(source, inlet) is not first


def test_the_daemon_warns_of_a_rival_and_not_of_a_restart(bench):
    bound = Source(bench.socket(zmq.XPUB))
    bound.socket.bind(ANY_PORT)
    daemon = bench.daemon("--input", bound.socket.last_endpoint.decode())
    subscriber, sent = bench.subscriber(daemon, "alarm/"), []

    def send(source):
        sent.append(t := 100.0 * len(sent))
        # The second channel's event shows that the daemon has read this.
        source.send([{"t": t, "channel": name, "sam": QUIET} for name in ("G07", f"mark{t}")])
        subscriber.until("alarm", channel=f"mark{t}")

    subscriber.socket.subscribe("heartbeat/")
    subscriber.until("heartbeat")
    for _ in range(4):
        send(source := bench.source(daemon))
        send(source)
        source.socket.close()
    source = bench.source(daemon)
    send(source)
    send(bound.await_daemon())
    assert "conflict" not in daemon.log
    send(source)
    daemon.wait_for_log("conflict: two sources.*'G07'")


def test_a_name_with_two_sources_is_not_ok_on_the_feed_or_in_the_journal(bench, tmp_path):
    daemon = bench.daemon("--journal", tmp_path)
    subscriber = bench.subscriber(daemon)
    bench.ticker(daemon, {"G07": QUIET, "G08": QUIET})
    subscriber.until("alarm", channel="G07", state="ok")
    bench.ticker(daemon, {"G07": THREAT})  # its clock is behind, so its samples are refused
    subscriber.until("alarm", channel="G07", reason="conflict")
    for _ in range(2):
        channels = subscriber.until("status")["channels"]
        assert (channels["G07"]["state"] == "ok", channels["G08"]["state"]) == (False, "ok")
    assert daemon.stop() == 0
    assert '"reason":"conflict"' in run_command("replay", tmp_path, "--json").stdout
