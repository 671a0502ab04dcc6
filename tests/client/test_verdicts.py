"""The client's reasoning, with the time given."""

import pytest

from monitor.client.verdicts import FORGET_AFTER, VerdictTable
from monitor.messages import AlarmEvent, ChannelStatus, HeartbeatEvent, StatusEvent


def status(seq, run="a", receiver="r", **states):
    channels = {name: ChannelStatus(t=0, metric="sam", state=s) for name, s in states.items()}
    return StatusEvent(run=run, seq=seq, receiver=receiver, channels=channels, valid_for=2)


def alarm(seq, channel, state, run="a"):
    return AlarmEvent(
        run=run, seq=seq, t=0, receiver="r", channel=channel, metric="sam", state=state
    )


def state(table, channel, now):
    verdict = table.verdict("r", channel, now)
    return verdict and verdict.state


def announced(changes):
    return [(change.channel, change.state) for change in changes]


@pytest.fixture
def table():
    table = VerdictTable()
    table.apply(status(1, G1="ok", G2="ok"), 0)
    return table


def test_only_a_status_renews_a_verdict(table):
    table.apply(HeartbeatEvent(run="a", seq=1, accepted=0, rejected={}, channels=2), 1.9)
    table.apply(alarm(5, "G2", "ok"), 1.9)
    table.apply(status(1, receiver="other", G1="ok"), 1.9)
    assert (state(table, "G1", 1.99), state(table, "G1", 2)) == ("ok", "unmonitored")


def test_a_lapse_is_announced_once_and_so_is_the_return(table):
    assert announced(table.expire(2)) == [("G1", "unmonitored"), ("G2", "unmonitored")]
    assert table.expire(3) == []
    assert announced(table.apply(status(2, G1="ok"), 4)) == [("G1", "ok")]
    assert table.missed == 0


def test_an_alarm_event_revives_its_own_channel_only(table):
    table.apply(alarm(1, "G2", "ok"), 10)
    assert (state(table, "G1", 10), state(table, "G2", 10)) == ("unmonitored", "ok")


def test_a_new_run_voids_the_old_one_and_is_no_loss(table):
    table.apply(alarm(9, "G2", "ok"), 0)
    table.apply(alarm(20, "G2", "alarm", run="b"), 0.5)
    assert (state(table, "G1", 0.5), state(table, "G2", 0.5)) == ("unmonitored", "alarm")
    assert table.missed == 0


def test_a_channel_that_a_status_leaves_out_is_withdrawn(table):
    assert announced(table.apply(status(2, G2="ok"), 1)) == [("G1", "unmonitored")]
    assert state(table, "G1", 1) is None


def test_missed_events_show_in_the_numbers_or_in_the_next_status(table):
    table.apply(alarm(1, "G1", "ok"), 0)
    table.apply(alarm(4, "G1", "ok"), 0)
    assert table.missed == 2
    assert announced(table.apply(status(2, G1="alarm", G2="ok"), 1)) == [("G1", "alarm")]
    table.apply(alarm(6, "G1", "ok"), 1)
    assert table.missed == 3


def test_names_that_go_are_forgotten(table):
    table.apply(status(1, receiver="other", G1="ok"), 0)
    table.apply(status(2, receiver="other"), 1)
    assert table.names() == [("r", "G1"), ("r", "G2")]
    table.expire(2 + FORGET_AFTER)
    assert table.names() == []


def test_the_sky_and_the_cause_outlast_each_others_messages_and_lapse_together():
    def fallen(seq):
        channel = ChannelStatus(t=0, metric="cn0", state="alarm", elevation=30, cn0=20)
        fields = {"run": "a", "receiver": "r", "valid_for": 2, "condition": "degraded"}
        return StatusEvent(seq=seq, channels={"G1": channel}, **fields)

    def known(now):
        verdict = table.verdict("r", "G1", now)
        return (
            verdict.elevation,
            verdict.cn0,
            verdict.cause,
            table.health.health("r", now).condition,
        )

    table = VerdictTable()
    table.apply(fallen(1), 0)
    table.apply(alarm(1, "G1", "alarm").model_copy(update={"cause": ["cn0"]}), 0.5)
    assert known(0.5) == (30, 20, ("cn0",), "degraded")
    table.apply(fallen(2), 1)
    assert known(1) == (30, 20, ("cn0",), "degraded")
    assert known(3) == (None, None, (), None)
    table.apply(alarm(2, "G2", "ok"), 4)
    assert known(4) == (None, None, (), None)
