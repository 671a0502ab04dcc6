import json

import pytest
from click.testing import CliRunner

from monitor.cli.bounds import bounds
from tests.support import PAPER_FLAGS, run_command


def printed(*arguments):
    result = CliRunner().invoke(bounds, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_json_is_one_bounds_event(tmp_path):
    plot = tmp_path / "roc.png"
    done = run_command("bounds", *PAPER_FLAGS, "--m-alpha", 900, "--json", "--plot", plot)
    (event,) = map(json.loads, done.stdout.splitlines())
    assert (event["class"], event["guarded"], event["available"]) == ("bounds", True, True)
    assert (event["threshold"], event["pmd"]) == pytest.approx((2.66324327907, 3.6925557067e-05))
    assert event["approximations"]["beta_edgeworth"] == 0
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_table_sets_the_methods_side_by_side():
    text = printed(*PAPER_FLAGS, "--m-alpha", 900)
    rows = {line.split()[0]: line.split()[1:] for line in text.splitlines() if line}
    assert rows["evt"] == ["0.76573", "3.93e-03", "1.99e-05", "breaks", "pfa"]
    assert rows["exact"] == ["2.66324", "1.00e-03", "3.70e-05", "met"]  # 3.693e-05, rounded up
    assert {"edgeworth", "clt", "tight"} < rows.keys()
    assert "guard refused evt" in text
    assert "both budgets: 5 (exact)" in text


def test_broken_budgets_are_spelled_out():
    assert "false-alarm budget is broken" in printed(*PAPER_FLAGS, "--m-alpha", 900, "--no-guard")
    assert "miss budget is not met" in printed(*PAPER_FLAGS, "--m", 2)
    assert "has no threshold" in printed(*PAPER_FLAGS, "--m-alpha", 1, "--method", "exact")


@pytest.mark.parametrize(
    ("flags", "mu1", "var1"),
    [([], 5, 4), (["--shift", 3, "--variance-ratio", 2], 3, 2), (["--metric", "cn0"], -8, 4)],
)
def test_without_a_model_the_threat_is_put_on_unit_noise(flags, mu1, var1, caplog):
    event = json.loads(printed("--json", *flags))
    assert event["model"] == {"mu0": 0, "var0": 1, "mu1": mu1, "var1": var1}
    assert "this is an example" in caplog.text


def test_a_shift_beside_a_model_is_not_dropped_in_silence(caplog):
    printed(*PAPER_FLAGS, "--json")
    assert "unused" not in caplog.text
    printed(*PAPER_FLAGS, "--json", "--shift", 1)
    assert "unused" in caplog.text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("mu1", "var1"), [(1e6, 1e8), (0, 1e-8)])
def test_extreme_models_can_be_drawn(mu1, var1, tmp_path):
    model = ["--mu0", 0, "--var0", 1, "--mu1", mu1, "--var1", var1]
    assert "nan" not in printed(*model, "--m", 1, "--pfa", 1e-12, "--plot", tmp_path / "roc.svg")
    assert "<svg" in (tmp_path / "roc.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--mu0", 0.1], "missing: var0, mu1, var1"),
        ([*PAPER_FLAGS, "--m-alpha", 1], "evt needs m_alpha"),
        ([*PAPER_FLAGS, "--plot", "roc.txt"], "must end in"),
    ],
)
def test_bad_usage_is_named(flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run_command("bounds", *flags, status=2)
    assert message in done.stderr
    assert not done.stdout
