"""The loop that carries a live source's samples to the daemon."""

import logging
import math
from collections.abc import Callable, Iterable

from monitor.client.publisher import Publisher
from monitor.samples import Sample
from monitor.sources.tally import Tally
from monitor.wire import clock
from monitor.wire.refusals import Throttle
from monitor.wire.systemd import Notifier

log = logging.getLogger(__name__)

LONGEST_TURN = 3.0
"""After a longer turn of the loop, what the source has queued up is too old to send."""
DRAIN = 1.0


def forward(
    batches: Iterable[list[Sample]],
    publisher: Publisher,
    tally: Tally,
    now: Callable[[], float] = clock.now,
) -> int:
    """Send each batch as it comes, until the source ends. Returns the samples sent."""
    notifier, throttle = Notifier(), Throttle()
    offered = 0
    logged: dict[str, int] = {}
    previous, old_until = math.inf, -math.inf
    notifier.ready()
    for samples in batches:
        notifier.alive()
        turn = now()
        if turn - previous > LONGEST_TURN:
            old_until = turn + DRAIN
        previous = turn
        if not samples:
            publisher.wait(0)  # so that it notices a daemon come or go
        elif turn < old_until:
            tally.skip(
                "samples that waited while attach was held up", f"t = {samples[0].t}", len(samples)
            )
        else:
            publisher.send(samples)
            offered += len(samples)
        for cause, skipped in tally.skipped.items():
            if skipped.count != logged.get(cause) and throttle.allows(cause):
                logged[cause] = skipped.count
                log.warning("skipped %d so far: %s", skipped.count, cause)
    notifier.stopping()
    return offered - publisher.dropped
