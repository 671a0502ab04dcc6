"""The state file, the journal and the profile that the release wrote."""

import json
import re
import shutil
import time
import tomllib
from pathlib import Path

from tests.released import version_2
from tests.released.support import (
    MODEL,
    STORED,
    Daemon,
    first_times,
    name_of,
    read_csv,
    read_lines,
)
from tests.support import run_command


def restart_on_stored_state(bench, samples):
    """The daemon's events when it starts on the stored state, as if that had just been saved."""
    text = (STORED / "state.json").read_text("utf-8")
    Path("state.json").write_text(re.sub(r'"updated":[\d.]+', f'"updated":{time.time():.3f}', text))
    daemon = Daemon(bench, "--config", STORED / "daemon.toml", "--state", "state.json")
    daemon.play(samples)
    daemon.stop()
    assert not list(Path().glob("state.json.damaged*")), "the state file was set aside"
    return daemon


def saved_models():
    entries = json.loads((STORED / "state.json").read_text("utf-8"))["models"]
    return {name_of(entry["model"]): entry["model"] for entry in entries}


def test_saved_models_judge_at_once(bench):
    """The channel that was saved in alarm alarms again, and the others are ok."""
    samples = read_lines(STORED / "after-restart.jsonl")  # too few to learn from
    daemon, saved = restart_on_stored_state(bench, samples), saved_models()
    ok, alarm = (first_times(daemon.events("alarm"), state) for state in ("ok", "alarm"))
    models = {name_of(event): event["model"] for event in reversed(daemon.events("bounds"))}
    lost = []
    for name in {name_of(sample) for sample in samples} | saved.keys():
        threatened = saved.get(name, {}).get("suspect", False)
        if (name in alarm, name in ok) != (threatened, not threatened):
            lost.append(f"state of {name}")
        elif name in saved:
            sigma = saved[name]["variance"] ** 0.5 * saved[name].get("sigma", 1)
            near = abs(models[name]["mu0"] - saved[name]["mean"]) < sigma
            if not (near and 0.7 < models[name]["var0"] ** 0.5 / sigma < 4):
                lost.append(f"model of {name}")
    assert not lost


def test_a_saved_alarm_stays_under_suspicion(bench):
    """It is not ok on its first quiet window, as the others are."""
    (suspect,) = (name for name, model in saved_models().items() if model["suspect"])
    samples = read_lines(STORED / "after-restart.jsonl")
    for sample in samples:
        if name_of(sample) == suspect:
            sample["sam"] -= 0.2  # the threat
    ok = first_times(restart_on_stored_state(bench, samples).events("alarm"), "ok")
    assert ok, "no channel was ok"
    others = max(t for name, t in ok.items() if name != suspect)
    assert ok.get(suspect, float("inf")) > others, "its suspicion was forgotten"


def test_a_state_of_version_2_opens_whole_even_after_it_is_saved_again(bench):
    shutil.copy(version_2.FOLDER / "state.json", "state.json")
    Path("old.toml").write_text('[daemon]\nstate = "state.json"\nstate_max_age = 1e12\n')
    text = Path("state.json").read_text()
    Path("state.json").write_text(re.sub(r'"updated":[\d.]+', '"updated":0', text))
    Daemon(bench, "--config", "old.toml").stop()
    assert json.loads(Path("state.json").read_text())["v"] == 3
    daemon = Daemon(bench, "--config", "old.toml")
    daemon.play(version_2.sequel())
    daemon.subscriber.until("heartbeat", accepted=len(version_2.sequel()))
    version_2.assert_whole(daemon.events("alarm"))


def journal_records():
    return [
        record for path in sorted((STORED / "journal").iterdir()) for record in read_lines(path)
    ]


def replay_journal(folder):
    done = run_command("replay", folder, "--json", "--trace", "trace.csv")
    assert not re.search("skip|damaged|torn|missing", done.stderr), done.stderr.strip()[-200:]
    return [json.loads(line) for line in done.stdout.splitlines()], read_csv("trace.csv")


def test_the_journal_replays_to_its_verdicts():
    records = journal_records()
    events, rows = replay_journal(STORED / "journal")
    count = sum(len(record["samples"]) for record in records if record["class"] == "samples")
    assert len(rows) == count, f"{len(rows)} of {count} samples were replayed"

    def entries(events, state):
        return [(name_of(e), e["t"]) for e in events if e.get("state") == state]

    lost = []
    for state in ("alarm", "ok"):
        for name, t in entries(records, state):
            slack = 0 if name[0] == "lab" else 3  # learned thresholds may be refined
            if not any(n == name and abs(t - at) <= slack for n, at in entries(events, state)):
                lost.append(f"{state} of {name} at {t}")
    assert not lost
    assert any(e["class"] == "bounds" and e["m_alpha"] == 120 for e in events), (
        "the reload was lost"
    )


def test_a_daemon_carries_on_in_the_old_journal(bench):
    shutil.copytree(STORED / "journal", "journal")
    before = len(replay_journal("journal")[1])
    daemon = Daemon(bench, "--journal", "journal")
    daemon.play({"t": t, "channel": "G30", "sam": 0.1, "model": MODEL} for t in range(10))
    daemon.stop()
    after = len(replay_journal("journal")[1])
    assert after == before + 10, f"{after} samples, not {before} + 10"


def test_the_profile_judges_from_the_first_window():
    names = {
        name_of(table) for table in tomllib.loads((STORED / "profile.toml").read_text())["nominal"]
    }
    samples = read_lines(STORED / "after-restart.jsonl")
    for metric, flag in (("sam", "--profile"), ("sam", "--config"), ("cn0", "--profile")):
        chosen = [sample for sample in samples if metric in sample and name_of(sample) in names]
        Path("log.jsonl").write_text("".join(json.dumps(sample) + "\n" for sample in chosen))
        done = run_command("replay", "log.jsonl", flag, STORED / "profile.toml", "--json")
        events = [json.loads(line) for line in done.stdout.splitlines()]
        threatened = {name_of(sample) for sample in chosen} & {("rover", "G09-1C")}
        assert not (first_times(events, "alarm").keys() ^ threatened)
        assert not (first_times(events, "ok").keys() ^ {name_of(s) for s in chosen} - threatened)
        budgets = {event["m_alpha"] for event in events if event["class"] == "bounds"}
        assert budgets == {90 if flag == "--config" else 60}, f"m_alpha is {budgets} with {flag}"
