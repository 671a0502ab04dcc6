"""Saves a receiver with its channels, and makes the objects that such a state is loaded into."""

from dataclasses import astuple
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json, to_json

from monitor.config.detector import Settings
from monitor.config.nominal import SavedReceiver
from monitor.config.section import explain
from monitor.detect.detector import Detector
from monitor.detect.memory import ChannelRecord, Memory
from monitor.detect.position import PositionVerdict
from monitor.detect.receiver import Receiver
from monitor.detect.saving import layout
from monitor.detect.saving.kinds import optional, typed
from monitor.errors import StateError
from monitor.models.evidence import RULES
from monitor.models.plan import Plan
from monitor.samples import TESTED, Parameters

WINDOW_NAMES = (*TESTED, "given")
"""By a window's index in its channel."""
RULE_NAMES = [f"{rule.name}{'' if rule.needs_past else ', at once'}" for rule in RULES]
"""By a window's index in its receiver's evidence. Two rules can find the same evidence."""

_SENT_MODEL = optional(layout.PARAMETERS)
_SUMMARY = typed(list[ChannelRecord])
_Plans = list[Plan]
"""The plans of one receiver. Its state gives each part's plan by its place in this list."""


def save_receiver(receiver: Receiver, memory: Memory | None) -> SavedReceiver:
    """Return the state of a receiver. Without `memory`, its channels are left out."""
    evidence, position = receiver.evidence, receiver.position
    plans = [evidence.plan]
    channels = receiver.channels.items()
    state = {
        "receiver": layout.RECEIVER.save(receiver),
        "sky": {name: layout.SIGNAL_KIND.save(kind) for name, kind in receiver.sky.kinds.items()},
        "surveyed": list(evidence.survey.kinds),
        "evidence": [
            [RULE_NAMES[number], group, layout.WINDOW.save(window)]
            for (number, group), window in evidence.windows.items()
        ],
        "position": position and [_place(position.plan, plans), layout.POSITION.save(position)],
        "channels": {name: _save_channel(d, plans, memory) for name, d in channels if memory},
        "settings": [plan.settings for plan in plans],
    }
    # A caller's model may hold NumPy's numbers, which the interpreter passes on.
    text = to_json(state, inf_nan_mode="strings", fallback=lambda number: number.item())
    return SavedReceiver.pack(receiver.name, text)


def load_receiver(saved: SavedReceiver, memory: Memory, known: dict[Settings, Plan]) -> Receiver:
    """Return the receiver as it was saved, under the settings of that time.

    It raises StateError for a state that is not laid out as this version's.
    """
    try:
        state = from_json(saved.unpack())
        settings = [Settings.model_validate(each) for each in state["settings"]]
        plans = [known.get(each) or known.setdefault(each, Plan(each)) for each in settings]
        return _load_receiver(saved.receiver, state, plans, memory)
    except ValidationError as error:
        problem = explain(error)
    except KeyError as error:
        problem = f"{error} is missing"
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError) as error:
        problem = str(error)
    raise StateError(f"the saved state of {saved.receiver!r} cannot be read: {problem:.300}")


def _load_receiver(name: str, state: Any, plans: _Plans, memory: Memory) -> Receiver:
    receiver = Receiver(name, plans[0])
    memory.take_sky(name)  # the state outranks any summary
    layout.RECEIVER.load(state["receiver"], receiver)
    for kind, data in state["sky"].items():
        layout.SIGNAL_KIND.load(data, receiver.sky.kind(kind))
    for kind in state["surveyed"]:
        receiver.evidence.survey.kind(kind)
    for rule, group, data in state["evidence"]:
        layout.WINDOW.load(data, receiver.evidence.window(RULES[RULE_NAMES.index(rule)], group))
    receiver.rediagnose()
    if state["position"] is not None:
        place, data = state["position"]
        receiver.position = layout.POSITION.load(data, PositionVerdict(name, plans[place]))
    for channel, data in state["channels"].items():
        key = name, channel
        profile = memory.profile(key, is_learned=False)
        detector = Detector(key, plans[data["settings"]], receiver.sky, profile)
        _load_channel(data, detector)
        receiver.add(detector)
        memory.take(key)
        memory.keep(key, _SUMMARY.load(data["unused"], None))
    return receiver


def _save_channel(detector: Detector, plans: _Plans, memory: Memory) -> dict[str, Any]:
    tests = detector.tests
    sent = tests.sent_model
    return {
        "settings": _place(detector.plan, plans),
        "detector": layout.DETECTOR.save(detector),
        "sent_model": sent and astuple(sent),
        "windows": {WINDOW_NAMES[each.index]: layout.WINDOW.save(each) for each in tests.windows},
        "best": tests.best and WINDOW_NAMES[tests.best.index],
        "outranking": tests.outranking and WINDOW_NAMES[tests.outranking.index],
        "unused": memory.peek(detector.key),
    }


def _load_channel(data: Any, detector: Detector) -> None:
    tests = detector.tests
    tests.forget()  # the windows that its profile has given it
    sent: Parameters | None = _SENT_MODEL.load(data["sent_model"], None)
    if sent:
        tests.use_sent(sent)
    windows = {
        name: layout.WINDOW.load(window, tests.find_or_add(WINDOW_NAMES.index(name)))
        for name, window in data["windows"].items()
    }
    tests.best = windows.get(data["best"])
    tests.outranking = windows.get(data["outranking"])
    layout.DETECTOR.load(data["detector"], detector)


def _place(plan: Plan, plans: _Plans) -> int:
    """Return the place of these settings in `plans`, and add them if they are new."""
    for place, each in enumerate(plans):
        if each is plan or each.settings == plan.settings:
            return place
    plans.append(plan)
    return len(plans) - 1
