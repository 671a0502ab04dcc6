"""However a log was saved, it gives the samples of the clean file."""

import pytest

from monitor.samples import Sample
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import read, triples

ROWS = [
    (float(t), channel, round(0.1 + 0.013 * t - 0.2 * place, 4))
    for t in range(8)
    for place, channel in enumerate(["G07", "E11"])
]
EXPECTED = [Sample(t, channel, sam=value) for t, channel, value in ROWS]


def table(header="t,channel,sam", row="{t},{c},{x}"):
    return f"{header}\n" + "".join(row.format(t=t, c=c, x=x) + "\n" for t, c, x in ROWS)


def wide(header, separator=","):
    pairs = zip(ROWS[::2], ROWS[1::2], strict=True)
    return f"{header}\n" + "".join(
        separator.join(map(str, (a[0], a[2], b[2]))) + "\n" for a, b in pairs
    )


CLEAN = table()
SPELLINGS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", " "),
    "aligned": table("  time [s]   prn    SAM", "{t:10.3f} {c:>5} {x:12.7e}"),
    "tabs and spaces mixed": table("t channel sam", "{t}\t{c}  {x}"),
    "space after comma": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas, spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas, quoted": table(row='"{t}";{c};"{x}"').replace(".", ",").replace(";", ","),
    "quoted": table('"t","channel","sam"', '"{t}","{c}","{x}"'),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page outside names": table("Messgröße\nt,channel,sam,Höhe °", "{t},{c},{x},5°").encode(
        "cp1252"
    ),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "title": "SAM against time, PRN 7 and 11\n\n" + CLEAN,
    "title over spaces": "SAM time series\nof each PRN in time\n" + CLEAN.replace(",", " "),
    "export details": "Receiver,roof\nRate,1\nTime,12\nMetric,SAM\nWeek,2450\n,,\n" + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": "# t,channel,sam\n" + table(row="{t},{c},{x}\n#{t},{c},9\n% note"),
    "header in a comment": "% made by hand\n% " + CLEAN.replace(",", " "),
    "units row": table("t,channel,sam\n[s],-,1/chip"),
    "header repeated": table(row="{t},{c},{x}\n\ufefft,channel,sam"),
    "letter case": table("TOW,Sv,Sam"),
    "usual names": table("GPS Time (s),Sat_ID,SAM value"),
    "column order": table("sam,speed,prn,time", "{x},40,{c},{t}"),
    "index column": table(",t,channel,sam", "3,{t},{c},{x}"),
    "separator at the end": CLEAN.replace("\n", ",\n"),
    "last cells left off": table("t,channel,sam,note"),
    "note of two lines": table("t,note,channel,sam", '{t},"one, and\ntwo",{c},{x}'),
    "t beside another time": table("utc,t,channel,sam", "99,{t},{c},{x}"),
    "milliseconds in the name": table("time_ms,channel,sam", "{t:.0f}000,{c},{x}"),
    "milliseconds in a units row": table("time,channel,sam\nms,,", "{t:.0f}000,{c},{x}"),
    "times of day": table(row="00:00:0{t:.0f},{c},{x}"),
    "dates": table(row="1970-01-01T00:00:0{t:.0f}Z,{c},{x}"),
    "dates among spaces": table("time prn sam", "1970-01-01 00:00:0{t:.0f} {c} {x}"),
    "date and time apart": table("date time prn sam", "1970-01-01 00:00:0{t:.0f} {c} {x}"),
    "hardware channel": table("t,channel,prn,sam", "{t},3,{c},{x}"),
    "wide": wide("t,G07,E11"),
    "wide, lower case": wide("time g07 e11", " "),
    "wide, with the metric": wide("t;SAM_G07;E11 sam", ";"),
    "trace": table("t,receiver,channel,value,statistic,state", "{t},default,{c},{x},,ok"),
    "json": table("", '{{"t": {t}, "channel": "{c}", "sam": {x}}}'),
    "json arrays": table("", '[{{"t": {t}, "channel": "{c}", "sam": {x}, "cn0": null}}]'),
    "json in one array": "[" + table("", '{{"time": "{t}", "prn": "{c}", "sam": {x}}},') + "]",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_gives_the_clean_samples_and_skips_nothing(spelling):
    tally = Tally()
    assert read(SPELLINGS[spelling], tally=tally) == EXPECTED
    assert not tally.skipped


