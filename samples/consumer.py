"""Exclude satellites by the monitor's verdicts.

python samples/consumer.py [ENDPOINT [RECEIVER]]

Without RECEIVER it follows them all, and names a satellite as RECEIVER/SATELLITE.
"""

import sys
import time
from contextlib import suppress

from monitor import Client


def usable_satellites(client: Client, receiver: str | None) -> list[str]:
    """A satellite may be used only if every monitored signal of it is ok."""
    good, bad = set(), set()
    for verdict in client.verdicts():
        satellite = verdict.channel.split("-")[0]  # G07-1C is a signal of G07
        if verdict.receiver != (receiver or "default"):
            satellite = f"{verdict.receiver}/{satellite}"
        (good if verdict.usable else bad).add(satellite)
    return sorted(good - bad)


def main(endpoint: str = "tcp://127.0.0.1:5556", receiver: str | None = None) -> None:
    with Client(endpoint, receiver=receiver) as client, suppress(KeyboardInterrupt):
        while True:
            # Ask at every epoch, and keep no answer: the client's verdicts lapse, a copy does not.
            print("use:", *usable_satellites(client, receiver), flush=True)
            time.sleep(0.5)


if __name__ == "__main__":
    main(*sys.argv[1:])
