"""The trial's parts: a NATS cluster on loopback, and simulated stations."""

import math
import os
import random
import shutil
from pathlib import Path

from monitor.cli.simulated.children import free_ports
from monitor.samples import Sample

FADE_EVERY, FADE_FOR, FADE = 30, 8, 15.0  # seconds, seconds and dB


def find_server() -> str | None:
    # Debian puts it where only root's PATH looks.
    return shutil.which("nats-server", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))


def cluster_commands(server: str, folder: Path, size: int = 3) -> dict[str, list[str]]:
    """For each server's HOST:PORT, the command that runs it."""
    ports = free_ports(2 * size)
    routes = [f"nats://127.0.0.1:{port}" for port in ports[size:]]
    commands = {}
    for number, port in enumerate(ports[:size]):
        name = f"server-{number}"
        words = [server, "-js", "-a", "127.0.0.1", "-p", str(port), "-n", name]
        words += ["-sd", str(folder / name), "-l", str(folder / f"{name}.log")]
        if size > 1:
            words += ["--cluster_name", "trial", "--cluster", routes[number]]
            words += ["--routes", ",".join(routes)]
        commands[f"127.0.0.1:{port}"] = words
    return commands


def station_epoch(station: int, signals: int, t: float, noise: random.Random) -> list[Sample]:
    """Open sky, but that now and then one signal fades."""
    samples = []
    turn, second = divmod(int(t) + 7 * station, FADE_EVERY)
    for number in range(signals):
        elevation = 20 + (37 * number + 11 * station) % 65
        cn0 = 36 + 14 * math.sin(math.radians(elevation))
        cn0 -= FADE * (number == turn % signals and second < FADE_FOR)
        sample = Sample(
            t, f"{'GECR'[number // 32 % 4]}{number % 32 + 1:02}-1C", f"station-{station}"
        )
        sample.cn0 = round(noise.gauss(cn0, 0.4), 2)
        sample.divergence = round(noise.gauss(0, 0.1), 3)
        sample.elevation, sample.azimuth = float(elevation), float(97 * number % 360)
        samples.append(sample)
    return samples
