"""Saved state is the engine's state."""

import json

import numpy as np
import pytest
from pydantic import ValidationError

from monitor import Config, Engine, Parameters, Sample
from monitor.config.nominal import SavedReceiver
from monitor.detect.saving import layout, receivers
from monitor.detect.saving.kinds import Part
from monitor.errors import StateError
from tests.detect import eventful
from tests.detect.eventful import CONFIG, through_json


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 40))]
)
def test_a_run_that_is_cut_at_any_samples_gives_the_events_of_the_uncut_run(seed):
    steps = list(eventful.steps(seed))
    cuts = set(np.random.default_rng(seed).integers(0, len(steps), 60).tolist())
    whole, cut = Engine(CONFIG), Engine(CONFIG)
    states = set()
    for number, step in enumerate(steps):
        if number in cuts:
            cut = through_json(cut)
            assert (cut.status(1), cut.positions()) == (whole.status(1), whole.positions())
            assert cut.bounds() == whole.bounds()
        events = step(whole)
        assert step(cut) == events
        states |= {(event.kind, getattr(event, "state", None)) for event in events}
    assert list(cut.export()) == list(whole.export())
    assert states >= {("alarm", "alarm"), ("alarm", "ok"), ("position", "ok"), ("receiver", None)}


@pytest.fixture(scope="module")
def engine():
    engine = Engine(CONFIG)
    for step in list(eventful.steps(0))[:700]:
        step(engine)
    return engine


# These follow from the settings or from what is saved, or `receivers.py` saves them itself.
NOT_IN_THE_LAYOUT = {
    "Receiver": "name channels position finding is_unwanted",
    "OpenSky": "kinds",
    "SignalKind": "main steepness ranging",
    "CodeNoise": "_fewest",
    "Evidence": "plan windows survey",
    "Survey": "all kinds bands systems",  # their counts are made anew in each round
    "PositionVerdict": "plan _receiver",
    "Detector": "receiver channel plan kind accusation _profile",
    "Timeline": "_plan",
    "Arrivals": "_plan",
    "SignalQuality": "sky kind",
    "MetricSelector": "_wanted _is_free",
    "MetricTests": "windows best outranking sent_model given _plan _quality _metrics",
    "Window": "index",
    "Slot": "value scale",
    "Waypoint": "t latitude longitude",
    "Estimates": "_m _first_samples",
    "ErrorMoments": "m memory",
    "OwnPast": "_m",
    "MetricModel": "plan promise test hold_per_crossing",
    "GivenModel": "given _wild_residual",
    "Cn0Model": "_quality",
    "DivergenceModel": "_quality",
    "EvidenceModel": "rule",
}


def attributes(thing):
    compiled = (getattr(each, "__mypyc_attrs__", ()) for each in type(thing).__mro__)
    return {name for names in compiled for name in names} or set(vars(thing))


def test_every_attribute_is_saved_or_known_to_need_no_saving(engine, monkeypatch):
    """If this fails for a new attribute, give it a key in monitor/detect/saving/layout.py."""
    saved = {}

    def note(part, thing, read):
        saved[id(thing)] = thing, {name for name, _ in part.fields.values()}
        return read(thing)

    parts = [each for each in vars(layout).values() if isinstance(each, Part)]
    for part in {*parts, *layout.MODELS.values()}:
        monkeypatch.setattr(part, "_read", lambda x, p=part, r=part._read: note(p, x, r))
    list(engine.save())
    roof = engine._registry.receivers["roof"]
    slot = roof.channels["G01-1C"].tests.best._buffer.slots[0]
    by_hand = roof.evidence.survey, roof.evidence._travel._home, slot
    things = [*saved.values(), *((each, set()) for each in by_hand)]
    for thing, names in things:
        excused = " ".join(NOT_IN_THE_LAYOUT.get(each.__name__, "") for each in type(thing).__mro__)
        assert attributes(thing) == names | set(excused.split()), type(thing)
    seen = {each.__name__ for thing, _ in things for each in type(thing).__mro__}
    assert seen >= NOT_IN_THE_LAYOUT.keys()
    assert len(set(receivers.RULE_NAMES)) == len(receivers.RULE_NAMES)


def test_an_edit_is_refused_in_words(engine):
    saved = next(iter(engine.save()))
    edited = SavedReceiver.pack("roof", saved.unpack().replace(b'"missed":0', b'"missed":-1'))
    with pytest.raises(ValidationError, match="'roof' is damaged or has been edited"):
        SavedReceiver(receiver="roof", checksum=saved.checksum, state=edited.state)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"calm_needed":0', '"calm_needed":"no"', "calm_needed: should be a whole number"),
        ('"calm_needed":0,', "", "'calm_needed' is missing"),
        ('"pause":', '"more":0,"pause":', "timeline: 'more' is unknown"),
        ('"slots":[', '"slots":[0,', "slots: should have 12 values"),
        ('"state":"ok"', '"state":"good"', "state: .*'ok', 'alarm' or 'unmonitored'"),
        ('"surveyed":', '"other":', "'surveyed' is missing"),
        ('"m":6', '"m":0', "m: should be greater"),
        ("{", "[", "cannot be read"),
    ],
)
def test_a_state_of_another_layout_is_refused_in_words(engine, old, new, words):
    state = next(iter(engine.save())).unpack().decode().replace(old, new)
    saved = SavedReceiver.pack("roof", state.encode())
    with pytest.raises(StateError, match=words):
        Engine(CONFIG.knowing([saved]))


def test_numpy_s_numbers_in_a_sent_model_are_saved():
    model = Parameters(*np.array([0.1, 4e-4, 0.2, 1.6e-3]))
    engine = Engine()
    engine.update_many(Sample(t, "G01", sam=0.5, model=model) for t in range(9))
    assert through_json(engine, Config()).status(1) == engine.status(1)


def test_a_state_is_plain_json(engine):
    for saved in engine.save():
        json.loads(saved.unpack(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    "settings",
    [{"m": 9}, {"m": 2}, {"metric": "cn0"}, {"no_position": True}, eventful.PAPER, {"hold": 0}],
    ids=str,
)
def test_a_restart_under_other_settings_keeps_what_a_reload_keeps(settings):
    other = CONFIG.model_copy(update={"detector": CONFIG.detector.model_copy(update=settings)})
    steps = list(eventful.steps(1))[:3000]
    reloaded = Engine(CONFIG)
    for step in steps[:2200]:
        step(reloaded)
    restarted = through_json(reloaded, other)
    reloaded.reconfigure(other)
    for step in steps[2200:]:
        assert step(restarted) == step(reloaded)
    assert list(through_json(restarted, other).save()) == list(reloaded.save())
