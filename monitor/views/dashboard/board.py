"""What the page shows: the client's verdicts as they are now, and a little of the past."""

import math
import threading
from collections import deque
from dataclasses import dataclass
from typing import Any

from monitor.client.client import Client
from monitor.client.positions import Position
from monitor.client.verdicts import Verdict
from monitor.messages import AlarmEvent, Reason, State
from monitor.samples import Key
from monitor.views import feeds
from monitor.views.feeds import Standing, sensitivity_in_force, sky_marks, standings
from monitor.views.record.ground import ground_of
from monitor.views.record.recent import HISTORY, RecentPositions
from monitor.views.text import channel_label, duration, moment, printable, state_label
from monitor.wire import clock

RECENT_ALARMS, KEPT_ALARMS = 30, 2000
LISTED_CHANNELS, LISTED_RECEIVERS = 200, 1000
TURN = 0.25  # seconds

_NOTHING = (" ", None)
# A second's letter: nothing known, ok, unmonitored or alarm. The worst in that second wins.
_LETTERS = " oua"


@dataclass(slots=True)
class _Alarm:
    key: Key
    t: float
    evidence: list[str]
    began: float
    ended: float | None = None
    """Both on the service's clock."""
    then: str | None = None

    def shown(self) -> dict[str, Any]:
        return {
            "name": channel_label(*self.key),
            "t": moment(self.t),
            "evidence": printable(", ".join(self.evidence)),
            "ago": duration(round(clock.now() - self.began)),
            "lasted": duration(round((self.ended or clock.now()) - self.began)),
            "then": self.then,
        }


class _History:
    """One channel's worst state and least margin in each of the last seconds."""

    def __init__(self, second: int) -> None:
        self._slots: deque[tuple[str, float | None]] = deque([_NOTHING] * HISTORY, HISTORY)
        self._second = second

    def note(self, second: int, state: State, margin: float | None) -> None:
        self._advance(second)
        letter, least = self._slots[-1]
        margins = (value for value in (least, margin) if value is not None)
        self._slots[-1] = max(letter, state[0], key=_LETTERS.index), min(margins, default=None)

    def shown(self) -> dict[str, Any]:
        return {
            "states": "".join(letter for letter, _ in self._slots),
            "margins": [_rounded(margin) for _, margin in self._slots],
        }

    def _advance(self, second: int) -> None:
        self._slots.extend([_NOTHING] * min(HISTORY, second - self._second))
        self._second = second


