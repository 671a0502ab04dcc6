"""`replay --elevation-mask`, `--summary` and `--fail-below`, on simulated stations."""

import json

import jsonschema
import pytest

from monitor.messages import ReceiverEvent
from monitor.replay.acceptance import FailedCheckError, conclude
from monitor.replay.findings import Findings
from monitor.replay.options import Outputs
from monitor.sources.tally import Tally
from monitor.views.summary_file import schema, summary_of
from tests.quality.simulated import add_noise, angles, observed, rinex, where
from tests.replay.test_many import NOON, write_log
from tests.sources.formats.rinex.simulated import header, navigation
from tests.support import PAPER_FLAGS, ROOT, SAMPLES, run_command
from tests.views.support import carrying, judged

SECONDS = 150
REFLECTION = SAMPLES / "reflection.rnx", "--nav", SAMPLES / "reflection.nav"


@pytest.fixture(scope="module")
def epochs():
    epochs = observed(range(SECONDS))
    add_noise(epochs, 0.06)
    epochs["carrier"][where(epochs, "G03-1C", 70)] += 12
    return epochs


@pytest.fixture
def stations(epochs, tmp_path):
    """GOOD, and POOR, which has lost a quarter of its epochs."""
    (folder := tmp_path / "in").mkdir()
    (folder / "good").write_text(rinex(epochs, "GOOD"))
    (folder / "poor").write_text(rinex(epochs[~where(epochs, "", 100, 140)], "POOR"))
    (tmp_path / "nav").write_text(navigation())
    return folder, "--nav", tmp_path / "nav", "--no-position"


@pytest.fixture
def summarise(tmp_path):
    def summarised(*arguments, status=0):
        path = tmp_path / "summary.json"
        path.write_text("last night's")
        done = run_command("replay", *arguments, "--summary", path, status=status)
        summary = json.loads(path.read_text())
        jsonschema.validate(summary, schema())
        return summary, done

    return summarised


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs/schemas/summary.json").read_text())
    assert published == schema(), "run: python -m monitor.views.summary_file docs/schemas"


def test_a_folder_of_stations_is_summarised_and_checked(epochs, stations, summarise):
    summary, done = summarise(*stations, "--fail-below", 75, "--jobs", 2, status=3)
    assert (summary["v"], summary["elevation_mask"], summary["fail_below"]) == (1, 0, 75)
    good, poor = summary["receivers"]["GOOD"], summary["receivers"]["POOR"]
    assert (good["samples"], good["completeness"], good["failures"]) == (len(epochs), 1, [])
    assert [signal["slips"] for signal in good["signals"].values()] == [1, 0]
    assert good["signals"]["G2P"]["multipath"] == pytest.approx(0.06, rel=0.1)
    assert poor["signals"]["G1C"]["missing"] == where(epochs, "", 100, 140).sum() / 2
    assert "73.3% complete" in poor["failures"]
    assert "silent" in [event["condition"] for event in poor["events"]]
    assert "POOR fails: " in done.stderr
    assert "GOOD fails" not in done.stderr
    assert "100.0% complete; 1 slip; multipath 0.06 m on G1C" in done.stdout
    assert summarise(*stations, "--fail-below", 75, "--jobs", 1, status=3)[0] == summary


def test_files_of_one_station_give_what_one_file_does(epochs, stations, summarise, tmp_path):
    folder, *flags = stations
    whole, _ = summarise(folder / "good", *flags, "--fail-below", 50)
    for name, span in {"late": (70, SECONDS), "early": (0, 70)}.items():
        (tmp_path / name).write_text(rinex(epochs[where(epochs, "", *span)]))
    parts, _ = summarise(tmp_path / "late", tmp_path / "early", *flags, "--fail-below", 50)
    assert parts == whole


def test_the_mask_changes_the_figures_and_no_verdict(epochs, stations, summarise, tmp_path):
    folder, *flags = stations
    flags = folder / "good", *flags, "--json", "--trace", (trace := tmp_path / "trace")
    events = run_command("replay", *flags).stdout
    rows = trace.read_text()
    summary, done = summarise(*flags, "--elevation-mask", 35)
    assert (done.stdout, trace.read_text()) == (events, rows)
    receiver, high = summary["receivers"]["default"], (angles(epochs)[0] >= 35).sum()
    assert 0 < receiver["samples"] == high < len(epochs)
    assert receiver["signals"]["G1C"]["expected"] == high / 2


def test_an_alarm_below_the_mask_is_not_in_the_summary():
    assert "G07-1C" in run_command("replay", *REFLECTION, "--elevation-mask", 35).stdout
    told = run_command("replay", *REFLECTION, "--elevation-mask", 45).stdout
    assert "G07-1C" not in told
    assert "from 45° up" in told


