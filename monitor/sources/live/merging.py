"""Several live sources as one."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from monitor.errors import InputError
from monitor.samples import Sample
from monitor.sources.live.links import IDLE
from monitor.sources.tally import Tally

logger = logging.getLogger(__name__)

Source = Callable[[Tally], Iterator[list[Sample]]]
_Turn = tuple[list[Sample] | Exception, Tally]


def merged(sources: Sequence[Source], tally: Tally) -> Iterator[list[Sample]]:
    """Each in its own thread, since connecting blocks. One that is refused costs no other."""
    turns: queue.Queue[_Turn] = queue.Queue(len(sources))
    done = threading.Event()
    for source in sources:
        threading.Thread(target=_run, args=(source, turns, done), daemon=True).start()
    left = len(sources)
    try:
        while True:
            try:
                outcome, own = turns.get(timeout=IDLE)
            except queue.Empty:
                yield []
                continue
            tally.absorb(own)
            if not isinstance(outcome, Exception):
                yield outcome
            elif isinstance(outcome, InputError) and (left := left - 1):
                logger.error("%s; going on without it", outcome)
            else:
                raise outcome
    finally:
        done.set()


def _run(source: Source, turns: queue.Queue[_Turn], done: threading.Event) -> None:
    tally = Tally()

    def hand_over(outcome: list[Sample] | Exception) -> None:
        # The counts travel with the samples, so that no two threads share a tally.
        turn = outcome, Tally(skipped=dict(tally.skipped))
        tally.skipped.clear()
        while not done.is_set():
            with suppress(queue.Full):
                return turns.put(turn, timeout=IDLE)
        return None

    try:
        for samples in source(tally):
            if done.is_set():
                return
            if samples or tally.skipped:
                hand_over(samples)
    except Exception as error:
        hand_over(error)
