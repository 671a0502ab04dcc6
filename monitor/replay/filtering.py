"""The `filter` command: recognise the input, pass it through its format's filter, and write it."""

import logging
import math
import os
import signal
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from monitor import system
from monitor.config.config import Config
from monitor.errors import InputError, SettingError
from monitor.filters.rinex import filter_rinex
from monitor.filters.selection import Keep, SignalSelector
from monitor.filters.ubx import UbxFilter
from monitor.replay.output_files import STDOUT, is_stream, open_output, refuse_overwriting
from monitor.sources.files.ephemerides import with_broadcast
from monitor.sources.files.stations import rinex_files_in
from monitor.sources.formats.decoder import CHUNK, decode
from monitor.sources.formats.recognition import HEAD_BYTES, Format, Survey
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from monitor.sources.unpacking import (
    STDIN,
    display_name,
    open_binary,
    read_some,
    unread,
    zip_members,
)
from monitor.views.terminal.progress import with_progress
from monitor.views.terminal.removals import removals, starvation
from monitor.views.text import unused_input

WARN_EVERY = 60.0

logger = logging.getLogger(__name__)


def filter_recording(
    path: Path, output: Path, keep: Keep, config: Config, common: CommonOptions
) -> None:
    """Write the filtered input, and print what was removed."""
    tally = Tally()
    common = with_broadcast(common, tally)
    source = _status(path, sys.stdin)
    live = not (source and stat.S_ISREG(source.st_mode))
    selector = SignalSelector(config, keep, _StarvationWarner() if live else lambda _: None)
    for number in system.STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)  # so that no draft is left behind
    # An interruption is how a live stream ends. A file would be incomplete.
    ends = [KeyboardInterrupt] if live and is_stream(output) else []
    with suppress(*ends), open_output(output) as sink:
        parts = _filtered(path, selector, common, tally, live)
        for part in with_progress(parts, tally, source.st_size) if source and not live else parts:
            sink.write(part)
            if live:
                sink.flush()
    is_data = _is_same(_status(output, sys.stdout), _status(Path(STDOUT), sys.stdout))
    report = sys.stderr if is_data or str(output) == STDOUT else sys.stdout
    print(*removals(selector.account, selector.keep), sep="\n", file=report)
    for line in chain(unused_input(selector.engine.rejected, tally), starvation(selector.account)):
        logger.warning("%s", line)


def _filtered(
    path: Path, selector: SignalSelector, common: CommonOptions, tally: Tally, live: bool
) -> Iterator[bytes]:
    member = _only_member(path, tally)
    name = display_name(path, member)
    with open_binary(path, tally, member) as opened:
        kind, stream = _recognised(opened, name)
        if kind is Format.RINEX:
            yield from filter_rinex(stream, name, selector, common, tally, live=live)
        else:
            pieces = iter(partial(read_some, stream, CHUNK), b"")
            yield from map(b"".join, decode(UbxFilter(name, selector, common, tally), pieces, name))
    if not selector.engine.accepted:
        cause = selector.engine.last_refusal or "no undamaged epoch holds a C/N0"
        raise InputError(f"{name}: no signal could be judged: {cause}")


def _only_member(path: Path, tally: Tally) -> str | None:
    members: list[str | None] = [*zip_members(path)]
    if len(members) > 1:
        members = [file.member for file in rinex_files_in(path, tally)]
        if len(members) != 1:
            raise InputError(f"{path} holds several files: unpack it, and filter each")
    return members[0] if members else None


def _recognised(stream: BinaryIO, name: str) -> tuple[Format, BinaryIO]:
    """Reads no more than it needs, since the rest may be yet to come."""
    survey, wanted = Survey(), (Format.RINEX, Format.RECEIVER)
    while survey.certain() not in wanted and len(survey.head) < HEAD_BYTES:
        piece = read_some(stream, CHUNK)
        survey.feed(piece, last=not piece)
        if not piece:
            break
    if not survey.head:
        raise InputError(f"{name} is empty")
    kind = survey.likely(name)
    if kind is None or kind not in wanted:
        what = f"{kind}: convert it to RINEX first" if kind else "neither"
        raise InputError(f"filter takes RINEX observations or UBX, and {name} is {what}")
    return kind, unread(survey.head, stream)


def refuse_own_input(path: Path, output: Path, others: list[Path | None]) -> None:
    """Refuse an output that is the input or one of `others`, even if the shell has opened it."""
    source = _status(path, sys.stdin)
    if source and stat.S_ISCHR(source.st_mode) and str(path) != STDIN:
        raise SettingError(f"{path} is a device: pipe it in, as with `str2str -in serial://...`")
    if source and stat.S_ISREG(source.st_mode) and _is_same(source, _status(output, sys.stdout)):
        raise SettingError(f"{display_name(path)} would be overwritten: name another file")
    if str(output) != STDOUT:
        refuse_overwriting([output], [path, *others])


def _status(path: Path, standard: Any) -> os.stat_result | None:
    try:
        return os.fstat(standard.fileno()) if str(path) == STDIN else path.stat()
    except OSError:
        return None


def _is_same(one: os.stat_result | None, other: os.stat_result | None) -> bool:
    return bool(one and other and os.path.samestat(one, other))


class _StarvationWarner:
    """Warns now and then of too few satellites, as a live stream may never reach its summary."""

    def __init__(self) -> None:
        self._quiet_until = -math.inf

    def __call__(self, epoch: int) -> None:
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + WARN_EVERY
            logger.warning("epoch %d is left with too few satellites for a position", epoch)
