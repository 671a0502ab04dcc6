"""Metrics, taps, models and the other things that a row can carry."""

import json

import pytest
from pydantic import TypeAdapter

from monitor.errors import InputError
from monitor.samples import Parameters, Sample
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import read, skipped_lines, triples

MODEL = {"mu0": 0.1, "var0": 4e-4, "mu1": 0.2, "var1": 1.6e-3}
MIXED = "t,channel,cn0,sam,sigma\n0,G07,44,0.1,0.02\n1,G07,45,,0.02\n"


def json_lines(*messages):
    return "".join(json.dumps(message) + "\n" for message in messages)


def test_sigma_stays_with_the_best_metric():
    tally = Tally()
    assert read(MIXED, tally=tally) == [
        Sample(0, "G07", sam=0.1, cn0=44, sigma=0.02),
        Sample(1, "G07", cn0=45),
    ]
    assert not tally.skipped


@pytest.mark.parametrize(
    "text",
    [
        "t,channel,cn0,sam,sigma,mu0,var0,mu1,var1\n0,G07,44,,0.02,0.1,4e-4,0.2,1.6e-3\n",
        "t,channel,cn0,e,p,l,sigma\n0,G07,44,1,2,1,0.02\n",
        json_lines({"t": 0, "channel": "G07", "cn0": 44, "sam": 0.1, "sigma": 1, "model": MODEL}),
    ],
)
def test_sigma_and_model_do_not_pass_to_another_metric(text):
    assert read(text, metric="cn0") == [Sample(0, "G07", cn0=44)]


@pytest.mark.parametrize(
    "text", [MIXED, json_lines({"t": 0, "channel": "G07", "cn0": 44, "sam": 0.1})]
)
def test_absent_metric_is_an_error_that_lists_the_others(text):
    with pytest.raises(InputError, match=r"--metric ratio .* only sam and cn0"):
        read(text, metric="ratio")


@pytest.mark.parametrize("header", ["C/N0 (dB-Hz)", "cn0_dbhz", "SNR", "CNo"])
def test_cn0_that_is_empty_or_zero_is_not_tracked(header):
    samples = read(f"t,sv,{header}\n0,G07,44\n1,G07,0\n2,G07,\n")
    assert triples(samples, "cn0") == [(0, "G07", 44)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("t,prn,tap_-0.5,tap_-0.25,tap_0,tap_+0.25,tap_0.5\n0,G07,2,3,4,3,2.5\n", {}),
        ("t;prn;Tap(0,5);tap p0,25;tap0;tap_m0,25;tap-0,5\n0;G07;2,5;3;4;3;2\n", {}),
        ("t,prn,VL,L,P,E,VE\n0,G07,2.5,3,4,3,2\n", {"offsets": (-0.5, -0.25, 0, 0.25, 0.5)}),
        ('t,prn,taps,offsets\n0,G07,"[2, 3, 4, 3, 2.5]",-0.5 -0.25 0 0.25 0.5\n', {}),
        ('{"t":0,"channel":"G07","taps":[2,3,4,3,2.5],"offsets":[-0.5,-0.25,0,0.25,0.5]}\n', {}),
    ],
)
def test_taps_give_sam_or_the_ratio(text, options):
    # The flanks' slopes are 4 and -2, and the prompt is 4.
    assert read(text, **options) == [Sample(0, "G07", sam=0.5)]
    assert read(text, metric="ratio", **options) == [Sample(0, "G07", ratio=0.75)]


def test_three_taps_give_the_ratio_and_never_sam():
    text = "t,prn,early,prompt,late\n0,G07,1,4,2\n1,G07,1,0,2\n"
    tally = Tally()
    assert read(text, tally=tally) == [Sample(0, "G07", ratio=0.375)]
    assert skipped_lines(tally) == {"taps that give no metric": [3]}
    with pytest.raises(InputError, match="only ratio"):
        read(text, metric="sam")


def test_json_is_read_as_the_wire_reads_it():
    messages = [
        {"t": 0.5, "receiver": "rover", "channel": "G07-1C", "sam": 0.1, "model": MODEL},
        {"t": 0.5, "channel": "E11", "ratio": 0.5, "sigma": 0.01, "unknown": {"a": [1]}},
        {"t": 1.5, "channel": "R01", "cn0": 40.0, "locked": False, "reset": True, "buffering": 2.0},
        {"t": 1.5, "channel": "7", "sam": 1e-300, "cn0": None},
    ]
    on_the_wire = TypeAdapter(list[Sample]).validate_json(json.dumps(messages))
    assert read(json_lines(messages[0], messages[1:])) == on_the_wire


def test_a_held_model_waits_for_the_channels_best_metric():
    contents = [{"sam": 0.1}, {"model": MODEL}, {"cn0": 44}, {"sam": 0.1}]
    text = json_lines(*({"t": t, "channel": "G07", **more} for t, more in enumerate(contents)))
    assert [sample.model for sample in read(text)] == [None, None, Parameters(**MODEL)]


@pytest.mark.parametrize(
    "text",
    [
        "t,channel,sam,mu0,var0,mu1,var1,reset\n0,G07,,0.1,4e-4,0.2,1.6e-3,1\n"
        "1,G09,0.1,,,,,\n1,G07,0.1,,,,,0\n2,G07,0.1,,,,,\n",
        json_lines(
            {"t": 0, "channel": "G07", "sam": None, "model": MODEL, "reset": True},
            *({"t": t, "channel": c, "sam": 0.1} for t, c in [(1, "G09"), (1, "G07"), (2, "G07")]),
        ),
    ],
)
def test_model_and_reset_outlive_a_row_that_has_no_value(text):
    found = [(sample.model, sample.reset) for sample in read(text)]
    assert found == [(None, False), (Parameters(**MODEL), True), (None, False)]


def test_wide_table_honours_loss_of_lock():
    samples = read("t,locked,G07,G09\n0,true,0.1,0.1\n1,0,0.1,0.1\n")
    assert [sample.locked for sample in samples] == [True, True, False, False]