def test_rows_grouped_by_satellite_keep_their_order():
    grouped = sorted(ROWS, key=lambda row: row[1])
    text = "t,channel,sam\n" + "".join(f"{t},{c},{x}\n" for t, c, x in grouped)
    assert triples(read(text)) == grouped


@pytest.mark.parametrize(
    "text",
    [
        "0.1\n-0.25\nNaN\n0.3\n",
        "0.1\n-0.25\n#N/A\n# a comment\n0.3\n",
        "sam\n0.1\n-0.25\n\nn/a\n0.3\n",
        "Run 4 of 5\n0,1\n-0,25\nNaN\n0,3\n",
        'SAM\r\n0,1\r\n-0,25\r\n""\r\n0,3\r\n',
        "   1.0000000e-01\n  -2.5000000e-01\n   NaN\n   3.0000000e-01\n",
    ],
)
def test_bare_column_is_timed_by_the_rate_and_named_after_its_file(text):
    samples = read(text, rate=2, name="run/G07.txt.gz")
    assert triples(samples) == [(0, "G07", 0.1), (0.5, "G07", -0.25), (1.5, "G07", 0.3)]


def test_rate_counts_each_channel_by_itself():
    samples = read("prn,sam\n7,0.1\n9,0.2\n7,0.3\n", rate=1)
    assert triples(samples) == [(0, "7", 0.1), (0, "9", 0.2), (1, "7", 0.3)]


def test_matlab_matrix_is_read_by_column_numbers():
    text = "   0.0000000e+00   7.0000000e+00   1.0000000e-01\n   1.0e+00   7.0e+00   2.0e-01\n"
    samples = read(text, columns=(("t", "1"), ("satellite", "2"), ("sam", "3")))
    assert triples(samples) == [(0, "7", 0.1), (1, "7", 0.2)]


def test_wide_table_by_prn_has_no_sample_where_a_cell_is_empty():
    tally = Tally()
    samples = read("tow,7,9\n0,0.1,\n1,NaN,0.2\n", tally=tally)
    assert triples(samples) == [(0, "7", 0.1), (1, "9", 0.2)]
    assert not tally.skipped


def test_wide_table_names_the_columns_that_it_passes_over(caplog):
    assert triples(read("t,G07,Galileo 5\n0,0.1,0.2\n")) == [(0, "G07", 0.1)]
    assert "'Galileo 5'" in caplog.text


@pytest.mark.parametrize(
    "cell",
    [
        "2024-02-13T14:05:06.5Z",
        "2024-02-13 14:05:06,5",
        "2024-02-13T15:05:06.500000000+01:00",
        "20240213T140506.5Z",
        "2024/02/13 14:05:06.5 UTC",
        "13.02.2024 14:05:06,5",
        "13/02/2024 14:05:06.5",
        "2/13/2024 2:05:06.5 PM",
        "13-Feb-2024 14:05:06.5",
    ],
)
def test_dates_become_unix_seconds(cell):
    assert read(f"time;prn;sam\n{cell};G07;0.1\n")[0].t == 1_707_833_106.5


def test_week_column_carries_time_over_the_rollover():
    samples = read("week,tow,prn,sam\n2300,604799,G07,0.1\n2301,0,G07,0.1\n")
    assert [sample.t for sample in samples] == [604_799, 604_800]


@pytest.mark.parametrize(
    ("header", "cells", "channel"),
    [
        ("constellation,prn", "Galileo,7", "E07"),
        ("system,sv,signal", "GPS,7.0,1C", "G07-1C"),
        ("gnssId,svId,sigId", "2,7,0", "2-7-0"),
        ("channel,band", "G07,L5", "G07-L5"),
        ("channel,sys,prn,signal", "G07-1C,G,7,1C", "G07-1C"),
        ("channel,prn", "L1,7", "7-L1"),
    ],
)
def test_parts_of_a_name_are_joined(header, cells, channel):
    assert read(f"t,{header},sam\n0,{cells},0.1\n")[0].channel == channel


def test_accents_name_one_receiver_however_they_are_stored():
    samples = read("t,station,prn,sam\n0,Z\u00fcrich,G07,0.1\n1,Zu\u0308rich,G07,0.1\n")
    assert {sample.receiver for sample in samples} == {"Zürich"}
