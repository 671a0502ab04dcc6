"""Logs with several metrics, and with angles."""

import pytest

from monitor.errors import InputError
from monitor.samples import Block, Fix, Sample
from monitor.sources.formats.logs import arrow
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import read, read_items, skipped_lines

HEADER = "t,channel,sam,ratio,C/N0,divergence [m],Elevation (deg),az\n"
ROW = "0,G07,0.1,0.5,44,-0.2,30,250\n"
ANGLES = {"elevation": 30, "azimuth": 250}


def test_every_metric_is_read_unless_one_is_stated():
    assert read(HEADER + ROW) == [
        Sample(0, "G07", sam=0.1, ratio=0.5, cn0=44, divergence=-0.2, **ANGLES)
    ]
    assert read(HEADER + ROW, metric="cn0") == [Sample(0, "G07", cn0=44, **ANGLES)]


def test_an_empty_stated_metric_points_to_the_others():
    with pytest.raises(InputError, match="try --metric cn0"):
        read("t,prn,sam,cn0\n0,G07,,44\n", metric="sam")


def test_json_carries_them_too():
    text = '{"t": 0, "channel": "G07", "sam": 0.1, "cn0": 44, "sigma": 1, "elevation": 30}\n'
    assert read(text) == [Sample(0, "G07", sam=0.1, cn0=44, sigma=1, elevation=30)]


def test_a_bad_cell_costs_its_value_alone():
    tally = Tally()
    text = HEADER + '0,G07,0.1,"1,234",low,,95,250\n1,G07,?,,44,,30,250\n2,G07,,,0,1,30,250\n'
    assert read(text, tally=tally) == [
        Sample(0, "G07", sam=0.1, azimuth=250),
        Sample(1, "G07", cn0=44, **ANGLES),
    ]
    assert skipped_lines(tally) == {
        "a cell with an unreadable ratio": [2],
        "a cell with an unreadable cn0": [2],
        "a cell with an elevation out of range": [2],
        "a cell with an unreadable sam": [3],
        "no value": [4],
    }


@pytest.mark.parametrize("names", ["elev,elv", "elevation (m),x", "elevation [rad],x", "EL,x"])
def test_a_column_that_may_be_something_else_is_no_elevation(names):
    assert read(f"t,channel,sam,{names}\n0,G07,0.1,1,1\n") == [Sample(0, "G07", sam=0.1)]


def test_columns_for_each_satellite_join_by_channel():
    assert read("t,sam_G07,cn0_G07,cn0_G09\n0,0.1,44,40\n1,,45,\n") == [
        Sample(0, "G07", sam=0.1, cn0=44),
        Sample(0, "G09", cn0=40),
        Sample(1, "G07", cn0=45),
    ]


@pytest.mark.parametrize("odd", ["", "0,G09,0.1,,inf,,95,\n", "0,G09,0.1,,low,,,\n"])
def test_long_logs_read_alike_with_and_without_pyarrow(monkeypatch, odd):
    text = HEADER + (ROW + "1,G07,,,44,,,\n2,G07,,,0,1,,\n3,G07,0.1,,0,,,\n") * 400 + odd
    slow, fast = Tally(), Tally()
    expected = read(text, tally=slow)
    monkeypatch.setattr(arrow, "LEAST_BYTES", 0)
    assert read(text, tally=fast) == expected
    assert fast == slow
    assert all(isinstance(item, Block) for item in read_items(text))


@pytest.mark.parametrize(
    "names",
    ["residual,residual_sigma", "Residual [m],Residual Sigma (m)", "residual_m,residual_sigma_m"],
)
def test_a_residual_is_read_with_its_sigma(names):
    text = f"t,channel,cn0,{names}\n0,G07,44,-3.5,9\n"
    assert read(text) == [Sample(0, "G07", cn0=44, residual=-3.5, residual_sigma=9)]
    assert read(text, metric="cn0") == [Sample(0, "G07", cn0=44)]


@pytest.mark.parametrize("least_bytes", [0, 1 << 18])
@pytest.mark.parametrize("sigma", ["", "NaN", "-9", "wide", "inf"])
def test_a_residual_that_has_lost_its_sigma_is_not_taken_for_a_sure_one(
    monkeypatch, least_bytes, sigma
):
    monkeypatch.setattr(arrow, "LEAST_BYTES", least_bytes)
    tally, good = Tally(), "0,G07,44,1,9\n" * 1500
    text = f"t,channel,cn0,residual,residual_sigma\n{good}1,G07,44,1,{sigma}\n{good}"
    assert read(text, tally=tally)[1500] == Sample(1, "G07", cn0=44)
    assert skipped_lines(tally)["a residual with no residual_sigma"] == [1502]


@pytest.mark.parametrize("names", ["residual_sigma [cm],x", "residual_sigma,residual_sigma"])
def test_nor_is_one_whose_column_of_sigmas_cannot_be_read(names, caplog):
    assert read(f"t,channel,cn0,residual,{names}\n0,G07,44,1,9,9\n") == [Sample(0, "G07", cn0=44)]
    assert "the residual is not read" in caplog.text


@pytest.mark.parametrize(
    ("position", "wanted"),
    [
        ('{"latitude": 1.5, "height": null, "satellites": 9, "x": []}', Fix(1.5, satellites=9)),
        ("{}", Fix()),
        *((text, None) for text in ('"roof"', '{"latitude": 91}', '{"protection_level": true}')),
        ('{"protection_level": NaN}', None),
    ],
)
def test_json_carries_a_position_and_a_bad_one_costs_itself_alone(position, wanted):
    tally, text = Tally(), f'{{"t": 0, "channel": "G07", "cn0": 44, "position": {position}}}\n'
    assert read(text, tally=tally) == [Sample(0, "G07", cn0=44, position=wanted)]
    assert skipped_lines(tally) == ({} if wanted else {"an unreadable position": [1]})
