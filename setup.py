"""Compiles the code that runs for every sample, with mypyc.

It is ordinary Python. Where there is no C compiler, the interpreter runs the same files.
"""

import sys
from pathlib import Path

from mypyc.build import mypycify
from setuptools import setup

FOLDERS = ("monitor/detect", "monitor/models")
RECORDER = [f"monitor/views/record/{name}.py" for name in ("recorder", "sky", "track")]
# Public classes, which programs may inspect or extend, and code that runs seldom.
INTERPRETED = {"__init__", "calibration", "engine", "memory", "promise", "trace"}

paths = [p for f in FOLDERS for p in sorted(Path(f).glob("*.py")) if p.stem not in INTERPRETED]
# The build has none of the dependencies, and so none of their types.
options = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
extensions = mypycify(
    [*options, *map(str, paths), *RECORDER],
    opt_level="2",
    debug_level="0",
    group_name="monitor.core",
)
for extension in extensions:
    extension.optional = True
    if sys.platform != "win32":
        # A fused multiply-add rounds otherwise than the interpreter.
        extension.extra_compile_args += ["-ffp-contract=off", "-Wno-error"]
setup(ext_modules=extensions)
