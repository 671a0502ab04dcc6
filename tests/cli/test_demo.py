"""The demo, as a process."""

import re
import signal
import socket
import subprocess
import sys
import urllib.request

import pytest

from tests.harness import Bench, wait_for
from tests.support import COMMAND

# As in an install without extras.
CORE_ONLY = """
import sys
sys.modules.update(dict.fromkeys(
    ["h5py", "matplotlib", "prometheus_client", "pyarrow", "pynmeagps", "openpyxl", "serial"]
))
from monitor.cli import main
main()
"""


def ports_in(text):
    return {int(port) for port in re.findall(r"127\.0\.0\.1:(\d+)", text)}


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_the_demo_tells_its_story_through_a_pipe(tmp_path):
    command = [sys.executable, "-c", CORE_ONLY, "demo", "--seconds", "15"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    story = "G01-1C +ok.*Multipath begins.*G02-1C +alarm.*!G02.*ends.*G02-1C +ok.*h moved"
    story += ".*jammer starts.*jamming suspected.*jammer stops.*is normal"
    story += ".*spoofer starts.*spoofing suspected.*equally strong.*spoofer stops.*is normal"
    assert re.search(story, done.stdout, re.DOTALL), done.stdout
    before, *attacks = re.split("(?:jammer|spoofer) st", done.stdout)
    assert re.findall(r"/(G\d\d)-1C +alarm", before) == ["G02"]
    for text, state in zip(attacks, ["alarm", "ok"] * 2, strict=True):
        assert len({*re.findall(rf"/(G\d\d)-1C +{state}", text)}) == 8
    assert "\x1b" not in done.stdout
    assert [is_listening(port) for port in ports_in(done.stdout)] == [False, False]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_demo_serves_the_dashboard_and_leaves_no_process(number):
    if number == signal.SIGKILL and sys.platform != "linux":
        pytest.skip("only Linux stops the children of a killed process")
    with Bench() as bench:
        demo = bench.process(*COMMAND, "demo", "--dashboard")
        address = demo.wait_for_log(r"dashboard is at (\S+)\n")[1]
        demo.wait_for_log("G01-1C +ok")
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
            assert b"<html" in page.read()
        ports = ports_in(demo.log)
        assert [is_listening(port) for port in ports] == [True] * 3
        assert demo.stop(number) == (0 if number == signal.SIGINT else -number)
        wait_for(lambda: not any(map(is_listening, ports)))
