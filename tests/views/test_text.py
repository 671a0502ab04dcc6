"""The trace, and terminal lines."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.console import Console

from monitor.messages import AlarmEvent
from monitor.views.tables import TraceWriter
from monitor.views.terminal.events import event_line
from monitor.views.text import probability
from tests.views.support import MARKUP, point


def event(t, state, reason=None, channel="G01"):
    fields = {"metric": "sam", "cause": ["sam"] if state == "alarm" else None}
    return AlarmEvent(
        t=t, receiver="default", channel=channel, state=state, reason=reason, **fields
    )


def traced(*points):
    file = io.StringIO()
    writer = TraceWriter(file)
    for each in points:
        writer.add(each)
    return file.getvalue()


def test_the_trace_keeps_every_digit_and_leaves_the_unknown_empty():
    unknown = dict.fromkeys(("value", "statistic", "threshold"))
    assert traced(
        point(1766210400.125, "G07-1C", value=-0.1 - 0.2, threshold=-2.5),
        point(1, state="unmonitored", reason="learning", **unknown),
    ).splitlines() == [
        "t,receiver,channel,value,statistic,threshold,state,reason,range_sigma,elevation,azimuth,"
        "cause,residual,residual_sigma,evidence",
        "1766210400.125,default,G07-1C,-0.30000000000000004,-10.0,-2.5,ok,,,,,,,,",
        "1.0,default,G01,,,,unmonitored,learning,,,,,,,",
    ]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, name) for name in ("G07", 'a,"b"', "a;b", "Zürich 1")),
        *((name, f"'{name}") for name in ("=1+1", "+1", "-A1", "@SUM(A1)", ' =T("a,b")')),
    ],
)
def test_a_name_in_the_trace_is_never_a_formula(name, cell):
    (row,) = csv.DictReader(io.StringIO(traced(point(0, name, receiver=name))))
    assert (row["receiver"], row["channel"], row["state"]) == (cell, cell, "ok")


def test_a_name_in_a_terminal_is_neither_markup_nor_an_escape():
    console = Console(file=io.StringIO())
    console.print(event_line(event(1, "alarm", channel=f"{MARKUP}\x1b[2J\n")), soft_wrap=True)
    assert console.file.getvalue() == f"t=1        {MARKUP}\\x1b[2J\\n alarm   evidence=sam\n"


@settings(derandomize=True)
@given(st.floats(1e-300, 1))
def test_a_bound_is_rounded_up(bound):
    assert bound <= float(probability(bound)) <= 1.011 * bound


def test_a_round_bound_stays_round():
    assert probability(1e-3) == "1.00e-03"
