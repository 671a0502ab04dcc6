"""The simulator draws from the model that it states, and made the logs in samples/."""

import math
import re
import shlex

import pytest
from scipy import stats

from monitor.errors import SettingError
from monitor.samples import Parameters
from monitor.sources import simulator
from monitor.sources.simulator import ModelChange, PlannedEpisode, Scenario
from tests.sources.formats.logs.support import read
from tests.support import SAMPLES, run_command


def test_samples_follow_the_model_in_force():
    later = Parameters(mu0=-3.0, var0=1e-8, mu1=0.0, var1=1.0)
    scenario = Scenario(
        ["G01"],
        seconds=9000,
        episodes=[PlannedEpisode("G01", 3000, 6000)],
        changes=[ModelChange("G01", 6000, later)],
    )
    values = [sample.sam for sample in scenario.samples()]
    for start, mean, variance in [(0, 0.1, 4e-4), (3000, 0.2, 1.6e-3), (6000, -3, 1e-8)]:
        law = stats.norm(mean, math.sqrt(variance))
        assert stats.kstest(values[start : start + 3000], law.cdf).pvalue > 1e-3


def test_seed_decides_the_noise():
    first, again, other = (list(Scenario(["G01"], 9, seed=seed).samples()) for seed in (1, 1, 2))
    assert first == again != other


def test_both_formats_read_back_as_the_scenario():
    change = ModelChange("G02", 1, Parameters(0, 1, 5, 4))
    scenario = Scenario(["G01", "G02"], seconds=3, rate=10, changes=[change])
    samples = list(scenario.samples())
    assert read("".join(simulator.csv_lines(scenario))) == samples
    from_json = read("".join(simulator.json_lines(scenario)))
    assert [sample.sam for sample in from_json] == [sample.sam for sample in samples]
    assert [sample.t for sample in from_json if sample.model == change.model] == [1]


def test_episodes_come_after_a_quiet_start_and_spare_the_first_channel():
    episodes = simulator.plan_episodes(["G01", "G02", "G03"], 3, seconds=300, rate=1)
    assert episodes == [
        PlannedEpisode("G02", 120, 135),
        PlannedEpisode("G03", 180, 195),
        PlannedEpisode("G02", 240, 255),
    ]
    with pytest.raises(SettingError, match="too short"):
        simulator.plan_episodes(["G01"], 30, seconds=20, rate=1)


@pytest.mark.parametrize("name", ["multipath.csv", "model-change.jsonl"])
def test_sample_logs_are_what_their_stated_command_writes(name, tmp_path):
    account = (SAMPLES / "README.md").read_text()
    command = re.search(rf"sam-monitor (simulate .*--output {name})", account)[1]
    run_command(*shlex.split(command), cwd=tmp_path)
    assert (tmp_path / name).read_text() == (SAMPLES / name).read_text()


def test_short_log_goes_to_stdout_with_the_episodes_that_fit():
    done = run_command("simulate", "--seconds", 4, "--channels", 1)
    assert [line[-1] for line in done.stdout.splitlines()[1:]] == ["0", "0", "1", "0"]
    assert "multipath on G01 from 2 s to 3 s" in done.stderr


def test_impossible_setting_leaves_the_output_alone(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("precious")
    assert "var0" in run_command("simulate", "--var0", 0, "--output", path, status=2).stderr
    assert path.read_text() == "precious"
