"""A log that could be read in two ways is refused, and the flag that it names settles it."""

import pytest

from monitor.errors import InputError, SettingError
from tests.sources.formats.logs.support import read, triples


def series(header, row, count=8):
    return f"{header}\n" + "".join(row.format(n=n) + "\n" for n in range(count))


CASES = {
    "thousands or decimals": (
        "t;prn;sam\n1;G07;1,234\n",
        "line 2: '1,234' .* --decimal comma",
        {"decimal": "comma"},
        (1, "G07", 1.234),
    ),
    "thousands with a point": (
        "t;prn;sam\n1.234;G07;0,5\n",
        "'1.234' .* --decimal comma",
        {"decimal": "comma"},
        (1234, "G07", 0.5),
    ),
    "thousands with a comma": (
        't,prn,sam\n"1,234",G07,0.5\n',
        "--decimal point",
        {"decimal": "point"},
        (1234, "G07", 0.5),
    ),
    "one column or two": (
        "1,5\n2,5\n",
        "--decimal comma",
        {"decimal": "comma", "rate": 1},
        (0, "log", 1.5),
    ),
    "day or month": (
        "time,prn,sam\n01/02/1970 00:00:00,G07,0.1\n",
        "01/02/1970.* --time-format dmy",
        {"time_format": "mdy"},
        (86_400, "G07", 0.1),
    ),
    "code page": (
        "t,channel,sam\n0,Süd,0.1\n".encode("cp1252"),
        "line 2: .* --encoding",
        {"encoding": "cp1252"},
        (0, "Süd", 0.1),
    ),
    "two time columns": (
        "tow,utc,prn,sam\n5,6,G07,0.1\n",
        "'tow' and 'utc' .* --column 't=tow'",
        {"columns": (("t", "UTC"),)},
        (6, "G07", 0.1),
    ),
    "two columns of one name": (
        "t,prn,sam,SAM\n5,G07,0.1,0.2\n",
        "--column 'sam=3'",
        {"columns": (("sam", "4"),)},
        (5, "G07", 0.2),
    ),
    "unix milliseconds": (
        series("t,prn,sam", "170000000{n}000,G07,0.1"),
        "--time-format",
        {"time_format": "ms"},
        (1.7e9, "G07", 0.1),
    ),
    "milliseconds in json": (
        series("", '{{"t": 170000000{n}000, "channel": "G07", "sam": 0.1}}'),
        "--time-format",
        {"time_format": "ms"},
        (1.7e9, "G07", 0.1),
    ),
    "milliseconds of week": (
        series("tow,prn,sam", "30{n}000,G07,0.1"),
        "--time-format",
        {"time_format": "ms"},
        (300, "G07", 0.1),
    ),
    "spreadsheet days": (
        series("time,prn,sam", "45000.0000{n},G07,0.1"),
        "--time-format",
        {"time_format": "days"},
        (45_000 * 86_400, "G07", 0.1),
    ),
    "no time": ("0.1\n0.2\n", "--rate", {"rate": 1}, (0, "log", 0.1)),
    "unknown names": (
        "Messung\nZeit;Satellit;Wert\n3;G07;0,1\n",
        "'Zeit', 'Satellit', 'Wert'.* --column",
        {"columns": (("t", "Zeit"), ("channel", "Satellit"), ("sam", "wert"))},
        (3, "G07", 0.1),
    ),
    "no header": (
        "3,G07,0.1\n",
        "no header, and 3 columns.* --column",
        {"columns": (("t", "1"), ("channel", "2"), ("sam", "3"))},
        (3, "G07", 0.1),
    ),
    "unnamed metric": ("t,G07\n0,44\n", "--metric cn0", {"metric": "sam"}, (0, "G07", 44)),
    "signals that would merge": (
        series("t,prn,freq,sam", "{n},G07,1575,0.1\n{n},G07,1176,0.2"),
        "--column 'signal=freq'",
        {"columns": (("signal", "freq"),)},
        (0, "G07-1575", 0.1),
    ),
    "satellites that would merge": (
        series("t,Satellit,sam", "{n},G07,0.1\n{n},G09,0.2"),
        "--column 'channel=Satellit'",
        {"columns": (("channel", "Satellit"),)},
        (0, "G07", 0.1),
    ),
    "taps without offsets": (
        "t,prn,tap1,tap2,tap3,tap4,tap5\n0,G07,2,3,4,3,2.5\n",
        "--offsets",
        {"offsets": (-0.5, -0.25, 0, 0.25, 0.5)},
        (0, "G07", 0.5),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_refused_until_the_named_flag_settles_it(case):
    content, message, options, first = CASES[case]
    with pytest.raises(InputError, match=f"^log.csv: .*{message}"):
        read(content)
    assert triples(read(content, **options))[0] == first


def test_other_cells_can_settle_the_decimal_mark():
    samples = read("t;prn;sam\n1.000,5;G07;1,234\n")
    assert triples(samples) == [(1000.5, "G07", 1.234)]


def test_cn0_is_never_in_the_thousands():
    assert triples(read("t;prn;cn0\n1;G07;41,682\n"), "cn0") == [(1, "G07", 41.682)]


def test_one_absurd_time_casts_no_doubt_on_the_unit():
    assert len(read(series("time,prn,sam\n1e18,G07,0.1", "{n},G07,0.1"))) == 9


def test_true_duplicates_are_left_for_the_engine_to_count():
    assert len(read(series("t,prn,mode,sam", "{n},G07,a,0.1\n{n},G07,a,0.1"))) == 16


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,channel,sam\n", "no usable sample"),
        ("Dear reader,\nthis is no log.\n", "no usable sample"),
        ("t,prn,sam\n0,G07,\n", r"no usable sample: no value \(line 2\)"),
        ("t,prn,sam\n0,G07,0,1\n", "more cells than columns"),
        ("t,prn,sam,mu0,var0\n0,G07,0.1,0,1\n", "mu1 is missing"),
        ("t,prn,sam\n0,G07,0.1\nt,prn,cn0\n1,G07,44\n", "line 3 is the header of another table"),
        ('{"class": "alarm", "t": 1, "channel": "G07"}\n', "no usable sample: no metric"),
        ('{\n  "t": 1,\n  "channel": "G07",\n  "sam": 0.1\n}\n', "several lines"),
        (b"PK\x03\x04\x14\x00", "only `replay` reads"),
        (bytes(range(256)) * 4, "binary data"),
    ],
)
def test_what_cannot_be_read_is_an_error_that_says_why(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_endless_line_is_refused_rather_than_held():
    with pytest.raises(InputError, match="line 1 is over 16 MiB"):
        read("0.1 " * 5_000_000)


@pytest.mark.parametrize("options", [{"rate": 0}, {"encoding": "nonsense"}, {"encoding": "hex"}])
def test_impossible_options_are_refused(options):
    with pytest.raises(SettingError, match=f"--{next(iter(options))}"):
        read("0.1\n", **options)