def test_an_episode_ends_where_its_satellite_sets(tmp_path):
    rows = (f"{t},G07,{0.1 if t < 20 else 0.3},{40 - t}" for t in range(40))
    (log := tmp_path / "log.csv").write_text("\n".join(["t,channel,sam,elevation", *rows]))
    episodes = tmp_path / "episodes.csv"
    run_command("replay", log, *PAPER_FLAGS, "--elevation-mask", 10, "--episodes", episodes)
    heading, row = (line.split(",") for line in episodes.read_text().splitlines())
    episode = dict(zip(heading, row, strict=True))
    assert (float(episode["end"]), episode["then"]) == (31, "below_mask")


def test_a_mask_that_leaves_all_or_nothing_says_so(summarise):
    done = run_command("replay", SAMPLES / "reflection.rnx", "--elevation-mask", 10)
    assert "--elevation-mask does nothing for default" in done.stderr
    done = run_command("replay", *REFLECTION, "--elevation-mask", 90, status=2)
    assert "no sample is above the mask" in done.stderr
    summary, _ = summarise(*REFLECTION, "--elevation-mask", 90, "--fail-below", 0, status=3)
    assert summary["receivers"]["default"]["failures"] == ["no usable samples"]


def test_the_limit_is_on_the_share_of_samples_that_are_ok(summarise):
    summary, _ = summarise(*REFLECTION)
    receiver = summary["receivers"]["default"]
    assert "failures" not in receiver
    assert "multipath" not in receiver["signals"]["G1C"]
    assert receiver["position"]["protected"] > 0.9
    ok = 100 * receiver["shares"]["ok"]
    run_command("replay", *REFLECTION, "--fail-below", ok)
    done = run_command("replay", *REFLECTION, "--json", "--fail-below", ok + 0.01, status=3)
    assert "of samples ok" in done.stderr


def test_without_ephemerides_a_silence_counts_against_completeness(tmp_path):
    rows = (f"{t},G07,0.1" for t in (*range(200), *range(600, 800)))
    (log := tmp_path / "log.csv").write_text("\n".join(["t,channel,sam", *rows]))
    done = run_command("replay", log, *PAPER_FLAGS, "--fail-below", 80, status=3)
    assert "the completeness of default is not known" in done.stderr
    assert "of the time with samples" in done.stderr


def test_a_station_with_nothing_to_read_fails(stations, summarise):
    folder = stations[0]
    (folder / "poor").write_text(header("DEAD"))
    (folder / "ZERO00DNK_R_20250710000_01D_30S_MO.crx.gz").touch()
    (folder / "README").write_text("Hello\n")
    summary, _ = summarise(*stations, "--fail-below", 10, status=3)
    assert {name: each["failures"] for name, each in summary["receivers"].items()} == {
        "DEAD": ["no usable samples"],
        "GOOD": [],
        "ZERO00DNK_R_20250710000_01D_30S_MO.crx.gz": ["no usable samples"],
    }
    summary, _ = summarise(folder / "poor", "--fail-below", 10, status=3)
    assert summary["receivers"]["default"]["shares"] == {"ok": 0, "alarm": 0, "unmonitored": 1}
    summarise(folder / "poor", status=2)


def test_a_receiver_whose_samples_are_all_refused_fails(summarise, tmp_path):
    log = write_log(tmp_path / "log.csv", receivers=("A", "B"))
    (config := tmp_path / "config.toml").write_text("max_channels = 1\n")
    summary, _ = summarise(log, *PAPER_FLAGS, "--config", config, "--fail-below", 0, status=3)
    assert summary["receivers"]["A"]["failures"] == []
    assert summary["receivers"]["B"]["failures"] == ["no usable samples"]


def test_a_diagnosis_fails_at_any_limit_even_once_it_has_passed(caplog):
    (receiver,) = judged(carrying([(t, None) for t in range(30)]))
    events = [
        ReceiverEvent(t=NOON, receiver="default", condition="degraded", diagnosis="spoofing"),
        ReceiverEvent(t=NOON + 1, receiver="default", condition="normal"),
    ]
    findings = Findings(summaries={"roof": summary_of(receiver._replace(events=events))})
    with pytest.raises(FailedCheckError):
        conclude(findings, Outputs(fail_below=0), Tally())
    assert "roof fails: diagnosed with spoofing" in caplog.text


def test_the_summary_can_go_to_standard_output():
    done = run_command("replay", *REFLECTION, "--summary", "-")
    assert json.loads(done.stdout)["receivers"]["default"]["episodes"] == 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--fail-below", "nan"), "must be a number"),
        (("--fail-below", 101), "not in the range"),
        (("--elevation-mask", "nan"), "must be a number"),
        (("--elevation-mask", -5), "not in the range"),
        (("--summary", REFLECTION[0]), "would be overwritten"),
        (("--summary", "-", "--json"), "needs a file"),
        (("--fail-below", 0, "--publish", "ipc://unused"), "does nothing with --publish"),
    ],
)
def test_flags_that_make_no_sense_are_refused(flags, words):
    assert words in run_command("replay", *REFLECTION, *flags, status=2).stderr
