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


def check_alerts(tmp_path, series, checks):
    case = {"interval": "1m", "input_series": series, "alert_rule_test": checks}
    path = tmp_path / "test.yml"
    path.write_text(json.dumps({"rule_files": [str(DEPLOY / "alerts.yml")], "tests": [case]}))
    assert "SUCCESS" in run_tool("promtool", "test", "rules", path)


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
    check_alerts(tmp_path, series, checks)


@pytest.mark.parametrize(
    ("standing", "onsets"),
    [("0 0 1 1 0x10", "0 0 1x12"), ("0x14", "0 0 1x12"), ("_ _ 1 1 0x10", "_ _ 1x12")],
    ids=["lasting", "between scrapes", "from the first scrape"],
)
@pytest.mark.parametrize("diagnosis", ["spoofing", "jamming"])
def test_a_diagnosis_raises_its_own_alert_for_its_receiver(tmp_path, diagnosis, standing, onsets):
    labels = f'{{receiver="roof",diagnosis="{diagnosis}"}}'
    series = [
        {"series": f"sam_monitor_diagnosis{labels}", "values": standing},
        {"series": f"sam_monitor_diagnoses_total{labels}", "values": onsets},
    ]
    severity, word = ("critical", "spoofed") if diagnosis == "spoofing" else ("warning", "jammed")
    alert = {
        "exp_labels": {"severity": severity, "receiver": "roof", "diagnosis": diagnosis},
        "exp_annotations": {"summary": f"Receiver roof is {word} or lately was."},
    }
    checks = [
        {
            "eval_time": time,
            "alertname": f"SamMonitor{name.title()}",
            "exp_alerts": [alert] if (time, name) == ("3m", diagnosis) else [],
        }
        for time in ("1m", "3m", "10m")
        for name in ("spoofing", "jamming")
    ]
    check_alerts(tmp_path, series, checks)


def test_the_configuration_checks():
    assert run_command("check", DEPLOY / "config.toml").stdout.endswith(": ok\n")
