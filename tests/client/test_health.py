"""A receiver's condition and diagnosis, which lapse together."""

import asyncio

from monitor import AsyncClient, Client, Health
from monitor.client.health import worst_health
from monitor.client.verdicts import FORGET_AFTER, VerdictTable
from monitor.messages import ChannelStatus, ReceiverEvent, StatusEvent
from tests.client.support import ScriptedFeed
from tests.harness import PATIENCE, wait_for

SPOOFED = {"condition": "degraded", "diagnosis": "spoofing", "evidence": ["a"], "covers": ["G1"]}
SPOOFED_HEALTH = Health("r", "degraded", "spoofing", ("a",), ("G1",))
CHANNELS = {"G01": ChannelStatus(t=7, metric="cn0", state="ok")}


def status(channels=CHANNELS, run="a", **fields):
    return StatusEvent(run=run, receiver="r", channels=channels, valid_for=2, **fields)


def told(changes):
    return [(each.condition, each.diagnosis) for each in changes if each.kind == "receiver"]


def test_a_diagnosis_lapses_with_the_condition_and_is_told_again_on_its_return():
    table = VerdictTable()
    assert table.apply(status(**SPOOFED), 0) == [ReceiverEvent(t=7, receiver="r", **SPOOFED)]
    assert told(table.apply(status(**SPOOFED), 1)) == []
    assert table.health.health("r", 2.9) == SPOOFED_HEALTH
    assert table.health.health("r", 3) == Health("r")
    assert told(table.apply(status(**SPOOFED), 4)) == [("degraded", "spoofing")]
    table.cut_off(4.5)
    assert table.health.health("r", 4.5) == Health("r")
    table.expire(4.5 + FORGET_AFTER)
    assert table.health.names() == []


def test_a_change_is_told_once_whether_or_not_its_event_came():
    table = VerdictTable()
    assert told(table.apply(status(condition="normal"), 0)) == []
    table.apply(ReceiverEvent(run="a", t=7, receiver="r", **SPOOFED), 0.1)
    assert table.health.health("r", 0.1) == SPOOFED_HEALTH
    assert told(table.apply(status(**SPOOFED), 1)) == []
    [more] = table.apply(status(**SPOOFED | {"evidence": ["a", "b"]}), 2)
    assert (more.evidence, more.run) == (["a", "b"], None)
    assert told(table.apply(status(condition="normal", run="b"), 3)) == [("normal", None)]


def test_a_receiver_with_no_channels_is_silent_but_a_change_of_worker_is_no_news():
    table = VerdictTable()
    table.apply(status(condition="normal"), 0)
    assert told(table.apply(status({}, condition="silent"), 1)) == []
    assert table.health.health("r", 1) == Health("r", "silent")
    assert told(table.apply(status(condition="normal", run="b"), 2)) == []


def test_of_several_daemons_the_worst_condition_counts_and_no_diagnosis_is_lost():
    reports = [Health("r", "normal"), SPOOFED_HEALTH, Health("r", "silent"), Health("r")]
    assert worst_health("r", reports[:2]) == SPOOFED_HEALTH
    assert worst_health("r", reports) == Health("r", "silent", "spoofing", ("a",), ("G1",))
    assert worst_health("r", []) == Health("r")


def test_both_clients_give_it_until_the_feed_falls_silent(bench):
    feed = ScriptedFeed(bench, [status(**SPOOFED).model_dump(by_alias=True)])

    async def first_news():
        async with AsyncClient(feed.endpoint, receiver="r") as client:
            async for event in client.events():
                if event.kind == "receiver":
                    return event.diagnosis, client.health()
        return None

    assert asyncio.run(asyncio.wait_for(first_news(), PATIENCE)) == ("spoofing", SPOOFED_HEALTH)
    with Client(feed.endpoint) as client:
        wait_for(lambda: client.receivers() == [SPOOFED_HEALTH])
        feed.close()
        wait_for(lambda: client.health("r") == Health("r"))


def test_a_client_that_comes_after_a_station_s_death_is_told_of_it_once():
    table, dead = VerdictTable(), status({}, condition="silent", silent_since=7.0)
    assert table.apply(dead, 0) == [ReceiverEvent(t=7, receiver="r", condition="silent")]
    assert table.apply(dead, 1) == []
