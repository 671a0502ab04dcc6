"""A block of samples, taken a channel at a time.

The quick paths only pass over samples that would change nothing. Every event still comes from
`Channel.update`, so the results cannot depend on how a log is cut into blocks.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import cast

import numpy as np

from monitor.detect.channel import Channel
from monitor.detect.given import GivenWindow
from monitor.detect.learned import LearnedWindow
from monitor.detect.refusal import SampleRefusedError
from monitor.detect.window import Array
from monitor.messages import ChannelEvent
from monitor.samples import Block

# In rows of one channel: how far to look ahead for a quiet run, and how far to walk after it.
LOOK_AHEAD, WALK = 4096, 32

OnRefusal = Callable[[SampleRefusedError, str, str], None]
Stretch = tuple[int, int]


def split_after_first_rows(block: Block, places: Sequence[int]) -> tuple[Block, Block]:
    """Cut where each of these places in `block.names` has had a row."""
    cut = 0
    if places:
        seen, first_rows = np.unique(block.index, return_index=True)
        cut = int(first_rows[np.isin(seen, places)].max(initial=-1)) + 1
    head, tail = (
        Block(block.metric, block.names, block.index[rows], block.t[rows], block.value[rows])
        for rows in (slice(cut), slice(cut, None))
    )
    return head, tail


def update_by_channel(
    channels: Sequence[Channel], block: Block, on_refusal: OnRefusal
) -> list[ChannelEvent]:
    """The events of `block` in the order of its rows. `channels` answer to `block.names`."""
    # numpy sorts small integers in linear time.
    order = np.argsort(block.index.astype(np.min_scalar_type(len(channels))), kind="stable")
    ends = np.cumsum(np.bincount(block.index, minlength=len(channels)))
    found: list[tuple[int, Sequence[ChannelEvent]]] = []
    for channel, rows in zip(channels, np.split(order, ends)[:-1], strict=True):
        for place, events in _update(channel, block.t[rows], block.value[rows], on_refusal):
            found.append((int(rows[place]), events))
    found.sort(key=lambda entry: entry[0])
    return [event for _, events in found for event in events]


def _update(
    channel: Channel, times: Array, values: Array, on_refusal: OnRefusal
) -> Iterator[tuple[int, Sequence[ChannelEvent]]]:
    update = channel.update
    if isinstance(channel.window, GivenWindow):
        stretches = _given_stretches(channel, channel.window, times, values)
    else:
        stretches = _learned_stretches(channel, times, values)
    for start, stop in stretches:
        rows = zip(times[start:stop].tolist(), values[start:stop].tolist(), strict=True)
        for place, (t, value) in enumerate(rows, start):
            try:
                if events := update(t, value):
                    yield place, events
            except SampleRefusedError as refusal:
                on_refusal(refusal, channel.receiver, channel.name)


def _given_stretches(
    channel: Channel, window: GivenWindow, times: Array, values: Array
) -> Iterator[Stretch]:
    """The rows that need a proper look. Those between are taken in here."""
    start = 0
    while start < len(times):
        ahead = slice(start, start + LOOK_AHEAD)
        start += _pass_quiet_run(channel, window, times[ahead], values[ahead])
        yield start, start + WALK
        start += WALK


def _learned_stretches(channel: Channel, times: Array, values: Array) -> Iterator[Stretch]:
    """The same for a learned model, which stands still only until it next learns."""
    with np.errstate(all="ignore"):
        # A row that repeats or is not finite counts as off time, and so does the first.
        is_plain = np.isfinite(values) & (np.diff(values, prepend=0.0) != 0)
        steps = (np.nan_to_num(np.diff(times, prepend=np.nan)) * is_plain).tolist()
    start, timeline = 0, channel.timeline
    while start < len(times):
        window = cast(LearnedWindow, channel.window)
        stop = min(start + window.learner.room, len(times))
        run = sorted(steps[start:stop])
        if (
            run
            and channel.steady
            and timeline.shortest < run[0] <= run[-1] < timeline.longest
            and (timeline.last, window.latest) == (times[start - 1], values[start - 1])
            and window.add_quiet_run(values[start:stop].tolist())
        ):
            timeline.last, start = float(times[stop - 1]), stop
        yield start, stop + 1
        start = stop + 1


def _pass_quiet_run(channel: Channel, window: GivenWindow, times: Array, values: Array) -> int:
    """Take in the leading samples that are on time and clear of the threshold. How many?"""
    timeline = channel.timeline
    if not (channel.steady and timeline.longest):
        return 0
    with np.errstate(all="ignore"):  # what overflows is not quiet, and gets a proper look
        steps = np.diff(times, prepend=timeline.last)
        quiet = (timeline.shortest < steps) & (steps < timeline.longest) & window.quiet(values)
    count = len(quiet) if quiet.all() else int(quiet.argmin())
    if count:
        timeline.last = float(times[count - 1])
        for value in values[:count][-window.m :].tolist():
            window.add(value, None)
    return count
