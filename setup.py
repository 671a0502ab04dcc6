"""Compiles the code that runs for every sample, with mypyc.

It is ordinary Python. Where it cannot be compiled, the interpreter runs the same files.
"""

import sys
from pathlib import Path

from mypyc.build import mypycify
from setuptools import setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

FOLDERS = ("monitor/detect", "monitor/detect/evidence", "monitor/models")
RECORDER = [f"monitor/views/record/{name}.py" for name in ("recorder", "sky", "track")]
# Public classes, which programs may inspect or extend, and code that runs seldom.
INTERPRETED = {"__init__", "calibration", "engine", "memory", "promise", "trace"}


class AllOrNothing(build_ext):
    """Leaves out every extension if one fails.

    mypyc makes one large library, and a stub for each module. Without the library the stubs cannot
    be imported, and they would hide the Python files.
    """

    def build_extensions(self) -> None:
        try:
            super().build_extensions()
        except (BaseError, CCompilerError) as error:
            self.warn(f"the engine is not compiled, and will run more slowly: {error}")
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
                if self.editable_mode:  # an earlier install has left its files beside the source
                    Path(self.get_ext_filename(extension.name)).unlink(missing_ok=True)
            self.extensions = []


paths = [p for f in FOLDERS for p in sorted(Path(f).glob("*.py")) if p.stem not in INTERPRETED]
# The build has none of the dependencies, and so none of their types.
options = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
extensions = mypycify(
    [*options, *map(str, paths), *RECORDER],
    opt_level="2",
    debug_level="0",
    group_name="monitor.core",
)
if sys.platform != "win32":
    for extension in extensions:
        # A fused multiply-add rounds otherwise than the interpreter.
        extension.extra_compile_args += ["-ffp-contract=off", "-Wno-error"]
setup(ext_modules=extensions, cmdclass={"build_ext": AllOrNothing})
