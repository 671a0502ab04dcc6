"""Dumps written from a model of the correlators, so that the truth is known."""

import struct

import numpy as np

from monitor.sources.formats import gnss_sdr
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally

RATE = 4_000_000
# The receiver's record, spelled out independently of the reader.
LAYOUT = struct.Struct("<7fQ12fdI")
GPS_FLAGS = gnss_sdr.GnssSdrOptions(RATE, "1C")
GALILEO_FLAGS = gnss_sdr.GnssSdrOptions(RATE, "1B", (0.15, 0.6))
CONF = """[GNSS-SDR]
GNSS-SDR.internal_fs_sps=4000000
Channels_1C.count=2
Channels_1B.count=1
Tracking_1C.implementation=GPS_L1_CA_DLL_PLL_Tracking
Tracking_1C.dump=true
Tracking_1C.dump_filename=./trk_ch
Tracking_1C.extend_correlation_symbols=20
Tracking_1C.early_late_space_narrow_chips=0.5
Tracking_1B.implementation=Galileo_E1_DLL_PLL_VEML_Tracking
Tracking_1B.dump=true
Tracking_1B.dump_filename=./trk_ch
Tracking_1B.early_late_space_chips=0.15
Tracking_1B.very_early_late_space_chips=0.6
"""


def peak(offsets):
    return np.maximum(0, 1 - np.abs(offsets))


def correlate(times, offsets, period, cn0=45.0, gain=1.0, echo=0.0, seed=0):
    """Complex taps with unit noise. `gain` and `echo`, half a chip late, may vary with time."""
    offsets, random = np.array(offsets), np.random.default_rng(seed)
    gain, echo = (np.c_[x(times) if callable(x) else np.full(len(times), x)] for x in (gain, echo))
    signal = np.sqrt(2 * 10 ** (cn0 / 10) * period) * (peak(offsets) + echo * peak(offsets - 0.5))
    white = random.standard_normal((len(times), len(offsets), 2)) @ [1, 1j]
    return gain * signal + white @ np.linalg.cholesky(peak(offsets[:, None] - offsets)).T


def pack(times, taps, prn, *, size=96, periods=1, errors=None, new=True):
    """`periods` is the length of the sums; `new` says that the track begins here."""
    taps = np.abs(taps) if taps.shape[1] == 5 else np.pad(np.abs(taps), [(0, 0), (1, 1)])
    errors = np.sin(times) if errors is None else errors
    records = []
    for place, (t, row, error) in enumerate(zip(times, taps.tolist(), errors, strict=True)):
        count, cn0 = round(t * RATE), 0 if new and place < 20 else 44
        loops = (0, 0, 0, 1.023e6, 0, error, 0, 0, 0, cn0, 1, 0)
        record = LAYOUT.pack(*row, row[2] / periods, 0, count, *loops, count, prn)
        records.append(record.ljust(size, b"\0"))
    return b"".join(records)


def gps(start, end, prn=7, *, sync=0.3, size=96, periods=20, **signal):
    """A track with 1000 records a second until bit sync, `sync` seconds in, and then 50."""
    before = np.arange(start + 0.0005, min(start + sync, end), 0.001)
    after = np.arange(before[-1] + 0.02, end, 0.02)
    offsets = [-0.5, 0, 0.5]
    return pack(before, correlate(before, offsets, 0.001, **signal), prn, size=size) + pack(
        after,
        correlate(after, offsets, 0.001 * periods, **signal),
        prn,
        size=size,
        periods=periods,
        new=False,
    )


def galileo(start, end, prn=11, *, extension=1, new=True, **signal):
    """250 records a second. Extended sums are logged as they grow."""
    times = np.arange(start + 0.002, end, 0.004)
    taps = correlate(times, [-0.6, -0.15, 0, 0.15, 0.6], 0.004, **signal)
    sums = taps.reshape(-1, extension, 5).cumsum(axis=1).reshape(-1, 5)
    updates = (np.arange(len(times)) + 1) // extension
    return pack(times, sums, prn, errors=np.cos(start + updates), new=new)


def receiver(folder, conf=CONF, **dumps):
    """A receiver's folder; `ch0=...` becomes trk_ch0.dat."""
    folder.mkdir(exist_ok=True)
    if conf:
        (folder / "receiver.conf").write_text(conf)
    for name, data in dumps.items():
        (folder / f"trk_{name}.dat").write_bytes(data)
    return folder


def read(*paths, options=None, metric=None, tally=None):
    common = CommonOptions(metric=metric)
    options = options or gnss_sdr.GnssSdrOptions()
    return list(gnss_sdr.read(paths, common, options, tally or Tally()))


def ends(samples, locked=True):
    return [round(sample.t) for sample in samples if sample.locked == locked]
