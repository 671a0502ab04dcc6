"""A log that is still being written."""

import pytest

from monitor.errors import InputError
from monitor.sources.formats import logs
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.sources.formats.logs.support import triples
from tests.sources.formats.logs.test_spellings import EXPECTED, SPELLINGS


def follow(pieces):
    return logs.follow(pieces, CommonOptions(), logs.LogOptions(), Tally())


def test_each_row_comes_as_soon_as_its_line_ends():
    pieces = [b"Rate,1\n", b"t,channel,sam\n", b"", b"0,G07,0.1", b"", b"25\r", b"\n1,G07,0.2\n"]
    batches = [triples(batch) for batch in follow(pieces)]
    assert batches == [[], [], [], [], [], [(0, "G07", 0.125)], [(1, "G07", 0.2)], []]


@pytest.mark.parametrize("size", [1, 7])
@pytest.mark.parametrize("spelling", [name for name in SPELLINGS if name != "note of two lines"])
def test_any_spelling_in_any_pieces_gives_the_clean_samples(spelling, size):
    content = SPELLINGS[spelling]
    data = content.encode() if isinstance(content, str) else content
    pieces = [data[start : start + size] for start in range(0, len(data), size)]
    assert [sample for batch in follow(pieces) for sample in batch] == EXPECTED


def test_model_is_repeated_for_a_daemon_that_starts_late():
    text = b"t,channel,sam,mu0,var0,mu1,var1\n0,G07,0.1,0,1,2,3\n1,G07,0.1,,,,\n1,G09,0.1,,,,\n"
    first, second, other = next(follow([text]))
    assert (second.model, other.model) == (first.model, None)
    assert first.model.var1 == 3


def test_unreadable_log_is_refused_without_waiting_for_its_end():
    with pytest.raises(InputError, match="--column"):
        next(follow([b"1,2,3\n" * 30]))
