"""`Client.position`, which turns `unmonitored` by itself."""

import asyncio
import signal

import pytest

from monitor import AsyncClient, Client, Position
from monitor.client.verdicts import FORGET_AFTER, VerdictTable
from monitor.messages import HeartbeatEvent, PositionEvent
from tests.harness import PATIENCE, wait_for
from tests.positions import epoch, fix, lasting


def event(seq, state="ok", run="one"):
    return PositionEvent(run=run, seq=seq, t=7.0, receiver="van", state=state, **fix())


def next_position(client, state):
    events = client.events(PATIENCE)
    return next(each for each in events if each.kind == "position" and each.state == state)


def test_it_lapses_once_and_is_forgotten_later():
    table = VerdictTable()
    table.apply(event(1), born=100.0)
    table.apply(HeartbeatEvent(run="one", accepted=1, rejected={}, channels=1), born=102.0)
    standing = table.positions.position("van", 102.0)
    assert (standing.usable, standing.valid_for, standing.latitude) == (True, 0.5, 35.5)
    assert table.positions.position("van", 102.5) == Position("van", t=7.0)
    (lapse,) = table.expire(102.5)
    assert (lapse.state, lapse.reason, lapse.run, lapse.latitude) == (
        "unmonitored",
        "stale",
        None,
        None,
    )
    assert not table.expire(103.0)
    assert table.positions.position("van", 103.0) == Position("van", t=7.0)
    table.expire(102.5 + FORGET_AFTER)
    assert table.positions.position("van", 200.0) is None


def test_a_new_run_ends_it_at_once():
    table = VerdictTable()
    table.apply(event(1), born=0.0)
    (lapse,) = table.apply(HeartbeatEvent(run="two", accepted=0, rejected={}, channels=0), born=0.1)
    assert lapse.state == table.positions.position("van", 0.1).state == "unmonitored"


def test_lost_events_are_counted_within_a_run():
    table = VerdictTable()
    for each in event(4), event(7), event(20, "unmonitored", "two"), event(30, run="three"):
        table.apply(each, born=0.0)
    assert table.missed == 2


def test_it_follows_one_receiver_and_lapses_with_the_source(bench):
    daemon = bench.daemon(model=[])
    source = bench.source(daemon)
    with Client(daemon.output, receiver="van") as client:
        wait_for(lambda: client.feeds()[0].alive)
        assert client.position() == Position("van")
        source.send(lasting(0, fix(), receiver="van2") + epoch(0, fix(12.0), receiver="van"))
        assert next_position(client, "ok").receiver == "van"
        position = wait_for(lambda: (found := client.position()).t == 0 and found)
        assert (position.usable, position.protection_level, position.alert_limit) == (True, 12, 50)
        assert next_position(client, "unmonitored").run
        assert (client.position().usable, client.position().latitude) == (False, None)
        assert client.position("van2") == Position("van2")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_it_lapses_when_the_daemon_dies_or_hangs(bench, number):
    daemon = bench.daemon(model=[])
    bench.source(daemon).send(lasting(0, fix()))
    with Client(daemon.output) as client:
        next_position(client, "ok")
        daemon.send(number)
        assert next_position(client, "unmonitored").run is None
        assert client.position() == Position("default", t=0)


def test_of_two_daemons_the_worse_counts_though_it_dies(bench):
    good, bad = bench.daemon(model=[]), bench.daemon("--alert-limit", 5, model=[])
    with Client([good.output, bad.output]) as client:
        bench.source(good).send(lasting(0, fix()))
        wait_for(lambda: client.position().usable)
        bench.source(bad).send(lasting(0, fix()))
        wait_for(lambda: client.position().state == "alarm")
        bad.stop(signal.SIGKILL)
        wait_for(lambda: client.position().state != "alarm")
        assert client.position().state == "unmonitored"


def test_asyncio_sees_the_same(bench):
    daemon = bench.daemon(model=[])
    bench.source(daemon).send(lasting(0, fix(), receiver="van"))

    async def follow():
        async with AsyncClient(daemon.output, receiver="van") as client:
            was_ok = False
            async for each in client.events():
                if each.kind == "position" and each.state != "ok":
                    return was_ok, client.position().state
                if each.kind == "position" and not was_ok:
                    was_ok = client.position().usable
                    daemon.send(signal.SIGKILL)
        return None

    assert asyncio.run(asyncio.wait_for(follow(), PATIENCE)) == (True, "unmonitored")


def test_a_verdict_names_the_residual_as_evidence_and_not_as_cause(bench):
    daemon = bench.daemon(model=[])
    bench.source(daemon).send([s for t in range(8) for s in lasting(t, None, residual=500.0)])
    with Client(daemon.output) as client:
        verdict = wait_for(lambda: (found := client.verdict("G01-1C")).state == "alarm" and found)
    assert (verdict.evidence, verdict.cause, verdict.residual) == (("residual",), (), 500)