class Board:
    """One thread calls `follow`; any may call `snapshot`."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._lock = threading.Lock()
        self._notices = feeds.Notices()
        self._positions = RecentPositions(client)
        self._histories: dict[Key, _History] = {}
        self._alarms: deque[_Alarm] = deque(maxlen=KEPT_ALARMS)
        self._standing: dict[Key, _Alarm] = {}

    def follow(self, stop: threading.Event) -> None:
        """Keep the histories and the recent alarms until `stop`."""
        while not stop.is_set():
            # Events show the alarms that come and go between two looks at the verdicts.
            events = list(self._client.events(TURN))
            alarms = [event for event in events if event.kind == "alarm"]
            verdicts = self._client.verdicts()
            with self._lock:
                self._notices.about(self._client.feeds())
                self._positions.follow(events, {verdict.receiver for verdict in verdicts})
                for news in (*map(_verdict_of, alarms), *verdicts):
                    self._note(news)
                for key in self._histories.keys() - {(v.receiver, v.channel) for v in verdicts}:
                    del self._histories[key]
                    self._end_alarm(key, "unmonitored", "stale")

    def snapshot(self, receiver: str = "", match: str = "") -> dict[str, Any]:
        """The page's data: a line for each receiver, or the channels of the named or only one.

        Only names that hold `match` are listed. Verdicts come straight from the client, so they
        lapse even if `follow` has stalled.
        """
        with self._lock:
            states, verdicts = self._client.feeds(), self._client.verdicts()
            everyone = standings(self._client, verdicts, self._positions)
            notices = self._notices.with_channels(states, len(verdicts))
            receiver = receiver or (everyone[0].name if len(everyone) == 1 else "")
            if receiver:
                listed = [each for each in everyone if each.name == receiver]
                verdicts = listed[0].verdicts if listed else []
                if everyone and not listed:
                    notices.append(f"The feed has no receiver {printable(receiver)}.")
            else:
                listed = [each for each in everyone if match.casefold() in each.name.casefold()]
            own = verdicts if receiver else []
            matching = [v for v in own if match.casefold() in v.channel.casefold()]
            alarms = [a for a in self._alarms if receiver in ("", a.key[0])][:RECENT_ALARMS]
            return {
                "feeds": [{"alive": feed.alive, "text": feeds.feed_line(feed)} for feed in states],
                "notices": notices,
                "counts": feeds.state_counts(verdicts),
                "receiver": receiver,
                "total": len(everyone),
                "receivers": [_line(each) for each in listed[:LISTED_RECEIVERS]],
                "past": self._past(receiver),
                "threats": sensitivity_in_force(self._client, own),
                "sky": [mark._asdict() for mark in sky_marks(own)[:LISTED_CHANNELS]],
                "channels": [self._row(verdict) for verdict in matching[:LISTED_CHANNELS]],
                "unlisted": max(0, len(matching) - LISTED_CHANNELS, len(listed) - LISTED_RECEIVERS),
                "alarms": [alarm.shown() for alarm in alarms],
            }

    def _note(self, verdict: Verdict) -> None:
        key, now = (verdict.receiver, verdict.channel), clock.now()
        if key not in self._histories:
            self._histories[key] = _History(int(now))
        self._histories[key].note(int(now), verdict.state, feeds.margin(verdict))
        if verdict.state != "alarm":
            self._end_alarm(key, verdict.state, verdict.reason)
            return
        if key not in self._standing:
            self._standing[key] = _Alarm(key, verdict.t or 0.0, [], now)
            self._alarms.appendleft(self._standing[key])
        evidence = self._standing[key].evidence
        evidence += [name for name in verdict.evidence if name not in evidence]

    def _past(self, receiver: str) -> dict[str, Any] | None:
        """The receiver's recent positions. None if it has had no fix in that time."""
        stays = self._positions.past(receiver)
        if (ground := ground_of(stays)) is None:
            return None
        fixes = [
            {"second": stay.start, "state": stay.state, "level": stay.level}
            | ({"east": spot[0], "north": spot[1]} if spot else {})
            for stay, spot in zip(stays, ground.spots, strict=True)
        ]
        limit = self._positions.alert_limit(receiver)
        return {"seconds": HISTORY, "fixes": fixes, "frame": ground.frame, "limit": limit}

    def _end_alarm(self, key: Key, state: State, reason: Reason | None) -> None:
        if alarm := self._standing.pop(key, None):
            alarm.ended, alarm.then = clock.now(), state_label(state, reason)

    def _row(self, verdict: Verdict) -> dict[str, Any]:
        history = self._histories.get((verdict.receiver, verdict.channel)) or _History(0)
        return {
            "name": printable(verdict.channel),
            "state": verdict.state,
            "grounds": printable(feeds.grounds(verdict)),
            "metric": verdict.metric,
            "residual": verdict.residual,
            "elevation": verdict.elevation,
            "cn0": verdict.cn0,
            "expected_cn0": verdict.expected_cn0,
            "statistic": verdict.statistic,
            "threshold": verdict.threshold,
            "margin": _rounded(feeds.margin(verdict)),
            "history": history.shown(),
            **feeds.bounds_in_force(self._client, verdict)._asdict(),
        }


def _line(standing: Standing) -> dict[str, Any]:
    return {
        "name": standing.name,
        "word": standing.word,
        "state": standing.state,
        "diagnosed": bool(standing.diagnosis),
        "counts": standing.counts,
        "trouble": standing.trouble,
        "action": standing.action,
        "position": _position(standing.position) if standing.position else None,
    }


def _position(position: Position) -> dict[str, Any]:
    return {
        "state": position.state,
        "label": state_label(position.state, position.reason),
        "level": feeds.level_of(position),
        "words": feeds.position_in_words(position),
    }


def _verdict_of(event: AlarmEvent) -> Verdict:
    known = event.state, event.reason, event.t, event.metric, event.statistic, event.threshold
    evidence = tuple(event.evidence or event.cause or ())
    return Verdict(event.receiver, event.channel, *known, evidence=evidence)


def _rounded(value: float | None) -> float | None:
    return None if value is None or not math.isfinite(value) else round(value, 2)
