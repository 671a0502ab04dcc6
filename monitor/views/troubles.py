"""What kept a receiver's signals from being ok, with what matters most first."""

from collections import defaultdict
from dataclasses import dataclass

from monitor.views.advice import CAUSES, DIAGNOSES, INCIDENTS, REASONS, UNKNOWN, Advice
from monitor.views.diagnosis import seen, suspicion, trouble_of, urgency
from monitor.views.record.episodes import Episode
from monitor.views.record.incidents import evidence_in, spells_of, time_in
from monitor.views.record.recorder import ReceiverRecord, counts_of, episodes_of
from monitor.views.text import percent

# Shares of the samples.
NOTABLE_ALARMS = 0.01
NOTABLE_BESIDE_A_DIAGNOSIS = 0.1
STARTING = "learning", "warming_up"


@dataclass(frozen=True, slots=True)
class Trouble:
    """A diagnosis, a reason for being unmonitored, a cause of alarms, or silence."""

    name: str
    size: str
    advice: Advice
    diagnosis: str | None = None

    def __str__(self) -> str:
        return f"{self.name} ({self.size}): {self.advice.meaning}"


def troubles_of(receiver: ReceiverRecord, silent: float) -> list[Trouble]:
    """At most two. `silent` is a share of the time.

    Diagnoses come first, however brief. Then comes what cost the most, and the alarms if they
    matter. But alarms go before the start, which every recording has.
    """
    diagnoses = sorted({event.diagnosis for event in receiver.events if event.diagnosis})
    troubles = [_diagnosed(receiver, each) for each in sorted(diagnoses, key=urgency)]
    counts, episodes = counts_of(receiver.tracks), _undiagnosed_episodes(receiver)
    shares = {name: n / counts.total() for name, n in counts.items() if name != "ok"}
    if not episodes:
        shares.pop("alarm", None)
    elif diagnoses:
        shares["alarm"] *= _in_alarm(episodes) / (_in_alarm(episodes_of(receiver.tracks)) or 1.0)
    costs = {name: share * (1 - silent) for name, share in shares.items()}
    costs |= {"silent": silent} if silent else {}
    if diagnoses:
        costs = {name: cost for name, cost in costs.items() if cost >= NOTABLE_BESIDE_A_DIAGNOSIS}
    names = sorted(costs, key=costs.__getitem__)[-1:]
    if "alarm" in costs and names[0] in STARTING:
        names.insert(0, "alarm")
    elif names != ["alarm"] and costs.get("alarm", 0) >= NOTABLE_ALARMS:
        names.append("alarm")
    for name in names:
        if name == "silent":
            troubles.append(Trouble(name, f"{percent(silent)} of the time", INCIDENTS[name]))
        else:
            words, advice = (
                _alarms(receiver, episodes) if name == "alarm" else (name, REASONS[name])
            )
            troubles.append(Trouble(words, f"{percent(shares[name])} of samples", advice))
    return troubles[:2]


def _diagnosed(receiver: ReceiverRecord, diagnosis: str) -> Trouble:
    spells = [spell for spell in spells_of(receiver.incidents) if spell.diagnosis == diagnosis]
    share = time_in(spells).get(diagnosis, 0.0) / (receiver.timeline.length or 1.0)
    size = f"{percent(min(max(share, 1e-9), 1.0))} of the time"
    meaning, action = DIAGNOSES.get(diagnosis, UNKNOWN)
    advice = Advice(seen(*evidence_in(spells)) or meaning, action)
    return Trouble(suspicion(diagnosis), size, advice, diagnosis)


def _undiagnosed_episodes(receiver: ReceiverRecord) -> list[Episode]:
    """A spoofer bends peaks and ranges as an echo does, so its alarms say nothing of multipath."""
    incidents = (each for each in receiver.incidents if not each.diagnoses)
    episodes = [*receiver.lone_episodes, *(e for each in incidents for e in each.episodes)]
    return [episode for episode in episodes if CAUSES.keys() >= set(episode.evidence)]


def _alarms(receiver: ReceiverRecord, episodes: list[Episode]) -> tuple[str, Advice]:
    """What most of these episodes' time in alarm came of."""
    incidents = (each for each in receiver.incidents if not each.diagnoses)
    falls = [each for each in incidents if "degraded" in time_in(each.spells)]
    if sum(_in_alarm(each.episodes) for each in falls) > _in_alarm(episodes) / 2:
        meaning = trouble_of("degraded", evidence_in(spells_of(falls))[0])
        return "alarm in a common fall", Advice(meaning, INCIDENTS["degraded"].action)
    lengths: dict[str, float] = defaultdict(float)
    for episode in episodes:
        names = episode.evidence or [episode.peak.metric]
        # The residual measures the range, of which any other metric is a sign.
        lengths["residual" if "residual" in names else names[0]] += episode.in_alarm
    cause = max(lengths, key=lengths.__getitem__)
    return f"alarm on {cause}", CAUSES[cause]


def _in_alarm(episodes: list[Episode]) -> float:
    return sum(episode.in_alarm for episode in episodes)
