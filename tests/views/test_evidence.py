"""Every view says what a state rests on, where the statistic beside it says otherwise."""

import csv
import json
import re

import pytest

from monitor import Client
from monitor.views.feeds import bounds_in_force
from tests.harness import wait_for
from tests.support import run_command
from tests.views.support import faded_and_reflected, texts
from tests.views.test_dashboard import start, states
from tests.views.test_watch import shown_on


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    """The folder of the files, and the summary."""
    folder = tmp_path_factory.mktemp("evidence")
    log = folder / "log.jsonl"
    log.write_text("".join(json.dumps(sample) + "\n" for sample in faded_and_reflected()))
    flags = "--report", "out.html", "--episodes", "episodes.csv"
    return folder, " ".join(run_command("replay", log, *flags, cwd=folder).stdout.split())


def test_the_summary_and_the_episodes_name_the_residual(replayed):
    folder, summary = replayed
    assert re.search(r"alarm on residual \(.*\): the range disagreed", summary)
    assert "G01-1C residual 12:00:5" in summary
    with (folder / "episodes.csv").open() as file:
        (episode,) = csv.DictReader(file)
    assert list(episode.items())[-2:] == [("cause", ""), ("evidence", "residual")]


def test_the_report(browser, replayed):
    browser.get((replayed[0] / "out.html").as_uri())
    cells = [cell.strip() for cell in texts(browser, ".episodes td")]
    assert (cells[1], cells[7]) == ("residual", "+60.0 m")
    assert cells[8].startswith("cn0: -")
    assert texts(browser, "#channel-1 summary p")[0].startswith("1 episode on residual")
    assert "residual (m)in 1 alarm" in texts(browser, "#channel-1 .keys")
    assert "residual (m)" in texts(browser, "#channel-2 .keys")
    assert "the residual outranks cn0" in "".join(texts(browser, "#channel-0 .keys"))
    assert "outranks" not in "".join(texts(browser, "#channel-2 .keys"))
    script = "return readout(data.channels[arguments[0]], 59.5)"
    faded, reflected = (browser.execute_script(script, place) for place in (0, 1))
    assert {"ok", "ok above h: the residual outranks cn0"} <= set(faded)
    assert {"alarm (residual)", "residual 60"} <= set(reflected)


def test_views_that_join_after_the_alarm_rose(bench, browser):
    daemon = bench.daemon(model=())
    bench.source(daemon).send(faded_and_reflected())
    with Client(daemon.output) as client:
        wait_for(lambda: client.verdict("G00-1C").cn0 == 20 and client.bounds("G00-1C"))
        table = "\n".join(shown_on(client, 150, 30))
        promised = client.bounds("G00-1C").residual.min_shift
        in_force = bounds_in_force(client, client.verdict("G00-1C"))
    assert "G01-1C alarm (residual)" in table
    assert "G00-1C ok (by residual)" in table
    assert "G02-1C ok 45°" in table
    assert in_force.min_shift == pytest.approx(promised, rel=0.011)

    watch = bench.command("watch", daemon.output)
    watch.wait_for_log(r"G01-1C +alarm .* evidence=residual  residual=\+60.0 m  \(S is of cn0\)")
    watch.wait_for_log(r"G00-1C +ok .* residual=\+0.5 m, which outranks cn0")

    browser.get(start(bench, daemon.output).url)
    expected = {"G00-1C": "ok (by residual)", "G01-1C": "alarm (residual)", "G02-1C": "ok"}
    wait_for(lambda: states(browser).items() >= expected.items())
    wait_for(lambda: texts(browser, "#alarms td:nth-child(3)") == ["residual"])
    wait_for(browser.find_element("id", "outranked").is_displayed)
    assert texts(browser, "#channels td.residual")[0] == "60.0 m"
