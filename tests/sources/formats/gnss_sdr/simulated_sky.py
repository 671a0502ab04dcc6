"""A simulated GPS L1 signal with an echo or a spoofer, and a real GNSS-SDR set up to track it.

`python -m tests.sources.formats.gnss_sdr.simulated_sky FOLDER` makes samples/gnss-sdr.
"""

import lzma
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import max_len_seq

from tests.support import ROOT

SAMPLING_RATE = 2_500_000
PERIOD = SAMPLING_RATE // 1000  # samples in one code period
CHIPS = 1023
CARRIER_CYCLES_A_CHIP = 1540
PREAMBLE = [1, 0, 0, 0, 1, 0, 1, 1]
G2_DELAYS = {1: 5, 2: 6, 3: 7, 4: 8, 5: 17, 6: 18}  # IS-GPS-200, table 3-Ia
NOISE = 64  # each rail is uniform within this; a correlator's sum is Gaussian all the same


@dataclass(frozen=True)
class Satellite:
    prn: int
    doppler: float
    cn0: float = 45.0
    echo: tuple[float, float] = (0.0, 0.0)
    """From when to when a copy arrives in phase, at half the amplitude and half a chip late."""
    spoofed_from: float = np.inf
    """From then, a copy that is 2 dB stronger pulls the peak away at 0.03 chip a second."""


def gold_code(prn):
    first = max_len_seq(10, taps=[7])[0]
    second = max_len_seq(10, taps=[8, 7, 4, 2, 1])[0]
    return first ^ np.roll(second, G2_DELAYS[prn])


def _transmission(satellite, random):
    """One data bit, or 20 ms, at a time."""
    harmonics = np.fft.rfftfreq(PERIOD, 1 / PERIOD).astype(int)
    lines = np.fft.fft(1.0 - 2 * gold_code(satellite.prn))[harmonics % CHIPS]
    noise_density = 2 * (NOISE**2 / 3) / SAMPLING_RATE
    amplitude = np.sqrt(10 ** (satellite.cn0 / 10) * noise_density)
    spectrum = amplitude * lines * np.sinc(harmonics / CHIPS) * PERIOD / CHIPS
    chip_delay = -2j * np.pi * harmonics / CHIPS
    turn = 2j * np.pi * satellite.doppler
    carrier = np.exp(turn * np.arange(20 * PERIOD) / SAMPLING_RATE).astype(np.complex64)
    t = 0.0
    while True:
        # Preambles give the receiver its bit sync. Nothing else in the message is valid.
        for bit in [*PREAMBLE, *random.integers(0, 2, 15)]:
            paths = np.exp(chip_delay * -satellite.doppler * t / CARRIER_CYCLES_A_CHIP)
            if satellite.echo[0] <= t < satellite.echo[1]:
                paths *= 1 + 0.5 * np.exp(chip_delay * 0.5)
            if t >= satellite.spoofed_from:
                paths *= 1 + 1.26 * np.exp(chip_delay * 0.03 * (t - satellite.spoofed_from))
            code = np.fft.irfft(spectrum * paths, PERIOD) * (1 - 2 * bit) * np.exp(turn * t)
            yield np.tile(code.astype(np.complex64), 20) * carrier
            t = round(t + 0.02, 2)


def iq_blocks(satellites, seconds):
    """8-bit I and Q, 20 ms at a time."""
    random = np.random.default_rng(1)
    transmissions = [_transmission(satellite, random) for satellite in satellites]
    for _ in range(round(seconds * 50)):
        rails = sum(map(next, transmissions)).view(np.float32)
        rails += (random.random(rails.size, np.float32) - 0.5) * (2 * NOISE)
        yield np.rint(rails).astype(np.int8)


def write_conf(folder, satellites, changes=None):
    """The recommended .conf, with its source and channels set for this signal."""
    changes = {
        "GNSS-SDR.internal_fs_sps": SAMPLING_RATE,
        "SignalSource.sampling_frequency": SAMPLING_RATE,
        "Channels_1C.count": len(satellites),
        "Channels_1B.count": 0,
        "Channels.in_acquisition": len(satellites),
        "Acquisition_1C.blocking": "true",
        "Tracking_1C.dump_filename": "./trk_ch",
        **{f"Channel{number}.satellite": s.prn for number, s in enumerate(satellites)},
        **(changes or {}),
    }
    recommended = (ROOT / "deploy" / "gnss-sdr-tracking.conf").read_text().splitlines()
    pairs = (line.split("=") for line in recommended if line[:1].isalpha() and "_1B." not in line)
    lines = (f"{key}={value}\n" for key, value in (dict(pairs) | changes).items())
    path = folder / "receiver.conf"
    path.write_text("; The signal is simulated.\n[GNSS-SDR]\n" + "".join(lines))
    return path


def start_receiver(conf):
    with (conf.parent / "receiver.log").open("w") as log:
        return subprocess.Popen(
            ["gnss-sdr", f"--config_file={conf.name}", f"--log_dir={conf.parent}"],
            cwd=conf.parent,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )


def record(folder, satellites, seconds):
    """Have the receiver track this signal, and leave its .conf and dumps in the folder."""
    conf = write_conf(folder, satellites)
    with conf.with_name("iq.bin").open("wb") as file:
        file.writelines(iq_blocks(satellites, seconds))
    status = start_receiver(conf).wait()
    conf.with_name("iq.bin").unlink()
    assert not status, conf.with_name("receiver.log").read_text()
    return conf


def make_sample(target):
    satellites = [Satellite(1, doppler=1250), Satellite(5, doppler=-620, echo=(48, 52))]
    with tempfile.TemporaryDirectory() as scratch:
        conf = record(Path(scratch), satellites, seconds=65)
        target.mkdir(exist_ok=True)
        (target / conf.name).write_text(conf.read_text())
        for dump in conf.parent.glob("trk_ch*.dat"):
            (target / f"{dump.name}.xz").write_bytes(lzma.compress(dump.read_bytes()))


if __name__ == "__main__":
    make_sample(Path(sys.argv[1]))
