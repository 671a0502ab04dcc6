"""Classes, keys and words that this version does not know."""

import json

import jsonschema
import pytest
from pydantic import ValidationError

from monitor import AlarmEvent, Client
from monitor.client.subscription import parse_event
from monitor.client.verdicts import VerdictTable
from monitor.messages import ReceiverEvent
from monitor.views import feeds
from monitor.views.record.recent import RecentPositions
from monitor.views.terminal.events import event_line
from monitor.wire.refusals import Throttle
from monitor.wire.schemas import schemas
from tests.client.support import ScriptedFeed
from tests.harness import wait_for

NEW = "new\x1b[31m"
COMMON = {"v": 1, "t": 1.0, "receiver": "r", "later": {"key": [1]}}
CHANNEL = {"t": 1.0, "metric": "sam", "state": "ok", "later": 1}
FIGURES = {"model": {"mu0": 0, "var0": 1, "mu1": 1, "var1": 1, "later": 1}, "threshold": 1}
FIGURES |= {"pfa": 0.1, "pmd": 0.1, "available": True, "metric": NEW, "default_shift": 0.5}
STATUS = COMMON | {
    "class": "status",
    "valid_for": 2.5,
    "condition": "normal",
    "channels": {
        "fine": CHANNEL | {"metric": NEW},
        "state": CHANNEL | {"state": NEW, "reason": NEW},
        "reason": CHANNEL | {"state": "unmonitored", "reason": NEW},
    },
}
ALARM = COMMON | {"class": "alarm", "channel": "c", "metric": NEW, "state": "alarm", "cause": [NEW]}
RECEIVER = COMMON | {"class": "receiver", "condition": NEW}
POSITION = COMMON | {"class": "position", "state": NEW}
BOUNDS = COMMON | FIGURES | {"class": "bounds", "channel": "c", "m": 6, "m_alpha": 60}
BOUNDS |= {"method": NEW, "guarded": False, "approximations": {}, "others": [FIGURES]}


def read(message):
    return parse_event(json.dumps(message).encode(), "the feed", Throttle())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("message", [STATUS, ALARM, RECEIVER, POSITION, BOUNDS])
def test_the_message_is_kept_fits_its_schema_and_can_be_shown(message):
    jsonschema.validate(message, schemas()[message["class"]])
    event = read(message)
    assert read(json.loads(event.to_json())) == event
    if event.kind != "status":
        assert event_line(event).plain.isprintable()


def test_words_are_passed_on_but_an_unknown_state_is_unmonitored():
    assert (read(ALARM).cause, read(RECEIVER).condition) == ([NEW], NEW)
    assert read(ALARM | {"state": "OK"}).state == read(POSITION).state == "unmonitored"


def test_a_message_with_no_state_is_still_refused(caplog):
    assert read({key: value for key, value in ALARM.items() if key != "state"}) is None
    assert "no event of version 1" in caplog.text


def test_what_is_made_here_takes_no_unknown_word():
    known = {"t": 0, "receiver": "r", "channel": "c", "metric": "sam", "state": "ok"}
    for change in {"state": NEW}, {"reason": NEW}, {"cause": [NEW]}, {"metric": NEW}:
        with pytest.raises(ValidationError):
            AlarmEvent(**known | change)
    with pytest.raises(ValidationError):
        ReceiverEvent(t=0, receiver="r", condition=NEW)


def test_an_unknown_condition_is_degraded_and_all_lapses_as_usual():
    table = VerdictTable()
    [news] = table.apply(read(STATUS | {"condition": NEW}), 0)
    assert (news.condition, table.health.health("r", 0).condition) == (NEW, "degraded")
    [lapse] = table.expire(3)
    assert (lapse.channel, lapse.metric, lapse.state) == ("fine", NEW, "unmonitored")


def test_a_client_and_its_views_follow_such_a_feed_in_silence(bench, caplog):
    feed = ScriptedFeed(bench, [{"class": "weather", "rain": True}, STATUS])
    with Client(feed.endpoint) as client:
        wait_for(lambda: client.usable("r") == {"fine"})
        verdicts = client.verdicts()
        [standing] = feeds.standings(client, verdicts, RecentPositions(client))
    assert [(each.state, each.reason) for each in verdicts[1:]] == [("unmonitored", NEW)] * 2
    assert standing.word == "mostly unmonitored"
    assert not caplog.records
