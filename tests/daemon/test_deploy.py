"""The files in deploy/, by the tools that will read them."""

import json
import shutil
import subprocess

import pytest

from tests.support import ROOT, run_command

DEPLOY = ROOT / "deploy"


def run_tool(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_units_verify():
    units = sorted(DEPLOY.glob("*.service"))
    assert len(units) == 3
    assert "sam-monitor" not in run_tool("systemd-analyze", "verify", *units)


def test_the_alert_rules_check():
    assert "SUCCESS" in run_tool("promtool", "check", "rules", DEPLOY / "alerts.yml")


@pytest.mark.parametrize("state", ["ok", "alarm", "unmonitored"])
def test_a_position_that_stays_not_ok_raises_an_alert(tmp_path, state):
    series = [
        {"series": f'sam_monitor_positions{{state="{each}"}}', "values": f"{int(each == state)}x5"}
        for each in ("ok", "alarm", "unmonitored")
    ]
    alert = {
        "exp_labels": {"severity": "warning"},
        "exp_annotations": {"summary": "A position is in alarm or unmonitored."},
    }
    checks = [
        {"eval_time": time, "alertname": "SamMonitorPositionNotOk", "exp_alerts": alerts}
        for time, alerts in (("30s", []), ("3m", [] if state == "ok" else [alert]))
    ]
    case = {"interval": "1m", "input_series": series, "alert_rule_test": checks}
    path = tmp_path / "test.yml"
    path.write_text(json.dumps({"rule_files": [str(DEPLOY / "alerts.yml")], "tests": [case]}))
    assert "SUCCESS" in run_tool("promtool", "test", "rules", path)


def test_the_configuration_checks():
    assert run_command("check", DEPLOY / "config.toml").stdout.endswith(": ok\n")
