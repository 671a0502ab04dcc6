"""What an install brings, and what is left when the compiler fails.

A stand-in for mypyc gives setup.py three small extensions, since the real ones take a minute.
"""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib

import pytest

from monitor.errors import EXTRAS, MonitorError, import_extra
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
FOLDERS = ".ci", "deploy", "docs", "monitor", "samples", "tests"
MYPYC = """
from setuptools import Extension

def mypycify(*_, **__):
    return [Extension(f"monitor.{name}", [f"{name}.c"]) for name in ("first", "large", "last")]
"""


def names(requirements):
    return {re.match(r"[\w-]+", each)[0] for each in requirements}


def run_setup(folder, *arguments, large="int large;", **variables):
    pytest.importorskip("setuptools")
    shutil.copy(ROOT / "setup.py", folder)
    (folder / "mypyc").mkdir(exist_ok=True)
    (folder / "mypyc/__init__.py").touch()
    (folder / "mypyc/build.py").write_text(MYPYC)
    for name, text in {"first": "int first;", "large": large, "last": "int last;"}.items():
        (folder / f"{name}.c").write_text(text)
    command = sys.executable, "setup.py", *arguments
    environment = os.environ | variables
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("fault", [{"large": "#error"}, {"CC": "no-such-compiler"}])
def test_a_failed_compile_leaves_no_extension_even_of_an_earlier_build(tmp_path, fault):
    run_setup(tmp_path, "build_ext")
    assert len(list(tmp_path.rglob("*.so"))) == 3
    run_setup(tmp_path, "build_ext", "--force", **fault)
    assert not list(tmp_path.rglob("*.so"))


def test_the_source_package_has_all_that_the_tests_and_the_manual_use(tmp_path):
    built = shutil.ignore_patterns("__pycache__", "*.so", "*.pyd")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=built)
    for name in "MANIFEST.in", "README.md", "pyproject.toml":
        shutil.copy(ROOT / name, tmp_path)
    wanted = {p.relative_to(tmp_path).as_posix() for p in tmp_path.rglob("*") if p.is_file()}
    run_setup(tmp_path, "sdist")
    with tarfile.open(next(tmp_path.glob("dist/*.tar.gz"))) as package:
        assert not wanted - {name.partition("/")[2] for name in package.getnames()}


def test_a_plain_install_reads_rinex_and_receivers_and_the_extras_keep_their_names():
    assert set(f"{EXTRAS['receivers']} {EXTRAS['rinex']}".split()) <= names(PROJECT["dependencies"])
    assert {*EXTRAS, "fast", "all"} <= PROJECT["optional-dependencies"].keys()


@pytest.mark.parametrize("extra", sorted(EXTRAS.keys() - {"receivers", "rinex"}))
def test_a_missing_extra_is_told_by_its_packages(extra):
    with pytest.raises(MonitorError) as failure:
        import_extra("no_such_module", extra)
    told = str(failure.value).partition(" -m pip install ")[2].split()
    assert set(told) == names(PROJECT["optional-dependencies"][extra])
