"""A least-squares position, with each range weighted by the feed's range_sigma.

    python samples/position.py samples/reflection.ranges [ENDPOINT [RECEIVER]]

The file stands in for navigation software's own measurements. It is CSV with the columns t,
channel, pseudorange (corrected for all but the receiver's clock) and the satellite's x, y and z.
"""

import csv
import sys
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from monitor import Client

SAME_EPOCH = 2.0  # seconds by which a verdict may be older than the range that it weighs


def solve(ranges: np.ndarray, satellites: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Earth-fixed metres, by Gauss-Newton with one clock. Each weight is 1 / sigma squared."""
    position, clock = np.zeros(3), 0.0
    for _ in range(10):
        sight = satellites - position
        distances = np.linalg.norm(sight, axis=1)
        design = np.c_[-sight / distances[:, None], np.ones(len(ranges))]
        residuals = ranges - distances - clock
        step = np.linalg.lstsq(design / sigmas[:, None], residuals / sigmas)[0]
        position, clock = position + step[:3], clock + step[3]
    return position


def fix(client: Client, epochs: dict[float, dict[str, list[float]]]) -> str:
    """For the latest epoch that the monitor has seen."""
    # Ask at every epoch: a sigma lapses with its verdict. A range without one is not used.
    verdicts = [verdict for verdict in client.verdicts() if verdict.range_sigma]
    t = max((verdict.t for verdict in verdicts), default=0.0)
    measured = epochs.get(t, {})
    used = [v for v in verdicts if v.channel in measured and t - v.t <= SAME_EPOCH]
    if len(used) < 4:
        return "no position"
    rows = np.array([measured[verdict.channel] for verdict in used])
    sigmas = np.array([verdict.range_sigma for verdict in used])
    weighted, plain = (solve(rows[:, 0], rows[:, 1:], each) for each in (sigmas, sigmas**0))
    return "t {:.0f} weighted {:.1f} {:.1f} {:.1f} unweighted {:.1f} {:.1f} {:.1f}".format(
        t, *weighted, *plain
    )


def main(path: str, endpoint: str = "tcp://127.0.0.1:5556", receiver: str = "default") -> None:
    epochs: dict[float, dict[str, list[float]]] = defaultdict(dict)
    with Path(path).open() as file:
        for row in csv.DictReader(file):
            values = [float(row[column]) for column in ("pseudorange", "x", "y", "z")]
            epochs[float(row["t"])][row["channel"]] = values
    with Client(endpoint, receiver=receiver) as client, suppress(KeyboardInterrupt):
        while True:
            print(fix(client, epochs), flush=True)
            time.sleep(0.5)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else sys.exit(__doc__)
