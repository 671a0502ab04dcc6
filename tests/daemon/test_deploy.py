"""The files in deploy/, by the tools that will read them."""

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


def test_the_configuration_checks():
    assert run_command("check", DEPLOY / "config.toml").stdout.endswith(": ok\n")
