"""Time `replay` of a station's file against its peers, and of many such stations. Needs Linux.

    python -m tests.benchmarks.station OBSERVATIONS NAVIGATION

Both are plain RINEX, as rnx2rtkp needs them. Whole processes take turns, and medians are printed.
"""

import argparse
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from monitor import system
from monitor.sources.formats.rinex.records import records
from tests.support import COMMAND

# GPS, SBAS, GLONASS, Galileo, QZSS and BeiDou, with the broadcast models of the atmosphere.
RTKLIB = """pos1-posmode=single
pos1-navsys=63
pos1-ionoopt=brdc
pos1-tropopt=saas
out-outhead=off
"""
GNSSMULTIPATH = """
import sys, gnssmultipath
gnssmultipath.GNSS_MultipathAnalysis(
    sys.argv[1], broadcastNav1=sys.argv[2], outputDir=sys.argv[3],
    plotEstimates=False, plot_polarplot=False, use_LaTex=False,
)
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    """The sum of each process's peak, in which shared libraries count for each."""


def note_peaks(pid, peaks):
    with suppress(OSError):  # it has just ended
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            peaks[pid] = int(found[1]) / 1e3
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            note_peaks(child, peaks)


def cost(command):
    peaks, before, start = {}, os.times(), time.perf_counter()
    with tempfile.TemporaryFile() as log:
        run = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=log)
        while run.poll() is None:
            note_peaks(run.pid, peaks)
            time.sleep(0.02)
        seconds, after = time.perf_counter() - start, os.times()
        if run.returncode:
            log.seek(0)
            sys.exit(f"{command[0]} failed: {log.read()[-500:].decode(errors='replace')}")
    cpu = sum(after[2:4]) - sum(before[2:4])
    return Cost(seconds, cpu, sum(peaks.values()))


def compare(commands, rounds):
    """Print a row for each, with its time over the first one's."""
    turns = [[cost(command) for command in commands.values()] for _ in range(rounds)]
    costs = [
        Cost(*map(statistics.median, zip(*own, strict=True))) for own in zip(*turns, strict=True)
    ]
    for name, (seconds, cpu, megabytes) in zip(commands, costs, strict=True):
        ratio = seconds / costs[0].seconds
        row = f"| {name} | {seconds:.2f} s | {ratio:.2f}x | {cpu:.2f} s | {megabytes:.0f} MB |"
        print(row, flush=True)


def against_peers(arguments, folder):
    observations, navigation = arguments.observations, arguments.navigation
    settings, fixes = folder / "single.conf", folder / "fixes.pos"
    settings.write_text(RTKLIB)
    commands = {
        "rnx2rtkp, single point": [
            "rnx2rtkp",
            "-k",
            settings,
            "-o",
            fixes,
            observations,
            navigation,
        ],
        "`replay --nav`": [*COMMAND, "replay", observations, "--nav", navigation],
    }
    commands["`replay --nav --no-position`"] = [*commands["`replay --nav`"], "--no-position"]
    python = arguments.gnssmultipath
    if subprocess.run([python, "-c", "import gnssmultipath"], capture_output=True).returncode:
        print(f"gnssmultipath is not installed for {python}, and is left out", file=sys.stderr)
    else:
        files = observations, navigation, folder / "gnssmultipath"
        commands["gnssmultipath, with no plots"] = [python, "-c", GNSSMULTIPATH, *files]
    compare(commands, arguments.rounds)
    with observations.open(encoding="latin-1") as lines:
        epochs = sum(record.kind == "epoch" for record in records(lines, str(observations)))
    solved = sum(not line.startswith("%") for line in fixes.read_text().splitlines())
    if solved != epochs:
        sys.exit(f"rnx2rtkp solved {solved} of {epochs} epochs, so it is no fair peer here")


def many_stations(arguments, folder):
    text, count = arguments.observations.read_bytes(), arguments.stations
    (network := folder / "network").mkdir()
    for number in range(count):
        marker = f"{f'COPY{number}':60}MARKER NAME".encode()
        copy, changes = re.subn(rb"(?m)^.{60}MARKER NAME", marker, text)
        if not changes:
            sys.exit(f"{arguments.observations} is not plain RINEX with a MARKER NAME")
        (network / f"{number}.rnx").write_bytes(copy)
    replay = [*COMMAND, "replay", network, "--nav", arguments.navigation]
    commands = {
        f"{count} copies, `--jobs 1`": [*replay, "--jobs", 1],
        f"{count} copies, {system.cores()} cores": replay,
    }
    compare(commands, arguments.rounds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("observations", type=Path)
    parser.add_argument("navigation", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--stations", type=int, default=8, help="copies; 0 leaves that part out")
    parser.add_argument(
        "--gnssmultipath",
        metavar="PYTHON",
        default=sys.executable,
        help="an interpreter that has it",
    )
    arguments = parser.parse_args()
    if not shutil.which("rnx2rtkp"):
        parser.error("this needs RTKLIB's rnx2rtkp")
    # An installed package has its bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print(f"{platform.machine()}, {system.cores()} cores, Python {platform.python_version()}\n")
    print("| Work | Time | Ratio | CPU time | Peak memory |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        against_peers(arguments, Path(folder))
        if arguments.stations:
            many_stations(arguments, Path(folder))


if __name__ == "__main__":
    main()
