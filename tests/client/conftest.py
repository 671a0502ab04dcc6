import shutil
import subprocess

import pytest

from tests.support import SAMPLES


@pytest.fixture
def c_consumer(tmp_path):
    has_zmq = shutil.which("cc") and not subprocess.call(
        "echo '#include <zmq.h>' | cc -E - >/dev/null 2>&1", shell=True
    )
    if not has_zmq:
        pytest.skip("needs a C compiler and libzmq3-dev")
    program, flags = tmp_path / "consumer", ["-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *flags, "-o", program, SAMPLES / "consumer.c", "-lzmq"], check=True)
    return [program]
