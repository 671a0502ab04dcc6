"""The compiled engine is its source."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import monitor
from monitor.detect.engine import IS_COMPILED

pytestmark = pytest.mark.skipif(not IS_COMPILED, reason="the engine was not compiled")
PACKAGE = Path(monitor.__file__).parent

# Simulated channels of every kind, with faults and gaps.
PROGRAM = """
import random
from monitor import Engine, Parameters, Sample
from monitor.detect.engine import IS_COMPILED

print(IS_COMPILED)
engine, draw = Engine(trace=print), random.Random(0)
for t in (t for t in range(400) if not 300 < t < 310):
    bad, noise = 200 < t < 220, lambda sigma: draw.gauss(0, sigma)
    samples = [
        Sample(t, "given", sam=0.1 + noise(0.02) + bad, model=Parameters(0.1, 4e-4, 0.2, 1.6e-3)),
        Sample(t, "learned", sam=noise(0.02) + bad, ratio=noise(0.1), sigma=0.02 + noise(1e-3)),
        *(
            Sample(t, f"G0{n}-1C", cn0=45 + noise(1) - 25 * bad, divergence=noise(0.3 + 5 * bad),
                   elevation=20.0 * n + t / 100)
            for n in range(1, 5)
        ),
    ]
    for event in [*engine.expire(t), *engine.update_many(samples, now=t)]:
        print(event.to_json())
print(*engine.export())
"""


def test_no_source_is_newer_than_the_build():
    built = max(path.stat().st_mtime for path in PACKAGE.glob("core__mypyc.*"))
    compiled = [path for suffix in ("so", "pyd") for path in PACKAGE.glob(f"*/**/*.{suffix}")]
    sources = [path.with_name(path.name.split(".")[0] + ".py") for path in compiled]
    # An installer writes the files of a wheel in any order.
    edited = [path for path in sources if path.stat().st_mtime > built + 10]
    assert sources
    assert not edited, "install again, as the compiled files hide these edits"


def test_the_interpreter_gives_the_same_events_to_the_last_digit(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "monitor", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    compiled, interpreted = (
        subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=folder, text=True).splitlines()
        for folder in (PACKAGE.parent, tmp_path)
    )
    assert (compiled[0], interpreted[0]) == ("True", "False")
    assert compiled[1:] == interpreted[1:]
    assert sum('"state":"alarm"' in line for line in compiled) >= 6
