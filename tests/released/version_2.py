"""The simulated samples from which release 2037445 wrote `stored/version-2/`, and their sequel."""

import random

from tests.released.support import MODEL, STORED

FOLDER = STORED / "version-2"
SAVED_AT = 100
"""The release had the epochs before this one."""


def epoch(number):
    """Two threats begin at epoch 90. Every C/N0 is 25 dB down once the state has been saved."""
    gauss = random.Random(number).gauss
    threat = 0.3 * (number >= 90)
    cn0 = 48 - 25 * (number >= SAVED_AT)
    values = {
        "clean": {"sam": gauss(0.1, 0.02)},
        "learned": {"sam": gauss(0.1, 0.02) + threat},
        "sent": {"sam": gauss(0.1, 0.02) + threat},
        f"G{1 + (number >= SAVED_AT):02}-1C": {"cn0": gauss(cn0, 0.3), "elevation": 60.0},
    }
    if number == 0:
        values["sent"]["model"] = MODEL
    common = {"t": 10.0 * number, "buffering": 60.0}
    return [common | {"channel": name} | fields for name, fields in values.items()]


def sequel():
    """These are too few to learn from."""
    return [sample for number in range(SAVED_AT, SAVED_AT + 12) for sample in epoch(number)]


def assert_whole(events):
    """The alarm events of the sequel show each model, each suspicion and the sky."""
    last = {each["channel"]: each.get("reason", each["state"]) for each in events}
    assert last == {"clean": "ok", "learned": "alarm", "sent": "alarm", "G02-1C": "alarm"}
    assert {each["channel"] for each in events if each["state"] == "ok"} == {"clean"}
