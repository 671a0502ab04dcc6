"""Real recordings of spoofing, and their clean counterparts."""

import json

import pandas as pd
import pytest

from tests.support import run_command, shared


@pytest.mark.parametrize(
    ("name", "evidence"),
    [
        ("texbat-cleanStatic", None),
        ("texbat-ds2", "excess_power"),
        ("texbat-ds7", "code_drift"),
        ("rome-clean-a", None),
        ("rome-jump", "cn0_alike"),
        ("rome-strong", "cn0_alike"),
    ],
)
def test_spoofing_is_named_within_its_span_and_little_of_it_is_ok(name, evidence, tmp_path):
    folder, trace = shared(f"data/interference/scored/{name}"), tmp_path / "trace.csv"
    [recording] = [*folder.glob("rover.*"), *folder.glob("phone.*")]
    done = run_command("replay", recording, "--json", "--trace", trace)
    events = [each for each in map(json.loads, done.stdout.splitlines()) if "condition" in each]
    assert all(each["condition"] != "silent" for each in events)
    named = [each for each in events if "diagnosis" in each]
    assert {name for each in named for name in each["evidence"]} == {evidence} - {None}

    states = pd.read_csv(trace)
    for span in pd.read_csv(folder / "labels.csv").query("label == 'spoofing'").itertuples():
        assert all(span.start <= each["t"] < span.end for each in named)
        assert (states.state[states.t.between(span.start, span.end)] == "ok").mean() < 0.25
