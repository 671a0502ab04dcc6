"""The manual's links lead somewhere, and its examples run as they are written.

Only the daemon's default endpoints are replaced, by free ones.
"""

import doctest
import re
import shlex
import signal
import subprocess
import sys
import tomllib
from itertools import pairwise

import click
import pytest

from monitor import load_config
from monitor.cli import COMMANDS, command_line
from monitor.config.daemon import DEFAULT_LISTEN, DEFAULT_OUTPUT
from tests.harness import PATIENCE, healthy
from tests.manual import PAGES, anchors, blocks, links, name_of
from tests.support import COMMAND, ROOT, SAMPLES, free_endpoint, run_command

README = ROOT / "README.md"
PYTHON = {place: code for page in PAGES for place, code in blocks(page, "python").items()}
SESSIONS = {place: code for place, code in PYTHON.items() if code.startswith(">>>")}
PROGRAMS = {place: code for place, code in PYTHON.items() if place not in SESSIONS}
SETTINGS = {place: code for page in PAGES for place, code in blocks(page, "toml").items()}
# .ci/run installs and tests, and test_demo.py runs the demo.
SHELL = {place: code for place, code in blocks(README, "sh").items() if ".venv" not in code}

# What each program or command prints when it works, by a text that it alone holds.
PRINTS = {
    "print(client.usable(": r"\{'G07-1C'\}\nok\n",
    "event.condition": r"rover normal 1\n",
    "tap_metrics(": r"^0\.5 0\.75\n",
    "sam-monitor replay samples/multipath.csv --report": r"3 alarm episodes on 3 channels",
    "sam-monitor replay samples/gnss-sdr": r"1 alarm episode on 1 channel(?s:.*)G05-1C",
    "sam-monitor bounds": r"In use: h = ",
    "--nav samples/reflection.nav --report": r"1 alarm episode on 1 channel(?s:.*)G07-1C",
    "sam-monitor watch": r"G07-1C +ok",
    "sam-monitor filter": r"Removed \d+ of 1,440 observations",
    "--track track.csv": r"Position +protected \d+% of the time",
    "--trace": r"1,440 samples on 8 channels",
}


def printed_by(text):
    patterns = [pattern for mark, pattern in PRINTS.items() if mark in text]
    assert len(patterns) == 1, f"PRINTS needs one entry for {text}"
    return patterns[0]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for link in links(page):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(link)
    assert broken == []


def test_the_readme_leads_to_every_page():
    linked = {link.partition("#")[0] for link in links(README)}
    assert {name_of(page) for page in PAGES if page.parent.name == "docs"} <= linked


def test_the_map_names_every_folder_and_only_files_that_exist():
    package = ROOT / "monitor"
    named = set(re.findall(r"`([\w/]+(?:/|\.py))`", (ROOT / "docs/code.md").read_text("utf-8")))
    assert {f"{path.parent.name}/" for path in package.glob("*/__init__.py")} <= named
    assert [n for n in named if not ((package / n).exists() or (ROOT / n).exists())] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_and_their_flags_exist(page):
    for name, rest in re.findall(r"sam-monitor (\w+)( +[^`|#&\n]*)", page.read_text("utf-8")):
        if flags := set(re.findall(r"(?<= )--[\w-]+", rest)):
            assert name in COMMANDS
            command = command_line.get_command(click.Context(command_line), name)
            assert flags <= {flag for each in command.params for flag in each.opts}


@pytest.mark.parametrize("place", SETTINGS)
def test_settings_load(place, tmp_path):
    (tmp_path / "config.toml").write_text(SETTINGS[place])
    stated = tomllib.loads(SETTINGS[place]).get("daemon", {})
    assert load_config(tmp_path / "config.toml").daemon.model_fields_set == set(stated)


@pytest.mark.parametrize("place", SESSIONS)
def test_python_sessions_print_what_they_show(place):
    session = doctest.DocTestParser().get_doctest(SESSIONS[place], {}, place, place, 0)
    failed, attempted = doctest.DocTestRunner().run(session)
    assert attempted > failed == 0


@pytest.mark.parametrize("place", PROGRAMS)
def test_python_programs_work(place, bench, tmp_path):
    code = PROGRAMS[place]
    sends, subscribes = DEFAULT_LISTEN in code, DEFAULT_OUTPUT in code
    if sends or subscribes:
        daemon = bench.daemon()
        code = code.replace(DEFAULT_LISTEN, daemon.listen).replace(DEFAULT_OUTPUT, daemon.output)
        source = bench.source(daemon)
    if sends:
        subscriber = bench.subscriber(daemon)
        subscriber.until("heartbeat")
    if subscribes:
        source.send(healthy("G07-1C", receiver="rover"))

    program = bench.process(sys.executable, "-u", "-c", code, cwd=tmp_path)
    if sends:
        subscriber.until("alarm", channel="G07-1C")
    else:
        program.wait_for_log(printed_by(code))
    if "for event in" not in code:  # such a loop has no end
        assert program.popen.wait(PATIENCE) == 0, program.log


@pytest.mark.parametrize("place", SHELL)
def test_the_readme_s_commands_work(place, bench, tmp_path):
    (tmp_path / "samples").symlink_to(SAMPLES)
    listen, output = free_endpoint(), free_endpoint()
    endpoints = {"run": ["--listen", listen, "--output", output], "watch": ["--feed", output]}
    for line in SHELL[place].splitlines():
        program, *words = shlex.split(line.replace(DEFAULT_LISTEN, listen), comments=True)
        assert program == "sam-monitor"
        words[1:1] = endpoints.get(words[0], [])
        if words[-1] == "&":
            bench.process(*COMMAND, *words[:-1], cwd=tmp_path)
            continue
        pattern = printed_by(line)
        if words[0] == "watch":
            watch = bench.process(*COMMAND, *words)
            watch.wait_for_log(pattern)
            assert watch.stop(signal.SIGINT) == 0
        else:
            done = run_command(*words, cwd=tmp_path, stdin=subprocess.DEVNULL)
            assert re.search(pattern, done.stdout), done.stdout
        for flag, file in pairwise(words):
            if flag in ("--report", "--output", "--trace", "--track"):
                assert (tmp_path / file).stat().st_size
