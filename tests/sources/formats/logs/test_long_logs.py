"""Long logs stream as blocks, the same with pyarrow as without."""

import io
import random
import subprocess
import sys

import pytest

from monitor.samples import Block
from monitor.sources.formats import logs
from monitor.sources.formats.logs import arrow, reader
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import flat, read_items

LAYOUTS = {
    "plain": ("t,channel,sam", "{t},G{n:02},{x!r}"),
    "two receivers": ("cn0\tstation\tnote\tsv\ttow", "{x:.0f}\tr{odd}\tfine\tG{n:02}\t{t}"),
    "decimal commas": ("t;prn;sam", "{t};{n};{comma}"),
    "milliseconds": ("itow, channel, ratio", "{t}001, G{n:02}, {x:.6e}"),
    "quoted": ("channel,t,sam", '"G{n:02}","{t}","{x}"'),
    "dates": ("time,gnss,prn,sam", "2024-01-01 00:00:{t:02},GPS,{n},{x}"),
    "weeks": ("week,tow,prn,sam", "{week},{t},G{n:02},{x}"),
    "one space": ("t prn sam", "{t} G{n:02} {x}"),
    "aligned": ("t prn sam", "{t:6} {n:4} {x:20.9f}"),
}
ODD_CELLS = [
    "",
    "NaN",
    "inf",
    "1e999",
    "0",
    "-3",
    "+5",
    " 7 ",
    "N/A",
    "x",
    "0x10",
    "1_0",
    "1.5",
    "1,5",
]
ODD_CELLS += ["#", '"', '"3"', "nan(1)", "1e", ".5", "\ufeff4", "a\tb", "1.#QNAN", "\x1b"]


def long_log(layout, seed=None):
    """With a seed, about one row in forty is odd."""
    header, row = LAYOUTS[layout]
    chance, lines = random.Random(seed or 0), [header]
    separator = next(mark for mark in "\t;, " if mark in header)
    for t in range(60):
        for n in range(1, 21):
            x = chance.uniform(1, 50)
            comma = f"{x:.4f}".replace(".", ",")
            line = row.format(t=t, n=n, x=x, odd=n % 2, comma=comma, week=2300 + t // 30)
            if seed and chance.random() < 0.025:
                cells = line.split(separator)
                cells[chance.randrange(len(cells))] = chance.choice(ODD_CELLS)
                line = chance.choice([separator.join(cells)] * 6 + ["", f"#{line}", line[:5]])
            lines.append(line)
    return "\n".join(lines) + "\n"


@pytest.fixture
def taken(monkeypatch):
    """Makes short logs take the fast path, and lists whether it took each chunk."""
    pytest.importorskip("pyarrow")
    outcomes, read_block = [], arrow.read_block

    def watched(*arguments):
        result = read_block(*arguments)
        outcomes.append(result is not None)
        return result

    monkeypatch.setattr(arrow, "read_block", watched)
    monkeypatch.setattr(arrow, "LEAST_BYTES", 1)
    monkeypatch.setattr(reader, "CHUNK_BYTES", 600)
    return outcomes


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_fast_path_gives_the_same_samples_and_skips(layout, seed, taken, monkeypatch):
    text, fast_tally, plain_tally = long_log(layout, seed), Tally(), Tally()
    fast = read_items(text, tally=fast_tally)
    assert sum(taken) > len(taken) * (0.2 if seed else 0.9)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    taken.clear()
    plain = read_items(text, tally=plain_tally)
    assert not any(taken)
    assert flat(fast) == flat(plain)
    assert fast_tally == plain_tally
    assert len(flat(plain)) > 1100
    for block in fast + plain:
        assert isinstance(block, Block)
        assert len(set(block.names)) == len(block.names) == len(set(block.index.tolist()))


def test_reading_keeps_pace_with_the_consumer(monkeypatch):
    monkeypatch.setattr(reader, "CHUNK_BYTES", 1000)
    stream, positions = io.BytesIO(long_log("plain").encode()), [0]
    for _ in logs.read(stream, CommonOptions(), logs.LogOptions(), Tally()):
        assert stream.tell() - positions[-1] <= 2000
        positions.append(stream.tell())
    assert len(positions) > 20


def test_fast_path_does_not_import_pandas(tmp_path):
    pytest.importorskip("pyarrow")
    path = tmp_path / "long.csv"
    path.write_text("t,channel,sam\n0,G01,\n" + "".join(f"{t},G07,0.1\n" for t in range(50_000)))
    script = f"""
import sys
from monitor.sources.formats.options import SourceOptions
from monitor.sources.tally import Tally
from tests.support import read_recordings
rows = sum(len(block.t) for block in read_recordings([{str(path)!r}], SourceOptions(), Tally()))
print(rows, "pyarrow" in sys.modules, "pandas" in sys.modules)
"""
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True) == "50000 True False\n"
    )
